using System.Numerics;
using System.Runtime.CompilerServices;
using QuietField.Narrowband;
using QuietField.Numerics;
using QuietField.Signals;

namespace QuietField.Broadband;

/// <summary>The work behind <see cref="ToneController"/>.</summary>
internal sealed class ToneEngine : IEngine
{
    /// <summary>A common audio buffer, and short beside a frame.</summary>
    public const int MaxLead = 32;

    /// <summary>What is kept of a reference's steadiness from frame to frame: a memory of twenty.</summary>
    private const double SteadinessKept = 0.95;

    /// <summary>
    /// A tone carries over from one frame to the next in full. Over that memory, noise stays below this.
    /// </summary>
    private const double SteadyShare = 0.6;

    private readonly Demodulator _tones;
    private readonly Complex[][,] _paths;
    private readonly double[] _limits;
    private readonly Convolver _model;
    private readonly History _references;
    private readonly History _errors;
    private readonly History _antiNoise;
    private readonly SampleBlock _predicted;

    // Amplitudes, as [tone, channel].
    private readonly Complex[] _steadyReferences;
    private readonly Complex[] _previousReferences;
    private readonly Complex[] _overlaps;
    private readonly double[] _powers;
    private readonly Complex[] _settledErrors;
    private readonly Complex[] _from;
    private readonly Complex[] _to;

    public ToneEngine(StreamingRig rig, Responses path, IReadOnlyList<Tone> tones, NarrowbandSettings settings)
    {
        _tones = new([.. tones.Select(tone => tone.Frequency)], rig.SampleRate);
        _paths = [.. _tones.Cycles.Select(path.At)];
        _limits = [.. tones.Select(tone => tone.Limit)];
        NarrowbandBin Bin(Tone tone, int index) =>
            new(_paths[index], RadiationAt(rig, tone.Frequency))
            {
                Limit = tone.Limit,
                PenaltyWeight = tone.PenaltyWeight,
            };
        Bank = new(
            [.. tones.Select(Bin)],
            settings with
            {
                DriveLimit = settings.DriveLimit * OutputStage.SingleMargin / tones.Count,
            }
        );
        _model = new(path);
        int capacity = Frame + (2 * MaxLead);
        _references = new(rig.References, capacity);
        _errors = new(path.Outputs, capacity);
        _antiNoise = new(path.Outputs, capacity);
        _predicted = new(path.Outputs, MaxLead);
        _steadyReferences = new Complex[tones.Count * rig.References];
        _previousReferences = new Complex[_steadyReferences.Length];
        _overlaps = new Complex[_steadyReferences.Length];
        _powers = new double[_steadyReferences.Length];
        _settledErrors = new Complex[tones.Count * path.Outputs];
        _from = new Complex[tones.Count * path.Inputs];
        _to = new Complex[_from.Length];
    }

    public NarrowbandController Bank { get; }

    public int Frame => _tones.Frame;

    /// <summary>The sum over the tones of C‖x‖² for the present frame, in watts.</summary>
    public double Allowed { get; private set; }

    public ControllerStatus Status { get; private set; }

    private long Now => _references.End;

    public int BeginStretch(Commands commands)
    {
        int offset = (int)(Now % Frame);
        if (offset == 0 && Now > 0)
        {
            NextFrame(commands.Frozen);
        }

        return Math.Min(MaxLead, Frame - offset);
    }

    [MethodImpl(Compile.Kernel)]
    public void Drive(SampleBlock references, SampleBlock drives)
    {
        int offset = (int)(Now % Frame);
        for (int l = 0; l < drives.Channels; l++)
        {
            Span<double> samples = drives[l];
            samples.Clear();
            for (int tone = 0; tone < _limits.Length; tone++)
            {
                ReadOnlySpan<double> realWave = _tones.Waves[2 * tone][offset..];
                ReadOnlySpan<double> imaginaryWave = _tones.Waves[(2 * tone) + 1][offset..];
                Complex from = _from[(tone * drives.Channels) + l];
                Complex slope = (_to[(tone * drives.Channels) + l] - from) / Frame;
                for (int n = 0; n < samples.Length; n++)
                {
                    double real = from.Real + (slope.Real * (offset + n));
                    double imaginary = from.Imaginary + (slope.Imaginary * (offset + n));
                    samples[n] += (real * realWave[n]) + (imaginary * imaginaryWave[n]);
                }
            }
        }

        _references.Append(references);
        _model.Process(drives, _predicted.Take(drives.Count));
        _antiNoise.Append(_predicted.Take(drives.Count));
    }

    public void Hear(SampleBlock errors) => _errors.Append(errors);

    public void Clear()
    {
        Bank.Reset();
        _model.Reset();
        _references.Reset();
        _errors.Reset();
        _antiNoise.Reset();
        Array.Clear(_previousReferences);
        Array.Clear(_overlaps);
        Array.Clear(_powers);
        Array.Clear(_from);
        Array.Clear(_to);
        Allowed = 0;
        Status = default;
    }

    /// <summary>A function that gives null must not pass for the identity.</summary>
    private static Complex[,]? RadiationAt(StreamingRig rig, double frequency) =>
        rig.Radiation is null
            ? null
            : rig.Radiation(frequency) ?? throw Require.Bad($"Radiation gave null at {frequency} Hz.");

    /// <summary>All amplitudes are relative to the start of the frame in which the drives play.</summary>
    private void NextFrame(bool frozen)
    {
        int loudspeakers = Bank.Loudspeakers;
        Allowed = 0;
        for (int tone = 0; tone < _limits.Length; tone++)
        {
            Complex turn = _tones.Advance(tone, Frame);
            SettleErrors(tone);
            Listen(tone, turn);
            for (int i = tone * loudspeakers; i < (tone + 1) * loudspeakers; i++)
            {
                _from[i] = turn * _to[i];
            }
        }

        if (Now > Frame && !frozen)
        {
            Bank.Adapt(_settledErrors);
        }

        Bank.Respond(_steadyReferences, _to);
        Status = GatherStatus();
    }

    /// <summary>d̂ + G·y: the error that the latest drives will leave once they have arrived.</summary>
    private void SettleErrors(int tone)
    {
        Complex lead = _tones.Advance(tone, MaxLead);
        for (int m = 0; m < Bank.Microphones; m++)
        {
            Complex error = _tones.Amplitude(_errors.Before(Now - MaxLead, Frame, m), tone);
            Complex antiNoise = _tones.Amplitude(_antiNoise.Before(Now - MaxLead, Frame, m), tone);
            Complex settled = lead * (error - antiNoise);
            for (int l = 0; l < Bank.Loudspeakers; l++)
            {
                settled += _paths[tone][m, l] * _to[(tone * Bank.Loudspeakers) + l];
            }

            _settledErrors[(tone * Bank.Microphones) + m] = settled;
        }
    }

    /// <summary>
    /// Demodulates the references. One that lacks the tone, as when a fan is off, holds only noise, which does not
    /// carry over from frame to frame. The bank then gets silence from it, and neither plays that noise nor learns from
    /// it.
    /// </summary>
    private void Listen(int tone, Complex turn)
    {
        for (int r = 0; r < Bank.References; r++)
        {
            int i = (tone * Bank.References) + r;
            Complex amplitude = turn * _tones.Amplitude(_references.Before(Now, Frame, r), tone);
            _overlaps[i] = (SteadinessKept * _overlaps[i]) + (amplitude * Complex.Conjugate(_previousReferences[i]));
            _powers[i] = (SteadinessKept * _powers[i]) + amplitude.Power();
            _previousReferences[i] = amplitude;
            _steadyReferences[i] = _overlaps[i].Magnitude > SteadyShare * _powers[i] ? amplitude : 0;
            Allowed += _limits[tone] * _steadyReferences[i].Power();
        }
    }

    private ControllerStatus GatherStatus()
    {
        ControllerStatus all = default;
        for (int tone = 0; tone < _limits.Length; tone++)
        {
            ControllerStatus own = Bank.GetStatus(tone);
            long? first = own.FirstRestart * Frame;
            all = new()
            {
                Diverged = all.Diverged || own.Diverged,
                Restarts = all.Restarts + own.Restarts,
                FirstRestart = first < all.FirstRestart ? first : all.FirstRestart ?? first,
                LimitedOutputs = Math.Max(all.LimitedOutputs, own.LimitedOutputs * Frame),
            };
        }

        return all;
    }
}

using System.Numerics;
using QuietField.Narrowband;
using QuietField.Numerics;
using QuietField.Signals;

namespace QuietField.Broadband;

/// <summary>A tone of known frequency, with its limit.</summary>
/// <param name="Frequency">In hertz.</param>
public sealed record Tone(double Frequency)
{
    /// <inheritdoc cref="NarrowbandBin.Limit"/>
    public double Limit { get; init; }

    /// <inheritdoc cref="NarrowbandBin.PenaltyWeight"/>
    public double PenaltyWeight { get; init; }
}

/// <summary>
/// The paper's controllers on audio, for fans and transformers: it demodulates the references and errors at known tones, runs a
/// <see cref="NarrowbandController"/> once a frame, and modulates its drives back, fading from each frame's to the next.
/// </summary>
/// <remarks>
/// The path's delay would make plain NLMS unstable, as a frame's error still holds earlier drives. So those are taken out with
/// the model, d̂ = e − ĝ∗y, and the bank adapts on d̂ + G·y, the error that its latest drives will leave once they have arrived.
/// </remarks>
public sealed class ToneController : StreamingController
{
    private readonly Demodulator _tones;
    private readonly NarrowbandController _bank;
    private readonly Complex[][,] _paths;
    private readonly double[] _limits;
    private readonly Convolver _model;
    private readonly History _references;
    private readonly History _errors;
    private readonly History _antiNoise;
    private readonly SampleBlock _predicted;
    private readonly Complex[] _heard;
    private readonly Complex[] _previous;
    private readonly (Complex Overlap, double Power)[] _steadiness;
    private readonly Complex[] _left;
    private readonly Complex[] _from;
    private readonly Complex[] _to;

    /// <summary>Creates a controller.</summary>
    /// <param name="rig">The paths and the radiation matrix.</param>
    /// <param name="tones">The tones. The closer they lie, the longer a frame must be.</param>
    /// <param name="settings">As for the narrowband bank. The drive limit is on output samples, and the tones share it equally.</param>
    /// <exception cref="ArgumentException">A size, value or limit cannot be used; the message says which and why.</exception>
    public ToneController(StreamingRig rig, IReadOnlyList<Tone> tones, NarrowbandSettings settings)
        : base(rig)
    {
        ArgumentNullException.ThrowIfNull(tones);
        ArgumentNullException.ThrowIfNull(settings);
        Require.Within(settings.References, References, References, "The settings' number of references");
        _tones = new([.. tones.Select(tone => tone.Frequency)], SampleRate);
        _paths = [.. _tones.Cycles.Select(Path.At)];
        _limits = [.. tones.Select(tone => tone.Limit)];
        _bank = new(
            [
                .. tones.Select(
                    (tone, i) =>
                        new NarrowbandBin(_paths[i], rig.Radiation?.Invoke(tone.Frequency))
                        {
                            Limit = tone.Limit,
                            PenaltyWeight = tone.PenaltyWeight,
                        }
                ),
            ],
            settings with
            {
                DriveLimit = settings.DriveLimit * (1 - 1e-7) / tones.Count,
            }
        );
        _model = new(Path);
        int capacity = _tones.Frame + (2 * MaxLead);
        (_references, _errors, _antiNoise, _predicted) = (
            new(References, capacity),
            new(Microphones, capacity),
            new(Microphones, capacity),
            new(Microphones, MaxLead)
        );
        (_heard, _left) = (new Complex[tones.Count * References], new Complex[tones.Count * Microphones]);
        (_previous, _steadiness) = (new Complex[_heard.Length], new (Complex, double)[_heard.Length]);
        (_from, _to) = (new Complex[tones.Count * Loudspeakers], new Complex[tones.Count * Loudspeakers]);
        WarmUp.Run(this, 2 * _tones.Frame);
    }

    /// <inheritdoc/>
    public override int MaxLead => 32;

    /// <inheritdoc/>
    public override ControllerStatus Status
    {
        get
        {
            var all = new ControllerStatus { NonFiniteInputs = NonFiniteInputs };
            for (int tone = 0; tone < _bank.Bins; tone++)
            {
                ControllerStatus own = _bank.GetStatus(tone);
                long? first = own.FirstRestart * _tones.Frame;
                all = all with
                {
                    Diverged = all.Diverged || own.Diverged,
                    Restarts = all.Restarts + own.Restarts,
                    FirstRestart = first < all.FirstRestart ? first : all.FirstRestart ?? first,
                    LimitedOutputs = Math.Max(all.LimitedOutputs, own.LimitedOutputs * _tones.Frame),
                };
            }

            return all;
        }
    }

    /// <summary>The sum over the tones of C‖x‖² for the present frame, in watts.</summary>
    internal double Allowed { get; private set; }

    internal override int Reach => 2 * _tones.Frame;

    /// <summary>A copy of a tone's filter W, as [loudspeaker, reference].</summary>
    /// <param name="tone">The tone's index.</param>
    public Complex[,] GetFilter(int tone) => _bank.GetFilter(tone);

    private protected override int BeginStretch()
    {
        int offset = (int)(Responded % _tones.Frame);
        if (offset == 0 && Responded > 0)
        {
            NextFrame();
        }

        return Math.Min(MaxLead, _tones.Frame - offset);
    }

    [System.Runtime.CompilerServices.MethodImpl(Compile.Kernel)]
    private protected override void Drive(SampleBlock references, SampleBlock drives)
    {
        int offset = (int)(Responded % _tones.Frame);
        for (int l = 0; l < Loudspeakers; l++)
        {
            Span<double> samples = drives[l];
            samples.Clear();
            for (int tone = 0; tone < _bank.Bins; tone++)
            {
                ReadOnlySpan<double> real = _tones.Waves[2 * tone][offset..],
                    imaginary = _tones.Waves[(2 * tone) + 1][offset..];
                Complex from = _from[(tone * Loudspeakers) + l],
                    slope = (_to[(tone * Loudspeakers) + l] - from) / _tones.Frame;
                for (int n = 0; n < samples.Length; n++)
                {
                    samples[n] +=
                        ((from.Real + (slope.Real * (offset + n))) * real[n])
                        + ((from.Imaginary + (slope.Imaginary * (offset + n))) * imaginary[n]);
                }
            }
        }

        _references.Append(references);
        _model.Process(drives, _predicted.Take(drives.Count));
        _antiNoise.Append(_predicted.Take(drives.Count));
    }

    private protected override void Hear(SampleBlock errors) => _errors.Append(errors);

    private protected override void Clear()
    {
        _bank.Reset();
        _model.Reset();
        _references.Reset();
        _errors.Reset();
        _antiNoise.Reset();
        Array.Clear(_previous);
        Array.Clear(_steadiness);
        Array.Clear(_from);
        Array.Clear(_to);
        Allowed = 0;
    }

    /// <summary>All amplitudes are relative to the start of the frame in which the drives play.</summary>
    private void NextFrame()
    {
        int frame = _tones.Frame;
        Allowed = 0;
        for (int tone = 0; tone < _bank.Bins; tone++)
        {
            Complex lead = _tones.Advance(tone, MaxLead),
                turn = _tones.Advance(tone, frame);
            for (int m = 0; m < Microphones; m++)
            {
                Complex left =
                    lead
                    * (
                        _tones.Amplitude(_errors.Before(Responded - MaxLead, frame, m), tone)
                        - _tones.Amplitude(_antiNoise.Before(Responded - MaxLead, frame, m), tone)
                    );
                for (int l = 0; l < Loudspeakers; l++)
                {
                    left += _paths[tone][m, l] * _to[(tone * Loudspeakers) + l];
                }

                _left[(tone * Microphones) + m] = left;
            }

            Listen(tone, turn);
            for (int i = tone * Loudspeakers; i < (tone + 1) * Loudspeakers; i++)
            {
                _from[i] = turn * _to[i];
            }
        }

        if (Responded > frame && !Frozen)
        {
            _bank.Adapt(_left);
        }

        _bank.Respond(_heard, _to);
    }

    /// <summary>
    /// Demodulates the references. One that lacks the tone, as when a fan is off, holds only noise, which does not carry over
    /// from frame to frame. The bank then gets silence from it, and neither plays that noise nor learns from it.
    /// </summary>
    private void Listen(int tone, Complex turn)
    {
        for (int r = 0, i = tone * References; r < References; r++, i++)
        {
            Complex amplitude = turn * _tones.Amplitude(_references.Before(Responded, _tones.Frame, r), tone);
            var (overlap, power) = _steadiness[i];
            _steadiness[i] = (overlap, power) = (
                (0.95 * overlap) + (amplitude * Complex.Conjugate(_previous[i])),
                (0.95 * power) + amplitude.Power()
            );
            (_previous[i], _heard[i]) = (amplitude, overlap.Magnitude > 0.6 * power ? amplitude : 0);
            Allowed += _limits[tone] * _heard[i].Power();
        }
    }
}

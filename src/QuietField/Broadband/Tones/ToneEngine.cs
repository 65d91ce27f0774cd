using QuietField.Broadband.Common;
using QuietField.Broadband.Playback;
using QuietField.Broadband.References;
using QuietField.Broadband.Supervision;
using QuietField.Narrowband;
using QuietField.Numerics;
using QuietField.Options;
using QuietField.Signals;

namespace QuietField.Broadband.Tones;

/// <summary>
/// The work behind <see cref="ToneController"/>: it keeps the clock, and joins the tones to the same limiter and
/// supervisor that an FIR filter has.
/// </summary>
internal sealed class ToneEngine : ISavedEngine
{
    /// <summary>A common audio buffer, and short beside a frame.</summary>
    public const int MaxLead = 32;

    /// <summary>For how long an allowance may be saved up. It stands for an FIR filter's length.</summary>
    private const double LeadInSeconds = 0.1;

    /// <summary>A's kernel is sought within this long a transform, which holds an array of 40 m.</summary>
    private const double KernelSeconds = 0.25;

    private readonly double _initialLimit;
    private readonly Convolver _model;
    private readonly History _antiNoise;
    private readonly SampleBlock _predicted;
    private readonly SampleBlock _foretold;
    private readonly SampleBlock _centred;
    private readonly OffsetRemover _referenceOffsets;
    private readonly OffsetRemover _errorOffsets;
    private readonly LimitedOutput _output;
    private readonly ForecastGain _forecast;
    private readonly Supervisor? _supervisor;
    private readonly Restarts _restarts = new();
    private Intent _intent;

    /// <summary>Sets up an engine that keeps at least some samples of each stream.</summary>
    public ToneEngine(StreamingRig rig, Responses path, ToneBank bank, BroadbandSettings limits, int memory)
    {
        Bank = bank;
        _initialLimit = limits.Limit;
        _model = new(path);
        var timing = new Timing(rig.SampleRate, limits.Taps, path.Taps);
        var fft = RealFft.AtLeast(KernelSeconds * rig.SampleRate);
        int[] spans = [memory, bank.Memory, _model.Memory, fft.Size, timing.SupervisedFrame];
        int capacity = spans.Max() + timing.LongestTick + (2 * MaxLead);
        Streams = new(rig.References, path.Inputs, path.Outputs, capacity);
        RadiationLimiter? limiter = limits.HasLimiter
            ? new(
                rig,
                limits,
                new RadiationSpectra(fft, rig.Radiation, rig.SampleRate, path.Inputs).Reach(),
                timing,
                Streams
            )
            : null;
        _output = new(timing, Streams, limiter, driveLimit: null);
        _forecast = new(rig.References, _output.Tick, rig.SampleRate);
        _antiNoise = new(path.Outputs, capacity);
        _predicted = new(path.Outputs, MaxLead);
        _foretold = new(rig.References, MaxLead);
        _centred = new(rig.References, MaxLead);
        _referenceOffsets = new(rig.References, rig.SampleRate, timing.ErrorLag);
        _errorOffsets = new(path.Outputs, rig.SampleRate, timing.ErrorLag);
        _supervisor = limits.Watch
            ? new(Streams, rig.SampleRate, _output.Tick, timing.SupervisedFrame, path.Taps)
            : null;
        Clear();
    }

    public ToneBank Bank { get; }

    public Streams Streams { get; }

    public bool IsRestrained => _output.Limiter?.Restraint > ControllerOptions.DefaultRegularization;

    /// <inheritdoc cref="RadiationLimiter.Waste"/>
    public double LimiterWaste => _output.Limiter?.Waste ?? 0;

    public ControllerStatus Status =>
        _restarts.Status with
        {
            Diverged = _supervisor?.IsPaused ?? false,
            LimitedOutputs = Bank.LimitedSamples,
        };

    private long Now => Streams.Drives.End;

    /// <summary>The lead-in of the limit, in samples.</summary>
    public static int LeadIn(double sampleRate) => (int)(LeadInSeconds * sampleRate);

    public int BeginStretch(Commands commands)
    {
        // The limiter counts the references' mean square, which is half the square of a tone's peak.
        double limit = 2 * commands.Limit;
        int intoTick = (int)(Now % _output.Tick);
        if (intoTick == 0)
        {
            if (_supervisor?.Observe(Now, MaxLead, _intent) == true)
            {
                Restart(commands.Frozen);
            }

            double gain = commands.Gain * _forecast.Decide(Streams.References);
            _output.BeginTick(limit, _supervisor?.MaySound == false ? 0 : gain);
        }

        int intoFrame = (int)(Now % Bank.Frame);
        if (intoFrame == 0 && Now > 0)
        {
            NextFrame(commands.Frozen, limit);
        }

        return Math.Min(MaxLead, Math.Min(_output.Tick - intoTick, Bank.Frame - intoFrame));
    }

    public void Drive(SampleBlock references, SampleBlock drives)
    {
        int offset = (int)(Now % Bank.Frame);
        Bank.Drives.Play(drives, offset);
        Bank.Forecast.Play(_foretold.Take(drives.Count), offset);
        _forecast.Forecast.Append(_foretold.Take(drives.Count));
        _referenceOffsets.Process(references, _centred.Take(drives.Count));
        _output.Play(_centred.Take(drives.Count), references, drives);
        _model.Process(drives, _predicted.Take(drives.Count));
        _antiNoise.Append(_predicted.Take(drives.Count));
    }

    public void Hear(SampleBlock errors)
    {
        _errorOffsets.Process(errors, errors);
        Streams.Errors.Append(errors);
    }

    public void Clear()
    {
        Streams.Clear();
        Bank.Clear();
        _model.Reset();
        _antiNoise.Reset();
        _referenceOffsets.Clear();
        _errorOffsets.Clear();
        _output.Clear();
        _forecast.Clear();
        _supervisor?.Clear();
        _intent = default;
        _restarts.Clear();
    }

    public void SaveOrRestore(SavedState state)
    {
        _restarts.SaveOrRestore(state);
        _intent = new(
            state.SaveOrRestore("intent.anti_noise", _intent.AntiNoise),
            state.SaveOrRestore("intent.rise", _intent.Rise)
        );
        Streams.SaveOrRestore(state.Part("streams"));
        state.SaveOrRestore("streams.anti_noise", _antiNoise);
        _referenceOffsets.SaveOrRestore(state.Part("offsets.references"));
        _errorOffsets.SaveOrRestore(state.Part("offsets.errors"));
        Bank.SaveOrRestore(state.Part("tones"));
        _output.SaveOrRestore(state.Part("playback"));
        _forecast.SaveOrRestore(state.Part("forecast_gain"));
        _supervisor?.SaveOrRestore(state.Part("supervision"));
        if (state.IsRestoring)
        {
            _model.Resume(Streams.Drives);
        }
    }

    private void NextFrame(bool isFrozen, double limit)
    {
        Bank.Observe(Streams, _antiNoise, MaxLead, learns: !isFrozen);
        if (Bank.HasFailed)
        {
            _supervisor?.Pause();
            Restart(isFrozen);
        }

        Bank.BeginFrame(isFrozen, _initialLimit > 0 ? limit / _initialLimit : 1, _output.Limiter?.Restraint ?? 0);
        double power = Streams.References.Energy(Now, Bank.Frame) / Bank.Frame;
        _intent = power > 0 && !isFrozen ? Bank.IntentFor(power) : _intent;
    }

    /// <summary>Frozen filters cannot start afresh, so they stay muted for a pause.</summary>
    private void Restart(bool isFrozen)
    {
        _restarts.Add(Now);
        if (isFrozen)
        {
            _supervisor?.Pause();
        }
        else
        {
            Bank.Restart();
        }
    }
}

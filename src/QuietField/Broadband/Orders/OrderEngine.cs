using QuietField.Broadband.Common;
using QuietField.Broadband.Optimisation;
using QuietField.Broadband.Playback;
using QuietField.Broadband.References;
using QuietField.Broadband.Supervision;
using QuietField.Options;
using QuietField.Signals;

namespace QuietField.Broadband.Orders;

/// <summary>
/// Keeps the clock for engine orders. Their references are the tachometer's phase, and their amplitudes in
/// d̂ = e − ĝ∗y. So this is feedback in a narrow band about each order, with the same internal model, check of that
/// model, limiter and supervisor as a filter with feedback has.
/// </summary>
internal sealed class OrderEngine : IFilterEngine
{
    /// <summary>It stands for a filter's length: it sets the frames by which the model is checked.</summary>
    private const double MemorySeconds = 0.064;

    private readonly BroadbandSettings _settings;
    private readonly Responses _given;
    private readonly Timing _timing;
    private readonly SpectralModel _model;
    private readonly InternalModel _internalModel;
    private readonly OffsetRemover? _offsets;
    private readonly Tachometer _tachometer;
    private readonly OrderTracker _tracker;
    private readonly ModelCheck _check;
    private readonly OrderMargin _margin;
    private readonly OrderSolver _solver;
    private readonly OrderPlayer _player;
    private readonly LoopProbe _probe;
    private readonly LimitedOutput _output;
    private readonly LoopSupervisor? _supervisor;
    private readonly Restarts _restarts = new();

    /// <summary>One sample of d̂.</summary>
    private readonly SampleBlock _noise;

    /// <summary>As the latest round of the check left it.</summary>
    private ControllerTrace _trace;
    private bool _mustRestart;

    /// <summary>Sets up an engine for a rig whose references are its microphones.</summary>
    public OrderEngine(StreamingRig rig, Responses path, BroadbandSettings settings)
    {
        _settings = settings;
        _timing = new(rig.SampleRate, (int)Math.Ceiling(MemorySeconds * rig.SampleRate), path.Taps);
        _given = path.Resized(_timing.PathTaps);
        _model = new(path.Resized(_timing.PathTaps), rig.Radiation, rig.SampleRate, path.Outputs, 1, _timing.Frame);
        _model.RequirePath();
        _internalModel = new(_model.Secondary);
        Streams = new(path.Outputs, path.Inputs, path.Outputs, Math.Max(_timing.Memory, _internalModel.Memory));
        bool removesOffsets = settings.Watch && settings.Has(Mechanisms.OffsetRemoval);
        _offsets = removesOffsets ? new(path.Outputs, rig.SampleRate, _timing.ErrorLag) : null;
        _noise = new(path.Outputs, 1);
        _tachometer = new(settings, rig.SampleRate);
        _tracker = new(_tachometer, path.Outputs, rig.SampleRate, settings.StepSize, path.MeanDelay());
        bool checks = settings.Watch && settings.Has(Mechanisms.FaultDetection);
        _check = new(_model, _timing, Streams, _internalModel, checks);
        _margin = new(_model, rig.SampleRate, PathDoubt.Of(settings.Uncertainty, path, rig.OtherPaths()));
        _solver = new(_model, rig, settings, _margin, _tachometer, _tracker);
        _player = new(_tachometer, _tracker, path.Inputs);
        _probe = new(path.Inputs, rig.SampleRate);
        RadiationLimiter? limiter = settings.HasLimiter
            ? new(rig, settings, _model.Radiation.Reach(), _timing, Streams)
            : null;
        _output = new(_timing, Streams, limiter, settings.DriveLimit);
        _supervisor =
            settings.Watch && settings.Has(Mechanisms.Supervision)
                ? new(Streams, rig.SampleRate, _output.Tick, cancelsPart: true)
                : null;
        Clear();
    }

    public int MaxLead => _timing.ErrorLag;

    public Streams Streams { get; }

    public Responses Filter => OrderAmplitudes.Of(_model.Loudspeakers, _tachometer.Count, _player.Amplitude);

    public Responses SecondaryPath => _model.Secondary.Taps;

    public long PathEdition => _model.Secondary.Edition;

    public bool IsRestrained => _output.Limiter?.Restraint > ControllerOptions.DefaultRegularization;

    public double LimiterWaste => _output.Limiter?.Waste ?? 0;

    public IEnumerable<(string Name, double Value)> Shape =>
        [.. _settings.Shape, ("total_power", _settings.MaxTotalRiseDb is null ? 0 : 1), ("frame_size", _timing.Frame)];

    public ControllerStatus Status =>
        _restarts.Status with
        {
            Diverged = _supervisor?.IsPaused ?? false,
            LimitedOutputs = _output.Stage.LimitedSamples,
            Corrections = _trace.Corrections,
        };

    public ControllerTrace Trace => _supervisor is { Gain: 0 } ? _trace with { Activity = Activity.Muted } : _trace;

    private long Now => Streams.Drives.End;

    private bool IsReady => _trace.Activity == Activity.Learning && !_mustRestart;

    public int BeginStretch(Commands commands)
    {
        int intoTick = (int)(Now % MaxLead);
        if (intoTick == 0)
        {
            BeginTick(commands);
        }

        return MaxLead - intoTick;
    }

    /// <summary>The first of the references is the tachometer, and the rest are the errors.</summary>
    public void Drive(SampleBlock references, SampleBlock drives)
    {
        for (int n = 0; n < drives.Count; n++)
        {
            SampleBlock played = drives.Slice(n, 1);
            references.Rows(1, _noise.Channels).Slice(n, 1).CopyTo(_noise);
            _offsets?.Process(_noise, _noise);
            Streams.Errors.Append(_noise);
            _internalModel.Subtract(_noise);
            _tachometer.Advance(references.At(0, n));
            _tracker.Hear(_noise);
            _player.Play(played);
            _probe.AddTo(played, Now);
            _output.Play(_noise, _noise, played);
            _internalModel.Feed(played);
        }

        _check.WorkUntil(Now);
    }

    /// <summary>The errors have come with the references.</summary>
    public void Hear(SampleBlock errors) { }

    public BackOffBand[] BackOff() => _settings.Watch ? _check.Estimator.BackOff() : [];

    public void Give(Responses path)
    {
        path.CopyTo(_given);
        _model.Secondary.Replace(_given);
    }

    public void Clear()
    {
        Streams.Clear();
        _offsets?.Clear();
        _tachometer.Clear();
        _tracker.Clear();
        _check.Clear(_given);
        _internalModel.Clear();
        _solver.Clear();
        _player.Clear();
        _probe.Clear();
        _output.Clear();
        _supervisor?.Clear();
        _restarts.Clear();
        _mustRestart = false;
        TakeCheck();
    }

    public void SaveOrRestore(SavedState state)
    {
        _check.SaveOrRestore(state.Part("estimator"));
        _mustRestart = state.SaveOrRestore("must_restart", _mustRestart);
        _restarts.SaveOrRestore(state);
        Streams.SaveOrRestore(state.Part("streams"));
        _offsets?.SaveOrRestore(state.Part("offsets"));
        _tachometer.SaveOrRestore(state.Part("tachometer"));
        _tracker.SaveOrRestore(state.Part("tracker"));
        _solver.SaveOrRestore(state.Part("solver"));
        _player.SaveOrRestore(state.Part("player"));
        _probe.SaveOrRestore(state.Part("probe"));
        _output.SaveOrRestore(state.Part("playback"));
        _supervisor?.SaveOrRestore(state.Part("supervision"));
        if (state.IsRestoring)
        {
            _internalModel.Resume(Streams.Drives);
            TakeCheck();
        }

        _trace = _trace with { Activity = (Activity)state.SaveOrRestore("activity", (int)_trace.Activity) };
        _margin.Share = state.SaveOrRestore("margin_share", _margin.Share);
    }

    private void BeginTick(Commands commands)
    {
        if (Now % _output.Tick == 0)
        {
            Supervise(commands.Frozen);
            double gain = commands.Gain * (_supervisor?.Gain ?? 1);
            _output.BeginTick(commands.Limit, gain, _supervisor?.Peak ?? double.PositiveInfinity);
        }

        if (Now % _timing.Period == 0)
        {
            BeginRound(commands.Frozen);
        }

        if (_tracker.HasBlownUp)
        {
            _restarts.Add(Now);
            _mustRestart = true;
            _tracker.Clear();
        }

        _tracker.BeginTick(MaxLead, commands.Frozen, IsReady);
        if (IsReady)
        {
            double watts = _output.Limiter?.WattsFor(commands.Limit) ?? double.PositiveInfinity;
            _solver.Solve(MaxLead / _timing.SampleRate, watts, _output.Limiter?.Restraint ?? 0);
        }

        _player.Aim(_solver.Filters, MaxLead);
    }

    private void Supervise(bool isFrozen)
    {
        if (_supervisor?.Observe(Now, 0, new(IsReady ? 1 : 0, _solver.Rise)) != true)
        {
            return;
        }

        _restarts.Add(Now);
        _mustRestart = !isFrozen;
        if (isFrozen)
        {
            _supervisor.Pause();
        }
    }

    private void BeginRound(bool isFrozen)
    {
        if (_mustRestart)
        {
            _mustRestart = false;
            _check.Estimator.Retry(hasDiverged: true);
            _solver.Clear();
        }

        TakeCheck();
        _internalModel.TakeNews();
        _probe.Aim(isFrozen ? null : _check.Estimator.Probe);
        _check.Begin(Now, isFrozen);
    }

    private void TakeCheck()
    {
        _trace = _check.Estimator.Trace with { Gain = _output.Stage.Applied };
        _margin.FollowModel();
    }
}

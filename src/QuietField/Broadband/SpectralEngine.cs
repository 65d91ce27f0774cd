using QuietField.Signals;

namespace QuietField.Broadband;

/// <summary>
/// The FIR controller: it keeps the clock, and joins playback, learning and supervision, none of which calls another.
/// </summary>
internal sealed class SpectralEngine : IFilterEngine
{
    /// <summary>To the guards, no anti-noise means that control has not begun, which a dip of the gain does not.</summary>
    private const double LeastApplied = 1e-6;

    private readonly BroadbandSettings _settings;
    private readonly Timing _timing;
    private readonly SpectralModel _model;
    private readonly Player _player;
    private readonly Learner _learner;
    private readonly Supervisor? _supervisor;
    private bool _mustRestart;
    private long _disturbedAt;
    private long _firstRestart;
    private int _restarts;

    /// <summary>Sets up an engine that keeps at least some samples of each stream.</summary>
    public SpectralEngine(StreamingRig rig, Responses path, BroadbandSettings settings, int memory)
    {
        _settings = settings;
        _timing = new(rig.SampleRate, settings.Taps, path.Taps);
        _model = new(path, rig.Radiation, rig.SampleRate, rig.References, settings.Taps, _timing.Frame);
        _model.RequirePath();
        Streams = new(rig.References, path.Inputs, path.Outputs, Math.Max(_timing.Memory, memory));
        RadiationLimiter? limiter = settings.IsLimited ? new(rig, _model.Radiation.Reach(), _timing, Streams.Drives) : null;
        _player = new(_timing, Streams, limiter, settings.DriveLimit);
        _learner = new(_model, settings, _timing, Streams, _player.Next);
        _supervisor = settings.Watch ? new(rig.SampleRate, _player.Tick, _timing.Ringing) : null;
        Clear();
    }

    public int MaxLead => _timing.Lead;

    public Streams Streams { get; }

    public Responses Filter => _player.Playing;

    public Responses SecondaryPath => _model.Secondary.Taps;

    public IEnumerable<(string Name, double Value)> Shape =>
        [("watch", _settings.Watch ? 1 : 0), ("frame_size", _timing.Frame), ("frame_hop", _timing.Hop)];

    public ControllerStatus Status =>
        new()
        {
            Diverged = _supervisor?.IsPaused ?? false,
            Restarts = _restarts,
            FirstRestart = _restarts > 0 ? _firstRestart : null,
            LimitedOutputs = _player.LimitedSamples,
        };

    private long Now => Streams.Drives.End;

    public int BeginStretch(Commands commands)
    {
        int offset = (int)(Now % _player.Tick);
        if (offset == 0)
        {
            Supervise();
            if (Now % _timing.Period == 0)
            {
                BeginPeriod(commands);
            }

            _player.BeginTick(commands.Limit, maySound: !_mustRestart && (_supervisor?.MaySound ?? true));
        }

        return _player.Tick - offset;
    }

    public void Drive(SampleBlock references, SampleBlock drives)
    {
        long played = (Now % _timing.Period) + drives.Count;
        _player.Drive(references, drives);
        _learner.RunTo((double)played / _timing.Period);
    }

    public void Hear(SampleBlock errors) => Streams.Errors.Append(errors);

    public BackOffBand[] BackOff() => [];

public void Start(Responses? taps)
    {
        _learner.Restart(taps);
        _player.Play(taps);
        _mustRestart = false;
    }

    public void Clear()
    {
        Streams.Clear();
        _player.Clear();
        _supervisor?.Clear();
        _restarts = 0;
        _firstRestart = 0;
        _disturbedAt = -_timing.Memory;
        Start(null);
    }

    public void Sync(SavedState state)
    {
        // Work in hand is finished first, which changes nothing: it takes effect only when its period ends.
        _learner.RunTo(1);
        _mustRestart = state.Sync("must_restart", _mustRestart);
        _disturbedAt = state.Sync("disturbed_at", _disturbedAt);
        _restarts = state.Sync("restarts", _restarts);
        _firstRestart = state.Sync("first_restart", _firstRestart);
        Streams.Sync(state.Part("streams"));
        _player.Sync(state.Part("playback"));
        _learner.Sync(state.Part("learning"));
        _supervisor?.Sync(state.Part("supervision"));
    }

    private void Supervise()
    {
        if (_supervisor is null)
        {
            return;
        }

        // Errors may lag the drives, so everything that reads them looks that far back, whether or not they do.
        long known = Now - _timing.Lead;
        int tick = _player.Tick;
        bool sounds = _player.Figures.Helps && _supervisor.MaySound;
        var levels = new Levels(
            Error: Streams.Errors.Energy(known, tick) / tick,
            Reference: Streams.References.Energy(known, tick) / tick,
            AntiNoise: sounds ? _player.Figures.AntiNoise * Math.Max(_player.Applied, LeastApplied) : 0);
        _mustRestart |= _supervisor.Observe(levels);
        if (!_supervisor.MayLearn)
        {
            _disturbedAt = Now;
        }
    }

    private void BeginPeriod(Commands commands)
    {
        if (_mustRestart || _learner.HasBlownUp)
        {
            _firstRestart = _restarts == 0 ? Now : _firstRestart;
            _restarts++;
            Start(null);
        }

        _player.TakeNext();
        if (_settings.Method == Method.Budget)
        {
            _player.WeighHeadroom(commands.Limit);
        }

        // No frame's errors, which span two hops, may hold a disturbance.
        bool isClean = Now - _disturbedAt > (2 * _timing.Hop) + _timing.Period;
        _learner.Begin(Now, mayAdapt: isClean && !commands.Frozen, commands.Limit * _player.Headroom);
    }
}

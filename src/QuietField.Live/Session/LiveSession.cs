using QuietField.IO.Live;
using QuietField.Simulation;
using static System.FormattableString;

namespace QuietField.Live;

/// <summary>One stream from start to finish: the levels, the noise, the paths, the limit, and then control.</summary>
internal sealed class LiveSession
{
    private const double ListeningSeconds = 5;

    /// <summary>A later start listens only for as long as it takes to set the limit and the test signal.</summary>
    private const double ShortListeningSeconds = 3;

    /// <summary>
    /// The controller learns unheard for this long, in case the noise is no longer what was recorded.
    /// </summary>
    private const double UnheardSeconds = 1;

    /// <summary>Where two recordings meet, each fades for this long.</summary>
    private const double JoinSeconds = 0.05;

    private readonly LiveScenario _scenario;
    private readonly LiveStream _stream;
    private readonly Recorder _recorder;
    private readonly Calibrator _calibrator;
    private readonly Checkpoints? _checkpoints;
    private readonly CancellationToken _cancellation;
    private NoiseRecording? _noise;
    private PathFollower? _follower;
    private Forecast? _forecast;
    private double? _controlFrom;
    private double _nextSave;
    private int _measurements;
    private ControllerStatus _guards;

    /// <summary>Whether the link's controller last ran on the paths that are now in use.</summary>
    private bool _isControllerCurrent;

    private LiveSession(
        LiveStream stream,
        Checkpoints? checkpoints,
        CancellationToken cancellation,
        CancellationToken abandonment
    )
    {
        _scenario = stream.Scenario;
        _stream = stream;
        _checkpoints = checkpoints;
        _cancellation = cancellation;
        _recorder = new(stream);
        _calibrator = new(stream, _recorder, abandonment);
    }

    private Journal Journal => _stream.Journal;

    public static LinkPlan PlanOf(LiveScenario scenario) =>
        new(
            scenario.Ports.References,
            scenario.Ports.Microphones,
            scenario.Ports.Loudspeakers,
            scenario.StreamingRig,
            scenario.Settings
        );

    /// <summary>Runs until it is stopped, its time is up, or it fails. In each case the link ends silent.</summary>
    /// <exception cref="OperationCanceledException">It was stopped while it waited for its first link.</exception>
    public static SessionRecord Run(
        LiveScenario scenario,
        Func<LinkPlan, IAudioLink> open,
        ISessionView view,
        Checkpoints? checkpoints,
        CancellationToken cancellation
    )
    {
        var journal = new Journal(view);
        LinkPlan plan = PlanOf(scenario);
        using IAudioLink link = scenario.Waits ? new LastingLink(() => open(plan), journal, cancellation) : open(plan);

        // A fit of the paths outlasts a stop, since what was measured is saved. Other sums end with the session.
        using var ended = CancellationTokenSource.CreateLinkedTokenSource(cancellation);
        using var abandoned = new CancellationTokenSource();
        try
        {
            var stream = new LiveStream(scenario, link, view, journal, cancellation);
            return new LiveSession(stream, checkpoints, ended.Token, abandoned.Token).Run();
        }
        finally
        {
            ended.Cancel();
            abandoned.Cancel();
        }
    }

    private SessionRecord Run()
    {
        string? failure = null;
        try
        {
            _scenario.Warnings.Concat(_stream.Link.Shortcomings).ToList().ForEach(Journal.Warn);
            Control(Prepare());
        }
        catch (OperationCanceledException)
        {
            Journal.Say("Stopping.");
        }
        catch (Exception cause) when (cause is LinkException or RigException)
        {
            failure = cause.Message;
        }

        Learnt? learnt = _stream.Link.Finish();
        RigPaths? salvaged = _calibrator.Salvage();
        return Record(failure, _isControllerCurrent && salvaged is null ? learnt : null) with
        {
            Paths = salvaged ?? _follower?.Paths,
        };
    }

    private SessionRecord Record(string? failure, Learnt? learnt) =>
        new(_stream, failure)
        {
            Paths = _follower?.Paths,
            PathErrorDb = _calibrator.ErrorDb,
            TestLevel = _recorder.Level,
            Noise = _noise,
            Forecast = _forecast,
            Learnt = learnt,
            ControlFrom = _controlFrom,
            LatencyChecks = _measurements,
            Guards = _guards,
        };

    /// <summary>Finds the paths and the limit, and gives the saved state if that still holds.</summary>
    private byte[]? Prepare()
    {
        SavedStart? saved = _scenario.Saved;
        _recorder.CheckLevels();
        NoiseRecording noise = Listen(saved is null ? ListeningSeconds : ShortListeningSeconds);
        _noise = noise;
        _stream.Findings.Hum(noise);
        bool isUnchanged = FindPaths(noise, saved is null ? null : new(saved.Secondary, saved.Feedback));
        if (saved?.State is not null && !isUnchanged)
        {
            Journal.Say("The saved state was for the old paths, so the controller starts afresh.");
        }

        _stream.Stage = Stage.Designing;
        RigPaths paths = _follower!.Paths;
        _forecast = _stream.Await(Background.Run(() => Forecast.Of(_scenario, _noise, paths, _cancellation)));
        _forecast.Tell(Journal, _stream.Findings);
        if (_scenario.HasLimit)
        {
            Tuning tuning = _forecast.Tuning;
            string unit = _scenario.Scene.Rig.PowerUnit;
            Journal.Say(
                Invariant($"The limit is {tuning.Watts:0.000e+0} ({unit}) for this noise, or c = {tuning.Limit:G4}.")
            );
        }

        return isUnchanged ? saved!.State : null;
    }

    private NoiseRecording Listen(double seconds)
    {
        Journal.Say("Listening to the noise.");
        return _recorder.Listen(seconds);
    }

    /// <summary>Checks any saved paths, or else measures new ones. It says whether they are just as saved.</summary>
    private bool FindPaths(NoiseRecording noise, RigPaths? saved)
    {
        if (_scenario.TestSignal == TestSignalUse.Never)
        {
            Journal.Say("The saved paths are taken as they are, with no test signal.");
            _follower = new(_stream, saved!, _recorder.Spectrum!);
            return true;
        }

        _recorder.FindLevel(noise);
        if (saved is not null && _calibrator.Check(saved) is var (change, drift))
        {
            _follower = new(_stream, saved with { Drift = drift }, _recorder.Spectrum!, change)
            {
                HoldsAt = _calibrator.MeasuredAt,
            };
            return change.Delay == 0 && drift == 0;
        }

        PathEstimate estimate = _calibrator.Measure();
        _follower = new(_stream, estimate.Paths, _recorder.Spectrum!) { HoldsAt = _calibrator.MeasuredAt };

        // The longer the recording, the more of a wandering noise the limit is set for.
        _noise = _forecast is null ? noise.Then(estimate.Noise, _scenario.Samples(JoinSeconds)) : _noise;
        return false;
    }

    private void Control(byte[]? state)
    {
        var resort = new LastResort(_stream);
        for (Start(state); ; Start(saved: null))
        {
            Trouble trouble = ControlUntilTrouble();
            _stream.Switches.Stop();
            if (trouble.Jump is { } jump)
            {
                _stream.Findings.Latency(jump.Delay - _follower!.Change.Delay);
                _follower = new(_stream, _follower.Measured, _recorder.Spectrum!, jump);
            }
            else if (resort.IsDue(trouble))
            {
                Journal.Warn("Control keeps making the microphones louder, so the paths are measured again.");
                _measurements++;
                FindPaths(Listen(ShortListeningSeconds), saved: null);
            }

            _isControllerCurrent = false;
        }
    }

    private Trouble ControlUntilTrouble()
    {
        PathFollower follower = _follower!;
        var latency = new LoopDelay(_stream, follower.Measured, _forecast!.Primary);
        var watch = new TroubleWatch(_stream, follower, latency, _recorder.Spectrum!.WholePower);
        var distortion = new DistortionWatch(_stream, _cancellation);
        while (true)
        {
            ControllerStatus before = _stream.Status.Controller;
            _stream.Read();
            Count(before, _stream.Status.Controller);
            follower.Follow(latency);
            if (watch.Check() is { } trouble)
            {
                return trouble;
            }

            distortion.Look(follower.Paths.Secondary);
            SaveIfDue(follower);
        }
    }

    /// <summary>
    /// The controller's whole state cannot be read while it plays. What is saved is that of one that starts from its
    /// filter, on the paths as they are now.
    /// </summary>
    private void SaveIfDue(PathFollower follower)
    {
        if (_checkpoints is null || _stream.Seconds < _nextSave || follower.View is not { } view)
        {
            return;
        }

        _nextSave = _stream.Seconds + _scenario.SaveInterval;
        byte[] state = DesignedStart.Playing(_scenario, view.Filter, follower.Paths, _stream.Switches.Limit);
        _checkpoints.Save(Record(failure: null, new(view.Filter, view.SecondaryPath, [], state)));
    }

    private void Start(byte[]? saved)
    {
        _follower!.CatchUp();
        RigPaths paths = _follower.Paths;
        Forecast forecast = _forecast!;
        if (saved is null || !TryResume(paths, saved))
        {
            _stream.Stage = Stage.Designing;
            double limit = _scenario.HasLimit ? forecast.Tuning.Limit * _stream.Switches.LimitFactor : 0;
            byte[] designed = _stream.Await(
                Background.Run(() => DesignedStart.State(_scenario, forecast, paths, limit, _cancellation))
            );
            _follower.CatchUp();
            _stream.Link.Start(_follower.Paths, designed);
        }

        _isControllerCurrent = true;
        _stream.Switches.Started(forecast.Tuning.Limit);
        _stream.Stage = Stage.Controlling;
        _stream.Skip(UnheardSeconds);
        _stream.Switches.Release();
        _controlFrom ??= _stream.Seconds;
        Journal.Say(_stream.Switches.IsAudible ? "Control fades in." : "Control is ready.");
    }

    private bool TryResume(RigPaths paths, byte[] saved)
    {
        try
        {
            _stream.Link.Start(paths, saved);
            Journal.Say("The controller goes on from its saved state.");
            return true;
        }
        catch (InvalidDataException refusal)
        {
            string file = _scenario.Saved!.StateFile;
            Journal.Warn($"{file} cannot be used, so the controller starts afresh. {refusal.Message}");
            return false;
        }
    }

    /// <summary>Adds up what the guards see, since each start resets or restores their own counts.</summary>
    private void Count(ControllerStatus before, ControllerStatus now)
    {
        int restarts = Math.Max(0, now.Restarts - before.Restarts);
        _guards = new()
        {
            Diverged = now.Diverged,
            Restarts = _guards.Restarts + restarts,
            FirstRestart = _guards.FirstRestart ?? (restarts > 0 ? _stream.Now : null),
            LimitedOutputs = _guards.LimitedOutputs + Math.Max(0, now.LimitedOutputs - before.LimitedOutputs),
            NonFiniteInputs = _guards.NonFiniteInputs + Math.Max(0, now.NonFiniteInputs - before.NonFiniteInputs),
        };
    }
}

using QuietField.IO.Live;
using QuietField.Simulation;
using static System.FormattableString;

namespace QuietField.Live;

/// <summary>One stream from start to finish: the levels, the noise, the paths, the limit, and then control.</summary>
internal sealed class LiveSession
{
    /// <summary>
    /// The controller learns unheard for this long, in case the noise is no longer what was recorded.
    /// </summary>
    private const double UnheardSeconds = 1;

    private readonly LiveScenario _scenario;
    private readonly LiveStream _stream;
    private readonly LastingLink _link;
    private readonly Survey _survey;
    private readonly Checkpoints? _checkpoints;
    private readonly CancellationToken _cancellation;
    private RigPaths? _found;
    private PathFollower? _follower;
    private Forecast? _forecast;
    private DesignedStart? _design;
    private double? _controlFrom;
    private double _nextSave;
    private int _measurements;
    private ControllerStatus _guards;

    /// <summary>Whether the link's controller last ran on the paths that are now in use.</summary>
    private bool _isControllerCurrent;

    private LiveSession(
        LiveScenario scenario,
        LiveStream stream,
        LastingLink link,
        Checkpoints? checkpoints,
        CancellationToken cancellation,
        CancellationToken abandonment
    )
    {
        _scenario = scenario;
        _stream = stream;
        _link = link;
        _checkpoints = checkpoints;
        _cancellation = cancellation;
        _survey = new(scenario, stream, abandonment);
    }

    private Journal Journal => _stream.Journal;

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
        LiveScenario first = scenario.Measuring(Survey.Calibrates(scenario));
        using var link = new LastingLink(open, LinkPlan.Of(first), scenario.Waits, journal, cancellation);

        // A fit of the paths outlasts a stop, since what was measured is saved. Other sums end with the session.
        using var ended = CancellationTokenSource.CreateLinkedTokenSource(cancellation);
        using var abandoned = new CancellationTokenSource();
        try
        {
            var stream = new LiveStream(first, link, view, journal, cancellation);
            return new LiveSession(scenario, stream, link, checkpoints, ended.Token, abandoned.Token).Run();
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
            _scenario.Warnings.Concat(_link.Shortcomings).ToList().ForEach(Journal.Warn);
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

        Learnt? learnt = _link.Finish();
        return _survey.Salvage() is { } salvaged
            ? Record(failure, learnt: null) with
            {
                Paths = salvaged,
            }
            : Record(failure, _isControllerCurrent ? learnt : null);
    }

    private SessionRecord Record(string? failure, Learnt? learnt) =>
        new(_scenario, _stream, failure)
        {
            Paths = _follower?.Paths ?? _found,
            PathErrorDb = _survey.ErrorDb,
            TestLevel = _survey.TestLevel,
            Noise = _survey.Noise,
            Forecast = _forecast,
            Learnt = learnt,
            ControlFrom = _controlFrom,
            LatencyChecks = _measurements,
            Guards = _guards,
        };

    /// <summary>Finds the paths and the limit, and gives the saved state if that still holds.</summary>
    private byte[]? Prepare()
    {
        (_found, LoopChange? change) = _survey.Begin();
        _stream.Stage = Stage.Designing;
        if (Survey.Calibrates(_scenario))
        {
            LiveScenario permanent = _scenario.Measuring(calibrates: false);
            _link.Replan(LinkPlan.Of(permanent), _cancellation);
            _stream.Use(permanent);
            Journal.Say("The calibration is done. The temporary microphones may now be taken away.");
        }

        _follower = new(_stream, _found, _survey.Spectrum, change) { HoldsAt = _survey.MeasuredAt };
        bool isUnchanged = change?.Delay == 0 && _found.Drift == 0;
        if (_scenario.Saved?.State is not null && !isUnchanged)
        {
            Journal.Say("The saved state was for the old paths, so the controller starts afresh.");
        }

        RigPaths paths = _follower.Paths;
        _forecast = _stream.Await(Background.Run(() => Forecast.Of(_scenario, _survey.Noise!, paths, _cancellation)));
        _forecast.Tell(Journal, _stream.Findings);
        if (_scenario.HasLimit)
        {
            Tuning tuning = _forecast.Tuning;
            string unit = _scenario.Scene.Rig.PowerUnit;
            string scope = tuning.IsInWatts
                ? ", however loud the noise"
                : Invariant($" for this noise, or c = {tuning.Limit:G4}");
            Journal.Say(Invariant($"The limit is {tuning.Watts:0.000e+0} ({unit}){scope}."));
        }

        return isUnchanged ? _scenario.Saved!.State : null;
    }

    private void Control(byte[]? state)
    {
        // Places cannot be measured again, as their microphones have gone.
        var resort = new LastResort(_stream, _scenario is { TestSignal: TestSignalUse.WhenNeeded, Ports.Places: 0 });
        for (Start(state); ; Start(saved: null))
        {
            Trouble trouble = ControlUntilTrouble();
            _stream.Switches.Stop();
            if (trouble.Jump is { } jump)
            {
                _follower = _follower!.After(jump, _survey.Spectrum);
            }
            else if (resort.IsDue(trouble) && _stream.Switches.IsOn)
            {
                Journal.Warn("Control keeps making the microphones louder, so the paths are measured again.");
                _measurements++;
                RigPaths paths = _survey.Repeat();
                _follower = new(_stream, paths, _survey.Spectrum) { HoldsAt = _survey.MeasuredAt };
            }

            _isControllerCurrent = false;
        }
    }

    private Trouble ControlUntilTrouble()
    {
        PathFollower follower = _follower!;
        LoopDelay? latency = _forecast!.Primary is { } primary ? new(_stream, follower.Measured, primary) : null;
        var watch = new TroubleWatch(_stream, follower, latency, _survey.Spectrum.WholePower);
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
            SaveIfDue(follower.View);
        }
    }

    /// <summary>
    /// A controller's whole state cannot be read while it plays. What is saved is that of one that starts from its
    /// filter. The first saves come sooner, so that a short run has a result too.
    /// </summary>
    private void SaveIfDue(ControllerView? view)
    {
        if (_checkpoints is null || _stream.Seconds < _nextSave)
        {
            return;
        }

        double controlled = _stream.Seconds - _controlFrom!.Value;
        _nextSave = _stream.Seconds + Math.Min(_scenario.SaveInterval, controlled + ControlMeter.ScoredSeconds);
        Learnt? learnt = view?.Filter is { } filter
            ? new(filter, view.SecondaryPath, _design!.Playing(filter, _stream.Switches.Limit))
            : null;
        _checkpoints.Save(Record(failure: null, learnt) with { IsFinished = false });
    }

    private void Start(byte[]? saved)
    {
        PathFollower follower = _follower!;
        Forecast forecast = _forecast!;
        _stream.Stage = Stage.Designing;
        follower.CatchUp();
        DesignedStart design = Work(() => new DesignedStart(_scenario, forecast, follower.Paths, _cancellation));
        _design = design;
        if (!_scenario.IsBuiltAhead)
        {
            _link.Replan(design.Plan, _cancellation);
        }

        if (saved is null || !TryResume(follower.Paths, saved))
        {
            double limit = _scenario.HasLimit ? forecast.Tuning.Setting * _stream.Switches.LimitFactor : 0;
            byte[]? best = Work(() => design.Best(limit));
            follower.CatchUp();
            _link.Start(follower.Paths, best);
        }

        _isControllerCurrent = true;
        _stream.Switches.Started(forecast.Tuning.Setting);
        _stream.Stage = Stage.Controlling;
        _stream.Skip(UnheardSeconds);
        _stream.Switches.Release();
        _controlFrom ??= _stream.Seconds;
        Journal.Say(_stream.Switches.IsAudible ? "Control fades in." : "Control is ready.");
    }

    private T Work<T>(Func<T> design) =>
        _stream.Await(
            Background.Run(() =>
            {
                try
                {
                    return design();
                }
                catch (Exception refusal) when (refusal is SceneException or ArgumentException)
                {
                    throw new RigException($"no controller can be made for these paths. {refusal.Message}");
                }
            })
        );

    private bool TryResume(RigPaths paths, byte[] saved)
    {
        try
        {
            _link.Start(paths, saved);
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

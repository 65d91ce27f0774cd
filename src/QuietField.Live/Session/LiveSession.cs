using QuietField.IO.Live;
using QuietField.Simulation;
using static System.FormattableString;

namespace QuietField.Live;

/// <summary>One stream from start to finish: the levels, the paths, the noise, the limit, and then control.</summary>
internal sealed class LiveSession
{
    private const double ListeningSeconds = 5;

    /// <summary>A later start listens only for as long as it takes to set the limit.</summary>
    private const double ShortListeningSeconds = 3;

    /// <summary>
    /// The controller learns unheard for this long, in case the noise is no longer what was recorded.
    /// </summary>
    private const double UnheardSeconds = 1;

    /// <summary>After a check that found nothing, the next must wait this long, and twice as long each time.</summary>
    private const double FirstPatience = 10;

    /// <summary>Up to an hour. A spell of control that lasts this long starts the count afresh.</summary>
    private const double LongestPatience = 3600;

    private readonly LiveScenario _scenario;
    private readonly LiveStream _stream;
    private readonly Recorder _recorder;
    private readonly Calibrator _calibrator;
    private readonly CancellationToken _cancellation;
    private NoiseRecording? _noise;
    private Forecast? _forecast;
    private double? _controlFrom;
    private int _latencyChecks;
    private ControllerStatus _guards;

    /// <summary>Whether the link's controller last ran on the paths that are now in use.</summary>
    private bool _isControllerCurrent;

    private LiveSession(LiveStream stream, CancellationToken cancellation, CancellationToken abandonment)
    {
        _scenario = stream.Scenario;
        _stream = stream;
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
    public static SessionRecord Run(
        LiveScenario scenario,
        IAudioLink link,
        ISessionView view,
        CancellationToken cancellation
    )
    {
        // A fit of the paths outlasts a stop, since what was measured is saved. Other sums end with the session.
        using var ended = CancellationTokenSource.CreateLinkedTokenSource(cancellation);
        using var abandoned = new CancellationTokenSource();
        try
        {
            return new LiveSession(new(scenario, link, view, cancellation), ended.Token, abandoned.Token).Run();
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
            _scenario.Warnings.ToList().ForEach(Journal.Warn);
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
        _calibrator.Salvage();
        return new(_stream, failure)
        {
            Paths = _calibrator.Paths,
            PathErrorDb = _calibrator.ErrorDb,
            TestLevel = _recorder.Level,
            Noise = _noise,
            Forecast = _forecast,
            Learnt = _isControllerCurrent ? learnt : null,
            ControlFrom = _controlFrom,
            LatencyChecks = _latencyChecks,
            Guards = _guards,
        };
    }

    /// <summary>Finds the paths and the limit, and gives the saved state if that still holds.</summary>
    private byte[]? Prepare()
    {
        _recorder.CheckLevels();
        _recorder.FindLevel();
        SavedStart? saved = _scenario.Saved;
        Verdict verdict = saved is null ? Verdict.Changed : _calibrator.Check(new(saved.Secondary, saved.Feedback));
        if (saved?.State is not null && verdict != Verdict.Unchanged)
        {
            Journal.Say("The saved state was for the old paths, so the controller starts afresh.");
        }

        if (verdict == Verdict.Changed)
        {
            _calibrator.StartMeasuring();
        }

        Journal.Say("Listening to the noise.");
        NoiseRecording noise = _recorder.Listen(verdict == Verdict.Changed ? ListeningSeconds : ShortListeningSeconds);
        _noise = noise;
        _stream.Stage = Stage.Designing;
        if (verdict == Verdict.Changed)
        {
            _calibrator.FinishMeasuring();
        }

        _stream.Stage = Stage.Designing;
        RigPaths paths = _calibrator.Paths!;
        _forecast = _stream.Await(Background.Run(() => Forecast.Of(_scenario, noise, paths, _cancellation)));
        _forecast.Tell(Journal);
        if (_scenario.HasLimit)
        {
            Tuning tuning = _forecast.Tuning;
            string unit = _scenario.Scene.Rig.PowerUnit;
            Journal.Say(
                Invariant($"The limit is {tuning.Watts:0.000e+0} ({unit}) for this noise, or c = {tuning.Limit:G4}.")
            );
        }

        bool hasMoved =
            _stream.Status.BufferFrames != _recorder.BufferFrames && CheckLatency("The buffers have a new size");
        return verdict == Verdict.Unchanged && !hasMoved ? saved!.State : null;
    }

    private void Control(byte[]? state)
    {
        double patience = 0;
        while (true)
        {
            double start = _stream.Seconds;
            string trouble = ControlUntilTrouble(state, patience);
            state = null;
            _stream.Switches.Stop();
            patience = _stream.Seconds - start > LongestPatience ? 0 : patience;
            patience = CheckLatency(trouble) ? 0 : Math.Clamp(2 * patience, FirstPatience, LongestPatience);
        }
    }

    private string ControlUntilTrouble(byte[]? state, double patience)
    {
        Start(state);
        _stream.Stage = Stage.Controlling;
        _stream.Skip(UnheardSeconds);
        _stream.Switches.Release();
        _controlFrom ??= _stream.Seconds;
        Journal.Say(_stream.Switches.IsAudible ? "Control fades in." : "Control is ready.");

        var watch = new TroubleWatch(
            _stream,
            _recorder.BufferFrames,
            patience,
            _calibrator.Paths?.Feedback is not null
        );
        string? trouble = null;
        while (trouble is null)
        {
            ControllerStatus before = _stream.Status.Controller;
            _stream.Read();
            Count(before, _stream.Status.Controller);
            trouble = watch.Check();
        }

        return trouble;
    }

    private void Start(byte[]? saved)
    {
        RigPaths paths = _calibrator.Paths!;
        Forecast forecast = _forecast!;
        if (saved is null || !TryResume(paths, saved))
        {
            _stream.Stage = Stage.Designing;
            double limit = _scenario.HasLimit ? forecast.Tuning.Limit * _stream.Switches.LimitFactor : 0;
            byte[] designed = _stream.Await(
                Background.Run(() => DesignedStart.State(_scenario, forecast, paths, limit, _cancellation))
            );
            _stream.Link.Start(paths.Secondary, paths.Feedback, designed);
        }

        _isControllerCurrent = true;
        _stream.Switches.Started(forecast.Tuning.Limit);
    }

    private bool TryResume(RigPaths paths, byte[] saved)
    {
        try
        {
            _stream.Link.Start(paths.Secondary, paths.Feedback, saved);
            Journal.Say("The controller goes on from its saved state.");
            return true;
        }
        catch (InvalidDataException refusal)
        {
            object file = _scenario.Root.Section("live").Required("state").Value;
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

    /// <summary>Checks the paths and takes up any change, and says whether there was one.</summary>
    private bool CheckLatency(string trouble)
    {
        Journal.Say($"{trouble}, so the latency is checked.");
        _latencyChecks++;
        Verdict verdict = _calibrator.Check();
        _isControllerCurrent &= verdict == Verdict.Unchanged;
        if (verdict == Verdict.Changed)
        {
            _recorder.FindLevel();
            _calibrator.StartMeasuring();
            _calibrator.FinishMeasuring();
        }

        return verdict != Verdict.Unchanged;
    }
}

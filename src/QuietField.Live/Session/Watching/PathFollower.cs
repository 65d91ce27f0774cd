using QuietField.Numerics;
using static System.FormattableString;

namespace QuietField.Live;

/// <summary>
/// Keeps the measured paths up to date. The controller corrects its own model of the secondary path for a gain, a
/// latency or a drifting clock. Those lie in the feedback path too, so this finds them in that model, and hands the
/// controller the feedback path that goes with it.
/// </summary>
internal sealed class PathFollower
{
    /// <summary>In this time, a drift of 100 ppm turns 500 Hz by under 5°.</summary>
    private const double LookSeconds = 0.25;

    /// <summary>A smaller change of gain, or of delay in samples, leaves an error under −40 dB.</summary>
    private const double LeastChange = 0.01;

    /// <summary>A correction is worth a word from a sample of delay, or from 2 dB of gain.</summary>
    private const double NotableDelay = 1;
    private const double NotableGain = 0.25;

    /// <summary>A clock is said to drift once the controller has followed it for 10 s on end.</summary>
    private const int DriftingLooks = 40;

    /// <summary>
    /// A controller's paths to its places are fixed, and turn 500 Hz by 23° at this many samples of 4 kHz.
    /// </summary>
    private const double StaleDelay = 0.5;

    /// <summary>
    /// The fastest slide that is followed, in samples for each sample. A faster one is a source that moved.
    /// </summary>
    private const double FastestSlide = 3e-4;

    /// <summary>
    /// The controller has long caught up with a slide after this time. What it has not, was the noise's.
    /// </summary>
    private const double SlideSeconds = 60;

    private readonly LiveStream _stream;
    private readonly PathAlignment _alignment;
    private LoopChange _told;
    private LoopChange _atStart;
    private double _nextLook;
    private int _corrections;
    private int _driftingLooks;

    /// <summary>The samples by which the latency is ahead of the controller's model.</summary>
    private double _slide;

    /// <summary>When the latency was last measured, what it was, and what the model's was.</summary>
    private (double Seconds, double Heard, double Model)? _latest;
    private double _nextMeasuring;

    /// <summary>Starts from paths as they were measured or saved, and a change that is known already.</summary>
    public PathFollower(LiveStream stream, RigPaths measured, NoiseSpectrum noise, LoopChange? change = null)
    {
        _stream = stream;
        _alignment = new(measured.Secondary, noise);
        Measured = measured;
        HoldsAt = stream.Now;
        Change = change ?? LoopChange.None(measured.Secondary.Inputs);
        _told = Change;
        _atStart = Change;
        Paths = measured.Changed(Change);
        stream.Meter.Use(Paths);
    }

    /// <summary>Each change starts from these, as it loses a little.</summary>
    public RigPaths Measured { get; }

    public LoopChange Change { get; private set; }

    /// <summary>As they are now.</summary>
    public RigPaths Paths { get; private set; }

    /// <summary>What the controller had at the latest look; null before the first.</summary>
    public ControllerView? View { get; private set; }

    /// <summary>Whether the paths to the places have changed so much that the controller must be built again.</summary>
    public bool HasLeftPlaces => Measured.Places is not null && Differs(Change, _atStart, StaleDelay, NotableGain);

    /// <summary>The sample of the stream for which the paths hold, if they drift.</summary>
    public long HoldsAt { get; set; }

    /// <summary>The follower for a new start of control, after some change from the measured paths.</summary>
    public PathFollower After(LoopChange jump, NoiseSpectrum noise)
    {
        if (jump.Delay != Change.Delay)
        {
            _stream.Findings.Latency(jump.Delay - Change.Delay);
        }

        return new(_stream, Measured, noise, jump);
    }

    /// <summary>Before control starts: adds what the clocks have drifted meanwhile.</summary>
    public void CatchUp()
    {
        Change = Change with { Delay = Change.Delay + (Measured.Drift * (_stream.Now - HoldsAt)) };
        _atStart = Change;
        Paths = Measured.Changed(Change);
        HoldsAt = _stream.Now;
    }

    /// <summary>After each block of control.</summary>
    public void Follow(LoopDelay? latency)
    {
        int corrections = _stream.Status.Controller.Corrections;
        bool isSudden = corrections > _corrections;
        _corrections = corrections;
        if ((!isSudden && _stream.Seconds < _nextLook) || _stream.Link.Peek() is not { } view)
        {
            return;
        }

        _nextLook = _stream.Seconds + LookSeconds;
        View = view;
        HoldsAt = _stream.Now;
        if (_alignment.To(view.SecondaryPath) is { } model)
        {
            FollowSlide(latency, model, isSudden);
            Take(model with { Delay = model.Delay + _slide });
        }

        _stream.Meter.Use(Paths with { Secondary = view.SecondaryPath });
        Tell(view, isSudden);
    }

    private static bool Differs(LoopChange a, LoopChange b, double delay, double gain) =>
        Math.Abs(a.Delay - b.Delay) > delay
        || a.Gains.Zip(b.Gains).Any(pair => Math.Abs(pair.First - pair.Second) > gain * Math.Abs(pair.Second));

    /// <summary>
    /// The controller first takes a drift for a change of the primary path, which does as well for cancelling. A stale
    /// feedback path would howl meanwhile, so where there is one, the drift is measured here too.
    /// </summary>
    private void FollowSlide(LoopDelay? latency, LoopChange model, bool isSudden)
    {
        double now = _stream.Seconds;
        if (isSudden)
        {
            _slide = 0;
            _latest = null;
            _nextMeasuring = now + LoopDelay.WindowSeconds;
        }

        if (Measured.Feedback is null || now < _nextMeasuring)
        {
            return;
        }

        _nextMeasuring = now + (2 * LookSeconds);
        if (latency?.Measure(model.Gains, whereFailing: false) is not double heard)
        {
            return;
        }

        if (_latest is var (then, heardThen, modelThen))
        {
            bool isSlide = Math.Abs(heard - heardThen) < FastestSlide * _stream.Scenario.Samples(now - then);
            _slide += isSlide ? heard - heardThen - (model.Delay - modelThen) : 0;
            _slide *= Math.Exp((then - now) / SlideSeconds);
        }

        _latest = (now, heard, model.Delay);
    }

    private void Take(LoopChange change)
    {
        if (Differs(change, Change, LeastChange, LeastChange))
        {
            Change = change;
            Paths = Measured.Changed(change);
            if (Paths.Feedback is { } feedback)
            {
                _stream.Link.SetFeedback(feedback);
            }
        }
    }

    private void Tell(ControllerView view, bool isSudden)
    {
        _driftingLooks = view.ClockDrift == 0 ? 0 : _driftingLooks + 1;
        if (_driftingLooks >= DriftingLooks)
        {
            _stream.Findings.Drift(view.ClockDrift);
        }

        if (isSudden && Math.Abs(Change.Delay - _told.Delay) > NotableDelay)
        {
            _stream.Findings.Latency(Change.Delay - _told.Delay);
        }

        if (isSudden && Differs(Change, _told, double.PositiveInfinity, NotableGain))
        {
            static string Gain(double gain) =>
                Invariant($"{Decibels.Ratio(gain * gain, 1):+0;-0;0} dB{(gain < 0 ? " and reversed" : "")}");
            string gains = string.Join(", ", Change.Gains.Select(Gain));
            _stream.Journal.Say($"Against their measurement, the loudspeakers are now at {gains}.");
        }

        _told = Change;
    }
}

using QuietField.Broadband;
using QuietField.Broadband.Playback;
using QuietField.Signals;

namespace QuietField.Live;

/// <summary>
/// What the loudspeakers play, at the controller's rate: a test signal, the controller, or silence, and the fades
/// between them. One thread gives the orders, and the audio thread calls <see cref="Drive"/> and <see cref="Hold"/>.
/// </summary>
internal sealed class DriveSource
{
    private const double AudibleFadeSeconds = 0.5;

    /// <summary>A cycle of 20 Hz, which is long enough not to click.</summary>
    private const double StopFadeSeconds = 0.05;

    /// <summary>An xrun's gap in the output comes back through the buffers within this time.</summary>
    private const double ReturnSeconds = 0.1;

    private readonly StreamingController _controller;
    private readonly Fault _fault;
    private readonly OutputStage _signalLimiter;

    /// <summary>Null if no microphone is a reference. A loop's supervisor keeps it from playing a bang.</summary>
    private readonly BangGuard? _bangs;

    /// <summary>The controller takes the feedback out of its references, so it gets a copy.</summary>
    private readonly SampleBlock _heard;

    /// <summary>
    /// With a loop it takes the anti-noise out of the microphones too, and still needs them as they were.
    /// </summary>
    private readonly SampleBlock _errors;

    // The orders. The audio thread clears the first two, when a stop is complete.
    private volatile bool _isRunning;
    private volatile bool _isStopping;
    private volatile bool _isAudible;
    private volatile bool _isFrozen;
    private volatile bool _isSuspended;

    private double _audibleGain;
    private double _stopGain = 1;
    private double _signalGain = 1;
    private int _held;

    public DriveSource(IHostedController hosted, double driveLimit, Fault fault)
    {
        StreamingController controller = hosted.Controller;
        _controller = controller;
        _fault = fault;
        _signalLimiter = new(driveLimit, controller.SampleRate, RateConverter.MostFrames);
        _heard = new(controller.References + controller.Microphones, RateConverter.MostFrames);
        _errors = new(controller.Microphones, RateConverter.MostFrames);
        if (controller.Feedback is not null || !controller.HasLoop)
        {
            _bangs = new(controller.References, controller.Microphones, controller.SampleRate);
            controller.CleanReferences = _bangs.Clean;
        }

        Feedback = new(controller.Feedback);
        Signal = new(controller.Loudspeakers, controller.SampleRate);
        HoldSamples = hosted.FrameSamples + (int)(ReturnSeconds * controller.SampleRate);
    }

    public SignalQueue Signal { get; }

    public FeedbackHandover Feedback { get; }

    /// <summary>For how long a break in the stream stays in the frames that are learnt from.</summary>
    public int HoldSamples { get; }

    /// <summary>Until this is false after <see cref="BeginStop"/>, the audio thread may use the controller.</summary>
    public bool IsStopping => _isStopping;

    public bool IsAudible
    {
        get => _isAudible;
        set => _isAudible = value;
    }

    public bool IsFrozen
    {
        get => _isFrozen;
        set => _isFrozen = value;
    }

    /// <summary>Whether everything is faded out, and the filter held. Any thread may set it.</summary>
    public bool IsSuspended
    {
        get => _isSuspended;
        set => _isSuspended = value;
    }

    /// <summary>For the audio thread: the share of the controller's output that is played.</summary>
    public double Gain => _audibleGain * _stopGain;

    /// <summary>For the audio thread, as of the controller's last call.</summary>
    public ControllerStatus Status { get; private set; }

    /// <summary>Fades out whatever plays, and then drops the signal and stops the controller.</summary>
    public void BeginStop() => _isStopping = true;

    /// <summary>After a stop: hands the controller to the audio thread, unheard.</summary>
    public void Run()
    {
        _isAudible = false;
        _isRunning = true;
    }

    /// <summary>Holds adaptation until the present sample has left the frames.</summary>
    public void Hold() => _held = HoldSamples;

    /// <summary>Gives finite drives for the references and microphones.</summary>
    public void Drive(SampleBlock inputs, SampleBlock drives)
    {
        bool isStopping = _isStopping;
        if (_stopGain == 0)
        {
            Samples.Clear(drives);
        }
        else if (_isRunning)
        {
            Control(inputs, drives);
            Samples.Screen(drives);
        }
        else
        {
            Signal.Take(drives);
            Samples.Screen(drives);
            _signalLimiter.Apply(drives, 0);
            Fade(drives, ref _signalGain, isIn: !_isSuspended);
        }

        _held = Math.Max(0, _held - drives.Count);
        if (isStopping || _fault.Message is not null)
        {
            Fade(drives, ref _stopGain, isIn: false);
        }

        if (isStopping && _stopGain == 0)
        {
            Signal.Drop();
            _audibleGain = 0;
            _stopGain = _fault.Message is null ? 1 : 0;
            _isRunning = false;
            _isStopping = false;
        }
    }

    private void Control(SampleBlock inputs, SampleBlock drives)
    {
        double step = drives.Count / (AudibleFadeSeconds * _controller.SampleRate);
        _audibleGain = Math.Clamp(_audibleGain + (_isAudible && !_isSuspended ? step : -step), 0, 1);
        _controller.Frozen = _isFrozen || _isSuspended || _held > 0;
        _controller.Gain = _audibleGain;
        _bangs?.IsPlaying = _audibleGain > 0;
        Feedback.Take();
        inputs.CopyTo(_heard);
        inputs.Rows(_controller.References, _controller.Microphones).CopyTo(_errors);
        for (int done = 0, count; done < drives.Count; done += count)
        {
            count = Math.Min(drives.Count - done, _controller.MaxLead);
            SampleBlock references = _heard.Slice(done, count).Rows(0, _controller.Inputs);
            SampleBlock microphones = _errors.Slice(done, count);
            _bangs?.Hear(microphones);
            _controller.RespondTo(references, drives.Slice(done, count));
            _controller.AdaptTo(microphones);
        }

        Status = _controller.Status;
    }

    private void Fade(SampleBlock drives, ref double gain, bool isIn)
    {
        double step = (isIn ? 1 : -1) / (StopFadeSeconds * _controller.SampleRate);
        for (int sample = 0; sample < drives.Count; sample++)
        {
            gain = Math.Clamp(gain + step, 0, 1);
            for (int channel = 0; channel < drives.Channels; channel++)
            {
                drives.At(channel, sample) *= gain;
            }
        }
    }
}

using QuietField.Broadband;
using QuietField.Signals;

namespace QuietField.Live;

/// <summary>
/// What the audio process needs of a controller beyond its stream, which differs between the two kinds.
/// </summary>
internal interface IHostedController : IDisposable
{
    StreamingController Controller { get; }

    /// <summary>For how many samples a moment stays in what it learns from.</summary>
    int FrameSamples { get; }

    /// <summary>The filter that is playing; null for tones and orders.</summary>
    Responses? Filter { get; }

    /// <summary>The model of the secondary path; null for tones.</summary>
    Responses? SecondaryPath { get; }

    double ClockDrift { get; }

    /// <summary>For the worker. It says whether there was anything to learn from.</summary>
    bool Learn();

    /// <summary>Takes the scenario's C.</summary>
    void SetLimit(double limit);

    /// <summary>Resets it, on some paths.</summary>
    void SetPaths(Responses secondary, Responses? feedback, double drift);

    void SaveState(Stream stream);

    void RestoreState(Stream stream);
}

/// <summary>The FIR controller, which learns on the worker, or that of orders, which has little to learn.</summary>
internal sealed class HostedFir(StreamingRig rig, BroadbandSettings settings) : IHostedController
{
    private readonly BroadbandController _controller = new(
        rig,
        settings with
        {
            LearnsOnWorker = settings.Orders is null,
        }
    );

    public StreamingController Controller => _controller;

    public int FrameSamples => (int)_controller.FilterEngine.Shape.First(size => size.Name == "frame_size").Value;

    public Responses? Filter => settings.Orders is not null ? null : _controller.FilterEngine.Filter;

    public Responses SecondaryPath => _controller.FilterEngine.SecondaryPath;

    public double ClockDrift => _controller.GetTrace().ClockDrift;

    public bool Learn() => settings.Orders is null && _controller.Learn();

    public void SetLimit(double limit) => _controller.Limit = limit;

    public void SetPaths(Responses secondary, Responses? feedback, double drift) =>
        _controller.SetPaths(secondary, feedback, drift);

    public void SaveState(Stream stream) => _controller.SaveState(stream);

    public void RestoreState(Stream stream) => _controller.RestoreState(stream);

    public void Dispose() => _controller.Dispose();
}

/// <summary>
/// The controller of tones, which learns in the callback, and keeps the secondary path that it is built on.
/// </summary>
internal sealed class HostedTones(StreamingRig rig, TonePlan plan, double driveLimit) : IHostedController
{
    /// <summary>The scenario's C is for the references' mean square, and that of tones for their peaks.</summary>
    private const double PeakPower = 2;

    private readonly ToneController _controller = new(
        rig,
        plan.Tones,
        plan.Settings with
        {
            DriveLimit = driveLimit,
        },
        new()
        {
            Weighting = plan.Weighting,
            LimitWindow = plan.LimitWindow,
            Limit = plan.Limit / PeakPower,
        }
    );

    public StreamingController Controller => _controller;

    public int FrameSamples => _controller.ToneEngine.Bank.Frame;

    public Responses? Filter => null;

    public Responses? SecondaryPath => null;

    public double ClockDrift => 0;

    public bool Learn() => false;

    public void SetLimit(double limit) => _controller.Limit = limit / PeakPower;

    public void SetPaths(Responses secondary, Responses? feedback, double drift)
    {
        if (feedback is not null)
        {
            _controller.Feedback!.Replace(feedback);
        }

        _controller.Reset();
    }

    public void SaveState(Stream stream) => _controller.SaveState(stream);

    public void RestoreState(Stream stream) => _controller.RestoreState(stream);

    public void Dispose() => _controller.Dispose();
}

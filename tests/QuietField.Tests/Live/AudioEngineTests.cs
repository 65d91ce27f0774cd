using QuietField.Broadband;
using QuietField.IO;
using QuietField.Live;
using QuietField.Signals;
using QuietField.Simulation;

namespace QuietField.Tests.Live;

/// <summary>The callback in a loop with a rig's, with no server between them.</summary>
public sealed class AudioEngineTests : IDisposable
{
    private const int FrameRate = 48_000;
    private const int Buffer = 96;
    private const double Limit = 0.5;

    private readonly Fault _fault = new();
    private readonly AudioEngine _engine;
    private readonly RigLoop _rig;
    private readonly PortBuffers _live = PortBuffers.Allocate(2, 2, Buffer);
    private readonly PortBuffers _room = PortBuffers.Allocate(2, 2, Buffer);

    /// <summary>The references, the microphone and the drives, as the blocks gave them.</summary>
    private readonly List<double[]> _blocks = [];
    private ServerState _server = new(0, IsFreewheeling: true);
    private LinkStatus _status;
    private Action? _tamper;
    private bool _reads = true;

    public AudioEngineTests()
    {
        LinkPlan plan = LinkRig.Plan(Limit);
        _engine = new(plan.Rig, plan.Settings, FrameRate, Buffer, _fault);
        var scenario = Scenario.Parse(LinkRig.Scenario, "rig", ["controllers=[{method='nlms'}]"]);
        _rig = new(new BroadbandCase(scenario.Scene), FrameRate);
    }

    public void Dispose() => _engine.Dispose();

    [Fact]
    public void ItControlsWithoutAllocatingAndBadSamplesDoNoLastingHarm()
    {
        Control();
        _tamper = () =>
        {
            _live.Input(0)[3] = float.NaN;
            _live.Input(1)[5] = float.PositiveInfinity;
            _live.Input(1)[6] = float.MaxValue;
            _tamper = null;
        };
        Assert.All(Run(2)[0], frame => Assert.InRange(frame, -Limit, Limit));
        Assert.InRange(_rig.Seconds.Last().ResidualDb!.Value, -99, -20);
        Assert.Equal((3, 0), (_status.Controller.NonFiniteInputs, _status.LimitedFrames));

        long before = Allocation.Baseline();
        for (int call = 0; call < FrameRate / Buffer; call++)
        {
            _engine.Loop.Process(_live, new(Xruns: call / 400, IsFreewheeling: false));
        }

        Assert.Equal(before, GC.GetAllocatedBytesForCurrentThread());
    }

    /// <summary>Noise of two values overshoots them between the samples, even after the headroom.</summary>
    [Theory]
    [InlineData(Limit)]
    [InlineData(1000)]
    public void TheLimitHoldsAtTheInterfaceByScalingAllLoudspeakersAlike(double level)
    {
        SampleBlock noise = LinkRig.Noise(LinkRig.Rate, level);
        Queue(noise.Count, n => [(float)noise[0][n], n == 100 ? float.NaN : (float)(noise[0][n] / 4)]);
        double[][] frames = Run(1);
        Assert.InRange(frames[0].Max(Math.Abs), 0.999 * Limit, Limit);
        Assert.InRange(frames[0].Zip(frames[1], (a, b) => Math.Abs(a - (4 * b))).Skip(FrameRate / 10).Max(), 0, 1e-6);
        Assert.Equal(AudioEngine.Headroom * Limit, Recorded(2).Max(Math.Abs), 1e-6);
    }

    [Fact]
    public void AStopFadesOutAndDropsTheRestOfTheSignal()
    {
        Queue(LinkRig.Rate, _ => [0.3f, 0.3f]);
        Run(0.1);
        _engine.Source.BeginStop();
        double[] frames = Run(0.1)[0];
        Assert.Equal(0.3, frames[0], 0.01);
        IEnumerable<double> steps = frames.Zip(frames.Skip(FrameRate / LinkRig.Rate), (a, b) => Math.Abs(a - b));
        Assert.InRange(steps.Max(), 0, 0.3 / 150);
        Assert.Equal(0, frames[^1], 1e-12);
        Assert.Equal((false, LinkRig.Rate), (_engine.Source.IsStopping, _engine.Source.Signal.Taken));
        Assert.Null(_engine.Save());
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void AnXrunOrAnotherBufferSizeHoldsAdaptationForAFrame(bool isXrun)
    {
        Control();
        _server = _server with { Xruns = isXrun ? 1 : 0 };
        _live.Frames = isXrun ? Buffer : Buffer / 2;
        _room.Frames = _live.Frames;
        double hold = (double)_engine.Source.HoldSamples / LinkRig.Rate;

        // A filter that was on its way is still taken.
        Run(0.08);
        double[] before = _engine.Save()!.Filter!.Values;
        Run(hold - 0.1);
        Assert.Equal(before, _engine.Save()!.Filter!.Values);
        Run(2);
        Assert.NotEqual(before, _engine.Save()!.Filter!.Values);
        Assert.Equal(1, _status.Xruns);
    }

    [Fact]
    public void IfLearningFailsItFallsSilentForGoodAndKeepsItsFilter()
    {
        Control();
        using var failing = new LearningWorker(() => throw new ArithmeticException("lost"), _fault);
        failing.Start();
        Assert.True(SpinWait.SpinUntil(() => _fault.Message is not null, TimeSpan.FromMinutes(1)));
        Assert.EndsWith("ArithmeticException: lost", _fault.Message);
        Run(0.1);
        _engine.Source.BeginStop();
        Run(0.1);
        Queue(100, _ => [0.3f, 0.3f]);
        Assert.All(Run(0.1)[0], frame => Assert.Equal(0, frame));
        Assert.Contains(_engine.Save()!.Filter!.Values, tap => Math.Abs(tap) > 0.01);
    }

    [Fact]
    public void InRealTimeAReaderThatIsLateLosesSamplesAndIsTold()
    {
        _server = default;
        _reads = false;
        Run(10);
        _reads = true;
        Run(0.08);
        Assert.InRange(_status.LostSamples, LinkRig.Rate, 3 * LinkRig.Rate);
        Assert.Equal(10.08 * LinkRig.Rate, Recorded(0).Length + _status.LostSamples, 1.0);
    }

    [Fact]
    public void APlanThatCannotWorkIsRefused()
    {
        LinkPlan plan = LinkRig.Plan();
        string Refusal(BroadbandSettings settings, int buffer) =>
            Assert
                .Throws<ArgumentException>(() => new AudioEngine(plan.Rig, settings, FrameRate, buffer, _fault))
                .Message;
        Assert.Contains("needs a drive limit", Refusal(plan.Settings with { DriveLimit = null }, Buffer));
        Assert.Contains("shorter buffer", Refusal(plan.Settings, 1024));
    }

    /// <summary>Measures the paths, and converges.</summary>
    private void Control()
    {
        SampleBlock probe = LinkRig.Probe;
        Queue(probe.Count, n => [(float)probe[0][n], (float)probe[1][n]]);
        Run(probe.Count / LinkRig.Rate);
        double[][] drives = [Recorded(2), Recorded(3)];
        LinkRig.Path(Recorded(1), drives, _engine.Secondary.Taps).Values.CopyTo(_engine.Secondary.Values, 0);
        LinkRig.Path(Recorded(0), drives, _engine.Feedback!.Taps).Values.CopyTo(_engine.Feedback.Values, 0);
        _engine.Start(null);
        _engine.Source.IsAudible = true;
        Run(5);
    }

    private double[] Recorded(int channel) =>
        [.. _blocks.SelectMany(values => SampleBlock.Over(values, 4)[channel].ToArray())];

    private void Queue(int samples, Func<int, float[]> sample)
    {
        for (int n = 0; n < samples; n++)
        {
            sample(n).CopyTo(_engine.Source.Signal.Place(n));
        }

        _engine.Source.Signal.Commit(samples);
    }

    /// <summary>Gives each loudspeaker's frames.</summary>
    private double[][] Run(double seconds)
    {
        List<float>[] frames =
        [
            [],
            [],
        ];
        while (frames[0].Count < Math.Round(seconds * FrameRate))
        {
            _rig.Process(_room, _server);
            _room.Output(0).CopyTo(_live.Input(0));
            _room.Output(1).CopyTo(_live.Input(1));
            _tamper?.Invoke();
            _engine.Loop.Process(_live, _server);
            for (int l = 0; l < 2; l++)
            {
                _live.Output(l).CopyTo(_room.Input(l));
                frames[l].AddRange(_live.Output(l));
            }

            for (BlockRing blocks = _engine.Loop.Blocks; _reads && blocks.Oldest is { } block; blocks.Release())
            {
                _blocks.Add([.. block.Values]);
                _status = block.Status;
            }
        }

        return [.. frames.Select(each => each.Select(frame => (double)frame).ToArray())];
    }
}

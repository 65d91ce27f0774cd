using System.Numerics.Tensors;
using QuietField.Broadband;
using QuietField.Broadband.Common;
using QuietField.Live;
using QuietField.Numerics;
using QuietField.Signals;
using QuietField.Simulation;

namespace QuietField.Tests.Live;

/// <summary>A link with a real controller on a simulated rig, which runs as fast as it is read.</summary>
internal sealed class FakeLink : IAudioLink
{
    private const int BlockSamples = 100;
    private const int Least = 4;
    private const double FadeSeconds = 0.5;

    private readonly LinkPlan _plan;
    private readonly SimulatedPlant _plant;
    private readonly BroadbandController _controller;
    private readonly List<(double Residual, double Noise)> _seconds = [];
    private readonly int _references;
    private readonly int _inputs;
    private readonly SampleBlock _block;
    private readonly SampleBlock _noise;
    private readonly SampleBlock _copy;
    private SampleBlock _signal = new(1, 0);
    private long _now;
    private bool _isRunning;
    private bool _isAudible;
    private bool _isFrozen;

    public FakeLink(LinkPlan plan, BroadbandCase rig)
    {
        _plan = plan;
        _plant = new(rig, rig.Rig.Initial, rig.Scene.Changes);
        double[,,] feedback = (double[,,])plan.Rig.FeedbackPath!.Clone();
        feedback[0, 0, Least] = 1;
        double[,,] secondary = (double[,,])plan.Rig.SecondaryPath.Clone();
        secondary[0, 0, Least] = 1;
        _controller = new(
            plan.Rig with
            {
                SecondaryPath = secondary,
                FeedbackPath = feedback,
            },
            plan.Settings,
            warmsUp: false
        );
        _references = plan.References.Length;
        _inputs = _references + plan.Microphones.Length;
        _block = new(_inputs + plan.Loudspeakers.Length, BlockSamples);
        _noise = new(plan.Microphones.Length, BlockSamples);
        _copy = new(_inputs, BlockSamples);
        Gains = [.. Enumerable.Repeat(1.0, _block.Channels)];
        IsConnected = [.. Enumerable.Repeat(true, _block.Channels)];
    }

    public double InterfaceRate => 48_000;

    public IReadOnlyList<string> Shortcomings => [];

    public double Seconds => _now / _plan.Rig.SampleRate;

    /// <summary>Runs before each block, and may change the rig.</summary>
    public Action<FakeLink> Script { get; init; } = _ => { };

    /// <summary>Of each reference, microphone and loudspeaker. Inputs clip at 1.</summary>
    public double[] Gains { get; }

    public bool[] IsConnected { get; }

    public int BufferFrames { get; set; } = 64;

    public bool IsFreewheeling { get; set; } = true;

    /// <summary>Whether the next block is an xrun, which fills the inputs with a loud click.</summary>
    public bool Tears { get; set; }

    /// <summary>Whether every block counts as an xrun, and holds adaptation, though no sample is lost.</summary>
    public bool IsAlwaysLate { get; set; }

    /// <summary>Whether the controller has gone with its process.</summary>
    public bool IsLost { get; set; }

    public int Xruns { get; private set; }

    public double PeakDrive { get; private set; }

    /// <summary>When a drive was last other than 0.</summary>
    public double LastSound { get; private set; }

    /// <summary>The state that each start was given.</summary>
    public List<byte[]?> Starts { get; } = [];

    public bool IsFinished { get; private set; }

    public BroadbandController Controller => _controller;

    /// <summary>The true residual between two whole seconds.</summary>
    public double ResidualDb(int from, int to) =>
        Decibels
            .Ratio(_seconds[from..to].Sum(each => each.Residual), _seconds[from..to].Sum(each => each.Noise))!
            .Value;

    public LinkBlock Read(CancellationToken cancellation)
    {
        Script(this);
        double step = BlockSamples / (FadeSeconds * _plan.Rig.SampleRate);
        _controller.Gain = Math.Clamp(_controller.Gain + (_isAudible ? step : -step), 0, 1);
        Xruns += Tears || IsAlwaysLate ? 1 : 0;
        _controller.Frozen = _isFrozen || Tears || IsAlwaysLate;
        for (int done = 0, count; done < BlockSamples; done += count)
        {
            count = (int)Math.Min(Math.Min(BlockSamples - done, _controller.MaxLead), _plant.Clearance);
            Advance(_block.Slice(done, count));
        }

        Tears = false;
        double[] peaks =
        [
            .. Enumerable
                .Range(0, _block.Channels)
                .Select(i => Math.Abs(TensorPrimitives.MaxMagnitude<double>(_block[i]))),
        ];
        PeakDrive = Math.Max(PeakDrive, peaks[_inputs..].Max());
        LastSound = peaks[_inputs..].Max() > 0 ? Seconds : LastSound;
        return new(
            _block,
            _references,
            _inputs,
            peaks,
            IsConnected,
            new()
            {
                BufferFrames = BufferFrames,
                Xruns = Xruns,
                Load = 0.1,
                IsFreewheeling = IsFreewheeling,
                Queued = _signal.Count,
                Gain = _controller.Gain,
                Controller = _controller.Status,
            }
        );
    }

    public void Play(SampleBlock drives)
    {
        Assert.Equal(0, _signal.Count);
        Assert.False(_isRunning);
        Assert.InRange(drives.Count / _plan.Rig.SampleRate, 0, 20);
        _signal = drives;
    }

    public void Stop()
    {
        _signal = _signal.Take(0);
        _isRunning = false;
        _isAudible = false;
        _controller.Gain = 0;
    }

    public void Start(RigPaths paths, byte[]? state)
    {
        var (secondary, feedback) = paths;
        Stop();
        Starts.Add(state);
        _controller.SetPaths(secondary, feedback ?? new(_references, secondary.Inputs, secondary.Taps));
        _isRunning = true;
        if (state is not null)
        {
            _controller.RestoreState(new MemoryStream(state));
        }
    }

    public void SetAudible(bool isAudible) => _isAudible = isAudible;

    public void SetFrozen(bool isFrozen) => _isFrozen = isFrozen;

    public void SetLimit(double limit) => _controller.Limit = limit;

    public void SetFeedback(Responses feedback) => _controller.Feedback!.Replace(feedback);

    public ControllerView? Peek()
    {
        IFilterEngine engine = _controller.FilterEngine;
        static Responses Copy(Responses paths) => paths.Resized(paths.Taps);
        return new(Copy(engine.Filter), Copy(engine.SecondaryPath), _controller.GetTrace().ClockDrift);
    }

    public Learnt? Finish()
    {
        IsFinished = true;
        using var state = new MemoryStream();
        _controller.SaveState(state);
        IFilterEngine engine = _controller.FilterEngine;
        return Starts.Count == 0 || IsLost ? null : new(engine.Filter, engine.SecondaryPath, state.ToArray());
    }

    public void Dispose() => IsFinished = true;

    private void Advance(SampleBlock piece)
    {
        int count = piece.Count;
        SampleBlock references = piece.Rows(0, _references);
        SampleBlock errors = piece.Rows(_references, _inputs - _references);
        SampleBlock drives = piece.Rows(_inputs, piece.Channels - _inputs);
        SampleBlock noise = _noise.Take(count);
        _plant.Sense(references, noise);
        Convert(references, 0);
        Drive(references, drives);

        var played = new SampleBlock(drives.Channels, count);
        drives.CopyTo(played);
        Convert(played, _inputs);
        _plant.Play(played, errors);
        errors.Add(noise);
        Score(errors.Energy(), noise.Energy());
        _plant.AddErrorNoise(errors);
        Convert(errors, _references);
        if (_isRunning)
        {
            _controller.AdaptTo(errors);
        }

        _now += count;
    }

    private void Drive(SampleBlock references, SampleBlock drives)
    {
        if (_isRunning)
        {
            SampleBlock heard = _copy.Take(drives.Count).Rows(0, _references);
            references.CopyTo(heard);
            _controller.RespondTo(heard, drives);
            return;
        }

        int count = Math.Min(drives.Count, _signal.Count);
        for (int l = 0; l < drives.Channels; l++)
        {
            drives[l].Clear();
        }

        if (count > 0)
        {
            _signal.Take(count).CopyTo(drives);
            _signal = _signal.Slice(count, _signal.Count - count);
        }
    }

    private void Convert(SampleBlock signals, int first)
    {
        for (int channel = 0; channel < signals.Channels; channel++)
        {
            double gain = IsConnected[first + channel] ? Gains[first + channel] : 0;
            foreach (ref double sample in signals[channel])
            {
                sample = Tears && first < _inputs ? 0.9 * Math.Sign(sample) : Math.Clamp(gain * sample, -1, 1);
            }
        }
    }

    private void Score(double residual, double noise)
    {
        if ((int)Seconds == _seconds.Count)
        {
            _seconds.Add((0, 0));
        }

        _seconds[^1] = (_seconds[^1].Residual + residual, _seconds[^1].Noise + noise);
    }
}

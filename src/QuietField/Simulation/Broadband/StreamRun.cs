using System.Numerics;
using QuietField.Broadband;
using QuietField.Broadband.Engine;
using QuietField.Numerics;
using QuietField.Signals;

namespace QuietField.Simulation;

/// <summary>The loop between one streaming controller and its plant, and the measures that are taken of it.</summary>
internal sealed class StreamRun
{
    /// <summary>Longer blocks would leave the cache, and save no more calls worth having.</summary>
    public const int LongestBlock = 256;

    private readonly BroadbandPlan _plan;
    private readonly IPlant _plant;
    private readonly StreamingController _controller;
    private readonly RadiationMeter _meter;
    private readonly SampleBlock _references;

    /// <summary>The errors as a controller with feedback had them, before its drives; otherwise null.</summary>
    private readonly SampleBlock? _sensed;
    private readonly SampleBlock _drives;
    private readonly SampleBlock _noise;
    private readonly SampleBlock _total;

    /// <summary>Sets up a run of a scene as it is written, with a limit that holds over some seconds.</summary>
    public StreamRun(BroadbandCase at, StreamingController controller, double window = 1)
        : this(
            at.Plan,
            new SimulatedPlant(at, at.Rig.Initial, at.Scene.Changes, controller.MaxLead),
            controller,
            at.Rig.Radiation,
            at.Rig.RadiationReach,
            window
        ) { }

    /// <summary>Sets up a run on any plant, whose true A and the reach of its kernel are given.</summary>
    public StreamRun(
        BroadbandPlan plan,
        IPlant plant,
        StreamingController controller,
        Func<double, Complex[,]> radiation,
        int radiationReach,
        double window = 1
    )
    {
        _plan = plan;
        _plant = plant;
        _controller = controller;
        _meter = new(radiation, radiationReach, controller.Loudspeakers, plan.SampleRate, LongestBlock);
        Tally = new(plan, _meter.Lag, LongestBlock, controller.Reach, window);
        Sound = new(new(plan, controller.Microphones, LongestBlock), new(plan, controller.Microphones, LongestBlock));
        _references = new(controller.Inputs, LongestBlock);
        _sensed = controller.HasLoop ? new(controller.Microphones, LongestBlock) : null;
        _drives = new(controller.Loudspeakers, LongestBlock);
        _noise = new(plant.Receivers, LongestBlock);
        _total = new(plant.Receivers, LongestBlock);
        Before = new double[plant.Receivers];
        After = new double[plant.Receivers];
    }

    public Tally Tally { get; }

    public Sound Sound { get; }

    /// <summary>Measures the listeners and the drives, if that is wanted.</summary>
    public SiteMeter? Site { get; init; }

    /// <summary>Measures the total radiated power, if that is wanted.</summary>
    public TotalPowerMeter? Total { get; init; }

    /// <summary>Measures engine orders, if that is wanted.</summary>
    public OrderMeter? Orders { get; init; }

    /// <summary>Follows the controller's model, if that is wanted.</summary>
    public TrustMeter? Trust { get; init; }

    /// <summary>The controller's taps when the run's time was up.</summary>
    public Responses? Taps { get; private set; }

    /// <summary>Each receiver's energy over the scored window, without control.</summary>
    public double[] Before { get; }

    /// <summary>And with it.</summary>
    public double[] After { get; }

    private bool HasOrders => _controller is BroadbandController { Orders.Count: > 0 };

    /// <summary>Runs to the end, and on for as long as the meter needs to look ahead.</summary>
    /// <param name="advanced">Gets each block's length.</param>
    /// <param name="cancellation">Stops the run.</param>
    public void Run(Action<double> advanced, CancellationToken cancellation)
    {
        SpectralEngine? engine = (_controller as BroadbandController)?.FilterEngine as SpectralEngine;
        if (WorkerPool.Current is { } pool)
        {
            engine?.LearnWith(pool);
        }

        try
        {
            Loop(advanced, cancellation);
        }
        finally
        {
            engine?.FinishRound();
        }
    }

    private void Loop(Action<double> advanced, CancellationToken cancellation)
    {
        int longest = Math.Min(LongestBlock, _controller.MaxLead);
        long now = 0;
        while (!Tally.IsComplete)
        {
            cancellation.ThrowIfCancellationRequested();
            long stop = now < _plan.ScoredFrom ? _plan.ScoredFrom : _plan.Samples;
            long room = Math.Min(_plant.Clearance, now < stop ? stop - now : longest);
            int count = (int)Math.Min(longest - (now % longest), room);
            Advance(now, count);
            now += count;
            if (_controller is BroadbandController fir && now <= _plan.Samples)
            {
                Trust?.Observe(now, fir, _plant.SecondaryPath);
                Taps = now == _plan.Samples && !HasOrders ? Responses.From(fir.GetFilter(), "The filter") : null;
            }

            advanced(count);
        }
    }

    private void Advance(long now, int count)
    {
        bool isScored = now >= _plan.ScoredFrom && now < _plan.Samples;
        SampleBlock inputs = _references.Take(count);
        SampleBlock references = inputs;
        if (HasOrders)
        {
            _plant.Speed!.Fill(inputs[0], now);
            references = inputs.Rows(1, inputs.Channels - 1);
        }

        SampleBlock drives = _drives.Take(count);
        SampleBlock noise = _noise.Take(count);
        SampleBlock total = _total.Take(count);
        _plant.Sense(references, noise);
        if (_sensed is { } sensed)
        {
            references.Rows(references.Channels - sensed.Channels, sensed.Channels).CopyTo(sensed.Take(count));
        }

        _controller.RespondTo(inputs, drives);
        _plant.Play(drives, total);
        total.Add(noise);

        int microphones = _controller.Microphones;
        SampleBlock residual = total.Rows(0, microphones);
        Tally.Append(residual, noise.Rows(0, microphones), _plant.OtherSound, references);
        Site?.Append(noise, total, drives, Tally.Curve);
        Orders?.Append(noise.Rows(0, microphones), residual);
        Total?.Append(_plant.Sources, drives);
        Sound.Before.Append(noise.Rows(0, microphones));
        Sound.After.Append(residual);
        for (int i = 0; isScored && i < Before.Length; i++)
        {
            Before[i] += noise.Rows(i, 1).Energy();
            After[i] += total.Rows(i, 1).Energy();
        }

        _meter.Append(drives);
        for (ReadOnlySpan<double> readings = _meter.Read(); !readings.IsEmpty; readings = _meter.Read())
        {
            Tally.Settle(readings);
        }

        _plant.AddErrorNoise(residual);
        _controller.AdaptTo(_sensed?.Take(count) ?? residual);
    }
}

using QuietField.Broadband;
using QuietField.Numerics;
using QuietField.Signals;

namespace QuietField.Simulation;

/// <summary>The world around one streaming controller: sources, paths, sensors and measures, a block at a time.</summary>
internal sealed class StreamRun
{
    private const int LongestBlock = 256;
    private readonly BroadbandCase _case;
    private readonly BroadbandPlan _plan;
    private readonly StreamingController _controller;
    private readonly SourceSignal[] _signals;
    private readonly Convolver _primary;
    private readonly Convolver _secondary;
    private readonly Convolver _reference;
    private readonly FeedbackLoop? _feedback;
    private readonly GaussianStream[] _hiss;
    private readonly RadiationMeter _meter;
    private readonly SampleBlock _sources;
    private readonly SampleBlock _references;
    private readonly SampleBlock _drives;
    private readonly SampleBlock _noise;
    private readonly SampleBlock _total;
    private readonly (double Before, double After)[] _listeners;
    private IReadOnlyList<double> _amplitudes = [];
    private double[] _hissLevels = [];

    public StreamRun(BroadbandCase at, StreamingController controller, BroadbandPlan plan)
    {
        (_case, _controller, _plan, _signals) = (at, controller, plan, at.Signals());
        BroadbandPlant plant = at.Plant;
        (_primary, _secondary, _reference) = (new(plant.Primary), new(plant.Secondary), new(plant.Reference));
        _feedback = plant.Feedback is null ? null : new(plant.Feedback, LongestBlock);
        _hiss =
        [
            .. Enumerable
                .Range(0, controller.References + controller.Microphones)
                .Select(channel => new GaussianStream(Seeds.Mix((ulong)at.Scene.Seed, (ulong)(1000 + channel)))),
        ];
        _meter = new(plant, plan.SampleRate, LongestBlock);
        Tally = new(plan, _meter.Lag, LongestBlock, controller.Reach);
        Sound = new(
            new(plan, controller.Microphones, Tally.FinalStart, LongestBlock),
            new(plan, controller.Microphones, Tally.FinalStart, LongestBlock)
        );
        (_sources, _references, _drives) = (
            new(_signals.Length, LongestBlock),
            new(controller.References, LongestBlock),
            new(controller.Loudspeakers, LongestBlock)
        );
        (_noise, _total) = (new(plant.Primary.Outputs, LongestBlock), new(plant.Primary.Outputs, LongestBlock));
        _listeners = new (double, double)[at.Scene.Listeners.Count];
    }

    public Tally Tally { get; }

    public Sound Sound { get; }

    /// <summary>The controller's taps when the run's time was up.</summary>
    public Responses? Taps { get; private set; }

    public double?[] ListenerChangeDb => [.. _listeners.Select(sums => Decibels.Ratio(sums.After, sums.Before))];

    /// <summary>Runs to the end, and on for as long as the meter needs to look ahead.</summary>
    /// <param name="changes">The sources' changes.</param>
    /// <param name="limit">C, against which a tone controller's own allowance is expressed as a reference power.</param>
    /// <param name="advanced">Gets each block's length.</param>
    /// <param name="cancellation">Stops the run.</param>
    public void Run(
        IReadOnlyList<Change> changes,
        double limit,
        Action<double> advanced,
        CancellationToken cancellation
    )
    {
        SetAmplitudes(_case.Scene.InitialAmplitudes);
        int longest = Math.Min(Math.Min(LongestBlock, _controller.MaxLead), _feedback?.Lead ?? int.MaxValue),
            next = 0;
        long NextChange() =>
            next < changes.Count && changes[next].At < _plan.Seconds
                ? (long)Math.Round(changes[next].At * _plan.SampleRate)
                : long.MaxValue;
        for (long now = 0; !Tally.IsComplete; )
        {
            cancellation.ThrowIfCancellationRequested();
            while (NextChange() <= now)
            {
                SetAmplitudes(changes[next++].Amplitudes);
            }

            long stop = Math.Min(
                NextChange(),
                now < Tally.FinalStart ? Tally.FinalStart
                    : now < _plan.Samples ? _plan.Samples
                    : long.MaxValue
            );
            int count = (int)Math.Min(longest - (now % longest), stop - now);
            Advance(count, limit, inWindow: now >= Tally.FinalStart && now < _plan.Samples);
            now += count;
            Taps =
                now == _plan.Samples && _controller is BroadbandController fir
                    ? Responses.From(fir.GetFilter(), "The filter")
                    : Taps;
            advanced(count);
        }
    }

    private void SetAmplitudes(IReadOnlyList<double> amplitudes)
    {
        _amplitudes = amplitudes;
        _hissLevels =
        [
            .. _case
                .ReferencePowers(amplitudes)
                .Concat(_case.MicrophonePowers(amplitudes))
                .Select(power => _case.Scene.SensorNoise * Math.Sqrt(power)),
        ];
    }

    private void Advance(int count, double limit, bool inWindow)
    {
        SampleBlock sources = _sources.Take(count),
            references = _references.Take(count),
            drives = _drives.Take(count),
            noise = _noise.Take(count),
            total = _total.Take(count);
        for (int source = 0; source < _signals.Length; source++)
        {
            _signals[source].Next(sources[source], _amplitudes[source]);
        }

        _primary.Process(sources, noise);
        _reference.Process(sources, references);
        _feedback?.AddTo(references, 1);
        AddHiss(references, 0);
        _controller.RespondTo(references, drives);
        _feedback?.Feed(drives);
        _secondary.Process(drives, total);
        total.Add(noise);

        int microphones = _controller.Microphones;
        SampleBlock residual = total.Rows(0, microphones);
        Tally.Append(
            residual,
            noise.Rows(0, microphones),
            references,
            limit > 0 && _controller is ToneController tones ? tones.Allowed / limit : null
        );
        Sound.Before.Append(noise.Rows(0, microphones));
        Sound.After.Append(residual);
        for (int i = 0; inWindow && i < _listeners.Length; i++)
        {
            _listeners[i] = (
                _listeners[i].Before + noise.Rows(microphones + i, 1).Energy(),
                _listeners[i].After + total.Rows(microphones + i, 1).Energy()
            );
        }

        _meter.Append(drives);
        for (ReadOnlySpan<double> readings; !(readings = _meter.Read()).IsEmpty; )
        {
            Tally.Settle(readings);
        }

        AddHiss(residual, references.Channels);
        _controller.AdaptTo(residual);
    }

    private void AddHiss(SampleBlock signals, int firstSensor)
    {
        for (int channel = 0; channel < signals.Channels && _case.Scene.SnrDb is not null; channel++)
        {
            _hiss[firstSensor + channel].AddTo(signals[channel], _hissLevels[firstSensor + channel]);
        }
    }
}

using QuietField.Broadband;
using QuietField.Numerics;
using QuietField.Signals;

namespace QuietField.Tests.Support;

/// <summary>
/// Some seconds in a made-up room, in which something happens at <see cref="Event"/>. The plant and the meters are the
/// test's own, and the residual is the noise plus the loudspeakers' sound, without any other sound.
/// </summary>
internal sealed class Day
{
    public const int Rate = 4000;
    public const double Event = 6;
    private const int OpenBlock = 16;

    /// <summary>The limit at which a budget on these rigs leaves about a tenth of the noise.</summary>
    private const double Limit = 0.8;

    /// <summary>The first taps of each secondary path, which are 0, and which the amplifiers stand in for.</summary>
    private const int Latency = 8;

    private readonly string _rig;
    private readonly int _seed;
    private readonly Random _random;
    private readonly int _samples;
    private readonly Responses _mixing;

    /// <summary>A "desk" is dry, a "hall" rings for 150 ms, and a "pair" has two sources and two references.</summary>
    public Day(string rig, int seed = 1, double seconds = 16)
    {
        _rig = rig;
        _seed = seed;
        _random = new(seed);
        _samples = (int)(seconds * Rate);
        (int microphones, int loudspeakers, int sources, int length, Taps) = rig switch
        {
            "desk" => (2, 3, 1, 120, 128),
            "hall" => (2, 4, 1, 600, 256),
            _ => (3, 4, 2, 160, 128),
        };
        Secondary = _random.Reverberant(microphones, loudspeakers, length, Latency);
        Primary = _random.Reverberant(microphones, sources, length, 50);
        _mixing = Responses.Of(sources, sources, (r, s) => r == s ? [1] : [0, 0, 0, 0.4]);
        Sources = [.. Enumerable.Range(0, sources).Select(_ => Band(80, 800))];
    }

    public int Taps { get; }

    public Responses Secondary { get; }

    public Responses Primary { get; }

    /// <summary>Each has a mean square of about 1.</summary>
    public double[][] Sources { get; set; }

    /// <summary>The paths after the event, if they change.</summary>
    public (Responses? Secondary, Responses? Primary) Later { get; set; }

    /// <summary>Each amplifier's gain at some time after the event.</summary>
    public Func<int, double, double> Gain { get; set; } = (_, _) => 1;

    /// <summary>The amplifiers' added delay in samples, likewise.</summary>
    public Func<double, double> Delay { get; set; } = _ => 0;

    /// <summary>Sound at the microphones, in units of the noise there.</summary>
    public double[]? OtherSound { get; set; }

    /// <summary>What is added to every input after the event, in units of the noise there.</summary>
    public double Offset { get; set; }

    /// <summary>For orders: the signal that takes the references' place.</summary>
    public double[]? Tachometer { get; set; }

    /// <summary>What the latest controller played.</summary>
    public SampleBlock Drives { get; private set; }

    /// <summary>The same rig in another room, whose paths have nothing to do with these.</summary>
    public Day Elsewhere => new(_rig, _seed + 1, seconds: 1);

    public double[] Signal(Func<double, double> at) =>
        [.. Enumerable.Range(0, _samples).Select(n => at((double)n / Rate))];

    /// <summary>Noise through four high-passes and eight low-passes of the first order.</summary>
    public double[] Band(double low, double high)
    {
        var noise = new GaussianStream((ulong)_random.Next());
        double[] signal = Signal(_ => noise.Next());
        for (int stage = 0; stage < 12; stage++)
        {
            double taken = 1 - Math.Exp(-2 * Math.PI * (stage < 4 ? low : high) / Rate);
            double mean = 0;
            foreach (ref double sample in signal.AsSpan())
            {
                mean += taken * (sample - mean);
                sample = stage < 4 ? sample - mean : mean;
            }
        }

        return Unit(signal);
    }

    /// <summary>Harmonics of a frequency that changes with time.</summary>
    public double[] Orders(Func<double, double> hertz, int count)
    {
        double phase = 0;
        return Unit(
            Signal(time =>
            {
                phase += 2 * Math.PI * hertz(time) / Rate;
                return Enumerable.Range(1, count).Sum(order => Math.Sin((order * phase) + order) / order);
            })
        );
    }

    /// <summary>A buzz with a wandering pitch, in syllables, from the event on.</summary>
    public double[] Voice(double level)
    {
        double pitch = 110 + (70 * _random.NextDouble());
        double[] buzz = Orders(time => pitch * (1 + (0.1 * Math.Sin(5 * time)) + (0.05 * Math.Sin(13.7 * time))), 6);
        double[] syllables = Unit(Signal(time => Math.Max(0, Math.Sin(17 * time) + Math.Sin(6.1 * time))));
        return [.. buzz.Select((sample, n) => n < Event * Rate ? 0 : level * sample * syllables[n])];
    }

    /// <summary>A sound under an envelope, from the event on.</summary>
    public double[] Shaped(double[] sound, Func<double, double> envelope) =>
        [.. Signal(time => time < Event ? 0 : envelope(time)).Zip(sound, (a, b) => a * b)];

    /// <summary>Multiplies each source by a gain at each time since the event.</summary>
    public void Gate(Func<double, double> gain)
    {
        double[] gains = Signal(time => gain(time - Event));
        Sources = [.. Sources.Select(source => source.Zip(gains, (a, b) => a * b).ToArray())];
    }

    /// <summary>
    /// A method by its name; budget with "tracking"; or nlms with a "goal", a limit that never binds.
    /// </summary>
    public BroadbandController Controller(string kind, Mechanisms without = Mechanisms.None) =>
        Controller(Method.Nlms, settings => kind switch
            {
                "tracking" => settings with { Method = Method.Budget, TrackPaths = true, Without = without },
                "goal" => settings with { MaxReboundDb = 200, Without = without },
                _ => settings with { Method = Enum.Parse<Method>(kind, ignoreCase: true), Without = without },
            });

    public BroadbandController Controller(Method method, Func<BroadbandSettings, BroadbandSettings>? change = null) =>
        new(
            new(Rate, Secondary.ToArray(), Sources.Length),
            (change ?? (same => same))(new(method, Taps) { Limit = Limit, PenaltyWeight = 0.05 })
        );

    /// <summary>Plays the day. Sensors add noise 40 dB down.</summary>
    /// <param name="controller">What plays.</param>
    /// <param name="atEvent">What is done to it just before the event.</param>
    public Played Play(BroadbandController controller, Action<BroadbandController>? atEvent = null)
    {
        SampleBlock sources = SampleBlock.Over([.. Sources.SelectMany(source => source)], Sources.Length);
        SampleBlock references = Through(_mixing, sources);
        SampleBlock noise = Through(Primary, sources);
        int start = (int)(Event * Rate);
        double loudness = Math.Sqrt(noise.Take(start).Energy() / (start * noise.Channels));
        Through(Later.Primary ?? Primary, sources)
            .Slice(start, _samples - start)
            .CopyTo(noise.Slice(start, _samples - start));

        // With feedback, a block's errors must be there before its drives, so it is no longer than the latency.
        int block = controller.HasLoop ? Latency : OpenBlock;
        var inputs = new SampleBlock(controller.Inputs, block);
        Convolver[] rooms = [Room(Secondary), Room(Later.Secondary ?? Secondary)];
        var sensors = new GaussianStream(5);
        var drives = new SampleBlock(Secondary.Inputs, _samples);
        Drives = drives;
        var amplified = new SampleBlock(Secondary.Inputs, block);
        var heard = new SampleBlock(noise.Channels, block);
        var unaided = new SampleBlock(noise.Channels, block);
        var played = new Played(_samples / block, Rate / block);
        for (int now = 0; now < _samples; now += block)
        {
            bool isAfter = now >= start;
            (now == start ? atEvent : null)?.Invoke(controller);
            SampleBlock sensed = references.Slice(now, block);
            Add(sensed, (_, _) => (0.01 * sensors.Next()) + (isAfter ? Offset : 0));
            if (!controller.HasLoop)
            {
                controller.RespondTo(sensed, drives.Slice(now, block));
            }

            Amplify(drives, now, isAfter ? (double)(now - start) / Rate : null, amplified);
            if (Later.Secondary is not null)
            {
                rooms[isAfter ? 0 : 1].Process(amplified, heard);
            }

            rooms[isAfter && Later.Secondary is not null ? 1 : 0].Process(amplified, heard);
            heard.Add(noise.Slice(now, block));
            played.Record(
                now / block,
                noise.Slice(now, block).Energy(),
                heard.Energy(),
                controller.GetTrace().Activity
            );
            noise.Slice(now, block).CopyTo(unaided);
            unaided.Add(heard, -1);
            Add(heard, (m, n) =>
                loudness
                * (
                    (0.01 * sensors.Next())
                    + (isAfter ? Offset : 0)
                    + ((OtherSound?[Math.Max(0, now + n - (7 * m))] ?? 0) / (1 + m))
                )
            );
            unaided.Add(heard);
            played.RecordWhole(now / block, unaided.Energy(), heard.Energy());
            if (controller.HasLoop)
            {
                SampleBlock own = Tachometer is null ? sensed : SampleBlock.Over(Tachometer, 1).Slice(now, block);
                own.Rows(0, inputs.Channels - heard.Channels).CopyTo(inputs);
                heard.CopyTo(inputs.Rows(inputs.Channels - heard.Channels, heard.Channels));
                controller.RespondTo(inputs, drives.Slice(now, block));
            }

            controller.AdaptTo(heard);
        }

        return played;
    }

    private static Convolver Room(Responses paths) =>
        new(Responses.Of(paths.Outputs, paths.Inputs, (m, l) => paths[m, l][Latency..].ToArray()));

    private static double[] Unit(double[] signal)
    {
        double size = Math.Sqrt(signal.Average(sample => sample * sample));
        return [.. signal.Select(sample => sample / size)];
    }

    private static SampleBlock Through(Responses paths, SampleBlock inputs)
    {
        var outputs = new SampleBlock(paths.Outputs, inputs.Count);
        new Convolver(paths).Process(inputs, outputs);
        return outputs;
    }

    private static void Add(SampleBlock block, Func<int, int, double> sample)
    {
        for (int channel = 0; channel < block.Channels; channel++)
        {
            for (int n = 0; n < block.Count; n++)
            {
                block.At(channel, n) += sample(channel, n);
            }
        }
    }

    /// <summary>A delay between samples is by a windowed sinc, which takes <see cref="Latency"/> more.</summary>
    private void Amplify(SampleBlock drives, int now, double? sinceEvent, SampleBlock amplified)
    {
        double delay = sinceEvent is double time ? Delay(time) : 0;
        int whole = (int)delay;
        bool isWhole = delay == whole;
        double Weight(double x) => double.SinPi(x) / (Math.PI * x) * Math.Pow(double.CosPi(x / (2 * (Latency + 1))), 2);
        double[] weights = isWhole
            ? [1]
            : [.. Enumerable.Range(-Latency, (2 * Latency) + 2).Select(tap => Weight(tap - delay + whole))];
        int latest = now - whole - (isWhole ? Latency : 0);
        for (int l = 0; l < drives.Channels; l++)
        {
            double gain = sinceEvent is double since ? Gain(l, since) : 1;
            for (int n = 0; n < amplified.Count; n++)
            {
                double sum = 0;
                for (int tap = 0; tap < weights.Length && latest + n - tap >= 0; tap++)
                {
                    sum += weights[tap] * drives.At(l, latest + n - tap);
                }

                amplified.At(l, n) = gain * sum;
            }
        }
    }
}

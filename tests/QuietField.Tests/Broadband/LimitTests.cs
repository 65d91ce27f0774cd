using System.Numerics;
using QuietField.Acoustics;
using QuietField.Broadband;
using QuietField.IO;
using QuietField.Narrowband;
using QuietField.Numerics;
using QuietField.Signals;
using QuietField.Simulation;

namespace QuietField.Tests.Broadband;

/// <summary>The promise of docs/guarantee.md: no second radiates more than 1.15 times its limit.</summary>
public class LimitTests
{
    public const double Promise = 1.15;
    private const int Rate = 2000;

    public static TheoryData<int> Seeds => [.. Enumerable.Range(0, 36)];

    public static TheoryData<int> CeilingSeeds => [.. Enumerable.Range(100, 24)];

    [Theory]
    [MemberData(nameof(Seeds))]
    public void NoSecondPassesTheLimitWhateverTheNoiseDoes(int seed)
    {
        var (settings, source, radiation) = Jump(seed, (settings, _) => settings);
        double[] allowed = [.. source.Select(x => settings.Limit * x * x)];
        Assert.InRange(SlidingMeter.WorstSecond(radiation, allowed, Rate, settings.Taps), 0.3, Promise);
    }

    public static IEnumerable<object[]> LoopSeeds =>
        Enumerable.Range(300, 18).Select(seed => new object[] { LoopDays.Kinds[seed / 6 % 3], seed });

    /// <summary>
    /// An engine runs up and down under the jumping noise, and some models are too strong or too weak.
    /// </summary>
    [Theory]
    [MemberData(nameof(LoopSeeds))]
    public void WithFeedbackOrOrdersNoSecondPassesTheLimitInWatts(string kind, int seed)
    {
        var random = new Random(seed);
        var (rig, taps, positions, secondary, primary) = RandomRig(random, seed);
        double[] jumping = Jumping(random, 10 * Rate);
        double[] rpm = [.. jumping.Select((_, n) => 3000 + (1500 * Math.Sin((double)n / Rate)))];
        double turns = 0;
        double[] source = [.. jumping.Select((x, n) => x + double.SinPi(4 * (turns += rpm[n] / 60 / Rate)))];
        double watts = (positions is null ? 1 : 1e-4) * Math.Pow(10, -0.5 - (2 * random.NextDouble()));
        BroadbandSettings settings = LoopDays.Settings(kind, Math.Min(taps, 64)) with
        {
            Method = Method.Budget,
            Watch = seed % 2 == 0,
        };
        settings = seed % 4 < 2 ? settings with { Limit = watts } : settings with { CeilingWatts = watts };
        System.Numerics.Tensors.TensorPrimitives.Multiply<double>(
            secondary.Values,
            0.6 + random.NextDouble(),
            secondary.Values
        );

        using var controller = new BroadbandController(rig, settings);
        var (drives, _) = BlockLoop.Closed(
            controller,
            secondary,
            BlockLoop.Noise(primary, source),
            kind == "orders" ? rpm : source
        );
        double[] radiation = SlidingMeter.Radiation(drives, positions, Rate);
        Assert.InRange(SlidingMeter.WorstSecond(radiation, [.. source.Select(_ => watts)], Rate, 0), 0.3, Promise);
    }

    [Theory]
    [InlineData(200, 2.5)]
    [InlineData(201, 4)]
    [InlineData(202, 4)]
    [InlineData(203, 8)]
    public void ALongerWindowIsHeldInTheSameWay(int seed, double window)
    {
        var (settings, source, radiation) = Jump(seed, (settings, _) => settings with { LimitWindow = window });
        double[] allowed = [.. source.Select(x => settings.Limit * x * x)];
        double worst = SlidingMeter.WorstSecond(
            radiation,
            allowed,
            (int)(window * Rate),
            (int)(window * settings.Taps)
        );
        Assert.InRange(worst, 0.3, Promise);
    }

    [Fact]
    public void AWindowUnderASecondIsRefused() =>
        Assert.Contains(
            "from 1 to 60",
            Quietfield.Refusal("broadband", "controllers=[{method='budget',c=1,limit_window=0.5}]")
        );

    [Theory]
    [InlineData("broadband", "method='nlms',limit_window=2", "without a limit")]
    [InlineData("starter", "method='budget',c=1,limit_window=2", "in narrowband")]
    public void AWindowThatMeansNothingIsWarnedOf(string example, string controller, string cause) =>
        Assert.Contains(cause, Assert.Single(Quietfield.Example(example, $"controllers=[{{{controller}}}]").Warnings));

    [Fact]
    public void ARestoredStateBringsItsLimitUnlessTheControllerKeepsItsOwn()
    {
        var rig = new SmallRig();
        BroadbandController saved = rig.Controller(Method.Budget);
        rig.Run(saved, 2);
        saved.Frozen = true;
        using var stream = new MemoryStream();
        saved.SaveState(stream);
        BroadbandController Restored(bool keepSettings)
        {
            var tight = rig.Controller(Method.Budget, settings => settings with { Limit = SmallRig.Limit / 10 });
            tight.RestoreState(new MemoryStream(stream.ToArray()), keepSettings);
            return tight;
        }

        Assert.Equal((SmallRig.Limit, true), (Restored(false).Limit, Restored(false).Frozen));
        BroadbandController own = Restored(true);
        Assert.False(own.Frozen);
        rig.Run(own, 0.05);
        Assert.InRange(10 * rig.Run(own, 1).LimitRatio, 0.3, Promise);
    }

    [Fact]
    public void ABudgetWithOnlyACeilingHasItsOwnNameAndSharesStatesWithNlms()
    {
        BroadbandController Create(Method method) =>
            new SmallRig().Controller(method, settings => settings with { Limit = 0, CeilingWatts = 1 });
        BroadbandController budget = Create(Method.Budget);
        Assert.Contains("Budget", Assert.Throws<InvalidOperationException>(() => budget.Limit = 1).Message);
        BroadbandController nlms = Create(Method.Nlms);
        new SmallRig().Run(nlms, 1);
        using var stream = new MemoryStream();
        nlms.SaveState(stream);
        budget.RestoreState(new MemoryStream(stream.ToArray()));
        Assert.Equal(nlms.GetFilter(), budget.GetFilter());
    }

    /// <summary>
    /// The ceiling is a tenth of what the limit allows on average, so the loud stretches are far above it.
    /// </summary>
    [Theory]
    [MemberData(nameof(CeilingSeeds))]
    public void NoSecondPassesTheCeilingWithAnyMethod(int seed)
    {
        var (settings, source, radiation) = Jump(seed, (settings, source) =>
            settings with
            {
                Method = (Method)(seed % 4),
                CeilingWatts = 0.1 * settings.Limit * source.Average(x => x * x),
            }
        );
        double[] ceiling = [.. source.Select(_ => settings.CeilingWatts!.Value)];
        double[] allowed = [.. source.Select(x => settings.Limit * x * x)];
        Assert.InRange(SlidingMeter.WorstSecond(radiation, ceiling, Rate, 0), 0.3, Promise);
        Assert.InRange(
            seed % 4 < 2 ? 0 : SlidingMeter.WorstSecond(radiation, allowed, Rate, settings.Taps),
            0,
            Promise
        );
    }

    /// <summary>
    /// Up to four tones, from 0.6 to 200 Hz apart and up to 3% off, whose level jumps by up to ±40 dB.
    /// </summary>
    [Theory]
    [MemberData(nameof(CeilingSeeds))]
    public void NoSecondOfTonesPassesTheLimitOrTheCeiling(int seed)
    {
        var random = new Random(seed);
        var (rig, _, positions, secondary, primary) = RandomRig(random, seed);
        double gap = 0.6 * Math.Pow(200 / 0.6, random.NextDouble());
        double lowest = 40 + (100 * random.NextDouble());
        double speed = gap < 10 ? 1 : 0.97 + (0.06 * random.NextDouble());
        double[] tones = [.. Enumerable.Range(0, random.Next(2, 5)).Select(k => lowest + (k * gap))];
        double[] source = new double[30 * Rate];
        double decibels = 0;
        for (int n = 0, jumpAt = (int)((2 + (9 / gap)) * Rate); n < source.Length; n++)
        {
            if (n == jumpAt)
            {
                double jump = random.Next(2) == 0 ? 40 : 40 * random.NextDouble();
                decibels += decibels > 20 || (decibels > -20 && random.Next(2) == 0) ? -jump : jump;
                jumpAt += 1 + (int)(4 * Rate * Math.Pow(random.NextDouble(), 2));
            }

            source[n] =
                Math.Pow(10, decibels / 20) * tones.Sum(f => Math.Sin((2 * Math.PI * speed * f * n / Rate) + f));
        }

        double limit = (positions is null ? 0.1 : 1e-5) * Math.Pow(10, -random.NextDouble());
        double? ceiling = seed % 4 < 2 ? null : 10 * limit;
        var controller = new ToneController(
            rig,
            [.. tones.Select(tone => new Tone(tone) { Limit = limit })],
            new(seed % 2 == 0 ? Method.Budget : Method.Riemannian, 1) { CeilingWatts = ceiling }
        );
        double[] radiation = SlidingMeter.Radiation(
            BlockLoop.Drives(controller, secondary, primary, source),
            positions,
            Rate
        );

        // C is for a tone's peak, whose square is twice its mean square.
        double[] allowed = [.. source.Select(x => 2 * limit * x * x)];
        Assert.InRange(SlidingMeter.WorstSecond(radiation, allowed, Rate, Rate / 10), 0.3, Promise);
        Assert.InRange(
            SlidingMeter.WorstSecond(radiation, [.. source.Select(_ => ceiling ?? 1e30)], Rate, 0),
            0,
            Promise
        );
    }

    /// <summary>A is the identity, which has no positions, for every third seed.</summary>
    private static (StreamingRig Rig, int Taps, Point[]? Positions, Responses Secondary, Responses Primary) RandomRig(
        Random random,
        int seed
    )
    {
        int loudspeakers = random.Next(1, 7);
        int taps = 16 << random.Next(5);
        double size = 0.2 + (2 * random.NextDouble());
        Point Place(int _) => new(size * random.NextDouble(), size * random.NextDouble(), size * random.NextDouble());
        Point[]? positions = seed % 3 == 0 ? null : [.. Enumerable.Range(0, loudspeakers).Select(Place)];
        Responses secondary = random.Reverberant(2, loudspeakers, 200, 3);
        Responses primary = random.Reverberant(2, 1, 200, 20);
        var rig = new StreamingRig(Rate, secondary.ToArray(), 1)
        {
            Radiation = positions is null
                ? null
                : frequency =>
                    Space.FreeField3D().Radiation([.. positions.Select(point => new Radiator(point))], frequency),
        };
        return (rig, taps, positions, secondary, primary);
    }

    /// <summary>A random rig and controller on noise that jumps. Gives what each sample radiated.</summary>
    private static (BroadbandSettings Settings, double[] Source, double[] Radiation) Jump(
        int seed,
        Func<BroadbandSettings, double[], BroadbandSettings> change
    )
    {
        var random = new Random(seed);
        var (rig, taps, positions, secondary, primary) = RandomRig(random, seed);
        double limit = (positions is null ? 1 : 1e-4) * Math.Pow(10, -2 * random.NextDouble());
        var settings = new BroadbandSettings(seed % 2 == 0 ? Method.Budget : Method.Riemannian, taps)
        {
            Limit = limit,
            TrackPaths = seed % 4 == 2,
        };
        double[] source = Jumping(random, 14 * Rate);

        settings = change(settings, source);
        double[][] drives = BlockLoop.Drives(new BroadbandController(rig, settings), secondary, primary, source);
        return (settings, source, SlidingMeter.Radiation(drives, positions, Rate));
    }

    /// <summary>
    /// One reference hears noise of 400 to 900 Hz turn into a tone 17 dB louder, or low noise 40 dB louder.
    /// </summary>
    [SkippableTheory]
    [InlineData("frequency=150", 7.08)]
    [InlineData("band=[80,200]", 100)]
    public void ASuddenChangeOfSpectrumInTheOfficeStaysWithinTheLimit(string next, double amplitude)
    {
        using var scratch = new Scratch();
        string sum = scratch.Npy("sum.npy", [1, 2, 3], [1, 0, 0, 1, 0, 0]);
        Scenario scenario = Quietfield.Shared(
            "broadband-office",
            $"sources=[{{band=[400,900]}},{{{next},amplitude=0}}]",
            "paths.primary.sources=[1,1]",
            $"paths.reference={{file='{sum}',sample_rate=4000,axes=['microphone','source','tap']}}",
            "broadband.duration=13",
            FormattableString.Invariant($"changes=[{{at=10.37,amplitudes=[0,{amplitude}]}}]"),
            "controllers=[{method='budget',radiation_ratio=0.5}]"
        );
        Assert.InRange(scenario.Run().Results[0].PeakLimitRatio!.Value, 1, Promise);
    }

    [Fact]
    public void TheRunsMeasureIsTheDefinition()
    {
        var random = new Random(5);
        double[] references = [.. Jumping(random, 3000).Select(x => x * x)];
        double[] radiation = [.. references.Select((_, n) => references[Math.Max(0, n - 17)] * random.NextDouble())];
        var meter = new WorstSecond(500, 20);
        meter.Append(radiation.AsSpan(0, 777), references.AsSpan(0, 777));
        meter.Append(radiation.AsSpan(777), references.AsSpan(777));
        Near(SlidingMeter.WorstSecond(radiation, references, 500, 20), meter.Ratio, 1e-9);
    }

    /// <summary>
    /// The filter is made for the mean spectrum, and the recording's last second needs far more drive.
    /// </summary>
    [Fact]
    public void ADesignShowsItsWorstSecond()
    {
        using var scratch = new Scratch();
        double[] tones =
        [
            .. Enumerable.Range(0, 30 * Rate).Select(n => double.SinPi(n * (n < 28 * Rate ? 0.05 : 0.8))),
        ];
        scratch.Wav("tones.wav", Rate, tones);
        Responses lowPass = Responses.Of(1, 1, (_, _) => [0, 1, 0.8]);
        Responses delay = Responses.Of(1, 1, (_, _) => [.. new double[20], 1]);
        var design = Scenario.Load(scratch.MeasuredScenario(lowPass, delay, Rate, 64, "file = 'tones.wav'")).Design();

        double[] drive = new double[tones.Length];
        double[,,] taps = design.Results[0].GetTaps()!;
        for (int n = 0; n < drive.Length; n++)
        {
            drive[n] = Enumerable.Range(0, Math.Min(64, n + 1)).Sum(tap => taps[0, 0, tap] * tones[n - tap]);
        }

        double[] allowed = [.. tones.Select(x => design.Results[0].Limit!.Value * x * x)];
        double expected = SlidingMeter.WorstSecond(SlidingMeter.Radiation([drive], null, Rate), allowed, Rate, 64);
        Assert.InRange(expected, 1.3, 99);
        Near(expected, design.Results[0].PeakLimitRatio!.Value, 1e-3);
        Assert.Contains(design.Warnings, warning =>
            warning.Contains("times its limit in the second from 2", StringComparison.Ordinal)
        );
    }

    [Theory]
    [InlineData(1, 2, 2, 1, "positive semidefinite")]
    [InlineData(0, 0, 0, 0, "not zero")]
    [InlineData(0, 1, 1, 0, "positive semidefinite")]
    [InlineData(-1, 0, 0, -1, "positive semidefinite")]
    [InlineData(1, 0.5, 0, 1, "Hermitian")]
    [InlineData(1, double.NaN, 0, 1, "not finite")]
    public void AnImpossibleRadiationMatrixIsRefusedByEveryController(
        double a,
        double b,
        double c,
        double d,
        string cause
    )
    {
        var matrix = new Complex[,]
        {
            { a, b },
            { c, d },
        };
        var rig = new StreamingRig(
            Rate,
            new double[,,]
            {
                {
                    { 0, 1 },
                    { 0, 0.5 },
                },
            },
            1
        )
        {
            Radiation = _ => matrix,
        };
        Func<object>[] constructors =
        [
            () => new BroadbandController(rig, new(Method.Budget, 16) { Limit = 1 }),
            () => new BroadbandController(rig, new(Method.Penalty, 16)),
            () => new ToneController(rig, [new(100) { Limit = 1 }], new(Method.Budget, 1)),
            () =>
                new NarrowbandController(
                    [
                        new(
                            new Complex[,]
                            {
                                { 1, 1 },
                            },
                            matrix
                        )
                        {
                            Limit = 1,
                        },
                    ],
                    new(Method.Budget, 1)
                ),
        ];
        Assert.All(constructors, create => Assert.Contains(cause, Assert.Throws<ArgumentException>(create).Message));
    }

    [Fact]
    public void AMatrixThatIsImpossibleInOneBandIsRefusedWithItsFrequency()
    {
        StreamingRig Rig(double coupling) =>
            new(
                Rate,
                new double[,,]
                {
                    {
                        { 0, 1 },
                        { 0, 0.5 },
                    },
                },
                1
            )
            {
                Radiation = frequency =>
                    frequency switch
                    {
                        < 50 => new Complex[2, 2],
                        > 300 and < 320 => new Complex[,]
                        {
                            { 1, coupling },
                            { coupling, 1 },
                        },
                        _ => new Complex[,]
                        {
                            { 1, 1 },
                            { 1, 1 },
                        },
                    },
            };
        var settings = new BroadbandSettings(Method.Budget, 16) { Limit = 1 };
        Assert.Matches(
            "at 3[01]",
            Assert.Throws<ArgumentException>(() => new BroadbandController(Rig(1.001), settings)).Message
        );
        Assert.Equal(16, new BroadbandController(Rig(-1), settings).Taps);
    }

    /// <summary>Bands and tones that change at any instant, some after only a few samples, by up to ±40 dB.</summary>
    private static double[] Jumping(Random random, int samples)
    {
        double[] signal = new double[samples];
        var noise = new GaussianStream((ulong)random.Next());
        double decibels = 0;
        for (int start = 0, count; start < samples; start += count)
        {
            double seconds = start == 0 ? 2 : 2.5 * Math.Pow(random.NextDouble(), 2);
            count = Math.Clamp((int)(seconds * Rate), 1, samples - start);
            Span<double> part = signal.AsSpan(start, count);
            double low = 0.01 + (0.25 * Math.Pow(random.NextDouble(), 2));
            if (random.Next(3) == 0)
            {
                for (int n = 0; n < count; n++)
                {
                    part[n] = Math.Cos(2 * Math.PI * low * n);
                }
            }
            else
            {
                noise.AddTo(part, 2);
                foreach (ref Biquad section in Biquad.BandPass(low, low + 0.02 + (0.2 * random.NextDouble())).AsSpan())
                {
                    section.Filter(part);
                }
            }

            noise.AddTo(part, 0.01);
            System.Numerics.Tensors.TensorPrimitives.Multiply(part, Math.Pow(10, decibels / 20), part);
            double jump = random.Next(2) == 0 ? 40 : 40 * random.NextDouble();
            decibels += decibels > 20 || (decibels > -20 && random.Next(2) == 0) ? -jump : jump;
        }

        return signal;
    }
}

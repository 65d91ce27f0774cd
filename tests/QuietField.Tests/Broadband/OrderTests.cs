using QuietField.Broadband;
using QuietField.IO;
using QuietField.Signals;
using QuietField.Simulation;

namespace QuietField.Tests.Broadband;

/// <summary>Engine orders from a tachometer.</summary>
public sealed class OrderTests : IDisposable
{
    private const int Rate = 2000;
    private const int Samples = 12 * Rate;

    private static readonly Responses Secondary = new Random(3).Reverberant(1, 1, 60, 6);

    private readonly Scratch _scratch = new();

    public void Dispose() => _scratch.Dispose();

    /// <summary>The textbook's figures are those that a NumPy notch gave for this car.</summary>
    [SkippableFact]
    public void TheCarsOrdersFallFurtherThanUnderTheTextbooksNotch()
    {
        const string Both = "controllers=[{method='nlms',orders=[2,4]},{method='fxlms',orders=[2,4]}]";
        IReadOnlyList<ControllerResult> results = Quietfield.Shared("car-orders", Both).Run().Results;

        Assert.InRange(results[0].Orders[0].ChangeDb!.Value, -30, -25.5);
        Assert.InRange(results[0].Orders[1].ChangeDb!.Value, -30, -23);
        Assert.InRange(results[0].ReboundDb!.Value, 0, 1);
        Assert.Equal(-23, results[1].Orders[0].ChangeDb!.Value, 0.6);
        Assert.Equal(-17, results[1].Orders[1].ChangeDb!.Value, 0.6);
        Assert.Equal(0.6, results[1].ReboundDb!.Value, 0.1);
    }

    [Theory]
    [InlineData("speed", -38)]
    [InlineData("noisy speed", -28)]
    [InlineData("speed with dropouts", -38)]
    [InlineData("speed in steps", -37)]
    [InlineData("one pulse", -18)]
    [InlineData("teeth", -26)]
    [InlineData("missing tooth", -25)]
    [InlineData("lost pulses", -26)]
    [InlineData("stray pulses", -21)]
    [InlineData("inductive", -37)]
    public void EveryKindOfTachometerWillDo(string kind, double mostDb)
    {
        var random = new Random(1);
        double[] hertz = Signal(time => 25 + (2.5 * time));
        double[] turns = Turns(hertz);
        bool[] isLost = [.. Enumerable.Range(0, 3000).Select(_ => random.Next(20) == 0)];
        double Teeth(int n, int count) => count * turns[n] % 1 < 0.4 ? 5 : 0;
        (double Pulses, Func<int, double> At) tachometer = kind switch
        {
            "speed" => (0, n => 60 * hertz[n]),
            "noisy speed" => (0, n => 60 * hertz[n] * (1 + (0.04 * (random.NextDouble() - 0.5)))),
            "speed with dropouts" => (0, n => n % 1500 < 40 ? double.NaN : 60 * hertz[n]),
            "speed in steps" => (0, n => 60 * hertz[n - (n % 100)]),
            "one pulse" => (1, n => Teeth(n, 1)),
            "teeth" => (6, n => Teeth(n, 6)),
            "missing tooth" => (6, n => (int)(6 * turns[n]) % 6 == 0 ? 0 : Teeth(n, 6)),
            "lost pulses" => (6, n => isLost[(int)(6 * turns[n])] ? 0 : Teeth(n, 6)),
            "stray pulses" => (2, n => n % 777 == 0 ? 5 : Teeth(n, 2)),
            _ => (6, n => (hertz[n] * double.SinPi(12 * turns[n])) + 3 + random.NextDouble()),
        };
        double[] noise = Engine(turns);
        var (_, errors) = Play(noise, [.. Enumerable.Range(0, Samples).Select(tachometer.At)], tachometer.Pulses);

        Assert.InRange(Db(errors, noise, 3, 12), -60, mostDb);
    }

    [Theory]
    [InlineData(0)]
    [InlineData(6)]
    public void AtAStandstillNothingIsPlayedAndAfterItControlReturns(double pulses)
    {
        var random = new Random(2);
        double[] hertz = Signal(time => 40 * Math.Clamp(Math.Abs(time - 6) - 1.5, 0, 1));
        double[] turns = Turns(hertz);
        double[] noise =
        [
            .. Engine(turns).Select((sound, n) => (sound * hertz[n] / 40) + (0.02 * (random.NextDouble() - 0.5))),
        ];
        double Sensed(int n) =>
            pulses == 0 ? 60 * hertz[n] : (6 * turns[n] % 1 < 0.5 ? 1 : 0) + (0.01 * random.NextDouble());
        var (drives, errors) = Play(noise, [.. Enumerable.Range(0, Samples).Select(Sensed)], pulses);

        Assert.Equal(0, drives[(5 * Rate)..(7 * Rate)].Max(Math.Abs), 1e-12);
        Assert.All(Enumerable.Range(1, 11), second => Assert.InRange(Db(errors, noise, second, second + 1), -60, 0.5));
        Assert.InRange(Db(errors, noise, 10, 12), -60, -28);
    }

    [Fact]
    public void AnOrderAboveTheBandChangesNothing()
    {
        double[] hertz = Signal(time => 25 + (2.5 * time));
        double[] noise = Engine(Turns(hertz));
        double[] rpm = [.. hertz.Select(speed => 60 * speed)];

        Assert.Equal(Play(noise, rpm).Drives, Play(noise, rpm, orders: [2, 4, 40]).Drives, (a, b) =>
            Math.Abs(a - b) < 1e-9
        );
        Assert.InRange(Db(Play(noise, rpm, orders: [2, 4, 24]).Errors, noise, 3, 12), -60, -30);
    }

    /// <summary>One loudspeaker with a share r of its free radiation leaves (1 − √r)² of a tone.</summary>
    [Theory]
    [InlineData("budget")]
    [InlineData("penalty")]
    public void ALimitLeavesWhatTheClosedFormSays(string method)
    {
        const double Ratio = 0.49;
        string controller = FormattableString.Invariant(
            $"controllers=[{{method='{method}',orders=[2],radiation_ratio={Ratio},uncertainty=0}}]"
        );
        ControllerResult result = Steady(
                controller,
                "sources.1.harmonics=[0,1]",
                "loudspeakers.positions=[[0.9,0.1,0.3]]",
                "microphones.positions=[[1.4,0.4,1]]"
            )
            .Design()
            .Results[0];

        Assert.Equal(20 * Math.Log10(1 - Math.Sqrt(Ratio)), result.Orders[0].ChangeDb!.Value, 0.4);
        Assert.Equal(result.ResidualDb!.Value, result.Orders[0].ChangeDb!.Value, 0.02);
        Assert.Equal(1, result.RadiationW / result.LimitW!.Value, 0.02);
    }

    /// <summary>A steady order is a tone, so the narrowband designer gives its optimum under every aim.</summary>
    [Theory]
    [InlineData("max_rise_db=0.5")]
    [InlineData("max_rise_dba=0.5")]
    [InlineData("max_total_rise_db=0.3")]
    [InlineData("target='virtual'")]
    [InlineData("target='total_power'")]
    [InlineData("target='region'")]
    public void ASteadyOrderEndsAtTheNarrowbandOptimum(string aim)
    {
        string[] places =
        [
            "listeners.positions=[[2.2,0.2,0.4],[0.5,1.2,0.9],[0.9,0.3,0.9]]",
            "virtual_microphones.positions=[[1.6,0.5,0.9]]",
            "region={center=[1.4,0.75,1],size=[0.2,0.6,0.1]}",
        ];
        ControllerResult ours = Steady([
                .. places,
                "sources.1.harmonics=[0,0,0,1]",
                $"controllers=[{{method='nlms',orders=[4],uncertainty=0,{aim}}}]",
            ])
            .Run()
            .Results[0];
        string[] narrowband =
        [
            "broadband=",
            "narrowband.frequencies=200",
            "sources=[{position=[0.15,0.7,0.4]}]",
            $"controllers=[{{method='nlms',{aim}}}]",
        ];
        ControllerResult best = Quietfield.Example("orders", ["room=", .. places, .. narrowband]).Design().Results[0];

        double Left(ControllerResult result) =>
            Math.Pow(
                10,
                (
                    aim.Split('\'') is [_, var target, _]
                        ? (
                            target == "virtual" ? result.VirtualResidualDb
                            : target == "region" ? result.RegionResidualDb
                            : result.TotalPowerDb
                        )
                        : result.ResidualDb
                )!.Value / 20
            );
        Assert.Equal(Left(best), Left(ours), 0.02);
        if (aim.StartsWith("max", StringComparison.Ordinal))
        {
            Func<ControllerResult, double?> rise = aim.Contains("total")
                ? result => result.TotalPowerDb
                : result => result.ListenerChangeDb.Max();
            Assert.Equal(
                double.Parse(aim[^3..], System.Globalization.CultureInfo.InvariantCulture),
                rise(best)!.Value,
                0.01
            );
            Assert.Equal(rise(best)!.Value, rise(ours)!.Value, 0.1);
        }
    }

    [Theory]
    [InlineData(48000, "pulses_per_revolution=60")]
    [InlineData(10, "rpm_per_unit=6000")]
    public void ATachometersFileHasARateOfItsOwn(int rate, string kind)
    {
        double Turns(double time) => time * (20 + (5 * time));
        double Sensed(double time) =>
            rate == 10 ? (20 + (10 * time)) / 100
            : (int)(60 * Turns(time)) % 60 < 2 ? 0
            : 0.5 * double.SinPi(120 * Turns(time));
        _scratch.Wav("shaft.wav", rate, [.. Enumerable.Range(0, 5 * rate).Select(n => Sensed((double)n / rate))]);
        string[] brief =
        [
            "room=",
            "broadband.duration=5",
            "sources.2.amplitude=0",
            "controllers=[{method='nlms',orders=[2,4,6]}]",
        ];
        ControllerResult Run(params string[] settings) =>
            Quietfield.Example("orders", [.. brief, .. settings]).Run().Results[0];

        ControllerResult measured = Run($"tachometer={{file='{_scratch["shaft.wav"]}',{kind}}}");
        Assert.InRange(measured.ResidualDb!.Value, -60, Math.Min(-20, Run().ResidualDb!.Value + 3));
        Assert.All(measured.Orders[0].Points, at => Assert.Equal(60 * (20 + (10 * at.Seconds)), at.Rpm, 15.0));
    }

    [Theory]
    [InlineData("orders", "controllers.1.orders=[2,2]", "different positive numbers")]
    [InlineData("orders", "controllers.1.orders=[0]", "different positive numbers")]
    [InlineData("orders", "controllers.1.structure='hybrid'", "not for orders")]
    [InlineData("orders", "controllers.1.max_rebound_db=1", "not for orders")]
    [InlineData("orders", "controllers.1.tones=[100]", "takes the place of tones")]
    [InlineData("orders", "tachometer.rpm_per_unit=1", "has no effect without a file")]
    [InlineData("orders", "tachometer.file='shaft.wav'", "needs rpm_per_unit if its signal is a speed")]
    [InlineData("hum", "controllers=[{method='nlms',orders=2}]", "orders needs a [tachometer]")]
    [InlineData("starter", "controllers.1.orders=2", "needs broadband audio")]
    public void WhatCannotWorkIsRefused(string example, string setting, string cause) =>
        Assert.Contains(cause, Quietfield.Refusal(example, setting));

    [Fact]
    public void AnOrderThatIsNeverInTheBandIsWarnedOf() =>
        Assert.Contains(
            "order 60 is never in the band",
            Assert.Single(Quietfield.Example("orders", "controllers.1.orders=[2,60]").Warnings)
        );

    private static Scenario Steady(params string[] settings) =>
        Quietfield.Example(
            "orders",
            [
                "room=",
                "broadband.duration=8",
                "sources=[{position=[0.15,0.7,0.4],frequency=50,reference=false}]",
                "sensors.snr_db=50",
                .. settings,
            ]
        );

    private static double[] Signal(Func<double, double> at) =>
        [.. Enumerable.Range(0, Samples).Select(n => at((double)n / Rate))];

    private static double[] Turns(double[] hertz)
    {
        double turns = 0;
        return [.. hertz.Select(speed => turns += speed / Rate)];
    }

    /// <summary>Orders 2 and 4, and a little sound that no shaft explains.</summary>
    private static double[] Engine(double[] turns) =>
        [
            .. turns.Select(
                (angle, n) =>
                    double.SinPi(4 * angle) + (0.5 * double.CosPi(8 * angle)) + (0.01 * Math.Sin((double)n * n))
            ),
        ];

    private static (double[] Drives, double[] Errors) Play(
        double[] noise,
        double[] tachometer,
        double pulses = 0,
        double[]? orders = null
    )
    {
        var settings = new BroadbandSettings(Method.Nlms, 1)
        {
            Orders = orders ?? [2, 4],
            RpmPerUnit = pulses == 0 ? 1 : null,
            PulsesPerRevolution = pulses == 0 ? null : pulses,
        };
        using var controller = new BroadbandController(new(Rate, Secondary.ToArray(), 1), settings);
        var (drives, errors) = BlockLoop.Closed(controller, Secondary, [noise], tachometer);
        Assert.Equal(0, controller.Status.Restarts);
        return (drives[0], errors[0]);
    }

    private static double Db(double[] errors, double[] noise, int from, int to)
    {
        double Energy(double[] signal) => signal[(from * Rate)..(to * Rate)].Sum(sample => sample * sample);
        return 10 * Math.Log10(Energy(errors) / Energy(noise));
    }
}

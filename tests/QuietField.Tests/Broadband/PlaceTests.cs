using System.Numerics;
using MathNet.Numerics.IntegralTransforms;
using QuietField.IO;
using QuietField.Numerics;
using QuietField.Signals;
using QuietField.Simulation;

namespace QuietField.Tests.Broadband;

/// <summary>Targets, weightings and further limits in whole broadband scenarios.</summary>
public sealed class PlaceTests : IDisposable
{
    private readonly Scratch _scratch = new();

    public void Dispose() => _scratch.Dispose();

    [SkippableFact]
    public void InTheOfficeTheEarsAreQuietWithNoMicrophoneThere()
    {
        Scenario scenario = Quietfield.Shared("office-virtual");
        Assert.All([scenario.Design().Results, scenario.Run().Results], results =>
        {
            Assert.Equal(-2.6, results[0].VirtualResidualDb!.Value, 0.2);
            Assert.InRange(results[1].VirtualResidualDb!.Value, -13.5, -12.5);
        });
    }

    /// <summary>Two sources stand in one place. The second, with other frequencies, is silent at the start.</summary>
    [SkippableFact]
    public void TheOfficesCalibrationHoldsForAnotherSpectrumAndAWrongModelIsTracked()
    {
        ControllerResult result = Quietfield
            .Shared(
                "office-virtual",
                "sources=[{band=[100,300]},{band=[300,800],amplitude=0}]",
                "paths.primary.sources=[1,1]",
                "paths.virtual.primary.sources=[1,1]",
                "changes=[{at=5,amplitudes=[0,1]}]",
                "model.reversed=[2]",
                "controllers=[{method='nlms',target='virtual',track_paths=true}]"
            )
            .Run()
            .Results[0];
        Assert.InRange(result.OptimumVirtualResidualDb!.Value, -99, -8);
        Assert.InRange(result.ExcessDb!.Value, -0.5, 2);
    }

    [SkippableFact]
    public void TheDuctGetsNoAddedHiss()
    {
        Scenario scenario = Quietfield.Shared("duct-rebound");
        var (design, run) = (scenario.Design().Results[0], scenario.Run().Results[0]);
        Assert.Equal(-6.2, design.ResidualDb!.Value, 0.1);
        Assert.InRange(design.ReboundDb!.Value, 0.9, 1.05);
        Assert.InRange(run.ResidualDb!.Value, -99, -5.5);
        Assert.InRange(run.ReboundDb!.Value, 0.5, 2);

        ScenarioResults free = Quietfield.Shared("duct-rebound", "controllers=[{method='nlms'}]").Run();
        Sound sound = free.Results[0].Sound!;
        double Band(Recording recording, double middle) =>
            10 * Math.Log10(recording.ThirdOctavePower(middle, weighted: false));
        double hiss = Band(sound.After, 1259);
        Assert.Equal(21, hiss - Band(sound.Before, 1259), 1.5);
        Assert.Equal(
            hiss - (sound.Before.ThirdOctaves.Max(middle => Band(sound.Before, middle)) - 40),
            free.Results[0].ReboundDb!.Value,
            0.01
        );
        Assert.Contains("the third octave at 1250 Hz", Assert.Single(free.Warnings));
    }

    /// <summary>A short filter that must predict, beside third octaves that are only a few hertz wide.</summary>
    [Fact]
    public void TheLowestBandsStayWithinTheReboundForGood()
    {
        IReadOnlyList<ControllerResult> results = Quietfield
            .Example(
                "rebound",
                "sources.1.band=[100,300]",
                "broadband.latency=0.003",
                "broadband.taps=64",
                "broadband.duration=60"
            )
            .Run()
            .Results;
        Assert.InRange(results[0].ReboundDb!.Value, 15, 99);
        Assert.InRange(results[1].ReboundDb!.Value, 0.5, 1.5);
        Assert.InRange(results[1].ExcessDb!.Value, -0.5, 0.5);
    }

    [Fact]
    public void ARegionIsQuieterThanWithItsMicrophonesAlone()
    {
        Scenario scenario = Quietfield.Example("broadband-region");
        var (designs, runs) = (scenario.Design().Results, scenario.Run().Results);
        Assert.InRange(designs[1].RegionResidualDb!.Value, -99, designs[0].RegionResidualDb!.Value - 2);
        Assert.All(designs.Zip(runs), pair =>
            Assert.Equal(pair.First.RegionResidualDb!.Value, pair.Second.RegionResidualDb!.Value, 0.5)
        );
    }

    /// <summary>On a tone, the narrowband design is an independent statement of the same problem.</summary>
    [Fact]
    public void OnAToneARegionGivesWhatNarrowbandDoes()
    {
        ControllerResult broadband = Quietfield
            .Example("broadband-region", "sources.1.band=", "sources.1.frequency=400", "sensors.snr_db=")
            .Design()
            .Results[1];
        ControllerResult narrowband = Quietfield
            .Example(
                "broadband-region",
                "sources.1.band=",
                "broadband=",
                "narrowband={frequencies=[400]}",
                "sensors.snr_db="
            )
            .Design()
            .Results[1];
        Assert.Equal(narrowband.RegionResidualDb!.Value, broadband.RegionResidualDb!.Value, 0.5);
        Assert.Equal(narrowband.ResidualDb!.Value, broadband.ResidualDb!.Value, 0.3);
    }

    [Fact]
    public void TheAWeightingSpendsTheSameRadiationOnWhatIsHeard()
    {
        IReadOnlyList<ControllerResult> results = Quietfield.Example("weighting").Run().Results;
        Assert.InRange(
            results[1].Sound!.WeightedResidualDb!.Value,
            -99,
            results[0].Sound!.WeightedResidualDb!.Value - 2
        );
        Assert.InRange(results[0].ResidualDb!.Value, -99, results[1].ResidualDb!.Value - 1);
    }

    [Theory]
    [InlineData("method='budget',radiation_ratio=0.8")]
    [InlineData("method='budget'")]
    [InlineData("method='penalty',radiation_ratio=0.8")]
    public void UnderACeilingALouderNoiseGetsTheBestFilterForIt(string method)
    {
        ControllerResult result = Quietfield
            .Example(
                "weighting",
                "changes=[{at=3,amplitudes=[12,3]}]",
                "broadband.duration=15",
                $"controllers=[{{{method},ceiling_watts=2e-4}}]"
            )
            .Run()
            .Results[0];
        Assert.Equal(2e-4, result.LimitW!.Value, method.Contains("penalty", StringComparison.Ordinal) ? 2e-4 : 0);
        Assert.InRange(result.RadiationW, 0.8 * 2e-4, 1.05 * 2e-4);
        Assert.InRange(result.PeakCeilingRatio!.Value, 0.9, LimitTests.Promise);
        Assert.InRange(result.ExcessDb!.Value, -0.5, 1);
    }

    [Fact]
    public void ListenersAreProtectedInARunAsInTheDesignAndItsCostIsTraced()
    {
        string[] settings =
        [
            "listeners={lines=[{from=[-2,-1.5,1],to=[2,-1.5,1],count=9}]}",
            "broadband.duration=15",
            "controllers=[{method='budget',radiation_ratio=0.9},{name='p',method='budget',radiation_ratio=0.9}]",
            "controllers.p.max_rise_db=0.3",
        ];
        Scenario scenario = Quietfield.Example("weighting", settings);
        var (designs, runs) = (scenario.Design().Results, scenario.Run().Results);
        Assert.InRange(designs[0].ListenerChangeDb.Max()!.Value, 0.7, 99);
        Assert.Equal(0.3, designs[1].ListenerChangeDb.Max()!.Value, 0.01);
        Assert.InRange(runs[1].ListenerChangeDb.Max()!.Value, 0.1, 0.6);
        Assert.InRange(runs[1].ResidualDb!.Value, -99, designs[1].ResidualDb!.Value + 1);

        var curve = designs[1].RiseTradeOff!;
        Assert.Equal(curve.OrderByDescending(point => point.ResidualDb), curve);
        Assert.Equal(designs[0].ResidualDb!.Value, curve[^1].ResidualDb, 0.05);
    }

    /// <summary>
    /// The noise falls by 60 dB across the bands, and arrives before the anti-noise can. The second half of the
    /// recording is not shown to the design.
    /// </summary>
    [Fact]
    public void ADesignFromARecordingRaisesNoBandOfWhatItHasNotSeen()
    {
        const int Rate = 16_000;
        const int Half = 1 << 17;
        var random = new GaussianStream(1);
        Complex[] spectrum = [.. Enumerable.Range(0, 2 * Half).Select(_ => (Complex)random.Next())];
        double Hertz(int bin, int size) => Math.Min(bin, size - bin) * (double)Rate / size;
        Fourier.Forward(spectrum);
        spectrum =
        [
            .. spectrum.Select((value, bin) => value / Math.Sqrt(1 + Math.Pow(Hertz(bin, 2 * Half) / 60, 4.6))),
        ];
        Fourier.Inverse(spectrum);
        var x = SampleBlock.Over([.. spectrum.Select(value => value.Real)], 1);
        Responses secondary = new Random(1).Reverberant(1, 1, 800, 50);
        SampleBlock Through(Responses path, SampleBlock input)
        {
            var output = new SampleBlock(1, input.Count);
            new Convolver(path).Process(input, output);
            return output;
        }

        SampleBlock d = Through(new Random(2).Reverberant(1, 1, 800, 20), x);
        _scratch.Wav("x.wav", Rate, x[0][..Half].ToArray());
        _scratch.Wav("d.wav", Rate, d[0][..Half].ToArray());
        ControllerResult result = Scenario
            .Load(
                _scratch.MeasuredScenario(secondary, secondary, Rate, 512),
                [
                    "sources=",
                    "paths.primary=",
                    "recording={references='x.wav',microphones='d.wav'}",
                    "controllers=[{method='nlms',weighting='relative',max_rebound_db=0}]",
                ]
            )
            .Design()
            .Results[0];

        SampleBlock e = Through(secondary, Through(result.Taps!, x));
        e.Add(d);
        double[] Bands(SampleBlock signal)
        {
            Complex[] values =
            [
                .. signal[0]
                    [Half..]
                    .ToArray()
                    .Select((sample, n) => (Complex)(sample * Math.Pow(double.SinPi((n + 0.5) / Half), 2))),
            ];
            Fourier.Forward(values);
            ILookup<int, double> powers = values
                .Index()
                .Skip(1)
                .ToLookup(bin => (int)Math.Round(10 * Math.Log10(Hertz(bin.Index, Half))), bin => bin.Item.Power());
            return [.. Enumerable.Range(13, 26).Select(band => powers[band].Sum())];
        }

        double[] before = Bands(d);
        Assert.InRange(before.Max() / before.Min(), 3e5, 1e8);
        Assert.All(Bands(e).Zip(before), band =>
            Assert.InRange(10 * Math.Log10(band.First / Math.Max(band.Second, 1e-4 * before.Max())), -99, 1)
        );
        Assert.InRange(result.ReboundDb!.Value, -1, 0.01);
        Assert.InRange(result.ResidualDb!.Value, -99, -1);
    }
}

using System.Text.Json;
using QuietField.IO;
using QuietField.IO.Formats;
using QuietField.Signals;
using QuietField.Simulation;

namespace QuietField.Tests.Design;

public sealed class ClosedLoopTests : IDisposable
{
    /// <summary>Plays an exported header sample by sample, in a rig of pure delays that it knows for itself.</summary>
    private const string Player = """
        #include <math.h>
        #include <stdio.h>
        #include <stdlib.h>
        #include "filters/nlms.h"
        enum { START = 100, SETTLED = 20000, END = 220000 };
        static double source[END], x[END], y[END];
        int main(int count, char **arguments)
        {
            double echo = atof(arguments[count - 1]), before = 0, after = 0, drive = 0;
            for (int n = START; n < END; n++) {
                source[n] = sqrt(12) * ((double)rand() / RAND_MAX - 0.5);
                x[n] = source[n] + echo * y[n - 3 - 2];
        #if QUIETFIELD_NLMS_SUBTRACTS_FEEDBACK
                for (int k = 1; k < QUIETFIELD_NLMS_FEEDBACK_LENGTH; k++)
                    x[n] -= quietfield_nlms_feedback_path[0][0][k] * y[n - k];
        #endif
                for (int k = 0; k < QUIETFIELD_NLMS_TAPS; k++)
                    y[n] += quietfield_nlms_filter[0][0][k] * x[n - k];
                y[n] = fmax(-1e9, fmin(1e9, y[n]));
                double noise = source[n - 9] + 0.5 * source[n - 11] + 0.1 * source[n - 60], e = noise + y[n - 4 - 2];
                before += n < SETTLED ? 0 : noise * noise;
                after += n < SETTLED ? 0 : e * e;
                drive += n < SETTLED ? 0 : y[n] * y[n] / (END - SETTLED);
            }
            printf("%g %g %g", 10 * log10(after / before), drive, (double)QUIETFIELD_NLMS_LATENCY_SECONDS);
        }
        """;

    private readonly Scratch _scratch = new();

    public void Dispose() => _scratch.Dispose();

    /// <summary>The best filter is −z⁻³ − 0.5·z⁻⁵, so the loop gain is 1.5 times the echo.</summary>
    [SkippableTheory]
    [InlineData(0.1, false)]
    [InlineData(0.6, false)]
    [InlineData(0.8, false)]
    [InlineData(-0.8, false)]
    [InlineData(0.8, true)]
    public void ADesignGivesWhatItsExportedFilterGivesInAnIndependentLoop(double echo, bool neutralize)
    {
        string compiler = Programs.Find("gcc");
        ScenarioResults design = Rig(echo, neutralize).Design();
        design.Save(_scratch.Root);
        _scratch.Write("play.c", Player);
        Programs.Run(compiler, _scratch.Root, "-O1", "-Wall", "-Werror", "play.c", "-o", "play", "-lm");
        double[] played = [.. Programs.Run(_scratch["play"], _scratch.Root, $"{echo}").Split(' ').Select(double.Parse)];

        JsonElement entry = JsonDocument.Parse(design.SummaryJson).RootElement.GetProperty("results")[0];
        Assert.Equal(1.5 * Math.Abs(echo), entry.GetProperty("loop_gain").GetDouble(), 0.005);
        Assert.Equal(0.0005, played[2]);
        Assert.Equal([0, 0, 0, 0, 0, echo], DataFile.Open(_scratch["feedback-path.npy"]).Read().Values);
        Assert.Equal(!neutralize && Math.Abs(echo) > 0.7, played[0] > 100);
        Assert.Equal(played[0] > 100, entry.GetProperty("diverged").GetBoolean());
        Assert.Equal(!neutralize, design.Warnings.Any(text => text.Contains("loop gain", StringComparison.Ordinal)));
        if (played[0] < 100)
        {
            // The loop's own noise leaves its figures good to about 0.03 dB, or 0.7%.
            Assert.Equal(played[0], design.Results[0].ResidualDb!.Value, 0.08);

            // Drive power counts peak amplitudes, which is twice the mean square.
            Assert.Equal(1, design.Results[0].RadiationW / (2 * played[1]), 0.02);
        }
    }

    [Fact]
    public void AFilterThatHowlsHasNoResidualAndSaysWhy()
    {
        string scenario = Repository.File("tests/QuietField.Tests/Data/feedback-left-in.toml");
        JsonElement summary = Quietfield
            .Run("design", scenario, "--json", "--no-report", "--out", _scratch.Root)
            .Summary;
        JsonElement entry = summary.GetProperty("results")[0];
        Assert.Equal(1.5, entry.GetProperty("loop_gain").GetDouble(), 0.05);
        Assert.Equal(JsonValueKind.Null, entry.GetProperty("residual_db").ValueKind);
        Assert.Equal(JsonValueKind.Null, entry.GetProperty("residual_dba").ValueKind);
        Assert.Matches(
            "unstable.*With neutralize = true it leaves -4[01]",
            Assert.Single(summary.GetProperty("warnings").EnumerateArray()).GetString()
        );
        Assert.Contains("HOWLS", File.ReadAllText(_scratch["filters/nlms.h"]));
    }

    /// <summary>
    /// A loudspeaker that is g times as loud as its model leaves g − 1 of the feedback in the loop. The residual in
    /// closed form is then the noise times (1 − g)·(1 + F·W)/(1 − (g − 1)·F·W).
    /// </summary>
    [Fact]
    public void ATrialIsScoredWithTheFeedbackThatItsModelMisses()
    {
        Scenario scenario = Rig(0.8, neutralize: true, "robustness={trials=4,gain_db=2}");
        Trial[] trials = scenario.Design().Results[0].Trials!;
        foreach (var (index, trial) in trials.Index())
        {
            double gain = scenario
                .Scene.Rig.Perturbed(scenario.Scene.Robustness!, NarrowbandSimulation.TrialSeed(scenario.Scene, index))
                .Errors[0]
                .Gain;
            double Power(double cycles)
            {
                System.Numerics.Complex Late(int samples) => Files.PathBench.Delay(cycles, samples);
                var filter = -Late(3) - (0.5 * Late(5));
                var played = filter / (1 - ((gain - 1) * 0.8 * Late(5) * filter));
                return Math.Pow(
                    (Late(9) + (0.5 * Late(11)) + (0.1 * Late(60)) + (gain * Late(6) * played)).Magnitude,
                    2
                );
            }

            double expected = 10 * Math.Log10(Enumerable.Range(0, 1000).Average(n => Power(n / 1000.0)) / 1.26);
            Assert.Equal(expected, trial.ResidualDb, 0.01);
        }
    }

    /// <summary>
    /// Two references, each fed by the other's loudspeaker: the eigenvalues are ±√(a·b), however unequal a and b are.
    /// </summary>
    [Theory]
    [InlineData(4, 0.2, true)]
    [InlineData(4, 0.3, false)]
    [InlineData(-0.9, 1.1, true)]
    [InlineData(-0.9, 1.12, false)]
    public void ALoopOfSeveralChannelsIsJudgedByItsEigenvalues(double a, double b, bool isStable)
    {
        var filter = Responses.Of(2, 2, (l, r) => [l == r ? 1 : 0]);
        var loop = new ClosedLoop(filter, Responses.Of(2, 2, (r, l) => [
                    0,
                    0,
                    r == l ? 0
                    : r == 0 ? a
                    : b,
                ]));
        Assert.Equal(Math.Sqrt(Math.Abs(a * b)), loop.Gain(), 1e-9);
        Responses? played = loop.Played(CancellationToken.None);
        Assert.Equal(isStable, played is not null);
        Assert.Equal(isStable ? a * b * a : 0, played?[0, 1][6] ?? 0, 1e-6);
    }

    /// <summary>1 + 1.2·z⁻¹ + 0.5·z⁻² has its roots at a radius of 0.71, though the loop's gain reaches 1.7.</summary>
    [Fact]
    public void AGainAboveOneNeedNotHowl()
    {
        var loop = new ClosedLoop(Responses.Of(1, 1, (_, _) => [-1.2, -0.5]), Responses.Of(1, 1, (_, _) => [0, 1]));
        Assert.Equal(1.7, loop.Gain(), 0.01);
        Assert.Equal(1.44 - 0.5, loop.Played(CancellationToken.None)![0][1], 1e-6);
    }

    private static Scenario Rig(double echo, bool neutralize, params string[] settings)
    {
        static Dictionary<string, object?> Path(params (int Tap, double Value)[] pulses)
        {
            double[,,] taps = new double[1, 1, pulses[^1].Tap + 1];
            Array.ForEach(pulses, pulse => taps[0, 0, pulse.Tap] = pulse.Value);
            return new() { ["data"] = taps, ["sample_rate"] = 4000 };
        }

        var paths = new Dictionary<string, object?>
        {
            ["secondary"] = Path((4, 1)),
            ["primary"] = Path((9, 1), (11, 0.5), (60, 0.1)),
            ["reference"] = Path((0, 1)),
            ["feedback"] = Path((3, echo)),
        };
        return Scenario.From(
            new Dictionary<string, object?> { ["paths"] = paths },
            settings:
            [
                "sources=[{}]",
                "broadband={sample_rate=4000,taps=16,duration=1,latency=0.0005}",
                $"references.neutralize={(neutralize ? "true" : "false")}",
                "controllers=[{method='nlms'}]",
                .. settings,
            ]
        );
    }
}

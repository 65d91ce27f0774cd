using System.Numerics;
using MathNet.Numerics.LinearAlgebra;
using QuietField.Broadband;
using QuietField.IO;
using QuietField.Signals;
using QuietField.Simulation;
using Tree = System.Collections.Generic.Dictionary<string, object?>;

namespace QuietField.Tests.Broadband;

/// <summary>Feedback and hybrid control: their optima, their stability, and what they share with orders.</summary>
public sealed class LoopTests : IDisposable
{
    private const int Rate = 2000;

    /// <summary>The grid of the tests' own frequency responses.</summary>
    private const int Bins = 4096;

    private readonly Scratch _scratch = new();

    public static TheoryData<string> Kinds => [.. LoopDays.Kinds];

    public void Dispose() => _scratch.Dispose();

    [SkippableTheory]
    [InlineData("lab-feedback", new[] { -16.5, -14.1 })]
    [InlineData("lab-hybrid", new[] { -4.8, -5.0, -18.7 })]
    public void TheMeasuredRoomGivesWhatIsExpected(string name, double[] mostDb)
    {
        IReadOnlyList<ControllerResult> results = Quietfield.Shared(name).Run().Results;
        Assert.Equal(mostDb.Length, results.Count);
        Assert.All(results.Zip(mostDb), each => Assert.InRange(each.First.ResidualDb!.Value, -21, each.Second));
    }

    [SkippableFact]
    public void AModelThatIsLateAndTooStrongIsPutRight()
    {
        string[] settings = ["model={delay=0.0005,gain_db=4}", "controllers=[{method='nlms',structure='feedback'}]"];
        ControllerResult result = Quietfield.Shared("lab-feedback", settings).Run().Results[0];
        Assert.InRange(result.ResidualDb!.Value, -19, -15.5);
        Assert.InRange(result.LoudestSecondDb!.Value, -3, 1);
    }

    /// <summary>
    /// Noise with one pole at a can be foretold D samples ahead but for 1 − a^2D of its power (Åström, Introduction to
    /// Stochastic Control Theory, 1970).
    /// </summary>
    [Fact]
    public void ADesignReachesTheMinimumVarianceOfADelay()
    {
        const double Pole = 0.95;
        const int Delay = 3;
        Responses primary = Responses.Of(1, 1, (_, _) => [.. Enumerable.Range(0, 200).Select(n => Math.Pow(Pole, n))]);
        Responses secondary = Responses.Of(1, 1, (_, _) => [.. new double[Delay], 1]);
        ControllerResult result = Scene([secondary], primary, "sources=[{reference=false}]").Design().Results[0];

        Assert.Equal(10 * Math.Log10(1 - Math.Pow(Pole, 2 * Delay)), result.ResidualDb!.Value, 0.03);
    }

    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    [InlineData(3)]
    public void ADesignOverSeveralStatesIsStableInEachAndOneForTheFirstIsNot(int seed)
    {
        var (states, primary) = States(seed);
        ControllerResult joint = Scene(states, primary).Design().Results[0];
        double[,,] alone = Scene(states[..1], primary).Design().Results[0].GetTaps()!;

        Assert.All(states, state => Assert.Equal(0, Encirclements(state, states[0], joint.GetTaps()!)));
        Assert.All(joint.States, state =>
            Assert.True(state is { Margins.IsStable: true, ResidualDb: < -3 }, $"{state}")
        );
        Assert.Contains(states, state => Encirclements(state, states[0], alone) != 0);
    }

    [Fact]
    public void TheMarginsAreThoseOfTheLoop()
    {
        var (states, primary) = States(seed: 4, channels: 1);
        ControllerResult result = Scene(states[..1], primary).Design().Results[0];
        LoopMargins margins = result.Margins!;
        double[,,] filter = result.GetTaps()!;
        Responses Louder(double gain) => Responses.Of(1, 1, (_, _) => [.. states[0].Values.Select(tap => gain * tap)]);
        double radius = Math.Pow(10, margins.GainMarginDb / 20) - 1;
        double Sensitivity(int bin) => (1 + (At(states[0].ToArray(), bin) * At(filter, bin))[0, 0]).Magnitude;

        Assert.Equal(20 * Math.Log10(Enumerable.Range(0, Bins).Max(Sensitivity)), margins.PeakSensitivityDb, 0.1);
        Assert.InRange(radius, 0.1, 1);
        Assert.Equal(0, Encirclements(Louder(1 + (0.98 * radius)), states[0], filter));
        Assert.Equal(0, Encirclements(Louder(1 - (0.98 * radius)), states[0], filter));
        Assert.NotEqual(0, Encirclements(Louder(1 + (4 * radius)), states[0], filter));
    }

    [Theory]
    [MemberData(nameof(Kinds))]
    public void TheOutputDependsOnNeitherTheBuffersNorARestoreAndNothingIsAllocated(string kind)
    {
        const int Samples = 4 * Rate;
        Responses secondary = new Random(1).Reverberant(1, 2, 60, 4);
        double[] noise = Hum(Samples);
        double[] reference = Sensed(kind, noise);
        using BroadbandController whole = Budget(kind, secondary);
        var (drives, errors) = BlockLoop.Closed(whole, secondary, [noise], reference);

        const int Cut = (3 * Rate) + 37;
        double[] played = new double[2 * Samples];
        using BroadbandController first = Budget(kind, secondary);
        using BroadbandController second = Budget(kind, secondary);
        long before = Allocation.Baseline();
        first.Process(reference.AsSpan(..Cut), errors[0].AsSpan(..Cut), played.AsSpan(..(2 * Cut)));
        Assert.Equal(before, GC.GetAllocatedBytesForCurrentThread());
        using var state = new MemoryStream();
        first.SaveState(state);
        second.RestoreState(new MemoryStream(state.ToArray()));
        second.Process(reference.AsSpan(Cut..), errors[0].AsSpan(Cut..), played.AsSpan((2 * Cut)..));

        Assert.InRange(drives[1][Cut..].Max(), 0.05, 10);
        Assert.Equal(drives[1][..Cut], played.Where((_, i) => i % 2 == 1).Take(Cut));
        Assert.InRange(
            Enumerable.Range(Cut, Samples - Cut).Max(n => Math.Abs(drives[1][n] - played[(2 * n) + 1])),
            0,
            1e-6
        );
        Assert.Throws<InvalidOperationException>(() => second.Respond(new double[1], new double[2]));
    }

    /// <summary>Release 0.4.0's, which are never regenerated. Each was saved after 3 s of this hum.</summary>
    [Theory]
    [InlineData("hybrid")]
    [InlineData("orders")]
    public void AStoredStateGoesOnAtOnce(string kind)
    {
        const int Saved = 3 * Rate;
        Responses secondary = new Random(1).Reverberant(1, 2, 60, 4);
        double[] noise = Hum(Saved + (Rate / 2));
        double[] reference = Sensed(kind, noise);
        using BroadbandController restored = Budget(kind, secondary);
        string file = Repository.File($"tests/QuietField.Tests/Data/format3/budget-{kind}.qfstate");
        StateFile.Restore(restored, file);
        var (_, errors) = BlockLoop.Closed(restored, secondary, [noise[Saved..]], reference[Saved..]);

        // This plant lacks the echoes of the drives before, which takes a moment to pass.
        Assert.InRange(errors[0][(Rate / 10)..].Average(error => error * error), 0, 0.03);
        Assert.Equal(0, restored.Status.Restarts);
    }

    [Theory]
    [InlineData("hum", "controllers.1.structure='feedforward'", "needs structure = \"feedback\"")]
    [InlineData("hum", "controllers.1.structure='hybrid'", "needs structure = \"feedback\"")]
    [InlineData("hum", "controllers.1.track_paths=true", "is for feedforward control")]
    [InlineData("hum", "controllers.2.method='riemannian'", "cannot be kept stable")]
    [InlineData("hum", "placement.loudspeakers=1", "places are chosen for feedforward control")]
    [InlineData("starter", "controllers.1.structure='feedback'", "needs a broadband FIR controller")]
    public void WhatCannotWorkIsRefused(string example, string setting, string cause) =>
        Assert.Contains(cause, Quietfield.Refusal(example, setting));

    [Fact]
    public void APathWithNoDelayIsRefused()
    {
        var rig = new StreamingRig(Rate, Responses.Of(1, 1, (_, _) => [1, 0.5]).ToArray(), 0);
        Assert.Contains(
            "tap 0",
            Assert
                .Throws<ArgumentException>(() => new BroadbandController(rig, LoopDays.Settings("feedback", 8)))
                .Message
        );
    }

    [Fact]
    public void TheResultsGiveTheMarginsAndTheModelAndExportLeavesTheLoopsOut()
    {
        string[] brief = ["--set", "broadband.duration=2", "--set", "broadband.taps=32", "--set", "room="];
        ToolRun run = Quietfield.Run([
            "run",
            Quietfield.ExamplePath("hybrid"),
            "--json",
            "--out",
            _scratch["out"],
            .. brief,
        ]);
        ToolRun export = Quietfield.Run("export", _scratch["out"], "--rate", "8000", "--out", _scratch["player"]);

        Assert.Equal(
            [false, true, true],
            run.Summary.GetProperty("results")
                .EnumerateArray()
                .Select(entry => entry.TryGetProperty("gain_margin_db", out _))
        );
        Assert.All(["figures/sensitivity.svg", "sensitivity.csv", "paths/hybrid.npy"], file =>
            Assert.True(File.Exists(_scratch[$"out/{file}"]), file)
        );
        Assert.Contains("hybrid is left out", export.Error);
        Assert.Equal(["feedforward.wav"], Directory.GetFiles(_scratch["player"], "*.wav").Select(Path.GetFileName));
    }

    private static double[] Hum(int samples) =>
        [
            .. Enumerable
                .Range(0, samples)
                .Select(n => double.SinPi(200.0 * n / Rate) + (0.05 * Math.Sin((double)n * n))),
        ];

    private static double[] Sensed(string kind, double[] hum) => kind == "orders" ? [.. hum.Select(_ => 3000.0)] : hum;

    private static BroadbandController Budget(string kind, Responses secondary) =>
        new(
            new(Rate, secondary.ToArray(), 1),
            LoopDays.Settings(kind, 32) with
            {
                Method = Method.Budget,
                Limit = 0.3,
            }
        );

    /// <summary>Paths that differ from the first by a sample of delay, a gain, and echoes of their own.</summary>
    private static (Responses[] States, Responses Primary) States(int seed, int channels = 2)
    {
        var random = new Random(seed);
        Responses first = random.Reverberant(channels, channels, 30, 3);
        for (int entry = 0; entry < first.Count; entry++)
        {
            first[entry][3] *= entry % (channels + 1) == 0 ? 1 : 0.3;
        }

        Responses Moved(int delay, double gain) =>
            Responses.Of(channels, channels, (m, l) =>
                [
                    .. new double[delay],
                    .. first[m, l]
                        .ToArray()
                        .Select(tap => (gain * tap) + (tap == 0 ? 0 : 0.05 * (random.NextDouble() - 0.5))),
                ]
            );
        return ([first, Moved(1, 0.9), Moved(0, 1.5)], random.Reverberant(channels, 1, 30, 5));
    }

    private static Scenario Scene(Responses[] states, Responses primary, params string[] settings)
    {
        static Tree Set(Responses paths) => new() { ["data"] = paths.ToArray(), ["sample_rate"] = Rate };
        Tree Paths(Responses secondary) => new() { ["secondary"] = Set(secondary), ["primary"] = Set(primary) };
        var tables = new Tree
        {
            ["paths"] = Paths(states[0]),
            ["states"] = states.Skip(1).Select(state => new Tree { ["paths"] = Paths(state) }).ToArray(),
        };
        return Scenario.From(
            tables,
            settings:
            [
                $"broadband={{sample_rate={Rate},taps=48,duration=2}}",
                "sources=[{band=[70,130],reference=false}]",
                "sensors.snr_db=60",
                "controllers=[{method='nlms',structure='feedback'}]",
                .. settings,
            ]
        );
    }

    private static Matrix<Complex> At(double[,,] taps, int bin) =>
        Matrix<Complex>.Build.Dense(taps.GetLength(0), taps.GetLength(1), (i, j) =>
            Enumerable
                .Range(0, taps.GetLength(2))
                .Aggregate(Complex.Zero, (sum, n) =>
                    sum + Complex.FromPolarCoordinates(taps[i, j, n], -2 * Math.PI * bin * n / Bins)
                )
        );

    /// <summary>Nyquist's criterion: how often det(I − (G − Ĝ)·W) circles 0 is the number of unstable poles.</summary>
    private static int Encirclements(Responses truth, Responses model, double[,,] filter)
    {
        var (g, known) = (truth.ToArray(), model.ToArray());
        Complex Determinant(int bin) =>
            (
                Matrix<Complex>.Build.DenseIdentity(truth.Outputs) - ((At(g, bin) - At(known, bin)) * At(filter, bin))
            ).Determinant();
        Complex[] curve = [.. Enumerable.Range(0, (Bins / 2) + 1).Select(Determinant)];
        return (int)Math.Round(curve.Zip(curve.Skip(1), (from, to) => (to / from).Phase).Sum() / Math.PI);
    }
}

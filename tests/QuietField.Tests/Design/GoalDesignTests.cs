using System.Numerics.Tensors;
using MathNet.Numerics.LinearAlgebra;
using QuietField.IO;
using QuietField.Signals;
using QuietField.Simulation;
using Complex = System.Numerics.Complex;

namespace QuietField.Tests.Design;

/// <summary>Broadband designs under every limit at once, against a dense convex solver.</summary>
public sealed class GoalDesignTests : IDisposable
{
    private const int Taps = 12;
    private const int Loudspeakers = 3;
    private const int Rate = 2000;
    private const int Grid = 4000;

    /// <summary>The reference's sensor noise, 20 dB down.</summary>
    private const double Hiss = 0.01;

    private readonly Scratch _scratch = new();

    public void Dispose() => _scratch.Dispose();

    [Theory]
    [InlineData(1, "microphones", "flat", 1, 1)]
    [InlineData(2, "virtual", "flat", 0.5, 2)]
    [InlineData(3, "virtual", "A", 2, 0.5)]
    [InlineData(4, "microphones", "relative", 0.3, 0.1)]
    [InlineData(5, "virtual", "relative", 1, 1)]
    [InlineData(6, "microphones", "A", 0.05, 0.2)]
    public void TheDesignAgreesWithAConvexSolver(int seed, string target, string weighting, double rise, double rebound)
    {
        var random = new Random(seed);
        (Responses G, Responses P) Paths(int places) =>
            (random.Reverberant(places, Loudspeakers, 24, 2), random.Reverberant(places, 1, 24, random.Next(1, 6)));
        var (microphones, ears, listeners) = (Paths(2), Paths(2), Paths(4));
        TensorPrimitives.Multiply<double>(listeners.P.Values, 0.4, listeners.P.Values);
        string Table(string name, (Responses G, Responses P) paths) =>
            $"paths.{name}={{secondary={{file='{_scratch.Npy(name + "-g.npy", paths.G)}',sample_rate={Rate},"
            + $"axes=['microphone','loudspeaker','tap']}},primary={{file='{_scratch.Npy(name + "-p.npy", paths.P)}',"
            + $"sample_rate={Rate},axes=['microphone','source','tap']}}}}";
        const double Ceiling = 1.5;
        ControllerResult result = Scenario
            .Load(
                _scratch.MeasuredScenario(microphones.G, microphones.P, Rate, Taps),
                [
                    Table("virtual", ears),
                    Table("listeners", listeners),
                    "sensors.snr_db=20",
                    "broadband.duration=2",
                    $"controllers=[{{method='budget',radiation_ratio=0.6,target='{target}',weighting='{weighting}'}}]",
                    FormattableString.Invariant($"controllers.1.ceiling_watts={Ceiling}"),
                    FormattableString.Invariant($"controllers.1.max_rise_db={rise}"),
                    FormattableString.Invariant($"controllers.1.max_rebound_db={rebound}"),
                ]
            )
            .Design()
            .Results[0];

        double[] edges = [0, .. Enumerable.Range(13, 18).Select(band => Math.Pow(10, (band - 0.5) / 10)), Rate / 2];
        Quadratic[] Bands((Responses G, Responses P) paths) =>
            [.. edges.Zip(edges.Skip(1), (low, high) => Level(paths, hertz => Inside(hertz, low, high)))];
        var aim = target == "virtual" ? ears : microphones;
        double[] noises = [.. Bands(aim).Select(band => band.C)];
        double Relative(int band) => noises.Skip(1).Max() / (band == 0 ? Math.Max(noises[0], noises[1]) : noises[band]);
        double Weight(double hertz) =>
            weighting switch
            {
                "A" => Math.Max(1e-4, ThirdOctaves.AWeighting(hertz)),
                "relative" => Enumerable
                    .Range(0, noises.Length)
                    .Sum(band => Inside(hertz, edges[band], edges[band + 1]) * Relative(band)),
                _ => 1,
            };
        double gamma = 1e-4 * Enumerable.Range(0, 500).Max(i => Math.Pow(M(aim.G.At((i + 0.5) / 1000)).L2Norm(), 2));
        var direct = (
            Responses.Of(Loudspeakers, Loudspeakers, (i, j) => [i == j ? 1 : 0]),
            new Responses(Loudspeakers, 1, 1)
        );
        Quadratic error = Level(aim, Weight);
        Quadratic cost = error with { H = error.H + (gamma * Level(direct, Weight).H) };
        Quadratic radiation = Level(direct, _ => 2) with { C = -Math.Min(Ceiling, result.Limit!.Value * (1 + Hiss)) };
        Quadratic Within(Quadratic level, double decibels) =>
            level with
            {
                C = level.C * (1 - Math.Pow(10, decibels / 10)),
            };
        Quadratic[] atListeners =
        [
            .. Enumerable.Range(0, 4).Select(k => Level((listeners.G.Rows(k, 1), listeners.P.Rows(k, 1)), _ => 1)),
        ];
        Quadratic[] bands = Bands(microphones);
        var best = Vector<double>.Build.Dense(
            ConvexSolver.Minimise(
                cost,
                [
                    radiation,
                    .. atListeners.Select(level => Within(level, rise)),
                    .. bands.Select(band => Within(band, rebound)),
                ]
            )
        );

        var ours = Vector<double>.Build.Dense(result.Taps!.Values);
        double Change(Quadratic level, Vector<double> taps) => 10 * Math.Log10(level.At(taps) / level.C);
        Assert.Equal(Change(cost, best), Change(cost, ours), 0.02);
        Assert.Equal(Change(Level(microphones, _ => 1), best), result.ResidualDb!.Value, 0.05);
        Assert.Equal(Change(Level(ears, _ => 1), best), result.VirtualResidualDb!.Value, 0.05);
        Assert.Equal(bands.Skip(1).Max(band => Change(band, ours)), result.ReboundDb!.Value, 0.02);
        Assert.InRange(result.ReboundDb.Value, -99, rebound + 0.01);
        Assert.InRange(radiation.At(ours), -99, -0.001 * radiation.C);
        Assert.All(atListeners, (level, k) =>
        {
            Assert.Equal(Change(level, ours), result.ListenerChangeDb[k]!.Value, 0.001);
            Assert.InRange(Change(level, ours), -99, rise + 0.01);
        });

        // The limits on levels are not idle: without them the best filter would break one.
        var loose = Vector<double>.Build.Dense(ConvexSolver.Minimise(cost, [radiation]));
        Assert.True(
            atListeners.Any(level => Change(level, loose) > rise) || bands.Any(band => Change(band, loose) > rebound)
        );
    }

    /// <summary>The share of the grid's cell around a frequency that lies in a band.</summary>
    private static double Inside(double hertz, double low, double high)
    {
        const double Cell = Rate / 2.0 / Grid;
        return Math.Max(0, Math.Min(high, hertz + (Cell / 2)) - Math.Max(low, hertz - (Cell / 2))) / Cell;
    }

    /// <summary>The weighted power at some places for a white source, as a function of the taps.</summary>
    private static Quadratic Level((Responses G, Responses P) paths, Func<double, double> weight)
    {
        const int Unknowns = Loudspeakers * Taps;
        List<double[]> rows = [];
        for (int cell = 0; cell < Grid; cell++)
        {
            double cycles = (cell + 0.5) / (2 * Grid);
            double root = Math.Sqrt(weight(cycles * Rate) / Grid);
            for (int place = 0; root > 0 && place < paths.G.Outputs; place++)
            {
                Complex[] g =
                [
                    .. Enumerable.Range(0, Loudspeakers).Select(l => Sum(paths.G[place, l].ToArray(), cycles)),
                ];
                Complex[] row =
                [
                    .. Enumerable
                        .Range(0, Unknowns)
                        .Select(i => g[i / Taps] * Complex.FromPolarCoordinates(1, -2 * Math.PI * cycles * (i % Taps))),
                    Sum(paths.P[place, 0].ToArray(), cycles),
                ];
                rows.Add([.. row.Select(value => root * value.Real)]);
                rows.Add([.. row.Select(value => root * value.Imaginary)]);
            }
        }

        Matrix<double> all = Matrix<double>.Build.DenseOfRowArrays(rows);
        Matrix<double> gram = all.TransposeThisAndMultiply(all);
        return new(
            (1 + Hiss) * gram.SubMatrix(0, Unknowns, 0, Unknowns),
            gram.Column(Unknowns, 0, Unknowns),
            gram[Unknowns, Unknowns]
        );
    }

    private static Complex Sum(double[] taps, double cycles)
    {
        Complex turn = Complex.FromPolarCoordinates(1, -2 * Math.PI * cycles);
        return Enumerable.Reverse(taps).Aggregate(Complex.Zero, (sum, tap) => (sum * turn) + tap);
    }
}

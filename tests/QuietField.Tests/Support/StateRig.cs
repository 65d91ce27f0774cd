using MathNet.Numerics.LinearAlgebra;
using QuietField.IO;
using QuietField.Signals;
using Tree = System.Collections.Generic.Dictionary<string, object?>;

namespace QuietField.Tests.Support;

/// <summary>One made-up state of a rig with one source, and its levels as quadratics in a filter's taps.</summary>
internal sealed record StateRig(
    Responses G,
    Responses P,
    Responses ToListener,
    Responses AtListener,
    Responses Reference
)
{
    public const int Rate = 2000;
    public const int Taps = 10;

    /// <summary>States that lie near each other, each with longer paths than the one before.</summary>
    public static StateRig[] Near(int seed, int count, int loudspeakers = 2, int microphones = 2)
    {
        var random = new Random(seed);
        StateRig first = new(
            random.Reverberant(microphones, loudspeakers, 20, 2),
            random.Reverberant(microphones, 1, 20, 7),
            random.Reverberant(1, loudspeakers, 20, 2),
            random.Reverberant(1, 1, 20, 3),
            random.Reverberant(1, 1, 6, 1)
        );
        StateRig State(int index)
        {
            Responses Moved(Responses paths) =>
                Responses.Of(paths.Outputs, paths.Inputs, (i, j) =>
                    [
                        .. paths[i, j]
                            .ToArray()
                            .Concat(new double[3 * index])
                            .Select(tap => tap + (0.2 * (random.NextDouble() - 0.5))),
                    ]
                );
            return new(
                Moved(first.G),
                Moved(first.P),
                Moved(first.ToListener),
                Moved(first.AtListener),
                Moved(first.Reference)
            );
        }

        return [first, .. Enumerable.Range(1, count - 1).Select(State)];
    }

    /// <summary>A scenario of white noise on some states, or with a frequency, of a tone.</summary>
    public static Scenario Scenario(StateRig[] states, double? frequency, params string[] settings)
    {
        static Tree Set(Responses paths) => new() { ["data"] = paths.ToArray(), ["sample_rate"] = Rate };
        Tree Paths(StateRig state) =>
            new()
            {
                ["secondary"] = Set(state.G),
                ["primary"] = Set(state.P),
                ["listeners"] = new Tree { ["secondary"] = Set(state.ToListener), ["primary"] = Set(state.AtListener) },
                ["reference"] = frequency is null ? Set(state.Reference) : null,
            };
        var tables = new Tree
        {
            ["paths"] = Paths(states[0]),
            ["states"] = states.Skip(1).Select(state => new Tree { ["paths"] = Paths(state) }).ToArray(),
            ["sources"] = new[] { new Tree { ["amplitude"] = 1 } },
            ["controllers"] = new[]
            {
                new Tree { ["method"] = "nlms", ["regularization"] = 0 },
            },
        };
        string mode = frequency is null
            ? $"broadband={{sample_rate={Rate},taps={Taps},duration=2}}"
            : FormattableString.Invariant($"narrowband={{frequencies={frequency},iterations=3000}}");
        return IO.Scenario.From(tables, settings: [mode, .. settings]);
    }

    /// <summary>‖p + g∗w∗r‖² over some places, which is their level under white noise.</summary>
    public Quadratic Level(Responses g, Responses p)
    {
        int length = g.Taps + Taps + Reference.Taps + p.Taps;
        var paths = Matrix<double>.Build.Dense(g.Outputs * length, g.Inputs * Taps, (row, column) =>
            Enumerable
                .Range(0, Reference.Taps)
                .Select(n => (Gain: Reference[0][n], Lag: (row % length) - (column % Taps) - n))
                .Where(each => each.Lag >= 0 && each.Lag < g.Taps)
                .Sum(each => each.Gain * g[row / length, column / Taps][each.Lag])
        );
        var noise = Vector<double>.Build.Dense(p.Resized(length).Values);
        return new(paths.TransposeThisAndMultiply(paths), paths.TransposeThisAndMultiply(noise), noise * noise);
    }

    public static Quadratic Sum(IEnumerable<Quadratic> levels) =>
        levels.Aggregate((a, b) => new(a.H + b.H, a.B + b.B, a.C + b.C));

    public static double ChangeDb(Quadratic level, double[] taps) =>
        10 * Math.Log10(level.At(Vector<double>.Build.Dense(taps)) / level.C);
}

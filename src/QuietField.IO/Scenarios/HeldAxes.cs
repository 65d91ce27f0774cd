using QuietField.IO.Formats;
using QuietField.IO.Toml;

namespace QuietField.IO.Scenarios;

/// <summary>
/// Names the axes of paths that a program gave without them. Taps come last. So do frequencies, unless they come
/// first, as simulated paths have them. An array that fits both orders follows the others.
/// </summary>
internal sealed class HeldAxes
{
    private readonly List<Paths> _all = [];

    public void Add(Table table, Place place, NumericArray array)
    {
        int? frequencies = table["frequencies"] is { Value: not string } stated
            ? SpectrumPaths.Stated(new(array, place.File), stated, array).Length
            : null;
        _all.Add(new(table, place, array.Axes, frequencies));
    }

    /// <summary>Gives each table its axes, and returns a warning for each guess.</summary>
    public List<string> Name()
    {
        bool someLead = _all.Any(paths => paths is { FitsFirst: true, FitsLast: false });
        bool someTrail = _all.Any(paths => paths is { FitsFirst: false, FitsLast: true });
        List<string> warnings = [];
        foreach (Paths paths in _all)
        {
            if (paths.Shape is [int rows, int columns] && rows == columns && paths.Frequencies == 1)
            {
                paths.SetAxes("microphone", paths.Input);
            }
            else if (paths.FitsFirst && (!paths.FitsLast || (someLead && !someTrail)))
            {
                paths.SetAxes("frequency", "microphone", paths.Input);
            }
            else if (paths.Shape.Length == 3)
            {
                paths.SetAxes("microphone", paths.Input, "tap");
                if (paths.FitsFirst && someLead == someTrail && paths.Shape.Max() > 1)
                {
                    warnings.Add(
                        $"{paths.Table.Name}: the frequencies fit both the first axis and the last, which was taken. "
                            + $"If they come first, give axes = [\"frequency\", \"microphone\", \"{paths.Input}\"]."
                    );
                }
            }
        }

        return warnings;
    }

    private sealed record Paths(Table Table, Place Place, int[] Shape, int? Frequencies)
    {
        public bool FitsFirst => Shape.Length == 3 && Shape[0] == Frequencies;

        public bool FitsLast => Shape.Length == 3 && Shape[^1] == Frequencies;

        public string Input => Table.Name.Split('.')[^1] is "primary" or "reference" ? "source" : "loudspeaker";

        public void SetAxes(params string[] names) =>
            Table.Entries["axes"] = new("axes", Place, names.Select(name => new Node("axes", Place, name)).ToList());
    }
}

using QuietField.Acoustics;
using QuietField.IO.Toml;

namespace QuietField.IO.Scenarios;

/// <summary>
/// What the readers of one scenario share: its folder, its warnings, what its paths are needed for, and how many
/// coordinates its points have.
/// </summary>
internal sealed class ReadContext(string folder, List<string> warnings)
{
    /// <summary>In metres. Anything farther is a mistake of units.</summary>
    private const double Farthest = 1e6;
    private (int Count, Node Witness)? _dimensions;

    public List<string> Warnings { get; } = warnings;

    /// <summary>Arrays that stand in for files, by those files' names.</summary>
    public Dictionary<string, Formats.DataFile> Held { get; init; } = [];

    /// <summary>The paths that the scenario has named or read so far. Some may be patterns.</summary>
    public SortedSet<string> Inputs { get; } = new(StringComparer.Ordinal);

    /// <summary>The frequencies at which a narrowband scenario needs its paths.</summary>
    public double[]? Frequencies { get; set; }

    /// <summary>The rate at which a broadband scenario needs its paths.</summary>
    public double? SampleRate { get; set; }

    /// <summary>2 or 3, as the first point read had them; null before that.</summary>
    public int? Dimensions => _dimensions?.Count;

    /// <summary>Adds a warning, unless a file that is used twice has given it before.</summary>
    public void Warn(string warning)
    {
        if (!Warnings.Contains(warning))
        {
            Warnings.Add(warning);
        }
    }

    /// <summary>Leaves one of the latest warnings where several files of a pattern gave the same.</summary>
    public void MergeWarnings(int first, string[] files)
    {
        string Remark(string warning) =>
            Array.Find(files, file => warning.StartsWith($"{file}:", StringComparison.Ordinal)) is { } own
                ? warning[own.Length..]
                : warning;
        static string Merged(string[] same) =>
            same.Length == 1
                ? same[0]
                : $"{same[0]} The same goes for {Text.Words.Count(same.Length - 1, "more file")}.";
        string[] merged = [.. Warnings.Skip(first).GroupBy(Remark).Select(same => Merged([.. same]))];
        Warnings.RemoveRange(first, Warnings.Count - first);
        Array.ForEach(merged, Warn);
    }

    public Point Point(Node node)
    {
        List<Node> items = node.IsList ? node.List() : throw node.Expected("a point such as [1.0, 0.5]");
        return Point([.. items.Select(item => item.Number(-Farthest, Farthest))], node);
    }

    public Point Point(double[] coordinates, Node node)
    {
        if (coordinates.Length is not (2 or 3))
        {
            string hint = coordinates.Length > 3 ? " Numbers take a decimal point, not a comma." : "";
            throw node.Error($"a point in {node.Key} has {coordinates.Length} coordinates, but needs 2 or 3.{hint}");
        }

        if (coordinates.Any(value => Math.Abs(value) > Farthest))
        {
            throw node.Error($"a point in {node.Key} lies more than 1000 km away; positions are in metres.");
        }

        _dimensions ??= (coordinates.Length, node);
        var (count, witness) = _dimensions.Value;
        if (count != coordinates.Length)
        {
            string where = witness.Place.Line is int line ? $" on line {line}" : "";
            throw node.Error(
                $"{node.Key} has {coordinates.Length} coordinates, but {witness.Key}{where} has {count}. "
                    + "Two mean 2D and three mean 3D, throughout."
            );
        }

        return new(coordinates[0], coordinates[1], count == 3 ? coordinates[2] : 0);
    }

    /// <summary>
    /// A path relative to the scenario. The node is left holding it in full, so that the resolved scenario runs from
    /// anywhere.
    /// </summary>
    public string File(Node node)
    {
        string written = node.Text().Trim().Replace('\\', '/');
        if (written.Length == 0 || written.Any(char.IsControl))
        {
            throw node.Expected("the name of a file");
        }

        if (Held.ContainsKey(written))
        {
            return written;
        }

        string path = Path.Combine(folder, written);
        node.Value = Path.GetFullPath(path).Replace('\\', '/');
        Inputs.Add(Path.GetFullPath(path));
        return path;
    }

    public Formats.DataFile Data(Node node, string path)
    {
        Formats.DataFile file = Held.GetValueOrDefault(path) ?? Open(node, path, Formats.DataFile.Open);
        Inputs.Add(Path.GetFullPath(path));
        file.Warnings.ToList().ForEach(Warn);
        return file;
    }

    /// <summary>Reads a file that a node names, and places a missing file's refusal at that node.</summary>
    public static T Open<T>(Node node, string path, Func<string, T> read) =>
        Path.Exists(path)
            ? read(path)
            : throw node.Error(
                $"there is no file {path}. Paths are relative to the scenario, and letter case may matter."
            );
}

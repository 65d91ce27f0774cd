using QuietField.IO.Scenarios;
using QuietField.IO.Toml;
using QuietField.Simulation;

namespace QuietField.IO;

/// <summary>Measured paths as impulse responses, in the form that the controllers take.</summary>
public sealed class PathData
{
    /// <summary>Frequency responses have no rate of their own, so without a wish they get this one.</summary>
    private const double UsualRate = 48_000;

    private PathData(double[,,] paths, double sampleRate, IReadOnlyList<string> warnings)
    {
        Paths = paths;
        SampleRate = sampleRate;
        Warnings = warnings;
    }

    /// <summary>As [microphone, input, tap], from time 0 and with any stated delay put in.</summary>
    public double[,,] Paths { get; }

    /// <summary>In hertz.</summary>
    public double SampleRate { get; }

    /// <summary>What had to be guessed or was left out, in words.</summary>
    public IReadOnlyList<string> Warnings { get; }

    /// <summary>Reads paths as a scenario's <c>[paths.secondary]</c> would.</summary>
    /// <param name="file">
    /// A file of any known format, or a pattern such as <c>loudspeaker_{loudspeaker}.wav</c>.
    /// </param>
    /// <param name="sampleRate">The rate to bring them to; by default their own.</param>
    /// <param name="keys">
    /// That table's other keys, such as <c>variable</c> or <c>axes</c>. A list of files under <c>file</c> is read in
    /// place of <paramref name="file"/>.
    /// </param>
    /// <exception cref="InputException">A file or a key is wrong.</exception>
    public static PathData Load(
        string file,
        double? sampleRate = null,
        IReadOnlyDictionary<string, object?>? keys = null
    )
    {
        ArgumentNullException.ThrowIfNull(file);
        Require.Within(sampleRate ?? UsualRate, Limits.LowestSampleRate, Limits.HighestSampleRate, nameof(sampleRate));
        Table table = new TreeReader(_ => false).Read(keys ?? new Dictionary<string, object?>(), "paths");
        table.Entries.TryAdd("file", new("file", table.Place, file));
        bool isPrimary =
            file.Contains("{source}", StringComparison.OrdinalIgnoreCase)
            || table["sources"] is not null
            || (table["axes"]?.OneOrMore().Any(axis => axis.Value is "source") ?? false);
        var context = new ReadContext("", []) { SampleRate = sampleRate ?? UsualRate };
        MeasuredSet set = new PathsReader(context).ReadSet(
            table,
            new("microphone", null, Limits.Microphones),
            new(isPrimary ? "source" : "loudspeaker", null, Limits.Loudspeakers)
        );
        double rate = sampleRate ?? set.SampleRate;
        PathSet paths = PathSet.Of(set, rate);
        if (set.Delay < 0)
        {
            context.Warn($"{file}: what the responses hold before time 0 was left out.");
        }

        return new(table.Place.Blame(() => paths.Render(0)).ToArray(), rate, context.Warnings);
    }
}

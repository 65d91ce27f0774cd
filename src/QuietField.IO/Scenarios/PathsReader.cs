using QuietField.IO.Formats;
using QuietField.IO.Text;
using QuietField.IO.Toml;
using QuietField.Signals;
using QuietField.Simulation;

namespace QuietField.IO.Scenarios;

/// <summary>
/// Reads one table of <c>[paths]</c>: impulse responses, frequency responses or filters, from one array, or a pattern
/// or a list of files.
/// </summary>
internal sealed class PathsReader(ReadContext context)
{
    private const double HighestRate = 1e7;

    /// <summary>The share of the paths' energy that is worth a warning when it is left out: 3% in amplitude.</summary>
    private const double NotableShare = 1e-3;

    private static readonly string[] SetKeys =
    [
        "file",
        "variable",
        "axes",
        "sample_rate",
        "delay_samples",
        "frequencies",
        "denominator",
        "measurement",
    ];

    /// <summary>
    /// The paths of one table, such as <c>[paths.secondary]</c>, which may have some keys of its own.
    /// </summary>
    public MeasuredSet ReadSet(Table table, Role output, Role input, params string[] extraKeys)
    {
        table.Only([.. SetKeys, output.Name + "s", input.Name + "s", .. extraKeys]);
        Node fileNode = table.Required("file");
        Role[] roles = [output, input];

        // The data may hold any number of a role that is picked from.
        Role[] offered = [.. roles.Select(role => table[role.Name + "s"] is null ? role : role with { Count = null })];
        IFileSet pattern = fileNode.IsList
            ? new FileList(context, fileNode, offered)
            : new FilePattern(context.File(fileNode), roles);
        int earlierWarnings = context.Warnings.Count;
        PathGrid[,] grids = ReadFiles(table, pattern, offered);
        pattern.Warnings().ToList().ForEach(context.Warn);
        Layout first = grids[0, 0].Layout;
        int[] outputs = Picks(table, output, pattern.Numbers(0) ? pattern.Counts[0] : first.Outputs);
        int[] inputs = Picks(table, input, pattern.Numbers(1) ? pattern.Counts[1] : first.Inputs);

        // A member is either a file's number or a place within the file.
        (int File, int Within) Split(int role, int member) => pattern.Numbers(role) ? (member, 0) : (0, member);
        long values = 0;
        OnePath Path((int File, int Within) to, (int File, int Within) from)
        {
            OnePath path = grids[to.File, from.File].Path(to.Within, from.Within);
            values += (path as SampledPath)?.Taps.Length ?? 0;
            return values <= FileLimits.Values ? path : throw TooManyValues(fileNode);
        }

        OnePath[] paths = [.. outputs.SelectMany(to => inputs.Select(from => Path(Split(0, to), Split(1, from))))];
        if (Array.Find(paths, path => path.GetType() != paths[0].GetType()) is { } other)
        {
            throw fileNode.Error($"of {paths[0].File} and {other.File}, only one holds frequency responses.");
        }

        MeasuredSet set = fileNode.Blame(() =>
            paths[0] is SpectralPath
                ? new SpectralSet(context, fileNode, [.. paths.Cast<SpectralPath>()], inputs.Length).Read()
                : Sampled(fileNode, [.. paths.Cast<SampledPath>()], inputs.Length)
        );
        if (context.Frequencies is null && set.ShareTooEarly() is > NotableShare and var lost)
        {
            context.Warn(
                $"{paths[0].File}: {Words.Number(100 * lost, 3)}% of the energy lies before time 0 and more than "
                    + $"{Words.Number(1000 * MeasuredSet.LongestLead)} ms before the direct sound, and was left out."
            );
        }

        string[] files = [.. paths.Select(path => path.File).Distinct()];
        context.MergeWarnings(earlierWarnings, files);
        return set with { Origin = new(files, (paths[0] as SpectralPath)?.Response.Frequencies) };
    }

    /// <summary>The rate that the scenario or the file gives. Where both do, they must agree.</summary>
    public static double SampleRate(Table table, DataFile file, string variable)
    {
        double? stated = table["sample_rate"]?.Number(1, HighestRate);
        double? own = file.RateOf(variable);
        if (stated is double ours && own is double theirs && Math.Abs((ours / theirs) - 1) > Ramp.SameRate)
        {
            throw table
                .Required("sample_rate")
                .Error($"sample_rate is {Words.Number(ours)}, but {file.Path} says {Words.Number(theirs)}.");
        }

        return (stated ?? own) is >= 1 and <= HighestRate and double rate
            ? rate
            : throw table
                .Required("file")
                .Error($"{file.Path} does not give a usable sample rate, so sample_rate must.");
    }

    /// <summary>An array that is real, finite and not empty.</summary>
    public static NumericArray RealArray(Table table, DataFile file)
    {
        Node? variable = table["variable"];
        string? name = variable?.Text();
        return CheckReal(table, file, PathFile.Placed(variable ?? table.Required("file"), () => file.Read(name)));
    }

    public static NumericArray CheckReal(Table table, DataFile file, NumericArray array)
    {
        int bad = Array.FindIndex(array.Values, value => !(Math.Abs(value) < FileLimits.Magnitude));
        string? cause = array switch
        {
            { FrequencyValues: not null } => "is a frequency response, where samples in time are needed",
            _ when array.ImaginaryValues?.Any(value => value != 0) == true =>
                "is complex, where samples in time are needed",
            { Values: [] } => "is empty",
            _ when bad >= 0 => $"holds {Words.Number(array.Values[bad])} as its value number {bad + 1}, "
                + "counted with the last axis fastest",
            _ when array.Values.All(value => value == 0) => "holds only zeros",
            _ => null,
        };
        string place = array.Name.Length > 0 ? $"{file.Path}: {array.Name}" : file.Path;
        return cause is null ? array : throw table.Required("file").Error($"{place} {cause}.");
    }

    /// <summary>The members that a key such as <c>microphones = [1, 3]</c> picks, from 0; or all of them.</summary>
    private static int[] Picks(Table table, Role role, int available)
    {
        Node? node = table[role.Name + "s"];
        int[] picks =
        [
            .. node?.OneOrMore().Select(item => item.Index(available, "the data")) ?? Enumerable.Range(0, available),
        ];
        if (picks.Length > role.Limit)
        {
            throw table
                .Required("file")
                .Error(
                    $"there are {picks.Length} {role.Name}s, and the limit is {role.Limit}. "
                        + $"Pick some with {role.Name}s = [...]."
                );
        }

        return picks.Length == (role.Count ?? picks.Length)
            ? picks
            : throw (node ?? table.Required("file")).Error(
                $"this gives {Words.Count(picks.Length, role.Name)}, but the rest of the scenario has {role.Count}."
            );
    }

    private static MeasuredSet Sampled(Node blame, SampledPath[] paths, int inputs)
    {
        if (Array.Find(paths, path => path.Rate != paths[0].Rate) is { } other)
        {
            throw blame.Error(
                $"{other.File} has a sample rate of {Words.Number(other.Rate)} Hz, "
                    + $"but {paths[0].File} has {Words.Number(paths[0].Rate)} Hz. They must be the same."
            );
        }

        var taps = Responses.Of(paths.Length / inputs, inputs, (output, input) =>
            paths[(output * inputs) + input].Taps
        );
        return MeasuredSet.OfDelayed(taps, paths[0].Rate, [.. paths.Select(path => path.Delay)]);
    }

    private static InputException TooManyValues(Node node) =>
        node.Error($"these files hold more than the limit of {FileLimits.Values} values.");

    private PathGrid[,] ReadFiles(Table table, IFileSet pattern, Role[] roles)
    {
        // Within a file, a role that the names count has one member.
        Role[] within = [.. roles.Select((role, index) => pattern.Numbers(index) ? role with { Count = 1 } : role)];
        Node fileNode = table.Required("file");
        var grids = new PathGrid[pattern.Counts[0], pattern.Counts[1]];
        long values = 0;
        for (int output = 0; output < pattern.Counts[0]; output++)
        {
            for (int input = 0; input < pattern.Counts[1]; input++)
            {
                DataFile file = context.Data(fileNode, pattern.PathOf(output, input));
                grids[output, input] = new PathFile(context, table, file, within).Read();
                Layout layout = grids[output, input].Layout;
                within = [roles[0] with { Count = layout.Outputs }, roles[1] with { Count = layout.Inputs }];
                values += (long)layout.Outputs * layout.Inputs * layout.Taps;
                if (values > FileLimits.Values)
                {
                    throw TooManyValues(fileNode);
                }
            }
        }

        return grids;
    }
}

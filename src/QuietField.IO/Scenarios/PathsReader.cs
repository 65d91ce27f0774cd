using QuietField.IO.Formats;
using QuietField.IO.Text;
using QuietField.IO.Toml;
using QuietField.Signals;
using QuietField.Simulation;

namespace QuietField.IO.Scenarios;

/// <summary>Reads <c>[paths.*]</c>: measured impulse responses, from one array or from a pattern of files.</summary>
internal sealed class PathsReader(ReadContext context)
{
    public MeasuredPaths Read(Table table, int? loudspeakers, int? microphones, int sources)
    {
        table.Only("secondary", "primary", "model", "reference", "feedback", "surface");
        Node secondaryNode = table.Required("secondary"),
            primaryNode = table.Required("primary");
        Role source = new("source", sources, Limits.References),
            microphone = new("microphone", microphones, Limits.Microphones),
            loudspeaker = new("loudspeaker", loudspeakers, Limits.Loudspeakers);
        MeasuredSet primary = ReadSet(primaryNode.Table(), microphone, source);
        microphone = microphone with { Count = primary.Paths.Outputs };
        MeasuredSet secondary = ReadSet(secondaryNode.Table(), microphone, loudspeaker);
        loudspeaker = loudspeaker with { Count = secondary.Paths.Inputs };
        MeasuredSet? Optional(string key, Role output, Role input, params string[] extraKeys) =>
            table[key] is { } node ? ReadSet(node.Table(), output, input, extraKeys) : null;

        MeasuredSet? reference = Optional("reference", new("microphone", null, Limits.References), source);
        MeasuredSet? surface = Optional("surface", microphone with { Count = null }, loudspeaker, "area");
        if (reference is null)
        {
            table.Refuse("needs [paths.reference], which says how many reference microphones there are", "feedback");
        }

        return new(secondary, primary)
        {
            Model = Optional("model", microphone, loudspeaker),
            Reference = reference,
            Feedback = Optional(
                "feedback",
                new("microphone", reference?.Paths.Outputs, Limits.References),
                loudspeaker
            ),
            Surface = surface,
            Areas = surface is null
                ? []
                : Areas(table.Required("surface").Table().Required("area"), surface.Paths.Outputs),
        };
    }

    /// <summary>Reads the paths that a change replaces. They must have as many channels as before.</summary>
public MeasuredPaths ReadChange(Table table, MeasuredPaths before, Rig rig, int sources)
{
table.Only("secondary", "primary", "reference", "feedback");
Role source = new("source", sources, Limits.References);
Role microphone = new("microphone", rig.MicrophoneCount, Limits.Microphones);
Role reference = new("microphone", rig.ReferenceMicrophoneCount, Limits.References);
Role loudspeaker = new("loudspeaker", rig.LoudspeakerCount, Limits.Loudspeakers);
MeasuredSet? Replace(string key, MeasuredSet? old, Role output, Role input) => (table[key], old) switch
{
(null, _) => old,
({ } node, null) => throw node.Error($"there is no [paths.{key}] to change."),
({ } node, _) => ReadSet(node.Table(), output, input),
};
return before with
{
Secondary = Replace("secondary", before.Secondary, microphone, loudspeaker)!,
Primary = Replace("primary", before.Primary, microphone, source)!,
Reference = Replace("reference", before.Reference, reference, source),
Feedback = Replace("feedback", before.Feedback, reference, loudspeaker),
};
}

/// <summary>The rate that the scenario or the file gives. Where both do, they must agree.</summary>
    public static double SampleRate(Table table, DataFile file, string variable)
    {
        double? stated = table["sample_rate"]?.Number(1, 1e7),
            own = file.RateOf(variable);
        return stated is not null && own is not null && Math.Abs(stated.Value / own.Value - 1) > 1e-3
                ? throw table
                    .Required("sample_rate")
                    .Error(FormattableString.Invariant($"sample_rate is {stated}, but {file.Path} says {own}."))
            : (stated ?? own) is >= 1 and <= 1e7 and double rate ? rate
            : throw table
                .Required("file")
                .Error($"{file.Path} does not give a usable sample rate, so sample_rate must.");
    }

    /// <summary>An array that is real, finite and not empty.</summary>
    public static NumericArray RealArray(Table table, DataFile file)
    {
        NumericArray array = table["variable"] is { } variable
            ? WithPlace(variable, () => file.Read(variable.Text()))
            : WithPlace(table.Required("file"), () => file.Read());
        int bad = Array.FindIndex(array.Values, value => !(Math.Abs(value) < 1e30));
        string? cause =
            array.ImaginaryValues?.Any(value => value != 0) == true ? "is complex, where samples in time are needed"
            : array.Values.Length == 0 ? "is empty"
            : bad >= 0
                ? FormattableString.Invariant(
                    $"holds {array.Values[bad]} as its value number {bad + 1}, counted with the last axis fastest"
                )
            : array.Values.All(value => value == 0) ? "holds only zeros"
            : null;
        return cause is null
            ? array
            : throw table
                .Required("file")
                .Error($"{file.Path}{(array.Name.Length > 0 ? $": {array.Name}" : "")} {cause}.");
    }

    private static NumericArray WithPlace(Node node, Func<NumericArray> read)
    {
        try
        {
            return read();
        }
        catch (InputException refusal)
        {
            throw node.Error(refusal.Message);
        }
    }

    private static double[] Areas(Node node, int points) =>
        node.OneOrMore() switch
        {
            [var whole] => [.. Enumerable.Repeat(whole.Positive() / points, points)],
            var each when each.Count == points => [.. each.Select(item => item.Positive())],
            var each => throw node.Error(
                $"area has {each.Count} values for {Words.Count(points, "microphone")}. Give the whole surface's, or one for each."
            ),
        };

    /// <summary>The members that a key such as <c>microphones = [1, 3]</c> picks, from 0; or all of them.</summary>
    private static int[] Picks(Table table, Role role, int available, Node file)
    {
        int[] picks = table[role.Name + "s"] is { } node
            ?
            [
                .. node.OneOrMore()
                    .Select(item =>
                        item.Number() <= available
                            ? (int)item.Whole(1, available) - 1
                            : throw item.Expected($"from 1 to {available}, which is how many the data has")
                    ),
            ]
            : [.. Enumerable.Range(0, available)];
        return picks.Length > role.Limit
                ? throw file.Error(
                    $"there are {picks.Length} {role.Name}s, and the limit is {role.Limit}. Pick some with {role.Name}s = [...]."
                )
            : picks.Length != (role.Count ?? picks.Length)
                ? throw (table[role.Name + "s"] ?? file).Error(
                    $"this gives {Words.Count(picks.Length, role.Name)}, but the rest of the scenario has {role.Count}."
                )
            : picks;
    }

    private MeasuredSet ReadSet(Table table, Role output, Role input, params string[] extraKeys)
    {
        table.Only([
            "file",
            "variable",
            "axes",
            "sample_rate",
            "delay_samples",
            output.Name + "s",
            input.Name + "s",
            .. extraKeys,
        ]);
        Node fileNode = table.Required("file");
        string pattern = context.File(fileNode);
        Role[] roles = [output, input];
        bool[] inName =
        [
            .. roles.Select(role => pattern.Contains($"{{{role.Name}}}", StringComparison.OrdinalIgnoreCase)),
        ];
        string PathOf(int first, int second) =>
            pattern
                .Replace($"{{{output.Name}}}", $"{first + 1}", StringComparison.OrdinalIgnoreCase)
                .Replace($"{{{input.Name}}}", $"{second + 1}", StringComparison.OrdinalIgnoreCase);
        int Files(int role) =>
            inName[role]
                ? Math.Max(
                    1,
                    Enumerable
                        .Range(0, 4 * Limits.Microphones)
                        .TakeWhile(n => File.Exists(role == 0 ? PathOf(n, 0) : PathOf(0, n)))
                        .Count()
                )
                : 1;
        int[] files = [Files(0), Files(1)];

        // Within a file, a role that the name counts has one member, and one that is picked from may have any number.
        Role[] within =
        [
            .. roles.Select(
                (role, i) =>
                    role with
                    {
                        Count =
                            inName[i] ? 1
                            : table[role.Name + "s"] is null ? role.Count
                            : null,
                    }
            ),
        ];
        var parts = new Part[files[0], files[1]];
        long values = 0;
        for (int i = 0; i < parts.Length; i++)
        {
            DataFile file = context.Data(fileNode, PathOf(i / files[1], i % files[1]));
            NumericArray array = RealArray(table, file);
            Part part = parts[i / files[1], i % files[1]] = new(
                array,
                AxisOrder.Find(file, array, within, table["axes"], fileNode),
                SampleRate(table, file, array.Name),
                table["delay_samples"]?.Number(-1e7, 1e7) ?? file.Scalar(array.Name, "delay_samples") ?? 0
            );
            within = [.. within.Select((role, axis) => role with { Count = part.Length(axis) })];
            if (
                (part.Rate, part.Delay) != (parts[0, 0].Rate, parts[0, 0].Delay)
                || !(Math.Abs(part.Delay) <= 1e7)
                || (values += array.Values.Length) > FileLimits.Values
            )
            {
                throw fileNode.Error(
                    values > FileLimits.Values
                        ? $"these files hold more than the limit of {FileLimits.Values} values."
                        : FormattableString.Invariant(
                            $"{file.Path} has a sample rate of {part.Rate} Hz and a delay of {part.Delay} samples. These must be sensible, and the same as the first file's: {parts[0, 0].Rate} and {parts[0, 0].Delay}."
                        )
                );
            }
        }

        int[][] picks =
        [
            .. roles.Select((role, i) => Picks(table, role, inName[i] ? files[i] : parts[0, 0].Length(i), fileNode)),
        ];
        Responses paths = fileNode.Blame(() =>
            Responses.Of(picks[0].Length, picks[1].Length, (first, second) =>
                parts[inName[0] ? picks[0][first] : 0, inName[1] ? picks[1][second] : 0]
                    .Taps(inName[0] ? 0 : picks[0][first], inName[1] ? 0 : picks[1][second])
            )
        );
        return new(paths, parts[0, 0].Rate, parts[0, 0].Delay);
    }

    /// <summary>One file's array, with the axes of its outputs, its inputs and its taps.</summary>
    private sealed record Part(NumericArray Array, int[] Order, double Rate, double Delay)
    {
        public int Length(int role) => AxisOrder.Length(Array.Axes, Order[role]);

        public double[] Taps(int output, int input)
        {
            int Stride(int role) =>
                Array.Axes.Skip(Order[role] + 1).Aggregate(1, (product, length) => product * length);
            int start = (output * Stride(0)) + (input * Stride(1)),
                step = Stride(2);
            return [.. Enumerable.Range(0, Length(2)).Select(tap => Array.Values[start + (tap * step)])];
        }
    }
}

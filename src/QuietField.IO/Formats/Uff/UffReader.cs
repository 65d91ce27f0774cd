using System.Text.RegularExpressions;
using QuietField.IO.Text;

namespace QuietField.IO.Formats;

/// <summary>
/// Reads the functions of a Universal File (datasets 58 and 58b). Its frequency responses become the array <c>frf</c>
/// and its time responses the array <c>time</c>, as [point, response, reference], each end in the order of its nodes.
/// </summary>
internal static partial class UffReader
{
    private const int TimeResponse = 1;
    private const int FrequencyResponse = 4;

    /// <summary>The most nodes that a note lists.</summary>
    private const int MostListed = 12;

    public static bool Fits(ReadOnlySpan<byte> bytes) =>
        Opening().IsMatch(System.Text.Encoding.Latin1.GetString(bytes[..Math.Min(bytes.Length, 400)]));

    public static Contents Read(byte[] bytes)
    {
        List<UffFunction> functions = ReadFunctions(bytes);
        List<string> notes = [];
        List<Variable> variables = [];
        double? rate = null;
        foreach (var group in functions.GroupBy(KindOf))
        {
            UffFunction[] same = [.. group];
            if (group.Key is not (TimeResponse or FrequencyResponse))
            {
                variables.Add(
                    Variable.Other($"type {group.Key}", $"{Words.Count(same.Length, "function")} of another kind")
                );
                continue;
            }

            variables.Add(Gather(same, group.Key == TimeResponse, notes));
            rate = group.Key == TimeResponse ? same[0].Time?.Rate() : rate;
        }

        return new(variables)
        {
            SampleRate = rate,
            TimeAxis = 0,
            Ends = (1, 2),
            Notes = notes,
        };
    }

    /// <summary>Some programs leave the type at 0, "general", and say only what lies along the axis.</summary>
    private static int KindOf(UffFunction function) =>
        function switch
        {
            { Type: 0, IsOverFrequency: true, Imaginary: not null } => FrequencyResponse,
            { Type: 0, IsOverTime: true } => TimeResponse,
            _ => function.Type,
        };

    private static List<UffFunction> ReadFunctions(byte[] bytes)
    {
        var file = new ByteReader(bytes, bigEndian: false);
        file.Skip(file.Ahead is [0xEF, 0xBB, 0xBF, ..] ? 3 : 0);
        List<UffFunction> functions = [];
        while (file.Left > 0)
        {
            // Each dataset stands between two lines of -1, and starts with its number.
            string heading = file.Line();
            if (string.IsNullOrWhiteSpace(heading) || UffFunction.IsDelimiter(heading))
            {
                continue;
            }

            if (heading.Split(' ', StringSplitOptions.RemoveEmptyEntries) is ["58" or "58b", ..] words)
            {
                FileLimits.CheckNesting(functions.Count + 1, 0);
                functions.Add(UffFunction.Read(file, words, functions.Count + 1));
            }
            else
            {
                UffFunction.LinesToDelimiter(file);
            }
        }

        return functions.Count > 0
            ? functions
            : throw new InvalidDataException("this Universal File holds no functions (dataset 58)");
    }

    private static Variable Gather(UffFunction[] functions, bool isTime, List<string> notes)
    {
        string name = isTime ? "time" : "frf";
        UffFunction first = functions[0];
        if (functions.Any(one => !one.Abscissa.AsSpan().SequenceEqual(first.Abscissa)))
        {
            return Variable.Other(name, $"functions whose {(isTime ? "times" : "frequencies")} differ");
        }

        if (isTime && first.Time is null)
        {
            return Variable.Other(name, "functions whose times do not rise evenly");
        }

        UffNode[] responses = Nodes(functions.Select(one => one.Response));
        UffNode[] references = Nodes(functions.Select(one => one.Reference));
        bool isEachPairOnce = functions.DistinctBy(one => (one.Response, one.Reference)).Count() == functions.Length;
        if (isEachPairOnce && (long)responses.Length * references.Length == functions.Length)
        {
            functions = InOrder(functions, responses, references);
            if (functions.Length > 1)
            {
                notes.Add(
                    $"{name} has the responses {List(responses)} and the references {List(references)}, in that order."
                );
            }

            return Stack(name, functions, references.Length, isTime);
        }

        if (responses.Length == 1 && references.Length == 1)
        {
            notes.Add(
                $"the {functions.Length} functions of {name} name the same nodes, so each was read as one response."
            );
            return Stack(name, functions, 1, isTime);
        }

        return Variable.Other(
            name,
            $"{functions.Length} functions, not one for each of the responses {List(responses)} "
                + $"with each of the references {List(references)}"
        );
    }

    /// <summary>
    /// The different nodes by number and direction. Those that differ only by name keep the file's order.
    /// </summary>
    private static UffNode[] Nodes(IEnumerable<UffNode> all) =>
        [.. all.Distinct().OrderBy(node => (node.Number, Math.Abs(node.Direction)))];

    private static UffFunction[] InOrder(UffFunction[] functions, UffNode[] responses, UffNode[] references)
    {
        var byEnds = functions.ToDictionary(one => (one.Response, one.Reference));
        return [.. from response in responses from reference in references select byEnds[(response, reference)]];
    }

    private static string List(UffNode[] nodes) =>
        string.Join(", ", nodes.Take(MostListed).Select(node => node.Label))
        + (nodes.Length > MostListed ? ", ..." : "");

    private static Variable Stack(string name, UffFunction[] functions, int references, bool isTime)
    {
        UffFunction first = functions[0];
        int points = first.Abscissa.Length;
        int count = NumberType.Count([points, functions.Length]);
        int[] shape =
            references == 1 ? [points, functions.Length] : [points, functions.Length / references, references];
        double[] Interleave(Func<UffFunction, double[]?> part)
        {
            double[] values = new double[count];
            for (int i = 0; i < count; i++)
            {
                values[i] = part(functions[i % functions.Length])?[i / functions.Length] ?? 0;
            }

            return values;
        }

        bool isComplex = !isTime || functions.Any(one => one.Imaginary is not null);
        return new(name, shape, () =>
            new(name, shape, Interleave(one => one.Real), isComplex ? Interleave(one => one.Imaginary) : null)
            {
                FrequencyValues = isTime ? null : first.Abscissa,
                Start = isTime ? first.Time!.Start : 0,
            }
        );
    }

    [GeneratedRegex(@"^(\u00EF\u00BB\u00BF)?\s*? {4}-1 *(\r\n?|\n) {2,5}[0-9]{2,4}b?( |\r|\n)")]
    private static partial Regex Opening();
}

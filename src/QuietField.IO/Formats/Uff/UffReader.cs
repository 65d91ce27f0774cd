using System.Text.RegularExpressions;
using QuietField.IO.Text;

namespace QuietField.IO.Formats;

/// <summary>
/// Reads the functions of a Universal File (datasets 58 and 58b). Its frequency responses become the array <c>frf</c>
/// and its time responses the array <c>time</c>, as [point, response, reference], each end in the order of its nodes.
/// </summary>
internal static partial class UffReader
{
    // The types of function.
    private const int General = 0;
    private const int TimeResponse = 1;
    private const int FrequencyResponse = 4;
    private const int Transmissibility = 5;
    private const int FirFilter = 25;

    public static bool Fits(ReadOnlySpan<byte> bytes) =>
        Opening().IsMatch(System.Text.Encoding.Latin1.GetString(bytes[..Math.Min(bytes.Length, 400)]));

    public static Contents Read(byte[] bytes)
    {
        List<string> notes = [];
        ILookup<int, UffFunction> kinds = ReadFunctions(bytes, notes).ToLookup(KindOf);

        // A ratio of two responses is a path too, and so is a filter. They stand in where the usual type is missing.
        int time = kinds.Contains(TimeResponse) ? TimeResponse : FirFilter;
        int frequency = kinds.Contains(FrequencyResponse) ? FrequencyResponse : Transmissibility;
        Variable[] variables =
        [
            .. kinds.SelectMany(kind =>
                kind.Key == time || kind.Key == frequency
                    ? new UffGroup([.. kind], isTime: kind.Key == time, notes).Variables()
                    : [Variable.Other($"type {kind.Key}", $"{Words.Count(kind.Count(), "function")} of another kind")]
            ),
        ];
        return new(variables)
        {
            SampleRate = Array.Find(variables, one => one.Name == "time")?.SampleRate,
            TimeAxis = 0,
            Ends = (1, 2),
            Notes = notes,
        };
    }

    /// <summary>Some programs leave the type at "general", and say only what lies along the axis.</summary>
    private static int KindOf(UffFunction function) =>
        function switch
        {
            { Type: General, Along.Quantity: UffAxis.Frequency, Imaginary: not null } => FrequencyResponse,
            { Type: General, Along.Quantity: UffAxis.Time } => TimeResponse,
            _ => function.Type,
        };

    private static List<UffFunction> ReadFunctions(byte[] bytes, List<string> notes)
    {
        const string Weighted = "a function was weighted over frequency, as by the A curve, which was not undone.";
        var file = new ByteReader(bytes, bigEndian: false);
        file.Skip(file.Ahead is [0xEF, 0xBB, 0xBF, ..] ? 3 : 0);
        List<UffFunction> functions = [];
        UffUnits units = UffUnits.Si;
        while (file.Left > 0)
        {
            // Each dataset stands between two lines of -1, and starts with its number.
            string heading = file.Line();
            if (string.IsNullOrWhiteSpace(heading) || UffFunction.IsDelimiter(heading))
            {
                continue;
            }

            string[] words = heading.Split(' ', StringSplitOptions.RemoveEmptyEntries);
            if (words[0] is "58" or "58b")
            {
                FileLimits.CheckNesting(functions.Count + 1, 0);
                functions.Add(UffFunction.Read(file, words, functions.Count + 1, units));
                continue;
            }

            List<string> lines = UffFunction.LinesToDelimiter(file);
            if (words[0] is "164" or "156")
            {
                units = UffUnits.Read(lines);
            }
            else if (words[0] == "1858" && IsWeighted(lines) && !notes.Contains(Weighted))
            {
                notes.Add(Weighted);
            }
        }

        return functions.Count > 0
            ? functions
            : throw new UnreadableException("this Universal File holds no functions (dataset 58)");
    }

    /// <summary>The second line of a function's qualifiers starts with the code of its weighting.</summary>
    private static bool IsWeighted(List<string> qualifiers) =>
        qualifiers is [_, var second, ..] && UffFunction.Numbers(second) is [not 0, ..];

    [GeneratedRegex(@"^(\u00EF\u00BB\u00BF)?\s*? {4}-1 *(\r\n?|\n) {2,5}[0-9]{2,4}b?( |\r|\n)")]
    private static partial Regex Opening();
}

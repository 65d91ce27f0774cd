using QuietField.IO.Formats;
using QuietField.IO.Text;

namespace QuietField.IO.Scenarios;

/// <summary>
/// Finds the paths among a file's arrays, and what belongs to them, by the names that people give these.
/// </summary>
internal static class PathVariables
{
    /// <summary>The most arrays that are decoded to see which of them is complex.</summary>
    private const int MostTried = 16;

    private static readonly string[] FrequencyNames =
    [
        "f",
        "freq",
        "freqs",
        "frequency",
        "frequencies",
        "f_hz",
        "freq_hz",
        "freqs_hz",
        "frequency_hz",
        "frequencies_hz",
        "hz",
    ];
    private static readonly string[] TimeNames = ["t", "time", "times", "t_s", "time_s"];
    private static readonly string[] GainNames = ["g", "gain"];
    private static readonly Dictionary<string, string> Denominators = new()
    {
        ["b"] = "a",
        ["num"] = "den",
        ["numerator"] = "denominator",
    };

    /// <summary>Numbers that may scale or move the paths, each with the value at which it does not.</summary>
    private static readonly Dictionary<string, double> Unapplied = new()
    {
        ["scale_factor"] = 1,
        ["add_offset"] = 0,
        ["t0"] = 0,
        ["time_offset"] = 0,
        ["timing_offset"] = 0,
    };

    /// <summary>
    /// The variable that holds the paths where the scenario names none; null to leave that to the file.
    /// </summary>
    public static string? Choose(DataFile file)
    {
        Variable[] all = [.. file.Contents.Variables.Where(one => one.Read is not null)];
        Variable[] arrays = [.. all.Where(one => one.IsArray && !IsFrequencies(one) && !IsTimes(one))];
        foreach (Variable one in all)
        {
            Variable? partner = IsSections(one.Name) ? Gain(file, one.Name) : Denominator(file, one.Name);
            if (partner is not null && arrays.All(other => other == one || other == partner))
            {
                return one.Name;
            }
        }

        if (arrays.Length is > 1 and <= MostTried)
        {
            // An analyser saves coherences and spectra beside its one complex response.
            arrays = [.. arrays.Where(one => file.ReadAsStored(one.Name).ImaginaryValues is not null)];
        }

        return arrays is [var only] ? only.Name : null;
    }

    /// <summary>A remark on each number beside an array that may scale or move it, and that nothing applies.</summary>
    public static IEnumerable<string> PassedOver(DataFile file, NumericArray array) =>
        from one in file.Beside(array.Name, one => !one.IsArray && Unapplied.ContainsKey(one.OwnName))
        from value in file.ReadAsStored(one.Name).Values
        where value != Unapplied[one.OwnName] && Times(file, array) is null
        select $"{one.Name} = {Words.Number(value)} stands beside {array.Name}, and was not applied.";

    public static bool IsSections(string name) => OwnName(name) == "sos";

    public static Variable? Denominator(DataFile file, string numerator) =>
        Denominators.TryGetValue(OwnName(numerator), out string? name)
            ? file.Beside(numerator, one => one.OwnName == name).FirstOrDefault()
            : null;

    /// <summary>The factor or factors that MATLAB keeps apart from the sections.</summary>
    public static Variable? Gain(DataFile file, string sections) =>
        file.Beside(sections, one => GainNames.Contains(one.OwnName)).FirstOrDefault();

    /// <summary>
    /// The vectors with a frequency's name that have a value for each step along some axis of an array.
    /// </summary>
    public static Variable[] Frequencies(DataFile file, NumericArray array) =>
        file.Beside(array.Name, one => IsFrequencies(one) && Fits(one, array));

    public static Variable? Times(DataFile file, NumericArray array) =>
        file.Beside(array.Name, one => IsTimes(one) && Fits(one, array)).FirstOrDefault();

    /// <summary>Whether a vector could be one of an array's axes. A single value needs no axis.</summary>
    public static bool Fits(Variable vector, NumericArray array) =>
        vector.IsVector && vector.Name != array.Name && (!vector.IsArray || array.Axes.Contains(vector.Shape.Max()));

    private static bool IsFrequencies(Variable one) => one.IsVector && FrequencyNames.Contains(one.OwnName);

    private static bool IsTimes(Variable one) => one.IsVector && one.IsArray && TimeNames.Contains(one.OwnName);

    private static string OwnName(string name) => Variable.Other(name, "").OwnName;
}

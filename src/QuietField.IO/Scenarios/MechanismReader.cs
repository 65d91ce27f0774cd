using System.Text.Json;
using QuietField.Broadband;
using QuietField.IO.Toml;

namespace QuietField.IO.Scenarios;

/// <summary>
/// Reads <c>without</c>, which names mechanisms of the FIR controller, for scenarios and options alike.
/// </summary>
internal static class MechanismReader
{
    public const string Key = "without";

    private static readonly Dictionary<string, Mechanisms> Names = Enum.GetValues<Mechanisms>()
        .Where(mechanism => mechanism != Mechanisms.None)
        .ToDictionary(NameOf);

    public static string NameOf(Mechanisms mechanism) =>
        JsonNamingPolicy.SnakeCaseLower.ConvertName(mechanism.ToString());

    public static Mechanisms Read(Table table)
    {
        List<Node> words = table[Key] switch
        {
            null => [],
            { IsList: true } list => list.List(),
            var one => [one],
        };
        return words.Aggregate(Mechanisms.None, (all, word) => all | Names[word.Choice([.. Names.Keys])]);
    }
}

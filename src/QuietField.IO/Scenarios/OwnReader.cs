using QuietField.Broadband;
using QuietField.IO.Toml;
using QuietField.Narrowband;
using QuietField.Simulation;

namespace QuietField.IO.Scenarios;

/// <summary>Reads a controller whose method is a program's own algorithm.</summary>
internal static class OwnReader
{
    public const string Word = "own";

    /// <summary>An audio buffer's worth, so that a call into an interpreter does not cost more than its work.</summary>
    private const long UsualBlock = 32;

    /// <summary>An algorithm may stand in the list for a table of its own.</summary>
    public static void GiveTables(Node? controllers)
    {
        foreach (Node item in controllers?.Value as List<Node> ?? [])
        {
            if (item.Value is IAlgorithm or INarrowbandAlgorithm)
            {
                var method = new Node("method", item.Place, item.Value);
                item.Value = new Table("controllers", item.Place) { Entries = { ["method"] = method } };
            }
        }
    }

    /// <summary>Null if the method is not an algorithm.</summary>
    public static ControllerPlan? Read(Table table, Scene scene, IEnumerable<ControllerPlan> earlier)
    {
        if (table["method"] is not { Value: (IAlgorithm or INarrowbandAlgorithm) and var algorithm } method)
        {
            return null;
        }

        table.Only(["name", "method", "block_size", .. ControllerReader.LimitKeys]);
        string? cause = scene switch
        {
            { Broadband: null } when algorithm is not INarrowbandAlgorithm => "needs a [broadband] scenario",
            { Narrowband: null } when algorithm is not IAlgorithm => "needs a [narrowband] scenario",
            { Robustness: not null } => "cannot be used with [robustness], whose trials run side by side",
            { States.Count: > 0 } => "cannot be used with [[states]], each of which needs a fresh controller",
            _ when earlier.Any(plan => plan.Own == algorithm) => "cannot be two controllers. Give each an object",
            _ => null,
        };
        if (cause is not null)
        {
            throw method.Error($"your own algorithm {cause}.");
        }

        table.Refuse("applies to [broadband] scenarios only", scene.Broadband is null ? ["block_size"] : []);
        method.Value = Word;
        return ControllerReader.Named(
            table.Or("name", Word),
            Method.Budget,
            table.OneOf(ControllerReader.LimitKeys)
        ) with
        {
            Own = algorithm,
            BlockSize = scene.Broadband is null
                ? 1
                : (int)table.Or("block_size", UsualBlock).Whole(1, StreamRun.LongestBlock),
        };
    }
}

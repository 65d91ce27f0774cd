using QuietField.IO.Toml;
using QuietField.Narrowband;
using QuietField.Simulation;

namespace QuietField.IO.Scenarios;

/// <summary>
/// Reads <c>[placement]</c>, which asks for a choice of channels, and <c>[keep]</c>, which states one.
/// </summary>
internal static class PlacementReader
{
    /// <summary>From a glance, to hours.</summary>
    private const double LeastEffort = 1e-6;
    private const double MostEffort = 1000;

    private static readonly string[] Keys = [.. Choice.Kinds.Select(Choice.Key)];

    /// <summary>The scene with only the channels that <c>[keep]</c> names, if there is that table.</summary>
    public static Scene Kept(Table root, Scene scene)
    {
        if (root.OneOf("keep", "placement") is not { Key: "keep" } node)
        {
            return scene;
        }

        Table table = node.Table().Only(Keys);
        Choice all = Choice.All(scene);
        return scene.Keep(
            Choice.Kinds.Aggregate(all, (kept, kind) =>
                table[Choice.Key(kind)] is { } list ? kept.With(kind, Numbers(list, all[kind].Length)) : kept
            )
        );
    }

    /// <summary>Null if there is no <c>[placement]</c>.</summary>
    public static PlacementPlan? Read(Table root, Scene scene)
    {
        if (root["placement"]?.Table().Only([.. Keys, "fixed", "controller", "effort"]) is not { } table)
        {
            return null;
        }

        Choice all = Choice.All(scene);
        Table? fixedTable = table["fixed"]?.Table().Only(Keys);
        Choice mandatory = new([], [], []);
        Dictionary<ChannelKind, int> counts = [];
        foreach (ChannelKind kind in Choice.Kinds)
        {
            string key = Choice.Key(kind);
            if (table[key] is not { } count)
            {
                fixedTable?.Refuse($"are all kept, as [placement] does not say how many {key} to keep", key);
                continue;
            }

            counts[kind] = count.Index(all[kind].Length, "the scenario") + 1;
            if (fixedTable?[key] is { Value: not List<Node> { Count: 0 } } list)
            {
                int[] numbers = Numbers(list, all[kind].Length);
                mandatory =
                    numbers.Length <= counts[kind]
                        ? mandatory.With(kind, numbers)
                        : throw list.Error($"{numbers.Length} {key} are fixed, but only {counts[kind]} to be kept.");
            }
        }

        if (counts.Count == 0)
        {
            throw table.Place.Error($"[placement] needs the number to keep of {string.Join(", or ", Keys)}.");
        }

        int controller = Controller(table["controller"], scene);
        if (scene.Controllers[controller] is { HasLoop: true } loop)
        {
            throw table.Place.Error(
                $"places are chosen for feedforward control, and {loop.Name} has feedback or orders. Give each "
                    + "source a reference and choose for that, or for an engine's tones in [narrowband]."
            );
        }

        table.Refuse(
            "play no part in the total power, so they cannot be chosen for it",
            scene.Controllers[controller].AimsAtTotalPower ? ["microphones"] : []
        );
        RequireManifold(table, scene, counts);
        return new(counts, mandatory, controller, table["effort"]?.Number(LeastEffort, MostEffort) ?? 1);
    }

    private static int[] Numbers(Node list, int count)
    {
        int[] numbers = [.. list.OneOrMore().Select(item => item.Index(count, "the scenario"))];
        return numbers.Distinct().Count() == numbers.Length
            ? numbers
            : throw list.Error($"{list.Key} has a number twice.");
    }

    private static int Controller(Node? node, Scene scene)
    {
        string[] names = [.. scene.Controllers.Select(plan => plan.Name)];
        return node switch
        {
            null => 0,
            { Value: string } => Array.IndexOf(names, node.Choice(names)),
            _ => node.Index(names.Length, "the scenario"),
        };
    }

    /// <summary>Every controller is designed for the choice in the end, so each must suit its sizes.</summary>
    private static void RequireManifold(Table table, Scene scene, Dictionary<ChannelKind, int> counts) =>
        table.Place.Blame(() =>
        {
            BinModel.RequireLoudspeakers(
                counts.GetValueOrDefault(ChannelKind.Loudspeakers, scene.Rig.LoudspeakerCount),
                scene.Controllers.Any(plan => plan.Method == Method.Riemannian)
                    ? counts.GetValueOrDefault(ChannelKind.References, scene.ReferenceCount)
                    : 0
            );
            return counts;
        });
}

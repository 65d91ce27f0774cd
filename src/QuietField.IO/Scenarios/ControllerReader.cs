using QuietField.Broadband;
using QuietField.IO.Results;
using QuietField.IO.Text;
using QuietField.IO.Toml;
using QuietField.Narrowband;
using QuietField.Options;
using QuietField.Simulation;

namespace QuietField.IO.Scenarios;

/// <summary>Reads <c>[[controllers]]</c>.</summary>
internal static class ControllerReader
{
    /// <summary>What a controller is told that has no reference.</summary>
    public const string NoReference = "needs structure = \"feedback\", or orders and a [tachometer]";

    public static readonly string[] LimitKeys = ["radiation_ratio", "radiation_watts", "c", "lambda"];

    public static ControllerPlan[] Read(Table root, Scene scene, ReadContext context)
    {
        List<ControllerPlan> plans = [];
        OwnReader.GiveTables(root["controllers"]);
        foreach (Table table in root.Each("controllers", Limits.Controllers))
        {
            ControllerPlan plan = OwnReader.Read(table, scene, plans) ?? ReadOne(table, scene, context);
            if (
                plans.Any(other =>
                    SafeText
                        .FileName(other.Name)
                        .Equals(SafeText.FileName(plan.Name), StringComparison.OrdinalIgnoreCase)
                )
            )
            {
                throw table
                    .Required("name")
                    .Error(
                        $"two controllers would share the name {Words.Quote(SafeText.FileName(plan.Name))}. "
                            + "Give each a name of its own."
                    );
            }

            CheckReferences(plan, table, root, scene);
            plans.Add(
                table
                    .Required("method")
                    .Blame(() =>
                    {
                        BinModel.RequireLoudspeakers(
                            scene.Rig.LoudspeakerCount,
                            plan.Method == Method.Riemannian ? scene.ReferenceCount : 0
                        );
                        return plan;
                    })
            );
        }

        return plans.Count > 0
            ? [.. plans]
            : throw root.Place.Error("the scenario needs at least one [[controllers]] with a method.");
    }

    /// <summary>A plan with only its name, its method and the limit that one of the keys gives.</summary>
    public static ControllerPlan Named(Node name, Method method, Node? limit) =>
        new(
            name.Text().Trim().Length is > 0 and <= 100
                ? name.Text().Trim()
                : throw name.Expected("from 1 to 100 characters"),
            method,
            limit is null ? LimitKind.None : LimitKind.Ratio + Array.IndexOf(LimitKeys, limit.Key),
            limit is null ? 0
                : limit.Key == "lambda" ? limit.Number(0)
                : limit.Positive()
        );

    private static ControllerPlan ReadOne(Table table, Scene scene, ReadContext context)
    {
        table.Only(["name", "method", .. LimitKeys, "tones", .. OptionReader.Keys(Ways.Scenario), AimReader.KernelKey]);
        string word = table.Required("method").Choice("nlms", "penalty", "riemannian", "budget", "fxlms");
        var method = Enum.Parse<Method>(word, ignoreCase: true);
        Node name = table.Or("name", word);
        Node? limit = table.OneOf(LimitKeys);
        if (method is Method.Nlms or Method.Fxlms)
        {
            table.Refuse($"has no effect on {word}, which takes no limit. Use budget to keep to one", LimitKeys);
        }
        else if (limit is null && (method != Method.Budget || table["ceiling_watts"] is null))
        {
            string others = method == Method.Budget ? ", or ceiling_watts. Use nlms to leave radiation free" : "";
            throw table.Place.Error($"{word} needs a limit: one of {string.Join(", ", LimitKeys)}{others}.");
        }

        ControllerKind kind = KindOf(table, method, scene);

        // The resolved scenario records γ.
        table.Or(ControllerOptions.Regularization.Key, ControllerOptions.DefaultRegularization);
        Node[]? each = limit is { Key: "radiation_watts", IsList: true } ? EachFrequency(limit, scene) : null;
        ControllerPlan plan = Named(name, method, each?[0] ?? limit) with
        {
            LimitSpectrum = each?.Select(watts => watts.Positive()).ToArray(),
            Options = OptionReader.Read(table, ControllerOptions.By(Ways.Scenario).Except([ControllerOptions.Target])),
            Tones = table["tones"] is { } tones ? SourceReader.Tones(tones, scene.Broadband!.SampleRate) : null,
        };
        plan = AimReader.AddTo(plan, table);
        foreach (
            var (place, warning) in OptionReader.Check(
                table,
                plan.Options,
                new(kind, method, limit is not null && method != Method.Penalty)
            )
        )
        {
            context.Warn(place.Error(warning).Message);
        }

        AimReader.CheckPlaces(plan, table, scene);
        return plan.TrackPaths || scene.Model.Gain != 0
            ? plan
            : throw table.Place.Error("with no model of the secondary path, a controller needs track_paths = true.");
    }

    private static Node[] EachFrequency(Node list, Scene scene) =>
        list.List().Count == scene.Narrowband?.Frequencies.Length
            ? [.. list.List()]
            : throw list.Expected("a number, or in narrowband a list with one for each frequency");

    private static void CheckReferences(ControllerPlan plan, Table table, Table root, Scene scene)
    {
        if (
            plan.Structure != ControlStructure.Feedback
            && !scene.Sources.Any(one => one is { IsReference: true, Amplitude: > 0 })
        )
        {
            string missing = scene.IsRecorded
                ? "[recording] needs references"
                : "the scenario needs at least one [[sources]] that has a reference and an amplitude above 0";
            throw (root["sources"] ?? root.Required("recording")).Error(
                $"{missing}. Without one, {plan.Name} {NoReference}."
            );
        }

        if (plan.HasLoop && StructureGroups.With(scene, [plan]).InputCount is > Limits.References and int count)
        {
            throw table.Place.Error(
                $"with the microphones, {plan.Name} has {count} references, and the limit is {Limits.References}."
            );
        }
    }

    private static ControllerKind KindOf(Table table, Method method, Scene scene)
    {
        if (scene.Broadband is null)
        {
            table.Refuse("applies to [broadband] scenarios only", "tones");
            return method != Method.Fxlms
                ? ControllerKind.Narrowband
                : throw table
                    .Required("method")
                    .Error("fxlms is for [broadband] scenarios. At one frequency, nlms is that algorithm.");
        }

        table.Refuse("has no effect on fxlms, the textbook algorithm", method == Method.Fxlms ? ["tones"] : []);
        return table["tones"] is null ? ControllerKind.Fir : ControllerKind.Tones;
    }
}

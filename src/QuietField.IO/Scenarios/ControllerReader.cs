using QuietField.IO.Results;
using QuietField.IO.Text;
using QuietField.IO.Toml;
using QuietField.Narrowband;
using QuietField.Simulation;

namespace QuietField.IO.Scenarios;

/// <summary>Reads <c>[[controllers]]</c>.</summary>
internal static class ControllerReader
{
    public static readonly string[] LimitKeys = ["radiation_ratio", "radiation_watts", "c", "lambda"];

    private static readonly string[] FirKeys = ["track_paths", "tracked_taps", "trace", MechanismReader.Key];

    public static ControllerPlan[] Read(Table root, Scene scene)
    {
        List<ControllerPlan> plans = [];
        OwnReader.GiveTables(root["controllers"]);
        foreach (Table table in root.Each("controllers", Limits.Controllers))
        {
            ControllerPlan plan = OwnReader.Read(table, scene, plans) ?? ReadOne(table, scene);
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

    private static ControllerPlan ReadOne(Table table, Scene scene)
    {
        table.Only([
            "name",
            "method",
            .. LimitKeys,
            "limit_window",
            "step_size",
            "regularization",
            .. AimReader.Keys,
            "drive_limit",
            "muting",
            "watch",
            "tones",
            .. FirKeys,
            "leakage",
        ]);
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

        if (limit is null && table["ceiling_watts"] is null)
        {
            table.Refuse("has no effect without a limit or ceiling_watts", "limit_window");
        }

        CheckKind(table, method, scene);
        if (method != Method.Riemannian || (scene.Broadband is not null && table["tones"] is null))
        {
            table.Refuse("applies only to riemannian in narrowband or on tones", "muting");
        }

        ControllerPlan plan = Named(name, method, limit) with
        {
            StepSize =
                table["step_size"] is not { } step ? null
                : step.Number() is > 0 and < 2 ? step.Number()
                : throw step.Expected("between 0 and 2, where NLMS is stable"),
            Regularization = table.Or("regularization", NarrowbandSettings.DefaultRegularization).Number(0, 1e6),
            LimitWindow = table["limit_window"]?.Number(1, Limits.LimitWindowSeconds) ?? 1,
            DriveLimit = table["drive_limit"]?.Positive(),
            Tones = table["tones"] is { } tones ? SourceReader.Tones(tones, scene.Broadband!.SampleRate) : null,
            Muting = table["muting"]?.Flag() ?? true,
            Watch = table["watch"]?.Flag() ?? true,
            TrackPaths = table["track_paths"]?.Flag() ?? false,
            TrackedTaps = (int?)table["tracked_taps"]?.Whole(1, Limits.PathTaps),
            Without = MechanismReader.Read(table),
            IsTraced = table["trace"]?.Flag() ?? false,
            Leakage = table["leakage"]?.Number(0, 1) ?? 0,
        };
        return new AimReader(table, scene).AddTo(plan);
    }

    /// <summary>Refuses the keys that belong to other kinds of controller.</summary>
    private static void CheckKind(Table table, Method method, Scene scene)
    {
        if (scene.Broadband is null)
        {
            table.Refuse("applies to [broadband] scenarios only", ["tones", "limit_window", .. FirKeys]);
        }

        if (method != Method.Fxlms)
        {
            table.Refuse("applies to fxlms only", "leakage");
        }
        else if (scene.Broadband is null)
        {
            throw table
                .Required("method")
                .Error("fxlms is for [broadband] scenarios. At one frequency, nlms is that algorithm.");
        }
        else
        {
            table.Refuse("has no effect on fxlms, the textbook algorithm", ["tones", "watch", .. FirKeys]);
        }

        if (table["tones"] is not null)
        {
            table.Refuse("applies to FIR controllers, and not to tones", FirKeys);
        }

        if (table["track_paths"]?.Flag() != true)
        {
            table.Refuse("has no effect unless track_paths = true", "tracked_taps");
            if (scene.Model.Gain == 0)
            {
                throw table.Place.Error("with no model of the secondary path, a controller needs track_paths = true.");
            }
        }
    }
}

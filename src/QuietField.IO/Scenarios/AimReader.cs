using QuietField.Broadband;
using QuietField.IO.Toml;
using QuietField.Simulation;

namespace QuietField.IO.Scenarios;

/// <summary>Reads what a controller makes quiet, and the limits that it keeps beside the one on radiation.</summary>
internal sealed class AimReader(Table table, Scene scene)
{
    /// <summary>In decibels. No filter comes near a larger rise, so such a number is a mistake of units.</summary>
    private const double LargestRise = 200;

    private const double DefaultKernelRegularization = 1e-4;

    /// <summary>The keys that the textbook algorithm does not take.</summary>
    private static readonly string[] Demands =
    [
        "weighting",
        "max_rise_db",
        "max_rise_dba",
        "max_rebound_db",
        "ceiling_watts",
    ];

    public static string[] Keys => ["target", "kernel_regularization", .. Demands];

    /// <summary>δ of a region's kernel interpolation, under some key.</summary>
    public static double KernelRegularization(Table table, string key) =>
        table.Or(key, DefaultKernelRegularization).Number(1e-12, 1e6);

    public ControllerPlan AddTo(ControllerPlan plan)
    {
        string target = table.Or("target", "microphones").Choice("microphones", "points", "region", "virtual");
        CheckMethod(plan, target);
        CheckPlaces(target);
        return plan with
        {
            Target = target == "virtual" ? Target.Virtual : Target.Microphones,
            KernelRegularization = target == "region" ? KernelRegularization(table, "kernel_regularization") : null,
            Weighting = ReadWeighting(),
            MaxRiseDb = Rise("max_rise_db"),
            MaxRiseDba = Rise("max_rise_dba"),
            MaxReboundDb = Rise("max_rebound_db"),
            CeilingWatts = table["ceiling_watts"]?.Positive(),
        };
    }

    private void CheckMethod(ControllerPlan plan, string target)
    {
        if (plan.Method == Method.Fxlms)
        {
            const string Reason = "cannot be used with fxlms, the textbook algorithm. Use nlms or budget";
            table.Refuse(Reason, Demands);
            if (target is "region" or "virtual")
            {
                throw table.Required("target").Error($"target = \"{target}\" {Reason}.");
            }
        }

        if (plan.Method == Method.Riemannian)
        {
            table.Refuse(
                "cannot be kept by riemannian, which must radiate all that its limit allows. Use budget",
                "max_rise_db",
                "max_rise_dba",
                "max_rebound_db"
            );
        }
    }

    private void CheckPlaces(string target)
    {
        bool isMeasured = scene.Rig.Measured is not null;
        string? missing = target switch
        {
            "region" when scene.Region is null => "[region]",
            "virtual" when scene.Rig.VirtualMicrophoneCount == 0 => isMeasured
                ? "[paths.virtual]"
                : "[virtual_microphones]",
            _ => null,
        };
        if (missing is not null)
        {
            throw table.Required("target").Error($"target is \"{target}\", but the scenario has no {missing}.");
        }

        if (target != "region")
        {
            table.Refuse("has no effect unless target = \"region\"", "kernel_regularization");
        }

        if (scene.Listeners.Count == 0)
        {
            string listeners = isMeasured ? "[paths.listeners]" : "[listeners]";
            table.Refuse($"protects listeners, but the scenario has no {listeners}", "max_rise_db", "max_rise_dba");
        }
    }

    private Weighting ReadWeighting()
    {
        if (table["weighting"] is not { } node)
        {
            return Weighting.Flat;
        }

        var weighting = Enum.Parse<Weighting>(node.Choice("flat", "A", "relative"), ignoreCase: true);
        return weighting == Weighting.Flat || scene.Broadband is not null
            ? weighting
            : throw node.Error("weighting has no effect in [narrowband], where each frequency has its own filter.");
    }

    private double? Rise(string key) =>
        table[key] is { } node && node.Number() < 0
            ? throw node.Expected("at least 0, since silent loudspeakers must satisfy every limit")
            : table[key]?.Number(0, LargestRise);
}

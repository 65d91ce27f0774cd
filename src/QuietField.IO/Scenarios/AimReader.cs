using QuietField.IO.Toml;
using QuietField.Options;
using QuietField.Simulation;

namespace QuietField.IO.Scenarios;

/// <summary>Reads what a controller makes quiet, and checks that the scene has the places that it names.</summary>
internal static class AimReader
{
    public const string KernelKey = "kernel_regularization";

    private const string TotalPower = "total_power";
    private const double DefaultKernelRegularization = 1e-4;

    /// <summary>δ of a region's kernel interpolation, under some key.</summary>
    public static double KernelRegularization(Table table, string key) =>
        table.Or(key, DefaultKernelRegularization).Number(1e-12, 1e6);

    /// <summary>
    /// A scene has two targets more than a controller: a region, which becomes a weight on the errors, and the total
    /// radiated power.
    /// </summary>
    public static ControllerPlan AddTo(ControllerPlan plan, Table table)
    {
        Node node = table.Or("target", "microphones");
        string target = node.Choice("microphones", "points", "region", "virtual", TotalPower);
        if (target is "region" or "virtual" or TotalPower && plan.Method == Method.Fxlms)
        {
            throw node.Error($"target = \"{target}\" {ControllerOptions.Target.Rules[0].Reason}.");
        }

        return plan with
        {
            Options = plan.Options.With(
                ControllerOptions.Target,
                target == "virtual" ? Target.Virtual : Target.Microphones
            ),
            AimsAtTotalPower = target == TotalPower,
            KernelRegularization = target == "region" ? KernelRegularization(table, KernelKey) : null,
        };
    }

    public static void CheckPlaces(ControllerPlan plan, Table table, Scene scene)
    {
        string target = plan.KernelRegularization is null ? Domain.WordFor(plan.Target) : "region";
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
            table.Refuse("has no effect unless target = \"region\"", KernelKey);
        }

        if (plan.UsesTotalPower && !scene.KnowsTotalPower)
        {
            string cause =
                scene.Rig.Loudspeakers.Length > 0 && !scene.Rig.RadiatesByPositions
                    ? "A is given as numbers, which say nothing of the sources"
                    : "it needs the position of every source and loudspeaker";
            throw table
                .Required(plan.AimsAtTotalPower ? "target" : ControllerOptions.MaxTotalRiseDb.Key)
                .Error($"the total power is not known here: {cause}.");
        }

        if (scene.Listeners.Count == 0)
        {
            string listeners = isMeasured ? "[paths.listeners]" : "[listeners]";
            table.Refuse($"protects listeners, but the scenario has no {listeners}", "max_rise_db", "max_rise_dba");
        }
    }
}

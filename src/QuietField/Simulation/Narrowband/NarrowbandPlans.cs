using QuietField.Narrowband;

namespace QuietField.Simulation;

/// <summary>What a controller's plan means in a narrowband scene, or on tones.</summary>
internal static class NarrowbandPlans
{
    /// <summary>The controller's settings, with its target and all of its limits.</summary>
    public static NarrowbandSettings SettingsIn(this ControllerPlan plan, Scene scene) =>
        plan.NarrowbandSettings(scene.ReferenceCount) with
        {
            Method = plan.Algorithm,
            Target = plan.ControllerTarget,
            MaxTotalRiseDb = plan.MaxTotalRiseDb,
            MaxRiseDb = plan.MaxRiseOfATone,
            MaxReboundDb = plan.MaxReboundDb,
            CeilingWatts = plan.CeilingWatts,
        };
}

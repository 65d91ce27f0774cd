using QuietField.Broadband;

namespace QuietField.Simulation;

/// <summary>
/// Runs or designs a broadband scene. Controllers of different structures have different references, so those of each
/// structure are taken together, as a scene of their own.
/// </summary>
internal static class StructureGroups
{
    private const string Part = "controllers.";

    public static Outcome Execute(Scene scene, bool isDesign, Execution execution)
    {
        int[][] groups =
        [
            .. Enumerable
                .Range(0, scene.Controllers.Count)
                .GroupBy(index => (scene.Controllers[index].Structure, scene.Controllers[index].Orders is null))
                .Select(group => group.ToArray()),
        ];
        var results = new ControllerResult[scene.Controllers.Count];
        var cases = new BroadbandCase[results.Length];
        List<Outcome> outcomes = [];
        foreach (int[] group in groups)
        {
            double done = groups[..outcomes.Count].Sum(earlier => earlier.Length);
            Execution own = execution.Progress is { } progress
                ? execution with
                {
                    Progress = share => progress((done + (share * group.Length)) / results.Length),
                }
                : execution;
            outcomes.Add(Execute(scene, group, isDesign, own));
            foreach (var (place, index) in group.Index())
            {
                results[index] = outcomes[^1].Results[place];
                cases[index] = outcomes[^1].Cases[place];
            }
        }

        return outcomes[0] with
        {
            Scene = scene,
            IsDesign = isDesign,
            TradeOffs = outcomes.Select(outcome => outcome.TradeOffs).FirstOrDefault(curves => curves.Count > 0) ?? [],
            Results = results,
            Cases = cases,
            Warnings = [.. outcomes.SelectMany(outcome => outcome.Warnings).Distinct()],
            Coherence = outcomes.Select(outcome => outcome.Coherence).FirstOrDefault(known => known is not null),
        };
    }

    /// <summary>A scene with only some controllers, which have one structure.</summary>
    public static Scene With(Scene scene, IReadOnlyList<ControllerPlan> controllers) =>
        scene with
        {
            Controllers = controllers,
            Broadband = scene.Broadband! with { Structure = controllers[0].Structure },
        };

    private static Outcome Execute(Scene scene, int[] group, bool isDesign, Execution execution)
    {
        Scene own = With(scene, [.. group.Select(index => scene.Controllers[index])]);
        try
        {
            return !isDesign ? new BroadbandSimulation(own, execution).Run()
                : own.Controllers[0].Orders is null ? new BroadbandDesign(own, execution).Run()
                : new BroadbandSimulation(OrderDesign.Ideal(own), execution).Run();
        }
        catch (SceneException refusal) when (refusal.Part.StartsWith(Part, StringComparison.Ordinal))
        {
            int place = int.Parse(refusal.Part[Part.Length..], System.Globalization.CultureInfo.InvariantCulture);
            throw new SceneException($"{Part}{group[place - 1] + 1}", refusal.Message);
        }
    }
}

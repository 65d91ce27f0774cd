namespace QuietField.Simulation;

/// <summary>
/// Cuts a narrowband run into a bounded number of stretches, so that memory does not grow with its length.
/// </summary>
internal static class Timeline
{
    /// <summary>
    /// The stretches' edges. They start one frame long, at the start and after a change, and grow by a tenth each.
    /// Each change and the start of the final window fall on an edge.
    /// </summary>
    public static double[] Edges(Scene scene, NarrowbandPlan plan)
    {
        double longest = Math.Ceiling(plan.Frames / (plan.Frequencies.Length <= 8 ? 400.0 : 25));
        double growth = plan.Frequencies.Length <= 8 ? 0.1 : 0.25;
        HashSet<double> changes = [.. scene.Changes.Select(change => change.At)];
        List<double> edges = [0];
        double start = 0;
        foreach (
            double stop in changes
                .Where(at => at < plan.Frames)
                .Append(plan.Frames - plan.Window)
                .Append(plan.Frames)
                .Order()
        )
        {
            while (edges[^1] < stop)
            {
                edges.Add(Math.Min(stop, edges[^1] + Math.Clamp(Math.Floor(growth * (edges[^1] - start)), 1, longest)));
            }

            start = changes.Count <= 8 && changes.Contains(stop) ? stop : start;
        }

        return [.. edges];
    }
}

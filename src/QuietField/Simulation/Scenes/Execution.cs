using QuietField.Numerics;

namespace QuietField.Simulation;

/// <summary>How a job is carried out. None of it changes the results.</summary>
/// <param name="Workers">The threads, and the signal to stop.</param>
/// <param name="Progress">Gets the share of the work that is done, from any thread.</param>
internal sealed record Execution(Workers Workers, Action<double>? Progress = null)
{
    /// <summary>Forces a register width, in doubles.</summary>
    public int? Width { get; init; }

    /// <summary>A counter that turns amounts of work into progress.</summary>
    public Action<double> Counter(double total)
    {
        long done = 0;
        return Progress is null ? _ => { } : amount => Progress(Interlocked.Add(ref done, (long)amount) / total);
    }
}

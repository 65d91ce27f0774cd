using QuietField.Numerics;

namespace QuietField.Simulation;

/// <summary>How a job is carried out. None of it changes the results.</summary>
/// <param name="Workers">The threads, and the signal to stop.</param>
/// <param name="Progress">Gets the share of the work that is done, from any thread.</param>
internal sealed record Execution(Workers Workers, Action<double>? Progress = null)
{
    /// <summary>Forces a register width, in doubles.</summary>
    public int? Width { get; init; }

    /// <summary>Gives half of the progress to diagonalising about some large matrices.</summary>
    public Execution WithSetUp(int matrices)
    {
        if (Progress is not { } progress)
        {
            return this;
        }

        var shares = new Lock();
        double setUp = 0;
        double rest = 0;
        void Report(double diagonalised, double done)
        {
            lock (shares)
            {
                setUp = Math.Min(1, setUp + (diagonalised / matrices));
                rest = Math.Max(rest, done);
                progress(Math.Max(rest, (setUp + rest) / 2));
            }
        }

        return this with
        {
            Workers = Workers with { Diagonalised = share => Report(share, 0) },
            Progress = done => Report(0, done),
        };
    }

    /// <summary>For a part of the job, which takes the progress from one share to another.</summary>
    public Execution Part(double from, double to) =>
        Progress is not { } progress
            ? this
            : this with
            {
                Progress = done => progress(double.Lerp(from, to, Math.Min(1, done))),
            };

    /// <summary>A counter that turns amounts of work into progress.</summary>
    public Action<double> Counter(double total)
    {
        long done = 0;
        return Progress is null ? _ => { } : amount => Progress(Interlocked.Add(ref done, (long)amount) / total);
    }
}

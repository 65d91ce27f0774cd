using QuietField.IO.Results;
using QuietField.Simulation;

namespace QuietField.IO;

/// <summary>What a scenario's run, design or placement gave.</summary>
public sealed class ScenarioResults
{
    internal ScenarioResults(Outcome outcome, string resolvedScenario)
    {
        Outcome = outcome;
        ResolvedScenario = resolvedScenario;
    }

    /// <summary>One entry for each controller and frequency, controller by controller.</summary>
    public IReadOnlyList<ControllerResult> Results => Outcome.Results;

    /// <summary>What went wrong or was treated specially, in words.</summary>
    public IReadOnlyList<string> Warnings => Outcome.Warnings;

    /// <summary>The choice that the results are for; null unless they are of a placement.</summary>
    public Placement? Placement => Outcome.Placement;

    internal Outcome Outcome { get; }

    internal string ResolvedScenario { get; }

    /// <summary>The arrays that the scenario had in place of files, by the names that it now gives them.</summary>
    internal IReadOnlyDictionary<string, Formats.DataFile> HeldArrays { get; init; } =
        new Dictionary<string, Formats.DataFile>();

    internal byte[] SummaryJson =>
        Summary.Json(
            Placement is not null ? "place"
                : Outcome.IsDesign ? "design"
                : "run",
            Outcome.Scene.Title,
            [(null, Outcome)]
        );

    /// <summary>
    /// Writes the summary, curves and filters as the tool does. Earlier results in the folder move to its
    /// <c>earlier</c> folder.
    /// </summary>
    /// <param name="folder">The folder, which is created if need be.</param>
    /// <exception cref="InputException">The folder cannot be used.</exception>
    public void Save(string folder)
    {
        using var output = ResultFolder.Open(folder);
        ResultFiles.Write(output, "", this);
        output.Commit(SummaryJson);
    }
}

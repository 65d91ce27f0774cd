using System.CommandLine;
using QuietField.Cli.Reports;
using QuietField.Cli.Terminal;
using QuietField.IO;
using QuietField.IO.Results;
using QuietField.Numerics;

namespace QuietField.Cli.Commands;

/// <summary><c>quietfield paper</c>.</summary>
internal static class PaperCommand
{
    private static readonly string[] Experiments = ["convergence", "sweep", "swap"];

    public static Command Create(Screen screen, CancellationToken cancellation)
    {
        var command = new Command(
            "paper",
            "Run the three experiments of Kojima et al. (arXiv 2306.08855) and check its findings."
        );
        var options = new RunOptions(command);
        command.SetAction(parsed =>
        {
            Scenario[] scenarios =
            [
                .. Experiments.Select(name =>
                    Scenario.Parse(Examples.Text($"paper-{name}"), $"paper-{name}.toml", options.Settings(parsed))
                ),
            ];
            Workers workers = options.Workers(parsed, cancellation);
            using ResultFolder folder = options.OpenFolder(parsed, "paper");

            // The sweep is nearly all of the work, so it alone moves the bar, and its files go at the top of the
            // folder.
            ScenarioResults[] runs = screen.WithProgress("Adapting", progress =>
                scenarios
                    .Select(
                        (scenario, i) =>
                            scenario.Execute(design: false, new(workers, Experiments[i] == "sweep" ? progress : null))
                    )
                    .ToArray()
            );
            workers.For(runs.Length, i =>
                ResultFiles.Write(folder, Experiments[i] == "sweep" ? "" : Experiments[i] + "/", runs[i])
            );
            byte[] summary = Summary.Json(
                command.Name,
                PaperReport.Title,
                [.. runs.Select((run, i) => ((string?)Experiments[i], run.Outcome))]
            );
            options.Finish(
                parsed,
                screen,
                folder,
                workers,
                summary,
                () => PaperReport.Of(runs[0], runs[1], runs[2], workers),
                [.. runs.Select(run => run.Outcome)]
            );
        });
        return command;
    }
}

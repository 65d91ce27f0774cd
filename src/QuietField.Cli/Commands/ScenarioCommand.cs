using System.CommandLine;
using QuietField.Cli.Reports;
using QuietField.Cli.Terminal;
using QuietField.IO;
using QuietField.IO.Results;
using QuietField.Numerics;

namespace QuietField.Cli.Commands;

/// <summary><c>quietfield run</c> and <c>quietfield design</c>.</summary>
internal static class ScenarioCommand
{
    public static Command Create(bool design, Screen screen, CancellationToken cancellation)
    {
        var file = new Argument<string>("SCENARIO")
        {
            Description = "The scenario, a TOML file. 'quietfield init' writes one to start from.",
        };
        Command command = design
            ? new(
                "design",
                "Find each controller's best filter and the trade-off between noise and radiation, without adapting."
            )
            {
                file,
            }
            : new("run", "Adapt each controller of a scenario and compare them.") { file };
        var options = new RunOptions(command);
        command.SetAction(parsed =>
        {
            string path = parsed.GetRequiredValue(file);
            var scenario = Scenario.Load(path, options.Settings(parsed));
            Workers workers = options.Workers(parsed, cancellation);
            using ResultFolder folder = options.OpenFolder(
                parsed,
                Path.GetFileNameWithoutExtension(path) + (design ? "-design" : "")
            );
            ScenarioResults results = screen.WithProgress(design ? "Designing" : "Adapting", progress =>
                scenario.Execute(design, new(workers, progress))
            );
            ResultFiles.Write(folder, "", results);
            byte[] summary = Summary.Json(command.Name, scenario.Title, [(null, results.Outcome)]);
            options.Finish(
                parsed,
                screen,
                folder,
                workers,
                summary,
                () => ScenarioReport.Of(results, workers),
                results.Outcome
            );
        });
        return command;
    }
}

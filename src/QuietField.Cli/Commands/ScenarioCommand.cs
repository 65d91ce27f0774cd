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
            string name = Path.GetFileNameWithoutExtension(path) + (design ? "-design" : "");
            using ResultFolder folder = options.OpenFolder(parsed, name);
            Execute(scenario, design, folder, options.Workers(parsed, cancellation), new(options, parsed, screen));
        });
        return command;
    }

    /// <summary>Runs or designs a scenario, and writes and prints what that gives.</summary>
    public static void Execute(Scenario scenario, bool design, ResultFolder folder, Workers workers, Invocation call)
    {
        ScenarioResults results = call.Screen.WithProgress(design ? "Designing" : "Adapting", progress =>
            scenario.Execute(design, new(workers, progress))
        );
        ResultFiles.Write(folder, "", results);
        call.Options.Finish(
            call.Parsed,
            call.Screen,
            folder,
            workers,
            results.SummaryJson,
            () => ScenarioReport.Of(results, workers),
            results.Outcome
        );
    }
}

/// <summary>A command as it was typed, and where it prints.</summary>
internal sealed record Invocation(RunOptions Options, ParseResult Parsed, Screen Screen);

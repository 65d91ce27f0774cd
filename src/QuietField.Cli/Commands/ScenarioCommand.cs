using System.CommandLine;
using QuietField.Cli.Reports;
using QuietField.Cli.Terminal;
using QuietField.IO;
using QuietField.IO.Results;
using QuietField.Numerics;
using QuietField.Simulation;

namespace QuietField.Cli.Commands;

/// <summary><c>quietfield run</c>, <c>quietfield design</c> and <c>quietfield place</c>.</summary>
internal static class ScenarioCommand
{
    public static Command Create(bool design, Screen screen, CancellationToken cancellation) =>
        Create(
            design
                ? new(
                    "design",
                    "Find each controller's best filter and the trade-off between noise and radiation, "
                        + "without adapting."
                )
                : new("run", "Adapt each controller of a scenario and compare them."),
            (scenario, folder, workers, call) => Execute(scenario, design, folder, workers, call),
            screen,
            cancellation
        );

    public static Command CreatePlace(Screen screen, CancellationToken cancellation) =>
        Create(
            new("place", "Choose loudspeakers, microphones and references from candidates, and design for them."),
            (scenario, folder, workers, call) =>
                Finish(
                    screen.WithProgress("Choosing", progress => scenario.Place(new Execution(workers, progress))),
                    folder,
                    workers,
                    call
                ),
            screen,
            cancellation
        );

    /// <summary>Runs or designs a scenario, and writes and prints what that gives.</summary>
    public static void Execute(Scenario scenario, bool design, ResultFolder folder, Workers workers, Invocation call)
    {
        ScenarioResults results = call.Screen.WithProgress(design ? "Designing" : "Adapting", progress =>
            scenario.Execute(design, new(workers, progress))
        );
        Finish(results, folder, workers, call);
    }

    private static Command Create(
        Command command,
        Action<Scenario, ResultFolder, Workers, Invocation> job,
        Screen screen,
        CancellationToken cancellation
    )
    {
        var file = new Argument<string>("SCENARIO")
        {
            Description = "The scenario, a TOML file. 'quietfield init' writes one to start from.",
        };
        command.Arguments.Add(file);
        var options = new RunOptions(command);
        command.SetAction(parsed =>
        {
            string path = parsed.GetRequiredValue(file);
            var scenario = Scenario.Load(path, options.Settings(parsed));
            string name = Path.GetFileNameWithoutExtension(path) + (command.Name == "run" ? "" : $"-{command.Name}");
            using ResultFolder folder = options.OpenFolder(parsed, name);
            job(scenario, folder, options.Workers(parsed, cancellation), new(options, parsed, screen));
        });
        return command;
    }

    private static void Finish(ScenarioResults results, ResultFolder folder, Workers workers, Invocation call)
    {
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

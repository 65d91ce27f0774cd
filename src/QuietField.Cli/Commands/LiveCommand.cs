using System.CommandLine;
using System.Text;
using QuietField.Cli.Reports;
using QuietField.Cli.Terminal;
using QuietField.IO.Live;
using QuietField.IO.Results;
using QuietField.Live;
using QuietField.Numerics;
using QuietField.Simulation;

namespace QuietField.Cli.Commands;

/// <summary><c>quietfield live</c>.</summary>
internal static class LiveCommand
{
    private const int Failed = 1;

    public static Command Create(Screen screen, CancellationToken cancellation) =>
        Create(screen, plan => AudioProcess.Open(plan, Self.Command), cancellation);

    /// <summary>The command, on whatever link a function opens.</summary>
    public static Command Create(Screen screen, Func<LinkPlan, IAudioLink> open, CancellationToken cancellation)
    {
        var file = new Argument<string>("SCENARIO")
        {
            Description = "The scenario, with the JACK ports in [live]. 'quietfield init live' writes one.",
        };
        var resume = new Option<bool>("--resume")
        {
            Description = "Go on from the paths and the state in the folder for the results, if it has any.",
        };
        var command = new Command(
            "live",
            "Measure a real rig through a running JACK server, and control its noise until Ctrl-C."
        )
        {
            file,
            resume,
        };
        var options = new RunOptions(command, hasThreads: false);
        command.SetAction(parsed =>
        {
            string path = parsed.GetRequiredValue(file);
            string results = options.Folder(parsed, Path.GetFileNameWithoutExtension(path));
            var scenario = LiveScenario.Load(path, options.Settings(parsed), parsed.GetValue(resume) ? results : null);
            using var folder = ResultFolder.Open(results);
            try
            {
                SessionRecord record = Run(scenario, open, screen, folder, cancellation);
                return Finish(record, options, parsed, screen, folder);
            }
            catch (LinkException failure)
            {
                screen.Tell("error", failure.Message);
                return Failed;
            }
        });
        return command;
    }

    private static SessionRecord Run(
        LiveScenario scenario,
        Func<LinkPlan, IAudioLink> open,
        Screen screen,
        ResultFolder folder,
        CancellationToken cancellation
    )
    {
        using var checkpoints = new Checkpoints(folder);
        using LiveDashboard? dashboard = LiveDashboard.Open(scenario, screen);
        ISessionView view = dashboard ?? (ISessionView)new LiveLog(screen.Error);
        IAudioLink Open(LinkPlan plan) => scenario.Root.Place.Blame(() => open(plan));
        return LiveSession.Run(scenario, Open, view, checkpoints, cancellation);
    }

    private static int Finish(
        SessionRecord record,
        RunOptions options,
        ParseResult parsed,
        Screen screen,
        ResultFolder folder
    )
    {
        if (record.Failure is not null)
        {
            screen.Tell("error", record.Failure);
        }

        Outcome? outcome = record.ToOutcome();
        byte[] summary = SessionSummary.Json(record, outcome);
        if (record.Paths is not { } paths)
        {
            screen.Tell("note", "no paths had been measured, so nothing was written.");
            screen.Output.Write(options.WantsJson(parsed) ? Encoding.UTF8.GetString(summary) : "");
            return record.Failure is null ? 0 : Failed;
        }

        // Ctrl-C is how a run ends, so it must not stop the writing.
        var workers = new Workers(Environment.ProcessorCount);
        SessionFiles.Write(folder, record, paths, outcome);
        options.Finish(
            parsed,
            screen,
            folder,
            workers,
            summary,
            () => LiveReport.Of(record, paths, outcome),
            outcome is null ? [] : [outcome]
        );
        if (outcome is not null)
        {
            screen.Tell("note", SessionRecord.EstimateNote);
        }

        string resume = Path.Combine(folder.Root, FollowUps.ResumeName);
        screen.Tell("note", $"to start again on these paths: quietfield live {resume}");
        return record.Failure is null ? 0 : Failed;
    }
}

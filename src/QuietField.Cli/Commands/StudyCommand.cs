using System.CommandLine;
using System.Diagnostics;
using System.Text;
using QuietField.Cli.Html;
using QuietField.Cli.Reports;
using QuietField.Cli.Terminal;
using QuietField.IO;
using QuietField.IO.Results;
using QuietField.IO.Studies;
using QuietField.Numerics;

namespace QuietField.Cli.Commands;

/// <summary><c>quietfield study</c>.</summary>
internal static class StudyCommand
{
    /// <summary>More rows than this are left to the files.</summary>
    private const int LongestTable = 40;

    /// <summary>Where there is no terminal for a bar, the log gets a line this often.</summary>
    private static readonly TimeSpan LogInterval = TimeSpan.FromSeconds(10);

    public static Command Create(Screen screen, CancellationToken cancellation)
    {
        var file = new Argument<string>("SCENARIO")
        {
            Description = "The scenario, or with --report a study's folder.",
        };
        var vary = new Option<string[]>("--vary")
        {
            HelpName = "KEY=A,B",
            Description = "A scenario key and its values, each as --set takes it. May be repeated.",
        };
        var seeds = new Option<int?>("--seeds")
        {
            HelpName = "N",
            Description = "How many seeds each combination gets, from the scenario's own up [default: 1].",
        };
        var design = new Option<bool>("--design") { Description = "Design the filters, in place of adapting them." };
        var report = new Option<int?>("--report")
        {
            HelpName = "RUN",
            Description = "Write the full results and report of one run of a finished study, by its number.",
        };
        var command = new Command(
            "study",
            "Run every combination of some values with several seeds. The same command again resumes it."
        )
        {
            file,
            vary,
            seeds,
            design,
            report,
        };
        var options = new RunOptions(command);
        command.SetAction(parsed =>
        {
            string path = parsed.GetRequiredValue(file);
            Workers workers = options.Workers(parsed, cancellation);
            var call = new Invocation(options, parsed, screen);
            if (parsed.GetValue(report) is int run)
            {
                bool plansStudy =
                    parsed.GetValue(vary)?.Length > 0 || parsed.GetValue(seeds) is not null || parsed.GetValue(design);
                if (plansStudy || !Directory.Exists(path))
                {
                    throw new InputException(
                        path,
                        "--report takes a study's folder, and no --vary, --seeds or --design."
                    );
                }

                Report(path, run, workers, call);
                return 0;
            }

            var plan = new StudyPlan(
                settings => Scenario.Load(path, settings),
                [.. (parsed.GetValue(vary) ?? []).Select(Variation.Parse)],
                parsed.GetValue(seeds) ?? 1
            )
            {
                IsDesign = parsed.GetValue(design),
                Settings = options.Settings(parsed),
            };
            string folder = options.Folder(parsed, $"{Path.GetFileNameWithoutExtension(path)}-study");
            using var study = new Study(plan, folder, workers);
            return Run(study, workers, call);
        });
        return command;
    }

    private static void Report(string study, int run, Workers workers, Invocation call)
    {
        var (scenario, isDesign) = Study.StoredRun(study, run, call.Options.Settings(call.Parsed));
        using var folder = ResultFolder.Open(call.Options.Out(call.Parsed) ?? Path.Combine(study, $"run-{run}"));
        ScenarioCommand.Execute(scenario, isDesign, folder, workers, call);
    }

    /// <summary>Gives the exit code, which is 0 if any run was finished.</summary>
    private static int Run(Study study, Workers workers, Invocation call)
    {
        var (options, parsed, screen) = call;
        if (study.Resumed > 0)
        {
            screen.Tell("note", $"{study.Resumed} of {study.Runs} runs are finished already, and are not repeated.");
        }

        byte[] summary;
        try
        {
            summary = screen.WithProgress($"{study.Pending.Length} runs", progress =>
            {
                int count = study.Pending.Length;
                study.Execute(
                    workers,
                    progress is null ? Log(screen, count) : ended => progress((double)ended / count)
                );
                return StudyReport.Finish(study, options.WantsReport(parsed), workers);
            });
        }
        catch (OperationCanceledException)
        {
            screen.Tell(
                "stopped",
                $"the finished runs are kept in {study.Folder.Root}. The same command goes on from there."
            );
            return 1;
        }

        foreach (string warning in study.Warnings)
        {
            screen.Tell("warning", warning);
        }

        if (options.WantsJson(parsed))
        {
            screen.Output.Write(Encoding.UTF8.GetString(summary));
        }
        else
        {
            Print(screen, study, options.WantsReport(parsed));
        }

        return study.Failed.Count() < study.Runs ? 0 : 1;
    }

    private static Action<int> Log(Screen screen, int count)
    {
        var clock = Stopwatch.StartNew();
        var turn = new Lock();
        return ended =>
        {
            lock (turn)
            {
                if (clock.Elapsed > LogInterval)
                {
                    screen.Tell("progress", $"{ended} of {count} runs.");
                    clock.Restart();
                }
            }
        };
    }

    private static void Print(Screen screen, Study study, bool hasReport)
    {
        Table means = new StudyReport(study).Means();
        if (means.Rows.Count is > 0 and <= LongestTable)
        {
            screen.Say($"{study.Title}: the mean and the standard deviation over the seeds");
            screen.Show(means);
        }

        screen.Say($"Table: {Path.Combine(study.Folder.Root, StudyTable.Name)}");
        if (hasReport)
        {
            screen.Say($"Report: {Path.Combine(study.Folder.Root, ReportFiles.Name)}");
        }
    }
}

using System.CommandLine;
using System.Text;
using QuietField.Cli.Html;
using QuietField.Cli.Reports;
using QuietField.Cli.Terminal;
using QuietField.IO.Results;
using QuietField.Numerics;
using QuietField.Simulation;

namespace QuietField.Cli.Commands;

/// <summary>
/// The options that <c>paper</c>, <c>run</c>, <c>design</c> and <c>live</c> share, and the ending that they control.
/// </summary>
internal sealed class RunOptions
{
    private const int LongestTable = 36;

    private readonly Option<string> _out = new("--out")
    {
        HelpName = "DIR",
        Description = "The folder for the results [default: results/NAME]. Earlier results in it move to DIR/earlier.",
    };
    private readonly Option<bool> _json = JsonOption();
    private readonly Option<bool> _noReport = new("--no-report") { Description = "Make no figures and no HTML." };
    private readonly Option<int?> _threads = new("--threads")
    {
        HelpName = "N",
        Description = "How many threads to use [default: one for each core]. The results do not depend on it.",
    };
    private readonly Option<string[]> _set = new("--set")
    {
        HelpName = "KEY=VALUE",
        Description =
            "Change a scenario key, as in narrowband.iterations=2000 or "
            + "controllers.budget.radiation_ratio=0.3. May be repeated.",
    };

    public RunOptions(Command command, bool hasThreads = true)
    {
        _threads.Validators.Add(result =>
        {
            if (
                !int.TryParse(result.Tokens.Count > 0 ? result.Tokens[^1].Value : "", out int threads)
                || threads is < 1 or > 1024
            )
            {
                result.AddError("--threads must be a whole number from 1 to 1024.");
            }
        });
        Option[] options = [_out, _json, _noReport, _threads, _set];
        foreach (Option option in options.Where(option => hasThreads || option != _threads))
        {
            command.Options.Add(option);
        }
    }

    public static Option<bool> JsonOption() =>
        new("--json") { Description = "Print the summary as JSON, and nothing else, on standard output." };

    public string[] Settings(ParseResult parsed) => parsed.GetValue(_set) ?? [];

    public Workers Workers(ParseResult parsed, CancellationToken cancellation) =>
        new(parsed.GetValue(_threads) ?? Environment.ProcessorCount, cancellation);

    public bool WantsReport(ParseResult parsed) => !parsed.GetValue(_noReport);

    public bool WantsJson(ParseResult parsed) => parsed.GetValue(_json);

    public ResultFolder OpenFolder(ParseResult parsed, string name) => ResultFolder.Open(Folder(parsed, name));

    public string Folder(ParseResult parsed, string name) =>
        Out(parsed) ?? Path.Combine("results", SafeText.FileName(name));

    public string? Out(ParseResult parsed) => parsed.GetValue(_out);

    /// <summary>Writes the report, puts the results in place, and prints them.</summary>
    public void Finish(
        ParseResult parsed,
        Screen screen,
        ResultFolder folder,
        Workers workers,
        byte[] summary,
        Func<Page> report,
        params Outcome[] outcomes
    )
    {
        if (WantsReport(parsed))
        {
            ReportFiles.Write(folder, report(), workers);
        }

        workers.Cancellation.ThrowIfCancellationRequested();
        folder.Commit(summary);
        foreach (string warning in outcomes.SelectMany(outcome => outcome.Warnings).Distinct())
        {
            screen.Tell("warning", warning);
        }

        foreach (
            string note in outcomes
                .Take(1)
                .SelectMany(outcome => outcome.Notes)
                .Concat(folder.Archive is null ? [] : [$"the earlier results are now in {folder.Archive}."])
        )
        {
            screen.Tell("note", note);
        }

        if (WantsJson(parsed))
        {
            screen.Output.Write(Encoding.UTF8.GetString(summary));
            return;
        }

        Array.ForEach(outcomes, outcome => Print(screen, outcome));
        if (outcomes is [{ Placement: { } placement }])
        {
            screen.Show(PlacementSection.Kept(placement));
            placement.Account.ToList().ForEach(screen.Say);
            screen.Say($"Scenario: {Path.Combine(folder.Root, ResultFiles.ScenarioName)}");
        }

        screen.Say(
            WantsReport(parsed) ? $"Report: {Path.Combine(folder.Root, ReportFiles.Name)}" : $"Results: {folder.Root}"
        );
    }

    private static void Print(Screen screen, Outcome outcome)
    {
        int each = outcome.Of(0).Length;
        int[] picks =
            outcome.Results.Count <= LongestTable
                ? [.. Enumerable.Range(0, each)]
                : [.. new[] { 0, outcome.Scene.Narrowband?.Shown ?? 0, each - 1 }.Distinct()];
        screen.Say(outcome.Scene.Title + (picks.Length < each ? $" ({picks.Length} of {each} frequencies)" : ""));
        screen.Show(
            Tables.Results(
                outcome,
                [
                    .. picks.SelectMany(pick =>
                        outcome.Scene.Controllers.Select((_, controller) => outcome.Results[(controller * each) + pick])
                    ),
                ]
            )
        );
        if (outcome.Scene.Listeners.Count > 0)
        {
            screen.Say(
                outcome.Scene.Narrowband is { Frequencies.Length: > 1 }
                    ? "Listeners, with all frequencies together"
                    : $"Listeners{Look.At(outcome)}"
            );
            screen.Show(ListenerSection.Overview(outcome));
        }

        if (outcome.Scene.States.Count > 0)
        {
            screen.Say($"States{Look.At(outcome)}");
            screen.Show(StateSection.Overview(outcome));
        }

        foreach (var table in new[] { OrderSection.Overview(outcome), LoopSection.Overview(outcome) })
        {
            if (table is not null)
            {
                screen.Show(table);
            }
        }

        if (outcome.Scene.Robustness is not null)
        {
            screen.Say($"Robustness{Look.At(outcome)}");
            screen.Show(Tables.Robustness(outcome));
            if (SiteTables.BrokenLimits(outcome) is { Rows.Count: > 0 } limits)
            {
                screen.Show(limits);
            }
        }
    }
}

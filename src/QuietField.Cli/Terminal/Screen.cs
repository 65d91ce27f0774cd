using QuietField.IO.Results;
using Spectre.Console;

namespace QuietField.Cli.Terminal;

/// <summary>The tool's two streams. Results go to the first; progress, warnings and errors to the second.</summary>
internal sealed class Screen(TextWriter output, TextWriter error, bool showsProgress)
{
    /// <summary>Less progress than this does not move the bar, and is not worth drawing.</summary>
    private const double VisibleShare = 0.002;

    public TextWriter Output { get; } = new StandardOutput(output);

    public TextWriter Error => error;

    /// <summary>Whether a person is watching, on a terminal.</summary>
    public bool IsWatched => showsProgress;

    public void Say(string text) => Output.WriteLine(SafeText.OneLine(text));

    public void Tell(string kind, string text)
    {
        try
        {
            error.WriteLine($"{kind}: {SafeText.OneLine(text)}");
        }
        catch (Exception failure) when (OutputFile.Explained(failure, "standard error") is not null)
        {
            // There is nowhere left to say so. The exit code and the summary still tell what happened.
        }
    }

    /// <summary>Prints a table in aligned columns.</summary>
    public void Show(Html.Table table)
    {
        string[][] rows = [.. table.Rows.Prepend(table.Header).Select(row => row.Select(SafeText.OneLine).ToArray())];

        string[][] header = [.. rows[0].Select(OnTwoLines)];
        rows =
        [
            [.. header.Select(cell => cell[0])],
            [.. header.Select(cell => cell[1])],
            .. rows[1..],
        ];
        int[] widths = [.. header.Select((_, column) => rows.Max(row => row[column].Length))];
        foreach (
            string[] row in rows[..2].Append([.. widths.Select(width => new string('-', width))]).Concat(rows[2..])
        )
        {
            Output.WriteLine(
                string.Join(
                        "  ",
                        row.Select(
                            (cell, column) =>
                                column < table.TextColumns
                                    ? cell.PadRight(widths[column])
                                    : cell.PadLeft(widths[column])
                        )
                    )
                    .TrimEnd()
            );
        }

        Output.WriteLine();
    }

    /// <summary>
    /// Does some work, with a progress bar if a person is watching. The work reports the share that is done.
    /// </summary>
    public T WithProgress<T>(string label, Func<Action<double>?, T> work) =>
        showsProgress ? WithBar(label, work) : work(null);

    private T WithBar<T>(string label, Func<Action<double>?, T> work) =>
        AnsiConsole
            .Create(new() { Out = new AnsiConsoleOutput(error), Interactive = InteractionSupport.Yes })
            .Progress()
            .AutoClear(true)
            .Columns(
                new TaskDescriptionColumn(),
                new ProgressBarColumn(),
                new PercentageColumn(),
                new RemainingTimeColumn()
            )
            .Start(context =>
            {
                ProgressTask task = context.AddTask(Markup.Escape(SafeText.OneLine(label)), maxValue: 1);
                double shown = 0;
                return work(share =>
                {
                    if (share > shown + VisibleShare)
                    {
                        task.Value = shown = share;
                    }
                });
            });

    /// <summary>A header's unit or last word goes on a second line, which keeps a table within 100 columns.</summary>
    private static string[] OnTwoLines(string cell)
    {
        int unit = cell.IndexOf(" (", StringComparison.Ordinal);
        int at = unit >= 0 ? unit : cell.LastIndexOf(' ');
        return at > 0 ? [cell[..at], cell[(at + 1)..]] : ["", cell];
    }
}

using QuietField.IO.Results;
using Spectre.Console;

namespace QuietField.Cli.Terminal;

/// <summary>The tool's two streams. Results go to the first; progress, warnings and errors to the second.</summary>
internal sealed class Screen(TextWriter output, TextWriter error, bool showsProgress)
{
    /// <summary>Less progress than this does not move the bar, and is not worth drawing.</summary>
    private const double VisibleShare = 0.002;

    private const string Gap = "  ";

    public TextWriter Output { get; } = new StandardOutput(output);

    public TextWriter Error => error;

    /// <summary>Whether a person is watching, on a terminal.</summary>
    public bool IsWatched => showsProgress;

    /// <summary>Gives the columns that a table must fit into; 0 for any number.</summary>
    public Func<int> Columns { get; init; } = () => 0;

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

    /// <summary>Prints a table in aligned columns. Those that do not fit go into another below it.</summary>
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
        string Cell(string[] row, int column) =>
            column < table.TextColumns ? row[column].PadRight(widths[column]) : row[column].PadLeft(widths[column]);
        string[] rule = [.. widths.Select(width => new string('-', width))];
        foreach (List<int> columns in Parts(widths))
        {
            foreach (string[] row in rows[..2].Append(rule).Concat(rows[2..]))
            {
                Output.WriteLine(string.Join(Gap, columns.Select(column => Cell(row, column))).TrimEnd());
            }

            Output.WriteLine();
        }
    }

    /// <summary>
    /// Does some work, with a progress bar if a person is watching. The work reports the share that is done.
    /// </summary>
    public T WithProgress<T>(string label, Func<Action<double>?, T> work) =>
        showsProgress ? WithBar(label, work) : work(null);

    /// <summary>The columns of each part of a table. Each starts with the first, which names the rows.</summary>
    private List<List<int>> Parts(int[] widths)
    {
        int most = Columns();
        List<List<int>> parts =
        [
            [0],
        ];
        for (int column = 1; column < widths.Length; column++)
        {
            int width = parts[^1].Sum(each => widths[each] + Gap.Length) + widths[column];
            if (most > 0 && width > most && parts[^1].Count > 1)
            {
                parts.Add([0]);
            }

            parts[^1].Add(column);
        }

        return parts;
    }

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

using System.CommandLine;
using System.Text;
using QuietField.Cli.Html;
using QuietField.Cli.Reports;
using QuietField.Cli.Terminal;
using QuietField.IO;
using QuietField.IO.Export;
using QuietField.IO.Results;

namespace QuietField.Cli.Commands;

/// <summary><c>quietfield export</c>.</summary>
internal static class ExportCommand
{
    private const int UsualRate = 48_000;

    /// <summary>In seconds, as for a scenario's latency.</summary>
    private const double LongestDelay = 1;

    /// <summary>In samples of the player: a single one, and the usual sizes of its buffers.</summary>
    private static readonly int[] UsualDelays = [1, 16, 64, 256];

    public static Command Create(Screen screen, CancellationToken cancellation)
    {
        var results = new Argument<string>("RESULTS") { Description = "A folder that run or design wrote." };
        var rate = new Option<int>("--rate")
        {
            HelpName = "HZ",
            Description = "The player's sample rate.",
            DefaultValueFactory = _ => UsualRate,
        };
        var delay = new Option<double[]>("--delay")
        {
            HelpName = "SECONDS",
            Description =
                "A delay of the player beyond the scenario's latency, whose cost is wanted. May be repeated "
                + $"[default: {string.Join(", ", UsualDelays)} samples].",
        };
        var output = new Option<string>("--out")
        {
            HelpName = "DIR",
            Description = "The folder for the files [default: RESULTS/export]. Earlier ones move to DIR/earlier.",
        };
        Option<bool> json = RunOptions.JsonOption();
        var command = new Command("export", "Write the filters at a player's sample rate, ready for jconvolver.")
        {
            results,
            rate,
            delay,
            output,
            json,
        };
        command.SetAction(parsed =>
        {
            string from = parsed.GetRequiredValue(results);
            string to = parsed.GetValue(output) ?? Path.Combine(from, "export");
            int hertz = parsed.GetValue(rate);
            double[] delays = parsed.GetValue(delay) is { Length: > 0 } given
                ? given
                : [.. UsualDelays.Select(samples => (double)samples / hertz)];
            Check(from, to, hertz, delays);
            var export = new FilterExport(from, hertz, delays);
            using var folder = ResultFolder.Open(to);
            ExportedFilter[] filters = export.Write(folder, cancellation);
            byte[] summary = export.SummaryOf(filters);
            folder.Commit(summary);
            export.Warnings.ForEach(warning => screen.Tell("warning", warning));
            if (parsed.GetValue(json))
            {
                screen.Output.Write(Encoding.UTF8.GetString(summary));
                return;
            }

            Print(screen, export.Delays, filters);
            screen.Say($"Filters: {folder.Root}");
        });
        return command;
    }

    private static void Check(string from, string to, int rate, double[] delays)
    {
        static string Full(string path) => Path.TrimEndingDirectorySeparator(Path.GetFullPath(Path.Combine(".", path)));
        if (rate < Limits.LowestSampleRate || rate > Limits.HighestSampleRate)
        {
            throw new InputException(
                $"--rate {rate}",
                $"the rate must be from {Limits.LowestSampleRate} to {Limits.HighestSampleRate} Hz."
            );
        }

        if (!delays.All(delay => delay is >= 0 and <= LongestDelay))
        {
            throw new InputException("--delay", $"a delay is in seconds, from 0 to {LongestDelay}.");
        }

        if (Full(from) == Full(to))
        {
            throw new InputException(to, "holds the results themselves. Give --out another folder.");
        }
    }

    private static void Print(Screen screen, double[] delays, ExportedFilter[] filters)
    {
        static string[] Row(ExportedFilter filter) =>
            [filter.Controller, filter.File, Look.Format(filter.Taps, "0"), Look.Format(filter.ErrorDb, "0.0")];
        screen.Show(
            new Table(["Controller", "File", "Taps", "Response's error (dB)"], [.. filters.Select(Row)])
            {
                TextColumns = 2,
            }
        );
        if (filters.Any(filter => filter.Taps is null))
        {
            screen.Say(
                "An added delay d brings a cancelled tone of frequency f back at 2·sin(πfd) of its amplitude. "
                    + "The header says how to undo a known delay, which then costs nothing."
            );
        }

        ExportedFilter[] known = Array.FindAll(filters, filter => filter.ResidualDb.Length > 0);
        if (known.Length == 0)
        {
            return;
        }

        static string Residual(double? db) => db is double.PositiveInfinity ? "howls" : Look.Db(db);
        static string[] Costs(ExportedFilter filter) => [filter.Controller, .. filter.ResidualDb.Select(Residual)];
        screen.Say("The export adds no delay. The residual in dB, if the player adds some to the scenario's latency:");
        screen.Show(
            new Table(
                ["Controller", .. delays.Select(delay => $"+{Look.Format(1000 * delay, "0.###")} ms")],
                [.. known.Select(Costs)]
            )
        );
    }
}

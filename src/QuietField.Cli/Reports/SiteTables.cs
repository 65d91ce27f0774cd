using QuietField.Cli.Html;
using QuietField.Simulation;

namespace QuietField.Cli.Reports;

/// <summary>The tables of a site's listeners, loudspeakers and limits, with all frequencies together.</summary>
internal static class SiteTables
{
    private const double LitresInACubicMetre = 1000;

    public static Table Listeners(Outcome outcome)
    {
        static string Level(double? value) => Look.Format(value, "0.0");
        static string[] Range(SiteTotal total, int listener) =>
            total.Trials is { } trials && Spread.Of(trials, listener, level => level.ChangeDba) is var spread
                ? [$"{Look.Change(spread.Low)} to {Look.Change(spread.High)}"]
                : [];
        SiteTotal[] totals = outcome.Totals;
        string[] Row(int n, SiteTotal total)
        {
            ListenerLevel level = total.Listeners[n];
            return
            [
                outcome.Scene.Listeners[n].Name,
                total.Plan.Name,
                Level(level.BeforeDba),
                Level(level.AfterDba),
                Look.Change(level.ChangeDba),
                .. Range(total, n),
                Level(level.BeforeDb),
                Level(level.AfterDb),
                Look.Change(level.ChangeDb),
            ];
        }

        string[] range = outcome.Scene.Robustness is null ? [] : ["5% to 95% dB(A)"];
        return new(
            [
                "Listener",
                "Controller",
                "Before dB(A)",
                "After dB(A)",
                "Change dB(A)",
                .. range,
                "Before dB",
                "After dB",
                "Change dB",
            ],
            [.. outcome.Scene.Listeners.SelectMany((_, n) => totals.Select(total => Row(n, total)))]
        )
        {
            TextColumns = 2,
        };
    }

    /// <summary>A row for each controller, with the listener whose level rose most.</summary>
    public static Table WorstListeners(Outcome outcome)
    {
        IReadOnlyList<Listener> listeners = outcome.Scene.Listeners;
        IReadOnlyList<string> Row(SiteTotal total)
        {
            var (worst, level) = total.Listeners.Index().MaxBy(each => each.Item.ChangeDb);
            return
            [
                total.Plan.Name,
                level.ChangeDb is null ? "-" : listeners[worst].Name,
                Look.Change(level.ChangeDb),
                Look.Change(total.Listeners.Average(one => one.ChangeDb)),
                Look.Change(total.Listeners.Max(one => one.ChangeDba)),
            ];
        }

        return new(
            [
                "Controller",
                $"Worst off (of {listeners.Count})",
                "Its change (dB)",
                "Mean change (dB)",
                "Largest rise dB(A)",
            ],
            [.. outcome.Totals.Select(Row)]
        )
        {
            TextColumns = 2,
        };
    }

    public static Table Drives(Outcome outcome)
    {
        static string[] Row(SiteTotal total, int l, DriveLevel drive) =>
            [
                total.Plan.Name,
                $"{l + 1}",
                Look.Format(drive.Rms, "G3"),
                Look.Format(drive.Peak, "G3"),
                Look.Format(LitresInACubicMetre * drive.VolumeVelocity, "G3"),
            ];
        string[] header = ["Controller", "Loudspeaker", "RMS drive", "Peak drive", "Peak volume velocity (litres/s)"];
        int columns = outcome.Scene.Rig.HasVolumeVelocity ? header.Length : header.Length - 1;
        return new(
            header[..columns],
            [.. outcome.Totals.SelectMany(total => total.Drives.Select((drive, l) => Row(total, l, drive)[..columns]))]
        );
    }

    /// <summary>
    /// How often each limit is broken in the trials, at the frequency that the report shows. With several frequencies
    /// the listeners' limits are also given for all together, which is what a listener hears.
    /// </summary>
    public static Table BrokenLimits(Outcome outcome)
    {
        static IEnumerable<BrokenLimit> Together(SiteTotal total) =>
            from limit in BrokenLimit.OnListeners(total.Plan, total.Trials!)
            where total.Parts.Length > 1
            select limit with { Words = $"{limit.Words}, all frequencies together" };
        IEnumerable<string[]> Rows(SiteTotal total, ControllerResult shown) =>
            from limit in BrokenLimit.Of(total.Plan, shown).Concat(Together(total))
            select new[] { total.Plan.Name, limit.Words, Look.Format(limit.Share, "0.#%") };
        return new(
            ["Controller", "Limit", "Broken in"],
            [.. outcome.Totals.Zip(outcome.Shown, Rows).SelectMany(rows => rows)]
        )
        {
            TextColumns = 2,
        };
    }
}

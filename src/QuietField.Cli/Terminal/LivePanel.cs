using QuietField.Cli.Reports;
using QuietField.IO.Live;
using QuietField.IO.Results;
using QuietField.Live;
using QuietField.Numerics;

namespace QuietField.Cli.Terminal;

/// <summary>Lays out the meters of a live session for a terminal of some size.</summary>
internal static class LivePanel
{
    private const int BarCells = 20;

    /// <summary>A level's bar starts this far below full scale.</summary>
    private const double LevelRangeDb = 80;

    /// <summary>The reduction's bar is full at this.</summary>
    private const double ReductionRangeDb = 40;

    /// <summary>The lines that are not channels, and one for the cursor.</summary>
    private const int OtherLines = 9;

    /// <summary>Beside its label, a channel's line takes this many columns.</summary>
    private const int MeterColumns = BarCells + 30;

    private const int ShortestLabel = 14;

    /// <summary>Less of a port's name than this says nothing.</summary>
    private const int ShortestPort = 4;

    public static string[] Lines(LiveScenario scenario, Reading reading, int columns, int rows, bool hasKeys)
    {
        string[] labels = reading.Labels ?? scenario.Ports.Labels;
        int width = Math.Max(ShortestLabel, Math.Min(labels.Max(label => label.Length), columns - MeterColumns));
        string Row(string label, double? share, string text) =>
            $"{CutWithin(label, width).PadRight(width)} {Bar(share ?? 0)} {text}";
        string Channel(int index)
        {
            ChannelLevel level = reading.Levels[index];
            string figures = $"{LiveWords.Level(level.Power), 4} dBFS, peak {LiveWords.Level(level.Peak * level.Peak)}";
            string fault = level.Fault.ToString().ToUpperInvariant();
            double? share = 1 + (Decibels.Ratio(level.Power, 1) / LevelRangeDb);
            return Row(labels[index], share, level.Fault == ChannelFault.None ? figures : fault);
        }

        // Where not all channels fit, those with a fault come first, and then those nearest to clipping.
        int[] shown =
        [
            .. Enumerable
                .Range(0, labels.Length)
                .OrderByDescending(index => (reading.Levels[index].Fault, reading.Levels[index].Peak))
                .Take(Math.Max(1, rows - OtherLines))
                .Order(),
        ];
        string factor = reading.LimitFactor is double times and not 1 ? $", set to {Look.Format(times, "0.###")}×" : "";
        string state = LiveWords.State(reading).ToUpperInvariant();
        string reduction = reading.ResidualDb is null ? "-" : $"{LiveWords.Residual(reading)} dB (estimate)";
        string?[] lines =
        [
            "",
            $"{LiveWords.Clock(reading.Seconds)}  {state}  {scenario.Scene.Title}",
            .. shown.Select(Channel),
            shown.Length < labels.Length ? $"and {labels.Length - shown.Length} more" : null,
            Row("reduction", -reading.ResidualDb / ReductionRangeDb, reduction),
            Row("share of limit", reading.LimitShare, LiveWords.Percent(reading.LimitShare) + factor),
            Row("load", reading.Load, $"{LiveWords.Percent(reading.Load)}, xruns {reading.Xruns}"),
            hasKeys ? "space: control on/off   f: freeze   + -: limit   q: quit" : "Ctrl-C: quit",
        ];
        return [.. lines.OfType<string>().Select(line => Cut(SafeText.OneLine(line), columns - 1))];
    }

    private static string Bar(double share)
    {
        int full = share > 0 ? (int)Math.Round(Math.Min(share, 1) * BarCells) : 0;
        return new string('█', full) + new string('·', BarCells - full);
    }

    /// <summary>Shortens a label from the start of its port's name, so that both of its numbers stay.</summary>
    private static string CutWithin(string label, int length)
    {
        int port = label.IndexOf('(', StringComparison.Ordinal) + 1;
        int kept = length - port - 1;
        return label.Length <= length ? label
            : port > 0 && kept >= ShortestPort ? $"{label[..port]}…{label[^kept..]}"
            : Cut(label.Split(" (")[0], length);
    }

    private static string Cut(string text, int length) =>
        text.Length <= length ? text : $"{text[..Math.Max(0, length - 1)]}…";
}

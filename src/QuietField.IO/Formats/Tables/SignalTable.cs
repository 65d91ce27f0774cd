using System.Text.RegularExpressions;
using QuietField.IO.Text;

namespace QuietField.IO.Formats;

/// <summary>
/// Reads a table as signals. Columns of times and indices are left out, and give the sample rate and the start.
/// </summary>
internal static partial class SignalTable
{
    /// <summary>
    /// The longest step, in seconds, of the lowest sample rate. A ramp of larger steps may be in hertz.
    /// </summary>
    private const double LongestStep = 1 / Limits.LowestSampleRate;

    /// <summary>With fewer rows, even the first column's rising evenly means nothing.</summary>
    private const int SuspiciousRows = 4;

    /// <summary>Starts that differ by less, in samples, differ by the rounding of their times.</summary>
    private const double SameStart = 0.01;

    /// <summary>A whole number this many times larger than any sample beside it is hardly one of them.</summary>
    private const double RateOverSamples = 100;

    /// <summary>Sound swings about 0, so its mean is far below this share of its root mean square.</summary>
    private const double OneSidedShare = 0.7;

    /// <summary>
    /// A start in seconds is printed with few digits, so it is known to a hundredth of a sample at best.
    /// </summary>
    private const int StartDigits = 2;

    private const string HeadIt =
        "Head it \"time (s)\", \"sample\" or \"frequency (Hz)\", and give the other columns names too.";

    private static readonly string[] SectionHeadings = ["b0", "b1", "b2", "a0", "a1", "a2"];

    public static Contents Read(NumberTable table)
    {
        if ((PointTable.Read(table) ?? SpectrumTable.Read(table)) is { } other)
        {
            return other;
        }

        if (table.StarredLines is [var starred, ..])
        {
            throw table.Error("a star stands for a sample, and leaving it out would move all that follow.", starred);
        }

        Column[] columns = table.Columns;
        if (columns.Select(column => column.Heading.ToLowerInvariant()).SequenceEqual(SectionHeadings))
        {
            return new([Variable.Of(new("sos", Shape(columns), ByRows(columns)))]) { SampleRate = table.Preamble.Rate };
        }

        List<Clock> clocks = columns.Length > 1 ? Clocks(table) : [];
        Column[] signals = [.. columns.Except(clocks.Select(clock => clock.Column))];
        if (signals.Length == 0)
        {
            throw table.Error("every column is a time or an index, so there is no signal.");
        }

        signals = [.. WithoutLevels(table, signals).Select(signal => signal.InSi(table.Notes))];
        NoteGuesses(table, clocks, signals);
        table.Notes.AddRange(table.Preamble.PassedOver());
        double? rate = Rate(table, clocks);
        double stated = StatedStart(table, clocks, rate);
        double[] starts = [.. signals.Select(signal => stated + Start(signal, clocks, rate))];
        bool startTogether = starts.Max() - starts.Min() < SameStart;
        double[]? imaginary = signals.Any(signal => signal.Imaginary is not null)
            ? ByRows([
                .. signals.Select(signal =>
                    signal with
                    {
                        Values = signal.Imaginary ?? new double[signal.Values.Length],
                    }
                ),
            ])
            : null;
        var array = new NumericArray("", Shape(signals), ByRows(signals), imaginary)
        {
            Start = startTogether ? starts[0] : 0,
            Delays = startTogether ? null : new("", [1, signals.Length], starts),
        };
        if (!startTogether && !starts.All(start => Math.Abs(start) <= FileLimits.DelaySamples))
        {
            throw table.Error("its columns of times start too far apart.");
        }

        // The rows of a wide table that pandas numbered are channels, and a comment is no sure sign of columns.
        bool isWide = signals.Length > signals[0].Values.Length;
        bool runsDown = clocks.Any(clock => clock.IsTime) || table.HasNames || (table.HasHeader && !isWide);
        return new([Variable.Of(array)])
        {
            SampleRate = rate,
            Times = startTogether && clocks.FindAll(clock => clock.IsTime) is [{ Unit: null } only] ? only.Ramp : null,
            TimeAxis = runsDown ? 0 : null,
            Notes = table.Notes,
        };
    }

    /// <summary>Whether a heading names a time or an index.</summary>
    public static bool IsClockHeading(string heading) =>
        IndexHeading().IsMatch(heading) || TimeHeading().IsMatch(heading);

    /// <summary>Whether a heading names a time, an index or a frequency.</summary>
    public static bool NamesAnAxis(string heading) =>
        IsClockHeading(heading) || SpectrumTable.SureFrequencyHeading().IsMatch(heading);

    private static int[] Shape(Column[] columns) => [columns[0].Values.Length, columns.Length];

    private static double[] ByRows(Column[] columns) =>
        NumericArray.Transpose(
            [.. columns.SelectMany(column => column.Values)],
            [columns.Length, columns[0].Values.Length]
        );

    /// <summary>The columns that are headed as times or indices, and those that rise as only these do.</summary>
    private static List<Clock> Clocks(NumberTable table)
    {
        int rows = table.Columns[0].Values.Length;
        List<Clock> named = [];
        List<Clock> unnamed = [];
        foreach (Column column in table.Columns)
        {
            Ramp? ramp = IsClockHeading(column.Heading) ? Ramp.OfTimes(column.Values) : Ramp.Of(column.Values);
            bool isCorner = column is { Number: 1, Heading: "" } && table.HasNames && ramp is { IsIndex: true };
            bool isNamed = isCorner || IsClockHeading(column.Heading);
            if (isNamed && (ramp is not null || rows < SuspiciousRows))
            {
                named.Add(new(column, ramp, IsNamed: true));
            }
            else if (isNamed && SeldomFalls(column.Values))
            {
                throw table.Error(
                    $"column {column.Number} is headed as time, but does not rise evenly. A row may be missing."
                );
            }
            else if (ramp is not null && rows >= Ramp.Convincing)
            {
                unnamed.Add(new(column, ramp, IsNamed: false));
            }
            else if (rows >= Ramp.Convincing && column.Number == 1 && Ramp.Rises(column.Values))
            {
                throw table.Error($"the first column rises throughout, as frequencies do, but not evenly. {HeadIt}");
            }
        }

        // Where nothing but ramps would be left, they are the signals.
        unnamed = named.Count + unnamed.Count == table.Columns.Length ? [] : unnamed;
        bool isSure =
            unnamed is [{ Column.Number: 1, Ramp: { } first } clock, ..]
            && (table.HasNames || clock.Unit is not null || first.IsIndex || first.Step <= LongestStep);
        if (named.Count == 0 && !isSure && rows >= SuspiciousRows && Ramp.Of(table.Columns[0].Values) is not null)
        {
            throw table.Error($"the first column rises evenly, so it may be time, frequency or a signal. {HeadIt}");
        }

        return [.. named.Concat(unnamed).OrderBy(one => one.Column.Number)];
    }

    /// <summary>
    /// Tells damaged times, which fall at a few joins at most, from a channel with a name such as t1.
    /// </summary>
    private static bool SeldomFalls(double[] values) =>
        values.Zip(values.Skip(1)).Count(pair => pair.Second < pair.First) <= values.Length / SuspiciousRows;

    /// <summary>
    /// Levels have lost their sign, so they are no samples. A heading's unit shows them, or else a word of decibels
    /// above numbers that keep to one side of 0.
    /// </summary>
    private static Column[] WithoutLevels(NumberTable table, Column[] signals)
    {
        string? mention = table.Preamble.Decibels;
        static bool IsOneSided(double[] values) =>
            Math.Abs(values.Average()) > OneSidedShare * Math.Sqrt(values.Average(value => value * value));
        Column[] levels = Array.FindAll(signals, signal =>
            Units.IsDecibels(Units.InHeading(signal.Heading)) || (mention is not null && IsOneSided(signal.Values))
        );
        if (levels.Length == signals.Length)
        {
            throw table.Error(
                $"by {Words.Quote(mention ?? levels[0].Heading)}, the values are decibels, which lack a sample's sign. "
                    + "Export them on a linear scale."
            );
        }

        table.Notes.AddRange(levels.Select(level => $"{level.Label} holds decibels, and was left out."));
        return [.. signals.Except(levels)];
    }

    /// <summary>The start in samples that the heading gives, where no column of times does.</summary>
    private static double StatedStart(NumberTable table, List<Clock> clocks, double? rate)
    {
        if (table.Preamble.Start is not (double seconds and not 0))
        {
            return 0;
        }

        string said = $"its heading gives a start at {Words.Number(seconds)} s";
        Clock? times = clocks.Find(clock => clock.IsTime);
        if (times is null && rate is double known)
        {
            table.Notes.Add($"{said}, which was applied.");
            return Math.Round(seconds * known, StartDigits);
        }

        if (times is null or { Ramp.First: 0 })
        {
            table.Notes.Add($"{said}, which was not applied. For paths, give it as delay_samples.");
        }

        return 0;
    }

    private static void NoteGuesses(NumberTable table, List<Clock> clocks, Column[] signals)
    {
        Clock[] guessed = [.. clocks.Where(clock => !clock.IsNamed)];
        if (guessed.Length > 0)
        {
            table.Notes.Add(
                $"{string.Join(" and ", guessed.Select(clock => clock.Column.Label))} rose evenly, "
                    + "as a time or an index does, "
                    + $"so only {Words.Count(signals.Length, "other column")} of "
                    + $"{signals[0].Values.Length} samples became signals."
            );
        }

        // MATLAB's save -ascii writes its variables one after another, with nothing between them.
        if (signals is [{ Values: [var first, .. var between, var last] }] && between.Length >= Ramp.Convincing)
        {
            double larger = Math.Max(first, last);
            bool towers = between.All(value => RateOverSamples * Math.Abs(value) < larger);
            if (
                towers
                && double.IsInteger(larger)
                && larger >= Limits.LowestSampleRate
                && !between.All(double.IsInteger)
            )
            {
                table.Notes.Add(
                    $"{Words.Number(larger)} was read as a sample, but looks like a sample rate. If so, remove it."
                );
            }
        }
    }

    private static double? Rate(NumberTable table, List<Clock> clocks)
    {
        Clock[] timed = [.. clocks.Where(clock => clock is { Unit: not null, Ramp: not null })];
        if (timed.Length == 0)
        {
            return table.Preamble.Rate;
        }

        static double Interval(Clock clock) => clock.Ramp!.Step * clock.Unit!.Value;
        Clock best = timed.MinBy(clock => clock.Ramp!.Doubt)!;

        if (table.Preamble.Rate is double stated && Math.Abs((stated * Interval(best)) - 1) * best.Ramp!.Count > 1)
        {
            table.Notes.Add(
                $"its heading gives {Words.Number(stated)} Hz, "
                    + $"but the times in {best.Column.Label} give another rate, which was used."
            );
        }

        // Two clocks agree if they end within a sample of each other.
        return
            Array.Find(timed, clock => Math.Abs((Interval(clock) / Interval(best)) - 1) * best.Ramp!.Count > 1)
                is { } other
            ? throw table.Error($"{best.Column.Label} and {other.Column.Label} give different sample rates.")
            : best.Ramp!.Rate(best.Unit!.Value);
    }

    /// <summary>
    /// A signal's start in samples. Where times and signals alternate, each has the times on its left.
    /// </summary>
    private static double Start(Column signal, List<Clock> clocks, double? rate)
    {
        Clock[] times = [.. clocks.Where(clock => clock.IsTime)];
        bool OpensAGroup(Clock clock) => !times.Any(other => other.Column.Number == clock.Column.Number - 1);
        Clock? own = times.LastOrDefault(clock => clock.Column.Number < signal.Number && OpensAGroup(clock))
            ?? times.FirstOrDefault()
            ?? clocks.Find(clock => clock.Ramp is { Step: 1, IsIndex: false });
        return (rate is double known ? own?.Ramp?.StartAt(known) : null) ?? own?.Ramp?.Start ?? 0;
    }

    [GeneratedRegex(
        @"^(t[0-9]?|times?|timestamp|zeit|temps|tiempo|tempo|tijd|tid|m?secs?|(milli)?seconds)"
            + @"[ _/,]*(in )?[(\[]?([mµμun]?s|[mµμu]?secs?|(milli|micro)?seconds?|samples?)?[)\]]?$",
        Words.AnyCase
    )]
    private static partial Regex TimeHeading();

    [GeneratedRegex(
        @"^(n|#|nr?o?\.|nr|idx|index|row|unnamed: 0|(samples?|taps?)([ _]?(#|no\.?|number|index))?)"
            + @"([ _/]*[(\[]?(m?s|samples?)[)\]]?)?$",
        Words.AnyCase
    )]
    private static partial Regex IndexHeading();

    /// <summary>A heading's last word.</summary>
    [GeneratedRegex(@"(?<=^|[ _/,(\[])\p{L}+(?=[)\]]?$)")]
    private static partial Regex LastWord();

    /// <summary>A column of times or indices. Its ramp is null only in a table too short to have one.</summary>
    private sealed record Clock(Column Column, Ramp? Ramp, bool IsNamed)
    {
        /// <summary>The seconds in its heading's unit, if it has one.</summary>
        public double? Unit => Units.Seconds(LastWord().Match(Column.Heading).Value);

        public bool IsTime => Unit is not null || TimeHeading().IsMatch(Column.Heading) || Ramp is { Step: not 1 };
    }
}

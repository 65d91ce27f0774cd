using System.Numerics;
using System.Text.RegularExpressions;
using QuietField.IO.Text;
using QuietField.Numerics;
using QuietField.Signals;

namespace QuietField.IO.Formats;

/// <summary>
/// Reads a table of frequency responses, as [frequency, channel]: a column of frequencies, and for each channel a
/// magnitude and a phase, or a real and an imaginary part.
/// </summary>
internal sealed partial class SpectrumTable(NumberTable table)
{
    /// <summary>
    /// A phase with no unit is in degrees if it passes a full turn in radians, with room for rounding.
    /// </summary>
    private const double LargestRadians = 6.3;

    /// <summary>Frequencies reach at least this, in hertz, which times in seconds do not.</summary>
    private const double LowestTop = 50;

    /// <summary>No level in decibels is larger either way, though samples in integer units are.</summary>
    private const double LargestDecibels = 300;

    /// <summary>
    /// A phase's median size is about half its largest, and an impulse response's is below this share.
    /// </summary>
    private const double SustainedShare = 0.05;

    private const string Example =
        "as in \"frequency (Hz), magnitude (dB), phase (degrees)\" or \"frequency (Hz), real, imaginary\"";

    private enum Quantity
    {
        Other,
        Frequency,
        Complex,
        Real,
        Imaginary,
        Magnitude,
        Phase,
    }

    /// <summary>The frequency responses; null if the table does not hold any.</summary>
    public static Contents? Read(NumberTable table) =>
        new SpectrumTable(table) is var reader && reader.Headed() is { } columns ? reader.Read(columns) : null;

    private static Quantity QuantityOf(Column column) =>
        column.Heading switch
        {
            _ when column.Imaginary is not null => Quantity.Complex,
            var text when UnusedHeading().IsMatch(text) => Quantity.Other,
            var text when PhaseHeading().IsMatch(text) => Quantity.Phase,
            var text when ImaginaryHeading().IsMatch(text) => Quantity.Imaginary,
            var text when RealHeading().IsMatch(text) => Quantity.Real,
            var text when MagnitudeHeading().IsMatch(text) => Quantity.Magnitude,
            var text when FrequencyHeading().IsMatch(text) && IsMonotonic(column.Values) => Quantity.Frequency,
            _ => Quantity.Other,
        };

    private static bool IsMonotonic(double[] values) =>
        Ramp.Rises(values) || Ramp.Rises([.. Enumerable.Reverse(values)]);

    private static bool Has(Column column, string word) =>
        column.Heading.Contains(word, StringComparison.OrdinalIgnoreCase);

    /// <summary>
    /// The columns with headings that say what they are; null if nothing points to a frequency response.
    /// </summary>
    private Column[]? Headed()
    {
        // NumPy writes every column as complex if one is.
        Column[] columns =
        [
            .. table.Columns.Select(
                (column, index) =>
                    index == 0 && column.Imaginary?.Any(part => part != 0) == false
                        ? column with
                        {
                            Imaginary = null,
                        }
                        : column
            ),
        ];
        Quantity[] found = Array.ConvertAll(columns, QuantityOf);
        if (found.Contains(Quantity.Frequency))
        {
            return columns;
        }

        if (
            table.HasHeader
            && Array.Find(columns, column => SureFrequencyHeading().IsMatch(column.Heading)) is { } unsorted
        )
        {
            throw table.Error($"the frequencies in {unsorted.Label} do not rise throughout. A row may be there twice.");
        }

        if (SignalTable.IsClockHeading(columns[0].Heading))
        {
            return null;
        }

        if (found[0] == Quantity.Complex)
        {
            // The scenario may give the frequencies.
            return null;
        }

        bool hasPair =
            found.Contains(Quantity.Complex)
            || (found.Contains(Quantity.Magnitude) && found.Contains(Quantity.Phase))
            || (found.Contains(Quantity.Real) && found.Contains(Quantity.Imaginary));
        if (!hasPair)
        {
            return Unheaded();
        }

        if (found[0] != Quantity.Other || !Ramp.Rises(columns[0].Values))
        {
            throw table.Error(
                $"this seems to be a frequency response, but has no column of frequencies. Head one, {Example}."
            );
        }

        table.Notes.Add($"{columns[0].Label} was read as frequencies in hertz.");
        return [columns[0] with { Heading = "Hz" }, .. columns[1..]];
    }

    /// <summary>Hertz, decibels and degrees, where the file's name or its numbers say so; else null.</summary>
    private Column[]? Unheaded()
    {
        if (!table.Path.EndsWith(".frd", StringComparison.OrdinalIgnoreCase))
        {
            if (!LooksLikeDecibelsAndDegrees())
            {
                return null;
            }

            if (table.HasNames || Ramp.Of(table.Columns[0].Values) is { IsIndex: true })
            {
                throw table.Error(
                    "this may be a frequency response, or signals beside their times. "
                        + $"Head the first column \"sample\" or \"time (s)\", or head all {Example}."
                );
            }

            table.Notes.Add(
                "its columns have no names, and were read as hertz, decibels and degrees "
                    + $"at {table.Columns[0].Values.Length} frequencies."
            );
        }

        string[] headings = ["Hz", "dB", "degrees"];
        return [.. table.Columns.Select((column, i) => column with { Heading = headings.ElementAtOrDefault(i) ?? "" })];
    }

    /// <summary>
    /// Whether there are three columns, which rise like frequencies, keep a level, and turn like a phase.
    /// </summary>
    private bool LooksLikeDecibelsAndDegrees()
    {
        if (table.Columns is not [{ Values: var first }, { Values: var level }, { Values: var phase }])
        {
            return false;
        }

        // A signal swings about 0 and dies away, so that its median size is far below its largest.
        static bool IsSustained(double[] values) =>
            values.Select(Math.Abs).Order().ElementAt(values.Length / 2) > SustainedShare * values.Max(Math.Abs);
        return first.Length >= Ramp.Convincing
            && first is [>= 0, .., >= LowestTop]
            && Ramp.Rises(first)
            && level.All(value => Math.Abs(value) < LargestDecibels)
            && phase.Max(Math.Abs) > LargestRadians
            && IsSustained(phase);
    }

    private Contents Read(Column[] columns)
    {
        ILookup<Quantity, Column> found = columns.ToLookup(QuantityOf);
        if (found[Quantity.Frequency].FirstOrDefault() is not { } axis)
        {
            throw table.Error("the frequencies in the first column do not rise throughout. A row may be there twice.");
        }

        if (
            found[Quantity.Frequency].FirstOrDefault(other => !other.Values.SequenceEqual(axis.Values)) is { } differing
        )
        {
            throw table.Error(
                $"{axis.Label} and {differing.Label} give different frequencies. Keep one set in each file."
            );
        }

        (Column First, Column? Second)[] pairs = Pairs(found);
        if (pairs.Length == 0)
        {
            throw table.Error(
                "this is a frequency response, and a path needs a phase for each magnitude. Export and head both, "
                    + $"{Example}."
            );
        }

        if (table.StarredLines is [var starred, ..])
        {
            table.Notes.Add(
                $"{Words.Count(table.StarredLines.Length, "row")} with a star for a value, first on line {starred}, "
                    + $"{(table.StarredLines.Length == 1 ? "was" : "were")} left out."
            );
        }

        double delay = RewRemarks.TimingOffset(table.Preamble.Lines, table.Notes);
        double[] hertz = Hertz(axis);
        Complex[][] channels =
        [
            .. pairs.Select(pair =>
                Response(pair.First, pair.Second)
                    .Zip(hertz, (value, frequency) => value * Phase.OfDelay(frequency * delay))
                    .ToArray()
            ),
        ];
        Column[] unused =
        [
            .. columns.Except([
                .. found[Quantity.Frequency],
                .. pairs.SelectMany(pair => new[] { pair.First, pair.Second ?? pair.First }),
            ]),
        ];
        if (unused.Length > 0)
        {
            table.Notes.Add(
                $"{Words.Count(channels.Length, "response")} at {axis.Values.Length} frequencies was read, "
                    + $"leaving out {string.Join(", ", unused.Select(column => column.Label))}."
            );
        }

        int[] shape = [axis.Values.Length, channels.Length];
        double[] Part(Func<Complex, double> part) => [.. channels.SelectMany(channel => channel.Select(part))];
        var stacked = NumericArray.FromColumns("", shape, Part(value => value.Real), Part(value => value.Imaginary));
        var array = new NumericArray("", shape, stacked.Values, stacked.ImaginaryValues) { FrequencyValues = hertz };
        return new([Variable.Of(array)])
        {
            TimeAxis = 0,
            Notes = [.. table.Notes, .. RewRemarks.On(table.Preamble.Lines), .. table.Preamble.PassedOver()],
        };
    }

    /// <summary>A heading without its quantity and its unit, which leaves the name of its channel.</summary>
    private static string Channel(Column column) =>
        string.Join(
            ' ',
            ChannelWord()
                .Matches(column.Heading)
                .Select(word => word.Value.ToLowerInvariant())
                .Where(word => QuantityOf(new(0, word, [])) is Quantity.Other && word is not ("rad" or "linear"))
        );

    /// <summary>
    /// Each channel's columns: a complex one, or two. Headings that name their channel say which belong together, as an
    /// analyser's reference has no phase. Else they go in order. None if that does not come out even.
    /// </summary>
    private static (Column First, Column? Second)[] Pairs(ILookup<Quantity, Column> found)
    {
        if (found.Contains(Quantity.Complex))
        {
            return [.. found[Quantity.Complex].Select(column => (column, (Column?)null))];
        }

        bool isCartesian = found.Contains(Quantity.Imaginary);
        Column[] seconds = [.. found[isCartesian ? Quantity.Imaginary : Quantity.Phase]];
        Column[] firsts = [.. found[isCartesian ? Quantity.Real : Quantity.Magnitude]];
        if (firsts.Length == 0 && !isCartesian)
        {
            // A magnitude may be headed with just its channel's name or unit.
            firsts =
            [
                .. found[Quantity.Other].Where(column => seconds.Any(phase => phase.Number == column.Number + 1)),
            ];
        }

        (Column First, Column? Second)[] named =
        [
            .. firsts.Join(seconds, Channel, Channel, (first, second) => (first, (Column?)second)),
        ];
        bool isEachOnce =
            named.Length == seconds.Length
            && named.DistinctBy(pair => pair.First).Count() == named.Length
            && named.DistinctBy(pair => pair.Second).Count() == named.Length;
        return isEachOnce ? named
            : firsts.Length == seconds.Length ? [.. firsts.Zip(seconds, (first, second) => (first, (Column?)second))]
            : [];
    }

    private double[] Hertz(Column axis)
    {
        if (NoFrequencyUnit().Match(axis.Heading) is { Success: true } other)
        {
            throw table.Error($"{axis.Label} counts in {Words.Quote(other.Value)}. Give the frequencies in hertz.");
        }

        double unit = Units.Hertz(FrequencyUnit().Match(axis.Heading).Value) ?? 1;
        return Array.ConvertAll(axis.Values, value => value * unit);
    }

    private Complex[] Response(Column first, Column? second)
    {
        if (second is not null && QuantityOf(second) != Quantity.Imaginary)
        {
            return Polar(first.InSi(table.Notes), second);
        }

        Column real = first.InSi(table.Notes);
        return [.. real.Values.Zip(second?.InSi(table.Notes).Values ?? real.Imaginary!, (a, b) => new Complex(a, b))];
    }

    private Complex[] Polar(Column magnitude, Column phase)
    {
        bool inDecibels = DecibelHeading().IsMatch(magnitude.Heading);
        if (!inDecibels && !LinearHeading().IsMatch(magnitude.Heading))
        {
            inDecibels = magnitude.Values.Any(value => value < 0);
            table.Notes.Add(
                $"{magnitude.Label} names no unit, and was read as {(inDecibels ? "decibels" : "linear")}. "
                    + "Add (dB) or (linear) to its heading."
            );
        }

        bool inDegrees = Has(phase, "deg") || Has(phase, "°") || Has(phase, "grad");
        if (!inDegrees && !Has(phase, "rad"))
        {
            inDegrees = phase.Values.Any(value => Math.Abs(value) > LargestRadians);
            table.Notes.Add(
                $"{phase.Label} names no unit, and was read as {(inDegrees ? "degrees" : "radians")}. "
                    + "Add (degrees) or (rad) to its heading."
            );
        }

        if (phase.Values.Length > 1 && phase.Values.All(value => value == 0))
        {
            table.Notes.Add($"the phase in {phase.Label} is 0 throughout, as if it had not been measured.");
        }

        return
        [
            .. magnitude.Values.Zip(phase.Values, (size, angle) =>
                Complex.FromPolarCoordinates(
                    inDecibels ? Decibels.ToAmplitude(size) : size,
                    inDegrees ? double.DegreesToRadians(angle) : angle
                )
            ),
        ];
    }

    [GeneratedRegex(@"^(f|frq)(\P{L}|$)|freq|fréq|frec|frekv|(?<!\p{L})k?Hz|rad/s", Words.AnyCase)]
    private static partial Regex FrequencyHeading();

    [GeneratedRegex(@"^freq(uency)?\W*(k?Hz)?\W*$", Words.AnyCase)]
    public static partial Regex SureFrequencyHeading();

    [GeneratedRegex(@"[kMm]?Hz|rad/s(ec)?", Words.AnyCase)]
    private static partial Regex FrequencyUnit();

    [GeneratedRegex(
        @"(?<!\p{L})(rpm|cpm|1/min|orders?|[GT]Hz|normali[sz]ed|(rad|cycles)/sample)(?!\p{L})",
        Words.AnyCase
    )]
    private static partial Regex NoFrequencyUnit();

    /// <summary>A word or a number that is not a unit in brackets.</summary>
    [GeneratedRegex(@"(?<![(\[][\p{L}/° ]{0,12})(\p{L}+|[0-9]+)")]
    private static partial Regex ChannelWord();

    [GeneratedRegex(@"coh|delay|min(imum)?\W*phase|excess", Words.AnyCase)]
    private static partial Regex UnusedHeading();

    [GeneratedRegex(@"phase|fase|°|(?<!\p{L})(angle|arg|phi|pha?|phs|deg(rees?)?)(?!\p{L})", Words.AnyCase)]
    private static partial Regex PhaseHeading();

    [GeneratedRegex(@"imag(?!e)|(?<!\p{L})im(?!\p{L})", Words.AnyCase)]
    private static partial Regex ImaginaryHeading();

    /// <summary>"Re", but not that of "dB re 1 V".</summary>
    [GeneratedRegex(@"real|(?<!\p{L}|dB )re(?!\p{L})", Words.AnyCase)]
    private static partial Regex RealHeading();

    [GeneratedRegex(@"(?<!\p{L})(mag|ampl|abs|modul|gain|level|spl|betrag|pegel|db)|\|.+\|", Words.AnyCase)]
    private static partial Regex MagnitudeHeading();

    [GeneratedRegex(@"d ?b|decibel|spl|level|pegel", Words.AnyCase)]
    private static partial Regex DecibelHeading();

    [GeneratedRegex(@"lin|abs|Pa\b|/", Words.AnyCase)]
    private static partial Regex LinearHeading();
}

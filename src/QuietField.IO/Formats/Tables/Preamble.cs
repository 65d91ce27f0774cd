using System.Text.RegularExpressions;
using QuietField.IO.Text;

namespace QuietField.IO.Formats;

/// <summary>
/// The titles, comments and settings above a table's numbers, and what they say of those. A setting is a name and a
/// number on one line, or a name in one row with its number in the next.
/// </summary>
internal sealed partial class Preamble
{
    /// <summary>A name starts its line or follows punctuation, so that "original sample rate" is none.</summary>
    private const string Opening = @"(^\W*|[.,;|(\t] *| {2,}|\b(?=fs\b))";

    /// <summary>A unit in brackets, the number, and a unit. A date or a time of day is no number.</summary>
    private const string Value =
        @"( ?[(\[](?<unit>[^)\]]{1,12})[)\]])?[^\w.+-]+"
        + @"(?<number>(?>[+-]?[0-9]+([ ,][0-9]{3}(?![0-9]))*([.,][0-9]+)?(e[+-]?[0-9]+)?))(?![:/.-][0-9])"
        + @"[ ,;\t]?(?<unit>[kmµμun]?(Hz|s|secs?|Sa?/s)\b|(milli|micro)?seconds?|samples?\b(?! *rate))?";

    /// <summary>The same without another unit after it, as a step of "0.005 m" has.</summary>
    private const string Time = Value + @"(?(unit)|(?! ?\p{L}))";

    /// <summary>No setting is this long, and searching a row of thousands of headings would only cost time.</summary>
    private const int LongestSetting = 1000;

    private readonly string[] _settings;

    public Preamble(string[] lines, char separator)
    {
        Lines = lines;
        string[] brief = Array.FindAll(lines, line => line.Length <= LongestSetting);
        string[][] cells = Array.ConvertAll(brief, line => Cells.Split(TextTable.Uncomment(line), separator) ?? []);
        IEnumerable<string> stacked =
            from rows in cells.Zip(cells.Skip(1))
            where separator != ' '
            from pair in rows.First.Zip(rows.Second)
            where Cells.IsNumber(pair.Second)
            select $"{pair.First} = {pair.Second}";
        _settings = [.. brief, .. stacked];
    }

    public string[] Lines { get; }

    /// <summary>The sample rate in hertz, as a line such as "# fs = 48000" or "Increment,2e-5" gives it.</summary>
    public double? Rate => Rates.Select(rate => (double?)rate).FirstOrDefault();

    /// <summary>The time of the first row in seconds, as a line such as "Start time: -2 ms" gives it.</summary>
    public double? Start
    {
        get
        {
            // Without a unit, only a step beside it shows that it is a time.
            double? bare = Steps.Any() ? 1 : null;
            return Find(StartSetting())
                .Select(one => one.Number * (one.Unit.Length == 0 ? bare : Units.Seconds(one.Unit)))
                .FirstOrDefault(start => start is not null);
        }
    }

    /// <summary>
    /// The line that calls the values decibels; null if none does. "-12 dB" and "Gain (dB): 6" do not.
    /// </summary>
    public string? Decibels => Array.Find(Lines, DecibelWord().IsMatch);

    private IEnumerable<double> Rates =>
        Find(RateSetting())
            .Select(one =>
                one.Number
                * (
                    one.Unit is ['k' or 'K', ..] ? 1e3
                    : one.Unit is ['M', ..] ? 1e6
                    : 1
                )
            )
            .Where(rate => rate >= Limits.LowestSampleRate)
            .Concat(Steps.Select(Ramp.RateOfStep));

    private IEnumerable<double> Steps =>
        Find(StepSetting())
            .Select(one => one.Number * (one.Unit.Length == 0 ? 1 : Units.Seconds(one.Unit) ?? 0))
            .Where(step => step is > 0 and <= 1 / Limits.LowestSampleRate);

    /// <summary>A note for each setting that may change what the numbers mean, and that nothing applies.</summary>
    public IEnumerable<string> PassedOver() =>
        Find(ScaleSetting())
            .Where(one => one.Number != 1)
            .Concat(Find(ShiftSetting()).Where(one => one.Number != 0))
            .Select(one => $"the setting {Words.Quote(one.Text)} above its numbers was not applied.");

    private IEnumerable<(string Text, double Number, string Unit)> Find(Regex setting) =>
        from line in _settings
        from match in setting.Matches(line)
        let unit = match.Groups["unit"].Value
        let number = NumberOf(match.Groups["number"].Value, unit)
        where number is not null
        select (TextTable.Uncomment(match.Value).TrimStart('.', ',', '|', '(', ' '), number.Value, unit);

    /// <summary>A comma before three digits groups thousands, except in kilohertz or after a lone zero.</summary>
    private static double? NumberOf(string text, string unit)
    {
        bool isGrouped = Thousands().IsMatch(text) && unit is not ['k' or 'K', ..] && Units.Seconds(unit) is null;
        double? number = Words.ToNumber(
            isGrouped ? string.Concat(text.Split([' ', ','])) : text.Split(' ')[0].Replace(',', '.')
        );
        return double.IsFinite(number ?? 0) ? number : null;
    }

    [GeneratedRegex(Opening + "(fs|sampl(e|ing)[ _]?(rate|freq(uency)?))" + Value, Words.AnyCase)]
    private static partial Regex RateSetting();

    [GeneratedRegex(
        Opening
            + "((x[ _]?)?increment|xincr|(sampl(e|ing)[ _]?)?interval|sampl(e|ing)[ _]?period"
            + "|(time[ _]?)?step|delta[ _]?[tx]|dt)"
            + Time,
        Words.AnyCase
    )]
    private static partial Regex StepSetting();

    [GeneratedRegex(Opening + "(start([ _]?time)?|[tx]_?0|x[ _]?(zero|origin))" + Time, Words.AnyCase)]
    private static partial Regex StartSetting();

    [GeneratedRegex(Opening + "((scal(e|ing)|calibration)[ _]?factor|scaling|multiplier|ymult)" + Value, Words.AnyCase)]
    private static partial Regex ScaleSetting();

    [GeneratedRegex(
        Opening
            + "(tim(e|ing)[ _]?(offset|shift)|pre[ _-]?(trigger|delay)|delay_samples|add_offset|yoff|yzero)"
            + Value,
        Words.AnyCase
    )]
    private static partial Regex ShiftSetting();

    [GeneratedRegex(@"(?<!\p{L}|(?<!\p{L})[0-9] ?)(dB|decibel)(?!\p{L}*[)\]]?\s*[:=,;\t]\s*[+-]?[0-9])", Words.AnyCase)]
    private static partial Regex DecibelWord();

    [GeneratedRegex("^[1-9][0-9]{0,2}([ ,][0-9]{3})+([.][0-9]+)?$")]
    private static partial Regex Thousands();
}

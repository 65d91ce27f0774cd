using System.Text.RegularExpressions;
using QuietField.IO.Text;

namespace QuietField.IO.Formats;

/// <summary>
/// Reads an impulse response as Room EQ Wizard exports it: comments after "*", lines of "value // meaning", and then
/// one sample to a line.
/// </summary>
internal static partial class RewImpulseReader
{
    private static readonly string[] KnownFields =
    [
        "Peak value",
        "Peak value before normalisation",
        "Peak index",
        "Response length",
        "Sample interval",
        "Start time",
        "Data offset",
    ];

    public static bool Fits(string text) => IntervalLine().IsMatch(text.AsSpan(0, Math.Min(text.Length, 10_000)));

    public static Contents Read(string text, string path)
    {
        Dictionary<string, double> fields = new(StringComparer.OrdinalIgnoreCase);
        List<string> comments = [];
        List<double> samples = [];
        foreach (var (index, line) in text.Split('\n', StringSplitOptions.TrimEntries).Index())
        {
            if (line is "" or ['*', ..])
            {
                comments.AddRange(line.Length > 0 ? [line] : []);
                continue;
            }

            string[] halves = line.Split("//", 2, StringSplitOptions.TrimEntries);
            if (Words.ToNumber(halves[0].Replace(',', '.')) is not double value || !double.IsFinite(value))
            {
                throw new InputException(path, $"{Words.Quote(halves[0])} is not a finite number.", index + 1);
            }

            if (halves is [_, var meaning])
            {
                fields[meaning.Split('(')[0].Trim()] = value;
            }
            else
            {
                samples.Add(value);
            }
        }

        double interval = fields.GetValueOrDefault("Sample interval");
        double length = fields.GetValueOrDefault("Response length", samples.Count);
        if (interval <= 0 || length != samples.Count)
        {
            throw new UnreadableException(
                $"it promises {Words.Number(length)} samples, {Words.Number(interval)} s apart, "
                    + $"and holds {samples.Count}"
            );
        }

        bool Says(string words) => comments.Exists(line => line.Contains(words, StringComparison.OrdinalIgnoreCase));
        double gain = Says("IR is normali") ? fields.GetValueOrDefault("Peak value before normalisation") : 1;
        double offset = fields.GetValueOrDefault("Data offset");
        List<string> notes = [.. RewRemarks.On(comments)];
        if (gain == 0)
        {
            gain = 1;
            notes.Add("it was normalised and does not say by how much, so its gain beside other paths is unknown.");
        }

        if (offset != 0)
        {
            notes.Add($"its data offset of {Words.Number(offset)} dB was not applied. All paths should have the same.");
        }

        notes.AddRange(
            from field in fields
            where field.Value != 0 && !KnownFields.Contains(field.Key, StringComparer.OrdinalIgnoreCase)
            select $"its field {Words.Quote(field.Key)} is not known, and was not applied."
        );

        // REW prints the interval in full, but other programs that write this format may not.
        double start = fields.GetValueOrDefault("Start time") + RewRemarks.TimingOffset(comments, notes);
        var times = new Ramp(start, interval, 0, Doubt: 1e-7);
        var response = new NumericArray("", [samples.Count, 1], [.. samples.Select(sample => sample * gain)])
        {
            Start = times.Start,
        };
        return new([Variable.Of(response)])
        {
            SampleRate = times.Rate(),
            TimeAxis = 0,
            Notes = notes,
        };
    }

    [GeneratedRegex(@"[0-9]\s*//\s*Sample interval", Words.AnyCase)]
    private static partial Regex IntervalLine();
}

using System.Numerics;
using QuietField.Cli.Figures;
using QuietField.Cli.Html;
using QuietField.IO;
using QuietField.Numerics;
using QuietField.Signals;

namespace QuietField.Cli.Reports;

/// <summary>The report of <c>identify paths</c>: each response, its spectrum and its coherence.</summary>
internal static class IdentifyReport
{
    /// <summary>About one for each point of a panel's width.</summary>
    private const int Points = 400;

    /// <summary>The close view of the responses ends this long after the last direct sound.</summary>
    private const double CloseSeconds = 0.02;

    /// <summary>The span of the axes that show levels.</summary>
    private const double DecayDb = 90;
    private const double SpectrumDb = 60;

    /// <summary>
    /// The spectra start no lower than this share of their top, which keeps the axis to a few decades.
    /// </summary>
    private const double LowestShare = 5e-4;

    /// <summary>Further figures would take minutes and make a page too large to open.</summary>
    private const int MostFigures = 64;

    /// <summary>
    /// Okabe and Ito's colours, safe for colour-blind readers. A figure has no more microphones than these.
    /// </summary>
    private static readonly uint[] Colours = [0x0072B2, 0xD55E00, 0x009E73, 0xCC79A7, 0xE69F00, 0x56B4E9];

    public static Page Of(Identification found, string recording)
    {
        Responses paths = found.Found.Paths;
        var (low, high) = found.Found.Band;
        int[][] groups = [.. Enumerable.Range(0, paths.Outputs).Chunk(Colours.Length)];
        var each = from l in Enumerable.Range(0, paths.Inputs) from microphones in groups select (l, microphones);
        Block[] omitted =
            paths.Inputs * groups.Length > MostFigures
                ? [new Paragraph($"Only the first {MostFigures} figures are drawn. The table has every path.")]
                : [];
        return new(
            $"Paths measured in {recording}",
            $"{paths.Taps} taps at {Look.Hertz(found.SampleRate)} Hz, measured from {Look.Format(low, "0")} to "
                + $"{Look.Format(high, "0")} Hz, by QuietField {Scenario.Version}.",
            [
                .. found.Warnings.Select(warning => new Notice(warning)),
                .. found.Notes.Select(note => new Paragraph(note)),
                new Heading("Latency and error"),
                new Paragraph(
                    "The latency is the time of a path's first strong peak. The error is in the band, relative to the "
                        + "path's energy there, and comes from how well the paths predict the recording."
                ),
                Table(found),
                new Heading("The responses"),
                .. omitted,
                .. each.Take(MostFigures).Select(one => new Picture(Draw(found, one.l, one.microphones))),
            ]
        );
    }

    public static Table Table(Identification found) =>
        new(
            [Capital(found.InputName), "Microphone", "Latency (ms)", "Estimated error (dB)"],
            [
                .. found.Each.Select(path =>
                    new[]
                    {
                        $"{path.Loudspeaker}",
                        $"{path.Microphone}",
                        Look.Db(1000 * path.Quality.Latency),
                        Look.Format(path.Quality.ErrorDb, "0.0"),
                    }
                ),
            ]
        );

    private static string Capital(string word) => char.ToUpperInvariant(word[0]) + word[1..];

    private static Figure Draw(Identification found, int input, int[] microphones)
    {
        Responses paths = found.Found.Paths;
        double rate = found.SampleRate;
        double high = found.Found.Band.High;
        double low = Math.Max(found.Found.Band.Low, LowestShare * high);
        var fourier = new OrderedFft(Math.Max(2 * paths.Taps, Math.Min(rate / low, Limits.PathTaps)));
        Design.PathQuality Quality(int m) => found.Found.Quality[(m * paths.Inputs) + input];
        Series[] Lines(Func<int, (double X, double Y)[]> curve) =>
            [
                .. from line in microphones.Index()
                let points = curve(line.Item)
                select new Series(
                    $"microphone {line.Item + 1}",
                    [.. points.Select(point => point.X)],
                    [.. points.Select(point => point.Y)],
                    Colours[line.Index]
                ),
            ];

        int close = (int)Math.Min(paths.Taps, rate * (microphones.Max(m => Quality(m).Latency) + CloseSeconds));
        Series[] starts = Lines(m => Outline(paths[m, input][..close].ToArray(), rate));
        Series[] decays = Lines(m => Decay(paths[m, input].ToArray(), rate));
        Series[] spectra = Lines(m =>
            [.. ByFrequency(Powers(fourier.Forward(paths[m, input])), rate, low, high).Select(InDecibels)]
        );
        Series[] coherences = Lines(m => ByFrequency(Quality(m).Coherence, rate, low, high));
        Axis time = new("Time (ms)", Min: 0);
        Axis frequency = new("Frequency (Hz)", Log: true, low, high);
        string name = $"{found.InputName} {input + 1}";
        return new(
            $"{found.InputName}-{input + 1}" + (microphones[0] == 0 ? "" : $"-from-microphone-{microphones[0] + 1}"),
            $"The paths from {name}. The coherence is the share of a microphone's power that the paths predict "
                + $"while {name} sounds.",
            [
                new($"{Capital(name)}: the start of each response", time, new("Amplitude"), starts),
                new("The whole response", time, Levels("Peak level (dB)", decays, DecayDb), decays),
                new("Spectrum", frequency, Levels("Gain (dB)", spectra, SpectrumDb), spectra),
                new("Coherence", frequency, new("Predicted share", Min: 0, Max: 1.03), coherences),
            ]
        );
    }

    /// <summary>An axis that follows the levels, down to a span below the highest.</summary>
    private static Axis Levels(string label, Series[] lines, double span)
    {
        double[] levels = [.. lines.SelectMany(line => line.Y).Where(double.IsFinite).DefaultIfEmpty(0)];
        return new(label, Min: levels.Min() < levels.Max() - span ? levels.Max() - span : null);
    }

    private static double[] Powers(Complex[] bins) => [.. bins.Select(bin => bin.Power())];

    private static (double X, double Y) InDecibels((double X, double Y) point) => (point.X, 10 * Math.Log10(point.Y));

    /// <summary>The taps, or where there are too many, the lowest and the highest of each few.</summary>
    private static (double X, double Y)[] Outline(double[] taps, double rate) =>
        [
            .. from part in taps.Index().Chunk((taps.Length / Points) + 1)
            from tap in new[] { part.MinBy(one => one.Item), part.MaxBy(one => one.Item) }.Distinct().Order()
            select (1000 * tap.Index / rate, tap.Item),
        ];

    private static (double X, double Y)[] Decay(double[] taps, double rate) =>
        [
            .. from part in taps.Index().Chunk((taps.Length / Points) + 1)
            select InDecibels((1000 * part[0].Index / rate, part.Max(tap => tap.Item * tap.Item))),
        ];

    /// <summary>Values at even steps up to half the rate, averaged over even steps of a logarithmic axis.</summary>
    private static (double X, double Y)[] ByFrequency(double[] values, double rate, double low, double high) =>
        [
            .. from bin in values.Index()
            let frequency = (bin.Index + 0.5) / values.Length * rate / 2
            where frequency >= low && frequency <= high
            group (frequency, bin.Item) by (int)(Points * Math.Log(frequency / low, high / low)) into step
            select (step.Average(one => one.frequency), step.Average(one => one.Item)),
        ];
}

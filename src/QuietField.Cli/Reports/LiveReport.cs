using QuietField.Cli.Figures;
using QuietField.Cli.Html;
using QuietField.Cli.Terminal;
using QuietField.IO;
using QuietField.IO.Live;
using QuietField.IO.Text;
using QuietField.Live;
using QuietField.Numerics;
using QuietField.Signals;
using QuietField.Simulation;

namespace QuietField.Cli.Reports;

/// <summary>The report of <c>live</c>: that of a run, with the stream, the measured paths and the events.</summary>
internal static class LiveReport
{
    /// <summary>More panels than this make a figure too tall to read. The files have every path.</summary>
    private const int MostPanels = 12;

    /// <summary>More events than this would push the results off the first pages, so earlier ones are folded.</summary>
    private const int MostUnfolded = 30;

    /// <summary>Okabe and Ito's colours, one for each input that a panel shows.</summary>
    private static readonly uint[] Colors = [0x0072B2, 0xD55E00, 0x009E73, 0xCC79A7];

    public static Page Of(SessionRecord record, RigPaths paths, Outcome? outcome)
    {
        LiveScenario scenario = record.Scenario;
        LivePorts ports = scenario.Ports;
        IEnumerable<string> failure = record.Failure is null ? [] : [$"The run ended early: {record.Failure}"];
        IEnumerable<string> warnings = failure.Concat(record.Stream.Journal.Warnings).Concat(record.ClosingWarnings());
        return new(
            scenario.Scene.Title,
            $"QuietField {Scenario.Version}, live for {LiveWords.Clock(record.Stream.Seconds)}. "
                + $"{Words.Count(ports.Loudspeakers.Length, "loudspeaker")}, "
                + $"{Words.Count(ports.Microphones.Length, "error microphone")}, "
                + $"{Words.Count(ports.References.Length, "reference")}.",
            [
                new Heading("What happened"),
                .. warnings.Select(text => new Html.Notice(text)),
                .. Events(record.Stream.Journal),
                .. outcome is null ? [] : Results(outcome),
                new Heading("The stream"),
                new Picture(Stream(record)),
                new Heading("The measured paths"),
                .. Paths(paths, scenario.SampleRate).Take(ports.References is [] ? 1 : 2),
                .. outcome is null ? [] : SoundSection.Of(outcome).Select(Recaptioned),
                new Listing("The scenario as it was run", scenario.Resolved),
            ]
        );
    }

    private static IEnumerable<Block> Results(Outcome outcome) =>
        [
            new Heading("Results"),
            Tables.Results(outcome, outcome.Shown),
            new Paragraph(
                $"These are of the last {ControlMeter.ScoredSeconds} s in which control was on; negative is quieter. "
                    + $"{SessionRecord.EstimateNote} The optimum is the best fixed filter for the noise that was "
                    + "recorded before control began. The rebound is the largest rise of any third octave."
            ),
            .. outcome.Notes.Select(note => new Paragraph(note)),
            .. LoopSection.Of(outcome),
            new Heading("Adaptation"),
            Recaptioned(new Picture(CurveFigures.Adaptation(outcome, "adaptation"))),
        ];

    /// <summary>Two of a run's figures mean something else here.</summary>
    private static Block Recaptioned(Block block)
    {
        Figure? figure = (block as Picture)?.Figure;
        string? caption = figure?.Name switch
        {
            "adaptation" => "The estimated residual and the controller's radiation. The residual has gaps where the "
                + "paths were measured or checked.",
            "spectrum" => "The power spectrum, averaged over the error microphones and the last seconds of control. "
                + "That without control is an estimate.",
            _ => null,
        };
        return caption is null ? block : new Picture(figure! with { Caption = caption });
    }

    private static IEnumerable<Block> Events(Journal journal)
    {
        Table Of(IEnumerable<SessionEvent> events, string? fold) =>
            new(["Time", "Event"], [.. events.Select(news => new[] { LiveWords.Clock(news.Seconds), news.Text })], fold)
            {
                TextColumns = 2,
            };
        yield return Of(journal.Events.TakeLast(MostUnfolded), fold: null);
        if (journal.Events.Count > MostUnfolded)
        {
            string dropped = journal.Dropped > 0 ? $", less {journal.Dropped} from the middle of the run" : "";
            yield return Of(journal.Events.SkipLast(MostUnfolded), $"Earlier events{dropped}");
        }
    }

    private static Figure Stream(SessionRecord record)
    {
        const double Percent = 100;
        IReadOnlyList<Second> stretches = record.Stream.Meter.Trend.Stretches;
        int microphones = record.Scenario.Ports.Microphones.Length;
        double[] times = [.. stretches.Select(stretch => stretch.End)];
        var time = new Axis("Time (s)", Min: 0, Max: times[^1]);
        double[] levels =
        [
            .. stretches.Select(stretch =>
                Decibels.Ratio(stretch.Sums.Residual, stretch.Sums.Count * microphones) ?? 0
            ),
        ];
        double[] loads = [.. stretches.Select(stretch => Percent * stretch.Load)];
        double[] torn = [.. stretches.Select((stretch, i) => stretch.IsTorn ? loads[i] : double.NaN)];
        Series[] xruns = [new("xrun", times, torn, Colors[1]) { Stroke = Stroke.None, Marker = Marker.Cross }];
        return new(
            "stream",
            "The level that the microphones measured, test signal included, and the longest callback's share of its "
                + "deadline.",
            [
                new("Error microphones", time, new("Level (dB of full scale)"), [new(null, times, levels, Colors[0])]),
                new(
                    "Audio callback",
                    time,
                    new("Load (%)", Min: 0),
                    [new(null, times, loads, Look.Grey), .. torn.Any(double.IsFinite) ? xruns : []]
                ),
            ]
        );
    }

    private static IEnumerable<Block> Paths(RigPaths paths, double rate)
    {
        yield return new Picture(Responses("secondary-paths", "microphone", paths.Secondary, rate));
        yield return paths.Feedback is null
            ? new Paragraph("No feedback into the references could be told from the noise.")
            : new Picture(Responses("feedback-paths", "reference", paths.Feedback, rate));
    }

    private static Figure Responses(string name, string kind, Responses paths, double rate)
    {
        double[] times = [.. Enumerable.Range(0, paths.Taps).Select(tap => 1000 * tap / rate)];
        Panel Of(int loudspeaker) =>
            new(
                $"From loudspeaker {loudspeaker + 1}",
                new("Time (ms)", Min: 0, Max: times[^1]),
                new("Response"),
                [
                    .. Colors
                        .Take(paths.Outputs)
                        .Select(
                            (color, i) => new Series($"{kind} {i + 1}", times, paths[i, loudspeaker].ToArray(), color)
                        ),
                ]
            );
        bool isCut = paths.Inputs > MostPanels || paths.Outputs > Colors.Length;
        return new(
            name,
            $"The impulse responses to the {kind}s, with the interface's latency. What could not be told from the "
                + $"noise is 0.{(isCut ? " Only the first are shown." : "")}",
            [.. Enumerable.Range(0, Math.Min(paths.Inputs, MostPanels)).Select(Of)]
        );
    }
}

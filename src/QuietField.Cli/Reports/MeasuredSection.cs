using QuietField.Cli.Figures;
using QuietField.Cli.Html;
using QuietField.IO.Text;
using QuietField.Simulation;

namespace QuietField.Cli.Reports;

/// <summary>
/// The part of a report that shows the measured paths as they were read, so that a misread stands out.
/// </summary>
internal static class MeasuredSection
{
    /// <summary>More curves in one panel cannot be told apart, and would make the page slow.</summary>
    private const int MostDrawn = 64;
    private const int MostListed = 1024;

    /// <summary>Each change may bring several sets, and a scene may have thousands of changes.</summary>
    private const int MostSets = 16;

    /// <summary>The magnitude's axis reaches this far below the peak, so that one deep notch cannot fill it.</summary>
    private const double DeepestDb = 70;

    /// <summary>A direct sound that takes less than this share of the response gets a panel of its own.</summary>
    private const double SqueezedShare = 0.2;

    public static IEnumerable<Block> Of(Scene scene)
    {
        PathView[] all = [.. Sets(scene).Where(view => view.Set.Origin is not null).DistinctBy(view => view.Set)];
        PathView[] views = [.. all.Take(MostSets)];
        if (views.Length == 0)
        {
            return [];
        }

        return
        [
            new Heading("The paths as they were read"),
            new Paragraph(
                "Check these against the rig. The delay is that of the direct sound, and 1 ms is 34 cm of air. The "
                    + "level is the mean gain over frequency, in the file's units."
                    + (all.Length > views.Length ? $" These are the first {views.Length} of {all.Length} sets." : "")
            ),
            Overview(views),
            EachPath(views),
            .. views.Select(view => new Picture(Figure(view))),
        ];
    }

    private static IEnumerable<PathView> Sets(Scene scene)
    {
        static IEnumerable<PathView> Of(MeasuredPaths? paths, string prefix)
        {
            (string Name, MeasuredSet? Set)[] sets =
            [
                ("secondary", paths?.Secondary),
                ("primary", paths?.Primary),
                ("model", paths?.Model),
                ("reference", paths?.Reference),
                ("feedback", paths?.Feedback),
                ("surface", paths?.Surface),
                ("virtual.secondary", paths?.Virtual?.Secondary),
                ("virtual.primary", paths?.Virtual?.Primary),
                ("listeners.secondary", paths?.Listeners?.Secondary),
                ("listeners.primary", paths?.Listeners?.Primary),
            ];
            return sets.Where(one => one.Set is not null).Select(one => new PathView(prefix + one.Name, one.Set!));
        }

        // A set's name is also its figure's file name, so a state goes by its number.
        return Of(scene.Rig.Measured, "")
            .Concat(scene.Changes.SelectMany((change, index) => Of(change.World?.Rig.Measured, $"change {index + 1} ")))
            .Concat(scene.States.Skip(1).SelectMany((state, index) => Of(state.Paths, $"state {index + 2} ")));
    }

    private static Table Overview(PathView[] views)
    {
        static string Span(IEnumerable<double?> values, string format) =>
            string.Join(
                " to ",
                new[] { values.Min(), values.Max() }.Select(value => Look.Format(value, format)).Distinct()
            );
        static IReadOnlyList<string> Row(PathView view) =>
            [
                view.Name,
                Path.GetFileName(view.Files[0]) + (view.Files.Length > 1 ? $" and {view.Files.Length - 1} more" : ""),
                $"{Words.Count(view.Set.Paths.Inputs, view.Input)} to "
                    + $"{Words.Count(view.Set.Paths.Outputs, "microphone")}",
                view.Rate,
                view.Length,
                Span(view.Paths.Select(path => path.DelayMs), "0.00"),
                Span(view.Paths.Select(path => path.LevelDb), "0.0"),
            ];
        return new(["Paths", "File", "Ends", "Rate (Hz)", "Length", "Delay (ms)", "Level (dB)"], [.. views.Select(Row)])
        {
            TextColumns = 3,
        };
    }

    private static Table EachPath(PathView[] views)
    {
        IEnumerable<IReadOnlyList<string>> rows =
            from view in views
            from path in view.Paths.Take(MostListed)
            select (IReadOnlyList<string>)
                [
                    view.Name,
                    $"{view.Input} {path.Input + 1}",
                    $"microphone {path.Output + 1}",
                    Look.Format(path.DelayMs, "0.00"),
                    Look.Format(path.LevelDb, "0.0"),
                ];
        string fold = views.Any(view => view.Paths.Length > MostListed)
            ? $"The first {MostListed} paths of each"
            : "Every path";
        return new(["Paths", "From", "To", "Delay (ms)", "Level (dB)"], [.. rows], fold) { TextColumns = 3 };
    }

    private static Figure Figure(PathView view)
    {
        // Even steps through the paths keep every part of a large rig in view.
        int count = view.Paths.Length;
        int drawn = Math.Min(count, MostDrawn);
        PathFacts[] paths = [.. Enumerable.Range(0, drawn).Select(n => view.Paths[(int)((long)n * count / drawn)])];
        bool hasOneInput = view.Set.Paths.Inputs == 1;
        Series[] Curves(Func<PathFacts, (double[] X, double[] Y)> curve) =>
            [
                .. from path in paths
                let points = curve(path)
                let channel = hasOneInput ? path.Output : path.Input
                let label = hasOneInput ? $"to microphone {channel + 1}" : $"from {view.Input} {channel + 1}"
                select new Series(channel < Look.Channels ? label : null, points.X, points.Y, Look.Channel(channel))
                {
                    Marker = points.X.Length == 1 ? Marker.Circle : Marker.None,
                },
            ];
        Series[] gains = Curves(view.Magnitude);
        double[] levels = [.. gains.SelectMany(series => series.Y).Where(double.IsFinite).DefaultIfEmpty()];
        var frequency = new Axis("Frequency (Hz)", Log: true);
        Panel magnitude = new(
            "Magnitude",
            frequency,
            new("Gain (dB)", Min: levels.Min() < levels.Max() - DeepestDb ? levels.Max() - DeepestDb : null),
            gains
        );
        Panel Impulses(string title, int first, int taps) =>
            new(title, new("Time (ms)"), new("Amplitude"), Curves(path => view.Impulse(path, first, taps)));
        List<Panel> panels = [magnitude];
        if (!view.Set.IsSampled)
        {
            panels.Add(new("Phase", new("Frequency (Hz)"), new("Unwrapped phase (degrees)"), Curves(view.Phase)));
        }
        else
        {
            panels.Add(Impulses($"Impulse response at {view.Rate} Hz", 0, view.Set.Paths.Taps));
            var (start, length) = view.Direct;
            panels.AddRange(
                length < SqueezedShare * view.Set.Paths.Taps ? [Impulses("Its direct sound", start, length)] : []
            );
        }

        string share = drawn < count ? $" {drawn} of the {count} are drawn." : "";
        return new(
            $"paths-{view.Name.Replace(' ', '-').Replace('.', '-')}",
            $"The {view.Name} paths: {view.Length}.{share}",
            panels,
            panels.Count
        );
    }
}

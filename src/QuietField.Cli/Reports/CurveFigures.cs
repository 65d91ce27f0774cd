using QuietField.Cli.Figures;
using QuietField.Simulation;

namespace QuietField.Cli.Reports;

/// <summary>Residual and radiation against time, against frequency and over trials.</summary>
internal static class CurveFigures
{
    /// <summary>More vertical lines than this would hide the curves.</summary>
    private const int MostChanges = 50;

    /// <summary>A ceiling above this many times the highest curve is not drawn, as it would flatten them all.</summary>
    private const double HighestCeiling = 4;

    /// <summary>A curve that runs away above this residual leaves the figure, as it would flatten the others.</summary>
    private const double RunawayDb = 10;

    /// <summary>The radiation's axis then ends at this many times the highest of the other points.</summary>
    private const double RunawayRoom = 1.2;

    public static readonly Axis Residual = new("Residual P_red (dB)");
    public static readonly Axis Frequency = new("Frequency (Hz)");

    /// <summary>The times of the changes that fall within a run, as far as a figure has room for them.</summary>
    public static double[] ChangeTimes(Scene scene) =>
        [.. scene.Changes.Select(change => change.At).Where(at => at > 0 && at < scene.Length).Take(MostChanges)];

    public static Figure Adaptation(Outcome outcome, string name)
    {
        Scene scene = outcome.Scene;
        ControllerResult[] shown = outcome.Shown;
        double[] edges = shown[0].Curve!.Edges;
        double[] time = edges[1..];
        double[] changes = ChangeTimes(scene);

        bool log = scene.Narrowband is not null && changes.Length == 0 && edges[^1] > 200;
        var x = new Axis(scene.Narrowband is null ? "Time (s)" : "Iteration", log, log ? 1 : 0, edges[^1]);
        double[] sane =
        [
            .. shown.SelectMany(result =>
                result.Curve!.Radiation.Where((_, i) => !(result.Curve.ResidualDb[i] > RunawayDb))
            ),
        ];
        bool hasRunaway = sane.Length < shown.Length * time.Length;
        var (y, factor) = Look.PowerAxis(scene, sane);
        y = hasRunaway && sane.Any(watts => watts > 0) ? y with { Max = RunawayRoom * sane.Max() * factor } : y;
        if (
            scene.Changes.Any(change =>
                Math.Abs(Math.Log10(change.Amplitudes.Sum(a => a * a) / scene.InitialAmplitudes.Sum(a => a * a)))
                    is > 0.9
                        and < 100
            )
        )
        {
            // A jump in level needs a logarithmic axis, whose floor keeps the silent start from taking it over.
            double floor = shown.Min(result =>
                result.Curve!.Radiation.Where(value => value > 0).Order().Skip(3).DefaultIfEmpty(1).First()
            );
            y = y with { Log = true, Min = floor * factor / 3 };
        }

        IEnumerable<Series> limits = shown
            .Where(result => result.Limit is not null)
            .DistinctBy(result => Math.Round(Math.Log(result.Limit!.Value), 6))
            .Select(result =>
                Look.Limit(time, result.Curve!.ReferencePower.Select(power => result.LimitAt(power)!.Value * factor))
            );
        double highest = shown.Max(result => result.Curve!.Radiation.Max());
        IEnumerable<Series> ceilings = scene
            .Controllers.Select(plan => plan.CeilingWatts)
            .OfType<double>()
            .Distinct()
            .Where(watts => watts <= HighestCeiling * highest)
            .Select(watts => new Series("ceiling", [time[0], time[^1]], [watts * factor, watts * factor], Look.Ink)
            {
                Stroke = Stroke.Dashed,
            });
        IEnumerable<Panel> WhereKnown(string title, Func<Curve, double[]?> residual) =>
            shown.All(result => residual(result.Curve!) is not null)
                ?
                [
                    new(
                        title,
                        x,
                        new("Residual (dB)", Max: hasRunaway ? 2 * RunawayDb : null),
                        [.. shown.Select((result, i) => Look.Line(scene, i, time, residual(result.Curve!)!))]
                    )
                    {
                        Events = changes,
                    },
                ]
                : [];
        return new(
            name,
            $"Residual and radiated power during adaptation{Look.At(outcome)}. Each point is the mean since "
                + $"the point before it.{(changes.Length > 0 ? " A vertical line marks a change." : "")}",
            [
                new(
                    "Noise at the error microphones",
                    x,
                    hasRunaway ? Residual with { Max = 2 * RunawayDb } : Residual,
                    [.. shown.Select((result, i) => Look.Line(scene, i, time, result.Curve!.ResidualDb))]
                )
                {
                    Events = changes,
                },
                new(
                    "Radiation of the loudspeakers",
                    x,
                    y,
                    [
                        .. shown.Select(
                            (result, i) =>
                                Look.Line(scene, i, time, result.Curve!.Radiation.Select(value => value * factor))
                        ),
                        .. limits,
                        .. ceilings,
                    ]
                )
                {
                    Events = changes,
                },
                .. WhereKnown("Noise in the region", curve => curve.RegionResidualDb),
                .. WhereKnown("Noise at the virtual microphones", curve => curve.VirtualResidualDb),
            ]
        );
    }

    public static Figure Sweep(Outcome outcome)
    {
        Scene scene = outcome.Scene;
        var (y, factor) = Look.PowerAxis(scene, outcome.Results.Select(result => result.RadiationW));
        IEnumerable<Series> limits = AgainstFrequency(outcome, result => result.LimitW * factor)
            .Where(line => double.IsFinite(line.Y[0]))
            .Select(line => Look.Limit(line.X, line.Y));
        List<Panel> panels =
        [
            new(
                "Noise at the error microphones",
                Frequency,
                Residual,
                AgainstFrequency(outcome, result => result.ResidualDb)
            ),
            new(
                "Radiation of the loudspeakers",
                Frequency,
                y with
                {
                    Log = true,
                    Min = null,
                },
                [.. AgainstFrequency(outcome, result => result.RadiationW * factor), .. limits]
            ),
        ];
        void AddWhereKnown(string title, Func<ControllerResult, double?> residual, string axis = "Residual (dB)")
        {
            if (outcome.Results.Any(result => residual(result) is not null))
            {
                panels.Add(new(title, Frequency, new(axis), AgainstFrequency(outcome, residual)));
            }
        }

        AddWhereKnown("Noise in the region", result => result.RegionResidualDb);
        AddWhereKnown("Noise at the virtual microphones", result => result.VirtualResidualDb);
        bool showsTotal = outcome.Scene.Controllers.Any(plan => plan.UsesTotalPower);
        AddWhereKnown("Total radiated power", result => showsTotal ? result.TotalPowerDb : null, "Change (dB)");
        return new(
            "sweep",
            outcome.IsDesign
                ? "The best filters' residual and radiated power against frequency."
                : $"Residual and radiated power against frequency, over the last {scene.Narrowband!.Window} of "
                    + $"{scene.Narrowband.Frames} iterations.",
            panels
        );
    }

    public static Figure Robustness(Outcome outcome)
    {
        Scene scene = outcome.Scene;
        var (power, factor) = Look.PowerAxis(
            scene,
            outcome.Results.Select(result => Spread.Of(result.Trials!.Select(trial => trial.RadiationW)).Median)
        );
        if (scene.Narrowband is not { Frequencies.Length: > 1 })
        {
            Series[] Shares(Func<Trial, double> measure) =>
                [
                    .. outcome.Shown.Select(
                        (result, i) =>
                            Look.Line(
                                scene,
                                i,
                                result.Trials!.Select(measure).Order(),
                                result.Trials!.Select((_, n) => 100 * (n + 0.5) / result.Trials!.Length)
                            )
                    ),
                ];
            var share = new Axis("Trials below this value (%)", Min: 0, Max: 100);
            return new(
                "robustness",
                "The trials' residual and true radiated power, as cumulative shares. Each median is where "
                    + "its curve passes 50%; vertical lines are the limits.",
                [
                    new("Noise at the error microphones", Residual, share, Shares(trial => trial.ResidualDb)),
                    new(
                        "True radiation",
                        power with
                        {
                            Log = true,
                            Min = null,
                        },
                        share,
                        Shares(trial => trial.RadiationW * factor)
                    )
                    {
                        Events = [.. outcome.Shown.Select(result => result.LimitW * factor).OfType<double>()],
                    },
                ]
            );
        }

        Series[] Bands(Func<Trial, double> measure) =>
            [
                .. scene.Controllers.Select(
                    (_, i) =>
                    {
                        ControllerResult[] own = [.. outcome.Of(i).OrderBy(result => result.FrequencyHz)];
                        Spread[] spreads = [.. own.Select(result => Spread.Of(result.Trials!.Select(measure)))];
                        return Look.Line(
                            scene,
                            i,
                            own.Select(result => result.FrequencyHz!.Value),
                            spreads.Select(spread => spread.Median)
                        ) with
                        {
                            Band = (
                                [.. spreads.Select(spread => spread.Low)],
                                [.. spreads.Select(spread => spread.High)]
                            ),
                        };
                    }
                ),
            ];
        return new(
            "robustness",
            "The trials' median residual and true radiated power, with the band from 5% to 95%, and the "
                + "share that diverged or ended louder than no control.",
            [
                new("Noise at the error microphones", Frequency, Residual, Bands(trial => trial.ResidualDb)),
                new(
                    "True radiation",
                    Frequency,
                    power with
                    {
                        Log = true,
                        Min = null,
                    },
                    Bands(trial => trial.RadiationW * factor)
                ),
                new(
                    "Trials that diverged",
                    Frequency,
                    new("Share (%)", Min: -2, Max: 102),
                    AgainstFrequency(outcome, result => 100 * result.DivergedShare)
                ),
            ]
        );
    }

    public static Series[] AgainstFrequency(Outcome outcome, Func<ControllerResult, double?> measure) =>
        [
            .. outcome.Scene.Controllers.Select(
                (_, i) =>
                {
                    ControllerResult[] own = [.. outcome.Of(i).OrderBy(result => result.FrequencyHz)];
                    return Look.Line(
                        outcome.Scene,
                        i,
                        own.Select(result => result.FrequencyHz!.Value),
                        own.Select(result => measure(result) ?? double.NaN)
                    ) with
                    {
                        Marker = own.Length <= 12 ? Marker.Circle : Marker.None,
                    };
                }
            ),
        ];
}

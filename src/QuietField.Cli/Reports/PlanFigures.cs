using QuietField.Acoustics;
using QuietField.Cli.Figures;
using QuietField.Numerics;
using QuietField.Simulation;

namespace QuietField.Cli.Reports;

/// <summary>The scene from above: its layout and its sound fields.</summary>
internal static class PlanFigures
{
    // The scale of levels ends a little above this share of the picture, on a round value, and spans so many dB.
    private const double BulkShare = 0.98;
    private const double HeadroomDb = 2;
    private const double RoundDb = 5;
    private const double SpanDb = 35;

    /// <summary>The ends of the scale of changes: a doubling of the pressure.</summary>
    private const double ChangeDb = 6;

    /// <summary>
    /// The exterior starts at this many times the array's radius, clear of the loudspeakers' near fields.
    /// </summary>
    private const double ExteriorRadius = 1.2;

    /// <summary>The length of the line that shows a loudspeaker's aim, as a share of the plan's width.</summary>
    private const double AimLength = 0.035;

    /// <summary>More markers of one kind than this are drawn small, so that they do not hide the field.</summary>
    private const int MostLargeMarkers = 24;

    /// <summary>An array that spans less than this share of the plan gets a panel of its own.</summary>
    private const double CloseUpShare = 0.4;

    /// <summary>The letters of a name that a plan has room for.</summary>
    private const int LongestName = 16;

    public static Figure Layout(Scene scene)
    {
        var (low, high) = Extent(scene);
        bool isProtected = scene.Controllers.Any(Protects);
        string view = scene.Rig.Space.Dimensions == 3 ? "The layout, seen from above." : "The layout.";
        Panel whole = Plan("Layout", scene, low, high, Outlines(scene, high.X - low.X, isProtected));
        Panel[] close = [.. CloseUp(scene, high.X - low.X)];
        return new(
            "layout",
            view + (scene.Rig.Space.Room is null ? "" : " The frame of the whole is the room's walls."),
            [close.Length == 0 ? whole with { Names = [.. whole.Names, .. Numbers(scene)] } : whole, .. close]
        );
    }

    /// <summary>A plan of a scene that spans some candidates, without its own channels of their kind.</summary>
    public static Panel Around(Scene scene, ChannelKind kind, (double X, double Y)[] candidates)
    {
        Rig rig = kind switch
        {
            ChannelKind.Loudspeakers => scene.Rig with { Loudspeakers = [] },
            ChannelKind.Microphones => scene.Rig with { Microphones = [] },
            _ => scene.Rig with { ReferenceMicrophones = [] },
        };
        var spanned = new Rig(Space.FreeField3D(), [], [.. candidates.Select(one => new Point(one.X, one.Y))], []);
        Point[] aims = kind == ChannelKind.Loudspeakers ? [.. rig.Microphones, .. rig.VirtualMicrophones] : [];
        var (low, high) = Extent(scene with { Rig = spanned with { VirtualMicrophones = aims }, Listeners = [] });
        bool IsShown(Series series) =>
            series
                .X.Zip(series.Y)
                .Any(at => at.First > low.X && at.First < high.X && at.Second > low.Y && at.Second < high.Y);
        Series[] marks = Outlines(scene with { Rig = rig }, high.X - low.X, scene.Controllers.Any(Protects));
        return Plan("", scene, low, high, [.. marks.Where(IsShown)]);
    }

    /// <summary>The level before and after control, and the change between them.</summary>
    public static IEnumerable<Figure> Fields(Outcome outcome, FieldMaps maps)
    {
        Scene scene = outcome.Scene;
        Series[] Marks(ControllerPlan? plan) => Outlines(scene, maps.High.X - maps.Low.X, Protects(plan));
        ControllerPlan[] plans = [.. maps.Controllers.Select(controller => scene.Controllers[controller])];
        string unit = maps.IsWeighted ? "dB(A)" : "dB";
        double[,] before = Map(maps.Before, (power, _) => Decibels.Level(power));

        // The scale follows the bulk of the picture, not the peaks at the sources.
        double[] sorted = new double[before.Length];
        Buffer.BlockCopy(before, 0, sorted, 0, sizeof(double) * sorted.Length);
        Array.Sort(sorted);
        double top = RoundDb * Math.Ceiling((sorted[(int)(BulkShare * (sorted.Length - 1))] + HeadroomDb) / RoundDb);
        Panel LevelPanel(ControllerPlan? plan, double[,] levels) =>
            Plan(plan?.Name ?? "No control", scene, maps.Low, maps.High, Marks(plan)) with
            {
                Map = new(levels, $"Level, {unit} re 20 µPa", top - SpanDb, top, Diverging: false),
            };
        string plane = scene.Rig.Space.Dimensions == 3 ? $", {Look.Hertz(maps.Low.Z)} m up" : "";
        yield return new(
            "field",
            $"The sound field{Look.At(outcome)}{plane}, without control and "
                + $"with each controller's {(outcome.IsDesign ? "best" : "final")} filter.",
            [
                LevelPanel(null, before),
                .. maps.After.Select(
                    (after, i) => LevelPanel(plans[i], Map(after, (power, _) => Decibels.Level(power)))
                ),
            ],
            ColumnsFor(maps.After.Length + 1)
        );

        Point[] array =
        [
            .. scene.Rig.Loudspeakers.Select(loudspeaker => loudspeaker.Position with { Z = 0 }),
            .. scene.Rig.Microphones.Select(microphone => microphone with { Z = 0 }),
        ];
        Point middle = array.Aggregate((sum, point) => sum.Plus(point)).Times(1.0 / array.Length);
        double radius = ExteriorRadius * array.Max(middle.DistanceTo);
        string OwnChange(int map, int listener)
        {
            ListenerLevel level = outcome.Shown[maps.Controllers[map]].Listeners[listener];
            return $": {Look.Change(maps.IsWeighted ? level.ChangeDba : level.ChangeDb)}";
        }

        Series boundary = Circle("start of the exterior", middle, radius) with { Stroke = Stroke.Dotted };
        yield return new(
            "field-change",
            $"The change in level that control brings{Look.At(outcome)}{plane}: red is louder, blue quieter. "
                + (
                    scene.Listeners.Count is > 0 and <= ListenerSection.MostNamed
                        ? $"Each name has its listener's own change{(plane.Length > 0 ? ", at its own height" : "")}. "
                        : ""
                )
                + "Each title gives the share of the map outside the dotted circle that is more than 1 dB louder.",
            [
                .. maps.After.Select(
                    (after, i) =>
                    {
                        double[,] change = Map(after, (power, at) => Decibels.Level(power) - before[at.Row, at.Column]);
                        string share = Look.Format(LouderOutside(maps, change, middle, radius), "0.0%");
                        string title = $"{Lettering.Fit(plans[i].Name, 20)}: {share} of exterior louder";
                        return Plan(title, scene, maps.Low, maps.High, [.. Marks(plans[i]), boundary]) with
                        {
                            Names = Names(scene, maps.Low, maps.High, listener => OwnChange(i, listener)),
                            Map = new(change, $"Change in level, {unit}", -ChangeDb, ChangeDb, Diverging: true),
                        };
                    }
                ),
            ],
            ColumnsFor(maps.After.Length)
        );
    }

    private static bool Protects(ControllerPlan? plan) => plan?.ProtectsListeners ?? false;

    /// <summary>The array alone, if it is small on a plan of some width.</summary>
    private static IEnumerable<Panel> CloseUp(Scene scene, double width)
    {
        Rig rig = scene.Rig;
        if (rig.Loudspeakers.Length == 0)
        {
            yield break;
        }

        // The sources are shown too, unless they are so far off that there would be no close-up.
        Rig withSources = rig with { Space = Space.FreeField3D(), ReferenceMicrophones = [] };
        Rig[] views = [withSources, withSources with { Sources = [] }];
        var extents = views.Select(view => FieldMaps.Extent(scene with { Rig = view, Listeners = [] }));
        foreach (var (low, high) in extents.Where(one => one.High.X - one.Low.X < CloseUpShare * width).Take(1))
        {
            Series[] marks = Outlines(scene, high.X - low.X, scene.Controllers.Any(Protects));
            Panel panel = Plan("The array", scene, low, high, marks);
            yield return panel with
            {
                Names = [.. panel.Names, .. Numbers(scene)],
            };
        }
    }

    /// <summary>The loudspeakers' numbers. Those above each other share a spot.</summary>
    private static IEnumerable<PointName> Numbers(Scene scene)
    {
        Point[] places = [.. scene.Rig.Loudspeakers.Select(loudspeaker => loudspeaker.Position)];

        // In a column, a number above a loudspeaker would cover the next one.
        bool IsInColumn(double x, double y) =>
            places
                .Select(place => (Across: Math.Abs(place.X - x), Along: Math.Abs(place.Y - y)))
                .Where(way => way != (0, 0))
                .OrderBy(way => double.Hypot(way.Across, way.Along))
                .Take(1)
                .Any(nearest => nearest.Along > nearest.Across);
        return from each in places.Index()
            where places.Length <= MostLargeMarkers
            group each.Index + 1 by (each.Item.X, each.Item.Y) into spot
            select new PointName(spot.Key.X, spot.Key.Y, string.Join(", ", spot), IsInColumn(spot.Key.X, spot.Key.Y));
    }

    /// <summary>Measured listeners have no known places.</summary>
    private static Point[] ListenerPlaces(Scene scene) =>
        scene.Rig.Measured is null ? [.. scene.Listeners.Select(listener => listener.Position)] : [];

    /// <summary>The extent of a field map that has a listener at each further place to be shown.</summary>
    private static (Point Low, Point High) Extent(Scene scene)
    {
        Point[] corners = scene.Region is { } region
            ? [region.Center.Minus(region.Size.Times(0.5)), region.Center.Plus(region.Size.Times(0.5))]
            : [];
        Point[] places = [.. ListenerPlaces(scene), .. scene.Rig.VirtualMicrophones, .. corners];
        return FieldMaps.Extent(scene with { Listeners = [.. places.Select(place => new Listener("", place))] });
    }

    private static int ColumnsFor(int panels) => panels is 2 or 4 ? 2 : 3;

    private static double[,] Map(double[,] values, Func<double, (int Row, int Column), double> function)
    {
        double[,] result = new double[values.GetLength(0), values.GetLength(1)];
        for (int row = 0; row < values.GetLength(0); row++)
        {
            for (int column = 0; column < values.GetLength(1); column++)
            {
                result[row, column] = function(values[row, column], (row, column));
            }
        }

        return result;
    }

    private static double LouderOutside(FieldMaps maps, double[,] change, Point middle, double radius)
    {
        int rows = change.GetLength(0);
        int columns = change.GetLength(1);
        int count = 0;
        double sum = 0;
        for (int i = 0; i < change.Length; i++)
        {
            double dx = double.Lerp(maps.Low.X, maps.High.X, ((i % columns) + 0.5) / columns) - middle.X;
            double dy = double.Lerp(maps.Low.Y, maps.High.Y, ((i / columns) + 0.5) / rows) - middle.Y;
            if ((dx * dx) + (dy * dy) > radius * radius)
            {
                sum += change[i / columns, i % columns] > 1 ? 1 : 0;
                count++;
            }
        }

        return sum / count;
    }

    private static Panel Plan(string title, Scene scene, Point low, Point high, Series[] marks) =>
        new(title, new("x (m)", Min: low.X, Max: high.X), new("y (m)", Min: low.Y, Max: high.Y), marks)
        {
            EqualScale = true,
            Names = Names(scene, low, high, _ => ""),
        };

    /// <summary>The names of the listeners on a plan, each with some words after it. Many listeners get none.</summary>
    private static PointName[] Names(Scene scene, Point low, Point high, Func<int, string> ending) =>
        [
            .. from each in ListenerPlaces(scene).Index()
            let place = each.Item
            where scene.Listeners.Count <= ListenerSection.MostNamed
            where place.X > low.X && place.X < high.X && place.Y > low.Y && place.Y < high.Y
            let name = Lettering.Fit(scene.Listeners[each.Index].Name, LongestName)
            select new PointName(place.X, place.Y, name + ending(each.Index)),
        ];

    private static Series Path(string? label, IEnumerable<Point> points) =>
        new(label, [.. points.Select(point => point.X)], [.. points.Select(point => point.Y)], Look.Ink);

    private static Series Circle(string label, Point center, double radius) =>
        Path(
            label,
            Enumerable
                .Range(0, 73)
                .Select(i => center.Plus(new Point(double.CosPi(i / 36.0), double.SinPi(i / 36.0)).Times(radius)))
        );

    /// <summary>Everything in the scene, in black so that colour is left to the controllers and the fields.</summary>
    private static Series[] Outlines(Scene scene, double width, bool isProtected)
    {
        Rig rig = scene.Rig;
        static Series Marks(string label, IEnumerable<Point> points, Marker marker) =>
            Path(label, points) with
            {
                Stroke = Stroke.None,
                Marker = marker,
                IsCrowded = points.Count() > MostLargeMarkers,
            };
        List<Series> series =
        [
            Path(
                null,
                rig.Loudspeakers.Where(one => one.Directivity > 0)
                    .SelectMany(one =>
                        new[]
                        {
                            one.Position,
                            one.Position.Plus(one.Aim.Times(AimLength * width / one.Aim.Length)),
                            new(double.NaN, double.NaN),
                        }
                    )
            ),
            Marks("loudspeaker", rig.Loudspeakers.Select(one => one.Position), Marker.Circle),
            Marks("error microphone", rig.Microphones, Marker.Cross),
            Marks("reference microphone", rig.ReferenceMicrophones, Marker.Square),
            Marks("noise source", rig.Sources.Select(one => one.Position), Marker.Star),
            Marks("virtual microphone", rig.VirtualMicrophones, Marker.Diamond),
            isProtected
                ? Marks("protected listener", ListenerPlaces(scene), Marker.Triangle)
                : Marks("listener", ListenerPlaces(scene), Marker.OpenTriangle),
        ];
        if (scene.Region is { } region)
        {
            Point half = region.Size.Times(0.5);
            Point[] corners = [new(1, 1), new(-1, 1), new(-1, -1), new(1, -1), new(1, 1)];
            Series outline = region.IsRound
                ? Circle("region", region.Center, half.X)
                : Path(
                    "region",
                    corners.Select(corner => region.Center.Plus(new(corner.X * half.X, corner.Y * half.Y)))
                );
            series.Add(outline with { Stroke = Stroke.Dashed, Color = Look.Grey });
        }

        return [.. series.Where(one => one.X.Length > 0)];
    }
}

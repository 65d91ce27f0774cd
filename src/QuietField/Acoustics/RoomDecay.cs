using static System.FormattableString;

namespace QuietField.Acoustics;

/// <summary>
/// Measures how long a room's paths ring. Sabine's formula is for a diffuse field, and the images of a shoebox are not
/// one: sound that runs along its longest side meets few walls, and outlasts the rest.
/// </summary>
internal static class RoomDecay
{
    /// <summary>The paths are measured up to 1 kHz, which covers the band of active control.</summary>
    private const double SampleRate = 2000;

    /// <summary>A few paths show the spread. Each costs as much as one of the scene's own.</summary>
    private const int MostPaths = 3;

    // T30 of ISO 3382: a line through the decay between these levels, carried on to 60 dB.
    private const double FromDb = -5;
    private const double ToDb = -35;
    private const double FullDb = -60;

    /// <summary>A reverberation time is rarely known better than to this share.</summary>
    private const double Tolerance = 0.2;

    /// <summary>Says how long the paths ring, if that is far from the room's stated time; else null.</summary>
    public static string? Note(Space space, Radiator[] radiators, Point[] points)
    {
        if (space.Room is not { StatedTime: double stated } room)
        {
            return null;
        }

        var flat = Space.Inside(new(room.Size, room.Absorption, room.Corner, room.StatedOrder), space.Medium);
        int pairs = radiators.Length * points.Length;
        int count = Math.Min(MostPaths, pairs);
        double[] times =
        [
            .. Enumerable
                .Range(0, count)
                .Select(n => n * (pairs - 1) / Math.Max(1, count - 1))
                .Select(pair =>
                    ImpulseResponse.Of(
                        flat,
                        new(radiators[pair / points.Length].Position),
                        points[pair % points.Length],
                        SampleRate,
                        0,
                        highPass: false
                    )
                )
                .Select(Time)
                .OfType<double>(),
        ];
        if (times.All(time => Math.Abs((time / stated) - 1) <= Tolerance))
        {
            return null;
        }

        string band = room.Bands.Length > 1 ? Invariant($" at {Room.MiddleBand} Hz") : "";
        string[] ends = [.. new[] { times.Min(), times.Max() }.Select(time => Invariant($"{time:0.00}")).Distinct()];
        return Invariant($"The room's reverberation_time is {stated:G3} s{band}, but its paths ring for ")
            + $"{string.Join(" to ", ends)} s (T30). Sabine's formula gives the walls' absorption, and it is for a "
            + "diffuse field, which the image sources of a shoebox are not.";
    }

    /// <summary>In seconds, from Schroeder's backward integral; null if the response is over at once.</summary>
    private static double? Time(double[] taps)
    {
        double total = taps.Sum(tap => tap * tap);
        double left = total;
        List<double> times = [];
        List<double> levels = [];
        foreach (var (index, tap) in taps.Index())
        {
            double level = 10 * Math.Log10(left / total);
            left -= tap * tap;
            if (level is <= FromDb and >= ToDb)
            {
                times.Add(index / SampleRate);
                levels.Add(level);
            }
        }

        double slope = times.Count > 1 ? MathNet.Numerics.Fit.Line([.. times], [.. levels]).B : 0;
        return slope < 0 ? FullDb / slope : null;
    }
}

using System.Numerics;

namespace QuietField.Acoustics;

/// <summary>
/// Where the sound travels. It turns positions into paths and a radiation matrix, with the time factor e^(+jωt).
/// </summary>
public sealed class Space
{
    /// <summary>A radiator within this many metres of a point stands on it.</summary>
    private const double TouchingDistance = 1e-6;

    private Space(int dimensions, Medium? medium, bool hasGround = false, Room? room = null)
    {
        Dimensions = dimensions;
        Medium = medium ?? new();
        HasGround = hasGround;
        Room = room;
        Require.Positive(Medium.SoundSpeed);
        Require.Positive(Medium.Density);
    }

    /// <summary>2 or 3.</summary>
    public int Dimensions { get; }

    /// <summary>The fluid.</summary>
    public Medium Medium { get; }

    internal Room? Room { get; }

    internal bool HasGround { get; }

    /// <summary>
    /// An unbounded plane, with the Green's function −(j/4)·H₀⁽²⁾(kr). Powers are in watts per metre.
    /// </summary>
    /// <param name="medium">The fluid; air by default.</param>
    public static Space FreeField2D(Medium? medium = null) => new(2, medium);

    /// <summary>Unbounded space, with the Green's function e^(−jkr)/(4πr).</summary>
    /// <param name="medium">The fluid; air by default.</param>
    public static Space FreeField3D(Medium? medium = null) => new(3, medium);

    /// <summary>The half space above a rigid plane at z = 0.</summary>
    /// <param name="medium">The fluid; air by default.</param>
    public static Space OverGround(Medium? medium = null) => new(3, medium, hasGround: true);

    /// <summary>
    /// A shoebox room. Its paths hold the reflections, but its radiation matrix is that of the direct field.
    /// </summary>
    /// <param name="room">The room.</param>
    /// <param name="medium">The fluid; air by default.</param>
    public static Space Inside(Room room, Medium? medium = null) =>
        new(3, medium, room: room ?? throw new ArgumentNullException(nameof(room)));

    /// <summary>
    /// The pressure at each point for a unit drive of each radiator, as [point, radiator]: the paper's G, or P.
    /// </summary>
    /// <param name="radiators">Loudspeakers or noise sources.</param>
    /// <param name="points">Microphones.</param>
    /// <param name="frequency">In hertz.</param>
    public Complex[,] Paths(IReadOnlyList<Radiator> radiators, IReadOnlyList<Point> points, double frequency)
    {
        Check(radiators, points);
        return Field(radiators, points, Require.Positive(frequency), quick: false);
    }

    /// <summary>The Hermitian matrix A with which peak drives y radiate yᴴAy watts, as [radiator, radiator].</summary>
    /// <param name="radiators">The loudspeakers.</param>
    /// <param name="frequency">In hertz.</param>
    public Complex[,] Radiation(IReadOnlyList<Radiator> radiators, double frequency)
    {
        Check(radiators, []);
        return RadiationMatrix.Of(radiators, Require.Positive(frequency), Medium, Dimensions, HasGround);
    }

    /// <summary>The same space, filled with another fluid.</summary>
    internal Space With(Medium medium) => new(Dimensions, medium, HasGround, Room);

    /// <summary><see cref="Paths"/> without its checks. A quick field is good to 1e-6.</summary>
    internal Complex[,] Field(
        IReadOnlyList<Radiator> radiators,
        IReadOnlyList<Point> points,
        double frequency,
        bool quick
    )
    {
        var green = new GreenFunction(this, frequency, quick ? Accuracy.Quick : Accuracy.Full);
        var paths = new Complex[points.Count, radiators.Count];
        for (int i = 0; i < points.Count; i++)
        {
            for (int j = 0; j < radiators.Count; j++)
            {
                paths[i, j] = green.At(radiators[j], points[i]);
            }
        }

        return paths;
    }

    /// <summary>The images at a frequency. In a room, they reach to where every ray has lost so many dB.</summary>
    internal ImageSources Images(double frequency, double lossDb)
    {
        if (Room is not null)
        {
            return ImageSources.Of(Room, frequency, lossDb);
        }

        return new(HasGround ? ImageLattice.Ground : ImageLattice.Free);
    }

    /// <summary>Why nothing can stand at this point, as the end of a sentence; null if something can.</summary>
    internal string? Excludes(Point point) =>
        point switch
        {
            _ when !double.IsFinite(point.Length) => "is not finite",
            { Z: not 0 } when Dimensions == 2 => "has a height, but the space has two dimensions",
            { Z: < 0 } when HasGround => "is under the ground, which is at z = 0",
            _ when Room is { } room && !room.Contains(point) =>
                $"is outside the room, which reaches from {room.Corner.Describe(3)} to {room.FarCorner.Describe(3)}",
            _ => null,
        };

    /// <summary>Whether a radiator stands on a point, where its field is infinite.</summary>
    internal static bool Touches(Radiator radiator, Point point) =>
        radiator.Position.DistanceTo(point) < TouchingDistance;

    internal void Check(IReadOnlyList<Radiator> radiators, IReadOnlyList<Point> points)
    {
        ArgumentNullException.ThrowIfNull(radiators);
        ArgumentNullException.ThrowIfNull(points);
        for (int i = 0; i < points.Count; i++)
        {
            CheckPlace(points[i], "points", i);
        }

        for (int j = 0; j < radiators.Count; j++)
        {
            Radiator radiator = radiators[j];
            CheckPlace(radiator.Position, "radiators", j);
            Require.Within(radiator.Directivity, 0, 1);
            if (!double.IsFinite(radiator.Dipole.Length) || (Dimensions == 2 && radiator.Dipole.Z != 0))
            {
                throw new ArgumentException(
                    $"radiators[{j}] is directional, so it needs an aim in the space's {Dimensions} dimensions; "
                        + $"got {radiator.Aim.Describe(3)}."
                );
            }

            for (int i = 0; i < points.Count; i++)
            {
                if (Touches(radiator, points[i]))
                {
                    throw new ArgumentException(
                        $"radiators[{j}] stands on points[{i}], at {points[i].Describe(Dimensions)}, "
                            + "where its field is infinite."
                    );
                }
            }
        }
    }

    private void CheckPlace(Point point, string list, int index)
    {
        if (Excludes(point) is { } cause)
        {
            throw Require.Bad($"{list}[{index}] at {point.Describe(3)} {cause}.");
        }
    }
}

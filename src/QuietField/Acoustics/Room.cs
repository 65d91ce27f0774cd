using static System.FormattableString;

namespace QuietField.Acoustics;

/// <summary>A shoebox room whose walls absorb equally at every angle.</summary>
public sealed class Room
{
    /// <summary>The band, in hertz, that stands for all where one value is wanted.</summary>
    internal const double MiddleBand = 500;

    /// <summary>Rays that have lost less than this where the images end can move a resonance by over 1%.</summary>
    private const double LeastLossDb = 40;

    private const int Walls = 6;
    private readonly Wall[] _walls;

    /// <summary>Creates a room whose walls absorb equally at every frequency.</summary>
    /// <param name="size">Its length, width and height in metres.</param>
    /// <param name="absorption">
    /// The share of energy that a wall absorbs: one value, or six (low x, high x, low y, high y, floor, ceiling).
    /// </param>
    /// <param name="corner">The corner with the lowest coordinates.</param>
    /// <param name="maxOrder">The most reflections of a ray. By default, rays count for as long as they matter.</param>
    public Room(Point size, IReadOnlyList<double> absorption, Point corner = default, int? maxOrder = null)
        : this(Flat(absorption), size, corner, maxOrder) { }

    private Room(Wall[] walls, Point size, Point corner, int? maxOrder)
    {
        Require.Positive(Math.Min(size.X, Math.Min(size.Y, size.Z)), "Each side of a room");
        Require.NotNegative(size.Length + corner.Length, "A room's extent");
        if (walls.Length is not (1 or Walls))
        {
            throw Require.Bad($"A room takes one absorption, or six (one for each wall); got {walls.Length}.");
        }

        _walls = [.. Enumerable.Range(0, Walls).Select(wall => walls[wall % walls.Length])];
        Size = size;
        Corner = corner;
        StatedOrder = maxOrder;
        Bands = [.. walls.SelectMany(wall => wall.Bands).Distinct().Order()];
        Absorption = AbsorptionAt(MiddleBand);
        MaxOrder = maxOrder is int order ? CheckedOrder(order) : ConvergedOrder();
    }

    /// <summary>The length, width and height in metres.</summary>
    public Point Size { get; }

    /// <summary>The corner with the lowest coordinates.</summary>
    public Point Corner { get; }

    /// <summary>The six walls' absorption; at 500 Hz, where it is given by band.</summary>
    public IReadOnlyList<double> Absorption { get; }

    /// <summary>The most reflections of a ray: as given, or else of one between the liveliest two walls.</summary>
    public int MaxOrder { get; }

    /// <summary>The order that was asked for; null if the images are chosen by what they contribute.</summary>
    internal int? StatedOrder { get; }

    /// <summary>The frequencies at which some wall's absorption is given, in rising order.</summary>
    internal double[] Bands { get; }

    /// <summary>
    /// The reverberation time at 500 Hz from which the absorption came; null if that was given itself.
    /// </summary>
    internal double? StatedTime { get; private set; }

    internal Point FarCorner => Corner.Plus(Size);

    /// <summary>Creates a room from its walls' absorption by frequency band.</summary>
    /// <param name="size">Its length, width and height in metres.</param>
    /// <param name="absorption">
    /// For all walls, or for each of the six: the share absorbed at each band's centre in hertz. It changes evenly from
    /// octave to octave between the centres, and stays as it is beyond them.
    /// </param>
    /// <param name="corner">The corner with the lowest coordinates.</param>
    /// <param name="maxOrder">The most reflections of a ray. By default, rays count for as long as they matter.</param>
    public static Room ByBand(
        Point size,
        IReadOnlyList<IReadOnlyDictionary<double, double>> absorption,
        Point corner = default,
        int? maxOrder = null
    )
    {
        ArgumentNullException.ThrowIfNull(absorption);
        return new([.. absorption.Select(wall => new Wall(wall))], size, corner, maxOrder);
    }

    /// <summary>The absorption that gives a reverberation time by Sabine's formula, α = 24·ln 10·V/(c·S·T).</summary>
    /// <param name="size">The room's length, width and height in metres.</param>
    /// <param name="reverberationTime">T, in seconds.</param>
    /// <param name="medium">The fluid; air by default.</param>
    public static double AbsorptionFor(Point size, double reverberationTime, Medium? medium = null)
    {
        Require.Positive(Math.Min(size.X, Math.Min(size.Y, size.Z)), "Each side of a room");
        double shortest = ShortestTime(size, medium ?? new());
        return Require.Positive(reverberationTime) >= shortest
            ? shortest / reverberationTime
            : throw new ArgumentException(
                Invariant($"This room cannot have a reverberation time of {reverberationTime} s: the shortest ")
                    + "possible, with walls that absorb everything, is "
                    + Invariant($"{Math.Ceiling(shortest * 1000) / 1000} s.")
            );
    }

    /// <summary>The six walls' absorption at a frequency.</summary>
    /// <param name="frequency">In hertz.</param>
    public IReadOnlyList<double> AbsorptionAt(double frequency)
    {
        Require.NotNegative(frequency);
        return [.. _walls.Select(wall => wall.AbsorptionAt(frequency))];
    }

    /// <summary>Marks the walls as having come from a reverberation time by <see cref="AbsorptionFor"/>.</summary>
    internal Room FromTime(Medium medium)
    {
        StatedTime = ShortestTime(Size, medium) / Absorption[0];
        return this;
    }

    internal bool Contains(Point point) =>
        Enumerable.Range(0, 3).All(axis => point[axis] >= Corner[axis] && point[axis] <= FarCorner[axis]);

    /// <summary>The three pairs of facing walls at a frequency.</summary>
    internal WallPair[] PairsAt(double frequency)
    {
        IReadOnlyList<double> absorption = AbsorptionAt(frequency);
        WallPair Pair(int axis) => new(Corner[axis], Size[axis], absorption[2 * axis], absorption[(2 * axis) + 1]);
        return [Pair(0), Pair(1), Pair(2)];
    }

    /// <summary>Says what is cut, if the images end while some rays still matter; otherwise null.</summary>
    internal string? Shortfall()
    {
        var (lossDb, axis) = Bands
            .SelectMany(band => PairsAt(band).Select((pair, axis) => (pair.LossDb * (MaxOrder + 1), axis)))
            .Min();
        if (lossDb >= LeastLossDb)
        {
            return null;
        }

        string wayOut = StatedOrder is null ? "Give those walls some absorption" : "Without max_order they converge";
        double share = 100 * Numerics.Decibels.ToAmplitude(-lossDb);
        return Invariant($"The room's reflections end after order {MaxOrder}, where sound along {"xyz"[axis]} ")
            + Invariant($"has lost {lossDb:0} dB, so up to {share:0}% of a resonance is cut from the paths. {wayOut}.");
    }

    private static Wall[] Flat(IReadOnlyList<double> absorption)
    {
        ArgumentNullException.ThrowIfNull(absorption);
        return [.. absorption.Select(share => new Wall(new Dictionary<double, double> { [MiddleBand] = share }))];
    }

    private static int CheckedOrder(int order)
    {
        Require.NotNegative(order, "The order of reflections");
        double count = ImageLattice.CountUpTo(order);
        return count <= Limits.ImageSources
            ? order
            : throw new ArgumentException(
                Invariant($"Reflections up to order {order} take {count:G3} image sources, ")
                    + $"and the limit is {Limits.ImageSources}. Give a lower maximum order, or none."
            );
    }

    private int ConvergedOrder()
    {
        if (Bands.Any(band => PairsAt(band).All(pair => pair.LossDb * WallPair.MostReflections < LeastLossDb)))
        {
            throw new ArgumentException(
                $"The walls absorb too little: after {WallPair.MostReflections} reflections, "
                    + Invariant($"no ray has lost {LeastLossDb} dB. Give more absorption, or a maximum order.")
            );
        }

        return Bands.SelectMany(PairsAt).Max(pair => pair.Reflections(ImageSources.FullLossDb));
    }

    /// <summary>Sabine's reverberation time if the walls absorb everything.</summary>
    private static double ShortestTime(Point size, Medium medium) =>
        12 * Math.Log(10) / (medium.SoundSpeed * WallsPerVolume(size));

    /// <summary>Half the surface over the volume.</summary>
    private static double WallsPerVolume(Point size) => (1 / size.X) + (1 / size.Y) + (1 / size.Z);
}

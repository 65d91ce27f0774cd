namespace QuietField.Acoustics;

/// <summary>A shoebox room whose walls absorb equally at every frequency and angle.</summary>
public sealed class Room
{
    /// <summary>Creates a room from its walls' absorption.</summary>
    /// <param name="size">Its length, width and height in metres.</param>
    /// <param name="absorption">The share of energy that a wall absorbs: one value, or six (low x, high x, low y, high y, floor, ceiling).</param>
    /// <param name="corner">The corner with the lowest coordinates.</param>
    /// <param name="maxOrder">The most reflections of a ray. By default, as many as take 50 dB off it.</param>
    public Room(Point size, IReadOnlyList<double> absorption, Point corner = default, int? maxOrder = null)
    {
        ArgumentNullException.ThrowIfNull(absorption);
        Require.Positive(Math.Min(size.X, Math.Min(size.Y, size.Z)), "Each side of a room");
        Require.NotNegative(size.Length + corner.Length, "A room's extent");
        if (absorption.Count is not (1 or 6))
        {
            throw Require.Bad($"A room takes one absorption, or six (one for each wall); got {absorption.Count}.");
        }

        Size = size;
        Corner = corner;
        Absorption = [.. Enumerable.Range(0, 6).Select(wall => absorption[wall % absorption.Count])];
        foreach (double share in Absorption)
        {
            Require.Within(share, 0, 1, "A wall's absorption");
        }

        double mean =
            Enumerable.Range(0, 6).Sum(wall => Absorption[wall] / size[wall / 2]) / (2 * WallsPerVolume(size));
        double order = maxOrder ?? Math.Ceiling(-5 / Math.Min(Math.Log10(1 - Math.Min(mean, 1)), -1e-9));
        Require.NotNegative(order, "The order of reflections");
        if (ImageLattice.CountUpTo(order) > Limits.ImageSources)
        {
            throw Require.Bad(
                $"Reflections up to order {order} take {ImageLattice.CountUpTo(order):G3} image sources, and the limit is {Limits.ImageSources}. Give more absorption, or a lower maximum order."
            );
        }

        MaxOrder = (int)order;
    }

    /// <summary>The length, width and height in metres.</summary>
    public Point Size { get; }

    /// <summary>The corner with the lowest coordinates.</summary>
    public Point Corner { get; }

    /// <summary>The six walls' absorption.</summary>
    public IReadOnlyList<double> Absorption { get; }

    /// <summary>The most reflections of a ray.</summary>
    public int MaxOrder { get; }

    /// <summary>The absorption that gives a reverberation time by Sabine's formula, α = 24·ln 10·V/(c·S·T).</summary>
    /// <param name="size">The room's length, width and height in metres.</param>
    /// <param name="reverberationTime">T, in seconds.</param>
    /// <param name="medium">The fluid; air by default.</param>
    public static double AbsorptionFor(Point size, double reverberationTime, Medium? medium = null)
    {
        Require.Positive(Math.Min(size.X, Math.Min(size.Y, size.Z)), "Each side of a room");
        double shortest = 12 * Math.Log(10) / ((medium ?? new()).SoundSpeed * WallsPerVolume(size));
        return Require.Positive(reverberationTime) >= shortest
            ? shortest / reverberationTime
            : throw Require.Bad(
                $"This room cannot have a reverberation time of {reverberationTime} s: the shortest possible, with walls that absorb everything, is {Math.Ceiling(shortest * 1000) / 1000} s."
            );
    }

    /// <summary>Half the surface over the volume.</summary>
    private static double WallsPerVolume(Point size) => (1 / size.X) + (1 / size.Y) + (1 / size.Z);
}

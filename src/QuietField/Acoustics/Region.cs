using System.Numerics;
using MathNet.Numerics.Integration;
using QuietField.Numerics;
using static System.FormattableString;

namespace QuietField.Acoustics;

/// <summary>A part of space that is to be quiet as a whole, between the microphones as well as at them.</summary>
public sealed class Region
{
    /// <summary>The nodes that are worked on together, which bounds the memory of a large region.</summary>
    internal const int NodesAtOnce = 256;

    // A squared field holds wavenumbers up to 2k, for which Gauss–Legendre needs k·length/2 nodes and a margin.
    private const double NodesPerRadian = 0.6;
    private const double SpareNodes = 6;

    private Region(Point center, Point size, bool round)
    {
        Require.NotNegative(center.Length, "A region's distance from the origin");
        Require.NotNegative(Math.Min(size.X, Math.Min(size.Y, size.Z)), "Each side of a region");
        Require.Positive(size.Length, "A region's size");
        Center = center;
        Size = size;
        IsRound = round;
    }

    internal Point Center { get; }

    /// <summary>The sides of the box that holds the region.</summary>
    internal Point Size { get; }

    internal bool IsRound { get; }

    /// <summary>A box along the axes. With a height of 0 it is a rectangle.</summary>
    /// <param name="center">Its middle.</param>
    /// <param name="size">Its sides, in metres.</param>
    public static Region Box(Point center, Point size) => new(center, size, round: false);

    /// <summary>A level disc.</summary>
    /// <param name="center">Its middle.</param>
    /// <param name="radius">In metres.</param>
    public static Region Disc(Point center, double radius) =>
        new(center, new(2 * Require.Positive(radius), 2 * radius), round: true);

    /// <summary>A ball.</summary>
    /// <param name="center">Its middle.</param>
    /// <param name="radius">In metres.</param>
    public static Region Ball(Point center, double radius) =>
        new(center, new(2 * Require.Positive(radius), 2 * radius, 2 * radius), round: true);

    /// <summary>
    /// The matrix B with which eᴴBe estimates the mean square pressure in the region from the microphones' signals e,
    /// by kernel interpolation (Koyama et al., doi 10.1109/TASLP.2021.3107983): B = (K + δI)⁻¹·mean(κκᵀ)·(K + δI)⁻¹.
    /// </summary>
    /// <param name="space">The space. Only its medium and its dimensions matter.</param>
    /// <param name="microphones">The error microphones.</param>
    /// <param name="frequency">In hertz.</param>
    /// <param name="regularization">δ, beside a kernel that is 1 at distance 0.</param>
    public Complex[,] ErrorWeight(
        Space space,
        IReadOnlyList<Point> microphones,
        double frequency,
        double regularization = 1e-4
    )
    {
        ArgumentNullException.ThrowIfNull(space);
        space.Check([], microphones);
        Require.Positive(regularization);
        double k = space.Medium.Wavenumber(Require.Positive(frequency));
        return ErrorWeight(space.Dimensions, microphones, k, regularization, Nodes(k));
    }

    /// <summary>The same for a wavenumber, with the mean taken over some weighted nodes.</summary>
    internal static Complex[,] ErrorWeight(
        int dimensions,
        IReadOnlyList<Point> microphones,
        double k,
        double regularization,
        IEnumerable<(Point Point, double Weight)> allNodes
    )
    {
        double Kernel(Point a, Point b) => Bessel.Regular(dimensions, 0, k * a.DistanceTo(b));
        int count = microphones.Count;
        var build = MathNet.Numerics.LinearAlgebra.Matrix<double>.Build;
        var inverse = build
            .Dense(count, count, (i, j) => Kernel(microphones[i], microphones[j]) + (i == j ? regularization : 0))
            .Inverse();
        var mean = build.Dense(count, count);
        foreach (var nodes in allNodes.Chunk(NodesAtOnce))
        {
            var interpolators =
                inverse
                * build.Dense(count, nodes.Length, (i, n) =>
                    Math.Sqrt(nodes[n].Weight) * Kernel(microphones[i], nodes[n].Point)
                );
            mean += interpolators.TransposeAndMultiply(interpolators);
        }

        return Dense.Of(count, count, (i, j) => mean[i, j]).ToArray();
    }

    /// <summary>How many nodes <see cref="Nodes"/> gives.</summary>
    internal double NodeCount(double k) =>
        !IsRound
            ? Order(k, Size.X) * Order(k, Size.Y) * Order(k, Size.Z)
            : Order(k, Size.X / 2) * 2 * Order(k, Size.X) * Order(k, Size.Z);

    /// <summary>
    /// Quadrature nodes, with weights that sum to 1, which average the square of a field of wavenumber k.
    /// </summary>
    internal IEnumerable<(Point Point, double Weight)> Nodes(double k)
    {
        if (NodeCount(k) > Limits.RegionPoints)
        {
            throw new ArgumentException(
                Invariant($"The region is {Size.Length * k / (2 * Math.PI):G3} wavelengths across, which takes ")
                    + Invariant($"{NodeCount(k):G3} points, and the limit is {Limits.RegionPoints}. ")
                    + "Make it smaller, or lower the frequency."
            );
        }

        if (!IsRound)
        {
            var xs = Rule(k, Size.X);
            var ys = Rule(k, Size.Y);
            var zs = Rule(k, Size.Z);
            return from x in xs
                from y in ys
                from z in zs
                select (Center.Plus(new(x.At * Size.X, y.At * Size.Y, z.At * Size.Z)), x.Weight * y.Weight * z.Weight);
        }

        int turns = 2 * (int)Order(k, Size.X);
        int dimensions = Size.Z > 0 ? 3 : 2;
        var heights = Rule(k, Size.Z);
        return from radial in Rule(k, Size.X / 2)
            from height in heights
            from turn in Enumerable.Range(0, turns)
            let share = radial.At + 0.5
            let ring = Math.Sqrt(1 - (4 * height.At * height.At))
            let angle = 2 * Math.PI * turn / turns
            select (
                Center.Plus(
                    new Point(ring * Math.Cos(angle), ring * Math.Sin(angle), 2 * height.At).Times(share * Size.X / 2)
                ),
                dimensions * Math.Pow(share, dimensions - 1) * radial.Weight * height.Weight / turns
            );
    }

    /// <summary>Points that fill it evenly however many there are, from Halton's sequence.</summary>
    internal Point[] EvenPoints(int count)
    {
        static double Digits(int index, int radix) =>
            index == 0 ? 0 : ((index % radix) + Digits(index / radix, radix)) / radix;
        Point At(int index) =>
            Center.Plus(
                new(
                    (Digits(index, 2) - 0.5) * Size.X,
                    (Digits(index, 3) - 0.5) * Size.Y,
                    (Digits(index, 5) - 0.5) * Size.Z
                )
            );
        return
        [
            .. Enumerable
                .Range(1, int.MaxValue - 1)
                .Select(At)
                .Where(point => !IsRound || point.DistanceTo(Center) <= Size.X / 2)
                .Take(count),
        ];
    }

    internal bool Contains(Point point)
    {
        Point offset = point.Minus(Center);
        return Enumerable.Range(0, 3).All(axis => Math.Abs(offset[axis]) <= Size[axis] / 2)
            && (!IsRound || offset.Length <= Size.X / 2);
    }

    private static double Order(double k, double length) =>
        length == 0 ? 1 : Math.Ceiling(NodesPerRadian * k * length) + SpareNodes;

    /// <summary>Gauss–Legendre nodes on [−½, ½].</summary>
    private static (double At, double Weight)[] Rule(double k, double length)
    {
        if (length == 0)
        {
            return [(0, 1)];
        }

        var rule = new GaussLegendreRule(-0.5, 0.5, (int)Order(k, length));
        return [.. rule.Abscissas.Zip(rule.Weights)];
    }
}

namespace QuietField.Acoustics;

/// <summary>A position in metres, or a direction. In two dimensions <paramref name="Z"/> is 0.</summary>
/// <param name="X">The first coordinate.</param>
/// <param name="Y">The second coordinate.</param>
/// <param name="Z">The height.</param>
public readonly record struct Point(double X, double Y, double Z = 0)
{
    internal double Length => Math.Sqrt(Dot(this));

    internal double this[int axis] =>
        axis switch
        {
            0 => X,
            1 => Y,
            _ => Z,
        };

    internal Point Plus(Point other) => new(X + other.X, Y + other.Y, Z + other.Z);

    internal Point Minus(Point other) => new(X - other.X, Y - other.Y, Z - other.Z);

    internal Point Times(double factor) => new(X * factor, Y * factor, Z * factor);

    internal double Dot(Point other) => (X * other.X) + (Y * other.Y) + (Z * other.Z);

    internal double DistanceTo(Point other) => Minus(other).Length;

    internal string Describe(int dimensions) =>
        dimensions == 2
            ? FormattableString.Invariant($"({X:G6}, {Y:G6})")
            : FormattableString.Invariant($"({X:G6}, {Y:G6}, {Z:G6})");
}

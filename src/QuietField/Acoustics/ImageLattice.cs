using System.Numerics;
using System.Runtime.CompilerServices;
using QuietField.Numerics;

namespace QuietField.Acoustics;

/// <summary>Takes the rays from a radiator's images to one point, a register at a time.</summary>
internal interface IRaySink
{
    /// <summary>
    /// Each ray adds (far + near/(jk))·e^(−jk·distance) to the pressure. Unused lanes have zero amplitude.
    /// </summary>
    void Add(Vector<double> distance, Vector<double> far, Vector<double> near);
}

/// <summary>
/// The image sources of a three-dimensional space with flat, axis-parallel walls (Allen and Berkley, 1979). An image is
/// one mirror from each axis, so only the three short lists are stored, however many images there are.
/// </summary>
internal sealed class ImageLattice
{
    private static readonly Mirror[] Direct = [new(0, 1, 1, 0)];
    private readonly Mirror[] _x;
    private readonly Mirror[] _y;
    private readonly double _budget;

    // The z axis as padded columns, in order of remoteness, for vector loads.
    private readonly double[] _offsets;
    private readonly double[] _signs;
    private readonly double[] _gains;
    private readonly double[] _remoteness;

    /// <summary>The images whose three mirrors' remoteness adds up to no more than a budget.</summary>
    public ImageLattice(Mirror[][] axes, double budget)
    {
        Mirror[] Within(int axis) => [.. axes[axis].TakeWhile(mirror => mirror.Remoteness <= budget)];
        _x = Within(0);
        _y = Within(1);
        _budget = budget;
        Mirror[] z = Within(2);
        Mirror unused = z[0] with { Remoteness = double.PositiveInfinity };
        Mirror[] padded = [.. z, .. Enumerable.Repeat(unused, Vector<double>.Count)];
        _offsets = [.. padded.Select(mirror => mirror.Offset)];
        _signs = [.. padded.Select(mirror => mirror.Sign)];
        _gains = [.. padded.Select(mirror => mirror.Gain)];
        _remoteness = [.. padded.Select(mirror => mirror.Remoteness)];
    }

    public static ImageLattice Free { get; } = new([Direct, Direct, Direct], 0);

    public static ImageLattice Ground { get; } = new([Direct, Direct, [Direct[0], new(0, -1, 1, 1)]], 1);

    /// <summary>How many images a shoebox has with up to this many reflections.</summary>
    public static double CountUpTo(double order) => ((2 * order) + 1) * ((2 * order * (order + 1)) + 3) / 3;

    public double Count() =>
        _x.Sum(x => _y.Sum(y => (double)_remoteness.Count(z => x.Remoteness + y.Remoteness + z <= _budget)));

    [MethodImpl(Compile.Kernel)]
    public void Trace<TSink>(Radiator radiator, Point point, ref TSink sink)
        where TSink : IRaySink
    {
        Point from = radiator.Position;
        Point dipole = radiator.Dipole;
        var monopole = Vector.Create(radiator.Monopole);
        foreach (Mirror x in _x)
        {
            double dx = x.Separation(from.X, point.X);
            foreach (Mirror y in _y)
            {
                double dy = y.Separation(from.Y, point.Y);
                double left = _budget - x.Remoteness - y.Remoteness;
                var flat = Vector.Create((dx * dx) + (dy * dy));
                var facing = Vector.Create((dx * x.Sign * dipole.X) + (dy * y.Sign * dipole.Y));
                for (int i = 0; _remoteness[i] <= left; i += Vector<double>.Count)
                {
                    var sign = new Vector<double>(_signs, i);
                    Vector<double> dz = Vector.Create(point.Z) - new Vector<double>(_offsets, i) - (sign * from.Z);
                    Vector<double> distance = Vector.SquareRoot(flat + (dz * dz));
                    Vector<double> inverse = Vector<double>.One / distance;
                    Vector<double> amplitude =
                        (new Vector<double>(_gains, i) * inverse * (x.Gain * y.Gain / (4 * Math.PI)))
                        & Vector.LessThanOrEqual<double>(new Vector<double>(_remoteness, i), Vector.Create(left));
                    Vector<double> lobe = (facing + (dz * sign * dipole.Z)) * inverse;
                    sink.Add(distance, amplitude * (monopole + lobe), amplitude * lobe * inverse);
                }
            }
        }
    }
}

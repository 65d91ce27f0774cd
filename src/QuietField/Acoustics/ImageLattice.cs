using System.Numerics;
using System.Runtime.CompilerServices;
using QuietField.Numerics;

namespace QuietField.Acoustics;

/// <summary>Takes the rays from a radiator's images to one point, a register at a time.</summary>
internal interface IRaySink
{
    /// <summary>Each ray adds (far + near/(jk))·e^(−jk·distance) to the pressure. Unused lanes have zero amplitude.</summary>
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
    private readonly int _order;

    // The z axis as padded columns, in order of reflections, for vector loads.
    private readonly double[] _offsets;
    private readonly double[] _signs;
    private readonly double[] _gains;
    private readonly double[] _orders;

    private ImageLattice(Mirror[] x, Mirror[] y, Mirror[] z, int order)
    {
        (_x, _y, _order) = (x, y, order);
        Mirror[] padded = [.. z, .. Enumerable.Repeat(z[0] with { Order = int.MaxValue }, Vector<double>.Count)];
        _offsets = [.. padded.Select(m => m.Offset)];
        _signs = [.. padded.Select(m => m.Sign)];
        _gains = [.. padded.Select(m => m.Gain)];
        _orders = [.. padded.Select(m => (double)m.Order)];
    }

    public static ImageLattice Free { get; } = new(Direct, Direct, Direct, 0);

    public static ImageLattice Ground { get; } = new(Direct, Direct, [Direct[0], new(0, -1, 1, 1)], 1);

    /// <summary>How many images a shoebox has with up to this many reflections.</summary>
    public static double CountUpTo(double order) => ((2 * order) + 1) * ((2 * order * (order + 1)) + 3) / 3;

    public static ImageLattice Of(Room room)
    {
        Mirror[] Axis(int axis)
        {
            double low = Math.Sqrt(1 - room.Absorption[2 * axis]),
                high = Math.Sqrt(1 - room.Absorption[(2 * axis) + 1]);
            return
            [
                .. Enumerable
                    .Range(-room.MaxOrder, (2 * room.MaxOrder) + 1)
                    .OrderBy(Math.Abs)
                    .Select(cell =>
                    {
                        int more = (Math.Abs(cell) + 1) / 2,
                            fewer = Math.Abs(cell) / 2;
                        double gain =
                            cell > 0
                                ? Math.Pow(high, more) * Math.Pow(low, fewer)
                                : Math.Pow(low, more) * Math.Pow(high, fewer);
                        return cell % 2 == 0
                            ? new Mirror(cell * room.Size[axis], 1, gain, Math.Abs(cell))
                            : new Mirror(
                                ((cell + 1) * room.Size[axis]) + (2 * room.Corner[axis]),
                                -1,
                                gain,
                                Math.Abs(cell)
                            );
                    }),
            ];
        }

        return new(Axis(0), Axis(1), Axis(2), room.MaxOrder);
    }

    [MethodImpl(Compile.Kernel)]
    public void Trace<TSink>(Radiator radiator, Point point, ref TSink sink)
        where TSink : IRaySink, allows ref struct
    {
        Point from = radiator.Position,
            dipole = radiator.Dipole;
        var monopole = Vector.Create(radiator.Monopole);
        foreach (Mirror x in _x)
        {
            double dx = point.X - x.Offset - (x.Sign * from.X);
            foreach (Mirror y in _y)
            {
                double dy = point.Y - y.Offset - (y.Sign * from.Y),
                    left = _order - x.Order - y.Order;
                var flat = Vector.Create((dx * dx) + (dy * dy));
                var facing = Vector.Create((dx * x.Sign * dipole.X) + (dy * y.Sign * dipole.Y));
                for (int i = 0; _orders[i] <= left; i += Vector<double>.Count)
                {
                    var sign = new Vector<double>(_signs, i);
                    Vector<double> dz = Vector.Create(point.Z) - new Vector<double>(_offsets, i) - (sign * from.Z);
                    Vector<double> distance = Vector.SquareRoot(flat + (dz * dz)),
                        inverse = Vector<double>.One / distance;
                    Vector<double> amplitude =
                        (new Vector<double>(_gains, i) * inverse * (x.Gain * y.Gain / (4 * Math.PI)))
                        & Vector.LessThanOrEqual<double>(new Vector<double>(_orders, i), Vector.Create(left));
                    Vector<double> lobe = (facing + (dz * sign * dipole.Z)) * inverse;
                    sink.Add(distance, amplitude * (monopole + lobe), amplitude * lobe * inverse);
                }
            }
        }
    }

    /// <summary>Along one axis, a coordinate u has its image at offset + sign·u.</summary>
    private readonly record struct Mirror(double Offset, double Sign, double Gain, int Order);
}

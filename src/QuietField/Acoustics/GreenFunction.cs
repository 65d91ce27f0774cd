using System.Numerics;
using System.Runtime.CompilerServices;
using QuietField.Numerics;

namespace QuietField.Acoustics;

internal enum Accuracy
{
    Full,

    /// <summary>Within 1e-6 of the full value.</summary>
    Quick,

    /// <summary>As quick, and with fewer of a room's images: enough for a field map.</summary>
    Picture,
}

/// <summary>The pressure that a radiator makes at a point, in one space at one frequency.</summary>
internal sealed class GreenFunction(Space space, double frequency, Accuracy accuracy)
{
    /// <summary>A map's colours span less than this.</summary>
    private const double PictureLossDb = 50;

    /// <summary>What an exact Hankel function costs, in rays.</summary>
    private const double HankelCost = 1000;

    private readonly double _k = space.Medium.Wavenumber(frequency);
    private readonly ImageSources _images = space.Images(
        frequency,
        accuracy == Accuracy.Picture ? PictureLossDb : ImageSources.FullLossDb
    );

    /// <summary>About what one point costs, in rays.</summary>
    public double Cost(Radiator radiator) =>
        space.Dimensions == 2 && radiator.Directivity > 0 ? HankelCost : _images.Cost(radiator, _k);

    /// <summary>The pressure for a unit drive.</summary>
    [MethodImpl(Compile.Kernel)]
    public Complex At(Radiator radiator, Point point)
    {
        if (space.Dimensions == 3)
        {
            var sum = new PhasorSum(_k);
            _images.Trace(radiator, point, _k, ref sum);
            return sum.Total;
        }

        Point ray = point.Minus(radiator.Position);
        double distance = ray.Length;
        double x = _k * distance;
        Complex hankel = accuracy == Accuracy.Full ? Bessel.Hankel(0, x) : Bessel.QuickHankel(x);
        Complex monopole = new Complex(0, -0.25 * radiator.Monopole) * hankel;
        return radiator.Directivity == 0
            ? monopole
            : monopole - (0.25 * radiator.Dipole.Dot(ray) / distance * Bessel.Hankel(1, x));
    }

    private struct PhasorSum(double k) : IRaySink
    {
        private Vector<double> _re;
        private Vector<double> _im;

        public readonly Complex Total => new(Vector.Sum(_re), Vector.Sum(_im));

        [MethodImpl(Compile.Inline)]
        public void Add(Vector<double> distance, Vector<double> far, Vector<double> near)
        {
            var (sin, cos) = Vector.SinCos(distance * k);
            near *= 1 / k;
            _re += (far * cos) - (near * sin);
            _im -= (far * sin) + (near * cos);
        }
    }
}

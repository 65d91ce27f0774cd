using System.Numerics;
using MathNet.Numerics;

namespace QuietField.Acoustics;

/// <summary>The Bessel functions that the Green's functions and the radiation matrix need.</summary>
internal static class Bessel
{
    private const double TableStart = 0.5;
    private const double TableEnd = 16;
    private const double TableStep = 1.0 / 32;

    private static readonly Lazy<(Complex Value, Complex Slope)[]> Table = new(() =>
        [
            .. Enumerable
                .Range(0, (int)((TableEnd - TableStart) / TableStep) + 2)
                .Select(i => TableStart + (i * TableStep))
                .Select(x => (Hankel(0, x), -TableStep * Hankel(1, x))),
        ]
    );

    /// <summary>Hₙ⁽²⁾(x).</summary>
    public static Complex Hankel(int order, double x) => SpecialFunctions.HankelH2(order, new Complex(x, 0));

    /// <summary>H₀⁽²⁾(x) to 1e-6, some fifty times as fast as <see cref="Hankel"/>: for grids of points.</summary>
    public static Complex QuickHankel(double x)
    {
        if (x < TableStart)
        {
            return Hankel(0, x);
        }

        if (x >= TableEnd)
        {
            // Abramowitz and Stegun 9.2.8 to 9.2.10.
            double z = 1 / x;
            double zz = z * z;
            var (sin, cos) = Math.SinCos(x - (Math.PI / 4));
            return new Complex(1 - (zz * (0.0703125 - (zz * 0.112152099609375))), z * (0.125 - (zz * 0.0732421875)))
                * new Complex(cos, -sin)
                * Math.Sqrt(2 / Math.PI * z);
        }

        double place = (x - TableStart) / TableStep;
        double t = place - (int)place;
        double s = 1 - t;
        var left = Table.Value[(int)place];
        var right = Table.Value[(int)place + 1];
        return (s * s * (((1 + (2 * t)) * left.Value) + (t * left.Slope)))
            + (t * t * (((1 + (2 * s)) * right.Value) - (s * right.Slope)));
    }

    /// <summary>Jₙ(x) in two dimensions and the spherical jₙ(x) in three, for n up to 2.</summary>
    public static double Regular(int dimensions, int order, double x)
    {
        if (x == 0)
        {
            return order == 0 ? 1 : 0;
        }

        if (dimensions == 2)
        {
            return SpecialFunctions.BesselJ(order, x);
        }

        return order == 0 ? Math.Sin(x) / x : Math.Sqrt(Math.PI / (2 * x)) * SpecialFunctions.BesselJ(order + 0.5, x);
    }
}

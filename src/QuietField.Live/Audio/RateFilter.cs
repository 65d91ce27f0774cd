using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;

namespace QuietField.Live;

/// <summary>
/// The low-pass between two rates, in continuous time: h(t) = Re Σ r·exp(p·t), with t in samples of the lower rate.
/// Each term is a one-pole recursion that can be read or struck at any instant, so every ratio of rates is exact.
/// </summary>
/// <remarks>
/// It is an inverse Chebyshev filter of order 8, which has minimum phase and little delay for its steepness. Its
/// highest pair of zeros is left out, so that h starts from 0 and little of it lies beyond the interface's band.
/// </remarks>
internal static class RateFilter
{
    /// <summary>Up to this share of the lower rate, it is flat to 0.1 dB and delays by under 3 samples.</summary>
    public const double PassEdge = 0.3;

    /// <summary>From this share on, it takes off 60 dB. Nothing louder folds into the band below 0.4.</summary>
    public const double StopEdge = 0.6;

    /// <summary>Its mean delay over the passband, in samples of the lower rate.</summary>
    public const double Delay = 2;

    /// <summary>One pole of each conjugate pair fills a <see cref="Modes"/>.</summary>
    private const int Order = 8;

    /// <summary>
    /// The zeros that are left out cost 3 dB of this, and what folds at the interface's rate a little more.
    /// </summary>
    private const double DesignDb = 66;

    private static readonly Complex[] Poles = [.. Enumerable.Range(0, Order / 2).Select(Pole)];
    private static readonly Complex[] Residues = [.. Poles.Select(Residue)];

    /// <summary>exp(p·t): what becomes of each mode in some time.</summary>
    public static Modes Decay(double time) =>
        new(
            Complex.Exp(Poles[0] * time),
            Complex.Exp(Poles[1] * time),
            Complex.Exp(Poles[2] * time),
            Complex.Exp(Poles[3] * time)
        );

    /// <summary>r·exp(p·t): the terms of h(t).</summary>
    public static Modes Response(double time) =>
        new Modes(Residues[0], Residues[1], Residues[2], Residues[3]) * Decay(time);

    private static double Angle(int pair) => Math.PI * ((2 * pair) + 1) / (2 * Order);

    private static Complex Pole(int pair)
    {
        double spread = Math.Asinh(Math.Sqrt(Numerics.Decibels.ToPower(DesignDb) - 1)) / Order;
        var chebyshev = new Complex(
            -Math.Sinh(spread) * Math.Sin(Angle(pair)),
            Math.Cosh(spread) * Math.Cos(Angle(pair))
        );
        return Math.Tau * StopEdge / chebyshev;
    }

    /// <summary>Of H(s) = Π(1 + s²/ω²)/Π(1 − s/p), doubled to stand for the conjugate pole too.</summary>
    private static Complex Residue(Complex pole)
    {
        Complex residue = -2 * pole;
        for (int pair = 0; pair < (Order / 2) - 1; pair++)
        {
            double zero = Math.Tau * StopEdge / Math.Cos(Angle(pair));
            residue *= 1 + (pole * pole / (zero * zero));
        }

        foreach (Complex other in Poles.Concat(Poles.Select(Complex.Conjugate)).Where(other => other != pole))
        {
            residue /= 1 - (pole / other);
        }

        return residue;
    }
}

/// <summary>A complex number for each of the <see cref="RateFilter"/>'s four poles.</summary>
internal readonly struct Modes(Vector256<double> real, Vector256<double> imaginary)
{
    /// <summary>Far below any sound, and far above the denormal numbers that processors are slow with.</summary>
    private const double Negligible = 1e-60;

    private readonly Vector256<double> _real = real;
    private readonly Vector256<double> _imaginary = imaginary;

    public Modes(Complex a, Complex b, Complex c, Complex d)
        : this(
            Vector256.Create(a.Real, b.Real, c.Real, d.Real),
            Vector256.Create(a.Imaginary, b.Imaginary, c.Imaginary, d.Imaginary)
        ) { }

    public double RealSum => Vector256.Sum(_real);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Modes operator *(Modes a, Modes b) =>
        new((a._real * b._real) - (a._imaginary * b._imaginary), (a._real * b._imaginary) + (a._imaginary * b._real));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Modes operator *(Modes a, double b) => new(a._real * b, a._imaginary * b);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Modes operator +(Modes a, Modes b) => new(a._real + b._real, a._imaginary + b._imaginary);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Modes operator +(Modes a, double b) => new(a._real + Vector256.Create(b), a._imaginary);

    /// <summary>The same, with 0 for whatever has died away.</summary>
    public Modes Flushed()
    {
        Vector256<double> isAlive = Vector256.GreaterThan(
            Vector256.Abs(_real) + Vector256.Abs(_imaginary),
            Vector256.Create(Negligible)
        );
        return new(_real & isAlive, _imaginary & isAlive);
    }
}

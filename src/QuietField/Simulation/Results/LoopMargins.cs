using System.Numerics;
using MathNet.Numerics.LinearAlgebra;
using QuietField.Numerics;
using QuietField.Signals;

namespace QuietField.Simulation;

/// <summary>
/// How far a feedback loop is from howling, on one true secondary path G. With W the filter on d̂ and Δ = G − Ĝ, the
/// loop's complementary sensitivity is T = G·W·(I − Δ·W)⁻¹, and what it leaves of any sound is S = I + T. It stays
/// stable if all loudspeakers are changed by one complex factor k with |k − 1| below 1 over T's largest eigenvalue. The
/// margins are those of that disc, so the true ones are at least as wide.
/// </summary>
public sealed record LoopMargins
{
    /// <summary>On a grid of this many times the loop's length, a peak is missed by little.</summary>
    private const int Oversampling = 4;

    /// <summary>The curve keeps the largest value in each of about this many bands.</summary>
    private const int CurvePoints = 1024;

    private LoopMargins() { }

    /// <summary>Whether the loop is stable, by Nyquist's criterion. If not, both margins are 0.</summary>
    public bool IsStable { get; private init; }

    /// <summary>How much louder the loudspeakers may become; infinite for a filter that is silent.</summary>
    public double GainMarginDb { get; private init; }

    /// <summary>How far their phase may turn either way, up to 180.</summary>
    public double PhaseMarginDegrees { get; private init; }

    /// <summary>
    /// The most that any sound at the microphones is amplified: the peak of S's largest singular value.
    /// </summary>
    public double PeakSensitivityDb { get; private init; }

    /// <summary>Where that is.</summary>
    public double PeakSensitivityHz { get; private init; }

    /// <summary>The largest and the smallest singular value of S, in decibels against hertz.</summary>
    internal IReadOnlyList<(double Hertz, double MostDb, double LeastDb)> Sensitivity { get; private init; } = [];

    /// <summary>The margins of a filter whose last references are d̂ = e − ĝ∗y.</summary>
    internal static LoopMargins Of(
        Responses filter,
        Responses model,
        Responses path,
        double sampleRate,
        CancellationToken cancellation
    )
    {
        Responses feedback = filter.Columns(filter.Inputs - path.Outputs, path.Outputs);
        Responses error = path.WithoutFirstTap().Less(model.WithoutFirstTap());
        var fft = new OrderedFft(Oversampling * (filter.Taps + error.Taps));
        var (w, g, delta) = (new Transfer(fft, feedback), new Transfer(fft, path), new Transfer(fft, error));
        Matrix<Complex> identity = Dense.Identity(path.Outputs);
        double largest = 0;
        (double Hertz, double MostDb, double LeastDb) At(int bin)
        {
            cancellation.ThrowIfCancellationRequested();
            Matrix<Complex> t = g[bin] * w[bin] * (identity - (delta[bin] * w[bin])).Inverse();
            largest = t.FrobeniusNorm() > largest ? Math.Max(largest, Dense.SpectralRadius(t)) : largest;
            Complex[] values = [.. (identity + t).Svd(computeVectors: false).S];
            return (
                sampleRate * (bin + 0.5) / (2 * fft.Bins),
                20 * Math.Log10(values.Max(value => value.Magnitude)),
                20 * Math.Log10(values.Min(value => value.Magnitude))
            );
        }

        (double Hertz, double MostDb, double LeastDb)[] points = [.. Enumerable.Range(0, fft.Bins).Select(At)];
        var peak = points.MaxBy(point => point.MostDb);
        bool isStable = new ClosedLoop(feedback, error).Played(cancellation) is not null;
        double radius = isStable ? 1 / largest : 0;
        return new()
        {
            IsStable = isStable,
            GainMarginDb = 20 * Math.Log10(1 + radius),
            PhaseMarginDegrees = double.RadiansToDegrees(2 * Math.Asin(Math.Min(1, radius / 2))),
            PeakSensitivityDb = peak.MostDb,
            PeakSensitivityHz = peak.Hertz,
            Sensitivity =
            [
                .. points
                    .Chunk(Math.Max(1, points.Length / CurvePoints))
                    .Select(band =>
                        (band.Average(one => one.Hertz), band.Max(one => one.MostDb), band.Min(one => one.LeastDb))
                    ),
            ],
        };
    }
}

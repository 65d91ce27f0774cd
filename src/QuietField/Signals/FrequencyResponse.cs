using System.Numerics;
using QuietField.Numerics;

namespace QuietField.Signals;

/// <summary>A response between its measured points.</summary>
/// <param name="Value">The response.</param>
/// <param name="Doubt">An estimate of its squared error; 0 at a measured point.</param>
/// <param name="Level">The mean square of the points around it, against which that error counts.</param>
internal readonly record struct Interpolated(Complex Value, double Doubt, double Level);

/// <summary>One path's response at some rising frequencies in hertz. A delay τ is exp(−j2πfτ).</summary>
internal sealed class FrequencyResponse
{
    /// <summary>The points that one polynomial passes through. More would amplify a measurement's noise.</summary>
    private const int Stencil = 8;

    /// <summary>
    /// The true error over the change that the outer two points make. It is 8 for a response that the grid only just
    /// resolves, and less for a smoother one.
    /// </summary>
    private const double ErrorPerChange = 8;

    /// <summary>Steps within this factor of each other share one estimate of the delay.</summary>
    private const double SimilarSteps = 2;

    /// <summary>
    /// Below this agreement between its steps, a band's phase is noise, and no guide to the next band's.
    /// </summary>
    private const double LeastAgreement = 0.5;

    /// <summary>The part of a period 1/Δf that is taken to lie before time 0.</summary>
    internal const double EarlyShare = 0.25;

    private readonly Complex[] _values;

    /// <summary>The delay in seconds between each point and the next.</summary>
    private readonly double[] _delays;

    public FrequencyResponse(double[] frequencies, Complex[] values)
    {
        Frequencies = frequencies;
        _values = values;
        _delays = new double[frequencies.Length];
        EstimateDelays();
    }

    public double[] Frequencies { get; }

    public ReadOnlySpan<Complex> Values => _values;

    public double Lowest => Frequencies[0];

    public double Highest => Frequencies[^1];

    /// <summary>The first point at or above a frequency, or else the last.</summary>
    public int Above(double frequency)
    {
        int found = Array.BinarySearch(Frequencies, frequency);
        return Math.Min(found < 0 ? ~found : found, Frequencies.Length - 1);
    }

    /// <summary>The delay in seconds that the phase's slope shows around a frequency.</summary>
    public double DelayAt(double frequency) => _delays[Math.Max(0, Above(frequency) - 1)];

    /// <summary>
    /// The response within the measured range. A delay turns the phase too fast for any polynomial, so it is taken out
    /// of the nearest points first.
    /// </summary>
    public Interpolated At(double frequency)
    {
        frequency = Math.Clamp(frequency, Lowest, Highest);
        int count = Math.Min(Stencil, Frequencies.Length);
        Span<double> offsets = stackalloc double[count];
        Span<Complex> values = stackalloc Complex[count];
        double delay = DelayAt(frequency);
        double level = 0;
        int above = Above(frequency);
        int below = above - 1;
        for (int i = 0; i < count; i++)
        {
            // The sides take turns, starting with the nearer, since a lopsided polynomial swings.
            bool takesBelow =
                above == Frequencies.Length
                || (below >= 0 && (i == 0 ? IsNearerBelow(frequency, above) : offsets[i - 1] >= 0));
            int point = takesBelow ? below-- : above++;
            offsets[i] = Frequencies[point] - frequency;
            values[i] = _values[point] * Phase.OfDelay(-offsets[i] * delay);
            level += values[i].Power() / count;
        }

        int fewer = Math.Max(1, count - 2);
        Complex value = Lagrange(offsets, values);
        Complex error = ErrorPerChange * (value - Lagrange(offsets[..fewer], values[..fewer]));
        return new(value, error.Power(), level);
    }

    /// <summary>The polynomial through some points, at 0.</summary>
    private static Complex Lagrange(ReadOnlySpan<double> offsets, ReadOnlySpan<Complex> values)
    {
        Complex sum = 0;
        for (int i = 0; i < offsets.Length; i++)
        {
            double weight = 1;
            for (int j = 0; j < offsets.Length; j++)
            {
                weight *= j == i ? 1 : offsets[j] / (offsets[j] - offsets[i]);
            }

            sum += weight * values[i];
        }

        return sum;
    }

    private bool IsNearerBelow(double frequency, int above) =>
        frequency - Frequencies[above - 1] < Frequencies[above] - frequency;

    private double Step(int point) => Frequencies[point + 1] - Frequencies[point];

    /// <summary>
    /// A step Δf shows a delay only to within a multiple of 1/Δf. On a logarithmic grid the fine steps below settle
    /// which multiple the coarse ones above have.
    /// </summary>
    private void EstimateDelays()
    {
        double guide = 0;
        int first = 0;
        while (first < Frequencies.Length - 1)
        {
            int end = first + 1;
            while (end < Frequencies.Length - 1 && Math.Abs(Math.Log(Step(end) / Step(first), SimilarSteps)) < 1)
            {
                end++;
            }

            var (delay, agreement) = Refine(first..end, guide, guide == 0 ? EarlyShare : 0.5);
            if (guide != 0 && Refine(first..end, 0, EarlyShare) is var shortest && shortest.Agreement > agreement)
            {
                (delay, agreement) = shortest;
            }

            _delays.AsSpan(first..end).Fill(delay);
            guide = agreement >= LeastAgreement ? delay : 0;
            first = end;
        }
    }

    /// <summary>The delay that some steps show, from a guess and at most a share of a period before it.</summary>
    private (double Delay, double Agreement) Refine(Range steps, double guess, double earlyShare)
    {
        int[] points = [.. Enumerable.Range(steps.Start.Value, steps.End.Value - steps.Start.Value)];
        Complex Turn(int point) => _values[point + 1] * Complex.Conjugate(_values[point]);
        Complex Left(double delay) =>
            points.Aggregate(Complex.Zero, (sum, point) => sum + (Turn(point) * Phase.OfDelay(-Step(point) * delay)));
        double weight = points.Sum(point => Turn(point).Magnitude);
        if (!(weight > 0))
        {
            return (guess, 0);
        }

        double step = points.Sum(point => Turn(point).Magnitude * Step(point)) / weight;
        double periods = -Left(guess).Phase / Math.Tau;
        double refined = guess + ((periods < -earlyShare ? periods + 1 : periods) / step);
        return (refined, Left(refined).Magnitude / weight);
    }
}

/// <summary>The phase of a delay.</summary>
internal static class Phase
{
    /// <summary>exp(−j2π·cycles), where the cycles are frequency times delay.</summary>
    public static Complex OfDelay(double cycles) => new(double.CosPi(2 * cycles), -double.SinPi(2 * cycles));
}

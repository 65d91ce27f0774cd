using System.Numerics.Tensors;

namespace QuietField.Live;

/// <summary>
/// Picks the samples of a fit that talk and bangs have left alone. A least-squares fit of k unknowns to n samples has
/// an error in proportion to their mean residual power over n − k, so the quietest stretches are kept for as long as
/// another lowers that. In steady noise that is all of them.
/// </summary>
internal static class QuietStretches
{
    /// <summary>Shorter than the gaps between syllables, and long enough to have a steady power.</summary>
    private const double StretchSeconds = 0.05;

    /// <summary>
    /// The unknowns are counted this many times, as a fit with few samples to spare converges slowly.
    /// </summary>
    private const int TrustWeight = 2;

    /// <summary>Those of the usable samples that are worth fitting, by the residual of an earlier fit.</summary>
    public static bool[] Of(double[] residual, bool[] usable, int unknowns, double sampleRate)
    {
        int length = (int)(StretchSeconds * sampleRate);
        (int Start, int Count, double Energy) Stretch(int start)
        {
            int size = Math.Min(length, usable.Length - start);
            double energy = TensorPrimitives.SumOfSquares<double>(residual.AsSpan(start, size));
            return (start, usable.AsSpan(start, size).Count(true), energy);
        }

        var stretches = Enumerable
            .Range(0, (usable.Length + length - 1) / length)
            .Select(index => Stretch(index * length))
            .Where(stretch => stretch.Count > 0)
            .OrderBy(stretch => stretch.Energy / stretch.Count)
            .ToArray();
        int best = stretches.Length;
        double leastError = double.PositiveInfinity;
        double samples = 0;
        double sum = 0;
        foreach (var (index, stretch) in stretches.Index())
        {
            samples += stretch.Count;
            sum += stretch.Energy;
            double spare = samples - (TrustWeight * unknowns);
            if (spare > 0 && sum / (samples * spare) <= leastError)
            {
                leastError = sum / (samples * spare);
                best = index + 1;
            }
        }

        bool[] kept = [.. usable];
        foreach (var (start, _, _) in stretches[best..])
        {
            Array.Clear(kept, start, Math.Min(length, kept.Length - start));
        }

        return kept;
    }
}

using System.Numerics.Tensors;
using QuietField.Signals;

namespace QuietField.Live;

/// <summary>The paths from the loudspeakers, with every delay of the loop.</summary>
/// <param name="Secondary">To the microphones.</param>
/// <param name="Feedback">To the references; null where none could be told from the noise.</param>
internal sealed record RigPaths(Responses Secondary, Responses? Feedback)
{
    /// <summary>
    /// A delay is found to this fraction of a sample, which is under a degree at a quarter of the rate.
    /// </summary>
    private const int Fractions = 64;

    /// <summary>
    /// Paths still fit if they differ from a quick measurement by less than this share of its energy. That leaves room
    /// for its noise, and tracking takes up the rest.
    /// </summary>
    private const double LargestMisfit = 0.25;

    /// <summary>The tap at which the first loudspeaker is heard at a microphone.</summary>
    public int Arrival =>
        (int)(
            Enumerable
                .Range(0, Secondary.Count)
                .Min(entry => Secondary.Arrival(entry / Secondary.Inputs, entry % Secondary.Inputs))
            ?? 0
        );

    /// <summary>The same paths, later by some samples.</summary>
    public RigPaths Delayed(double delay) =>
        new(Delayed(Secondary, delay), Feedback is null ? null : Delayed(Feedback, delay));

    /// <summary>By how many samples some other paths are later than these.</summary>
    public double DelayTo(RigPaths other)
    {
        int taps = Secondary.Taps;
        double[] correlation = new double[(2 * taps) - 1];
        for (int entry = 0; entry < Secondary.Count; entry++)
        {
            for (int lag = 1 - taps; lag < taps; lag++)
            {
                int overlap = taps - Math.Abs(lag);
                correlation[lag + taps - 1] += TensorPrimitives.Dot<double>(
                    Secondary[entry].Slice(Math.Max(0, -lag), overlap),
                    other.Secondary[entry].Slice(Math.Max(0, lag), overlap)
                );
            }
        }

        (double Height, double Lag) Peak(int step)
        {
            double fraction = (double)step / Fractions;
            double[] later = Resampler.Delayed(correlation, fraction);
            int at = TensorPrimitives.IndexOfMax<double>(later);
            return (later[at], at - fraction - (taps - 1));
        }

        return Enumerable.Range(0, Fractions).Select(Peak).Max().Lag;
    }

    /// <summary>Whether these are still the paths that a quick measurement has found.</summary>
    public bool Fits(RigPaths quick)
    {
        double[] found = quick.Secondary.Values;
        double misfit = Math.Pow(TensorPrimitives.Distance<double>(Secondary.Values, found), 2);
        return misfit < LargestMisfit * TensorPrimitives.SumOfSquares<double>(found) && HasFeedbackOf(quick);
    }

    private static Responses Delayed(Responses paths, double delay) =>
        Resampler.Paths(paths, 1, delay).Resized(paths.Taps);

    /// <summary>A quick measurement finds only the strongest feedback. At least half of that must be here.</summary>
    private bool HasFeedbackOf(RigPaths quick) =>
        quick.Feedback is not { Values: var found }
        || (
            Feedback is not null
            && 2 * TensorPrimitives.Dot<double>(Feedback.Values, found) > TensorPrimitives.SumOfSquares<double>(found)
        );
}

using System.Numerics.Tensors;

namespace QuietField.Live;

/// <summary>
/// Picks the samples of a fit that talk and bangs have left alone. A least-squares fit of k unknowns to n samples has
/// an error in proportion to their mean residual power over n − k, so the quietest stretches are kept for as long as
/// another lowers that. In steady noise that is all of them.
/// </summary>
internal sealed class QuietStretches
{
    /// <summary>Shorter than the gaps between syllables, and long enough to have a steady power.</summary>
    private const double StretchSeconds = 0.05;

    /// <summary>
    /// The unknowns are counted this many times, as a fit with few samples to spare converges slowly.
    /// </summary>
    private const int Caution = 2;

    private readonly bool[] _usable;
    private readonly int _unknowns;

    /// <summary>From the quietest on.</summary>
    private readonly Stretch[] _stretches;

    /// <summary>Takes what an earlier fit of some unknowns explained of the usable samples, and what it left.</summary>
    public QuietStretches(double[] explained, double[] residual, bool[] usable, int unknowns, double sampleRate)
    {
        _usable = usable;
        _unknowns = unknowns;
        int length = (int)(StretchSeconds * sampleRate);
        double usual = TensorPrimitives.SumOfSquares<double>(explained) / explained.Length;
        Stretch At(int start)
        {
            Range range = start..Math.Min(start + length, usable.Length);
            int count = usable.AsSpan(range).Count(true);

            // Where the inputs pause, the residual is low too, but those samples teach little.
            double worth = Math.Min(count, 2 * TensorPrimitives.SumOfSquares<double>(explained.AsSpan(range)) / usual);
            double power = TensorPrimitives.SumOfSquares<double>(residual.AsSpan(range)) / count;
            return new(range, usual > 0 ? worth : count, power);
        }

        _stretches =
        [
            .. Enumerable
                .Range(0, (usable.Length + length - 1) / length)
                .Select(index => At(index * length))
                .Where(stretch => stretch.Worth > 0)
                .OrderBy(stretch => stretch.Power),
        ];
    }

    /// <summary>Those of the usable samples that are worth fitting.</summary>
    public bool[] Best()
    {
        int best = _stretches.Length;
        double leastError = double.PositiveInfinity;
        double samples = 0;
        double energy = 0;
        foreach (var (index, stretch) in _stretches.Index())
        {
            samples += stretch.Worth;
            energy += stretch.Worth * stretch.Power;
            if (Error(samples, energy) <= leastError)
            {
                leastError = Error(samples, energy);
                best = index + 1;
            }
        }

        bool[] kept = [.. _usable];
        Array.ForEach(_stretches[best..], stretch => kept.AsSpan(stretch.Samples).Clear());
        return kept;
    }

    /// <summary>In proportion to the error of a fit to some samples.</summary>
    public double Error(bool[] kept)
    {
        Stretch[] used = [.. _stretches.Where(stretch => kept.AsSpan(stretch.Samples).Contains(true))];
        return Error(used.Sum(stretch => stretch.Worth), used.Sum(stretch => stretch.Worth * stretch.Power));
    }

    private double Error(double samples, double energy) =>
        samples > Caution * _unknowns
            ? energy / (samples * (samples - (Caution * _unknowns)))
            : double.PositiveInfinity;

    /// <summary>Some samples, how many of them count, and their residual's mean square.</summary>
    private readonly record struct Stretch(Range Samples, double Worth, double Power);
}

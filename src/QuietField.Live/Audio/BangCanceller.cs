using System.Numerics.Tensors;

namespace QuietField.Live;

/// <summary>
/// Foretells a bang at the references from microphones that have heard it already. It is a noise canceller (Widrow and
/// others, Proc. IEEE 63, 1975) for the direct sound alone: one delay and gain for each reference, by least squares
/// over the bang so far. So few unknowns are known within milliseconds, where a whole path would outlast the bang.
/// </summary>
internal sealed class BangCanceller
{
    /// <summary>The fit is made this often, which is soon beside the time that it needs.</summary>
    private const double FitSeconds = 0.0005;

    /// <summary>
    /// A delay counts once it explains as much energy as the noise has in this time. Chance explains about a cycle's.
    /// </summary>
    private const double SignificantSeconds = 0.01;

    /// <summary>Neighbouring taps are nearly alike, so their energies are raised by this factor.</summary>
    private const double Loading = 1.001;

    private readonly double _sampleRate;

    // Sums for each delay: the microphone's energy, its product with the next tap, and that with each reference.
    private readonly double[] _energies;
    private readonly double[] _neighbours;
    private readonly double[][] _correlations;
    private readonly double[] _scores;
    private readonly Arrival[] _arrivals;
    private int _untilFit;

    /// <summary>Sets it up for a number of delays, in samples.</summary>
    public BangCanceller(int references, int delays, double sampleRate)
    {
        _sampleRate = sampleRate;
        _energies = new double[delays];
        _neighbours = new double[delays - 1];
        _correlations = [.. Enumerable.Range(0, references).Select(_ => new double[delays])];
        _scores = new double[delays];
        _arrivals = new Arrival[references];
    }

    /// <summary>Whether some delay explains twice what it must, so that it is worth acting on by itself.</summary>
    public bool IsSure { get; private set; }

    /// <summary>Starts on a new bang, which may come from anywhere.</summary>
    public void Clear()
    {
        Array.Clear(_energies);
        Array.Clear(_neighbours);
        foreach (double[] correlation in _correlations)
        {
            Array.Clear(correlation);
        }

        Array.Clear(_arrivals);
        _untilFit = 0;
        IsSure = false;
    }

    /// <summary>Learns from one sample of the references, and gives the bang in it.</summary>
    /// <param name="heard">The microphones at each delay.</param>
    /// <param name="references">One sample of each.</param>
    /// <param name="usualPowers">The noise's power at each.</param>
    /// <param name="bang">Receives the bang at each.</param>
    public void Foretell(
        ReadOnlySpan<double> heard,
        ReadOnlySpan<double> references,
        ReadOnlySpan<double> usualPowers,
        Span<double> bang
    )
    {
        TensorPrimitives.MultiplyAdd(heard, heard, _energies, _energies);
        TensorPrimitives.MultiplyAdd(heard[..^1], heard[1..], _neighbours, _neighbours);
        bool fits = --_untilFit <= 0;
        _untilFit = fits ? (int)(FitSeconds * _sampleRate) : _untilFit;
        for (int r = 0; r < references.Length; r++)
        {
            TensorPrimitives.MultiplyAdd(heard, references[r], _correlations[r], _correlations[r]);
            if (fits)
            {
                _arrivals[r] = Fit(_correlations[r], usualPowers[r] * SignificantSeconds * _sampleRate);
            }

            var (tap, first, second) = _arrivals[r];
            bang[r] = (first * heard[tap]) + (second * heard[tap + 1]);
        }
    }

    /// <summary>The tap that explains most, and its better neighbour, as the delay lies between samples.</summary>
    private Arrival Fit(double[] correlation, double leastEnergy)
    {
        int best = 0;
        for (int tap = 0; tap < _scores.Length; tap++)
        {
            _scores[tap] = _energies[tap] > 0 ? correlation[tap] * correlation[tap] / _energies[tap] : 0;
            best = _scores[tap] > _scores[best] ? tap : best;
        }

        IsSure |= _scores[best] > 2 * leastEnergy;
        bool takesEarlier = best == _scores.Length - 1 || (best > 0 && _scores[best - 1] > _scores[best + 1]);
        int first = takesEarlier ? best - 1 : best;
        double a = Loading * _energies[first];
        double b = _neighbours[first];
        double d = Loading * _energies[first + 1];
        double determinant = (a * d) - (b * b);
        if (!(_scores[best] > leastEnergy && determinant > 0))
        {
            return default;
        }

        return new(
            first,
            ((d * correlation[first]) - (b * correlation[first + 1])) / determinant,
            ((a * correlation[first + 1]) - (b * correlation[first])) / determinant
        );
    }

    /// <summary>A tap and the next, with their gains.</summary>
    private readonly record struct Arrival(int Tap, double First, double Second);
}

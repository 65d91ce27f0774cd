using System.Numerics;
using MathNet.Numerics.LinearAlgebra;
using QuietField.Numerics;

namespace QuietField.Signals;

/// <summary>
/// A filter W whose drives reach its own references through a path F. Then x = x₀ + F·W·x, so the loudspeakers play
/// W·(I − F·W)⁻¹·x₀, provided that the loop is stable.
/// </summary>
/// <param name="filter">W, as [loudspeaker, reference, tap].</param>
/// <param name="feedback">F, as [reference, loudspeaker, tap]. Its tap 0 is 0.</param>
internal sealed class ClosedLoop(Responses filter, Responses feedback)
{
    /// <summary>On a grid of this many times the loop's length, no peak of its gain is missed by over 2%.</summary>
    private const int Oversampling = 8;

    /// <summary>A response has died away when what follows holds this share of its energy: 70 dB less.</summary>
    private const double SpentShare = 1e-7;

    /// <summary>
    /// A loop whose stability a grid of this many samples cannot settle is as good as howling. Large rigs get a coarser
    /// one, so that their spectra stay within these bytes.
    /// </summary>
    private const double LongestGrid = 1 << 18;
    private const double MostBytes = 400e6;

    private double Length => filter.Taps + feedback.Taps;

    /// <summary>The largest gain round the loop: that of the largest eigenvalue of F·W, at any frequency.</summary>
    public double Gain()
    {
        var grid = new Grid(filter, feedback, Math.Max(Length, Math.Min(Oversampling * Length, Affordable)));
        Matrix<Complex> Loop(int bin) =>
            filter.Inputs <= filter.Outputs
                ? grid.Feedback(bin) * grid.Filter(bin)
                : grid.Filter(bin) * grid.Feedback(bin);

        // No eigenvalue exceeds the Frobenius norm, so few bins need theirs.
        var bounds = Enumerable.Range(0, grid.Fft.Bins).Select(bin => (Bin: bin, Norm: Loop(bin).FrobeniusNorm()));
        double largest = 0;
        foreach (var (bin, norm) in bounds.OrderByDescending(bound => bound.Norm))
        {
            if (!(norm > largest))
            {
                break;
            }

            if (double.IsInfinity(norm))
            {
                return norm;
            }

            largest = Math.Max(largest, Dense.SpectralRadius(Loop(bin)));
        }

        return largest;
    }

    /// <summary>The filter that the loop amounts to, until it has died away; null if the loop howls.</summary>
    public Responses? Played(CancellationToken cancellation)
    {
        double longest = Math.Max(Oversampling * Length, Affordable);
        for (double size = Oversampling * Length; size <= longest; size *= 2)
        {
            cancellation.ThrowIfCancellationRequested();
            var grid = new Grid(filter, feedback, size);
            Matrix<Complex> ReturnDifference(int bin) =>
                Dense.Identity(filter.Inputs) - (grid.Feedback(bin) * grid.Filter(bin));
            var (turns, doubt) = Encirclements(
                Enumerable.Range(0, grid.Fft.Bins).Select(bin => ReturnDifference(bin).Determinant())
            );
            if (Math.Abs(turns) > doubt)
            {
                return null;
            }

            if (turns == 0 && doubt == 0)
            {
                // On the finest grid, what still rings at the end folds back, which keeps the spectrum at its bins.
                Responses played = grid.Responses(bin => grid.Filter(bin) * ReturnDifference(bin).Inverse());
                int length = SoundingLength(played);
                if (length <= played.Taps / 2 || 2 * size > longest)
                {
                    return played.Resized(length);
                }
            }
        }

        return null;
    }

    /// <summary>The largest grid whose spectra of F, W and the result fit the memory that they may take.</summary>
    private double Affordable => Math.Min(LongestGrid, MostBytes / (3.0 * sizeof(double) * filter.Count));

    /// <summary>
    /// Nyquist's criterion: how often det(I − F·W) circles 0 over all frequencies, given its values up to half the
    /// rate. The loop is stable if it never does. Each step of over a right angle may hide a turn, and its
    /// mirror image.
    /// </summary>
    private static (int Turns, int Doubt) Encirclements(IEnumerable<Complex> determinants)
    {
        double angle = 0;
        int doubt = 0;
        Complex? last = null;
        foreach (Complex determinant in determinants)
        {
            double step = (determinant / (last ?? determinant)).Phase;
            angle += step;
            doubt += Math.Abs(step) > Math.PI / 2 ? 2 : 0;
            last = determinant;
        }

        return ((int)Math.Round(angle / Math.PI), doubt);
    }

    /// <summary>The taps up to where some responses have died away.</summary>
    private static int SoundingLength(Responses responses)
    {
        double spare = SpentShare * responses.Values.Sum(tap => tap * tap);
        int end = responses.Taps;
        double LastEnergy() =>
            Enumerable.Range(0, responses.Count).Sum(entry => Math.Pow(responses[entry][end - 1], 2));
        while (end > 1 && LastEnergy() <= spare)
        {
            spare -= LastEnergy();
            end--;
        }

        return end;
    }

    /// <summary>W and F at rising frequencies.</summary>
    private sealed class Grid
    {
        private readonly int _loudspeakers;
        private readonly int _references;
        private readonly Transfer _filter;
        private readonly Transfer _feedback;

        public Grid(Responses filter, Responses feedback, double size)
        {
            Fft = new(size);
            _loudspeakers = filter.Outputs;
            _references = filter.Inputs;
            _filter = new(Fft, filter);
            _feedback = new(Fft, feedback);
        }

        public OrderedFft Fft { get; }

        public Matrix<Complex> Filter(int bin) => _filter[bin];

        public Matrix<Complex> Feedback(int bin) => _feedback[bin];

        /// <summary>The impulse responses of a matrix of the filter's shape.</summary>
        public Responses Responses(Func<int, Matrix<Complex>> at)
        {
            Matrix<Complex>[] values = [.. Enumerable.Range(0, Fft.Bins).Select(at)];
            return Signals.Responses.Of(_loudspeakers, _references, (l, r) =>
                Fft.Inverse(Array.ConvertAll(values, matrix => matrix.At(l, r)))
            );
        }
    }
}

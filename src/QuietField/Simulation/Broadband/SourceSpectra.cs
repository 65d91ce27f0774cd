using System.Numerics.Tensors;
using QuietField.Numerics;

namespace QuietField.Simulation;

/// <summary>
/// The cross-spectra of a scene's sources at unit amplitude, over the whole run or over its scored window. Those of
/// noises and tones are exact, and those of recordings and run-ups come from the samples that are played.
/// </summary>
internal sealed class SourceSpectra
{
    /// <summary>A window that holds a loop this many times has the loop's own spectrum, near enough.</summary>
    private const int LoopsInALongWindow = 4;

    /// <summary>
    /// Each end of a window fades over this share of it. A cut edge would spread a tone far wider than the run does.
    /// </summary>
    private const double FadeShare = 0.1;

    private readonly Arena _arena = new();
    private readonly RealFft _fft;
    private readonly double[]? _taper;

    /// <summary>
    /// Works out the spectra. Correlations are exact out to half the grid, which is all that a filter sees.
    /// </summary>
    /// <param name="signals">The sources.</param>
    /// <param name="fft">The grid.</param>
    /// <param name="from">The first sample that counts.</param>
    /// <param name="to">The end of the run.</param>
    /// <param name="hasSeam">
    /// Whether some channels were caused by others, so that a loop's end does not fit its start.
    /// </param>
    /// <param name="smooths">
    /// Whether to taper the correlations. Cut off, they make the spectra ring, far below zero where these are weak.
    /// That cancels in any sum over all frequencies, but not in a band's.
    /// </param>
    public SourceSpectra(SourceSignal[] signals, RealFft fft, long from, long to, bool hasSeam, bool smooths = false)
    {
        _fft = fft;
        _taper = smooths
            ? [.. Enumerable.Range(0, fft.Size).Select(n => Hann.Overlap((double)Math.Min(n, fft.Size - n) / fft.Bins))]
            : null;
        Values = new(_arena, fft.Bins, signals.Length, signals.Length);
        for (int entry = 0; entry < Values.Entries; entry++)
        {
            if (signals[entry / signals.Length].Correlation(signals[entry % signals.Length], fft.Bins) is { } lags)
            {
                Store(lags, entry);
            }
        }

        // Recordings of one length may have been made together, and run-ups may share a shaft. All else is independent.
        var groups = Enumerable
            .Range(0, signals.Length)
            .Where(i => IsPlayed(signals[i].Source))
            .GroupBy(i => signals[i].Source.Recording.Length);
        foreach (var group in groups)
        {
            int loop = group.Key;
            bool isWholeLoop = loop > 0 && (from == 0 || to - from >= LoopsInALongWindow * (long)loop);
            Correlate(
                signals,
                [.. group],
                isWholeLoop ? new(0, loop, Fades: hasSeam) : new(from, to - from, Fades: true)
            );
        }
    }

    /// <summary>As [source, source].</summary>
    public Spectra Values { get; }

    /// <summary>Whether a source's spectrum depends on which part of the run is taken.</summary>
    public static bool IsPlayed(Source source) => source.Signal is Signal.Recording or Signal.RunUp;

    /// <summary>Transforms a correlation that runs from lag −Bins.</summary>
    private void Store(ReadOnlySpan<double> lags, int entry)
    {
        lags.Slice(_fft.Bins, _fft.Bins).CopyTo(_fft.Time);
        TensorPrimitives.Negate(lags[.._fft.Bins], _fft.Time[_fft.Bins..]);
        _fft.Time[_fft.Bins] = 0;
        if (_taper is not null)
        {
            TensorPrimitives.Multiply(_fft.Time, _taper, _fft.Time);
        }

        _fft.Forward(Values, entry);
    }

    /// <summary>Correlates each block with its surroundings, so that memory does not grow with the window.</summary>
    private void Correlate(SourceSignal[] signals, int[] members, Window window)
    {
        var arena = new Arena();
        int block = _fft.Size;
        var wide = RealFft.AtLeast(2 * block);
        var surroundings = new Spectra(arena, wide.Bins, members.Length, 1);
        var blocks = new Spectra(arena, wide.Bins, members.Length, 1);
        var sums = new Spectra(arena, wide.Bins, members.Length, members.Length);
        double[] samples = new double[wide.Size];
        double[] gains = new double[wide.Size];
        double weight = 0;
        for (long done = 0; done < window.Length; done += block)
        {
            int count = (int)Math.Min(block, window.Length - done);
            long first = done - _fft.Bins;
            for (int n = 0; n < gains.Length; n++)
            {
                gains[n] = window.Gain(first + n);
            }

            weight += TensorPrimitives.SumOfSquares<double>(gains.AsSpan(_fft.Bins, count));
            foreach (var (row, source) in members.Index())
            {
                signals[source].Fill(samples, window.Start + first);
                TensorPrimitives.Multiply<double>(samples, gains, samples);
                wide.Forward(samples, surroundings, row);
                wide.Forward(samples.AsSpan(_fft.Bins, count), blocks, row);
            }

            sums.AddProduct(surroundings, blocks, Adjoint.Second);
        }

        sums.Set(sums, 1 / weight);
        for (int pair = 0; pair < sums.Entries; pair++)
        {
            Store(
                wide.Inverse(sums, pair),
                (members[pair / members.Length] * signals.Length) + members[pair % members.Length]
            );
        }

        GC.KeepAlive(arena);
        GC.KeepAlive(wide);
    }

    /// <summary>
    /// Some samples of the run. One that does not fade is a whole loop, which goes on beyond both ends.
    /// </summary>
    private readonly record struct Window(long Start, long Length, bool Fades)
    {
        public double Gain(long offset)
        {
            double inside = Math.Min(offset + 0.5, Length - offset - 0.5) / (FadeShare * Length);
            return !Fades || inside >= 1 ? 1 : Math.Pow(double.SinPi(Math.Max(0, inside) / 2), 2);
        }
    }
}

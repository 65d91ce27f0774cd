using System.Numerics;
using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using QuietField.Broadband.Common;
using QuietField.Numerics;
using QuietField.Signals;

namespace QuietField.Broadband.Playback;

/// <summary>
/// What the drives radiate as they are played: 2·y(t)ᵀ(a∗y)(t) for each sample, with a the kernel of A and the future
/// taken as silent. <see cref="Read"/> gives that exactly, by FFT. In between, <see cref="Price"/> bounds what each
/// new sample adds.
/// </summary>
internal sealed class DriveMeter
{
    private readonly Arena _arena = new();
    private readonly RealFft _fft;
    private readonly RadiationSpectra _radiation;
    private readonly RadiationBound _bound;
    private readonly Spectra _spectra;
    private readonly Spectra _radiated;
    private readonly int _loudspeakers;
    private readonly int _stride;

    // Row by row for each loudspeaker, from Reach samples before the first unread one.
    private readonly double[] _drives;
    private readonly double[] _field;

    /// <summary>Each loudspeaker's unread samples, weighted by the bound's pole to the power of their age.</summary>
    private readonly double[] _lowPassed;
    private readonly double[] _readings;

    /// <summary>Sets up a meter.</summary>
    /// <param name="radiation">A at any frequency; null for the identity.</param>
    /// <param name="sampleRate">In hertz.</param>
    /// <param name="loudspeakers">L.</param>
    /// <param name="reach">The length of A's kernel to each side.</param>
    /// <param name="longestWait">The most samples that are taken between two readings.</param>
    public DriveMeter(
        Func<double, Complex[,]>? radiation,
        double sampleRate,
        int loudspeakers,
        int reach,
        int longestWait
    )
    {
        _loudspeakers = loudspeakers;
        _fft = RealFft.AtLeast(longestWait + (2 * reach));
        Reach = reach == 0 ? 0 : (_fft.Size - longestWait) / 2;
        _radiation = new RadiationSpectra(_fft, radiation, sampleRate, loudspeakers).Rounded();
        _bound = RadiationBound.Of(_radiation, _fft);
        _spectra = new(_arena, _fft.Bins, loudspeakers, 1);
        _radiated = new(_arena, _fft.Bins, loudspeakers, 1);
        _stride = longestWait + (2 * Reach) + Arena.LineDoubles;
        _drives = new double[loudspeakers * _stride];
        _field = new double[loudspeakers * _stride];
        _lowPassed = new double[loudspeakers];
        _readings = new double[Reach + longestWait];
    }

    /// <summary>How many of the latest readings later drives can still change.</summary>
    public int Reach { get; }

    /// <summary>The samples that have been taken since the last reading.</summary>
    public int Unread { get; private set; }

    /// <summary>
    /// Played with a gain g, a sample adds at most Square·g² + Linear·g to the radiated energy. Energy is its ‖y‖².
    /// </summary>
    [MethodImpl(Compile.Inline)]
    public (double Energy, double Square, double Linear) Price(in SampleBlock drives, int sample)
    {
        double energy = 0;
        double withUnread = 0;
        double withRead = 0;
        var (block, lowPassed, field, stride) = (drives, _lowPassed, _field, _stride);
        for (int l = 0, place = Reach + Unread; l < lowPassed.Length; l++, place += stride)
        {
            double drive = block.At(l, sample);
            energy = double.MultiplyAddEstimate(drive, drive, energy);
            withUnread = double.MultiplyAddEstimate(drive, lowPassed[l], withUnread);
            withRead = double.MultiplyAddEstimate(drive, field[place], withRead);
        }

        // A cross term counts twice, and watts are twice the quadratic form.
        return (energy, 2 * (_bound.Flat + _bound.Low) * energy, 4 * ((_bound.Low * withUnread) + withRead));
    }

    /// <summary>Scales a sample, and takes it as played.</summary>
    [MethodImpl(Compile.Inline)]
    public void Take(in SampleBlock drives, int sample, double gain)
    {
        // Locals stay in registers, where fields would be read again after each store.
        var (block, lowPassed, played, stride, pole) = (drives, _lowPassed, _drives, _stride, _bound.Pole);
        for (int l = 0, place = Reach + Unread; l < lowPassed.Length; l++, place += stride)
        {
            double drive = block.At(l, sample) *= gain;
            played[place] = drive;
            lowPassed[l] = pole * (lowPassed[l] + drive);
        }

        Unread++;
    }

    /// <summary>
    /// The new readings of the <see cref="Reach"/> samples before the unread ones, and then of those.
    /// </summary>
    public ReadOnlySpan<double> Read()
    {
        for (int l = 0; l < _loudspeakers; l++)
        {
            _fft.Time.Clear();
            _drives.AsSpan((l * _stride) + Reach, Unread).CopyTo(_fft.Time[Reach..]);
            _fft.Forward(_spectra, l);
        }

        _radiation.Apply(0, _spectra, _radiated);
        Span<double> readings = _readings.AsSpan(0, Reach + Unread);
        readings.Clear();
        for (int l = 0; l < _loudspeakers; l++)
        {
            Span<double> drives = _drives.AsSpan(l * _stride, readings.Length);
            Span<double> field = _field.AsSpan(l * _stride, readings.Length + Reach);
            Span<double> added = _fft.Inverse(_radiated, l)[..field.Length];
            TensorPrimitives.Add(field, added, added);
            TensorPrimitives.MultiplyAdd(drives, added[..drives.Length], readings, readings);
            drives[Unread..].CopyTo(drives);
            added[Unread..].CopyTo(field);
            field[^Unread..].Clear();
        }

        TensorPrimitives.Multiply(readings, 2, readings);
        Array.Clear(_lowPassed);
        Unread = 0;
        return readings;
    }

    public void Clear()
    {
        Array.Clear(_drives);
        Array.Clear(_field);
        Array.Clear(_lowPassed);
        Unread = 0;
    }

    /// <summary>Takes up a stream of drives, which had been read up to some samples before its end.</summary>
    public void Resume(History drives, int unread)
    {
        Clear();
        SampleBlock past = drives.Latest(Math.Min(drives.Capacity, (2 * Reach) + unread));
        for (int sample = 0; sample < past.Count; sample++)
        {
            if (sample == past.Count - unread || Reach + Unread == _readings.Length)
            {
                Read();
            }

            Take(past, sample, 1);
        }

        if (unread == 0)
        {
            Read();
        }
    }
}

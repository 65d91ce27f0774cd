using System.Numerics;
using System.Numerics.Tensors;
using QuietField.Broadband.Common;
using QuietField.Numerics;
using QuietField.Signals;

namespace QuietField.Simulation;

/// <summary>
/// Measures the power that loudspeaker signals radiate, sample by sample, as 2·y(t)ᵀ(a∗y)(t). It uses nothing of a
/// controller's own estimate. As the kernel a looks both ways, the readings come some samples late.
/// </summary>
internal sealed class RadiationMeter
{
    /// <summary>
    /// The kernel's band-limited edges ring on past its reach, and have died away after this many samples.
    /// </summary>
    private const int Ringing = 128;

    private readonly Arena _arena = new();
    private readonly RealFft _fft;
    private readonly History _drives;
    private readonly RadiationSpectra _radiation;
    private readonly Spectra _spectra;
    private readonly Spectra _radiated;
    private readonly double[] _powers;

    public RadiationMeter(
        Func<double, Complex[,]> radiation,
        int reach,
        int loudspeakers,
        double sampleRate,
        int longestBlock
    )
    {
        // A quarter of each transform is margin on either side.
        _fft = RealFft.AtLeast(4.0 * (reach + Ringing));
        _drives = new(loudspeakers, _fft.Size + longestBlock);
        _radiation = new(_fft, radiation, sampleRate, loudspeakers);
        _spectra = new(_arena, _fft.Bins, loudspeakers, 1);
        _radiated = new(_arena, _fft.Bins, loudspeakers, 1);
        _powers = new double[_fft.Size / 2];
    }

    /// <summary>The samples that have been read.</summary>
    public long Position { get; private set; }

    /// <summary>How far the readings can lag.</summary>
    public int Lag => _drives.Capacity;

    public void Append(SampleBlock drives) => _drives.Append(drives);

    /// <summary>The next readings; none if more drives are needed first.</summary>
    public ReadOnlySpan<double> Read()
    {
        int margin = _fft.Size / 4;
        long end = Position + _powers.Length;
        if (_drives.End < end + margin)
        {
            return [];
        }

        for (int l = 0; l < _drives.Channels; l++)
        {
            _fft.Forward(_drives.Before(end + margin, _fft.Size, l), _spectra, l);
        }

        _radiation.Apply(0, _spectra, _radiated);
        Array.Clear(_powers);
        for (int l = 0; l < _drives.Channels; l++)
        {
            TensorPrimitives.MultiplyAdd<double>(
                _fft.Inverse(_radiated, l)[margin..^margin],
                _drives.Before(end, _powers.Length, l),
                _powers,
                _powers
            );
        }

        TensorPrimitives.Multiply<double>(_powers, 2, _powers);
        Position = end;
        return _powers;
    }
}

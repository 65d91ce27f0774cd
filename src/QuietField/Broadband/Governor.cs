using System.Numerics;
using System.Numerics.Tensors;
using QuietField.Numerics;
using QuietField.Signals;

namespace QuietField.Broadband;

/// <summary>
/// Holds the limit from second to second. The filter meets it for the running spectra, which lag when the noise changes, so
/// the governor measures what the output does radiate, keeps account of any excess, and turns the output down until it is repaid.
/// </summary>
internal sealed class Governor
{
    /// <summary>Radiation up to this share of the limit runs up no debt, so ordinary fluctuations leave the output alone.</summary>
    private const double Allowance = 1.02;

    /// <summary>The debt, in seconds of radiation at the limit, at which a lasting excess settles.</summary>
    private const double SettledDebt = 0.055;

    /// <summary>The time in which debt beyond that is repaid.</summary>
    private const double RepaymentTime = 0.03;

    private readonly Arena _arena = new();
    private readonly RealFft _fft;
    private readonly History _references;
    private readonly double _sampleRate;
    private readonly int _taps;
    private readonly int _past;
    private readonly Spectra _radiation;
    private readonly Spectra _latest;
    private readonly Spectra _context;
    private readonly Spectra _radiated;
    private long _end;
    private double _limit;
    private double _applied;
    private double _energy;
    private double _debt;
    private double _quickRadiation;
    private double _quickPower;
    private double _recentPower;
    private double _slowPower;

    /// <summary>Sets up a governor that decides every <paramref name="period"/> samples, or less often if A has a long memory.</summary>
    public Governor(SpectralModel model, Func<double, Complex[,]>? radiation, double sampleRate, History references, int period, int longestPeriod)
    {
        (_references, _sampleRate, _taps) = (references, sampleRate, model.Taps);
        int reach = Reach(model);
        Period = Math.Clamp(RealFft.SizeFor(reach) / 2, period, longestPeriod);
        _fft = RealFft.AtLeast(Period + (2 * reach));
        _past = (_fft.Size - Period) / 2;
        Output = new(model.Loudspeakers, _past + (2 * Period));
        _radiation = SpectralModel.Sample(_arena, _fft, radiation, sampleRate, model.Loudspeakers);
        (_latest, _context) = (new(_arena, _fft.Bins, model.Loudspeakers, 1), new(_arena, _fft.Bins, model.Loudspeakers, 1));
        _radiated = new(_arena, Spectra.TileBins, model.Loudspeakers, 1);
        Work = new([
            new(model.Loudspeakers, 2 * _fft.Cost, Transform),
            new(_latest.Tiles, 8.0 * Spectra.TileBins * _radiation.Entries, Radiate),
            new(1, Period, _ => Decide()),
        ]);
    }

    public int Period { get; }

    /// <summary>The filter's output before any gain.</summary>
    public History Output { get; }

    public Schedule Work { get; }

    /// <summary>The gain for the next period.</summary>
    public double Gain { get; private set; } = 1;

    /// <summary>Starts on the period that ends at a sample, in which the output was played with some mean square gain.</summary>
    public void Begin(long end, double limit, double applied)
    {
        (_end, _limit, _applied, _energy) = (end, limit, applied, 0);
        Work.Begin();
    }

    public void Clear()
    {
        Work.Abandon();
        Output.Reset();
        (Gain, _debt, _quickRadiation, _quickPower, _recentPower, _slowPower) = (1, 0, 0, 0, 0, 0);
    }

    public void Sync(IState state)
    {
        state.Sync(Output);
        (Gain, _debt, _quickRadiation) = (state.Sync(Gain), state.Sync(_debt), state.Sync(_quickRadiation));
        (_quickPower, _recentPower, _slowPower) = (state.Sync(_quickPower), state.Sync(_recentPower), state.Sync(_slowPower));
    }

    /// <summary>The lag beyond which the kernel of A holds next to nothing: for free radiators, the time that sound takes to cross the array.</summary>
    private static int Reach(SpectralModel model)
    {
        double[] energy = new double[model.Fft.Size];
        for (int entry = 0; entry < model.Radiation.Entries; entry++)
        {
            Span<double> lags = model.Fft.Inverse(model.Radiation, entry);
            TensorPrimitives.MultiplyAdd<double>(lags, lags, energy, energy);
        }

        int reach = model.Fft.Bins - 1;
        for (double spare = 1e-6 * energy.Sum(); reach > 0 && (spare -= 2 * energy[reach]) >= 0;)
        {
            reach--;
        }

        return reach;
    }

    /// <summary>With b the latest period and p the past, the energy radiated so far grows by ⟨b, a∗(b + 2p)⟩, which needs no future samples.</summary>
    private void Transform(int channel)
    {
        ReadOnlySpan<double> samples = Output.Before(_end, _past + Period, channel);
        Span<double> time = _fft.Time;
        time.Clear();
        samples[_past..].CopyTo(time[_past..]);
        _fft.Forward(_latest, channel);
        TensorPrimitives.Multiply(samples[.._past], 2, time);
        samples[_past..].CopyTo(time[_past..]);
        time[samples.Length..].Clear();
        _fft.Forward(_context, channel);
    }

    private void Radiate(int tile)
    {
        _radiated.SetProduct(_radiation.Tile(tile), _context.Tile(tile));
        _energy += 2 * _latest.Tile(tile).Dot(_radiated) / _fft.Bins;
    }

    private void Decide()
    {
        double seconds = Period / _sampleRate, power = _references.Energy(_end, Period) / Period, radiation = _energy / Period;
        double Follow(double mean, double value, double time) => double.Lerp(mean, value, Math.Min(1, seconds / time));
        _quickRadiation = Follow(_quickRadiation, radiation, 0.03);
        _quickPower = Follow(_quickPower, power, 0.03);
        _recentPower = Follow(_recentPower, power, Math.Max(0.03, _taps / _sampleRate / 2));
        _slowPower = Follow(_slowPower, power, 0.5);

        // When the noise falls, the filter rings on with what it heard before. That is measured against the old level.
        double unit = _limit * Math.Max(Math.Min(_slowPower, 4 * _recentPower), power / 4);
        if (!(unit > 1e-250))
        {
            (_debt, Gain) = (0, 1);
            return;
        }

        _debt = Math.Clamp(_debt + (seconds * ((_applied * radiation) - (Allowance * _limit * power)) / unit), 0, 1);
        double room = Math.Max(0, Allowance + ((SettledDebt - _debt) / Math.Max(RepaymentTime, 3 * seconds))) * _limit * Math.Max(_quickPower, _recentPower);
        Gain = _quickRadiation > room ? Math.Sqrt(room / _quickRadiation) : 1;
    }
}

using System.Numerics;
using System.Numerics.Tensors;
using QuietField.Numerics;
using QuietField.Signals;

namespace QuietField.Broadband;

/// <summary>
/// Holds the limit over every second. The filter meets it for the running spectra, which lag when the noise changes, so the
/// governor measures what the output does radiate. For each second that has begun and not ended, it predicts the total, and
/// it turns the output down just enough for the worst of them.
/// </summary>
/// <remarks>A gain below 1 costs far more cancellation than a filter made for less radiation, so it acts as late and as gently as it can.</remarks>
internal sealed class Governor
{
    /// <summary>What a second may radiate, as a share of its limit. Ordinary fluctuations of the noise stay below it.</summary>
    private const double Ceiling = 1.09;

    /// <summary>For how many seconds the present excess is expected to last, unless it is large and has lasted already.</summary>
    private const double Persistence = 0.03;

    /// <summary>No excess is made up for in less time than this, which keeps the gain smooth.</summary>
    private const double ShortestRepayment = 0.08;

    private readonly Arena _arena = new();
    private readonly RealFft _fft;
    private readonly History _references;
    private readonly double _sampleRate;
    private readonly int _past;
    private readonly RadiationSpectra _radiation;
    private readonly Spectra _latest;
    private readonly Spectra _context;
    private readonly Spectra _radiated;
    private readonly double[] _spent;
    private readonly double[] _heard;
    private long _end;
    private double _limit;
    private double _applied;
    private double _energy;
    private double _waste;
    private double _quickRadiation;
    private double _quickPower;
    private double _slowRadiation;
    private double _slowPower;

    /// <summary>Sets up a governor that decides every <paramref name="period"/> samples, or less often if A has a long memory.</summary>
    public Governor(
        SpectralModel model,
        Func<double, Complex[,]>? radiation,
        double sampleRate,
        History references,
        int period,
        int longestPeriod
    )
    {
        (_references, _sampleRate) = (references, sampleRate);
        int reach = model.Radiation.Reach(model.Fft);
        Period = Math.Clamp(RealFft.SizeFor(reach) / 2, period, longestPeriod);
        _fft = RealFft.AtLeast(Period + (2 * reach));
        _past = (_fft.Size - Period) / 2;
        Output = new(model.Loudspeakers, _past + (2 * Period));
        _radiation = new(_fft, radiation, sampleRate, model.Loudspeakers);
        (_latest, _context) = (
            new(_arena, _fft.Bins, model.Loudspeakers, 1),
            new(_arena, _fft.Bins, model.Loudspeakers, 1)
        );
        _radiated = new(_arena, Spectra.TileBins, model.Loudspeakers, 1);
        int periods = (int)Math.Ceiling(sampleRate / Period);
        (_spent, _heard) = (new double[periods], new double[periods]);
        Work = new([
            new(model.Loudspeakers, 2 * _fft.Cost, Transform),
            new(_latest.Tiles, 4.0 * Spectra.TileBins * model.Loudspeakers * model.Loudspeakers, Radiate),
            new(1, 20 * periods, _ => Decide()),
        ]);
    }

    public int Period { get; }

    /// <summary>The filter's output before any gain.</summary>
    public History Output { get; }

    public Schedule Work { get; }

    /// <summary>The gain for the next period.</summary>
    public double Gain { get; private set; } = 1;

    /// <summary>
    /// The share of the limit that a budget's filter should aim at. Where the noise fluctuates enough to keep the governor busy,
    /// aiming a little lower is cheaper.
    /// </summary>
    public double Headroom { get; private set; } = 1;

    /// <summary>Moves <see cref="Headroom"/> for some seconds, weighing the error that the gain adds against the cost of radiating less.</summary>
    /// <param name="seconds">The time since the last call.</param>
    /// <param name="antiNoise">The power that the filter puts at the microphones.</param>
    /// <param name="price">ν·ε in the same unit: the rise in error for each share of radiation that is given up.</param>
    public void WeighHeadroom(double seconds, double antiNoise, double price)
    {
        // Each step of headroom makes the governor's work fall by a factor of about e.
        const double Step = 0.04,
            Most = 0.2;
        double waste = _waste * antiNoise,
            aim = waste > 0 ? 1 - Math.Min(Most, Step * Math.Log(1 + (waste / ((Step * price) + (1e-3 * waste))))) : 1;
        Headroom = double.Lerp(Headroom, aim, Math.Min(1, seconds / 2));
    }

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
        Array.Clear(_spent);
        Array.Clear(_heard);
        (Gain, Headroom, _waste, _quickRadiation, _quickPower, _slowRadiation, _slowPower) = (1, 1, 0, 0, 0, 0, 0);
    }

    public void Sync(IState state)
    {
        state.Sync(Output);
        state.Sync(_spent);
        state.Sync(_heard);
        (Gain, _quickRadiation, _quickPower) = (state.Sync(Gain), state.Sync(_quickRadiation), state.Sync(_quickPower));
        (Headroom, _waste) = (state.Sync(Headroom), state.Sync(_waste));
        (_slowRadiation, _slowPower) = (state.Sync(_slowRadiation), state.Sync(_slowPower));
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
        _radiation.Apply(tile, _context.Tile(tile), _radiated);
        _energy += 2 * _latest.Tile(tile).Dot(_radiated) / _fft.Bins;
    }

    /// <summary>Powers are in watts, the references' as C times their mean square, and times are in periods.</summary>
    [System.Runtime.CompilerServices.MethodImpl(Compile.Kernel)]
    private void Decide()
    {
        double second = _sampleRate / Period,
            power = _limit * _references.Energy(_end, Period) / Period,
            radiation = _energy / Period;
        double quick = Math.Min(1, 1 / (0.03 * second)),
            slow = Math.Min(1, 1 / (0.25 * second));
        (_quickRadiation, _quickPower) = (
            double.Lerp(_quickRadiation, radiation, quick),
            double.Lerp(_quickPower, power, quick)
        );
        (_slowRadiation, _slowPower) = (
            double.Lerp(_slowRadiation, radiation, slow),
            double.Lerp(_slowPower, power, slow)
        );
        Array.Copy(_spent, 0, _spent, 1, _spent.Length - 1);
        Array.Copy(_heard, 0, _heard, 1, _heard.Length - 1);
        (_spent[0], _heard[0]) = (_applied * radiation, power);

        // The period now playing is past changing, and a new gain takes one more to ramp in.
        double committed = (1.5 * Gain * Gain * _quickRadiation) - (1.5 * Ceiling * _quickPower);
        double lastingRadiation = Math.Max(_slowPower, _slowRadiation - (0.3 * _slowPower)),
            balance = 0,
            share = 1;
        for (int age = 0; age < _spent.Length; age++)
        {
            balance += (Ceiling * _heard[age]) - _spent[age];
            double left = Math.Max(second - age - 2.5, ShortestRepayment * second),
                soon = Math.Min(left, Persistence * second);
            double coming = (soon * _quickRadiation) + ((left - soon) * lastingRadiation);
            double room = balance - committed + (Ceiling * ((soon * _quickPower) + ((left - soon) * _slowPower)));
            share = coming > 0 && room < share * coming ? Math.Max(0, room) / coming : share;
        }

        Gain = Math.Sqrt(share);

        // A deep cut is a change of the noise, not a fluctuation, and says nothing about the headroom needed.
        _waste = double.Lerp(_waste, Gain > 0.8 ? (1 - Gain) * (1 - Gain) : _waste, 1 / (8 * second));
    }
}

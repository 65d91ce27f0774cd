using System.Runtime.CompilerServices;
using QuietField.Numerics;

namespace QuietField.Broadband.Playback;

/// <summary>The energies of one tick.</summary>
/// <param name="Allowed">C times the references' energy.</param>
/// <param name="Radiated">What the drives radiated as they were played.</param>
/// <param name="Wanted">What they would have radiated with no gain and no hard limiter.</param>
internal readonly record struct TickEnergies(double Allowed, double Radiated, double Wanted);

/// <summary>
/// Spares the <see cref="HardLimiter"/> a lasting excess. The filter meets the limit for the running spectra, which lag
/// when the noise changes. So for each second that has begun and not ended, the gain control forecasts the total, and
/// it turns the output down just enough for the worst of them. All its times are in ticks.
/// </summary>
/// <remarks>
/// A gain below 1 costs far more cancellation than a filter made for less radiation, so it acts as late and as gently
/// as it can.
/// </remarks>
internal sealed class GainControl
{
    /// <summary>What a second is steered to, as a share of its limit. Ordinary fluctuations stay below it.</summary>
    public const double Aim = 1.09;

    /// <summary>How long the present excess is expected to last, and the memory with which it is measured.</summary>
    private const double QuickSeconds = 0.03;

    /// <summary>The memory of the levels that are expected to last.</summary>
    private const double SlowSeconds = 0.25;

    /// <summary>A slow excess up to this share of the allowance is a fluctuation, and is expected to pass.</summary>
    private const double PassingExcess = 0.3;

    /// <summary>No excess is made up for in less time than this, which keeps the gain smooth.</summary>
    private const double ShortestRepaymentSeconds = 0.08;

    /// <summary>A new gain ramps in over one tick, so half of that tick is still played with the old one.</summary>
    private const double CommittedTicks = 0.5;

    /// <summary>Each such step of headroom makes the gain control's work fall by a factor of about e.</summary>
    private const double HeadroomStep = 0.04;

    /// <summary>Beyond this, radiating less costs more than any gain that it spares.</summary>
    private const double MostHeadroom = 0.2;

    /// <summary>
    /// Where radiation has no price, this share of the waste stands in, to keep the logarithm finite.
    /// </summary>
    private const double LeastPrice = 1e-3;

    /// <summary>Longer than the solver takes to follow a new aim.</summary>
    private const double HeadroomSeconds = 2;

    /// <summary>Long enough to hold several of the fluctuations that set the gain control off.</summary>
    private const double WasteSeconds = 8;

    /// <summary>
    /// A gain below 0.8 is a change of the noise, and says nothing about the headroom that is needed.
    /// </summary>
    private const double LargestFluctuation = 0.2 * 0.2;

    private readonly double _second;
    private readonly double _window;

    // The last window's ticks, newest first.
    private readonly double[] _radiated;
    private readonly double[] _allowed;
    private double _quickWanted;
    private double _quickAllowed;
    private double _slowWanted;
    private double _slowAllowed;

    public GainControl(double ticksPerSecond, double windowSeconds)
    {
        _second = ticksPerSecond;
        _window = windowSeconds * ticksPerSecond;
        _radiated = new double[(int)Math.Ceiling(_window)];
        _allowed = new double[_radiated.Length];
    }

    /// <summary>The gain to reach by the end of the next tick.</summary>
    public double Gain { get; private set; } = 1;

    /// <summary>
    /// The share of the limit that a budget's filter should aim at. Where the noise fluctuates enough to keep the
    /// gain control busy, aiming a little lower is cheaper.
    /// </summary>
    public double Headroom { get; private set; } = 1;

    /// <summary>The mean of (1 − gain)²: the share of the anti-noise's power that the gains leave as error.</summary>
    public double Waste { get; private set; }

    /// <summary>Takes the tick that has ended, and the mean of (1 − gain)² for the hard limiter's gain in it.</summary>
    public void Decide(TickEnergies tick, double limiterWaste)
    {
        Remember(tick);
        Gain = Math.Sqrt(LargestSafeShare());
        double waste = ((1 - Gain) * (1 - Gain)) + limiterWaste;
        if (waste < LargestFluctuation)
        {
            Waste = double.Lerp(Waste, waste, 1 / (WasteSeconds * _second));
        }
    }

    /// <summary>Moves the headroom, weighing the error that the gain adds against the cost of radiating less.</summary>
    /// <param name="seconds">The time since the last call.</param>
    /// <param name="antiNoise">The power that the filter puts at the microphones.</param>
    /// <param name="price">ν·ε in the same unit: the rise in error for each share of radiation given up.</param>
    public void WeighHeadroom(double seconds, double antiNoise, double price)
    {
        double waste = Waste * antiNoise;
        double steps = waste > 0 ? Math.Log(1 + (waste / ((HeadroomStep * price) + (LeastPrice * waste)))) : 0;
        double aim = 1 - Math.Min(MostHeadroom, HeadroomStep * steps);
        Headroom = double.Lerp(Headroom, aim, Math.Min(1, seconds / HeadroomSeconds));
    }

    public void Clear()
    {
        Array.Clear(_radiated);
        Array.Clear(_allowed);
        Gain = 1;
        Headroom = 1;
        Waste = 0;
        _quickWanted = 0;
        _quickAllowed = 0;
        _slowWanted = 0;
        _slowAllowed = 0;
    }

    public void SaveOrRestore(SavedState state)
    {
        state.SaveOrRestore("radiated", _radiated);
        state.SaveOrRestore("allowed", _allowed);
        Gain = state.SaveOrRestore("gain", Gain);
        Headroom = state.SaveOrRestore("headroom", Headroom);
        Waste = state.SaveOrRestore("waste", Waste);
        _quickWanted = state.SaveOrRestore("quick_wanted", _quickWanted);
        _quickAllowed = state.SaveOrRestore("quick_allowed", _quickAllowed);
        _slowWanted = state.SaveOrRestore("slow_wanted", _slowWanted);
        _slowAllowed = state.SaveOrRestore("slow_allowed", _slowAllowed);
    }

    private void Remember(TickEnergies tick)
    {
        double quick = Math.Min(1, 1 / (QuickSeconds * _second));
        double slow = Math.Min(1, 1 / (SlowSeconds * _second));
        _quickWanted = double.Lerp(_quickWanted, tick.Wanted, quick);
        _quickAllowed = double.Lerp(_quickAllowed, tick.Allowed, quick);
        _slowWanted = double.Lerp(_slowWanted, tick.Wanted, slow);
        _slowAllowed = double.Lerp(_slowAllowed, tick.Allowed, slow);
        Array.Copy(_radiated, 0, _radiated, 1, _radiated.Length - 1);
        Array.Copy(_allowed, 0, _allowed, 1, _allowed.Length - 1);
        _radiated[0] = tick.Radiated;
        _allowed[0] = tick.Allowed;
    }

    /// <summary>What the next ticks are expected to want and to be allowed.</summary>
    [MethodImpl(Compile.Inline)]
    private (double Wanted, double Allowed) Forecast(double ticks)
    {
        double soon = Math.Min(ticks, QuickSeconds * _second);
        double later = ticks - soon;
        double lastingWanted = Math.Max(_slowAllowed, _slowWanted - (PassingExcess * _slowAllowed));
        return ((soon * _quickWanted) + (later * lastingWanted), (soon * _quickAllowed) + (later * _slowAllowed));
    }

    /// <summary>The largest share of the wanted power with which every open second ends within the aim.</summary>
    [MethodImpl(Compile.Kernel)]
    private double LargestSafeShare()
    {
        double balance = CommittedTicks * ((Aim * _quickAllowed) - (Gain * Gain * _quickWanted));
        double share = 1;
        for (int age = 0; age < _radiated.Length; age++)
        {
            balance += (Aim * _allowed[age]) - _radiated[age];
            double left = Math.Max(_window - (age + 1) - CommittedTicks, ShortestRepaymentSeconds * _second);
            var (wanted, allowed) = Forecast(left);
            double room = balance + (Aim * allowed);
            if (wanted > 0 && room < share * wanted)
            {
                share = Math.Max(0, room) / wanted;
            }
        }

        return share;
    }
}

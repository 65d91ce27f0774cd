using System.Runtime.CompilerServices;
using QuietField.Numerics;

namespace QuietField.Broadband.Playback;

/// <summary>
/// One limit on radiation, with its energy window and its gain control. Each sample is allowed some watts, plus C times
/// the references' power.
/// </summary>
internal sealed class PowerConstraint
{
    /// <summary>
    /// Where A couples samples, loud drives change the readings of the quiet ones just before them. So a tick may
    /// radiate only this share of what the window before it allowed, which stretches a sudden onset over a few ticks.
    /// </summary>
    private const double OnsetShare = 0.25;

    private readonly double _onsetShare;
    private readonly bool _couples;
    private double _onsetRoom;
    private double _radiated;
    private double _allowed;

    /// <summary>Sets up a constraint with silence behind it.</summary>
    /// <param name="sampleRate">In hertz.</param>
    /// <param name="window">The seconds over which the limit holds.</param>
    /// <param name="leadIn">For how many samples an allowance may be saved up, for each of those seconds.</param>
    /// <param name="reach">How many of the latest readings later drives can still change.</param>
    /// <param name="tick">The samples between two decisions.</param>
    public PowerConstraint(double sampleRate, double window, int leadIn, int reach, int tick)
    {
        // At the lowest sample rates a tick is itself a good part of a second.
        _onsetShare = Math.Max(OnsetShare, 2 * tick / sampleRate);
        _couples = reach > 0;
        EnergyWindow = new((int)Math.Round(window * sampleRate), (int)(window * leadIn), reach, tick);
        GainControl = new(sampleRate / tick, window);
    }

    public EnergyWindow EnergyWindow { get; }

    public GainControl GainControl { get; }

    /// <summary>C.</summary>
    public double Limit { get; set; }

    public double Watts { get; set; }

    /// <summary>What the next sample may radiate, given its references' power.</summary>
    [MethodImpl(Compile.Inline)]
    public double Room(double power)
    {
        double room = EnergyWindow.Room(Allowance(power));
        return _couples ? double.MinNative(room, _onsetRoom) : room;
    }

    /// <summary>Takes one sample's reference power, and a bound on what it radiated.</summary>
    [MethodImpl(Compile.Inline)]
    public void Spend(double power, double radiation)
    {
        double allowance = Allowance(power);
        EnergyWindow.Spend(allowance, radiation);
        _onsetRoom -= radiation;
        _allowed += allowance;
    }

    /// <summary>Replaces the bounds with a meter's readings.</summary>
    public void Book(ReadOnlySpan<double> readings)
    {
        _radiated += EnergyWindow.Book(readings);
        RenewOnset();
    }

    /// <summary>Ends a tick that has been booked, and gives the energies that it radiated and was allowed.</summary>
    public (double Radiated, double Allowed) EndTick()
    {
        var energies = (_radiated, _allowed);
        _radiated = 0;
        _allowed = 0;
        RenewOnset();
        return energies;
    }

    public void Clear()
    {
        EnergyWindow.Clear();
        GainControl.Clear();
        _onsetRoom = 0;
        _radiated = 0;
        _allowed = 0;
    }

    public void SaveOrRestore(SavedState state)
    {
        Limit = state.SaveOrRestore("limit", Limit);
        GainControl.SaveOrRestore(state.Part("governor"));
        EnergyWindow.SaveOrRestore(state.Part("brake.ledger"));
        _onsetRoom = state.SaveOrRestore("brake.onset_room", _onsetRoom);
        _radiated = state.SaveOrRestore("brake.radiated", _radiated);
        _allowed = state.SaveOrRestore("brake.allowed", _allowed);
    }

    [MethodImpl(Compile.Inline)]
    private double Allowance(double power) => (Limit * power) + Watts;

    private void RenewOnset() => _onsetRoom = (_onsetShare * EnergyWindow.LatestSecond) - _radiated;
}

using System.Runtime.CompilerServices;
using QuietField.Numerics;
using QuietField.Signals;

namespace QuietField.Broadband;

/// <summary>
/// The last thing before the loudspeakers: it plays no sample that the <see cref="Ledger"/> has no room for. That is
/// what holds the limit. The <see cref="Governor"/> only sees to it that the brake is seldom needed.
/// </summary>
internal sealed class Brake
{
    /// <summary>Soon enough to lose little cancellation, and slow enough not to chop the drives.</summary>
    private const double ReleaseSeconds = 0.004;

    /// <summary>When the bound leaves no room, the meter is read early, but this many times a tick at most.</summary>
    private const int MostReadingsPerTick = 32;

    /// <summary>
    /// Where A couples samples, loud drives change the readings of the quiet ones just before them. So a tick may
    /// radiate only this share of what the second before it allowed, which stretches a sudden onset over a few ticks.
    /// </summary>
    private const double OnsetShare = 0.25;

    private readonly DriveMeter _meter;
    private readonly double _release;
    private readonly int _shortestWait;
    private readonly double _onsetShare;
    private double _gain = 1;
    private double _onsetRoom;
    private double _radiated;
    private double _allowed;

    public Brake(DriveMeter meter, Timing timing, int tick)
    {
        _meter = meter;
        _release = 1 / (ReleaseSeconds * timing.SampleRate);
        _shortestWait = Math.Max(1, tick / MostReadingsPerTick);
        // At the lowest sample rates a tick is itself a good part of a second.
        _onsetShare = Math.Max(OnsetShare, 2 * tick / timing.SampleRate);
        Ledger = new((int)Math.Round(timing.SampleRate), timing.Taps, meter.Reach, tick);
    }

    public Ledger Ledger { get; }

    /// <summary>Whether it has lowered a sample in the present tick.</summary>
    public bool HasActed { get; private set; }

    /// <summary>Scales drives in place. All must lie within one tick.</summary>
    /// <param name="references">The references of the same samples.</param>
    /// <param name="drives">The drives.</param>
    /// <param name="limit">C.</param>
    [MethodImpl(Compile.Kernel)]
    public void Apply(SampleBlock references, SampleBlock drives, double limit)
    {
        for (int sample = 0; sample < drives.Count; sample++)
        {
            double allowance = 0;
            for (int r = 0; r < references.Channels; r++)
            {
                allowance += limit * references.At(r, sample) * references.At(r, sample);
            }

            double gain = double.MinNative(1, _gain + _release);
            var (square, linear) = _meter.Price(drives, sample);
            double cost = gain * ((square * gain) + linear);
            if (cost > 0 && cost > Room(allowance))
            {
                (gain, cost) = MakeRoom(drives, sample, allowance, gain);
            }

            _meter.Take(drives, sample, gain);
            Ledger.Spend(allowance, cost);
            _onsetRoom -= cost;
            _allowed += allowance;
            _gain = gain;
        }
    }

    /// <summary>Ends a tick, and gives the energy that it radiated and the energy that it was allowed.</summary>
    public (double Radiated, double Allowed) EndTick()
    {
        Book();
        var energies = (_radiated, _allowed);
        _radiated = 0;
        _allowed = 0;
        HasActed = false;
        _onsetRoom = OnsetRoom();
        return energies;
    }

    public void Clear()
    {
        _meter.Clear();
        Ledger.Clear();
        HasActed = false;
        _gain = 1;
        _onsetRoom = 0;
        _radiated = 0;
        _allowed = 0;
    }

    public void Sync(SavedState state, History drives)
    {
        Ledger.Sync(state.Part("ledger"));
        _gain = state.Sync("gain", _gain);
        _onsetRoom = state.Sync("onset_room", _onsetRoom);
        _radiated = state.Sync("radiated", _radiated);
        _allowed = state.Sync("allowed", _allowed);
        HasActed = state.Sync("has_acted", HasActed);
        int unread = state.Sync("unread", _meter.Unread);
        if (state.IsRestoring)
        {
            _meter.Resume(drives, unread);
            if (unread == 0)
            {
                Book();
                _onsetRoom = OnsetRoom();
            }
        }
    }

    private double OnsetRoom() => (_onsetShare * Ledger.LatestSecond) - _radiated;

    [MethodImpl(Compile.Inline)]
    private double Room(double allowance) =>
        _meter.Reach == 0 ? Ledger.Room(allowance) : Math.Min(Ledger.Room(allowance), _onsetRoom);

    /// <summary>First replaces the bounds with readings. If there is still no room, lowers the gain to fit.</summary>
    private (double Gain, double Cost) MakeRoom(SampleBlock drives, int sample, double allowance, double gain)
    {
        if (_meter.Unread >= _shortestWait)
        {
            Book();
            _onsetRoom = OnsetRoom();
        }

        var (square, linear) = _meter.Price(drives, sample);
        double room = Math.Max(0, Room(allowance));
        if (gain * ((square * gain) + linear) > room)
        {
            // The larger root of square·g² + linear·g = room, in the form that does not cancel.
            double root = Math.Sqrt((linear * linear) + (4 * square * room));
            double fitting = linear > 0 ? 2 * room / (root + linear) : (root - linear) / (2 * square);
            gain = fitting < gain ? fitting : 0;
            HasActed = true;
        }

        return (gain, gain * ((square * gain) + linear));
    }

    private void Book() => _radiated += Ledger.Book(_meter.Read());
}

using System.Runtime.CompilerServices;
using QuietField.Numerics;
using QuietField.Signals;

namespace QuietField.Broadband.Playback;

/// <summary>
/// The last thing before the loudspeakers: it plays no sample that a <see cref="PowerConstraint"/> has no room for.
/// That is what holds the limits. Its <see cref="Fader"/> turns the drives down smoothly before the room runs out, so a
/// sample has to be cut only where the drives themselves jump.
/// </summary>
internal sealed class HardLimiter(DriveMeter meter, PowerConstraint[] constraints, double sampleRate, int tick)
{
    /// <summary>When the bound leaves no room, the meter is read early, but this many times a tick at most.</summary>
    private const int MostReadingsPerTick = 32;

    /// <summary>With more early readings than this in a tick, they may soon run out, and a sample be cut.</summary>
    private const int StrainedReadings = MostReadingsPerTick / 2;

    private Fader _fader = new(sampleRate, constraints.Min(constraint => constraint.EnergyWindow.LeadIn));

    /// <summary>How much of the bounds since the last reading the next is expected to give back.</summary>
    private double _overcharge;
    private int _earlyReadings;

    /// <summary>Whether the stream has only just begun.</summary>
    private bool _hasNothingBooked = true;

    /// <summary>The sum of (1 − gain)² over the present tick.</summary>
    private double _waste;

    /// <summary>Scales the drives for some references in place. All must lie within one tick.</summary>
    /// <param name="references">x.</param>
    /// <param name="drives">y.</param>
    /// <param name="efficiency">What the drives have lately radiated for each unit of ‖y‖².</param>
    [MethodImpl(Compile.Kernel)]
    public void Apply(SampleBlock references, SampleBlock drives, double efficiency)
    {
        for (int sample = 0; sample < drives.Count; sample++)
        {
            double power = 0;
            for (int r = 0; r < references.Channels; r++)
            {
                power += references.At(r, sample) * references.At(r, sample);
            }

            if (_hasNothingBooked && meter.Unread > 0)
            {
                // Room is worked out at each booking, so the fader would find none in the first tick.
                Book();
            }

            var (energy, square, linear) = meter.Price(drives, sample);
            double expected = efficiency > 0 ? efficiency * energy : square;
            double room = Room(power);
            _fader.Advance(room + _overcharge, expected);
            double gain = _fader.Gain;
            double cost = gain * ((square * gain) + linear);
            if (cost > 0 && cost > room)
            {
                (gain, cost) = MakeRoom(drives, sample, power, gain);
            }

            meter.Take(drives, sample, gain);
            foreach (PowerConstraint constraint in constraints)
            {
                constraint.Spend(power, cost);
            }

            _overcharge += cost - (gain * gain * expected);
            _waste += (1 - gain) * (1 - gain);
        }
    }

    /// <summary>
    /// Books a tick that has ended. Says whether the room was nearly all taken by what an abrupt stop would radiate,
    /// which is nothing unless A couples samples, and gives the mean of (1 − gain)².
    /// </summary>
    public (bool IsStrained, double Waste) EndTick()
    {
        Book();
        var ended = (meter.Reach > 0 && _earlyReadings > StrainedReadings, _waste / tick);
        _earlyReadings = 0;
        _waste = 0;
        return ended;
    }

    public void Clear()
    {
        meter.Clear();
        _earlyReadings = 0;
        _waste = 0;
        _overcharge = 0;
        _hasNothingBooked = true;
        _fader.Set(1);
    }

    /// <summary>The constraints must have been restored first.</summary>
    public void SaveOrRestore(SavedState state, History drives)
    {
        _fader.SaveOrRestore(state);
        _earlyReadings = state.SaveOrRestore("early_readings", _earlyReadings);
        _waste = state.SaveOrRestore("waste", _waste);
        int unread = state.SaveOrRestore("unread", meter.Unread);
        if (state.IsRestoring)
        {
            meter.Resume(drives, unread);
            if (unread == 0)
            {
                Book();
            }
        }

        _hasNothingBooked = state.IsRestoring ? drives.End == 0 : _hasNothingBooked;
        _overcharge = state.SaveOrRestore("overcharge", _overcharge);
    }

    [MethodImpl(Compile.Inline)]
    private double Room(double power)
    {
        double room = double.PositiveInfinity;
        foreach (PowerConstraint constraint in constraints)
        {
            room = double.MinNative(room, constraint.Room(power));
        }

        return room;
    }

    /// <summary>First replaces the bounds with readings. If there is still no room, lowers the gain to fit.</summary>
    private (double Gain, double Cost) MakeRoom(SampleBlock drives, int sample, double power, double gain)
    {
        if (meter.Unread > 0 && _earlyReadings < MostReadingsPerTick)
        {
            _earlyReadings++;
            Book();
        }

        var (_, square, linear) = meter.Price(drives, sample);
        double room = Math.Max(0, Room(power));
        if (gain * ((square * gain) + linear) > room)
        {
            // The larger root of square·g² + linear·g = room, in the form that does not cancel.
            double root = Math.Sqrt((linear * linear) + (4 * square * room));
            double fitting = linear > 0 ? 2 * room / (root + linear) : (root - linear) / (2 * square);
            gain = fitting < gain ? fitting : 0;
            _fader.Set(gain);
        }

        return (gain, gain * ((square * gain) + linear));
    }

    private void Book()
    {
        _hasNothingBooked &= meter.Unread == 0;
        ReadOnlySpan<double> readings = meter.Read();
        _overcharge = 0;
        foreach (PowerConstraint constraint in constraints)
        {
            constraint.Book(readings);
        }
    }
}

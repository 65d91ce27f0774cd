using System.Runtime.CompilerServices;
using QuietField.Numerics;
using QuietField.Signals;

namespace QuietField.Broadband;

/// <summary>
/// The last thing before the loudspeakers: it plays no sample that an <see cref="Account"/> has no room for. That is
/// what holds the limits. The <see cref="Governor"/> only sees to it that the brake is seldom needed.
/// </summary>
internal sealed class Brake(DriveMeter meter, Account[] accounts, double sampleRate, int tick)
{
    /// <summary>Soon enough to lose little cancellation, and slow enough not to chop the drives.</summary>
    private const double ReleaseSeconds = 0.004;

    /// <summary>When the bound leaves no room, the meter is read early, but this many times a tick at most.</summary>
    private const int MostReadingsPerTick = 32;

    private readonly double _release = 1 / (ReleaseSeconds * sampleRate);
    private readonly int _shortestWait = Math.Max(1, tick / MostReadingsPerTick);
    private double _gain = 1;
    private bool _hasActed;

    /// <summary>Scales the drives for some references in place. All must lie within one tick.</summary>
    [MethodImpl(Compile.Kernel)]
    public void Apply(SampleBlock references, SampleBlock drives)
    {
        for (int sample = 0; sample < drives.Count; sample++)
        {
            double power = 0;
            for (int r = 0; r < references.Channels; r++)
            {
                power += references.At(r, sample) * references.At(r, sample);
            }

            double gain = double.MinNative(1, _gain + _release);
            var (square, linear) = meter.Price(drives, sample);
            double cost = gain * ((square * gain) + linear);
            if (cost > 0 && cost > Room(power))
            {
                (gain, cost) = MakeRoom(drives, sample, power, gain);
            }

            meter.Take(drives, sample, gain);
            foreach (Account account in accounts)
            {
                account.Spend(power, cost);
            }

            _gain = gain;
        }
    }

    /// <summary>Books a tick that has ended, and says whether a sample was lowered in it.</summary>
    public bool EndTick()
    {
        Book();
        bool hasActed = _hasActed;
        _hasActed = false;
        return hasActed;
    }

    public void Clear()
    {
        meter.Clear();
        _hasActed = false;
        _gain = 1;
    }

    /// <summary>The accounts must have been restored first.</summary>
    public void Sync(SavedState state, History drives)
    {
        _gain = state.Sync("gain", _gain);
        _hasActed = state.Sync("has_acted", _hasActed);
        int unread = state.Sync("unread", meter.Unread);
        if (state.IsRestoring)
        {
            meter.Resume(drives, unread);
            if (unread == 0)
            {
                Book();
            }
        }
    }

    [MethodImpl(Compile.Inline)]
    private double Room(double power)
    {
        double room = double.PositiveInfinity;
        foreach (Account account in accounts)
        {
            room = double.MinNative(room, account.Room(power));
        }

        return room;
    }

    /// <summary>First replaces the bounds with readings. If there is still no room, lowers the gain to fit.</summary>
    private (double Gain, double Cost) MakeRoom(SampleBlock drives, int sample, double power, double gain)
    {
        if (meter.Unread >= _shortestWait)
        {
            Book();
        }

        var (square, linear) = meter.Price(drives, sample);
        double room = Math.Max(0, Room(power));
        if (gain * ((square * gain) + linear) > room)
        {
            // The larger root of square·g² + linear·g = room, in the form that does not cancel.
            double root = Math.Sqrt((linear * linear) + (4 * square * room));
            double fitting = linear > 0 ? 2 * room / (root + linear) : (root - linear) / (2 * square);
            gain = fitting < gain ? fitting : 0;
            _hasActed = true;
        }

        return (gain, gain * ((square * gain) + linear));
    }

    private void Book()
    {
        ReadOnlySpan<double> readings = meter.Read();
        foreach (Account account in accounts)
        {
            account.Book(readings);
        }
    }
}

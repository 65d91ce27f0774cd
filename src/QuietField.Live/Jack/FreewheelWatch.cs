using System.Diagnostics;

namespace QuietField.Live;

/// <summary>
/// Whether the server freewheels. JACK tells only of changes, so a client that joins meanwhile must see it from the
/// pace of its calls.
/// </summary>
internal sealed class FreewheelWatch
{
    /// <summary>Longer than any interface's buffers, which may be filled in a burst.</summary>
    private const double WindowSeconds = 1;

    /// <summary>No interface's clock is this much too fast.</summary>
    private const double TellingPace = 2;

    private volatile bool _wasTold;
    private volatile bool _isSaidTo;
    private bool _seemsTo;
    private long _windowStart = Stopwatch.GetTimestamp();
    private long _frames;

    public void Tell(bool isFreewheeling)
    {
        _isSaidTo = isFreewheeling;
        _wasTold = true;
    }

    /// <summary>For the callback: counts a cycle, and gives the answer. The rate is 0 until it is known.</summary>
    public bool Observe(int frames, int sampleRate)
    {
        _frames += frames;
        if (_frames >= WindowSeconds * sampleRate)
        {
            long now = Stopwatch.GetTimestamp();
            _seemsTo |= sampleRate > 0 && TellingPace * (now - _windowStart) < WindowSeconds * Stopwatch.Frequency;
            _windowStart = now;
            _frames = 0;
        }

        return _wasTold ? _isSaidTo : _seemsTo;
    }
}

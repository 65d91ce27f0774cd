using QuietField.Numerics;

namespace QuietField.Broadband.Common;

/// <summary>The lengths, in samples, to which an FIR controller works.</summary>
internal sealed class Timing
{
    /// <summary>Rounded up to a power of two of samples, this gives from 22 to 44 new filters a second.</summary>
    private const double MostUpdatesPerSecond = 44;

    /// <summary>
    /// The gain control and the guards act this many times in the shortest period, so every 6 to 11 ms.
    /// </summary>
    private const int TicksPerPeriod = 4;

    /// <summary>A frame resolves this much finer than the filter, or its window would blur the optimum.</summary>
    private const int FramePerTaps = 4;

    /// <summary>A third of a frame at least is free of wrap-around, or most of each transform is wasted.</summary>
    private const double FramePerResponse = 1.5;

    /// <summary>More iterations than this on one frame's worth of sound gain nothing.</summary>
    private const int MostPeriodsPerFrame = 32;

    /// <summary>
    /// Works out the lengths. A frame's errors span at least some seconds, if its bands must be told apart.
    /// </summary>
    public Timing(double sampleRate, int taps, int pathTaps, double cleanSeconds = 0)
    {
        SampleRate = sampleRate;
        Taps = taps;
        int ringing = taps + pathTaps;
        int shortestPeriod = RealFft.SizeFor(sampleRate / MostUpdatesPerSecond);
        ErrorLag = shortestPeriod / TicksPerPeriod;
        LongestTick = shortestPeriod;

        // A frame holds the ringing and two hops of clean error.
        double roomy = Math.Max(FramePerTaps * taps, FramePerResponse * ringing);
        double clean = Math.Max(2 * shortestPeriod, cleanSeconds * sampleRate);
        Frame = RealFft.SizeFor(Math.Max(roomy, ringing + clean));
        Period = Math.Max(shortestPeriod, Frame / MostPeriodsPerFrame);
        // Up to half a frame of ringing costs nothing more, and gives a model that proves too short room to grow.
        ResponseLength = Math.Max(ringing, Math.Min(Frame / 2, Frame - Math.Max(2 * Period, (int)clean)));
        Hop = (Frame - ResponseLength) / (2 * Period) * Period;
    }

    public double SampleRate { get; }

    /// <summary>I, the length of the control filter.</summary>
    public int Taps { get; }

    /// <summary>For how long a reference sample goes on to shape the error.</summary>
    public int ResponseLength { get; }

    /// <summary>The length of the model of the secondary path, which is at least what was asked for.</summary>
    public int PathTaps => ResponseLength - Taps;

    /// <summary>How far the drives may run ahead of the errors. It is also the shortest tick.</summary>
    public int ErrorLag { get; }

    /// <summary>The longest that the gain control may wait between decisions.</summary>
    public int LongestTick { get; }

    /// <summary>From one filter to the next.</summary>
    public int Period { get; }

    /// <summary>From one filter to the next while the noise moves quickly.</summary>
    public int HalfPeriod => Period / 2;

    /// <summary>From one frame to the next: whole periods.</summary>
    public int Hop { get; }

    /// <summary>The length of a transform.</summary>
    public int Frame { get; }

    /// <summary>
    /// The supervisor's frame: about an eighth of a second, and room for the delay that the filter spans.
    /// </summary>
    public int SupervisedFrame => Math.Max(TicksPerPeriod * LongestTick, RealFft.SizeFor(Taps));

    /// <summary>A frame, and what arrives while it is worked on.</summary>
    public int Memory => Frame + (3 * Period);
}

using QuietField.IO.Live;
using QuietField.Signals;

namespace QuietField.Live;

/// <summary>
/// Sets the test signal's level, by bursts that rise until the microphones hear it as loud as is meant.
/// </summary>
/// <param name="scenario">The rig.</param>
/// <param name="signal">The signal.</param>
/// <param name="noise">The noise that it is matched to.</param>
/// <param name="recording">That noise, which takes some of the inputs' headroom.</param>
internal sealed class TestLevel(LiveScenario scenario, TestSignal signal, NoiseSpectrum noise, NoiseRecording recording)
{
    /// <summary>
    /// At the microphones it has this many times the noise's power, so the two are 4 dB over the noise.
    /// </summary>
    private const double Target = 1.5;

    /// <summary>A burst has at most this many times the power of the last, 12 dB.</summary>
    private const double LongestStep = 16;

    /// <summary>
    /// One that was not heard for certain is followed by one with at least this many times its power.
    /// </summary>
    private const double ShortestStep = 2;

    /// <summary>A burst is heard for certain at this many standard deviations.</summary>
    private const double Certain = 4;

    /// <summary>
    /// Each step allows for the burst having been this many standard deviations louder than it seemed.
    /// </summary>
    private const double Margin = 1.5;

    /// <summary>Sound at an input peaks at about this many times its RMS.</summary>
    private const double Crest = 4;

    /// <summary>An input that the noise all but clips still gets a test signal of this RMS.</summary>
    private const double LeastRoom = 0.05;

    /// <summary>The RMS of the next burst, and in the end of the measurement.</summary>
    public double Rms { get; private set; } = signal.Faintest;

    /// <summary>The most that the inputs' headroom allows, as far as is known.</summary>
    private double _ceiling = signal.Loudest;

    /// <summary>Takes what a burst brought to the inputs, and says whether the level is now set.</summary>
    public bool Observe(SampleBlock drives, SampleBlock inputs)
    {
        Audibility[] heard = Audibility.Of(drives, inputs, Rms, noise, scenario.PathTaps);
        Audibility sum = heard[scenario.Ports.References.Length..].Aggregate((a, b) => a + b);
        double room = heard.Select(Room).Min();
        _ceiling = Math.Min(signal.Loudest, Rms * Math.Sqrt(room));
        double wanted = Target * noise.Power;
        bool isCertain = sum.Power > Certain * sum.Doubt;
        bool isNear = isCertain && ShortestStep * sum.Power > wanted;
        double step = isNear ? wanted / sum.Power : wanted / (Math.Max(0, sum.Power) + (Margin * sum.Doubt));
        step = isCertain ? Math.Min(step, LongestStep) : Math.Clamp(step, ShortestStep, LongestStep);
        bool isAtCeiling = ShortestStep * Rms * Rms > _ceiling * _ceiling;
        Rms = Math.Min(Rms * Math.Sqrt(step), _ceiling);
        return isNear || isAtCeiling;
    }

    /// <summary>
    /// Raises a signal that had some power at the microphones, to the target over all their sound and not the noise
    /// alone. It says whether there was room for at least 6 dB.
    /// </summary>
    public bool Raise(double power)
    {
        double step = Math.Min(LongestStep, Target * noise.WholePower / power);
        double louder = Math.Min(Rms * Math.Sqrt(step), _ceiling);
        bool hasRoom = louder >= 2 * Rms;
        Rms = hasRoom ? louder : Rms;
        return hasRoom;
    }

    /// <summary>By what factor the burst's power may grow before an input clips.</summary>
    private double Room(Audibility heard, int input)
    {
        int references = recording.References.Channels;
        SampleBlock own =
            input < references
                ? recording.References.Rows(input, 1)
                : recording.Microphones.Rows(input - references, 1);
        double free = Math.Pow(ChannelWatch.ClippedPeak / Crest, 2) - (own.Energy() / own.Count);
        return heard.Power > Certain * heard.Doubt
            ? Math.Max(free, LeastRoom * LeastRoom) / heard.Power
            : double.PositiveInfinity;
    }
}

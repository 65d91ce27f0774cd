using QuietField.IO.Live;
using QuietField.Signals;
using static System.FormattableString;

namespace QuietField.Live;

/// <summary>Names the faults of a rig that bound its reduction, each once, and says what to do about them.</summary>
internal sealed class Findings(LiveStream stream)
{
    /// <summary>
    /// Air that warms by a degree a minute passes for half a part in a million, and two crystals for tens.
    /// </summary>
    private const double LeastDrift = 2e-6;

    private const double PartsPerMillion = 1e6;

    private readonly List<string> _causes = [];

    /// <summary>In a few words each.</summary>
    public IReadOnlyList<string> Causes => _causes;

    private LiveScenario Scenario => stream.Scenario;

    public void Latency(double samples) =>
        stream.Journal.Say(
            Invariant($"The latency has changed by {Scenario.Milliseconds(samples):+0.00;-0.00} ms, ")
                + "and the paths now follow it."
        );

    /// <summary>Takes each loudspeaker's share, as <see cref="Live.Distortion"/> finds it.</summary>
    public void Distortion(double[] shares)
    {
        foreach (var (l, share) in shares.Index().Where(each => each.Item >= Live.Distortion.Notable))
        {
            string label = Scenario.Ports.Labels[Scenario.Ports.Inputs + l];
            Warn(
                $"the distortion of loudspeaker {l + 1}",
                Invariant($"The sound of {label} has {share:0%} of distortion, which no filter can cancel. ")
                    + "Use a larger loudspeaker or amplifier, move it closer to the microphones, or lower the limit."
            );
        }
    }

    /// <summary>Takes a rate of <see cref="ClockDrift"/>.</summary>
    public void Drift(double rate)
    {
        if (Math.Abs(rate) >= LeastDrift)
        {
            Warn(
                "the drift of the clocks",
                Invariant(
                    $"The clocks of the inputs and the outputs drift apart by {PartsPerMillion * Math.Abs(rate):0} "
                ) + "ppm. Control follows that, at some cost. Use one interface for all channels, or one word clock."
            );
        }
    }

    public void Hum(NoiseRecording noise)
    {
        double?[] Lines(SampleBlock signals) =>
            [.. Enumerable.Range(0, signals.Channels).Select(i => MainsHum.In(signals[i], Scenario.SampleRate))];
        double?[] lines = [.. Lines(noise.References), .. Lines(noise.Microphones)];
        if (lines.Max() is double hertz)
        {
            string inputs = string.Join(
                ", ",
                Scenario.Ports.Labels.Zip(lines).Where(each => each.Second is not null).Select(each => each.First)
            );
            Warn(
                "mains hum",
                Invariant($"There is a steady line at {hertz} Hz on {inputs}. If it cannot be heard in the room, it ")
                    + "is mains hum in the wiring, and control would play it. Use balanced cables and one socket."
            );
        }
    }

    /// <summary>Takes what a design with more taps reaches, and what the scenario's does.</summary>
    public void ShortFilter(int taps, double longerDb, double ownDb) =>
        Warn(
            "a filter that is shorter than the room's ringing",
            Invariant($"The room rings for longer than the filter: with {taps} taps, the rig could reach ")
                + Invariant($"{longerDb:0.0} dB in place of {ownDb:0.0} dB. Raise taps in [broadband].")
        );

    public void ShortPaths() =>
        Warn(
            "paths that are shorter than the room's ringing",
            "The paths still ring where they end. Raise path_taps in [live]."
        );

    private void Warn(string cause, string text)
    {
        if (!_causes.Contains(cause))
        {
            _causes.Add(cause);
            stream.Journal.Warn(text);
        }
    }
}

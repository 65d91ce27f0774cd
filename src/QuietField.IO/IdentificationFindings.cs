using QuietField.Design;
using QuietField.IO.Text;
using static System.FormattableString;

namespace QuietField.IO;

/// <summary>Says in words what was found in a measurement: where, what was done about it, and the way out.</summary>
internal sealed class IdentificationFindings(
    Identification result,
    Excitation excitation,
    Capture capture,
    IdentificationInput input
)
{
    /// <summary>With more error than this, a path limits what a fixed filter can cancel.</summary>
    private const double PoorDb = -20;

    /// <summary>Loudspeakers at a sensible level distort less than this, which is about 5%.</summary>
    private const double UnexplainedDb = -26;

    /// <summary>A cause of a quarter of the error or more decides what is advised.</summary>
    private const double MainCauseDb = -6;

    /// <summary>An offset is worth a note from this share of its channel's root mean square on.</summary>
    private const double NotableOffset = 0.03;

    private Identified Found => result.Found;

    public IEnumerable<string> Warnings() =>
        Clipping().Concat(Gaps()).Concat(Slips()).Concat(Timing()).Concat(Unexplained()).Concat(Poor());

    public IEnumerable<string> Notes()
    {
        if (Found.Clock.Drift != 0 && input.Settings.Drift is null)
        {
            double ppm = Found.Clock.Drift / IdentificationInput.PartPerMillion;
            string way = ppm > 0 ? "faster" : "slower";
            yield return Invariant($"The recorder's clock runs {Math.Abs(ppm):0.0##} ppm {way} than the player's. ")
                + "That is corrected.";
        }

        if (Found.Start == Start.Loopback)
        {
            yield return $"Time 0 is the loopback's pulse, {Seconds(Found.Origin, "0.00000")} into the recording. "
                + "So the paths do not hold the interface's latency, which a controller on it would have.";
        }

        int[] offset = [.. Found.Channels.Where(HasOffset)];
        if (offset.Length > 0)
        {
            double largest = offset.Select(channel => capture.Offsets[channel]).MaxBy(Math.Abs);
            yield return Invariant($"A constant offset of up to {largest:G2} is taken out of {Channels(offset)}.");
        }
    }

    private bool HasOffset(int channel) =>
        Math.Abs(capture.Offsets[channel]) > NotableOffset * Math.Sqrt(capture[channel].Average(x => x * x));

    private IEnumerable<string> Clipping()
    {
        int[] clipped = [.. Enumerable.Range(0, capture.Channels).Where(m => capture.Clipping[m].Count > 0)];
        if (clipped.Length > 0)
        {
            Stretch[] runs = [.. clipped.SelectMany(channel => capture.Clipping[channel])];
            string first = Seconds(runs.Min(run => run.Start));
            int count = runs.Sum(run => run.Length);
            yield return $"The recording is clipped in {Channels(clipped)}, first at {first}. "
                + $"Those {count} samples are left out. Lower the level or the gain, and record again.";
        }

        for (int l = 0; input.Settings.FromReferences && l < excitation.Channels; l++)
        {
            if (Damage.Clipping(excitation.Samples[l]) is [var first, ..])
            {
                yield return $"Reference {l + 1} is clipped, first at {Seconds(first.Start)}, which spoils its paths. "
                    + "Lower its gain, and record again.";
            }
        }
    }

    private IEnumerable<string> Gaps()
    {
        int[] blank = [.. Enumerable.Range(0, capture.Channels).Where(m => capture.Gaps[m].Count > 0)];
        if (blank.Length > 0)
        {
            Stretch[] gaps = [.. blank.SelectMany(channel => capture.Gaps[channel]).OrderBy(gap => gap.Start)];
            string dropouts = Words.Count(blank.Max(channel => capture.Gaps[channel].Count), "dropout");
            yield return $"The recording has {dropouts} in {Channels(blank)}: the first is {gaps[0].Length} blank "
                + $"samples at {Seconds(gaps[0].Start)}. They are left out. A larger buffer in the recorder may help.";
        }
    }

    private IEnumerable<string> Slips()
    {
        foreach (Slip slip in Found.Clock.Slips)
        {
            double samples = Math.Abs(slip.Samples) * input.RecordedRate / input.SampleRate;
            string from = Seconds(Found.Clock.Place(slip.From));
            string to = Seconds(Found.Clock.Place(slip.To) - slip.Samples);
            string what = slip.Samples < 0 ? "are missing from" : "too many are in";
            string place = from == to ? $"at {from}" : $"between {from} and {to}";
            yield return Invariant($"{samples:0.#} samples {what} the recording, {place}. ")
                + "That dropout is repaired. A larger buffer in the player and the recorder may help.";
        }
    }

    private IEnumerable<string> Timing()
    {
        const string Unknown = "The paths are right among themselves, but the latency of the rig is unknown.";
        if (Found.Start == Start.RecorderEarly)
        {
            yield return $"The first sound comes {Seconds(Found.Origin)} late, so the recorder probably started early, "
                + $"and that much is left out. {Unknown}";
        }

        if (Found.Start == Start.RecorderLate)
        {
            string cause = input.Settings.FromReferences
                ? "The microphones hear the noise before the references do, so no controller can use them as they stand"
                : "Sound arrives before it is played, so the recorder probably started late";
            yield return $"{cause}. The paths are delayed by {Seconds(-Found.Origin)} to keep the whole response. "
                + Unknown;
        }

        if (Found.Clock.Doubt is null)
        {
            yield return "The recording cannot show whether the player's and the recorder's clocks drift apart, as no "
                + "frequency is heard clearly twice. A drift of 1 ppm can spoil the paths, and the estimated errors do "
                + "not count it. If one interface did both, give --drift 0. Otherwise use --loopback, or an excitation "
                + "from 'quietfield identify sweep'.";
        }

        // Running noise needs no beginning or end.
        double missing = Found.Clock.Place(Found.Origin + excitation.Activity.End) - capture.Count;
        if (missing > 0 && !excitation.IsRunning)
        {
            yield return $"The recording stops {Seconds(missing)} before the excitation does. Record until it ends.";
        }
    }

    private IEnumerable<string> Unexplained()
    {
        // A path that was not found at all has nothing to compare with.
        var found = result.Each.Where(path => path.Quality.UnexplainedDb is > UnexplainedDb and < 0).ToArray();
        if (found.Length > 0)
        {
            var (loudspeaker, microphone, quality) = found.MaxBy(path => path.Quality.UnexplainedDb);
            yield return Invariant(
                $"The paths do not predict all of the recording: {quality.UnexplainedDb:0} dB is left "
            )
                + $"at microphone {microphone} while {result.InputName} {loudspeaker} sounds, most of it near "
                + Invariant($"{quality.WorstTime:0.00} s. Likely causes: distortion, a dropout, other noise, or ")
                + "something that moved. The estimated errors count it.";
        }
    }

    private IEnumerable<string> Poor()
    {
        if (result.Each.Where(path => path.Quality.ErrorDb > PoorDb).ToArray() is [var first, ..] poor)
        {
            string wayOut = WayOut([.. poor.Select(path => path.Quality)]);
            yield return Invariant($"{poor.Length} of the paths have an error above {PoorDb} dB, the first from ")
                + $"{result.InputName} {first.Loudspeaker} to microphone {first.Microphone}. {wayOut}";
        }
    }

    /// <summary>
    /// Noise is there in the pauses too, and a louder excitation rises above it. What comes only with the excitation
    /// grows with it, as distortion does.
    /// </summary>
    private string WayOut(PathQuality[] poor)
    {
        if (input.Settings.FromReferences)
        {
            return "Record for longer, or put the references where they hear more of the noise and less else.";
        }

        PathQuality[] distorted = Array.FindAll(poor, path => path.UnexplainedDb is > UnexplainedDb and < 0);
        if (distorted.Any(path => path.UnexplainedDb > path.ErrorDb + MainCauseDb))
        {
            return "Much of it is heard only while the excitation plays, as when a loudspeaker distorts. "
                + "Use a quieter excitation.";
        }

        if (distorted.Length > 0)
        {
            return "Use a longer excitation. More level would add to the distortion.";
        }

        return excitation.IsRunning
            ? "Check the wiring, or use a longer excitation. Without pauses, noise cannot be told from distortion, "
                + "which needs a quieter one; 'quietfield identify sweep' writes one that tells them apart."
            : "Check the wiring, or use a longer or louder excitation, or a longer pause.";
    }

    private string Seconds(double samples, string format = "0.000") =>
        (samples / result.SampleRate).ToString(format, System.Globalization.CultureInfo.InvariantCulture) + " s";

    private string Channels(int[] channels) =>
        (channels.Length == 1 ? "channel " : "channels ")
        + string.Join(", ", channels.Select(channel => input.ChannelNumbers[channel]));
}

using QuietField.Signals;

namespace QuietField.Design;

/// <summary>
/// Exponential sweeps (Farina, 2000) through each loudspeaker in turn, in two rounds. A sweep's harmonics come out
/// before the linear response, so they do not enter the paths. One round cannot show a clock that drifts, as a
/// stretched sweep is only a filtered one; the second shows it, and stands in where the first is damaged.
/// </summary>
/// <param name="Low">The lowest frequency, in hertz.</param>
/// <param name="High">The highest.</param>
/// <param name="Seconds">A loudspeaker's two sweeps together.</param>
/// <param name="Pause">The seconds after each sweep. The last has two pauses.</param>
/// <param name="Peak">The amplitude.</param>
internal sealed record Sweeps(double Low, double High, double Seconds, double Pause, double Peak)
{
    /// <summary>The rounds differ in speed, or samples lost between them would look exactly like drift.</summary>
    private static readonly double[] Rounds = [0.6, 0.4];

    /// <summary>
    /// A brief sweep comes first, with this share of the time. Low frequencies keep no sharp time, so without it
    /// samples that are lost in the first second would shift every path unseen.
    /// </summary>
    private const double Prelude = 0.04;

    // Shares of a sweep. They keep its ends from clicking, and cost the band little.
    private const double LongestFadeIn = 0.02;
    private const double FadeOut = 0.002;

    public double Duration(int loudspeakers) =>
        (Prelude * Seconds) + (loudspeakers * (Seconds + (Rounds.Length * Pause))) + Pause;

    /// <summary>A channel for each loudspeaker.</summary>
    public SampleBlock Render(int loudspeakers, double sampleRate)
    {
        double[][] sweeps = [.. Rounds.Select(share => One(share * Seconds, sampleRate))];
        int pause = (int)(Pause * sampleRate);
        double[] prelude = One(Prelude * Seconds, sampleRate);
        int start = prelude.Length;
        var channels = new SampleBlock(
            loudspeakers,
            start + (loudspeakers * sweeps.Sum(one => one.Length + pause)) + pause
        );
        prelude.CopyTo(channels[0]);
        foreach (double[] sweep in sweeps)
        {
            for (int l = 0; l < loudspeakers; l++)
            {
                sweep.CopyTo(channels[l][start..]);
                start += sweep.Length + pause;
            }
        }

        return channels;
    }

    private double[] One(double seconds, double sampleRate)
    {
        int length = (int)(seconds * sampleRate);
        double growth = Math.Log(High / Low);
        double fadeIn = Math.Min(LongestFadeIn * length, sampleRate / Low);
        double[] sweep = new double[length];
        for (int n = 0; n < length; n++)
        {
            double way = Math.Min((n + 1) / fadeIn, (length - n) / (FadeOut * length));
            double fade = double.SinPi(Math.Min(1, way) / 2);
            double turns = Low * seconds / growth * (Math.Exp(growth * n / length) - 1);
            sweep[n] = Peak * fade * fade * double.SinPi(2 * turns);
        }

        return sweep;
    }
}

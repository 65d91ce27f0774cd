using System.Numerics;
using QuietField.Numerics;

namespace QuietField.Acoustics;

/// <summary>
/// The impulse response of a room whose absorption depends on frequency. It is rendered with the absorption of each
/// third octave, and those responses are cross-faded over frequency. What they share, the direct sound, stays as it is.
/// </summary>
internal static class BandBlend
{
    /// <summary>Where absorption doubles in an octave, a resonance between two thirds is then about 2% off.</summary>
    private const double StepsPerOctave = 3;

    /// <summary>The periods of the lowest band for which the cross-fades ring.</summary>
    private const double RingingPeriods = 16;

    /// <summary>Blends the responses that a function renders for the absorption at given frequencies.</summary>
    public static double[] Of(Room room, double sampleRate, Func<double, double[]> render)
    {
        double[] knots = Knots(room.Bands, sampleRate / 2);
        Dictionary<string, double[]> rendered = [];
        double[] Response(double frequency)
        {
            string walls = string.Join(' ', room.AbsorptionAt(frequency));
            return rendered.TryGetValue(walls, out double[]? taps) ? taps : rendered[walls] = render(frequency);
        }

        double[][] responses = [.. knots.Select(Response)];
        if (rendered.Count == 1)
        {
            return responses[0];
        }

        double ringing = Math.Min(RingingPeriods * sampleRate / knots[0], Limits.PathTaps);
        int length = (int)Math.Min(responses.Max(taps => taps.Length) + ringing, Limits.PathTaps);
        var fourier = new OrderedFft(length + ringing);
        var blend = new Complex[fourier.Bins];
        for (int knot = 0; knot < knots.Length; knot++)
        {
            Complex[] spectrum = fourier.Forward(responses[knot]);
            for (int bin = 0; bin < blend.Length; bin++)
            {
                blend[bin] += Share(knots, knot, fourier.Frequency(bin) * sampleRate) * spectrum[bin];
            }
        }

        return fourier.Inverse(blend)[..length];
    }

    /// <summary>The bands' centres and the steps between them, up to the first beyond the highest frequency.</summary>
    private static double[] Knots(double[] bands, double highest)
    {
        List<double> knots = [bands[0]];
        foreach (var (low, high) in bands.Zip(bands.Skip(1)))
        {
            int steps = Math.Max(1, (int)Math.Round(StepsPerOctave * Math.Log2(high / low)));
            for (int step = 1; step <= steps && knots[^1] < highest; step++)
            {
                knots.Add(low * Math.Pow(high / low, (double)step / steps));
            }
        }

        return [.. knots];
    }

    /// <summary>
    /// A knot's share at a frequency: 1 at the knot, falling evenly by octaves to 0 at its neighbours.
    /// </summary>
    private static double Share(double[] knots, int knot, double frequency)
    {
        int neighbour = frequency < knots[knot] ? knot - 1 : knot + 1;
        if (neighbour < 0 || neighbour == knots.Length)
        {
            return 1;
        }

        bool between = (frequency < knots[neighbour]) == (neighbour > knot);
        return between ? Math.Log(frequency / knots[neighbour]) / Math.Log(knots[knot] / knots[neighbour]) : 0;
    }
}

namespace QuietField.Design;

/// <summary>
/// Places a slip where the prediction stops matching the recording as it was, and starts matching it shifted.
/// </summary>
internal sealed class SlipFinder(Capture capture, int[] channels, MicrophoneFit[] fits, double origin)
{
    /// <summary>A slip may lie wherever its cost is within so many standard deviations of the least.</summary>
    private const double Margin = 10;

    /// <summary>The clock with each slip's stretch cut down to where it can be.</summary>
    public Clock Narrow(Clock clock) => clock with { Slips = [.. clock.Slips.Select(slip => Narrow(clock, slip))] };

    private Slip Narrow(Clock clock, Slip slip)
    {
        int length = fits[0].Predicted.Length;
        int first = (int)Math.Clamp(slip.From - origin, 0, length - 1);
        int count = (int)Math.Clamp(slip.To - origin - first, 1, length - first);
        double[] Read(int channel, double at)
        {
            Slip[] slips = [.. clock.Slips.Select(other => other == slip ? new(at, at, slip.Samples) : other)];
            return capture
                .Read(channel, clock with { Slips = slips }, origin + first, count, keepsDamage: true)
                .Samples;
        }

        double[] cost = new double[count];
        double noise = 0;
        foreach (var (channel, fit) in channels.Zip(fits))
        {
            double[] before = Read(channel, origin + length);
            double[] after = Read(channel, origin - 1);
            double sum = 0;
            for (int n = 0; n < count; n++)
            {
                double asItWas = Math.Pow(before.ElementAtOrDefault(n) - fit.Predicted[first + n], 2);
                double shifted = Math.Pow(after.ElementAtOrDefault(n) - fit.Predicted[first + n], 2);
                noise += Math.Min(asItWas, shifted) / count / fits.Length;
                sum += asItWas - shifted;
                cost[n] += sum;
            }
        }

        // In silence the cost wanders like a random walk, and the slip may be anywhere.
        double limit = cost.Min() + (noise * Margin * Math.Sqrt(count * fits.Length));

        // Where samples are lost, neither reading matches, so the cost does not tell one end of the hole from the
        // other.
        return slip with
        {
            From = origin + first + Array.FindIndex(cost, value => value <= limit) + Math.Min(0, slip.Samples) - 1,
            To = origin + first + Array.FindLastIndex(cost, value => value <= limit) + Math.Max(0, -slip.Samples) + 2,
        };
    }
}

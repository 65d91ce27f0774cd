using System.Numerics.Tensors;
using QuietField.Numerics;

namespace QuietField.Design;

/// <summary>Samples that a recording gained, or lost if negative, somewhere between two times.</summary>
internal readonly record struct Slip(double From, double To, double Samples)
{
    /// <summary>A slip this near to whole samples is one, as drivers lose whole buffers.</summary>
    public const double Whole = 0.25;

    public double Middle => (From + To) / 2;
}

/// <summary>
/// How a recorder's clock ran against the player's. Times are the player's samples since the recorder started.
/// </summary>
/// <param name="Drift">By what share the recorder was faster.</param>
/// <param name="Doubt">The standard deviation of that; null if the recording cannot tell it.</param>
/// <param name="Slips">In order of time.</param>
internal sealed record Clock(double Drift, double? Doubt, Slip[] Slips)
{
    /// <summary>Far beyond any crystal. A faster drift is a wrong sample rate, and smears even a short piece.</summary>
    public const double LargestDrift = 2e-3;

    /// <summary>Each pass measures what the last one left, and gains a factor of fifty or more.</summary>
    private const int MostPasses = 3;

    /// <summary>A drift counts as found from so many standard deviations on.</summary>
    public const double Significance = 4;

    /// <summary>A drift that turns the top of the band by fewer radians than this in all is 50 dB down.</summary>
    private const double NegligibleTurn = 0.005;

    /// <summary>A drift whose doubt turns it by more radians than this is as good as unknown.</summary>
    private const double UselessTurn = 0.5;

    /// <summary>From so few radians on, the fitted paths tell the drift better than another pass would.</summary>
    private const double TunableTurn = 0.3;

    public static Clock Shared { get; } = new(0, 0, []);

    /// <summary>Whether the drift comes from the microphones' hearing the same frequencies more than once.</summary>
    public bool IsFromRepeats { get; private init; }

    /// <summary>Measures the clock from some channels of a recording whose strongest sound comes at a lag.</summary>
    public static Clock Measure(
        Excitation excitation,
        Capture capture,
        int[] channels,
        int lag,
        IdentifySettings settings,
        Workers workers
    )
    {
        bool isStated = settings.Drift is not null;
        bool IsKnown(ClockFit fit) => Turn(fit.Doubt, excitation) < UselessTurn;
        var clock = new Clock(settings.Drift ?? 0, null, []);
        for (int pass = 0; pass < MostPasses; pass++)
        {
            int now = clock.Lag(lag, excitation);
            double[][] heard = [.. channels.Select(channel => Level(capture, channel, clock))];
            List<DelayChange>[] each = workers.Map(excitation.Channels, channel =>
                new DelayMeter(excitation, heard, now).BetweenRepeats(channel)
            );
            var fit = ClockFit.Of([.. each.SelectMany(changes => changes)], isStated, fromLoopback: false);
            bool fromRepeats = IsKnown(fit) && !isStated;
            if (!IsKnown(fit) && settings.Loopback is int loopback)
            {
                var meter = new DelayMeter(excitation, [Level(capture, loopback, clock)], now);
                fit = ClockFit.Of([.. meter.AlongLoopback()], isStated, fromLoopback: true);
            }

            double before = clock.Drift;
            clock = isStated ? clock with { Doubt = 0 } : clock.Corrected(fit.Drift, fit.Doubt, excitation);
            clock = clock with
            {
                Doubt = IsKnown(fit) ? clock.Doubt : null,
                Slips = [.. fit.Slips.Select(slip => slip with { From = slip.From + now, To = slip.To + now })],
                IsFromRepeats = fromRepeats,
            };
            if (Turn(clock.Drift - before, excitation) <= (fromRepeats ? TunableTurn : 0))
            {
                break;
            }
        }

        return clock;
    }

    /// <summary>Where a time lies among the recording's samples.</summary>
    public double Place(double time)
    {
        double place = time * (1 + Drift);
        foreach (Slip slip in Slips)
        {
            place += time >= slip.Middle ? slip.Samples : 0;
        }

        return place;
    }

    /// <summary>A lag that was found before the drift was known, as it is once that is taken out.</summary>
    public int Lag(int lag, Excitation excitation) => lag - (int)(Drift * (lag + (excitation.Count / 2)));

    /// <summary>The clock after a measure of what is left of its drift. One that may be 0 is taken to be.</summary>
    public Clock Corrected(double left, double doubt, Excitation excitation)
    {
        double total = Drift + left;
        bool isReal = Math.Abs(total) > Significance * doubt && Turn(total, excitation) > NegligibleTurn;
        bool isWorthwhile = Math.Abs(left) > doubt && Turn(left, excitation) > NegligibleTurn;
        double drift = (isReal, isWorthwhile && Math.Abs(total) <= LargestDrift) switch
        {
            (false, _) => 0,
            (true, true) => total,
            (true, false) => Drift,
        };
        return this with { Drift = drift, Doubt = double.Hypot(doubt, total - drift) };
    }

    /// <summary>The radians by which a drift turns the top of the band by the end of the excitation.</summary>
    private static double Turn(double drift, Excitation excitation) =>
        2 * Math.PI * excitation.Band.High * excitation.Activity.End * Math.Abs(drift);

    /// <summary>A channel at unit power, without the drift. The slips stay, to be measured again.</summary>
    private static double[] Level(Capture capture, int channel, Clock clock)
    {
        // Clipped samples are left as they are, since they keep their timing and holes would not.
        double[] samples = capture.Read(channel, clock with { Slips = [] }, 0, int.MaxValue, keepsDamage: true).Samples;
        double norm = TensorPrimitives.Norm<double>(samples);
        TensorPrimitives.Multiply(samples, norm > 0 ? 1 / norm : 0, samples);
        return samples;
    }
}

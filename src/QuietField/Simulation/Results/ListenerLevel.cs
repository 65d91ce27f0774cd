using QuietField.Numerics;
using QuietField.Signals;

namespace QuietField.Simulation;

/// <summary>The sound at one place without control and with it. Levels are re 20 µPa, and null in silence.</summary>
public sealed class ListenerLevel
{
    /// <summary>Takes the mean square pressures, flat and A-weighted. Rounding may leave one just under 0.</summary>
    internal ListenerLevel(double before, double after, double weightedBefore, double weightedAfter)
    {
        Before = Math.Max(0, before);
        After = Math.Max(0, after);
        WeightedBefore = Math.Max(0, weightedBefore);
        WeightedAfter = Math.Max(0, weightedAfter);
    }

    /// <summary>The level without control.</summary>
    public double? BeforeDb => Level(Before);

    /// <summary>The level with it.</summary>
    public double? AfterDb => Level(After);

    /// <summary>The A-weighted level without control.</summary>
    public double? BeforeDba => Level(WeightedBefore);

    /// <summary>The A-weighted level with it.</summary>
    public double? AfterDba => Level(WeightedAfter);

    /// <summary>The change in level; positive is louder.</summary>
    public double? ChangeDb => Decibels.Ratio(After, Before);

    /// <summary>The change in A-weighted level.</summary>
    public double? ChangeDba => Decibels.Ratio(WeightedAfter, WeightedBefore);

    internal double Before { get; }

    internal double After { get; }

    internal double WeightedBefore { get; }

    internal double WeightedAfter { get; }

    /// <summary>The same place under a filter that howls.</summary>
    internal ListenerLevel Howling => new(Before, double.PositiveInfinity, WeightedBefore, double.PositiveInfinity);

    /// <summary>That of a tone, from the mean squares of its peak amplitudes.</summary>
    internal static ListenerLevel OfTone(double frequency, double before, double after)
    {
        double weight = ThirdOctaves.AWeighting(frequency);
        return new(before / 2, after / 2, weight * before / 2, weight * after / 2);
    }

    /// <summary>That of sounds at different frequencies, together.</summary>
    internal static ListenerLevel Sum(IEnumerable<ListenerLevel> parts) =>
        parts.Aggregate(new ListenerLevel(0, 0, 0, 0), (a, b) =>
            new(
                a.Before + b.Before,
                a.After + b.After,
                a.WeightedBefore + b.WeightedBefore,
                a.WeightedAfter + b.WeightedAfter
            )
        );

    private static double? Level(double meanSquare) => meanSquare > 0 ? Decibels.Level(meanSquare) : null;
}

/// <summary>A listener's sound in one third octave, or at one frequency, in hertz.</summary>
internal sealed record BandLevel(double Frequency, ListenerLevel Level);

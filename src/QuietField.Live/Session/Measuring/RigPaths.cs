using System.Numerics.Tensors;
using QuietField.Signals;

namespace QuietField.Live;

/// <summary>What the amplifiers and the interface can do to all paths from the loudspeakers.</summary>
/// <param name="Gains">A factor for each loudspeaker.</param>
/// <param name="Delay">More latency for all of them, in samples.</param>
internal sealed record LoopChange(double[] Gains, double Delay)
{
    public static LoopChange None(int loudspeakers) => new([.. Enumerable.Repeat(1.0, loudspeakers)], 0);
}

/// <summary>The paths from the loudspeakers, with every delay of the loop.</summary>
/// <param name="Secondary">To the microphones.</param>
/// <param name="Feedback">To the references; null where none could be told from the noise.</param>
internal sealed record RigPaths(Responses Secondary, Responses? Feedback)
{
    /// <summary>To the virtual microphones and then the listeners; null for none.</summary>
    public Responses? Places { get; init; }

    /// <summary>The <see cref="ClockDrift"/> that their measurement showed.</summary>
    public double Drift { get; init; }

    /// <summary>The tap at which the first loudspeaker is heard at a microphone.</summary>
    public int Arrival =>
        (int)(
            Enumerable
                .Range(0, Secondary.Count)
                .Min(entry => Secondary.Arrival(entry / Secondary.Inputs, entry % Secondary.Inputs))
            ?? 0
        );

    public static Responses Changed(Responses paths, LoopChange change)
    {
        Responses changed = Resampler.Paths(paths, 1, change.Delay).Resized(paths.Taps);
        for (int entry = 0; entry < changed.Count; entry++)
        {
            TensorPrimitives.Multiply(changed[entry], change.Gains[entry % changed.Inputs], changed[entry]);
        }

        return changed;
    }

    public RigPaths Changed(LoopChange change) =>
        this with
        {
            Secondary = Changed(Secondary, change),
            Feedback = Feedback is null ? null : Changed(Feedback, change),
            Places = Places is null ? null : Changed(Places, change),
        };

    /// <summary>Takes all microphones after the first few as temporary ones.</summary>
    public RigPaths WithMicrophones(int count) =>
        count == Secondary.Outputs
            ? this
            : this with
            {
                Secondary = Secondary.Rows(0, count),
                Places = Secondary.Rows(count, Secondary.Outputs - count),
            };

    /// <summary>A quick measurement finds only the strongest feedback. At least half of that must be here.</summary>
    public bool HasFeedbackOf(RigPaths quick) =>
        quick.Feedback is not { Values: var found }
        || (
            Feedback is not null
            && 2 * TensorPrimitives.Dot<double>(Feedback.Values, found) > TensorPrimitives.SumOfSquares<double>(found)
        );
}

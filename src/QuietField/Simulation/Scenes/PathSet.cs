using QuietField.Acoustics;
using QuietField.Signals;

namespace QuietField.Simulation;

/// <summary>A matrix of paths, simulated or measured, that can be rendered at the controller's rate.</summary>
/// <param name="Outputs">The number of microphones.</param>
/// <param name="Inputs">The number of loudspeakers or sources.</param>
/// <param name="Arrival">When the direct sound of [output, input] arrives, in samples; null for a silent path.</param>
/// <param name="Ringing">How long before that the rendering starts to ring, given the delay that is added.</param>
/// <param name="Render">The responses, delayed by some samples.</param>
internal sealed record PathSet(
    int Outputs,
    int Inputs,
    Func<int, int, double?> Arrival,
    Func<double, double> Ringing,
    Func<double, Responses> Render
)
{
    public static PathSet Of(MeasuredSet set, double sampleRate)
    {
        if (!set.IsSampled)
        {
            throw new ArgumentException("These paths were read as frequency responses only.", nameof(set));
        }

        double ratio = sampleRate / set.SampleRate;
        double lead = set.Lead() * ratio;
        return new(
            set.Paths.Outputs,
            set.Paths.Inputs,
            (output, input) => (set.Paths.Arrival(output, input) + set.Delay) * ratio,
            delay => lead + (ratio == 1 ? Resampler.Spread(set.Delay + delay) : Resampler.Reach * Math.Max(1, ratio)),
            delay => Resampler.Paths(set.Paths, ratio, (set.Delay * ratio) + delay)
        );
    }

    public static PathSet Of(Space space, Radiator[] radiators, Point[] points, double sampleRate)
    {
        bool highPass = radiators.Any(radiator => radiator.Directivity > 0);
        return new(
            points.Length,
            radiators.Length,
            (output, input) =>
                radiators[input].Position.DistanceTo(points[output]) / space.Medium.SoundSpeed * sampleRate,
            _ => Resampler.Reach,
            delay =>
                Responses.Of(points.Length, radiators.Length, (output, input) =>
                    ImpulseResponse.Of(space, radiators[input], points[output], sampleRate, delay, highPass)
                )
        );
    }

    /// <summary>The outputs of several sets with the same inputs, one after the other.</summary>
    public static PathSet Stack(PathSet[] sets)
    {
        (PathSet Set, int Row)[] rows =
        [
            .. sets.SelectMany(set => Enumerable.Range(0, set.Outputs).Select(row => (set, row))),
        ];
        return new(
            rows.Length,
            sets[0].Inputs,
            (output, input) => rows[output].Set.Arrival(rows[output].Row, input),
            delay => sets.Max(set => set.Ringing(delay)),
            delay => Responses.Stack([.. sets.Select(set => set.Render(delay))])
        );
    }

    /// <summary>The first arrival at one output, or from one input, or of all.</summary>
    public double? Earliest(int? output = null, int? input = null) =>
        (
            from i in output is int one ? [one] : Enumerable.Range(0, Outputs)
            from j in input is int only ? [only] : Enumerable.Range(0, Inputs)
            select Arrival(i, j)
        ).Min();

    /// <summary>The whole samples that must be added to a delay so that nothing rings before time 0.</summary>
    public int RoomNeeded(double delay) =>
        (int)Math.Clamp(Math.Ceiling(Ringing(delay) - delay - (Earliest() ?? 0)), 0, Limits.PathTaps);
}

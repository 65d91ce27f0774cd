using QuietField.Broadband;
using QuietField.Design;
using QuietField.Narrowband;

namespace QuietField.Simulation;

/// <summary>Turns a stated limit into C and λ for each tone, and finds the best filters under them.</summary>
internal static class ToneTuning
{
    /// <summary>
    /// A tone that is not worth a watt keeps this share of its free radiation, as a limit cannot be 0.
    /// </summary>
    private const double LeastShare = 1e-12;

    /// <summary>
    /// Every tone gives up the same part of its free radiation. With a weighting, they share the total in the way that
    /// leaves the least weighted noise.
    /// </summary>
    public static (Tone[] Tones, Tuning Total) Of(BroadbandCase at, ControllerPlan plan)
    {
        double[] frequencies = plan.Tones!;
        if (plan.LimitKind == LimitKind.None)
        {
            return ([.. frequencies.Select(frequency => new Tone(frequency))], default);
        }

        var field = new ToneField(at, plan, at.Rig.Initial, at.Scene.InitialAmplitudes, start: 0);
        NarrowbandDesigner[] designers =
        [
            .. field.Designers.Select(
                (designer, k) =>
                    designer
                    ?? throw Require.Bad($"At first the references or microphones hear nothing at {frequencies[k]} Hz.")
            ),
        ];
        double referencePower = at.ReferencePowers(at.Scene.InitialAmplitudes).Sum();
        Tuning total = plan.Tune(referencePower, weight => designers.Sum(one => one.Penalty(weight).Radiation), _ => 0);
        double[] free = [.. designers.Select(designer => designer.Free().Radiation)];
        double[]? shared =
            plan.Weighting != Weighting.Flat && total.Watts < free.Sum() ? field.Share(total.Watts, free) : null;
        Tuning Tune(NarrowbandDesigner designer, int k)
        {
            double ratio = shared is null ? total.Watts / free.Sum() : Math.Max(LeastShare, shared[k] / free[k]);
            ControllerPlan own =
                plan.LimitKind == LimitKind.PenaltyWeight && shared is null
                    ? plan
                    : plan with
                    {
                        LimitKind = LimitKind.Ratio,
                        Limit = ratio,
                    };
            return own.Tune(
                designer.ReferencePower,
                weight => designer.Penalty(weight).Radiation,
                designer.PenaltyWeightFor
            );
        }

        Tuning[] tunings = [.. designers.Select(Tune)];
        return (
            [
                .. frequencies.Zip(tunings, (frequency, tuning) =>
                    new Tone(frequency) { Limit = tuning.Limit, PenaltyWeight = tuning.PenaltyWeight }
                ),
            ],
            total with
            {
                PenaltyWeight = tunings.MaxBy(tuning => tuning.Watts).PenaltyWeight,
            }
        );
    }

    /// <summary>What the best fixed filters leave at the end of a run; null if the tones do not stay put.</summary>
    public static Heard? Optimum(BroadbandCase at, ControllerPlan plan, Tone[] tones)
    {
        if (at.Scene.Sources.Any(source => source.RunUp is not null))
        {
            return null;
        }

        double[] amplitudes = at.Scene.Changes.LastOrDefault(change => change.At < at.Plan.Seconds)?.Amplitudes
            ?? at.Scene.InitialAmplitudes;
        var field = new ToneField(at, plan, at.Rig.Final, amplitudes, at.Plan.ScoredFrom);
        NarrowbandSettings settings = plan.SettingsIn(at.Scene);
        NarrowbandOptimum?[] Under(Func<int, double?> ceiling) =>
            [
                .. field.Designers.Select(
                    (designer, k) =>
                        ceiling(k) <= 0
                            ? null
                            : designer?.Optimum(
                                settings with
                                {
                                    CeilingWatts = ceiling(k),
                                },
                                tones[k].Limit,
                                tones[k].PenaltyWeight
                            )
                ),
            ];
        NarrowbandOptimum?[] best = Under(_ => null);
        double[] watts = [.. best.Select(one => one?.Radiation ?? 0)];
        if (watts.Sum() > plan.CeilingWatts)
        {
            double[] shares = field.Share(plan.CeilingWatts.Value, watts);
            best = Under(k => shares[k]);
        }

        return field.Hear([.. best.Select(one => one?.Filter)]);
    }
}

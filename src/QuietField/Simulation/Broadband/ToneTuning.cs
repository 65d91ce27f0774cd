using System.Numerics;
using QuietField.Broadband;
using QuietField.Design;
using QuietField.Numerics;
using QuietField.Signals;

namespace QuietField.Simulation;

/// <summary>
/// Turns a stated limit into C and λ for each tone of a <see cref="ToneController"/>, from what its own demodulator
/// would hear.
/// </summary>
internal static class ToneTuning
{
    /// <summary>Enough frames to tell the tones from the noise beside them.</summary>
    private const int Frames = 16;

    /// <summary>A limit in watts is shared so that every tone gives up the same part of its free radiation.</summary>
    public static (Tone[] Tones, Tuning Total) Of(BroadbandCase at, ControllerPlan plan)
    {
        double[] frequencies = plan.Tones!;
        var demodulator = new Demodulator(frequencies, at.Plan.SampleRate);
        TruePaths plant = at.Rig.Initial;
        int frame = demodulator.Frame;
        int settle = Math.Max(plant.Primary.Taps, plant.Reference.Taps);
        int length = settle + (Frames * frame);
        Require.Memory(
            8.0 * length * (at.Scene.Sources.Count + plant.Primary.Outputs + plant.Reference.Outputs),
            "Tuning these tones"
        );
        SampleBlock sources = new(at.Scene.Sources.Count, length);
        SampleBlock noise = new(at.Scene.Rig.MicrophoneCount, length);
        SampleBlock references = new(plant.Reference.Outputs, length);
        foreach (var (index, signal) in at.Signals().Index())
        {
            signal.Next(sources[index], at.Scene.Sources[index].Amplitude);
        }

        new Convolver(at.Rig.AtMicrophones(plant.Primary)).Process(sources, noise);
        new Convolver(plant.Reference).Process(sources, references);
        Complex[,] Parts(SampleBlock signals, int tone) =>
            Dense
                .Of(signals.Channels, Frames, (channel, n) =>
                    demodulator.Amplitude(signals[channel].Slice(settle + (n * frame), frame), tone) / Math.Sqrt(Frames)
                )
                .ToArray();
        Responses secondary = at.Rig.AtMicrophones(plant.Secondary);
        NarrowbandDesigner[] designers =
        [
            .. frequencies.Select(
                (frequency, tone) =>
                    new NarrowbandDesigner(
                        new(secondary.At(demodulator.Cycles[tone]), at.Rig.Radiation(frequency)),
                        Parts(noise, tone),
                        Parts(references, tone),
                        plan.Regularization
                    )
            ),
        ];

        double referencePower = at.ReferencePowers(at.Scene.InitialAmplitudes).Sum();
        double Radiation(double weight) => designers.Sum(designer => designer.Penalty(weight).Radiation);
        Tuning total = plan.Tune(referencePower, Radiation, _ => 0);
        ControllerPlan each = plan.LimitKind is LimitKind.Watts or LimitKind.PerReferencePower
            ? plan with
            {
                LimitKind = LimitKind.Ratio,
                Limit = total.Watts / Radiation(0),
            }
            : plan;
        Tuning[] tunings =
        [
            .. designers.Select(designer =>
                each.Tune(
                    designer.ReferencePower,
                    weight => designer.Penalty(weight).Radiation,
                    designer.PenaltyWeightFor
                )
            ),
        ];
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
}

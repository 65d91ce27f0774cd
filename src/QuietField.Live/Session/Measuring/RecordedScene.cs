using System.Numerics.Tensors;
using QuietField.IO.Live;
using QuietField.Signals;
using QuietField.Simulation;

namespace QuietField.Live;

/// <summary>The references and the microphones, recorded together.</summary>
internal sealed record NoiseRecording(SampleBlock References, SampleBlock Microphones)
{
    /// <summary>
    /// This and a later one as one, which fades out and in where they meet, so that it does not click.
    /// </summary>
    public NoiseRecording Then(NoiseRecording later, int fade)
    {
        SampleBlock Joined(SampleBlock first, SampleBlock second)
        {
            SampleBlock both = first.Then(second);
            for (int channel = 0; channel < both.Channels; channel++)
            {
                for (int n = -fade; n < fade; n++)
                {
                    both.At(channel, first.Count + n) *= Math.Pow(double.SinPi(n / (2.0 * fade)), 2);
                }
            }

            return both;
        }

        return new(Joined(References, later.References), Joined(Microphones, later.Microphones));
    }
}

/// <summary>Makes of a live rig the scene that a scenario with a <c>[recording]</c> would give.</summary>
internal static class RecordedScene
{
    /// <summary>Each channel becomes a source that reaches its own sensor and no other.</summary>
    /// <param name="scenario">The rig.</param>
    /// <param name="noise">Its noise.</param>
    /// <param name="secondary">Its secondary path; null where only the noise matters.</param>
    /// <param name="headStart">The samples by which the references are made earlier than they were.</param>
    public static Scene Of(LiveScenario scenario, NoiseRecording noise, Responses? secondary = null, int headStart = 0)
    {
        Scene scene = scenario.Scene;
        int references = noise.References.Channels;
        int microphones = noise.Microphones.Channels;
        int count = noise.References.Count - headStart;
        MeasuredSet Selection(int first, int sensors) =>
            new(
                Responses.Of(sensors, references + microphones, (sensor, source) => [source == first + sensor ? 1 : 0]),
                scenario.SampleRate,
                0
            );
        MeasuredSet known = scene.Rig.Measured!.Secondary;
        return scene with
        {
            Rig = scene.Rig with
            {
                Measured = new(known with { Paths = secondary ?? known.Paths }, Selection(references, microphones))
                {
                    Reference = Selection(0, references),
                },
            },
            Sources =
            [
                .. Sources(noise.References.Slice(headStart, count), isReference: true),
                .. Sources(noise.Microphones.Take(count), isReference: false),
            ],
            IsRecorded = true,
            Broadband = scene.Broadband! with { Seconds = count / scenario.SampleRate },
        };
    }

    private static IEnumerable<Source> Sources(SampleBlock block, bool isReference)
    {
        for (int channel = 0; channel < block.Channels; channel++)
        {
            double[] samples = block[channel].ToArray();
            TensorPrimitives.Subtract(samples, TensorPrimitives.Average<double>(samples), samples);
            double rms = Math.Sqrt(TensorPrimitives.SumOfSquares<double>(samples) / samples.Length);
            TensorPrimitives.Multiply(samples, rms > 0 ? 1 / rms : 0, samples);
            yield return new(Signal.Recording, rms) { IsReference = isReference, Recording = samples };
        }
    }
}

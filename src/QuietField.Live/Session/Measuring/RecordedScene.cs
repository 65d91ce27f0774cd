using System.Numerics.Tensors;
using QuietField.IO.Live;
using QuietField.Signals;
using QuietField.Simulation;

namespace QuietField.Live;

/// <summary>The references and the microphones, recorded together.</summary>
internal sealed record NoiseRecording(SampleBlock References, SampleBlock Microphones)
{
    /// <summary>The virtual microphones and then the listeners; null for none.</summary>
    public SampleBlock? Places { get; init; }

    /// <inheritdoc cref="LinkBlock.Speed"/>
    public SampleBlock? Speed { get; init; }

    /// <summary>What shows best whether the noise is on: the references, if there are any.</summary>
    public SampleBlock Witnesses => References.Channels > 0 ? References : Microphones;

    /// <summary>Takes all microphones after the first few as temporary ones.</summary>
    public NoiseRecording WithMicrophones(int count) =>
        count == Microphones.Channels
            ? this
            : this with
            {
                Microphones = Microphones.Rows(0, count),
                Places = Microphones.Rows(count, Microphones.Channels - count),
            };
}

/// <summary>Makes of a live rig the scene that a scenario with a <c>[recording]</c> would give.</summary>
internal static class RecordedScene
{
    /// <summary>Each channel becomes a source that reaches its own sensor and no other.</summary>
    /// <param name="scenario">The rig.</param>
    /// <param name="noise">Its noise.</param>
    /// <param name="paths">Its paths; null where only the noise matters.</param>
    /// <param name="headStart">The samples by which the references are made earlier than they were.</param>
    public static Scene Of(LiveScenario scenario, NoiseRecording noise, RigPaths? paths = null, int headStart = 0)
    {
        Scene scene = scenario.Scene;
        int references = noise.References.Channels;
        int microphones = noise.Microphones.Channels;
        int virtuals = scenario.Ports.VirtualMicrophones.Length;
        SampleBlock heard =
            scenario.Ports.Places > 0 ? Blocks.Stack(noise.Microphones, noise.Places!.Value) : noise.Microphones;
        int count = noise.References.Count - headStart;
        MeasuredSet Set(Responses responses) => new(responses, scenario.SampleRate, 0);
        MeasuredSet Selection(int first, int sensors) =>
            Set(
                Responses.Of(sensors, references + heard.Channels, (sensor, source) =>
                    [source == first + sensor ? 1 : 0]
                )
            );
        RemotePaths? Remote(int first, int places) =>
            places == 0
                ? null
                : new(Set(paths!.Places!.Rows(first, places)), Selection(references + microphones + first, places));
        MeasuredSet secondary = paths is null ? scene.Rig.Measured!.Secondary : Set(paths.Secondary);
        return scene with
        {
            Rig = scene.Rig with
            {
                Measured = new(secondary, Selection(references, microphones))
                {
                    Reference = references > 0 ? Selection(0, references) : null,
                    Virtual = Remote(0, virtuals),
                    Listeners = Remote(virtuals, scenario.Ports.Listeners.Length),
                },
            },
            Sources =
            [
                .. Sources(noise.References.Slice(headStart, count), isReference: true),
                .. Sources(heard.Take(count), isReference: false),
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

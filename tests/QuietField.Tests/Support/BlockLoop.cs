using QuietField.Broadband;
using QuietField.Signals;

namespace QuietField.Tests.Support;

/// <summary>A controller in a closed loop on whole signals, whose sources are its references.</summary>
internal static class BlockLoop
{
    /// <summary>Gives each loudspeaker's drive.</summary>
    public static double[][] Drives(
        StreamingController controller,
        Responses secondary,
        Responses primary,
        double[] source
    )
    {
        var noise = new SampleBlock(primary.Outputs, source.Length);
        var references = SampleBlock.Over([.. source], 1);
        var drives = new SampleBlock(secondary.Inputs, source.Length);
        var errors = new SampleBlock(primary.Outputs, source.Length);
        new Convolver(primary).Process(references, noise);
        var plant = new Convolver(secondary);
        for (int start = 0; start < source.Length; start += controller.MaxLead)
        {
            int count = Math.Min(controller.MaxLead, source.Length - start);
            controller.RespondTo(references.Slice(start, count), drives.Slice(start, count));
            plant.Process(drives.Slice(start, count), errors.Slice(start, count));
            errors.Slice(start, count).Add(noise.Slice(start, count));
            controller.AdaptTo(errors.Slice(start, count));
        }

        return [.. Enumerable.Range(0, drives.Channels).Select(l => drives[l].ToArray())];
    }
}

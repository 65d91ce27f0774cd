using System.Numerics.Tensors;
using QuietField.Broadband;
using QuietField.Signals;

namespace QuietField.Tests.Support;

/// <summary>A controller in a closed loop on whole signals, whose sources are its references.</summary>
internal static class BlockLoop
{
    /// <summary>
    /// The same for feedback, hybrid control or orders, sample by sample through the public interface.
    /// </summary>
    /// <param name="controller">Its one reference, if it has any, is the source or the tachometer.</param>
    /// <param name="secondary">The true path, whose first tap is 0.</param>
    /// <param name="noise">At each microphone.</param>
    /// <param name="reference">That reference.</param>
    public static (double[][] Drives, double[][] Errors) Closed(
        StreamingController controller,
        Responses secondary,
        double[][] noise,
        double[] reference
    )
    {
        int samples = reference.Length;
        double[][] errors = [.. noise.Select(one => (double[])[.. one, .. new double[secondary.Taps]])];
        double[][] drives = [.. Enumerable.Range(0, secondary.Inputs).Select(_ => new double[samples])];
        double[] e = new double[errors.Length];
        double[] y = new double[drives.Length];
        for (int n = 0; n < samples; n++)
        {
            for (int m = 0; m < e.Length; m++)
            {
                e[m] = errors[m][n];
            }

            controller.Process(reference.AsSpan(n, controller.References), e, y);
            for (int entry = 0; entry < secondary.Count; entry++)
            {
                var (m, l) = Math.DivRem(entry, y.Length);
                Span<double> later = errors[m].AsSpan(n, secondary.Taps);
                TensorPrimitives.MultiplyAdd(secondary[entry], y[l], later, later);
                drives[l][n] = y[l];
            }
        }

        return (drives, [.. errors.Select(one => one[..samples])]);
    }

    /// <summary>What a source brings to each microphone.</summary>
    public static double[][] Noise(Responses primary, double[] source)
    {
        var noise = new SampleBlock(primary.Outputs, source.Length);
        new Convolver(primary).Process(SampleBlock.Over([.. source], 1), noise);
        return [.. Enumerable.Range(0, noise.Channels).Select(m => noise[m].ToArray())];
    }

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

using System.Numerics.Tensors;
using QuietField.Signals;

namespace QuietField.Live;

/// <summary>Sums on whole recordings, each of which gives a new block.</summary>
internal static class Blocks
{
    public static SampleBlock Of(double[][] rows) => SampleBlock.Over([.. rows.SelectMany(row => row)], rows.Length);

    /// <summary>The channels of one, and then those of another of the same length.</summary>
    public static SampleBlock Stack(SampleBlock first, SampleBlock second) =>
        SampleBlock.Over([.. first.ToArray(), .. second.ToArray()], first.Channels + second.Channels);

    public static SampleBlock Copy(this SampleBlock block) =>
        block.Channels == 0 ? block : SampleBlock.Over(block.ToArray(), block.Channels);

    /// <summary>Each channel less its mean.</summary>
    public static SampleBlock Centred(this SampleBlock block)
    {
        var centred = new SampleBlock(block.Channels, block.Count);
        for (int channel = 0; channel < block.Channels; channel++)
        {
            double mean = TensorPrimitives.Average<double>(block[channel]);
            TensorPrimitives.Subtract(block[channel], mean, centred[channel]);
        }

        return centred;
    }

    /// <summary>What some paths make of it, from silence.</summary>
    public static SampleBlock Through(this SampleBlock block, Responses paths)
    {
        var sound = new SampleBlock(paths.Outputs, block.Count);
        Convolver.Fixed(paths, block.Count).Process(block, sound);
        return sound;
    }
}

using System.Numerics.Tensors;

namespace QuietField.Signals;

/// <summary>Where an impulse response has died away.</summary>
internal static class Tail
{
    /// <summary>The response without the last taps that together hold no more than a share of its energy.</summary>
    public static double[] Trimmed(double[] taps, double share)
    {
        double spare = share * TensorPrimitives.SumOfSquares<double>(taps);
        int length = taps.Length;
        while (length > 1 && taps[length - 1] * taps[length - 1] <= spare)
        {
            length--;
            spare -= taps[length] * taps[length];
        }

        return taps[..length];
    }
}

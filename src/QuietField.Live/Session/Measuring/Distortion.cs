using System.Numerics.Tensors;
using QuietField.Signals;

namespace QuietField.Live;

/// <summary>
/// Finds loudspeakers that distort. In a Hammerstein model, one sends g∗(y + a₂y² + a₃y³), so what no linear path
/// explains at the microphones is correlated with g∗y² or g∗y³.
/// </summary>
internal static class Distortion
{
    /// <summary>An amplitude of 1% bounds the reduction to −40 dB, and less is not worth a word.</summary>
    public const double Notable = 0.01;

    private const int HighestOrder = 3;

    /// <summary>What chance gives is found from the same correlation at this many far shifts.</summary>
    private const int Shifts = 12;

    /// <summary>The true one must be this many times their RMS.</summary>
    private const double Significant = 6;

    /// <summary>Each loudspeaker's distortion, as a share of the amplitude of its sound at the microphones.</summary>
    /// <param name="drives">What was played.</param>
    /// <param name="rest">What is left at the microphones, with no offset. It is 0 where it is not to count.</param>
    /// <param name="secondary">The paths between them.</param>
    public static double[] Of(SampleBlock drives, SampleBlock rest, Responses secondary)
    {
        double[] left = rest.ToArray();
        double OfOne(int l)
        {
            var path = new Convolver(Responses.Of(secondary.Outputs, 1, (m, _) => secondary[m, l].ToArray()));
            double[] Heard(double[] drive)
            {
                double[] sound = new double[left.Length];
                path.Reset();
                path.Process(SampleBlock.Over(drive, 1), SampleBlock.Over(sound, rest.Channels));
                return sound;
            }

            double[] played = drives[l].ToArray();
            double linear = Energy(Heard(played), left);
            double products = Enumerable
                .Range(2, HighestOrder - 1)
                .Sum(order => Explained(Heard(Nonlinear(played, order)), left));
            return linear > 0 ? Math.Sqrt(products / linear) : 0;
        }

        return [.. Enumerable.Range(0, drives.Channels).Select(OfOne)];
    }

    /// <summary>A power of a signal, less its mean and its multiple of the signal.</summary>
    private static double[] Nonlinear(double[] signal, int order)
    {
        double[] power = [.. signal];
        for (int factor = 1; factor < order; factor++)
        {
            TensorPrimitives.Multiply<double>(power, signal, power);
        }

        double energy = TensorPrimitives.SumOfSquares<double>(signal);
        double multiple = energy > 0 ? TensorPrimitives.Dot<double>(power, signal) / energy : 0;
        TensorPrimitives.Subtract(power, power.Average(), power);
        TensorPrimitives.MultiplyAdd(signal, -multiple, power, power);
        return power;
    }

    /// <summary>A sound's energy over the samples that count.</summary>
    private static double Energy(double[] sound, double[] left)
    {
        double energy = 0;
        for (int n = 0; n < sound.Length; n++)
        {
            energy += left[n] == 0 ? 0 : sound[n] * sound[n];
        }

        return energy;
    }

    /// <summary>The energy of the multiple of a sound that is in what is left; 0 if chance could give it.</summary>
    private static double Explained(double[] sound, double[] left)
    {
        double Correlation(int shift) =>
            TensorPrimitives.Dot<double>(sound.AsSpan(shift), left.AsSpan(..^shift))
            + TensorPrimitives.Dot<double>(sound.AsSpan(..shift), left.AsSpan(^shift));
        double found = Math.Pow(Correlation(0), 2);
        double chance = Enumerable
            .Range(1, Shifts)
            .Average(shift => Math.Pow(Correlation(shift * (sound.Length / (Shifts + 1))), 2));
        return found > Significant * Significant * chance ? found / Energy(sound, left) : 0;
    }
}

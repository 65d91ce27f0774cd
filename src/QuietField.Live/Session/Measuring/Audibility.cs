using System.Numerics;
using System.Numerics.Tensors;
using QuietField.Numerics;
using QuietField.Signals;

namespace QuietField.Live;

/// <summary>
/// The power that a burst of the test signal brought to an input, whatever else sounded there. With u the whitened
/// drives, it is Σ r²(k) over the lags of a path, where r is the input's correlation with u. The same sum over negative
/// lags is what chance adds, and is taken off.
/// </summary>
/// <param name="Power">A mean square. Chance can make it negative.</param>
/// <param name="Doubt">About its standard deviation.</param>
internal readonly record struct Audibility(double Power, double Doubt)
{
    /// <summary>
    /// The two sums each have some hundreds of independent terms, so they differ by about this share.
    /// </summary>
    private const double ChanceSpread = 0.12;

    /// <summary>A burst is weighted in this many stretches, each shorter than a syllable.</summary>
    private const int Stretches = 16;

    /// <summary>
    /// One with over this many times the lower quartile's power holds talk or a bang, and counts less.
    /// </summary>
    private const double Disturbed = 2;

    /// <summary>Independent errors add by their squares.</summary>
    public static Audibility operator +(Audibility a, Audibility b) =>
        new(a.Power + b.Power, double.Hypot(a.Doubt, b.Doubt));

    /// <summary>For each input, from a burst at some RMS level and what they heard while it played.</summary>
    public static Audibility[] Of(
        SampleBlock drives,
        SampleBlock inputs,
        double level,
        NoiseSpectrum spectrum,
        int taps
    )
    {
        var fourier = new OrderedFft(drives.Count + taps);
        double[] frequencies = [.. Enumerable.Range(0, fourier.Bins).Select(fourier.Frequency)];
        Complex[] Filtered(ReadOnlySpan<double> samples, Func<double, double> gain) =>
            [.. fourier.Forward(samples).Select((value, bin) => value * gain(frequencies[bin]))];
        Complex[][] white =
        [
            .. Enumerable
                .Range(0, drives.Channels)
                .Select(l => Filtered(drives[l], frequency => 1 / (level * Math.Sqrt(spectrum.Shape(frequency))))),
        ];

        // The fades leave less than the burst's length at its full level.
        double fullShare = drives.Energy() / (drives.Channels * drives.Count * level * level);
        Audibility At(int input)
        {
            double[] heard = inputs[input].ToArray();
            TensorPrimitives.Subtract(heard, heard.Average(), heard);
            heard = fourier.Inverse(Filtered(heard, spectrum.Clarity))[..drives.Count];
            double scale = fullShare * Weigh(heard);
            Complex[] bins = fourier.Forward(heard);
            double causal = 0;
            double chance = 0;
            foreach (Complex[] drive in white)
            {
                double[] sums = fourier.Inverse([.. bins.Zip(drive, (e, u) => e * Complex.Conjugate(u))]);
                for (int lag = 0; lag < taps; lag++)
                {
                    double terms = scale * (drives.Count - lag);
                    causal += Math.Pow(sums[lag] / terms, 2);
                    chance += Math.Pow(sums[^(lag + 1)] / terms, 2);
                }
            }

            return new(causal - chance, ChanceSpread * chance);
        }

        return [.. Enumerable.Range(0, inputs.Channels).Select(At)];
    }

    /// <summary>Scales each disturbed stretch by one over its power, and gives the mean weight.</summary>
    private static double Weigh(double[] samples)
    {
        Span<double> Stretch(int index) =>
            samples.AsSpan((index * samples.Length / Stretches)..((index + 1) * samples.Length / Stretches));
        double[] energies =
        [
            .. Enumerable.Range(0, Stretches).Select(index => TensorPrimitives.SumOfSquares<double>(Stretch(index))),
        ];
        double most = Disturbed * energies.Order().ElementAt(Stretches / 4);
        double[] weights = [.. energies.Select(energy => energy > most && most > 0 ? most / energy : 1)];
        for (int index = 0; index < Stretches; index++)
        {
            TensorPrimitives.Multiply(Stretch(index), weights[index], Stretch(index));
        }

        return weights.Average();
    }
}

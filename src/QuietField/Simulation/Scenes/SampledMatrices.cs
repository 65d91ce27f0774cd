using System.Numerics;
using QuietField.Numerics;

namespace QuietField.Simulation;

/// <summary>
/// A matrix that is given at some rising frequencies, in hertz. It runs straight from each to the next, which keeps it
/// positive semidefinite, and stays as it is beyond the ends.
/// </summary>
internal sealed record SampledMatrices(double[] Frequencies, Complex[][,] Matrices)
{
    /// <summary>The longest lag that steps of this mean size can describe, in seconds.</summary>
    public double LongestLag =>
        Frequencies.Length == 1 ? 0 : (Frequencies.Length - 1) / (2 * (Frequencies[^1] - Frequencies[0]));

    public Complex[,] At(double frequency)
    {
        int found = Array.BinarySearch(Frequencies, frequency);
        int above = found < 0 ? ~found : found;
        if (above == 0 || above == Frequencies.Length)
        {
            return Matrices[Math.Max(0, above - 1)];
        }

        double share = (frequency - Frequencies[above - 1]) / (Frequencies[above] - Frequencies[above - 1]);
        return (((1 - share) * Dense.From(Matrices[above - 1])) + (share * Dense.From(Matrices[above]))).ToArray();
    }
}

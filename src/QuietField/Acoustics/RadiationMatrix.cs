using System.Numerics;

namespace QuietField.Acoustics;

/// <summary>
/// The matrix A with which loudspeakers radiate yᴴAy. All that power reaches the far field, so an entry is the mean
/// over directions u of D₁(u)·D₂(u)·e^(jk·u·(r₂ − r₁)), times what a lone monopole radiates. For monopoles in
/// a free field, these are equations (6) to (8) of Kojima et al. (arXiv 2306.08855).
/// </summary>
internal static class RadiationMatrix
{
    public static Complex[,] Of(
        IReadOnlyList<Radiator> radiators,
        double frequency,
        Medium medium,
        int dimensions,
        bool ground
    )
    {
        double k = medium.Wavenumber(frequency);
        double impedance = medium.Density * medium.SoundSpeed;
        double alone = dimensions == 2 ? 1 / (8 * impedance * k) : 1 / (8 * Math.PI * impedance);
        var matrix = new Complex[radiators.Count, radiators.Count];
        if (dimensions == 3 && radiators.All(radiator => radiator.Directivity == 0))
        {
            Point[] positions = [.. radiators.Select(radiator => radiator.Position)];
            AddMonopoles(matrix, positions, positions, k, alone);
            if (ground)
            {
                AddMonopoles(
                    matrix,
                    positions,
                    [.. radiators.Select(radiator => radiator.Mirrored.Position)],
                    k,
                    alone
                );
            }

            return matrix;
        }

        for (int i = 0; i < radiators.Count; i++)
        {
            for (int j = i; j < radiators.Count; j++)
            {
                // Over a rigid plane, the half space gets half of what the radiators and their images send into the
                // whole.
                Complex entry =
                    alone
                    * (
                        Coupling(radiators[i], radiators[j], k, dimensions)
                        + (ground ? Coupling(radiators[i], radiators[j].Mirrored, k, dimensions) : 0)
                    );
                matrix[j, i] = Complex.Conjugate(entry);
                matrix[i, j] = i == j ? entry.Real : entry;
            }
        }

        return matrix;
    }

    /// <summary>The usual case on its own, as broadband control asks for A at thousands of frequencies.</summary>
    private static void AddMonopoles(Complex[,] matrix, Point[] positions, Point[] partners, double k, double alone)
    {
        for (int i = 0; i < positions.Length; i++)
        {
            for (int j = 0; j <= i; j++)
            {
                double x = k * positions[i].DistanceTo(partners[j]);
                double entry = matrix[i, j].Real + (alone * Bessel.Regular(3, 0, x));
                matrix[i, j] = entry;
                matrix[j, i] = entry;
            }
        }
    }

    private static Complex Coupling(Radiator first, Radiator second, double k, int dimensions)
    {
        Point offset = second.Position.Minus(first.Position);
        double x = k * offset.Length;
        double monopoles = first.Monopole * second.Monopole * Bessel.Regular(dimensions, 0, x);
        if (first.Directivity == 0 && second.Directivity == 0)
        {
            return monopoles;
        }

        double parallel = first.Dipole.Dot(second.Dipole);
        if (x == 0)
        {
            return monopoles + (parallel / dimensions);
        }

        double along1 = first.Dipole.Dot(offset) / offset.Length;
        double along2 = second.Dipole.Dot(offset) / offset.Length;
        double order1 = Bessel.Regular(dimensions, 1, x);
        return new(
            monopoles + (parallel * order1 / x) - (along1 * along2 * Bessel.Regular(dimensions, 2, x)),
            order1 * ((first.Monopole * along2) + (second.Monopole * along1))
        );
    }
}

namespace QuietField.Broadband;

/// <summary>
/// The best mix z of four filters: minimises zᵀHz + 2bᵀz, with the radiation zᵀQz treated as the method says. It is solved
/// exactly, by making H the identity and Q diagonal, and then searching for the multiplier ν.
/// </summary>
internal sealed class SubspaceProblem
{
    public const int Size = 4;

    private const int Sweeps = 6;

    /// <summary>A filter that adds less than this share of its own size to the ones before it is left out.</summary>
    private const double Dependent = 1e-9;

    private readonly double[,] _basis = new double[Size, Size];
    private readonly double[] _efficiencies = new double[Size];
    private readonly double[] _targets = new double[Size];

    /// <summary>H, filled in both triangles.</summary>
    public double[,] Curvature { get; } = new double[Size, Size];

    /// <summary>Q.</summary>
    public double[,] Radiation { get; } = new double[Size, Size];

    /// <summary>b.</summary>
    public double[] Slope { get; } = new double[Size];

    /// <summary>The solution.</summary>
    public double[] Mix { get; } = new double[Size];

    public double Multiplier { get; private set; }

    public void Clear()
    {
        Array.Clear(Curvature);
        Array.Clear(Radiation);
        Array.Clear(Slope);
    }

    /// <summary>zᵀ·matrix·z for the solution.</summary>
    public double Form(double[,] matrix)
    {
        double sum = 0;
        for (int i = 0; i < Size * Size; i++)
        {
            sum += Mix[i / Size] * matrix[i / Size, i % Size] * Mix[i % Size];
        }

        return sum;
    }

    /// <summary>Solves it. The bound is λ for <see cref="Method.Penalty"/>, and the limit on zᵀQz for the constrained methods.</summary>
    public void Solve(Method method, double bound)
    {
        Orthonormalise();
        Diagonalise();
        double largest = 0;
        for (int i = 0; i < Size; i++)
        {
            _efficiencies[i] = Math.Max(0, Between(Radiation, i, i));
            _targets[i] = 0;
            for (int k = 0; k < Size; k++)
            {
                _targets[i] -= _basis[i, k] * Slope[k];
            }

            largest = Math.Max(largest, _efficiencies[i]);
        }

        bool binds = largest > 0 && (method == Method.Riemannian || (method == Method.Budget && Radiated(0) > bound));
        Multiplier =
            binds ? FindMultiplier(bound, largest)
            : method == Method.Penalty ? bound
            : 0;
        double scale = binds && Radiated(Multiplier) > 0 ? Math.Sqrt(bound / Radiated(Multiplier)) : 1;
        Array.Clear(Mix);
        for (int i = 0; i < Size * Size; i++)
        {
            Mix[i % Size] +=
                scale * _basis[i / Size, i % Size] * _targets[i / Size] / (1 + (Multiplier * _efficiencies[i / Size]));
        }
    }

    private double Radiated(double multiplier)
    {
        double sum = 0;
        for (int i = 0; i < Size; i++)
        {
            double share = _targets[i] / (1 + (multiplier * _efficiencies[i]));
            sum += _efficiencies[i] * share * share;
        }

        return sum;
    }

    /// <summary>Bisects on log(1 + ν·largest), which covers every ν that leaves the problem convex.</summary>
    private double FindMultiplier(double bound, double largest)
    {
        double low = 1e-12,
            high = 1e30;
        for (int i = 0; i < 56; i++)
        {
            double middle = Math.Sqrt(low * high);
            (low, high) = Radiated((middle - 1) / largest) > bound ? (middle, high) : (low, middle);
        }

        return (high - 1) / largest;
    }

    private double Between(double[,] matrix, int first, int second)
    {
        double sum = 0;
        for (int i = 0; i < Size * Size; i++)
        {
            sum += _basis[first, i / Size] * matrix[i / Size, i % Size] * _basis[second, i % Size];
        }

        return sum;
    }

    /// <summary>Gram–Schmidt under H. A row that is left out stays zero.</summary>
    private void Orthonormalise()
    {
        Array.Clear(_basis);
        for (int i = 0; i < Size; i++)
        {
            _basis[i, i] = 1;
            for (int j = 0; j < i; j++)
            {
                Turn(i, j, 1, -Between(Curvature, i, j), 0, 1);
            }

            double length = Between(Curvature, i, i),
                scale = length > Dependent * Curvature[i, i] && length > 0 ? 1 / Math.Sqrt(length) : 0;
            Turn(i, i, scale, 0, scale, 0);
        }
    }

    /// <summary>Jacobi rotations under Q.</summary>
    private void Diagonalise()
    {
        for (int turn = 0; turn < Sweeps * Size * Size; turn++)
        {
            int p = turn / Size % Size,
                q = turn % Size;
            double coupling = p < q ? Between(Radiation, p, q) : 0;
            if (coupling != 0)
            {
                var (sine, cosine) = Math.SinCos(
                    Math.Atan(2 * coupling / (Between(Radiation, q, q) - Between(Radiation, p, p))) / 2
                );
                Turn(p, q, cosine, -sine, sine, cosine);
            }
        }
    }

    /// <summary>Replaces rows p and q of the basis with a·p + b·q and c·p + d·q.</summary>
    private void Turn(int p, int q, double a, double b, double c, double d)
    {
        for (int k = 0; k < Size; k++)
        {
            (_basis[p, k], _basis[q, k]) = (
                (a * _basis[p, k]) + (b * _basis[q, k]),
                (c * _basis[p, k]) + (d * _basis[q, k])
            );
        }
    }
}

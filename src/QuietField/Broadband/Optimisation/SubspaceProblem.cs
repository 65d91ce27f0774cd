namespace QuietField.Broadband.Optimisation;

/// <summary>How radiation enters a <see cref="SubspaceProblem"/>.</summary>
/// <param name="Method">The constrained methods hold zᵀQz within the bound, or at it.</param>
/// <param name="Bound">That bound.</param>
/// <param name="Weight">λ, which is added to the cost whether or not there is a bound.</param>
internal readonly record struct RadiationRule(Method Method, double Bound, double Weight);

/// <summary>
/// The best mix z of four filters: minimises zᵀHz + 2bᵀz, with the radiation zᵀQz treated as the method says. It is
/// solved exactly, by making H the identity and Q diagonal, and then searching for the multiplier ν.
/// </summary>
internal sealed class SubspaceProblem
{
    public const int Size = 4;

    /// <summary>Jacobi's method converges quadratically, so this many sweeps reach rounding at this size.</summary>
    private const int Sweeps = 6;

    /// <summary>A filter that adds less than this share of its own size to the ones before it is left out.</summary>
    private const double Dependent = 1e-9;

    // The range of 1 + ν·(the largest efficiency): from the edge of convexity to a limit 600 dB below the free
    // radiation. So many halvings of its logarithm reach rounding.
    private const double LeastStretch = 1e-12;
    private const double MostStretch = 1e30;
    private const int Bisections = 56;

    private readonly double[,] _curvature = new double[Size, Size];
    private readonly double[,] _radiation = new double[Size, Size];

    /// <summary>Each row is a mix. Together they make H the identity and Q diagonal.</summary>
    private readonly double[,] _basis = new double[Size, Size];

    /// <summary>Q's diagonal in that basis.</summary>
    private readonly double[] _efficiencies = new double[Size];

    /// <summary>The free optimum in that basis.</summary>
    private readonly double[] _targets = new double[Size];

    public Mix Solution { get; private set; }

    public double Multiplier { get; private set; }

    /// <summary>Takes H and b from the cost, and Q from the radiation.</summary>
    public void Solve(MixForm cost, MixForm radiation, RadiationRule rule)
    {
        for (int i = 0; i < Size; i++)
        {
            for (int j = 0; j < Size; j++)
            {
                _curvature[i, j] = cost.Values[MixForm.Curvature(i, j)];
                _radiation[i, j] = radiation.Values[MixForm.Curvature(i, j)];
            }
        }

        var (method, bound, weight) = rule;
        Orthonormalise();
        Diagonalise();
        double largest = 0;
        for (int i = 0; i < Size; i++)
        {
            _efficiencies[i] = Math.Max(0, Between(_radiation, i, i));
            _targets[i] = -cost.SlopeAt(new(_basis[i, 0], _basis[i, 1], _basis[i, 2], _basis[i, 3]));
            largest = Math.Max(largest, _efficiencies[i]);
        }

        bool binds = method == Method.Riemannian || (method == Method.Budget && Radiated(weight) > bound);
        double scale = 1;
        Multiplier = weight;
        if (binds && largest > 0)
        {
            // An equality that no convex ν reaches is met by scaling.
            Multiplier = FindMultiplier(bound, largest);
            scale = Radiated(Multiplier) > 0 ? Math.Sqrt(bound / Radiated(Multiplier)) : 1;
        }

        Solution = new(ShareOf(0, scale), ShareOf(1, scale), ShareOf(2, scale), ShareOf(3, scale));
    }

    private double ShareOf(int candidate, double scale)
    {
        double sum = 0;
        for (int i = 0; i < Size; i++)
        {
            sum += scale * _basis[i, candidate] * _targets[i] / (1 + (Multiplier * _efficiencies[i]));
        }

        return sum;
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
        double low = LeastStretch;
        double high = MostStretch;
        for (int i = 0; i < Bisections; i++)
        {
            double middle = Math.Sqrt(low * high);
            if (Radiated((middle - 1) / largest) > bound)
            {
                low = middle;
            }
            else
            {
                high = middle;
            }
        }

        return (high - 1) / largest;
    }

    /// <summary>A matrix's form between two rows of the basis.</summary>
    private double Between(double[,] matrix, int first, int second)
    {
        double sum = 0;
        for (int i = 0; i < Size; i++)
        {
            for (int j = 0; j < Size; j++)
            {
                sum += _basis[first, i] * matrix[i, j] * _basis[second, j];
            }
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
                Turn(i, j, 1, -Between(_curvature, i, j), 0, 1);
            }

            double length = Between(_curvature, i, i);
            double scale = length > Dependent * _curvature[i, i] && length > 0 ? 1 / Math.Sqrt(length) : 0;
            Turn(i, i, scale, 0, scale, 0);
        }
    }

    /// <summary>Jacobi rotations under Q.</summary>
    private void Diagonalise()
    {
        for (int sweep = 0; sweep < Sweeps; sweep++)
        {
            for (int p = 0; p < Size; p++)
            {
                for (int q = p + 1; q < Size; q++)
                {
                    double coupling = Between(_radiation, p, q);
                    if (coupling != 0)
                    {
                        double gap = Between(_radiation, q, q) - Between(_radiation, p, p);
                        var (sine, cosine) = Math.SinCos(Math.Atan(2 * coupling / gap) / 2);
                        Turn(p, q, cosine, -sine, sine, cosine);
                    }
                }
            }
        }
    }

    /// <summary>Replaces rows p and q of the basis with a·p + b·q and c·p + d·q.</summary>
    private void Turn(int p, int q, double a, double b, double c, double d)
    {
        for (int k = 0; k < Size; k++)
        {
            double first = _basis[p, k];
            double second = _basis[q, k];
            _basis[p, k] = (a * first) + (b * second);
            _basis[q, k] = (c * first) + (d * second);
        }
    }
}

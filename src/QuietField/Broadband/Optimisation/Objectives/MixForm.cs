namespace QuietField.Broadband.Optimisation;

/// <summary>zᵀHz + 2bᵀz, for a <see cref="Mix"/> z.</summary>
internal sealed class MixForm
{
    /// <summary>The numbers in one: b, and then the lower triangle of H.</summary>
    public const int Sums = Size + (Size * (Size + 1) / 2);

    private const int Size = SubspaceProblem.Size;

    public double[] Values { get; } = new double[Sums];

    /// <summary>Where bᵢ is.</summary>
    public static int Slope(int i) => i;

    /// <summary>Where Hᵢⱼ is.</summary>
    public static int Curvature(int i, int j) => i < j ? Curvature(j, i) : Size + (i * (i + 1) / 2) + j;

    public double At(Mix mix) => CurvatureAt(mix) + (2 * SlopeAt(mix));

    /// <summary>bᵀz.</summary>
    public double SlopeAt(Mix mix)
    {
        double sum = 0;
        for (int i = 0; i < Size; i++)
        {
            sum += mix[i] * Values[Slope(i)];
        }

        return sum;
    }

    /// <summary>zᵀHz.</summary>
    public double CurvatureAt(Mix mix)
    {
        double sum = 0;
        for (int i = 0; i < Size; i++)
        {
            sum += mix[i] * Row(i, mix);
        }

        return sum;
    }

    /// <summary>Takes the sums of all tiles, times some scale.</summary>
    public void Set(TileSums sums, double scale) =>
        System.Numerics.Tensors.TensorPrimitives.Multiply(sums.Total(), scale, Values);

    /// <summary>Hz + b.</summary>
    public Mix HalfGradient(Mix mix) =>
        new(Row(0, mix) + Values[0], Row(1, mix) + Values[1], Row(2, mix) + Values[2], Row(3, mix) + Values[3]);

    /// <summary>Adds factor·(gᵀ(z − about))², but for its constant.</summary>
    public void AddSquare(Mix g, Mix about, double factor)
    {
        double offset = 0;
        for (int i = 0; i < Size; i++)
        {
            offset += g[i] * about[i];
        }

        for (int i = 0; i < Size; i++)
        {
            Values[Slope(i)] -= factor * offset * g[i];
            for (int j = 0; j <= i; j++)
            {
                Values[Curvature(i, j)] += factor * g[i] * g[j];
            }
        }
    }

    private double Row(int i, Mix mix)
    {
        double sum = 0;
        for (int j = 0; j < Size; j++)
        {
            sum += Values[Curvature(i, j)] * mix[j];
        }

        return sum;
    }
}

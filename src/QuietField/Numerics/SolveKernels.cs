using System.Runtime.CompilerServices;

namespace QuietField.Numerics;

/// <summary>Cholesky factors at each bin, and division by them.</summary>
internal static unsafe class SolveKernels<TV>
    where TV : unmanaged, ILanes<TV>
{
    public static void Factor(Spectra matrices) =>
        WorkerPool.For(matrices.Bins / TV.Count, &FactorGroup, &matrices, matrices.IsLarge);

    /// <summary>Brings a factor's copy in single precision up to date. It holds what is below the diagonal.</summary>
    public static void RoundFactor(Spectra factors) =>
        WorkerPool.For(factors.Bins / TV.Count, &RoundGroup, &factors, factors.IsLarge);

    /// <summary>Divides matrices by what was factored, from the left or from the right.</summary>
    public static void Divide(Spectra factors, Spectra matrices, bool fromRight)
    {
        var job = new Job(factors, matrices, fromRight);
        WorkerPool.For(matrices.Bins / TV.Count, &DivideGroup, &job, factors.IsLarge);
    }

    [MethodImpl(Compile.Kernel)]
    private static void FactorGroup(void* arguments, int group)
    {
        ref Spectra matrices = ref *(Spectra*)arguments;
        HermitianLanes<TV>.CholeskyOfLower(matrices.Group<TV>(group), matrices.Rows);
        RoundGroup(arguments, group);
    }

    private static void RoundGroup(void* arguments, int group)
    {
        ref Spectra factors = ref *(Spectra*)arguments;
        if (factors.Rounded.Exist)
        {
            nint n = factors.Rows;
            SingleLanes<TV>.Round(
                (TV*)(factors.Group<TV>(group) + n),
                factors.RoundedGroup<TV>(group),
                n - 1,
                2 * n,
                2
            );
        }
    }

    [MethodImpl(Compile.Kernel)]
    private static void DivideGroup(void* arguments, int group)
    {
        ref Job job = ref *(Job*)arguments;
        if (job.Factors.Rounded.Exist)
        {
            Substitute(job.Factors.RoundedGroup<TV>(group), in job, group);
        }
        else
        {
            Substitute((double*)job.Factors.Group<TV>(group), in job, group);
        }
    }

    /// <summary>
    /// Solves F·Fᴴ·v = x in place for each column, two at a time. From the right it does so for each row, with the
    /// conjugate of F. An odd last vector is taken twice, and stored the same.
    /// </summary>
    [MethodImpl(Compile.Kernel)]
    private static void Substitute<TS>(TS* below, in Job job, int group)
        where TS : unmanaged
    {
        nint n = job.Factors.Rows;
        nint vectors = job.FromRight ? job.Matrices.Rows : job.Matrices.Columns;
        nint step = job.FromRight ? 1 : vectors;
        nint vectorStep = job.FromRight ? n : 1;
        TV scale = SingleLanes<TV>.Scale(below);
        TV turn = job.FromRight ? -scale : scale;
        ComplexLanes<TV>* diagonal = job.Factors.Group<TV>(group);
        for (nint vector = 0; vector < vectors; vector += 2)
        {
            ComplexLanes<TV>* x = job.Matrices.Group<TV>(group) + (vector * vectorStep);
            nint next = vector + 1 < vectors ? vectorStep : 0;
            for (nint i = 0; i < n; i++)
            {
                TS* row = Row(below, i, n);
                SplitSum<TV> first = default;
                SplitSum<TV> second = default;
                ComplexLanes<TV>* v = x;
                for (nint k = 0; k < i; k++, v += step)
                {
                    Sweep.Prefetch(row + (2 * k * TV.Count));
                    ComplexLanes<TV> entry = SingleLanes<TV>.Complex(row, k);
                    first = first.Plus(v[0], entry);
                    second = second.Plus(v[next], entry);
                }

                TV pivot = diagonal[i * (n + 1)].Re;
                ComplexLanes<TV> solved = (v[next] - second.Total(scale, turn)) * pivot;
                v[0] = (v[0] - first.Total(scale, turn)) * pivot;
                v[next] = solved;
            }

            for (nint i = n - 1; i >= 0; i--)
            {
                TS* row = Row(below, i, n);
                TV pivot = diagonal[i * (n + 1)].Re;
                ComplexLanes<TV> first = x[i * step] * pivot;
                ComplexLanes<TV> second = x[(i * step) + next] * pivot;
                x[i * step] = first;
                x[(i * step) + next] = second;
                first *= scale;
                second *= scale;
                TV flip = TV.Of(job.FromRight ? -0.0 : 0.0);
                ComplexLanes<TV>* v = x;
                for (nint k = 0; k < i; k++, v += step)
                {
                    ComplexLanes<TV> entry = SingleLanes<TV>.Complex(row, k);
                    entry.Im ^= flip;
                    ComplexLanes<TV> other = v[next].MinusConj(entry, second);
                    v[0] = v[0].MinusConj(entry, first);
                    v[next] = other;
                }
            }
        }
    }

    /// <summary>Doubles lie in a square, and singles in a triangle with no gaps.</summary>
    [MethodImpl(Compile.Inline)]
    private static TS* Row<TS>(TS* below, nint i, nint n)
        where TS : unmanaged => below + ((typeof(TS) == typeof(double) ? 2 * i * n : i * (i - 1)) * TV.Count);

    private readonly record struct Job(Spectra Factors, Spectra Matrices, bool FromRight);
}

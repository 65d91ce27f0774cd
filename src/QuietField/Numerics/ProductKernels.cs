using System.Runtime.CompilerServices;

namespace QuietField.Numerics;

/// <summary>The arguments of a product, as a <see cref="WorkerPool"/> passes them.</summary>
internal readonly record struct Product(Spectra A, Spectra B, Spectra Result, Adjoint Adjoint, bool Adds);

/// <summary>Products of matrices at each bin, by the kernel that suits their shapes.</summary>
internal static unsafe class ProductKernels<TV>
    where TV : unmanaged, ILanes<TV>
{
    [MethodImpl(Compile.Kernel)]
    public static void Multiply(Spectra a, Spectra b, Spectra result, Adjoint adjoint, bool add)
    {
        if (adjoint != Adjoint.First && b.Rows <= 2 && b.Columns <= 2)
        {
            MultiplyBySmall(a, b, result, adjoint == Adjoint.Second, add);
        }
        else if (!a.IsLarge || a.Columns == 1)
        {
            MultiplyInBlocks(a, b, result, adjoint, add);
        }
        else if ((b.Columns <= 2 || a.Rounded.Exist) && adjoint != Adjoint.Second)
        {
            LargeKernels<TV>.Multiply(new(a, b, result, adjoint, add));
        }
        else
        {
            var job = new Product(a, b, result, adjoint, add);
            WorkerPool.For(result.Bins / TV.Count, &MultiplyGroup, &job);
        }
    }

    /// <summary>
    /// result = Σₚ paths[p]·inputs[newest − p], for partitions that each have the result's bins. The inputs' are a
    /// ring. Unlike with a product for each partition, the sums stay in registers.
    /// </summary>
    [MethodImpl(Compile.Kernel)]
    public static void SumPartitions(Spectra paths, Spectra inputs, int newest, Spectra result)
    {
        nint groups = result.Bins / TV.Count;
        nint parts = paths.Bins / result.Bins;
        nint rows = paths.Rows;
        nint inner = paths.Columns;
        for (int group = 0; group < groups; group++)
        {
            for (nint row = 0; row < rows; row += 4)
            {
                // Where rows are missing, the last stands in for them.
                nint second = Math.Min(1, rows - row - 1);
                nint third = Math.Min(2, rows - row - 1);
                nint fourth = Math.Min(3, rows - row - 1);
                ComplexLanes<TV> sum0 = default;
                ComplexLanes<TV> sum1 = default;
                ComplexLanes<TV> sum2 = default;
                ComplexLanes<TV> sum3 = default;
                ComplexLanes<TV>* first = paths.Group<TV>(group) + (row * inner);
                ComplexLanes<TV>* ring = inputs.Group<TV>(group);
                for (nint part = 0, slot = newest; part < parts; part++, first += groups * rows * inner)
                {
                    ComplexLanes<TV>* y = ring + (slot * groups * inner);
                    for (ComplexLanes<TV>* x = first, end = first + inner; x < end; x++, y++)
                    {
                        ComplexLanes<TV> factor = *y;
                        sum0 = sum0.Plus(x[0], factor);
                        sum1 = sum1.Plus(x[second * inner], factor);
                        sum2 = sum2.Plus(x[third * inner], factor);
                        sum3 = sum3.Plus(x[fourth * inner], factor);
                    }

                    slot = (slot == 0 ? parts : slot) - 1;
                }

                ComplexLanes<TV>* z = result.Group<TV>(group) + row;
                z[0] = sum0;
                z[second] = sum1;
                z[third] = sum2;
                z[fourth] = sum3;
            }
        }
    }

    private static void MultiplyGroup(void* arguments, int group)
    {
        var (a, b, result, adjoint, add) = *(Product*)arguments;
        Spectra Own(Spectra all) => all.Slice(group * TV.Count, TV.Count);
        MultiplyInBlocks(Own(a), Own(b), Own(result), adjoint, add);
    }

    /// <summary>
    /// For a right factor of up to 2 × 2, as the references' spectra mostly are. It stays in registers while the rows
    /// pass. Where a row or a column is missing, the first stands in for it and is not used.
    /// </summary>
    [MethodImpl(Compile.Kernel)]
    private static void MultiplyBySmall(Spectra a, Spectra b, Spectra result, bool isAdjoint, bool add)
    {
        nint inner = a.Columns;
        nint columns = result.Columns;
        nint down = (inner - 1) * (isAdjoint ? 1 : columns);
        nint across = (columns - 1) * (isAdjoint ? inner : 1);
        TV flip = TV.Of(isAdjoint ? -0.0 : 0.0);
        ComplexLanes<TV>* x = (ComplexLanes<TV>*)a.Data;
        ComplexLanes<TV>* y = (ComplexLanes<TV>*)b.Data;
        ComplexLanes<TV>* z = (ComplexLanes<TV>*)result.Data;
        for (int group = result.Bins / TV.Count; group > 0; group--, y += inner * columns)
        {
            var topLeft = new ComplexLanes<TV>(y[0].Re, y[0].Im ^ flip);
            var topRight = new ComplexLanes<TV>(y[across].Re, y[across].Im ^ flip);
            var bottomLeft = new ComplexLanes<TV>(y[down].Re, y[down].Im ^ flip);
            var bottomRight = new ComplexLanes<TV>(y[down + across].Re, y[down + across].Im ^ flip);
            for (int row = result.Rows; row > 0; row--, x += inner, z += columns)
            {
                Sweep.Prefetch(x);
                Sweep.Prefetch(&x->Im);
                Sweep.Prefetch(x + inner - 1);
                Sweep.Prefetch(&x[inner - 1].Im);
                ComplexLanes<TV> first = x[0];
                ComplexLanes<TV> second = x[inner - 1];
                ComplexLanes<TV> left = first * topLeft;
                if (inner == 2)
                {
                    left = left.Plus(second, bottomLeft);
                }

                Store(z, left, add);
                if (columns == 2)
                {
                    ComplexLanes<TV> right = first * topRight;
                    if (inner == 2)
                    {
                        right = right.Plus(second, bottomRight);
                    }

                    Store(z + 1, right, add);
                }
            }
        }
    }

    [MethodImpl(Compile.Kernel)]
    private static void MultiplyInBlocks(Spectra a, Spectra b, Spectra result, Adjoint adjoint, bool add)
    {
        // conj(a)·b = conj(a·conj(b)), so one loop with two sign flips serves every form.
        nint rows = result.Rows;
        nint columns = result.Columns;
        nint inner = adjoint == Adjoint.First ? a.Rows : a.Columns;
        nint aRow = adjoint == Adjoint.First ? 1 : inner;
        nint aInner = adjoint == Adjoint.First ? rows : 1;
        nint bInner = adjoint == Adjoint.Second ? 1 : columns;
        nint bColumn = adjoint == Adjoint.Second ? inner : 1;
        TV flipIn = TV.Of(adjoint == Adjoint.None ? 0.0 : -0.0);
        TV flipOut = TV.Of(adjoint == Adjoint.First ? -0.0 : 0.0);
        ComplexLanes<TV>* left = (ComplexLanes<TV>*)a.Data;
        ComplexLanes<TV>* right = (ComplexLanes<TV>*)b.Data;
        ComplexLanes<TV>* target = (ComplexLanes<TV>*)result.Data;
        for (
            int group = result.Bins / TV.Count;
            group > 0;
            group--, left += rows * inner, right += inner * columns, target += rows * columns
        )
        {
            nint i = 0;
            for (; i + 4 <= rows; i += 4)
            {
                for (nint j = 0; j < columns; j++)
                {
                    ComplexLanes<TV> sum0 = default;
                    ComplexLanes<TV> sum1 = default;
                    ComplexLanes<TV> sum2 = default;
                    ComplexLanes<TV> sum3 = default;
                    ComplexLanes<TV>* x = left + (i * aRow);
                    ComplexLanes<TV>* y = right + (j * bColumn);
                    ComplexLanes<TV>* z = target + (i * columns) + j;
                    for (nint k = inner; k > 0; k--, x += aInner, y += bInner)
                    {
                        var factor = new ComplexLanes<TV>(y->Re, y->Im ^ flipIn);
                        sum0 = sum0.Plus(x[0], factor);
                        sum1 = sum1.Plus(x[aRow], factor);
                        sum2 = sum2.Plus(x[2 * aRow], factor);
                        sum3 = sum3.Plus(x[3 * aRow], factor);
                    }

                    Store(z, sum0, flipOut, add);
                    Store(z + columns, sum1, flipOut, add);
                    Store(z + (2 * columns), sum2, flipOut, add);
                    Store(z + (3 * columns), sum3, flipOut, add);
                }
            }

            for (; i < rows; i++)
            {
                for (nint j = 0; j < columns; j++)
                {
                    SplitSum<TV> sum = default;
                    ComplexLanes<TV>* x = left + (i * aRow);
                    ComplexLanes<TV>* y = right + (j * bColumn);
                    for (nint k = inner; k > 0; k--, x += aInner, y += bInner)
                    {
                        sum = sum.Plus(*x, *y);
                    }

                    Store(target + (i * columns) + j, sum.Total(TV.Of(1), TV.Of(1) ^ flipIn), flipOut, add);
                }
            }
        }
    }

    [MethodImpl(Compile.Inline)]
    private static void Store(ComplexLanes<TV>* target, ComplexLanes<TV> sum, TV flip, bool add)
    {
        sum.Im ^= flip;
        Store(target, sum, add);
    }

    [MethodImpl(Compile.Inline)]
    private static void Store(ComplexLanes<TV>* target, ComplexLanes<TV> sum, bool add)
    {
        if (add)
        {
            sum += *target;
        }

        *target = sum;
    }
}

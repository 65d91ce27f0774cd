using System.Runtime.CompilerServices;

namespace QuietField.Numerics;

/// <summary>
/// The vector kernels behind <see cref="Spectra"/> and the convolver, at this machine's width, so that their users need
/// not be generic.
/// </summary>
internal abstract unsafe class SpectralKernels
{
    /// <summary>From this many entries on, a matrix at every bin no longer fits the second-level cache.</summary>
    public const int LargeEntries = 256;

    public static int Width { get; } = LaneWidth.Widest;

    public static SpectralKernels Instance { get; } =
        Width switch
        {
            8 => new SpectralKernels<Lanes512>(),
            4 => new SpectralKernels<Lanes256>(),
            _ => new SpectralKernels<Lanes128>(),
        };

    public abstract RealFft CreateFft(int size);

    public abstract void Multiply(Spectra a, Spectra b, Spectra result, Adjoint adjoint, bool add);

    /// <summary>
    /// Sets the result to S·b, where S is real and symmetric and given by its lower triangle, row by row. As the
    /// imaginary part of a Hermitian matrix, S is antisymmetric instead, and j·S·b is added.
    /// </summary>
    public abstract void MultiplyTriangle(double* triangle, Spectra b, Spectra result, bool imaginary);

    public abstract void AddLowerGram(Spectra a, Spectra result);

    public abstract void Combine(double p, double* a, double q, double* b, double* result, long length);

    public abstract double Dot(double* a, double* b, long length);

    /// <summary>Adds each row's part of Re tr(aᴴ·b), summed over the bins, to that row's sum.</summary>
    public abstract void AddRowDots(Spectra a, Spectra b, Span<double> sums);

    public abstract void ScaleRows(Spectra matrices, ReadOnlySpan<double> factors);

    public abstract void Factor(Spectra matrices);

    public abstract void Divide(Spectra left, Spectra matrices, Spectra right);

    public abstract void DivideRight(Spectra matrices, Spectra right);

    /// <summary>Adds a multiple of some numbers to the diagonals; of the traces, if there are no numbers.</summary>
    public abstract void AddToDiagonal(Spectra matrices, double* numbers, double factor);

    /// <summary>
    /// Adds a short convolution to four outputs: outputs[o][n] += Σₖ taps[4k + o]·input[n − k] for n below the count.
    /// Up to two registers past the count are read and written too.
    /// </summary>
    public abstract void ConvolveFour(
        double* taps,
        int length,
        double* input,
        double* outputs,
        int outputStride,
        int count
    );
}

internal sealed unsafe class SpectralKernels<TV> : SpectralKernels
    where TV : unmanaged, ILanes<TV>
{
    public override RealFft CreateFft(int size) => new RealFft<TV>(size);

    [MethodImpl(Compile.Kernel)]
    public override void Multiply(Spectra a, Spectra b, Spectra result, Adjoint adjoint, bool add)
    {
        if (a.Entries < LargeEntries || a.Columns == 1)
        {
            MultiplyInBlocks(a, b, result, adjoint, add);
        }
        else if (b.Columns <= 2 && adjoint != Adjoint.Second)
        {
            LargeKernels<TV>.Multiply(a, b, result, adjoint == Adjoint.First, add);
        }
        else
        {
            var job = new Job(a, b, result, adjoint, add);
            Crew.For(result.Bins / TV.Count, &MultiplyGroup, &job);
        }
    }

    public override void AddLowerGram(Spectra a, Spectra result)
    {
        if (a.Entries < LargeEntries)
        {
            MultiplyInBlocks(a, a, result, Adjoint.First, add: true);
        }
        else
        {
            LargeKernels<TV>.AddLowerGram(a, result);
        }
    }

    private static void MultiplyGroup(void* arguments, int group)
    {
        var (a, b, result, adjoint, add) = ((Job*)arguments)->Group(group);
        MultiplyInBlocks(a, b, result, adjoint, add);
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
                    ComplexLanes<TV> sum = default;
                    ComplexLanes<TV>* x = left + (i * aRow);
                    ComplexLanes<TV>* y = right + (j * bColumn);
                    for (nint k = inner; k > 0; k--, x += aInner, y += bInner)
                    {
                        sum = sum.Plus(*x, new ComplexLanes<TV>(y->Re, y->Im ^ flipIn));
                    }

                    Store(target + (i * columns) + j, sum, flipOut, add);
                }
            }
        }
    }

    [MethodImpl(Compile.Kernel)]
    public override void MultiplyTriangle(double* triangle, Spectra b, Spectra result, bool imaginary)
    {
        if (!imaginary && b.Rows * b.Rows >= 2 * LargeEntries)
        {
            LargeKernels<TV>.MultiplyTriangle(triangle, b, result);
            return;
        }

        nint n = b.Rows;
        nint columns = b.Columns;
        TV* entries = (TV*)triangle;
        ComplexLanes<TV>* right = (ComplexLanes<TV>*)b.Data;
        ComplexLanes<TV>* target = (ComplexLanes<TV>*)result.Data;
        for (int group = result.Bins / TV.Count; group > 0; group--, entries += n * (n + 1) / 2, right += n * columns)
        {
            for (nint i = 0; i < n; i++)
            {
                for (nint j = 0; j < columns; j++, target++)
                {
                    // Along row i up to the diagonal, and then down column i.
                    ComplexLanes<TV> along = default;
                    ComplexLanes<TV> down = default;
                    ComplexLanes<TV>* y = right + j;
                    TV* x = entries + (i * (i + 1) / 2);
                    for (nint k = 0; k < i; k++, x++, y += columns)
                    {
                        along = along.Plus(*y, *x);
                    }

                    for (nint k = i; k < n; x += ++k, y += columns)
                    {
                        down = down.Plus(*y, *x);
                    }

                    if (imaginary)
                    {
                        *target += new ComplexLanes<TV>(down.Im - along.Im, along.Re - down.Re);
                    }
                    else
                    {
                        *target = along + down;
                    }
                }
            }
        }
    }

    [MethodImpl(Compile.Kernel)]
    public override void Combine(double p, double* a, double q, double* b, double* result, long length)
    {
        TV first = TV.Of(p);
        TV second = TV.Of(q);
        for (long i = 0; i < length; i += TV.Count)
        {
            *(TV*)(result + i) = TV.MulAdd(first, *(TV*)(a + i), second * *(TV*)(b + i));
        }
    }

    [MethodImpl(Compile.Kernel)]
    public override double Dot(double* a, double* b, long length)
    {
        TV sum0 = default;
        TV sum1 = default;
        TV sum2 = default;
        TV sum3 = default;
        for (TV* x = (TV*)a, y = (TV*)b, end = (TV*)(a + length); x < end; x += 4, y += 4)
        {
            sum0 = TV.MulAdd(x[0], y[0], sum0);
            sum1 = TV.MulAdd(x[1], y[1], sum1);
            sum2 = TV.MulAdd(x[2], y[2], sum2);
            sum3 = TV.MulAdd(x[3], y[3], sum3);
        }

        TV sum = (sum0 + sum1) + (sum2 + sum3);
        double total = 0;
        for (int lane = 0; lane < TV.Count; lane++)
        {
            total += sum.Lane(lane);
        }

        return total;
    }

    [MethodImpl(Compile.Kernel)]
    public override void AddRowDots(Spectra a, Spectra b, Span<double> sums)
    {
        nint length = 2 * a.Columns;
        nint end = (nint)(a.Length / TV.Count);
        for (int row = 0; row < a.Rows; row++)
        {
            TV sum = default;
            for (nint start = row * length; start < end; start += a.Rows * length)
            {
                for (nint i = start; i < start + length; i++)
                {
                    sum = TV.MulAdd(((TV*)a.Data)[i], ((TV*)b.Data)[i], sum);
                }
            }

            for (int lane = 0; lane < TV.Count; lane++)
            {
                sums[row] += sum.Lane(lane);
            }
        }
    }

    [MethodImpl(Compile.Kernel)]
    public override void ScaleRows(Spectra matrices, ReadOnlySpan<double> factors)
    {
        for (TV* x = (TV*)matrices.Data, end = (TV*)(matrices.Data + matrices.Length); x < end; )
        {
            for (int row = 0; row < matrices.Rows; row++)
            {
                TV factor = TV.Of(factors[row]);
                for (TV* next = x + (2 * matrices.Columns); x < next; x++)
                {
                    *x *= factor;
                }
            }
        }
    }

    public override void Factor(Spectra matrices) => EachGroup(new(matrices, matrices, matrices), &FactorGroup);

    public override void Divide(Spectra left, Spectra matrices, Spectra right)
    {
        EachGroup(new(left, matrices, matrices), &DivideGroup);
        DivideRight(matrices, right);
    }

    [MethodImpl(Compile.Kernel)]
    public override void DivideRight(Spectra matrices, Spectra right)
    {
        nint rows = matrices.Rows;
        nint columns = matrices.Columns;
        for (long group = 0; group < matrices.Bins / TV.Count; group++)
        {
            ComplexLanes<TV>* x = (ComplexLanes<TV>*)matrices.Data + (group * rows * columns);
            ComplexLanes<TV>* factor = (ComplexLanes<TV>*)right.Data + (group * columns * columns);
            Substitute(factor, columns, x, 1, rows, columns, TV.Of(-0.0));
        }
    }

    [MethodImpl(Compile.Kernel)]
    public override void AddToDiagonal(Spectra matrices, double* numbers, double factor)
    {
        nint size = matrices.Rows;
        for (long group = 0; group < matrices.Bins / TV.Count; group++)
        {
            ComplexLanes<TV>* x = (ComplexLanes<TV>*)matrices.Data + (group * size * size);
            TV amount = numbers is null ? default : ((ComplexLanes<TV>*)numbers)[group].Re;
            for (nint i = 0; numbers is null && i < size; i++)
            {
                amount += x[i * (size + 1)].Re;
            }

            for (nint i = 0; i < size; i++)
            {
                x[i * (size + 1)].Re += amount * TV.Of(factor);
            }
        }
    }

    [MethodImpl(Compile.Kernel)]
    public override void ConvolveFour(
        double* taps,
        int length,
        double* input,
        double* outputs,
        int outputStride,
        int count
    )
    {
        for (int n = 0; n < count; n += 2 * TV.Count)
        {
            TV* out0 = (TV*)(outputs + n);
            TV* out1 = (TV*)(outputs + n + outputStride);
            TV* out2 = (TV*)(outputs + n + (2 * outputStride));
            TV* out3 = (TV*)(outputs + n + (3 * outputStride));
            TV a0 = out0[0];
            TV a1 = out1[0];
            TV a2 = out2[0];
            TV a3 = out3[0];
            TV b0 = out0[1];
            TV b1 = out1[1];
            TV b2 = out2[1];
            TV b3 = out3[1];
            for (double* tap = taps, end = taps + (4 * length), x = input + n; tap < end; tap += 4, x--)
            {
                TV early = *(TV*)x;
                TV late = ((TV*)x)[1];
                TV t0 = TV.Of(tap[0]);
                TV t1 = TV.Of(tap[1]);
                TV t2 = TV.Of(tap[2]);
                TV t3 = TV.Of(tap[3]);
                a0 = TV.MulAdd(t0, early, a0);
                b0 = TV.MulAdd(t0, late, b0);
                a1 = TV.MulAdd(t1, early, a1);
                b1 = TV.MulAdd(t1, late, b1);
                a2 = TV.MulAdd(t2, early, a2);
                b2 = TV.MulAdd(t2, late, b2);
                a3 = TV.MulAdd(t3, early, a3);
                b3 = TV.MulAdd(t3, late, b3);
            }

            out0[0] = a0;
            out1[0] = a1;
            out2[0] = a2;
            out3[0] = a3;
            out0[1] = b0;
            out1[1] = b1;
            out2[1] = b2;
            out3[1] = b3;
        }
    }

    /// <summary>Only a large matrix is worth sharing out.</summary>
    [MethodImpl(Compile.Kernel)]
    private static void EachGroup(Job job, delegate* <void*, int, void> work)
    {
        int groups = job.A.Bins / TV.Count;
        if (job.A.Entries >= LargeEntries)
        {
            Crew.For(groups, work, &job);
            return;
        }

        for (int group = 0; group < groups; group++)
        {
            work(&job, group);
        }
    }

    [MethodImpl(Compile.Kernel)]
    private static void FactorGroup(void* arguments, int group)
    {
        Spectra matrices = ((Job*)arguments)->A;
        HermitianLanes<TV>.CholeskyOfLower(
            (ComplexLanes<TV>*)matrices.Data + ((long)group * matrices.Entries),
            matrices.Rows
        );
    }

    [MethodImpl(Compile.Kernel)]
    private static void DivideGroup(void* arguments, int group)
    {
        Spectra left = ((Job*)arguments)->A;
        Spectra matrices = ((Job*)arguments)->B;
        ComplexLanes<TV>* factor = (ComplexLanes<TV>*)left.Data + ((long)group * left.Entries);
        ComplexLanes<TV>* x = (ComplexLanes<TV>*)matrices.Data + ((long)group * matrices.Entries);
        Substitute(factor, matrices.Rows, x, matrices.Columns, matrices.Columns, 1, default);
    }

    [MethodImpl(Compile.Inline)]
    private static void Store(ComplexLanes<TV>* target, ComplexLanes<TV> sum, TV flip, bool add)
    {
        sum.Im ^= flip;
        if (add)
        {
            sum += *target;
        }

        *target = sum;
    }

    /// <summary>
    /// Solves F·Fᴴ·v = x in place for several vectors x; with a flip, for the conjugate of F, which divides rows from
    /// the right.
    /// </summary>
    [MethodImpl(Compile.Kernel)]
    private static void Substitute(
        ComplexLanes<TV>* factor,
        nint n,
        ComplexLanes<TV>* x,
        nint step,
        nint vectors,
        nint vectorStep,
        TV flip
    )
    {
        for (nint i = 0; i < n; i++)
        {
            ComplexLanes<TV>* row = factor + (i * n);
            for (ComplexLanes<TV>* v = x, end = x + (vectors * vectorStep); v < end; v += vectorStep)
            {
                ComplexLanes<TV> sum = default;
                for (nint k = 0; k < i; k++)
                {
                    sum = sum.Plus(new ComplexLanes<TV>(row[k].Re, row[k].Im ^ flip), v[k * step]);
                }

                v[i * step] = (v[i * step] - sum) * row[i].Re;
            }
        }

        for (nint i = n - 1; i >= 0; i--)
        {
            ComplexLanes<TV>* row = factor + (i * n);
            for (ComplexLanes<TV>* v = x, end = x + (vectors * vectorStep); v < end; v += vectorStep)
            {
                ComplexLanes<TV> solved = v[i * step] * row[i].Re;
                v[i * step] = solved;
                for (nint k = 0; k < i; k++)
                {
                    v[k * step] = v[k * step].MinusConj(new(row[k].Re, row[k].Im ^ flip), solved);
                }
            }
        }
    }

    /// <summary>A kernel's arguments, for a crew.</summary>
    private readonly record struct Job(
        Spectra A,
        Spectra B,
        Spectra Result,
        Adjoint Adjoint = Adjoint.None,
        bool Adds = false
    )
    {
        public Job Group(int group) =>
            new(
                A.Slice(group * TV.Count, TV.Count),
                B.Slice(group * TV.Count, TV.Count),
                Result.Slice(group * TV.Count, TV.Count),
                Adjoint,
                Adds
            );
    }
}

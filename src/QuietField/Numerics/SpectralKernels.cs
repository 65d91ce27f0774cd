using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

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

    public abstract RealFft CreateFft(int size, int workers);

    public abstract void Multiply(Spectra a, Spectra b, Spectra result, Adjoint adjoint, bool add);

    /// <inheritdoc cref="ProductKernels{TV}.SumPartitions"/>
    public abstract void SumPartitions(Spectra paths, Spectra inputs, int newest, Spectra result);

    /// <summary>result = a·b*, for one entry of each.</summary>
    public abstract void MultiplyEntries(Spectra a, int first, Spectra b, int second, Spectra result);

    /// <summary>result = S·b. If S is the imaginary part of a Hermitian matrix, result += j·S·b instead.</summary>
    public abstract void MultiplyTriangles(Triangles s, Spectra b, Spectra result, bool imaginary);

    /// <summary>Writes the lower triangle of factor·(real + j·imaginary). The imaginary part may be missing.</summary>
    public abstract void Unpack(Triangles real, Triangles imaginary, double factor, Spectra square);

    public abstract void PackLower(Spectra square, Spectra numbers, Spectra packed);

    /// <summary>Copies some count of real numbers at each bin.</summary>
    public abstract void Round(double* numbers, int bins, int count, Singles rounded);

    public abstract void AddLowerGram(Spectra a, Spectra result);

    public abstract void Combine(double p, double* a, double q, double* b, double* result, long length);

    /// <summary>step ← the shares of itself and of two directions; position ← its own share, plus that step.</summary>
    public abstract void Advance(
        (double Position, double First, double Step, double Second) shares,
        Span<double> position,
        ReadOnlySpan<double> first,
        Span<double> step,
        ReadOnlySpan<double> second
    );

    public abstract double Dot(double* a, double* b, long length);

    /// <summary>Adds each row's part of Re tr(aᴴ·b), summed over the bins, to that row's sum.</summary>
    public abstract void AddRowDots(Spectra a, Spectra b, Span<double> sums);

    public abstract void ScaleRows(Spectra matrices, ReadOnlySpan<double> factors);

    public abstract void Factor(Spectra matrices);

    public abstract void RoundFactor(Spectra factors);

    public abstract void Divide(Spectra factors, Spectra matrices, bool fromRight);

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
    public override RealFft CreateFft(int size, int workers) => new RealFft<TV>(size, workers);

    [MethodImpl(Compile.Kernel)]
    public override void Multiply(Spectra a, Spectra b, Spectra result, Adjoint adjoint, bool add) =>
        ProductKernels<TV>.Multiply(a, b, result, adjoint, add);

    [MethodImpl(Compile.Kernel)]
    public override void MultiplyEntries(Spectra a, int first, Spectra b, int second, Spectra result)
    {
        for (int group = 0; group < result.Bins / TV.Count; group++)
        {
            ComplexLanes<TV> other = b.Group<TV>(group)[second];
            *result.Group<TV>(group) = a.Group<TV>(group)[first] * new ComplexLanes<TV>(other.Re, -other.Im);
        }
    }

    public override void SumPartitions(Spectra paths, Spectra inputs, int newest, Spectra result) =>
        ProductKernels<TV>.SumPartitions(paths, inputs, newest, result);

    public override void AddLowerGram(Spectra a, Spectra result) => LargeKernels<TV>.AddLowerGram(a, result);

    public override void MultiplyTriangles(Triangles s, Spectra b, Spectra result, bool imaginary) =>
        TriangleKernels<TV>.Multiply(s, b, result, imaginary);

    public override void Unpack(Triangles real, Triangles imaginary, double factor, Spectra square) =>
        TriangleKernels<TV>.Unpack(real, imaginary, factor, square);

    [MethodImpl(Compile.Kernel)]
    public override void PackLower(Spectra square, Spectra numbers, Spectra packed)
    {
        ComplexLanes<TV>* target = packed.Group<TV>(0);
        for (int group = 0; group < square.Bins / TV.Count; group++)
        {
            TV factor = numbers.Group<TV>(group)->Re;
            ComplexLanes<TV>* row = square.Group<TV>(group);
            for (int i = 0; i < square.Rows; i++, row += square.Rows)
            {
                for (int j = 0; j <= i; j++)
                {
                    *target++ = row[j] * factor;
                }
            }
        }
    }

    public override void Round(double* numbers, int bins, int count, Singles rounded)
    {
        for (int group = 0; group < bins / TV.Count; group++)
        {
            TV* from = (TV*)numbers + ((long)group * count);
            SingleLanes<TV>.Round(from, SingleLanes<TV>.Numbers(rounded, group, count), rows: 1, count, count);
        }
    }

    [MethodImpl(Compile.Kernel)]
    public override void Combine(double p, double* a, double q, double* b, double* result, long length)
    {
        TV first = TV.Of(p);
        TV second = TV.Of(q);
        for (long i = 0; i < length; i += TV.Count)
        {
            Sweep.Prefetch(a + i);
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
            Sweep.Prefetch(x);
            Sweep.Prefetch(x + 2);
            sum0 = TV.MulAdd(x[0], y[0], sum0);
            sum1 = TV.MulAdd(x[1], y[1], sum1);
            sum2 = TV.MulAdd(x[2], y[2], sum2);
            sum3 = TV.MulAdd(x[3], y[3], sum3);
        }

        return Total((sum0 + sum1) + (sum2 + sum3));
    }

    [MethodImpl(Compile.Kernel)]
    public override void Advance(
        (double Position, double First, double Step, double Second) shares,
        Span<double> position,
        ReadOnlySpan<double> first,
        Span<double> step,
        ReadOnlySpan<double> second
    )
    {
        TV keptPosition = TV.Of(shares.Position);
        TV keptStep = TV.Of(shares.Step);
        TV firstShare = TV.Of(shares.First);
        TV secondShare = TV.Of(shares.Second);
        Span<TV> positions = MemoryMarshal.Cast<double, TV>(position);
        Span<TV> steps = MemoryMarshal.Cast<double, TV>(step);
        ReadOnlySpan<TV> firsts = MemoryMarshal.Cast<double, TV>(first);
        ReadOnlySpan<TV> seconds = MemoryMarshal.Cast<double, TV>(second);
        for (int i = 0; i < positions.Length; i++)
        {
            TV next = TV.MulAdd(secondShare, seconds[i], TV.MulAdd(firstShare, firsts[i], keptStep * steps[i]));
            steps[i] = next;
            positions[i] = TV.MulAdd(keptPosition, positions[i], next);
        }

        for (int i = positions.Length * TV.Count; i < position.Length; i++)
        {
            step[i] = (shares.Step * step[i]) + (shares.First * first[i]) + (shares.Second * second[i]);
            position[i] = (shares.Position * position[i]) + step[i];
        }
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

            sums[row] += Total(sum);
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

    public override void Factor(Spectra matrices) => SolveKernels<TV>.Factor(matrices);

    public override void RoundFactor(Spectra factors) => SolveKernels<TV>.RoundFactor(factors);

    public override void Divide(Spectra factors, Spectra matrices, bool fromRight) =>
        SolveKernels<TV>.Divide(factors, matrices, fromRight);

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

    [MethodImpl(Compile.Inline)]
    private static double Total(TV lanes)
    {
        lanes = RowLayout<TV>.Total(lanes);
        return lanes.Lane(0);
    }
}

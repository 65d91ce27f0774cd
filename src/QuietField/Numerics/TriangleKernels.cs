using System.Runtime.CompilerServices;

namespace QuietField.Numerics;

/// <summary>The kernels behind <see cref="Triangles"/>.</summary>
internal static unsafe class TriangleKernels<TV>
    where TV : unmanaged, ILanes<TV>
{
    /// <summary>result = S·b. If S is the imaginary part of a Hermitian matrix, result += j·S·b instead.</summary>
    public static void Multiply(Triangles s, Spectra b, Spectra result, bool imaginary)
    {
        var job = new Job(s, b, result, imaginary);
        WorkerPool.For(result.Bins / TV.Count, &Group, &job, s.IsLarge);
    }

    /// <summary>Writes the lower triangle of factor·(real + j·imaginary). The imaginary part may be missing.</summary>
    [MethodImpl(Compile.Kernel)]
    public static void Unpack(Triangles real, Triangles imaginary, double factor, Spectra square)
    {
        int size = real.Size;
        TV scale = TV.Of(factor);
        for (int group = 0; group < square.Bins / TV.Count; group++)
        {
            ComplexLanes<TV>* row = square.Group<TV>(group);
            for (int i = 0; i < size; i++, row += size)
            {
                long at = ((long)group * real.Count) + Triangles.Index(i, 0);
                for (int j = 0; j <= i; j++, at += Triangles.StripRows)
                {
                    row[j].Re = scale * ((TV*)real.Data)[at];
                    row[j].Im = imaginary.Data is null ? default : scale * ((TV*)imaginary.Data)[at];
                }
            }
        }
    }

    [MethodImpl(Compile.Kernel)]
    private static void Group(void* arguments, int group)
    {
        ref Job job = ref *(Job*)arguments;
        if (job.S.Rounded.Exist)
        {
            Multiply(SingleLanes<TV>.Numbers(job.S.Rounded, group, job.S.Count), in job, group);
        }
        else
        {
            Multiply(job.S.From(group * TV.Count).Data, in job, group);
        }
    }

    /// <summary>Each entry left of the square serves its own row and, mirrored, an earlier one.</summary>
    [MethodImpl(Compile.Kernel)]
    private static void Multiply<TS>(TS* strip, in Job job, int group)
        where TS : unmanaged
    {
        nint n = job.B.Rows;
        nint columns = job.B.Columns;
        bool isImaginary = job.IsImaginary;
        TV scale = SingleLanes<TV>.Scale(strip);
        ComplexLanes<TV>* right = job.B.Group<TV>(group);
        ComplexLanes<TV>* target = job.Result.Group<TV>(group);
        for (nint top = 0; top < n; top += Triangles.StripRows, strip += top * Triangles.StripRows * TV.Count)
        {
            // Rows past the end hold zeros, so they may meet any row of b.
            nint last = Math.Min(Triangles.StripRows, n - top) - 1;
            for (nint j = 0; j < columns; j++)
            {
                ComplexLanes<TV>* y = right + j;
                ComplexLanes<TV>* z = target + j;
                ComplexLanes<TV>* own = y + (top * columns);
                ComplexLanes<TV> own0 = Mirrored(own[0] * scale, isImaginary);
                ComplexLanes<TV> own1 = Mirrored(own[Math.Min(1, last) * columns] * scale, isImaginary);
                ComplexLanes<TV> own2 = Mirrored(own[Math.Min(2, last) * columns] * scale, isImaginary);
                ComplexLanes<TV> own3 = Mirrored(own[last * columns] * scale, isImaginary);
                ComplexLanes<TV> sum0 = default;
                ComplexLanes<TV> sum1 = default;
                ComplexLanes<TV> sum2 = default;
                ComplexLanes<TV> sum3 = default;
                TS* x = strip;
                for (nint k = 0; k <= top + last; k++, x += Triangles.StripRows * TV.Count, y += columns)
                {
                    Sweep.Prefetch(x);
                    Sweep.Prefetch(x + (2 * TV.Count));
                    if (typeof(TS) == typeof(double))
                    {
                        Sweep.Prefetch(x + TV.Count);
                        Sweep.Prefetch(x + (3 * TV.Count));
                    }

                    TV x0 = SingleLanes<TV>.Real(x, 0);
                    TV x1 = SingleLanes<TV>.Real(x, 1);
                    TV x2 = SingleLanes<TV>.Real(x, 2);
                    TV x3 = SingleLanes<TV>.Real(x, 3);
                    ComplexLanes<TV> factor = *y;
                    sum0 = sum0.Plus(factor, x0);
                    sum1 = sum1.Plus(factor, x1);
                    sum2 = sum2.Plus(factor, x2);
                    sum3 = sum3.Plus(factor, x3);
                    if (k < top)
                    {
                        *z = z->Plus(own0, x0).Plus(own1, x1).Plus(own2, x2).Plus(own3, x3);
                        z += columns;
                    }
                }

                Store(z, sum0 * scale, isImaginary);
                if (last >= 1)
                {
                    Store(z + columns, sum1 * scale, isImaginary);
                }

                if (last >= 2)
                {
                    Store(z + (2 * columns), sum2 * scale, isImaginary);
                }

                if (last >= 3)
                {
                    Store(z + (3 * columns), sum3 * scale, isImaginary);
                }
            }
        }
    }

    /// <summary>The mirror image of an imaginary entry multiplies by −j.</summary>
    [MethodImpl(Compile.Inline)]
    private static ComplexLanes<TV> Mirrored(ComplexLanes<TV> value, bool isImaginary) =>
        isImaginary ? new(value.Im, -value.Re) : value;

    [MethodImpl(Compile.Inline)]
    private static void Store(ComplexLanes<TV>* target, ComplexLanes<TV> sum, bool isImaginary)
    {
        if (isImaginary)
        {
            target->Re -= sum.Im;
            target->Im += sum.Re;
        }
        else
        {
            *target = sum;
        }
    }

    private readonly record struct Job(Triangles S, Spectra B, Spectra Result, bool IsImaginary);
}

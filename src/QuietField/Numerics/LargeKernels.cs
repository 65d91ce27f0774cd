using System.Runtime.CompilerServices;

namespace QuietField.Numerics;

/// <summary>
/// The products for matrices that come from memory and not from a cache. Each goes through its large factor once and in
/// order, which is twice as fast there, and takes one register of bins at a time, so that a <see cref="Crew"/> can
/// share it.
/// </summary>
internal static unsafe class LargeKernels<TV>
    where TV : unmanaged, ILanes<TV>
{
    /// <summary>result (+)= a·b or aᴴ·b, where b has one column or two.</summary>
    public static void Multiply(Spectra a, Spectra b, Spectra result, bool isAdjoint, bool add)
    {
        var job = new Product(a, b, result, add);
        Crew.For(result.Bins / TV.Count, isAdjoint ? &AdjointGroup : &Group, &job);
    }

    /// <summary>result = S·b, for a real and symmetric S that is given by its lower triangle, row by row.</summary>
    public static void MultiplyTriangle(double* triangle, Spectra b, Spectra result)
    {
        var job = new Triangle
        {
            Entries = (TV*)triangle,
            B = b,
            Result = result,
        };
        Crew.For(result.Bins / TV.Count, &TriangleGroup, &job);
    }

    /// <summary>result += aᴴ·a on and below the diagonal.</summary>
    public static void AddLowerGram(Spectra a, Spectra result)
    {
        var job = new Product(a, a, result, Adds: true);
        Crew.For(result.Bins / TV.Count, &GramGroup, &job);
    }

    /// <summary>Two rows and two columns at a time. An odd last row is taken twice, and stored the same.</summary>
    [MethodImpl(Compile.Kernel)]
    private static void GramGroup(void* arguments, int group)
    {
        ref Product job = ref *(Product*)arguments;
        nint size = job.A.Columns;
        ComplexLanes<TV>* start = At(job.A, group);
        ComplexLanes<TV>* end = start + job.A.Entries;
        ComplexLanes<TV>* target = At(job.Result, group);
        for (nint top = 0; top < size; top += 2)
        {
            nint bottom = Math.Min(top + 1, size - 1);
            for (nint left = 0; left <= top; left += 2)
            {
                nint right = Math.Min(left + 1, size - 1);
                ComplexLanes<TV> topLeft = target[(top * size) + left];
                ComplexLanes<TV> topRight = target[(top * size) + right];
                ComplexLanes<TV> bottomLeft = target[(bottom * size) + left];
                ComplexLanes<TV> bottomRight = target[(bottom * size) + right];
                for (ComplexLanes<TV>* row = start; row < end; row += size)
                {
                    topLeft = topLeft.PlusConj(row[top], row[left]);
                    topRight = topRight.PlusConj(row[top], row[right]);
                    bottomLeft = bottomLeft.PlusConj(row[bottom], row[left]);
                    bottomRight = bottomRight.PlusConj(row[bottom], row[right]);
                }

                target[(top * size) + left] = topLeft;
                target[(top * size) + right] = topRight;
                target[(bottom * size) + left] = bottomLeft;
                target[(bottom * size) + right] = bottomRight;
            }
        }
    }

    [MethodImpl(Compile.Inline)]
    private static ComplexLanes<TV>* At(in Spectra spectra, int group) =>
        (ComplexLanes<TV>*)spectra.Data + ((long)group * spectra.Entries);

    /// <summary>With one column, the second is the first again, and is not stored.</summary>
    [MethodImpl(Compile.Kernel)]
    private static void Group(void* arguments, int group)
    {
        ref Product job = ref *(Product*)arguments;
        nint inner = job.A.Columns;
        nint columns = job.B.Columns;
        ComplexLanes<TV>* x = At(job.A, group);
        ComplexLanes<TV>* right = At(job.B, group);
        ComplexLanes<TV>* target = At(job.Result, group);
        for (int row = job.A.Rows; row > 0; row--, target += columns)
        {
            ComplexLanes<TV> first = job.Adds ? target[0] : default;
            ComplexLanes<TV> second = job.Adds ? target[columns - 1] : default;
            ComplexLanes<TV> firstOdd = default;
            ComplexLanes<TV> secondOdd = default;
            ComplexLanes<TV>* y = right;
            nint k = inner;
            for (; k > 1; k -= 2, x += 2, y += 2 * columns)
            {
                first = first.Plus(x[0], y[0]);
                firstOdd = firstOdd.Plus(x[1], y[columns]);
                if (columns == 2)
                {
                    second = second.Plus(x[0], y[1]);
                    secondOdd = secondOdd.Plus(x[1], y[3]);
                }
            }

            if (k == 1)
            {
                first = first.Plus(*x, y[0]);
                second = second.Plus(*x++, y[columns - 1]);
            }

            target[columns - 1] = second + secondOdd;
            target[0] = first + firstOdd;
        }
    }

    [MethodImpl(Compile.Kernel)]
    private static void AdjointGroup(void* arguments, int group)
    {
        ref Product job = ref *(Product*)arguments;
        nint columns = job.B.Columns;
        ComplexLanes<TV>* x = At(job.A, group);
        ComplexLanes<TV>* y = At(job.B, group);
        ComplexLanes<TV>* start = At(job.Result, group);
        ComplexLanes<TV>* end = start + job.Result.Entries;
        if (!job.Adds)
        {
            new Span<ComplexLanes<TV>>(start, job.Result.Entries).Clear();
        }

        for (int row = job.A.Rows; row > 0; row--, y += columns)
        {
            ComplexLanes<TV> first = default(ComplexLanes<TV>) - y[0];
            ComplexLanes<TV> second = default(ComplexLanes<TV>) - y[columns - 1];
            for (ComplexLanes<TV>* target = start; target < end; target += columns, x++)
            {
                target[0] = target[0].MinusConj(*x, first);
                if (columns == 2)
                {
                    target[1] = target[1].MinusConj(*x, second);
                }
            }
        }
    }

    /// <summary>Each entry below the diagonal serves its own row and, mirrored, an earlier one.</summary>
    [MethodImpl(Compile.Kernel)]
    private static void TriangleGroup(void* arguments, int group)
    {
        ref Triangle job = ref *(Triangle*)arguments;
        nint n = job.B.Rows;
        nint columns = job.B.Columns;
        TV* row = job.Entries + (group * (n * (n + 1) / 2));
        ComplexLanes<TV>* right = At(job.B, group);
        ComplexLanes<TV>* target = At(job.Result, group);
        nint i = n % 2;
        for (nint j = 0; i == 1 && j < columns; j++)
        {
            target[j] = right[j] * *row;
        }

        for (row += i; i < n; row += (2 * i) + 3, i += 2)
        {
            TV* next = row + i + 1;
            for (nint j = 0; j < columns; j++)
            {
                ComplexLanes<TV> upper = right[(i * columns) + j];
                ComplexLanes<TV> lower = right[((i + 1) * columns) + j];
                ComplexLanes<TV> upperSum = (upper * row[i]).Plus(lower, next[i]);
                ComplexLanes<TV> lowerSum = (upper * next[i]).Plus(lower, next[i + 1]);
                ComplexLanes<TV>* y = right + j;
                ComplexLanes<TV>* z = target + j;
                for (nint k = 0; k < i; k++, y += columns, z += columns)
                {
                    TV above = row[k];
                    TV below = next[k];
                    upperSum = upperSum.Plus(*y, above);
                    lowerSum = lowerSum.Plus(*y, below);
                    *z = z->Plus(upper, above).Plus(lower, below);
                }

                z[0] = upperSum;
                z[columns] = lowerSum;
            }
        }
    }

    private readonly record struct Product(Spectra A, Spectra B, Spectra Result, bool Adds);

    private struct Triangle
    {
        public TV* Entries;
        public Spectra B;
        public Spectra Result;
    }
}

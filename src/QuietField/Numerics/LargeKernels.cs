using System.Runtime.CompilerServices;

namespace QuietField.Numerics;

/// <summary>
/// The products for matrices that come from memory and not from a cache. Each goes through its large factor once and in
/// order, which is twice as fast there, and takes one register of bins at a time, so that a <see cref="WorkerPool"/>
/// can share it.
/// </summary>
internal static unsafe class LargeKernels<TV>
    where TV : unmanaged, ILanes<TV>
{
    /// <summary>result (+)= a·b or aᴴ·b.</summary>
    public static void Multiply(Product job) => WorkerPool.For(job.Result.Bins / TV.Count, &Group, &job);

    /// <summary>result += aᴴ·a on and below the diagonal.</summary>
    public static void AddLowerGram(Spectra a, Spectra result)
    {
        var job = new Product(a, a, result, Adjoint.First, Adds: true);
        WorkerPool.For(result.Bins / TV.Count, &GramGroup, &job, a.IsLarge);
    }

    /// <summary>Two rows and two columns at a time. An odd last row is taken twice, and stored the same.</summary>
    [MethodImpl(Compile.Kernel)]
    private static void GramGroup(void* arguments, int group)
    {
        ref Product job = ref *(Product*)arguments;
        nint size = job.A.Columns;
        ComplexLanes<TV>* start = job.A.Group<TV>(group);
        ComplexLanes<TV>* end = start + job.A.Entries;
        ComplexLanes<TV>* target = job.Result.Group<TV>(group);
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

    private static void Group(void* arguments, int group)
    {
        ref Product job = ref *(Product*)arguments;
        if (job.A.Rounded.Exist)
        {
            EachPair(job.A.RoundedGroup<TV>(group), in job, group);
        }
        else
        {
            EachPair((double*)job.A.Group<TV>(group), in job, group);
        }
    }

    /// <summary>Takes the columns of b two at a time, and then any odd one.</summary>
    private static void EachPair<TS>(TS* a, in Product job, int group)
        where TS : unmanaged
    {
        ComplexLanes<TV>* b = job.B.Group<TV>(group);
        ComplexLanes<TV>* result = job.Result.Group<TV>(group);
        if (!job.Adds)
        {
            new Span<ComplexLanes<TV>>(result, job.Result.Entries).Clear();
        }

        for (int column = 0; column < job.B.Columns; column += 2)
        {
            bool isPair = column + 1 < job.B.Columns;
            if (job.Adjoint == Adjoint.First)
            {
                AddAdjointProduct(a, b + column, result + column, in job, isPair);
            }
            else
            {
                AddProduct(a, b + column, result + column, in job, isPair);
            }
        }
    }

    [MethodImpl(Compile.Kernel)]
    private static void AddProduct<TS>(
        TS* a,
        ComplexLanes<TV>* b,
        ComplexLanes<TV>* result,
        in Product job,
        bool isPair
    )
        where TS : unmanaged
    {
        nint columns = job.B.Columns;
        ComplexLanes<TV>* end = b + job.B.Entries;
        TV scale = SingleLanes<TV>.Scale(a);
        for (int row = job.A.Rows; row > 0; row--, result += columns)
        {
            SplitSum<TV> first = default;
            SplitSum<TV> second = default;
            for (ComplexLanes<TV>* y = b; y < end; y += columns, a += 2 * TV.Count)
            {
                Sweep.Prefetch(a);
                ComplexLanes<TV> entry = SingleLanes<TV>.Complex(a, 0);
                first = first.Plus(y[0], entry);
                if (isPair)
                {
                    second = second.Plus(y[1], entry);
                }
            }

            result[0] += first.Total(scale, scale);
            if (isPair)
            {
                result[1] += second.Total(scale, scale);
            }
        }
    }

    [MethodImpl(Compile.Kernel)]
    private static void AddAdjointProduct<TS>(
        TS* a,
        ComplexLanes<TV>* b,
        ComplexLanes<TV>* result,
        in Product job,
        bool isPair
    )
        where TS : unmanaged
    {
        nint columns = job.B.Columns;
        ComplexLanes<TV>* end = result + job.Result.Entries;
        TV scale = SingleLanes<TV>.Scale(a);
        for (int row = job.A.Rows; row > 0; row--, b += columns)
        {
            ComplexLanes<TV> first = b[0] * scale;
            ComplexLanes<TV> second = b[isPair ? 1 : 0] * scale;
            for (ComplexLanes<TV>* z = result; z < end; z += columns, a += 2 * TV.Count)
            {
                Sweep.Prefetch(a);
                ComplexLanes<TV> entry = SingleLanes<TV>.Complex(a, 0);
                z[0] = z[0].PlusConj(entry, first);
                if (isPair)
                {
                    z[1] = z[1].PlusConj(entry, second);
                }
            }
        }
    }
}

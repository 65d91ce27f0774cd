using System.Numerics;
using System.Runtime.CompilerServices;

namespace QuietField.Numerics;

/// <summary>
/// A complex matrix W with few columns in each lane, stored row by row, and the products that adaptive filters need.
/// Square arguments are columns × columns, row by row. With two columns a whole square fits in registers, which is
/// about twice as fast, so each product has that case written out.
/// </summary>
internal sealed unsafe class TallLanes<TV>(Arena arena, RowLayout<TV> layout, int columns)
    where TV : unmanaged, ILanes<TV>
{
    private readonly ComplexLanes<TV>* _row = arena.Take<ComplexLanes<TV>>(columns);

    public TallLanes(Arena arena, int rows, int columns)
        : this(arena, new RowLayout<TV>(rows), columns) { }

    public ComplexLanes<TV>* Entries { get; } = arena.Take<ComplexLanes<TV>>((long)layout.Registers * columns);

    public RowLayout<TV> Layout => layout;

    /// <summary>The registers in a column.</summary>
    public int Rows { get; } = layout.Registers;

    public int Columns => columns;

    public Complex Get(int problem, int row, int column) => Entry(row, column)->Get(layout.LaneOf(row, problem));

    public void Set(int problem, int row, int column, Complex value) =>
        Entry(row, column)->Set(layout.LaneOf(row, problem), value);

    /// <summary>y = W·x.</summary>
    [MethodImpl(Compile.Kernel)]
    public void Multiply(ComplexLanes<TV>* x, ComplexLanes<TV>* y)
    {
        ComplexLanes<TV>* w = Entries;
        ComplexLanes<TV>* end = y + Rows;
        nint n = columns;
        if (n == 2)
        {
            ComplexLanes<TV> x0 = x[0];
            ComplexLanes<TV> x1 = x[1];
            for (; y < end; y++, w += 2)
            {
                *y = (w[0] * x0).Plus(w[1], x1);
            }

            return;
        }

        for (; y < end; y++, w += n)
        {
            ComplexLanes<TV> sum = w[0] * x[0];
            for (nint j = 1; j < n; j++)
            {
                sum = sum.Plus(w[j], x[j]);
            }

            *y = sum;
        }
    }

    /// <summary>W ← W − step·u·xᴴ.</summary>
    [MethodImpl(Compile.Kernel)]
    public void SubtractOuter(ComplexLanes<TV>* u, ComplexLanes<TV>* x, TV* step)
    {
        nint n = columns;
        ComplexLanes<TV>* end = u + Rows;
        if (n == 2)
        {
            ComplexLanes<TV> x0 = x[0] * *step;
            ComplexLanes<TV> x1 = x[1] * *step;
            for (ComplexLanes<TV>* w = Entries; u < end; u++, w += 2)
            {
                ComplexLanes<TV> factor = *u;
                w[0] = w[0].MinusConj(x0, factor);
                w[1] = w[1].MinusConj(x1, factor);
            }

            return;
        }

        for (ComplexLanes<TV>* w = Entries; u < end; u++, w += n)
        {
            ComplexLanes<TV> factor = *u * *step;
            for (nint j = 0; j < n; j++)
            {
                w[j] = w[j].MinusConj(x[j], factor);
            }
        }
    }

    /// <summary>result = Wᴴ·diag(weights)·u.</summary>
    [MethodImpl(Compile.Kernel)]
    public void MultiplyAdjoint(TV* weights, ComplexLanes<TV>* u, ComplexLanes<TV>* result)
    {
        nint n = columns;
        nint count = Rows;
        for (nint j = 0; j < n; j += 2)
        {
            // An odd last column is simply done twice.
            nint next = j + 1 < n ? 1 : 0;
            ComplexLanes<TV> sum0 = default;
            ComplexLanes<TV> sum1 = default;
            ComplexLanes<TV>* w = Entries + j;
            for (nint i = 0; i < count; i++, w += n)
            {
                ComplexLanes<TV> factor = u[i] * weights[i];
                sum0 = sum0.PlusConj(w[0], factor);
                sum1 = sum1.PlusConj(w[next], factor);
            }

            if (layout.IsFolded)
            {
                sum0 = RowLayout<TV>.Total(sum0);
                sum1 = RowLayout<TV>.Total(sum1);
            }

            result[j] = sum0;
            result[j + next] = sum1;
        }
    }

    /// <summary><see cref="SubtractProduct"/> and then <see cref="SubtractOuter"/>, storing each entry once.</summary>
    [MethodImpl(Compile.Kernel)]
    public void SubtractBoth(TV* weights, ComplexLanes<TV>* h, ComplexLanes<TV>* u, ComplexLanes<TV>* x, TV* step)
    {
        if (columns != 2)
        {
            SubtractProduct(weights, h);
            SubtractOuter(u, x, step);
            return;
        }

        TV first = h[0].Re;
        TV second = h[3].Re;
        ComplexLanes<TV> cross = h[1];
        ComplexLanes<TV> x0 = x[0] * *step;
        ComplexLanes<TV> x1 = x[1] * *step;
        for (ComplexLanes<TV>* w = Entries, end = u + Rows; u < end; u++, weights++, w += 2)
        {
            ComplexLanes<TV> w0 = w[0];
            ComplexLanes<TV> w1 = w[1];
            w[0] = w0.MinusConj(x0, *u).Minus((w0 * first).PlusConj(cross, w1), *weights);
            w[1] = w1.MinusConj(x1, *u).Minus((w1 * second).Plus(cross, w0), *weights);
        }
    }

    /// <summary>first = Wᴴ·diag(weights)·W and second = Wᴴ·diag(squares)·W, which share their products.</summary>
    [MethodImpl(Compile.Kernel)]
    public void Grams(TV* weights, TV* squares, ComplexLanes<TV>* first, ComplexLanes<TV>* second)
    {
        nint n = columns;
        nint count = Rows;
        ComplexLanes<TV>* w = Entries;
        if (n == 2)
        {
            TV left1 = default;
            TV right1 = default;
            TV left2 = default;
            TV right2 = default;
            ComplexLanes<TV> cross1 = default;
            ComplexLanes<TV> cross2 = default;
            for (nint l = 0; l < count; l++, w += 2)
            {
                ComplexLanes<TV> w0 = w[0];
                ComplexLanes<TV> w1 = w[1];
                ComplexLanes<TV> cross = w0.ConjTimes(w1);
                TV left = w0.Power();
                TV right = w1.Power();
                TV weight = weights[l];
                TV square = squares[l];
                left1 = TV.MulAdd(left, weight, left1);
                left2 = TV.MulAdd(left, square, left2);
                right1 = TV.MulAdd(right, weight, right1);
                right2 = TV.MulAdd(right, square, right2);
                cross1 = cross1.Plus(cross, weight);
                cross2 = cross2.Plus(cross, square);
            }

            if (layout.IsFolded)
            {
                left1 = RowLayout<TV>.Total(left1);
                right1 = RowLayout<TV>.Total(right1);
                cross1 = RowLayout<TV>.Total(cross1);
                left2 = RowLayout<TV>.Total(left2);
                right2 = RowLayout<TV>.Total(right2);
                cross2 = RowLayout<TV>.Total(cross2);
            }

            HermitianLanes<TV>.StorePair(first, left1, cross1, right1);
            HermitianLanes<TV>.StorePair(second, left2, cross2, right2);
            return;
        }

        // A few rows at a time, which stay in the cache while every pair of columns goes over them.
        new Span<ComplexLanes<TV>>(first, (int)(n * n)).Clear();
        new Span<ComplexLanes<TV>>(second, (int)(n * n)).Clear();
        for (nint top = 0; top < count; top += 8)
        {
            nint bottom = Math.Min(top + 8, count);
            for (nint i = 0; i < n; i++)
            {
                for (nint j = i; j < n; j++)
                {
                    ComplexLanes<TV> sum1 = first[(i * n) + j];
                    ComplexLanes<TV> sum2 = second[(i * n) + j];
                    w = Entries + (top * n);
                    for (nint l = top; l < bottom; l++, w += n)
                    {
                        ComplexLanes<TV> product = w[i].ConjTimes(w[j]);
                        sum1 = sum1.Plus(product, weights[l]);
                        sum2 = sum2.Plus(product, squares[l]);
                    }

                    first[(i * n) + j] = sum1;
                    second[(i * n) + j] = sum2;
                }
            }
        }

        for (nint i = 0; layout.IsFolded && i < n * n; i++)
        {
            first[i] = RowLayout<TV>.Total(first[i]);
            second[i] = RowLayout<TV>.Total(second[i]);
        }

        HermitianLanes<TV>.Mirror(first, n);
        HermitianLanes<TV>.Mirror(second, n);
    }

    /// <summary>W ← W − diag(weights)·W·H, for Hermitian H.</summary>
    [MethodImpl(Compile.Kernel)]
    public void SubtractProduct(TV* weights, ComplexLanes<TV>* h)
    {
        ComplexLanes<TV>* w = Entries;
        ComplexLanes<TV>* old = _row;
        TV* end = weights + Rows;
        nint n = columns;
        if (n == 2)
        {
            TV first = h[0].Re;
            TV second = h[3].Re;
            ComplexLanes<TV> cross = h[1];
            for (; weights < end; weights++, w += 2)
            {
                ComplexLanes<TV> w0 = w[0];
                ComplexLanes<TV> w1 = w[1];
                w[0] = w0.Minus((w0 * first).PlusConj(cross, w1), *weights);
                w[1] = w1.Minus((w1 * second).Plus(cross, w0), *weights);
            }

            return;
        }

        for (; weights < end; weights++, w += n)
        {
            for (nint i = 0; i < n; i++)
            {
                old[i] = w[i] * *weights;
            }

            for (nint j = 0; j < n; j++)
            {
                ComplexLanes<TV> sum = w[j];
                ComplexLanes<TV>* column = h + (j * n);
                for (nint i = 0; i < n; i++)
                {
                    sum = sum.MinusConj(column[i], old[i]);
                }

                w[j] = sum;
            }
        }
    }

    /// <summary>W ← W·T⁻¹, for an upper triangle T as <see cref="HermitianLanes{TV}.Cholesky"/> leaves it.</summary>
    [MethodImpl(Compile.Kernel)]
    public void DivideByTriangle(ComplexLanes<TV>* factor)
    {
        nint n = columns;
        ComplexLanes<TV>* w = Entries;
        ComplexLanes<TV>* end = w + (Rows * n);
        if (n == 2)
        {
            TV first = factor[0].Re;
            TV second = factor[3].Re;
            ComplexLanes<TV> cross = factor[2] * second;
            for (; w < end; w += 2)
            {
                ComplexLanes<TV> w0 = w[0] * first;
                w[0] = w0;
                w[1] = (w[1] * second).MinusConj(cross, w0);
            }

            return;
        }

        // Column by column, so that the rows' substitutions overlap rather than wait on each other.
        for (nint j = 0; j < n; j++, factor += n)
        {
            for (w = Entries; w < end; w += n)
            {
                ComplexLanes<TV> sum = w[j];
                for (nint i = 0; i < j; i++)
                {
                    sum = sum.MinusConj(factor[i], w[i]);
                }

                w[j] = sum * factor[j].Re;
            }
        }
    }

    private ComplexLanes<TV>* Entry(int row, int column) => Entries + (row / layout.Stride * columns) + column;
}

using System.Runtime.CompilerServices;

namespace QuietField.Numerics;

/// <summary>
/// A complex matrix W with few columns in each lane, stored row by row, and the products that adaptive filters need.
/// Square arguments are columns × columns, row by row. With two columns a whole square fits in registers, which is
/// about twice as fast, so each product has that case written out.
/// </summary>
internal sealed unsafe class TallLanes<TV>(Arena arena, int rows, int columns)
    where TV : unmanaged, ILanes<TV>
{
    private readonly ComplexLanes<TV>* _row = arena.Take<ComplexLanes<TV>>(columns);
    private readonly TV* _squares = arena.Take<TV>(rows);

    public ComplexLanes<TV>* Entries { get; } = arena.Take<ComplexLanes<TV>>((long)rows * columns);

    public int Rows => rows;

    public int Columns => columns;

    /// <summary>y = W·x.</summary>
    [MethodImpl(Compile.Kernel)]
    public void Multiply(ComplexLanes<TV>* x, ComplexLanes<TV>* y)
    {
        ComplexLanes<TV>* w = Entries, end = y + rows;
        nint n = columns;
        if (n == 2)
        {
            ComplexLanes<TV> x0 = x[0], x1 = x[1];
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
        ComplexLanes<TV>* end = u + rows;
        if (n == 2)
        {
            ComplexLanes<TV> x0 = x[0] * *step, x1 = x[1] * *step;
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

    /// <summary>With B = diag(weights)·W: gram = BᴴB and overlap = Bᴴu.</summary>
    [MethodImpl(Compile.Kernel)]
    public void WeightedMoments(TV* weights, ComplexLanes<TV>* u, ComplexLanes<TV>* gram, ComplexLanes<TV>* overlap)
    {
        ComplexLanes<TV>* w = Entries, end = u + rows;
        nint n = columns;
        if (n == 2)
        {
            TV first = default, second = default;
            ComplexLanes<TV> cross = default, sum0 = default, sum1 = default;
            for (; u < end; u++, weights++, w += 2)
            {
                ComplexLanes<TV> b0 = w[0] * *weights, b1 = w[1] * *weights;
                first = TV.MulAdd(b0.Re, b0.Re, TV.MulAdd(b0.Im, b0.Im, first));
                second = TV.MulAdd(b1.Re, b1.Re, TV.MulAdd(b1.Im, b1.Im, second));
                cross = cross.PlusConj(b0, b1);
                sum0 = sum0.PlusConj(b0, *u);
                sum1 = sum1.PlusConj(b1, *u);
            }

            HermitianLanes<TV>.StorePair(gram, first, cross, second);
            overlap[0] = sum0;
            overlap[1] = sum1;
            return;
        }

        for (nint j = 0; j < n; j++)
        {
            ComplexLanes<TV> sum = default;
            for (nint i = 0; i < rows; i++)
            {
                sum = sum.PlusConj(w[(i * n) + j], u[i] * weights[i]);
                _squares[i] = weights[i] * weights[i];
            }

            overlap[j] = sum;
        }

        Gram(_squares, gram);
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

        TV first = h[0].Re, second = h[3].Re;
        ComplexLanes<TV> cross = h[1], x0 = x[0] * *step, x1 = x[1] * *step;
        for (ComplexLanes<TV>* w = Entries, end = u + rows; u < end; u++, weights++, w += 2)
        {
            ComplexLanes<TV> w0 = w[0], w1 = w[1];
            w[0] = w0.MinusConj(x0, *u).Minus((w0 * first).PlusConj(cross, w1), *weights);
            w[1] = w1.MinusConj(x1, *u).Minus((w1 * second).Plus(cross, w0), *weights);
        }
    }

    /// <summary>gram = Wᴴ·diag(weights)·W.</summary>
    [MethodImpl(Compile.Kernel)]
    public void Gram(TV* weights, ComplexLanes<TV>* gram)
    {
        ComplexLanes<TV>* w = Entries;
        TV* end = weights + rows;
        nint n = columns;
        if (n == 2)
        {
            TV first = default, second = default;
            ComplexLanes<TV> cross = default;
            for (; weights < end; weights++, w += 2)
            {
                ComplexLanes<TV> w0 = w[0], w1 = w[1];
                TV weight = *weights;
                first = TV.MulAdd(w0.Power(), weight, first);
                second = TV.MulAdd(w1.Power(), weight, second);
                cross = cross.Plus(w0.ConjTimes(w1), weight);
            }

            HermitianLanes<TV>.StorePair(gram, first, cross, second);
            return;
        }

        new Span<ComplexLanes<TV>>(gram, (int)(n * n)).Clear();
        for (; weights < end; weights++, w += n)
        {
            for (nint i = 0; i < n; i++)
            {
                ComplexLanes<TV> factor = w[i] * *weights;
                ComplexLanes<TV>* target = gram + (i * n);
                for (nint j = i; j < n; j++)
                {
                    target[j] = target[j].PlusConj(factor, w[j]);
                }
            }
        }

        HermitianLanes<TV>.Mirror(gram, n);
    }

    /// <summary>W ← W − diag(weights)·W·H, for Hermitian H.</summary>
    [MethodImpl(Compile.Kernel)]
    public void SubtractProduct(TV* weights, ComplexLanes<TV>* h)
    {
        ComplexLanes<TV>* w = Entries, old = _row;
        TV* end = weights + rows;
        nint n = columns;
        if (n == 2)
        {
            TV first = h[0].Re, second = h[3].Re;
            ComplexLanes<TV> cross = h[1];
            for (; weights < end; weights++, w += 2)
            {
                ComplexLanes<TV> w0 = w[0], w1 = w[1];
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
        ComplexLanes<TV>* w = Entries, end = w + (rows * n);
        if (n == 2)
        {
            TV first = factor[0].Re, second = factor[3].Re;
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
}

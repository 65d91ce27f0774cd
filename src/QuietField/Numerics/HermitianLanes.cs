using System.Runtime.CompilerServices;

namespace QuietField.Numerics;

/// <summary>
/// Small Hermitian problems, one in each lane. Matrices are size × size, row by row, with both triangles filled.
/// </summary>
/// <remarks>
/// A store costs four multiply-adds, so a 2 × 2 matrix is the exception: only its real diagonal and its entry [0, 1]
/// count.
/// </remarks>
internal sealed unsafe class HermitianLanes<TV>(Arena arena, int size)
    where TV : unmanaged, ILanes<TV>
{
    /// <summary>Jacobi's sweeps converge quadratically, and need far fewer than this.</summary>
    private const int MostSweeps = 16;

    // A pivot or a determinant is held above its own rounding error, as a share of the diagonal that it comes from.
    private const double LeastPivot = 1e-14;
    private const double LeastDeterminant = 1e-15;

    /// <summary>A Gram matrix with a larger trace is so far from I that one factorisation loses digits.</summary>
    private const double InexactTrace = 1e3;

    /// <summary>An entry whose square is less than this share of its diagonals' product is 0 to 13 digits.</summary>
    private const double NegligibleCoupling = 1e-26;

    private readonly ComplexLanes<TV>* _product = arena.Take<ComplexLanes<TV>>(size * size);
    private readonly ComplexLanes<TV>* _basis = arena.Take<ComplexLanes<TV>>(size * size);

    [MethodImpl(Compile.Inline)]
    public static void StorePair(ComplexLanes<TV>* matrix, TV first, ComplexLanes<TV> cross, TV second)
    {
        matrix[0].Re = first;
        matrix[1] = cross;
        matrix[3].Re = second;
    }

    /// <summary>Fills the lower triangle from the upper.</summary>
    [MethodImpl(Compile.Kernel)]
    public static void Mirror(ComplexLanes<TV>* matrix, nint n)
    {
        for (nint i = 0; i < n; i++)
        {
            matrix[(i * n) + i].Im = default;
            for (nint j = i + 1; j < n; j++)
            {
                matrix[(j * n) + i] = matrix[(i * n) + j].Conj();
            }
        }
    }

    /// <summary>
    /// Factors S = TᴴT in place, leaving Tᴴ in the lower triangle with the reciprocals of its diagonal. Returns whether
    /// tr S is above 1000 in any lane.
    /// A pivot that cancellation has wiped out is held above zero, so the factor is always finite.
    /// </summary>
    [MethodImpl(Compile.Inline)]
    public static bool Cholesky(ComplexLanes<TV>* s, nint n)
    {
        if (n == 2)
        {
            // The second pivot is det S/S₀₀, so the two square roots need not wait for each other, and one division
            // serves both.
            TV a = s[0].Re;
            TV d = s[3].Re;
            TV both = a * d;
            TV root = TV.Sqrt(TV.Max(both - s[1].Power(), both * TV.Of(LeastPivot)));
            TV inverse = TV.Of(1) / (TV.Sqrt(a) * root);
            TV first = root * inverse;
            s[0].Re = first;
            s[2] = s[1].Conj() * first;
            s[3].Re = a * inverse;
            return TV.Any(TV.Above(a + d, TV.Of(InexactTrace)));
        }

        return CholeskyOfLower(s, n);
    }

    /// <summary><see cref="Cholesky"/> for a matrix of any size whose lower triangle is filled.</summary>
    [MethodImpl(Compile.Kernel)]
    public static bool CholeskyOfLower(ComplexLanes<TV>* s, nint n)
    {
        TV trace = default;
        for (nint i = 0; i < n; i++)
        {
            ComplexLanes<TV>* row = s + (i * n);
            TV diagonal = row[i].Re;
            TV pivot = diagonal;
            for (nint j = 0; j < i; j++)
            {
                ComplexLanes<TV>* earlier = s + (j * n);
                ComplexLanes<TV> sum = row[j];
                for (nint k = 0; k < j; k++)
                {
                    sum = sum.MinusConj(earlier[k], row[k]);
                }

                sum *= earlier[j].Re;
                row[j] = sum;
                pivot -= sum.Power();
            }

            row[i].Re = TV.Of(1) / TV.Sqrt(TV.Max(pivot, diagonal * TV.Of(LeastPivot)));
            trace += diagonal;
        }

        return TV.Any(TV.Above(trace, TV.Of(InexactTrace)));
    }

    /// <summary>
    /// K ← T⁻ᴴ·K·T⁻¹, for T as <see cref="Cholesky"/> leaves it: what WᴴXW becomes when W is divided by T.
    /// </summary>
    [MethodImpl(Compile.Kernel)]
    public static void DivideBothSides(ComplexLanes<TV>* k, ComplexLanes<TV>* factor, nint n)
    {
        if (n == 2)
        {
            TV first = factor[0].Re;
            TV second = factor[3].Re;
            TV a = k[0].Re * first * first;
            ComplexLanes<TV> t = factor[2].Conj();
            ComplexLanes<TV> b = k[1] * first;
            ComplexLanes<TV> cross = b.Minus(t, a);
            StorePair(k, a, cross * second, (k[3].Re - t.Dot(b + cross)) * second * second);
            return;
        }

        for (nint j = 0; j < n; j++)
        {
            // Column j and then row j, each less its share of those before it.
            ComplexLanes<TV>* row = factor + (j * n);
            for (nint i = 0; i < n; i++)
            {
                ComplexLanes<TV> sum = k[(i * n) + j];
                for (nint m = 0; m < j; m++)
                {
                    sum = sum.MinusConj(row[m], k[(i * n) + m]);
                }

                k[(i * n) + j] = sum * row[j].Re;
            }

            for (nint i = 0; i < n; i++)
            {
                ComplexLanes<TV> sum = k[(j * n) + i];
                for (nint m = 0; m < j; m++)
                {
                    sum = sum.MinusConj(row[m].Conj(), k[(m * n) + i]);
                }

                k[(j * n) + i] = sum * row[j].Re;
            }
        }

        Mirror(k, n);
    }

    /// <summary>result = scale·(a·bᴴ + b·aᴴ).</summary>
    [MethodImpl(Compile.Inline)]
    public static void SymmetricOuter(
        ComplexLanes<TV>* a,
        ComplexLanes<TV>* b,
        TV scale,
        ComplexLanes<TV>* result,
        nint n
    )
    {
        if (n == 2)
        {
            StorePair(
                result,
                a[0].Dot(b[0]) * (scale + scale),
                b[1].ConjTimes(a[0]).PlusConj(a[1], b[0]) * scale,
                a[1].Dot(b[1]) * (scale + scale)
            );
            return;
        }

        for (nint i = 0; i < n; i++)
        {
            for (nint j = 0; j < n; j++)
            {
                result[(i * n) + j] = b[j].ConjTimes(a[i]).PlusConj(a[j], b[i]) * scale;
            }
        }
    }

    /// <summary>Replaces Q with the H that solves K·H + H·K = Q, for positive definite K. K is overwritten.</summary>
    [MethodImpl(Compile.Kernel)]
    public void SolveSylvester(ComplexLanes<TV>* k, ComplexLanes<TV>* q)
    {
        nint n = size;
        if (n == 2)
        {
            // With Cayley–Hamilton: H = (det K·Q + adj K·Q·adj K) / (2·tr K·det K).
            TV a = k[0].Re;
            TV d = k[3].Re;
            TV p = q[0].Re;
            TV r = q[3].Re;
            ComplexLanes<TV> b = k[1];
            ComplexLanes<TV> c = q[1];
            TV coupling = b.Power();
            TV ad = a * d;
            TV determinant = TV.Max(ad - coupling, ad * TV.Of(LeastDeterminant));
            TV scale = TV.Of(0.5) / ((a + d) * determinant);
            TV overlap = b.Dot(c) * TV.Of(2);
            TV first = TV.MulAdd(TV.MulAdd(d, d, determinant), p, TV.MulSub(d, overlap, coupling * r));
            TV second = TV.MulAdd(TV.MulAdd(a, a, determinant), r, TV.MulSub(a, overlap, coupling * p));
            ComplexLanes<TV> cross = (c * (determinant + determinant)).Plus(
                b,
                TV.MulSub(d, p, TV.MulSub(a, r, overlap))
            );
            StorePair(q, first * scale, cross * scale, second * scale);
            return;
        }

        Diagonalize(k, _basis);
        IntoBasis(_basis, q);
        for (nint i = 0; i < n; i++)
        {
            for (nint j = 0; j < n; j++)
            {
                q[(i * n) + j] *= TV.Of(1) / (k[i * (n + 1)].Re + k[j * (n + 1)].Re);
            }
        }

        OutOfBasis(_basis, q);
    }

    /// <summary>
    /// Cyclic Jacobi: leaves the eigenvalues on the diagonal of S and the eigenvectors in the columns of
    /// <paramref name="basis"/>. Every lane takes the same path, which QR iteration would not, and a lane that has
    /// converged turns by exactly zero, so its neighbours do not change its result. A 2 × 2 basis is kept as its first
    /// row.
    /// </summary>
    [MethodImpl(Compile.Kernel)]
    public void Diagonalize(ComplexLanes<TV>* s, ComplexLanes<TV>* basis)
    {
        nint n = size;
        if (n == 2)
        {
            Rotation(s, 0, 1, 2, Coupled(s, 0, 1, 2), out TV cosine, out ComplexLanes<TV> sine);
            basis[0].Re = cosine;
            basis[1] = sine;
            return;
        }

        for (nint i = 0; i < n * n; i++)
        {
            basis[i] = new(TV.Of(i % (n + 1) == 0 ? 1 : 0), default);
        }

        bool turned = true;
        for (int sweep = 0; turned && sweep < MostSweeps; sweep++)
        {
            turned = false;
            for (nint gap = 1; gap < n; gap++)
            {
                for (nint p = 0; p + gap < n; p++)
                {
                    turned |= Turn(s, basis, p, p + gap, n);
                }
            }
        }
    }

    /// <summary>S ← EᴴSE.</summary>
    [MethodImpl(Compile.Inline)]
    public void IntoBasis(ComplexLanes<TV>* basis, ComplexLanes<TV>* s) => Transform(basis, s, inward: true);

    /// <summary>S ← ESEᴴ.</summary>
    [MethodImpl(Compile.Inline)]
    public void OutOfBasis(ComplexLanes<TV>* basis, ComplexLanes<TV>* s) => Transform(basis, s, inward: false);

    [MethodImpl(Compile.Inline)]
    private static TV Coupled(ComplexLanes<TV>* s, nint p, nint q, nint n)
    {
        TV first = s[p * (n + 1)].Re;
        TV second = s[q * (n + 1)].Re;
        return TV.Above(s[(p * n) + q].Power(), TV.Max(first * second * TV.Of(NegligibleCoupling), default));
    }

    /// <summary>
    /// Finds the rotation [c, s; −conj s, c] that clears entry (p, q), and applies it to those two diagonal entries.
    /// </summary>
    [MethodImpl(Compile.Inline)]
    private static void Rotation(
        ComplexLanes<TV>* s,
        nint p,
        nint q,
        nint n,
        TV coupled,
        out TV cosine,
        out ComplexLanes<TV> sine
    )
    {
        TV first = s[p * (n + 1)].Re;
        TV second = s[q * (n + 1)].Re;
        ComplexLanes<TV> cross = s[(p * n) + q];
        TV coupling = cross.Power();
        TV half = (second - first) * TV.Of(0.5);
        TV tangent = (TV.Of(1) / (half + (TV.Sqrt(TV.MulAdd(half, half, coupling)) | (half & TV.Of(-0.0))))) & coupled;
        TV shift = tangent * coupling;
        cosine = TV.Of(1) / TV.Sqrt(TV.MulAdd(shift, tangent, TV.Of(1)));
        sine = cross * (tangent * cosine);
        s[p * (n + 1)].Re = first - shift;
        s[q * (n + 1)].Re = second + shift;
    }

    [MethodImpl(Compile.Kernel)]
    private static bool Turn(ComplexLanes<TV>* s, ComplexLanes<TV>* basis, nint p, nint q, nint n)
    {
        TV coupled = Coupled(s, p, q, n);
        if (!TV.Any(coupled))
        {
            return false;
        }

        Rotation(s, p, q, n, coupled, out TV cosine, out ComplexLanes<TV> sine);
        s[(p * n) + q] &= ~coupled;
        s[(q * n) + p] &= ~coupled;
        for (nint i = 0; i < n; i++)
        {
            ComplexLanes<TV>* row = basis + (i * n);
            ComplexLanes<TV> left = row[p];
            ComplexLanes<TV> right = row[q];
            row[p] = (left * cosine).MinusConj(sine, right);
            row[q] = (right * cosine).Plus(sine, left);
            if (i != p && i != q)
            {
                row = s + (i * n);
                left = (row[p] * cosine).MinusConj(sine, row[q]);
                right = (row[q] * cosine).Plus(sine, row[p]);
                row[p] = left;
                row[q] = right;
                s[(p * n) + i] = left.Conj();
                s[(q * n) + i] = right.Conj();
            }
        }

        return true;
    }

    [MethodImpl(Compile.Kernel)]
    private void Transform(ComplexLanes<TV>* basis, ComplexLanes<TV>* s, bool inward)
    {
        nint n = size;
        if (n == 2)
        {
            // The basis is one rotation, whose inverse is the rotation with the opposite sine.
            TV cosine = basis[0].Re;
            TV a = s[0].Re;
            TV d = s[3].Re;
            ComplexLanes<TV> sine = basis[1] * TV.Of(inward ? 1 : -1);
            ComplexLanes<TV> b = s[1];
            TV overlap = sine.Dot(b) * TV.Of(2);
            TV shift = TV.MulAdd(sine.Power(), a - d, cosine * overlap);
            StorePair(s, a - shift, b.Plus(sine, TV.MulAdd(cosine, a - d, -overlap)), d + shift);
            return;
        }

        // With F = E going in and F = Eᴴ going out, the result is Fᴴ(SF).
        nint down = inward ? n : 1;
        nint across = inward ? 1 : n;
        TV sign = TV.Of(inward ? 0.0 : -0.0);
        for (nint i = 0; i < n; i++)
        {
            for (nint j = 0; j < n; j++)
            {
                ComplexLanes<TV> sum = default;
                ComplexLanes<TV>* f = basis + (j * across);
                for (nint k = 0; k < n; k++, f += down)
                {
                    sum = sum.Plus(s[(i * n) + k], new ComplexLanes<TV>(f->Re, f->Im ^ sign));
                }

                _product[(j * n) + i] = sum;
            }
        }

        for (nint i = 0; i < n; i++)
        {
            for (nint j = i; j < n; j++)
            {
                ComplexLanes<TV> sum = default;
                ComplexLanes<TV>* f = basis + (i * across);
                for (nint k = 0; k < n; k++, f += down)
                {
                    sum = sum.PlusConj(new ComplexLanes<TV>(f->Re, f->Im ^ sign), _product[(j * n) + k]);
                }

                s[(i * n) + j] = sum;
            }
        }

        Mirror(s, n);
    }
}

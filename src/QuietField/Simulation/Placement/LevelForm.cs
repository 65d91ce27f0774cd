using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using MathNet.Numerics.LinearAlgebra;
using QuietField.Numerics;

namespace QuietField.Simulation;

/// <summary>
/// A level at one frequency as the Hermitian form zᴴQz in z = [sources; every candidate's drive], from which that of
/// any choice of loudspeakers is cut.
/// </summary>
internal sealed class LevelForm
{
    private readonly int _sources;

    /// <summary>Q's entry for two radiators.</summary>
    private readonly Func<int, int, Complex> _entry;

    /// <summary>Q·[parts; 0]: what couples each radiator to each part of the noise.</summary>
    private readonly Complex[,] _cross;

    private LevelForm(Func<int, int, Complex> entry, Matrix<Complex> cross, Matrix<Complex> parts)
    {
        _sources = parts.RowCount;
        _entry = entry;
        _cross = cross.ToArray();
        Before = parts.Dot(cross.SubMatrix(0, _sources, 0, cross.ColumnCount));
    }

    /// <summary>The level without control.</summary>
    public double Before { get; }

    /// <summary>Takes Q, and the noise as [source, part].</summary>
    public static LevelForm Of(Matrix<Complex> form, Matrix<Complex> parts)
    {
        Complex[,] entries = form.ToArray();
        return new((i, j) => entries[i, j], form.SubMatrix(0, form.RowCount, 0, parts.RowCount) * parts, parts);
    }

    /// <summary>
    /// That of Q = FᴴBF, with F the field at some places as [place, radiator]. A choice needs few of its entries, so
    /// they are worked out as they are asked for.
    /// </summary>
    public static LevelForm OfField(Matrix<Complex> field, Matrix<Complex> parts, Complex[,]? weight = null)
    {
        Matrix<Complex> weighted = weight is null ? field : Dense.From(weight) * field;
        Complex[][] left = field.Conjugate().ToColumnArrays();
        Complex[][] right = weighted.ToColumnArrays();
        Complex Entry(int i, int j) => DriveForm.Product(left[i], right[j]);
        return new(Entry, field.AdjointTimes(weighted.SubMatrix(0, field.RowCount, 0, parts.RowCount) * parts), parts);
    }

    /// <summary>The level under some loudspeakers, which answer some orthonormal mixes of the noise's parts.</summary>
    /// <param name="loudspeakers">The choice.</param>
    /// <param name="mixes">As [part, mix].</param>
    [MethodImpl(Compile.Kernel)]
    public DriveForm On(int[] loudspeakers, Complex[,] mixes)
    {
        int size = loudspeakers.Length;
        var form = new DriveForm(size, mixes.GetLength(1), Before);
        for (int i = 0; i < size; i++)
        {
            int row = _sources + loudspeakers[i];
            for (int j = 0; j <= i; j++)
            {
                Complex entry = _entry(row, _sources + loudspeakers[j]);
                form.Curvature[(j * size) + i] = Complex.Conjugate(entry);
                form.Curvature[(i * size) + j] = entry;
            }

            for (int mix = 0; mix < form.Mixes; mix++)
            {
                for (int part = 0; part < mixes.GetLength(0); part++)
                {
                    form.Slopes[(mix * size) + i] += _cross[row, part] * mixes[part, mix];
                }
            }
        }

        return form;
    }
}

/// <summary>
/// The level Before + Σ (yᴴHy + 2·Re yᴴb), summed over the drives y that answer each mix of the noise.
/// </summary>
internal sealed class DriveForm(int size, int mixes, double before)
{
    public int Size => size;

    public int Mixes => mixes;

    public double Before => before;

    /// <summary>H, row by row.</summary>
    public Complex[] Curvature { get; } = new Complex[size * size];

    /// <summary>Each mix's b.</summary>
    public Complex[] Slopes { get; } = new Complex[mixes * size];

    /// <summary>The level under each mix's drives.</summary>
    public double At(Complex[] drives)
    {
        Span<Complex> gradient = new Complex[size];
        double level = before;
        for (int mix = 0; mix < mixes; mix++)
        {
            level += Change(mix, drives.AsSpan(mix * size, size), gradient);
        }

        return level;
    }

    /// <summary>What one mix's drives add to the level. It leaves Hy + b in the gradient.</summary>
    [MethodImpl(Compile.Kernel)]
    public double Change(int mix, ReadOnlySpan<Complex> drives, Span<Complex> gradient)
    {
        double change = 0;
        for (int i = 0; i < size; i++)
        {
            Complex slope = Slopes[(mix * size) + i];
            gradient[i] = slope + Product(Curvature.AsSpan(i * size, size), drives);
            change += (Complex.Conjugate(drives[i]) * (gradient[i] + slope)).Real;
        }

        return change;
    }

    /// <summary>Σ aᵢ·bᵢ.</summary>
    [MethodImpl(Compile.Inline)]
    public static Complex Product(ReadOnlySpan<Complex> a, ReadOnlySpan<Complex> b)
    {
        ReadOnlySpan<Vector128<double>> left = MemoryMarshal.Cast<Complex, Vector128<double>>(a);
        ReadOnlySpan<Vector128<double>> right = MemoryMarshal.Cast<Complex, Vector128<double>>(b)[..left.Length];
        Vector128<double> straight = default;
        Vector128<double> crossed = default;
        for (int i = 0; i < left.Length; i++)
        {
            straight += left[i] * right[i];
            crossed += left[i] * Vector128.Shuffle(right[i], Vector128.Create(1L, 0));
        }

        return new(straight[0] - straight[1], crossed[0] + crossed[1]);
    }
}

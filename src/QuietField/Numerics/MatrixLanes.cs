using System.Numerics;
using System.Runtime.CompilerServices;
using MathNet.Numerics.LinearAlgebra;

namespace QuietField.Numerics;

/// <summary>
/// A complex matrix in each lane. It is stored in panels of four rows, so that a product keeps four sums in
/// registers; vectors on the row side must therefore have <see cref="Padded"/> elements. A top row that is
/// known to be real saves an eighth of a panel's products. Its columns lie as the rows of the vectors that it
/// multiplies.
/// </summary>
internal sealed unsafe class MatrixLanes<TV>(Arena arena, int rows, RowLayout<TV> layout, bool isTopRowReal = false)
    where TV : unmanaged, ILanes<TV>
{
    private readonly int _columns = layout.Registers;
    private readonly ComplexLanes<TV>* _panels = arena.Take<ComplexLanes<TV>>((long)Padded(rows) * layout.Registers);

    public MatrixLanes(Arena arena, int rows, int columns, bool isTopRowReal = false)
        : this(arena, rows, new RowLayout<TV>(columns), isTopRowReal) { }

    public static int Padded(int rows) => (rows + 3) & ~3;

    public void Set(int lane, Matrix<Complex> values)
    {
        for (int column = layout.First(lane); column < layout.Rows; column += layout.Stride)
        {
            for (int row = 0; row < rows; row++)
            {
                int panel = (row / 4 * _columns) + (column / layout.Stride);
                _panels[(panel * 4) + (row % 4)].Set(lane, values.At(row, column));
            }
        }
    }

    /// <summary>result = this·vector, and its power ‖result‖².</summary>
    [MethodImpl(Compile.Kernel)]
    public void Multiply(ComplexLanes<TV>* vector, ComplexLanes<TV>* result, TV* resultPower)
    {
        ComplexLanes<TV>* entry = _panels;
        ComplexLanes<TV>* end = vector + _columns;
        TV power = default;
        for (int row = 0; row < rows; row += 4, result += 4)
        {
            ComplexLanes<TV> sum0 = default;
            ComplexLanes<TV> sum1 = default;
            ComplexLanes<TV> sum2 = default;
            ComplexLanes<TV> sum3 = default;
            ComplexLanes<TV>* element = vector;
            for (
                ComplexLanes<TV>* stop = row == 0 && isTopRowReal ? end : vector;
                element < stop;
                element++, entry += 4
            )
            {
                ComplexLanes<TV> v = *element;
                sum0 = sum0.Plus(v, entry[0].Re);
                sum1 = sum1.Plus(entry[1], v);
                sum2 = sum2.Plus(entry[2], v);
                sum3 = sum3.Plus(entry[3], v);
            }

            for (; element < end; element++, entry += 4)
            {
                ComplexLanes<TV> v = *element;
                sum0 = sum0.Plus(entry[0], v);
                sum1 = sum1.Plus(entry[1], v);
                sum2 = sum2.Plus(entry[2], v);
                sum3 = sum3.Plus(entry[3], v);
            }

            if (layout.IsFolded)
            {
                sum0 = RowLayout<TV>.Total(sum0);
                sum1 = RowLayout<TV>.Total(sum1);
                sum2 = RowLayout<TV>.Total(sum2);
                sum3 = RowLayout<TV>.Total(sum3);
            }

            result[0] = sum0;
            result[1] = sum1;
            result[2] = sum2;
            result[3] = sum3;
            power += (sum0.Power() + sum1.Power()) + (sum2.Power() + sum3.Power());
        }

        *resultPower = power;
    }

    /// <summary>result = thisᴴ·vector + diag(weights)·addend, for a matrix whose top row is real.</summary>
    [MethodImpl(Compile.Kernel)]
    public void MultiplyAdjoint(
        ComplexLanes<TV>* vector,
        TV* weights,
        ComplexLanes<TV>* addend,
        ComplexLanes<TV>* result
    )
    {
        // Two chains halve the wait for each multiply-add's result.
        ComplexLanes<TV>* entry = _panels;
        ComplexLanes<TV> v0 = vector[0];
        ComplexLanes<TV> v1 = vector[1];
        ComplexLanes<TV> v2 = vector[2];
        ComplexLanes<TV> v3 = vector[3];
        nint count = _columns;
        for (nint column = 0; column < count; column++, entry += 4)
        {
            result[column] =
                (addend[column] * weights[column]).Plus(v0, entry[0].Re).PlusConj(entry[1], v1)
                + entry[2].ConjTimes(v2).PlusConj(entry[3], v3);
        }

        for (int row = 4; row < rows; row += 4)
        {
            ComplexLanes<TV> u0 = vector[row];
            ComplexLanes<TV> u1 = vector[row + 1];
            ComplexLanes<TV> u2 = vector[row + 2];
            ComplexLanes<TV> u3 = vector[row + 3];
            for (nint column = 0; column < count; column++, entry += 4)
            {
                result[column] =
                    result[column].PlusConj(entry[0], u0).PlusConj(entry[1], u1)
                    + entry[2].ConjTimes(u2).PlusConj(entry[3], u3);
            }
        }
    }
}

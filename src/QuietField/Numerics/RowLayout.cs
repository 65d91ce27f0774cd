using System.Runtime.CompilerServices;

namespace QuietField.Numerics;

/// <summary>
/// Where the rows of a lane's vectors lie. As a rule each lane has a problem of its own, and each row a register. One
/// problem alone is folded instead: its rows are dealt out over the lanes, and all else is the same in every lane.
/// </summary>
/// <remarks>
/// A kernel need only end each sum over rows with <see cref="Total(TV)"/>. Lanes that get no row hold zeros.
/// </remarks>
internal readonly struct RowLayout<TV>(int rows, bool isFolded = false)
    where TV : unmanaged, ILanes<TV>
{
    public int Rows => rows;

    public bool IsFolded => isFolded;

    /// <summary>From one of a lane's rows to its next.</summary>
    public int Stride => isFolded ? TV.Count : 1;

    public int Registers => (rows + Stride - 1) / Stride;

    /// <summary>The sum of a register's lanes, with the same bits in each.</summary>
    [MethodImpl(Compile.Inline)]
    public static TV Total(TV lanes)
    {
        if (TV.Count == 8)
        {
            lanes += TV.Swap(lanes, 4);
        }

        if (TV.Count >= 4)
        {
            lanes += TV.Swap(lanes, 2);
        }

        return lanes + TV.Swap(lanes, 1);
    }

    [MethodImpl(Compile.Inline)]
    public static ComplexLanes<TV> Total(ComplexLanes<TV> lanes) => new(Total(lanes.Re), Total(lanes.Im));

    /// <summary>A lane's first row.</summary>
    public int First(int lane) => isFolded ? lane : 0;

    /// <summary>The lane that has some row of a problem.</summary>
    public int LaneOf(int row, int problem) => isFolded ? row % TV.Count : problem;
}

using System.Runtime.CompilerServices;

namespace QuietField.Numerics;

/// <summary>
/// A copy in single precision of some real numbers at each bin. A large rig waits for memory and not for arithmetic, so
/// its large matrices are read from such copies, and widened in the register. The numbers are kept relative to their
/// bin's largest, so any scale fits. The layout is [group][scale, then each number][lane].
/// </summary>
internal readonly unsafe struct Singles
{
    /// <summary>The most by which rounding changes a number, as a share of it.</summary>
    public const double Precision = 1.0 / (1 << 24);

    /// <summary>A scale is a double, and takes the room of this many numbers.</summary>
    public const int ScaleSlots = 2;

    public Singles(Arena arena, int bins, int count) => Data = arena.Take<float>((long)bins * (count + ScaleSlots));

    private Singles(float* data) => Data = data;

    /// <summary>Has what this thread sets up keep to doubles, so that the two can be compared.</summary>
    [field: ThreadStatic]
    public static bool AreShunned { get; set; }

    public float* Data { get; }

    public bool Exist => Data is not null;

    /// <summary>The copy from some bin on, given the count of numbers at each.</summary>
    [MethodImpl(Compile.Inline)]
    public Singles From(int bin, int count) => Exist ? new(Data + ((long)bin * (count + ScaleSlots))) : this;
}

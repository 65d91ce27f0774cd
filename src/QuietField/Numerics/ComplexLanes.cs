using System.Numerics;
using System.Runtime.CompilerServices;

namespace QuietField.Numerics;

/// <summary>One complex number in each lane, with the real and the imaginary parts in registers of their own.</summary>
internal struct ComplexLanes<TV>
    where TV : unmanaged, ILanes<TV>
{
    public TV Re;
    public TV Im;

    [MethodImpl(Compile.Inline)]
    public ComplexLanes(TV re, TV im)
    {
        Re = re;
        Im = im;
    }

    [MethodImpl(Compile.Inline)]
    public static ComplexLanes<TV> operator +(ComplexLanes<TV> a, ComplexLanes<TV> b) => new(a.Re + b.Re, a.Im + b.Im);

    [MethodImpl(Compile.Inline)]
    public static ComplexLanes<TV> operator -(ComplexLanes<TV> a, ComplexLanes<TV> b) => new(a.Re - b.Re, a.Im - b.Im);

    [MethodImpl(Compile.Inline)]
    public static ComplexLanes<TV> operator *(ComplexLanes<TV> a, TV b) => new(a.Re * b, a.Im * b);

    [MethodImpl(Compile.Inline)]
    public static ComplexLanes<TV> operator *(ComplexLanes<TV> a, ComplexLanes<TV> b) =>
        new(TV.MulSub(a.Im, b.Im, a.Re * b.Re), TV.MulAdd(a.Im, b.Re, a.Re * b.Im));

    [MethodImpl(Compile.Inline)]
    public static ComplexLanes<TV> operator &(ComplexLanes<TV> a, TV mask) => new(a.Re & mask, a.Im & mask);

    /// <summary>this + a·b.</summary>
    [MethodImpl(Compile.Inline)]
    public readonly ComplexLanes<TV> Plus(ComplexLanes<TV> a, ComplexLanes<TV> b) =>
        new(TV.MulSub(a.Im, b.Im, TV.MulAdd(a.Re, b.Re, Re)), TV.MulAdd(a.Im, b.Re, TV.MulAdd(a.Re, b.Im, Im)));

    /// <summary>this + a·b, for real b.</summary>
    [MethodImpl(Compile.Inline)]
    public readonly ComplexLanes<TV> Plus(ComplexLanes<TV> a, TV b) =>
        new(TV.MulAdd(a.Re, b, Re), TV.MulAdd(a.Im, b, Im));

    /// <summary>this − a·b, for real b.</summary>
    [MethodImpl(Compile.Inline)]
    public readonly ComplexLanes<TV> Minus(ComplexLanes<TV> a, TV b) =>
        new(TV.MulSub(a.Re, b, Re), TV.MulSub(a.Im, b, Im));

    /// <summary>this + conj(a)·b.</summary>
    [MethodImpl(Compile.Inline)]
    public readonly ComplexLanes<TV> PlusConj(ComplexLanes<TV> a, ComplexLanes<TV> b) =>
        new(TV.MulAdd(a.Im, b.Im, TV.MulAdd(a.Re, b.Re, Re)), TV.MulSub(a.Im, b.Re, TV.MulAdd(a.Re, b.Im, Im)));

    /// <summary>this − conj(a)·b.</summary>
    [MethodImpl(Compile.Inline)]
    public readonly ComplexLanes<TV> MinusConj(ComplexLanes<TV> a, ComplexLanes<TV> b) =>
        new(TV.MulSub(a.Im, b.Im, TV.MulSub(a.Re, b.Re, Re)), TV.MulAdd(a.Im, b.Re, TV.MulSub(a.Re, b.Im, Im)));

    /// <summary>conj(this)·b.</summary>
    [MethodImpl(Compile.Inline)]
    public readonly ComplexLanes<TV> ConjTimes(ComplexLanes<TV> b) =>
        new(TV.MulAdd(Im, b.Im, Re * b.Re), TV.MulSub(Im, b.Re, Re * b.Im));

    [MethodImpl(Compile.Inline)]
    public readonly ComplexLanes<TV> Conj() => new(Re, -Im);

    /// <summary>|this|².</summary>
    [MethodImpl(Compile.Inline)]
    public readonly TV Power() => TV.MulAdd(Im, Im, Re * Re);

    /// <summary>Re(conj(this)·b).</summary>
    [MethodImpl(Compile.Inline)]
    public readonly TV Dot(ComplexLanes<TV> b) => TV.MulAdd(Im, b.Im, Re * b.Re);

    [MethodImpl(Compile.Inline)]
    public Complex Get(int lane) => new(Re.Lane(lane), Im.Lane(lane));

    [MethodImpl(Compile.Inline)]
    public void Set(int lane, Complex value)
    {
        Re.Lane(lane) = value.Real;
        Im.Lane(lane) = value.Imaginary;
    }
}

/// <summary>Reaches single lanes of a register that lies in memory.</summary>
internal static class LaneAccess
{
    [MethodImpl(Compile.Inline)]
    public static ref double Lane<TV>(this ref TV lanes, int lane)
        where TV : unmanaged, ILanes<TV> => ref Unsafe.Add(ref Unsafe.As<TV, double>(ref lanes), lane);

    [MethodImpl(Compile.Inline)]
    public static bool IsSet<TV>(this TV mask, int lane)
        where TV : unmanaged, ILanes<TV> => double.IsNegative(mask.Lane(lane));
}

using System.Runtime.CompilerServices;

namespace QuietField.Numerics;

/// <summary>
/// A sum of complex products a·b, with the terms of Re b and of Im b apart. No multiply-add then waits for another of
/// the same product, and b can be scaled or conjugated at the end.
/// </summary>
internal readonly struct SplitSum<TV>
    where TV : unmanaged, ILanes<TV>
{
    private readonly TV _realReal;
    private readonly TV _imaginaryReal;
    private readonly TV _realImaginary;
    private readonly TV _imaginaryImaginary;

    [MethodImpl(Compile.Inline)]
    private SplitSum(TV realReal, TV imaginaryReal, TV realImaginary, TV imaginaryImaginary)
    {
        _realReal = realReal;
        _imaginaryReal = imaginaryReal;
        _realImaginary = realImaginary;
        _imaginaryImaginary = imaginaryImaginary;
    }

    [MethodImpl(Compile.Inline)]
    public SplitSum<TV> Plus(ComplexLanes<TV> a, ComplexLanes<TV> b) =>
        new(
            TV.MulAdd(a.Re, b.Re, _realReal),
            TV.MulAdd(a.Im, b.Re, _imaginaryReal),
            TV.MulAdd(a.Re, b.Im, _realImaginary),
            TV.MulAdd(a.Im, b.Im, _imaginaryImaginary)
        );

    /// <summary>The sum, as if the two parts of each b had been multiplied by some factors.</summary>
    [MethodImpl(Compile.Inline)]
    public ComplexLanes<TV> Total(TV real, TV imaginary) =>
        new(
            TV.MulSub(_imaginaryImaginary, imaginary, _realReal * real),
            TV.MulAdd(_realImaginary, imaginary, _imaginaryReal * real)
        );
}

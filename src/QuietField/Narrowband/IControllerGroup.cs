using System.Numerics;
using MathNet.Numerics.LinearAlgebra;

namespace QuietField.Narrowband;

/// <summary>As many bins as one register holds, whatever its width. Signals are laid out bin by bin.</summary>
internal interface IControllerGroup
{
    void Respond(ReadOnlySpan<Complex> references, Span<Complex> drives);

    void Adapt(ReadOnlySpan<Complex> errors);

    void Reset();

    Matrix<Complex> GetFilter(int lane);

    void SetFilter(int lane, Matrix<Complex> filter);

    ControllerStatus GetStatus(int lane);
}

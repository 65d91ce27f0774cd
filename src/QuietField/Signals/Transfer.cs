using System.Numerics;
using MathNet.Numerics.LinearAlgebra;
using QuietField.Numerics;

namespace QuietField.Signals;

/// <summary>Some responses as a matrix at each of a transform's rising frequencies.</summary>
internal sealed class Transfer(OrderedFft fft, Responses responses)
{
    private readonly Complex[][] _spectra =
    [
        .. Enumerable.Range(0, responses.Count).Select(entry => fft.Forward(responses[entry])),
    ];

    public Matrix<Complex> this[int bin] =>
        Dense.Of(responses.Outputs, responses.Inputs, (row, column) =>
            _spectra[(row * responses.Inputs) + column][bin]
        );
}

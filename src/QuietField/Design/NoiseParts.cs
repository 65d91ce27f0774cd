using System.Numerics;
using MathNet.Numerics.LinearAlgebra;
using QuietField.Narrowband;
using QuietField.Numerics;

namespace QuietField.Design;

/// <summary>The noise wherever a design looks, as [place, part]. The parts are independent and of unit power.</summary>
internal sealed record NoiseParts(
    Matrix<Complex> Microphones,
    Matrix<Complex> References,
    Matrix<Complex>? VirtualMicrophones,
    Matrix<Complex>? Listeners
)
{
    /// <summary>How many states of the rig share the rows, one after the other.</summary>
    public int States { get; init; } = 1;

    /// <summary>At the places that stand for the total radiated power, where that is the cost or a limit.</summary>
    public Matrix<Complex>? TotalPower { get; init; }

    /// <summary>Takes the noise at the remote places from the calibration, as a running controller does.</summary>
    public static NoiseParts Estimated(BinModel model, Complex[,] noise, Complex[,] references)
    {
        Require.Matrix(noise, model.Microphones, null);
        Require.Matrix(references, null, noise.GetLength(1));
        model.RequireReferences(references.GetLength(0));
        Matrix<Complex> sensed = Dense.From(noise).Stack(Dense.From(references));
        return new(
            Dense.From(noise),
            Dense.From(references),
            model.VirtualMicrophones?.Estimator.Multiply(sensed),
            model.Listeners?.Estimator.Multiply(sensed)
        );
    }
}

using System.Numerics;
using MathNet.Numerics.LinearAlgebra;
using QuietField.Narrowband;

namespace QuietField.Tests.Support;

/// <summary>A user's own loop around a one-bin controller, with plain matrix products for the plant.</summary>
internal sealed class Loop(NarrowbandController controller, Matrix<Complex> path)
{
    public NarrowbandController Controller => controller;

    public Matrix<Complex> Filter => M(controller.GetFilter(0));

    public Matrix<Complex> Drive { get; private set; } = Column([0]);

    public Matrix<Complex> Error { get; private set; } = Column([0]);

    public void Step(Matrix<Complex> references, Matrix<Complex> noise)
    {
        var drive = new Complex[controller.Loudspeakers];
        controller.Respond(references.ToColumnMajorArray(), drive);
        Drive = Column(drive);
        Error = noise + (path * Drive);
        controller.Adapt(Error.ToColumnMajorArray());
    }
}

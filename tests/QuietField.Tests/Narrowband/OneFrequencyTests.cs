using System.Numerics;
using MathNet.Numerics.LinearAlgebra;
using QuietField.Narrowband;

namespace QuietField.Tests.Narrowband;

/// <summary>A bin that has its loudspeakers in the lanes, against the same bin in a lane of its own.</summary>
public class OneFrequencyTests
{
    [Theory]
    [InlineData(Method.Nlms, 4, 1)]
    [InlineData(Method.Penalty, 7, 3)]
    [InlineData(Method.Riemannian, 9, 2)]
    [InlineData(Method.Riemannian, 13, 5)]
    [InlineData(Method.Budget, 6, 2)]
    [InlineData(Method.Budget, 10, 3)]
    public void ItDoesTheSameThroughAGivenFilterABadFrameAndAFault(Method method, int loudspeakers, int references)
    {
        const int Microphones = 5;
        var random = new Random(loudspeakers);
        Matrix<Complex> path = random.Gaussian(Microphones, loudspeakers);
        Matrix<Complex> primary = random.Gaussian(Microphones, references);
        Matrix<Complex> given = 0.01 * random.Gaussian(loudspeakers, references);
        var bin = new NarrowbandBin(path.ToArray(), random.Semidefinite(loudspeakers, 2 * loudspeakers).ToArray())
        {
            Limit = 10,
            PenaltyWeight = 0.01,
        };
        var settings = new NarrowbandSettings(method, references) { DriveLimit = 3 };
        using var folded = new NarrowbandController([bin], settings);
        using var plain = new NarrowbandController([bin], settings, width: 2);
        Matrix<Complex> truePath = path.Clone();
        Loop[] loops = [new(folded, truePath), new(plain, truePath)];
        Array.ForEach(loops, loop => loop.Controller.SetFilter(0, given.ToArray()));
        for (int frame = 0; frame < 600; frame++)
        {
            // The amplifiers are reversed half way.
            path.Multiply(frame < 300 ? 1 : -1, truePath);
            Matrix<Complex> x = random.Gaussian(references, 1);
            Array.ForEach(loops, loop => loop.Step(x, primary * x * (frame == 100 ? double.NaN : 1)));
            Assert.InRange((loops[0].Drive - loops[1].Drive).Energy(), 0, 1e-16);
        }

        Assert.Equal(plain.GetStatus(0), folded.GetStatus(0));
        Assert.Equal(1, folded.GetStatus(0).NonFiniteInputs);
        Assert.InRange((loops[0].Filter - loops[1].Filter).Energy(), 0, 1e-16);
    }
}

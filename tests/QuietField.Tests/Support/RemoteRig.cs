using System.Numerics;
using MathNet.Numerics.LinearAlgebra;
using QuietField.Design;
using QuietField.Narrowband;

namespace QuietField.Tests.Support;

/// <summary>
/// A random rig at one frequency, with virtual microphones, listeners and a reference for each source.
/// </summary>
internal sealed class RemoteRig(Random random, int loudspeakers, int microphones, int sources, int listeners)
{
    public Places Microphones { get; } = Places.Draw(random, microphones, loudspeakers, sources);

    public Places Ears { get; } = Places.Draw(random, 2, loudspeakers, sources);

    public Places Listeners { get; } = Places.Draw(random, listeners, loudspeakers, sources);

    public Matrix<Complex> Radiation { get; } = random.Semidefinite(loudspeakers, loudspeakers);

    /// <summary>Each source alone.</summary>
    public Matrix<Complex> Sources { get; } = Matrix<Complex>.Build.DenseIdentity(sources);

    /// <summary>Calibrated from the paths.</summary>
    public NarrowbandBin Bin => Calibrated(Sources);

    /// <summary>Calibrated on some frames of the sources' signals.</summary>
    public NarrowbandBin Calibrated(Matrix<Complex> frames)
    {
        NarrowbandCalibration Of(Places places) =>
            new(
                places.Secondary.ToArray(),
                (places.Primary * frames).ToArray(),
                (Microphones.Primary * frames).ToArray(),
                frames.ToArray()
            );
        return new(Microphones.Secondary.ToArray(), Radiation.ToArray())
        {
            VirtualMicrophones = Of(Ears),
            Listeners = Of(Listeners),
        };
    }

    public NarrowbandOptimum Optimum(NarrowbandBin bin, NarrowbandSettings settings, Matrix<Complex> parts) =>
        NarrowbandDesigner.Optimum(bin, settings, (Microphones.Primary * parts).ToArray(), parts.ToArray());
}

/// <summary>The paths to some places, from the loudspeakers and from the sources.</summary>
internal sealed record Places(Matrix<Complex> Secondary, Matrix<Complex> Primary)
{
    public IEnumerable<Places> Each =>
        Enumerable
            .Range(0, Primary.RowCount)
            .Select(k => new Places(Secondary.Row(k).ToRowMatrix(), Primary.Row(k).ToRowMatrix()));

    public static Places Draw(Random random, int count, int loudspeakers, int sources) =>
        new(random.Gaussian(count, loudspeakers), random.Gaussian(count, sources));

    public double ChangeDb(Matrix<Complex> filter, Matrix<Complex> parts) => PlayedDb(filter * parts, parts);

    /// <summary>The change in level over some frames of the drives and the sources.</summary>
    public double PlayedDb(Matrix<Complex> drives, Matrix<Complex> sources) =>
        10 * Math.Log10(((Primary * sources) + (Secondary * drives)).Energy() / (Primary * sources).Energy());
}

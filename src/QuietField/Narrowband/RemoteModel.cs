using System.Numerics;
using MathNet.Numerics.LinearAlgebra;
using QuietField.Numerics;

namespace QuietField.Narrowband;

/// <summary>
/// What a controller knows of places that it cannot hear. It estimates their noise as O·d + Q·x, from the noise d at
/// the microphones and the references x. Q takes whatever O leaves that the references explain.
/// </summary>
internal sealed class RemoteModel
{
    /// <summary>
    /// O ignores patterns at the microphones 30 dB below the strongest, as it would magnify sensor noise and the errors
    /// of the model of G to follow them.
    /// </summary>
    private const double MicrophoneRegularization = 1e-3;

    /// <summary>A mix of the references 80 dB below the strongest is taken as absent from the calibration.</summary>
    private const double ReferenceRegularization = 1e-8;

    private RemoteModel(NarrowbandCalibration calibration, string name, int microphones, bool referencesFirst)
    {
        Require.Matrix(calibration.Noise, calibration.SecondaryPath.GetLength(0), null, $"{name}.Noise");
        int columns = calibration.Noise.GetLength(1);
        Require.Matrix(calibration.Microphones, microphones, columns, $"{name}.Microphones");
        Require.Matrix(calibration.References, null, columns, $"{name}.References");
        Require.Within(calibration.References.GetLength(0), 1, Limits.References, $"The rows of {name}.References");
        Path = Dense.From(calibration.SecondaryPath);
        Matrix<Complex> noise = Dense.From(calibration.Noise);
        Matrix<Complex> heard = Dense.From(calibration.Microphones);
        Matrix<Complex> references = Dense.From(calibration.References);
        Require.NotNegative(Path.Power() + noise.Power() + heard.Power(), $"The power of {name}");
        Require.Positive(references.Power(), $"The power of {name}.References");

        // A reference's gain is arbitrary, so each counts alike.
        double[] sizes = [.. references.EnumerateRows().Select(row => row.L2Norm())];
        Complex Levelling(int r) => sizes[r] > 0 ? 1 / sizes[r] : 0;
        Matrix<Complex> levelled = references.ScaleRows(Levelling);
        double ridge = ReferenceRegularization * Dense.LargestGain(levelled);
        Matrix<Complex> FromReferences(Matrix<Complex> wanted) => Fit(wanted, levelled, ridge).ScaleColumns(Levelling);

        Matrix<Complex> used = referencesFirst ? heard - (FromReferences(heard) * references) : heard;
        Matrix<Complex> fromMicrophones = Fit(noise, used, MicrophoneRegularization * Dense.LargestGain(heard));
        Estimator = fromMicrophones.Append(FromReferences(noise - (fromMicrophones * heard)));
        References = references.RowCount;
    }

    /// <summary>From the loudspeakers' terminals, as [place, loudspeaker].</summary>
    public Matrix<Complex> Path { get; }

    /// <summary>[O Q], which takes [d; x] to the noise at the places.</summary>
    public Matrix<Complex> Estimator { get; }

    public int References { get; }

    /// <summary>Virtual microphones lean on the physical ones, which follow a noise field that shifts.</summary>
    public static RemoteModel? OfVirtualMicrophones(NarrowbandBin bin) =>
        Of(bin.VirtualMicrophones, nameof(bin.VirtualMicrophones), bin, Limits.Microphones, referencesFirst: false);

    /// <summary>
    /// Listeners lean on the references, and use the microphones only for sound that no reference hears. They are far
    /// from the microphones, and their protection should not rest on the model of G.
    /// </summary>
    public static RemoteModel? OfListeners(NarrowbandBin bin) =>
        Of(bin.Listeners, nameof(bin.Listeners), bin, Limits.Listeners, referencesFirst: true);

    /// <summary>The same goes for the total power, which has a place for each radiator.</summary>
    public static RemoteModel? OfTotalPower(NarrowbandBin bin) =>
        Of(bin.TotalPower, nameof(bin.TotalPower), bin, Limits.Loudspeakers + Limits.References, referencesFirst: true);

    private static RemoteModel? Of(
        NarrowbandCalibration? calibration,
        string name,
        NarrowbandBin bin,
        int mostPlaces,
        bool referencesFirst
    )
    {
        if (calibration is null)
        {
            return null;
        }

        Require.Matrix(calibration.SecondaryPath, null, bin.SecondaryPath.GetLength(1), $"{name}.SecondaryPath");
        Require.Within(calibration.SecondaryPath.GetLength(0), 1, mostPlaces, $"The number of {name}");
        return new(calibration, name, bin.SecondaryPath.GetLength(0), referencesFirst);
    }

    /// <summary>The F that minimises ‖wanted − F·given‖² + ridge·‖F‖².</summary>
    private static Matrix<Complex> Fit(Matrix<Complex> wanted, Matrix<Complex> given, double ridge) =>
        wanted.TimesAdjoint(given)
        * Dense.Apply(given.TimesAdjoint(given), power => power > 0 ? 1 / (power + ridge) : 0);
}

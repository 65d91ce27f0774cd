using System.Numerics;
using MathNet.Numerics.LinearAlgebra;
using QuietField.Acoustics;
using QuietField.Broadband.Common;
using QuietField.Numerics;

namespace QuietField.Simulation;

/// <summary>The true paths to places that have no microphone during control, at one frequency.</summary>
/// <param name="Primary">As [place, source].</param>
/// <param name="Secondary">As [place, loudspeaker].</param>
internal sealed record RemotePlant(Matrix<Complex> Primary, Matrix<Complex> Secondary)
{
    /// <summary>From [sources; drives].</summary>
    public Matrix<Complex> Field => Primary.Append(Secondary);

    /// <summary>The error microphones themselves.</summary>
    public static RemotePlant OfMicrophones(Rig rig, double frequency) =>
        Of(rig, rig.Measured is { } paths ? new(paths.Secondary, paths.Primary) : null, rig.Microphones, frequency)!;

    /// <summary>Null where there are none.</summary>
    public static RemotePlant? OfVirtualMicrophones(Rig rig, double frequency) =>
        Of(rig, rig.Measured?.Virtual, rig.VirtualMicrophones, frequency);

    /// <summary>Null where there are none.</summary>
    public static RemotePlant? OfListeners(Scene scene, double frequency) =>
        Of(scene.Rig, scene.Rig.Measured?.Listeners, [.. scene.Listeners.Select(one => one.Position)], frequency);

    /// <summary>Places whose summed level is the total radiated power: the rows of T's square root.</summary>
    public static RemotePlant OfTotalPower(Rig rig, double frequency)
    {
        Matrix<Complex> root = Emission.Root(rig.TotalRadiation(frequency));
        int sources = rig.Sources.Length;
        return new(
            root.SubMatrix(0, root.RowCount, 0, sources),
            root.SubMatrix(0, root.RowCount, sources, rig.LoudspeakerCount)
        );
    }

    /// <summary>The change in total power in one trial, for a plan that uses it; otherwise null.</summary>
    public static double? TotalInTrial(
        Scene scene,
        ControllerPlan plan,
        double frequency,
        int trial,
        Func<Matrix<Complex>> covariance
    ) =>
        plan.UsesTotalPower
            ? InTrial(scene, trial, rig => OfTotalPower(rig, frequency)).ResidualDb(covariance())
            : null;

    /// <summary>The paths to the virtual microphones in one robustness trial.</summary>
    public static RemotePlant OfTrial(Scene scene, double frequency, int trial) =>
        InTrial(scene, trial, rig => OfVirtualMicrophones(rig, frequency)!);

    /// <summary>The listeners' levels in one trial, given the mean covariance of [sources; drives].</summary>
    public static ListenerLevel[] ListenersInTrial(
        Scene scene,
        double frequency,
        int trial,
        Matrix<Complex> covariance
    ) => InTrial(scene, trial, rig => OfListeners(scene with { Rig = rig }, frequency)!).Levels(covariance, frequency);

    /// <summary>Each place's levels, given the mean covariance of [sources; drives].</summary>
    public ListenerLevel[] Levels(Matrix<Complex> covariance, double frequency)
    {
        var (before, after) = Powers(covariance);
        return [.. before.Zip(after, (noise, left) => ListenerLevel.OfTone(frequency, noise, left))];
    }

    /// <summary>The change in the places' summed power, given the covariance of [sources; drives].</summary>
    public double? ResidualDb(Matrix<Complex> covariance)
    {
        var (before, after) = Powers(covariance);
        return Decibels.Ratio(after.Sum(), before.Sum());
    }

    /// <summary>The same for each place.</summary>
    public double?[] ChangeDb(Matrix<Complex> covariance)
    {
        var (before, after) = Powers(covariance);
        return [.. after.Zip(before, Decibels.Ratio)];
    }

    private static RemotePlant InTrial(Scene scene, int trial, Func<Rig, RemotePlant> paths)
    {
        var (rig, errors) = scene.Rig.Perturbed(scene.Robustness!, NarrowbandSimulation.TrialSeed(scene, trial));
        RemotePlant moved = paths(rig);
        Complex Gain(int l) => Complex.FromPolarCoordinates(errors[l].Gain, errors[l].Phase);
        return moved with { Secondary = moved.Secondary.ScaleColumns(Gain) };
    }

    private static RemotePlant? Of(Rig rig, RemotePaths? measured, Point[] points, double frequency)
    {
        if (measured is not null)
        {
            return new(Dense.From(measured.Primary.At(frequency)), Dense.From(measured.Secondary.At(frequency)));
        }

        if (rig.Measured is not null || points.Length == 0)
        {
            return null;
        }

        Matrix<Complex> From(Radiator[] radiators) =>
            Dense.From(rig.Space.Field(radiators, points, frequency, quick: false));
        return new(From(rig.Sources), From(rig.Loudspeakers));
    }

    private (double[] Before, double[] After) Powers(Matrix<Complex> covariance)
    {
        Matrix<Complex> field = Field;
        int sources = Primary.ColumnCount;
        double[] before = new double[field.RowCount];
        double[] after = new double[field.RowCount];
        for (int place = 0; place < field.RowCount; place++)
        {
            for (int i = 0; i < field.ColumnCount; i++)
            {
                for (int j = 0; j < field.ColumnCount; j++)
                {
                    double term = (Complex.Conjugate(field[place, i]) * field[place, j] * covariance[j, i]).Real;
                    after[place] += term;
                    before[place] += i < sources && j < sources ? term : 0;
                }
            }
        }

        return (before, after);
    }
}

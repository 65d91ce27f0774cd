using System.Numerics;
using MathNet.Numerics.LinearAlgebra;
using QuietField.Narrowband;
using QuietField.Numerics;

namespace QuietField.Design;

/// <summary>
/// Patterns of drives in which the cost's curvature GᴴG + γI is the identity. They depend on the rig alone, so designs
/// for different noises share them.
/// </summary>
internal sealed class CostModes
{
    /// <summary>Keeps the curvature invertible where there are more loudspeakers than microphones.</summary>
    public const double LeastRegularization = 1e-12;

    public CostModes(BinModel model, double regularization)
    {
        Require.NotNegative(regularization);
        Model = model;
        var (curvatures, axes) = Dense.Eigen(model.Curvature(Math.Max(regularization, LeastRegularization), 0));
        Matrix<Complex> driving = axes.ScaleColumns(j => 1 / Math.Sqrt(curvatures[j]));
        int heard = Math.Min(model.Path.RowCount, model.Loudspeakers);
        DriveEfficiencies = [.. curvatures.Take(heard).Select(curvature => 1 / curvature)];
        Driving = driving.SubMatrix(0, model.Loudspeakers, 0, heard);

        var (efficiencies, turn) = Dense.Eigen(driving.AdjointTimes(driving.ScaleRows(l => model.Radiation[l])));
        Efficiencies = [.. efficiencies.Select(efficiency => Math.Max(efficiency, 0))];
        Turn = turn.SubMatrix(0, heard, 0, model.Loudspeakers);
        Radiating = driving.Times(turn);
    }

    public BinModel Model { get; }

    /// <summary>
    /// With drives Driving·z, the drive power is Σ DriveEfficienciesᵢ·|zᵢ|². Patterns that the target cannot hear are
    /// left out.
    /// </summary>
    public Matrix<Complex> Driving { get; }

    public double[] DriveEfficiencies { get; }

    /// <summary>With drives Radiating·z, the radiation is Σ Efficienciesᵢ·|zᵢ|².</summary>
    public Matrix<Complex> Radiating { get; }

    public double[] Efficiencies { get; }

    /// <summary>Those patterns' rows of the unitary matrix that turns them all into <see cref="Radiating"/>.</summary>
    public Matrix<Complex> Turn { get; }
}

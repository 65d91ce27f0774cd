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
        DriveEfficiencies = [.. curvatures.Select(curvature => 1 / curvature)];
        Driving = axes.ScaleColumns(j => 1 / Math.Sqrt(curvatures[j]));

        var (efficiencies, turn) = Dense.Eigen(Driving.AdjointTimes(Driving.ScaleRows(l => model.Radiation[l])));
        Efficiencies = [.. efficiencies.Select(efficiency => Math.Max(efficiency, 0))];
        Turn = turn;
        Radiating = Driving.Times(turn);
    }

    public BinModel Model { get; }

    /// <summary>With drives Driving·z, the drive power is Σ DriveEfficienciesᵢ·|zᵢ|².</summary>
    public Matrix<Complex> Driving { get; }

    public double[] DriveEfficiencies { get; }

    /// <summary>With drives Radiating·z, the radiation is Σ Efficienciesᵢ·|zᵢ|².</summary>
    public Matrix<Complex> Radiating { get; }

    public double[] Efficiencies { get; }

    /// <summary>The unitary matrix for which Radiating = Driving·Turn.</summary>
    public Matrix<Complex> Turn { get; }
}

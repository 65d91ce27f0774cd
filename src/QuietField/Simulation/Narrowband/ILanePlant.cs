using System.Numerics;
using MathNet.Numerics.LinearAlgebra;

namespace QuietField.Simulation;

/// <summary>Some controllers in their worlds, a lane each, as a <see cref="LaneRun"/> drives and reads them.</summary>
internal interface ILanePlant
{
    /// <summary>Sets the sources' amplitudes, and with them the level of the sensor noise.</summary>
    void SetAmplitudes(IReadOnlyList<double> amplitudes);

    void Advance(long frames);

    /// <summary>Adds the latest frame to the covariance of [sources; drives].</summary>
    void Observe();

    /// <summary>Returns a lane's covariance, summed over those frames since the last call, and clears it.</summary>
    Matrix<Complex> TakeCovariance(int lane);

    /// <summary>Returns a lane's sums over the frames since the last call, and clears them.</summary>
    Energies Collect(int lane, double frames);

    LaneState State(int lane);
}

/// <summary>A lane as it stands.</summary>
/// <param name="PeakRadiation">The largest ε/‖x‖² so far.</param>
/// <param name="PeakWatts">The largest ε so far.</param>
/// <param name="Filter">Null for a program's own algorithm.</param>
/// <param name="Status">What the guards saw.</param>
internal sealed record LaneState(double PeakRadiation, double PeakWatts, Complex[,]? Filter, ControllerStatus Status);

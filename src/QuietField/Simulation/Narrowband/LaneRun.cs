using System.Numerics;
using MathNet.Numerics.LinearAlgebra;
using QuietField.Narrowband;
using QuietField.Numerics;

namespace QuietField.Simulation;

/// <summary>
/// What one lane measured. <paramref name="Final"/> and <paramref name="Covariance"/> cover the final window.
/// </summary>
internal sealed record LaneResult(
    Energies Final,
    double PeakRadiation,
    double PeakWatts,
    Curve Curve,
    Complex[,] Filter,
    ControllerStatus Status,
    Matrix<Complex>? Covariance
);

/// <summary>Takes one register's worth of controllers through a scene's timeline.</summary>
internal sealed class LaneRun(
    Scene scene,
    NarrowbandPlan plan,
    int width,
    Action<double> advanced,
    CancellationToken cancellation
)
{
    /// <summary>Some milliseconds of work, after which progress is shown and Ctrl-C is heeded.</summary>
    private const double FramesBetweenChecks = 2048;

    private readonly double[] _edges = Timeline.Edges(scene, plan);

    public static int WidthFor(Scene scene, int problems) =>
        LaneWidth.For(problems, scene.Rig.LoudspeakerCount, scene.Rig.MicrophoneCount, scene.ReferenceCount);

    public LaneResult[] Run(ControllerPlan controller, LaneTask[] tasks, bool observe)
    {
        NarrowbandSettings settings = controller.SettingsIn(scene);
        return width switch
        {
            16 => Run(new PlantLanes<Lanes1024>(scene, settings, tasks), tasks.Length, observe),
            8 => Run(new PlantLanes<Lanes512>(scene, settings, tasks), tasks.Length, observe),
            4 => Run(new PlantLanes<Lanes256>(scene, settings, tasks), tasks.Length, observe),
            _ => Run(new PlantLanes<Lanes128>(scene, settings, tasks), tasks.Length, observe),
        };
    }

    private LaneResult[] Run<TV>(PlantLanes<TV> plant, int lanes, bool observe)
        where TV : unmanaged, ILanes<TV>
    {
        Curve[] curves = [.. Enumerable.Range(0, lanes).Select(_ => new Curve(_edges))];
        var final = new Energies[lanes];
        plant.SetAmplitudes(scene.InitialAmplitudes);
        for (int stretch = 0, change = 0; stretch < _edges.Length - 1; stretch++)
        {
            for (; change < scene.Changes.Count && scene.Changes[change].At <= _edges[stretch]; change++)
            {
                plant.SetAmplitudes(scene.Changes[change].Amplitudes);
            }

            bool inWindow = _edges[stretch] >= plan.Frames - plan.Window;
            double frames = _edges[stretch + 1] - _edges[stretch];
            for (double left = frames; left > 0; )
            {
                cancellation.ThrowIfCancellationRequested();
                double now = Math.Min(left, inWindow && observe ? 1 : FramesBetweenChecks);
                plant.Advance((long)now);
                if (inWindow && observe)
                {
                    plant.Observe();
                }

                left -= now;
                advanced(now * lanes);
            }

            for (int lane = 0; lane < lanes; lane++)
            {
                Energies sums = plant.Collect(lane, frames);
                curves[lane].Record(stretch, sums);
                final[lane] += inWindow ? sums : default;
            }
        }

        return
        [
            .. Enumerable
                .Range(0, lanes)
                .Select(lane => new LaneResult(
                    final[lane],
                    plant.PeakRadiation(lane),
                    plant.PeakWatts(lane),
                    curves[lane],
                    plant.Controller.GetFilter(lane).ToArray(),
                    plant.Controller.GetStatus(lane),
                    plant.Covariance(lane)
                )),
        ];
    }
}

using System.Numerics;
using MathNet.Numerics.LinearAlgebra;
using QuietField.Narrowband;
using QuietField.Numerics;

namespace QuietField.Simulation;

/// <summary>
/// What one lane measured. <paramref name="Final"/> and the mean <paramref name="Covariance"/> cover the final window.
/// </summary>
internal sealed record LaneResult(
    Energies Final,
    double PeakRadiation,
    double PeakWatts,
    Curve Curve,
    Complex[,]? Filter,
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

    /// <summary>
    /// A target's curve is from the last frames of each stretch. Observing one costs more than running it, and this
    /// many give the level of noise to within a decibel.
    /// </summary>
    private const double TracedFrames = 32;

    private readonly double[] _edges = Timeline.Edges(scene, plan);

    public static int WidthFor(Scene scene, int problems) =>
        LaneWidth.For(problems, scene.Rig.LoudspeakerCount, scene.Rig.MicrophoneCount, scene.ReferenceCount);

    public LaneResult[] Run(ControllerPlan controller, LaneTask[] tasks, bool observe)
    {
        NarrowbandSettings settings = controller.SettingsIn(scene);
        ILanePlant plant = width switch
        {
            _ when controller.Own is INarrowbandAlgorithm own => new OwnPlant(scene, settings, tasks, own),
            16 => new PlantLanes<Lanes1024>(scene, settings, tasks),
            8 => new PlantLanes<Lanes512>(scene, settings, tasks),
            4 => new PlantLanes<Lanes256>(scene, settings, tasks),
            1 when LaneWidth.Widest >= 4 => new PlantLanes<Lanes256>(scene, settings, tasks, isAlone: true),
            _ => new PlantLanes<Lanes128>(scene, settings, tasks, isAlone: width == 1),
        };
        return Run(plant, tasks, observe);
    }

    private LaneResult[] Run(ILanePlant plant, LaneTask[] tasks, bool observe)
    {
        Curve[] curves = [.. tasks.Select(_ => new Curve(_edges))];
        var final = new Energies[tasks.Length];
        var covariances = new Matrix<Complex>?[tasks.Length];
        plant.SetAmplitudes(scene.InitialAmplitudes);
        for (int stretch = 0, change = 0; stretch < _edges.Length - 1; stretch++)
        {
            for (; change < scene.Changes.Count && scene.Changes[change].At <= _edges[stretch]; change++)
            {
                plant.SetAmplitudes(scene.Changes[change].Amplitudes);
            }

            bool inWindow = _edges[stretch] >= plan.Frames - plan.Window;
            double frames = _edges[stretch + 1] - _edges[stretch];
            bool traces = tasks[0].Target is not null;
            bool keeps = inWindow && observe;
            Advance(
                plant,
                tasks.Length,
                frames,
                observed: keeps ? frames
                    : traces ? TracedFrames
                    : 0
            );
            for (int lane = 0; lane < tasks.Length; lane++)
            {
                Energies sums = plant.Collect(lane, frames);
                curves[lane].Record(stretch, sums);
                final[lane] += inWindow ? sums : default;
                Matrix<Complex>? covariance = traces || keeps ? plant.TakeCovariance(lane) : null;
                if (tasks[lane].Target is { } target)
                {
                    curves[lane]
                        .Record(stretch, target.RegionResidualDb(covariance!), target.VirtualResidualDb(covariance!));
                }

                if (keeps)
                {
                    covariances[lane] = covariances[lane]?.Add(covariance) ?? covariance;
                }
            }
        }

        LaneResult Result(int lane)
        {
            var (ratio, watts, filter, status) = plant.State(lane);
            return new(
                final[lane],
                ratio,
                watts,
                curves[lane],
                filter,
                status,
                covariances[lane]?.Divide(final[lane].Count)
            );
        }

        return [.. Enumerable.Range(0, tasks.Length).Select(Result)];
    }

    /// <summary>Runs some frames, and observes the last few of them.</summary>
    private void Advance(ILanePlant plant, int lanes, double frames, double observed)
    {
        for (double left = frames; left > 0; )
        {
            cancellation.ThrowIfCancellationRequested();
            double now = Math.Clamp(left - observed, 1, FramesBetweenChecks);
            plant.Advance((long)now);
            if (left <= observed)
            {
                plant.Observe();
            }

            left -= now;
            advanced(now * lanes);
        }
    }
}

using System.Diagnostics;
using System.Numerics;
using QuietField.Cli.Commands;
using QuietField.IO;
using QuietField.Narrowband;
using QuietField.Numerics;
using QuietField.Simulation;

namespace QuietField.Bench;

/// <summary>One narrowband scene and method, set up once, to be run by us and by the peers. None of the times holds the set-up.</summary>
internal sealed class NarrowbandJob
{
    private readonly string _method;
    private readonly string _problem = Path.Combine(Peers.Scratch, Path.GetRandomFileName());
    private readonly LaneTask[] _tasks;

    public NarrowbandJob(string method, params string[] settings)
    {
        _method = method;
        Scenario = Scenario.Parse(
            Examples.Text("paper-sweep"),
            "paper-sweep",
            [.. settings, $"controllers=[{{method='{method}'{(method == "nlms" ? "" : ",radiation_ratio=0.5")}}}]"]
        );
        ControllerPlan plan = Scene.Controllers[0];
        _tasks =
        [
            .. Scene
                .Narrowband!.Frequencies.Select(frequency => new FrequencyCase(Scene, frequency))
                .Select(
                    (at, i) =>
                        new LaneTask(
                            at.Bin(plan, at.Tune(plan)),
                            at.Plant,
                            (ulong)i,
                            PathDiffers: false,
                            RadiationDiffers: false
                        )
                ),
        ];
    }

    public Scenario Scenario { get; }

    public Scene Scene => Scenario.Scene;

    public (int L, int M, int R) Sizes => (Scene.Rig.LoudspeakerCount, Scene.Rig.MicrophoneCount, Scene.Sources.Count);

    /// <summary>
    /// The real multiplies and multiply-adds of a frame: the noise, y = Wx, Gy, Gᴴe, the step and the measures, and for riemannian
    /// two Gram matrices, WᴴÃu, ÃWH, the division by the Cholesky factor and the muting rule. The R × R solves are not counted.
    /// </summary>
    public int MultiplyAdds =>
        Sizes is var (l, m, r)
            ? (17 * (m + r))
                + (8 * l * r)
                + (8 * l * m)
                + l
                + (10 * m)
                + (_method != "riemannian" ? 0 : (l * ((10 * r * r) + (4 * r) + 2)) + (8 * m * r))
            : 0;

    /// <summary>The settings for a 3D scene of any size: rings of loudspeakers, microphones and sources.</summary>
    public static string[] Sized(int l, int m, int r, int frequencies, int frames) =>
        [
            $"loudspeakers={{rings=[{{count={l / 2},radius={l / 12.0},center=[0,0,0.3]}},{{count={l / 2},radius={l / 10.0},start_degrees=17,center=[0,0,-0.3]}}]}}",
            $"microphones={{rings=[{{count={m},radius={l / 17.0},start_degrees=5,center=[0,0,0]}}]}}",
            $"sources=[{string.Join(',', Enumerable.Range(0, r).Select(i => $"{{position=[{l / 4.0 * Math.Cos(0.8 * i)},{l / 4.0 * Math.Sin(0.8 * i)},0.1],amplitude={i + 1}}}"))}]",
            $"narrowband={{frequencies={{from=300,to={300 + (5 * (frequencies - 1))},step=5}},iterations={frames}}}",
        ];

    public Timing Ours()
    {
        int width = LaneRun.WidthFor(Scene, _tasks.Length);
        return new(
            Scene.Narrowband!.Frames,
            [
                .. _tasks
                    .Chunk(width)
                    .SelectMany(group =>
                    {
                        // As for the peers, the clock runs from the first frame to the last.
                        long first = 0,
                            last = 0;
                        void Tick(double frames) =>
                            (first, last) = (first == 0 ? Stopwatch.GetTimestamp() : first, Stopwatch.GetTimestamp());
                        LaneResult[] lanes = new LaneRun(Scene, Scene.Narrowband, width, Tick, default).Run(
                            Scene.Controllers[0],
                            group,
                            observe: false
                        );
                        return lanes.Select(lane =>
                            (
                                (double)(last - first) / Stopwatch.Frequency / lanes.Length,
                                lane.Final.ResidualDb!.Value,
                                lane.Final.MeanRadiation
                            )
                        );
                    }),
            ]
        );
    }

    public Timing Eigen()
    {
        var (l, m, r) = Sizes;
        string program = Peers.Compile("narrowband.cpp", $"-DSPEAKERS={l}", $"-DMICROPHONES={m}", $"-DREFERENCES={r}");
        return Parse(Peers.Numbers(program, Problem(), _method, Scene.Narrowband!.Frames));
    }

    public Timing NumPy() =>
        Parse(Peers.Python("narrowband.py", Problem(), _method, Scene.Narrowband!.Frames, Sizes.L, Sizes.M, Sizes.R));

    private Timing Parse(double[] numbers) =>
        new(Scene.Narrowband!.Frames, [.. numbers.Chunk(3).Select(row => (row[0], row[1], row[2]))]);

    /// <summary>Writes the problem as raw doubles, in the order that the peers read it.</summary>
    private string Problem()
    {
        using var file = new BinaryWriter(File.Create(_problem));
        var tones = Dense.From(Scene.Parts(Scene.InitialAmplitudes));
        foreach (var ((model, limit, weight), plant, _, _, _) in _tasks)
        {
            const double Share = NarrowbandSettings.DefaultRegularization;
            Complex[] matrices =
            [
                .. model.Path.ToColumnMajorArray(),
                .. (Dense.From(plant.Primary) * tones).ToColumnMajorArray(),
                .. tones.ToColumnMajorArray(),
            ];
            double[] values =
            [
                .. matrices.SelectMany(z => new[] { z.Real, z.Imaginary }),
                .. model.Radiation,
                limit > 0 ? limit : 1,
                weight,
                Share * model.LargestGain,
                (1 + Share) * model.LargestGain,
                Dense.Eigen(model.Curvature(Share, weight)).Values[0],
                Decibels.ToAmplitude(-Scene.SnrDb!.Value),
            ];
            Array.ForEach(values, file.Write);
        }

        return _problem;
    }
}

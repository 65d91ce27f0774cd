using System.Numerics;
using QuietField.Cli.Commands;
using QuietField.IO;
using QuietField.Narrowband;
using QuietField.Numerics;
using QuietField.Simulation;

namespace QuietField.Bench;

/// <summary>
/// One narrowband scene and method, set up once, to be run by us and by the peers. None of the times holds the set-up.
/// </summary>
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
    /// The real multiplies and multiply-adds of a frame: the noise, y = Wx, Gy, Gᴴe, the step and the measures, and for
    /// riemannian two Gram matrices, WᴴÃu, ÃWH, the division by the Cholesky factor and the muting rule. The R × R
    /// solves are not counted.
    /// </summary>
    public int MultiplyAdds
    {
        get
        {
            var (l, m, r) = Sizes;
            int noise = 17 * (m + r);
            int filterAndStep = 8 * l * r;
            int pathBothWays = 8 * l * m;
            int measures = l + (10 * m);
            int manifold = l * ((10 * r * r) + (4 * r) + 2);
            int muting = 8 * m * r;
            return noise + filterAndStep + pathBothWays + measures + (_method == "riemannian" ? manifold + muting : 0);
        }
    }

    /// <summary>The settings for a 3D scene of any size: rings of loudspeakers, microphones and sources.</summary>
    public static string[] Sized(int l, int m, int r, int frequencies, int frames)
    {
        static string Ring(int count, double radius, int degrees, double height) =>
            $"{{count={count},radius={radius},start_degrees={degrees},center=[0,0,{height}]}}";
        string Source(int i) =>
            $"{{position=[{l / 4.0 * Math.Cos(0.8 * i)},{l / 4.0 * Math.Sin(0.8 * i)},0.1],amplitude={i + 1}}}";
        return
        [
            $"loudspeakers={{rings=[{Ring(l / 2, l / 12.0, 0, 0.3)},{Ring(l / 2, l / 10.0, 17, -0.3)}]}}",
            $"microphones={{rings=[{Ring(m, l / 17.0, 5, 0)}]}}",
            $"sources=[{string.Join(',', Enumerable.Range(0, r).Select(Source))}]",
            $"narrowband={{frequencies={{from=300,to={300 + (5 * (frequencies - 1))},step=5}},iterations={frames}}}",
        ];
    }

    public Timing Ours()
    {
        int width = LaneRun.WidthFor(Scene, _tasks.Length);
        return new(Scene.Narrowband!.Frames, [.. _tasks.Chunk(width).SelectMany(group => Time(group, width))]);
    }

    public Timing Eigen()
    {
        var (l, m, r) = Sizes;
        string program = Peers.Compile("narrowband.cpp", $"-DSPEAKERS={l}", $"-DMICROPHONES={m}", $"-DREFERENCES={r}");
        return Parse(Peers.Numbers(program, Problem(), _method, Scene.Narrowband!.Frames));
    }

    public Timing NumPy() =>
        Parse(Peers.Python("narrowband.py", Problem(), _method, Scene.Narrowband!.Frames, Sizes.L, Sizes.M, Sizes.R));

    private IEnumerable<(double Seconds, double ResidualDb, double Radiation)> Time(LaneTask[] group, int width)
    {
        // As for the peers, the clock runs from the first frame to the last.
        long first = 0;
        long last = 0;
        void Tick(double frames)
        {
            last = Clocks.Thread;
            first = first == 0 ? last : first;
        }

        var run = new LaneRun(Scene, Scene.Narrowband!, width, Tick, default);
        LaneResult[] lanes = run.Run(Scene.Controllers[0], group, observe: false);
        double seconds = (double)(last - first) / Clocks.Billion / lanes.Length;
        return lanes.Select(lane => (seconds, lane.Final.ResidualDb!.Value, lane.Final.MeanRadiation));
    }

    private Timing Parse(double[] numbers) =>
        new(Scene.Narrowband!.Frames, [.. numbers.Chunk(3).Select(row => (row[0], row[1], row[2]))]);

    /// <summary>Writes the problem as raw doubles, in the order that the peers read it.</summary>
    private string Problem()
    {
        using var file = new BinaryWriter(File.Create(_problem));
        var tones = Dense.From(Scene.Parts(Scene.InitialAmplitudes));
        foreach (var ((model, limit, weight), plant, _, _, _) in _tasks)
        {
            const double Share = QuietField.Options.ControllerOptions.DefaultRegularization;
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

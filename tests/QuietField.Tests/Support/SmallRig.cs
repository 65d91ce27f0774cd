using QuietField.Broadband;
using QuietField.Numerics;
using Table = System.Collections.Generic.Dictionary<string, object?>;

namespace QuietField.Tests.Support;

/// <summary>
/// A user's own audio loop: three loudspeakers, two microphones and one reference at 2 kHz, with plain convolution for
/// the plant. A is the identity, so a sample radiates 2‖y‖².
/// </summary>
internal sealed class SmallRig
{
    public const int Rate = 2000;
    public const int Taps = 48;

    /// <summary>About half of what the free optimum needs.</summary>
    public const double Limit = 0.5;

    private const double PenaltyWeight = 0.5;
    private const int Length = 32;
    private readonly double[,,] _secondary = new double[2, 3, Length];
    private readonly double[,,] _primary = new double[2, 1, Length];
    private readonly double[][] _sources = [new double[Length]];
    private readonly double[][] _drives = [new double[Length], new double[Length], new double[Length]];
    private readonly GaussianStream _random;
    private long _now;

    /// <summary>Each seed has other paths and other noise. The stored states are of seed 0.</summary>
    public SmallRig(double pathGain = 1, int seed = 0)
    {
        var random = new Random(3 + seed);
        _random = new(7 + (ulong)seed);
        for (int i = 0; i < 2 * 4 * 8; i++)
        {
            var (m, input, tap) = (i / 32, i / 8 % 4, i % 8);
            double value =
                pathGain * (tap == m ? 1 : random.NextDouble() - 0.5) * Math.Pow(0.7, tap) * (input == m ? -1 : 1);
            (input < 3 ? _secondary : _primary)[m, input % 3, tap + (input < 3 ? 2 : 20)] = value;
        }
    }

    public StreamingRig Known => new(Rate, (double[,,])_secondary.Clone(), 1);

    /// <summary>The source's RMS.</summary>
    public double Level { get; set; } = 1;

    /// <summary>The RMS of other sound at the error microphones.</summary>
    public double OtherSound { get; set; }

    /// <summary>How much of loudspeaker 1 comes back into the reference.</summary>
    public double Feedback { get; set; }

    /// <summary>Gets each sample's reference and errors just before the controller does.</summary>
    public Action<double[], double[]>? Tamper { get; set; }

    public BroadbandController Controller(Method method, Func<BroadbandSettings, BroadbandSettings>? change = null) =>
        new(Known, (change ?? (same => same))(new(method, Taps) { Limit = Limit, PenaltyWeight = PenaltyWeight }));

    /// <summary>What the best filter of some method leaves.</summary>
    public double DesignDb(Method method)
    {
        static Table Paths(double[,,] data) => new() { ["data"] = data, ["sample_rate"] = Rate };
        var controller = new Table { ["method"] = method.ToString() };
        controller[method == Method.Penalty ? "lambda" : "c"] =
            method == Method.Nlms ? null
            : method == Method.Penalty ? PenaltyWeight
            : Limit;
        var scenario = new Table
        {
            ["paths"] = new Table { ["secondary"] = Paths(_secondary), ["primary"] = Paths(_primary) },
            ["sources"] = new[] { new Table() },
            ["broadband"] = new Table { ["sample_rate"] = Rate, ["taps"] = Taps },
            ["controllers"] = new[] { controller },
        };
        return IO.Scenario.From(scenario).Design().Results[0].ResidualDb!.Value;
    }

    public Stretch Run(StreamingController controller, double seconds)
    {
        double[] x = new double[1],
            e = new double[2],
            y = new double[3];
        double residual = 0,
            noise = 0,
            radiation = 0,
            reference = 0,
            peak = 0;
        for (long end = _now + (long)(seconds * Rate); _now < end; _now++)
        {
            int slot = (int)(_now % Length);
            x[0] = _sources[0][slot] = Level * _random.Next();
            reference += x[0] * x[0];
            x[0] += Feedback * _drives[0][(slot + Length - 9) % Length];
            for (int m = 0; m < 2; m++)
            {
                double d = Convolve(_primary, m, _sources, slot),
                    left = d + Convolve(_secondary, m, _drives, slot);
                (noise, residual, e[m]) = (
                    noise + (d * d),
                    residual + (left * left),
                    left + (OtherSound * _random.Next())
                );
            }

            Tamper?.Invoke(x, e);
            controller.Process(x, e, y);
            for (int l = 0; l < 3; l++)
            {
                (_drives[l][slot], radiation, peak) = (
                    y[l],
                    radiation + (2 * y[l] * y[l]),
                    Math.Max(peak, Math.Abs(y[l]))
                );
            }
        }

        return new(10 * Math.Log10(residual / noise), radiation / (Limit * reference), peak);
    }

    private static double Convolve(double[,,] paths, int output, double[][] signals, int slot)
    {
        double sum = 0;
        for (int input = 0; input < signals.Length; input++)
        {
            for (int tap = 1; tap < Length; tap++)
            {
                sum += paths[output, input, tap] * signals[input][(slot - tap) & (Length - 1)];
            }
        }

        return sum;
    }
}

/// <summary>
/// What a stretch of time gave: the residual, the radiation over its limit, and the largest drive sample.
/// </summary>
internal readonly record struct Stretch(double ResidualDb, double LimitRatio, double PeakDrive);

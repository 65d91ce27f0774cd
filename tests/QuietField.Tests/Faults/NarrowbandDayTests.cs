using System.Numerics;
using MathNet.Numerics.LinearAlgebra;
using QuietField.Narrowband;

namespace QuietField.Tests.Faults;

/// <summary>
/// Ordinary days on the paper's rig at 500 Hz, with sensor noise 40 dB down. Levels are the noise plus the
/// loudspeakers' sound, over the usual noise.
/// </summary>
public class NarrowbandDayTests
{
    private const int Frames = 5000;
    private static readonly ReferenceCase Paper = new("paper-500hz");
    private static readonly Complex[,] Path = Paper.Matrix("G");
    private static readonly Complex[] Tones = [10, 5];
    private static readonly Complex[] Noise = (M(Paper.Matrix("P")) * Column(Tones)).ToColumnMajorArray();

    private static readonly Dictionary<string, Func<int, Moment>> Days = new()
    {
        ["pause"] = n => new() { Noise = n is >= 1500 and < 2500 ? 0 : 1 },
        ["shallow pause"] = n => new() { Noise = n is >= 1500 and < 2500 ? 0 : 1, Sensors = n < 2500 ? 0.15 : 0.01 },
        ["cycling"] = n => new() { Noise = n is >= 500 and < 3500 && (n - 500) % 700 < 300 ? 0 : 1 },
        ["late noise"] = n => new() { Noise = n < 2500 ? 0 : 1 },
        ["late reference"] = n => new() { Reference = n < 2500 ? 0 : 1 },
        ["lost reference"] = n => new() { Reference = n is >= 1500 and < 2500 ? 0 : 1 },
        ["unplugged"] = n => new() { Amplifiers = n is >= 1500 and < 2500 ? 0 : 1 },
        ["late amplifiers"] = n => new() { Amplifiers = n < 2500 ? 0 : 1 },
    };

    public static TheoryData<Method> Methods => [Method.Nlms, Method.Riemannian, Method.Budget];

    public static IEnumerable<object[]> Trials =>
        from day in Days.Keys
        from method in new[] { Method.Nlms, Method.Riemannian, Method.Budget }
        select new object[] { day, method };

    [Theory]
    [MemberData(nameof(Trials))]
    public void ControlIsNeverMuchLouderAndEndsAsOnACalmDay(string day, Method method)
    {
        double calm = Db(Run(method, _ => new(), seed: 0).Levels[^500..]);
        foreach (int seed in new[] { 1, 2, 3 })
        {
            var (levels, _, status) = Run(method, Days[day], seed);
            Assert.InRange(Db(levels[^500..]), -60, calm + 1);
            Assert.InRange(Loudest(levels), -60, 3);
            Assert.Equal(0, status.Restarts);
        }
    }

    [Theory]
    [InlineData("pause", Method.Nlms)]
    [InlineData("lost reference", Method.Budget)]
    [InlineData("unplugged", Method.Nlms)]
    [InlineData("unplugged", Method.Budget)]
    [InlineData("unplugged", Method.Riemannian)]
    public void TheFilterIsHeldSoControlIsBackAtOnce(string day, Method method)
    {
        var (levels, filters, _) = Run(method, Days[day], seed: 1);
        Assert.InRange(Complex.Abs((filters[2499] / filters[1700]) - 1), 0, 1e-9);
        Assert.InRange(Db(levels[2500..2532]), -60, Db(levels[1400..1500]) + 2);
    }

    [Theory]
    [MemberData(nameof(Methods))]
    public void ABangAtTheStartDoesNotHideAReversal(Method method)
    {
        foreach (var (bang, frames) in new[] { (0, 0), (1.5, 1), (3, 1), (10, 1), (10, 10), (100, 100) })
        {
            var (levels, _, status) = Run(method, n => new() { Amplifiers = -1, Other = n < frames ? bang : 0 }, 1);
            Assert.True(status.Diverged, $"{bang} for {frames}");
            Assert.InRange(Db(levels[1500..]), 0, 0.5);
        }
    }

    [Theory]
    [MemberData(nameof(Methods))]
    public void AMutedControllerTriesAgain(Method method)
    {
        var (levels, _, status) = Run(method, n => new() { Amplifiers = n < 1000 ? -1 : 1 }, seed: 1);
        Assert.Equal((false, 3), (status.Diverged, status.Restarts));
        Assert.InRange(Db(levels[^500..]), -60, -14);
    }

    /// <summary>With one reference, or no sensor noise, the same run stays at its optimum.</summary>
    [Theory]
    [InlineData("sensors.seed=1", true)]
    [InlineData("sources=[{position=[-3,0.5]}]", false)]
    [InlineData("sensors=", false)]
    public void TheManifoldsDriftUnderCoherentReferencesIsNamed(string setting, bool drifts)
    {
        var run = Quietfield
            .Example(
                "starter",
                setting,
                "narrowband={frequencies=30,iterations=500000}",
                "controllers=[{method='riemannian',radiation_ratio=0.5}]"
            )
            .Run();
        Assert.InRange(run.Results[0].ExcessDb!.Value, drifts ? 6 : -1, drifts ? 30 : 1.5);
        Assert.Equal(drifts, run.Warnings.Any(warning => warning.Contains("drifted", StringComparison.Ordinal)));
    }

    private static double Db(double[] levels) => 10 * Math.Log10(levels.Average());

    private static double Loudest(double[] levels) =>
        Enumerable.Range(0, levels.Length - 32).Max(start => Db(levels[start..(start + 32)]));

    /// <summary>Gives each frame's level, and one entry of the filter after it.</summary>
    private static (double[] Levels, Dictionary<int, Complex> Filters, ControllerStatus Status) Run(
        Method method,
        Func<int, Moment> day,
        int seed
    )
    {
        var random = new Random(seed);
        var bin = new NarrowbandBin(Path, Paper.Matrix("A")) { Limit = Paper.Number("C") };
        using var controller = new NarrowbandController([bin], new(method, Tones.Length));
        double usual = Noise.Sum(d => d.Magnitude * d.Magnitude);
        var drives = new Complex[controller.Loudspeakers];
        double[] levels = new double[Frames];
        Dictionary<int, Complex> filters = [];
        for (int n = 0; n < Frames; n++)
        {
            Moment now = day(n);
            Matrix<Complex> hiss = random.Gaussian(Tones.Length + Noise.Length, 1);
            controller.Respond(
                [.. Tones.Select((tone, r) => tone * ((now.Noise * now.Reference) + (now.Sensors * hiss[r, 0])))],
                drives
            );
            Complex[] errors = [.. Noise.Select(d => now.Noise * d)];
            for (int m = 0; m < errors.Length; m++)
            {
                for (int l = 0; l < drives.Length; l++)
                {
                    errors[m] += now.Amplifiers * Path[m, l] * drives[l];
                }

                levels[n] += errors[m].Magnitude * errors[m].Magnitude / usual;
                errors[m] += (now.Other + now.Sensors) * Math.Sqrt(usual / errors.Length) * hiss[Tones.Length + m, 0];
            }

            controller.Adapt(errors);
            if (n is 1700 or 2499)
            {
                filters[n] = controller.GetFilter(0)[0, 0];
            }
        }

        return (levels, filters, controller.GetStatus(0));
    }

    /// <summary>
    /// Factors on the noise, on the references alone and on the amplifiers, and levels of other sound.
    /// </summary>
    private sealed record Moment(
        double Noise = 1,
        double Reference = 1,
        double Amplifiers = 1,
        double Other = 0,
        double Sensors = 0.01
    );
}

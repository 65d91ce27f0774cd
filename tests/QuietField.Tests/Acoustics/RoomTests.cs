using System.Numerics;
using QuietField.Acoustics;
using QuietField.IO;
using QuietField.Signals;

namespace QuietField.Tests.Acoustics;

public class RoomTests
{
    private const double SoundSpeed = 343;
    private static readonly Point Size = new(6, 4.5, 2.8);
    private static readonly Radiator Source = new(new(0.7, 1.1, 0.6));
    private static readonly Point Listener = new(4.2, 2.4, 1.3);

    /// <summary>Resonances along each axis, an oblique one, and frequencies that are nothing special.</summary>
    private static readonly double[] Frequencies = [10, SoundSpeed / 12, SoundSpeed / 9, 61.25, 77.59, 250, 733, 1900];

    [Fact]
    public void TheLiveliestRoomIsTheConvergedSum()
    {
        // The plain sum below, taken once to a gain of 2e-5. Its 1.6e9 images take too long to sum in each test run.
        Complex[] expected =
        [
            new(-0.45635, -0.016278),
            new(-0.76605, 7.4301),
            new(0.0040447, 0.59383),
            new(0.049576, -0.27572),
            new(0.047948, -0.026699),
            new(-0.14554, 0.031662),
            new(0.061724, -0.076136),
            new(0.12149, -0.14747),
        ];
        AssertPaths(new(Size, [0.02]), expected);
    }

    [Theory]
    [InlineData(0.05, 0.05, 0.05, 0.05, 0.3, 0.8)]
    [InlineData(0.02, 0.02, 0.9, 0.9, 0.9, 0.9)]
    [InlineData(0.9, 0.02, 0.02, 0.02, 0.02, 0.9)]
    [InlineData(0.4, 0.4, 0.4, 0.4, 0.4, 0.4)]
    [InlineData(0.9, 0.9, 0.9, 0.9, 0.9, 0.9)]
    public void PathsAreTheConvergedSum(params double[] walls) =>
        AssertPaths(new(Size, walls), new PlainSum(Size, walls, Source, Listener).At(Frequencies));

    [Fact]
    public void AnyRoomWithAnyRadiatorConverges()
    {
        var random = new Random(11);
        for (int trial = 0; trial < 12; trial++)
        {
            double Between(double low, double high) => low * Math.Pow(high / low, random.NextDouble());
            Point size = new(Between(1, 30), Between(1, 8), Between(1, 4));
            Point Inside() => new(size.X * Between(0.1, 1), size.Y * Between(0.1, 1), size.Z * Between(0.1, 1));
            double[] walls = [.. Enumerable.Range(0, 6).Select(wall => Between(wall < 4 ? 0.02 : 0.3, 0.9))];
            var source = new Radiator(Inside(), random.Next(3) / 2.0, Inside().Minus(size.Times(0.5)));
            Point listener = Inside();
            double[] frequencies = [.. Enumerable.Range(0, 4).Select(_ => Between(20, 2000))];
            Complex[] expected = new PlainSum(size, walls, source, listener).At(frequencies);
            foreach (var (frequency, path) in frequencies.Zip(expected))
            {
                Complex found = Space.Inside(new(size, walls)).Paths([source], [listener], frequency)[0, 0];
                Assert.InRange((found / path - 1).Magnitude, 0, 0.02);
            }
        }
    }

    [Theory]
    [InlineData(0.02, 0.02, 0.02, 0.02, 0.02, 0.02)]
    [InlineData(0.05, 0.05, 0.05, 0.05, 0.3, 0.8)]
    [InlineData(0.02, 0.02, 0.9, 0.9, 0.9, 0.9)]
    [InlineData(0.4, 0.4, 0.4, 0.4, 0.4, 0.4)]
    public void AnImpulseResponseHasTheSamePaths(params double[] walls) =>
        Assert.InRange(BroadbandError(new(Size, walls), Enumerable.Range(4, 60).Select(i => 7.3 * i)), 0, 0.02);

    [Fact]
    public void AbsorptionByBandHoldsAtTheCentresAndChangesEvenlyBetween()
    {
        Dictionary<double, double> bands = new()
        {
            [125] = 0.1,
            [250] = 0.2,
            [500] = 0.5,
        };
        var room = Room.ByBand(Size, [bands]);
        foreach (var (frequency, share) in new[] { (40, 0.1), (250, 0.2), (Math.Sqrt(250 * 500), 0.35), (900, 0.5) })
        {
            Complex path = new PlainSum(Size, [.. Enumerable.Repeat(share, 6)], Source, Listener).At([frequency])[0];
            Assert.InRange(
                (Space.Inside(room).Paths([Source], [Listener], frequency)[0, 0] / path - 1).Magnitude,
                0,
                0.02
            );
        }

        Assert.InRange(BroadbandError(room, Enumerable.Range(4, 100).Select(i => 7.3 * i)), 0, 0.02);
    }

    [Fact]
    public void AScenarioGivesAbsorptionOrReverberationByBand()
    {
        double Residual(params string[] settings)
        {
            Scenario scenario = Quietfield.Example("room", ["room.reverberation_time=", .. settings]);
            ScenarioResults results = scenario.Design();
            double residual = results.Results[1].ResidualDb!.Value;
            Assert.Equal(residual, Scenario.Parse(results.ResolvedScenario, "again").Design().Results[1].ResidualDb);
            return residual;
        }

        Assert.Equal(Residual("room.absorption=0.3"), Residual("room.absorption={125=0.1,250=0.3,500=0.6}"), 1e-9);
        Assert.Equal(
            Residual("room.absorption=[0.1,0.2,0.3,0.4,0.5,0.6]"),
            Residual("room.absorption=[0.1,0.2,{125=0.1,500=0.5},0.4,0.5,{250=0.6}]"),
            1e-9
        );
        Assert.Equal(Residual("room.reverberation_time=0.4"), Residual("room.reverberation_time={250=0.4,500=0.2}"));
    }

    [Theory]
    [InlineData("{low=0.1}", "in whole hertz")]
    [InlineData("{31.5=0.1}", "in whole hertz")]
    [InlineData("{125=0.1,0125=0.2}", "125 Hz twice")]
    [InlineData("{}", "has no bands")]
    [InlineData("{125=1.2}", "from 0 to 1")]
    [InlineData("[[0.1,0.2]]", "a table by band")]
    [InlineData("{125=0,250=0.5}", "absorb too little")]
    public void BadBandsAreRefused(string absorption, string cause) =>
        Assert.Contains(cause, Quietfield.Refusal("room", "room.reverberation_time=", $"room.absorption={absorption}"));

    [Theory]
    [InlineData("room.max_order=9", "end after order 9, where sound along x has lost 22 dB, so up to 8%")]
    [InlineData("room.absorption=[0.5,0.5,0,0,0.5,0.5]", "along y has lost 0 dB")]
    public void ASumThatIsCutShortSaysSo(string setting, string note) =>
        Assert.Contains(
            Quietfield.Example("room", "room.reverberation_time=", "room.absorption=0.4", setting).Scene.Rig.Caveats(),
            caveat => caveat.Contains(note, StringComparison.Ordinal)
        );

    private static void AssertPaths(Room room, Complex[] expected)
    {
        foreach (var (frequency, path) in Frequencies.Zip(expected))
        {
            Complex found = Space.Inside(room).Paths([Source], [Listener], frequency)[0, 0];
            Assert.InRange((found / path - 1).Magnitude, 0, 0.02);
        }

        Assert.Null(room.Shortfall());
    }

    /// <summary>The root-mean-square distance of an impulse response's spectrum from the narrowband paths.</summary>
    private static double BroadbandError(Room room, IEnumerable<double> frequencies)
    {
        const double Rate = 2000;
        const int Delay = 30;
        Space space = Space.Inside(room);
        var response = Responses.Of(1, 1, (_, _) => ImpulseResponse.Of(space, Source, Listener, Rate, Delay, false));
        double error = 0;
        double power = 0;
        foreach (double frequency in frequencies)
        {
            Complex late = Complex.FromPolarCoordinates(1, -2 * Math.PI * frequency * Delay / Rate);
            Complex path = late * space.Paths([Source], [Listener], frequency)[0, 0];
            error += Math.Pow((response.At(frequency / Rate)[0, 0] - path).Magnitude, 2);
            power += Math.Pow(path.Magnitude, 2);
        }

        return Math.Sqrt(error / power);
    }

    /// <summary>
    /// Allen and Berkley's sum, image by image, down to a gain of 1e-5. The rays are gathered in fine steps of
    /// distance, so that millions of them need no sine each.
    /// </summary>
    private sealed class PlainSum
    {
        private const double Least = 1e-5;
        private const double Step = 0.002;
        private readonly double[] _far;
        private readonly double[] _near;

        public PlainSum(Point size, double[] walls, Radiator source, Point listener)
        {
            var axes = Enumerable
                .Range(0, 3)
                .Select(axis => Line(axis).OrderByDescending(i => i.Gain).ToArray())
                .ToArray();
            double reach = Math.Sqrt(axes.Sum(axis => axis.Max(image => image.Gap * image.Gap)));
            _far = new double[(int)(reach / Step) + 2];
            _near = new double[source.Directivity > 0 ? _far.Length : 0];
            foreach (var x in axes[0])
            {
                foreach (var y in axes[1])
                {
                    foreach (var z in axes[2])
                    {
                        double gain = x.Gain * y.Gain * z.Gain;
                        if (gain < Least)
                        {
                            break;
                        }

                        double r = Math.Sqrt((x.Gap * x.Gap) + (y.Gap * y.Gap) + (z.Gap * z.Gap));
                        double cosine = (x.Facing + y.Facing + z.Facing) / r;
                        Add(_far, r, gain / r * (1 - source.Directivity + (source.Directivity * cosine)));
                        Add(_near, r, gain / r * source.Directivity * cosine / r);
                    }
                }
            }

            IEnumerable<(double Gap, double Gain, double Facing)> Line(int axis) =>
                from n in Enumerable.Range(-700, 1401)
                from flipped in Enumerable.Range(0, 2)
                let sign = 1 - (2 * flipped)
                let gap = listener[axis] - (sign * source.Position[axis]) - (2 * n * size[axis])
                let low = Math.Pow(1 - walls[2 * axis], Math.Abs(n - flipped) / 2.0)
                let gain = low * Math.Pow(1 - walls[(2 * axis) + 1], Math.Abs(n) / 2.0)
                where gain >= Least
                select (gap, gain, source.Directivity == 0 ? 0 : gap * sign * source.Aim[axis] / source.Aim.Length);
        }

        public Complex[] At(double[] frequencies) => [.. frequencies.Select(f => At(2 * Math.PI * f / SoundSpeed))];

        private static void Add(double[] sums, double distance, double amplitude)
        {
            if (sums.Length > 0)
            {
                int index = (int)(distance / Step);
                double share = (distance / Step) - index;
                sums[index] += (1 - share) * amplitude;
                sums[index + 1] += share * amplitude;
            }
        }

        private Complex At(double k)
        {
            Complex turn = Complex.FromPolarCoordinates(1, -k * Step);
            Complex Sum(double[] sums)
            {
                Complex total = 0;
                for (int index = sums.Length - 1; index >= 0; index--)
                {
                    total = (total * turn) + sums[index];
                }

                return total;
            }

            return (Sum(_far) + (Sum(_near) / new Complex(0, k))) / (4 * Math.PI);
        }
    }
}

using System.Numerics;
using CsCheck;
using MathNet.Numerics.Integration;
using QuietField.Acoustics;

namespace QuietField.Tests.Acoustics;

public class SpaceTests
{
    public static TheoryData<string> Cases => [.. ReferenceCase.Names];

    [Theory]
    [MemberData(nameof(Cases))]
    public void PathsAndRadiationMatchTheReference(string name)
    {
        var reference = new ReferenceCase(name);
        Space space = reference.Space;
        Near(
            M(reference.Matrix("G")),
            M(space.Paths(reference.Radiators("loudspeakers"), reference.Points("microphones"), reference.Frequency)),
            1e-12
        );
        Near(
            M(reference.Matrix("P")),
            M(space.Paths(reference.Radiators("sources"), reference.Points("microphones"), reference.Frequency)),
            1e-12
        );
        Near(
            M(reference.Matrix("A")),
            M(space.Radiation(reference.Radiators("loudspeakers"), reference.Frequency)),
            1e-12
        );
    }

    [Theory]
    [InlineData(2, false, false)]
    [InlineData(2, false, true)]
    [InlineData(3, false, false)]
    [InlineData(3, false, true)]
    [InlineData(3, true, false)]
    [InlineData(3, true, true)]
    public void RadiationIsTheSurfaceIntegralOfIntensity(int dimensions, bool ground, bool directional) =>
        ForAll(Gen.Int[1, 5].Select(Gen.Int[40, 500]), 4, (size, random) =>
        {
            const double Radius = 2;
            const double Step = 1e-5;
            var (count, frequency) = size;
            var medium = new Medium(340, 1.2);
            Space solid = ground ? Space.OverGround(medium) : Space.FreeField3D(medium);
            Space space = dimensions == 2 ? Space.FreeField2D(medium) : solid;
            Point Somewhere() =>
                new(
                    random.NextDouble() - 0.5,
                    random.NextDouble() - 0.5,
                    dimensions == 2 ? 0 : 0.6 * random.NextDouble()
                );
            Radiator[] radiators =
            [
                .. Enumerable
                    .Range(0, count)
                    .Select(_ => new Radiator(Somewhere(), directional ? random.Next(5) / 4.0 : 0, Somewhere())),
            ];
            var drive = random.Gaussian(count, 1);

            var heights = new GaussLegendreRule(ground ? 0 : -1, 1, 32);
            var nodes = (
                from height in dimensions == 2 ? [(0, 1 / Radius)] : heights.Abscissas.Zip(heights.Weights)
                from turn in Enumerable.Range(0, 64)
                let ring = Math.Sqrt(1 - (height.First * height.First))
                select (
                    Normal: new Point(ring * double.CosPi(turn / 32.0), ring * double.SinPi(turn / 32.0), height.First),
                    Area: height.Second * Radius * Radius * Math.PI / 32
                )
            ).ToArray();
            Complex[] Pressure(double radius) =>
                (
                    M(space.Paths(radiators, [.. nodes.Select(node => node.Normal.Times(radius))], frequency)) * drive
                ).ToColumnMajorArray();
            Complex[] inner = Pressure(Radius - Step);
            Complex[] on = Pressure(Radius);
            Complex[] outer = Pressure(Radius + Step);

            // Euler's equation with e^(+jωt): v = −∇p/(jωρ).
            double power = nodes
                .Select(
                    (node, i) =>
                        0.5
                        * node.Area
                        * (
                            on[i]
                            * Complex.Conjugate(
                                -(outer[i] - inner[i])
                                    / (2 * Step)
                                    / new Complex(0, 2 * Math.PI * frequency * medium.Density)
                            )
                        ).Real
                )
                .Sum();
            Near(power, Form(M(space.Radiation(radiators, frequency)), drive), 1e-6);
        });

    [Theory]
    [InlineData(2)]
    [InlineData(3)]
    public void ACardioidIsAMonopoleAheadAndSilentBehind(int dimensions)
    {
        Space space = dimensions == 2 ? Space.FreeField2D() : Space.FreeField3D();
        Complex[,] far = space.Paths(
            [new(default), new(default, 0.5, new(0, 3))],
            [new(0, 500), new(0, -500), new(500, 0)],
            1000
        );
        Assert.InRange((far[0, 1] / far[0, 0]).Real, 0.999, 1.001);
        Assert.InRange((far[1, 1] / far[1, 0]).Magnitude, 0, 1e-3);
        Assert.InRange((far[2, 1] / far[2, 0]).Real, 0.499, 0.501);
    }

    [Fact]
    public void ARoomIsTheSumOfItsMirrorImages()
    {
        double[] absorption = [0.1, 0.2, 0.3, 0.4, 0.5, 0.6];
        var room = new Room(new(5, 4, 3), absorption, new(-1, -2, 0.5), maxOrder: 4);
        var source = new Radiator(new(1, 0.7, 1.1), 0.6, new(1, 2, -1));
        Point[] listener = [new(2.2, -1, 2)];

        // Reflect in each wall in turn, keeping every image once.
        Dictionary<string, (Radiator Image, double Gain)> images = new()
        {
            [source.Position.Describe(3)] = (source, 1),
        };
        for (int order = 0; order < room.MaxOrder; order++)
        {
            foreach (
                var ((image, gain), wall) in images
                    .Values.SelectMany(entry => Enumerable.Range(0, 6).Select(wall => (entry, wall)))
                    .ToArray()
            )
            {
                Point axis = new(wall / 2 == 0 ? 1 : 0, wall / 2 == 1 ? 1 : 0, wall / 2 == 2 ? 1 : 0);
                double beyond = image.Position.Dot(axis) - room.Corner.Dot(axis) - (wall % 2 * room.Size.Dot(axis));
                var mirrored = new Radiator(
                    image.Position.Minus(axis.Times(2 * beyond)),
                    image.Directivity,
                    image.Aim.Minus(axis.Times(2 * image.Aim.Dot(axis)))
                );
                images.TryAdd(mirrored.Position.Describe(3), (mirrored, gain * Math.Sqrt(1 - absorption[wall])));
            }
        }

        Complex expected = images.Values.Aggregate(Complex.Zero, (sum, entry) =>
            sum + (entry.Gain * Space.FreeField3D().Paths([entry.Image], listener, 230)[0, 0])
        );
        Assert.Equal(ImageLattice.CountUpTo(4), images.Count);
        Near(Column([expected]), M(Space.Inside(room).Paths([source], listener, 230)), 1e-12);
        Near(M(Space.FreeField3D().Radiation([source], 230)), M(Space.Inside(room).Radiation([source], 230)), 0);
    }

    [Fact]
    public void AReverberationTimeGivesSabinesAbsorption() =>
        Near(0.161 * 60 / (94 * 0.5), Room.AbsorptionFor(new(5, 4, 3), 0.5), 1e-3);

    [Fact]
    public void TheQuickHankelFunctionFollowsTheExactOne()
    {
        for (double x = 0.01; x < 300; x *= 1.003)
        {
            Assert.InRange((Bessel.QuickHankel(x) / Bessel.Hankel(0, x) - 1).Magnitude, 0, 1e-6);
        }
    }

    [Fact]
    public void RegionsAverageAPlaneWaveAsTheClosedFormsSay()
    {
        const double K = 9;
        const double Q = 2 * K;
        double Mean(Region region) =>
            region.Nodes(K).Sum(node => node.Weight * Math.Cos(Q * node.Point.Dot(new(0.6, 0.8))));
        Assert.Equal(
            Math.Sin(0.6 * Q) / (0.6 * Q) * Math.Sin(0.4 * Q) / (0.4 * Q),
            Mean(Region.Box(default, new(2, 1, 0.5))),
            1e-6
        );
        Assert.Equal(2 * MathNet.Numerics.SpecialFunctions.BesselJ(1, Q) / Q, Mean(Region.Disc(default, 1)), 1e-6);
        Assert.Equal(3 * (Math.Sin(Q) - (Q * Math.Cos(Q))) / (Q * Q * Q), Mean(Region.Ball(default, 1)), 1e-6);
    }

    [Fact]
    public void ARadiatorOnAPointIsRefused() =>
        Assert.Contains(
            "radiators[0] stands on points[1]",
            Assert
                .Throws<ArgumentException>(() =>
                    Space.FreeField2D().Paths([new(new(1, 1))], [new(0, 0), new(1, 1)], 100)
                )
                .Message
        );
}

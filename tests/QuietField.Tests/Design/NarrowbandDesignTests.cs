using System.Numerics;
using CsCheck;
using MathNet.Numerics.LinearAlgebra;
using QuietField.Design;
using QuietField.IO;

namespace QuietField.Tests.Design;

public class NarrowbandDesignTests
{
    public static TheoryData<string> Cases => [.. ReferenceCase.Names];

    [Theory]
    [MemberData(nameof(Cases))]
    public void TheOptimaMatchTheReference(string name)
    {
        var reference = new ReferenceCase(name);
        var tones = Column([.. reference.Amplitudes.Select(amplitude => (Complex)amplitude)]);
        var designer = new NarrowbandDesigner(
            new(reference.Matrix("G"), reference.Matrix("A")),
            (M(reference.Matrix("P")) * tones).ToArray(),
            tones.ToArray()
        );
        double Expected(string key) => reference.Number($"optimum_at_half_radiation.{key}");
        Near(Expected("free_radiation_w"), designer.Free().Radiation, 1e-9);
        Near(Expected("free_residual_db"), designer.Free().ResidualDb, 1e-7);
        Near(Expected("penalty_weight"), designer.PenaltyWeightFor(Expected("free_radiation_w") / 2), 1e-7);
        Near(Expected("residual_db"), designer.Budget(reference.Number("C")).ResidualDb, 1e-7);
        Near(Expected("residual_db"), designer.Riemannian(reference.Number("C")).ResidualDb, 1e-7);
    }

    [Fact]
    public void TheSweepMatchesTheReference()
    {
        var outcome = Quietfield.Example("paper-sweep").Design().Outcome;
        foreach (var (row, free, penalty) in ReferenceCase.Sweep().Zip(outcome.Of(0), outcome.Of(1)))
        {
            Assert.Equal(row[0], free.FrequencyHz);
            Near(row[1], free.RadiationW, 1e-7);
            Near(row[3], penalty.PenaltyWeight, 1e-6);
            Assert.Equal(row[4], penalty.ResidualDb!.Value, 1e-3);
        }
    }

    [Theory]
    [InlineData("tone", 500, -14.44)]
    [InlineData("noise", 500, -9.93)]
    [InlineData("noise", 1000, -14.20)]
    public void ThePapersSceneGivesTheKnownBudgetOptima(string signal, int frequency, double expected) =>
        Assert.Equal(
            expected,
            Quietfield
                .Example(
                    "trade-off",
                    $"sources.1.signal={signal}",
                    $"sources.2.signal={signal}",
                    $"narrowband.frequencies={frequency}"
                )
                .Design()
                .Results[3]
                .ResidualDb!.Value,
            0.05
        );

    /// <summary>The peer is slow projected descent in coordinates where the constraint is on singular values.</summary>
    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void NoFeasibleFilterBeatsTheDesign(bool equality) =>
        ForAll(
            Gen.Select(Gen.Int[0, 3], Gen.Int[1, 4], Gen.Int[1, 3], Gen.Int[1, 3], Gen.Int[-3, 1]),
            30,
            (sample, random) =>
            {
                var (spare, m, r, parts, exponent) = sample;
                int l = r + spare;
                double limit = Math.Pow(10, exponent);
                var (path, radiation, noise, references) = (
                    random.Gaussian(m, l),
                    random.Semidefinite(l, l + 6),
                    random.Gaussian(m, parts),
                    random.Gaussian(r, parts)
                );
                double gamma = 0.01 * Math.Pow(path.L2Norm(), 2);
                double Cost(Matrix<Complex> filter) =>
                    (noise + (path * filter * references)).Energy() + (gamma * (filter * references).Energy());
                var designer = new NarrowbandDesigner(
                    new(path.ToArray(), radiation.ToArray()),
                    noise.ToArray(),
                    references.ToArray(),
                    0.01
                );
                var designed = M((equality ? designer.Riemannian(limit) : designer.Budget(limit)).Filter);
                var root = (radiation / limit).Cholesky().Factor.H();
                Assert.All((root * designed).Svd(false).S, value =>
                    Assert.InRange(value.Real, equality ? 1 - 1e-8 : 0, 1 + 1e-8)
                );

                var unroot = root.Inverse();
                double step = 1 / (1.01 * Math.Pow(path.L2Norm() * unroot.L2Norm() * references.L2Norm(), 2));
                var point = random.Gaussian(l, r);
                for (int i = 0; i < 1500; i++)
                {
                    var drives = unroot * point * references;
                    var svd = (
                        point
                        - (
                            unroot.H()
                            * ((path.H() * (noise + (path * drives))) + (drives * gamma))
                            * references.H()
                            * step
                        )
                    ).Svd();
                    point =
                        svd.U
                        * Matrix<Complex>.Build.DenseDiagonal(l, r, k => equality ? 1 : Math.Min(1, svd.S[k].Real))
                        * svd.VT;
                }

                Assert.InRange(Cost(designed), 0, Cost(unroot * point) * (equality ? 1.01 : 1 + 1e-7));
            }
        );

    [Fact]
    public void KnowingTheRadiationMatrixBeatsLimitingDrivePower() =>
        Assert.All(Quietfield.Example("starter").Design().Outcome.Of(1), result =>
            Assert.InRange(result.DriveLimitedResidualDb!.Value - result.ResidualDb!.Value, 0.1, 99)
        );

    [SkippableFact]
    public void ThePublishedRegionGivesItsFigures()
    {
        var scenario = Scenario.Load(Repository.Shared("scenarios/region.toml"));
        foreach (var results in new[] { scenario.Design().Results, scenario.Run().Results })
        {
            Assert.Equal(0.6, results[0].RegionResidualDb!.Value, 0.3);
            Assert.Equal(-10.3, results[1].RegionResidualDb!.Value, 0.3);
        }
    }

    [Fact]
    public void TheRegionAndTheListenersHearTheTrueField()
    {
        var scenario = Quietfield.Example(
            "region",
            "narrowband.frequencies=900",
            "listeners.positions=[[2,2]]",
            "sensors.snr_db="
        );
        var (designs, runs, rig) = (scenario.Design().Results, scenario.Run().Results, scenario.Scene.Rig);
        QuietField.Acoustics.Point[] grid =
        [
            .. from i in Enumerable.Range(-60, 121)
            from j in Enumerable.Range(-60, 121)
            where (i * i) + (j * j) <= 3600
            select new QuietField.Acoustics.Point(i / 150.0, j / 150.0),
        ];
        foreach (var result in designs.Concat(runs))
        {
            double Change(QuietField.Acoustics.Point[] points)
            {
                var before = M(rig.Space.Paths(rig.Sources, points, 900));
                return 10
                    * Math.Log10(
                        (before + (M(rig.Space.Paths(rig.Loudspeakers, points, 900)) * M(result.Filter!))).Energy()
                            / before.Energy()
                    );
            }

            Assert.Equal(Change(grid), result.RegionResidualDb!.Value, 0.1);
            Assert.Equal(Change([new(2, 2)]), result.ListenerChangeDb[0]!.Value, 0.01);
        }

        Assert.InRange(designs[1].RegionResidualDb!.Value, -99, designs[0].RegionResidualDb!.Value - 2);
    }
}

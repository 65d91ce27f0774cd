using System.Numerics;
using CsCheck;
using MathNet.Numerics.LinearAlgebra;
using QuietField.Design;
using QuietField.Narrowband;

namespace QuietField.Tests.Narrowband;

/// <summary>Virtual microphones, listeners, the rebound and the ceiling, in a user's own loop.</summary>
public class LevelLimitTests
{
    private static readonly NarrowbandSettings Virtual = new(Method.Nlms, 2)
    {
        Target = Target.Virtual,
        Regularization = 1e-2,
    };

    private static readonly NarrowbandSettings Everything = Virtual with
    {
        Method = Method.Budget,
        MaxRiseDb = 1,
        MaxReboundDb = 0.5,
        CeilingWatts = 1,
    };

    [Theory]
    [InlineData(Method.Nlms)]
    [InlineData(Method.Penalty)]
    [InlineData(Method.Budget)]
    public void TendsToTheDesignUnderAllLimitsAtOnce(Method method) =>
        ForAll(Gen.Select(Gen.Int[2, 6], Gen.Int[1, 5], Gen.Int[1, 9]), 8, (sizes, random) =>
        {
            var rig = new RemoteRig(random, sizes.Item1, sizes.Item2, 2, sizes.Item3);
            Matrix<Complex> tones = random.Gaussian(2, 1);
            double free = rig.Optimum(rig.Bin, Virtual, tones).Radiation;
            NarrowbandBin bin = rig.Bin with { Limit = 0.3 * free / tones.Energy(), PenaltyWeight = 0.05 };
            var settings = Everything with
            {
                Method = method,
                CeilingWatts = free * (0.1 + (0.4 * random.NextDouble())),
            };

            // The budget's return along its normal has a bias that grows with the step.
            Loop loop = Play(rig, bin, settings with { StepSize = 0.2 }, 4000, () => tones);
            Assert.Equal(
                rig.Optimum(bin, settings, tones).VirtualResidualDb!.Value,
                rig.Ears.ChangeDb(loop.Filter, tones),
                0.05
            );
            Assert.All(rig.Listeners.Each, one => Assert.True(one.ChangeDb(loop.Filter, tones) < 1.02));
            Assert.True(rig.Microphones.ChangeDb(loop.Filter, tones) < 0.52);
            Assert.Equal(0, loop.Controller.GetStatus(0).Restarts);
        });

    [Fact]
    public void ProtectsListenersFromMoreRandomSourcesThanMicrophones() =>
        ForAll(Gen.Int[3, 6], 4, (loudspeakers, random) =>
        {
            var rig = new RemoteRig(random, loudspeakers, 2, 3, 5);
            NarrowbandBin bin = rig.Calibrated(random.Gaussian(3, 20));
            NarrowbandSettings settings = Virtual with { References = 3, MaxRiseDb = 1 };
            Loop loop = Play(rig, bin, settings, 1000, () => random.Gaussian(3, 1));
            Matrix<Complex> frames = random.Gaussian(3, 4000);
            Matrix<Complex> drives = Matrix<Complex>.Build.Dense(loudspeakers, frames.ColumnCount);
            for (int frame = 0; frame < frames.ColumnCount; frame++)
            {
                Matrix<Complex> x = frames.Column(frame).ToColumnMatrix();
                loop.Step(x, rig.Microphones.Primary * x);
                drives.SetSubMatrix(0, frame, loop.Drive);
            }

            double best = rig.Optimum(bin, settings, frames).VirtualResidualDb!.Value;
            Assert.Equal(best, rig.Ears.PlayedDb(drives, frames), 1.0);
            Assert.All(rig.Listeners.Each, one => Assert.InRange(one.PlayedDb(drives, frames), -100, 1.3));
        });

    [Theory]
    [InlineData(Method.Nlms)]
    [InlineData(Method.Riemannian)]
    public void LouderMicrophonesAreNeitherDivergenceNorACauseToMute(Method method)
    {
        // The microphone hears the anti-noise ten times as strongly as the ear, and in phase with the noise.
        Complex[,] one =
        {
            { 1 },
        };
        var bin = new NarrowbandBin(
            new Complex[,]
            {
                { -10 },
            }
        )
        {
            Limit = 1,
            VirtualMicrophones = new(one, one, one, one),
        };
        var loop = new Loop(
            new([bin], new(method, 1) { Target = Target.Virtual, StepSize = 0.5 }),
            M(bin.SecondaryPath)
        );
        loop.Controller.SetFilter(
            0,
            new Complex[,]
            {
                { Complex.ImaginaryOne },
            }
        );
        for (int frame = 0; frame < 2000; frame++)
        {
            loop.Step(M(one), M(one));
        }

        Near(Column([11]), loop.Error, 1e-3);
        Assert.Equal(default, loop.Controller.GetStatus(0));
    }

    [Fact]
    public void AVirtualControllerThatDoesDivergeIsMuted()
    {
        Complex[,] one =
        {
            { 1 },
        };
        var bin = new NarrowbandBin(one) { VirtualMicrophones = new(one, one, one, one) };
        var loop = new Loop(new([bin], new(Method.Nlms, 1) { Target = Target.Virtual, StepSize = 0.1 }), -M(one));
        for (int frame = 0; frame < 2000; frame++)
        {
            loop.Step(M(one), M(one));
        }

        Assert.True(loop.Controller.GetStatus(0).Diverged);
    }

    [Theory]
    [InlineData(Method.Nlms)]
    [InlineData(Method.Penalty)]
    [InlineData(Method.Budget)]
    [InlineData(Method.Riemannian)]
    public void NoFramePassesTheCeilingAndTheFilterRecovers(Method method)
    {
        var random = new Random(3);
        var rig = new RemoteRig(random, 5, 3, 2, 1);
        Matrix<Complex> tones = random.Gaussian(2, 1);
        var settings = new NarrowbandSettings(method, 2) { Regularization = 1e-2, StepSize = 0.5 };
        double free = rig.Optimum(rig.Bin, settings with { Method = Method.Nlms }, tones).Radiation;
        NarrowbandBin bin = rig.Bin with { Limit = 0.5 * free / tones.Energy(), PenaltyWeight = 0.01 };
        settings = settings with { CeilingWatts = 0.1 * free };
        var loop = new Loop(new([bin], settings), rig.Microphones.Secondary);
        for (int frame = 0; frame < 5000; frame++)
        {
            Matrix<Complex> x = frame is > 200 and < 400 ? random.Gaussian(2, 1) * Math.Pow(10, frame % 7) : tones;
            loop.Step(x, rig.Microphones.Primary * x);
            Assert.InRange(Form(rig.Radiation, loop.Drive), 0, 0.1 * free);
        }

        double residual = 10 * Math.Log10(loop.Error.Energy() / (rig.Microphones.Primary * tones).Energy());
        Assert.Equal(rig.Optimum(bin, settings, tones).ResidualDb, residual, 0.1);
    }

    [Theory]
    [InlineData(2)]
    [InlineData(4)]
    [InlineData(8)]
    [InlineData(16)]
    public void BinsAreIndependentBadFramesAreLeftOutAndNothingIsAllocated(int width)
    {
        var random = new Random(4);
        NarrowbandBin[] bins =
        [
            .. Enumerable.Range(0, 5).Select(_ => new RemoteRig(random, 4, 3, 2, 6).Bin with { Limit = 0.5 }),
        ];
        Complex[] x = random.Gaussian(10, 1).ToColumnMajorArray();
        Complex[] e = random.Gaussian(15, 1).ToColumnMajorArray();
        Complex[] bad = [.. e.Select(_ => Complex.NaN)];
        var y = new Complex[20];
        void Feed(NarrowbandController controller)
        {
            for (int frame = 0; frame < 50; frame++)
            {
                controller.Respond(
                    frame == 9 ? bad.AsSpan(0, 2 * controller.Bins) : x.AsSpan(^(2 * controller.Bins)),
                    y.AsSpan(0, 4 * controller.Bins)
                );
                controller.Adapt((frame % 20 == 0 ? bad : e).AsSpan(^(3 * controller.Bins)));
            }
        }

        using var alone = new NarrowbandController(bins[^1..], Everything);
        using var bank = new NarrowbandController(bins, Everything, width);
        Feed(alone);
        Feed(bank);
        bank.Reset();
        long before = Allocation.Baseline();
        Feed(bank);
        Assert.Equal(before, GC.GetAllocatedBytesForCurrentThread());
        Near(M(alone.GetFilter(0)), M(bank.GetFilter(4)), 1e-9);
    }

    [Fact]
    public void RefusesWhatIsImpossibleWithTheCause()
    {
        var rig = new RemoteRig(new(5), 4, 3, 2, 6);
        NarrowbandBin bin = rig.Bin with { Limit = 1 };
        NarrowbandCalibration listeners = bin.Listeners!;
        void Refused(string cause, NarrowbandBin own, NarrowbandSettings settings)
        {
            Action[] uses =
            [
                () => _ = new NarrowbandController([own], settings),
                () => rig.Optimum(own, settings, rig.Sources),
            ];
            Assert.All(uses, use => Assert.Contains(cause, Assert.Throws<ArgumentException>(use).Message));
        }

        NarrowbandBin With(NarrowbandCalibration calibration) => bin with { Listeners = calibration };
        Refused("no VirtualMicrophones", bin with { VirtualMicrophones = null }, Everything);
        Refused("no Listeners", bin with { Listeners = null }, Everything);
        Refused("forces", bin, Everything with { Method = Method.Riemannian });
        Refused("MaxRiseDb", bin, Everything with { MaxRiseDb = -1 });
        Refused("MaxReboundDb", bin, Everything with { MaxReboundDb = double.NaN });
        Refused("CeilingWatts", bin, Everything with { CeilingWatts = 0 });
        Refused("Target", bin, Everything with { Target = (Target)7 });
        Refused("Listeners.SecondaryPath", With(listeners with { SecondaryPath = new Complex[6, 3] }), Everything);
        Refused("Listeners.Noise", With(listeners with { Noise = new Complex[5, 2] }), Everything);
        Refused("Listeners.Microphones", With(listeners with { Microphones = new Complex[3, 1] }), Everything);
        Refused("Listeners.References", With(listeners with { References = new Complex[2, 2] }), Everything);
        Refused("has 3 references", With(listeners with { References = listeners.Microphones }), Everything);
        NarrowbandBin fewer = new RemoteRig(new(6), 4, 3, 2, 5).Bin with { Limit = 1 };
        var unlike = Assert.Throws<ArgumentException>(() => new NarrowbandController([bin, fewer], Everything));
        Assert.Contains("bins[1].Listeners", unlike.Message);
    }

    [Fact]
    public void AListenerWhoHearsNoNoiseGetsNoAntiNoise()
    {
        var rig = new RemoteRig(new(7), 4, 2, 1, 1);
        rig.Listeners.Primary.Clear();
        var settings = new NarrowbandSettings(Method.Nlms, 1) { MaxRiseDb = 1 };
        NarrowbandOptimum best = rig.Optimum(rig.Bin, settings, rig.Sources);
        Loop loop = Play(rig, rig.Bin, settings, 2000, () => rig.Sources);
        Assert.All([M(best.Filter), loop.Filter], filter =>
        {
            Assert.InRange((rig.Listeners.Secondary * filter).Energy(), 0, 1e-3);
            Assert.True(rig.Microphones.ChangeDb(filter, rig.Sources) < -20);
        });
    }

    private static Loop Play(
        RemoteRig rig,
        NarrowbandBin bin,
        NarrowbandSettings settings,
        int frames,
        Func<Matrix<Complex>> sources
    )
    {
        var loop = new Loop(new([bin], settings), rig.Microphones.Secondary);
        for (int frame = 0; frame < frames; frame++)
        {
            Matrix<Complex> x = sources();
            loop.Step(x, rig.Microphones.Primary * x);
        }

        return loop;
    }
}

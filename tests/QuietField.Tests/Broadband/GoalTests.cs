using QuietField.Broadband;
using QuietField.Numerics;
using QuietField.Signals;

namespace QuietField.Tests.Broadband;

/// <summary>Virtual microphones, listeners and bands in a user's own loop, judged by plain convolution.</summary>
public class GoalTests
{
    private const int Rate = 2000;
    private const int Taps = 96;

    // Rows 0 and 1 are the error microphones, 2 and 3 the ears, and 4 to 6 the listeners.
    private static readonly Responses Secondary = new Random(1).Reverberant(7, 3, 60, 3);
    private static readonly Responses Primary = new Random(2).Reverberant(7, 1, 60, 25);

    private static StreamingRig Rig =>
        new(Rate, Secondary.Rows(0, 2).ToArray(), 1)
        {
            VirtualMicrophones = FromPaths(2, 2),
            Listeners = FromPaths(4, 3),
        };

    [Theory]
    [InlineData(80, 400)]
    [InlineData(300, 800)]
    public void EarsCalibratedOnOneSpectrumStayQuietOnAnother(double low, double high)
    {
        double[] calibration = Noise(12, 150, 600, seed: 9);
        var hiss = new GaussianStream(3);
        double[,] Recorded(double[][] signals)
        {
            double[,] samples = new double[calibration.Length, signals.Length];
            for (int i = 0; i < samples.Length; i++)
            {
                samples[i / signals.Length, i % signals.Length] =
                    signals[i % signals.Length][i / signals.Length] + (0.003 * hiss.Next());
            }

            return samples;
        }

        double[][] heard = Through(Primary, [calibration]);
        var recorded = RemoteMicrophones.FromRecording(
            Secondary.Rows(2, 2).ToArray(),
            Recorded(heard[2..4]),
            Recorded(heard[..2]),
            Recorded([calibration])
        );
        double[] noise = Noise(16, low, high);
        var settings = new BroadbandSettings(Method.Nlms, Taps) { Regularization = 0.01 };
        double Ears(StreamingRig rig, Target target) =>
            Change(Levels(rig, settings with { Target = target }, noise), 2, 2);
        double[][] direct = BlockLoop.Drives(
            new BroadbandController(new(Rate, Secondary.Rows(2, 2).ToArray(), 1), settings),
            Secondary.Rows(2, 2),
            Primary.Rows(2, 2),
            noise
        );
        double withMicrophones = Change(Levels(direct, noise), 2, 2);

        Assert.InRange(Ears(Rig, Target.Microphones), withMicrophones + 8, 99);
        Assert.InRange(Ears(Rig, Target.Virtual), -99, withMicrophones + 0.5);
        Assert.InRange(Ears(Rig with { VirtualMicrophones = recorded }, Target.Virtual), -99, withMicrophones + 2);
    }

    /// <summary>
    /// With the references alone, the estimate would not notice that the noise now arrives otherwise.
    /// </summary>
    [Fact]
    public void TheEarsFollowTheMicrophonesWhenTheSourceChanges()
    {
        double[] noise = Noise(12, 100, 600);
        Responses changed = Responses.Of(7, 1, (row, _) =>
            [0, 0, 0, 0, .. Primary[row, 0].ToArray().Select(tap => -2 * tap)]
        );
        using var controller = new BroadbandController(Rig, new(Method.Nlms, Taps) { Target = Target.Virtual });
        double[][] drives = BlockLoop.Drives(controller, Secondary.Rows(0, 2), changed.Rows(0, 2), noise);
        Assert.InRange(Change(Levels(drives, noise, changed), 2, 2), -99, -12);
    }

    [Theory]
    [InlineData(Target.Microphones, false)]
    [InlineData(Target.Virtual, false)]
    [InlineData(Target.Microphones, true)]
    [InlineData(Target.Virtual, true)]
    public void NoListenerRisesPastTheLimit(Target target, bool tracks)
    {
        double[] noise = Noise(20, 100, 700);
        var settings = new BroadbandSettings(Method.Nlms, Taps) { Target = target, TrackPaths = tracks };
        double Worst((double Before, double After)[] levels) =>
            Enumerable.Range(4, 3).Max(row => Change(levels, row, 1));
        var limited = Levels(Rig, settings with { MaxRiseDb = 1 }, noise);
        Assert.InRange(Worst(Levels(Rig, settings, noise)), 2.5, 99);
        Assert.InRange(Worst(limited), 0.6, 1.3);
        Assert.InRange(Change(limited, target == Target.Virtual ? 2 : 0, 2), -99, -4);
    }

    [Fact]
    public void EverythingAtOnceIsCarriedOverAndAllocatesNothing()
    {
        var settings = new BroadbandSettings(Method.Budget, Taps)
        {
            Limit = 1,
            CeilingWatts = 0.8,
            Target = Target.Virtual,
            Weighting = Weighting.Relative,
            MaxRiseDb = 1,
            MaxReboundDb = 3,
            TrackPaths = true,
        };
        using BroadbandController saved = new(Rig, settings);
        using BroadbandController restored = new(Rig, settings);
        BlockLoop.Drives(saved, Secondary.Rows(0, 2), Primary.Rows(0, 2), Noise(5.0135, 100, 700));
        using var stream = new MemoryStream();
        saved.SaveState(stream);
        stream.Position = 0;
        restored.RestoreState(stream);

        double[] references = Noise(0.4, 100, 700, seed: 4);
        double[] errors = Noise(0.8, 100, 700, seed: 5);
        double[][] drives = [new double[3 * references.Length], new double[3 * references.Length]];
        saved.Process(references, errors, drives[0]);
        long before = Allocation.Baseline();
        restored.Process(references, errors, drives[1]);
        Assert.Equal(before, GC.GetAllocatedBytesForCurrentThread());
        Assert.InRange(
            drives[0].Zip(drives[1], (a, b) => (a - b) * (a - b)).Sum() / drives[0].Sum(y => y * y),
            0,
            1e-9
        );

        stream.Position = 0;
        using BroadbandController other = new(Rig, settings with { Weighting = Weighting.Flat });
        Assert.Contains("weighting", Assert.Throws<InvalidDataException>(() => other.RestoreState(stream)).Message);
    }

    [Fact]
    public void WhatCannotBeDoneIsRefusedWithTheCause()
    {
        var plain = new BroadbandSettings(Method.Nlms, Taps) { Limit = 1 };
        static void Refused(string cause, StreamingRig rig, BroadbandSettings settings) =>
            Assert.Contains(
                cause,
                Assert.ThrowsAny<ArgumentException>(() => new BroadbandController(rig, settings)).Message
            );
        Refused("silent loudspeakers must satisfy", Rig, plain with { MaxRiseDb = -1 });
        Refused("silent loudspeakers must satisfy", Rig, plain with { MaxReboundDb = double.NaN });
        Refused("CeilingWatts must be positive", Rig, plain with { CeilingWatts = 0 });
        Refused("forces radiation", Rig, plain with { Method = Method.Riemannian, MaxReboundDb = 1 });
        Refused("textbook", Rig, plain with { Method = Method.Fxlms, Weighting = Weighting.A });
        Refused(
            "no VirtualMicrophones",
            Rig with
            {
                VirtualMicrophones = null,
            },
            plain with
            {
                Target = Target.Virtual,
            }
        );
        Refused("needs the rig's Listeners", Rig with { Listeners = null }, plain with { MaxRiseDb = 1 });
        Refused(
            "(3, 2, 1) loudspeakers, microphones and references",
            Rig with
            {
                References = 2,
            },
            plain with
            {
                MaxRiseDb = 1,
            }
        );
        Refused(
            "ErrorWeight",
            Rig with
            {
                ErrorWeight = _ =>
                    new System.Numerics.Complex[,]
                    {
                        { 1, 2 },
                        { 2, 1 },
                    },
            },
            plain
        );
        double[,] bad = new double[200, 2];
        bad[7, 1] = double.NaN;
        Assert.Contains(
            "errors[7, 1] is not finite",
            Assert
                .Throws<ArgumentException>(() =>
                    RemoteMicrophones.FromRecording(new double[2, 3, 9], new double[200, 2], bad, new double[200, 1])
                )
                .Message
        );
    }

    private static RemoteMicrophones FromPaths(int first, int count) =>
        RemoteMicrophones.FromPaths(
            Secondary.Rows(first, count).ToArray(),
            Primary.Rows(first, count).ToArray(),
            Primary.Rows(0, 2).ToArray()
        );

    private static double[] Noise(double seconds, double low, double high, ulong seed = 1)
    {
        double[] noise = new double[(int)(seconds * Rate)];
        new GaussianStream(seed).AddTo(noise, 1);
        foreach (Biquad section in Biquad.BandPass(low / Rate, high / Rate))
        {
            Biquad own = section;
            own.Filter(noise);
        }

        return noise;
    }

    /// <summary>Plain convolution, from some sample on.</summary>
    private static double[][] Through(Responses paths, double[][] inputs, int from = 0)
    {
        double Sample(int output, int n)
        {
            double sum = 0;
            for (int input = 0; input < inputs.Length; input++)
            {
                Span<double> taps = paths[output, input];
                for (int tap = 0; tap < Math.Min(taps.Length, n + 1); tap++)
                {
                    sum += taps[tap] * inputs[input][n - tap];
                }
            }

            return sum;
        }

        return
        [
            .. Enumerable
                .Range(0, paths.Outputs)
                .Select(output =>
                    Enumerable.Range(from, inputs[0].Length - from).Select(n => Sample(output, n)).ToArray()
                ),
        ];
    }

    private static (double Before, double After)[] Levels(StreamingRig rig, BroadbandSettings settings, double[] noise)
    {
        using var controller = new BroadbandController(rig, settings);
        double[][] drives = BlockLoop.Drives(controller, Secondary.Rows(0, 2), Primary.Rows(0, 2), noise);
        Assert.Equal(0, controller.Status.Restarts);
        return Levels(drives, noise);
    }

    /// <summary>Each row's energy over the last four seconds.</summary>
    private static (double Before, double After)[] Levels(double[][] drives, double[] noise, Responses? primary = null)
    {
        int from = noise.Length - (4 * Rate);
        return
        [
            .. Through(primary ?? Primary, [noise], from)
                .Zip(Through(Secondary, drives, from), (d, a) =>
                    (d.Sum(x => x * x), d.Zip(a, (x, y) => (x + y) * (x + y)).Sum())
                ),
        ];
    }

    private static double Change((double Before, double After)[] levels, int first, int count) =>
        10
        * Math.Log10(
            levels.Skip(first).Take(count).Sum(row => row.After) / levels.Skip(first).Take(count).Sum(row => row.Before)
        );
}

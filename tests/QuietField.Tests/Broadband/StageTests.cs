using System.Numerics;
using QuietField.Broadband;
using QuietField.Broadband.Common;
using QuietField.Broadband.Estimation;
using QuietField.Broadband.Optimisation;
using QuietField.Broadband.Playback;
using QuietField.Broadband.References;
using QuietField.Broadband.Supervision;
using QuietField.Numerics;
using QuietField.Signals;

namespace QuietField.Tests.Broadband;

/// <summary>Each of the five stages alone, on one channel, against a closed form.</summary>
public class StageTests
{
    private const double Rate = 4000;
    private const int Taps = 64;

    private readonly Timing _timing = new(Rate, Taps, Taps);
    private readonly GaussianStream _noise = new(1);
    private readonly SpectralModel _model;
    private readonly Streams _streams;

    /// <summary>The secondary path is 0.5, five samples late.</summary>
    public StageTests()
    {
        _model = new(Delay(0.5, 5, _timing.PathTaps), null, Rate, 1, Taps, _timing.Frame);
        _streams = new(1, 1, 1, _timing.Memory);
    }

    /// <summary>x(n) = 0.6·x(n − 1) + white noise has the spectrum 1/|1 − 0.6·e^(−jω)|².</summary>
    [Fact]
    public void TheReferencesGiveTheSpectrumOfColouredNoise()
    {
        var frame = new StreamFrame(_model, _streams, _timing.Hop);
        var filter = new Candidate(_model);
        var forgetting = new Forgetting(_timing.Hop, Rate, 1, Taps, 0.01);
        var spectra = new RunningSpectra(_model, filter, frame, forgetting, new(_model, filter, frame, () => false));
        var work = new Schedule([frame.Transform(), .. spectra.Stages()]);
        double x = 0;
        for (int hop = 0; hop < 4000; hop++)
        {
            _streams.References.Append(Samples(_timing.Hop, () => x = (0.6 * x) + _noise.Next()));
            frame.Aim(_streams.References.End);
            work.RunAll();
        }

        // Frames are scaled to unit power, and this noise has 1/(1 − 0.6²).
        Assert.All(Enumerable.Range(0, _model.Fft.Bins), bin =>
        {
            Complex pole = 1 - Complex.FromPolarCoordinates(0.6, -2 * Math.PI * _model.Fft.Frequency(bin));
            Assert.InRange(_model.Reference[bin, 0, 0].Real * pole.Magnitude * pole.Magnitude / 0.64, 0.88, 1.12);
        });
    }

    [Theory]
    [InlineData(0, 0.003)]
    [InlineData(3, 0.05)]
    public void EstimationFindsThePrimaryPathThroughBurstsOfOtherSound(double other, double tolerance)
    {
        var frame = new StreamFrame(_model, _streams, _timing.Hop);
        var parts = new EstimatorParts(
            _model,
            new(_model),
            frame,
            _streams,
            _timing,
            new(_model.Arena, _model.Fft),
            Mechanisms.None
        );
        var estimator = new PathEstimator(parts, new(Method.Nlms, Taps));
        estimator.Clear(_model.Secondary.Taps, isSuspect: false);
        var work = new Schedule([frame.Transform(), .. estimator.Stages()]);
        double[] x = Samples(200 * _timing.Hop, _noise.Next);
        for (int start = 0; start < x.Length; start += _timing.Hop)
        {
            int n = start;
            double Burst() => n / 2000 % 2 * other * _noise.Next();
            _streams.References.Append(x.AsSpan(start, _timing.Hop));
            _streams.Drives.Append(new double[_timing.Hop]);
            _streams.Errors.Append(Samples(_timing.Hop, () => Burst() + (-0.7 * x[Math.Max(0, n++ - 20)])));
            frame.Aim(_streams.References.End);
            estimator.Aim(isHop: true, isFrozen: false);
            work.RunAll();
        }

        double[] primary = _model.Fft.Inverse(_model.Primary, 0).ToArray();
        primary[20] += 0.7;
        Assert.InRange(Math.Sqrt(primary.Sum(tap => tap * tap)), 0, tolerance);
        Assert.True(estimator.IsReady);
    }

    /// <summary>
    /// For white noise that arrives 20 samples late, the best filter has one tap, the 15th. It is −g/(g² + λ), or as
    /// large as a limit of 2·w² ≤ C allows.
    /// </summary>
    [Theory]
    [InlineData(Method.Nlms, 0, -2)]
    [InlineData(Method.Penalty, 0.25, -1)]
    [InlineData(Method.Budget, 0.5, -0.5)]
    [InlineData(Method.Budget, 50, -2)]
    [InlineData(Method.Riemannian, 18, -3)]
    public void OptimisationFindsTheWienerFilter(Method method, double limit, double tap)
    {
        _model.Fft.Forward([1], _model.Reference, 0);
        _model.Fft.Forward(Delay(1, 20, Taps)[0], _model.Cross, 0);
        var solver = new FilterSolver(_model, 0, new ObjectivePlan(Rate, Weighting.Flat).Build(_model, delay: 0))
        {
            Method = method,
            Bound = limit,
            PenaltyWeight = method == Method.Penalty ? limit : 0,
        };
        var iteration = new Schedule(solver.Stages());
        for (int i = 0; i < 8; i++)
        {
            iteration.RunAll();
        }

        Assert.Equal(Delay(tap, 15, Taps).Values, solver.Filter.Taps.Values, (a, b) => Math.Abs(a - b) < 1e-6);
    }

    /// <summary>A gain of 2 would radiate 8 for each unit of reference power.</summary>
    [Theory]
    [InlineData(100, 8)]
    [InlineData(2, 2)]
    public void PlaybackPlaysAFilterAsFarAsTheLimitAllows(double limit, double radiation)
    {
        var rig = new StreamingRig(Rate, _model.Secondary.Taps.ToArray(), 1);
        var limiter = new RadiationLimiter(rig, new(Method.Budget, Taps) { Limit = limit }, 0, _timing, _streams);
        var player = new Player(_timing, _streams, limiter, driveLimit: null);
        player.Clear();
        player.Play(Delay(2, 3, Taps));
        var drives = new SampleBlock(1, player.Tick);
        double radiated = 0;
        double heard = 0;
        for (int now = 0; now < 8 * Rate; now += player.Tick)
        {
            var references = SampleBlock.Over(Samples(player.Tick, _noise.Next), 1);
            player.BeginTick(limit, mostGain: 1);
            player.Drive(references, references, drives);
            radiated += now < 2 * Rate ? 0 : 2 * drives.Energy();
            heard += now < 2 * Rate ? 0 : references.Energy();
        }

        Assert.InRange(radiated / heard / radiation, 0.97, 1.1);
    }

    /// <summary>
    /// The error is the reference times some gain while the loudspeaker sounds, and times 1 in silence.
    /// </summary>
    [Theory]
    [InlineData(0.1, 0, false)]
    [InlineData(0.9, 3, false)]
    [InlineData(1.3, 0, true)]
    [InlineData(2, 2, true)]
    public void SupervisionTellsLouderControlFromOtherSound(double gain, double other, bool isLouder)
    {
        const int Tick = 32;
        var streams = new Streams(1, 1, 1, 2 * _timing.SupervisedFrame);
        var supervisor = new Supervisor(streams, Rate, Tick, _timing.SupervisedFrame, Taps);
        supervisor.Clear();
        bool wasFound = false;
        for (int now = 0; now < 8 * Rate; now += Tick)
        {
            wasFound |= supervisor.Observe(now, 0, default);
            bool sounds = now > Rate && supervisor.MaySound;
            double[] x = Samples(Tick, _noise.Next);
            streams.References.Append(x);
            streams.Drives.Append(sounds ? x : new double[Tick]);
            streams.Errors.Append([
                .. x.Select(sample => ((sounds ? gain : 1) * sample) + (now > 2 * Rate ? other * _noise.Next() : 0)),
            ]);
        }

        Assert.Equal(isLouder, wasFound);
    }

    private static Responses Delay(double gain, int delay, int taps) =>
        Responses.Of(1, 1, (_, _) => [.. Enumerable.Range(0, taps).Select(tap => tap == delay ? gain : 0)]);

    private static double[] Samples(int count, Func<double> next) =>
        [.. Enumerable.Range(0, count).Select(_ => next())];
}

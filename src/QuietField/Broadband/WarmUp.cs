using System.Diagnostics.CodeAnalysis;
using System.Reflection;
using System.Runtime.CompilerServices;
using QuietField.Broadband.Engine;
using QuietField.Broadband.Estimation;
using QuietField.Broadband.Orders;
using QuietField.Broadband.Playback;
using QuietField.Broadband.References;
using QuietField.Broadband.Supervision;
using QuietField.Broadband.Tones;

namespace QuietField.Broadband;

/// <summary>
/// Has the runtime compile the audio path while a controller is built, so that the first audio calls do not wait for
/// it.
/// </summary>
internal static class WarmUp
{
    // A tiny controller, and enough samples for it to take frames, solve, try the shadow filter and correct its model.
    private const double TinyRate = 1000;
    private const int TinyTaps = 40;
    private const int TinySamples = 3000;

    /// <summary>Enough to find a tone, learn its noise and play it.</summary>
    private const int ToneFrames = 6;

    private static int _done;
    private static int _loopsDone;

    private static StreamingRig TinyRig =>
        new(
            TinyRate,
            new double[,,]
            {
                {
                    { 0, 1 },
                },
            },
            1
        )
        {
            FeedbackPath = new double[,,]
            {
                {
                    { 0, 0.01 },
                },
            },
        };

    /// <summary>Takes tiny FIR controllers through their first updates, once in a process.</summary>
    public static void FirControllers()
    {
        if (Interlocked.Exchange(ref _done, 1) != 0)
        {
            return;
        }

        StreamingRig rig = TinyRig;
        CompileRarePaths();
        foreach (bool tracks in (ReadOnlySpan<bool>)[false, true])
        {
            using var budget = new BroadbandController(
                rig,
                new(Method.Budget, TinyTaps)
                {
                    Limit = 0.1,
                    CeilingWatts = 10,
                    DriveLimit = 10,
                    TrackPaths = tracks,
                }
            );
            Run(budget, TinySamples);
        }

        // A matrix that couples samples takes the meter through its transforms.
        using var apart = new BroadbandController(
            rig with
            {
                Radiation = frequency =>
                    new System.Numerics.Complex[,]
                    {
                        { 2 + double.CosPi(2 * frequency / TinyRate) },
                    },
            },
            new(Method.Budget, TinyTaps) { Limit = 0.1, LearnsOnWorker = true }
        );
        Run(apart, TinyTaps * TinyTaps);
        using var textbook = new BroadbandController(rig, new(Method.Fxlms, TinyTaps));
        Run(textbook, 2 * TinyTaps);
    }

    /// <summary>The same for feedback and orders. Only an unwatched one plays before its model has passed.</summary>
    public static void Loops()
    {
        if (Interlocked.Exchange(ref _loopsDone, 1) != 0)
        {
            return;
        }

        Compile<LoopSupervisor>();
        Compile<LoopEstimator>();
        Compile<ProbeFit>();
        Compile<ProbeShape>();
        Compile<InternalModel>();
        Compile<OrderEngine>();
        Compile<OrderSolver>();
        Compile<OrderTerm>();
        Compile<Tachometer>();
        Compile<PulseDecoder>();
        foreach (bool watches in (ReadOnlySpan<bool>)[false, true])
        {
            var settings = new BroadbandSettings(Method.Budget, TinyTaps) { Limit = 0.1, Watch = watches };
            using var hybrid = new BroadbandController(TinyRig, settings with { Structure = ControlStructure.Hybrid });
            Run(hybrid, TinySamples);
            using var orders = new BroadbandController(
                TinyRig with
                {
                    FeedbackPath = null,
                },
                settings with
                {
                    Orders = [1],
                    PulsesPerRevolution = 1,
                }
            );
            Run(orders, TinySamples);
        }
    }

    /// <summary>Takes a controller for tones through its first updates, and resets it.</summary>
    public static void Tones(StreamingController controller, double frequency, int frame)
    {
        CompileRarePaths();
        Compile<ToneEngine>();
        Compile<ToneFilter>();
        Compile<PathCheck>();
        Compile<NoiseModel>();
        Compile<Narrowband.ControllerLanes<Numerics.Lanes128>>();
        double[] references = new double[controller.References];
        double[] errors = new double[controller.Microphones];
        double[] drives = new double[controller.Loudspeakers];
        for (int n = 0; n < ToneFrames * frame; n++)
        {
            double hum = Math.Sin(2 * Math.PI * frequency * n / controller.SampleRate);
            Array.Fill(references, hum);
            Array.Fill(errors, hum);
            controller.Process(references, errors, drives);
        }

        Run(controller, 1);
    }

    /// <summary>Plays noise-like sound through a controller, in both precisions, and resets it.</summary>
    private static void Run(StreamingController controller, int samples)
    {
        const int Lag = 3;
        double[] Sound(int channels, int lag) =>
            [.. Enumerable.Range(-lag, samples * channels).Select(n => Math.Sin((double)n * n))];
        controller.Process(
            Sound(controller.References, 0),
            Sound(controller.Microphones, Lag),
            new double[samples * controller.Loudspeakers]
        );
        controller.Process(
            new float[controller.References],
            new float[controller.Microphones],
            new float[controller.Loudspeakers]
        );
        controller.Reset();
    }

    /// <summary>
    /// The guards and the hard limiter have branches that only a fault takes, so their methods are compiled by name.
    /// </summary>
    private static void CompileRarePaths()
    {
        Compile<SpectralEngine>();
        Compile<FrameQueue>();
        Compile<Convergence>();
        Compile<LearningPace>();
        Compile<Forgetting>();
        Compile<Player>();
        Compile<FadingFilter>();
        Compile<Fader>();
        Compile<LimitedOutput>();
        Compile<RadiationLimiter>();
        Compile<HardLimiter>();
        Compile<PowerConstraint>();
        Compile<Supervisor>();
        Compile<Strikes>();
        Compile<RunawayWatch>();
        Compile<OffsetRemover>();
        Compile<PathEstimator>();
        Compile<KalmanFilter>();
        Compile<DriveMove>();
        Compile<SecondaryDoubt>();
        Compile<ProcessNoise>();
        Compile<PauseDetector>();
        Compile<FaultFinder>();
        Compile<ShapeFit>();
        Compile<ModelTrial>();
        Compile<ClockTracker>();
        Compile<PathCorrection>();
        Compile<Signals.Convolver>();
    }

    private static void Compile<
        [DynamicallyAccessedMembers(
            DynamicallyAccessedMemberTypes.PublicMethods | DynamicallyAccessedMemberTypes.NonPublicMethods
        )]
            T
    >()
    {
        const BindingFlags Own =
            BindingFlags.DeclaredOnly
            | BindingFlags.Instance
            | BindingFlags.Static
            | BindingFlags.Public
            | BindingFlags.NonPublic;
        foreach (MethodInfo method in RuntimeFeature.IsDynamicCodeCompiled ? typeof(T).GetMethods(Own) : [])
        {
            RuntimeHelpers.PrepareMethod(method.MethodHandle);
        }
    }
}

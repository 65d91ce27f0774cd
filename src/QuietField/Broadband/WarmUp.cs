namespace QuietField.Broadband;

/// <summary>
/// Has the runtime compile the audio path while a controller is built, so that the first audio calls do not wait for
/// it.
/// </summary>
internal static class WarmUp
{
    // A tiny controller, and enough samples for it to take frames, solve, try the pursuit and correct its model.
    private const double TinyRate = 1000;
    private const int TinyTaps = 40;
    private const int TinySamples = 3000;

    private static int _done;

    /// <summary>Takes tiny FIR controllers through their first updates, once in a process.</summary>
    public static void FirControllers()
    {
        if (Interlocked.Exchange(ref _done, 1) != 0)
        {
            return;
        }

        var rig = new StreamingRig(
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
        foreach (bool tracks in (ReadOnlySpan<bool>)[false, true])
        {
            using var budget = new BroadbandController(
                rig,
                new(Method.Budget, TinyTaps)
                {
                    Limit = 0.1,
                    DriveLimit = 10,
                    TrackPaths = tracks,
                }
            );
            Run(budget, TinySamples);
        }

        using var textbook = new BroadbandController(rig, new(Method.Fxlms, TinyTaps));
        Run(textbook, 2 * TinyTaps);
    }

    /// <summary>Plays noise-like sound through a controller, in both precisions, and resets it.</summary>
    public static void Run(StreamingController controller, int samples)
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
}

namespace QuietField.Broadband;

/// <summary>Has the runtime compile the audio path while a controller is built, so that the first audio calls do not wait for it.</summary>
internal static class WarmUp
{
    private static int _done;

    /// <summary>Takes a tiny FIR controller through its first updates, once in a process.</summary>
    public static void FirControllers()
    {
        if (Interlocked.Exchange(ref _done, 1) == 0)
        {
            var rig = new StreamingRig(
                1000,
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
            Run(new BroadbandController(rig, new(Method.Budget, 40) { Limit = 0.1, DriveLimit = 10 }), 600);
        }
    }

    /// <summary>Plays some sound through a controller, in both precisions, and resets it.</summary>
    public static void Run(StreamingController controller, int samples)
    {
        double[] references =
        [
            .. Enumerable.Range(0, samples * controller.References).Select(n => Math.Sin((double)n * n)),
        ];
        double[] errors =
        [
            .. Enumerable.Range(0, samples * controller.Microphones).Select(n => Math.Sin((n - 3.0) * (n - 3))),
        ];
        controller.Process(references, errors, new double[samples * controller.Loudspeakers]);
        controller.Process(
            new float[controller.References],
            new float[controller.Microphones],
            new float[controller.Loudspeakers]
        );
        controller.Reset();
    }
}

using QuietField.Broadband.Common;
using QuietField.Signals;

namespace QuietField.Broadband;

/// <summary>A user's <see cref="IAlgorithm"/> as a streaming controller.</summary>
internal sealed class OwnController : StreamingController
{
    /// <summary>Starts the algorithm, which then gets at most some samples at a time.</summary>
    public OwnController(StreamingRig rig, IAlgorithm algorithm, int taps, double limit, int block)
        : base(rig)
    {
        Reach = taps;
        MaxLead = block;
        algorithm.Start(rig with { FeedbackPath = null }, taps, limit);
        Attach(new OwnEngine(algorithm, block, Math.Max(References, Microphones), Loudspeakers));
    }

    public override int MaxLead { get; }

    public override ControllerStatus Status => PublishedStatus;

    internal override int Reach { get; }

    private sealed class OwnEngine(IAlgorithm algorithm, int block, int mostInputs, int loudspeakers) : IEngine
    {
        /// <summary>A drive beyond this has blown up, and the meters' sums would overflow.</summary>
        private const double LargestDrive = 1e30;

        private readonly double[] _inputs = new double[block * mostInputs];
        private readonly double[] _outputs = new double[block * loudspeakers];

        public ControllerStatus Status { get; private set; }

        public int BeginStretch(Commands commands) => block;

        public void Drive(SampleBlock references, SampleBlock drives)
        {
            Span<double> outputs = _outputs.AsSpan(0, drives.Count * loudspeakers);
            outputs.Clear();
            algorithm.Respond(Interleaved(references), outputs);
            for (int i = 0; i < outputs.Length; i++)
            {
                Status = Math.Abs(outputs[i]) < LargestDrive ? Status : new() { Diverged = true };
                drives.At(i % loudspeakers, i / loudspeakers) = Status.Diverged ? 0 : outputs[i];
            }
        }

        public void Hear(SampleBlock errors) => algorithm.Adapt(Interleaved(errors));

        public void Clear() => Status = default;

        private Span<double> Interleaved(SampleBlock signals)
        {
            Span<double> values = _inputs.AsSpan(0, signals.Count * signals.Channels);
            for (int i = 0; i < values.Length; i++)
            {
                values[i] = signals.At(i % signals.Channels, i / signals.Channels);
            }

            return values;
        }
    }
}

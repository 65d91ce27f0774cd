using System.Numerics;
using System.Runtime.CompilerServices;
using QuietField.Broadband.Common;
using QuietField.Broadband.State;
using QuietField.Numerics;
using QuietField.Signals;

namespace QuietField.Broadband;

/// <summary>
/// A controller on audio samples. Buffers are interleaved, as [sample, channel], and may have any length.
/// The output does not depend on how the stream is cut, and no call on the stream allocates or takes a lock.
/// </summary>
/// <remarks>An instance is for one thread at a time, except where a member says otherwise.</remarks>
public abstract class StreamingController : IDisposable
{
    /// <summary>Longer buffers are taken in pieces of this many samples, which stay in the cache.</summary>
    private const int Chunk = 256;

    /// <summary>Beyond this, a sample's fourth power would overflow.</summary>
    private const double LargestSample = 1e60;

    /// <summary>The references, and after them the errors if the engine takes those as references too.</summary>
    private readonly SampleBlock _references;
    private readonly SampleBlock _drives;
    private readonly SampleBlock _errors;
    private readonly Snapshot<ControllerStatus> _status = new();
    private readonly InputCopy _referenceCopy = new();
    private readonly InputCopy _errorCopy = new();
    private IEngine? _engine;
    private long _responded;
    private long _adapted;
    private long _nonFiniteInputs;

    // Other threads write these three.
    private volatile bool _frozen;
    private double _limit;
    private double _gain = 1;

    private protected StreamingController(StreamingRig rig, ControlStructure structure = ControlStructure.Feedforward)
    {
        ArgumentNullException.ThrowIfNull(rig);
        ArgumentNullException.ThrowIfNull(rig.SecondaryPath, nameof(rig.SecondaryPath));
        Require.Within(rig.SampleRate, Limits.LowestSampleRate, Limits.HighestSampleRate, nameof(rig.SampleRate));
        Require.Within(
            rig.References,
            structure == ControlStructure.Feedback ? 0 : 1,
            Limits.References,
            nameof(rig.References)
        );
        SampleRate = rig.SampleRate;
        References = rig.References;
        Microphones = rig.SecondaryPath.GetLength(0);
        Loudspeakers = rig.SecondaryPath.GetLength(1);
        Require.Within(Microphones, 1, Limits.Microphones, "The number of microphones");
        Require.Within(Loudspeakers, 1, Limits.Loudspeakers, "The number of loudspeakers");
        HasLoop = structure != ControlStructure.Feedforward;
        Inputs = (structure == ControlStructure.Feedback ? 0 : References) + (HasLoop ? Microphones : 0);
        Require.Within(Inputs, 1, Limits.References, "With feedback, the number of the filter's references");
        _references = new(References + (HasLoop ? Microphones : 0), Chunk);
        _drives = new(Loudspeakers, Chunk);
        _errors = new(Microphones, Chunk);
        if (rig.FeedbackPath is not null && structure != ControlStructure.Feedback)
        {
            Feedback = new(Responses.From(rig.FeedbackPath, nameof(rig.FeedbackPath), References, Loudspeakers), Chunk);
        }
    }

    /// <summary>In hertz.</summary>
    public double SampleRate { get; }

    /// <summary>R.</summary>
    public int References { get; }

    /// <summary>L.</summary>
    public int Loudspeakers { get; }

    /// <summary>M.</summary>
    public int Microphones { get; }

    /// <summary>
    /// How many samples <see cref="Respond(ReadOnlySpan{double}, Span{double})"/> may run ahead of
    /// <see cref="Adapt(ReadOnlySpan{double})"/>.
    /// </summary>
    public abstract int MaxLead { get; }

    /// <summary>
    /// Whether the filter is held still. The limit and the guards stay in force. Any thread may set it.
    /// </summary>
    public bool Frozen
    {
        get => _frozen;
        set => _frozen = value;
    }

    /// <summary>What was given and has no effect on this controller.</summary>
    public IReadOnlyList<string> Warnings { get; private protected init; } = [];

    /// <summary>What the guards had seen by the end of the latest call. Any thread may read it.</summary>
    public abstract ControllerStatus Status { get; }

    /// <summary>For how many samples a reference sample goes on to shape the output.</summary>
    internal abstract int Reach { get; }

    /// <summary>
    /// The share of its output that a controller plays, reached within a tick. It learns as if it played all. Any
    /// thread may set it.
    /// </summary>
    internal double Gain
    {
        get => Volatile.Read(ref _gain);
        set => Volatile.Write(ref _gain, value);
    }

    internal FeedbackLoop? Feedback { get; private set; }

    /// <summary>May change the references once they are free of feedback, before anything else hears them.</summary>
    internal Action<SampleBlock>? CleanReferences { get; set; }

    /// <summary>Whether the errors are the engine's last references.</summary>
    internal bool HasLoop { get; }

    /// <summary>The number of the engine's references.</summary>
    internal int Inputs { get; }

    private protected IEngine Engine => _engine ?? throw new ObjectDisposedException(GetType().Name);

    private protected ControllerStatus PublishedStatus => _status.Read();

    /// <summary>C, for an engine that takes one.</summary>
    private protected double CommandedLimit
    {
        get => Volatile.Read(ref _limit);
        set => Volatile.Write(ref _limit, value);
    }

    /// <summary>
    /// The audio callback: takes the references and errors of one stretch of time, and gives the drives for it.
    /// </summary>
    /// <param name="references">x, as [sample, reference].</param>
    /// <param name="errors">e, as [sample, microphone].</param>
    /// <param name="drives">
    /// Receives y, as [sample, loudspeaker]. It may share memory with an input, whose first copy then takes memory.
    /// </param>
    public void Process(ReadOnlySpan<float> references, ReadOnlySpan<float> errors, Span<float> drives) =>
        ProcessAny(references, errors, drives);

    /// <inheritdoc cref="Process(ReadOnlySpan{float}, ReadOnlySpan{float}, Span{float})"/>
    public void Process(ReadOnlySpan<double> references, ReadOnlySpan<double> errors, Span<double> drives) =>
        ProcessAny(references, errors, drives);

    /// <summary>
    /// The first half of <c>Process</c>, for a simulation that needs the drives to work out the errors.
    /// </summary>
    /// <param name="references">x, as [sample, reference].</param>
    /// <param name="drives">Receives y, as [sample, loudspeaker].</param>
    /// <exception cref="InvalidOperationException">
    /// The drives would run more than <see cref="MaxLead"/> samples ahead of the errors, or are made from them.
    /// </exception>
    public void Respond(ReadOnlySpan<double> references, Span<double> drives)
    {
        RequireNoLoop();
        int count = SamplesIn(references.Length, References, nameof(references));
        Require.Length(drives.Length, count * Loudspeakers, nameof(drives));
        CheckLead(count);
        references = _referenceCopy.ApartFrom(references, drives);
        for (int done = 0; done < count; done += Chunk)
        {
            SampleBlock heard = Split(
                references[(done * References)..],
                _references.Take(Math.Min(Chunk, count - done))
            );
            RespondAny(heard, drives[(done * Loudspeakers)..]);
        }
    }

    /// <summary>The second half of <c>Process</c>: takes the errors for samples that have had their drives.</summary>
    /// <param name="errors">e, as [sample, microphone].</param>
    /// <exception cref="InvalidOperationException">Some of those samples have not had their drives.</exception>
    public void Adapt(ReadOnlySpan<double> errors)
    {
        RequireNoLoop();
        int count = SamplesIn(errors.Length, Microphones, nameof(errors));
        CheckLead(-count);
        for (int done = 0; done < count; done += Chunk)
        {
            AdaptTo(Split(errors[(done * Microphones)..], _errors.Take(Math.Min(Chunk, count - done))));
        }
    }

    /// <summary>
    /// Returns to the state after construction: silent, with nothing learnt and a clear status. The limit and
    /// <see cref="Frozen"/> stay.
    /// </summary>
    public void Reset()
    {
        IEngine engine = Engine;
        _responded = 0;
        _adapted = 0;
        _nonFiniteInputs = 0;
        Feedback?.Reset();
        engine.Clear();
        Publish(engine);
    }

    /// <summary>
    /// Lets go of the controller's memory, after which only its properties can be read. It is safe from any thread,
    /// even during an audio call, and safe to leave out: the garbage collector frees the memory either way.
    /// </summary>
    public void Dispose()
    {
        _engine = null;
        Feedback = null;
        GC.SuppressFinalize(this);
    }

    /// <summary>
    /// Responds to references that are stored channel by channel. They are left as the controller used them: screened,
    /// and free of feedback. With <see cref="HasLoop"/>, the last are the errors of the same samples.
    /// </summary>
    internal void RespondTo(SampleBlock references, SampleBlock drives)
    {
        FeedbackLoop? feedback = Feedback;
        IEngine engine = Engine;
        Screen(references);
        for (int done = 0, count; done < references.Count; done += count)
        {
            int stretch = engine.BeginStretch(new(Frozen, CommandedLimit, Gain));
            count = Math.Min(references.Count - done, Math.Min(stretch, feedback?.Lead ?? int.MaxValue));
            SampleBlock heard = references.Slice(done, count);
            SampleBlock played = drives.Slice(done, count);
            SampleBlock own = heard.Rows(0, Inputs - (HasLoop ? Microphones : 0));
            feedback?.AddTo(own, -1);
            CleanReferences?.Invoke(own);
            engine.Drive(heard, played);
            feedback?.Feed(played);
        }

        _responded += references.Count;
        Publish(engine);
        GC.KeepAlive(feedback);
    }

    internal void AdaptTo(SampleBlock errors)
    {
        IEngine engine = Engine;
        Screen(errors);
        engine.Hear(errors);
        _adapted += errors.Count;
        Publish(engine);
    }

    private protected static Responses PathOf(StreamingRig rig) =>
        Responses.From(rig.SecondaryPath, nameof(rig.SecondaryPath));

    private protected void Attach(IEngine engine) => _engine = engine;

    /// <summary>Ends a call on the engine, which it keeps reachable until then.</summary>
    private protected void Publish(IEngine engine)
    {
        _status.Publish(engine.Status with { NonFiniteInputs = _nonFiniteInputs });
        GC.KeepAlive(engine);
    }

    /// <summary>
    /// The state, with the sizes that a controller must have to take it. Other threads may set the limit and
    /// <see cref="Frozen"/>, so those are only read.
    /// </summary>
    private protected IReadOnlyDictionary<string, double[]> Save(IEnumerable<(string Name, double Value)> shape)
    {
        var state = new SavedState();
        foreach (var (name, value) in shape)
        {
            state.SaveOrRestore(StateFormat.ShapePrefix + name, value);
        }

        state.SaveOrRestore("limit", CommandedLimit);
        state.SaveOrRestore("frozen", Frozen);
        SaveOrRestoreCounts(state);
        var engine = (ISavedEngine)Engine;
        engine.SaveOrRestore(state);
        GC.KeepAlive(engine);
        return state.Fields;
    }

    /// <summary>Goes on from a stored state, if it fits a controller of some sizes.</summary>
    private protected void Restore(
        OrderedDictionary<string, double[]> stored,
        IEnumerable<(string Name, double Value)> shape,
        bool keepSettings
    )
    {
        StateFormat.CheckFit(stored, Save(shape));
        var state = new SavedState(stored);
        var engine = (ISavedEngine)Engine;
        engine.Clear();
        if (!keepSettings)
        {
            CommandedLimit = state.SaveOrRestore("limit", CommandedLimit);
            Frozen = state.SaveOrRestore("frozen", Frozen);
        }

        SaveOrRestoreCounts(state);
        engine.SaveOrRestore(state);
        Feedback?.Resume(engine.Streams.Drives);
        Publish(engine);
    }

    private void SaveOrRestoreCounts(SavedState state)
    {
        _responded = state.SaveOrRestore("responded", _responded);
        _adapted = state.SaveOrRestore("adapted", _adapted);
        _nonFiniteInputs = state.SaveOrRestore("non_finite_inputs", _nonFiniteInputs);
    }

    private static int SamplesIn(int length, int channels, string name) =>
        length % channels == 0
            ? length / channels
            : throw Require.Bad($"{name} must hold whole samples of {channels} channels; got {length} values.");

    [MethodImpl(Compile.Kernel)]
    private static SampleBlock Split<T>(ReadOnlySpan<T> interleaved, SampleBlock block)
        where T : INumberBase<T>
    {
        for (int channel = 0; channel < block.Channels; channel++)
        {
            Span<double> samples = block[channel];
            for (int n = 0; n < samples.Length; n++)
            {
                samples[n] = double.CreateTruncating(interleaved[(n * block.Channels) + channel]);
            }
        }

        return block;
    }

    private void RequireNoLoop()
    {
        if (HasLoop)
        {
            throw new InvalidOperationException(
                "This controller makes its drives from the errors, so it needs both in one call. Use Process, with "
                    + "buffers no longer than the secondary path's delay."
            );
        }
    }

    private void CheckLead(int count)
    {
        long lead = _responded + count - _adapted;
        if (lead < 0 || lead > MaxLead)
        {
            throw new InvalidOperationException(
                $"The drives must be from 0 to {MaxLead} samples ahead of the errors, but this call would put "
                    + $"them {lead} ahead."
            );
        }
    }

    private void ProcessAny<T>(ReadOnlySpan<T> references, ReadOnlySpan<T> errors, Span<T> drives)
        where T : unmanaged, IFloatingPointIeee754<T>
    {
        int count =
            References > 0
                ? SamplesIn(references.Length, References, nameof(references))
                : SamplesIn(errors.Length, Microphones, nameof(errors));
        Require.Length(references.Length, count * References, nameof(references));
        Require.Length(errors.Length, count * Microphones, nameof(errors));
        Require.Length(drives.Length, count * Loudspeakers, nameof(drives));
        CheckLead(Math.Min(count, 1));
        references = _referenceCopy.ApartFrom(references, drives);
        errors = _errorCopy.ApartFrom(errors, drives);
        for (int done = 0, now; done < count; done += now)
        {
            now = Math.Min(count - done, Math.Min(Chunk, MaxLead - (int)(_responded - _adapted)));
            SampleBlock heard = Split(errors[(done * Microphones)..], _errors.Take(now));
            SampleBlock inputs = _references.Take(now);
            Split(references[(done * References)..], inputs.Rows(0, References));
            if (HasLoop)
            {
                Screen(heard);
                heard.CopyTo(inputs.Rows(References, Microphones));
            }

            RespondAny(inputs.Rows(inputs.Channels - Inputs, Inputs), drives[(done * Loudspeakers)..]);
            AdaptTo(heard);
        }
    }

    [MethodImpl(Compile.Kernel)]
    private void RespondAny<T>(SampleBlock references, Span<T> drives)
        where T : IFloatingPointIeee754<T>
    {
        int count = references.Count;
        RespondTo(references, _drives.Take(count));
        for (int channel = 0, channels = Loudspeakers; channel < channels; channel++)
        {
            Span<double> samples = _drives[channel];
            for (int n = 0; n < count; n++)
            {
                T value = T.CreateTruncating(samples[n]);
                drives[(n * channels) + channel] = T.IsFinite(value) ? value : T.Zero;
            }
        }
    }

    /// <summary>Takes a sample that is not finite as 0, and counts it.</summary>
    [MethodImpl(Compile.Kernel)]
    private void Screen(SampleBlock block)
    {
        for (int channel = 0; channel < block.Channels; channel++)
        {
            foreach (ref double sample in block[channel])
            {
                if (!(Math.Abs(sample) < LargestSample))
                {
                    sample = 0;
                    _nonFiniteInputs++;
                }
            }
        }
    }
}

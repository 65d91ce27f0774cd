using System.Numerics;
using System.Runtime.CompilerServices;
using QuietField.Numerics;
using QuietField.Signals;

namespace QuietField.Broadband;

/// <summary>
/// A feedforward controller on audio samples. Buffers are interleaved, as [sample, channel], and may have any length. The
/// output does not depend on how the stream is cut, and no call on the stream allocates or takes a lock.
/// </summary>
/// <remarks>An instance is for one thread at a time, except where a member says otherwise.</remarks>
public abstract class StreamingController
{
    private const int Chunk = 256;

    /// <summary>Beyond this, a sample's fourth power would overflow.</summary>
    private const double LargestSample = 1e60;

    private readonly SampleBlock _references;
    private readonly SampleBlock _drives;
    private readonly SampleBlock _errors;
    private volatile bool _frozen;

    private protected StreamingController(StreamingRig rig)
    {
        ArgumentNullException.ThrowIfNull(rig);
        Require.Within(rig.SampleRate, Limits.LowestSampleRate, Limits.HighestSampleRate, nameof(rig.SampleRate));
        Require.Within(rig.References, 1, Limits.References, nameof(rig.References));
        Path = Responses.From(rig.SecondaryPath, nameof(rig.SecondaryPath));
        Require.Within(Microphones, 1, Limits.Microphones, "The number of microphones");
        Require.Within(Loudspeakers, 1, Limits.Loudspeakers, "The number of loudspeakers");
        (SampleRate, References) = (rig.SampleRate, rig.References);
        (_references, _drives, _errors) = (new(References, Chunk), new(Loudspeakers, Chunk), new(Microphones, Chunk));
        Feedback = rig.FeedbackPath is null
            ? null
            : new(Responses.From(rig.FeedbackPath, nameof(rig.FeedbackPath), References, Loudspeakers), Chunk);
    }

    /// <summary>In hertz.</summary>
    public double SampleRate { get; }

    /// <summary>R.</summary>
    public int References { get; }

    /// <summary>L.</summary>
    public int Loudspeakers => Path.Inputs;

    /// <summary>M.</summary>
    public int Microphones => Path.Outputs;

    /// <summary>How many samples <see cref="Respond(ReadOnlySpan{double}, Span{double})"/> may run ahead of <see cref="Adapt(ReadOnlySpan{double})"/>.</summary>
    public abstract int MaxLead { get; }

    /// <summary>Whether the filter is held still. The limit and the guards stay in force. Any thread may set it.</summary>
    public bool Frozen
    {
        get => _frozen;
        set => _frozen = value;
    }

    /// <summary>What the guards have seen.</summary>
    public abstract ControllerStatus Status { get; }

    /// <summary>For how many samples a reference sample goes on to shape the output.</summary>
    internal abstract int Reach { get; }

    private protected Responses Path { get; }

    private protected FeedbackLoop? Feedback { get; }

    private protected long Responded { get; set; }

    private protected long Adapted { get; set; }

    private protected long NonFiniteInputs { get; set; }

    /// <summary>The audio callback: takes the references and errors of one stretch of time, and gives the drives for it.</summary>
    /// <param name="references">x, as [sample, reference].</param>
    /// <param name="errors">e, as [sample, microphone].</param>
    /// <param name="drives">Receives y, as [sample, loudspeaker].</param>
    public void Process(ReadOnlySpan<float> references, ReadOnlySpan<float> errors, Span<float> drives) =>
        ProcessAny(references, errors, drives);

    /// <inheritdoc cref="Process(ReadOnlySpan{float}, ReadOnlySpan{float}, Span{float})"/>
    public void Process(ReadOnlySpan<double> references, ReadOnlySpan<double> errors, Span<double> drives) =>
        ProcessAny(references, errors, drives);

    /// <summary>The first half of <c>Process</c>, for a simulation that needs the drives to work out the errors.</summary>
    /// <param name="references">x, as [sample, reference].</param>
    /// <param name="drives">Receives y, as [sample, loudspeaker].</param>
    /// <exception cref="InvalidOperationException">The drives would run more than <see cref="MaxLead"/> samples ahead of the errors.</exception>
    public void Respond(ReadOnlySpan<double> references, Span<double> drives)
    {
        int count = SamplesIn(references.Length, References, nameof(references));
        Require.Length(drives.Length, count * Loudspeakers, nameof(drives));
        CheckLead(count);
        for (int done = 0; done < count; done += Chunk)
        {
            RespondAny(
                references[(done * References)..],
                drives[(done * Loudspeakers)..],
                Math.Min(Chunk, count - done)
            );
        }
    }

    /// <summary>The second half of <c>Process</c>: takes the errors for samples that have had their drives.</summary>
    /// <param name="errors">e, as [sample, microphone].</param>
    /// <exception cref="InvalidOperationException">Some of those samples have not had their drives.</exception>
    public void Adapt(ReadOnlySpan<double> errors)
    {
        int count = SamplesIn(errors.Length, Microphones, nameof(errors));
        CheckLead(-count);
        for (int done = 0; done < count; done += Chunk)
        {
            AdaptTo(Split(errors[(done * Microphones)..], _errors.Take(Math.Min(Chunk, count - done))));
        }
    }

    /// <summary>Returns to the state after construction: silent, with nothing learnt and a clear status. The limit and <see cref="Frozen"/> stay.</summary>
    public void Reset()
    {
        (Responded, Adapted, NonFiniteInputs) = (0, 0, 0);
        Feedback?.Reset();
        Clear();
    }

    /// <summary>Responds to references that are stored channel by channel. They are left as the controller used them: screened, and free of feedback.</summary>
    internal void RespondTo(SampleBlock references, SampleBlock drives)
    {
        Screen(references);
        for (int done = 0, count; done < references.Count; done += count)
        {
            count = Math.Min(references.Count - done, Math.Min(BeginStretch(), Feedback?.Lead ?? int.MaxValue));
            SampleBlock heard = references.Slice(done, count),
                played = drives.Slice(done, count);
            Feedback?.AddTo(heard, -1);
            Drive(heard, played);
            Feedback?.Feed(played);
            Responded += count;
        }
    }

    internal void AdaptTo(SampleBlock errors)
    {
        Screen(errors);
        Hear(errors);
        Adapted += errors.Count;
    }

    /// <summary>Does what is due before the next sample, and says how many can follow before something else is.</summary>
    private protected abstract int BeginStretch();

    private protected abstract void Drive(SampleBlock references, SampleBlock drives);

    private protected abstract void Hear(SampleBlock errors);

    private protected abstract void Clear();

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

    private void CheckLead(int count)
    {
        long lead = Responded + count - Adapted;
        if (lead < 0 || lead > MaxLead)
        {
            throw new InvalidOperationException(
                $"The drives must be from 0 to {MaxLead} samples ahead of the errors, but this call would put them {lead} ahead."
            );
        }
    }

    private void ProcessAny<T>(ReadOnlySpan<T> references, ReadOnlySpan<T> errors, Span<T> drives)
        where T : IFloatingPointIeee754<T>
    {
        int count = SamplesIn(references.Length, References, nameof(references));
        Require.Length(errors.Length, count * Microphones, nameof(errors));
        Require.Length(drives.Length, count * Loudspeakers, nameof(drives));
        CheckLead(Math.Min(count, 1));
        for (int done = 0, now; done < count; done += now)
        {
            now = Math.Min(count - done, Math.Min(Chunk, MaxLead - (int)(Responded - Adapted)));
            SampleBlock heard = Split(errors[(done * Microphones)..], _errors.Take(now));
            RespondAny(references[(done * References)..], drives[(done * Loudspeakers)..], now);
            AdaptTo(heard);
        }
    }

    [MethodImpl(Compile.Kernel)]
    private void RespondAny<T>(ReadOnlySpan<T> references, Span<T> drives, int count)
        where T : IFloatingPointIeee754<T>
    {
        RespondTo(Split(references, _references.Take(count)), _drives.Take(count));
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
                    NonFiniteInputs++;
                }
            }
        }
    }
}

using QuietField.Broadband.Common;
using QuietField.Signals;

namespace QuietField.Broadband.Playback;

/// <summary>
/// The way from a filter's output to the loudspeakers, for an FIR filter and for tones: the gain, the drive limit and
/// the radiation limit. It records the references, and the drives as they were played.
/// </summary>
internal sealed class LimitedOutput
{
    private readonly Streams _streams;

    public LimitedOutput(Timing timing, Streams streams, RadiationLimiter? limiter, double? driveLimit)
    {
        _streams = streams;
        Limiter = limiter;
        Tick = limiter?.Tick ?? timing.ErrorLag;
        Stage = new(driveLimit, timing.SampleRate, Tick);
    }

    /// <summary>The samples between two decisions on the gain.</summary>
    public int Tick { get; }

    public RadiationLimiter? Limiter { get; }

    public OutputStage Stage { get; }

    /// <summary>
    /// Starts a tick under a limit C, in which the output fades to at most some gain, and passes no peak.
    /// </summary>
    public void BeginTick(double limit, double mostGain, double peak = double.PositiveInfinity)
    {
        Limiter?.BeginTick(limit);
        Stage.Aim(Math.Min(Limiter?.Gain ?? 1, mostGain), peak);
    }

    /// <summary>Scales the drives in place. All must lie within one tick.</summary>
    /// <param name="references">What they were made from.</param>
    /// <param name="measured">The references that the limit is promised on.</param>
    /// <param name="drives">The filter's output.</param>
    public void Play(SampleBlock references, SampleBlock measured, SampleBlock drives)
    {
        Limiter?.Note(drives);
        Stage.Apply(drives, (int)(_streams.Drives.End % Tick));
        Limiter?.Hold(measured, drives);
        _streams.References.Append(references);
        _streams.Drives.Append(drives);
    }

    public void Clear()
    {
        Stage.Clear();
        Limiter?.Clear();
    }

    /// <summary>The streams must have been restored first.</summary>
    public void SaveOrRestore(SavedState state)
    {
        Stage.SaveOrRestore(state.Part("output"));
        Limiter?.SaveOrRestore(state.Part("limiter"));
    }
}

using QuietField.Broadband.Common;
using QuietField.Signals;

namespace QuietField.Broadband.Playback;

/// <summary>
/// The stage of playback: what may be played now? It is all that must happen within this buffer: a partitioned
/// convolution with no delay (Gardner, J. Audio Eng. Soc. 43, 1995), cross-fades, the drive limit and the limiter.
/// </summary>
internal sealed class Player
{
    private readonly Timing _timing;
    private readonly Streams _streams;
    private readonly FadingFilter _filter;
    private readonly LimitedOutput _output;
    private readonly RadiationLimiter? _limiter;
    private readonly LoopProbe? _probe;
    private int _generation;

    public Player(
        Timing timing,
        Streams streams,
        RadiationLimiter? limiter,
        double? driveLimit,
        LoopProbe? probe = null
    )
    {
        int loudspeakers = streams.Drives.Channels;
        int references = streams.References.Channels;
        _timing = timing;
        _streams = streams;
        _limiter = limiter;
        _probe = probe;
        _filter = new(loudspeakers, references, timing);
        _output = new(timing, streams, limiter, driveLimit);
    }

    /// <summary>The samples between two decisions on the gain.</summary>
    public int Tick => _output.Tick;

    public Responses Playing => _filter.Taps;

    public FilterFigures Figures { get; private set; }

    public NextFilter Next => _filter.Next;

    /// <summary>The mean square gain of the tick that has just ended.</summary>
    public double Applied => _output.Stage.Applied;

    /// <inheritdoc cref="RadiationLimiter.Waste"/>
    public double LimiterWaste => _limiter?.Waste ?? 0;

    public long LimitedSamples => _output.Stage.LimitedSamples;

    /// <summary>What the filters should aim at, under a limit C.</summary>
    public FilterAim AimFor(double limit) => new(_limiter?.AimFor(limit) ?? 0, _limiter?.Restraint ?? 0, _generation);

    /// <summary>
    /// Fades to some taps, or before the first sample starts on them. Learning must not be at work.
    /// </summary>
    public void Play(Responses taps)
    {
        _filter.FadeTo(taps);
        if (_streams.Drives.End == 0)
        {
            _filter.SkipFade();
        }

        StartAfresh(FilterFigures.Given);
    }

    /// <summary>Fades to silence, and drops whatever learning has begun.</summary>
    public void Silence()
    {
        _filter.FadeToSilence();
        StartAfresh(FilterFigures.Silent);
    }

    /// <summary>Fades to the next filter if one is ready. Call it at the start of a half period.</summary>
    public void TakeNext()
    {
        if (!Next.IsReady)
        {
            return;
        }

        if (Next.Generation == _generation && Next.Figures.AntiNoise < FilterFigures.AbsurdAntiNoise)
        {
            _filter.FadeToNext();
            Figures = Next.Figures;
        }

        Next.IsReady = false;
    }

    /// <summary>Moves the gain control's headroom for one period, under a limit C.</summary>
    public void WeighHeadroom(double limit) =>
        _limiter?.WeighHeadroom(_timing.Period / _timing.SampleRate, Figures, limit);

    /// <summary>
    /// Starts a tick under a limit C, in which the output fades to at most some gain, and passes no peak.
    /// </summary>
    public void BeginTick(double limit, double mostGain, double peak = double.PositiveInfinity) =>
        _output.BeginTick(limit, Figures.Helps ? mostGain : 0, peak);

    /// <summary>Gives the drives for references that all lie within one tick, and records both.</summary>
    /// <param name="references">What is filtered.</param>
    /// <param name="measured">The same with any offsets left in, which is what the limit is promised on.</param>
    /// <param name="drives">Receives the drives.</param>
    public void Drive(SampleBlock references, SampleBlock measured, SampleBlock drives)
    {
        _filter.Process(references, drives);
        _probe?.AddTo(drives, _streams.Drives.End);
        _output.Play(references, measured, drives);
    }

    public void Clear()
    {
        _filter.Clear();
        _probe?.Clear();
        _output.Clear();
        StartAfresh(FilterFigures.Silent);
    }

    /// <summary>The streams must have been restored first.</summary>
    public void SaveOrRestore(SavedState state)
    {
        _filter.SaveOrRestore(state.Part("filter"), _streams.References);
        Figures = Figures.SaveOrRestore(state.Part("filter"));
        if (state.IsRestoring)
        {
            Next.Generation = _generation;
        }

        Next.SaveOrRestore(state.Part("next"));
        _probe?.SaveOrRestore(state.Part("probe"));
        _output.SaveOrRestore(state);
    }

    /// <summary>Drops whatever learning has begun.</summary>
    private void StartAfresh(FilterFigures figures)
    {
        Figures = figures;
        Next.IsReady = false;
        _generation++;
    }
}

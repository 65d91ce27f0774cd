using QuietField.Broadband.Common;
using QuietField.Broadband.Engine;
using QuietField.Broadband.Orders;
using QuietField.Broadband.References;
using QuietField.Broadband.State;
using QuietField.Broadband.Textbook;
using QuietField.Options;
using QuietField.Signals;

namespace QuietField.Broadband;

/// <summary>
/// An adaptive FIR controller for broadband noise, with no delay of its own. Up to about thirty times a second it
/// improves the filter for the running spectra of the noise, and that work is spread evenly over the samples between.
/// </summary>
public sealed class BroadbandController : StreamingController
{
    private const string StoredMethod = StateFormat.ShapePrefix + "method_number";

    private readonly BroadbandSettings _settings;

    /// <summary>Creates a controller, which starts silent.</summary>
    /// <param name="rig">The paths and the radiation matrix.</param>
    /// <param name="settings">The method, the filter's length and the limit.</param>
    /// <exception cref="ArgumentException">A size, value or limit cannot be used; the message says why.</exception>
    public BroadbandController(StreamingRig rig, BroadbandSettings settings)
        : this(rig, settings, warmsUp: true) { }

    /// <summary>A simulation has no deadlines, so it need not compile code that it may never run.</summary>
    internal BroadbandController(StreamingRig rig, BroadbandSettings settings, bool warmsUp)
        : base(rig, settings?.Orders is null ? settings?.Structure ?? default : ControlStructure.Hybrid)
    {
        ArgumentNullException.ThrowIfNull(settings);
        Warnings = settings.Check(rig);
        _settings = settings;
        CommandedLimit = settings.IsLimited ? Require.Positive(settings.Limit, nameof(settings.Limit)) : 0;
        int memory = Feedback?.Memory ?? 0;
        Responses path = PathOf(rig);
        if (HasLoop)
        {
            InternalModel.RequireDelay(path);
        }

        rig = rig.SeenBy(ControllerOptions.StructureOf(settings.Options));
        IFilterEngine engine = (settings.Method, settings.Orders) switch
        {
            (Method.Fxlms, null) => new FxlmsEngine(rig, path, settings, memory),
            (Method.Fxlms, _) => new NotchEngine(rig, path, settings),
            (_, null) => new SpectralEngine(rig, path, settings, memory),
            _ => new OrderEngine(rig, path, settings),
        };
        MaxLead = engine.MaxLead;
        Attach(engine);
        if (warmsUp)
        {
            WarmUp.FirControllers();
        }

        if (warmsUp && HasLoop)
        {
            WarmUp.Loops();
        }
    }

    /// <summary>The length of the control filter; 0 for orders.</summary>
    public int Taps => _settings.Orders is null ? _settings.Taps : 0;

    /// <summary>C. A new value takes hold within about a fifth of a second. Any thread may set it.</summary>
    /// <exception cref="InvalidOperationException">It is set for a method that has no limit.</exception>
    public double Limit
    {
        get => CommandedLimit;
        set =>
            CommandedLimit = _settings.IsLimited
                ? Require.Positive(value, nameof(Limit))
                : throw new InvalidOperationException(
                    _settings.Method == Method.Budget
                        ? "This Budget has only a ceiling, and no limit to change."
                        : $"{_settings.Method} has no limit to change."
                );
    }

    /// <inheritdoc/>
    public override int MaxLead { get; }

    /// <inheritdoc/>
    public override ControllerStatus Status => PublishedStatus;

    internal override int Reach => _settings.Taps;

    /// <summary>If there are any, the first reference is their tachometer.</summary>
    internal IReadOnlyList<double> Orders => _settings.Orders ?? [];

    internal IFilterEngine FilterEngine => (IFilterEngine)Engine;

    /// <summary>What a saved state must agree on.</summary>
    private IEnumerable<(string Name, double Value)> Shape =>
        [
            ("method_number", (int)_settings.Method),
            ("sample_rate", SampleRate),
            ("loudspeakers", Loudspeakers),
            ("microphones", Microphones),
            ("references", Inputs),
            ("structure_number", (int)_settings.Structure),
            ("orders", Orders.Count),
            .. Orders.Select((order, k) => (FormattableString.Invariant($"order_{k + 1}"), order)),
            ("taps", Taps),
            ("seconds_added_to_limit_window", _settings.LimitWindow - 1),
            .. FilterEngine.Shape,
        ];

    /// <summary>The samples that wait for <see cref="Learn"/>. Any thread may read it.</summary>
    internal long Backlog => (Engine as SpectralEngine)?.FrameQueue?.Backlog ?? 0;

    /// <summary>
    /// With <see cref="BroadbandSettings.LearnsOnWorker"/>: learns from the next few milliseconds of the stream. Call
    /// it again and again on one thread, during audio calls too, and sleep a little whenever it gives false. It
    /// allocates nothing. No other member may be used meanwhile, except those that any thread may use.
    /// </summary>
    /// <returns>Whether there was anything to learn from.</returns>
    /// <exception cref="InvalidOperationException">The controller learns within its audio calls.</exception>
    public bool Learn()
    {
        IEngine engine = Engine;
        FrameQueue queue = (engine as SpectralEngine)?.FrameQueue
            ?? throw new InvalidOperationException("Learn needs BroadbandSettings.LearnsOnWorker.");
        bool hasLearnt = queue.Deliver();
        GC.KeepAlive(engine);
        return hasLearnt;
    }

    /// <summary>
    /// A copy of the filter that is playing, as [loudspeaker, reference, tap]. Its references are those of the
    /// <see cref="ControlStructure"/>. For orders it is each w of y = Σ Re(w·e^(jkφ)), as [loudspeaker, order, real and
    /// imaginary part].
    /// </summary>
    public double[,,] GetFilter() => FilterEngine.Filter.ToArray();

    /// <summary>
    /// A copy of the model of the secondary path that is in use, as [microphone, loudspeaker, tap]: the tracked one
    /// with <see cref="BroadbandSettings.TrackPaths"/>, and otherwise the rig's, with any corrections. It may be padded
    /// to more taps than the rig's, which leaves room for those.
    /// </summary>
    public double[,,] GetSecondaryPath() => FilterEngine.SecondaryPath.ToArray();

    /// <summary>
    /// Where the controller has backed off, band by band. It is empty if the controller does not watch.
    /// </summary>
    public IReadOnlyList<BackOffBand> GetBackOff() => FilterEngine.BackOff();

    /// <summary>
    /// The controller's inner signals. It allocates nothing. With <see cref="Method.Fxlms"/> all are 0.
    /// </summary>
    public ControllerTrace GetTrace() => FilterEngine.Trace;

    /// <summary>
    /// Plays a filter, such as a designed one. It is kept until enough has been heard to improve on it. In mid-stream
    /// it fades in over some milliseconds, except with <see cref="Method.Fxlms"/>.
    /// </summary>
    /// <param name="filter">As [loudspeaker, reference, tap].</param>
    public void SetFilter(double[,,] filter)
    {
        if (Orders.Count > 0)
        {
            throw new InvalidOperationException("Orders have no filter to set, as their amplitudes follow the noise.");
        }

        var taps = Responses.From(filter, nameof(filter), Loudspeakers, Inputs);
        Require.Length(taps.Taps, Taps, "Each response of filter");
        IFilterEngine engine = FilterEngine;
        engine.Start(taps);
        Publish(engine);
    }

    /// <summary>
    /// Writes all that the controller has learnt and heard, with its limit, in a versioned format. Not for the audio
    /// thread.
    /// </summary>
    /// <param name="stream">Where to write.</param>
    public void SaveState(Stream stream)
    {
        ArgumentNullException.ThrowIfNull(stream);
        StateFormat.Write(stream, Save(Shape));
    }

    /// <summary>
    /// Goes on from a saved state, as the controller that saved it would have, so with that one's
    /// <see cref="Limit"/> and <see cref="StreamingController.Frozen"/>. It must have had the same method and sizes.
    /// </summary>
    /// <param name="stream">Where to read.</param>
    /// <exception cref="InvalidDataException">
    /// The state is damaged or does not fit. Nothing has then changed.
    /// </exception>
    public void RestoreState(Stream stream) => RestoreState(stream, keepSettings: false);

    /// <summary>As <see cref="RestoreState(Stream)"/>, with a choice of whose settings count.</summary>
    /// <param name="stream">Where to read.</param>
    /// <param name="keepSettings">
    /// Whether this controller keeps its own <see cref="Limit"/> and <see cref="StreamingController.Frozen"/>.
    /// </param>
    public void RestoreState(Stream stream, bool keepSettings)
    {
        ArgumentNullException.ThrowIfNull(stream);
        OrderedDictionary<string, double[]> stored = StateFormat.Read(stream);
        if (_settings.IsNlmsUnderCeiling && stored.GetValueOrDefault("limit") is [0] && IsNlmsOrBudget(stored))
        {
            stored[StoredMethod] = [(int)_settings.Method];
        }

        Restore(stored, Shape, keepSettings);
    }

    /// <summary>
    /// Takes paths that were measured after it was built, and resets. It allocates nothing. The secondary path is cut
    /// to the model's length. The feedback path must be as long as the rig's, and is taken as 0 wherever that began
    /// with 0. A drift of the latency is in samples for each sample.
    /// </summary>
    internal void SetPaths(Responses secondary, Responses? feedback, double drift = 0)
    {
        (Engine as SpectralEngine)?.ExpectDrift(drift);
        FilterEngine.Give(secondary);
        if (feedback is not null)
        {
            Feedback!.Replace(feedback);
        }

        Reset();
    }

    private static bool IsNlmsOrBudget(OrderedDictionary<string, double[]> stored) =>
        stored.GetValueOrDefault(StoredMethod) is [(int)Method.Nlms or (int)Method.Budget];
}

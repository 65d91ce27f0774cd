using System.Numerics;
using QuietField.Broadband.State;
using QuietField.Broadband.Tones;
using QuietField.Narrowband;
using QuietField.Options;

namespace QuietField.Broadband;

/// <summary>A tone, with its limit.</summary>
/// <param name="Frequency">In hertz. It is a first guess: the tone is followed to 6% either way.</param>
public sealed record Tone(double Frequency)
{
    /// <inheritdoc cref="NarrowbandBin.Limit"/>
    public double Limit { get; init; }

    /// <inheritdoc cref="NarrowbandBin.PenaltyWeight"/>
    public double PenaltyWeight { get; init; }
}

/// <summary>What a <see cref="ToneController"/> takes beyond the narrowband settings.</summary>
public sealed record ToneOptions
{
    /// <summary>How much each tone's error counts when they share a ceiling.</summary>
    public Weighting Weighting
    {
        get => Options.Get(ControllerOptions.Weighting);
        init => Options = Options.With(ControllerOptions.Weighting, value);
    }

    /// <inheritdoc cref="BroadbandSettings.LimitWindow"/>
    public double LimitWindow
    {
        get => Options.Get(ControllerOptions.LimitWindow);
        init => Options = Options.With(ControllerOptions.LimitWindow, value);
    }

    /// <summary>What the properties above are views of.</summary>
    internal OptionValues Options { get; init; } = OptionValues.Defaults;

    /// <summary>The first <see cref="ToneController.Limit"/>, where that is not the largest of the tones'.</summary>
    internal double? Limit { get; init; }
}

/// <summary>
/// The paper's controllers on audio, for fans and transformers. Once a frame it finds each tone in the references and
/// errors, updates that tone's filter, and plays it on the references as they are foretold for the next frame.
/// </summary>
/// <remarks>
/// The filters adapt on P̂·x + G·y, with P̂ learnt from d̂ = e − ĝ∗y. So the path's delay does not limit the step, and
/// sound that the references do not predict does not move them.
/// </remarks>
public sealed class ToneController : StreamingController
{
    private readonly (string Name, double Value)[] _shape;

    /// <inheritdoc cref="ToneController(StreamingRig, IReadOnlyList{Tone}, NarrowbandSettings, ToneOptions)"/>
    public ToneController(StreamingRig rig, IReadOnlyList<Tone> tones, NarrowbandSettings settings)
        : this(rig, tones, settings, new()) { }

    /// <summary>Creates a controller, which starts silent.</summary>
    /// <param name="rig">The paths, the radiation matrix, and any error weight and remote places.</param>
    /// <param name="tones">The tones. The closer they lie, the longer a frame must be.</param>
    /// <param name="settings">
    /// As for the narrowband bank. The tones share the drive limit equally, and the ceiling is on their sum. With a
    /// ceiling, <see cref="Method.Budget"/> needs no limits.
    /// </param>
    /// <param name="options">The rest.</param>
    /// <exception cref="ArgumentException">A size, value or limit cannot be used; the message says why.</exception>
    public ToneController(StreamingRig rig, IReadOnlyList<Tone> tones, NarrowbandSettings settings, ToneOptions options)
        : base(rig)
    {
        Require.Members(tones);
        ArgumentNullException.ThrowIfNull(settings);
        ArgumentNullException.ThrowIfNull(options);
        Warnings = (settings with { Options = settings.Options.Under(options.Options) }).Check(ControllerKind.Tones);
        Require.Within(settings.References, References, References, "The settings' number of references");
        if (settings is { Method: Method.Budget, CeilingWatts: not null } && tones.All(tone => tone.Limit == 0))
        {
            settings = settings with { Method = Method.Nlms };
        }

        Signals.Responses path = PathOf(rig);
        var bank = new ToneBank(rig, path, tones, settings, options.Weighting);
        bool isLimited = settings.Method is Method.Budget or Method.Riemannian;
        CommandedLimit = isLimited ? options.Limit ?? tones.Max(tone => tone.Limit) : 0;
        Reach = ToneEngine.LeadIn(SampleRate);
        var limits = new BroadbandSettings(settings.Method, Reach)
        {
            Limit = 2 * CommandedLimit,
            CeilingWatts = settings.CeilingWatts,
            LimitWindow = options.LimitWindow,
            Watch = settings.Watch,
        };
        _shape =
        [
            ("tones", tones.Count),
            .. tones.Select((tone, k) => (FormattableString.Invariant($"frequency_{k + 1}"), tone.Frequency)),
            ("method_number", (int)settings.Method),
            ("sample_rate", SampleRate),
            ("loudspeakers", Loudspeakers),
            ("microphones", Microphones),
            ("references", References),
            ("watch", settings.Watch ? 1 : 0),
            ("ceiling", settings.CeilingWatts is null ? 0 : 1),
            ("seconds_added_to_limit_window", options.LimitWindow - 1),
        ];
        Attach(new ToneEngine(rig, path, bank, limits, Feedback?.Memory ?? 0));
        WarmUp.Tones(this, tones[0].Frequency, bank.Frame);
    }

    /// <inheritdoc/>
    public override int MaxLead => ToneEngine.MaxLead;

    /// <inheritdoc/>
    public override ControllerStatus Status => PublishedStatus;

    /// <summary>
    /// The C that the tones keep to together in every second, in watts for each unit of ‖x‖² in peak amplitudes. It
    /// starts as the largest of their limits, and a new value scales them all. Any thread may set it.
    /// </summary>
    /// <exception cref="InvalidOperationException">It is set for a controller that has no limit.</exception>
    public double Limit
    {
        get => CommandedLimit;
        set =>
            CommandedLimit =
                CommandedLimit > 0
                    ? Require.Positive(value, nameof(Limit))
                    : throw new InvalidOperationException("These tones have no limit to change.");
    }

    internal override int Reach { get; }

    internal ToneEngine ToneEngine => (ToneEngine)Engine;

    /// <summary>A copy of a tone's filter W, as [loudspeaker, reference].</summary>
    /// <param name="tone">The tone's index.</param>
    public Complex[,] GetFilter(int tone)
    {
        ToneEngine engine = ToneEngine;
        Require.Within(tone, 0, engine.Bank.Channels.Length - 1);
        Complex[,] filter = engine.Bank.Channels[tone].GetFilter();
        GC.KeepAlive(engine);
        return filter;
    }

    /// <inheritdoc cref="BroadbandController.SaveState"/>
    public void SaveState(Stream stream)
    {
        ArgumentNullException.ThrowIfNull(stream);
        StateFormat.Write(stream, Save(_shape));
    }

    /// <summary>
    /// Goes on from a saved state, with its <see cref="Limit"/> and <see cref="StreamingController.Frozen"/>. The
    /// controller that saved it must have had the same tones, method and sizes.
    /// </summary>
    /// <param name="stream">Where to read.</param>
    /// <exception cref="InvalidDataException">
    /// The state is damaged or does not fit. Nothing has then changed.
    /// </exception>
    public void RestoreState(Stream stream) => RestoreState(stream, keepSettings: false);

    /// <inheritdoc cref="RestoreState(Stream)"/>
    /// <param name="stream">Where to read.</param>
    /// <param name="keepSettings">
    /// Whether this controller keeps its own <see cref="Limit"/> and <see cref="StreamingController.Frozen"/>.
    /// </param>
    public void RestoreState(Stream stream, bool keepSettings)
    {
        ArgumentNullException.ThrowIfNull(stream);
        Restore(StateFormat.Read(stream), _shape, keepSettings);
    }
}

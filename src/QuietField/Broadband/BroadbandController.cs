using QuietField.Numerics;
using QuietField.Signals;

namespace QuietField.Broadband;

/// <summary>
/// An adaptive FIR controller for broadband noise, with no delay of its own. Up to about thirty times a second it improves the
/// filter for the running spectra of the noise, and that work is spread evenly over the samples in between.
/// </summary>
public sealed class BroadbandController : StreamingController
{
    private readonly BroadbandSettings _settings;
    private readonly int _period;
    private readonly int _tick;
    private readonly int _hop;
    private readonly int _size;
    private readonly Streams _streams;
    private readonly Convolver _filter;
    private readonly Responses _playing;
    private readonly FilterSolver _solver;
    private readonly Forgetting _forgetting;
    private readonly RunningSpectra _spectra;
    private readonly Schedule _update;
    private readonly Governor? _governor;
    private readonly StreamGuard? _guard;
    private readonly OutputStage _output;
    private double _limit;
    private bool _learning;
    private bool _adapting;
    private bool _isDue;
    private bool _solved;
    private bool _hasDesign;
    private bool _helps;
    private bool _mustRestart;
    private double _antiNoise;
    private double _progress;
    private long _rested;
    private long _disturbedAt;
    private long _firstRestart;
    private int _restarts;

    /// <summary>Creates a controller, which starts silent.</summary>
    /// <param name="rig">The paths and the radiation matrix.</param>
    /// <param name="settings">The method, the filter's length and the limit.</param>
    /// <exception cref="ArgumentException">A size, value or limit cannot be used; the message says which and why.</exception>
    public BroadbandController(StreamingRig rig, BroadbandSettings settings)
        : base(rig)
    {
        ArgumentNullException.ThrowIfNull(settings);
        settings.Check();
        _settings = settings;
        _limit = IsLimited ? Require.Positive(settings.Limit, nameof(settings.Limit)) : 0;

        // A frame holds the filter's and the path's ringing and two hops of clean error, and resolves finer than the filter does.
        int ringing = Taps + Path.Taps;
        MaxLead = RealFft.SizeFor(SampleRate / 44) / 4;
        _size = RealFft.SizeFor(Math.Max(Math.Max(4 * Taps, 1.5 * ringing), ringing + (8 * MaxLead)));
        _period = Math.Max(4 * MaxLead, _size / 32);
        _hop = (_size - ringing) / (2 * _period) * _period;
        var model = new SpectralModel(Path, rig.Radiation, SampleRate, References, Taps, _size);
        int capacity = Math.Max(_size + (3 * _period), Feedback?.Memory ?? 0);
        _streams = new(new(References, capacity), new(Loudspeakers, capacity), new(Microphones, capacity));
        _filter = new(Loudspeakers, References, Taps, Math.Min(_period, 256));
        _playing = new(Loudspeakers, References, Taps);
        _solver = new(model, settings.Regularization) { Method = settings.Method };
        _forgetting = new(_hop, SampleRate, References, Taps, settings.StepSize);
        _spectra = new(model, _solver.Filter, _streams, _forgetting, _hop, calibrates: settings.Method != Method.Nlms);
        _governor = IsLimited ? new(model, rig.Radiation, SampleRate, _streams.References, MaxLead, 4 * MaxLead) : null;
        _tick = _governor?.Period ?? MaxLead;
        _guard = settings.Watch ? new(SampleRate, _tick, ringing) : null;
        _output = new(settings.DriveLimit, SampleRate, _tick);
        Stage[] solving =
        [
            .. _solver.Stages(),
            new(_playing.Count, _filter.PreparationCost, entry => _filter.Prepare(entry, _solver.Filter.Taps[entry])),
        ];
        _update = new([
            .. _spectra.Stages().Select(stage => stage.When(() => _learning)),
            new(1, 0, _ => _solved = _adapting && _spectra.HasLearnt && _forgetting.IsReady(_hasDesign) && _isDue),
            .. solving.Select(stage => stage.When(() => _solved)),
        ]);
        Clear();
        WarmUp.FirControllers();
    }

    /// <summary>The length of the control filter.</summary>
    public int Taps => _settings.Taps;

    /// <summary>C. A new value takes hold within about a fifth of a second. Any thread may set it.</summary>
    /// <exception cref="InvalidOperationException">It is set for a method that has no limit.</exception>
    public double Limit
    {
        get => Volatile.Read(ref _limit);
        set =>
            Volatile.Write(
                ref _limit,
                IsLimited
                    ? Require.Positive(value, nameof(Limit))
                    : throw new InvalidOperationException($"{_settings.Method} has no limit to change.")
            );
    }

    /// <inheritdoc/>
    public override int MaxLead { get; }

    /// <inheritdoc/>
    public override ControllerStatus Status =>
        new()
        {
            Diverged = _guard?.HasTripped ?? false,
            Restarts = _restarts,
            FirstRestart = _restarts > 0 ? _firstRestart : null,
            NonFiniteInputs = NonFiniteInputs,
            LimitedOutputs = _output.LimitedSamples,
        };

    internal override int Reach => Taps;

    private bool IsLimited => _settings.Method is Method.Riemannian or Method.Budget;

    /// <summary>What a saved state must agree on. The last four follow from the paths' lengths and the array's size.</summary>
    private (string, double)[] Shape =>
        [
            ("method number", (int)_settings.Method),
            ("sample rate", SampleRate),
            ("loudspeakers", Loudspeakers),
            ("microphones", Microphones),
            ("references", References),
            ("taps", Taps),
            ("watch", _guard is null ? 0 : 1),
            ("frame size", _size),
            ("frame hop", _hop),
            ("history", _streams.Drives.Capacity),
            ("governor history", _governor?.Output.Capacity ?? 0),
        ];

    /// <summary>A copy of the filter that is playing, as [loudspeaker, reference, tap].</summary>
    public double[,,] GetFilter() => _playing.ToArray();

    /// <summary>Plays a filter, such as a designed one. It is kept until enough has been heard to improve on it.</summary>
    /// <param name="filter">As [loudspeaker, reference, tap].</param>
    public void SetFilter(double[,,] filter)
    {
        var taps = Responses.From(filter, nameof(filter), Loudspeakers, References);
        Require.Length(taps.Taps, Taps, "Each response of filter");
        Start(taps);
    }

    /// <summary>Writes all that the controller has learnt and heard, with its limit, in a versioned format. Not for the audio thread.</summary>
    /// <param name="stream">Where to write.</param>
    public void SaveState(Stream stream)
    {
        ArgumentNullException.ThrowIfNull(stream);
        StateFormat.Save(stream, Sync);
    }

    /// <summary>Goes on from a saved state, as the controller that saved it would have. It must have had the same method and sizes.</summary>
    /// <param name="stream">Where to read.</param>
    /// <exception cref="InvalidDataException">The state is damaged or does not fit. The controller is then unchanged.</exception>
    public void RestoreState(Stream stream)
    {
        ArgumentNullException.ThrowIfNull(stream);
        StateFormat.Restore(stream, Shape, Sync);
    }

    private protected override int BeginStretch()
    {
        int offset = (int)(Responded % _tick);
        if (offset == 0)
        {
            BeginTick();
        }

        return _tick - offset;
    }

    private protected override void Drive(SampleBlock references, SampleBlock drives)
    {
        _streams.References.Append(references);
        _filter.Process(references, drives);
        _governor?.Output.Append(drives);
        _output.Apply(drives, (int)(Responded % _tick));
        _streams.Drives.Append(drives);
        _governor?.Work.RunTo((double)((Responded % _tick) + drives.Count) / _tick);
        _update.RunTo((double)((Responded % _period) + drives.Count) / _period);
    }

    private protected override void Hear(SampleBlock errors) => _streams.Errors.Append(errors);

    private protected override void Clear()
    {
        _streams.References.Reset();
        _streams.Drives.Reset();
        _streams.Errors.Reset();
        _filter.Reset();
        _governor?.Clear();
        _guard?.Clear();
        _output.Clear();
        (_restarts, _firstRestart, _disturbedAt) = (0, 0, -2L * _size);
        Start(null);
    }

    /// <summary>Forgets the noise, and plays some taps or none.</summary>
    private void Start(Responses? taps)
    {
        _update.Abandon();
        _spectra.Clear();
        _solver.Restart(taps);
        (_hasDesign, _solved, _mustRestart, _helps, _antiNoise) = (
            taps is not null,
            false,
            false,
            true,
            taps is null ? 0 : 1e-100
        );
        (_progress, _rested) = (0, 0);
        _solver.Filter.Taps.Values.CopyTo(_playing.Values, 0);
        _filter.Play(_playing);
    }

    private void BeginTick()
    {
        // Errors may lag the drives, so everything that reads them looks this far back, whether or not they do.
        long known = Responded - MaxLead;
        if (_guard is not null)
        {
            // To the guard, no anti-noise means that control has not begun, which a dip of the governor's gain does not.
            double antiNoise = _helps && _guard.IsSounding ? _antiNoise * Math.Max(_output.Applied, 1e-6) : 0;
            _mustRestart |= _guard.Observe(
                _streams.Errors.Energy(known, _tick) / _tick,
                _streams.References.Energy(known, _tick) / _tick,
                antiNoise
            );
            _disturbedAt = _guard.IsDisturbed || !_guard.IsSounding ? Responded : _disturbedAt;
        }

        if (Responded % _period == 0)
        {
            BeginPeriod(known);
        }

        _governor?.Begin(Responded, Limit, _output.Applied);
        _output.Aim(_helps && !_mustRestart && (_guard?.IsSounding ?? true) ? _governor?.Gain ?? 1 : 0);
    }

    private void BeginPeriod(long known)
    {
        if (_mustRestart || (_solved && !(_solver.AntiNoise < 1e100)))
        {
            _firstRestart = _restarts++ == 0 ? Responded : _firstRestart;
            Start(null);
        }
        else if (_solved)
        {
            _filter.Swap();
            _solver.Filter.Taps.Values.CopyTo(_playing.Values, 0);

            // The paper's muting rule: a filter that is forced to radiate stays silent while it would make things worse.
            (_helps, _antiNoise) = (_settings.Method != Method.Riemannian || _solver.Cost < 0, _solver.AntiNoise);
            (_progress, _rested) = (double.Lerp(_progress, _solver.Progress / Math.Min(_rested, 4), 0.25), 0);
        }

        _adapting = !Frozen && Responded - _disturbedAt > (2 * _hop) + _period;
        (_learning, _solved) = (_adapting && Responded % _hop == 0, false);
        if (_settings.Method == Method.Budget)
        {
            _governor!.WeighHeadroom(_period / SampleRate, _antiNoise, _solver.Multiplier * Limit / 2);
        }

        _solver.Bound = _governor is null
            ? _settings.PenaltyWeight * _spectra.RadiationBias
            : Limit * _governor.Headroom / _spectra.RadiationBias;

        // An iteration is put off, for up to three periods, until it can be expected to gain a thousandth of a decibel.
        _isDue = ++_rested >= 4 || _rested * _progress >= 2e-4 * _forgetting.SteadyResidual;
        _spectra.Aim(known);
        _update.Begin();
    }

    private void Sync(IState state)
    {
        // Work in hand is finished first, which changes nothing: it takes effect only when its period ends.
        _update.RunTo(1);
        _governor?.Work.RunTo(1);
        Array.ForEach(Shape, size => state.Sync(size.Item2));
        state.Sync(_playing.Values);
        (_limit, Frozen) = (state.Sync(Limit), state.Sync(Frozen));
        (Responded, Adapted, NonFiniteInputs) = (
            (long)state.Sync(Responded),
            (long)state.Sync(Adapted),
            (long)state.Sync(NonFiniteInputs)
        );
        (_solved, _hasDesign, _helps, _mustRestart) = (
            state.Sync(_solved),
            state.Sync(_hasDesign),
            state.Sync(_helps),
            state.Sync(_mustRestart)
        );
        (_antiNoise, _disturbedAt) = (state.Sync(_antiNoise), (long)state.Sync(_disturbedAt));
        (_progress, _rested) = (state.Sync(_progress), (long)state.Sync(_rested));
        (_restarts, _firstRestart) = ((int)state.Sync(_restarts), (long)state.Sync(_firstRestart));
        _solver.Sync(state);
        _spectra.Sync(state);
        state.Sync(_streams.References);
        state.Sync(_streams.Drives);
        state.Sync(_streams.Errors);
        _output.Sync(state);
        _guard?.Sync(state);
        _governor?.Sync(state);
        if (state.IsRestoring)
        {
            _filter.Play(_playing);
            _filter.Resume(_streams.References);
            Feedback?.Resume(_streams.Drives);
            for (int entry = 0; entry < _playing.Count; entry++)
            {
                _filter.Prepare(entry, _solver.Filter.Taps[entry]);
            }
        }
    }
}

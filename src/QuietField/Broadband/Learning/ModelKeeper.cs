using QuietField.Signals;

namespace QuietField.Broadband;

/// <summary>
/// Looks after the model of the secondary path. <see cref="Caution"/> backs off where the model breaks its promises.
/// That wakes the <see cref="PathTracker"/>, which corrects the model, and once the model predicts the error the
/// back-off is let go. With a <see cref="Probe"/>, the tracker is awake from the start.
/// </summary>
internal sealed class ModelKeeper
{
    /// <summary>While the model moves by this share of itself, what was learnt through it is soon stale.</summary>
    private const double LargeMovement = 0.01;

    /// <summary>A probe also moves the model in directions that no filter uses, which makes nothing stale.</summary>
    private const double LargeProbedMovement = 0.1;

    /// <summary>A model that leaves no more than this share of the residual unexplained knows the rig.</summary>
    private const double ExplainedResidual = 0.15;

    /// <summary>Frames this far below or above the usual level, 20 dB, are dropouts or howls.</summary>
    private const double StrangeLevel = 100;

    /// <summary>
    /// Without a probe, the tracker sleeps again once the model has been settled and trusted this long.
    /// </summary>
    private const double RestingSeconds = 10;

    // A residual this many times its best, 5 dB, for longer than the solver takes to follow a change, wakes the
    // tracker. The best doubles in the last of these, so that one lucky moment is forgotten.
    private const double Worsening = 3;
    private const double WorseSeconds = 2;
    private const double BestResidualSeconds = 30;

    private readonly SpectralModel _model;
    private readonly FilterSolver _solver;
    private readonly StreamFrame _frame;
    private readonly Forgetting _forgetting;
    private readonly RunningSpectra _spectra;
    private readonly Novelty _novelty;
    private readonly Timing _timing;
    private readonly Caution? _caution;
    private readonly PathTracker? _tracker;
    private bool _fits;
    private bool _wasCorrected;
    private double _restingSeconds;
    private double _bestResidual;
    private double _worseSeconds;

    /// <summary>Sets up what the settings ask for.</summary>
    public ModelKeeper(LearningParts parts, BroadbandSettings settings, Responses playing, GoalSpectra? goal)
    {
        _model = parts.Model;
        _solver = parts.Solver;
        _frame = parts.Frame;
        _forgetting = parts.Forgetting;
        _spectra = parts.Spectra;
        _novelty = parts.Novelty;
        _timing = parts.Timing;
        var bands = new Bands(_model, _timing.SampleRate);
        _caution = settings.Watch ? new(_model, _frame, bands, playing, _timing) : null;
        _tracker =
            settings.Watch || settings.TrackPaths
                ? new(_model, _solver.Filter, _frame, _novelty, parts.Streams, _timing)
                {
                    HasProbe = settings.TrackPaths,
                    JudgesFaintBands = settings.MaxReboundDb is not null,
                }
                : null;
        Probe = settings.TrackPaths ? new(_model, _frame, bands, goal) : null;
    }

    public Probe? Probe { get; }

    /// <summary>Whether the tracker is at work.</summary>
    public bool IsAwake { get; private set; }

    /// <summary>Whether the model is known to be wrong, or is being changed much.</summary>
    public bool IsInDoubt => _model.IsCautious || (IsAwake && _tracker!.Movement > LargeMovement);

    /// <summary>Whether the model is neither doubted nor moving.</summary>
    public bool IsSettled => !_model.IsCautious && (!IsAwake || _tracker!.HasSettled);

    /// <summary>How far the model can be relied on in every direction, from 0 to 1. Only a probe shows that.</summary>
    public double Trust =>
        true switch
        {
            _ when _model.IsCautious => 0,
            _ when !IsAwake => _wasCorrected ? 0 : 1,
            _ when Probe is null || _tracker!.IsFresh => 0,
            _ => 1 / (1 + Math.Pow(_tracker.Movement / Probe.UnsettledMovement, 2)),
        };

    private double HopSeconds => _timing.Hop / _timing.SampleRate;

    private bool PredictsWell =>
        IsAwake
        && _tracker!.Misfit > 0
        && _tracker.Misfit
            < Math.Max(ExplainedResidual * _forgetting.RecentResidual, RunningSpectra.DeepResidual * _solver.AntiNoise);

    private bool IsLevelUsual =>
        _frame.ReferencePower * StrangeLevel > _tracker!.Level && _frame.ReferencePower < StrangeLevel * _tracker.Level;

    public BackOffBand[] BackOff() => _caution?.Report() ?? [];

    /// <summary>Judges the model by a frame that the running spectra have taken in.</summary>
    /// <param name="playedAsMade">Gives whether the limits left the output alone.</param>
    public IEnumerable<Stage> Judging(Func<bool> playedAsMade)
    {
        Evidence Known() =>
            true switch
            {
                _ when PredictsWell || (Probe is not null && _tracker!.HasSettled) => Evidence.ModelPredicts,
                _ when _novelty.IsNew || !playedAsMade() => Evidence.Confounded,
                _ => Evidence.Open,
            };
        return _caution is null ? [] : [.. _caution.Stages(Known, () => _solver.AntiNoise), Stage.Once(Conclude)];
    }

    /// <summary>
    /// Corrects the model by a frame. Frames in which the output was muted or too loud serve as well as any, as the fit
    /// takes the drives that were played.
    /// </summary>
    /// <param name="limit">Gives C, or 0 for none.</param>
    public IEnumerable<Stage> Tracking(Func<double> limit)
    {
        if (_tracker is null)
        {
            return [];
        }

        IEnumerable<Stage> probing = Probe is null
            ? []
            :
            [
                Stage
                    .Once(() => Probe.NoteNoise(Math.Max(_frame.Residual / _tracker.Level, _solver.AntiNoise)))
                    .When(() => _tracker.IsStarting),
                .. Probe.Shaping(ProbeStrength, limit).When(() => !_tracker.IsStarting),
            ];
        IEnumerable<Stage> fitting =
        [
            .. _tracker.Fitting(),
            _spectra.ShiftByAntiNoise(1),
            .. _model.Secondary.Transform(),
            _solver.FollowPath(),
            _spectra.ShiftByAntiNoise(-1),
            .. _model.Secondary.MeasureGain(_model.Reference).When(() => _tracker.Movement > LargeMovement),
            Stage.Once(Unsettle).When(() => _tracker.Movement > (Probe is null ? LargeMovement : LargeProbedMovement)),
        ];
        IEnumerable<Stage> correcting =
        [
            .. _tracker.Taking(),
            Stage.Once(() => _fits = _tracker.IsFitDue),
            .. fitting.When(() => _fits),
            .. probing,
            Stage.Once(Rest),
        ];
        return [Stage.Once(PrepareTracker), .. correcting.When(() => IsAwake && IsLevelUsual)];
    }

    /// <summary>Notes a gap in what is learnt, across which no promise can be judged.</summary>
    public void Interrupt() => _caution?.Interrupt();

    /// <summary>Trusts the model less everywhere, as control was found to make things louder.</summary>
    public void Retreat()
    {
        _caution?.Retreat();
        Unsettle();
        Wake();
    }

    /// <summary>Forgets what was learnt of the rig, and goes back to a model that may be suspect already.</summary>
    public void Clear(Responses given, bool isSuspect)
    {
        if (_wasCorrected)
        {
            _model.Secondary.Replace(given);
        }

        _caution?.Clear();
        _tracker?.Clear();
        Probe?.Clear();
        IsAwake = Probe is not null || (isSuspect && _tracker is not null);

        _bestResidual = 0;
        _worseSeconds = 0;
        _wasCorrected = false;
        _restingSeconds = 0;
    }

    /// <summary>A model that was never corrected is not restored, so a rig may be measured anew in between.</summary>
    public void Sync(SavedState state)
    {
        IsAwake = state.Sync("is_awake", IsAwake);
        _wasCorrected = state.Sync("was_corrected", _wasCorrected);
        _restingSeconds = state.Sync("resting_seconds", _restingSeconds);

        _bestResidual = state.Sync("best_residual", _bestResidual);
        _worseSeconds = state.Sync("worse_seconds", _worseSeconds);
        if (_wasCorrected || !state.IsRestoring)
        {
            _model.Secondary.Sync(state.Part("secondary_path"));
        }

        if (IsAwake)
        {
            _tracker!.Sync(state.Part("tracker"));
        }

        _caution?.Sync(state.Part("caution"));
        Probe?.Sync(state.Part("probe"));
    }

    private void Conclude()
    {
        if (_caution!.HasRaised)
        {
            Unsettle();
            Wake();
        }

        // A limit can keep a wrong model's harm too slight to prove. The same noise cancelling far worse is a hint as
        // well.
        double steady = _forgetting.SteadyResidual;
        bool isWorse = _bestResidual > 0 && _forgetting.RecentResidual > Worsening * _bestResidual;
        _worseSeconds = isWorse ? _worseSeconds + HopSeconds : 0;
        _bestResidual *= double.Exp2(HopSeconds / BestResidualSeconds);
        if (_novelty.IsNew)
        {
            _bestResidual = 0;
        }
        else if (_worseSeconds > WorseSeconds)
        {
            _bestResidual = 0;
            Wake();
        }
        else if (steady > 0 && (steady < _bestResidual || _bestResidual == 0))
        {
            _bestResidual = steady;
        }
    }

    private void Wake()
    {
        IsAwake = _tracker is not null;
        _restingSeconds = 0;
    }

    private void Unsettle()
    {
        _solver.Refresh();
        _forgetting.Shorten();
    }

    private void PrepareTracker()
    {
        _tracker!.Level = _forgetting.Level > 0 ? _forgetting.Level : _tracker.Level;
        _tracker.ProbePower = Probe?.Power ?? 0;
    }

    /// <summary>From 0 to 1. A probe is of no use while the noise is too new for the model to be corrected.</summary>
    private double ProbeStrength()
    {
        if (_model.Secondary.LargestGain > 0 && _novelty.IsNew)
        {
            return 0;
        }

        return _tracker!.IsFresh ? 1 : Math.Min(_tracker.Movement / Probe.UnsettledMovement, _tracker.Curiosity);
    }

    private void Rest()
    {
        _wasCorrected = true;
        bool isResting = Probe is null && _tracker!.HasSettled && !_model.IsCautious;
        _restingSeconds = isResting ? _restingSeconds + HopSeconds : 0;
        if (_restingSeconds > RestingSeconds)
        {
            IsAwake = false;
            _tracker!.Clear();
        }
    }
}

/// <summary>The parts of a <see cref="Learner"/> that the others work with.</summary>
internal sealed record LearningParts(
    SpectralModel Model,
    FilterSolver Solver,
    StreamFrame Frame,
    Forgetting Forgetting,
    RunningSpectra Spectra,
    Novelty Novelty,
    Streams Streams,
    Timing Timing
);

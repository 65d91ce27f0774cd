using System.Numerics.Tensors;
using QuietField.Broadband.Common;
using QuietField.Broadband.Estimation;
using QuietField.Broadband.Optimisation;
using QuietField.Broadband.Playback;
using QuietField.Broadband.References;
using QuietField.Broadband.Supervision;
using QuietField.Signals;

namespace QuietField.Broadband.Engine;

/// <summary>What may be learnt from the latest samples.</summary>
internal enum Permission
{
    /// <summary>Nothing: some of them were lost.</summary>
    None,

    /// <summary>The noise, but neither the filter nor the secondary path: the controller is frozen.</summary>
    Observe,

    /// <summary>Everything.</summary>
    Adapt,
}

/// <summary>
/// Runs the three stages that may take their time: references, estimation and optimisation. In each round it reads the
/// <see cref="Streams"/> up to the round's start, and has until its <see cref="Deadline"/> to fill in the
/// <see cref="NextFilter"/>. It touches nothing else of playback. <see cref="Stages"/> is one round, in order.
/// </summary>
/// <remarks>
/// A round is a period. While the shadow filter plays it is half of one: the first half takes in the frame, and the
/// second runs the solver. Once it has converged, the <see cref="LearningPace"/> leaves most rounds empty.
/// </remarks>
internal sealed class Learner : ILearning
{
    /// <summary>The filter keeps at least this share of the limit, whatever the probe is thought to radiate.</summary>
    private const double LeastLimitShare = 0.5;

    /// <summary>A limit that moves by this share between two rounds has been set anew, and is met at once.</summary>
    private const double NewLimitShare = 0.05;

    private readonly SpectralModel _model;
    private readonly BroadbandSettings _settings;
    private readonly Timing _timing;
    private readonly NextFilter _next;
    private readonly Schedule _work;
    private readonly Convergence _convergence;
    private readonly LearningPace _learningPace;

    // References.
    private readonly StreamFrame _frame;
    private readonly Forgetting _forgetting;
    private readonly RunningSpectra _spectra;

    // Estimation.
    private readonly IEstimator _estimator;

    /// <summary>The same under an internal model, and null otherwise.</summary>
    private readonly LoopEstimator? _loop;
    private readonly InternalModel? _internalModel;
    private readonly RecentNoise _recent;
    private readonly Probe? _probe;

    // Optimisation.
    private readonly FilterSolver _solver;
    private readonly SolverPace _pace = new();
    private readonly PlaceSpectra _placeSpectra;
    private readonly RadiationBias _bias;
    private readonly ShadowFilter _shadow;

    private Round _round;

    /// <summary>Whether what should be played differs from what was last handed over.</summary>
    private bool _hasNews;

    /// <summary>Whether the estimator has asked for silence, to tell one fault from another.</summary>
    private bool _listens;
    private bool _hasGivenFilter;

    public Learner(
        SpectralModel model,
        BroadbandSettings settings,
        Timing timing,
        Streams streams,
        NextFilter next,
        Objective objective,
        InternalModel? internalModel
    )
    {
        _model = model;
        _settings = settings;
        _timing = timing;
        _next = next;
        _learningPace = new(timing, streams);
        Method method = settings.SolverMethod;
        _solver = new(model, settings.Regularization, objective, method != Method.Nlms) { Method = method };
        Candidate filter = _solver.Filter;
        var windows = new RecentWindows(timing);

        _frame = new(model, streams, timing.Hop);
        _forgetting = new(timing.Hop, timing.SampleRate, model.References, timing.Taps, settings.StepSize);
        _spectra = new(model, filter, _frame, _forgetting, new(model, filter, _frame, MayCorrectLeakage));

        var parts = new EstimatorParts(
            model,
            filter,
            _frame,
            streams,
            timing,
            new(model.Arena, model.Fft),
            settings.Without
        );
        PathEstimator? paths = internalModel is null ? new(parts, settings) : null;
        _internalModel = internalModel;
        _loop = paths is null ? new(parts, checks: settings.Watch && settings.Has(Mechanisms.FaultDetection)) : null;
        _estimator = paths ?? (IEstimator)_loop!;
        _recent = new(model, streams, windows);
        _probe = settings.TrackPaths ? new(parts, paths!, _spectra.Residual) : null;

        _placeSpectra = new(parts, objective, paths?.Innovation.Drives);
        _bias = new(model, filter, _frame, _spectra);
        _shadow = new(model, _solver, _recent, windows, timing.SampleRate);
        _convergence = new(_forgetting, _spectra, paths, settings.Has(Mechanisms.ShadowFilter) ? _shadow : null);
        _work = new(Stages());
    }

    public long Deadline { get; private set; }

    public bool HasBlownUp => !(_solver.AntiNoise < FilterFigures.AbsurdAntiNoise);

    public ControllerTrace Trace => _estimator.Trace with { ShadowShare = _shadow.Share };

    /// <summary>Whether the present round does without its frame, as there is little left to learn.</summary>
    public bool IsResting => _round.Rests;

    public int Corrections => _estimator.Corrections;

    public ProbeColour? Probe => _loop?.Probe;

    /// <summary>Only a cost other than their own power can mean to make the microphones louder.</summary>
    public Intent Intent =>
        new(
            _estimator.IsPaused ? 0 : _spectra.AntiNoise,
            _solver.Objective.Cost.IsPlain ? 0 : Math.Max(0, Math.Max(_spectra.Left - _spectra.Noise, _solver.Cost))
        );

    private bool MayAdapt => _round.Permission == Permission.Adapt;

    private bool IsSteady =>
        !_solver.Objective.NeedsEveryIteration && _forgetting.SteadyResidual > 0 && _estimator.IsSettled;

    /// <inheritdoc cref="TrustRegion.BackOff"/>
    public BackOffBand[] BackOff() => _settings.Watch ? _estimator.BackOff() : [];

    /// <summary>Forgets what was learnt of the rig, and goes back to a model that may be suspect already.</summary>
    public void Clear(Responses given, bool isSuspect)
    {
        _work.Abandon();
        Deadline = 0;
        _estimator.Clear(given, isSuspect);
        _probe?.Clear();
        _listens = false;
    }

    /// <summary>Forgets the noise, and goes on from some taps or from silence.</summary>
    public void Start(Responses? taps)
    {
        _work.Abandon();
        _spectra.Clear();
        _placeSpectra.Clear();
        _forgetting.Clear();
        _bias.Clear();
        _shadow.Clear();
        _pace.Clear();
        _learningPace.Clear();
        _solver.Restart(taps);
        _hasGivenFilter = taps is not null;
        _hasNews = false;
        if (_hasGivenFilter)
        {
            _loop?.Waive();
        }
    }

    public void Restart()
    {
        _estimator.Retry(hasDiverged: true);
        Start(null);
    }

    /// <summary>Ends a round that was left out no sooner than some sample.</summary>
    public void Postpone(long deadline) => Deadline = Math.Max(Deadline, deadline);

    public void Begin(long now, Permission permission, FilterAim aim)
    {
        bool startsPeriod = now % _timing.Period == 0;
        bool isHop = now % _timing.Hop == 0;
        bool mayAdapt = permission == Permission.Adapt;
        int length = startsPeriod && !_shadow.IsPlaying ? _timing.Period : _timing.HalfPeriod;
        Deadline = now + length;

        // Errors may lag the drives, so everything that reads them looks that far back, whether or not they do.
        long end = now - _timing.ErrorLag;
        if (startsPeriod)
        {
            _pace.CountPeriod(isLeftOut: _learningPace.IsLeavingOut);
            _learningPace.Listen(end);
        }

        if (
            _solver.Objective.NeedsEveryIteration
            || Math.Abs(aim.Limit - _round.Aim.Limit) > NewLimitShare * _round.Aim.Limit
        )
        {
            _pace.Hurry();
            _learningPace.Wake(now);
        }

        _frame.Aim(end);
        _estimator.Aim(isHop, isFrozen: !mayAdapt);
        _solver.RegularizationShare = _settings.Regularization + aim.Restraint;
        _hasNews |= !mayAdapt && (_probe?.Silence() ?? false);
        bool isShadowDue =
            (_shadow.Aim(end, length) || _estimator.IsNoiseNew) && _settings.Has(Mechanisms.ShadowFilter);
        double interval = _pace.Interval(_convergence.Residual, _probe?.Power ?? 0);
        bool mayRest = mayAdapt && IsSteady && !isShadowDue && aim.Restraint == 0 && _settings.Has(Mechanisms.Rest);
        _bias.AreFramesSparse = _learningPace.IsLeavingOut;
        bool rests = _learningPace.Rests(now, mayRest ? _convergence.Excess : double.PositiveInfinity, interval);
        _shadow.Postpone(rests ? length : 0);
        bool isSolverDue = _pace.HasRested(interval) || (!rests && _pace.IsOverdue(IsSteady));
        bool isFrameDue = isHop || (startsPeriod && _estimator.IsWaitingFor(end));
        _round = new(now, permission, aim)
        {
            Rests = rests,
            TakesFrame = permission != Permission.None && isFrameDue && !rests,
            Solves = mayAdapt && isSolverDue && Deadline % _timing.Period == 0,
            FitsShadow = mayAdapt && isShadowDue,
        };
        _work.Begin();
    }

    public void WorkUntil(long now) => _work.RunTo((double)(now - _round.Start) / (Deadline - _round.Start));

    /// <summary>The round's work must have been finished.</summary>
    public void SaveOrRestore(SavedState state)
    {
        Deadline = state.SaveOrRestore("deadline", Deadline);
        _hasGivenFilter = state.SaveOrRestore("has_given_filter", _hasGivenFilter);
        _round = _round with { Aim = _round.Aim with { Limit = state.SaveOrRestore("limit", _round.Aim.Limit) } };
        _listens = state.SaveOrRestore("listens", _listens);
        _pace.SaveOrRestore(state);
        _learningPace.SaveOrRestore(state.Part("pace"));
        _estimator.SaveOrRestore(state.Part("estimator"));
        _probe?.SaveOrRestore(state.Part("probe"));
        _solver.SaveOrRestore(state.Part("solver"));
        _spectra.SaveOrRestore(state.Part("spectra"));
        _placeSpectra.SaveOrRestore(state.Part("goal"));
        _forgetting.SaveOrRestore(state.Part("forgetting"));
        _bias.SaveOrRestore(state.Part("bias"));
        _shadow.SaveOrRestore(state.Part("pursuit"));
        if (state.IsRestoring && state.Find("inherited.primary_variance") is [double variance])
        {
            ((PathEstimator)_estimator).Inherit(variance, state.Find("inherited.back_off") ?? []);
        }
    }

    /// <summary>One round. It is cut into small steps, so that it can be spread over the audio calls.</summary>
    private IEnumerable<Stage> Stages() =>
        [
            .. Estimating().When(() => _round.TakesFrame),
            .. Averaging().When(() => _round.TakesFrame && _estimator.HasLearnt),
            .. DrawingProbe().When(() => _probe!.Radiation > 0 && !IsResting && _round.Start % _timing.Period == 0),
            .. _internalModel?.Preparation() ?? [],
            Stage.Once(Decide),
            .. _solver.Stages().Append(Stage.Once(() => _pace.Note(_solver.Progress))).When(() => _round.Solves),
            .. _recent.Stages(() => _estimator.ExpectedError).When(() => _round.FitsShadow),
            .. _shadow.Stages(() => _estimator.Trust).When(() => _round.FitsShadow),
            Stage.Once(HandOver),
            .. _next.Preparation().When(() => _round.HasHandedOver),
        ];

    /// <summary>The estimator takes the frame, and the solver follows any change of Ĝ.</summary>
    private IEnumerable<Stage> Estimating()
    {
        IEnumerable<Stage> following =
        [
            _solver.FollowPath(),
            .. _model.Secondary.MeasureGain(),
            Stage.Once(MeetNewPath),
        ];
        return [_frame.Transform(), .. _estimator.Stages(), .. following.When(() => _estimator.HasMovedSecondary)];
    }

    /// <summary>The spectra take the frame, and then all that depends on them.</summary>
    private IEnumerable<Stage> Averaging()
    {
        IEnumerable<Stage> following =
        [
            Stage.Once(() => _estimator.Compare(_spectra.Noise, _spectra.Left)),
            .. _placeSpectra.Stages(
                () => _spectra.Weight,
                () => _forgetting.Level,
                () => _estimator.Trust,
                () => _shadow.IsPlaying
            ),
            .. _bias.Stages().When(() => _solver.Method != Method.Nlms && _bias.IsDue(_round.Start / _timing.Hop)),
            .. ShapingProbe().When(() => _estimator.IsReady && MayAdapt),
        ];
        return [.. _spectra.Stages(), .. following.When(() => _spectra.Weight > 0)];
    }

    private IEnumerable<Stage> ShapingProbe() =>
        _probe is null
            ? []
            :
            [
                _probe.Shaping(() => _round.Aim.Limit),
                .. _placeSpectra.Probing(_probe.SpreadTile),
                Stage.Once(() => _probe.Admit(_placeSpectra.AdmitProbe(_probe.ResidualShare))),
            ];

    private IEnumerable<Stage> DrawingProbe() =>
        _probe is null ? [] : [_probe.Drawing(), Stage.Once(() => _hasNews = true)];

    /// <summary>Only steady tones need it. They set the shadow filter to work, and feedback lives on them.</summary>
    private bool MayCorrectLeakage() =>
        _settings.Has(Mechanisms.LeakageCorrection)
        && _estimator.IsNoiseSteady
        && (_shadow.IsPlaying || _loop is not null);

    private void MeetNewPath()
    {
        if (_estimator.HasJumped)
        {
            _solver.Refresh();
            _forgetting.Shorten();
        }

        if (_estimator.HasJumped || _estimator.HasDrifted)
        {
            _pace.Hurry();
        }
    }

    /// <summary>
    /// Drops the work that was due if the estimator's verdict on the frame forbids it, and aims the rest.
    /// </summary>
    private void Decide()
    {
        if (MayAdapt && _estimator.WantsRetrial)
        {
            FallSilentForRetrial();
        }

        bool isHeld = _estimator.Fault != FaultState.Watching;
        bool isReady =
            _estimator is { IsReady: true, IsPaused: false }
            && !isHeld
            && _spectra.Weight > 0
            && _forgetting.IsReady(_hasGivenFilter)
            && _model.Secondary.LargestGain > 0;
        bool stopsShadow = isHeld || !_estimator.BearsFastMoves;
        bool listens = _estimator.Fault == FaultState.Listening;
        _round.Solves &= isReady;
        _round.FitsShadow &= isReady && !stopsShadow && _solver.AntiNoise > 0;
        _hasNews |= _round.Solves || listens != _listens || (_shadow.IsPlaying && (_round.FitsShadow || stopsShadow));
        _listens = listens;
        if (stopsShadow)
        {
            _shadow.Clear();
        }

        AimFilters();
    }

    private void FallSilentForRetrial()
    {
        _estimator.Retry(hasDiverged: false);
        _solver.Restart();
        _shadow.Clear();
        _forgetting.Shorten();
        _probe?.Silence();
        _hasGivenFilter = false;
        _hasNews = true;
    }

    private void AimFilters()
    {
        double limit = _round.Aim.Limit;
        double spare = Math.Max(limit - (_probe?.Radiation ?? 0), LeastLimitShare * limit);
        double weight = _settings.Method == Method.Penalty ? _settings.PenaltyWeight : 0;
        double bias = _bias.Factor(_convergence.IsStationary);
        _shadow.Bound = spare;
        _shadow.PenaltyWeight = weight;
        _solver.Bound = spare / bias;
        _solver.PenaltyWeight = weight * bias;
        _solver.IsSteady = IsSteady;
    }

    /// <summary>
    /// Fills in the next filter, if there is news, playback has taken the last, and any loop stays stable.
    /// </summary>
    private void HandOver()
    {
        if (!_hasNews || _next.IsReady || _solver.Objective.Margin is { IsMet: false })
        {
            return;
        }

        _hasNews = false;
        _round.HasHandedOver = true;
        _next.Generation = _round.Aim.Generation;
        double[] taps = _next.Taps.Values;
        _solver.Filter.Taps.Values.CopyTo(taps, 0);
        _shadow.MixInto(_next.Taps);
        if (_probe is { } probe)
        {
            TensorPrimitives.Add<double>(taps, probe.Taps.Values, taps);
        }

        // The paper's muting rule: a filter that is forced to radiate stays silent while it would make things worse.
        bool helps = _settings.Method != Method.Riemannian || _solver.Objective.Change < 0 || _solver.AntiNoise == 0;
        double antiNoise =
            _hasGivenFilter && _solver.AntiNoise == 0 ? FilterFigures.Given.AntiNoise : _solver.AntiNoise;
        _next.Figures = new(antiNoise, _solver.Multiplier, helps && !_listens);
    }

    /// <summary>
    /// What the present round is for. <see cref="Begin"/> plans it, and <see cref="Decide"/> may cut it.
    /// </summary>
    private record struct Round(long Start, Permission Permission, FilterAim Aim)
    {
        public bool Rests { get; init; }

        public bool TakesFrame { get; init; }

        public bool Solves { get; set; }

        public bool FitsShadow { get; set; }

        public bool HasHandedOver { get; set; }
    }
}

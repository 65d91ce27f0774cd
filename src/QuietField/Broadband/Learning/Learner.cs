using System.Numerics.Tensors;
using QuietField.Signals;

namespace QuietField.Broadband;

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
/// What may take its time. In each round it reads the <see cref="Streams"/> up to the round's start, and has until its
/// <see cref="Deadline"/> to fill in the <see cref="NextFilter"/>. It touches nothing else of playback.
/// </summary>
/// <remarks>
/// A round is a period. While the <see cref="Pursuit"/> plays it is a beat: the first of a period takes in the frame,
/// and the second runs the solver.
/// </remarks>
internal sealed class Learner : ILearning
{
    /// <summary>
    /// An iteration is put off until it can be expected to gain this share: a thousandth of a decibel.
    /// </summary>
    private const double WorthwhileGain = 2e-4;

    /// <summary>Or this share of what a probe adds, beside which a smaller gain is lost.</summary>
    private const double WorthwhileProbeShare = 0.02;

    /// <summary>It waits this many periods at most, so that a change is still met within a tenth of a second.</summary>
    private const int LongestRest = 4;

    /// <summary>Or this many while nothing is changing, which is still short beside the spectra's memory.</summary>
    private const int LongestSteadyRest = 12;

    /// <summary>The expected gain is an average over about this many iterations.</summary>
    private const double ProgressMemory = 4;

    /// <summary>The filter keeps at least this share of the limit, whatever the probe is thought to radiate.</summary>
    private const double LeastLimitShare = 0.5;

    /// <summary>
    /// A variance of G above this share of its gain, −15 dB, costs cancellation. The probe is then at its loudest, and
    /// the shadow filter rests.
    /// </summary>
    private const double LargeDoubt = 0.03;

    /// <summary>A limit that moves by this share from one round to the next has been set anew, and is met at once.</summary>
    private const double NewLimitShare = 0.05;

    private readonly SpectralModel _model;
    private readonly BroadbandSettings _settings;
    private readonly Timing _timing;
    private readonly NextFilter _next;
    private readonly FilterSolver _solver;
    private readonly StreamFrame _frame;
    private readonly Forgetting _forgetting;
    private readonly RunningSpectra _spectra;
    private readonly RadiationBias _bias;
    private readonly Pursuit _pursuit;
    private readonly PathEstimator _estimator;
    private readonly Bands _bands;
    private readonly Probe? _probe;
    private readonly bool _hasShadowFilter;
    private bool _listens;
    private bool _isUnsettled;
    private readonly GoalSpectra _goalSpectra;

    private readonly Schedule _work;

    // What the present round is for.
    private long _start;
    private double _limit;
    private int _generation;
    private Permission _permission;
    private bool _takesFrame;

    private bool _isDue;
    private bool _pursues;
    private bool _solves;
    private bool _hasNews;
    private bool _hands;

    private bool _hasGivenFilter;
    private double _progress;
    private int _rested;

    public Learner(
        SpectralModel model,
        BroadbandSettings settings,
        Timing timing,
        Streams streams,
        NextFilter next,
        Goal goal
    )
    {
        _model = model;
        _settings = settings;
        _timing = timing;
        _next = next;

        _solver = new(model, settings.Regularization, goal) { Method = settings.SolverMethod };
        _frame = new(model, streams, timing.Hop);
        var parts = new EstimatorParts(
            model,
            _solver.Filter,
            _frame,
            streams,
            timing,
            new(model.Arena, model.Fft),
            settings.Without
        );
        _hasShadowFilter = parts.Has(Mechanisms.ShadowFilter);
        _estimator = new(parts, settings);
        _forgetting = new(timing.Hop, timing.SampleRate, model.References, timing.Taps, settings.StepSize);
        _spectra = new(model, _solver.Filter, _frame, _forgetting, new(model, _solver.Filter, _frame, MayCorrectLeakage));
        _bias = new(model, _solver.Filter, _frame, _spectra);
        var windows = new RecentWindows(timing);
        var recent = new RecentNoise(model, streams, windows);
        _pursuit = new(model, _solver, recent, windows, timing.SampleRate);
        _bands = new(timing.Taps, timing.SampleRate);
        _goalSpectra = new(parts, goal, _estimator.Innovation.Drives);
        _probe = settings.TrackPaths ? new(parts, _estimator, _spectra.Residual, _bands) : null;
        IEnumerable<Stage> shapingProbe = _probe is null
            ? []
            :
            [
                _probe.Shaping(ProbeStrength, () => _limit),
                .. _goalSpectra.Probing(_probe.SpreadTile),
                Stage.Once(() => _probe.Admit(_goalSpectra.AdmitProbe(_probe.ResidualShare))),
            ];
        IEnumerable<Stage> studying =
        [
            Stage.Once(() => _estimator.Compare(_spectra.Noise, _spectra.Left)),
            .. _goalSpectra.Stages(() => _spectra.Weight, () => _forgetting.Level, () => Trust, () => _pursuit.IsPlaying),
            .. _bias.Stages().When(() => _solver.Method != Method.Nlms && _bias.IsDue(_start / timing.Hop)),
            .. shapingProbe.When(() => _estimator.IsReady && MayAdapt),
        ];
        IEnumerable<Stage> shadowing = [.. recent.Stages(() => _estimator.ExpectedError), .. _pursuit.Stages(() => Trust)];
        IEnumerable<Stage> following =
        [
            _solver.FollowPath(),
            .. model.Secondary.MeasureGain(),
            Stage.Once(() => _isUnsettled |= _estimator.HasDrifted),
            Stage.Once(Unsettle).When(() => _estimator.HasJumped),
        ];
        IEnumerable<Stage> learning = [.. _spectra.Stages(), .. studying.When(() => _spectra.Weight > 0)];
        IEnumerable<Stage> listening =
        [
            _frame.Transform(),
            .. _estimator.Stages(),
            .. following.When(() => _estimator.HasMovedSecondary),
            .. learning.When(() => _estimator.HasLearnt),
        ];
        IEnumerable<Stage> probing = _probe is null ? [] : [_probe.Drawing(), Stage.Once(() => _hasNews = true)];
        IEnumerable<Stage> solving = [.. _solver.Stages(), Stage.Once(NoteProgress)];
        IEnumerable<Stage> handing = [Stage.Once(HandOver), .. next.Preparation()];
        _work = new([
            .. listening.When(() => _takesFrame),
            .. probing.When(() => _probe!.Radiation > 0 && _start % timing.Period == 0),
            Stage.Once(Decide),
            .. solving.When(() => _solves),
            .. shadowing.When(() => _pursues),
            Stage.Once(() => _hands = _hasNews && !next.IsReady),
            .. handing.When(() => _hands),
        ]);
    }

    public long Deadline { get; private set; }

    public bool HasBlownUp => !(_solver.AntiNoise < FilterFigures.AbsurdAntiNoise);

    public ControllerTrace Trace => _estimator.Trace with { ShadowShare = _pursuit.Share };

    public int Corrections => _estimator.Corrections;

    /// <summary>Only a cost other than their own power can mean to make the microphones louder.</summary>
    public Intent Intent =>
        new(
            _spectra.AntiNoise,
            _solver.Goal.Cost.IsPlain ? 0 : Math.Max(0, Math.Max(_spectra.Left - _spectra.Noise, _solver.Cost))
        );

    private bool MayAdapt => _permission == Permission.Adapt;

    private bool IsNoiseNew => _estimator.Familiarity.IsNew;

    /// <summary>How far Ĝ can be relied on in every direction, from 0 to 1. After a change, only a probe shows that.</summary>
    private double Trust =>
        _estimator.IsPartlyCorrected
            ? 0
            : 1 / (1 + Math.Pow(_estimator.SecondaryUncertainty / ProcessNoise.LeastDoubt, 2));

    /// <summary>Turns G's variance over a path's gain into the trust region's weight over GᴴG's mean eigenvalue.</summary>
    private double BackOffScale =>
        PathEstimator.TrustShare * Math.Min(_model.Loudspeakers, _model.Microphones) / _model.Loudspeakers;

    /// <summary>What an iteration must promise; 0 just after a change.</summary>
    private double LeastGain =>
        _forgetting.SteadyResidual > 0
            ? Math.Max(WorthwhileGain * _forgetting.SteadyResidual, WorthwhileProbeShare * (_probe?.Power ?? 0))
            : 0;

    private bool IsSteady =>
        !_solver.Goal.IsBound
        && _forgetting.SteadyResidual > 0
        && !IsNoiseNew
        && _estimator.SecondaryUncertainty < ProcessNoise.LeastDoubt;

    /// <summary>The trust region's weight in each band, as a share of the model's mean gain there.</summary>
    public BackOffBand[] BackOff()
    {
        double Doubt(int band) =>
            _bands.Sum(_estimator.SecondaryVariance, band) / (_bands.Sum(_estimator.SecondaryGain, band) + FrequencyAxis.Tiny);

        // A filter that is held for a fault has no room to move at all.
        double Share(int band) =>
            true switch
            {
                _ when _estimator.Fault != FaultState.Watching => 1,
                _ when _model.IsCautious => BackOffScale * Doubt(band),
                _ => 0,
            };
        return _settings.Watch
            ?
            [
                .. Enumerable
                    .Range(0, _bands.Count)
                    .Select(band => new BackOffBand(_bands.Edges[band], _bands.Edges[band + 1], Share(band))),
            ]
            : [];
    }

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
        _goalSpectra.Clear();
        _forgetting.Clear();
        _bias.Clear();
        _pursuit.Clear();
        _solver.Restart(taps);
        _hasGivenFilter = taps is not null;
        _hasNews = false;
        _progress = 0;
        _rested = 0;
    }

    public void Restart()
    {
        _estimator.Retry();
        Start(null);
    }

    /// <summary>Ends a round that was left out no sooner than some sample.</summary>
    public void Postpone(long deadline) => Deadline = Math.Max(Deadline, deadline);

    public void Begin(long now, Permission permission, FilterAim aim)
    {
        bool isMidPeriod = now % _timing.Period != 0;
        int length = isMidPeriod || _pursuit.IsPlaying ? _timing.Beat : _timing.Period;
        _start = now;
        Deadline = now + length;
        _permission = permission;
        _isUnsettled |= Math.Abs(aim.Limit - _limit) > NewLimitShare * _limit;
        _limit = aim.Limit;
        _generation = aim.Generation;
        _solver.RegularizationShare = _settings.Regularization + aim.Restraint;
        _rested = Math.Min(_rested + (isMidPeriod ? 0 : 1), LongestSteadyRest);
        bool isWorthwhile =
            _rested >= (IsSteady ? LongestSteadyRest : LongestRest)
            || _solver.Goal.IsBound
            || _rested * _progress >= LeastGain;
        bool isHop = now % _timing.Hop == 0;
        _estimator.Aim(isHop, isFrozen: !MayAdapt);
        _takesFrame =
            permission != Permission.None && (isHop || (!isMidPeriod && _estimator.IsWaitingFor(now - _timing.Lead)));
        _isDue = MayAdapt && (isWorthwhile || _isUnsettled) && Deadline % _timing.Period == 0;

        // Errors may lag the drives, so everything that reads them looks that far back, whether or not they do.
        _frame.Aim(now - _timing.Lead);

        // Noise that has begun to move does not wait for a trial.
        _pursues =
            MayAdapt
            && _hasShadowFilter
            && (_pursuit.Aim(now - _timing.Lead, length) || IsNoiseNew);
        _hasNews |= !MayAdapt && (_probe?.Silence() ?? false);
        _work.Begin();
    }

    public void WorkUntil(long now) => _work.RunTo((double)(now - _start) / (Deadline - _start));

    /// <summary>The round's work must have been finished.</summary>
    public void Sync(SavedState state)
    {
        Deadline = state.Sync("deadline", Deadline);
        _hasGivenFilter = state.Sync("has_given_filter", _hasGivenFilter);
        _progress = state.Sync("progress", _progress);
        _rested = state.Sync("rested", _rested);
        _limit = state.Sync("limit", _limit);
        _listens = state.Sync("listens", _listens);
        _isUnsettled = state.Sync("is_unsettled", _isUnsettled);
        _estimator.Sync(state.Part("estimator"));
        _probe?.Sync(state.Part("probe"));

        _solver.Sync(state.Part("solver"));
        _spectra.Sync(state.Part("spectra"));
        _goalSpectra.Sync(state.Part("goal"));
        _forgetting.Sync(state.Part("forgetting"));
        _bias.Sync(state.Part("bias"));
        _pursuit.Sync(state.Part("pursuit"));
        if (state.IsRestoring && state.Find("inherited.primary_variance") is [double variance])
        {
            double[] backOff = state.Find("inherited.back_off") ?? [];
            _estimator.Inherit(variance, cycles => backOff.ElementAtOrDefault(_bands.Of(cycles)) / BackOffScale);
        }
    }

    /// <summary>Only steady tones need it, and they show by setting the shadow filter to work.</summary>
    private bool MayCorrectLeakage() =>
        _settings.Has(Mechanisms.LeakageCorrection)
        && _solver.AntiNoise > 0
        && _estimator.Familiarity.IsSteady
        && _pursuit.IsPlaying;

    private void Decide()
    {
        if (MayAdapt && _estimator.WantsRetrial)
        {
            _estimator.Retry();
            _solver.Restart();
            _pursuit.Clear();
            _forgetting.Shorten();
            _hasNews = true;
            _probe?.Silence();
        }

        bool holds = _estimator.Fault != FaultState.Watching;
        bool isReady =
            _estimator.IsReady
            && !holds
            && _spectra.Weight > 0
            && _forgetting.IsReady(_hasGivenFilter)
            && _model.Secondary.LargestGain > 0;
        _solves = _isDue && isReady && !_estimator.IsPaused;
        _solver.IsSteady = IsSteady;
        _pursues &= isReady && _solver.AntiNoise > 0 && !_estimator.IsPaused;
        bool listens = _estimator.Fault == FaultState.Listening;
        _hasNews |= _solves || (_pursues && _pursuit.IsPlaying) || listens != _listens;
        _listens = listens;

        // The pursuit is judged by the model, so with a wrong one it would only diverge faster.
        if (holds || (_estimator.SecondaryUncertainty > LargeDoubt && !IsNoiseNew))
        {
            _hasNews |= _pursuit.IsPlaying;
            _pursues = false;
            _pursuit.Clear();
        }

        double spare = Math.Max(_limit - (_probe?.Radiation ?? 0), LeastLimitShare * _limit);
        double weight = _settings.Method == Method.Penalty ? _settings.PenaltyWeight : 0;
        _pursuit.Bound = spare;
        _pursuit.PenaltyWeight = weight;
        _solver.Bound = spare / _bias.Factor;
        _solver.PenaltyWeight = weight * _bias.Factor;
    }

    private double ProbeStrength() =>
        _model.Secondary.LargestGain == 0 ? 1
        : IsNoiseNew ? 0
        : Math.Pow(_estimator.SecondaryUncertainty / LargeDoubt, 2);

    private void Unsettle()
    {
        _solver.Refresh();
        _forgetting.Shorten();
        _isUnsettled = true;
    }

    private void NoteProgress()
    {
        _isUnsettled = false;
        _progress = double.Lerp(_progress, _solver.Progress / Math.Max(1, _rested), 1 / ProgressMemory);

        _rested = 0;
    }

    private void HandOver()
    {
        _hasNews = false;
        _next.Generation = _generation;
        double[] taps = _next.Taps.Values;
        _solver.Filter.Taps.Values.CopyTo(taps, 0);
        _pursuit.MixInto(_next.Taps);
        if (_probe is { } probe)
        {
            TensorPrimitives.Add<double>(taps, probe.Taps.Values, taps);
        }

        // The paper's muting rule: a filter that is forced to radiate stays silent while it would make things worse.
        bool helps =
            _settings.Method != Method.Riemannian
            || _solver.Goal.Change < 0
            || _solver.AntiNoise == 0;
        double antiNoise =
            _hasGivenFilter && _solver.AntiNoise == 0 ? FilterFigures.Given.AntiNoise : _solver.AntiNoise;
        _next.Figures = new(antiNoise, _solver.Multiplier, helps && !_listens);
    }
}

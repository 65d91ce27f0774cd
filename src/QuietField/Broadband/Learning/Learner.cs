using System.Numerics.Tensors;
using QuietField.Signals;

namespace QuietField.Broadband;

/// <summary>What may be learnt from the latest samples.</summary>
internal enum Permission
{
    /// <summary>Nothing: the controller is frozen.</summary>
    None,

    /// <summary>The paths, but not the filter: the guards have stepped in.</summary>
    Observe,

    /// <summary>The filter too. But it did not play as it was made, so its promises cannot be judged.</summary>
    Adapt,

    /// <summary>Everything.</summary>
    Judge,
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
    private readonly Sharpening _sharpening;
    private readonly Novelty _novelty;
    private readonly ModelKeeper _keeper;
    private readonly GoalSpectra? _goalSpectra;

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
        RemoteSensing? sensing
    )
    {
        _model = model;
        _settings = settings;
        _timing = timing;
        _next = next;

        _solver = new(model, settings.Regularization, sensing?.CreateGoal(model)) { Method = settings.SolverMethod };
        _frame = new(model, _solver.Filter, streams, timing.Hop);
        _forgetting = new(timing.Hop, timing.SampleRate, model.References, timing.Taps, settings.StepSize);
        _spectra = new(model, _solver.Filter, _frame, _forgetting);
        _bias = new(model, _solver.Filter, _frame, _spectra);
        _pursuit = new(model, _solver, streams, timing);
        _sharpening = new(model, _frame, timing.Hop / timing.SampleRate);
        _novelty = new(model, _frame, timing);
        var parts = new LearningParts(model, _solver, _frame, _forgetting, _spectra, _novelty, streams, timing);
        _goalSpectra = sensing?.CreateSpectra(parts, _solver.Goal!);
        _keeper = new(parts, settings, next.Taps, _goalSpectra);
        IEnumerable<Stage> studying =
        [
            .. _goalSpectra?.Stages(() => _spectra.Weight, () => _forgetting.Level, () => _keeper.Trust) ?? [],
            .. _bias.Stages().When(() => _solver.Method != Method.Nlms && _bias.IsDue(_start / timing.Hop)),
            .. _keeper.Judging(() => _permission == Permission.Judge),
        ];
        IEnumerable<Stage> learning = [.. _spectra.Stages(MaySharpen), .. studying.When(() => _spectra.Weight > 0)];
        IEnumerable<Stage> listening =
        [
            .. _frame.Stages(),
            .. _novelty.Stages().When(() => _frame.ReferencePower > Forgetting.Silence),
            .. learning.When(() => MayAdapt),
            .. _keeper.Tracking(() => _limit),
        ];
        IEnumerable<Stage> probing = _keeper.Probe is { } probe
            ? [probe.Drawing(), Stage.Once(() => _hasNews = true)]
            : [];
        IEnumerable<Stage> solving = [.. _solver.Stages(), Stage.Once(NoteProgress)];
        IEnumerable<Stage> handing = [Stage.Once(HandOver), .. next.Preparation()];
        _work = new([
            .. listening.When(() => _takesFrame),
            .. probing.When(() => _keeper.Probe!.Radiation > 0 && _start % timing.Period == 0),
            Stage.Once(Decide),
            .. solving.When(() => _solves),
            .. _pursuit.Stages().When(() => _pursues),
            Stage.Once(() => _hands = _hasNews && !next.IsReady),
            .. handing.When(() => _hands),
        ]);
    }

    public long Deadline { get; private set; }

    public bool HasBlownUp => !(_solver.AntiNoise < FilterFigures.AbsurdAntiNoise);

    public bool IsCorrectingModel => _keeper.IsAwake;

    private bool MayAdapt => _permission >= Permission.Adapt;

    /// <summary>What an iteration must promise; 0 just after a change.</summary>
    private double LeastGain =>
        _forgetting.SteadyResidual > 0
            ? Math.Max(WorthwhileGain * _forgetting.SteadyResidual, WorthwhileProbeShare * (_keeper.Probe?.Power ?? 0))
            : 0;

    /// <summary>A goal is never steady, as its weights move with every iteration.</summary>
    private bool IsSteady =>
        _solver.Goal is null && _forgetting.SteadyResidual > 0 && !_novelty.IsNew && _keeper.IsSettled;

    public BackOffBand[] BackOff() => _keeper.BackOff();

    /// <summary>Forgets what was learnt of the rig, and goes back to a model that may be suspect already.</summary>
    public void Clear(Responses given, bool isSuspect)
    {
        _work.Abandon();
        Deadline = 0;
        _novelty.Clear();
        _sharpening.Clear();
        _keeper.Clear(given, isSuspect);
    }

    /// <summary>Forgets the noise, and goes on from some taps or from silence.</summary>
    public void Restart(Responses? taps)
    {
        _work.Abandon();
        _spectra.Clear();
        _goalSpectra?.Clear();
        _forgetting.Clear();
        _bias.Clear();
        _pursuit.Clear();
        _keeper.Interrupt();
        _solver.Restart(taps);
        _hasGivenFilter = taps is not null;
        _hasNews = false;
        _progress = 0;
        _rested = 0;
    }

    public void Restart() => Restart(null);

    public void Retreat() => _keeper.Retreat();

    /// <summary>Ends a round that was left out no sooner than some sample.</summary>
    public void Postpone(long deadline) => Deadline = Math.Max(Deadline, deadline);

    public void Begin(long now, Permission permission, FilterAim aim)
    {
        bool isMidPeriod = now % _timing.Period != 0;
        int length = isMidPeriod || _pursuit.IsPlaying ? _timing.Beat : _timing.Period;
        _start = now;
        Deadline = now + length;
        _permission = permission;
        _limit = aim.Limit;
        _generation = aim.Generation;
        _solver.RegularizationShare = _settings.Regularization + aim.Restraint;
        _rested = Math.Min(_rested + (isMidPeriod ? 0 : 1), LongestSteadyRest);
        bool isWorthwhile =
            _rested >= (IsSteady ? LongestSteadyRest : LongestRest)
            || _solver.Goal is not null
            || _rested * _progress >= LeastGain;
        _takesFrame = now % _timing.Hop == 0 && (MayAdapt || (permission == Permission.Observe && _keeper.IsAwake));
        _isDue = MayAdapt && isWorthwhile && Deadline % _timing.Period == 0;

        // Errors may lag the drives, so everything that reads them looks that far back, whether or not they do.
        _frame.Aim(now - _timing.Lead);
        // The pursuit knows only the microphones' power. Noise that has begun to move does not wait for a trial.
        _pursues = MayAdapt && _solver.Goal is null && (_pursuit.Aim(now - _timing.Lead, length) || _novelty.IsNew);
        _hasNews |= permission == Permission.None && (_keeper.Probe?.Silence() ?? false);
        if (!MayAdapt)
        {
            _keeper.Interrupt();
        }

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
        _novelty.Sync(state.Part("novelty"));
        _keeper.Sync(state.Part("model"));

        _solver.Sync(state.Part("solver"));
        _spectra.Sync(state.Part("spectra"));
        _goalSpectra?.Sync(state.Part("goal"));
        _forgetting.Sync(state.Part("forgetting"));
        _bias.Sync(state.Part("bias"));
        _pursuit.Sync(state.Part("pursuit"));
        _sharpening.Sync(state.Part("sharpening"));
    }

    private bool MaySharpen()
    {
        bool isWanted =
            _spectra.IsDeep(_solver.AntiNoise) && !_model.IsCautious && !_novelty.IsNew && _solver.Goal is null;
        _sharpening.Decide(isWanted, _forgetting.RecentResidual);
        return _sharpening.IsAllowed;
    }

    private void Decide()
    {
        bool isReady = _spectra.Weight > 0 && _forgetting.IsReady(_hasGivenFilter) && _model.Secondary.LargestGain > 0;
        _solves = _isDue && isReady;
        _solver.IsSteady = IsSteady;
        _pursues &= isReady && _solver.AntiNoise > 0;
        _hasNews |= _solves || (_pursues && _pursuit.IsPlaying);

        // The pursuit is judged by the model, so with a wrong one it would only diverge faster.
        if (_keeper.IsInDoubt && !_novelty.IsNew)
        {
            _pursues = false;
            _pursuit.Clear();
        }

        double spare = Math.Max(_limit - (_keeper.Probe?.Radiation ?? 0), LeastLimitShare * _limit);
        double weight = _settings.Method == Method.Penalty ? _settings.PenaltyWeight : 0;
        _pursuit.Bound = spare;
        _pursuit.PenaltyWeight = weight;
        _solver.Bound = spare / _bias.Factor;
        _solver.PenaltyWeight = weight * _bias.Factor;
    }

    private void NoteProgress()
    {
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
        if (_keeper.Probe is { } probe)
        {
            TensorPrimitives.Add<double>(taps, probe.Taps.Values, taps);
        }

        // The paper's muting rule: a filter that is forced to radiate stays silent while it would make things worse.
        bool helps =
            _settings.Method != Method.Riemannian
            || (_solver.Goal?.Change ?? _solver.Cost) < 0
            || _solver.AntiNoise == 0;
        double antiNoise =
            _hasGivenFilter && _solver.AntiNoise == 0 ? FilterFigures.Given.AntiNoise : _solver.AntiNoise;
        _next.Figures = new(antiNoise, _solver.Multiplier, helps, _solver.Goal is null ? 0 : Math.Max(0, _solver.Cost));
    }
}

using System.Numerics.Tensors;
using QuietField.Broadband.Common;
using QuietField.Broadband.References;
using QuietField.Signals;

namespace QuietField.Broadband.Estimation;

/// <summary>
/// The stage of estimation: what do the references and the drives bring to the microphones, and how sure is that? It is
/// a frequency-domain Kalman filter (Enzner and Vary, Signal Processing 86, 2006), and the one owner of the paths,
/// their variance, other sound and change, and the only part of learning that the microphones teach. Its model is e =
/// p∗x + g∗y + other sound. A <see cref="KalmanFilter"/> learns the paths, a <see cref="ChangeDetector"/> says when to
/// doubt them, and a <see cref="FaultFinder"/> mends what has a simple shape. It leaves P̂, Ĝ and the trust region in
/// the <see cref="SpectralModel"/>.
/// </summary>
internal sealed partial class PathEstimator : IEstimator
{
    /// <summary>Until a frame can be predicted from an earlier one, all of it is taken as the model's error.</summary>
    private const int FirstFrames = 2;

    /// <summary>What a second adds to P's variance at the default step size, as a share of its gain.</summary>
    private const double DriftPerSecond = 1e-6;

    /// <summary>
    /// A share of unfamiliar power leaves P as uncertain as this many times that share of error does.
    /// </summary>
    private const double UncertaintyPerNovelty = 10;

    private readonly EstimatorParts _parts;
    private readonly SpectralModel _model;
    private readonly KalmanFilter _kalman;
    private readonly ProcessNoise _processNoise;
    private readonly SecondaryDoubt _doubt;
    private readonly PauseDetector _pause;
    private readonly ChangeDetector _change;

    /// <summary>The same test on a probe, which the references do not predict; null if there is none.</summary>
    private readonly ChangeDetector? _probedChange;
    private readonly double[] _probeDensity;
    private readonly FaultFinder? _faults;
    private readonly PathCorrection _correction;
    private readonly ClockTracker? _clock;
    private readonly ModelTrial _trial;
    private readonly TrustRegion _trustRegion;
    private readonly bool _learnsSecondary;
    private readonly double _drift;

    /// <summary>How many more frames are taken as all error.</summary>
    private int _openFrames;
    private bool _isFrozen;
    private bool _isHop;
    private bool _wasCorrected;

    public PathEstimator(EstimatorParts parts, BroadbandSettings settings)
    {
        _parts = parts;
        _model = parts.Model;
        _learnsSecondary = settings.TrackPaths || (settings.Watch && parts.Has(Mechanisms.SecondaryLearning));
        _drift = DriftPerSecond * parts.HopSeconds * Math.Pow(settings.StepSize / BroadbandSettings.DefaultStepSize, 2);
        Innovation = new(parts);
        Familiarity = new(parts.Axis.Bins, parts.HopSeconds);
        _kalman = new(parts, Innovation, settings.TrackPaths);
        _processNoise = new(parts, Innovation, _kalman);
        _doubt = new(_kalman, _processNoise, settings.TrackPaths, parts.HopSeconds);
        _change = new(parts, _model.References);
        _probedChange = settings.TrackPaths ? new(parts, _model.Loudspeakers) : null;
        _probeDensity = parts.Axis.Take();
        _correction = new(_model);
        _pause = new(parts, Innovation, _correction);
        if (settings.Watch && parts.Has(Mechanisms.FaultDetection))
        {
            _faults = new(parts, Innovation, _correction);
            _clock = !parts.Has(Mechanisms.ClockTracking)
                ? null
                : new(parts, _correction, _kalman.PrimaryTaps, Innovation.ReferenceDensity);
            _kalman.EarlierPrimary = _clock?.Earlier;
        }

        _trial = new(parts.HopSeconds);
        _trustRegion = new(parts, _kalman, _processNoise.SecondaryGain);
    }

    public Innovation Innovation { get; }

    public Familiarity Familiarity { get; }

    /// <summary>Whether P̂ is good enough to make a filter from.</summary>
    public bool IsReady => _trial.IsReady;

    /// <summary>Whether the latest frame held no noise to learn from.</summary>
    public bool IsPaused { get; private set; }

    public FaultState Fault => _faults?.State ?? FaultState.Watching;

    /// <summary>How many sudden faults have been corrected.</summary>
    public int Corrections => _faults?.Corrections ?? 0;

    /// <summary>Its part of the trace.</summary>
    public ControllerTrace Trace =>
        new()
        {
            Activity = Fault switch
            {
                FaultState.Unheard => Activity.Unheard,
                not FaultState.Watching => Activity.Checking,
                _ when IsPaused => Activity.Paused,
                _ => IsReady ? Activity.Learning : Activity.Starting,
            },
            Innovation = Innovation.NoisePower > 0 ? Innovation.Misfit : 1,
            PrimaryUncertainty = _kalman.PrimaryUncertainty,
            SecondaryUncertainty = SecondaryUncertainty,
            ChangeScore = _change.Score,
            Novelty = Familiarity.Novelty,
            Corrections = Corrections,
            ClockDrift = _clock?.Rate ?? 0,
        };

    /// <summary>Whether the latest frame was learnt from.</summary>
    public bool HasLearnt => _isHop && !IsPaused && Fault == FaultState.Watching && !HasCorrected;

    /// <summary>Whether the latest frame changed Ĝ.</summary>
    public bool HasMovedSecondary => HasCorrected || HasDrifted || (HasLearnt && _kalman.MovesSecondary);

    /// <summary>Whether it did so to follow a drifting clock.</summary>
    public bool HasDrifted => _clock?.HasDelayed ?? false;

    /// <summary>Whether it did so by much.</summary>
    public bool HasJumped => HasCorrected && _faults!.WasSudden;

    /// <summary>
    /// Whether the filter should start again from silence. Loudspeakers that were never heard may only be far weaker
    /// than their model, which a better P̂ would show.
    /// </summary>
    public bool WantsRetrial =>
        _learnsSecondary
        && _parts.Has(Mechanisms.ModelTrial)
        && (_trial.WantsRetrial || (_trial.IsFirstTrial && Fault == FaultState.Unheard));

    /// <inheritdoc cref="SecondaryDoubt.Uncertainty"/>
    public double SecondaryUncertainty => _doubt.Uncertainty;

    /// <summary>
    /// The innovation's power that the model's variance accounts for, for each unit of reference power.
    /// </summary>
    public double ExpectedError { get; private set; }

    /// <summary>The same while the references predict the innovation, and otherwise 0.</summary>
    public double ProvenError => _change.IsContradicted ? ExpectedError : 0;

    /// <inheritdoc cref="ModelTrial.UnexplainedShare"/>
    public double UnexplainedShare => _trial.UnexplainedShare;

    /// <summary>The variance of one of G's paths, in order of frequency.</summary>
    public double[] SecondaryVariance => _kalman.SecondaryVariance;

    /// <summary>Its mean power gain, likewise.</summary>
    public double[] SecondaryGain => _processNoise.SecondaryGain;

    /// <inheritdoc cref="SecondaryDoubt.Trust"/>
    public double Trust => _doubt.Trust(_wasCorrected);

    public bool IsNoiseNew => Familiarity.IsNew;

    public bool IsNoiseSteady => Familiarity.IsSteady;

    /// <summary>Whether neither the references' spectrum nor Ĝ is in question.</summary>
    public bool IsSettled => !Familiarity.IsNew && _doubt.IsSlight;

    /// <summary>Whether nothing is being found out or followed that needs every frame.</summary>
    public bool IsUneventful =>
        _trial.IsCalm
        && !IsPaused
        && Fault == FaultState.Watching
        && _openFrames == 0
        && _model.KnownDrift == 0
        && _clock is null or { Rate: 0, IsSliding: false };

    /// <summary>
    /// Whether Ĝ is good enough for a filter that moves faster than the microphones can confirm, and would diverge as
    /// fast. Noise that moves raises the doubt by itself, so it gets the benefit of that until it has gone wrong.
    /// </summary>
    public bool BearsFastMoves =>
        !_doubt.HasDiverged && (SecondaryUncertainty <= SecondaryDoubt.Large || Familiarity.IsNew);

    /// <summary>The bands in which doubt is reported, and a probe is shaped.</summary>
    public Bands Bands => _trustRegion.Bands;

    private bool HasCorrected => _faults?.HasCorrected ?? false;

    /// <summary>
    /// Under a drift, the filter moves just so as to undo it. The Kalman filter would conclude that moves have no
    /// effect, and shrink Ĝ, so that is left to the clock. A drift that is known leaves no slide, but still a faint
    /// error that goes with the moves, so then only a large one may change Ĝ.
    /// </summary>
    private bool IsLeftToClock =>
        _clock is { IsSliding: true }
        || (_model.KnownDrift != 0 && !(_change.IsContradicted && Innovation.Misfit > SecondaryDoubt.Large));

    private bool FailsTrial =>
        _parts.Has(Mechanisms.ModelTrial) && !Familiarity.IsNew && _trial.Fails(Innovation.Misfit);

    /// <summary>Whether a frame that ends at some sample is wanted, though no hop ends there.</summary>
    public bool IsWaitingFor(long end) => _faults?.IsWaitingFor(end) ?? false;

    /// <summary>Says what the next frame is for. A frozen controller's model of G is left alone.</summary>
    public void Aim(bool isHop, bool isFrozen)
    {
        _isHop = isHop;
        _isFrozen = isFrozen;
        if (isFrozen)
        {
            _faults?.Interrupt();
        }
    }

    /// <summary>Takes the frame, whose references have been transformed.</summary>
    public IEnumerable<Stage> Stages()
    {
        IEnumerable<Stage> learning =
        [
            new(1, _change.Cost, _ => TestReferences()),
            new Stage(1, _probedChange?.Cost ?? 0, _ => TestProbe()).When(() => _probedChange is not null),
            _parts.AtOnce(8, RaiseVariance),
            _kalman.Expecting(),
            .. _kalman.Updating(
                mayMoveSecondary: () => !_isFrozen && !IsLeftToClock,
                isSettling: () => IsReady,
                () => Math.Max(_kalman.PrimaryUncertainty, UncertaintyPerNovelty * Familiarity.Novelty),
                () => SecondaryUncertainty
            ),
        ];
        IEnumerable<Stage> findingFaults = _faults?.Stages(
            Familiarity.Values,
            _kalman.Expected,
            () => FailsTrial,
            () => _trial.SensorShare
        ) ?? [];
        IEnumerable<Stage> present =
        [
            .. _kalman.Measuring(),
            _parts
                .AtOnce(2, () => Familiarity.Observe(Innovation.ReferenceDensity, _parts.ResolutionBins))
                .When(() => _isHop && _parts.Has(Mechanisms.NoveltyDetection)),
            .. findingFaults.When(() => IsReady && !_isFrozen),
            .. learning.When(() => HasLearnt),
            .. _clock?.Stages().When(() => HasLearnt && IsReady && !_isFrozen && !Familiarity.IsNew) ?? [],
            _parts
                .AtOnce(_model.Path.Entries, _processNoise.MeasureSecondaryGain)
                .When(() => _processNoise.IsGainStale),
            _parts.AtOnce(2, Conclude),
        ];
        IEnumerable<Stage> sounding =
        [
            .. Innovation.Stages(),
            .. _pause.Stages().When(() => _isHop),
            Stage.Once(() => IsPaused = _pause.IsPaused && Fault == FaultState.Watching),
            .. present.When(() => !IsPaused),
        ];
        return [Stage.Once(Begin), .. sounding.When(() => _parts.Frame.LatestPower > Forgetting.Silence)];
    }

    /// <inheritdoc cref="TrustRegion.BackOff"/>
    public BackOffBand[] BackOff() => _trustRegion.BackOff(isHeld: Fault != FaultState.Watching);

    /// <inheritdoc cref="ModelTrial.Compare"/>
    public void Compare(double noise, double residual) => _trial.Compare(noise, residual, Familiarity.IsNew);

    /// <summary>Learns P afresh in silence, from where it is, and then tries G again.</summary>
    public void Retry(bool hasDiverged)
    {
        if (!double.IsFinite(_kalman.PrimaryUncertainty))
        {
            _kalman.Clear();
        }

        _faults?.Interrupt();
        if (!_pause.IsPaused)
        {
            // A howl may have raised the usual level. In a pause, only that level keeps sensor noise from being learnt.
            _pause.Clear();
        }

        _trial.Repeat();
        Reopen();
        _doubt.Retry(hasDiverged);
    }

    /// <summary>Forgets what was learnt of the rig, and goes back to a model that may be suspect already.</summary>
    public void Clear(Responses given, bool isSuspect)
    {
        if (_wasCorrected)
        {
            _model.Secondary.Replace(given);
        }

        _kalman.Clear();
        _pause.Clear();
        _faults?.Clear();
        _clock?.Clear();
        _trial.Clear();
        _model.Anchor.Clear();
        Familiarity.Clear();
        Reopen();
        _doubt.Clear(isSuspect);
        _wasCorrected = false;
        IsPaused = false;
        ExpectedError = 0;
        _processNoise.MeasureSecondaryGain();
        _trustRegion.Weigh();
    }

    /// <summary>A model that was never corrected is not restored, so a rig may be measured anew in between.</summary>
    public void SaveOrRestore(SavedState state)
    {
        _wasCorrected = state.SaveOrRestore("was_corrected", _wasCorrected);
        if (_wasCorrected || !state.IsRestoring)
        {
            _model.Secondary.SaveOrRestore(state.Part("secondary_path"));
        }

        _kalman.SaveOrRestore(state.Part("kalman"));
        _pause.SaveOrRestore(state.Part("pause"));
        _change.SaveOrRestore(state.Part("change"));
        _probedChange?.SaveOrRestore(state.Part("probed_change"));
        _faults?.SaveOrRestore(state.Part("faults"));
        _clock?.SaveOrRestore(state.Part("clock"));
        _trial.SaveOrRestore(state.Part("trial"));
        Familiarity.SaveOrRestore(state.Part("familiarity"));
        state.SaveOrRestoreLags("anchor", _model.Fft, _model.Anchor);
        _doubt.SaveOrRestore(state);
        _openFrames = state.SaveOrRestore("open_frames", _openFrames);
        IsPaused = state.SaveOrRestore("is_paused", IsPaused);
        ExpectedError = state.SaveOrRestore("expected_error", ExpectedError);
        if (state.IsRestoring)
        {
            _processNoise.MeasureSecondaryGain();
            _trustRegion.Weigh();
        }
    }

    private void Begin()
    {
        IsPaused = true;
        _faults?.BeginFrame();
        _clock?.HasDelayed = false;
    }

    /// <summary>Has the next frames' whole innovation taken as the model's error.</summary>
    private void Reopen()
    {
        _change.Clear();
        _probedChange?.Clear();
        _openFrames = FirstFrames;
    }

    private void TestReferences() =>
        _change.Observe(Innovation.Spectrum, Innovation.Density, _parts.Frame.WindowedReferences, Innovation.Relevance);

    private void TestProbe()
    {
        if (_kalman.DoubtsSecondary)
        {
            _parts.Axis.Power(_kalman.Move.Unplayed, 1, _probeDensity);
            _probedChange!.Observe(
                Innovation.Spectrum,
                Innovation.Density,
                _kalman.Move.Unplayed,
                Innovation.Relevance
            );
        }
    }

    private void RaiseVariance()
    {
        bool detects = _parts.Has(Mechanisms.ChangeDetection);
        if (Familiarity.Novelty > 0)
        {
            _processNoise.BlameNewFrequencies(Familiarity.Values);
        }

        if (_openFrames > 0)
        {
            _openFrames--;
            _processNoise.BlameAllOnPrimary();
        }
        else if (detects && _change.IsContradicted)
        {
            double error = FrequencyAxis.Mean(_change.ModelError) / (Innovation.NoisePower + FrequencyAxis.Tiny);
            bool isSuspect = _doubt.Covers(error) || FailsTrial || _trial.HasWorsened(error);
            bool sharesBlame = isSuspect && _learnsSecondary && IsReady && !_isFrozen && !IsLeftToClock;
            _processNoise.Blame(_change.ModelError, sharesBlame ? Familiarity.Novelty : null);
        }
        else if (detects && _probedChange is { IsContradicted: true } && !IsLeftToClock)
        {
            _processNoise.BlameOnSecondary(_probedChange.ModelError, _probeDensity);
        }
        else
        {
            _processNoise.Drift(_drift);
        }

        _doubt.Raise(_learnsSecondary);
    }

    private void Conclude()
    {
        _wasCorrected |= HasMovedSecondary;
        if (HasJumped)
        {
            // The filter that was heard is no longer the one that would sound so, and silence always is.
            _change.Clear();
            _probedChange?.Clear();
            _kalman.ForgetFilter();
        }

        if (HasJumped || !IsReady || _isFrozen || Familiarity.IsNew)
        {
            _clock?.Interrupt();
        }
        else if (HasCorrected)
        {
            _clock?.Note(_correction.Delay);
        }

        if (_faults is { BlamesPrimary: true })
        {
            Reopen();
            _doubt.SuspectRoom();
        }

        if (HasLearnt)
        {
            StreamFrame frame = _parts.Frame;
            double errors = _parts.Streams.Errors.Energy(frame.End, frame.CleanSamples);
            double references = _parts.Streams.References.Energy(frame.End, frame.CleanSamples);
            bool isSilent = !IsReady && _parts.Streams.Drives.Energy(frame.End, frame.CleanSamples) == 0;
            double uncertainty = _openFrames > 0 ? 1 : _kalman.PrimaryUncertainty;
            _trial.Observe(Innovation.Misfit, uncertainty, errors, references, isSilent);
            double expected = TensorPrimitives.Dot<double>(_kalman.Expected, Innovation.Relevance) / _parts.Axis.Bins;
            ExpectedError = expected * _model.Microphones / frame.ReferencePower;
        }

        _doubt.Review(isBorneOut: HasLearnt && IsReady && !(_probedChange ?? _change).IsContradicted);
        _trustRegion.Weigh();
        _trustRegion.Follow();
    }
}

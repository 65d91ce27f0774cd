using QuietField.Broadband.Common;
using QuietField.Broadband.References;
using QuietField.Numerics;
using QuietField.Signals;

namespace QuietField.Broadband.Estimation;

/// <summary>
/// The stage of estimation under an internal model. The last references are d̂ = e − ĝ∗y, so P̂ just picks them, and
/// they explain the microphones whether ĝ is right or not. Nothing can be learnt of G from them. So ĝ is checked with
/// the filter silent, at the start and after each divergence, by a faint probe that playback makes.
/// </summary>
internal sealed class LoopEstimator : IEstimator
{
    /// <summary>By the model, the probe adds this share to the noise: 0.25 dB.</summary>
    private const double ProbeShare = 0.06;

    /// <summary>
    /// It starts at the first share, as the loudspeakers may have become louder, and doubles each frame.
    /// </summary>
    private const double FirstShare = 0.015;

    /// <summary>An error below this share of the model's power, −15 dB, is left to the margin.</summary>
    private const double Tolerable = 0.03;

    /// <summary>Loudspeakers are heard if their gain is this many of its standard deviations.</summary>
    private const double Heard = 5;

    /// <summary>At this many, that gain is known.</summary>
    private const double Known = 10;

    /// <summary>
    /// No correction rests on less sound. A short frame in which a shout begins is far louder than its weight says.
    /// </summary>
    private const double ShortestFitSeconds = 0.2;

    /// <summary>A model passes once its shape is surely within this share of the truth.</summary>
    private const double LargestDoubt = 0.25;

    /// <summary>A loudspeaker that is not heard keeps this share of the others' gain, so that it can return.</summary>
    private const double Off = 0.05;

    /// <summary>
    /// While none is heard the sums have this memory, so that their return is noticed within a second.
    /// </summary>
    private const double UnheardSeconds = 6;

    /// <summary>
    /// A divergence that no gain or delay explains multiplies the margin by this, up to the next value.
    /// </summary>
    private const double MarginStep = 2.5;
    private const double WidestMargin = 16;

    /// <summary>The margin returns to the stated one with this time.</summary>
    private const double MarginSeconds = 300;

    /// <summary>A correction takes about a frame to be heard, and a window spans two more.</summary>
    private const int StaleFrames = 2;

    private readonly EstimatorParts _parts;
    private readonly SpectralModel _model;
    private readonly bool _checks;
    private readonly ProbeFit _fit;
    private readonly PathCorrection _correction;
    private readonly ProbeShape _shape;
    private bool _isHop;
    private bool _isFrozen;
    private bool _isUnheard;
    private bool _wasCorrected;

    /// <summary>Whether a divergence has led to this check, and nothing has explained it yet.</summary>
    private bool _isUnexplained;

    /// <summary>What the probe adds to the noise now.</summary>
    private double _share;

    /// <summary>The faintest gain that the loudspeakers are known to have had. It is worth waiting for.</summary>
    private double _glimpsedGain;

    /// <summary>How many more frames are not fitted, as they still hold what went before.</summary>
    private int _staleFrames;

    /// <summary>
    /// Frames that end before this sample hold a howl. It is set by the next frame if it is negative.
    /// </summary>
    private long _cleanFrom;

    public LoopEstimator(EstimatorParts parts, bool checks)
    {
        _parts = parts;
        _model = parts.Model;
        _checks = checks;
        _fit = new(parts);
        _correction = new(_model);
        _shape = new(parts, _fit, _correction);
        int first = _model.References - _model.Microphones;
        Spectra primary = _model.Primary;
        for (int i = 0; i < _model.Fft.Bins * _model.Microphones; i++)
        {
            var (bin, m) = Math.DivRem(i, _model.Microphones);
            primary[bin, m, first + m] = 1;
        }
    }

    public bool IsReady { get; private set; }

    public bool IsPaused => false;

    public FaultState Fault => _isUnheard ? FaultState.Unheard : FaultState.Watching;

    public int Corrections { get; private set; }

    public ControllerTrace Trace =>
        new()
        {
            Activity =
                IsReady ? Activity.Learning
                : _isUnheard ? Activity.Unheard
                : Activity.Checking,
            SecondaryUncertainty = 1 - (IsReady ? 1 / _model.MarginFactor : 0),
            Corrections = Corrections,
        };

    public bool HasLearnt => _isHop && _parts.Frame.End >= _cleanFrom;

    public bool HasMovedSecondary { get; private set; }

    public bool HasDrifted => false;

    public bool HasJumped => HasMovedSecondary;

    public bool WantsRetrial => false;

    public double ExpectedError => 0;

    public double Trust => 1;

    public bool IsNoiseNew => false;

    public bool IsNoiseSteady => true;

    public bool IsSettled => IsReady;

    /// <summary>The shadow filter keeps no margin.</summary>
    public bool BearsFastMoves => false;

    /// <summary>What playback is to add to the drives.</summary>
    public ProbeColour Probe { get; } = new();

    private bool IsChecking => _isHop && !IsReady && !_isFrozen && _parts.Frame.LatestPower > Forgetting.Silence;

    public bool IsWaitingFor(long end) => false;

    public void Aim(bool isHop, bool isFrozen)
    {
        _isHop = isHop;
        _isFrozen = isFrozen;
    }

    public IEnumerable<Stage> Stages()
    {
        IEnumerable<Stage> fitting = [.. _fit.Summing(), .. _shape.Stages()];
        IEnumerable<Stage> checking = [.. _fit.Hearing(), .. fitting.When(() => _staleFrames == 0), Stage.Once(Judge)];
        return
        [
            Stage.Once(Begin),
            .. checking.When(() => IsChecking),
            .. _correction.Stages().Prepend(Stage.Once(KeepLoudspeakers)).When(() => HasMovedSecondary),
            Stage.Once(EndCorrection).When(() => HasMovedSecondary),
            _parts.AtOnce(_model.Path.Entries + 4, () => _fit.Colour(Probe, _share)).When(() => IsChecking),
        ];
    }

    /// <summary>One band, whose weight is the share by which the filter is held below the stated margin.</summary>
    public BackOffBand[] BackOff() =>
        [new(0, _parts.Timing.SampleRate / 2, _isUnheard ? 1 : 1 - (1 / _model.MarginFactor))];

    public void Compare(double noise, double residual) { }

    /// <summary>Takes the model as right, as a filter that was given has been made for it.</summary>
    public void Waive()
    {
        IsReady = true;
        Probe.Level = 0;
        _isUnheard = false;
    }

    public void Retry(bool hasDiverged)
    {
        BeginCheck();
        _isUnexplained = hasDiverged;
        _staleFrames = StaleFrames;
        _cleanFrom = -1;
    }

    public void Clear(Responses given, bool isSuspect)
    {
        if (_wasCorrected)
        {
            _model.Secondary.Replace(given);
        }

        _model.MarginFactor = 1;
        _wasCorrected = false;
        _cleanFrom = 0;
        Corrections = 0;
        BeginCheck();
    }

    /// <summary>A model that was never corrected is not restored, so a rig may be measured anew in between.</summary>
    public void SaveOrRestore(SavedState state)
    {
        _wasCorrected = state.SaveOrRestore("was_corrected", _wasCorrected);
        if (_wasCorrected || !state.IsRestoring)
        {
            _model.Secondary.SaveOrRestore(state.Part("secondary_path"));
        }

        _fit.SaveOrRestore(state.Part("fit"));
        Probe.SaveOrRestore(state.Part("probe"));
        _model.MarginFactor = state.SaveOrRestore("margin_factor", _model.MarginFactor);
        IsReady = state.SaveOrRestore("is_ready", IsReady);
        Corrections = state.SaveOrRestore("corrections", Corrections);
        _isUnheard = state.SaveOrRestore("is_unheard", _isUnheard);
        _isUnexplained = state.SaveOrRestore("is_unexplained", _isUnexplained);
        _share = state.SaveOrRestore("share", _share);
        _glimpsedGain = state.SaveOrRestore("glimpsed_gain", _glimpsedGain);
        _staleFrames = state.SaveOrRestore("stale_frames", _staleFrames);
        _cleanFrom = state.SaveOrRestore("clean_from", _cleanFrom);
    }

    private void BeginCheck()
    {
        _fit.Clear();
        IsReady = !_checks;
        _isUnheard = false;
        HasMovedSecondary = false;
        _isUnexplained = false;
        _share = 0;
        _glimpsedGain = 1;
        Probe.Level = 0;
        _staleFrames = 1;
    }

    private void Begin()
    {
        HasMovedSecondary = false;
        Probe.Level = _isHop && !IsChecking ? 0 : Probe.Level;
        _cleanFrom = _cleanFrom < 0 ? _parts.Frame.End + (_parts.Timing.Frame / 2) : _cleanFrom;
        if (IsReady && _isHop)
        {
            _model.MarginFactor = double.Lerp(_model.MarginFactor, 1, _parts.HopSeconds / MarginSeconds);
        }
    }

    private void Judge()
    {
        _share = Math.Clamp(2 * _share, FirstShare, ProbeShare);
        if (_staleFrames > 0)
        {
            _staleFrames--;
            return;
        }

        bool isWrong = _shape.IsSignificant && _shape.Error > Tolerable;
        if (_shape.Gain < Heard * _shape.Deviation)
        {
            _isUnheard |= isWrong && _glimpsedGain > Known * _shape.Deviation;
            _fit.Fade(_isUnheard ? Math.Exp(-_parts.HopSeconds / UnheardSeconds) : 1);
        }
        else if (_isUnheard)
        {
            // The sums also hold the time before they returned.
            _isUnheard = false;
            _isUnexplained = false;
            _glimpsedGain = _shape.Gain;
            _fit.Restart();
        }
        else if (isWrong)
        {
            bool hasLasted = _fit.SummedFrames * _parts.HopSeconds > ShortestFitSeconds;
            HasMovedSecondary = hasLasted && _shape.Gain > Known * _shape.Deviation;
        }
        else if (Math.Sqrt(_shape.Error) + (2 * _shape.Deviation) < LargestDoubt)
        {
            Pass();
        }
    }

    /// <summary>The model's shape is right.</summary>
    private void Pass()
    {
        if (_isUnexplained)
        {
            _isUnexplained = false;
            _model.MarginFactor = Math.Min(WidestMargin, MarginStep * _model.MarginFactor);
        }

        IsReady = true;
        Probe.Level = 0;
    }

    private void KeepLoudspeakers()
    {
        foreach (ref double gain in _correction.Gains.AsSpan())
        {
            gain = Math.CopySign(Math.Max(Math.Abs(gain), Off * _shape.Gain), gain);
        }
    }

    private void EndCorrection()
    {
        bool isFault = _shape.Error > LargestDoubt;
        Corrections += isFault ? 1 : 0;
        _isUnexplained &= !isFault;
        _wasCorrected = true;
        _glimpsedGain = 1;
        _staleFrames = StaleFrames;
        _fit.Restart();
    }
}

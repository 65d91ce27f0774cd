using QuietField.Broadband.Common;

namespace QuietField.Broadband.Estimation;

/// <summary>What a <see cref="FaultFinder"/> is doing. The numbers are part of the saved state.</summary>
internal enum FaultState
{
    /// <summary>Nothing is amiss.</summary>
    Watching = 0,

    /// <summary>
    /// A fault has begun within the latest samples. The filter is held until a fit sees only later ones.
    /// </summary>
    Confirming = 1,

    /// <summary>A change of the noise would sound the same, so the loudspeakers fall silent to tell.</summary>
    Listening = 2,

    /// <summary>The loudspeakers are not heard. The filter is held until they are.</summary>
    Unheard = 3,
}

/// <summary>
/// Recognises faults of the loudspeakers by their shape, and corrects ĝ at once: a reversal, a gain or a latency.
/// It needs no probe.
/// </summary>
/// <remarks>
/// While a filter cancels well, ĝ∗y is −p̂∗x. So dead amplifiers sound just like a noise that has doubled, and reversed
/// ones like a noise that has trebled. A moment of silence tells them apart: only a change of the noise remains in it.
/// </remarks>
internal sealed class FaultFinder
{
    /// <summary>An innovation below this share of the noise, −30 dB, is left to the Kalman filter.</summary>
    private const double Negligible = 1e-3;

    /// <summary>So is one within this many times what the model's variance accounts for.</summary>
    private const double LeastSurprise = 3;

    /// <summary>A shape fits if it leaves under this share of the innovation.</summary>
    private const double Fits = 0.5;

    /// <summary>One explanation beats another if it leaves under this share of what that does.</summary>
    private const double Beats = 0.5;

    /// <summary>
    /// An innovation under this share of the anti-noise, −6 dB, is a drift, and is followed without a stop.
    /// </summary>
    private const double Slight = 0.25;

    /// <summary>A loudspeaker that has lost this much of its amplitude, 26 dB, is off.</summary>
    private const double Off = 0.05;

    /// <summary>One of several is taken as off sooner, since the others can stand in for it.</summary>
    private const double OneOff = 0.2;

    /// <summary>Its path is scaled by this, which leaves no reason to drive it, and can be undone.</summary>
    private const double OffScale = 1e-7;

    /// <summary>
    /// It is tried again after so long, which costs half a second of worse control if it is still off.
    /// </summary>
    private const double RetrySeconds = 60;

    /// <summary>Loudspeakers that return within this much of their old gain need no correction first.</summary>
    private const double SameGain = 0.3;

    /// <summary>Playback falls silent well within this time, unless it has stopped taking filters.</summary>
    private const double LongestListeningSeconds = 2;

    /// <summary>After a change of the noise, the Kalman filter gets this long before shapes are tried again.</summary>
    private const double RestSeconds = 1;

    private readonly EstimatorParts _parts;
    private readonly Innovation _innovation;
    private readonly ShapeFit _fit;

    private readonly PathCorrection _correction;

    /// <summary>1 for each loudspeaker that is taken as off.</summary>
    private readonly double[] _isOff;

    /// <summary>What silence is to confirm, and the least gain that its frame could tell from 0.</summary>
    private Shape _suspect;
    private double _leastAudible;

    /// <summary>What that shape left of the innovation, as a share of the anti-noise.</summary>
    private double _suspectRest;

    /// <summary>
    /// Since when unheard loudspeakers have had such a rest that silence did not have; 0 if they have not.
    /// </summary>
    private long _restSince;

    /// <summary>No fit is made before this sample.</summary>
    private long _notBefore;
    private long _retryAt;
    private bool _fits;

    /// <summary>Whether the frame is fitted even if the model's variance could account for it.</summary>
    private bool _isAlerted;

    public FaultFinder(EstimatorParts parts, Innovation innovation, PathCorrection correction)
    {
        _parts = parts;
        _innovation = innovation;
        _fit = new(parts, innovation, correction);
        _correction = correction;
        _isOff = new double[parts.Model.Loudspeakers];
    }

    public FaultState State { get; private set; }

    /// <summary>Whether the latest frame has corrected ĝ.</summary>
    public bool HasCorrected { get; private set; }

    /// <summary>Whether that correction was more than a drift's.</summary>
    public bool WasSudden { get; private set; }

    /// <summary>Whether the latest frame has shown that the primary path is what changed.</summary>
    public bool BlamesPrimary { get; private set; }

    /// <summary>How many sudden faults have been corrected.</summary>
    public int Corrections { get; private set; }

    private long Now => _parts.Frame.End;

    private double Rest => _fit.Common.Unexplained * _fit.Size;

    /// <summary>Whether a frame that ends at some sample would settle something, though no hop ends there.</summary>
    public bool IsWaitingFor(long end) =>
        State switch
        {
            FaultState.Confirming => end >= _notBefore,
            FaultState.Listening => IsSilent(end),
            _ => false,
        };

    /// <summary>Takes the frame.</summary>
    /// <param name="familiarity">How far each frequency is to count, from 0 to 1.</param>
    /// <param name="expected">The innovation's density that the model's variance accounts for.</param>
    /// <param name="failsTrial">Gives whether the filter's first move has raised the innovation.</param>
    /// <param name="sensorShare">Gives the share of the noise that the sensors' own noise may add to it.</param>
    public IEnumerable<Stage> Stages(
        double[] familiarity,
        double[] expected,
        Func<bool> failsTrial,
        Func<double> sensorShare
    )
    {
        IEnumerable<Stage> fitting =
        [
            _fit.FittingCommon(),
            _fit.FittingRival().When(() => _fit.Common.Unexplained < Fits),
            .. _fit.FittingEach().When(() => State != FaultState.Unheard),
        ];
        IEnumerable<Stage> judging =
        [
            .. _fit.Taking(() => State == FaultState.Listening, familiarity, expected),
            .. fitting.When(() => State == FaultState.Unheard || (State != FaultState.Listening && IsSurprising)),
            Stage.Once(Decide),
        ];
        return
        [
            Stage.Once(() => Begin(failsTrial(), sensorShare())),
            .. judging.When(() => _fits),
            .. _correction.Stages().When(() => HasCorrected),
        ];
    }

    /// <summary>Starts a frame, in which nothing has been found yet.</summary>
    public void BeginFrame()
    {
        HasCorrected = false;
        BlamesPrimary = false;
    }

    /// <summary>Drops what it was about to find out, as after a restart or while the controller is frozen.</summary>
    public void Interrupt()
    {
        State = FaultState.Watching;
        BeginFrame();
    }

    public void Clear()
    {
        Interrupt();
        Array.Clear(_isOff);
        _notBefore = 0;
        _retryAt = 0;
        Corrections = 0;
    }

    public void SaveOrRestore(SavedState state)
    {
        State = (FaultState)state.SaveOrRestore("state", (int)State);
        _suspect = new(
            state.SaveOrRestore("suspect_gain", _suspect.Gain),
            state.SaveOrRestore("suspect_delay", _suspect.Delay),
            0
        );
        _leastAudible = state.SaveOrRestore("least_audible", _leastAudible);
        _suspectRest = state.SaveOrRestore("suspect_rest", _suspectRest);
        _restSince = state.SaveOrRestore("rest_since", _restSince);
        _notBefore = state.SaveOrRestore("not_before", _notBefore);
        _retryAt = state.SaveOrRestore("retry_at", _retryAt);
        state.SaveOrRestore("is_off", _isOff);
        Corrections = state.SaveOrRestore("corrections", Corrections);
    }

    private bool IsSurprising =>
        (_isAlerted || _fit.Surprise > LeastSurprise)
        && _fit.Size > Negligible
        && _fit.Size < 1 / Negligible / Negligible;

    private long After(double seconds) => Now + (long)(seconds * _parts.Timing.SampleRate);

    /// <summary>Whether the drives have been 0 for a fit's samples, and half as many before for the echo.</summary>
    private bool IsSilent(long end) =>
        _parts.Streams.Drives.Energy(end, Math.Min(_parts.Timing.Frame, 3 * _fit.Samples / 2)) == 0;

    private void Begin(bool failsTrial, double sensorShare)
    {
        _isAlerted = failsTrial || State == FaultState.Confirming;
        if (State == FaultState.Listening && Now > _notBefore)
        {
            State = FaultState.Watching;
        }

        _fits = State switch
        {
            FaultState.Listening => IsSilent(Now),
            FaultState.Watching => Now >= _notBefore
                && _innovation.Power > (Negligible + sensorShare) * _innovation.NoisePower
                && !IsSilent(Now),
            _ => Now >= _notBefore,
        };
        if (State == FaultState.Watching && _retryAt > 0 && Now >= _retryAt)
        {
            Retry();
        }
    }

    private void Decide()
    {
        switch (State)
        {
            case FaultState.Listening:
                JudgeSilence();
                break;
            case FaultState.Unheard:
                AwaitReturn();
                break;
            case var _ when !IsSurprising || Math.Min(_fit.Common.Unexplained, _fit.UnexplainedByGains) > Fits:
                State = FaultState.Watching;
                break;
            case FaultState.Watching when _fit.Size < Slight:
                FollowDrift();
                break;
            case FaultState.Watching:
                Confirm();
                break;
            default:
                JudgeFault();
                break;
        }
    }

    private bool PrefersEach =>
        _fit.Common.Unexplained > Fits || _fit.UnexplainedByGains < Beats * _fit.Common.Unexplained;

    private void Confirm()
    {
        State = FaultState.Confirming;
        _notBefore = Now + _fit.Samples;
    }

    private void FollowDrift()
    {
        if (_fit.Breadth < DelayFit.LeastBreadth)
        {
            return;
        }

        if (PrefersEach)
        {
            CorrectEach(isSudden: false);
        }
        else if (_fit.Rival.Unexplained > Beats * _fit.Common.Unexplained)
        {
            CorrectAll(_fit.Common, isSudden: false);
        }
    }

    private void JudgeFault()
    {
        Shape common = _fit.Common;
        if (
            PrefersEach
            && _fit.Breadth >= DelayFit.LeastBreadth
            && (common.Unexplained > Fits || _fit.UnexplainedByGains < Beats * _fit.Rival.Unexplained)
        )
        {
            CorrectEach(isSudden: true);
        }
        else if (common.Unexplained > Fits)
        {
            State = FaultState.Watching;
        }
        else
        {
            _suspect = common;
            _suspectRest = Rest;
            _leastAudible = LeastAudible();
            State = FaultState.Listening;
            _notBefore = After(LongestListeningSeconds);
        }
    }

    /// <summary>The gain at which the loudspeakers would be half as loud as what the fit leaves.</summary>
    private double LeastAudible() => Math.Max(Off, Math.Sqrt(Rest) / 2);

    private void JudgeSilence()
    {
        var (bias, remaining) = _fit.Regress(_suspect);
        Shape shape = _suspect with { Gain = _suspect.Gain - bias };
        _notBefore = Now;
        if (remaining > 0.5)
        {
            State = FaultState.Watching;
            BlamesPrimary = true;
            _notBefore = After(RestSeconds);
        }
        else if (Math.Min(Math.Abs(shape.Gain), Math.Abs(_suspect.Gain)) < _leastAudible)
        {
            State = FaultState.Unheard;
            _restSince = _suspectRest > Slight && _fit.Size < Slight * _suspectRest ? Now : 0;
            _leastAudible = Math.Max(_leastAudible, 2 * Math.Abs(_suspect.Gain));
        }
        else
        {
            CorrectAll(shape, isSudden: true);
        }
    }

    private void AwaitReturn()
    {
        Shape common = _fit.Common;
        _restSince = Rest > Slight ? _restSince : 0;
        if (_restSince > 0 && Now - _restSince > RestSeconds * _parts.Timing.SampleRate)
        {
            // They are heard after all, through a path that is nothing like ĝ. That is for the Kalman filter to learn.
            State = FaultState.Watching;
            _notBefore = After(RestSeconds);
        }
        else if (
            _fit.Size < 1 / Negligible
            && Math.Abs(common.Gain) > Math.Max(LeastAudible(), Math.Min(_leastAudible, 1 - SameGain))
        )
        {
            Confirm();
        }
    }

    private void CorrectAll(Shape shape, bool isSudden)
    {
        _correction.Set(shape.Gain, shape.Delay);
        EndCorrection(isSudden);
    }

    private void CorrectEach(bool isSudden)
    {
        for (int l = 0; l < _isOff.Length; l++)
        {
            bool goesOff = _isOff[l] == 0 && Math.Abs(_fit.Gains[l]) < OneOff;
            _correction.Gains[l] =
                goesOff ? OffScale
                : _isOff[l] == 0 ? _fit.Gains[l]
                : 1;
            _isOff[l] = goesOff ? 1 : _isOff[l];
            _retryAt = goesOff ? After(RetrySeconds) : _retryAt;
        }

        _correction.Delay = 0;
        EndCorrection(isSudden);
    }

    private void Retry()
    {
        for (int l = 0; l < _isOff.Length; l++)
        {
            _correction.Gains[l] = _isOff[l] == 0 ? 1 : 1 / OffScale;
        }

        Array.Clear(_isOff);
        _retryAt = 0;
        _correction.Delay = 0;
        _fits = false;
        EndCorrection(isSudden: true);
    }

    private void EndCorrection(bool isSudden)
    {
        State = FaultState.Watching;
        HasCorrected = true;
        WasSudden = isSudden;
        Corrections += isSudden ? 1 : 0;
    }
}

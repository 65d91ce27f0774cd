namespace QuietField.Broadband.Estimation;

/// <summary>
/// Decides when P̂ is good enough for a first filter, and when there is reason to doubt Ĝ. While a filter stands still,
/// an error of G passes for one of P. So P is learnt in silence, and the first move is the one clean trial of G.
/// </summary>
/// <remarks>A misfit is the innovation's power over the modelled noise's.</remarks>
internal sealed class ModelTrial(double hopSeconds)
{
    /// <summary>A first filter is made once P's error is below this share of the noise, −8 dB.</summary>
    private const double Known = 0.15;

    /// <summary>A second trial waits for this share, −20 dB, though for so many seconds more at most.</summary>
    private const double WellKnown = 0.01;
    private const double LongestWaitSeconds = 3;

    /// <summary>The solver has made its first move within this time and two hops.</summary>
    private const double TrialSeconds = 1;

    /// <summary>G fails its trial if the misfit is this many times its least since the silence.</summary>
    private const double TrialRise = 3;

    /// <summary>
    /// Later it is doubted if its error is this many times the least misfit. Some error is always left by a path that
    /// is longer than its model, or by noise on the references.
    /// </summary>
    private const double LaterRise = 4;

    /// <summary>On steady noise the misfit stays below this many times its least.</summary>
    private const double CalmRise = 1.5;

    /// <summary>The least misfit is put down to the sensors up to this, −22 dB, and beyond it to other sound.</summary>
    private const double MostSensorMisfit = 0.006;

    /// <summary>Noise on the references and on the microphones cannot be told apart, so each is given half.</summary>
    private const double ReferenceNoiseShare = 0.5;

    /// <summary>The least misfit is of means over the first time, and doubles in the second.</summary>
    private const double MisfitSeconds = 0.25;
    private const double LeastMisfitSeconds = 30;

    /// <summary>
    /// A wrong G can hold a limited filter at a bad place, with P̂ swollen to fit. That is suspected when the modelled
    /// noise is this many times what silence showed.
    /// </summary>
    private const double Swollen = 1.3;

    /// <summary>Beside that silence, the filter must have brought under this share of what the model claims.</summary>
    private const double LeastGainRatio = 0.25;

    /// <summary>
    /// And it must leave over this share of it, as a noise that has merely grown is still well cancelled.
    /// </summary>
    private const double Poor = 0.5;

    /// <summary>The level in silence is a mean over about this many frames.</summary>
    private const double SilentFrames = 4;

    /// <summary>It must last this long, and twice as long after each second trial.</summary>
    private const double FirstPatienceSeconds = 1.5;

    private double _misfit;
    private double _leastMisfit;
    private double _silentMisfit;

    /// <summary>The noise for each unit of reference power, as silence showed it.</summary>
    private double _silentGain;
    private double _silentErrors;
    private double _silentReferences;

    /// <summary>What is left of the wait for <see cref="WellKnown"/>; 0 before a first trial.</summary>
    private double _waitSeconds;
    private double _trialSeconds;
    private double _swollenSeconds;
    private double _patienceSeconds;

    /// <summary>Whether P̂ is good enough to make a filter from.</summary>
    public bool IsReady { get; private set; }

    /// <summary>Whether no trial is under way or in sight, and the misfit is as usual.</summary>
    public bool IsCalm => IsReady && _trialSeconds == 0 && _swollenSeconds == 0 && _misfit < CalmRise * _leastMisfit;

    /// <summary>The most of a frame's misfit that the sensors' own noise may account for.</summary>
    public double SensorShare => CalmRise * SensorMisfit;

    /// <summary>The share of the noise that the references do not explain, and no filter can take off.</summary>
    public double UnexplainedShare => ReferenceNoiseShare * SensorMisfit;

    private double SensorMisfit => Math.Min(_leastMisfit, MostSensorMisfit);

    /// <summary>Whether the filter should fall silent, so that G can be tried again.</summary>
    public bool WantsRetrial => _swollenSeconds > _patienceSeconds;

    /// <summary>Whether the first move of a first trial is under way.</summary>
    public bool IsFirstTrial => IsReady && _trialSeconds > 0 && _patienceSeconds == FirstPatienceSeconds;

    /// <summary>Whether a frame's misfit shows that the first move has failed.</summary>
    public bool Fails(double misfit) => IsReady && _trialSeconds > 0 && misfit > TrialRise * _silentMisfit;

    /// <summary>Whether the model's error, as a misfit, is news.</summary>
    public bool HasWorsened(double error) => error > LaterRise * _leastMisfit;

    /// <summary>Takes a frame that was learnt from.</summary>
    /// <param name="misfit">Its misfit.</param>
    /// <param name="uncertainty">P's error as a share of the noise.</param>
    /// <param name="errors">The microphones' energy.</param>
    /// <param name="references">The references'.</param>
    /// <param name="isSilent">Whether the loudspeakers were silent, as they are not under a given filter.</param>
    public void Observe(double misfit, double uncertainty, double errors, double references, bool isSilent)
    {
        if (!IsReady && isSilent)
        {
            _silentErrors = double.Lerp(_silentErrors, errors, 1 / SilentFrames);
            _silentReferences = double.Lerp(_silentReferences, references, 1 / SilentFrames);
            _silentGain = _silentErrors / _silentReferences;
        }

        _misfit = double.Lerp(_misfit, Math.Min(1, misfit), Math.Min(1, hopSeconds / MisfitSeconds));
        _leastMisfit = Math.Min(_misfit, _leastMisfit * double.Exp2(hopSeconds / LeastMisfitSeconds));
        if (IsReady)
        {
            _silentMisfit = Math.Min(_silentMisfit, misfit);
            _trialSeconds = Math.Max(0, _trialSeconds - hopSeconds);
        }
        else if (uncertainty < Known)
        {
            _waitSeconds = uncertainty < WellKnown ? 0 : Math.Max(0, _waitSeconds - hopSeconds);
            _silentMisfit = misfit;
            _trialSeconds = TrialSeconds + (2 * hopSeconds);
            IsReady = _waitSeconds == 0;
        }
    }

    /// <summary>Takes what the model says of a frame, for each unit of reference power.</summary>
    /// <param name="noise">The noise.</param>
    /// <param name="residual">What the filter leaves of it.</param>
    /// <param name="isNew">Whether the noise has moved, which explains any change.</param>
    public void Compare(double noise, double residual, bool isNew)
    {
        _silentGain = isNew ? Math.Max(_silentGain, noise) : _silentGain;
        bool isSwollen =
            IsReady
            && _silentGain > 0
            && noise > Math.Max(residual, Swollen * _silentGain)
            && _silentGain - residual < LeastGainRatio * (noise - residual)
            && residual > Poor * _silentGain;
        _swollenSeconds = Math.Max(0, _swollenSeconds + (isSwollen ? hopSeconds : -hopSeconds));
    }

    /// <summary>Waits for silence to show P well, and then tries G again.</summary>
    public void Repeat()
    {
        IsReady = false;
        _waitSeconds = LongestWaitSeconds;
        _swollenSeconds = 0;
        _patienceSeconds *= 2;
    }

    /// <summary>Takes both paths as known, with no trial.</summary>
    public void Waive() => IsReady = true;

    public void Clear()
    {
        IsReady = false;
        _misfit = 1;
        _leastMisfit = 1;
        _silentMisfit = 0;
        _silentGain = 0;
        _silentErrors = 0;
        _silentReferences = 0;
        _waitSeconds = 0;
        _trialSeconds = 0;
        _swollenSeconds = 0;
        _patienceSeconds = FirstPatienceSeconds;
    }

    public void SaveOrRestore(SavedState state)
    {
        IsReady = state.SaveOrRestore("is_ready", IsReady);
        _misfit = state.SaveOrRestore("misfit", _misfit);
        _leastMisfit = state.SaveOrRestore("least_misfit", _leastMisfit);
        _silentMisfit = state.SaveOrRestore("silent_misfit", _silentMisfit);
        _silentGain = state.SaveOrRestore("silent_gain", _silentGain);
        _silentErrors = state.SaveOrRestore("silent_errors", _silentErrors);
        _silentReferences = state.SaveOrRestore("silent_references", _silentReferences);
        _waitSeconds = state.SaveOrRestore("wait_seconds", _waitSeconds);
        _trialSeconds = state.SaveOrRestore("trial_seconds", _trialSeconds);
        _swollenSeconds = state.SaveOrRestore("swollen_seconds", _swollenSeconds);
        _patienceSeconds = state.SaveOrRestore("patience_seconds", _patienceSeconds);
    }
}

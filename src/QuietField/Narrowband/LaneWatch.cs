namespace QuietField.Narrowband;

/// <summary>What a <see cref="LaneWatch"/> wants done with the filter after a review.</summary>
internal enum Verdict
{
    None,

    /// <summary>Nothing is amiss, so the filter is one to go back to.</summary>
    Keep,

    /// <summary>Go back to the filter that was kept.</summary>
    Revert,

    Restart,
}

/// <summary>
/// Decides whether control at one frequency makes the error louder, or does nothing at all. It cannot ask the model of
/// the secondary path, since a wrong model is the usual cause. So on a suspicion it mutes briefly and listens. If
/// silence is quieter the filter restarts, and if it is no different the loudspeakers are dead and the filter is held.
/// </summary>
/// <remarks>
/// Levels are powers over the references' power, so a louder source is not divergence. Times count reviews.
/// </remarks>
internal struct LaneWatch
{
    /// <summary>A level this far above the baseline is checked at once.</summary>
    public const double Alarm = 8;

    /// <summary>One restart may be bad luck, and so may two.</summary>
    private const int Strikes = 3;

    // A clear rise, of 1.5 dB, is checked soon and briefly.
    private const double Louder = 1.4;
    private const int LoudReviews = 4;
    private const int ListeningReviews = 2;

    // A slight one, which is all that a limited method may manage, is suspected from 0.3 dB and proven from 0.5 dB.
    // That takes longer, and a review without it cancels two with it.
    private const double Suspicious = 1.08;
    private const double SlightlyLouder = 1.12;
    private const int SlightReviews = 12;
    private const int LongListeningReviews = 8;
    private const int Acquittal = 2;

    // In phase with the noise, anti-noise below these shares of the error cannot have caused the two kinds of rise.
    private const double LoudCause = 0.02;
    private const double SlightCause = 0.01;

    /// <summary>The recent level is a mean over about five reviews.</summary>
    private const double RecentWeight = 0.2;

    /// <summary>‖d‖² ≤ 2(‖e‖² + ‖Gy‖²), so a baseline above twice that bound was measured in other sound.</summary>
    private const double PlausibleBaseline = 4;

    /// <summary>It then falls by this at each review, so that one quiet moment does not spoil it.</summary>
    private const double BaselineFall = 0.9;

    /// <summary>
    /// If silence is this much above the baseline, the noise has changed, and control is not to blame.
    /// </summary>
    private const double ChangedNoise = 2;

    /// <summary>Strikes this far apart, which is minutes, do not have one cause.</summary>
    private const int ReviewsToForgive = 1000;

    // Muted, it tries again after a pause that doubles: from half a minute to a quarter of an hour, at 32 frames a
    // second. A hold lasts as long as the first pause.
    private const int FirstPause = 32;
    private const int LongestPause = 1024;

    // Control is seen to work below the first share of the baseline, and to do nothing above the second.
    private const double Working = 0.25;
    private const double Idle = 0.8;

    /// <summary>Anti-noise of this many times the noise is never needed, unless the loudspeakers are weak.</summary>
    private const double WoundUp = 4;

    /// <summary>Anti-noise of this share of the error must show in it.</summary>
    private const double Audible = 0.25;

    /// <summary>
    /// Loudspeakers are dead if muting changes the level by less than this share of their anti-noise.
    /// </summary>
    private const double NoEffect = 0.2;

    private int _loudReviews;
    private int _slightReviews;
    private int _unsureReviews;
    private int _listeningLeft;
    private int _holdLeft;
    private int _strikes;
    private int _sinceStrike;
    private int _pause;
    private double _recentLevel;
    private bool _hasWorked;

    // The level that silence must stay below for control to be guilty, and the levels before listening.
    private double _bar;
    private double _levelBefore;
    private double _antiNoiseBefore;
    private double _silentError;
    private double _silentReference;

    /// <summary>The level without control; 0 until it is known.</summary>
    public double Baseline { get; set; }

    /// <summary>Whether it has been measured twice alike, so that no bang can have raised it.</summary>
    public bool IsBaselineSure { get; set; }

    public readonly bool IsMuted => _strikes >= Strikes;

    public readonly bool MaySound => _listeningLeft == 0 && !IsMuted;

    public readonly bool MayAdapt => MaySound && _holdLeft == 0;

    /// <summary>Takes the powers summed since the last review.</summary>
    /// <param name="error">At the target.</param>
    /// <param name="antiNoise">What the model says the loudspeakers put there.</param>
    /// <param name="reference">At the references; 0 if the noise is away.</param>
    public Verdict Review(double error, double antiNoise, double reference)
    {
        if (IsMuted)
        {
            _strikes -= ++_sinceStrike >= _pause ? 1 : 0;
            return Verdict.None;
        }

        if (_listeningLeft > 0)
        {
            _silentError += error;
            _silentReference += reference;
            return --_listeningLeft == 0 && _silentReference > 0
                ? Judge(_silentError / _silentReference)
                : Verdict.None;
        }

        if (!(reference > 0))
        {
            return Verdict.None;
        }

        if (++_sinceStrike > ReviewsToForgive)
        {
            _strikes = 0;
            _pause = 0;
        }

        double level = error / reference;
        if (_holdLeft > 0)
        {
            _holdLeft = level > Louder * Baseline || Louder * level < Baseline ? 0 : _holdLeft - 1;
            return Verdict.None;
        }

        return Watch(level, antiNoise / reference);
    }

    private Verdict Watch(double level, double antiNoise)
    {
        bool isLoud = level > Louder * Baseline && antiNoise > LoudCause * level;

        // Anti-noise of over twice the error's amplitude cannot have made it louder.
        bool mayBeBlind = !IsBaselineSure && level > antiNoise / 4 && antiNoise > SlightCause * level;
        bool isSuspicious = level > Suspicious * Baseline && antiNoise > SlightCause * level;
        bool isIdle = level > Idle * Baseline && level <= Louder * Baseline && antiNoise > Audible * level;
        bool isWoundUp = antiNoise > WoundUp * Baseline && level > Audible * Baseline;
        _hasWorked |= level < Working * Baseline;
        _loudReviews = isLoud ? _loudReviews + 1 : 0;
        _unsureReviews = mayBeBlind ? _unsureReviews + 1 : 0;
        _slightReviews = Math.Max(0, _slightReviews + (isSuspicious ? 1 : -Acquittal));
        _recentLevel = double.Lerp(_recentLevel, level, RecentWeight);
        _levelBefore = level;
        _antiNoiseBefore = antiNoise;

        // After a pause the fault is probably still there, so one loud review is enough.
        if (_loudReviews >= (_pause > 0 ? 1 : LoudReviews) || level > Alarm * Baseline)
        {
            return Listen(level / Louder, ListeningReviews, Verdict.None);
        }

        if (isWoundUp || (isIdle && _hasWorked))
        {
            _hasWorked = false;
            return Listen(level / Louder, ListeningReviews, Verdict.Revert);
        }

        if (_slightReviews >= SlightReviews)
        {
            return Listen(_recentLevel / SlightlyLouder, LongListeningReviews, Verdict.None);
        }

        if (_unsureReviews >= SlightReviews)
        {
            return Listen(level / Louder, 1, Verdict.None);
        }

        double plausible = PlausibleBaseline * (level + antiNoise);
        if (Baseline > plausible)
        {
            Baseline = Math.Max(BaselineFall * Baseline, plausible);
            IsBaselineSure = false;
        }

        return isLoud ? Verdict.None : Verdict.Keep;
    }

    private Verdict Listen(double bar, int reviews, Verdict meanwhile)
    {
        _bar = bar;
        _listeningLeft = reviews;
        _loudReviews = 0;
        _slightReviews = 0;
        _unsureReviews = 0;
        _recentLevel = 0;
        _silentError = 0;
        _silentReference = 0;
        return meanwhile;
    }

    private Verdict Judge(double silent)
    {
        IsBaselineSure = silent < ChangedNoise * Baseline;
        Baseline = silent;
        if (silent < _bar && IsBaselineSure)
        {
            _sinceStrike = 0;
            _hasWorked = false;
            _pause = ++_strikes < Strikes ? 0 : Math.Clamp(2 * _pause, FirstPause, LongestPause);
            return Verdict.Restart;
        }

        if (_antiNoiseBefore > Audible * silent && Math.Abs(silent - _levelBefore) < NoEffect * _antiNoiseBefore)
        {
            _holdLeft = FirstPause;
        }

        return Verdict.None;
    }
}

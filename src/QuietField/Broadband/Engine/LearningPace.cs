using QuietField.Broadband.Common;

namespace QuietField.Broadband.Engine;

/// <summary>
/// Decides which rounds a converged <see cref="Learner"/> leaves out. The less there is to learn, the fewer frames it
/// takes. In between it watches only the levels of the errors and the references, and wakes when either moves.
/// </summary>
/// <remarks>
/// The excess of an average over n frames falls as 1/n. With one frame taken in every s = E/excess, it falls as 1/√t
/// from E on, and is never more than E/7 above that of a learner that takes them all.
/// </remarks>
internal sealed class LearningPace(Timing timing, Streams streams)
{
    /// <summary>E, as a share of the residual: a loss of 0.05 dB at most.</summary>
    private const double SettledExcess = 0.08;

    /// <summary>A change that leaves both levels as they were is seen in a frame within this time.</summary>
    private const double LongestRestSeconds = 0.55;

    /// <summary>The levels are of this many periods: enough to be steady, and under a tenth of a second.</summary>
    private const int LevelPeriods = 2;

    /// <summary>Steady noise stays within this factor of its usual level.</summary>
    private const double LevelJump = 2;

    /// <summary>The memory of the usual levels.</summary>
    private const double UsualSeconds = 2;

    /// <summary>After a jump every frame is taken for this long, in which the estimator finds any cause.</summary>
    private const double AlertSeconds = 1;

    private double _usualErrors;
    private double _usualReferences;
    private long _alertUntil;

    /// <summary>The hops since the latest frame that was taken.</summary>
    private int _hopsLeftOut;

    /// <summary>Whether the latest hop was left out.</summary>
    public bool IsLeavingOut => _hopsLeftOut > 0;

    /// <summary>Takes the levels before some sample, once in each period.</summary>
    public void Listen(long end)
    {
        int samples = LevelPeriods * timing.Period;
        bool errorsJump = Follow(ref _usualErrors, streams.Errors.Energy(end, samples));
        bool referencesJump = Follow(ref _usualReferences, streams.References.Energy(end, samples));
        if (errorsJump || referencesJump)
        {
            Wake(end);
        }
    }

    /// <summary>Has every round done for a while from some sample on.</summary>
    public void Wake(long now) => _alertUntil = now + (long)(AlertSeconds * timing.SampleRate);

    /// <summary>Whether a round is left out. Call it at the start of each.</summary>
    /// <param name="now">The sample at which it starts.</param>
    /// <param name="excess">The share of the residual that further frames could take off.</param>
    /// <param name="interval">The periods in which the best filter moves by as much as is worth following.</param>
    public bool Rests(long now, double excess, double interval)
    {
        double longest = Math.Min(interval * timing.Period, LongestRestSeconds * timing.SampleRate);
        double hops = Math.Min(SettledExcess / excess, longest / timing.Hop);
        int stride = now >= _alertUntil && hops > 1 ? (int)hops : 1;
        if (now % timing.Hop == 0)
        {
            // Frames lie on a grid, so two runs that once differ in their stride go on to take the same ones.
            bool isTaken = now / timing.Hop % stride == 0 || _hopsLeftOut + 1 >= stride;
            _hopsLeftOut = isTaken ? 0 : _hopsLeftOut + 1;
        }

        return IsLeavingOut && stride > 1;
    }

    public void Clear()
    {
        _usualErrors = 0;
        _usualReferences = 0;
        _alertUntil = 0;
        _hopsLeftOut = 0;
    }

    public void SaveOrRestore(SavedState state)
    {
        _usualErrors = state.SaveOrRestore("usual_errors", _usualErrors);
        _usualReferences = state.SaveOrRestore("usual_references", _usualReferences);
        _alertUntil = state.SaveOrRestore("alert_until", _alertUntil);
        _hopsLeftOut = state.SaveOrRestore("hops_left_out", _hopsLeftOut);
    }

    /// <summary>Moves a usual level towards the latest, and says whether that has jumped.</summary>
    private bool Follow(ref double usual, double latest)
    {
        bool hasJumped = !(latest < LevelJump * usual && usual < LevelJump * latest);
        double taken = Math.Min(1, timing.Period / (UsualSeconds * timing.SampleRate));

        // What has jumped is no guide for long, so the usual level is kept within reach of the latest.
        usual = Math.Clamp(double.Lerp(usual, latest, taken), latest / LevelJump, latest * LevelJump);
        return hasJumped;
    }
}

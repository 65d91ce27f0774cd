using QuietField.Broadband.Common;
using QuietField.Broadband.References;

namespace QuietField.Broadband.Estimation;

/// <summary>
/// Tells a pause in the noise from noise that has only become quiet. In a pause the references hold their sensors' own
/// noise, which the microphones do not hear, and learning from it would erase the primary path. So references far below
/// their usual level count only while they predict what the microphones hear. Talk that leaks into them does that too,
/// so they must also hold their level. No time limit is needed.
/// </summary>
internal sealed class PauseDetector
{
    /// <summary>References below this share of their usual power, −10 dB, must prove themselves.</summary>
    private const double Quiet = 0.1;

    /// <summary>An innovation below this share of the modelled noise does so at once.</summary>
    private const double Explained = 0.25;

    /// <summary>
    /// So does another source, if its path has this share of the gain. What a wrong model of G leaves is fainter.
    /// </summary>
    private const double LeastGain = 0.15;

    /// <summary>It must also be this share of all that is heard, or the loudspeakers' delay cannot be told.</summary>
    private const double LeastShare = 0.1;

    /// <summary>Within a frame, syllables change their power by more than this factor, and noise seldom does.</summary>
    private const double Unsteady = 1.5;

    /// <summary>
    /// References that are loud again end a pause, unless the innovation is this many times the modelled noise. A
    /// reversed loudspeaker gives 4, and a shout beside the microphones far more.
    /// </summary>
    private const double LoudestFault = 10;

    /// <summary>While the noise is present, its usual power falls with this time.</summary>
    private const double UsualSeconds = 10;

    /// <summary>It rises by this factor in a frame at most, so that a knock on a reference does not set it.</summary>
    private const double SteepestRise = 2;

    private readonly EstimatorParts _parts;
    private readonly Innovation _innovation;
    private readonly ChangeDetector _source;
    private readonly HeardSound _heard;
    private double _usualPower;
    private bool _isInQuestion;

    public PauseDetector(EstimatorParts parts, Innovation innovation, PathCorrection correction)
    {
        _parts = parts;
        _innovation = innovation;
        _source = new(parts, parts.Model.References);
        _heard = new(parts, innovation, correction);
    }

    public bool IsPaused { get; private set; }

    public IEnumerable<Stage> Stages()
    {
        IEnumerable<Stage> questioning = [.. _heard.Stages(), new(1, _source.Cost, _ => Question())];
        return [Stage.Once(Compare), .. questioning.When(() => _isInQuestion), Stage.Once(FollowLevel)];
    }

    public void Clear()
    {
        _source.Clear();
        _usualPower = 0;
        IsPaused = false;
    }

    public void SaveOrRestore(SavedState state)
    {
        _usualPower = state.SaveOrRestore("usual_power", _usualPower);
        IsPaused = state.SaveOrRestore("is_paused", IsPaused);
        _source.SaveOrRestore(state.Part("source"));
    }

    private void Compare()
    {
        StreamFrame frame = _parts.Frame;
        bool isQuiet = frame.LatestPower < Quiet * _usualPower;
        double change = frame.LatestPower / frame.ReferencePower;
        bool isSteady = change is > 1 / Unsteady and < Unsteady;
        bool isInDoubt =
            _parts.Has(Mechanisms.PauseDetection)
            && (isQuiet || (IsPaused && _innovation.Misfit > LoudestFault))
            && _innovation.Power > Explained * _innovation.NoisePower * Math.Min(1, change);
        _isInQuestion = isInDoubt && isSteady;
        IsPaused = isInDoubt;
        if (!_isInQuestion)
        {
            _source.Clear();
        }
    }

    private void Question()
    {
        _source.Observe(_heard.Spectrum, _heard.Density, _parts.Frame.WindowedReferences, _innovation.Relevance);
        IsPaused =
            !_source.IsContradicted
            || _source.Share < LeastShare
            || FrequencyAxis.Mean(_source.ModelError) < LeastGain * _innovation.NoisePower;
    }

    private void FollowLevel()
    {
        if (!IsPaused)
        {
            double power = _parts.Frame.ReferencePower;
            double risen = _usualPower > 0 ? Math.Min(power, SteepestRise * _usualPower) : power;
            _usualPower = Math.Max(risen, _usualPower * Math.Exp(-_parts.HopSeconds / UsualSeconds));
        }
    }
}

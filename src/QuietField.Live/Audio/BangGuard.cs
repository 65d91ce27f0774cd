using QuietField.Signals;

namespace QuietField.Live;

/// <summary>
/// Keeps a slammed door from being played back. A bang that reaches the microphones before the references cannot be
/// cancelled, and the filter would only send the references' copy of it into the room. So while it lasts, the output is
/// scaled by the share of the references' power that is still noise, which is the Wiener gain. A bang that comes from
/// upstream reaches the references first, and is left to the filter.
/// </summary>
internal sealed class BangGuard(double sampleRate)
{
    /// <summary>A cycle of 100 Hz: the shortest time over which noise has a power.</summary>
    private const double FastSeconds = 0.01;

    /// <summary>The memory of the usual powers.</summary>
    private const double UsualSeconds = 1;

    /// <summary>
    /// The microphones hear a bang at this many times the power that they had without control, 13 dB.
    /// </summary>
    private const double Bang = 20;

    /// <summary>Steady noise hardly ever has this many times its usual power, even over so short a time.</summary>
    private const double Surge = 4;

    /// <summary>Sound crosses 17 m in this time, within which the references must have heard the bang.</summary>
    private const double TravelSeconds = 0.05;

    /// <summary>The bang has died away once the references are below this many times their usual power.</summary>
    private const double Faded = 1.5;

    /// <summary>What lasts longer is no bang, but a louder noise.</summary>
    private const double LongestSeconds = 0.5;

    private double _references;
    private double _microphones;
    private double _usualReferences;

    /// <summary>The microphones' power over the references', when nothing was played.</summary>
    private double _unaidedRatio;
    private double _heardSeconds;
    private double _sinceSurge;
    private double _sinceBang = double.PositiveInfinity;
    private bool _isDucking;

    /// <summary>The share of the output that is to be played.</summary>
    public double Gain => _isDucking ? Math.Min(1, _usualReferences / _references) : 1;

    /// <summary>Takes the references without their feedback, and the microphones. It allocates nothing.</summary>
    public void Observe(SampleBlock references, SampleBlock microphones, bool isPlaying)
    {
        double seconds = references.Count / sampleRate;
        double fast = 1 - Math.Exp(-seconds / FastSeconds);
        _references = double.Lerp(_references, references.Energy() / references.Count, fast);
        _microphones = double.Lerp(_microphones, microphones.Energy() / references.Count, fast);
        _heardSeconds += seconds;
        _sinceBang += seconds;
        bool surges = _references > Surge * _usualReferences;
        _sinceSurge = surges ? 0 : _sinceSurge + seconds;
        if (!_isDucking && _sinceSurge > TravelSeconds && _microphones > Bang * _unaidedRatio * _usualReferences)
        {
            _sinceBang = 0;
        }

        bool lasts = _isDucking && _references > Faded * _usualReferences && _sinceBang < LongestSeconds;
        _isDucking = isPlaying && (lasts || (surges && _sinceBang < TravelSeconds));
        if (!_isDucking)
        {
            double slow = seconds / Math.Min(_heardSeconds, UsualSeconds);
            _usualReferences = double.Lerp(_usualReferences, _references, slow);
            if (!isPlaying && _usualReferences > 0)
            {
                _unaidedRatio = double.Lerp(_unaidedRatio, _microphones / _usualReferences, slow);
            }
        }
    }
}

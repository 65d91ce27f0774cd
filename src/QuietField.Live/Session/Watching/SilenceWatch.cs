namespace QuietField.Live;

/// <summary>
/// Notices a controller that has fallen silent although the noise is on. That can follow a pause in which the
/// references heard only talk. One whose amplifiers are off goes on playing, and is left alone.
/// </summary>
internal sealed class SilenceWatch(LiveStream stream)
{
    /// <summary>It is silent at this share of its usual drive for each unit of the references' power, −20 dB.</summary>
    private const double SilentShare = 0.01;

    /// <summary>The noise is on if the references have this share of their usual power.</summary>
    private const double OnShare = 0.1;

    /// <summary>A reduction of more than this shows that it does play, into louder amplifiers.</summary>
    private const double WorkingDb = -3;

    /// <summary>Its own checks and fresh starts are silent for less than this.</summary>
    private const int LastingSeconds = 4;

    private Second? _seen = stream.Meter.Latest;

    /// <summary>
    /// From the first second, or the latest in which it worked: the references' power, and that ratio.
    /// </summary>
    private (double Power, double Ratio)? _usual;
    private int _silentSeconds;

    /// <summary>After each block of control.</summary>
    public bool HasFallenSilent()
    {
        Second? second = stream.Meter.Latest;
        if (ReferenceEquals(second, _seen) || second is not { IsAudible: true, Sums.Reference: > 0 })
        {
            return false;
        }

        _seen = second;
        double power = second.Sums.Reference / second.Sums.Count;
        double ratio = second.Sums.MeanRadiation / (power * Math.Min(1, stream.Switches.LimitFactor));
        bool isOn = power > OnShare * (_usual?.Power ?? 0);
        if (_usual is null || (isOn && second.Sums.ResidualDb < WorkingDb))
        {
            _usual = (power, ratio);
        }

        _silentSeconds = isOn && ratio < SilentShare * _usual.Value.Ratio ? _silentSeconds + 1 : 0;
        return _silentSeconds >= LastingSeconds && stream.MayMend && !stream.Switches.IsFrozen;
    }
}

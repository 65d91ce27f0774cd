namespace QuietField.Broadband.Playback;

/// <summary>
/// The references' power, by which a ceiling in watts becomes a limit on the filter. It is steady while the noise is,
/// and follows a change of level within a fraction of a second.
/// </summary>
internal sealed class ReferenceLevel(double tickSeconds)
{
    private const double QuickSeconds = 0.2;

    /// <summary>Long enough for the level of a band of noise to vary by only a few percent.</summary>
    private const double SlowSeconds = 3;

    /// <summary>The two means differ by this factor only when the noise has changed.</summary>
    private const double Change = 2;

    private double _quick;

    /// <summary>The seconds since the last change, which the slow mean does not look beyond.</summary>
    private double _age;

    public double Power { get; private set; }

    /// <summary>Takes one tick's mean power.</summary>
    public void Observe(double power)
    {
        _quick = double.Lerp(_quick, power, Math.Min(1, tickSeconds / QuickSeconds));
        _age = Math.Min(_age + tickSeconds, SlowSeconds);
        Power = double.Lerp(Power, _quick, Math.Min(1, 2 * tickSeconds / _age));
        if (_quick > Change * Power || Change * _quick < Power)
        {
            Power = _quick;
            _age = 0;
        }
    }

    public void Clear()
    {
        _quick = 0;
        _age = 0;
        Power = 0;
    }

    public void SaveOrRestore(SavedState state)
    {
        _quick = state.SaveOrRestore("quick", _quick);
        _age = state.SaveOrRestore("age", _age);
        Power = state.SaveOrRestore("power", Power);
    }
}

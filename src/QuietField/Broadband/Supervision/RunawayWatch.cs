namespace QuietField.Broadband.Supervision;

/// <summary>
/// Notices the two runaways that a <see cref="CoherentLevel"/> misses. A howl keeps its ratio of error to reference,
/// and shows only in the references' growth. A filter that diverges at a few frequencies rings for longer than a frame,
/// and shows in the drives, which grow with the error. Other sound raises neither.
/// </summary>
internal sealed class RunawayWatch(double hopSeconds)
{
    /// <summary>References this far above their usual power, 30 dB, have surged.</summary>
    private const double SurgeRise = 1000;

    /// <summary>
    /// A surge that rises by this much more may be a howl. It was, if the references fall as much in silence.
    /// </summary>
    public const double HowlRise = 10;

    /// <summary>An error this many times that of silence is loud.</summary>
    public const double Loud = 2;

    /// <summary>Drives this many times any that were harmless lately have grown.</summary>
    private const double Grown = 1.5;

    /// <summary>Harmless drives are remembered this long, as a moving noise needs more at times.</summary>
    private const double HarmlessSeconds = 20;

    /// <summary>
    /// Both must last this long. It takes half as long at 4 times the error of silence, a third at 8 times.
    /// </summary>
    private const double LastingSeconds = 1.5;

    /// <summary>A gap counts this many times against that, as talk has gaps and a runaway has none.</summary>
    private const double GapWeight = 4;

    /// <summary>The references' power when a surge began; 0 if there is none.</summary>
    private double _surge;
    private double _harmlessDrive;
    private double _seconds;

    /// <summary>The mean of the loud errors, in logarithms so that a bang among them hardly counts.</summary>
    private double _meanLog;

    /// <summary>The typical error of the runaway, for each unit of reference power.</summary>
    public double Level => _seconds > 0 ? double.Exp2(_meanLog) : 0;

    /// <summary>Takes a tick's reference power, and says whether it may be a howl's.</summary>
    public bool MayHowl(double power, double usualPower)
    {
        bool surges = usualPower > 0 && power > SurgeRise * usualPower;
        _surge = surges ? (_surge > 0 ? _surge : power) : 0;
        return surges && power > HowlRise * _surge;
    }

    /// <summary>
    /// Takes a hop's powers, for each unit of reference power, and says whether the filter may diverge.
    /// </summary>
    public bool MayDiverge(double error, double silentError, double drive)
    {
        bool isLoud = silentError > 0 && error > Loud * silentError;
        if (!isLoud)
        {
            _harmlessDrive = Math.Max(drive, _harmlessDrive * Math.Exp(-hopSeconds / HarmlessSeconds));
        }

        if (isLoud && drive > Grown * _harmlessDrive)
        {
            double step = hopSeconds * Math.Log2(error / silentError);
            _seconds += step;
            _meanLog = double.Lerp(_meanLog, Math.Log2(error), step / _seconds);
        }
        else
        {
            _seconds = Math.Max(0, _seconds - (GapWeight * hopSeconds));
        }

        return _seconds > LastingSeconds;
    }

    /// <summary>Starts afresh, with drives that are known to be harmless.</summary>
    public void Reset(double harmlessDrive)
    {
        _harmlessDrive = harmlessDrive;
        _surge = 0;
        _seconds = 0;
    }

    public void SaveOrRestore(SavedState state)
    {
        _surge = state.SaveOrRestore("surge", _surge);
        _harmlessDrive = state.SaveOrRestore("harmless_drive", _harmlessDrive);
        _seconds = state.SaveOrRestore("seconds", _seconds);
        _meanLog = state.SaveOrRestore("mean_log", _meanLog);
    }
}

using QuietField.Broadband.Common;
using QuietField.Broadband.References;
using QuietField.Signals;

namespace QuietField.Broadband.Playback;

/// <summary>
/// Holds the limit and the ceiling: their gain controls' gentle gain, and behind it the hard limiter.
/// </summary>
internal sealed class RadiationLimiter
{
    /// <summary>
    /// The efficiency is averaged over this many ticks, as one tick's reading includes its cut edges.
    /// </summary>
    private const double EfficiencyTicks = 4;

    // The restraint starts below the default γ and ends where it would halve the strongest drive's effect. It doubles
    // in so many seconds of strain, and halves in so many without, which leaves the hard limiter strained in one tick
    // of forty.
    private const double LeastRestraint = 1e-5;
    private const double MostRestraint = 1;
    private const double DoublingSeconds = 0.1;
    private const double HalvingSeconds = 4;

    /// <summary>
    /// A ceiling's allowance is known beforehand, so this much of it may be saved up for a loud moment.
    /// </summary>
    private const double CeilingLeadInSeconds = 0.25;

    private readonly double _tickSeconds;

    /// <summary>Whether C is in watts, as it is where the references grow with the drives.</summary>
    private readonly bool _isInWatts;
    private readonly HardLimiter _limiter;
    private readonly Streams _streams;

    // The limit that grows with the references, the one that does not, and whichever of them there are.
    private readonly PowerConstraint? _relative;
    private readonly PowerConstraint? _ceiling;
    private readonly PowerConstraint[] _constraints;
    private readonly ReferenceLevel _level;

    /// <summary>The filter's output before any gain.</summary>
    private readonly History _output;
    private double _meanRadiated;
    private double _meanPlayed;

    /// <summary>Sets up a limiter that reads what was played from the streams.</summary>
    /// <param name="rig">Gives A.</param>
    /// <param name="settings">Say which limits there are.</param>
    /// <param name="reach">The length of A's kernel to each side.</param>
    /// <param name="timing">The controller's lengths.</param>
    /// <param name="streams">The references, and the drives as played.</param>
    public RadiationLimiter(StreamingRig rig, BroadbandSettings settings, int reach, Timing timing, Streams streams)
    {
        // A long kernel makes each reading dear, so they come less often.
        Tick = Math.Clamp(Numerics.RealFft.SizeFor(reach) / 2, timing.ErrorLag, timing.LongestTick);
        double rate = timing.SampleRate;
        _tickSeconds = Tick / rate;
        _streams = streams;
        _output = new(streams.Drives.Channels, Tick);
        _level = new(_tickSeconds);
        var meter = new DriveMeter(rig.Radiation, rate, streams.Drives.Channels, reach, Tick);
        int ceilingLeadIn = (int)(CeilingLeadInSeconds * rate);
        _isInWatts = settings.HasLoop;
        _relative = settings.IsLimited
            ? new(rate, settings.LimitWindow, _isInWatts ? ceilingLeadIn : timing.Taps, meter.Reach, Tick)
            : null;
        _ceiling = settings.CeilingWatts is double watts
            ? new(rate, settings.LimitWindow, ceilingLeadIn, meter.Reach, Tick) { Watts = watts }
            : null;
        _constraints = [.. new[] { _relative, _ceiling }.OfType<PowerConstraint>()];
        _limiter = new(meter, _constraints, rate, Tick);
    }

    /// <summary>The samples between two decisions.</summary>
    public int Tick { get; }

    /// <summary>The gain to reach by the end of the next tick.</summary>
    public double Gain => Math.Min(_relative?.GainControl.Gain ?? 1, _ceiling?.GainControl.Gain ?? 1);

    /// <summary>
    /// What the filters should add to γ, as a share of the largest eigenvalue of GᴴG. Large drives that cancel each
    /// other would radiate a burst if the noise stopped dead, so the hard limiter must hold them back all the time.
    /// Smaller ones cost far less cancellation than that.
    /// </summary>
    public double Restraint { get; private set; }

    /// <summary>The share of the anti-noise's power that the gains have lately left as error.</summary>
    public double Waste => Math.Max(_relative?.GainControl.Waste ?? 0, _ceiling?.GainControl.Waste ?? 0);

    /// <summary>What the drives have lately radiated for each unit of ‖y‖²; 0 until they have sounded.</summary>
    private double Efficiency => _meanPlayed > 0 ? Math.Max(0, _meanRadiated) / _meanPlayed : 0;

    private double CeilingAsLimit => _ceiling!.Watts / ReferencePower;

    private double ReferencePower => Math.Max(_level.Power, Forgetting.Silence);

    /// <summary>The C that filters should aim at under a limit C, to keep to both that and the ceiling.</summary>
    public double AimFor(double limit)
    {
        double relative = _relative is null ? double.PositiveInfinity : AsShare(limit) * _relative.GainControl.Headroom;
        return _ceiling is null ? relative : Math.Min(relative, CeilingAsLimit * _ceiling.GainControl.Headroom);
    }

    /// <summary>The same in watts, for the references as they are now.</summary>
    public double WattsFor(double limit) => AimFor(limit) * ReferencePower;

    /// <summary>Moves the gain controls' headroom for some seconds, under a limit C.</summary>
    public void WeighHeadroom(double seconds, FilterFigures figures, double limit)
    {
        _relative?.GainControl.WeighHeadroom(seconds, figures.AntiNoise, figures.Multiplier * AsShare(limit) / 2);
        _ceiling?.GainControl.WeighHeadroom(seconds, figures.AntiNoise, figures.Multiplier * CeilingAsLimit / 2);
    }

    /// <summary>Ends a tick, and starts one with a limit C.</summary>
    public void BeginTick(double limit)
    {
        var (isStrained, waste) = _limiter.EndTick();
        double played = _streams.Drives.Energy(_streams.Drives.End, Tick);
        double heldBack = _output.Energy(_output.End, Tick) - played;
        foreach (PowerConstraint constraint in _constraints)
        {
            var (radiated, allowed) = constraint.EndTick();
            if (played > 0 && constraint == _constraints[0])
            {
                _meanRadiated = double.Lerp(_meanRadiated, radiated, 1 / EfficiencyTicks);
                _meanPlayed = double.Lerp(_meanPlayed, played, 1 / EfficiencyTicks);
            }

            constraint.GainControl.Decide(new(allowed, radiated, Wanted: radiated + (Efficiency * heldBack)), waste);
        }

        Restrain(isStrained);
        _relative?.Limit = _isInWatts ? 0 : limit;
        _relative?.Watts = _isInWatts ? limit : 0;
        if (_ceiling is not null || _isInWatts)
        {
            _level.Observe(_streams.References.Energy(_streams.References.End, Tick) / Tick);
        }
    }

    /// <summary>Takes the filter's output before any gain.</summary>
    public void Note(SampleBlock output) => _output.Append(output);

    /// <summary>Scales the drives for some references, where the limits leave no other way.</summary>
    public void Hold(SampleBlock references, SampleBlock drives) => _limiter.Apply(references, drives, Efficiency);

    public void Clear()
    {
        _limiter.Clear();
        _output.Reset();
        _relative?.Clear();
        _ceiling?.Clear();
        _level.Clear();
        _meanRadiated = 0;
        _meanPlayed = 0;
        Restraint = 0;
    }

    public void SaveOrRestore(SavedState state)
    {
        state.SaveOrRestore("output", _output);
        _meanRadiated = state.SaveOrRestore("mean_radiated", _meanRadiated);
        _meanPlayed = state.SaveOrRestore("mean_played", _meanPlayed);
        _relative?.SaveOrRestore(state);
        if (_isInWatts)
        {
            _relative?.Watts = state.SaveOrRestore("watts", _relative.Watts);
        }

        _ceiling?.SaveOrRestore(state.Part("ceiling"));
        _level.SaveOrRestore(state.Part("reference_level"));
        _limiter.SaveOrRestore(state.Part("brake"), _streams.Drives);
        Restraint = state.SaveOrRestore("restraint", Restraint);
    }

    private double AsShare(double limit) => _isInWatts ? limit / ReferencePower : limit;

    private void Restrain(bool isStrained)
    {
        if (isStrained)
        {
            Restraint = Math.Clamp(
                Restraint * double.Exp2(_tickSeconds / DoublingSeconds),
                LeastRestraint,
                MostRestraint
            );
        }
        else if (Restraint > 0)
        {
            double eased = Restraint * double.Exp2(-_tickSeconds / HalvingSeconds);
            Restraint = eased < LeastRestraint / 2 ? 0 : eased;
        }
    }
}

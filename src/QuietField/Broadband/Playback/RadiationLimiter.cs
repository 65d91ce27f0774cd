using QuietField.Signals;

namespace QuietField.Broadband;

/// <summary>Holds the radiation limit: the governor's gentle gain, and behind it the brake.</summary>
internal sealed class RadiationLimiter
{
    /// <summary>
    /// The efficiency is averaged over this many ticks, as one tick's reading includes its cut edges.
    /// </summary>
    private const double EfficiencyTicks = 4;

    // The restraint starts below the default γ and ends where it would halve the strongest drive's effect. It doubles
    // in so many seconds of strain, and halves in so many without, which leaves the brake acting in one tick of forty.
    private const double LeastRestraint = 1e-5;
    private const double MostRestraint = 1;
    private const double DoublingSeconds = 0.1;
    private const double HalvingSeconds = 4;

    /// <summary>A bucket below this share of its size is a strain, even if the governor keeps the brake idle.</summary>
    private const double LowBucket = 0.25;

    private readonly double _tickSeconds;
    private readonly Brake _brake;
    private readonly History _drives;

    /// <summary>The filter's output before any gain.</summary>
    private readonly History _output;
    private double _limit;
    private double _meanRadiated;
    private double _meanPlayed;

    /// <summary>Sets up a limiter that reads the played drives from a history.</summary>
    /// <param name="rig">Gives A.</param>
    /// <param name="reach">The length of A's kernel to each side.</param>
    /// <param name="timing">The controller's lengths.</param>
    /// <param name="drives">The drives as played.</param>
    public RadiationLimiter(StreamingRig rig, int reach, Timing timing, History drives)
    {
        // A long kernel makes each reading dear, so they come less often.
        Tick = Math.Clamp(Numerics.RealFft.SizeFor(reach) / 2, timing.Lead, timing.LongestTick);
        _tickSeconds = Tick / timing.SampleRate;
        _drives = drives;
        _output = new(drives.Channels, Tick);
        _brake = new(new(rig.Radiation, timing.SampleRate, drives.Channels, reach, Tick), timing, Tick);
        Governor = new(timing.SampleRate / Tick);
    }

    /// <summary>The samples between two decisions.</summary>
    public int Tick { get; }

    public Governor Governor { get; }

    /// <summary>
    /// What the filters should add to γ, as a share of the largest eigenvalue of GᴴG. Large drives that cancel each
    /// other would radiate a burst if the noise stopped dead, so the brake must hold them back all the time. Smaller
    /// ones cost far less cancellation than that.
    /// </summary>
    public double Restraint { get; private set; }

    /// <summary>Ends a tick, and starts one with a limit C.</summary>
    public void BeginTick(double limit)
    {
        bool braked = _brake.HasActed;
        var (radiated, allowed) = _brake.EndTick();
        bool isStrained = braked || _brake.Ledger.Bucket < LowBucket * _brake.Ledger.BucketSize;
        Restrain(isStrained);
        double played = _drives.Energy(_drives.End, Tick);
        double heldBack = _output.Energy(_output.End, Tick) - played;
        if (played > 0)
        {
            _meanRadiated = double.Lerp(_meanRadiated, radiated, 1 / EfficiencyTicks);
            _meanPlayed = double.Lerp(_meanPlayed, played, 1 / EfficiencyTicks);
        }

        double efficiency = _meanPlayed > 0 ? Math.Max(0, _meanRadiated) / _meanPlayed : 0;
        var tick = new TickEnergies(allowed, radiated, Wanted: radiated + (efficiency * heldBack));
        Governor.Decide(tick, _brake.Ledger.Bucket, _brake.Ledger.BucketSize);
        _limit = limit;
    }

    /// <summary>Takes the filter's output before any gain.</summary>
    public void Note(SampleBlock output) => _output.Append(output);

    /// <summary>Scales the drives for some references, where the limit leaves no other way.</summary>
    public void Hold(SampleBlock references, SampleBlock drives) => _brake.Apply(references, drives, _limit);

    public void Clear()
    {
        _brake.Clear();
        _output.Reset();
        Governor.Clear();
        _meanRadiated = 0;
        _meanPlayed = 0;
        Restraint = 0;
    }

    public void Sync(SavedState state)
    {
        state.Sync("output", _output);
        _limit = state.Sync("limit", _limit);
        _meanRadiated = state.Sync("mean_radiated", _meanRadiated);
        _meanPlayed = state.Sync("mean_played", _meanPlayed);
        Governor.Sync(state.Part("governor"));
        _brake.Sync(state.Part("brake"), _drives);
        Restraint = state.Sync("restraint", Restraint);
    }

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

namespace QuietField.Broadband.State;

/// <summary>
/// Migrates a saved controller of format 1, whose values have no names: only their order, which this class is the
/// record of, says what they are.
/// </summary>
internal sealed class Format1
{
    /// <summary>The gain control's values that follow its two lists.</summary>
    private const int GainControlTail = 7;

    // As they were in formats 1 and 2, whatever the controller has now.
    private const int Riemannian = 2;
    private const int Strikes = 3;
    private const double FirstPauseSeconds = 5;
    private const double MostUpdatesPerSecond = 44;
    private const int FewestPeriodSamples = 64;
    private const int TicksPerPeriod = 4;
    private const int MostPeriodsPerFrame = 32;

    private readonly OrderedDictionary<string, double[]> _fields = [];
    private readonly double[] _values;
    private int _position;

    private Format1(double[] values) => _values = values;

    private double ShortestPeriod =>
        double.Exp2(
            Math.Ceiling(Math.Log2(Math.Max(FewestPeriodSamples, Get("shape.sample_rate") / MostUpdatesPerSecond)))
        );

    /// <summary>Gives the fields of format 2.</summary>
    public static OrderedDictionary<string, double[]> Migrate(double[] values) => new Format1(values).ReadAll();

    private OrderedDictionary<string, double[]> ReadAll()
    {
        Scalars(
            "shape.",
            "method_number sample_rate loudspeakers microphones references taps watch frame_size frame_hop"
        );
        double history = Take(1)[0];
        double governorHistory = Take(1)[0];
        double loudspeakers = Get("shape.loudspeakers");
        double microphones = Get("shape.microphones");
        double references = Get("shape.references");
        double filter = loudspeakers * references * Get("shape.taps");
        double lags = references * Get("shape.frame_size");

        Field("playback.filter.taps", filter);
        Scalars("", "limit frozen responded adapted non_finite_inputs playback.next.ready learning.has_given_filter");
        Scalars("", "playback.filter.helps must_restart playback.filter.anti_noise disturbed_at");
        Scalars("", "learning.progress learning.rested restarts first_restart");

        Field("learning.solver.filter", filter);
        Field("learning.solver.last_step", filter);
        Field("learning.solver.normal", filter);
        Scalars(
            "learning.solver.",
            "multiplier cost anti_noise progress iterations until_refresh preconditioner.multiplier"
        );
        Field("learning.solver.preconditioner.reference", references * lags);
        NextFilter();

        Field("learning.spectra.reference", references * lags);
        Field("learning.spectra.cross", microphones * lags);
        Scalars("learning.forgetting.", "level taken age recent_power usual_power recent_residual settled_residual");
        Field("learning.forgetting.recent_shares", references);
        Field("learning.forgetting.settled_shares", references);
        Scalars("learning.", "spectra.weight bias.exact bias.smeared");

        History("streams.references", references * history);
        History("streams.drives", loudspeakers * history);
        History("streams.errors", microphones * history);
        Scalars("playback.output.", "from to limiter squares limited_samples");
        if (Get("shape.watch") != 0)
        {
            Guards();
        }

        if (governorHistory > 0)
        {
            History("playback.limiter.output", loudspeakers * governorHistory);
            GainControl();
        }

        return _position == _values.Length ? _fields : throw StateFormat.Malformed();
    }

    /// <summary>Format 1 kept the filter that waits to be played in the solver only.</summary>
    private void NextFilter()
    {
        bool helps = Get("shape.method_number") != Riemannian || Get("learning.solver.cost") < 0;
        _fields["playback.next.taps"] = _fields["learning.solver.filter"];
        Set("playback.next.anti_noise", Get("learning.solver.anti_noise"));
        Set("playback.next.multiplier", Get("learning.solver.multiplier"));
        Set("playback.next.helps", helps ? 1 : 0);
        Set("playback.filter.multiplier", Get("learning.solver.multiplier"));

        // It is due at the end of the present period, which depends on the frame alone.
        double period = Math.Max(ShortestPeriod, Get("shape.frame_size") / MostPeriodsPerFrame);
        Set("learning.deadline", Math.Ceiling(Get("responded") / period) * period);
    }

    /// <summary>Format 1 had counters in place of a state.</summary>
    private void Guards()
    {
        Scalars("supervision.watch.", "baseline loud_intervals probe_left strikes since_strike slight_intervals");
        Scalars("supervision.watch.", "recent_level bar probe_error probe_reference");
        Scalars("supervision.interval.", "ticks error anti_noise reference");
        Scalars("supervision.", "lingering usual_power tolerance");
        double settling = Take(1)[0];
        Scalars("supervision.", "surge");
        double howlCheck = Take(1)[0];
        int state = true switch
        {
            _ when Get("supervision.watch.strikes") >= Strikes => Format2.Paused,
            _ when howlCheck > 0 => Format2.CheckingHowl,
            _ when settling > 0 => Format2.Settling,
            _ when Get("supervision.watch.probe_left") > 0 => Format2.Listening,
            _ => Format2.Controlling,
        };
        Set("supervision.state", state);

        // A controller that was muted for good gets the first pause, counted in the shortest ticks that there are.
        double pause = FirstPauseSeconds * Get("shape.sample_rate") * TicksPerPeriod / ShortestPeriod;
        Set("supervision.countdown", state == Format2.Paused ? pause : Math.Max(settling, howlCheck));
    }

    /// <summary>
    /// Format 1 kept mean powers for each tick, where there are now energies, and an energy window of samples.
    /// </summary>
    private void GainControl()
    {
        const string Limiter = "playback.limiter.";
        const string Prefix = Limiter + "governor.";
        int ticks = (_values.Length - _position - GainControlTail) / 2;
        double[] radiated = Take(ticks);
        double[] allowed = Take(ticks);
        Scalars(Prefix, "gain quick_wanted quick_allowed headroom waste slow_wanted slow_allowed");

        // The tick is a power of two, and the lists hold the fewest ticks that cover a second.
        double shortest = Get("shape.sample_rate") / Math.Max(1, ticks);
        int tick = (int)
            System.Numerics.BitOperations.RoundUpToPowerOf2(
                (uint)Math.Clamp(Math.Ceiling(shortest), 1, Limits.HighestSampleRate)
            );
        foreach (string name in (string[])["quick_wanted", "quick_allowed", "slow_wanted", "slow_allowed"])
        {
            Set(Prefix + name, tick * Get(Prefix + name));
        }

        _fields[Prefix + "radiated"] = [.. radiated.Select(power => tick * power)];
        _fields[Prefix + "allowed"] = [.. allowed.Select(power => tick * power)];
        double[] Samples(double[] powers) => [.. powers.Reverse().SelectMany(power => Enumerable.Repeat(power, tick))];
        _fields[Limiter + "brake.ledger.radiated.samples"] = Samples(radiated);
        _fields[Limiter + "brake.ledger.allowed.samples"] = Samples(allowed);
        Set(Limiter + "limit", Get("limit"));
    }

    private double Get(string name) => _fields[name][0];

    private void Set(string name, double value) => _fields[name] = [value];

    private double[] Take(double count)
    {
        if (!(count >= 0 && count <= _values.Length - _position))
        {
            throw StateFormat.Malformed();
        }

        _position += (int)count;
        return _values[(_position - (int)count).._position];
    }

    private void Field(string name, double count) => _fields[name] = Take(count);

    /// <summary>Takes one value for each of some names, which are separated by spaces.</summary>
    private void Scalars(string prefix, string names) =>
        Array.ForEach(names.Split(' '), name => Field(prefix + name, 1));

    private void History(string name, double count)
    {
        Field(name + ".end", 1);
        Field(name + ".samples", count);
    }
}

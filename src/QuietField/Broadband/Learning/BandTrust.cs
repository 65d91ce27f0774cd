namespace QuietField.Broadband;

/// <summary>What one epoch showed in one band. All but the share are for each unit of its reference power.</summary>
/// <param name="Level">The error, as it was measured.</param>
/// <param name="Promised">What the model says the filter's move since the anchor has taken off the error.</param>
/// <param name="Move">What that move would put at the microphones if every direction had the model's mean gain.</param>
/// <param name="Share">The band's share of the whole error.</param>
internal readonly record struct BandEpoch(double Level, double Promised, double Move, double Share);

/// <summary>
/// Decides how far one band backs off. A move δ that falls short of its promise shows the model's error Δ, as the
/// shortfall is about ‖Δ·δ‖², and adaptation is stable once γ is of the size of ‖Δ‖².
/// </summary>
/// <param name="observations">The band's width times an epoch's length, which says how steady its level is.</param>
internal sealed class BandTrust(double observations)
{
    /// <summary>
    /// A difference of two levels counts once it is this many of its standard deviations, as real noise is unsteady.
    /// </summary>
    private const double Deviations = 3;

    /// <summary>A move that brought less than this share of its promise has broken it.</summary>
    private const double KeptShare = 0.4;

    /// <summary>γ is raised to this multiple of the estimate of ‖Δ‖². A quarter is the least that is stable.</summary>
    private const double Safety = 0.5;

    /// <summary>
    /// That estimate is rough, so each raise is by at least the first factor, and at most the second.
    /// </summary>
    private const double LeastRaise = 1.5;
    private const double MostRaise = 4;

    /// <summary>A first raise goes no higher than this, which costs little if it was a false alarm.</summary>
    private const double FirstBackOff = 0.1;

    /// <summary>At this, control is as good as off.</summary>
    private const double MostBackOff = 100;

    /// <summary>Below this, it is dropped: it would leave an error 80 dB down.</summary>
    private const double LeastBackOff = 1e-4;

    /// <summary>A band with less than this share of the error is not worth the risk of a false alarm.</summary>
    private const double LeastShare = 0.01;

    /// <summary>A move below this share of the level's noise leaves the level as it was at the anchor.</summary>
    private const double NegligibleMove = 0.25;

    private readonly double _chance = Deviations * Math.Sqrt(2 / observations);

    /// <summary>The level at the anchor; 0 if there is none.</summary>
    private double _anchorLevel;

    /// <summary>
    /// Whether the last move broke its promise. One can be the noise's doing, but two running are not.
    /// </summary>
    private bool _isSuspect;

    /// <summary>What is added to γ, as a share of the model's mean gain in the band.</summary>
    public double BackOff { get; private set; }

    /// <summary>Whether the latest epoch's filter is the one that the next move is measured from.</summary>
    public bool HasNewAnchor { get; private set; }

    /// <summary>Takes an epoch, and says whether it raised the back-off.</summary>
    public bool Judge(BandEpoch epoch)
    {
        double before = _anchorLevel;
        HasNewAnchor = true;
        _anchorLevel = double.IsFinite(epoch.Level) ? epoch.Level : 0;
        if (!(before > 0 && epoch.Move > 0 && epoch.Share > LeastShare))
        {
            return false;
        }

        double gained = before - epoch.Level;
        double shortfall = epoch.Promised - gained;
        double noise = _chance * Math.Min(before, epoch.Level);

        // Where the model has even the sign wrong, backing off gains what it says is lost.
        bool retreatHelped = BackOff > 0 && epoch.Promised < -noise / 2 && gained > noise;
        if (Math.Abs(epoch.Promised) < noise / 2 && !retreatHelped)
        {
            // The move is too small to judge, so it is left to add up.
            HasNewAnchor = false;
            _anchorLevel = epoch.Move < NegligibleMove * noise ? (before + epoch.Level) / 2 : before;
            return false;
        }

        bool broke = epoch.Promised > 0 && shortfall > noise && gained < KeptShare * epoch.Promised;
        bool raises = retreatHelped || (broke && (_isSuspect || BackOff > 0));
        _isSuspect = broke;
        if (raises)
        {
            double most = Math.Max(FirstBackOff, MostRaise * BackOff);
            double estimate = Safety * Math.Abs(shortfall) / epoch.Move;
            BackOff = Math.Min(MostBackOff, Math.Clamp(estimate, LeastRaise * BackOff, most));
        }

        return raises;
    }

    public void Retreat() => BackOff = Math.Clamp(MostRaise * BackOff, FirstBackOff, MostBackOff);

    public void Relax(double kept) => BackOff = kept * BackOff < LeastBackOff ? 0 : kept * BackOff;

    public void Unanchor()
    {
        _anchorLevel = 0;
        _isSuspect = false;
    }

    public void Clear()
    {
        Unanchor();
        BackOff = 0;
    }

    public void Sync(SavedState state)
    {
        BackOff = state.Sync("back_off", BackOff);
        _anchorLevel = state.Sync("anchor_level", _anchorLevel);
        _isSuspect = state.Sync("is_suspect", _isSuspect);
    }
}

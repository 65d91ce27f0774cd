namespace QuietField.Broadband;

/// <summary>
/// The memory of an estimate that averages over ever more frames for as long as that pays. A shadow estimate with
/// almost no memory runs beside it, as in a two-path echo canceller. Once the shadow predicts better, things have
/// moved: the estimate takes the shadow's value, and its memory starts again.
/// </summary>
internal struct GrowingMemory
{
    /// <summary>The frames over which the two are compared.</summary>
    private const double ComparedFrames = 16;

    /// <summary>
    /// The lead, in nepers of power, by which the shadow wins. Steady noise gives it this very seldom.
    /// </summary>
    private const double WinningLead = 0.5;

    /// <summary>Keeps the logarithm finite on perfect signals.</summary>
    private const double LeastMiss = 1e-30;

    private double _lead;

    /// <summary>The frames since the memory started.</summary>
    public double Age { get; private set; }

    /// <summary>
    /// Takes the relative errors of both predictions of a frame, and says whether the shadow has won.
    /// </summary>
    public bool HasLost(double miss, double shadowMiss, double weight = 1)
    {
        double lead = Math.Log((miss + LeastMiss) / (shadowMiss + LeastMiss));
        _lead = double.Lerp(_lead, lead, weight / ComparedFrames);
        Age += weight;
        if (_lead < WinningLead)
        {
            return false;
        }

        this = new() { Age = 1 };
        return true;
    }

    public void Sync(SavedState state)
    {
        _lead = state.Sync("lead", _lead);
        Age = state.Sync("age", Age);
    }
}

namespace QuietField.Broadband.Tones;

/// <summary>Which of three estimates is to go on.</summary>
internal enum Winner
{
    Main,
    Shorter,
    Quick,
}

/// <summary>
/// The memory of an estimate that averages over ever more frames for as long as that pays. Two shadow estimates run
/// beside it, as in a two-path echo canceller: one with a shorter memory, and a quick one with almost none. Once a
/// shadow predicts better, the main estimate takes its value and its memory.
/// </summary>
internal struct GrowingMemory
{
    /// <summary>The main memory is this many times the shorter.</summary>
    private const double Shortening = 3;

    /// <summary>The most frames that are averaged.</summary>
    private const double Longest = 64;

    /// <summary>The frames over which predictions are compared.</summary>
    private const double ComparedFrames = 16;

    // The leads, in nepers of power, by which the shadows win. Steady noise gives them these very seldom.
    private const double ShorterLead = 0.15;
    private const double QuickLead = 0.5;

    /// <summary>Keeps the logarithm finite on perfect signals.</summary>
    private const double LeastMiss = 1e-30;

    private double _shorterLead;
    private double _quickLead;

    /// <summary>The main memory, in frames.</summary>
    public double Frames { get; private set; }

    public readonly double ShorterFrames => Frames / Shortening;

    /// <summary>Takes the errors of the three predictions of a frame, and how much that frame counts.</summary>
    public Winner Judge(double miss, double shorterMiss, double quickMiss, double weight = 1)
    {
        double Lead(double lead, double other) =>
            double.Lerp(lead, Math.Log((miss + LeastMiss) / (other + LeastMiss)), weight / ComparedFrames);
        _shorterLead = Lead(_shorterLead, shorterMiss);
        _quickLead = Lead(_quickLead, quickMiss);
        Frames = Math.Min(Frames + weight, Longest);
        if (_quickLead > QuickLead)
        {
            this = new() { Frames = 1 };
            return Winner.Quick;
        }

        if (_shorterLead > ShorterLead)
        {
            this = new() { Frames = ShorterFrames };
            return Winner.Shorter;
        }

        return Winner.Main;
    }

    public void SaveOrRestore(SavedState state)
    {
        _shorterLead = state.SaveOrRestore("shorter_lead", _shorterLead);
        _quickLead = state.SaveOrRestore("quick_lead", _quickLead);
        Frames = state.SaveOrRestore("frames", Frames);
    }
}

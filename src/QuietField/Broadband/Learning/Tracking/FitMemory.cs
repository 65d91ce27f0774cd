namespace QuietField.Broadband;

/// <summary>
/// Decides, from the misfit alone, how much the joint fit keeps of what it has, how much it believes each new frame,
/// and when a path has changed. Its times are in frames.
/// </summary>
/// <param name="fewest">
/// The shortest memory. With fewer samples than unknowns, the running spectra understate a frame's curvature, and the
/// fit would overshoot.
/// </param>
/// <param name="framesPerSecond">The rate of the frames.</param>
internal sealed class FitMemory(double fewest, double framesPerSecond)
{
    /// <summary>The memory is this share of the time since the last change.</summary>
    private const double MemoryPerAge = 0.7;

    /// <summary>A room drifts with its temperature over minutes, so sound older than this is not worth much.</summary>
    private const double LongestSeconds = 20;

    /// <summary>The usual misfit follows the frames with this memory.</summary>
    private const double UsualSeconds = 1;

    /// <summary>
    /// A frame whose misfit is over this many times the usual counts for that much less: it may be a bang.
    /// </summary>
    private const double Outlier = 3;

    /// <summary>
    /// A usual misfit this many times its least means that a path has changed, at once or by drifting.
    /// </summary>
    private const double Change = 4;

    /// <summary>However faint the probe, the fit forgets at this share of its full rate.</summary>
    private const double SlowestForgetting = 0.05;

    /// <summary>A memory that is being filled holds this share of its length after that many frames: 1 − 1/e.</summary>
    private const double Filled = 0.63;

    private double _usual;
    private double _least;

    /// <summary>The probe's power, summed like the frames.</summary>
    private double _probed;

    /// <summary>The frames since the start or the last change.</summary>
    public double Age { get; private set; }

    /// <summary>The sum of the frames' weights, with the latest as 1.</summary>
    public double Frames { get; private set; }

    /// <summary>The share of the sums that is kept before the latest frame is added.</summary>
    public double Kept { get; private set; }

    /// <summary>How far the latest frame's misfit is believed, from 0 to 1.</summary>
    public double Credit { get; private set; }

    /// <summary>Takes a frame's misfit and the probe's power, both for each unit of reference power.</summary>
    public void Weigh(double misfit, double probe)
    {
        if (Frames == 0 || _usual == 0)
        {
            _usual = misfit;
            _least = misfit;
        }

        double before = _usual;
        double tempered = Math.Min(misfit, Outlier * _usual);
        _usual = double.Lerp(_usual, tempered, Math.Min(0.5, 1 / (UsualSeconds * framesPerSecond)));
        _least = Math.Min(_least, _usual);
        Credit = misfit > tempered ? tempered / misfit : 1;
        Kept = Retention(probe) * Math.Sqrt(before > _usual ? _usual / before : 1);
        if (_usual > Change * _least)
        {
            Age = 0;
            Kept = 0;
            Credit = 1;
            _usual = Math.Max(_usual, misfit);
            _least = _usual;
        }

        Age++;
        Kept = Math.Max(Kept, (fewest - 1) / Math.Max(Frames, fewest));
        Frames = (Kept * Frames) + 1;
        _probed = (Kept * _probed) + probe;
        Credit *= Math.Min(1, Frames / (Filled * fewest));
    }

    public void Clear()
    {
        Age = 0;
        Frames = 0;
        _usual = 0;
        _least = 0;
        _probed = 0;
    }

    public void Sync(SavedState state)
    {
        Age = state.Sync("age", Age);
        Frames = state.Sync("frames", Frames);
        _usual = state.Sync("usual_misfit", _usual);
        _least = state.Sync("least_misfit", _least);
        _probed = state.Sync("probed", _probed);
    }

    /// <summary>What a loud probe showed is forgotten only as fast as a fainter one replaces it.</summary>
    private double Retention(double probe)
    {
        double memory = 1 + Math.Min(MemoryPerAge * Age, LongestSeconds * framesPerSecond);
        double replacement = _probed > 0 ? Math.Clamp(probe * Frames / _probed, SlowestForgetting, 1) : 1;
        return 1 - (replacement / memory);
    }
}

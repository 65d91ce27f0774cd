namespace QuietField.Broadband.Optimisation;

/// <summary>
/// How two filters, w and q, did on the same samples. With a the difference that q makes to the error:
/// </summary>
/// <param name="Residual">‖e‖², under w.</param>
/// <param name="Overlap">−⟨e, a⟩.</param>
/// <param name="Spread">‖a‖².</param>
internal readonly record struct Comparison(double Residual, double Overlap, double Spread);

/// <summary>
/// Decides how much of the <see cref="ShadowFilter"/> plays: the mix λ that would have done best on samples that it had
/// not yet seen. While that gains too little it rests, but for a brief trial now and then.
/// </summary>
internal sealed class ShadowMix(double sampleRate)
{
    /// <summary>
    /// A fit plays two fits after the samples that it saw, so the first comparison comes with the third.
    /// </summary>
    private const int Latency = 2;

    /// <summary>Four comparisons tell a moving tone from chance.</summary>
    private const int TrialFits = Latency + 4;

    /// <summary>
    /// The memory of the comparisons: about how long an engine's order takes to pass a room's resonance.
    /// </summary>
    private const double JudgingSeconds = 0.4;

    /// <summary>
    /// It plays once it would take this share off the residual, 0.7 dB, and stops below half of that.
    /// </summary>
    private const double WorthwhileGain = 0.15;

    /// <summary>
    /// A best mix below this shows that the fits chase chance, and their stride is cut. Above, it grows.
    /// </summary>
    private const double BalancedMix = 0.8;

    /// <summary>The stride's logarithm moves by this many times that difference in a second.</summary>
    private const double StrideRate = 3;

    /// <summary>A fit that moves less than this follows nothing that the solver does not.</summary>
    private const double ShortestStride = 0.05;

    // The rest after a failed trial doubles, so that on steady noise the trials take a fiftieth of the time.
    private const double FirstRestSeconds = 0.5;
    private const double LongestRestSeconds = 8;

    private Comparison _sums;
    private int _fits;
    private double _restSeconds = FirstRestSeconds;
    private long _restUntil;

    /// <summary>λ; 0 while it rests or is on trial.</summary>
    public double Share { get; private set; }

    /// <summary>The share of each fit's change that is kept.</summary>
    public double Stride { get; private set; } = 1;

    public bool IsFirstFit => _fits == 0;

    /// <summary>Whether so many trials in a row have failed that the rests are at their longest.</summary>
    public bool HasLongFailed => _restSeconds == LongestRestSeconds;

    public bool IsResting(long now) => now < _restUntil;

    /// <summary>Puts the next trial off by some samples.</summary>
    public void Postpone(int samples) => _restUntil += samples;

    /// <summary>Takes a comparison over some samples. Each counts alike, whatever its level.</summary>
    public void Compare(Comparison latest, int samples)
    {
        if (_fits >= Latency && latest.Residual > 0)
        {
            double kept = Math.Max(0.5, 1 - (samples / (JudgingSeconds * sampleRate)));
            double scale = 1 / (latest.Residual + latest.Spread);
            _sums = new(
                (kept * _sums.Residual) + (scale * latest.Residual),
                (kept * _sums.Overlap) + (scale * latest.Overlap),
                (kept * _sums.Spread) + (scale * latest.Spread)
            );
        }
    }

    /// <summary>Ends a fit to the samples before some time, of which so many were new.</summary>
    public void Decide(long now, int samples)
    {
        _fits = Math.Min(_fits + 1, TrialFits);
        if (_fits < TrialFits)
        {
            return;
        }

        double best = _sums.Spread > 0 ? _sums.Overlap / _sums.Spread : 0;
        double share = Math.Clamp(best, 0, 1);
        double gain = share * ((2 * _sums.Overlap) - (share * _sums.Spread)) / _sums.Residual;
        if (gain > (Share > 0 ? WorthwhileGain / 2 : WorthwhileGain))
        {
            Share = share;
            Stride = Math.Clamp(
                Stride * Math.Exp(StrideRate * (best - BalancedMix) * samples / sampleRate),
                ShortestStride,
                1
            );
            _restSeconds = FirstRestSeconds;
            return;
        }

        double rest = _restSeconds;
        Clear();
        _restUntil = now + (long)(rest * sampleRate);
        _restSeconds = Math.Min(2 * rest, LongestRestSeconds);
    }

    /// <summary>Stops, and has a trial next.</summary>
    public void Clear()
    {
        Share = 0;
        Stride = 1;
        _sums = default;
        _fits = 0;
        _restSeconds = FirstRestSeconds;
        _restUntil = 0;
    }

    public void SaveOrRestore(SavedState state)
    {
        Share = state.SaveOrRestore("share", Share);
        Stride = state.SaveOrRestore("stride", Stride);
        _sums = new(
            state.SaveOrRestore("residual", _sums.Residual),
            state.SaveOrRestore("overlap", _sums.Overlap),
            state.SaveOrRestore("spread", _sums.Spread)
        );
        _fits = state.SaveOrRestore("fits", _fits);
        _restSeconds = state.SaveOrRestore("rest_seconds", _restSeconds);
        _restUntil = state.SaveOrRestore("rest_until", _restUntil);
    }
}

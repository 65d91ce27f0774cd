namespace QuietField.Broadband.Optimisation;

/// <summary>
/// Decides when the solver's next iteration is worth its time. On steady noise most would gain nothing, and they are
/// the dearest part of a large controller.
/// </summary>
internal sealed class SolverPace
{
    /// <summary>
    /// An iteration is put off until it can be expected to gain this share of the residual, 0.001 dB.
    /// </summary>
    private const double WorthwhileGain = 2e-4;

    /// <summary>While a probe plays, a gain under this share of the probe's power is lost beside it.</summary>
    private const double WorthwhileProbeShare = 0.02;

    /// <summary>
    /// The solver waits this many periods of learning at most, so that a change is met within a tenth of a second.
    /// </summary>
    private const int LongestRest = 4;

    /// <summary>
    /// While nothing changes it may wait this many, which is still short beside the spectra's memory.
    /// </summary>
    private const int LongestSteadyRest = 12;

    /// <summary>The expected gain is an average over about this many iterations.</summary>
    private const double ProgressMemory = 4;

    /// <summary>The expected gain for each period of rest.</summary>
    private double _progress;

    // The periods since the last iteration, and those of them in which something was learnt.
    private int _rested;
    private int _learnt;
    private bool _isHurried;

    /// <summary>The periods of rest after which an iteration can be expected to gain enough.</summary>
    /// <param name="residual">The settled residual for each unit of reference power; 0 just after a change.</param>
    /// <param name="probePower">What a probe adds to that.</param>
    public double Interval(double residual, double probePower) =>
        _isHurried || !(residual > 0)
            ? 0
            : Math.Max(WorthwhileGain * residual, WorthwhileProbeShare * probePower) / Math.Abs(_progress);

    /// <summary>Whether it has rested for such an interval.</summary>
    public bool HasRested(double interval) => _rested >= interval;

    /// <summary>Whether one is due whatever it gains.</summary>
    /// <param name="isSteady">Whether neither the noise, the model nor any weight is changing.</param>
    public bool IsOverdue(bool isSteady) => _learnt >= (isSteady ? LongestSteadyRest : LongestRest);

    /// <summary>Counts a period, which may be one that learning leaves out.</summary>
    public void CountPeriod(bool isLeftOut)
    {
        // While no iteration can be made, as in a pause, both stop.
        if (_learnt < LongestSteadyRest)
        {
            _rested++;
            _learnt += isLeftOut ? 0 : 1;
        }
    }

    /// <summary>Makes the next iteration due at once, as the problem has changed.</summary>
    public void Hurry() => _isHurried = true;

    /// <summary>Takes what an iteration has gained.</summary>
    public void Note(double progress)
    {
        _progress = double.Lerp(_progress, progress / Math.Max(1, _rested), 1 / ProgressMemory);
        _rested = 0;
        _learnt = 0;
        _isHurried = false;
    }

    public void Clear()
    {
        _progress = 0;
        _rested = 0;
        _learnt = 0;
    }

    public void SaveOrRestore(SavedState state)
    {
        _progress = state.SaveOrRestore("progress", _progress);
        int leftOut = state.SaveOrRestore("left_out", _rested - _learnt);
        _rested = state.SaveOrRestore("rested", _rested);
        _learnt = _rested - leftOut;
        _isHurried = state.SaveOrRestore("is_unsettled", _isHurried);
    }
}

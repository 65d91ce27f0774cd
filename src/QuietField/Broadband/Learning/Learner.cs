using QuietField.Signals;

namespace QuietField.Broadband;

/// <summary>
/// What may take its time. It reads the <see cref="Streams"/> up to the start of a period, and has the period to fill
/// in the <see cref="NextFilter"/>. It touches nothing else of playback.
/// </summary>
internal sealed class Learner
{
    /// <summary>An iteration is put off until it can be expected to gain this share: a thousandth of a decibel.</summary>
    private const double WorthwhileGain = 2e-4;

    /// <summary>It waits this many periods at most, so that a change is still met within a tenth of a second.</summary>
    private const int LongestRest = 4;

    /// <summary>The expected gain is an average over about this many iterations.</summary>
    private const double ProgressMemory = 4;

    /// <summary>A filter that puts this much at the microphones has blown up, and its square would overflow.</summary>
    private const double AbsurdAntiNoise = 1e100;

    private readonly BroadbandSettings _settings;
    private readonly Timing _timing;
    private readonly NextFilter _next;
    private readonly FilterSolver _solver;
    private readonly StreamFrame _frame;
    private readonly Forgetting _forgetting;
    private readonly RunningSpectra _spectra;
    private readonly RadiationBias _bias;
    private readonly Schedule _work;

    // What the present period is for.
    private bool _takesFrame;
    private bool _isDue;
    private bool _solves;

    private bool _hasGivenFilter;
    private double _progress;
    private int _rested;

    public Learner(SpectralModel model, BroadbandSettings settings, Timing timing, Streams streams, NextFilter next)
    {
        _settings = settings;
        _timing = timing;
        _next = next;
        _solver = new(model, settings.Regularization) { Method = settings.Method };
        _frame = new(model, _solver.Filter, streams, timing.Hop);
        _forgetting = new(timing.Hop, timing.SampleRate, model.References, timing.Taps, settings.StepSize);
        _spectra = new(model, _solver.Filter, _frame, _forgetting);
        _bias = new(model, _solver.Filter, _frame, _spectra);
        IEnumerable<Stage> listening =
        [
            .. _frame.Stages(),
            .. _spectra.Stages(),
            .. _bias.Stages().When(() => _spectra.Weight > 0 && settings.Method != Method.Nlms),
        ];
        IEnumerable<Stage> solving = [.. _solver.Stages(), Stage.Once(HandOver), .. next.Preparation()];
        _work = new([
            .. listening.When(() => _takesFrame),
            Stage.Once(() => _solves = _isDue && _spectra.Weight > 0 && _forgetting.IsReady(_hasGivenFilter)),
            .. solving.When(() => _solves),
        ]);
    }

    /// <summary>Whether the latest filter is not fit to be played.</summary>
    public bool HasBlownUp => !(_solver.AntiNoise < AbsurdAntiNoise);

    /// <summary>Forgets the noise, and goes on from some taps or from silence.</summary>
    public void Restart(Responses? taps)
    {
        _work.Abandon();
        _spectra.Clear();
        _forgetting.Clear();
        _bias.Clear();
        _solver.Restart(taps);
        _hasGivenFilter = taps is not null;
        _progress = 0;
        _rested = 0;
    }

    /// <summary>Starts a period's work.</summary>
    /// <param name="now">The period's first sample.</param>
    /// <param name="mayAdapt">Whether the latest samples are fit to be learnt from.</param>
    /// <param name="limit">The C to aim at, for a method that has one.</param>
    public void Begin(long now, bool mayAdapt, double limit)
    {
        _rested = Math.Min(_rested + 1, LongestRest);
        _takesFrame = mayAdapt && now % _timing.Hop == 0;
        _isDue = mayAdapt && (_rested == LongestRest || _rested * _progress >= WorthwhileGain * _forgetting.SteadyResidual);
        _solver.Bound = _settings.IsLimited ? limit / _bias.Factor : _settings.PenaltyWeight * _bias.Factor;

        // Errors may lag the drives, so everything that reads them looks that far back, whether or not they do.
        _frame.Aim(now - _timing.Lead);
        _work.Begin();
    }

    /// <summary>Works until a share of the period's work is done.</summary>
    public void RunTo(double share) => _work.RunTo(share);

    /// <summary>The period's work must have been finished.</summary>
    public void Sync(SavedState state)
    {
        _hasGivenFilter = state.Sync("has_given_filter", _hasGivenFilter);
        _progress = state.Sync("progress", _progress);
        _rested = state.Sync("rested", _rested);
        _solver.Sync(state.Part("solver"));
        _spectra.Sync(state.Part("spectra"));
        _forgetting.Sync(state.Part("forgetting"));
        _bias.Sync(state.Part("bias"));
    }

    private void HandOver()
    {
        _progress = double.Lerp(_progress, _solver.Progress / _rested, 1 / ProgressMemory);
        _rested = 0;
        _solver.Filter.Taps.Values.CopyTo(_next.Taps.Values, 0);

        // The paper's muting rule: a filter that is forced to radiate stays silent while it would make things worse.
        bool helps = _settings.Method != Method.Riemannian || _solver.Cost < 0;
        _next.Figures = new(_solver.AntiNoise, _solver.Multiplier, helps);
    }
}

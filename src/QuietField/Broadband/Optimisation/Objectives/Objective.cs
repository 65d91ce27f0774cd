using QuietField.Broadband.Common;
using QuietField.Numerics;

namespace QuietField.Broadband.Optimisation;

/// <summary>
/// What a <see cref="FilterSolver"/> is after: one cost, and a list of limits on levels. Plain control has the
/// microphones' power for its cost, and an empty list. The limit on radiation stays with the solver, which meets it
/// exactly in every iteration.
/// </summary>
internal sealed class Objective
{
    /// <summary>Newton's method settles within a few steps, once it has found which limits bind.</summary>
    private const int MostNewtonSteps = 12;

    /// <summary>A step that is no better after this many halvings is lost in rounding.</summary>
    private const int MostHalvings = 20;

    /// <summary>A step that gains less than this share of the first one's gain ends the search.</summary>
    private const double SettledShare = 1e-4;

    private readonly SpectralModel _model;

    /// <summary>The cost, and after it the microphones' power if that is something else.</summary>
    private readonly (CostTerm Term, TileSums Sums, MixForm Form)[] _powers;
    private readonly MixForm _expansion = new();
    private readonly SubspaceProblem _step = new();

    /// <summary>Sets up an objective.</summary>
    /// <param name="model">The rig and the spectra.</param>
    /// <param name="cost">What is minimised.</param>
    /// <param name="microphones">The microphones' power, which is only measured.</param>
    /// <param name="targetPath">The paths to a remote target; null for the microphones.</param>
    /// <param name="rise">The limit on the listeners' levels, if there is one.</param>
    /// <param name="rebounds">The limit on the bands at the microphones, if any: one for each state.</param>
    /// <param name="total">The limit on the total radiated power, if there is one.</param>
    public Objective(
        SpectralModel model,
        CostTerm cost,
        CostTerm microphones,
        PathModel? targetPath,
        LevelLimit? rise,
        LevelLimit[] rebounds,
        LevelLimit? total
    )
    {
        _model = model;
        _powers =
        [
            .. new[] { cost, microphones }
                .Distinct()
                .Select(term => (term, new TileSums(model.Fft, MixForm.Sums), new MixForm())),
        ];
        Cost = cost;
        Rise = rise;
        Rebounds = rebounds;
        Total = total;
        Microphones = microphones.Places;
        Limits = [.. new[] { rise, total }.OfType<LevelLimit>(), .. rebounds];
        Terms = [cost, .. Limits];
        Places = [.. Terms.Select(term => term.Places).Distinct()];
        Damping = new(model, cost, targetPath, Rebound);
    }

    public CostTerm Cost { get; }

    public LevelLimit? Rise { get; }

    /// <summary>A running controller has one state, and so at most one of these.</summary>
    public LevelLimit? Rebound => Rebounds.FirstOrDefault();

    public LevelLimit[] Rebounds { get; }

    public LevelLimit? Total { get; }

    public Places Microphones { get; }

    public LevelLimit[] Limits { get; }

    /// <summary>What keeps an internal model's loop stable; null if there is no such loop.</summary>
    public LoopMargin? Margin { get; init; }

    /// <summary>The cost and the limits.</summary>
    public ITerm[] Terms { get; }

    /// <summary>Those of the terms, with the target first.</summary>
    public Places[] Places { get; }

    public Damping Damping { get; }

    /// <summary>The number of places in all terms.</summary>
    public int Rows => Terms.Sum(term => term.Places.Count);

    /// <summary>Whether it depends on the levels at its places, and not only on the model's spectra.</summary>
    public bool NeedsLevels => !Cost.IsPlain || Limits.Length > 0;

    /// <summary>
    /// Whether the solver may not rest. A limit that binds moves the weights with every iteration, and another cost
    /// than the microphones' power still shapes their faint bands when it has all but converged.
    /// </summary>
    public bool NeedsEveryIteration =>
        !Cost.IsPlain || Margin is { IsMet: false } || Array.Exists(Limits, static limit => limit.IsActive);

    /// <summary>The change that the filter brings to the cost; negative is better than silence.</summary>
    public double Change { get; private set; }

    /// <summary>The cost of every mix in the latest iteration.</summary>
    public MixForm CostForm => _powers[0].Form;

    /// <summary>The microphones' power, likewise.</summary>
    public MixForm MicrophoneForm => _powers[^1].Form;

    /// <summary>Starts an iteration.</summary>
    /// <param name="refreshes">Whether the preconditioner is about to be built, so that weights can move far.</param>
    public void Begin(bool refreshes)
    {
        if (refreshes)
        {
            Cost.FollowNoise();
        }

        foreach (LevelLimit limit in Limits)
        {
            limit.Begin(Cost.Scale, refreshes);
        }

        foreach (var power in _powers)
        {
            power.Sums.Clear();
        }
    }

    /// <summary>Adds Σ Gᴴ·Ω·(D + G·W·S) to one tile of a gradient.</summary>
    public void AddGradient(int tile, Candidate filter, Spectra gradient)
    {
        foreach (ITerm term in Terms)
        {
            if (term.IsActive)
            {
                term.Places.AddGradient(tile, term, filter, gradient);
            }
        }
    }

    /// <summary>Adds Σ Gᴴ·Ω·G, and the damping with a γ of some share, to one tile of a curvature.</summary>
    public void AddCurvature(int tile, double regularizationShare, Spectra curvature)
    {
        curvature.AddToDiagonal(Damping.Weight(tile, regularizationShare), 1);
        foreach (ITerm term in Terms)
        {
            if (term.IsActive)
            {
                term.Places.AddCurvature(tile, term, curvature);
            }
        }
    }

    /// <summary>
    /// Where a tile's part of the cost of every mix is summed, in the order of a <see cref="MixForm"/>.
    /// </summary>
    public Span<double> CostSums(int tile) => _powers[0].Sums.Of(tile);

    /// <summary>Adds a tile's part of the powers and the levels under every mix of some candidates.</summary>
    public void Measure(int tile, ReadOnlySpan<Candidate> candidates)
    {
        foreach (Places places in Places)
        {
            for (int i = 0; i < candidates.Length; i++)
            {
                places.Hear(tile, candidates[i], i);
            }
        }

        foreach (var (term, sums, _) in _powers)
        {
            term.Measure(tile, candidates, sums.Of(tile));
        }

        foreach (LevelLimit limit in Limits)
        {
            limit.Measure(tile, candidates);
        }
    }

    /// <summary>
    /// The best mix, by Newton's method on the limits' penalties, and the multiplier of its radiation.
    /// </summary>
    /// <param name="radiation">The radiation of every mix.</param>
    /// <param name="rule">How that is treated.</param>
    public (Mix Mix, double Multiplier) Solve(MixForm radiation, RadiationRule rule)
    {
        double scale = 1.0 / _model.Fft.Bins;
        foreach (var (_, sums, form) in _powers)
        {
            form.Set(sums, scale);
        }

        foreach (LevelLimit limit in Limits)
        {
            limit.EndSums(scale);
        }

        // Every mix between two that keep to a bound on radiation does so too.
        double radiated = radiation.At(Mix.Same);
        bool isOver = rule.Method == Method.Budget && radiated > rule.Bound;
        Mix start = new(isOver ? Math.Sqrt(rule.Bound / radiated) : 1, 0, 0, 0);

        // With no limits the problem is quadratic, and one step solves it.
        Mix mix = Limits.Length == 0 ? NewtonStep(start, radiation, rule) : Descend(start, radiation, rule);
        foreach (LevelLimit limit in Limits)
        {
            limit.Accept(mix);
        }

        Change = CostForm.At(mix);
        return (mix, _step.Multiplier);
    }

    /// <summary>Forgets the multipliers.</summary>
    public void Clear()
    {
        foreach (LevelLimit limit in Limits)
        {
            limit.Clear();
        }

        Change = 0;
    }

    public void SaveOrRestore(SavedState state)
    {
        Cost.SaveOrRestore(state.Part("cost"));
        Rise?.SaveOrRestore(state.Part("rise"));
        Rebound?.SaveOrRestore(state.Part("rebound"));
        Total?.SaveOrRestore(state.Part("total"));
        Margin?.SaveOrRestore(state.Part("margin"));
        Change = state.SaveOrRestore("change", Change);
    }

    private Mix Descend(Mix mix, MixForm radiation, RadiationRule rule)
    {
        double start = Merit(mix, radiation, rule);
        double merit = start;
        for (int step = 0; step < MostNewtonSteps; step++)
        {
            Mix next = NewtonStep(mix, radiation, rule);
            double nextMerit = Merit(next, radiation, rule);
            for (int i = 0; i < MostHalvings && !(nextMerit <= merit); i++)
            {
                next = Mix.Halfway(mix, next);
                nextMerit = Merit(next, radiation, rule);
            }

            double gain = merit - nextMerit;
            mix = gain >= 0 ? next : mix;
            merit = Math.Min(merit, nextMerit);
            if (!(gain > SettledShare * (start - merit)))
            {
                break;
            }
        }

        return mix;
    }

    private double Merit(Mix mix, MixForm radiation, RadiationRule rule)
    {
        double merit = CostForm.At(mix) + (rule.Weight * radiation.At(mix));
        foreach (LevelLimit limit in Limits)
        {
            merit += limit.Penalty(mix);
        }

        return merit;
    }

    private Mix NewtonStep(Mix mix, MixForm radiation, RadiationRule rule)
    {
        CostForm.Values.CopyTo(_expansion.Values, 0);
        foreach (LevelLimit limit in Limits)
        {
            limit.Expand(mix, _expansion);
        }

        _step.Solve(_expansion, radiation, rule);
        return _step.Solution;
    }
}

using QuietField.Numerics;

namespace QuietField.Broadband;

/// <summary>
/// What a <see cref="FilterSolver"/> is after, where that is more than the microphones' power: one cost, and a list of
/// limits on levels. Each adds its weights to the gradient and the curvature. The limit on radiation stays with the
/// solver, which meets it exactly in every iteration.
/// </summary>
internal sealed class Goal
{
    /// <summary>Newton's method settles within a few steps, once it has found which limits bind.</summary>
    private const int MostNewtonSteps = 12;

    /// <summary>A step that is no better after this many halvings is lost in rounding.</summary>
    private const int MostHalvings = 20;

    /// <summary>A step that gains less than this share of the first one's gain ends the search.</summary>
    private const double SettledShare = 1e-4;

    private readonly SpectralModel _model;
    private readonly ITerm[] _terms;
    private readonly PathModel? _targetPath;
    private readonly TileSums _costSums;
    private readonly MixForm _cost = new();
    private readonly MixForm _expansion = new();
    private readonly SubspaceProblem _step = new();

    /// <summary>What multiplies the drives' power at each bin: γ under the weighting, and the caution.</summary>
    private readonly TileScratch _damping;
    private readonly Spectra _one;
    private readonly TileScratch _caution;
    private readonly TileScratch _cautionInBands;
    private readonly TileScratch _pull;
    private readonly TileScratch _drives;

    /// <summary>Sets up a goal. A target away from the microphones comes with its paths.</summary>
    public Goal(SpectralModel model, CostTerm cost, PathModel? targetPath, LevelLimit? rise, LevelLimit? rebound)
    {
        _model = model;
        _targetPath = targetPath;
        _costSums = new(model.Fft, MixForm.Sums);
        Cost = cost;
        Rise = rise;
        Rebound = rebound;
        Limits = [.. new[] { rise, rebound }.OfType<LevelLimit>()];
        _terms = [cost, .. Limits];
        Places = [.. _terms.Select(term => term.Places).Distinct()];
        _damping = model.TakeScratch(1, 1);
        _caution = model.TakeScratch(1, 1);
        _cautionInBands = model.TakeScratch(1, 1);
        _pull = model.TakeScratch(model.Loudspeakers, model.References);
        _one = Spectra.IdentityTile(model.Arena, 1);
        _drives = model.TakeScratch(model.Loudspeakers, model.References);
    }

    public CostTerm Cost { get; }

    /// <summary>The limit on the listeners' levels, if there is one.</summary>
    public LevelLimit? Rise { get; }

    /// <summary>The limit on the bands at the microphones, if there is one.</summary>
    public LevelLimit? Rebound { get; }

    public LevelLimit[] Limits { get; }

    public Places[] Places { get; }

    /// <summary>The number of places in all terms.</summary>
    public int Rows => _terms.Sum(term => term.Places.Count);

    /// <summary>The change that the filter brings to the cost; negative is better than silence.</summary>
    public double Change { get; private set; }

    /// <summary>What the latest iteration gained, as a share of the cost of silence.</summary>
    public double Progress { get; private set; }

    /// <summary>γ, as a share of the largest gain of the target's paths.</summary>
    public double RegularizationShare { get; set; }

    private double TargetGain => _targetPath?.LargestGain ?? Cost.ErrorGain * _model.Secondary.LargestGain;

    /// <inheritdoc cref="PathModel.FocusOn"/>
    public void FocusOn(Spectra references) => _targetPath?.FocusOn(references);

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

        _costSums.Clear();
    }

    /// <summary>Adds the terms' part of the gradient, with that of γ, to one tile of it.</summary>
    public void AddGradient(int tile, Spectra filter, Spectra gradient)
    {
        Spectra damped = _drives.Own;
        damped.SetScaled(filter, Damping(tile, RegularizationShare));
        if (_model.IsCautious)
        {
            damped.Add(Pull(tile), -1);
        }

        gradient.AddProduct(damped, _model.Reference.Tile(tile));
        foreach (ITerm term in _terms)
        {
            term.Places.AddGradient(tile, term, filter, gradient);
        }
    }

    /// <summary>Adds Σ Gᴴ·Ω·G, and a γ of some share, to one tile of a curvature.</summary>
    public void AddCurvature(int tile, double regularizationShare, Spectra curvature)
    {
        curvature.AddToDiagonal(Damping(tile, regularizationShare), 1);
        foreach (ITerm term in _terms)
        {
            term.Places.AddCurvature(tile, term, curvature);
        }
    }

    /// <summary>Adds a tile's part of the cost and the levels of every mix of some candidates.</summary>
    public void Measure(int tile, ReadOnlySpan<Candidate> candidates)
    {
        Spectra damped = _drives.Own;
        Spectra reference = _model.Reference.Tile(tile);
        Spectra damping = Damping(tile, RegularizationShare);
        Spectra? pull = _model.IsCautious ? Pull(tile) : null;
        Places target = Cost.Places;
        Span<double> sums = _costSums.Of(tile);
        for (int i = 0; i < candidates.Length; i++)
        {
            Spectra drive = candidates[i].Drive.Tile(tile);
            foreach (Places places in Places)
            {
                places.AntiNoise(i).SetProduct(places.Path.Tile(tile), drive);
            }

            damped.SetProduct(drive, reference);
            sums[MixForm.Slope(i)] -= pull?.Dot(damped) ?? 0;
            damped.SetScaled(damped, damping);
            target.Scratch.SetProduct(target.AntiNoise(i), reference);
            Cost.Weigh(tile, target.Scratch);
            for (int j = 0; j <= i; j++)
            {
                double drives = candidates[j].Drive.Tile(tile).Dot(damped);
                sums[MixForm.Curvature(i, j)] += target.AntiNoise(j).Dot(target.Scratch) + drives;
            }

            MeasureLimits(tile, i);
        }

        target.Scratch.Set(target.Cross.Tile(tile));
        Cost.Weigh(tile, target.Scratch);
        for (int i = 0; i < candidates.Length; i++)
        {
            sums[MixForm.Slope(i)] += target.AntiNoise(i).Dot(target.Scratch);
        }
    }

    /// <summary>The best mix, by Newton's method on the penalties, and the multiplier of its radiation.</summary>
    /// <param name="radiation">A problem that holds the candidates' radiation.</param>
    /// <param name="rule">How that is treated.</param>
    public (Mix Mix, double Multiplier) Solve(SubspaceProblem radiation, RadiationRule rule)
    {
        double scale = 1.0 / _model.Fft.Bins;
        System.Numerics.Tensors.TensorPrimitives.Multiply(_costSums.Total(), scale, _cost.Values);
        foreach (LevelLimit limit in Limits)
        {
            limit.EndSums(scale);
        }

        // Every mix between two that keep to a bound on radiation does so too.
        double radiated = radiation.RadiationOf(Mix.Same);
        bool isOver = rule.Method == Method.Budget && radiated > rule.Bound;
        Mix mix = new(isOver ? Math.Sqrt(rule.Bound / radiated) : 1, 0, 0, 0);
        double start = Merit(mix, radiation, rule);
        double merit = start;
        for (int step = 0; step < MostNewtonSteps; step++)
        {
            Mix next = NewtonStep(mix, radiation, rule);
            double nextMerit = Merit(next, radiation, rule);
            for (int i = 0; i < MostHalvings && Limits.Length > 0 && !(nextMerit <= merit); i++)
            {
                next = Mix.Halfway(mix, next);
                nextMerit = Merit(next, radiation, rule);
            }

            double gain = merit - nextMerit;
            mix = gain >= 0 || Limits.Length == 0 ? next : mix;
            merit = Math.Min(merit, nextMerit);
            if (Limits.Length == 0 || !(gain > SettledShare * (start - merit)))
            {
                break;
            }
        }

        foreach (LevelLimit limit in Limits)
        {
            limit.Accept(mix);
        }

        Change = _cost.At(mix);
        Progress = Cost.Scale > 0 ? (start - merit) / Cost.Scale : 0;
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
        Progress = 0;
    }

    public void Sync(SavedState state)
    {
        Cost.Sync(state.Part("cost"));
        Rise?.Sync(state.Part("rise"));
        Rebound?.Sync(state.Part("rebound"));
        Change = state.Sync("change", Change);
    }

    /// <summary>γ under the weighting, plus the trust region's weight.</summary>
    private Spectra Damping(int tile, double share)
    {
        Spectra damping = _damping.Own;
        damping.Set(_one, share * TargetGain);
        Cost.WeighByFrequency(tile, damping);
        if (_model.IsCautious)
        {
            damping.Add(Caution(tile));
        }

        return damping;
    }

    /// <summary>The trust region answers an error of the model, so it grows with every weight that errors get.</summary>
    private Spectra Caution(int tile)
    {
        Spectra caution = _caution.Own;
        caution.Set(_model.Caution.Tile(tile), TargetGain / _model.Secondary.LargestGain);
        Cost.WeighByFrequency(tile, caution);
        if (Rebound is not null)
        {
            Spectra inBands = _cautionInBands.Own;
            inBands.Set(_model.Caution.Tile(tile));
            Rebound.Weigh(tile, inBands);
            caution.Add(inBands);
        }

        return caution;
    }

    /// <summary>κ·B: the trust region's pull towards its anchor.</summary>
    private Spectra Pull(int tile)
    {
        Spectra pull = _pull.Own;
        pull.SetScaled(_model.Anchor.Tile(tile), Caution(tile));
        return pull;
    }

    private void MeasureLimits(int tile, int i)
    {
        foreach (LevelLimit limit in Limits)
        {
            if (limit.Factor is null)
            {
                continue;
            }

            Places places = limit.Places;
            places.Scratch.SetProduct(places.AntiNoise(i), _model.Reference.Tile(tile));
            limit.Add(tile, MixForm.Slope(i), places.AntiNoise(i), places.Cross.Tile(tile));
            for (int j = 0; j <= i; j++)
            {
                limit.Add(tile, MixForm.Curvature(i, j), places.AntiNoise(j), places.Scratch);
            }
        }
    }

    private double Merit(Mix mix, SubspaceProblem radiation, RadiationRule rule)
    {
        double merit = _cost.At(mix) + (rule.Weight * radiation.RadiationOf(mix));
        foreach (LevelLimit limit in Limits)
        {
            merit += limit.Penalty(mix);
        }

        return merit;
    }

    private Mix NewtonStep(Mix mix, SubspaceProblem radiation, RadiationRule rule)
    {
        _cost.Values.CopyTo(_expansion.Values, 0);
        foreach (LevelLimit limit in Limits)
        {
            limit.Expand(mix, _expansion);
        }

        _step.Set(_expansion, radiation);
        _step.Solve(rule);
        return _step.Solution;
    }
}

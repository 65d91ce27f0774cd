using QuietField.Broadband.Common;
using QuietField.Numerics;
using QuietField.Signals;

namespace QuietField.Broadband.Optimisation;

/// <summary>
/// The stage of optimisation: which filter is best? This solves for the causal Wiener filter
/// under limits. Its cost is equation (3) of Kojima et al. (arXiv 2306.08855) over all frequencies. It moves a causal
/// filter w towards the minimum of an <see cref="Objective"/>, such as E‖d + g∗w∗x‖² + γ·E‖w∗x‖², with its radiation
/// ε(w) = 2·⟨w, cut(A·W·S)⟩ limited or penalised, for whatever spectra the model holds. A design iterates on exact
/// spectra, a controller on running ones.
/// </summary>
/// <remarks>
/// Each iteration takes the best mix of the filter, the preconditioned gradient and the last step: conjugate gradients
/// in the form that survives a changing problem (sequential subspace optimisation). A
/// constrained method adds the constraint's preconditioned normal, the cheapest way to change the radiation; scaling
/// the filter would spoil a deep null. There is no step size, and on given spectra it cannot diverge.
/// </remarks>
internal sealed class FilterSolver
{
    /// <summary>A refresh costs as much as several iterations, and the spectra move little in this many.</summary>
    private const int RefreshPeriod = 16;

    /// <summary>A ν that has moved by less than this share does not call for a refresh.</summary>
    private const double MultiplierDrift = 0.25;

    /// <summary>
    /// The constraint's normal turns only as the filter does, so it serves for this many iterations, and for a whole
    /// <see cref="RefreshPeriod"/> while nothing is changing.
    /// </summary>
    private const int NormalPeriod = 4;

    /// <summary>About the operations of <see cref="SubspaceProblem.Solve"/>.</summary>
    private const double SubspaceCost = 2000;

    private readonly SpectralModel _model;
    private readonly bool _countsRadiation;

    private readonly MixForm _radiation = new();
    private readonly Candidate _direction;
    private readonly Candidate _lastStep;
    private readonly Candidate _normal;

    /// <summary>In the order of <see cref="Mix"/>.</summary>
    private readonly Candidate[] _candidates;
    private readonly Spectra _gradient;
    private readonly TileScratch _atLoudspeakers;
    private readonly TileScratch _damped;
    private readonly Spectra _identity;
    private readonly TileSums _radiationSums;
    private readonly TileSums _powerSum;
    private readonly Schedule _rebuild;
    private Mix _mix;
    private int _iterations;
    private int _untilRefresh;
    private bool _refreshing;

    /// <summary>Sets up a solver.</summary>
    /// <param name="model">The rig and the spectra.</param>
    /// <param name="regularization">γ, as a share of the largest eigenvalue of GᴴG.</param>
    /// <param name="objective">What it minimises.</param>
    /// <param name="countsRadiation">False saves that work, if it is neither limited nor asked for.</param>
    public FilterSolver(SpectralModel model, double regularization, Objective objective, bool countsRadiation = true)
    {
        _model = model;
        _countsRadiation = countsRadiation;
        Objective = objective;
        RegularizationShare = regularization;
        Preconditioner = new(model, objective) { RegularizationShare = regularization };
        Filter = new(model, countsRadiation);
        _direction = new(model, countsRadiation);
        _lastStep = new(model, countsRadiation);
        _normal = new(model, countsRadiation);
        _candidates = [Filter, _direction, _lastStep, _normal];

        // The direction's spectra are not needed until its taps are known, so the gradient can live in them.
        _gradient = _direction.Drive;
        _atLoudspeakers = model.TakeScratch(model.Loudspeakers, model.References);
        _damped = model.TakeScratch(model.Loudspeakers, model.References);
        _identity = Spectra.IdentityTile(model.Arena, model.References);
        _radiationSums = new(model.Fft, MixForm.Sums);
        _powerSum = new(model.Fft, 1);
        _rebuild = new([.. Filter.Derive(), .. _lastStep.Derive(), .. _normal.Derive()]);
    }

    public Candidate Filter { get; }

    public Preconditioner Preconditioner { get; }

    public Method Method { get; set; }

    /// <summary>γ, as a share of the largest eigenvalue of GᴴG.</summary>
    public double RegularizationShare { get; set; }

    public Objective Objective { get; }

    /// <summary>Whether neither the noise, the model nor any weight is changing.</summary>
    public bool IsSteady { get; set; }

    /// <summary>C, for the constrained methods.</summary>
    public double Bound { get; set; }

    /// <summary>λ.</summary>
    public double PenaltyWeight { get; set; }

    /// <summary>ν: the penalty weight that the constraint amounts to.</summary>
    public double Multiplier { get; private set; }

    /// <summary>The change that the filter brings to the microphones' power; negative is better than silence.</summary>
    public double Cost { get; private set; }

    /// <summary>The power that the filter puts at the microphones, for each unit of reference power.</summary>
    public double AntiNoise { get; private set; }

    /// <summary>What the latest iteration gained there, or in the cost if that is more, likewise.</summary>
    public double Progress { get; private set; }

    private bool IsConstrained => Method is Method.Riemannian or Method.Budget;

    /// <summary>How many of the candidates take part.</summary>
    private int Mixed => IsConstrained ? _candidates.Length : _candidates.Length - 1;

    /// <summary>What the preconditioner should take for ν.</summary>
    private double RadiationWeight => Math.Max(PenaltyWeight, Multiplier);

    /// <summary>
    /// The iterations by which a refresh may be put off. It costs about as many as a third of the loudspeakers, so a
    /// large rig does without it while nothing moves.
    /// </summary>
    private int Patience =>
        IsSteady
        && Preconditioner.RegularizationShare == RegularizationShare
        && Math.Abs(RadiationWeight - Preconditioner.Multiplier) <= MultiplierDrift * Preconditioner.Multiplier
            ? Math.Max(0, _model.Loudspeakers - RefreshPeriod)
            : 0;

    private bool IsNormalDue =>
        IsConstrained && (_refreshing || (_untilRefresh + 1) % (IsSteady ? RefreshPeriod : NormalPeriod) == 0);

    /// <summary>Starts again from some taps, or from silence.</summary>
    public void Restart(Responses? taps = null)
    {
        Array.ForEach(_candidates, candidate => candidate.Clear());
        Objective.Clear();
        Multiplier = 0;
        Cost = 0;
        AntiNoise = 0;
        Progress = 0;
        _iterations = 0;
        _untilRefresh = 0;
        if (taps is not null)
        {
            taps.Values.CopyTo(Filter.Taps.Values, 0);
            _rebuild.RunAll();
        }
        else
        {
            Objective.Margin?.Clear();
        }
    }

    /// <summary>One iteration.</summary>
    public IEnumerable<Stage> Stages()
    {
        int l = _model.Loudspeakers;
        int m = _model.Microphones;
        int r = _model.References;
        int rows = Objective.Rows;
        double gradientProducts = r * ((l * rows) + (r * (l + rows)) + l);
        double measureProducts = r * (l + rows) * SubspaceProblem.Size * (r + 2);
        double remoteProducts = Objective.Places.Sum(places => places.IsRemote ? places.Count : 0) * l * r;
        double moveProducts = 2 * r * ((2 * l) + m);

        // Mixing spectra lets rounding errors build up, so they are derived from the taps again at each refresh.
        IEnumerable<Stage> refresh =
        [
            _model.EachTile(r * r, TakeReference),
            .. Preconditioner.Build(),
            .. Filter.Derive(),
            .. _lastStep.Derive(),
        ];
        IEnumerable<Stage> normal =
        [
            _model.ShareTiles(l * r * r, ConstraintGradient),
            .. Preconditioner.Apply(_normal.Drive, _normal.Taps),
            .. _normal.Derive(),
        ];
        return
        [
            Stage.Once(Plan),
            .. Objective.Margin?.Weighing(() => Cost) ?? [],
            .. refresh.When(() => _refreshing),
            .. normal.When(() => IsNormalDue),
            _model.ShareTiles(gradientProducts + remoteProducts, Gradient),
            .. Preconditioner.Apply(_gradient, _direction.Taps),
            .. _direction.Derive(),
            _model.ShareTiles(measureProducts + (SubspaceProblem.Size * remoteProducts), Measure),
            new(1, SubspaceCost, _ => Solve()),
            _model.ShareTiles(moveProducts, Move),
            _model.Share(l * r, SubspaceProblem.Size * _model.Taps, MoveTaps),
            .. Objective.Margin?.Following(Filter) ?? [],
        ];
    }

    /// <summary>Brings the solver's spectra into line with a new model of G.</summary>
    public Stage FollowPath() => _model.ShareTiles(3 * _model.Microphones * Filter.Taps.Count, tile =>
        {
            foreach (Candidate candidate in (ReadOnlySpan<Candidate>)[Filter, _lastStep, _normal])
            {
                candidate.AntiNoise.Tile(tile).SetProduct(_model.Path.Tile(tile), candidate.Drive.Tile(tile));
            }
        });

    /// <summary>Has the next iteration build its preconditioner anew.</summary>
    public void Refresh() => _untilRefresh = -_model.Loudspeakers;

    public void SaveOrRestore(SavedState state)
    {
        state.SaveOrRestore("filter", Filter.Taps.Values);
        state.SaveOrRestore("last_step", _lastStep.Taps.Values);
        state.SaveOrRestore("normal", _normal.Taps.Values);
        Multiplier = state.SaveOrRestore("multiplier", Multiplier);
        Cost = state.SaveOrRestore("cost", Cost);
        AntiNoise = state.SaveOrRestore("anti_noise", AntiNoise);
        Progress = state.SaveOrRestore("progress", Progress);
        _iterations = state.SaveOrRestore("iterations", _iterations);
        _untilRefresh = state.SaveOrRestore("until_refresh", _untilRefresh);
        Objective.SaveOrRestore(state.Part("goal"));
        Preconditioner.SaveOrRestore(state.Part("preconditioner"));
        if (state.IsRestoring)
        {
            _rebuild.RunAll();
        }
    }

    private void Plan()
    {
        _refreshing = --_untilRefresh < -Patience;
        if (_refreshing)
        {
            // ν and the spectra move fastest at the start.
            _untilRefresh = Math.Min(_iterations / 2, RefreshPeriod - 1);
            Preconditioner.RegularizationShare = RegularizationShare;
            Preconditioner.Multiplier = RadiationWeight;
        }

        Objective.Begin(_refreshing);
        _iterations = Math.Min(_iterations + 1, 2 * RefreshPeriod);
        _radiationSums.Clear();
        _powerSum.Clear();
    }

    private void TakeReference(int tile)
    {
        Preconditioner.Reference.Tile(tile).Set(_model.Reference.Tile(tile));
        Objective.Margin?.Load(tile, Preconditioner.Reference.Tile(tile));
    }

    /// <summary>A·W·S.</summary>
    private void ConstraintGradient(int tile) =>
        _normal.Drive.Tile(tile).SetProduct(Filter.Radiated.Tile(tile), _model.Reference.Tile(tile));

    /// <summary>(γW + νAW + κ(W − B))·S + Σ Gᴴ·Ω·(D + GW·S), and a loop's Σ λ·ΔᴴΔ·W.</summary>
    private void Gradient(int tile)
    {
        Spectra gradient = _gradient.Tile(tile);
        Spectra atLoudspeakers = _atLoudspeakers.Own;
        atLoudspeakers.SetScaled(Filter.Drive.Tile(tile), Objective.Damping.Weight(tile, RegularizationShare));
        if (_countsRadiation)
        {
            atLoudspeakers.Add(Filter.Radiated.Tile(tile), Multiplier);
        }

        if (Objective.Damping.Pull(tile) is Spectra pull)
        {
            atLoudspeakers.Add(pull, -1);
        }

        gradient.SetProduct(atLoudspeakers, _model.Reference.Tile(tile));
        Objective.AddGradient(tile, Filter, gradient);
        if (Objective.Margin is { } margin)
        {
            gradient.Add(margin.Weigh(tile, Filter.Drive.Tile(tile)));
        }
    }

    /// <summary>Works out a tile's part of the cost and the radiation of every mix of the candidates.</summary>
    private void Measure(int tile)
    {
        Spectra reference = _model.Reference.Tile(tile);
        Spectra drives = _atLoudspeakers.Own;
        Spectra damped = _damped.Own;
        Spectra damping = Objective.Damping.Weight(tile, RegularizationShare);
        Spectra? pull = Objective.Damping.Pull(tile);
        Span<double> cost = Objective.CostSums(tile);
        Span<double> radiated = _radiationSums.Of(tile);
        _powerSum.Of(tile)[0] += reference.Dot(_identity);
        Objective.Measure(tile, _candidates.AsSpan(0, Mixed));
        for (int i = 0; i < Mixed; i++)
        {
            drives.SetProduct(_candidates[i].Drive.Tile(tile), reference);
            damped.SetScaled(drives, damping);
            if (Objective.Margin is { } margin)
            {
                damped.Add(margin.Weigh(tile, _candidates[i].Drive.Tile(tile)));
            }

            cost[MixForm.Slope(i)] -= pull?.Dot(drives) ?? 0;
            for (int j = 0; j <= i; j++)
            {
                cost[MixForm.Curvature(i, j)] += _candidates[j].Drive.Tile(tile).Dot(damped);
                if (_countsRadiation)
                {
                    radiated[MixForm.Curvature(i, j)] += _candidates[j].Radiated.Tile(tile).Dot(drives);
                }
            }
        }
    }

    private void Solve()
    {
        double scale = 1.0 / _model.Fft.Bins;
        double referencePower = scale * _powerSum.Total()[0];
        _radiation.Set(_radiationSums, scale);

        // Watts are twice the quadratic form, as a real signal's peak power is twice its mean square.
        (_mix, Multiplier) = Objective.Solve(_radiation, new(Method, Bound * referencePower / 2, PenaltyWeight));
        Mix step = _mix with { Filter = _mix.Filter - 1 };
        Cost = Objective.MicrophoneForm.At(_mix);
        AntiNoise = Objective.MicrophoneForm.CurvatureAt(_mix) / referencePower;
        Progress =
            Math.Max(Objective.MicrophoneForm.CurvatureAt(step), Objective.CostForm.CurvatureAt(step)) / referencePower;
    }

    private void Move(int tile)
    {
        Move(Filter.Drive, _direction.Drive, _lastStep.Drive, _normal.Drive, tile);
        Move(Filter.AntiNoise, _direction.AntiNoise, _lastStep.AntiNoise, _normal.AntiNoise, tile);
        if (_countsRadiation)
        {
            Move(Filter.Radiated, _direction.Radiated, _lastStep.Radiated, _normal.Radiated, tile);
        }
    }

    private void Move(Spectra filter, Spectra direction, Spectra lastStep, Spectra normal, int tile) =>
        _mix.Apply(
            filter.Tile(tile).Values,
            direction.Tile(tile).Values,
            lastStep.Tile(tile).Values,
            normal.Tile(tile).Values
        );

    private void MoveTaps(int entry) =>
        _mix.Apply(Filter.Taps[entry], _direction.Taps[entry], _lastStep.Taps[entry], _normal.Taps[entry]);
}

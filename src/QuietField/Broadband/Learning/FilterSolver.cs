using QuietField.Numerics;
using QuietField.Signals;

namespace QuietField.Broadband;

/// <summary>
/// Moves a causal filter w towards the minimum of E‖d + g∗w∗x‖² + γ·E‖w∗x‖², with its radiation
/// ε(w) = 2·⟨w, cut(A·W·S)⟩ limited or penalised, for whatever spectra the model holds. A design iterates on exact
/// spectra, a controller on running ones. A <see cref="Goal"/> puts another cost and more limits in place of the first.
/// </summary>
/// <remarks>
/// Each iteration takes the best mix of the filter, the preconditioned gradient and the last step: conjugate gradients
/// in the form that survives a changing problem. A constrained method adds the constraint's preconditioned normal, the
/// cheapest way to change the radiation; scaling the filter would spoil a deep null. There is no step size, and on
/// given spectra it cannot diverge.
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

    private readonly SubspaceProblem _problem = new();
    private readonly Candidate _direction;
    private readonly Candidate _lastStep;
    private readonly Candidate _normal;

    /// <summary>In the order of <see cref="Mix"/>.</summary>
    private readonly Candidate[] _candidates;
    private readonly Spectra _gradient;
    private readonly TileScratch _atLoudspeakers;
    private readonly TileScratch _atMicrophones;
    private readonly TileScratch _moves;
    private readonly Spectra _identity;
    private readonly TileSums _costSums;
    private readonly TileSums _radiationSums;
    private readonly TileSums _powerSum;
    private readonly Schedule _rebuild;
    private Mix _mix;
    private int _iterations;
    private int _untilRefresh;
    private bool _refreshing;

    /// <summary>Sets up a solver, with γ as a share of the largest eigenvalue of GᴴG.</summary>
    public FilterSolver(SpectralModel model, double regularization, Goal? goal = null)
    {
        _model = model;
        Goal = goal;
        RegularizationShare = regularization;
        Preconditioner = new(model, goal) { RegularizationShare = regularization };
        Filter = new(model);
        _direction = new(model);
        _lastStep = new(model);
        _normal = new(model);
        _candidates = [Filter, _direction, _lastStep, _normal];

        // The direction's spectra are not needed until its taps are known, so the gradient can live in them.
        _gradient = _direction.Drive;
        _atLoudspeakers = model.TakeScratch(model.Loudspeakers, model.References);
        _moves = model.TakeScratch(model.Loudspeakers, model.References);
        _atMicrophones = model.TakeScratch(model.Microphones, model.References);
        _identity = Spectra.IdentityTile(model.Arena, model.References);
        _costSums = new(model.Fft, MixForm.Sums);
        _radiationSums = new(model.Fft, MixForm.Sums);
        _powerSum = new(model.Fft, 1);
        _rebuild = new([.. Filter.Derive(), .. _lastStep.Derive(), .. _normal.Derive()]);
    }

    public Candidate Filter { get; }

    public Preconditioner Preconditioner { get; }

    public Method Method { get; set; }

    /// <summary>γ, as a share of the largest eigenvalue of GᴴG.</summary>
    public double RegularizationShare { get; set; }

    public Goal? Goal { get; }

    /// <summary>Whether neither the noise, the model nor any weight is changing.</summary>
    public bool IsSteady { get; set; }

    /// <summary>C, for the constrained methods.</summary>
    public double Bound { get; set; }

    /// <summary>λ.</summary>
    public double PenaltyWeight { get; set; }

    /// <summary>ν: the penalty weight that the constraint amounts to.</summary>
    public double Multiplier { get; private set; }

    /// <summary>The change that the filter brings to the microphones' cost; negative is better than silence.</summary>
    public double Cost { get; private set; }

    /// <summary>
    /// The power that the filter puts at the microphones, and γ times its drive, for each unit of reference power.
    /// </summary>
    public double AntiNoise { get; private set; }

    /// <summary>The same for the latest change of the filter: what that iteration gained.</summary>
    public double Progress { get; private set; }

    private bool IsConstrained => Method is Method.Riemannian or Method.Budget;

    /// <summary>How many of the candidates take part.</summary>
    private int Mixed => IsConstrained ? _candidates.Length : _candidates.Length - 1;

    /// <summary>What the preconditioner should take for ν.</summary>
    private double RadiationWeight => Math.Max(PenaltyWeight, Multiplier);

    private double Regularization => RegularizationShare * _model.Secondary.LargestGain;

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
        Goal?.Clear();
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
    }

    /// <summary>One iteration.</summary>
    public IEnumerable<Stage> Stages()
    {
        int l = _model.Loudspeakers;
        int m = _model.Microphones;
        int r = _model.References;
        double gradientProducts = r * ((l * m) + (r * (l + m)) + l);
        double measureProducts = r * (l + m) * SubspaceProblem.Size * (r + 2);
        double goalProducts = (Goal?.Rows ?? 0) * r * (l + r + SubspaceProblem.Size);
        double moveProducts = 2 * r * ((2 * l) + m);

        // Mixing spectra lets rounding errors build up, so they are derived from the taps again at each refresh.
        IEnumerable<Stage> refresh =
        [
            _model.EachTile(r * r, tile => Preconditioner.Reference.Tile(tile).Set(_model.Reference.Tile(tile))),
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
            .. refresh.When(() => _refreshing),
            .. normal.When(() => IsNormalDue),
            _model.ShareTiles(gradientProducts + (2 * goalProducts), Goal is null ? Gradient : GoalGradient),
            .. Preconditioner.Apply(_gradient, _direction.Taps),
            .. _direction.Derive(),
            _model.ShareTiles(measureProducts + (SubspaceProblem.Size * goalProducts), Measure),
            new(1, SubspaceCost, _ => Solve()),
            _model.ShareTiles(moveProducts, Move),
            _model.Share(l * r, SubspaceProblem.Size * _model.Taps, MoveTaps),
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

    /// <summary>result = γ·drives.</summary>
    public void Damp(Spectra drives, Spectra result) => result.Set(drives, Regularization);

    public void Sync(SavedState state)
    {
        state.Sync("filter", Filter.Taps.Values);
        state.Sync("last_step", _lastStep.Taps.Values);
        state.Sync("normal", _normal.Taps.Values);
        Multiplier = state.Sync("multiplier", Multiplier);
        Cost = state.Sync("cost", Cost);
        AntiNoise = state.Sync("anti_noise", AntiNoise);
        Progress = state.Sync("progress", Progress);
        _iterations = state.Sync("iterations", _iterations);
        _untilRefresh = state.Sync("until_refresh", _untilRefresh);
        Goal?.Sync(state.Part("goal"));
        Preconditioner.Sync(state.Part("preconditioner"));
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

        Goal?.RegularizationShare = RegularizationShare;
        Goal?.Begin(_refreshing);

        _iterations = Math.Min(_iterations + 1, 2 * RefreshPeriod);
        _costSums.Clear();
        _radiationSums.Clear();
        _powerSum.Clear();
    }

    /// <summary>A·W·S.</summary>
    private void ConstraintGradient(int tile) =>
        _normal.Drive.Tile(tile).SetProduct(Filter.Radiated.Tile(tile), _model.Reference.Tile(tile));

    /// <summary>Gᴴ(D + GW·S) + (γW + νAW + κ(W − B))·S.</summary>
    private void Gradient(int tile)
    {
        Spectra reference = _model.Reference.Tile(tile);
        Spectra gradient = _gradient.Tile(tile);
        Spectra atMicrophones = _atMicrophones.Own;
        Spectra atLoudspeakers = _atLoudspeakers.Own;
        atMicrophones.SetProduct(Filter.AntiNoise.Tile(tile), reference);
        atMicrophones.Add(_model.Cross.Tile(tile));
        atLoudspeakers.SetSum(Regularization, Filter.Drive.Tile(tile), Multiplier, Filter.Radiated.Tile(tile));
        if (_model.IsCautious)
        {
            Spectra move = _moves.Own;
            move.SetSum(1, Filter.Drive.Tile(tile), -1, _model.Anchor.Tile(tile));
            atLoudspeakers.Stacked.AddProduct(move.Stacked, _model.Caution.Tile(tile));
        }

        gradient.SetProduct(_model.Path.Tile(tile), atMicrophones, Adjoint.First);
        gradient.AddProduct(atLoudspeakers, reference);
    }

    private void GoalGradient(int tile)
    {
        Spectra gradient = _gradient.Tile(tile);
        Spectra atLoudspeakers = _atLoudspeakers.Own;
        atLoudspeakers.Set(Filter.Radiated.Tile(tile), Multiplier);
        gradient.SetProduct(atLoudspeakers, _model.Reference.Tile(tile));
        Goal!.AddGradient(tile, Filter.Drive.Tile(tile), gradient);
    }

    /// <summary>Works out a tile's part of the cost and the radiation of every mix of the candidates.</summary>
    private void Measure(int tile)
    {
        Spectra reference = _model.Reference.Tile(tile);
        Spectra atMicrophones = _atMicrophones.Own;
        Spectra atLoudspeakers = _atLoudspeakers.Own;
        Span<double> cost = _costSums.Of(tile);
        Span<double> radiated = _radiationSums.Of(tile);
        _powerSum.Of(tile)[0] += reference.Dot(_identity);
        Goal?.Measure(tile, _candidates.AsSpan(0, Mixed));
        for (int i = 0; i < Mixed; i++)
        {
            Spectra antiNoise = _candidates[i].AntiNoise.Tile(tile);
            atLoudspeakers.SetProduct(_candidates[i].Drive.Tile(tile), reference);
            atMicrophones.SetProduct(antiNoise, reference);
            cost[MixForm.Slope(i)] += antiNoise.Dot(_model.Cross.Tile(tile));
            for (int j = 0; j <= i; j++)
            {
                Candidate other = _candidates[j];
                var (drive, radiation) = atLoudspeakers.Dots(other.Drive.Tile(tile), other.Radiated.Tile(tile));
                cost[MixForm.Curvature(i, j)] +=
                    other.AntiNoise.Tile(tile).Dot(atMicrophones) + (Regularization * drive);
                radiated[MixForm.Curvature(i, j)] += radiation;
            }

            if (_model.IsCautious)
            {
                atLoudspeakers.SetScaled(atLoudspeakers, _model.Caution.Tile(tile));
                cost[MixForm.Slope(i)] -= atLoudspeakers.Dot(_model.Anchor.Tile(tile));
                for (int j = 0; j <= i; j++)
                {
                    cost[MixForm.Curvature(i, j)] += _candidates[j].Drive.Tile(tile).Dot(atLoudspeakers);
                }
            }
        }
    }

    /// <summary>Sums the tiles into the problem, and gives the references' power.</summary>
    private double Pose()
    {
        double scale = 1.0 / _model.Fft.Bins;
        ReadOnlySpan<double> cost = _costSums.Total();
        ReadOnlySpan<double> radiated = _radiationSums.Total();
        _problem.Clear();
        for (int i = 0; i < Mixed; i++)
        {
            _problem.Slope[i] = scale * cost[MixForm.Slope(i)];
            for (int j = 0; j <= i; j++)
            {
                int sum = MixForm.Curvature(i, j);
                _problem.Add(i, j, scale * cost[sum], scale * radiated[sum]);
            }
        }

        return scale * _powerSum.Total()[0];
    }

    private void Solve()
    {
        double referencePower = Pose();

        // Watts are twice the quadratic form, as a real signal's peak power is twice its mean square.
        var rule = new RadiationRule(Method, Bound * referencePower / 2, PenaltyWeight);
        if (Goal is null)
        {
            _problem.Solve(rule);
        }

        (_mix, Multiplier) = Goal?.Solve(_problem, rule) ?? (_problem.Solution, _problem.Multiplier);
        double antiNoise = _problem.CurvatureOf(_mix);
        Cost = antiNoise + (2 * _problem.SlopeOf(_mix));
        AntiNoise = antiNoise / referencePower;
        Progress = _problem.CurvatureOf(_mix with { Filter = _mix.Filter - 1 }) / referencePower;
    }

    private void Move(int tile)
    {
        Move(Filter.Drive, _direction.Drive, _lastStep.Drive, _normal.Drive, tile);
        Move(Filter.AntiNoise, _direction.AntiNoise, _lastStep.AntiNoise, _normal.AntiNoise, tile);
        Move(Filter.Radiated, _direction.Radiated, _lastStep.Radiated, _normal.Radiated, tile);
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

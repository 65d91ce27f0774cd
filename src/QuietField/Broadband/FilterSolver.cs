using System.Numerics.Tensors;
using QuietField.Numerics;
using QuietField.Signals;

namespace QuietField.Broadband;

/// <summary>
/// Moves a causal filter w towards the minimum of E‖d + g∗w∗x‖² + γ·E‖w∗x‖², with its radiation ε(w) = 2·⟨w, cut(A·W·S)⟩
/// limited or penalised, for whatever spectra the model holds. A design iterates on exact spectra, a controller on running ones.
/// </summary>
/// <remarks>
/// Each iteration takes the best mix of the filter, the preconditioned gradient and the last step: conjugate gradients in the
/// form that survives a changing problem. A constrained method adds the constraint's preconditioned normal, the cheapest way to
/// change the radiation; scaling the filter would spoil a deep null. There is no step size, and on given spectra it cannot diverge.
/// </remarks>
internal sealed class FilterSolver
{
    private const int RefreshPeriod = 16;
    private const int NormalPeriod = 4;
    private readonly SpectralModel _model;
    private readonly double _regularization;
    private readonly SubspaceProblem _problem = new();
    private readonly Preconditioner _preconditioner;
    private readonly Candidate _direction;
    private readonly Candidate _lastStep;
    private readonly Candidate _normal;
    private readonly Candidate[] _candidates;
    private readonly Spectra _gradient;
    private readonly Spectra _drives;
    private readonly Spectra _heard;
    private readonly Spectra _identity;
    private readonly Schedule _rebuild;
    private double _referencePower;
    private int _untilRefresh;
    private bool _refreshing;

    public FilterSolver(SpectralModel model, double regularization)
    {
        (_model, _regularization) = (model, regularization * model.LargestGain);
        _preconditioner = new(model, regularization);
        _candidates = [Filter = new(model), _direction = new(model), _lastStep = new(model), _normal = new(model)];

        // The direction's spectra are not needed until its taps are known, so the gradient can live in them.
        _gradient = _direction.Drive;
        (_drives, _heard) = (
            model.TakeTile(model.Loudspeakers, model.References),
            model.TakeTile(model.Microphones, model.References)
        );
        _identity = Spectra.IdentityTile(model.Arena, model.References);
        _rebuild = new([.. Filter.Derive(), .. _lastStep.Derive(), .. _normal.Derive()]);
    }

    public Candidate Filter { get; }

    public Method Method { get; set; }

    /// <summary>C for the constrained methods, λ for <see cref="Method.Penalty"/>.</summary>
    public double Bound { get; set; }

    /// <summary>ν: the penalty weight that the constraint amounts to.</summary>
    public double Multiplier { get; private set; }

    /// <summary>The change that the filter brings to the cost; negative is better than silence.</summary>
    public double Cost { get; private set; }

    /// <summary>The power that the filter puts at the microphones, and γ times its drive, for each unit of reference power.</summary>
    public double AntiNoise { get; private set; }

    /// <summary>The same for the latest change of the filter: what that iteration gained.</summary>
    public double Progress { get; private set; }

    public int Iterations { get; private set; }

    private bool IsConstrained => Method is Method.Riemannian or Method.Budget;

    /// <summary>Starts again from some taps, or from silence.</summary>
    public void Restart(Responses? taps = null)
    {
        Array.ForEach(_candidates, candidate => candidate.Clear());
        (Multiplier, Cost, AntiNoise, Progress, Iterations, _untilRefresh) = (0, 0, 0, 0, 0, 0);
        if (taps is not null)
        {
            taps.Values.CopyTo(Filter.Taps.Values, 0);
            _rebuild.RunAll();
        }
    }

    /// <summary>One iteration.</summary>
    public IEnumerable<Stage> Stages()
    {
        int l = _model.Loudspeakers,
            m = _model.Microphones,
            r = _model.References;
        Stage remember = _model.EachTile(r * r, tile =>
            _preconditioner.Reference.Tile(tile).SetSum(1, _model.Reference.Tile(tile), 0, _identity)
        );

        // Mixing spectra lets rounding errors build up, so they are derived from the taps again at each refresh.
        IEnumerable<Stage> refresh = [remember, .. _preconditioner.Build(), .. Filter.Derive(), .. _lastStep.Derive()];
        IEnumerable<Stage> normal =
        [
            _model.EachTile(l * r * r, tile =>
                _normal.Drive.Tile(tile).SetProduct(Filter.Radiated.Tile(tile), _model.Reference.Tile(tile))
            ),
            .. _preconditioner.Apply(_normal.Drive, _normal.Taps),
            .. _normal.Derive(),
        ];
        return
        [
            new(1, 0, _ => Plan()),
            .. refresh.Select(stage => stage.When(() => _refreshing)),
            .. normal.Select(stage =>
                stage.When(() => IsConstrained && (_refreshing || _untilRefresh % NormalPeriod == NormalPeriod - 1))
            ),
            _model.EachTile(r * ((l * m) + (r * (l + m)) + l), Gradient),
            .. _preconditioner.Apply(_gradient, _direction.Taps),
            .. _direction.Derive(),
            _model.EachTile(r * (l + m) * ((4 * r) + 8), Measure),
            new(1, 2000, _ => Solve()),
            _model.EachTile(2 * r * ((2 * l) + m), Move),
            new(l * r, 4 * _model.Taps, MoveTaps),
        ];
    }

    public void Sync(IState state)
    {
        state.Sync(Filter.Taps.Values);
        state.Sync(_lastStep.Taps.Values);
        state.Sync(_normal.Taps.Values);
        (Multiplier, Cost, AntiNoise) = (state.Sync(Multiplier), state.Sync(Cost), state.Sync(AntiNoise));
        Progress = state.Sync(Progress);
        (Iterations, _untilRefresh) = ((int)state.Sync(Iterations), (int)state.Sync(_untilRefresh));
        _preconditioner.Multiplier = state.Sync(_preconditioner.Multiplier);
        state.SyncLags(_model.Fft, _preconditioner.Reference);
        if (state.IsRestoring)
        {
            _rebuild.RunAll();
            new Schedule(_preconditioner.Build()).RunAll();
        }
    }

    private void Plan()
    {
        // ν and the spectra move fastest at the start.
        _refreshing = --_untilRefresh < 0;
        if (_refreshing)
        {
            _untilRefresh = Math.Min(Iterations / 2, RefreshPeriod - 1);
            _preconditioner.Multiplier = Math.Max(0, Method == Method.Penalty ? Bound : Multiplier);
        }

        Iterations = Math.Min(Iterations + 1, int.MaxValue - 1);
        _problem.Clear();
        _referencePower = 0;
    }

    /// <summary>Gᴴ(D + GW·S) + (γW + νAW)·S.</summary>
    private void Gradient(int tile)
    {
        Spectra reference = _model.Reference.Tile(tile),
            gradient = _gradient.Tile(tile);
        _heard.SetProduct(Filter.Heard.Tile(tile), reference);
        _heard.SetSum(1, _heard, 1, _model.Cross.Tile(tile));
        _drives.SetSum(_regularization, Filter.Drive.Tile(tile), Multiplier, Filter.Radiated.Tile(tile));
        gradient.SetProduct(_model.Path.Tile(tile), _heard, Adjoint.First);
        gradient.AddProduct(_drives, reference);
    }

    /// <summary>Adds a tile's part of the cost and the radiation of every mix of the candidates.</summary>
    private void Measure(int tile)
    {
        Spectra reference = _model.Reference.Tile(tile);
        double scale = 1.0 / _model.Fft.Bins;
        _referencePower += scale * reference.Dot(_identity);
        for (int i = 0; i < _candidates.Length - (IsConstrained ? 0 : 1); i++)
        {
            _drives.SetProduct(_candidates[i].Drive.Tile(tile), reference);
            _heard.SetProduct(_candidates[i].Heard.Tile(tile), reference);
            _problem.Slope[i] += scale * _candidates[i].Heard.Tile(tile).Dot(_model.Cross.Tile(tile));
            for (int j = 0; j <= i; j++)
            {
                Candidate other = _candidates[j];
                _problem.Curvature[j, i] = _problem.Curvature[i, j] +=
                    scale
                    * (other.Heard.Tile(tile).Dot(_heard) + (_regularization * other.Drive.Tile(tile).Dot(_drives)));
                _problem.Radiation[j, i] = _problem.Radiation[i, j] += scale * other.Radiated.Tile(tile).Dot(_drives);
            }
        }
    }

    private void Solve()
    {
        // Watts are twice the quadratic form, as a real signal's peak power is twice its mean square.
        _problem.Solve(Method, Method == Method.Penalty ? Bound : Bound * _referencePower / 2);
        double[] mix = _problem.Mix;
        double antiNoise = _problem.Form(_problem.Curvature);
        Cost = antiNoise + (2 * TensorPrimitives.Dot<double>(mix, _problem.Slope));
        (Multiplier, AntiNoise) = (_problem.Multiplier, antiNoise / _referencePower);
        mix[0] -= 1;
        Progress = _problem.Form(_problem.Curvature) / _referencePower;
        mix[0] += 1;
    }

    private void Move(int tile)
    {
        Mix(Filter.Drive.Tile(tile), _direction.Drive.Tile(tile), _lastStep.Drive.Tile(tile), _normal.Drive.Tile(tile));
        Mix(Filter.Heard.Tile(tile), _direction.Heard.Tile(tile), _lastStep.Heard.Tile(tile), _normal.Heard.Tile(tile));
        Mix(
            Filter.Radiated.Tile(tile),
            _direction.Radiated.Tile(tile),
            _lastStep.Radiated.Tile(tile),
            _normal.Radiated.Tile(tile)
        );
    }

    private void Mix(Spectra filter, Spectra direction, Spectra lastStep, Spectra normal)
    {
        lastStep.SetSum(_problem.Mix[1], direction, _problem.Mix[2], lastStep);
        if (IsConstrained)
        {
            lastStep.SetSum(_problem.Mix[3], normal, 1, lastStep);
        }

        filter.SetSum(_problem.Mix[0], filter, 1, lastStep);
    }

    private void MoveTaps(int entry)
    {
        Span<double> filter = Filter.Taps[entry],
            lastStep = _lastStep.Taps[entry];
        TensorPrimitives.Multiply(lastStep, _problem.Mix[2], lastStep);
        TensorPrimitives.MultiplyAdd(_direction.Taps[entry], _problem.Mix[1], lastStep, lastStep);
        TensorPrimitives.MultiplyAdd(_normal.Taps[entry], _problem.Mix[3], lastStep, lastStep);
        TensorPrimitives.MultiplyAdd(filter, _problem.Mix[0], lastStep, filter);
    }

    /// <summary>A filter with its spectra V, G·V and A·V.</summary>
    internal sealed class Candidate(SpectralModel model)
    {
        public Responses Taps { get; } = new(model.Loudspeakers, model.References, model.Taps);

        public Spectra Drive { get; } = model.Take(model.Loudspeakers, model.References);

        public Spectra Heard { get; } = model.Take(model.Microphones, model.References);

        public Spectra Radiated { get; } = model.Take(model.Loudspeakers, model.References);

        public void Clear()
        {
            Array.Clear(Taps.Values);
            Drive.Clear();
            Heard.Clear();
            Radiated.Clear();
        }

        /// <summary>Works out the spectra from the taps.</summary>
        public IEnumerable<Stage> Derive()
        {
            yield return new(Taps.Count, model.Fft.Cost, entry => model.Fft.Forward(Taps[entry], Drive, entry));
            yield return model.EachTile(Taps.Count * ((model.Loudspeakers / 2) + model.Microphones), tile =>
            {
                Heard.Tile(tile).SetProduct(model.Path.Tile(tile), Drive.Tile(tile));
                model.Radiation.Apply(tile, Drive.Tile(tile), Radiated.Tile(tile));
            });
        }
    }
}

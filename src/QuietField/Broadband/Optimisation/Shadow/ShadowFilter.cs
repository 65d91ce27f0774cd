using System.Numerics.Tensors;
using QuietField.Broadband.Common;
using QuietField.Broadband.Estimation;
using QuietField.Broadband.References;
using QuietField.Numerics;
using QuietField.Signals;

namespace QuietField.Broadband.Optimisation;

/// <summary>
/// A second filter q, for noise that moves faster than averaged spectra can follow. It is fitted to the latest samples
/// alone, by a few steps of conjugate gradients on the solver's own Lagrangian: the same cost, and the same limits at
/// the solver's multipliers. It has no preconditioner, so it moves only at the frequencies that are loud.
/// </summary>
/// <remarks>
/// On steady noise it only chases chance. So the filter that plays is w + λ·(q − w), with w the solver's and λ from a
/// <see cref="ShadowMix"/> (a convex combination: Arenas-García and others, IEEE Trans. Signal Processing 54, 2006).
/// </remarks>
internal sealed class ShadowFilter
{
    /// <summary>
    /// On an engine's run-up in a room, a third iteration gains about a decibel, and further ones little.
    /// </summary>
    private const int Iterations = 3;

    /// <summary>With this memory, q returns to w at frequencies that have fallen quiet.</summary>
    private const double ReturnSeconds = 3;

    /// <summary>About how often a step goes through the drives' spectra, for its products and its mixes.</summary>
    private const double StepPasses = 18;

    private readonly SpectralModel _model;
    private readonly FilterSolver _solver;
    private readonly RecentNoise _recent;
    private readonly double _sampleRate;
    private readonly ShadowTerm[] _terms;
    private readonly SubspaceProblem _problem = new();
    private readonly MixForm _cost = new();
    private readonly MixForm _radiation = new();
    private readonly ShadowMix _mix;
    private readonly ShadowBias _bias;
    private readonly Move _filter;
    private readonly Move _direction;
    private readonly Move _lastStep;

    /// <summary>q before the latest fit.</summary>
    private readonly Responses _start;

    /// <summary>The transform of some taps, or of their gradient.</summary>
    private readonly Spectra _spectra;
    private readonly Spectra _drives;
    private readonly Spectra _pull;

    /// <summary>Q as it would have been played after the fit before the latest.</summary>
    private readonly Spectra _past;

    /// <summary>The transform of <see cref="_start"/>.</summary>
    private readonly Spectra _startSpectra;
    private int _span;
    private double _multiplier;
    private Comparison _comparison;

    public ShadowFilter(
        SpectralModel model,
        FilterSolver solver,
        RecentNoise recent,
        RecentWindows windows,
        double sampleRate
    )
    {
        int l = model.Loudspeakers;
        _model = model;
        _solver = solver;
        _recent = recent;
        _sampleRate = sampleRate;
        _terms = [.. solver.Objective.Terms.Select(term => new ShadowTerm(model, term, windows.OnErrors))];
        _mix = new(sampleRate);
        _bias = new(model, windows.OnInputs);
        _filter = new(model, _terms, windows.Length);
        _direction = new(model, _terms, windows.Length);
        _lastStep = new(model, _terms, windows.Length);
        _start = new(l, model.References, model.Taps);
        _spectra = model.Take(l, model.References);
        _past = model.Take(l, model.References);
        _startSpectra = model.Take(l, model.References);
        _drives = model.Take(l, 1);
        _pull = model.TakeTile(l, 1);
    }

    /// <summary>λ: how much of it plays.</summary>
    public double Share => _mix.Share;

    public bool IsPlaying => _mix.Share > 0;

    /// <inheritdoc cref="ShadowMix.HasLongFailed"/>
    public bool HasLongFailed => _mix.HasLongFailed;

    /// <summary>C, for a limited method.</summary>
    public double Bound { get; set; }

    /// <summary>λ, for the penalty.</summary>
    public double PenaltyWeight { get; set; }

    /// <summary>Chooses the samples for the next fit, and says whether one is due.</summary>
    /// <param name="end">The end of those samples.</param>
    /// <param name="span">How many of them have come since the last fit.</param>
    public bool Aim(long end, int span)
    {
        _recent.End = end;
        _span = span;
        return !_mix.IsResting(end);
    }

    /// <inheritdoc cref="ShadowMix.Postpone"/>
    public void Postpone(int samples) => _mix.Postpone(samples);

    /// <summary>One fit, once the recent noise has been taken.</summary>
    /// <param name="trust">Gives how far the model of the secondary path is trusted, from 0 to 1.</param>
    public IEnumerable<Stage> Stages(Func<double> trust)
    {
        int l = _model.Loudspeakers;
        int r = _model.References;
        RealFft fft = _model.Fft;
        IEnumerable<Stage> iteration =
        [
            _model.EachTile(l, tile => _drives.Tile(tile).Clear()),
            .. EachTerm((term, t) => term.Correlating(_filter.Sounds[t], _drives)),
            _model.EachTile(l * ((2 * r) + 2), Gradient),
            new(l * r, fft.Cost, entry => fft.Inverse(_spectra, entry)[.._model.Taps].CopyTo(_direction.Taps[entry])),
            .. Derive(_direction),
            new(1, StepPasses * l * fft.Size, _ => Step()),
        ];
        return
        [
            Stage.Once(Begin),
            .. EachTerm((term, _) => term.Estimating(_recent, trust)),
            .. Comparing(),
            .. Derive(_filter),
            _model.EachTile(2 * l * r, Remember),
            .. _bias
                .Stages(_spectra, _recent.References, () => _filter.Radiated.Dot(_filter.Drives))
                .When(() => _solver.Method != Method.Nlms),
            Stage.Once(_lastStep.Clear),
            .. Enumerable.Repeat(iteration, Iterations).SelectMany(stages => stages),
            Stage.Once(End),
        ];
    }

    /// <summary>
    /// Turns the solver's taps into the mix that is to be played. That is heard about one fit after the samples that it
    /// saw, so q is carried on by as much of its latest change as the fits can be trusted with.
    /// </summary>
    public void MixInto(Responses taps)
    {
        if (IsPlaying)
        {
            double ahead = _mix.Share * _mix.Stride;
            TensorPrimitives.Lerp<double>(taps.Values, _filter.Taps.Values, _mix.Share, taps.Values);
            TensorPrimitives.MultiplyAdd<double>(_filter.Taps.Values, ahead, taps.Values, taps.Values);
            TensorPrimitives.MultiplyAdd<double>(_start.Values, -ahead, taps.Values, taps.Values);
        }
    }

    /// <summary>Stops, and brings the next trial forward: the noise has changed, or could not be followed.</summary>
    public void Clear()
    {
        _mix.Clear();
        _bias.Clear();
    }

    public void SaveOrRestore(SavedState state)
    {
        state.SaveOrRestore("taps", _filter.Taps.Values);

        // A state that has no earlier q takes the present one for it.
        if (state.IsRestoring)
        {
            _filter.Taps.Values.CopyTo(_start.Values, 0);
        }

        state.SaveOrRestore("start", _start.Values);
        for (int entry = 0; state.IsRestoring && entry < _start.Count; entry++)
        {
            _model.Fft.Forward(_start[entry], _startSpectra, entry);
            _model.Fft.Forward(_start[entry], _past, entry);
        }

        state.SaveOrRestoreLags("past", _model.Fft, _past);
        _multiplier = state.SaveOrRestore("multiplier", _multiplier);
        _mix.SaveOrRestore(state.Part("mix"));
        _bias.SaveOrRestore(state.Part("bias"));
    }

    private IEnumerable<Stage> EachTerm(Func<ShadowTerm, int, IEnumerable<Stage>> stages) =>
        _terms.SelectMany((term, t) => stages(term, t).When(() => term.IsActive));

    private Stage Driving(Spectra filter) =>
        _model.EachTile(filter.Entries, tile =>
            _drives.Tile(tile).SetProduct(filter.Tile(tile), _recent.References.Tile(tile))
        );

    /// <summary>
    /// Compares w with the q of two fits ago, on the newest samples: those in which that q would have played. The last
    /// step and the direction are not in use yet, and hold the two sounds.
    /// </summary>
    private IEnumerable<Stage> Comparing() =>
        [
            Driving(_solver.Filter.Drive),
            .. EachTerm((term, t) => term.Hearing(_drives, _lastStep.Sounds[t], weighs: false)),
            Driving(_past),
            .. EachTerm(
                (term, t) =>
                    [
                        .. term.Hearing(_drives, _direction.Sounds[t], weighs: false),
                        new(1, term.TransformCost, _ => Compare(term, _lastStep.Sounds[t], _direction.Sounds[t])),
                    ]
            ),
            Stage.Once(() => _mix.Compare(_comparison, _span)),
        ];

    private void Compare(ShadowTerm term, RecentSound error, RecentSound difference)
    {
        difference.SetSum(1, -1, error);
        error.SetSum(1, 1, term.Noise);
        term.WeighLast(error, _span);
        term.WeighLast(difference, _span);
        _comparison = new(
            _comparison.Residual + error.Dot(error),
            _comparison.Overlap - error.Dot(difference),
            _comparison.Spread + difference.Dot(difference)
        );
    }

    /// <summary>Works out what a move's taps do, and leaves their transform.</summary>
    private IEnumerable<Stage> Derive(Move move)
    {
        int l = _model.Loudspeakers;
        return
        [
            new(move.Taps.Count, _model.Fft.Cost, entry => _model.Fft.Forward(move.Taps[entry], _spectra, entry)),
            Driving(_spectra),
            _model.EachTile(l * (_model.References + 1 + (l / 2)), tile =>
            {
                Spectra drives = move.Drives.Tile(tile);
                drives.SetProduct(_spectra.Tile(tile), _recent.WindowedReferences.Tile(tile));
                move.Damped.Tile(tile)
                    .SetScaled(drives, _solver.Objective.Damping.Regularization(tile, _solver.RegularizationShare));
                if (_solver.Method != Method.Nlms)
                {
                    _model.Radiation.Apply(tile, drives, move.Radiated.Tile(tile));
                }
            }),
            .. EachTerm((term, t) => term.Hearing(_drives, move.Sounds[t])),
        ];
    }

    private void Begin()
    {
        _multiplier = _mix.IsFirstFit ? Math.Max(0, _solver.Multiplier) : _multiplier;
        double kept = _mix.IsFirstFit ? 0 : Math.Max(0, 1 - (_span / (ReturnSeconds * _sampleRate)));
        TensorPrimitives.Lerp<double>(_solver.Filter.Taps.Values, _filter.Taps.Values, kept, _start.Values);
        _start.Values.CopyTo(_filter.Taps.Values, 0);
        _comparison = default;
        _filter.ClearSounds();
        _direction.ClearSounds();
        Array.ForEach(_terms, static term => term.Begin());
    }

    private void Remember(int tile)
    {
        double ahead = _mix.IsFirstFit ? 0 : _mix.Stride;
        _past.Tile(tile).SetSum(1 + ahead, _spectra.Tile(tile), -ahead, _startSpectra.Tile(tile));
        _startSpectra.Tile(tile).Set(_spectra.Tile(tile));
    }

    private void Gradient(int tile)
    {
        _pull.SetSum(1, _filter.Damped.Tile(tile), _multiplier, _filter.Radiated.Tile(tile));
        _spectra.Tile(tile).SetProduct(_drives.Tile(tile), _recent.References.Tile(tile), Adjoint.Second);
        _spectra.Tile(tile).AddProduct(_pull, _recent.WindowedReferences.Tile(tile), Adjoint.Second);
    }

    /// <summary>Takes the best mix of the filter, the gradient and the last step, as the solver does.</summary>
    private void Step()
    {
        ReadOnlySpan<Move> moves = [_filter, _direction, _lastStep];
        double scale = 1.0 / _model.Fft.Bins;
        for (int i = 0; i < moves.Length; i++)
        {
            _cost.Values[MixForm.Slope(i)] = 0;
            for (int t = 0; t < _terms.Length; t++)
            {
                _cost.Values[MixForm.Slope(i)] += moves[i].Sounds[t].Dot(_terms[t].Noise);
            }

            for (int j = 0; j <= i; j++)
            {
                int entry = MixForm.Curvature(i, j);
                _cost.Values[entry] = moves[i].Dot(moves[j]) + (scale * moves[j].Damped.Dot(moves[i].Drives));
                _radiation.Values[entry] = scale * moves[j].Radiated.Dot(moves[i].Drives);
            }
        }

        Method method = _solver.Method == Method.Riemannian ? Method.Budget : _solver.Method;
        double bound = Bound / _bias.Factor * _recent.ReferencePower / 2;

        // Radiation is never cheaper than the solver finds it, or each lull in the noise would be spent at once.
        double weight = method == Method.Budget ? Math.Max(0, _solver.Multiplier) : PenaltyWeight * _bias.Factor;
        _problem.Solve(_cost, _radiation, new(method, bound, weight));
        _multiplier = _problem.Multiplier;
        Mix mix = _problem.Solution;
        _lastStep.SetSum(mix.LastStep, mix.Direction, _direction);
        _filter.SetSum(mix.Filter, 1, _lastStep);
    }

    private void End()
    {
        TensorPrimitives.Lerp<double>(_start.Values, _filter.Taps.Values, _mix.Stride, _filter.Taps.Values);
        _mix.Decide(_recent.End, _span);
    }

    /// <summary>A filter, or a change of one, with what it does to the latest samples.</summary>
    private sealed class Move(SpectralModel model, ShadowTerm[] terms, int length)
    {
        public Responses Taps { get; } = new(model.Loudspeakers, model.References, model.Taps);

        /// <summary>Its anti-noise at each term's places; 0 for a term that is left out.</summary>
        public RecentSound[] Sounds { get; } = [.. terms.Select(term => new RecentSound(term.Places.Count, length))];

        /// <summary>Y, for the references under a window.</summary>
        public Spectra Drives { get; } = model.Take(model.Loudspeakers, 1);

        /// <summary>γ·Y.</summary>
        public Spectra Damped { get; } = model.Take(model.Loudspeakers, 1);

        /// <summary>A·Y.</summary>
        public Spectra Radiated { get; } = model.Take(model.Loudspeakers, 1);

        /// <summary>The sum of the terms' inner products.</summary>
        public double Dot(Move other)
        {
            double sum = 0;
            for (int t = 0; t < Sounds.Length; t++)
            {
                sum += Sounds[t].Dot(other.Sounds[t]);
            }

            return sum;
        }

        /// <summary>this = own·this + factor·other.</summary>
        public void SetSum(double own, double factor, Move other)
        {
            TensorPrimitives.Multiply<double>(Taps.Values, own, Taps.Values);
            TensorPrimitives.MultiplyAdd<double>(other.Taps.Values, factor, Taps.Values, Taps.Values);
            Drives.SetSum(own, Drives, factor, other.Drives);
            Damped.SetSum(own, Damped, factor, other.Damped);
            Radiated.SetSum(own, Radiated, factor, other.Radiated);
            for (int t = 0; t < Sounds.Length; t++)
            {
                Sounds[t].SetSum(own, factor, other.Sounds[t]);
            }
        }

        public void ClearSounds() => Array.ForEach(Sounds, static sound => sound.Clear());

        public void Clear()
        {
            Array.Clear(Taps.Values);
            ClearSounds();
            Drives.Clear();
            Damped.Clear();
            Radiated.Clear();
        }
    }
}

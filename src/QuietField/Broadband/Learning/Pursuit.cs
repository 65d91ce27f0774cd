using System.Numerics.Tensors;
using QuietField.Numerics;
using QuietField.Signals;

namespace QuietField.Broadband;

/// <summary>
/// A second filter q, for noise that moves faster than averaged spectra can follow. It is fitted to the latest samples
/// alone, by a few steps of conjugate gradients on the error that it would have left. It has no preconditioner, so it
/// moves only at the frequencies that are loud.
/// </summary>
/// <remarks>
/// On steady noise it only chases chance. So the filter that plays is w + λ·(q − w), with w the solver's and λ from
/// a <see cref="PursuitMix"/>.
/// </remarks>
internal sealed class Pursuit
{
    /// <summary>
    /// On an engine's run-up in a room, a third iteration gains about a decibel, and further ones little.
    /// </summary>
    private const int Iterations = 3;

    /// <summary>The window spans this many filter lengths, so that there are more samples than taps.</summary>
    private const double WindowPerTaps = 1.25;

    /// <summary>With this memory, q returns to w at frequencies that have fallen quiet.</summary>
    private const double ReturnSeconds = 3;

    /// <summary>A moving tone's innovation swings up to this many times the variance, which is of an earlier frame.</summary>
    private const double InnovationMargin = 20;

    /// <summary>About how often a step goes through the drives' spectra, for its products and its mixes.</summary>
    private const double StepPasses = 18;

    private readonly SpectralModel _model;
    private readonly FilterSolver _solver;
    private readonly Streams _streams;
    private readonly Timing _timing;
    private readonly SubspaceProblem _problem = new();
    private readonly PursuitMix _mix;
    private readonly PursuitBias _bias;
    private readonly double[] _window;
    private readonly double[] _powerWindow;
    private readonly Move _filter;
    private readonly Move _direction;
    private readonly Move _lastStep;
    private readonly Responses _start;
    private readonly Spectra _references;
    private readonly Spectra _windowedReferences;
    private readonly Spectra _drives;
    private readonly Spectra _errors;
    private readonly Spectra _spectra;
    private readonly Spectra _tileDrives;
    private readonly Spectra _tilePull;
    private readonly SampleBlock _noise;
    private readonly SampleBlock _unexplained;
    private readonly SampleBlock _steady;
    private readonly SampleBlock _earlier;
    private readonly double[] _weighted;

    /// <summary>Ĝ·Q as it was one fit ago.</summary>
    private readonly Spectra _pastAntiNoise;
    private long _end;
    private int _span;
    private double _referencePower;
    private double _multiplier;

    public Pursuit(SpectralModel model, FilterSolver solver, Streams streams, Timing timing)
    {
        int l = model.Loudspeakers;
        int m = model.Microphones;
        int r = model.References;
        _model = model;
        _solver = solver;
        _streams = streams;
        _timing = timing;
        _mix = new(timing.SampleRate);
        int length = (int)Math.Clamp(WindowPerTaps * timing.Taps, 2 * timing.Period, 2 * timing.Hop);
        // The errors' window rises to its very end, as the newest samples say most about the next.
        _window = [.. Enumerable.Range(1, length).Select(n => (double)n * n)];
        TensorPrimitives.Divide<double>(_window, _window.Sum(), _window);
        _powerWindow =
        [
            .. Enumerable.Range(0, length).Select(n => double.SinPi((n + 0.5) / length) * Math.Sqrt(2.0 / length)),
        ];
        _bias = new(model, _powerWindow);
        _filter = new(model, length);
        _direction = new(model, length);
        _lastStep = new(model, length);
        _start = new(l, r, model.Taps);
        _references = model.Take(r, 1);
        _windowedReferences = model.Take(r, 1);
        _drives = model.Take(l, 1);
        _errors = model.Take(m, 1);
        _spectra = model.Take(l, r);
        _pastAntiNoise = model.Take(m, r);
        _tileDrives = model.TakeTile(l, 1);
        _tilePull = model.TakeTile(l, 1);
        _noise = new(m, length);
        _unexplained = new(m, length);
        _steady = new(m, length);
        _earlier = new(m, length);
        _weighted = new double[length];
    }

    /// <summary>λ: how much of it plays.</summary>
    public double Share => _mix.Share;

    public bool IsPlaying => _mix.Share > 0;

    /// <summary>C, for a limited method.</summary>
    public double Bound { get; set; }

    /// <summary>λ, for the penalty.</summary>
    public double PenaltyWeight { get; set; }

    /// <inheritdoc cref="PathEstimator.ExpectedError"/>
    public double ExpectedError { get; set; }

    /// <summary>Chooses the samples for the next fit, and says whether one is due.</summary>
    /// <param name="end">The end of those samples.</param>
    /// <param name="span">How many of them have come since the last fit.</param>
    public bool Aim(long end, int span)
    {
        _end = end;
        _span = span;
        return !_mix.IsResting(end);
    }

    public IEnumerable<Stage> Stages()
    {
        int l = _model.Loudspeakers;
        int m = _model.Microphones;
        int r = _model.References;
        RealFft fft = _model.Fft;
        IEnumerable<Stage> Play(Spectra antiNoise, SampleBlock samples) =>
            [
                _model.EachTile(m * r, tile =>
                    _errors.Tile(tile).SetProduct(antiNoise.Tile(tile), _references.Tile(tile))
                ),
                Gather(samples),
            ];
        IEnumerable<Stage> iteration =
        [
            new(m, fft.Cost, TransformError),
            _model.EachTile(l * (m + r + 2), Gradient),
            new(l * r, fft.Cost, entry => fft.Inverse(_spectra, entry)[.._model.Taps].CopyTo(_direction.Taps[entry])),
            .. Derive(_direction),
            new(1, StepPasses * l * fft.Size, _ => Step()),
        ];
        return
        [
            Stage.Once(Begin),
            new(r, 2 * fft.Cost, TransformReference),
            new(l, fft.Cost, channel => fft.Forward(_streams.Drives.Before(_end, fft.Size, channel), _drives, channel)),
            _model.EachTile(m * l, tile => _errors.Tile(tile).SetProduct(_model.Path.Tile(tile), _drives.Tile(tile))),
            Gather(_unexplained),
            .. Play(_model.Primary, _noise),
            Stage.Once(EstimateNoise),
            .. Play(_solver.Filter.AntiNoise, _steady),
            .. Play(_pastAntiNoise, _earlier),
            Stage.Once(Judge),
            .. Derive(_filter),
            _model.EachTile(m * l * r, tile =>
                _pastAntiNoise.Tile(tile).SetProduct(_model.Path.Tile(tile), _spectra.Tile(tile))
            ),
            .. _bias
                .Stages(_spectra, _references, () => _filter.Radiated.Dot(_filter.Drives))
                .When(() => _solver.Method != Method.Nlms),
            .. Enumerable.Repeat(iteration, Iterations).SelectMany(stages => stages),
            Stage.Once(End),
        ];
    }

    /// <summary>Turns the solver's taps into the mix that is to be played.</summary>
    public void MixInto(Responses taps)
    {
        if (IsPlaying)
        {
            TensorPrimitives.Lerp<double>(taps.Values, _filter.Taps.Values, _mix.Share, taps.Values);
        }
    }

    /// <summary>Stops, and brings the next trial forward: the noise has changed, or could not be followed.</summary>
    public void Clear()
    {
        _mix.Clear();
        _bias.Clear();
    }

    public void Sync(SavedState state)
    {
        state.Sync("taps", _filter.Taps.Values);
        state.SyncLags("past_anti_noise", _model.Fft, _pastAntiNoise);
        _multiplier = state.Sync("multiplier", _multiplier);
        _mix.Sync(state.Part("mix"));
        _bias.Sync(state.Part("bias"));
    }

    private Stage Gather(SampleBlock samples) =>
        new(samples.Channels, _model.Fft.Cost, channel =>
            _model.Fft.Inverse(_errors, channel)[^samples.Count..].CopyTo(samples[channel])
        );

    private IEnumerable<Stage> Derive(Move move)
    {
        int l = _model.Loudspeakers;
        yield return new(move.Taps.Count, _model.Fft.Cost, entry =>
            _model.Fft.Forward(move.Taps[entry], _spectra, entry)
        );
        yield return _model.EachTile(l * ((2 * _model.References) + _model.Microphones + (l / 2)), tile =>
        {
            _tileDrives.SetProduct(_spectra.Tile(tile), _references.Tile(tile));
            _errors.Tile(tile).SetProduct(_model.Path.Tile(tile), _tileDrives);
            move.Drives.Tile(tile).SetProduct(_spectra.Tile(tile), _windowedReferences.Tile(tile));
            _solver.Damp(move.Drives.Tile(tile), move.Damped.Tile(tile));
            if (_solver.Method != Method.Nlms)
            {
                _model.Radiation.Apply(tile, move.Drives.Tile(tile), move.Radiated.Tile(tile));
            }
        });
        yield return Gather(move.AntiNoise);
    }

    private void Begin()
    {
        _multiplier = _mix.IsFirstFit ? Math.Max(0, _solver.Multiplier) : _multiplier;
        double kept = _mix.IsFirstFit ? 0 : 1 - (_span / (ReturnSeconds * _timing.SampleRate));

        TensorPrimitives.Lerp<double>(
            _solver.Filter.Taps.Values,
            _filter.Taps.Values,
            Math.Max(0, kept),
            _start.Values
        );
        _start.Values.CopyTo(_filter.Taps.Values, 0);
        _lastStep.Clear();
        _referencePower = 0;
    }

    private void TransformReference(int channel)
    {
        RealFft fft = _model.Fft;
        ReadOnlySpan<double> samples = _streams.References.Before(_end, fft.Size, channel);
        fft.Forward(samples, _references, channel);
        TensorPrimitives.Multiply(samples[^_powerWindow.Length..], _powerWindow, _weighted);
        _referencePower += TensorPrimitives.SumOfSquares<double>(_weighted);
        fft.Forward(_weighted, _windowedReferences, channel);
    }

    /// <summary>
    /// The noise in the latest samples is p̂∗x, plus as much of the innovation as the estimator's variance can account
    /// for. That is all of it for a tone that moves ahead of p̂, and next to none for talk or a fault.
    /// </summary>
    private void EstimateNoise()
    {
        double power = 0;
        for (int m = 0; m < _noise.Channels; m++)
        {
            Span<double> innovation = _unexplained[m];
            TensorPrimitives.Subtract(_streams.Errors.Before(_end, _noise.Count, m), innovation, innovation);
            TensorPrimitives.Subtract(innovation, _noise[m], innovation);
            TensorPrimitives.Multiply<double>(innovation, _window, _weighted);
            power += TensorPrimitives.Dot<double>(_weighted, innovation);
        }

        double share = Math.Min(1, InnovationMargin * ExpectedError * _referencePower / (power + FrequencyAxis.Tiny));
        _noise.Add(_unexplained, share);
    }

    /// <summary>
    /// Compares w with the q of two fits ago, on the newest samples: those in which that q would have played.
    /// </summary>
    private void Judge()
    {
        double overlap = 0;
        double spread = 0;
        double steadyPower = 0;
        for (int m = 0; m < _noise.Channels; m++)
        {
            Span<double> error = _steady[m][^_span..];
            Span<double> difference = _earlier[m][^_span..];
            TensorPrimitives.Subtract(difference, error, difference);
            TensorPrimitives.Add(error, _noise[m][^_span..], error);
            overlap -= TensorPrimitives.Dot<double>(error, difference);
            spread += TensorPrimitives.SumOfSquares<double>(difference);
            steadyPower += TensorPrimitives.SumOfSquares<double>(error);
        }

        _mix.Compare(new(steadyPower, overlap, spread), _span);
    }

    private void TransformError(int channel)
    {
        Span<double> samples = _model.Fft.Time;
        samples[..^_window.Length].Clear();
        TensorPrimitives.AddMultiply<double>(
            _noise[channel],
            _filter.AntiNoise[channel],
            _window,
            samples[^_window.Length..]
        );
        _model.Fft.Forward(_errors, channel);
    }

    private void Gradient(int tile)
    {
        _tileDrives.SetProduct(_model.Path.Tile(tile), _errors.Tile(tile), Adjoint.First);
        _tilePull.SetSum(1, _filter.Damped.Tile(tile), _multiplier, _filter.Radiated.Tile(tile));

        _spectra.Tile(tile).SetProduct(_tileDrives, _references.Tile(tile), Adjoint.Second);
        _spectra.Tile(tile).AddProduct(_tilePull, _windowedReferences.Tile(tile), Adjoint.Second);
    }

    /// <summary>Takes the best mix of the filter, the gradient and the last step, as the solver does.</summary>
    private void Step()
    {
        ReadOnlySpan<Move> moves = [_filter, _direction, _lastStep];
        double scale = 1.0 / _model.Fft.Bins;
        _problem.Clear();
        for (int i = 0; i < moves.Length; i++)
        {
            for (int m = 0; m < _noise.Channels; m++)
            {
                TensorPrimitives.Multiply<double>(moves[i].AntiNoise[m], _window, _weighted);
                _problem.Slope[i] += TensorPrimitives.Dot<double>(_weighted, _noise[m]);
                for (int j = 0; j <= i; j++)
                {
                    _problem.Add(i, j, TensorPrimitives.Dot<double>(_weighted, moves[j].AntiNoise[m]), 0);
                }
            }

            for (int j = 0; j <= i; j++)
            {
                _problem.Add(
                    i,
                    j,
                    scale * moves[j].Damped.Dot(moves[i].Drives),
                    scale * moves[j].Radiated.Dot(moves[i].Drives)
                );
            }
        }

        Method method = _solver.Method == Method.Riemannian ? Method.Budget : _solver.Method;
        double bound = Bound / _bias.Factor * _referencePower / 2;

        // Radiation is never cheaper than the solver finds it, or each lull in the noise would be spent at once.
        double weight = method == Method.Budget ? Math.Max(0, _solver.Multiplier) : PenaltyWeight * _bias.Factor;
        _problem.Solve(new(method, bound, weight));
        _multiplier = _problem.Multiplier;
        Mix mix = _problem.Solution;
        _lastStep.SetSum(mix.LastStep, mix.Direction, _direction);
        _filter.SetSum(mix.Filter, 1, _lastStep);
    }

    private void End()
    {
        TensorPrimitives.Lerp<double>(_start.Values, _filter.Taps.Values, _mix.Stride, _filter.Taps.Values);
        _mix.Decide(_end, _span);
    }

    /// <summary>A filter, or a change of one, with what it does to the latest samples.</summary>
    private sealed class Move(SpectralModel model, int length)
    {
        private readonly double[] _antiNoise = new double[model.Microphones * length];

        public Responses Taps { get; } = new(model.Loudspeakers, model.References, model.Taps);

        public SampleBlock AntiNoise => SampleBlock.Over(_antiNoise, model.Microphones);

        /// <summary>Y, for the references under a window.</summary>
        public Spectra Drives { get; } = model.Take(model.Loudspeakers, 1);

        /// <summary>γ·Y.</summary>
        public Spectra Damped { get; } = model.Take(model.Loudspeakers, 1);

        /// <summary>A·Y.</summary>
        public Spectra Radiated { get; } = model.Take(model.Loudspeakers, 1);

        /// <summary>this = own·this + factor·other.</summary>
        public void SetSum(double own, double factor, Move other)
        {
            TensorPrimitives.Multiply<double>(Taps.Values, own, Taps.Values);
            TensorPrimitives.MultiplyAdd<double>(other.Taps.Values, factor, Taps.Values, Taps.Values);
            TensorPrimitives.Multiply<double>(_antiNoise, own, _antiNoise);
            TensorPrimitives.MultiplyAdd<double>(other._antiNoise, factor, _antiNoise, _antiNoise);
            Drives.SetSum(own, Drives, factor, other.Drives);
            Damped.SetSum(own, Damped, factor, other.Damped);
            Radiated.SetSum(own, Radiated, factor, other.Radiated);
        }

        public void Clear()
        {
            Array.Clear(Taps.Values);
            Array.Clear(_antiNoise);
            Drives.Clear();
            Damped.Clear();
            Radiated.Clear();
        }
    }
}

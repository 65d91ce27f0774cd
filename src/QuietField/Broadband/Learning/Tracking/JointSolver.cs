using QuietField.Numerics;

namespace QuietField.Broadband;

/// <summary>
/// Moves the estimates of both paths towards the minimum of a <see cref="JointSpectra"/>, by conjugate gradients.
/// </summary>
/// <remarks>
/// The drives are nearly a filtered copy of the references, y ≈ B·x, so the two paths are hard to tell apart. The
/// preconditioner therefore moves G by what the rest of y shows, and P so as to leave P + G·B alone.
/// </remarks>
internal sealed class JointSolver
{
    // Iterations for each fit. Six follow a change nearly as fast as the samples allow.
    private const int MostIterations = 6;
    private const int SettledIterations = 2;

    /// <summary>
    /// Under the smoothed spectra, no fit's step may have more than this many times the misfit's power. The raw ones,
    /// from few frames, have directions of next to no curvature, along which conjugate gradients would run off
    /// (Steihaug's rule).
    /// </summary>
    private const double StepPerMisfit = 2;

    /// <summary>A change of scale that explains less than this share of a frame's misfit may be chance.</summary>
    private const double LeastExplained = 0.1;

    /// <summary>A smaller change of scale is left to the iterations.</summary>
    private const double LeastRescaling = 0.05;

    /// <summary>References that repeat each other make S_xx singular, so this share of its trace is added.</summary>
    private const double ReferenceLoading = 1e-6;

    /// <summary>
    /// A frame shows one direction of the drives at each bin, so the first few leave S_yy singular. This share of its
    /// trace keeps steps out of the directions that have not been seen.
    /// </summary>
    private const double DriveLoading = 1e-2;

    private readonly SpectralModel _model;
    private readonly JointSpectra _spectra;
    private readonly int _primaryTaps;
    private readonly int _secondaryTaps;

    // The factors of S_xx and of the spectrum of y − B·x, both smoothed.
    private readonly Spectra _referenceFactor;
    private readonly Spectra _restFactor;

    private readonly Pair _preconditioned;
    private readonly Pair _direction;
    private readonly Pair _curved;
    private readonly Spectra _unexplained;
    private readonly Spectra _explained;
    private readonly Spectra _explainedX;
    private double _slope;
    private double _lastSlope;
    private double _curvature;
    private double _length;

    // Under the preconditioner: the step so far, the direction, and their overlap.
    private double _stepSize;
    private double _directionSize;
    private double _stepOverlap;
    private bool _reachesEdge;
    private bool _isAtEdge;

    /// <summary>Sets up a solver for paths of some lengths.</summary>
    public JointSolver(SpectralModel model, JointSpectra spectra, int primaryTaps, int secondaryTaps)
    {
        int l = model.Loudspeakers;
        int r = model.References;
        _model = model;
        _spectra = spectra;
        _primaryTaps = primaryTaps;
        _secondaryTaps = secondaryTaps;
        _referenceFactor = model.Take(r, r);
        _restFactor = model.Take(l, l);

        _preconditioned = Pair.Of(model);
        _direction = Pair.Of(model);
        _curved = Pair.Of(model);
        Step = Pair.Of(model);
        _unexplained = model.TakeTile(l, r);
        _explained = model.TakeTile(model.Microphones, l);
        _explainedX = model.TakeTile(model.Microphones, r);
    }

    /// <summary>What the latest run of <see cref="Stages"/> found: the changes of P and of G.</summary>
    public Pair Step { get; }

    /// <summary>Whether the model has stopped moving, so that a few iterations keep up.</summary>
    public bool HasSettled { get; set; }

    /// <summary>
    /// Whether every direction is excited. If only a few are, they say nothing of the whole model's scale.
    /// </summary>
    public bool MayRescale { get; set; }

    /// <summary>Whether G is left as it is, and P alone is moved.</summary>
    public bool HoldsSecondary { get; set; }

    /// <summary>The sum of the new frames' misfits, for each unit of reference power.</summary>
    public double Misfit { get; set; }

    private int Iterations => HasSettled || HoldsSecondary ? SettledIterations : MostIterations;

    public IEnumerable<Stage> Stages()
    {
        int l = _model.Loudspeakers;
        yield return _model.EachTile(l * (l + _model.References) * _model.References, Regress);
        yield return new LagWindow(_model.Fft, _model.Fft, _primaryTaps).Smooth(_spectra.References, _referenceFactor);
        yield return new LagWindow(_model.Fft, _model.Fft, _secondaryTaps).Smooth(_restFactor, _restFactor);
        yield return _model.ShareTiles(l * l * l / 4.0, Factor);
        foreach (Stage stage in Rescaling())
        {
            yield return stage;
        }

        for (int iteration = 0; iteration < MostIterations; iteration++)
        {
            int number = iteration;
            foreach (
                Stage stage in Iteration(isFirst: number == 0)
                    .When(() => number < Iterations && (number == 0 || !_isAtEdge))
            )
            {
                yield return stage;
            }
        }
    }

    /// <summary>
    /// Scales the whole of Ĝ. That one number is well determined by any frame, so a model in the wrong units, or one
    /// that is mostly noise, is mended at once.
    /// </summary>
    private IEnumerable<Stage> Rescaling()
    {
        int inputs = _model.References + _model.Loudspeakers;
        IEnumerable<Stage> rescaling =
        [
            Stage.Once(BeginSums),
            _model.EachTile(_model.Microphones * inputs * (inputs + 2), MeasureScaling),
            Stage.Once(() => _length = _curvature > 0 ? _slope / _curvature : 0),
            _model
                .EachTile(2 * _model.Microphones * inputs, Move)
                .When(() =>
                    Math.Abs(_length) > LeastRescaling && _length * _slope > LeastExplained * Misfit * _model.Fft.Bins
                ),
        ];
        return
        [
            _model.EachTile(_model.Microphones * inputs, tile => Step.Tile(tile).Clear()),
            .. rescaling.When(() => MayRescale && !HoldsSecondary && !HasSettled),
        ];
    }

    private void MeasureScaling(int tile)
    {
        Pair direction = _direction.Tile(tile);
        direction.Y.Set(_model.Path.Tile(tile));
        direction.X.SetProduct(direction.Y, _spectra.MeanFilter.Tile(tile));
        direction.X.Set(direction.X, -1);
        _spectra.Apply(tile, direction, _curved.Tile(tile));
        _slope += direction.Dot(_spectra.Gradient.Tile(tile));
        _curvature += direction.Dot(_curved.Tile(tile));
    }

    private IEnumerable<Stage> Iteration(bool isFirst)
    {
        int m = _model.Microphones;
        int l = _model.Loudspeakers;
        int r = _model.References;
        Pair z = _preconditioned;
        return
        [
            Cut(_spectra.Gradient.X, z.X, _primaryTaps),
            _model.EachTile(m * l * r, SeparateSecondary),
            Cut(z.Y, z.Y, _secondaryTaps),
            _model.ShareTiles(m * l * l, tile => z.Y.Tile(tile).DivideBy(_restFactor.Tile(tile))),
            Cut(z.Y, z.Y, _secondaryTaps),
            _model.EachTile(m * r * (r + l), CompensatePrimary),
            Cut(z.X, z.X, _primaryTaps),
            Stage.Once(BeginSums),
            _model.EachTile(m * (r + l), tile => _slope += z.Tile(tile).Dot(_spectra.Gradient.Tile(tile))),
            _model.EachTile(m * (r + l) * (r + l + 2), tile => Conjugate(tile, isFirst)),
            Stage.Once(() => ChooseLength(isFirst)),
            _model.ShareTiles(2 * m * (r + l), Move),
            Stage.Once(() => _isAtEdge = _reachesEdge),
        ];
    }

    /// <summary>Keeps the first taps of each response.</summary>
    private Stage Cut(Spectra from, Spectra to, int taps) => _model.Share(from.Entries, 2 * _model.Fft.Cost, entry =>
        {
            _model.Fft.Inverse(from, entry)[taps..].Clear();
            _model.Fft.Forward(to, entry);
        });

    /// <summary>The spectrum of y − B·x.</summary>
    private void Regress(int tile)
    {
        Spectra regression = _spectra.MeanFilter.Tile(tile);
        Spectra rest = _restFactor.Tile(tile);
        _unexplained.SetProduct(regression, _spectra.References.Tile(tile));
        _unexplained.Add(_spectra.Cross.Tile(tile), -1);
        rest.SetProduct(regression, _spectra.Cross.Tile(tile), Adjoint.Second);
        rest.SetSum(1, _spectra.Drives.Tile(tile), -1, rest);
        rest.AddProduct(_unexplained, regression, Adjoint.Second);
    }

    private void Factor(int tile)
    {
        _referenceFactor.Tile(tile).Load(ReferenceLoading);
        _referenceFactor.Tile(tile).Factor();
        _restFactor.Tile(tile).Load(DriveLoading);
        _restFactor.Tile(tile).Factor();
    }

    private void SeparateSecondary(int tile)
    {
        _explained.SetProduct(_preconditioned.X.Tile(tile), _spectra.MeanFilter.Tile(tile), Adjoint.Second);
        double share = HoldsSecondary ? 0 : 1;
        _preconditioned.Y.Tile(tile).SetSum(share, _spectra.Gradient.Y.Tile(tile), -share, _explained);
    }

    private void CompensatePrimary(int tile)
    {
        Pair z = _preconditioned.Tile(tile);
        z.X.DivideBy(_referenceFactor.Tile(tile));
        _explainedX.SetProduct(z.Y, _spectra.MeanFilter.Tile(tile));
        z.X.Add(_explainedX, -1);
    }

    private void BeginSums()
    {
        _lastSlope = _slope;
        _slope = 0;
        _curvature = 0;
    }

    private void Conjugate(int tile, bool isFirst)
    {
        Pair direction = _direction.Tile(tile);
        Pair z = _preconditioned.Tile(tile);
        bool continues = !isFirst && _lastSlope > 0;
        direction.SetSum(1, z, continues ? _slope / _lastSlope : 0, continues ? direction : z);
        _spectra.Apply(tile, direction, _curved.Tile(tile));
        _curvature += direction.Dot(_curved.Tile(tile));
    }

    /// <summary>The sizes under the preconditioner follow from the recurrence, at no cost.</summary>
    private void ChooseLength(bool isFirst)
    {
        double conjugation = isFirst ? 0 : _slope / _lastSlope;
        _stepSize = isFirst ? 0 : _stepSize + (_length * ((2 * _stepOverlap) + (_length * _directionSize)));
        _stepOverlap = isFirst ? 0 : conjugation * (_stepOverlap + (_length * _directionSize));
        _directionSize = isFirst ? _slope : _slope + (conjugation * conjugation * _directionSize);

        double room = Math.Max(0, (StepPerMisfit * Misfit * _model.Fft.Bins) - _stepSize);
        double toEdge =
            (Math.Sqrt((_stepOverlap * _stepOverlap) + (_directionSize * room)) - _stepOverlap) / _directionSize;
        double best = _slope / _curvature;
        _reachesEdge = !(best > 0 && best < toEdge);
        _length = _reachesEdge ? toEdge : best;
        _length = _slope > 0 && double.IsFinite(_length) ? _length : 0;
    }

    private void Move(int tile)
    {
        if (_length != 0)
        {
            Step.Tile(tile).SetSum(1, Step.Tile(tile), _length, _direction.Tile(tile));
            _spectra.Gradient.Tile(tile).SetSum(1, _spectra.Gradient.Tile(tile), -_length, _curved.Tile(tile));
        }
    }
}

using System.Numerics.Tensors;
using QuietField.Numerics;

namespace QuietField.Broadband;

/// <summary>
/// Measures the secondary path while the controller runs. It fits e = p∗x + g∗y to the frames, with y as it was played,
/// and moves the taps of the model every few frames. It sees G in the directions in which the filter has moved, and
/// with a <see cref="Probe"/> in all.
/// </summary>
internal sealed class PathTracker
{
    /// <summary>
    /// The shortest memory holds this many samples for each unknown tap. Not all are in the noise's band.
    /// </summary>
    private const double SamplesPerUnknown = 0.7;

    /// <summary>
    /// A frame of a tone shows one mix of the inputs, so it also holds this many frames for each input.
    /// </summary>
    private const double FramesPerInput = 1.5;

    /// <summary>
    /// At first the misfit is P's doing, and would spoil a good model of G. So G is held for this many samples for each
    /// of P's taps, and as many frames. After a change, P̂ is partly known, and half of that does.
    /// </summary>
    private const double HeldPerUnknown = 3;

    /// <summary>
    /// Without a probe, drives whose effect would be below this share of the misfit show too little of G.
    /// </summary>
    private const double LeastExcitation = 0.1;

    /// <summary>
    /// Less will do once the model is known to be wrong. The misfit is then mostly the model's own, and a filter that
    /// has backed off moves little, so each would wait for the other.
    /// </summary>
    private const double LeastDoubtedExcitation = 0.02;

    /// <summary>The model's movement is measured against where it was about this long ago.</summary>
    private const double MovementSeconds = 2;

    /// <summary>A model that moves by less than this share of itself, −30 dB, has settled.</summary>
    private const double SettledMovement = 1e-3;

    /// <summary>
    /// A model that has not moved may still be no good, so none settles sooner than this after a change.
    /// </summary>
    private const double SettlingSeconds = 4;

    /// <summary>
    /// A change has been learnt after this many of the shortest memories, or these seconds if that is longer. What the
    /// model moves after that is more and more noise.
    /// </summary>
    private const double LearningMemories = 10;
    private const double LearningSeconds = 7;

    /// <summary>The misfit is averaged over this long.</summary>
    private const double MisfitSeconds = 1;

    /// <summary>
    /// The fit is the dear part, and gains little until this share of the memory is new. It waits a second at most.
    /// </summary>
    private const double NewShare = 0.2;

    private readonly SpectralModel _model;
    private readonly Candidate _filter;
    private readonly StreamFrame _frame;
    private readonly Novelty _novelty;
    private readonly Streams _streams;
    private readonly JointSpectra _spectra;
    private readonly JointSolver _solver;
    private readonly FitMemory _memory;
    private readonly PathPrior _prior;
    private readonly double _framesPerSecond;
    private readonly double _fewestFrames;
    private readonly double _heldFrames;
    private readonly double _learningFrames;

    private readonly double[] _window;

    /// <summary>P̂, which is as long as the filter and the path together, so that it can stand in for G·W.</summary>
    private readonly Spectra _primary;

    /// <summary>Ĝ now, less its recent mean.</summary>
    private readonly Spectra _movement;
    private readonly Spectra _misfit;
    private readonly Spectra _references;
    private readonly Spectra _missing;
    private readonly Spectra _tileDrives;
    private readonly Spectra _tileUnusual;
    private readonly Spectra _tileErrors;
    private readonly Spectra _tileReferences;
    private readonly Spectra _tilePath;
    private readonly Spectra _tilePrimary;
    private readonly Spectra _tilePower;
    private readonly Spectra _referenceIdentity;
    private double _misfitPower;
    private double _latestMisfit;

    /// <summary>The power of y − B·x in the frame: the part of the drives that shows G.</summary>
    private double _excitation;

    private double _moved;
    private double _whole;
    private double _framesTaken;

    // Since the last fit: the frames, the sum of their misfits, and whether any of them could not be trusted with G.
    private int _unfittedFrames;
    private double _unfittedMisfit;
    private bool _holdsSecondary;

    public PathTracker(
        SpectralModel model,
        Candidate filter,
        StreamFrame frame,
        Novelty novelty,
        Streams streams,
        Timing timing
    )
    {
        int m = model.Microphones;
        int l = model.Loudspeakers;
        int r = model.References;
        _model = model;
        _filter = filter;
        _frame = frame;
        _novelty = novelty;
        _streams = streams;
        _spectra = new(model);
        _solver = new(model, _spectra, timing.Ringing, timing.PathTaps);
        _framesPerSecond = timing.SampleRate / timing.Hop;
        double primaryUnknowns = (double)r * timing.Ringing / timing.Hop;
        double unknowns = primaryUnknowns + ((double)l * timing.PathTaps / timing.Hop);
        _fewestFrames = Math.Max(SamplesPerUnknown * unknowns, FramesPerInput * (r + l));
        _memory = new(_fewestFrames, _framesPerSecond);
        _prior = new(model, frame, _memory);
        _learningFrames = Math.Max(LearningMemories * _fewestFrames, LearningSeconds * _framesPerSecond);
        _heldFrames = HeldPerUnknown * Math.Max(1, primaryUnknowns);

        // The first samples of W·X wrap around, so the inputs' window starts after them.
        _window = [.. new double[timing.Taps], .. StreamFrame.InputWindow(timing.Frame - timing.Taps, timing.Hop)];
        _primary = model.Take(m, r);
        _movement = model.Take(m, l);
        _misfit = model.Take(m, 1);
        _references = model.Take(r, 1);
        _missing = model.Take(l, 1);
        _tileDrives = model.TakeTile(l, 1);
        _tileUnusual = model.TakeTile(l, 1);
        _tileErrors = model.TakeTile(m, 1);
        _tileReferences = model.TakeTile(r, 1);
        _tilePath = model.TakeTile(m, l);
        _tilePrimary = model.TakeTile(m, r);
        _tilePower = model.TakeTile(1, 1);
        _referenceIdentity = Spectra.IdentityTile(model.Arena, r);
    }

    /// <summary>How far the model has moved lately, as a share of its gain in the noise's band.</summary>
    public double Movement => _whole > 0 ? _moved / _whole : 1;

    /// <summary>Whether the start, or a change of a path, was only a few seconds ago.</summary>
    public bool IsFresh => _memory.Age < SettlingSeconds * _framesPerSecond;

    /// <summary>What further frames are worth: 1 until a change has been learnt, and then less and less.</summary>
    public double Curiosity => Math.Pow(_learningFrames / Math.Max(_memory.Age, _learningFrames), 2);

    /// <summary>Whether it is still finding the primary path, before it first touches the model.</summary>
    public bool IsStarting => _framesTaken <= _heldFrames;

    public bool HasSettled => !IsFresh && Movement < SettledMovement;

    /// <summary>What the two models leave of the error, for each unit of reference power.</summary>
    public double Misfit { get; private set; }

    /// <summary>The references' power that the next frame is measured against.</summary>
    public double Level { get; set; }

    public bool HasProbe { get; init; }

    /// <summary>Whether the model must tell the noise in faint bands, which any drift there would overstate.</summary>
    public bool JudgesFaintBands { get; init; }

    /// <summary>What the probe has put at the microphones in it, for each unit of reference power.</summary>
    public double ProbePower { get; set; }

    /// <summary>
    /// Whether enough frames have been taken for the next fit. Without a probe, G shows only just after a move of the
    /// filter, so the wait does not grow with the memory.
    /// </summary>
    public bool IsFitDue =>
        _unfittedFrames + 1 > Math.Min(NewShare * (HasProbe ? _memory.Frames : _fewestFrames), _framesPerSecond);

    /// <summary>That of the rig's model, whatever has been corrected.</summary>
    private double GivenGain => _model.Secondary.GivenMeanGain;

    /// <summary>Takes the frame into the running problem.</summary>
    public IEnumerable<Stage> Taking()
    {
        int m = _model.Microphones;
        int l = _model.Loudspeakers;
        int r = _model.References;
        RealFft fft = _model.Fft;
        return
        [
            Stage.Once(() => _misfitPower = 0),
            _model.EachTile(m * r, GuessPrimary).When(() => _framesTaken < _heldFrames / 2),
            _model.EachTile(m * (l + r), Predict),
            new(m, 2 * fft.Cost, channel => _misfitPower += _frame.AddError(_misfit, channel)),
            new(r, fft.Cost, channel =>
                Window(_streams.References.Before(_frame.End, fft.Size, channel), _references, channel)
            ),
            new(l, 2 * fft.Cost, channel => Window(fft.Inverse(_frame.Missing, channel), _missing, channel)),
            Stage.Once(Weigh),
            _model.EachTile(2 * (l + r) * (l + m), Accumulate),
            Stage.Once(Permit),
        ];
    }

    /// <summary>Fits the frames so far, and leaves the new model in the taps of the old.</summary>
    public IEnumerable<Stage> Fitting() =>
        [
            Stage.Once(BeginFit),
            .. _solver.Stages(),
            _model.EachTile(5 * _model.Path.Entries, Move),
            new(_model.Path.Entries, _model.Fft.Cost, MoveTaps),
            Stage.Once(EndFit),
        ];

    public void Clear()
    {
        // Memory that was never used is left untouched, so the system need not provide it.
        if (_framesTaken > 0)
        {
            _spectra.Clear();
            _movement.Clear();
        }

        _memory.Clear();
        EndFit();
        _framesTaken = 0;
        _moved = 0;
        _whole = 0;
        Misfit = 0;
        Level = 0;
    }

    public void Sync(SavedState state)
    {
        _spectra.Sync(state.Part("spectra"));
        _memory.Sync(state.Part("memory"));
        state.SyncLags("primary", _model.Fft, _primary);
        state.SyncLags("movement", _model.Fft, _movement);
        _framesTaken = state.Sync("frames_taken", _framesTaken);
        _unfittedFrames = state.Sync("unfitted_frames", _unfittedFrames);
        _unfittedMisfit = state.Sync("unfitted_misfit", _unfittedMisfit);
        _holdsSecondary = state.Sync("holds_secondary", _holdsSecondary);
        _moved = state.Sync("moved", _moved);
        _whole = state.Sync("whole", _whole);
        Misfit = state.Sync("misfit", Misfit);
        Level = state.Sync("level", Level);
    }

    /// <summary>The solver finds the noise far sooner than this fit would, so P̂ starts as what it cancels.</summary>
    private void GuessPrimary(int tile)
    {
        _primary.Tile(tile).Set(_filter.AntiNoise.Tile(tile), -1);
        _spectra.Gradient.Tile(tile).Clear();
    }

    /// <summary>Ĝ·(W·X − Y) − (P̂ + Ĝ·W)·X, which is minus the predicted error.</summary>
    private void Predict(int tile)
    {
        _tilePrimary.SetSum(-1, _primary.Tile(tile), -1, _filter.AntiNoise.Tile(tile));
        _misfit.Tile(tile).SetProduct(_tilePrimary, _frame.References.Tile(tile));
        _misfit.Tile(tile).AddProduct(_model.Path.Tile(tile), _frame.Missing.Tile(tile));
    }

    private void Window(ReadOnlySpan<double> samples, Spectra spectra, int channel)
    {
        TensorPrimitives.Multiply(samples, _window, _model.Fft.Time);
        _model.Fft.Forward(spectra, channel);
    }

    private void Weigh()
    {
        double misfit = _misfitPower / Level;
        _memory.Weigh(misfit, ProbePower);
        _framesTaken++;
        Misfit = double.Lerp(
            Misfit,
            misfit,
            Math.Max(1 / _framesTaken, Math.Min(0.5, 1 / (MisfitSeconds * _framesPerSecond)))
        );
        _latestMisfit = misfit;
        _excitation = 0;
        _prior.Weigh(_misfitPower, _streams.Drives.Energy(_frame.End, _window.Length) / _window.Length);
    }

    private void Accumulate(int tile)
    {
        double scale = 1 / Math.Sqrt(Level);
        Spectra filter = _filter.Drive.Tile(tile);
        Spectra mean = _spectra.MeanFilter.Tile(tile);
        _spectra.Fade(tile, _memory.Kept);
        mean.SetSum(1 - (1 / _memory.Frames), mean, 1 / _memory.Frames, filter);

        // The window is put on x and on w∗x − y. On y itself, it would hide the probe under the smear of W.
        _tileReferences.Set(_references.Tile(tile), scale);
        _tileDrives.SetProduct(filter, _tileReferences);
        _tileDrives.Add(_missing.Tile(tile), -scale);
        _spectra.References.Tile(tile).AddProduct(_tileReferences, _tileReferences, Adjoint.Second);
        _spectra.Cross.Tile(tile).AddProduct(_tileDrives, _tileReferences, Adjoint.Second);
        _spectra.Drives.Tile(tile).AddProduct(_tileDrives, _tileDrives, Adjoint.Second);

        _tileUnusual.SetProduct(mean, _tileReferences);
        _tileUnusual.Add(_tileDrives, -1);
        _excitation += _tileUnusual.Dot(_tileUnusual) / _model.Fft.Bins;

        // With no window on the inputs, the gradient is exact.
        _tileErrors.Set(_misfit.Tile(tile), _memory.Credit / Level);
        _tileDrives.SetProduct(filter, _frame.References.Tile(tile));
        _tileDrives.Add(_frame.Missing.Tile(tile), -1);
        _spectra.Gradient.X.Tile(tile).AddProduct(_tileErrors, _frame.References.Tile(tile), Adjoint.Second);
        _spectra.Gradient.Y.Tile(tile).AddProduct(_tileErrors, _tileDrives, Adjoint.Second);

        _tilePower.SetProduct(_tileErrors, _misfit.Tile(tile), Adjoint.First);
        _prior.Add(tile, _tilePower, _spectra.Drives.Tile(tile), trustsProbe: HasProbe && !JudgesFaintBands);
    }

    /// <summary>G moves only while the drives show it, and the misfit is not plainly P's.</summary>
    private void Permit()
    {
        double least = _model.IsCautious ? LeastDoubtedExcitation : LeastExcitation;
        bool isShown = HasProbe || _excitation * _model.Microphones * GivenGain > least * _latestMisfit;
        _holdsSecondary |= !isShown || _novelty.IsNew || IsStarting || _memory.Age <= _heldFrames / 2;
        _unfittedFrames++;
        _unfittedMisfit += _latestMisfit;
    }

    private void BeginFit()
    {
        _solver.HoldsSecondary = _holdsSecondary;
        _solver.MayRescale = HasProbe;
        _solver.HasSettled = HasSettled || Curiosity < 1;
        _solver.Misfit = _unfittedMisfit;
        _moved = 0;
        _whole = 0;
    }

    private void EndFit()
    {
        _unfittedFrames = 0;
        _unfittedMisfit = 0;
        _holdsSecondary = false;
    }

    private void Move(int tile)
    {
        _primary.Tile(tile).Add(_solver.Step.X.Tile(tile));
        if (_solver.HoldsSecondary)
        {
            // What the frames showed of G is dropped. The part that only repeats the gradient of P must stay.
            Pair gradient = _spectra.Gradient.Tile(tile);
            gradient.Y.SetProduct(gradient.X, _spectra.MeanFilter.Tile(tile), Adjoint.Second);
        }

        Spectra movement = _movement.Tile(tile);
        double kept = Math.Max(0, 1 - (_unfittedFrames / (MovementSeconds * _framesPerSecond)));
        movement.SetSum(kept, movement, 1, _solver.Step.Y.Tile(tile));
        _tilePower.SetProduct(_spectra.References.Tile(tile).Flattened, _referenceIdentity.Stacked);
        _tilePath.SetScaled(movement, _tilePower);
        _moved += _tilePath.Dot(movement);
        _tilePath.SetScaled(_model.Path.Tile(tile), _tilePower);
        _whole += _tilePath.Dot(_model.Path.Tile(tile));
    }

    private void MoveTaps(int entry)
    {
        Span<double> taps = _model.Secondary.Taps[entry];
        TensorPrimitives.Add(taps, _model.Fft.Inverse(_solver.Step.Y, entry)[..taps.Length], taps);
    }
}

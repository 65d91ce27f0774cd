using System.Numerics.Tensors;
using QuietField.Numerics;
using QuietField.Signals;

namespace QuietField.Broadband;

/// <summary>The recent references, drives and errors of a controller.</summary>
internal sealed record Streams(History References, History Drives, History Errors);

/// <summary>
/// Keeps the model's spectra S and D up to date from overlapping frames of the streams. D is not taken from d̂ directly, which
/// the window would bias, but as E′·Xᴴ − G·W·S, where e′ = e + ĝ∗(w∗x − y) is the error that the present filter would have
/// left. The gradient at that filter is then exact, and neither muting nor a drive limit can wind it up.
/// </summary>
internal sealed class RunningSpectra
{
    private readonly SpectralModel _model;
    private readonly FilterSolver.Candidate _filter;
    private readonly Streams _streams;
    private readonly Forgetting _forgetting;
    private readonly double[] _powers;
    private readonly double[] _errorWindow;
    private readonly double[] _referenceWindow;
    private readonly Spectra _references;
    private readonly Spectra _windowed;
    private readonly Spectra _drives;
    private readonly Spectra _errors;
    private readonly Spectra _missing;
    private readonly Spectra _frameReference;
    private readonly Spectra _frameCross;
    private readonly Spectra _explained;
    private readonly bool _calibrates;
    private long _end;
    private double _exact;
    private double _exactPower;
    private double _smeared;
    private double _meanExact;
    private double _meanSmeared;
    private double _residual;
    private double _weight;

    /// <summary>Sets up frames that are <paramref name="hop"/> apart. The errors' window, of two hops, must leave room for the filter and the path.</summary>
    public RunningSpectra(
        SpectralModel model,
        FilterSolver.Candidate filter,
        Streams streams,
        Forgetting forgetting,
        int hop,
        bool calibrates
    )
    {
        _calibrates = calibrates;
        (_model, _filter, _streams, _forgetting) = (model, filter, streams, forgetting);
        int l = model.Loudspeakers,
            m = model.Microphones,
            r = model.References,
            rise = model.Fft.Size - hop;

        // The references' window is long, for resolution, but falls as the errors' does, so that both see a new sound equally soon.
        _errorWindow =
        [
            .. Enumerable.Range(0, 2 * hop).Select(n => Math.Pow(double.SinPi((n + 0.5) / (2 * hop)), 2) / hop),
        ];
        _referenceWindow =
        [
            .. Enumerable
                .Range(0, model.Fft.Size)
                .Select(n =>
                    double.SinPi(n < rise ? (n + 0.5) / (2 * rise) : 0.5 + ((n - rise + 0.5) / (2 * hop)))
                    / Math.Sqrt(model.Fft.Bins)
                ),
        ];
        _powers = new double[r];
        (_references, _windowed, _drives, _errors) = (
            model.Take(r, 1),
            model.Take(r, 1),
            model.Take(l, 1),
            model.Take(m, 1)
        );
        (_missing, _frameReference, _frameCross, _explained) = (
            model.TakeTile(l, 1),
            model.TakeTile(r, r),
            model.TakeTile(m, r),
            model.TakeTile(m, r)
        );
    }

    /// <summary>Whether the latest frame counted.</summary>
    public bool HasLearnt => _weight > 0;

    /// <summary>
    /// What the filter truly radiates, over what S says. The window smears a tone across bins, and a filter that peaks there
    /// would otherwise radiate up to a tenth more than its limit.
    /// </summary>
    public double RadiationBias => _meanSmeared > 0 ? Math.Clamp(_meanExact / _meanSmeared, 0.5, 2) : 1;

    /// <summary>Chooses the frame that the stages will take in.</summary>
    public void Aim(long end) => (_end, _residual, _exact, _exactPower, _smeared) = (end, 0, 0, 0, 0);

    public IEnumerable<Stage> Stages()
    {
        int l = _model.Loudspeakers,
            m = _model.Microphones,
            r = _model.References;
        RealFft fft = _model.Fft;
        yield return new(r, 2 * fft.Cost, channel =>
        {
            ReadOnlySpan<double> samples = _streams.References.Before(_end, fft.Size, channel);
            fft.Forward(samples, _references, channel);
            TensorPrimitives.Multiply(samples, _referenceWindow, fft.Time);
            _powers[channel] = TensorPrimitives.SumOfSquares<double>(fft.Time);
            fft.Forward(_windowed, channel);
            Span<double> recent = fft.Time[.._errorWindow.Length];
            TensorPrimitives.Multiply(samples[^recent.Length..], _errorWindow, recent);
            _exactPower += TensorPrimitives.Dot(recent, samples[^recent.Length..]);
        });
        yield return new(l, fft.Cost, channel =>
            fft.Forward(_streams.Drives.Before(_end, fft.Size, channel), _drives, channel)
        );
        yield return _model.EachTile(l * (m + r), tile =>
        {
            // From here on, the drives are those that the present filter would have given.
            _missing.SetSum(-1, _drives.Tile(tile), 0, _drives.Tile(tile));
            _drives.Tile(tile).SetProduct(_filter.Drive.Tile(tile), _references.Tile(tile));
            _missing.SetSum(1, _missing, 1, _drives.Tile(tile));
            _errors.Tile(tile).SetProduct(_model.Path.Tile(tile), _missing);
        });
        yield return new(m, 2 * fft.Cost, WindowError);
        yield return new(1, 0, _ => _weight = _forgetting.Weigh(_powers, _residual));
        yield return _model.EachTile(r * (m + 1) * (r + 3), Accumulate).When(() => HasLearnt);
        if (_calibrates)
        {
            yield return new Stage(l, 2 * fft.Cost, channel =>
                Window(fft.Inverse(_drives, channel), _drives, channel)
            ).When(() => HasLearnt);
            yield return _model.EachTile(3 * l * r, MeasureRadiation).When(() => HasLearnt);
            yield return new Stage(1, 0, _ => Calibrate()).When(() => HasLearnt);
        }
    }

    public void Clear()
    {
        _model.Reference.Clear();
        _model.Cross.Clear();
        _forgetting.Clear();
        (_weight, _meanExact, _meanSmeared) = (0, 0, 0);
    }

    public void Sync(IState state)
    {
        state.SyncLags(_model.Fft, _model.Reference);
        state.SyncLags(_model.Fft, _model.Cross);
        _forgetting.Sync(state);
        (_weight, _meanExact, _meanSmeared) = (state.Sync(_weight), state.Sync(_meanExact), state.Sync(_meanSmeared));
    }

    private void WindowError(int channel)
    {
        Span<double> frame = _model.Fft.Inverse(_errors, channel),
            error = frame[^_errorWindow.Length..];
        TensorPrimitives.Add(error, _streams.Errors.Before(_end, error.Length, channel), error);
        _residual += TensorPrimitives.SumOfSquares<double>(error) / error.Length;
        Window(frame, _errors, channel);
    }

    /// <summary>Keeps the end of the transform's frame, which is free of wrap-around, under the errors' window.</summary>
    private void Window(Span<double> frame, Spectra spectra, int channel)
    {
        TensorPrimitives.Multiply(frame[^_errorWindow.Length..], _errorWindow, frame[^_errorWindow.Length..]);
        frame[..^_errorWindow.Length].Clear();
        _model.Fft.Forward(spectra, channel);
    }

    private void MeasureRadiation(int tile)
    {
        _missing.SetProduct(_filter.Radiated.Tile(tile), _references.Tile(tile));
        _exact += _missing.Dot(_drives.Tile(tile));
        _missing.SetProduct(_filter.Radiated.Tile(tile), _windowed.Tile(tile));
        _drives.Tile(tile).SetProduct(_filter.Drive.Tile(tile), _windowed.Tile(tile));
        _smeared += _missing.Dot(_drives.Tile(tile));
    }

    private void Calibrate()
    {
        // The two windows weigh a frame differently, so one in which the level jumps says nothing.
        double power = TensorPrimitives.Sum<double>(_powers);
        if (_exactPower > power / 4 && _exactPower < power * 4)
        {
            (_meanExact, _meanSmeared) = (
                double.Lerp(_meanExact, _exact / _exactPower, _weight),
                double.Lerp(_meanSmeared, _smeared / power, _weight)
            );
        }
    }

    /// <summary>Frames count by their shape, not their level, so a jump in level neither swamps nor starves the averages.</summary>
    private void Accumulate(int tile)
    {
        Spectra reference = _model.Reference.Tile(tile),
            cross = _model.Cross.Tile(tile);
        double share = _weight / _forgetting.Level;
        _frameReference.SetProduct(_windowed.Tile(tile), _windowed.Tile(tile), Adjoint.Second);
        _frameCross.SetProduct(_errors.Tile(tile), _references.Tile(tile), Adjoint.Second);
        _explained.SetProduct(_filter.Heard.Tile(tile), _frameReference);
        _frameCross.SetSum(1, _frameCross, -1, _explained);
        reference.SetSum(1 - _weight, reference, share, _frameReference);
        cross.SetSum(1 - _weight, cross, share, _frameCross);
    }
}

using System.Numerics.Tensors;
using QuietField.Numerics;
using QuietField.Signals;

namespace QuietField.Broadband;

/// <summary>What is known of the model beside its promises.</summary>
internal enum Evidence
{
    /// <summary>Nothing, so they are judged.</summary>
    Open,

    /// <summary>A broken promise would not be the model's fault.</summary>
    Confounded,

    /// <summary>It has been corrected, and predicts the error.</summary>
    ModelPredicts,
}

/// <summary>
/// Finds the bands in which the model of the secondary path cannot be trusted, and raises γ there. The model promises a
/// gain for each move of the filter. Once an epoch, this measures what each band's move has promised, and what it has
/// brought; a <see cref="BandTrust"/> draws the conclusion.
/// </summary>
internal sealed class Caution
{
    /// <summary>
    /// Long enough to measure a band's level to a decibel, and short beside the growth of an instability.
    /// </summary>
    private const double EpochSeconds = 0.5;

    /// <summary>The back-off halves in this time, so that a band is tried again after a fault has gone.</summary>
    private const double HalfLifeSeconds = 60;

    /// <summary>
    /// With a model that predicts well it halves in this time, in which that model follows the filter.
    /// </summary>
    private const double TrustedHalfLifeSeconds = 1;

    /// <summary>While the error is below this share of the anti-noise, −17 dB, the model is good enough.</summary>
    private const double QuietEnough = 0.02;

    private readonly SpectralModel _model;
    private readonly StreamFrame _frame;

    private readonly Bands _bands;
    private readonly Responses _playing;
    private readonly int _epochFrames;
    private readonly double _epochSeconds;
    private readonly BandTrust[] _trust;

    /// <summary>The mean of the filters that have played in this epoch.</summary>
    private readonly Responses _meanTaps;
    private readonly Spectra _mean;

    /// <summary>In each band, the filter that its move is measured from.</summary>
    private readonly Spectra _anchor;
    private readonly Spectra _errors;
    private readonly Spectra _move;
    private readonly Spectra _weighted;

    private readonly Spectra _effect;
    private readonly Spectra _residual;
    private readonly Spectra _numbers;
    private readonly Spectra _identity;

    // Sums over each band's bins. The first two run through an epoch, and the rest are made at its end.
    private readonly double[] _errorPowers;
    private readonly double[] _referencePowers;
    private readonly double[] _spectrumPowers;
    private readonly double[] _drives;
    private readonly double[] _promises;
    private readonly double[] _gains;
    private readonly double[] _values;
    private int _frames;
    private bool _abstains;

    /// <summary>Sets up a judge of the filters that are handed to playback.</summary>
    public Caution(SpectralModel model, StreamFrame frame, Bands bands, Responses playing, Timing timing)
    {
        int l = model.Loudspeakers;
        int r = model.References;
        _model = model;
        _frame = frame;

        _bands = bands;
        _playing = playing;
        _epochFrames = (int)Math.Max(2, Math.Round(EpochSeconds * timing.SampleRate / timing.Hop));
        _epochSeconds = _epochFrames * timing.Hop / timing.SampleRate;
        _trust = [.. bands.Edges.Zip(bands.Edges.Skip(1), (from, to) => new BandTrust((to - from) * _epochSeconds))];
        _meanTaps = new(l, r, model.Taps);
        _mean = model.Take(l, r);
        _anchor = model.Take(l, r);
        _errors = model.Take(model.Microphones, 1);
        _move = model.TakeTile(l, r);
        _weighted = model.TakeTile(l, r);

        _effect = model.TakeTile(model.Microphones, r);
        _residual = model.TakeTile(model.Microphones, r);
        _numbers = model.TakeTile(1, 1);
        _identity = Spectra.IdentityTile(model.Arena, r);
        _errorPowers = new double[bands.Count];
        _referencePowers = new double[bands.Count];
        _spectrumPowers = new double[bands.Count];
        _drives = new double[bands.Count];
        _promises = new double[bands.Count];
        _gains = new double[bands.Count];
        _values = new double[bands.Count];
    }

    /// <summary>Whether the latest frame ended an epoch in which γ was raised somewhere.</summary>
    public bool HasRaised { get; private set; }

    public BackOffBand[] Report() =>
        [.. _trust.Select((trust, band) => new BackOffBand(_bands.Edges[band], _bands.Edges[band + 1], trust.BackOff))];

    /// <summary>Takes in the frame, once the running spectra have.</summary>
    /// <param name="verdict">Gives what is known of the model from elsewhere.</param>
    /// <param name="antiNoise">Gives what the filter puts at the microphones, for each unit of reference power.</param>
    public IEnumerable<Stage> Stages(Func<Evidence> verdict, Func<double> antiNoise)
    {
        int m = _model.Microphones;
        int count = _meanTaps.Count;
        IEnumerable<Stage> judging =
        [
            new(count, _model.Fft.Cost, entry => _model.Fft.Forward(_meanTaps[entry], _mean, entry)),
            _model.EachTile((2 * m * count) + (m * _model.Loudspeakers) + (4 * count), MeasureMove),
            Stage.Once(() => Judge(verdict(), antiNoise())),
            _model.EachTile(3 * count, Settle),
            Stage.Once(BeginEpoch),
        ];
        return
        [
            new(m, _model.Fft.Cost, channel => _frame.WindowMeasuredError(_errors, channel)),
            _model.EachTile(m + _model.References + 4, MeasureLevels),
            Stage.Once(() => CountFrame(verdict())),
            .. judging.When(() => _frames == _epochFrames),
        ];
    }

    /// <summary>
    /// Drops the epoch and the anchors, as after a gap or a change of the noise. What was found stays.
    /// </summary>
    public void Interrupt()
    {
        BeginEpoch();
        HasRaised = false;
        foreach (BandTrust trust in _trust)
        {
            trust.Unanchor();
        }
    }

    /// <summary>Backs off further everywhere, after control was found to make things louder.</summary>
    public void Retreat()
    {
        foreach (BandTrust trust in _trust)
        {
            trust.Retreat();
        }

        // The next frame ends the epoch, which sets γ.
        _frames = _epochFrames - 1;
        _abstains = true;
    }

    public void Clear()
    {
        Interrupt();
        Array.ForEach(_trust, trust => trust.Clear());
        _model.Caution.Clear();

        _anchor.Clear();
        _model.IsCautious = false;
    }

    public void Sync(SavedState state)
    {
        state.Sync("mean_taps", _meanTaps.Values);
        state.SyncLags("anchor", _model.Fft, _anchor);
        state.SyncLags("regularization", _model.Fft, _model.Caution);

        state.Sync("error_powers", _errorPowers);
        state.Sync("reference_powers", _referencePowers);
        _frames = state.Sync("frames", _frames);
        _abstains = state.Sync("abstains", _abstains);
        _model.IsCautious = state.Sync("is_cautious", _model.IsCautious);
        for (int band = 0; band < _trust.Length; band++)
        {
            _trust[band].Sync(state.Part($"band_{band}"));
        }
    }

    private void BeginEpoch()
    {
        _frames = 0;
        _abstains = false;
        Array.Clear(_meanTaps.Values);
        foreach (
            double[] sums in (ReadOnlySpan<double[]>)
                [_errorPowers, _referencePowers, _spectrumPowers, _drives, _promises, _gains]
        )
        {
            Array.Clear(sums);
        }
    }

    private void MeasureLevels(int tile)
    {
        Spectra references = _frame.WindowedReferences.Tile(tile);
        _bands.Add(tile, _errors.Tile(tile), _errors.Tile(tile), _errorPowers);
        _bands.Add(tile, references, references, _referencePowers);
    }

    private void CountFrame(Evidence evidence)
    {
        _abstains |= evidence != Evidence.Open;
        TensorPrimitives.MultiplyAdd<double>(_playing.Values, 1.0 / _epochFrames, _meanTaps.Values, _meanTaps.Values);
        _frames++;
        HasRaised = false;
    }

    /// <summary>The move δ from the anchor, and what it promised, under the running spectra.</summary>
    private void MeasureMove(int tile)
    {
        Spectra spectrum = _model.Reference.Tile(tile);
        Spectra path = _model.Path.Tile(tile);
        _bands.Add(tile, spectrum, _identity, _spectrumPowers);
        _bands.Add(tile, path, path, _gains);
        _move.SetSum(1, _mean.Tile(tile), -1, _anchor.Tile(tile));
        _weighted.SetProduct(_move, spectrum);
        _bands.Add(tile, _move, _weighted, _drives);

        // The error fell by ‖Ĝδ‖² − 2·⟨Ĝδ, e⟩, with e what the mean filter leaves.
        _effect.SetProduct(path, _move);
        _move.Set(_mean.Tile(tile), -2);
        _weighted.AddProduct(_move, spectrum);
        _residual.Set(_model.Cross.Tile(tile), -2);
        _residual.AddProduct(path, _weighted);
        _bands.Add(tile, _effect, _residual, _promises);
    }

    private void Judge(Evidence evidence, double antiNoise)
    {
        double allErrors = TensorPrimitives.Sum<double>(_errorPowers);
        double kept = Math.Pow(
            0.5,
            _epochSeconds / (evidence == Evidence.ModelPredicts ? TrustedHalfLifeSeconds : HalfLifeSeconds)
        );
        double level = _frame.ErrorDensityScale * allErrors / TensorPrimitives.Sum<double>(_referencePowers);
        bool abstains = _abstains || level < QuietEnough * antiNoise;
        _model.IsCautious = false;
        for (int band = 0; band < _trust.Length; band++)
        {
            double scale = 1 / _spectrumPowers[band];
            _gains[band] /= _bands.Sizes[band] * Math.Min(_model.Loudspeakers, _model.Microphones);
            var epoch = new BandEpoch(
                Level: _frame.ErrorDensityScale * _errorPowers[band] / _referencePowers[band],
                Promised: scale * _promises[band],
                Move: scale * _drives[band] * _gains[band],
                Share: _errorPowers[band] / allErrors
            );
            _trust[band].Relax(kept);

            if (abstains)
            {
                _trust[band].Unanchor();
            }
            else
            {
                HasRaised |= _trust[band].Judge(epoch);
            }
            _values[band] = _trust[band].HasNewAnchor ? 1 : 0;
            _gains[band] *= _trust[band].BackOff;

            _model.IsCautious |= _trust[band].BackOff > 0;
        }
    }

    /// <summary>Moves the anchors that were renewed, and sets γ.</summary>
    private void Settle(int tile)
    {
        _bands.Spread(tile, _values, _numbers);
        _move.SetSum(1, _mean.Tile(tile), -1, _anchor.Tile(tile));
        _anchor.Tile(tile).Stacked.AddProduct(_move.Stacked, _numbers);
        _bands.Spread(tile, _gains, _model.Caution.Tile(tile));
    }
}

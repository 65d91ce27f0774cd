using QuietField.Broadband.Common;
using QuietField.Numerics;
using QuietField.Signals;

namespace QuietField.Broadband.Optimisation;

/// <summary>
/// Estimates the noise at places with no microphone, some samples late, as o∗d + q∗x. The filter o on the noise at the
/// error microphones follows the sources when they change. The filter q on the references adds what o left unexplained
/// in the calibration, so that even a few microphones and a short o are exact as long as the sources stay put.
/// </summary>
/// <remarks>
/// d is only known as e − ĝ∗y, so an error of ĝ passes through o. While the model is not trusted, the estimate
/// therefore comes from the references alone, by a filter q₀.
/// </remarks>
internal sealed class NoiseEstimator
{
    /// <summary>
    /// The microphones are taken to have this share of noise, −20 dB. That keeps o small, as it also passes on the
    /// error of Ĝ, and q makes up for what it costs.
    /// </summary>
    private const double MicrophoneLoading = 1e-2;

    /// <summary>The same for the references, only to keep q finite where they repeat each other.</summary>
    private const double ReferenceLoading = 1e-5;

    /// <summary>The preconditioner is close to exact for these fits, so they have long converged by then.</summary>
    private const int Iterations = 32;

    private readonly Spectra _fromMicrophones;
    private readonly Spectra _fromReferences;
    private readonly Spectra _fromReferencesAlone;
    private readonly Spectra _alone;

    /// <summary>Fits the filters by least squares.</summary>
    /// <param name="model">
    /// The controller's, on whose grid they are kept. The filter o has as many taps as its filter.
    /// </param>
    /// <param name="places">The calibration.</param>
    /// <param name="delay">
    /// How late the estimate is, so that it may use sound that reaches the microphones later.
    /// </param>
    /// <param name="ringing">The length of q.</param>
    public NoiseEstimator(SpectralModel model, RemoteMicrophones places, int delay, int ringing)
    {
        CalibrationSpectra spectra = places.Calibration.On(model.Fft.Size, delay);
        var first = new Fit(spectra.Fft, spectra.Microphones, MicrophoneLoading, model.Taps);
        var second = new Fit(spectra.Fft, spectra.References, ReferenceLoading, ringing);
        _fromMicrophones = model.Take(places.Count, model.Microphones);
        _fromReferences = model.Take(places.Count, model.References);
        _fromReferencesAlone = model.Take(places.Count, model.References);
        _alone = model.TakeTile(places.Count, 1);
        for (int place = 0; place < places.Count; place++)
        {
            spectra.WithPlace(place, first.Cross, second.Cross);
            Keep(model.Fft, second.Solve().Taps, _fromReferencesAlone, place);
            Candidate o = first.Solve();

            // The solver cancels its target, so it gives minus each filter, and they are kept so.
            second.Cross.AddProduct(o.Drive, spectra.MicrophonesWithReferences);
            Keep(model.Fft, o.Taps, _fromMicrophones, place);
            Keep(model.Fft, second.Solve().Taps, _fromReferences, place);
        }

        GC.KeepAlive(spectra);
        GC.KeepAlive(first);
        GC.KeepAlive(second);
    }

    /// <summary>Estimates one tile, with some trust in the noise at the microphones, from 0 to 1.</summary>
    public void Apply(int tile, Spectra noise, Spectra references, double trust, Spectra estimate)
    {
        estimate.SetProduct(_fromMicrophones.Tile(tile), noise);
        estimate.AddProduct(_fromReferences.Tile(tile), references);
        _alone.SetProduct(_fromReferencesAlone.Tile(tile), references);
        estimate.SetSum(-trust, estimate, trust - 1, _alone);
    }

    private static void Keep(RealFft fft, Responses taps, Spectra spectra, int place)
    {
        for (int input = 0; input < taps.Count; input++)
        {
            fft.Forward(taps[input], spectra, (place * taps.Count) + input);
        }
    }

    /// <summary>The best causal filter from some inputs to one signal: control through a path that is 1.</summary>
    private sealed class Fit
    {
        private readonly SpectralModel _model;
        private readonly FilterSolver _solver;
        private readonly Schedule _iteration;

        public Fit(RealFft fft, Spectra inputs, double loading, int taps)
        {
            _model = new(Responses.Of(1, 1, (_, _) => [1]), null, 1, inputs.Rows, taps, fft.Size);
            _model.Reference.Set(inputs);
            _model.Reference.Load(loading);
            _solver = new(_model, 0, new ObjectivePlan(1, Weighting.Flat).Build(_model, delay: 0));
            _iteration = new(_solver.Stages());
        }

        /// <summary>The spectra between the signal and the inputs.</summary>
        public Spectra Cross => _model.Cross;

        public Candidate Solve()
        {
            _solver.Restart();
            for (int i = 0; i < Iterations; i++)
            {
                _iteration.RunAll();
            }

            return _solver.Filter;
        }
    }
}

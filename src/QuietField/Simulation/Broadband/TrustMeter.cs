using QuietField.Broadband;
using QuietField.Broadband.Engine;
using QuietField.Numerics;
using QuietField.Signals;

namespace QuietField.Simulation;

/// <summary>How good a controller's model was during a run, and where the controller backed off.</summary>
/// <param name="Times">In seconds.</param>
/// <param name="ModelErrorDb">Σ‖Ĝ − G‖² over Σ‖G‖², with frequencies weighted by the noise's spectrum.</param>
/// <param name="BackOffs">The controller's bands at each time.</param>
internal sealed record TrustCurve(
    List<double> Times,
    List<double> ModelErrorDb,
    List<IReadOnlyList<BackOffBand>> BackOffs
)
{
    /// <summary>Less than this leaves an error 40 dB below the noise, in a direction of the mean gain.</summary>
    public const double NoticeableBackOff = 0.01;

    /// <summary>An exact model has no level in decibels, so it is given this one.</summary>
    public const double ExactDb = -60;

    /// <summary>The controller's inner signals against seconds, at more times than the rest.</summary>
    public List<(double Time, ControllerTrace Signals)> Trace { get; } = [];

    /// <summary>Whether the model was ever wrong or doubted.</summary>
    public bool IsEventful => HasBackedOff || ModelErrorDb.Any(error => error > ExactDb);

    public bool HasBackedOff => BackOffs.Any(bands => bands.Any(band => band.Regularization > NoticeableBackOff));
}

/// <summary>
/// Takes a <see cref="TrustCurve"/>, comparing a controller's model with the truth that it never sees.
/// </summary>
internal sealed class TrustMeter(BroadbandCase at, bool traces)
{
    /// <summary>Enough for a figure. Each point of a tracked model costs a transform of every path.</summary>
    private const int Points = 120;

    /// <summary>
    /// The trace is cheap, and takes this many for each of those, to show a fault's tenths of a second.
    /// </summary>
    private const int TracePerPoint = 8;

    private NoiseWeighting? _weighting;

    // What the latest error was worked out for.
    private Responses? _truth;
    private long _edition;
    private double _errorDb;

    public TrustCurve Curve { get; } = new([], [], []);

    /// <summary>Takes a point, if one is due at this sample.</summary>
    public void Observe(long now, BroadbandController controller, Responses truth)
    {
        bool isTraceDue = traces && now * Points * TracePerPoint >= (Curve.Trace.Count + 1) * at.Plan.Samples;
        bool isPointDue = now * Points >= (Curve.Times.Count + 1) * at.Plan.Samples;
        if (!isTraceDue && !isPointDue)
        {
            return;
        }

        (controller.FilterEngine as SpectralEngine)?.FinishRound();
        if (isTraceDue)
        {
            Curve.Trace.Add((now / at.Plan.SampleRate, controller.GetTrace()));
        }

        if (!isPointDue)
        {
            return;
        }

        long edition = controller.FilterEngine.PathEdition;
        if (truth != _truth || edition != _edition)
        {
            _truth = truth;
            _edition = edition;
            _errorDb = ErrorDb(controller.FilterEngine.SecondaryPath, truth);
        }

        Curve.Times.Add(now / at.Plan.SampleRate);
        Curve.ModelErrorDb.Add(_errorDb);
        Curve.BackOffs.Add(controller.GetBackOff());
    }

    private double ErrorDb(Responses model, Responses truth)
    {
        double[] difference = new double[Math.Max(model.Taps, truth.Taps)];
        double error = 0;
        double whole = 0;
        NoiseWeighting weighting = _weighting ??= new(at, Math.Max(model.Taps, at.Rig.All.Max(paths => paths.Taps)));
        for (int entry = 0; entry < model.Count; entry++)
        {
            Array.Clear(difference);
            truth[entry].CopyTo(difference);
            whole += weighting.Power(difference);
            System.Numerics.Tensors.TensorPrimitives.Subtract(
                difference.AsSpan(0, model.Taps),
                model[entry],
                difference
            );
            error += weighting.Power(difference);
        }

        return Math.Max(TrustCurve.ExactDb, Decibels.Ratio(error, whole) ?? 0);
    }

    /// <summary>The power that a response would pass of the scene's noise.</summary>
    private sealed class NoiseWeighting
    {
        private readonly Arena _arena = new();
        private readonly RealFft _fft;
        private readonly Spectra _weights;
        private readonly Spectra _response;

        public NoiseWeighting(BroadbandCase at, int taps)
        {
            var spectrum = at.NoiseSpectrum().Order().ToArray();
            _fft = RealFft.AtLeast(Math.Max(2 * spectrum.Length, taps));
            _weights = new(_arena, _fft.Bins, 1, 1);
            _response = new(_arena, _fft.Bins, 1, 1);
            for (int bin = 0; bin < _fft.Bins; bin++)
            {
                // A correlation that was cut off rings below zero beside a tone.
                double density = spectrum[(int)(2 * Math.Abs(_fft.Frequency(bin)) * spectrum.Length)].Density;
                _weights[bin, 0, 0] = Math.Sqrt(Math.Max(0, density));
            }
        }

        public double Power(double[] taps)
        {
            _fft.Forward(taps, _response, 0);
            _response.SetScaled(_response, _weights);
            double power = _response.Dot(_response);
            GC.KeepAlive(this);
            return power;
        }
    }
}

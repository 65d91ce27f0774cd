using System.Numerics;
using QuietField.Numerics;

namespace QuietField.Design;

/// <summary>How well one microphone is predicted at each frequency, while each input sounds and while none does.</summary>
internal sealed class Prediction
{
    /// <summary>Frames of about this length fit into the shortest usual pause, and resolve 10 Hz.</summary>
    private const double FrameSeconds = 0.08;

    /// <summary>Fewer silent frames than this say too little of the background.</summary>
    private const int FewestSilent = 2;

    /// <summary>The background may be this much louder during the excitation without anything being wrong.</summary>
    private const double BackgroundSwing = 2;

    private readonly Fourier _fourier;
    private readonly double[] _background;
    private readonly int _silentFrames;
    private readonly Sums[] _inputs;

    public Prediction(Excitation excitation, MicrophoneFit fit, double highest)
    {
        _fourier = new(Math.Min(FrameSeconds * excitation.SampleRate, excitation.Count / 8));
        _background = new double[_fourier.Bins];
        _inputs = [.. excitation.Spectra.Select(spectrum => new Sums(Weights(spectrum, highest)))];
        var frames = new Frames(_fourier);
        bool[] usable = fit.Track.Usable;
        double[] residual = fit.Residual();
        double[] predicted = [.. fit.Predicted];
        PathFit.Restrict(predicted, usable);
        foreach (int start in frames.Starts(residual.Length))
        {
            int[] sounding =
            [
                .. Enumerable.Range(0, _inputs.Length).Where(l => excitation.Activity.Sounds(l, start, _fourier.Size)),
            ];
            Complex[] left = frames.Spectrum(residual, start);
            if (sounding.Length > 0)
            {
                Complex[] explained = frames.Spectrum(predicted, start);
                Array.ForEach(sounding, l => _inputs[l].Add(explained, left, start + _fourier.Bins));
            }
            else if (start >= 0 && start + _fourier.Size <= usable.Length && !usable.AsSpan(start, _fourier.Size).Contains(false))
            {
                AddPowers(_background, left);
                _silentFrames++;
            }
        }
    }

    /// <summary>The share of the microphone's power that is predicted, at even steps from 0 to half the rate.</summary>
    public double[] Coherence(int input) =>
        [.. _inputs[input].Explained.Zip(_inputs[input].Left, (explained, left) => explained > 0 ? explained / (explained + left) : 0)];

    /// <summary>What is not predicted beyond the background, as a share of what is, with all frequencies alike.</summary>
    public double Excess(int input)
    {
        Sums sums = _inputs[input];
        if (_silentFrames < FewestSilent)
        {
            return 0;
        }

        double background = sums.Weigh(_background) * sums.Frames / _silentFrames;
        double excess = sums.Weigh(sums.Left) - (BackgroundSwing * background);
        return excess > 0 ? excess / sums.Weigh(sums.Explained) : 0;
    }

    /// <summary>The sample around which the least is predicted while an input sounds.</summary>
    public int Worst(int input) => _inputs[input].WorstTime;

    private static void AddPowers(double[] sums, Complex[] bins)
    {
        for (int bin = 0; bin < bins.Length; bin++)
        {
            sums[bin] += bins[bin].Power();
        }
    }

    private double[] Weights(PowerSpectrum spectrum, double highest) =>
        [
            .. Enumerable
                .Range(0, _fourier.Bins)
                .Select(_fourier.Frequency)
                .Select(at => at >= spectrum.Low && at <= Math.Min(spectrum.High, highest) ? spectrum.Whitening(at) : 0),
        ];

    private sealed class Sums(double[] weights)
    {
        private double _worst;

        public double[] Explained { get; } = new double[weights.Length];

        public double[] Left { get; } = new double[weights.Length];

        public int Frames { get; private set; }

        public int WorstTime { get; private set; }

        public double Weigh(double[] powers) => System.Numerics.Tensors.TensorPrimitives.Dot<double>(weights, powers);

        public void Add(Complex[] explained, Complex[] left, int time)
        {
            double before = Weigh(Left);
            AddPowers(Explained, explained);
            AddPowers(Left, left);
            Frames++;
            double added = Weigh(Left) - before;
            if (added > _worst)
            {
                _worst = added;
                WorstTime = time;
            }
        }
    }
}

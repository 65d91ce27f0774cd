using System.Numerics;
using System.Numerics.Tensors;
using MathNet.Numerics.Statistics;
using QuietField.Numerics;

namespace QuietField.Design;

/// <summary>How well one microphone is predicted, while each input sounds and in the pauses after it.</summary>
internal sealed class Prediction
{
    /// <summary>Frames of about this length fit into the shortest usual pause, and resolve 10 Hz.</summary>
    private const double FrameSeconds = 0.08;

    /// <summary>Fewer silent frames than this say too little of the background.</summary>
    private const int FewestSilent = 2;

    /// <summary>The background is this quantile of the silent frames: about their mean, but blind to a knock.</summary>
    private const double BackgroundQuantile = 0.6;

    /// <summary>The background may be this much louder during the excitation without anything being wrong.</summary>
    private const double BackgroundSwing = 2;

    private readonly OrderedFft _fourier;
    private readonly Sums[] _inputs;

    public Prediction(Excitation excitation, MicrophoneFit fit, int taps, double highest)
    {
        _fourier = new(Math.Min(FrameSeconds * excitation.SampleRate, excitation.Count / 8));
        _inputs = [.. excitation.Spectra.Select(spectrum => new Sums(Weights(spectrum, highest)))];
        int size = _fourier.Size;
        var frames = new Frames(_fourier);
        bool[] usable = fit.Track.Usable;
        double[] residual = fit.Residual();
        double[] predicted = [.. fit.Predicted];
        PathFit.Restrict(predicted, usable);
        foreach (int start in frames.Starts(residual.Length))
        {
            bool isSilent = !excitation.Activity.AnySounds(start, size);
            bool isWhole = start >= 0 && start + size <= usable.Length && !usable.AsSpan(start, size).Contains(false);
            double[] left = Powers(frames.Spectrum(residual, start));
            double[] explained = isSilent ? [] : Powers(frames.Spectrum(predicted, start));
            foreach (var (input, sums) in _inputs.Index())
            {
                if (excitation.Activity.Sounds(input, start, size))
                {
                    sums.AddSounding(explained, left, start + (size / 2));
                }
                else if (isSilent && excitation.Activity.Sounds(input, start - taps, taps))
                {
                    // What is heard in the pause after an input goes into the tail of its response.
                    sums.AddLeft(left, start + (size / 2));
                }

                if (isSilent && isWhole)
                {
                    sums.Silent.Add(sums.Weigh(left));
                }
            }
        }
    }

    /// <summary>The share of the microphone's power that is predicted, at even steps from 0 to half the rate.</summary>
    public double[] Coherence(int input) =>
        [
            .. _inputs[input]
                .Explained.Zip(_inputs[input].Left, (explained, left) =>
                    explained > 0 ? explained / (explained + left) : 0
                ),
        ];

    /// <summary>
    /// What is not predicted beyond the background, as a share of what is, with all frequencies alike.
    /// </summary>
    public double Excess(int input)
    {
        Sums sums = _inputs[input];
        if (sums.Silent.Count < FewestSilent)
        {
            return 0;
        }

        double background = sums.Silent.Quantile(BackgroundQuantile) * sums.Unexplained.Count;
        double excess = sums.Unexplained.Sum(frame => frame.Power) - (BackgroundSwing * background);
        return excess > 0 ? excess / sums.Weigh(sums.Explained) : 0;
    }

    /// <summary>The sample around which the least of an input's sound is predicted.</summary>
    public int Worst(int input) => _inputs[input].Unexplained.DefaultIfEmpty().Max().Time;

    private static double[] Powers(Complex[] bins) => Array.ConvertAll(bins, bin => bin.Power());

    private double[] Weights(PowerSpectrum spectrum, double highest) =>
        [
            .. Enumerable
                .Range(0, _fourier.Bins)
                .Select(_fourier.Frequency)
                .Select(at =>
                    at >= spectrum.Low && at <= Math.Min(spectrum.High, highest) ? spectrum.Whitening(at) : 0
                ),
        ];

    /// <summary>One input's frames. The weights make its spectrum flat.</summary>
    private sealed class Sums(double[] weights)
    {
        public double[] Explained { get; } = new double[weights.Length];

        public double[] Left { get; } = new double[weights.Length];

        public List<(double Power, int Time)> Unexplained { get; } = [];

        public List<double> Silent { get; } = [];

        public double Weigh(double[] powers) => TensorPrimitives.Dot<double>(weights, powers);

        public void AddLeft(double[] left, int time) => Unexplained.Add((Weigh(left), time));

        public void AddSounding(double[] explained, double[] left, int time)
        {
            TensorPrimitives.Add<double>(Explained, explained, Explained);
            TensorPrimitives.Add<double>(Left, left, Left);
            AddLeft(left, time);
        }
    }
}

using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using QuietField.Numerics;

namespace QuietField.Design;

/// <summary>
/// The responses of one length that best predict the usable samples of a microphone from an excitation: least squares,
/// by conjugate gradients. Being causal by construction, they stay right in a narrow band, where cutting a deconvolved
/// response at time 0 does not. A constant offset is fitted too, and dropped.
/// </summary>
internal sealed class PathFit
{
    /// <summary>
    /// Where the excitation has less than this share of its typical level, a penalty makes up the rest. Less would let
    /// in more noise outside the band, and more would bend the response inside it.
    /// </summary>
    private const double FloorShare = 3e-4;

    /// <summary>
    /// Whole sweeps and noise take about ten. What is not settled by this many is not in the recording.
    /// </summary>
    private const int MostSteps = 60;

    /// <summary>The preconditioner's floor: about what leaks out of the band for a response of finite length.</summary>
    private const double StepFloorShare = 0.01;

    private readonly Arena _arena = new();
    private readonly int _inputs;
    private readonly int _size;
    private readonly Spectra[] _penalties;
    private readonly Spectra[] _inverses;

    /// <summary>For each block of the overlap-save convolution, the spectra of the inputs that sound in it.</summary>
    private readonly List<(int Input, Spectra Spectrum)>[] _blocks;

    /// <summary>Sets up the fit.</summary>
    /// <param name="excitation">The inputs.</param>
    /// <param name="taps">The responses' length.</param>
    /// <param name="ridges">For each input, the noise's variance over that of a tap before the fit; null for 0.</param>
    public PathFit(Excitation excitation, int taps, double[]? ridges = null)
    {
        Taps = taps;
        _inputs = excitation.Channels;
        var fft = RealFft.AtLeast(2 * taps);
        _size = fft.Size;
        _blocks = new List<(int, Spectra)>[((excitation.Count + taps) / Hop) + 1];
        for (int block = 0; block < _blocks.Length; block++)
        {
            _blocks[block] = [];
            for (int l = 0; l < _inputs; l++)
            {
                if (Frames.Part(excitation.Samples[l], (block * Hop) - taps, _size).ContainsAnyExcept(0.0))
                {
                    Frames.Copy(excitation.Samples[l], (block * Hop) - taps, fft.Time);
                    _blocks[block].Add((l, new(_arena, fft.Bins, 1, 1)));
                    fft.Forward(_blocks[block][^1].Spectrum, 0);
                }
            }
        }

        double[] frequencies = [.. Enumerable.Range(0, fft.Bins).Select(bin => Math.Abs(fft.Frequency(bin)))];
        _penalties = [.. excitation.Spectra.Select(_ => new Spectra(_arena, fft.Bins, 1, 1))];
        _inverses = [.. excitation.Spectra.Select(_ => new Spectra(_arena, fft.Bins, 1, 1))];
        foreach (var (l, spectrum) in excitation.Spectra.Index())
        {
            for (int bin = 0; bin < fft.Bins; bin++)
            {
                double power = spectrum.At(frequencies[bin]);
                double ridge = ridges?[l] ?? 0;
                _penalties[l][bin, 0, 0] = Math.Max(ridge, (FloorShare * spectrum.Typical) - power);
                _inverses[l][bin, 0, 0] = 1 / Math.Max(power + ridge, StepFloorShare * spectrum.Typical);
            }
        }

        GC.KeepAlive(fft);
    }

    public int Taps { get; }

    private int Hop => _size - Taps;

    /// <summary>Sets the samples that are not usable to 0, and takes their mean off the others.</summary>
    [MethodImpl(Compile.Kernel)]
    public static void Restrict(Span<double> signal, bool[] usable)
    {
        double sum = 0;
        for (int n = 0; n < signal.Length; n++)
        {
            sum += usable[n] ? signal[n] : 0;
        }

        double mean = sum / Math.Max(1, usable.AsSpan().Count(true));
        for (int n = 0; n < signal.Length; n++)
        {
            signal[n] = usable[n] ? signal[n] - mean : 0;
        }
    }

    /// <summary>The problem for one microphone. Its responses are stored one input after the other.</summary>
    internal sealed class Solver
    {
        private readonly Arena _arena = new();
        private readonly PathFit _fit;
        private readonly bool[] _usable;
        private readonly CancellationToken _cancellation;
        private readonly RealFft _fft;
        private readonly Spectra _block;
        private readonly Spectra[] _responses;
        private readonly Spectra[] _sums;
        private readonly double[] _signal;

        public Solver(PathFit fit, bool[] usable, CancellationToken cancellation)
        {
            _fit = fit;
            _usable = usable;
            _cancellation = cancellation;
            _fft = RealFft.AtLeast(fit._size);
            _block = new(_arena, _fft.Bins, 1, 1);
            _responses = [.. fit._inverses.Select(_ => new Spectra(_arena, _fft.Bins, 1, 1))];
            _sums = [.. fit._inverses.Select(_ => new Spectra(_arena, _fft.Bins, 1, 1))];
            _signal = new double[usable.Length];
        }

        /// <summary>The responses for a signal, to within an error whose energy is about a share of theirs.</summary>
        public double[] Solve(ReadOnlySpan<double> signal, double share)
        {
            signal.CopyTo(_signal);
            double[] gradient = Correlate(withPenalty: false);
            double[] responses = new double[gradient.Length];
            double[] direction = Precondition(gradient);
            double left = TensorPrimitives.Dot<double>(gradient, direction);
            double enough = share * left;
            for (int step = 0; step < MostSteps && left > enough; step++)
            {
                _cancellation.ThrowIfCancellationRequested();
                Convolve(direction);
                double[] image = Correlate(withPenalty: true);
                double curvature = TensorPrimitives.Dot<double>(direction, image);
                if (!(curvature > 0))
                {
                    break;
                }

                TensorPrimitives.MultiplyAdd(direction, left / curvature, responses, responses);
                TensorPrimitives.MultiplyAdd(image, -left / curvature, gradient, gradient);
                double[] preconditioned = Precondition(gradient);
                double next = TensorPrimitives.Dot<double>(gradient, preconditioned);
                TensorPrimitives.MultiplyAdd(direction, next / left, preconditioned, direction);
                left = next;
            }

            return responses;
        }

        /// <summary>What some responses bring to the microphone, at every sample.</summary>
        public double[] Predict(double[] responses)
        {
            Convolve(responses);
            return [.. _signal];
        }

        private void Convolve(double[] responses)
        {
            for (int l = 0; l < _responses.Length; l++)
            {
                _fft.Forward(responses.AsSpan(l * _fit.Taps, _fit.Taps), _responses[l], 0);
            }

            Array.Clear(_signal);
            foreach (var (start, count, inputs) in Blocks())
            {
                _block.Clear();
                inputs.ForEach(one => _block.AddProduct(one.Spectrum, _responses[one.Input]));
                _fft.Inverse(_block, 0).Slice(_fit.Taps, count).CopyTo(_signal.AsSpan(start));
            }

            GC.KeepAlive(this);
        }

        /// <summary>
        /// The signal's correlation with each input, and the penalty on the responses last convolved.
        /// </summary>
        private double[] Correlate(bool withPenalty)
        {
            Restrict(_signal, _usable);
            for (int l = 0; l < _sums.Length; l++)
            {
                _sums[l].Clear();
                if (withPenalty)
                {
                    _sums[l].AddProduct(_fit._penalties[l], _responses[l]);
                }
            }

            foreach (var (start, count, inputs) in Blocks())
            {
                _fft.Time.Clear();
                _signal.AsSpan(start, count).CopyTo(_fft.Time[_fit.Taps..]);
                _fft.Forward(_block, 0);
                inputs.ForEach(one => _sums[one.Input].AddProduct(one.Spectrum, _block, Adjoint.First));
            }

            return FirstTapsOfSums();
        }

        private double[] Precondition(double[] gradient)
        {
            for (int l = 0; l < _sums.Length; l++)
            {
                _fft.Forward(gradient.AsSpan(l * _fit.Taps, _fit.Taps), _block, 0);
                _sums[l].SetProduct(_block, _fit._inverses[l]);
            }

            return FirstTapsOfSums();
        }

        private double[] FirstTapsOfSums()
        {
            double[] taps = new double[_sums.Length * _fit.Taps];
            for (int l = 0; l < _sums.Length; l++)
            {
                _fft.Inverse(_sums[l], 0)[.._fit.Taps].CopyTo(taps.AsSpan(l * _fit.Taps));
            }

            GC.KeepAlive(this);
            return taps;
        }

        private IEnumerable<(int Start, int Count, List<(int Input, Spectra Spectrum)> Inputs)> Blocks() =>
            from block in _fit._blocks.Index()
            let start = block.Index * _fit.Hop
            where start < _signal.Length && block.Item.Count > 0
            select (start, Math.Min(_fit.Hop, _signal.Length - start), block.Item);
    }
}

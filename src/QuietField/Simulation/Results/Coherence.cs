using System.Numerics.Tensors;
using QuietField.Numerics;

namespace QuietField.Simulation;

/// <summary>
/// The multiple coherence of a recording: the share of the microphones' sound that any linear filter on the references,
/// causal or not, could predict. The rest is beyond every feedforward controller.
/// </summary>
/// <param name="Bins">In order of frequency.</param>
/// <param name="LimitDb">The residual if all that can be predicted were cancelled.</param>
internal sealed record Coherence(IReadOnlyList<(double Frequency, double Share)> Bins, double? LimitDb)
{
    /// <summary>
    /// Frames for each reference, at least. Chance alone then explains under a tenth, and the frames are as long as
    /// that allows, since a short one takes reverberation for other sound.
    /// </summary>
    private const int FramesPerReference = 12;

    /// <summary>Longer than any room rings.</summary>
    private const double LongestFrameSeconds = 4;

    /// <summary>References that repeat each other make their spectrum singular, so this share of it is added.</summary>
    private const double Loading = 1e-9;

    /// <summary>By Welch's method, with a Hann window and frames that overlap by half.</summary>
    public static Coherence Of(Scene scene)
    {
        Source[] references = [.. scene.Sources.Where(source => source.IsReference)];
        Source[] microphones = [.. scene.Sources.Where(source => !source.IsReference)];
        double rate = scene.Broadband!.SampleRate;
        int length = references[0].Recording.Length;
        var fft = RealFft.AtLeast(
            Math.Min(LongestFrameSeconds * rate / 2, (double)length / (FramesPerReference * references.Length))
        );
        var arena = new Arena();
        var x = new Spectra(arena, fft.Bins, references.Length, 1);
        var d = new Spectra(arena, fft.Bins, microphones.Length, 1);
        var inputs = new Spectra(arena, fft.Bins, references.Length, references.Length);
        var cross = new Spectra(arena, fft.Bins, microphones.Length, references.Length);
        var filter = new Spectra(arena, fft.Bins, microphones.Length, references.Length);
        var whole = new Spectra(arena, fft.Bins, 1, 1);
        var explained = new Spectra(arena, fft.Bins, 1, 1);
        double[] window =
        [
            .. Enumerable.Range(0, fft.Size).Select(n => Math.Pow(double.SinPi((n + 0.5) / fft.Size), 2)),
        ];
        void Transform(Source[] sources, int start, Spectra spectra)
        {
            foreach (var (channel, source) in sources.Index())
            {
                TensorPrimitives.Multiply(source.Recording.AsSpan(start, fft.Size), window, fft.Time);
                TensorPrimitives.Multiply(fft.Time, source.IsReference ? 1 : source.Amplitude, fft.Time);
                fft.Forward(spectra, channel);
            }
        }

        for (int start = 0; start + fft.Size <= length; start += fft.Size / 2)
        {
            Transform(references, start, x);
            Transform(microphones, start, d);
            inputs.AddProduct(x, x, Adjoint.Second);
            cross.AddProduct(d, x, Adjoint.Second);
            whole.AddProduct(d, d, Adjoint.First);
        }

        inputs.Load(Loading);
        inputs.Factor();
        filter.Set(cross);
        filter.DivideBy(inputs);
        explained.SetProduct(filter.Flattened, cross.Flattened, Adjoint.Second);
        double Share(int bin) =>
            explained[bin, 0, 0].Real / whole[bin, 0, 0].Real is var share and > 0 ? Math.Min(1, share) : 0;
        IEnumerable<int> bins = Enumerable.Range(0, fft.Bins);
        var coherence = new Coherence(
            [.. bins.Select(bin => (Math.Abs(fft.Frequency(bin)) * rate, Share(bin))).Order()],
            Decibels.Ratio(bins.Sum(bin => (1 - Share(bin)) * whole[bin, 0, 0].Real), whole.Trace())
        );
        GC.KeepAlive(arena);
        GC.KeepAlive(fft);
        return coherence;
    }
}

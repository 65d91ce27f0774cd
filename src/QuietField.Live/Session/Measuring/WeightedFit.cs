using System.Numerics.Tensors;
using QuietField.Design;
using QuietField.Signals;

namespace QuietField.Live;

/// <summary>
/// The responses from some inputs to some channels, by generalised least squares. A plain fit shows when other sound
/// came, and what spectrum the rest has. The second leaves out those moments, and weights each frequency by how quiet
/// it is, so that neither talk nor wind nor hum disturbs it.
/// </summary>
internal sealed class WeightedFit
{
    /// <summary>The share of a fit's energy that its iteration may leave wrong.</summary>
    public const double Precision = 1e-6;

    /// <summary>A first fit need only show what the responses leave, to −40 dB.</summary>
    public const double FirstPrecision = 1e-4;

    /// <summary>The share of white noise that a whitener needs to be stable.</summary>
    private const double LeastLoading = 1e-4;

    /// <summary>Each stretch of a residual fades over this long, or its edges would hide its spectrum.</summary>
    private const double TaperSeconds = 0.025;

    /// <summary>Fits them.</summary>
    /// <param name="inputs">What drives them.</param>
    /// <param name="heard">The channels.</param>
    /// <param name="usable">Which samples may count.</param>
    /// <param name="size">The responses' taps and rate.</param>
    /// <param name="cancellation">Ends the work.</param>
    /// <param name="loading">The share of white noise that bounds the weights.</param>
    public WeightedFit(
        SampleBlock inputs,
        SampleBlock heard,
        bool[] usable,
        (int Taps, double SampleRate) size,
        CancellationToken cancellation,
        double loading = LeastLoading
    )
    {
        var (taps, rate) = size;
        RobustFit Fit(PathFit fit, ReadOnlySpan<double> channel, bool[] first, double precision) =>
            new(fit, channel.ToArray(), (usable, first), rate, precision, cancellation);
        IEnumerable<int> channels = Enumerable.Range(0, heard.Channels);
        var plain = new PathFit(new(inputs.Copy(), rate), taps);
        RobustFit[] first = [.. channels.Select(channel => Fit(plain, heard[channel], usable, FirstPrecision))];
        double[][] rest = [.. first.Select(fit => Tapered(fit.Residual, fit.Kept, TaperSeconds * rate))];
        Whitener = new(rest, loading);

        Inputs = Whitener.Apply(inputs);
        SampleBlock white = Whitener.Apply(heard.Centred());
        double[][] whole =
        [
            .. channels.Select(channel => Tapered(white[channel], first[channel].Kept, TaperSeconds * rate)),
        ];
        double noiseShare = Whitener.Apply(Blocks.Of(rest)).Energy() / Blocks.Of(whole).Energy();
        var weighted = new PathFit(new(Inputs, rate), taps, Ridges(taps, double.IsFinite(noiseShare) ? noiseShare : 0));
        Channels = [.. channels.Select(channel => Fit(weighted, white[channel], first[channel].Kept, Precision))];
    }

    public Whitener Whitener { get; }

    /// <summary>Whitened.</summary>
    public SampleBlock Inputs { get; }

    /// <summary>Their residuals are whitened too.</summary>
    public RobustFit[] Channels { get; }

    /// <summary>The kept samples of a signal, faded out and in around each gap.</summary>
    public static double[] Tapered(ReadOnlySpan<double> signal, bool[] kept, double fade)
    {
        double[] tapered = signal.ToArray();
        void Fade(IEnumerable<int> order)
        {
            double run = fade;
            foreach (int n in order)
            {
                run = kept[n] ? run + 1 : 0;
                tapered[n] *= run < fade ? Math.Pow(double.SinPi(run / (2 * fade)), 2) : 1;
            }
        }

        Fade(Enumerable.Range(0, kept.Length));
        Fade(Enumerable.Range(0, kept.Length).Reverse());
        return tapered;
    }

    /// <summary>
    /// A Gaussian prior by which every tap of every input brings an equal share of what is heard. It keeps a response
    /// small at frequencies where the recording says nothing of it.
    /// </summary>
    private double[] Ridges(int taps, double noiseShare)
    {
        double MeanSquare(int input) => TensorPrimitives.SumOfSquares<double>(Inputs[input]) / Inputs.Count;
        return
        [
            .. Enumerable
                .Range(0, Inputs.Channels)
                .Select(input => noiseShare * Inputs.Channels * taps * MeanSquare(input)),
        ];
    }
}

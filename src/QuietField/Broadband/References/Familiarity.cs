using System.Runtime.CompilerServices;
using QuietField.Broadband.Common;
using QuietField.Numerics;

namespace QuietField.Broadband.References;

/// <summary>
/// How like its usual shape the references' spectrum is. An engine that runs up moves to frequencies that were quiet,
/// where the primary path is unknown, and an error there says nothing about the secondary path.
/// </summary>
internal sealed class Familiarity(int bins, double hopSeconds)
{
    /// <summary>The memory of the usual shape.</summary>
    private const double UsualSeconds = 6;

    /// <summary>A bin is familiar while it has under this many times its usual share of the power.</summary>
    private const double Unusual = 3;

    /// <summary>
    /// The noise is new while this share of its power is unfamiliar, which steady noise does not reach.
    /// </summary>
    private const double NewShare = 0.1;

    /// <summary>It is steady below this share, which a slow run-up passes.</summary>
    private const double SteadyShare = 0.01;

    private readonly double[] _usual = new double[bins];
    private double _frames;

    /// <summary>From 0 to 1, in order of frequency.</summary>
    public double[] Values { get; } = new double[bins];

    /// <summary>The share of the power that is unfamiliar.</summary>
    public double Novelty { get; private set; }

    public bool IsNew => Novelty > NewShare;

    public bool IsSteady => Novelty < SteadyShare;

    /// <summary>Takes a frame's density, which is smoothed over some bins.</summary>
    [MethodImpl(Compile.Kernel)]
    public void Observe(double[] density, double smoothingBins)
    {
        _frames = Math.Min(_frames + 1, Math.Max(Unusual * Unusual, UsualSeconds / hopSeconds));
        FrequencyAxis.Smooth(density, smoothingBins, Values);
        double scale = 1 / (FrequencyAxis.Mean(Values) + FrequencyAxis.Tiny);
        double taken = 1 / _frames;
        double novel = 0;
        for (int k = 0; k < Values.Length; k++)
        {
            // Against a mean of only a few frames, nothing is unusual.
            double share = scale * Values[k];
            double ratio =
                _frames > Unusual ? double.MinNative(1, Unusual * _usual[k] / (share + FrequencyAxis.Tiny)) : 1;
            Values[k] = ratio * ratio;
            _usual[k] += taken * (share - _usual[k]);
            novel += share * (1 - Values[k]);
        }

        Novelty = novel / Values.Length;
    }

    public void Clear()
    {
        Array.Clear(_usual);
        Array.Fill(Values, 1);
        _frames = 0;
        Novelty = 0;
    }

    public void SaveOrRestore(SavedState state)
    {
        state.SaveOrRestore("usual", _usual);
        state.SaveOrRestore("values", Values);
        _frames = state.SaveOrRestore("frames", _frames);
        Novelty = state.SaveOrRestore("novelty", Novelty);
    }
}

using System.Numerics.Tensors;
using QuietField.Broadband.Common;

namespace QuietField.Broadband.References;

/// <summary>Two windows on the very latest samples, each with unit energy, for noise that moves.</summary>
internal sealed class RecentWindows
{
    /// <summary>They span this many filter lengths, so that there are more samples than taps.</summary>
    private const double LengthPerTaps = 1.25;

    public RecentWindows(Timing timing)
    {
        Length = (int)Math.Clamp(LengthPerTaps * timing.Taps, 2 * timing.Period, 2 * timing.Hop);
        OnErrors = [.. Enumerable.Range(1, Length).Select(n => (double)n)];
        TensorPrimitives.Divide<double>(OnErrors, TensorPrimitives.Norm<double>(OnErrors), OnErrors);
        OnInputs =
        [
            .. Enumerable.Range(0, Length).Select(n => double.SinPi((n + 0.5) / Length) * Math.Sqrt(2.0 / Length)),
        ];
    }

    public int Length { get; }

    /// <summary>It rises to its very end, as the newest samples say most about the next.</summary>
    public double[] OnErrors { get; }

    /// <summary>A sine, for powers that depend on frequency.</summary>
    public double[] OnInputs { get; }
}

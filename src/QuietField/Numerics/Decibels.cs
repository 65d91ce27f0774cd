namespace QuietField.Numerics;

internal static class Decibels
{
    /// <summary>10·log₁₀(power/reference), no lower than −400 dB, or null where the reference is silent.</summary>
    public static double? Ratio(double power, double reference) => reference > 0 ? 10 * Math.Log10(Math.Max(power / reference, 1e-40)) : null;

    public static double ToAmplitude(double decibels) => Math.Pow(10, decibels / 20);
}

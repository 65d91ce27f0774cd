namespace QuietField.Numerics;

internal static class Decibels
{
    /// <summary>10·log₁₀(power/reference), no lower than −400 dB, or null where the reference is silent.</summary>
    public static double? Ratio(double power, double reference) =>
        reference > 0 ? 10 * Math.Log10(Math.Max(power / reference, 1e-40)) : null;

    /// <summary>The level of a mean square pressure, in dB re 20 µPa.</summary>
    public static double Level(double meanSquare) => 10 * Math.Log10(Math.Max(meanSquare, 1e-100) / 4e-10);

    public static double ToAmplitude(double decibels) => Math.Pow(10, decibels / 20);
}

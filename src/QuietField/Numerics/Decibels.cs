namespace QuietField.Numerics;

internal static class Decibels
{
    // Floors far below any rounding error, so that silence is still a number in a file.
    private const double LeastRatio = 1e-40;
    private const double LeastMeanSquare = 1e-100;

    /// <summary>The square of 20 µPa.</summary>
    private const double ReferenceMeanSquare = 4e-10;

    /// <summary>10·log₁₀(power/reference), no lower than −400 dB, or null where the reference is silent.</summary>
    public static double? Ratio(double power, double reference) =>
        reference > 0 ? 10 * Math.Log10(Math.Max(power / reference, LeastRatio)) : null;

    /// <summary>The level of a mean square pressure, in dB re 20 µPa.</summary>
    public static double Level(double meanSquare) =>
        10 * Math.Log10(Math.Max(meanSquare, LeastMeanSquare) / ReferenceMeanSquare);

    public static double ToPower(double decibels) => Math.Pow(10, decibels / 10);

    public static double ToAmplitude(double decibels) => Math.Pow(10, decibels / 20);
}

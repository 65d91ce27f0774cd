namespace QuietField.Numerics;

/// <summary>The Hann window.</summary>
internal static class Hann
{
    /// <summary>
    /// Its correlation with itself, at a lag that is a share of its length. The transform of that is nowhere negative.
    /// </summary>
    public static double Overlap(double lag) =>
        lag >= 1 ? 0 : ((1 - lag) * (2 + double.CosPi(2 * lag)) / 3) + (double.SinPi(2 * lag) / (2 * Math.PI));
}

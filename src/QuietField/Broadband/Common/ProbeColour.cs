namespace QuietField.Broadband.Common;

/// <summary>
/// The spectrum and the level of a loop's probe, as an all-pole filter on white noise. It is kept as reflection
/// coefficients, each of which is below 1, so the filter is stable even if it is read while another thread writes it.
/// </summary>
internal sealed class ProbeColour
{
    /// <summary>
    /// Enough poles for a few bands, and too few to follow single tones, at which a probe shows nothing.
    /// </summary>
    public const int Order = 12;

    /// <summary>White noise of this share, −50 dB, keeps the recursion well conditioned.</summary>
    private const double Loading = 1e-5;

    public double[] Reflections { get; } = new double[Order];

    /// <summary>The root mean square of each loudspeaker's probe; 0 for none.</summary>
    public double Level { get; set; }

    /// <summary>Takes the shape of a correlation, from lag 0, by Levinson and Durbin's recursion.</summary>
    public void Shape(ReadOnlySpan<double> lags)
    {
        Span<double> predictor = stackalloc double[Order];
        Span<double> earlier = stackalloc double[Order];
        double error = ((1 + Loading) * lags[0]) + FrequencyAxis.Tiny;
        for (int order = 0; order < Order; order++)
        {
            double unexplained = lags[order + 1];
            for (int i = 0; i < order; i++)
            {
                unexplained -= predictor[i] * lags[order - i];
            }

            double reflection = Math.Clamp(unexplained / error, Loading - 1, 1 - Loading);
            predictor.CopyTo(earlier);
            for (int i = 0; i < order; i++)
            {
                predictor[i] -= reflection * earlier[order - 1 - i];
            }

            predictor[order] = reflection;
            Reflections[order] = reflection;
            error *= 1 - (reflection * reflection);
        }
    }

    public void SaveOrRestore(SavedState state)
    {
        state.SaveOrRestore("reflections", Reflections);
        Level = state.SaveOrRestore("level", Level);
    }
}

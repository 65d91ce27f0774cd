using QuietField.Numerics;

namespace QuietField.Broadband.Optimisation;

/// <summary>How much of each of the solver's four candidates makes the next filter.</summary>
internal readonly record struct Mix(double Filter, double Direction, double LastStep, double Normal)
{
    /// <summary>The filter as it is.</summary>
    public static Mix Same => new(1, 0, 0, 0);

    public static Mix Halfway(Mix a, Mix b) =>
        new((a[0] + b[0]) / 2, (a[1] + b[1]) / 2, (a[2] + b[2]) / 2, (a[3] + b[3]) / 2);

    public double this[int candidate] =>
        candidate switch
        {
            0 => Filter,
            1 => Direction,
            2 => LastStep,
            _ => Normal,
        };

    /// <summary>
    /// Makes the step from the last one, and then the filter, in one pass over the same numbers of each.
    /// </summary>
    public void Apply(
        Span<double> filter,
        ReadOnlySpan<double> direction,
        Span<double> step,
        ReadOnlySpan<double> normal
    ) => SpectralKernels.Instance.Advance((Filter, Direction, LastStep, Normal), filter, direction, step, normal);
}

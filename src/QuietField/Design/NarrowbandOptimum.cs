using System.Numerics;

namespace QuietField.Design;

/// <summary>The filter that a method tends to at one frequency, and what it achieves.</summary>
public sealed class NarrowbandOptimum
{
    internal NarrowbandOptimum(Complex[,] filter, double residualDb, double radiation)
    {
        Filter = filter;
        ResidualDb = residualDb;
        Radiation = radiation;
    }

    /// <summary>W, as [loudspeaker, reference].</summary>
    public Complex[,] Filter { get; }

    /// <summary>10·log₁₀ of the mean ‖e‖² over the mean ‖d‖², without any error weight.</summary>
    public double ResidualDb { get; }

    /// <summary>The mean of yᴴAy, in watts.</summary>
    public double Radiation { get; }

    /// <summary>The residual at the bin's virtual microphones; null if it has none, or they hear no noise.</summary>
    public double? VirtualResidualDb { get; internal init; }

    /// <summary>The change in total level at each of the bin's listeners; null for one who hears no noise.</summary>
    public IReadOnlyList<double?> ListenerChangeDb { get; internal init; } = [];
}

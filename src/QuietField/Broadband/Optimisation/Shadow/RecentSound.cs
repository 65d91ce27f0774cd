using System.Numerics.Tensors;
using QuietField.Signals;

namespace QuietField.Broadband.Optimisation;

/// <summary>
/// The latest samples at some places, and the same under a <see cref="ShadowTerm"/>'s window and weights.
/// </summary>
internal sealed class RecentSound(int places, int length)
{
    public double[] Values { get; } = new double[places * length];

    public double[] WeightedValues { get; } = new double[places * length];

    public SampleBlock Samples => SampleBlock.Over(Values, places);

    public SampleBlock Weighted => SampleBlock.Over(WeightedValues, places);

    /// <summary>The term's inner product.</summary>
    public double Dot(RecentSound other) => TensorPrimitives.Dot<double>(WeightedValues, other.Values);

    /// <summary>this = own·this + factor·other.</summary>
    public void SetSum(double own, double factor, RecentSound other)
    {
        TensorPrimitives.Multiply<double>(Values, own, Values);
        TensorPrimitives.MultiplyAdd<double>(other.Values, factor, Values, Values);
        TensorPrimitives.Multiply<double>(WeightedValues, own, WeightedValues);
        TensorPrimitives.MultiplyAdd<double>(other.WeightedValues, factor, WeightedValues, WeightedValues);
    }

    public void Clear()
    {
        Array.Clear(Values);
        Array.Clear(WeightedValues);
    }
}

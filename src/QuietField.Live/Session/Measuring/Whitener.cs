using System.Numerics.Tensors;
using MathNet.Numerics.LinearAlgebra;
using QuietField.Signals;

namespace QuietField.Live;

/// <summary>
/// The error filter of a linear prediction of some noise. Applied to both sides of a fit, it makes each frequency count
/// by how quiet that noise is there, and so takes out tones.
/// </summary>
internal sealed class Whitener
{
    /// <summary>Enough for a dozen tones, or the edges of a band.</summary>
    public const int Order = 48;

    private readonly Responses _filter = new(1, 1, Order + 1);

    /// <summary>One filter for some channels of noise, to which white noise of some share is added.</summary>
    public Whitener(double[][] noises, double loading)
    {
        double Correlation(int lag) =>
            noises.Sum(noise => TensorPrimitives.Dot<double>(noise.AsSpan(lag), noise.AsSpan(0, noise.Length - lag)));
        double[] lags = [.. Enumerable.Range(0, Order + 1).Select(Correlation)];
        _filter.Values[0] = 1;
        if (lags[0] > 0)
        {
            lags[0] *= 1 + loading;
            Vector<double> prediction = Matrix<double>
                .Build.Dense(Order, Order, (i, j) => lags[Math.Abs(i - j)])
                .Cholesky()
                .Solve(Vector<double>.Build.DenseOfArray(lags[1..]));
            TensorPrimitives.Negate<double>(prediction.ToArray(), _filter.Values.AsSpan(1));
        }
    }

    public Responses Apply(Responses paths)
    {
        SampleBlock filtered = Apply(SampleBlock.Over(paths.Resized(paths.Taps + Order).Values, paths.Count));
        return Responses.Of(paths.Outputs, paths.Inputs, (output, input) =>
            filtered[(output * paths.Inputs) + input].ToArray()
        );
    }

    public SampleBlock Apply(SampleBlock signals)
    {
        var filtered = new SampleBlock(signals.Channels, signals.Count);
        for (int channel = 0; channel < signals.Channels; channel++)
        {
            new Convolver(_filter).Process(signals.Rows(channel, 1), filtered.Rows(channel, 1));
        }

        return filtered;
    }
}

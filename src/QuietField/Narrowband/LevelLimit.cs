using System.Numerics;
using MathNet.Numerics.LinearAlgebra;
using QuietField.Numerics;

namespace QuietField.Narrowband;

/// <summary>
/// The convex limit mean ‖d + Path·y‖² ≤ Growth·mean ‖d‖² + Watts, which silence meets. A listener's rise, the
/// microphones' rebound, the total power and the ceiling on radiation all have this form.
/// </summary>
/// <param name="Path">From the drives, in the eigenbasis of A.</param>
/// <param name="Noise">Gives d: from the noise's parts in a design, and from the sensors in a controller.</param>
/// <param name="Growth">The factor by which the power may grow.</param>
/// <param name="Watts">What is allowed beside that.</param>
internal sealed record LevelLimit(Matrix<Complex> Path, Matrix<Complex> Noise, double Growth, double Watts)
{
    /// <summary>A rise of 0 dB counts as 4 µdB. Silence then lies strictly inside, so multipliers are finite.</summary>
    private const double LeastGrowth = 1 + 1e-6;

    /// <summary>The limits that some settings ask for, beside the method's own.</summary>
    /// <param name="settings">Checked against the model.</param>
    /// <param name="model">The rig.</param>
    /// <param name="microphones">The <see cref="Noise"/> of the microphones.</param>
    /// <param name="listeners">And that of the listeners.</param>
    /// <param name="total">And that of the total power.</param>
    /// <param name="states">How many states of the rig share the microphones. Each has a rebound of its own.</param>
    public static List<LevelLimit> Of(
        NarrowbandSettings settings,
        BinModel model,
        Matrix<Complex> microphones,
        Matrix<Complex>? listeners,
        Matrix<Complex>? total,
        int states = 1
    )
    {
        List<LevelLimit> limits = [];
        if (settings.MaxRiseDb is double rise)
        {
            Matrix<Complex> paths = model.Listeners!.Path * model.Basis;
            for (int k = 0; k < paths.RowCount; k++)
            {
                limits.Add(new(paths.Row(k).ToRowMatrix(), listeners!.Row(k).ToRowMatrix(), GrowthOf(rise), 0));
            }
        }

        if (settings.MaxReboundDb is double rebound)
        {
            int each = model.Microphones / states;
            Matrix<Complex> Own(Matrix<Complex> all, int state) =>
                all.SubMatrix(state * each, each, 0, all.ColumnCount);
            Matrix<Complex> paths = model.MicrophonePath;
            for (int state = 0; state < states; state++)
            {
                limits.Add(new(Own(paths, state), Own(microphones, state), GrowthOf(rebound), 0));
            }
        }

        if (settings.MaxTotalRiseDb is double totalRise)
        {
            limits.Add(new(model.TotalPower!.Path * model.Basis, total!, GrowthOf(totalRise), 0));
        }

        // On the manifold every filter radiates alike, so there the ceiling only sets the manifold's size.
        if (settings is { CeilingWatts: double ceiling, Method: not Method.Riemannian })
        {
            Matrix<Complex> root = Dense.Identity(model.Loudspeakers).ScaleRows(l => Math.Sqrt(model.Radiation[l]));
            limits.Add(new(root, Dense.Zero(model.Loudspeakers, microphones.ColumnCount), 1, ceiling));
        }

        return limits;
    }

    private static double GrowthOf(double decibels) => Math.Max(Math.Pow(10, decibels / 10), LeastGrowth);
}

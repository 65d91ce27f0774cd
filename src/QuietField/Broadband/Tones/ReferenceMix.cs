using System.Numerics;

namespace QuietField.Broadband.Tones;

/// <summary>
/// Whitens one tone's references: k = (R + δ·I)⁻¹x, with R the mean of x·xᴴ/‖x‖². The references of two machines that
/// beat slowly change their mix slowly too. A step along x would undo what the earlier mixes taught, and one along k
/// leaves it.
/// </summary>
internal sealed class ReferenceMix(int references)
{
    /// <summary>The frames that R spans: some seconds.</summary>
    private const double Frames = 128;

    /// <summary>δ. A mix that is this faint is mostly sensor noise, which must not be magnified.</summary>
    private const double Ridge = 0.01;

    private readonly Complex[] _covariance = new Complex[references * references];
    private readonly Complex[] _system = new Complex[references * references];

    /// <summary>k, for the latest frame.</summary>
    public Complex[] Whitened { get; } = new Complex[references];

    /// <summary>Takes an x that is not 0.</summary>
    public void Observe(ReadOnlySpan<Complex> heard)
    {
        double power = Amplitudes.Power(heard);
        for (int entry = 0; entry < _covariance.Length; entry++)
        {
            var (i, j) = Math.DivRem(entry, references);
            _covariance[entry] += ((heard[i] * Complex.Conjugate(heard[j]) / power) - _covariance[entry]) / Frames;
            _system[entry] = _covariance[entry] + (i == j ? Ridge : 0);
        }

        heard.CopyTo(Whitened);
        Solve();
    }

    public void Clear() => Array.Clear(_covariance);

    public void SaveOrRestore(SavedState state) => state.SaveOrRestore("mix", _covariance);

    /// <summary>Gauss–Jordan elimination. The matrix is positive definite, so it needs no pivoting.</summary>
    private void Solve()
    {
        for (int pivot = 0; pivot < references; pivot++)
        {
            for (int row = 0; row < references; row++)
            {
                Complex factor =
                    row == pivot ? 0 : _system[(row * references) + pivot] / _system[pivot * (references + 1)];
                Whitened[row] -= factor * Whitened[pivot];
                for (int column = pivot; column < references; column++)
                {
                    _system[(row * references) + column] -= factor * _system[(pivot * references) + column];
                }
            }
        }

        for (int row = 0; row < references; row++)
        {
            Whitened[row] /= _system[row * (references + 1)];
        }
    }
}

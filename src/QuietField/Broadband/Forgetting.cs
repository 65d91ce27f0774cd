using System.Numerics.Tensors;

namespace QuietField.Broadband;

/// <summary>
/// Decides how much each frame counts in the running spectra. A memory of T samples leaves about R·I/2T of the residual as
/// excess, so it starts short, grows with the time since the last change, and is cut back when the residual jumps or the
/// references trade places.
/// </summary>
internal sealed class Forgetting
{
    private readonly double _hop;
    private readonly double _sampleRate;
    private readonly double _shortest;
    private readonly double _longest;
    private readonly double[] _recentShares;
    private readonly double[] _settledShares;
    private double _age;
    private double _recentPower;
    private double _usualPower;
    private double _recentResidual;
    private double _settledResidual;

    /// <summary>Sets up the memory for a filter.</summary>
    /// <param name="hop">The samples between frames.</param>
    /// <param name="sampleRate">In hertz.</param>
    /// <param name="references">R.</param>
    /// <param name="taps">I.</param>
    /// <param name="stepSize">The settings' step size.</param>
    public Forgetting(int hop, double sampleRate, int references, int taps, double stepSize)
    {
        int unknowns = references * taps;
        (_recentShares, _settledShares) = (new double[references], new double[references]);
        (_hop, _sampleRate) = (hop, sampleRate);
        _shortest = Math.Max(4.0 * unknowns, 2 * hop);
        _longest = Math.Max(
            _shortest,
            Math.Max(50.0 * unknowns, 8 * sampleRate) * BroadbandSettings.DefaultStepSize / stepSize
        );
    }

    /// <summary>The reference power that the latest frame is measured against.</summary>
    public double Level { get; private set; }

    /// <summary>The samples that have been taken in.</summary>
    public double Heard { get; private set; }

    /// <summary>The residual's power for each unit of reference power; 0 just after the noise has changed.</summary>
    public double SteadyResidual => _age > (3 * _shortest) + _sampleRate ? _settledResidual : 0;

    /// <summary>Whether there is enough data for a first filter, or for one that can be expected to beat a designed one.</summary>
    public bool IsReady(bool hasFilter) => Heard >= (hasFilter ? Math.Max(_shortest, _longest / 2) : _shortest / 2);

    /// <summary>The weight of a frame with these mean powers of each reference and of the residual.</summary>
    public double Weigh(double[] powers, double residual)
    {
        double power = TensorPrimitives.Sum<double>(powers),
            shift = 0;
        if (!(power > 1e-120))
        {
            return 0;
        }

        // References that have dropped out hold little but sensor noise, so their frames barely count.
        double quick = Math.Min(1, _hop / (0.25 * _sampleRate)),
            presence = Math.Min(1, power / (DivergenceWatch.Dropout * _usualPower));
        _recentPower = Math.Min(10 * power, Heard == 0 ? power : double.Lerp(_recentPower, power, quick));
        Level = Math.Max(_recentPower, power / 2);
        _usualPower = Math.Max(
            _usualPower * Math.Exp(-_hop / (10 * _sampleRate)),
            Math.Min(_recentPower, Heard == 0 ? power : 2 * _usualPower)
        );
        Heard += presence * _hop;
        _age += presence * _hop;

        _recentResidual = double.Lerp(_recentResidual, residual / Level, presence * quick);
        for (int r = 0; r < powers.Length; r++)
        {
            _recentShares[r] = double.Lerp(_recentShares[r], powers[r] / power, presence * quick);
            shift += Math.Abs(_recentShares[r] - _settledShares[r]) / 2;
        }

        if (_recentResidual > 2 * _settledResidual || shift > 0.35)
        {
            _age = Math.Min(_age, 3 * _shortest);
        }

        double weight = presence * _hop / Math.Min(Heard, Math.Clamp(_age / 3, _shortest, _longest));
        _settledResidual = double.Lerp(_settledResidual, _recentResidual, weight);
        TensorPrimitives.Lerp<double>(_settledShares, _recentShares, weight, _settledShares);
        return weight;
    }

    public void Clear()
    {
        (Level, Heard, _age, _recentPower, _usualPower, _recentResidual, _settledResidual) = (0, 0, 0, 0, 0, 0, 0);
        Array.Clear(_recentShares);
        Array.Clear(_settledShares);
    }

    public void Sync(IState state)
    {
        (Level, Heard, _age) = (state.Sync(Level), state.Sync(Heard), state.Sync(_age));
        (_recentPower, _usualPower) = (state.Sync(_recentPower), state.Sync(_usualPower));
        (_recentResidual, _settledResidual) = (state.Sync(_recentResidual), state.Sync(_settledResidual));
        state.Sync(_recentShares);
        state.Sync(_settledShares);
    }
}

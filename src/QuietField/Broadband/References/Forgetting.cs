using System.Numerics.Tensors;

namespace QuietField.Broadband.References;

/// <summary>
/// Decides how much each frame counts in the running spectra. A memory of T samples leaves about R·I/2T of the residual
/// as excess, so it starts short, grows with the time since the last change, and is cut back when the residual jumps or
/// the references trade places.
/// </summary>
internal sealed class Forgetting
{
    /// <summary>The shortest memory, in samples for each unknown: an excess of about 0.5 dB.</summary>
    private const double ShortestPerUnknown = 4;

    /// <summary>The longest memory at the default step size, likewise: an excess of 0.04 dB.</summary>
    private const double LongestPerUnknown = 50;

    /// <summary>A short filter may still remember this long, as real noise fluctuates over seconds.</summary>
    private const double LongestSeconds = 8;

    /// <summary>The time since a change is this many memories, so what came before it fades as the cube.</summary>
    private const double AgePerMemory = 3;

    /// <summary>The memory of the recent levels, by which a change is noticed.</summary>
    private const double RecentSeconds = 0.25;

    /// <summary>The references' usual power decays with this time, so a lasting fall stops being a dropout.</summary>
    private const double UsualSeconds = 10;

    /// <summary>
    /// The recent power follows a fall at once beyond this factor, so quiet frames soon count in full.
    /// </summary>
    private const double SteepestFall = 10;

    /// <summary>No frame counts for more than this many, and the usual power rises by no more in one.</summary>
    private const double SteepestRise = 2;

    /// <summary>A residual this many times its settled value is beyond what steady noise does.</summary>
    private const double ResidualJump = 2;

    /// <summary>So is this share of the power moving from some references to others.</summary>
    private const double ShareShift = 0.35;

    /// <summary>References below this share of their usual power count in proportion to it.</summary>
    private const double Faint = 0.01;

    /// <summary>Below this, the cube of a power underflows.</summary>
    public const double Silence = 1e-120;

    private readonly double _unknowns;
    private readonly double _hop;
    private readonly double _sampleRate;
    private readonly double _shortest;
    private readonly double _longest;
    private readonly double[] _recentShares;
    private readonly double[] _settledShares;

    /// <summary>The samples that have been taken in.</summary>
    private double _taken;

    /// <summary>The samples since the last change of the noise.</summary>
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
        _unknowns = references * taps;
        _hop = hop;
        _sampleRate = sampleRate;
        _recentShares = new double[references];
        _settledShares = new double[references];
        _shortest = Math.Max(ShortestPerUnknown * _unknowns, 2 * hop);
        double longestByDefault = Math.Max(LongestPerUnknown * _unknowns, LongestSeconds * sampleRate);
        _longest = Math.Max(_shortest, longestByDefault * BroadbandSettings.DefaultStepSize / stepSize);
    }

    /// <summary>The reference power that the latest frame is measured against.</summary>
    public double Level { get; private set; }

    /// <summary>The residual's power for each unit of reference power; 0 for a second after a change.</summary>
    public double SteadyResidual => _age > (AgePerMemory * _shortest) + _sampleRate ? _settledResidual : 0;

    /// <summary>The same, whatever has changed.</summary>
    public double RecentResidual => _recentResidual;

    /// <summary>R·I/2T, for the longest memory that the time since a change would allow.</summary>
    public double Excess => _unknowns / (2 * _age / AgePerMemory);

    /// <summary>Whether enough is known for a first filter, or for one that should beat a given one.</summary>
    public bool IsReady(bool hasFilter) => _taken >= (hasFilter ? Math.Max(_shortest, _longest / 2) : _shortest / 2);

    /// <summary>The weight of a frame with these mean powers of each reference and of the residual.</summary>
    public double Weigh(ReadOnlySpan<double> powers, double residual)
    {
        double power = TensorPrimitives.Sum(powers);
        if (!(power > Silence))
        {
            return 0;
        }

        // References far below their usual level hold more of their sensors' noise, so their frames count for less.
        double presence = Math.Min(1, power / (Faint * _usualPower));
        double quick = Math.Min(1, _hop / (RecentSeconds * _sampleRate));
        FollowLevel(power, quick);
        _taken += presence * _hop;
        _age += presence * _hop;

        _recentResidual = double.Lerp(_recentResidual, residual / Level, presence * quick);
        double shift = 0;
        for (int r = 0; r < powers.Length; r++)
        {
            _recentShares[r] = double.Lerp(_recentShares[r], powers[r] / power, presence * quick);
            shift += Math.Abs(_recentShares[r] - _settledShares[r]) / 2;
        }

        if (_recentResidual > ResidualJump * _settledResidual || shift > ShareShift)
        {
            Shorten();
        }

        double memory = Math.Min(_taken, Math.Clamp(_age / AgePerMemory, _shortest, _longest));
        double weight = presence * _hop / memory;
        _settledResidual = double.Lerp(_settledResidual, _recentResidual, weight);
        TensorPrimitives.Lerp<double>(_settledShares, _recentShares, weight, _settledShares);
        return weight;
    }

    /// <summary>Cuts the memory back to its shortest, from where it grows again.</summary>
    public void Shorten() => _age = Math.Min(_age, AgePerMemory * _shortest);

    public void Clear()
    {
        Level = 0;
        _taken = 0;
        _age = 0;
        _recentPower = 0;
        _usualPower = 0;
        _recentResidual = 0;
        _settledResidual = 0;
        Array.Clear(_recentShares);
        Array.Clear(_settledShares);
    }

    public void SaveOrRestore(SavedState state)
    {
        Level = state.SaveOrRestore("level", Level);
        _taken = state.SaveOrRestore("taken", _taken);
        _age = state.SaveOrRestore("age", _age);
        _recentPower = state.SaveOrRestore("recent_power", _recentPower);
        _usualPower = state.SaveOrRestore("usual_power", _usualPower);
        _recentResidual = state.SaveOrRestore("recent_residual", _recentResidual);
        _settledResidual = state.SaveOrRestore("settled_residual", _settledResidual);
        state.SaveOrRestore("recent_shares", _recentShares);
        state.SaveOrRestore("settled_shares", _settledShares);
    }

    private void FollowLevel(double power, double quick)
    {
        if (_taken == 0)
        {
            _recentPower = power;
            _usualPower = power;
        }

        _recentPower = Math.Min(SteepestFall * power, double.Lerp(_recentPower, power, quick));
        Level = Math.Max(_recentPower, power / SteepestRise);
        double decayed = _usualPower * Math.Exp(-_hop / (UsualSeconds * _sampleRate));
        _usualPower = Math.Max(decayed, Math.Min(_recentPower, SteepestRise * _usualPower));
    }
}

using System.Numerics;
using System.Runtime.CompilerServices;
using QuietField.Numerics;

namespace QuietField.Simulation;

/// <summary>The most that a level may be. With a <paramref name="Mix"/>, only the drives for that one count.</summary>
internal readonly record struct LevelCap(DriveForm Level, double Most, int? Mix = null);

/// <summary>
/// A sketch of a narrowband design, in some microseconds: the least of a cost plus γ‖y‖² under caps on levels. For
/// multipliers ν, the drives solve (H + γI + Σ ν·H_k)·y = −(b + Σ ν·b_k). Each step corrects the ν whose level is
/// furthest off, by Newton's method on 1/√level, which is nearly straight in ν.
/// </summary>
internal sealed class DualAscent
{
    /// <summary>One cap takes about five steps. Many that bind together are left unsettled after this many.</summary>
    public const int MostSteps = 40;

    /// <summary>
    /// A level is near enough within this share of the rise that its cap allows, as <see cref="Debt"/> makes up the
    /// rest.
    /// </summary>
    private const double Tolerance = 0.03;

    /// <summary>A cap that allows no rise counts as allowing this share.</summary>
    private const double LeastRise = 0.05;

    /// <summary>Gives the cost's largest gain to about a tenth, and that only scales γ.</summary>
    private const int PowerIterations = 5;

    private readonly DriveForm _cost;
    private readonly LevelCap[] _caps;
    private readonly int _size;
    private readonly double _damping;
    private readonly double[] _multipliers;
    private readonly double[] _levels;
    private readonly Complex[] _scratch;

    /// <summary>
    /// Each mix's Cholesky factor, with its diagonal inverted. They are one array unless a cap parts them.
    /// </summary>
    private readonly Complex[][] _factors;

    /// <summary>Solves the problem, with γ as a share of the cost's largest gain.</summary>
    public DualAscent(DriveForm cost, double regularization, LevelCap[] caps)
    {
        _cost = cost;
        _caps = caps;
        _size = cost.Size;
        _multipliers = new double[caps.Length];
        _levels = new double[caps.Length];
        _scratch = new Complex[_size];
        _damping = Math.Max(regularization, Design.CostModes.LeastRegularization) * LargestGain();
        _factors = new Complex[cost.Mixes][];
        bool isParted = Array.Exists(caps, static cap => cap.Mix is not null);
        for (int mix = 0; mix < cost.Mixes; mix++)
        {
            _factors[mix] = mix == 0 || isParted ? new Complex[_size * _size] : _factors[0];
        }

        Drives = new Complex[cost.Mixes * _size];
        if (_damping > 0)
        {
            Ascend();
        }
    }

    /// <summary>Those for each mix.</summary>
    public Complex[] Drives { get; }

    /// <summary>Σ ν·(level − cap): to first order, what meeting the caps exactly would add to the cost.</summary>
    public double Debt { get; private set; }

    private void Ascend()
    {
        int? changed = null;
        for (int step = 0; ; step++)
        {
            for (int mix = 0; mix < _cost.Mixes; mix++)
            {
                if (mix == (changed ?? mix))
                {
                    Solve(mix);
                }
            }

            int worst = Measure();
            double slope = worst < 0 ? 0 : Slope(_caps[worst]);
            if (step == MostSteps || !(slope > 0))
            {
                return;
            }

            double level = _levels[worst];
            double move = (Math.Sqrt(level / _caps[worst].Most) - 1) * level / slope;
            _multipliers[worst] = Math.Max(0, _multipliers[worst] + move);
            changed = _caps[worst].Mix;
        }
    }

    /// <summary>Works out the levels, and gives the cap that is furthest from being met; −1 if all are.</summary>
    private int Measure()
    {
        int worst = -1;
        double furthest = Tolerance;
        Debt = 0;
        for (int k = 0; k < _caps.Length; k++)
        {
            var (form, most, only) = _caps[k];
            double level = form.Before;
            for (int mix = only ?? 0; mix < (only + 1 ?? _cost.Mixes); mix++)
            {
                level += form.Change(mix, DrivesOf(mix), _scratch);
            }

            _levels[k] = Math.Max(0, level);
            Debt += _multipliers[k] * (level - most);
            double distance =
                (_multipliers[k] > 0 ? Math.Abs(level - most) : level - most)
                / Math.Max(most - form.Before, LeastRise * most);
            (worst, furthest) = distance > furthest ? (k, distance) : (worst, furthest);
        }

        return worst;
    }

    /// <summary>Σ gᴴH⁻¹g, with g = H_k·y + b_k: half the rate at which a level falls with its ν.</summary>
    private double Slope(LevelCap cap)
    {
        double slope = 0;
        for (int mix = cap.Mix ?? 0; mix < (cap.Mix + 1 ?? _cost.Mixes); mix++)
        {
            cap.Level.Change(mix, DrivesOf(mix), _scratch);
            Forward(_factors[mix], _scratch);
            foreach (Complex value in _scratch)
            {
                slope += value.Power();
            }
        }

        return slope;
    }

    private Span<Complex> DrivesOf(int mix) => Drives.AsSpan(mix * _size, _size);

    [MethodImpl(Compile.Kernel)]
    private void Solve(int mix)
    {
        Complex[] factor = _factors[mix];
        bool isNew = mix == 0 || factor != _factors[0];
        Span<Complex> drives = DrivesOf(mix);
        _cost.Slopes.AsSpan(mix * _size, _size).CopyTo(drives);
        if (isNew)
        {
            _cost.Curvature.CopyTo(factor, 0);
        }

        for (int k = 0; k < _caps.Length; k++)
        {
            if (_multipliers[k] > 0 && mix == (_caps[k].Mix ?? mix))
            {
                Add(_caps[k].Level.Slopes.AsSpan(mix * _size, _size), _multipliers[k], drives);
                Add(isNew ? _caps[k].Level.Curvature : [], _multipliers[k], factor);
            }
        }

        if (isNew)
        {
            Factor(factor);
        }

        Forward(factor, drives);
        for (int i = _size - 1; i >= 0; i--)
        {
            Complex solved = drives[i] * factor[(i * _size) + i].Real;
            for (int j = 0; j < i; j++)
            {
                drives[j] -= Complex.Conjugate(factor[(i * _size) + j]) * solved;
            }

            drives[i] = -solved;
        }
    }

    [MethodImpl(Compile.Inline)]
    private static void Add(ReadOnlySpan<Complex> values, double weight, Span<Complex> sums)
    {
        for (int i = 0; i < values.Length; i++)
        {
            sums[i] += weight * values[i];
        }
    }

    /// <summary>Adds γ and factors in place. A pivot is never below γ but for rounding.</summary>
    [MethodImpl(Compile.Kernel)]
    private void Factor(Complex[] matrix)
    {
        for (int j = 0; j < _size; j++)
        {
            Span<Complex> conjugates = _scratch.AsSpan(0, j);
            double pivot = matrix[(j * _size) + j].Real + _damping;
            for (int k = 0; k < j; k++)
            {
                conjugates[k] = Complex.Conjugate(matrix[(j * _size) + k]);
                pivot -= conjugates[k].Power();
            }

            double inverse = 1 / Math.Sqrt(Math.Max(pivot, _damping));
            matrix[(j * _size) + j] = inverse;
            for (int i = j + 1; i < _size; i++)
            {
                Span<Complex> row = matrix.AsSpan(i * _size, _size);
                row[j] = (row[j] - DriveForm.Product(conjugates, row)) * inverse;
            }
        }
    }

    [MethodImpl(Compile.Kernel)]
    private void Forward(Complex[] factor, Span<Complex> values)
    {
        for (int i = 0; i < _size; i++)
        {
            Span<Complex> row = factor.AsSpan(i * _size, _size);
            values[i] = (values[i] - DriveForm.Product(values[..i], row)) * row[i].Real;
        }
    }

    /// <summary>By power iteration, from the loudspeaker that is heard best.</summary>
    [MethodImpl(Compile.Kernel)]
    private double LargestGain()
    {
        Complex[] curvature = _cost.Curvature;
        int loudest = 0;
        for (int i = 1; i < _size; i++)
        {
            loudest = curvature[i * (_size + 1)].Real > curvature[loudest * (_size + 1)].Real ? i : loudest;
        }

        var direction = new Complex[_size];
        direction[loudest] = 1;
        double gain = 1;
        for (int iteration = 0; iteration < PowerIterations && gain > 0; iteration++)
        {
            double power = 0;
            for (int i = 0; i < _size; i++)
            {
                _scratch[i] = DriveForm.Product(direction, curvature.AsSpan(i * _size, _size)) * (1 / gain);
                power += _scratch[i].Power();
            }

            gain = Math.Sqrt(power);
            _scratch.CopyTo(direction, 0);
        }

        return gain;
    }
}

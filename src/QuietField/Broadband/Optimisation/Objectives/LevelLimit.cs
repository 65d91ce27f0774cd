using System.Numerics.Tensors;
using QuietField.Broadband.Common;
using QuietField.Broadband.References;
using QuietField.Numerics;
using QuietField.Signals;

namespace QuietField.Broadband.Optimisation;

/// <summary>
/// Limits on how far each part of the sound at some places may rise: each listener's, or each band's. Each is a convex
/// quadratic in the filter, with a multiplier ν, and is held by the augmented Lagrangian method: an excess c over its
/// cap raises the weight of that part at once, to ν + ρ·c, and now and then ν takes that value for its own.
/// </summary>
internal sealed class LevelLimit : ITerm
{
    /// <summary>
    /// ρ is such that ν grows by this many percent for each percent of excess. More holds the limit more tightly
    /// between updates, and slows the solver.
    /// </summary>
    private const double Stiffness = 10;

    /// <summary>A ν of 0 grows as if the part's cap were priced at this share of the cost of silence.</summary>
    private const double LeastPrice = 0.01;

    /// <summary>No cap is priced above this many times that cost. Silence would be cheaper long before.</summary>
    private const double MostPrice = 1000;

    /// <summary>Even a cap of 0 dB leaves this share, so that silence lies within it and not on it.</summary>
    private const double LeastSlack = 1e-4;

    /// <summary>
    /// For that, a cap is raised by this share at most, 0.1 dB, whatever running spectra say of silence.
    /// </summary>
    private const double MostSlack = 0.025;

    private readonly double _floor;
    private readonly double[] _multipliers;
    private readonly double[] _stiffness;
    private readonly double[] _caps;

    /// <summary>The level in silence less the cap, and the same under the present filter.</summary>
    private readonly double[] _silentExcess;
    private readonly double[] _excess;

    /// <summary>What the present filter leaves of each cap, were there no probe.</summary>
    private readonly double[] _unused;

    /// <summary>ν + ρ·c, or 0.</summary>
    private readonly double[] _weights;

    /// <summary>For each of a <see cref="MixForm"/>'s sums, that sum for each part.</summary>
    private readonly TileSums _sums;
    private readonly MixForm[] _forms;

    /// <summary>Sets up limits whose parts count as at least some share of the loudest third octave.</summary>
    public LevelLimit(Places places, double floor)
    {
        int count = places.Split.Count;
        Places = places;
        _floor = floor;
        _multipliers = new double[count];
        _stiffness = new double[count];
        _caps = new double[count];
        _silentExcess = new double[count];
        _excess = new double[count];
        _unused = new double[count];
        _weights = new double[count];
        _sums = new(places.Fft, MixForm.Sums * count);
        _forms = [.. Enumerable.Range(0, count).Select(_ => new MixForm())];
    }

    public Places Places { get; }

    public bool IsActive => TensorPrimitives.Max<double>(_weights) > 0;

    public bool IsUnweighted => false;

    /// <summary>The most that a part may rise, as a factor of power; null while the limit is switched off.</summary>
    public double? Factor { get; set; }

    /// <summary>Each part's own factor, where they differ. 0 leaves a part free.</summary>
    public double[]? Factors { get; set; }

    /// <summary>The largest excess of any part, as a share of its cap.</summary>
    public double Violation { get; private set; }

    /// <summary>Σ ν·|c|: about how far the cost is from its best under these limits.</summary>
    public double Gap { get; private set; }

    public void Weigh(int tile, Spectra errors) => Places.Split.Weigh(tile, errors, _weights);

    /// <summary>
    /// The most that a probe may add to a part: what is unused, and a little of what control may add.
    /// </summary>
    public double RoomForProbe(int part, double share, double least) =>
        Math.Max(_unused[part], Math.Max(share * (1 - (1 / Factor ?? 0)), least) * _caps[part]);

    /// <summary>Starts an iteration, given about the cost of silence.</summary>
    public void Begin(double costScale, bool updatesMultipliers)
    {
        double floor = _floor > 0 ? _floor * ThirdOctaves.Loudest(Places.Noise) : 0;
        for (int part = 0; part < _caps.Length; part++)
        {
            double silent = Places.Silent[part] + Places.Probed[part];
            double stated = (Factors?[part] ?? Factor ?? 0) * Math.Max(Places.Noise[part], floor);
            double cap = Math.Clamp((1 + LeastSlack) * silent, stated, (1 + MostSlack) * stated);
            bool isOn = Factor is not null && cap > Forgetting.Silence && costScale > 0;
            double multiplier = updatesMultipliers ? _weights[part] : _multipliers[part];
            _caps[part] = cap;
            _silentExcess[part] = silent - cap;
            _multipliers[part] = isOn ? Math.Min(multiplier, MostPrice * costScale / cap) : 0;
            _stiffness[part] = isOn ? Stiffness * (_multipliers[part] + (LeastPrice * costScale / cap)) / cap : 0;
            _weights[part] = Weight(part, _excess[part]);
        }

        _sums.Clear();
    }

    /// <summary>
    /// Adds a tile's part of each level under every mix of some candidates, which the places have heard.
    /// </summary>
    public void Measure(int tile, ReadOnlySpan<Candidate> candidates)
    {
        for (int i = 0; i < candidates.Length && Factor is not null; i++)
        {
            Spectra antiNoise = Places.Heard(tile, candidates[i], i);
            Places.Correlate(tile, antiNoise);
            Add(tile, MixForm.Slope(i), antiNoise, Places.Cross.Tile(tile));
            for (int j = 0; j <= i; j++)
            {
                Add(tile, MixForm.Curvature(i, j), Places.Heard(tile, candidates[j], j), Places.Scratch);
            }
        }
    }

    /// <summary>Ends the sums, which are multiplied by some scale.</summary>
    public void EndSums(double scale)
    {
        ReadOnlySpan<double> sums = _sums.Total();
        for (int part = 0; part < _forms.Length; part++)
        {
            for (int sum = 0; sum < MixForm.Sums; sum++)
            {
                _forms[part].Values[sum] = scale * sums[(sum * _forms.Length) + part];
            }
        }
    }

    /// <summary>What the limits add to the cost of a mix.</summary>
    public double Penalty(Mix mix)
    {
        double penalty = 0;
        for (int part = 0; part < _forms.Length; part++)
        {
            double weight = Weight(part, Excess(part, mix));
            penalty += weight > 0 ? weight * weight / (2 * _stiffness[part]) : 0;
        }

        return penalty;
    }

    /// <summary>Adds the penalty's second-order expansion about a mix to a quadratic.</summary>
    public void Expand(Mix mix, MixForm expansion)
    {
        for (int part = 0; part < _forms.Length; part++)
        {
            double weight = Weight(part, Excess(part, mix));
            if (weight > 0)
            {
                TensorPrimitives.MultiplyAdd<double>(_forms[part].Values, weight, expansion.Values, expansion.Values);
                expansion.AddSquare(_forms[part].HalfGradient(mix), mix, 2 * _stiffness[part]);
            }
        }
    }

    /// <summary>Takes the mix that becomes the filter.</summary>
    public void Accept(Mix mix)
    {
        Violation = 0;
        Gap = 0;
        for (int part = 0; part < _forms.Length; part++)
        {
            _excess[part] = Excess(part, mix);
            _weights[part] = Weight(part, _excess[part]);
            _unused[part] = Places.Probed[part] - _excess[part];
            Violation = Math.Max(Violation, _stiffness[part] > 0 ? _excess[part] / _caps[part] : 0);
            Gap += _weights[part] * Math.Abs(_excess[part]);
        }
    }

    public void Clear()
    {
        Array.Clear(_multipliers);
        Array.Clear(_weights);
        Array.Clear(_excess);
        Array.Clear(_unused);
        Array.Clear(_caps);
        Violation = 0;
        Gap = 0;
    }

    public void SaveOrRestore(SavedState state)
    {
        state.SaveOrRestore("multipliers", _multipliers);
        state.SaveOrRestore("weights", _weights);
        state.SaveOrRestore("excess", _excess);
        state.SaveOrRestore("unused", _unused);
        state.SaveOrRestore("caps", _caps);
        Violation = state.SaveOrRestore("violation", Violation);
    }

    private void Add(int tile, int sum, Spectra a, Spectra b) =>
        Places.Split.Add(tile, a, b, _sums.Of(tile).Slice(sum * _forms.Length, _forms.Length));

    private double Excess(int part, Mix mix) => _silentExcess[part] + _forms[part].At(mix);

    private double Weight(int part, double excess) => Math.Max(0, _multipliers[part] + (_stiffness[part] * excess));
}

using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using QuietField.Numerics;
using QuietField.Signals;

namespace QuietField.Broadband.Estimation;

/// <summary>
/// The share of a Kalman step that each tap of a path takes. A room's response dies away, so while little is known the
/// error lies where the energy does, and those taps are learnt first (Makino, Kaneda and Koizumi's exponentially
/// weighted step; Duttweiler's proportionate NLMS). As the error falls it spreads evenly over the taps, by reverse
/// water-filling: a tap of energy a keeps the variance a·λ/(a + λ).
/// </summary>
internal sealed class TapGains
{
    /// <summary>
    /// The envelope is measured in this many blocks, unless they would be shorter than the next value.
    /// </summary>
    private const int MostBlocks = 64;
    private const int ShortestBlock = 8;

    /// <summary>A block counts as at least this share of either neighbour, since an arrival can move.</summary>
    private const double Spill = 0.2;

    /// <summary>
    /// With nothing known, a response is expected to fall by so many nepers of power over its length.
    /// </summary>
    private const double GenericDecay = 3;

    /// <summary>The water level is found to a few percent in this many steps.</summary>
    private const int LevelSteps = 12;

    /// <summary>
    /// The error is taken as between these shares of the energy. Even a small one lies more where the energy is, since
    /// tones show a path at a few frequencies only.
    /// </summary>
    private const double LeastVariance = 0.05;
    private const double MostVariance = 0.9;

    /// <summary>
    /// A Kalman filter's own gain forgets a wrong start only as 1/t. This many times that gain forgets it by this
    /// power of t, and leaves a fifth more variance.
    /// </summary>
    public const double Overrelaxation = 1.7;

    private readonly int _block;
    private readonly double _hopShare;
    private readonly double _genericShare;
    private readonly double _largest;
    private readonly double[] _generic;
    private readonly double[] _inverseTapers;
    private readonly double[] _blocks;

    /// <summary>Sets up the gains of a path of some length.</summary>
    /// <param name="parts">Give the windows.</param>
    /// <param name="taps">That length.</param>
    /// <param name="genericShare">The share of the prior that does not depend on the estimate.</param>
    /// <param name="largest">No tap takes more than this many times the step that would null the error.</param>
    public TapGains(EstimatorParts parts, int taps, double genericShare, double largest)
    {
        bool decays = parts.Has(Mechanisms.DecayPrior);
        _block = Math.Max(ShortestBlock, (taps + MostBlocks - 1) / MostBlocks);
        _hopShare = (double)parts.Timing.Hop / taps;
        _genericShare = decays ? genericShare : 1;
        _largest = largest;
        _blocks = new double[(taps + _block - 1) / _block];
        _generic = [.. _blocks.Select((_, b) => decays ? Math.Exp(-GenericDecay * b / _blocks.Length) : 1)];
        TensorPrimitives.Divide<double>(_generic, _generic.Sum(), _generic);
        _inverseTapers =
        [
            .. _blocks.Select((_, b) => 1 / parts.Frame.Taper(Math.Min(taps, (b * _block) + (_block / 2)))),
        ];
        Values = new double[taps];
    }

    /// <summary>What multiplies each lag of the step, which also undoes the windows' taper.</summary>
    public double[] Values { get; }

    /// <summary>The mean share of the error that a full step removes.</summary>
    public double Mean { get; private set; }

    /// <summary>Works out the gains for an estimate whose variance is some share of its energy.</summary>
    [MethodImpl(Compile.Kernel)]
    public void Shape(Responses estimate, double variance)
    {
        MeasureEnvelope(estimate);
        double level = WaterLevel(Math.Clamp(variance, LeastVariance, MostVariance));
        foreach (ref double block in _blocks.AsSpan())
        {
            block = block * level / (block + level);
        }

        double sum = TensorPrimitives.Sum<double>(_blocks);
        Mean = 0;
        for (int b = 0; b < _blocks.Length; b++)
        {
            double share = _blocks[b] / sum;
            double gain = Math.Min(_largest, Overrelaxation * _hopShare * share * _blocks.Length);
            Mean += share * gain;
            _blocks[b] = gain * _inverseTapers[b];
        }

        for (int tap = 0; tap < Values.Length; tap++)
        {
            double place = Math.Clamp(((tap + 0.5) / _block) - 0.5, 0, _blocks.Length - 1);
            int b = (int)place;
            Values[tap] = double.Lerp(_blocks[b], _blocks[Math.Min(b + 1, _blocks.Length - 1)], place - b);
        }
    }

    /// <summary>Leaves each block's share of the prior energy.</summary>
    private void MeasureEnvelope(Responses estimate)
    {
        Array.Clear(_blocks);
        for (int entry = 0; entry < estimate.Count; entry++)
        {
            for (int b = 0, start = 0; b < _blocks.Length; b++, start += _block)
            {
                Span<double> taps = estimate[entry].Slice(start, Math.Min(_block, estimate.Taps - start));
                _blocks[b] += TensorPrimitives.SumOfSquares<double>(taps);
            }
        }

        for (int b = 1; b < _blocks.Length; b++)
        {
            _blocks[b] = Math.Max(_blocks[b], Spill * _blocks[b - 1]);
            _blocks[^(b + 1)] = Math.Max(_blocks[^(b + 1)], Spill * _blocks[^b]);
        }

        double energy = TensorPrimitives.Sum<double>(_blocks);
        for (int b = 0; b < _blocks.Length; b++)
        {
            _blocks[b] = energy > 0 ? double.Lerp(_blocks[b] / energy, _generic[b], _genericShare) : _generic[b];
        }
    }

    /// <summary>
    /// The λ at which the blocks' variances sum to some share, by a fixed-point iteration from below.
    /// </summary>
    private double WaterLevel(double variance)
    {
        double level = variance / _blocks.Length;
        for (int step = 0; step < LevelSteps; step++)
        {
            double sum = 0;
            foreach (double block in _blocks)
            {
                sum += block * level / (block + level);
            }

            level *= variance / sum;
        }

        return level;
    }
}

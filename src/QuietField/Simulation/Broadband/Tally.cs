using System.Numerics.Tensors;
using QuietField.Signals;

namespace QuietField.Simulation;

/// <summary>
/// Sums a broadband run's powers over its stretches, its seconds and its last fifth, in constant memory.
/// </summary>
internal sealed class Tally
{
    // The channels of the powers.
    private const int Residual = 0;
    private const int Noise = 1;
    private const int Reference = 2;
    private const int Channels = 3;

    // A curve has about as many points as a figure can show. A point is long enough for the level of noise to be
    // steady, unless that would leave a short run with too few.
    private const double MostStretches = 300;
    private const double FewestStretches = 10;
    private const double StretchSeconds = 0.1;

    private readonly BroadbandPlan _plan;
    private readonly History _powers;
    private readonly SampleBlock _block;
    private readonly long _stretchLength;
    private Energies _stretch;
    private long _position;

    /// <summary>Sets up the sums.</summary>
    /// <param name="plan">The run's length and rate.</param>
    /// <param name="lag">How far the radiation can lag the other powers.</param>
    /// <param name="longestBlock">The most samples that come at once.</param>
    /// <param name="reach">For how many samples a reference goes on to shape the drives.</param>
    public Tally(BroadbandPlan plan, int lag, int longestBlock, int reach)
    {
        _plan = plan;
        _powers = new(Channels, lag);
        _block = new(Channels, longestBlock);
        double steady = Math.Min(StretchSeconds * plan.SampleRate, plan.Samples / FewestStretches);
        _stretchLength = (long)Math.Ceiling(Math.Max(plan.Samples / MostStretches, steady));
        int stretches = (int)((plan.Samples + _stretchLength - 1) / _stretchLength);
        Curve = new([
            .. Enumerable
                .Range(0, stretches + 1)
                .Select(i => Math.Min(i * _stretchLength, plan.Samples) / plan.SampleRate),
        ]);
        Worst = new((int)Math.Min(Math.Round(plan.SampleRate), plan.Samples), reach);
    }

    public Curve Curve { get; }

    public Energies Final { get; private set; }

    /// <summary>A run of under a second counts as one.</summary>
    public WorstSecond Worst { get; }

    public bool IsComplete => _position >= _plan.Samples;

    /// <summary>
    /// Takes some samples' signals. A reference power that is given stands in for the references' own.
    /// </summary>
    public void Append(SampleBlock residual, SampleBlock noise, SampleBlock references, double? referencePower)
    {
        SampleBlock powers = _block.Take(residual.Count);
        Square(residual, powers[Residual]);
        Square(noise, powers[Noise]);
        Square(references, powers[Reference]);
        if (referencePower is double power)
        {
            powers[Reference].Fill(power);
        }

        _powers.Append(powers);
    }

    /// <summary>Takes the radiation of the oldest samples that still lack it.</summary>
    public void Settle(ReadOnlySpan<double> radiation)
    {
        while (!radiation.IsEmpty && !IsComplete)
        {
            long stretchEnd = Math.Min(((_position / _stretchLength) + 1) * _stretchLength, _plan.Samples);
            long stop = _position < _plan.ScoredFrom ? Math.Min(stretchEnd, _plan.ScoredFrom) : stretchEnd;
            int count = (int)Math.Min(radiation.Length, stop - _position);
            _position += count;
            Worst.Append(radiation[..count], _powers.Before(_position, count, Reference));
            var sums = new Energies(
                count,
                Sum(Residual, count),
                Sum(Noise, count),
                TensorPrimitives.Sum(radiation[..count]),
                Sum(Reference, count)
            );
            radiation = radiation[count..];
            _stretch += sums;
            if (_position > _plan.ScoredFrom)
            {
                Final += sums;
            }

            if (_position == stretchEnd)
            {
                Curve.Record((int)((_position - 1) / _stretchLength), _stretch);
                _stretch = default;
            }
        }
    }

    private static void Square(SampleBlock signal, Span<double> power)
    {
        power.Clear();
        for (int channel = 0; channel < signal.Channels; channel++)
        {
            TensorPrimitives.MultiplyAdd<double>(signal[channel], signal[channel], power, power);
        }
    }

    private double Sum(int channel, int count) => TensorPrimitives.Sum(_powers.Before(_position, count, channel));
}

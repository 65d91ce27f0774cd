using System.Numerics.Tensors;
using QuietField.Numerics;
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

    // The first two again, without the sound that no reference hears.
    private const int HeardResidual = 3;
    private const int HeardNoise = 4;
    private const int Channels = 5;

    // A curve has about as many points as a figure can show. A point is long enough for the level of noise to be
    // steady, unless that would leave a short run with too few.
    private const double MostStretches = 300;
    private const double FewestStretches = 10;
    private const double StretchSeconds = 0.1;

    private readonly BroadbandPlan _plan;
    private readonly History _powers;
    private readonly SampleBlock _block;
    private readonly long _stretchLength;
    private readonly LoudestSecond _loudestResidual;
    private readonly LoudestSecond _loudestNoise;
    private double _finalHeardResidual;
    private double _finalHeardNoise;
    private bool _hasOtherSound;
    private Energies _stretch;
    private long _position;

    /// <summary>Sets up the sums.</summary>
    /// <param name="plan">The run's length and rate.</param>
    /// <param name="lag">How far the radiation can lag the other powers.</param>
    /// <param name="longestBlock">The most samples that come at once.</param>
    /// <param name="reach">For how many samples a reference goes on to shape the drives.</param>
    /// <param name="window">The seconds over which the limit holds.</param>
    public Tally(BroadbandPlan plan, int lag, int longestBlock, int reach, double window)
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
        int Samples(double seconds) => (int)Math.Min(Math.Round(seconds * plan.SampleRate), plan.Samples);
        Worst = new(Samples(window), (int)(window * reach));
        _loudestResidual = new(Samples(1));
        _loudestNoise = new(Samples(1));
    }

    public Curve Curve { get; }

    public Energies Final { get; private set; }

    /// <summary>Over the limit's window. A shorter run counts as one.</summary>
    public WorstSecond Worst { get; }

    /// <inheritdoc cref="ControllerResult.LoudestSecondDb"/>
    public double? LoudestSecondDb => Decibels.Ratio(_loudestResidual.Energy, _loudestNoise.Energy);

    /// <inheritdoc cref="ControllerResult.NoiseResidualDb"/>
    public double? NoiseResidualDb => _hasOtherSound ? Decibels.Ratio(_finalHeardResidual, _finalHeardNoise) : null;

    public bool IsComplete => _position >= _plan.Samples;

    /// <summary>
    /// Takes some samples' signals, with the part of the noise that no reference hears, if there is any.
    /// </summary>
    public void Append(SampleBlock residual, SampleBlock noise, SampleBlock? other, SampleBlock references)
    {
        SampleBlock powers = _block.Take(residual.Count);
        Square(residual, powers[Residual]);
        Square(noise, powers[Noise]);
        Square(references, powers[Reference]);
        if (other is { } unheard)
        {
            _hasOtherSound = true;
            SquareDifference(residual, unheard, powers[HeardResidual]);
            SquareDifference(noise, unheard, powers[HeardNoise]);
        }
        else
        {
            powers[Residual].CopyTo(powers[HeardResidual]);
            powers[Noise].CopyTo(powers[HeardNoise]);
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
            _loudestResidual.Append(_powers.Before(_position, count, HeardResidual));
            _loudestNoise.Append(_powers.Before(_position, count, HeardNoise));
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
                _finalHeardResidual += Sum(HeardResidual, count);
                _finalHeardNoise += Sum(HeardNoise, count);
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

    private static void SquareDifference(SampleBlock signal, SampleBlock part, Span<double> power)
    {
        power.Clear();
        for (int channel = 0; channel < signal.Channels; channel++)
        {
            for (int n = 0; n < power.Length; n++)
            {
                double difference = signal.At(channel, n) - part.At(channel, n);
                power[n] += difference * difference;
            }
        }
    }

    private double Sum(int channel, int count) => TensorPrimitives.Sum(_powers.Before(_position, count, channel));
}

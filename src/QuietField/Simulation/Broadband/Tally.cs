using System.Numerics.Tensors;
using QuietField.Signals;

namespace QuietField.Simulation;

/// <summary>Sums a broadband run's powers over its stretches, its whole seconds and its last fifth, in constant memory.</summary>
internal sealed class Tally
{
    private const int Residual = 0;
    private const int Noise = 1;
    private const int Reference = 2;

    private readonly BroadbandPlan _plan;
    private readonly History _powers;
    private readonly SampleBlock _block;
    private readonly long _stretchLength;
    private readonly int _reach;
    private Energies _stretch;
    private Energies _second;
    private double _leadIn;
    private long _seconds;
    private long _position;

    /// <summary>Sets up the sums.</summary>
    /// <param name="plan">The run's length and rate.</param>
    /// <param name="lag">How far the radiation can lag the other powers.</param>
    /// <param name="longestBlock">The most samples that come at once.</param>
    /// <param name="reach">For how many samples a reference goes on to shape the drives.</param>
    public Tally(BroadbandPlan plan, int lag, int longestBlock, int reach)
    {
        (_plan, _reach, _powers, _block) = (plan, reach, new(3, lag + reach), new(3, longestBlock));
        _stretchLength = (long)
            Math.Ceiling(Math.Max(plan.Samples / 300.0, Math.Min(0.1 * plan.SampleRate, plan.Samples / 10.0)));
        Curve = new([
            .. Enumerable
                .Range(0, (int)((plan.Samples + _stretchLength - 1) / _stretchLength) + 1)
                .Select(i => Math.Min(i * _stretchLength, plan.Samples) / plan.SampleRate),
        ]);
        FinalStart = plan.Samples - (plan.Samples / 5);
    }

    public Curve Curve { get; }

    public long FinalStart { get; }

    public Energies Final { get; private set; }

    /// <summary>The most that any whole second radiated for each unit of reference power.</summary>
    public double Peak { get; private set; }

    public bool IsComplete => _position >= _plan.Samples;

    /// <summary>Takes some samples' signals. A reference power that is given stands in for the references' own.</summary>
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
            long secondEnd = Math.Min(
                (long)Math.Round((_seconds + 1) * _plan.SampleRate),
                _seconds == 0 ? _plan.Samples : long.MaxValue
            );
            long stretchEnd = Math.Min(((_position / _stretchLength) + 1) * _stretchLength, _plan.Samples);
            int count = (int)
                Math.Min(
                    radiation.Length,
                    Math.Min(Math.Min(secondEnd, stretchEnd), _position < FinalStart ? FinalStart : long.MaxValue)
                        - _position
                );
            _position += count;
            var sums = new Energies(
                count,
                Sum(Residual, count),
                Sum(Noise, count),
                TensorPrimitives.Sum(radiation[..count]),
                Sum(Reference, count)
            );
            radiation = radiation[count..];
            (_stretch, _second, Final) = (
                _stretch + sums,
                _second + sums,
                _position > FinalStart ? Final + sums : Final
            );
            if (_position == stretchEnd)
            {
                Curve.Record((int)((_position - 1) / _stretchLength), _stretch);
                _stretch = default;
            }

            if (_position == secondEnd)
            {
                CloseSecond();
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

    /// <summary>Just after the noise has fallen steeply, a causal filter is still playing what it heard before. That second's references then include those samples.</summary>
    private void CloseSecond()
    {
        double references =
            _second.Reference + (_leadIn / _reach > 4 * _second.Reference / _second.Count ? _leadIn : 0);
        Peak = references > 0 ? Math.Max(Peak, _second.Radiation / references) : Peak;
        (_second, _leadIn) = (default, Sum(Reference, _reach));
        _seconds++;
    }
}

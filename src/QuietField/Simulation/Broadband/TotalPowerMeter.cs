using System.Numerics;
using System.Numerics.Tensors;
using QuietField.Numerics;
using QuietField.Signals;

namespace QuietField.Simulation;

/// <summary>Measures what a run's sources radiate over its scored window, alone and with the loudspeakers.</summary>
internal sealed class TotalPowerMeter
{
    private readonly BroadbandPlan _plan;
    private readonly RadiationMeter[] _meters;
    private readonly SampleBlock _signals;
    private readonly int _sources;
    private readonly double[] _energies = new double[2];

    /// <summary>The sample at which the meters began; null while the window is still far off.</summary>
    private long? _start;
    private long _now;

    /// <summary>Takes T and the reach of its kernel, for some radiators of which the first are the sources.</summary>
    public TotalPowerMeter(BroadbandPlan plan, Func<double, Complex[,]> weight, int reach, int sources, int radiators)
    {
        int[] first = [.. Enumerable.Range(0, sources)];
        RadiationMeter Of(Func<double, Complex[,]> form, int count) =>
            new(form, reach, count, plan.SampleRate, StreamRun.LongestBlock);
        _plan = plan;
        _sources = sources;
        _meters = [Of(frequency => KeptScene.Pick(weight(frequency), first, first), sources), Of(weight, radiators)];
        _signals = new(radiators, StreamRun.LongestBlock);
    }

    public void Append(SampleBlock sources, SampleBlock drives)
    {
        _start ??= _now + _meters[0].Lag >= _plan.ScoredFrom ? _now : null;
        _now += sources.Count;
        if (_start is null)
        {
            return;
        }

        SampleBlock signals = _signals.Take(sources.Count);
        for (int row = 0; row < signals.Channels; row++)
        {
            (row < _sources ? sources[row] : drives[row - _sources]).CopyTo(signals[row]);
        }

        Measure(signals);
    }

    /// <summary>The change, once the run is over. What the meters still wait for is taken as silence.</summary>
    public double? ChangeDb()
    {
        var silence = new SampleBlock(_signals.Channels, StreamRun.LongestBlock);
        while (_start + _meters[0].Position < _plan.Samples)
        {
            Measure(silence);
        }

        return Decibels.Ratio(_energies[1], _energies[0]);
    }

    private void Measure(SampleBlock signals)
    {
        for (int i = 0; i < _meters.Length; i++)
        {
            RadiationMeter meter = _meters[i];
            meter.Append(i == 0 ? signals.Rows(0, _sources) : signals);
            for (ReadOnlySpan<double> powers = meter.Read(); !powers.IsEmpty; powers = meter.Read())
            {
                long first = _start!.Value + meter.Position - powers.Length;
                int from = (int)Math.Clamp(_plan.ScoredFrom - first, 0, powers.Length);
                int to = (int)Math.Clamp(_plan.Samples - first, from, powers.Length);
                _energies[i] += TensorPrimitives.Sum(powers[from..to]);
            }
        }
    }
}

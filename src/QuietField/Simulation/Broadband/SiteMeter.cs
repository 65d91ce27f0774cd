using QuietField.Numerics;
using QuietField.Signals;

namespace QuietField.Simulation;

/// <summary>What a run measures beside the error microphones: listeners, drives, and the target's curve.</summary>
internal sealed class SiteMeter(BroadbandCase at, BroadbandPlan plan)
{
    private readonly Receivers _receivers = at.Rig.Receivers;
    private readonly ListenerMeter? _listeners =
        at.Scene.Listeners.Count == 0 ? null : new(plan, at.Scene.Listeners.Count);
    private readonly DriveGauge _drives = new(at.Scene.Rig, plan);
    private (double Before, double After) _region;
    private (double Before, double After) _virtual;
    private int _stretch;
    private long _position;

    public ListenerLevel[] Listeners => _listeners?.Levels ?? [];

    public BandLevel[][] Bands => _listeners?.Bands ?? [];

    public DriveLevel[] Drives() => _drives.Levels();

    /// <summary>Takes a block, which lies wholly within the scored window or outside it.</summary>
    /// <param name="before">Every receiver without control.</param>
    /// <param name="after">And with it.</param>
    /// <param name="drives">The loudspeakers.</param>
    /// <param name="curve">Gets the residuals over the region and at the virtual microphones.</param>
    public void Append(SampleBlock before, SampleBlock after, SampleBlock drives, Curve curve)
    {
        if (_position >= plan.ScoredFrom && _position < plan.Samples)
        {
            var (first, count) = _receivers.Listeners;
            _listeners?.Append(before.Rows(first, count), after.Rows(first, count));
            _drives.Append(drives);
        }

        if (_receivers.Region.Count + _receivers.Virtual.Count > 0)
        {
            Trace(before, after, curve);
        }

        _position += before.Count;
    }

    private void Trace(SampleBlock before, SampleBlock after, Curve curve)
    {
        for (int done = 0; done < before.Count && _stretch < curve.ResidualDb.Length; )
        {
            long end = (long)Math.Round(curve.Edges[_stretch + 1] * plan.SampleRate);
            int count = (int)Math.Min(before.Count - done, end - _position - done);
            double Energy(SampleBlock sound, Rows rows) =>
                rows.Count == 0 ? 0 : sound.Rows(rows.First, rows.Count).Slice(done, count).Energy();
            (double, double) Add((double Before, double After) sums, Rows rows) =>
                (sums.Before + Energy(before, rows), sums.After + Energy(after, rows));
            _region = Add(_region, _receivers.Region);
            _virtual = Add(_virtual, _receivers.Virtual);
            done += count;
            if (_position + done == end)
            {
                curve.Record(
                    _stretch++,
                    Decibels.Ratio(_region.After, _region.Before),
                    Decibels.Ratio(_virtual.After, _virtual.Before)
                );
                _region = default;
                _virtual = default;
            }
        }
    }
}

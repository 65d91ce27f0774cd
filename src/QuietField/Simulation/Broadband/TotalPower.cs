using System.Numerics;
using QuietField.Acoustics;
using QuietField.Broadband.Common;
using QuietField.Broadband.Optimisation;
using QuietField.Numerics;
using QuietField.Signals;

namespace QuietField.Simulation;

/// <summary>
/// The power that a world's sources and loudspeakers radiate together, in broadband. Each radiator's signal counts as a
/// receiver, and the power as the form zᴴTz in those. T holds all that lies between the signals and the air.
/// </summary>
internal sealed class TotalPower
{
    private readonly BroadbandCase _at;
    private readonly World _world;

    /// <summary>
    /// The receivers are this many samples late, so that a controller can tell a source from references that hear it
    /// only later.
    /// </summary>
    private readonly int _lag;

    /// <summary>Takes a case whose sources have positions, and a world of it: by default that of its start.</summary>
    public TotalPower(BroadbandCase at, World? world = null)
    {
        _at = at;
        _world = world ?? new(at.Scene.Rig, at.Plan.Latency);
        Responses heard = at.Rig.Initial.Reference;
        double latest = Enumerable.Range(0, heard.Count).Max(i => heard.Arrival(i / heard.Inputs, i % heard.Inputs))
            ?? 0;
        _lag = at.Scene.Rig.ReferenceMicrophoneCount == 0 ? 0 : (int)latest + Resampler.Reach;
        double late = _world.Latency + _world.Flaws.Select(flaw => 2 * Math.Abs(flaw.Delay)).DefaultIfEmpty().Max();
        Reach = at.Rig.ReachOf(_world.Rig.Radiators) + at.Rig.HeadStart + (int)(late * at.Plan.SampleRate);
    }

    /// <summary>The longest lag, in samples, at which T couples two signals.</summary>
    public int Reach { get; }

    /// <summary>The sources, and then the loudspeakers.</summary>
    public Rows Rows => new(0, Sources + _at.Scene.Rig.LoudspeakerCount);

    private int Sources => _at.Scene.Sources.Count;

    /// <summary>The change that a filter brings, as it is played on some paths; null if that cannot be known.</summary>
    public static double? ChangeDb(BroadbandCase at, TruePaths paths, Responses played, World? world = null)
    {
        if (!at.Scene.KnowsTotalPower)
        {
            return null;
        }

        var total = new TotalPower(at, world);
        return total.ChangeDb(at.Field(paths, isBanded: false, total.Room(played.Taps)), played);
    }

    /// <summary>The same in a field whose grid has the <see cref="Room"/>.</summary>
    public double? ChangeDb(NoiseField field, Responses played)
    {
        var (before, after) = field.On(Paths(field.Paths)).Hear(played, Rows, Split(field.Fft));
        return Decibels.Ratio(after[0], before[0]);
    }

    /// <summary>A meter for a run that ends in some world; null if the total cannot be known.</summary>
    public static TotalPowerMeter? Meter(BroadbandCase at, World? world)
    {
        TotalPower? total = at.Scene.KnowsTotalPower ? new(at, world) : null;
        return total is null ? null : new(at.Plan, total.Weight, total.Reach, total.Sources, total.Rows.Count);
    }

    /// <summary>T at a frequency in hertz, in units of what the first source radiates.</summary>
    public Complex[,] Weight(double frequency)
    {
        double rate = _at.Plan.SampleRate;
        Complex highPass = _at.Rig.HasHighPass ? ImpulseResponse.HighPassAt(frequency, rate) : 1;
        Complex Gain(int radiator)
        {
            // The sources' signals are early by the head start, as their paths are late by it.
            if (radiator < Sources)
            {
                return Phase.OfDelay(frequency * _at.Rig.HeadStart / rate);
            }

            Flaw flaw = _world.Flaws.Count == 0 ? new(1, 0) : _world.Flaws[radiator - Sources];
            return flaw.Gain * highPass * Phase.OfDelay(frequency * (_world.Latency + flaw.Delay));
        }

        Complex[,] weight = _world.Rig.TotalRadiation(frequency);
        Complex[] gains = [.. Enumerable.Range(0, Rows.Count).Select(Gain)];
        double unit = weight[0, 0].Real;
        for (int i = 0; i < gains.Length; i++)
        {
            for (int j = 0; j < gains.Length; j++)
            {
                weight[i, j] *= Complex.Conjugate(gains[i]) * gains[j] / unit;
            }
        }

        return weight;
    }

    /// <summary>Some paths to the references, with the radiators for receivers.</summary>
    public TruePaths Paths(TruePaths paths)
    {
        Responses From(int first, int count) =>
            Responses.Of(Rows.Count, count, (row, input) => [.. new double[_lag], row == first + input ? 1 : 0]);
        return paths with { Primary = From(0, Sources), Secondary = From(Sources, Rows.Count - Sources) };
    }

    /// <summary>The length of filter whose grid holds T's kernel beside a filter of some length.</summary>
    public int Room(int taps)
    {
        int needed = taps + Reach + Resampler.Reach + _lag + _at.Rig.All.Max(paths => paths.Reference.Taps);
        return _at.Plan.Taps + Math.Max(0, needed - _at.Bins(isBanded: false));
    }

    public ISplit Split(RealFft fft) => new WeightedSplit(fft, Weight, _at.Plan.SampleRate, Rows.Count);

    /// <summary>What a controller is told, from the paths at the start.</summary>
    public Emission Known(bool isTarget)
    {
        TruePaths paths = Paths(_at.Rig.Initial);
        var calibration = new Calibration(
            SampleSet.Of(paths.Reference),
            SampleSet.Of(_at.Rig.AtMicrophones(_at.Rig.Initial.Primary)),
            SampleSet.Of(paths.Primary),
            IsRecording: false
        );
        return new(new(paths.Secondary, calibration), Weight, Reach, isTarget);
    }
}

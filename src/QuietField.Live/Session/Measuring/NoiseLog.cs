using QuietField.IO.Live;
using QuietField.Signals;

namespace QuietField.Live;

/// <summary>
/// Records the stream while the rig is listened to and measured. Once the paths are known, the test signal can be taken
/// out of that. The longer the recording, the more of a wandering noise the limit is set for.
/// </summary>
internal sealed class NoiseLog(LiveStream stream)
{
    /// <summary>A usual start takes 20 s.</summary>
    private const double LongestSeconds = 30;

    /// <summary>It fades around xruns and clipping for this long, which is far longer than the noise's lead.</summary>
    private const double FadeSeconds = 0.5;

    private Take? _take;
    private int _bufferFrames;

    /// <summary>The sample of the stream at which the take ends.</summary>
    private long _end;

    private LiveScenario Scenario => stream.Scenario;

    public void Append(LinkBlock block)
    {
        // Other paths may hold after either.
        if (_take is null || block.Status.BufferFrames != _bufferFrames || stream.Channels.Missing is not null)
        {
            _take = _take?.Count == 0 ? _take : new(Scenario.Ports, Scenario.Samples(LongestSeconds));
            _bufferFrames = block.Status.BufferFrames;
        }

        if (_take.IsFull || stream.Channels.Missing is not null)
        {
            return;
        }

        _take.Append(block);
        _end = stream.Now;
        if (stream.IsTorn || block.Peaks.Take(Scenario.Ports.Inputs).Max() >= ChannelWatch.ClippedPeak)
        {
            _take.Spoil(block.Drives.Count, Scenario.PathTaps);
        }
    }

    /// <summary>The noise alone, by paths that hold at some sample; null if most of it was spoilt.</summary>
    public NoiseRecording? Without(RigPaths paths, long holdsAt)
    {
        if (_take is null || 2 * _take.UsableCount <= _take.Count)
        {
            return null;
        }

        paths = paths.Changed(LoopChange.None(paths.Secondary.Inputs) with { Delay = paths.Drift * (_end - holdsAt) });
        SampleBlock drives = paths.Drift == 0 ? _take.Drives : ClockDrift.Undo(_take.Drives, paths.Drift);
        bool[] usable = _take.Usable;
        SampleBlock Cleaned(SampleBlock heard, Responses? path)
        {
            SampleBlock noise = heard.Centred();
            if (path is not null)
            {
                noise.Add(drives.Through(path), -1);
            }

            for (int channel = 0; channel < noise.Channels; channel++)
            {
                WeightedFit.Tapered(noise[channel], usable, Scenario.Samples(FadeSeconds)).CopyTo(noise[channel]);
            }

            return noise;
        }

        return new(Cleaned(_take.References, paths.Feedback), Cleaned(_take.Microphones, paths.Secondary))
        {
            Speed = _take.Speed,
        };
    }
}

using System.Collections.Concurrent;
using System.Numerics;
using QuietField.Acoustics;
using QuietField.Broadband;
using QuietField.Numerics;
using QuietField.Signals;

namespace QuietField.Simulation;

/// <summary>A scene's paths at the controller's sample rate. The primary and secondary paths end at the error microphones, then the listeners.</summary>
internal sealed class BroadbandPlant
{
    private readonly Scene _scene;
    private readonly Rig _radiating;
    private readonly ConcurrentDictionary<double, Complex[,]> _surfaceRadiation = new();

    public BroadbandPlant(Scene scene)
    {
        _scene = scene;
        var (rig, measured, rate) = (scene.Rig, scene.Rig.Measured, scene.Broadband!.SampleRate);
        PathSet Paths(MeasuredSet? set, Radiator[] from, Point[] to) =>
            set is null ? PathSet.Of(rig.Space, from, to, rate) : PathSet.Of(set, rate);
        Point[] receivers = [.. rig.Microphones, .. scene.Listeners.Select(listener => listener.Position)];
        PathSet secondary = Paths(measured?.Secondary, rig.Loudspeakers, receivers),
            primary = Paths(measured?.Primary, rig.Sources, receivers);
        PathSet model = Paths(measured?.Model ?? measured?.Secondary, rig.Loudspeakers, rig.Microphones);
        PathSet? reference =
            rig.ReferenceMicrophoneCount > 0 ? Paths(measured?.Reference, rig.Sources, rig.ReferenceMicrophones) : null;

        // The sources are known in advance, so the references' own room is won back by starting the sources that much earlier.
        double latency = scene.Broadband.Latency * rate,
            late = scene.Model.Delay * rate;
        int early = reference?.RoomNeeded(0) ?? 0;
        BulkDelay = Math.Max(
            primary.RoomNeeded(0),
            Math.Max(secondary.RoomNeeded(latency), model.RoomNeeded(latency + late))
        );
        Secondary = secondary.Render(BulkDelay + latency);
        Primary = primary.Render(BulkDelay + early);
        Reference = reference?.Render(early)
            ?? Responses.Of(scene.ReferenceCount, scene.Sources.Count, (r, source) =>
                [scene.Heard[r] == source ? 1 : 0]
            );
        Responses believed = scene.ModelDiffers ? model.Render(BulkDelay + latency + late) : Secondary;
        Model = Responses.Of(rig.MicrophoneCount, rig.LoudspeakerCount, (m, l) =>
            [.. believed[m, l].ToArray().Select(tap => tap * scene.Model.GainOf(l))]
        );
        Feedback = scene.Broadband.Feedback
            ? Causal(Paths(measured?.Feedback, rig.Loudspeakers, rig.ReferenceMicrophones), latency)
            : null;
        Shortfall = FindShortfall(secondary, primary, reference, latency);

        // A is asked for at thousands of frequencies, so a surface's paths are first brought down to the controller's rate.
        MeasuredSet? surface = measured?.Surface is { } set
            ? new(
                Resampler.Paths(set.Paths, rate / set.SampleRate, Resampler.Reach * Math.Max(1, rate / set.SampleRate)),
                rate,
                0
            )
            : null;
        _radiating = rig with { Measured = measured is null ? null : measured with { Surface = surface } };
        double across = rig
            .Loudspeakers.SelectMany(a =>
                rig.Loudspeakers.Select(b => a.Position.DistanceTo((rig.Space.HasGround ? b.Mirrored : b).Position))
            )
            .DefaultIfEmpty(0)
            .Max();
        RadiationReach = surface?.Paths.Taps
            ?? (int)
                Math.Min(
                    Limits.PathTaps,
                    ((across / rig.Space.Medium.SoundSpeed) + (HasHighPass ? 2.5 / ImpulseResponse.HighPass : 0)) * rate
                );
    }

    public int BulkDelay { get; }

    public Responses Secondary { get; }

    public Responses Primary { get; }

    /// <summary>From the sources to the references.</summary>
    public Responses Reference { get; }

    /// <summary>What the controllers take for the secondary path.</summary>
    public Responses Model { get; }

    public Responses? Feedback { get; }

    /// <summary>The longest lag, in samples, at which A couples two drives.</summary>
    public int RadiationReach { get; }

    /// <summary>A warning if noise reaches a microphone before the anti-noise can.</summary>
    public string? Shortfall { get; }

    private bool HasHighPass =>
        _scene.Rig.Measured is null && _scene.Rig.Loudspeakers.Any(loudspeaker => loudspeaker.Directivity > 0);

    /// <summary>The rows of a path that end at the error microphones.</summary>
    public Responses AtMicrophones(Responses paths) =>
        Responses.Of(_scene.Rig.MicrophoneCount, paths.Inputs, (m, input) => paths[m, input].ToArray());

    public Complex[,] Radiation(double frequency) =>
        _radiating.Measured?.Surface is not null ? _surfaceRadiation.GetOrAdd(frequency, _radiating.Radiation)
        : HasHighPass
            ? (
                Dense.From(_radiating.Radiation(frequency))
                * ImpulseResponse.HighPassPower(frequency, _scene.Broadband!.SampleRate)
            ).ToArray()
        : _radiating.Radiation(frequency);

    /// <summary>What a controller is told.</summary>
    public StreamingRig Known() =>
        new(_scene.Broadband!.SampleRate, Model.ToArray(), Reference.Outputs)
        {
            Radiation = Radiation,
            FeedbackPath = _scene.Broadband.Neutralize ? Feedback?.ToArray() : null,
        };

    /// <summary>A loop cannot be given a bulk delay, so what would ring more than a pulse's reach early, or before tap 1, is dropped.</summary>
    private static Responses Causal(PathSet set, double latency)
    {
        Responses paths = set.Render(latency);
        int silent = (int)Math.Clamp((set.Earliest() ?? 0) + latency - Resampler.Reach, 1, paths.Taps);
        for (int entry = 0; entry < paths.Count; entry++)
        {
            paths[entry][..silent].Clear();
        }

        return paths;
    }

    private string? FindShortfall(PathSet secondary, PathSet primary, PathSet? reference, double latency)
    {
        var worst = (
            from m in Enumerable.Range(0, _scene.Rig.MicrophoneCount)
            let fastest = secondary.Earliest(output: m)
            from source in _scene.Heard
            where _scene.Sources[source].Signal != Signal.Tone
            select (
                Samples: (reference?.Earliest(input: source) ?? 0) + latency + fastest - primary.Arrival(m, source),
                Source: source,
                Microphone: m
            )
        )
            .DefaultIfEmpty()
            .MaxBy(pair => pair.Samples);
        double milliseconds = 1000 * (worst.Samples ?? 0) / _scene.Broadband!.SampleRate;
        return milliseconds < 0.01
            ? null
            : FormattableString.Invariant(
                $"The noise of source {worst.Source + 1} reaches microphone {worst.Microphone + 1} {milliseconds:0.0#} ms before the anti-noise can, so only its predictable part can be cancelled. Lower the latency, or move the loudspeakers closer or the references further upstream."
            );
    }
}

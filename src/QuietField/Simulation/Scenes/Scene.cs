using System.Numerics;
using QuietField.Acoustics;
using QuietField.Broadband;

namespace QuietField.Simulation;

/// <summary>Everything that a run needs, free of any file format.</summary>
internal sealed record Scene(
    string Title,
    Rig Rig,
    IReadOnlyList<Source> Sources,
    IReadOnlyList<ControllerPlan> Controllers
)
{
    /// <summary>Sensor noise, in dB below each channel's power without control; null for none.</summary>
    public double? SnrDb { get; init; }

    public long Seed { get; init; } = 1;

    /// <summary>In order of time.</summary>
    public IReadOnlyList<Change> Changes { get; init; } = [];

    /// <summary>The rig's measured states, of which the first has its own paths; empty if it has no other.</summary>
    public IReadOnlyList<RigState> States { get; init; } = [];

    /// <summary>How many states' receivers the rig has, one state after the other.</summary>
    public int StackedStates { get; init; } = 1;

    /// <summary>Whether the sources are the channels of one recording, each of which reaches one sensor.</summary>
    public bool IsRecorded { get; init; }

    /// <summary>What a tachometer gives; null if there is none.</summary>
    public ShaftSpeed? Speed { get; init; }

    /// <summary>Every order of any controller that the scenario has.</summary>
    public IReadOnlyList<double> Orders { get; init; } = [];

    public Region? Region { get; init; }

    public IReadOnlyList<Listener> Listeners { get; init; } = [];

    public ModelError Model { get; init; } = new();

    public bool ModelDiffers => !Model.IsNone || Rig.Measured?.Model is not null;

    /// <summary>Whether the true paths change during a run.</summary>
    public bool PathsChange => Changes.Any(change => change.World is not null && change.At < Length);

    public Robustness? Robustness { get; init; }

    /// <summary>What to choose, if the channels are candidates; null if they are not.</summary>
    public PlacementPlan? Placement { get; init; }

    public NarrowbandPlan? Narrowband { get; init; }

    public BroadbandPlan? Broadband { get; init; }

    public MapPlan Map { get; init; } = new();

    /// <summary>Whether positions say what the sources and the loudspeakers radiate together.</summary>
    public bool KnowsTotalPower =>
        Rig.RadiatesByPositions && Rig.Sources.Length > 0 && Rig.Sources.Length == Sources.Count;

    /// <summary>The sources that have a reference of their own.</summary>
    public int[] Heard => [.. Enumerable.Range(0, Sources.Count).Where(i => Sources[i].IsReference)];

    /// <summary>R: the reference microphones if there are any, or else the sources that are heard directly.</summary>
    public int ReferenceCount => Rig.ReferenceMicrophoneCount > 0 ? Rig.ReferenceMicrophoneCount : Heard.Length;

    /// <summary>The number of a filter's references: with feedback, the error microphones are the last.</summary>
    public int InputCount =>
        Broadband?.Structure switch
        {
            ControlStructure.Feedback => Rig.MicrophoneCount,
            ControlStructure.Hybrid => ReferenceCount + Rig.MicrophoneCount,
            _ => ReferenceCount,
        };

    /// <summary>The sensor noise's amplitude as a share of the signal's.</summary>
    public double SensorNoise => SnrDb is double snr ? Numerics.Decibels.ToAmplitude(-snr) : 0;

    /// <summary>The length of a run, in frames or seconds.</summary>
    public double Length => Narrowband?.Frames ?? Broadband!.Seconds;

    public IReadOnlyList<double> FinalAmplitudes =>
        Changes.LastOrDefault(change => change.At < Length)?.Amplitudes ?? InitialAmplitudes;

    /// <summary>The world that a run ends in; null if that is the one in which it starts.</summary>
    public World? FinalWorld => Changes.LastOrDefault(change => change.At < Length && change.World is not null)?.World;

    public double[] InitialAmplitudes => [.. Sources.Select(source => source.Amplitude)];

    /// <summary>A narrowband scene with the amplitudes and the limits that it has at one of its frequencies.</summary>
    public Scene At(double frequency)
    {
        if (Controllers.Any(plan => plan.LimitSpectrum is not null))
        {
            int index = Array.IndexOf(Narrowband!.Frequencies, frequency);
            ControllerPlan There(ControllerPlan plan) =>
                plan with
                {
                    Limit = plan.LimitSpectrum?[index] ?? plan.Limit,
                    LimitSpectrum = null,
                };
            return (this with { Controllers = [.. Controllers.Select(There)] }).At(frequency);
        }

        if (SharesAt(frequency) is not { } shares)
        {
            return this;
        }

        Source Scaled(Source source, double share) =>
            source with
            {
                Amplitude = share * source.Amplitude,
                Spectrum = null,
            };
        Change ScaledChange(Change change) =>
            change with
            {
                Amplitudes = [.. change.Amplitudes.Zip(shares, (a, b) => a * b)],
            };
        return this with { Sources = [.. Sources.Zip(shares, Scaled)], Changes = [.. Changes.Select(ScaledChange)] };
    }

    /// <summary>Each source's share of its amplitude at a frequency; null if no source has a spectrum.</summary>
    public double[]? SharesAt(double frequency) =>
        Sources.All(source => source.Spectrum is null)
            ? null
            : [.. Sources.Select(source => source.Spectrum?[Array.IndexOf(Narrowband!.Frequencies, frequency)] ?? 1)];

    /// <summary>
    /// The sources as independent parts of unit power, [source, part]: the tones together, then each noise.
    /// </summary>
    public Complex[,] Parts(IReadOnlyList<double> amplitudes)
    {
        var parts = new Complex[Sources.Count, 1 + Sources.Count(source => source.Signal != Signal.Tone)];
        for (int i = 0, next = 1; i < Sources.Count; i++)
        {
            parts[i, Sources[i].Signal == Signal.Tone ? 0 : next++] = Complex.FromPolarCoordinates(
                amplitudes[i],
                Sources[i].Phase
            );
        }

        return parts;
    }
}

/// <summary>A place whose level is reported. With measured paths its position plays no part.</summary>
internal sealed record Listener(string Name, Point Position);

/// <summary>How the controllers' model of the secondary path differs from the true one.</summary>
internal sealed record ModelError
{
    /// <summary>How late the model is, in seconds.</summary>
    public double Delay { get; init; }

    public double Gain { get; init; } = 1;

    /// <summary>The loudspeakers whose polarity the model has wrong, counted from 0.</summary>
    public IReadOnlyList<int> Reversed { get; init; } = [];

    public bool IsNone => Delay == 0 && Gain == 1 && Reversed.Count == 0;

    public double GainOf(int loudspeaker) => Reversed.Contains(loudspeaker) ? -Gain : Gain;
}

/// <summary>Trials on rigs that differ from the model by Gaussian errors with these standard deviations.</summary>
internal sealed record Robustness(int Trials, double GainDb, double Phase, double Position)
{
    /// <summary>The largest deviation of the speed of sound, as a share of it. That is about 60 °C.</summary>
    public const double WidestSpeedShare = 0.1;

    /// <summary>In m/s, on every path at once.</summary>
    public double SoundSpeed { get; init; }
}

/// <summary>The frequencies, the number of frames, and the final frames over which results are averaged.</summary>
internal sealed record NarrowbandPlan(double[] Frequencies, long Frames, long Window)
{
    /// <summary>The index of the frequency whose curves and fields the report shows.</summary>
    public int Shown { get; init; }
}

/// <summary>
/// The sample rate, the run's length, the control filter's length, and the electronics' delay in seconds.
/// </summary>
internal sealed record BroadbandPlan(double SampleRate, double Seconds, int Taps, double Latency)
{
    /// <summary>Whether the reference microphones hear the loudspeakers.</summary>
    public bool Feedback { get; init; }

    /// <summary>Whether the controllers subtract that feedback.</summary>
    public bool Neutralize { get; init; }

    /// <summary>That of all the controllers, once <see cref="StructureGroups"/> has sorted them.</summary>
    public ControlStructure Structure { get; init; }

    /// <summary>Whether the error microphones are among their references.</summary>
    public bool HasLoop => Structure != ControlStructure.Feedforward;

    public long Samples => (long)Math.Round(Seconds * SampleRate);

    /// <summary>The first sample of the last fifth, over which a run is scored.</summary>
    public long ScoredFrom => Samples - (Samples / 5);
}

/// <summary>The field maps' number of points and the height of their plane; null to let the scene decide.</summary>
internal sealed record MapPlan(int? Points = null, double? Height = null);

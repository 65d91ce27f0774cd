using System.Numerics;
using QuietField.Acoustics;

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

    public Region? Region { get; init; }

    public IReadOnlyList<Listener> Listeners { get; init; } = [];

    public ModelError Model { get; init; } = new();

    public bool ModelDiffers => !Model.IsNone || Rig.Measured?.Model is not null;

    public Robustness? Robustness { get; init; }

    public NarrowbandPlan? Narrowband { get; init; }

    public BroadbandPlan? Broadband { get; init; }

    public MapPlan Map { get; init; } = new();

    /// <summary>The sources that have a reference of their own.</summary>
    public int[] Heard => [.. Enumerable.Range(0, Sources.Count).Where(i => Sources[i].IsReference)];

    /// <summary>R: the reference microphones if there are any, or else the sources that are heard directly.</summary>
    public int ReferenceCount => Rig.ReferenceMicrophoneCount > 0 ? Rig.ReferenceMicrophoneCount : Heard.Length;

    /// <summary>The sensor noise's amplitude as a share of the signal's.</summary>
    public double SensorNoise => SnrDb is double snr ? Numerics.Decibels.ToAmplitude(-snr) : 0;

    /// <summary>The length of a run, in frames or seconds.</summary>
    public double Length => Narrowband?.Frames ?? Broadband!.Seconds;

    public IReadOnlyList<double> FinalAmplitudes =>
        Changes.LastOrDefault(change => change.At < Length)?.Amplitudes ?? InitialAmplitudes;

    public double[] InitialAmplitudes => [.. Sources.Select(source => source.Amplitude)];

    /// <summary>The sources as independent parts of unit power, [source, part]: the tones together, then each noise.</summary>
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

internal enum Signal
{
    Tone,
    Noise,
    Recording,
}

/// <summary>What a noise source emits. Its amplitude is a peak value in narrowband and an RMS value in broadband; its phase is in radians.</summary>
internal sealed record Source(Signal Signal, double Amplitude, double Phase = 0)
{
    /// <summary>Whether the controller gets this source's signal as a reference.</summary>
    public bool IsReference { get; init; } = true;

    /// <summary>Broadband noise's lower and upper edge in hertz; null for white noise.</summary>
    public (double Low, double High)? Band { get; init; }

    /// <summary>A broadband tone's frequencies, which share its power equally.</summary>
    public double[] Frequencies { get; init; } = [];

    /// <summary>A recording at the controller's rate and unit RMS, which is looped.</summary>
    public double[] Recording { get; init; } = [];
}

/// <summary>From a frame or a second on, the sources have other amplitudes.</summary>
internal sealed record Change(double At, double[] Amplitudes);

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
internal sealed record Robustness(int Trials, double GainDb, double Phase, double Position);

/// <summary>The frequencies, the number of frames, and the final frames over which results are averaged.</summary>
internal sealed record NarrowbandPlan(double[] Frequencies, long Frames, long Window)
{
    /// <summary>The index of the frequency whose curves and fields the report shows.</summary>
    public int Shown { get; init; }
}

/// <summary>The sample rate, the run's length, the control filter's length, and the electronics' delay in seconds.</summary>
internal sealed record BroadbandPlan(double SampleRate, double Seconds, int Taps, double Latency)
{
    /// <summary>Whether the reference microphones hear the loudspeakers.</summary>
    public bool Feedback { get; init; }

    /// <summary>Whether the controllers subtract that feedback.</summary>
    public bool Neutralize { get; init; }

    public long Samples => (long)Math.Round(Seconds * SampleRate);
}

/// <summary>The field maps' number of points and the height of their plane; null to let the scene decide.</summary>
internal sealed record MapPlan(int? Points = null, double? Height = null);

internal enum LimitKind
{
    None,
    Ratio,
    Watts,
    PerReferencePower,
    PenaltyWeight,
}

/// <summary>One controller of a scene, with its limit as the user stated it.</summary>
internal sealed record ControllerPlan(
    string Name,
    Method Method,
    LimitKind LimitKind = LimitKind.None,
    double Limit = 0
)
{
    public double? StepSize { get; init; }

    public double Regularization { get; init; } = QuietField.Narrowband.NarrowbandSettings.DefaultRegularization;

    /// <summary>δ of the kernel interpolation where the target is the region; null where it is the microphones.</summary>
    public double? KernelRegularization { get; init; }

    public double? DriveLimit { get; init; }

    /// <summary>In broadband, the tones on which the narrowband controller runs; null for the FIR controller.</summary>
    public double[]? Tones { get; init; }

    public bool Muting { get; init; } = true;

    public bool Watch { get; init; } = true;

    public QuietField.Narrowband.NarrowbandSettings NarrowbandSettings(int references) =>
        new(Method, references)
        {
            StepSize = StepSize ?? 1,
            Regularization = Regularization,
            Muting = Muting,
            Watch = Watch,
            DriveLimit = DriveLimit,
        };

    /// <summary>Turns the stated limit into C and λ.</summary>
    /// <param name="referencePower">The mean of ‖x‖² before any change.</param>
    /// <param name="radiationAt">What the optimum under a penalty weight radiates.</param>
    /// <param name="weightFor">The inverse of that.</param>
    public Tuning Tune(double referencePower, Func<double, double> radiationAt, Func<double, double> weightFor)
    {
        if (LimitKind == LimitKind.None)
        {
            return default;
        }

        double watts = LimitKind switch
        {
            LimitKind.Ratio => Limit * radiationAt(0),
            LimitKind.Watts => Limit,
            LimitKind.PerReferencePower => Limit * referencePower,
            _ => radiationAt(Limit),
        };
        if (!(watts > 0))
        {
            throw Require.Bad(
                $"The best filter radiates nothing, so the limit would be 0 W. Check that the references hear the noise, or give radiation_watts."
            );
        }

        return new(
            watts,
            watts / referencePower,
            Method != Method.Penalty ? 0
                : LimitKind == LimitKind.PenaltyWeight ? Limit
                : weightFor(watts)
        );
    }
}

/// <summary>A limit in watts at the initial level, as C, and as λ. All are 0 where there is none.</summary>
internal readonly record struct Tuning(double Watts, double Limit, double PenaltyWeight)
{
    /// <summary>The limit over a final window: C times its mean reference power, or a penalty's aim.</summary>
    public double? LimitWatts(Method method, Energies final) =>
        Limit == 0 ? null
        : method == Method.Penalty ? Watts
        : Limit * final.Reference / final.Count;
}

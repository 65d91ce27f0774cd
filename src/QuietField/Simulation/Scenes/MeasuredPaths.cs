using System.Numerics;
using System.Numerics.Tensors;
using QuietField.Numerics;
using QuietField.Signals;

namespace QuietField.Simulation;

/// <summary>
/// A matrix of measured paths, as impulse responses at their own sample rate. <paramref name="Delay"/> is the time of
/// their first tap, in those samples.
/// </summary>
internal sealed record MeasuredSet(Responses Paths, double SampleRate, double Delay)
{
    /// <summary>
    /// How long before the first arrival a response may ring, in seconds. Anything earlier is an export's noise and
    /// distortion, of which there may be a whole second.
    /// </summary>
    public const double LongestLead = 0.02;

    /// <summary>The share of a path's energy that may be lost from its start: 0.1% of its amplitude.</summary>
    private const double NegligibleShare = 1e-6;

    /// <summary>
    /// The rate of paths that have no taps: above twice any frequency, and a power of two, to divide exactly.
    /// </summary>
    private const double NominalRate = 1 << 25;

    /// <summary>
    /// Whether there are impulse responses. If not, <see cref="Paths"/> gives only the numbers of ends.
    /// </summary>
    public bool IsSampled { get; private init; } = true;

    /// <summary>Where they were read from; null for paths that no file gave.</summary>
    public PathOrigin? Origin { get; init; }

    /// <summary>
    /// The response where it is known better than the taps give it. It takes cycles per sample, so that it follows a
    /// change of the sample rate as they do.
    /// </summary>
    private Func<double, Complex[,]>? Spectrum { get; init; }

    /// <summary>
    /// Paths that are known only by their frequency responses, which is all that narrowband control needs.
    /// </summary>
    public static MeasuredSet OfSpectrum(int outputs, int inputs, Func<double, Complex[,]> spectrum) =>
        new(new Responses(outputs, inputs, 1), NominalRate, 0)
        {
            IsSampled = false,
            Spectrum = cycles => spectrum(cycles * NominalRate),
        };

    /// <summary>Impulse responses that each start at their own time in samples, counted row by row.</summary>
    public static MeasuredSet OfDelayed(Responses paths, double sampleRate, double[] delays)
    {
        double first = delays.Min();
        if (delays.All(delay => delay == first))
        {
            return new(paths, sampleRate, first);
        }

        // A fraction of a sample rings before the tap that it moves, so all start that much earlier.
        int lead = delays.Max(delay => Resampler.Spread(delay - first));
        var aligned = Responses.Of(paths.Outputs, paths.Inputs, (output, input) =>
            Resampler.Delayed(paths[output, input], delays[(output * paths.Inputs) + input] - first + lead)
        );
        Complex[,] Exactly(double cycles) =>
            Dense
                .From(paths.At(cycles))
                .MapIndexed(
                    (output, input, value) => value * Phase.OfDelay(cycles * delays[(output * paths.Inputs) + input])
                )
                .ToArray();
        return new(aligned, sampleRate, first - lead) { Spectrum = Exactly };
    }

    public Complex[,] At(double frequency) =>
        Spectrum?.Invoke(frequency / SampleRate)
        ?? (Dense.From(Paths.At(frequency / SampleRate)) * Phase.OfDelay(frequency * Delay / SampleRate)).ToArray();

    /// <summary>The paths between some of its ends. Null stands for all.</summary>
    public MeasuredSet Pick(int[]? outputs, int[]? inputs) =>
        this with
        {
            Paths = Paths.Pick(outputs, inputs),
            Spectrum = Spectrum is { } whole ? cycles => KeptScene.Pick(whole(cycles), outputs, inputs) : null,
        };

    /// <summary>The tap at which the earliest direct sound arrives.</summary>
    public int FirstArrival() =>
        (int)(
            Enumerable.Range(0, Paths.Count).Min(entry => Paths.Arrival(entry / Paths.Inputs, entry % Paths.Inputs))
            ?? 0
        );

    /// <summary>How many taps before the first arrival the sound starts, if it starts before time 0; else 0.</summary>
    public int Lead()
    {
        if (Delay >= 0)
        {
            return 0;
        }

        int arrival = FirstArrival();
        int earliest = EarliestKept(arrival);
        int Onset(int entry)
        {
            Span<double> taps = Paths[entry];
            double spare = NegligibleShare * TensorPrimitives.SumOfSquares<double>(taps);
            int tap = earliest;
            for (; tap < arrival && taps[tap] * taps[tap] <= spare; tap++)
            {
                spare -= taps[tap] * taps[tap];
            }

            return tap;
        }

        int onset = Enumerable.Range(0, Paths.Count).Min(Onset);
        return onset + Delay < 0 ? arrival - onset : 0;
    }

    /// <summary>
    /// The share of the energy that lies before time 0 and too long before the first arrival to be kept.
    /// </summary>
    public double ShareTooEarly()
    {
        int lost = Delay >= 0 ? 0 : (int)Math.Min(-Delay, EarliestKept(FirstArrival()));
        double energy = Enumerable
            .Range(0, Paths.Count)
            .Sum(entry => TensorPrimitives.SumOfSquares<double>(Paths[entry][..lost]));
        return energy > 0 ? energy / TensorPrimitives.SumOfSquares<double>(Paths.Values) : 0;
    }

    private int EarliestKept(int arrival) =>
        (int)Math.Max(0, arrival - Math.Max(Resampler.Reach, LongestLead * SampleRate));
}

/// <summary>
/// The files of some paths, and their frequencies in hertz if they were given as frequency responses.
/// </summary>
internal sealed record PathOrigin(string[] Files, double[]? Frequencies);

/// <summary>
/// A rig's measured paths: from the loudspeakers and from the sources to the error microphones, and whichever others
/// there are.
/// </summary>
internal sealed record MeasuredPaths(MeasuredSet Secondary, MeasuredSet Primary)
{
    /// <summary>What the controllers take for the secondary path.</summary>
    public MeasuredSet? Model { get; init; }

    /// <summary>From the sources to the reference microphones.</summary>
    public MeasuredSet? Reference { get; init; }

    /// <summary>From the loudspeakers to the reference microphones.</summary>
    public MeasuredSet? Feedback { get; init; }

    /// <summary>From the loudspeakers to microphones on a surface around them.</summary>
    public MeasuredSet? Surface { get; init; }

    /// <summary>The part of that surface that each of its microphones stands for, in m².</summary>
    public double[] Areas { get; init; } = [];

    public RemotePaths? Virtual { get; init; }

    /// <summary>In the order of the scene's listeners.</summary>
    public RemotePaths? Listeners { get; init; }

    /// <summary>That of any of the paths that narrowband control uses.</summary>
    public double LowestSampleRate =>
        new[]
        {
            Secondary,
            Primary,
            Model,
            Surface,
            Virtual?.Secondary,
            Virtual?.Primary,
            Listeners?.Secondary,
            Listeners?.Primary,
        }
            .OfType<MeasuredSet>()
            .Min(set => set.SampleRate);

    /// <summary>The paths with sound faster by some ratio: the same taps at a higher rate. The model stays.</summary>
    public MeasuredPaths Hastened(double ratio)
    {
        MeasuredSet? Hasten(MeasuredSet? set) => set is null ? null : set with { SampleRate = set.SampleRate * ratio };
        RemotePaths? HastenBoth(RemotePaths? remote) =>
            remote is null ? null : new(Hasten(remote.Secondary)!, Hasten(remote.Primary)!);
        return this with
        {
            Secondary = Hasten(Secondary)!,
            Primary = Hasten(Primary)!,
            Reference = Hasten(Reference),
            Feedback = Hasten(Feedback),
            Virtual = HastenBoth(Virtual),
            Listeners = HastenBoth(Listeners),
        };
    }
}

/// <summary>From the loudspeakers and from the sources to places that have no microphone during control.</summary>
internal sealed record RemotePaths(MeasuredSet Secondary, MeasuredSet Primary)
{
    public int Count => Secondary.Paths.Outputs;
}

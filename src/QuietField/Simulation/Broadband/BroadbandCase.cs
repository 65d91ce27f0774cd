using System.Collections.Concurrent;
using System.Numerics;
using QuietField.Numerics;
using QuietField.Signals;

namespace QuietField.Simulation;

/// <summary>
/// A broadband scene's rig and the spectra of its noise: the source of sensor noise, limits and optima.
/// </summary>
internal sealed partial class BroadbandCase
{
    /// <summary>Amplitudes that change within the scored window are averaged over this many instants of it.</summary>
    private const int Instants = 1000;

    // Spectra for third octaves are smoothed. On a grid of this many filter lengths that barely changes the best
    // filter, and bins of this many hertz resolve the lowest band. Very many sources get a coarser one, within these
    // bytes.
    private const double BandedPerTaps = 16;
    private const double BandedHertz = 2;
    private const double BandedBytes = 200e6;

    /// <summary>The A-weighting has rung out, to 10⁻⁵, after this many seconds.</summary>
    private const double WeightingSeconds = 0.1;

    private readonly ConcurrentDictionary<(bool IsBanded, int Size), SourceSpectra> _enlarged = new();
    private readonly RealFft _fft;
    private readonly SourceSpectra _sources;
    private readonly Lazy<SourceSpectra> _banded;

    // What each pair of unit sources adds to each channel's mean square at the start, as [channel, source, source].
    private readonly double[,,] _microphoneMix;
    private readonly double[,,] _referenceMix;

    public BroadbandCase(Scene scene)
    {
        Scene = scene;
        Rig = new(scene);
        int longest = Rig.All.Max(paths => Math.Max(paths.Secondary.Taps, paths.Primary.Taps));
        int references = Rig.All.Max(paths => paths.Reference.Taps);

        // Half the grid holds the three responses one after the other, which overlap by a tap at each joint.
        double size = 2.0 * (Plan.Taps + Math.Max(longest, Rig.RadiationReach + Resampler.Reach) + references - 2);
        Bytes = Footprint.Broadband(scene, size);
        Require.Memory(Bytes, "These numbers of channels and taps");
        _fft = RealFft.AtLeast(size);
        _sources = SourcesFrom(0, isBanded: false);
        _banded = new(() => SourcesFrom(0, isBanded: true));
        _microphoneMix = Mix(Rig.AtMicrophones(Rig.Initial.Primary), _sources);
        _referenceMix = Mix(Rig.Initial.Reference, _sources);
    }

    public Scene Scene { get; }

    /// <summary>About the memory that one design or one controller takes.</summary>
    public double Bytes { get; }

    public BroadbandRig Rig { get; }

    public BroadbandPlan Plan => Scene.Broadband!;

    /// <summary>Whether the scored window has the noise and the paths of the start.</summary>
    public bool IsSteady =>
        !Scene.Changes.Any(change => change.At < Plan.Seconds) && !Scene.Sources.Any(SourceSpectra.IsPlayed);

    /// <summary>
    /// What a controller is told, with all that its aims need. Orders have the tachometer for a reference.
    /// </summary>
    public Broadband.StreamingRig Known(ControllerPlan plan)
    {
        Broadband.StreamingRig rig = Rig.Known(plan);
        return rig with
        {
            References = plan.Orders is null ? rig.References : 1,
            Emission = plan.UsesTotalPower ? new TotalPower(this).Known(plan.AimsAtTotalPower) : null,
        };
    }

    /// <summary>Fresh signals from time 0. Every controller hears the same.</summary>
    public SourceSignal[] Signals() =>
        [
            .. Scene.Sources.Select(
                (source, i) => new SourceSignal(source, Plan, Seeds.Mix((ulong)Scene.Seed, (ulong)i))
            ),
        ];

    /// <summary>Each error microphone's mean square without control, on the initial paths.</summary>
    public double[] MicrophonePowers(IReadOnlyList<double> amplitudes) =>
        Powers(_microphoneMix, Products([amplitudes]));

    public double[] ReferencePowers(IReadOnlyList<double> amplitudes) => Powers(_referenceMix, Products([amplitudes]));

    /// <summary>The noise at the initial amplitudes, on some true paths.</summary>
    /// <param name="paths">The paths.</param>
    /// <param name="isBanded">Whether its third octaves are to be told apart.</param>
    public NoiseField Field(TruePaths paths, bool isBanded) =>
        Field(paths, isBanded ? _banded.Value : _sources, Products([Scene.InitialAmplitudes]));

    /// <summary>The same, on a grid that holds a filter of some length in place of the plan's.</summary>
    public NoiseField Field(TruePaths paths, bool isBanded, int taps)
    {
        double size = _fft.Size + (2.0 * (taps - Plan.Taps));
        return size <= (isBanded ? 2 * _banded.Value.Values.Bins : _fft.Size)
            ? Field(paths, isBanded)
            : Field(
                paths,
                _enlarged.GetOrAdd((isBanded, RealFft.SizeFor(size)), key => SourcesFrom(0, key.IsBanded, key.Size)),
                Products([Scene.InitialAmplitudes])
            );
    }

    /// <summary>Each listener's levels under a fixed filter, at the initial amplitudes on some true paths.</summary>
    public ListenerLevel[] ListenerLevels(TruePaths paths, Responses taps)
    {
        // The grid must also hold the weighting's own response, and a trial's paths if they are longer.
        int room = (int)(WeightingSeconds * Plan.SampleRate) + Math.Max(0, paths.Taps - Rig.Initial.Taps);
        return Scene.Listeners.Count == 0
            ? []
            : Field(paths, isBanded: false, taps.Taps + room).Levels(taps, Rig.Receivers.Listeners, Plan.SampleRate);
    }

    /// <summary>A filter's margins on some true paths, with some internal model; null if there is no loop.</summary>
    public LoopMargins? Margins(Responses taps, Responses model, TruePaths paths, CancellationToken cancellation) =>
        Plan.HasLoop
            ? LoopMargins.Of(taps, model, Rig.AtMicrophones(paths.Secondary), Plan.SampleRate, cancellation)
            : null;

    /// <summary>The same for a designed filter, whose model is the first state's path.</summary>
    public LoopMargins? Margins(Responses taps, TruePaths paths, CancellationToken cancellation) =>
        Margins(taps, Rig.AtMicrophones(Rig.Initial.Secondary), paths, cancellation);

    /// <summary>The unit sources' smoothed spectra, over the whole run or its scored window.</summary>
    public SourceSpectra SmoothSources(bool isScored) =>
        isScored ? SourcesFrom(Plan.ScoredFrom, isBanded: true) : _banded.Value;

    /// <summary>The noise of the scored window; null if the references or microphones are silent then.</summary>
    public NoiseField? ScoredField(bool isBanded, int taps)
    {
        double start = Plan.ScoredFrom / Plan.SampleRate;
        double[,] products = Products([
            .. Enumerable
                .Range(0, Instants)
                .Select(n => AmplitudesAt(double.Lerp(start, Plan.Seconds, (n + 0.5) / Instants))),
        ]);
        SourceSpectra sources =
            Scene.Sources.Any(SourceSpectra.IsPlayed) || taps > Plan.Taps
                ? SourcesFrom(Plan.ScoredFrom, isBanded, _fft.Size + (2.0 * (taps - Plan.Taps)))
            : isBanded ? _banded.Value
            : _sources;
        bool Sounds(Responses paths) => Powers(Mix(paths, sources), products).Sum() > 0;
        return Sounds(Rig.Final.Reference) && Sounds(Rig.AtMicrophones(Rig.Final.Primary))
            ? Field(Rig.Final, sources, products)
            : null;
    }

    /// <summary>The sources' summed power density at the start, at each frequency of the grid in hertz.</summary>
    public (double Frequency, double Density)[] NoiseSpectrum()
    {
        double[] amplitudes = Scene.InitialAmplitudes;
        int[] heard = Plan.HasLoop ? [.. Enumerable.Range(0, amplitudes.Length)] : Scene.Heard;
        double Density(int bin) => heard.Sum(i => amplitudes[i] * amplitudes[i] * _sources.Values[bin, i, i].Real);
        return
        [
            .. Enumerable
                .Range(0, _fft.Bins)
                .Select(bin => (Math.Abs(_fft.Frequency(bin)) * Plan.SampleRate, Density(bin))),
        ];
    }

    /// <summary>The mean of each pair of amplitudes' product over some instants.</summary>
    private static double[,] Products(IReadOnlyList<double>[] instants)
    {
        int count = instants[0].Count;
        double[,] products = new double[count, count];
        for (int pair = 0; pair < products.Length; pair++)
        {
            var (i, j) = Math.DivRem(pair, count);
            products[i, j] = instants.Average(amplitudes => amplitudes[i] * amplitudes[j]);
        }

        return products;
    }

    private static double[] Powers(double[,,] mix, double[,] products)
    {
        int count = products.GetLength(0);
        double Power(int channel) =>
            Enumerable
                .Range(0, products.Length)
                .Sum(pair => products[pair / count, pair % count] * mix[channel, pair / count, pair % count]);
        return [.. Enumerable.Range(0, mix.GetLength(0)).Select(channel => Math.Max(0, Power(channel)))];
    }

    private double[] AmplitudesAt(double time)
    {
        double[] before = Scene.InitialAmplitudes;
        foreach (Change change in Scene.Changes)
        {
            double done = change.DoneAt(time);
            if (done < 1)
            {
                return [.. before.Zip(change.Amplitudes, (from, to) => double.Lerp(from, to, done))];
            }

            before = change.Amplitudes;
        }

        return before;
    }

    private NoiseField Field(TruePaths paths, SourceSpectra unitSources, double[,] products) =>
        new(
            paths,
            unitSources,
            products,
            [.. Powers(_referenceMix, products).Select(power => power * Scene.SensorNoise * Scene.SensorNoise)]
        );

    /// <summary>The sources from some sample to the end of the run.</summary>
    private SourceSpectra SourcesFrom(long from, bool isBanded, double leastSize = 0)
    {
        double fine = Math.Max(BandedPerTaps * Plan.Taps, Plan.SampleRate / BandedHertz);
        double affordable = BandedBytes / (3.0 * sizeof(double) * Scene.Sources.Count * Scene.Sources.Count);
        double size = isBanded ? Math.Max(_fft.Size, Math.Min(fine, affordable)) : _fft.Size;
        return new(
            Signals(),
            RealFft.AtLeast(Math.Max(size, leastSize)),
            from,
            Plan.Samples,
            Scene.IsRecorded,
            smooths: isBanded
        );
    }

    /// <summary>What each pair of unit sources adds to each channel's mean square.</summary>
    private static double[,,] Mix(Responses responses, SourceSpectra sources)
    {
        var arena = new Arena();
        Spectra paths = responses.Transform(arena, RealFft.AtLeast(2 * sources.Values.Bins));
        double[,,] mix = new double[paths.Rows, paths.Columns, paths.Columns];
        for (int bin = 0; bin < paths.Bins; bin++)
        {
            for (int pair = 0; pair < sources.Values.Entries; pair++)
            {
                var (i, j) = Math.DivRem(pair, paths.Columns);
                Complex cross = sources.Values[bin, i, j] / paths.Bins;
                for (int channel = 0; cross != 0 && channel < paths.Rows; channel++)
                {
                    mix[channel, i, j] += (
                        paths[bin, channel, i] * cross * Complex.Conjugate(paths[bin, channel, j])
                    ).Real;
                }
            }
        }

        GC.KeepAlive(arena);
        GC.KeepAlive(sources);
        return mix;
    }
}

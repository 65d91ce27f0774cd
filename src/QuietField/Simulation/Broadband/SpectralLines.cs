using System.Numerics;
using MathNet.Numerics.LinearAlgebra;
using QuietField.Broadband.Tones;
using QuietField.Numerics;
using QuietField.Signals;

namespace QuietField.Simulation;

/// <summary>The peak [sources; drives] at one frequency, a column for each independent part, for each map.</summary>
internal sealed record FieldLine(double Frequency, Matrix<Complex>[] Signals);

/// <summary>
/// A broadband outcome as a few frequencies, whose fields add up to its map. Each gathers the noise's power around it,
/// so a tone is one line, and a band of noise is sampled evenly.
/// </summary>
internal sealed class SpectralLines
{
    /// <summary>With fewer, a band of noise would show the fringes of single frequencies.</summary>
    private const int MostLines = 32;

    /// <summary>Smoothing spreads a tone over this many bins each way.</summary>
    private const int ToneBins = 4;

    /// <summary>A bin below this share of the loudest, −40 dB, gets no line of its own.</summary>
    private const double FaintShare = 1e-4;

    private readonly BroadbandCase _at;
    private readonly TruePaths _paths;

    /// <summary>Each map's paths from the sources to the drives, against hertz.</summary>
    private readonly List<Func<double, Matrix<Complex>>> _filters = [];

    public SpectralLines(Outcome outcome, bool isWeighted, CancellationToken cancellation)
    {
        Scene scene = outcome.Scene;
        _at = outcome.Cases[0];
        _paths = outcome.IsDesign ? _at.Rig.Initial : _at.Rig.Final;
        Change? moved = scene.Changes.LastOrDefault(change => change.World is not null && change.At < scene.Length);
        Rig = outcome.IsDesign ? scene.Rig : moved?.World!.Rig ?? scene.Rig;
        foreach (var (index, result) in outcome.Results.Index())
        {
            BroadbandCase own = outcome.Cases[index];
            TruePaths paths = outcome.IsDesign ? own.Rig.Initial : own.Rig.Final;
            if (FilterOf(own, paths, scene.Controllers[index], result, cancellation) is { } filter)
            {
                Controllers.Add(index);
                _filters.Add(hertz => filter(hertz) * Dense.From(paths.Reference.At(hertz / own.Plan.SampleRate)));
            }
        }

        IReadOnlyList<double> amplitudes = outcome.IsDesign ? scene.InitialAmplitudes : scene.FinalAmplitudes;
        Lines =
        [
            .. Gather(Bins(_at.SmoothSources(isScored: !outcome.IsDesign), amplitudes, isWeighted)).Select(LineOf),
        ];
    }

    /// <summary>The rig as it stands at the end.</summary>
    public Rig Rig { get; }

    /// <summary>Those with a filter to map, which one that howls or is a user's own has not.</summary>
    public List<int> Controllers { get; } = [];

    /// <summary>The first map is without control.</summary>
    public FieldLine[] Lines { get; }

    /// <summary>The strongest bins that lie well apart each take those that are nearest to them.</summary>
    private IEnumerable<Bin[]> Gather(Bin[] bins)
    {
        double loudest = bins.Max(bin => bin.Power);
        Bin[] heard = [.. bins.Where(bin => bin.Power > FaintShare * loudest).OrderByDescending(bin => bin.Power)];
        double apart = Math.Max(ToneBins, heard.Length / MostLines) * _at.Plan.SampleRate / 2 / bins.Length;
        List<double> peaks = [];
        foreach (Bin bin in heard.Where(bin => peaks.All(peak => Math.Abs(peak - bin.Frequency) > apart)))
        {
            peaks.Add(bin.Frequency);
        }

        return heard.GroupBy(bin => peaks.MinBy(peak => Math.Abs(peak - bin.Frequency))).Select(near => near.ToArray());
    }

    private Bin[] Bins(SourceSpectra sources, IReadOnlyList<double> amplitudes, bool isWeighted)
    {
        var fft = RealFft.AtLeast(2 * sources.Values.Bins);
        Bin Of(int bin)
        {
            // The transform holds some bins at their negative frequency, where the spectra are the conjugates.
            double hertz = Math.Abs(fft.Frequency(bin)) * _at.Plan.SampleRate;
            double weight = (isWeighted ? ThirdOctaves.AWeighting(hertz) : 1) / fft.Bins;
            var cross = Dense.Of(amplitudes.Count, amplitudes.Count, (i, j) =>
                weight * amplitudes[i] * amplitudes[j] * sources.Values[bin, i, j]
            );
            return new(hertz, cross.Trace().Real, fft.Frequency(bin) < 0 ? cross.Conjugate() : cross);
        }

        return [.. Enumerable.Range(0, fft.Bins).Select(Of)];
    }

    private FieldLine LineOf(Bin[] bins)
    {
        double hertz = bins.Sum(bin => bin.Power * bin.Frequency) / bins.Sum(bin => bin.Power);
        double cycles = hertz / _at.Plan.SampleRate;
        Matrix<Complex> cross = bins.Select(bin => bin.Cross).Aggregate((a, b) => a + b);
        Matrix<Complex> sources = Dense.Apply(cross, power => Math.Sqrt(2 * Math.Max(0, power)));

        // What the true paths have beyond the space's field: the latency, the bulk delay and any high-pass.
        Complex Beyond(Responses paths, Acoustics.Radiator[] radiators)
        {
            var field = Dense.From(Rig.Space.Field(radiators, Rig.Microphones[..1], hertz, quick: true));
            return Dense.From(paths.Rows(0, 1).At(cycles)).TimesAdjoint(field)[0, 0] / field.Power();
        }

        Matrix<Complex> emitted = sources * Beyond(_paths.Primary, Rig.Sources);
        Matrix<Complex> played = sources * Beyond(_paths.Secondary, Rig.Loudspeakers);
        IEnumerable<Matrix<Complex>> drives = _filters.Select(filter => filter(hertz) * played);
        return new(
            hertz,
            [.. drives.Prepend(Dense.Zero(Rig.LoudspeakerCount, sources.ColumnCount)).Select(emitted.Stack)]
        );
    }

    private Func<double, Matrix<Complex>>? FilterOf(
        BroadbandCase at,
        TruePaths paths,
        ControllerPlan plan,
        ControllerResult result,
        CancellationToken cancellation
    )
    {
        Matrix<Complex> silence = Dense.Zero(Rig.LoudspeakerCount, at.Scene.InputCount);
        if (result.ToneFilters is { } filters)
        {
            return hertz =>
            {
                var (nearest, tone) = plan.Tones!.Index().MinBy(each => Math.Abs(each.Item - hertz));
                bool isPlayed = result.RadiationW > 0 && Math.Abs(tone - hertz) <= Demodulator.Reach * tone;
                return isPlayed ? Dense.From(filters[nearest]) : silence;
            };
        }

        return
            result.Taps is { } taps
            && taps.Values.All(double.IsFinite)
            && PlayedFilter.Of(at, paths, taps, cancellation, result.InternalModel) is { } played
            ? hertz => result.RadiationW > 0 ? Dense.From(played.Taps.At(hertz / _at.Plan.SampleRate)) : silence
            : null;
    }

    /// <summary>The sources' mean squares and cross terms in one bin, and the sum of the former.</summary>
    private sealed record Bin(double Frequency, double Power, Matrix<Complex> Cross);
}

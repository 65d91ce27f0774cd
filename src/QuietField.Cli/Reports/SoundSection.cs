using QuietField.Cli.Figures;
using QuietField.Cli.Html;
using QuietField.IO.Formats;
using QuietField.IO.Results;
using QuietField.Numerics;
using QuietField.Signals;
using QuietField.Simulation;

namespace QuietField.Cli.Reports;

/// <summary>The part of a report that only broadband has: spectra, third-octave levels, the sound itself, and the filters.</summary>
internal static class SoundSection
{
    /// <summary>Browsers do not all play rates below this.</summary>
    private const double LowestPlayedRate = 8000;

    private const int MostPoints = 1200;

    public static IEnumerable<Block> Of(Outcome outcome)
    {
        Scene scene = outcome.Scene;
        double rate = scene.Broadband!.SampleRate,
            gain = BroadbandFiles.AudioGain(outcome);
        Recording before = outcome.Results[0].Sound!.Before;
        string reference = scene.Rig.Measured is null ? "dB re 20 µPa" : "dB, relative";
        Panel Levels(
            string title,
            string label,
            double[] frequencies,
            Func<Recording, IEnumerable<double>> powers,
            Marker marker
        )
        {
            double[] quiet = [.. powers(before).Select(Decibels.Level)];
            Series[] series =
            [
                new("no control", frequencies, quiet, Look.Grey),
                .. outcome.Results.Select(
                    (result, i) => Look.Line(scene, i, frequencies, powers(result.Sound!.After).Select(Decibels.Level))
                ),
            ];
            double floor = Math.Max(
                quiet.DefaultIfEmpty().Max() - 70,
                series.Min(one => one.Y.DefaultIfEmpty().Min()) - 3
            );
            return new(
                title,
                new("Frequency (Hz)", Log: true, Math.Min(20, rate / 20), rate / 2),
                new(label, Min: floor),
                [.. series.Select(one => one with { Marker = marker })]
            );
        }

        // Neighbouring bins are averaged where there are more than the picture has room for.
        int together = (before.Densities.Length + MostPoints - 1) / MostPoints;
        yield return new Heading("What the error microphones hear");
        yield return new Picture(
            new(
                "spectrum",
                "The power spectrum, averaged over the error microphones and the last fifth of the run.",
                [
                    Levels(
                        "Spectrum",
                        $"Level in 1 Hz ({reference})",
                        [.. before.Densities.Chunk(together).Select(bins => bins.Average(bin => bin.Frequency))],
                        sound => sound.Densities.Chunk(together).Select(bins => bins.Average(bin => bin.Density)),
                        Marker.None
                    ),
                ]
            )
        );
        yield return new Picture(
            new(
                "third-octaves",
                "The same in third-octave bands, flat and A-weighted.",
                [
                    Levels(
                        "Flat",
                        $"Band level ({reference})",
                        before.ThirdOctaves,
                        sound => before.ThirdOctaves.Select(band => sound.ThirdOctavePower(band, weighted: false)),
                        Marker.Circle
                    ),
                    Levels(
                        "A-weighted",
                        $"Band level ({reference})",
                        before.ThirdOctaves,
                        sound => before.ThirdOctaves.Select(band => sound.ThirdOctavePower(band, weighted: true)),
                        Marker.Circle
                    ),
                ]
            )
        );
        yield return new Paragraph(
            "The last seconds at microphone 1, all at the same gain. The audio folder has every microphone."
        );
        yield return Playable("no control", before, rate, gain);
        foreach (ControllerResult result in outcome.Results)
        {
            yield return Playable(result.Controller, result.Sound!.After, rate, gain);
        }

        if (outcome.Results.Any(result => result.Taps is not null))
        {
            yield return new Heading("Filters");
            yield return new Picture(Filters(outcome, rate));
        }
    }

    private static Audio Playable(string label, Recording recording, double rate, double gain)
    {
        double ratio = Math.Ceiling(LowestPlayedRate / rate);
        using var stream = new MemoryStream();
        WavWriter.Write(
            stream,
            SampleBlock.Over(Resampler.Signal(recording.Audio[0], ratio), 1),
            ratio * rate,
            gain,
            sixteenBits: true
        );
        return new(label, stream.ToArray());
    }

    private static Figure Filters(Outcome outcome, double rate)
    {
        Series[] series =
        [
            .. outcome
                .Results.Index()
                .Where(result => result.Item.Taps is not null)
                .Select(result =>
                {
                    Responses taps = result.Item.Taps!;
                    int[][] groups =
                    [
                        .. Enumerable.Range(0, taps.Taps).Chunk((taps.Taps + MostPoints - 1) / MostPoints),
                    ];
                    return Look.Line(
                        outcome.Scene,
                        result.Index,
                        groups.Select(group => 1000 * group.Average() / rate),
                        groups.Select(group =>
                            10
                            * Math.Log10(
                                group.Average(tap =>
                                    Enumerable.Range(0, taps.Count).Sum(entry => taps[entry][tap] * taps[entry][tap])
                                )
                            )
                        )
                    );
                }),
        ];
        return new(
            "filters",
            "The energy of each tap, summed over loudspeakers and references. A filter that has not died away by its end would gain from more taps.",
            [new("Control filters", new("Delay (ms)"), new("Tap energy (dB)"), series)]
        );
    }
}

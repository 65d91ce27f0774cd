using QuietField.Cli.Figures;
using QuietField.Cli.Html;
using QuietField.IO.Formats;
using QuietField.IO.Results;
using QuietField.Numerics;
using QuietField.Signals;
using QuietField.Simulation;

namespace QuietField.Cli.Reports;

/// <summary>The part of a report that only broadband has: spectra, the sound itself, and the filters.</summary>
internal static class SoundSection
{
    /// <summary>Browsers do not all play rates below this.</summary>
    private const double LowestPlayedRate = 8000;

    /// <summary>Neighbouring points are averaged where there are more than this, which is a picture's width.</summary>
    private const int MostPoints = 1200;

    /// <summary>
    /// A level axis reaches at most this far below the noise's peak, so that one deep notch cannot fill it.
    /// </summary>
    private const double DeepestDb = 70;

    private const double MarginDb = 3;

    /// <summary>A smaller rise is narrower than a line of the figure, and is not marked.</summary>
    private const double VisibleDb = 0.1;

    /// <summary>Where hearing starts.</summary>
    private const double LowestHertz = 20;

    public static IEnumerable<Block> Of(Outcome outcome)
    {
        double rate = outcome.Scene.Broadband!.SampleRate;
        double gain = BroadbandFiles.AudioGain(outcome);
        yield return new Heading("What the error microphones hear");
        yield return new Picture(Spectrum(outcome));
        yield return new Picture(Bands(outcome));
        yield return new Paragraph(
            "The last seconds at microphone 1, all at the same gain. The audio folder has every microphone."
        );
        yield return Playable("no control", outcome.Results[0].Sound!.Before, rate, gain);
        foreach (ControllerResult result in outcome.Results)
        {
            yield return Playable(result.Controller, result.Sound!.After, rate, gain);
        }

        if (outcome.Coherence is { } coherence)
        {
            yield return new Heading("What the references can explain");
            yield return new Paragraph(
                $"No controller on these references could do better than about {Look.Db(coherence.LimitDb)} "
                    + "dB, even if they came "
                    + "early enough and the loudspeakers could play anything."
            );
            yield return new Picture(Coherence(coherence, rate));
        }

        if (outcome.Results.Any(result => result.Taps is not null && !IsRunaway(result)))
        {
            yield return new Heading("Filters");
            yield return new Picture(Filters(outcome, rate));
        }
    }

    private static Axis Frequency(double rate) =>
        new("Frequency (Hz)", Log: true, Math.Min(LowestHertz, rate / LowestHertz), rate / 2);

    /// <summary>
    /// A controller that ended this far above the noise is not drawn, as it would flatten the others.
    /// </summary>
    private static bool IsRunaway(ControllerResult result) => result.ResidualDb > DeepestDb;

    private static string Runaways(Outcome outcome) =>
        string.Concat(outcome.Results.Where(IsRunaway).Select(result => $" {result.Controller} is off the scale."));

    private static double[] Thinned(IEnumerable<double> values)
    {
        double[] all = [.. values];
        return [.. all.Chunk((all.Length + MostPoints - 1) / MostPoints).Select(group => group.Average())];
    }

    private static Figure Spectrum(Outcome outcome)
    {
        double[] frequencies = Thinned(outcome.Results[0].Sound!.Before.Densities.Select(bin => bin.Frequency));
        Panel panel = Levels(outcome, "Level in 1 Hz", frequencies, sound =>
            Thinned(sound.Densities.Select(bin => bin.Density))
        );
        const string Caption = "The power spectrum, averaged over the error microphones and the last fifth of the run.";
        return new("spectrum", Caption + Runaways(outcome), [panel with { Title = "Spectrum" }]);
    }

    private static Figure Bands(Outcome outcome)
    {
        Recording before = outcome.Results[0].Sound!.Before;
        Dictionary<Recording, BandLevels> levels = outcome
            .Results.Select(result => result.Sound!.After)
            .Append(before)
            .Distinct()
            .ToDictionary(sound => sound, sound => new BandLevels(sound, outcome.Scene.Broadband!));

        // A band that is too narrow to be shown otherwise, or is cut short, may be the one that rose most.
        double[] bands =
        [
            .. levels[before]
                .Middles.Concat(outcome.Results.Select(RisenBand).OfType<double>())
                .DistinctBy(band => Math.Round(10 * Math.Log10(band)))
                .Order(),
        ];
        Series[] caps = Caps(outcome, levels[before], bands);
        Panel flat = BandPanel(outcome, levels, "Flat", bands, weighted: false);
        return new(
            "third-octaves",
            "The same in third-octave bands, flat and A-weighted."
                + (
                    caps.Length > 0 || outcome.Results.Any(result => RisenBand(result) is not null)
                        ? " A band's rise counts from no lower than 40 dB below the loudest band."
                        : ""
                ),
            [
                flat with
                {
                    Series = [.. flat.Series, .. caps],
                },
                BandPanel(outcome, levels, "A-weighted", bands, weighted: true),
            ]
        );
    }

    /// <summary>The middle of the band that rose most; null if none rose.</summary>
    private static double? RisenBand(ControllerResult result) =>
        result.ReboundDb > VisibleDb && !IsRunaway(result) ? result.ReboundHz : null;

    /// <summary>The level that each <c>max_rebound_db</c> allows in each band.</summary>
    private static Series[] Caps(Outcome outcome, BandLevels noise, double[] bands)
    {
        Recording before = outcome.Results[0].Sound!.Before;
        double floor = ThirdOctaves.ReboundFloor * ThirdOctaves.Loudest(before.BandPowers());
        double[] levels =
        [
            .. bands.Select(band => Decibels.Level(Math.Max(floor, noise.Power(band, weighted: false)))),
        ];
        return
        [
            .. outcome
                .Scene.Controllers.Select(plan => plan.MaxReboundDb)
                .OfType<double>()
                .Distinct()
                .Select(rise =>
                    Look.Limit(bands.Select(band => Drawn(outcome, band)), levels.Select(level => level + rise)) with
                    {
                        Label = "limit on a band",
                    }
                ),
        ];
    }

    /// <summary>The last band's middle may lie above half the sample rate, where the axis ends.</summary>
    private static double Drawn(Outcome outcome, double band) =>
        Math.Min(band, outcome.Scene.Broadband!.SampleRate / 2);

    private static Panel BandPanel(
        Outcome outcome,
        Dictionary<Recording, BandLevels> levels,
        string title,
        double[] bands,
        bool weighted
    )
    {
        Panel panel = Levels(outcome, "Band level", [.. bands.Select(band => Drawn(outcome, band))], sound =>
            bands.Select(band => levels[sound].Power(band, weighted))
        );
        IEnumerable<Series> rings =
            from result in outcome.Results
            let band = RisenBand(result)
            where band is not null
            let level = Decibels.Level(levels[result.Sound!.After].Power(band.Value, weighted))
            select new Series("band that rose most", [Drawn(outcome, band.Value)], [level], Look.Ink)
            {
                Stroke = Stroke.None,
                Marker = Marker.Ring,
            };
        return panel with
        {
            Title = title,
            Series = [.. panel.Series.Select(one => one with { Marker = Marker.Circle }), .. rings],
        };
    }

    private static Panel Levels(
        Outcome outcome,
        string label,
        double[] frequencies,
        Func<Recording, IEnumerable<double>> powers
    )
    {
        Scene scene = outcome.Scene;
        double[] LevelsOf(Recording sound) => [.. powers(sound).Select(Decibels.Level)];
        Series[] series =
        [
            new("no control", frequencies, LevelsOf(outcome.Results[0].Sound!.Before), Look.Grey),
            .. outcome
                .Results.Index()
                .Where(each => !IsRunaway(each.Item))
                .Select(each => Look.Line(scene, each.Index, frequencies, LevelsOf(each.Item.Sound!.After))),
        ];
        double lowest = series.Min(one => one.Y.DefaultIfEmpty().Min());
        double floor = Math.Max(series[0].Y.DefaultIfEmpty().Max() - DeepestDb, lowest - MarginDb);
        string reference = scene.Rig.Measured is null ? "dB re 20 µPa" : "dB, relative";
        return new("", Frequency(scene.Broadband!.SampleRate), new($"{label} ({reference})", Min: floor), series);
    }

    private static Figure Coherence(Coherence coherence, double rate)
    {
        var line = new Series(
            null,
            Thinned(coherence.Bins.Select(bin => bin.Frequency)),
            Thinned(coherence.Bins.Select(bin => bin.Share)),
            Look.Ink
        );
        return new(
            "coherence",
            "The multiple coherence between the references and the microphones. At 0.9 the noise can fall by "
                + "10 dB at most, "
                + "and at 0.99 by 20 dB.",
            [new("Multiple coherence", Frequency(rate), new("Share that can be predicted", Min: 0, Max: 1.02), [line])]
        );
    }

    private static Audio Playable(string label, Recording recording, double rate, double gain)
    {
        double ratio = Math.Ceiling(LowestPlayedRate / rate);
        using var stream = new MemoryStream();
        var sound = SampleBlock.Over(Resampler.Signal(recording.Audio[0], ratio), 1);
        WavWriter.Write(stream, sound, ratio * rate, gain, sixteenBits: true);
        return new(label, stream.ToArray());
    }

    private static Figure Filters(Outcome outcome, double rate)
    {
        Series Line(int controller, Responses taps)
        {
            IEnumerable<int> delays = Enumerable.Range(0, taps.Taps);
            double Energy(int tap) => Enumerable.Range(0, taps.Count).Sum(entry => taps[entry][tap] * taps[entry][tap]);
            IEnumerable<double> levels = Thinned(delays.Select(Energy)).Select(energy => 10 * Math.Log10(energy));
            return Look.Line(outcome.Scene, controller, Thinned(delays.Select(tap => 1000 * tap / rate)), levels);
        }

        Series[] series =
        [
            .. outcome
                .Results.Index()
                .Where(each => each.Item.Taps is not null && !IsRunaway(each.Item))
                .Select(each => Line(each.Index, each.Item.Taps!)),
        ];
        return new(
            "filters",
            "The energy of each tap, summed over loudspeakers and references. A filter that has not died "
                + "away by its end "
                + "would gain from more taps.",
            [new("Control filters", new("Delay (ms)"), new("Tap energy (dB)"), series)]
        );
    }
}

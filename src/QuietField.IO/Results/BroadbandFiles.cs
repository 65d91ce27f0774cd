using System.Numerics.Tensors;
using QuietField.IO.Formats;
using QuietField.Numerics;
using QuietField.Signals;
using QuietField.Simulation;

namespace QuietField.IO.Results;

/// <summary>Writes what only a broadband outcome has: FIR filters, sound and spectra.</summary>
internal static class BroadbandFiles
{
    /// <summary>Just under full scale, so that a player's own resampling does not clip.</summary>
    private const double Peak = 0.8;

    /// <summary>A controller that ends louder than this many times the noise's peak has blown up.</summary>
    private const double LoudestKept = 4;

    public static void Write(ResultSink folder, Outcome outcome)
    {
        double rate = outcome.Scene.Broadband!.SampleRate;
        double gain = AudioGain(outcome);
        folder.Write("audio/before.wav", stream =>
            WavWriter.Write(stream, outcome.Results[0].Sound!.Before.Audio, rate, gain)
        );
        string[] names = [.. outcome.Results.Select(result => SafeText.FileName(result.Controller))];
        foreach (var (result, name, identifier) in outcome.Results.Zip(names, CHeaderWriter.Identifiers(names)))
        {
            folder.Write($"audio/after-{name}.wav", stream =>
                WavWriter.Write(stream, result.Sound!.After.Audio, rate, gain)
            );
            if (result.Taps is { } taps)
            {
                WriteFilter(folder, $"filters/{name}", "w", taps, rate);
                var header = new CHeaderWriter(identifier, taps, rate)
                {
                    Latency = outcome.Scene.Broadband.Latency,
                    Feedback = outcome.Feedback,
                    LoopGain = outcome.Feedback?.LoopGain(result),
                    Howls = Feedback.Howls(result),
                    InternalModel = result.InternalModel,
                };
                folder.WriteText($"filters/{name}.h", header.Write);
            }

            if ((result.TrackedPath ?? result.InternalModel) is { } path)
            {
                WriteArrays(folder, $"paths/{name}", "g", path, rate);
            }
        }

        if (outcome.Feedback is { } feedback)
        {
            WriteFilter(folder, "feedback-path", "feedback", feedback.Path, rate);
        }

        WriteSpectra(folder, outcome);
        WriteTrust(folder, outcome);
        Rows(folder, "sensitivity.csv", "frequency_hz,largest_db,smallest_db", outcome, result =>
            (result.Margins?.Sensitivity ?? []).Select(at => new double?[] { at.Hertz, at.MostDb, at.LeastDb })
        );
        Rows(folder, "orders.csv", "order,time_s,rpm,before_db,after_db", outcome, result =>
            from order in result.Orders
            from at in order.Points
            select new double?[]
            {
                order.Order,
                at.Seconds,
                at.Rpm,
                Decibels.Level(at.Before),
                Decibels.Level(at.After),
            }
        );
        ResultFiles.Csv(
            folder,
            "coherence.csv",
            "of,frequency_hz,multiple_coherence",
            (outcome.Coherence?.Bins ?? []).Select(bin => ("recording", new double?[] { bin.Frequency, bin.Share }))
        );
    }

    /// <summary>
    /// The one gain that brings the loudest sound near full scale, so that all can be compared by ear.
    /// </summary>
    public static double AudioGain(Outcome outcome)
    {
        static double PeakOf(Recording sound) =>
            Enumerable
                .Range(0, sound.Audio.Channels)
                .Max(channel => Math.Abs(TensorPrimitives.MaxMagnitude<double>(sound.Audio[channel])));
        double before = PeakOf(outcome.Results[0].Sound!.Before);
        double peak = Math.Clamp(
            outcome.Results.Max(result => PeakOf(result.Sound!.After)),
            before,
            LoudestKept * before
        );
        return peak > 0 ? Peak / peak : 1;
    }

    private static void WriteArrays(ResultSink folder, string file, string variable, Responses taps, double rate)
    {
        var array = new NumericArray(variable, [taps.Outputs, taps.Inputs, taps.Taps], taps.Values);
        folder.Write($"{file}.npy", stream => NpyWriter.Write(stream, array));
        folder.Write($"{file}.mat", stream => MatWriter.Write(stream, array, new("sample_rate", [], [rate])));
    }

    private static void WriteFilter(ResultSink folder, string file, string variable, Responses taps, double rate)
    {
        WriteArrays(folder, file, variable, taps, rate);
        if (taps.Count <= WavWriter.MostChannels)
        {
            folder.Write($"{file}.wav", stream =>
                WavWriter.Write(stream, SampleBlock.Over(taps.Values, taps.Count), rate)
            );
        }
    }

    private static void WriteSpectra(ResultSink folder, Outcome outcome)
    {
        static IEnumerable<double?[]> Densities(Sound sound) =>
            sound.Before.Densities.Zip(sound.After.Densities, (before, after) =>
                new double?[] { before.Frequency, Decibels.Level(before.Density), Decibels.Level(after.Density) }
            );
        IEnumerable<double?[]> Bands(Sound sound)
        {
            var before = new BandLevels(sound.Before, outcome.Scene.Broadband!);
            var after = new BandLevels(sound.After, outcome.Scene.Broadband!);
            return before.Middles.Select(band =>
            {
                double? Level(BandLevels levels, bool weighted) => Decibels.Level(levels.Power(band, weighted));
                return new[]
                {
                    band,
                    Level(before, false),
                    Level(after, false),
                    Level(before, true),
                    Level(after, true),
                };
            });
        }

        Rows(folder, "spectra.csv", "frequency_hz,before_db_per_hz,after_db_per_hz", outcome, result =>
            Densities(result.Sound!)
        );
        Rows(folder, "third-octaves.csv", "frequency_hz,before_db,after_db,before_dba,after_dba", outcome, result =>
            Bands(result.Sound!)
        );
    }

    private static void WriteTrust(ResultSink folder, Outcome outcome)
    {
        static IEnumerable<double?[]> Errors(TrustCurve trust) =>
            trust.Times.Zip(trust.ModelErrorDb, (time, error) => new double?[] { time, error });
        static IEnumerable<double?[]> BackOffs(TrustCurve trust) =>
            from point in trust.Times.Zip(trust.BackOffs)
            from band in point.Second
            where band.Regularization > 0
            select new double?[] { point.First, band.From, band.To, band.Regularization };
        Rows(folder, "model-error.csv", "time_s,model_error_db", outcome, result =>
            result.Trust is { IsEventful: true } trust ? Errors(trust) : []
        );
        Rows(folder, "back-off.csv", "time_s,from_hz,to_hz,regularization", outcome, result =>
            result.Trust is { } trust ? BackOffs(trust) : []
        );
        const string TraceHeader =
            "time_s,activity,innovation,primary_uncertainty,secondary_uncertainty,change_score,novelty,"
            + "shadow_share,gain,clock_drift,corrections";
        Rows(folder, "trace.csv", TraceHeader, outcome, result => result.Trust?.Trace.Select(TraceRow) ?? []);
    }

    private static double?[] TraceRow((double Time, Broadband.ControllerTrace Signals) point) =>
        [
            point.Time,
            (int)point.Signals.Activity,
            point.Signals.Innovation,
            point.Signals.PrimaryUncertainty,
            point.Signals.SecondaryUncertainty,
            point.Signals.ChangeScore,
            point.Signals.Novelty,
            point.Signals.ShadowShare,
            point.Signals.Gain,
            point.Signals.ClockDrift,
            point.Signals.Corrections,
        ];

    /// <summary>Writes a table of each controller's rows, under its name.</summary>
    private static void Rows(
        ResultSink folder,
        string file,
        string header,
        Outcome outcome,
        Func<ControllerResult, IEnumerable<double?[]>> rows
    ) =>
        ResultFiles.Csv(
            folder,
            file,
            $"controller,{header}",
            outcome.Results.SelectMany(result => rows(result).Select(row => (result.Controller, row)))
        );
}

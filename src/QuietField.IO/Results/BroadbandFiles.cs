using System.Numerics.Tensors;
using QuietField.IO.Formats;
using QuietField.Numerics;
using QuietField.Signals;
using QuietField.Simulation;

namespace QuietField.IO.Results;

/// <summary>Writes what only a broadband outcome has: FIR filters, sound and spectra.</summary>
internal static class BroadbandFiles
{
    public static void Write(ResultFolder folder, Outcome outcome)
    {
        double rate = outcome.Scene.Broadband!.SampleRate,
            gain = AudioGain(outcome);
        folder.Write("audio/before.wav", stream =>
            WavWriter.Write(stream, outcome.Results[0].Sound!.Before.Audio, rate, gain)
        );
        foreach (ControllerResult result in outcome.Results)
        {
            string name = SafeText.FileName(result.Controller);
            folder.Write($"audio/after-{name}.wav", stream =>
                WavWriter.Write(stream, result.Sound!.After.Audio, rate, gain)
            );
            if (result.Taps is { } taps)
            {
                var array = new NumericArray("w", [taps.Outputs, taps.Inputs, taps.Taps], taps.Values);
                folder.Write($"filters/{name}.npy", stream => NpyWriter.Write(stream, array));
                folder.Write($"filters/{name}.mat", stream =>
                    MatWriter.Write(stream, array, new("sample_rate", [], [rate]))
                );
                folder.WriteText($"filters/{name}.h", writer => CHeaderWriter.Write(writer, name, taps, rate));
                if (taps.Count <= WavWriter.MostChannels)
                {
                    folder.Write($"filters/{name}.wav", stream =>
                        WavWriter.Write(stream, SampleBlock.Over(taps.Values, taps.Count), rate)
                    );
                }
            }
        }

        ResultFiles.Csv(
            folder,
            "spectra.csv",
            "controller,frequency_hz,before_db_per_hz,after_db_per_hz",
            outcome.Results.SelectMany(result =>
                result.Sound!.Before.Densities.Zip(result.Sound.After.Densities, (before, after) =>
                    (
                        result.Controller,
                        new double?[]
                        {
                            before.Frequency,
                            Decibels.Level(before.Density),
                            Decibels.Level(after.Density),
                        }
                    )
                )
            )
        );
        ResultFiles.Csv(
            folder,
            "third-octaves.csv",
            "controller,frequency_hz,before_db,after_db,before_dba,after_dba",
            outcome.Results.SelectMany(result =>
                result.Sound!.Before.ThirdOctaves.Select(band =>
                {
                    double? Level(Recording recording, bool weighted) =>
                        Decibels.Level(recording.ThirdOctavePower(band, weighted));
                    return (
                        result.Controller,
                        new[]
                        {
                            band,
                            Level(result.Sound.Before, false),
                            Level(result.Sound.After, false),
                            Level(result.Sound.Before, true),
                            Level(result.Sound.After, true),
                        }
                    );
                })
            )
        );
    }

    /// <summary>The one gain that brings the loudest sound near full scale, so that all can be compared by ear. A controller that has blown up does not count.</summary>
    public static double AudioGain(Outcome outcome)
    {
        static double Peak(Recording sound) =>
            Enumerable
                .Range(0, sound.Audio.Channels)
                .Max(channel => Math.Abs(TensorPrimitives.MaxMagnitude<double>(sound.Audio[channel])));
        double before = Peak(outcome.Results[0].Sound!.Before),
            peak = Math.Clamp(outcome.Results.Max(result => Peak(result.Sound!.After)), before, 4 * before);
        return peak > 0 ? 0.8 / peak : 1;
    }
}

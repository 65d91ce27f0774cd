using QuietField.Design;
using QuietField.IO.Formats;
using QuietField.IO.Results;
using QuietField.Signals;
using static System.FormattableString;

namespace QuietField.IO;

/// <summary>Paths that were estimated from an excitation file and a recording of it, and the files that keep them.</summary>
internal sealed class Identification(Identified found, double sampleRate, List<string> warnings)
{
    public const string Pattern = "loudspeaker_{loudspeaker}.wav";
    private const double PoorDb = -20;

    public List<string> Warnings { get; } = warnings;

    /// <summary>Every path, with its ends counted from 1.</summary>
    public IEnumerable<(int Loudspeaker, int Microphone, PathQuality Quality)> Each =>
        from l in Enumerable.Range(0, found.Paths.Inputs)
        from m in Enumerable.Range(0, found.Paths.Outputs)
        select (l + 1, m + 1, found.Quality[(m * found.Paths.Inputs) + l]);

    public static Identification From(
        string excitationPath,
        string recordingPath,
        int? taps,
        CancellationToken cancellation
    )
    {
        var (excitation, rate) = Signals(excitationPath, null);
        var (sweep, slot) = Blame(excitationPath, () => PathIdentifier.Analyse(excitation));
        int loudspeakers = excitation.Channels;
        var (recording, recordedRate) = Signals(recordingPath, rate);
        List<string> warnings = [];
        int clipped = Enumerable
            .Range(0, recording.Channels)
            .FirstOrDefault(channel => IsClipped(recording[channel]), -1);
        if (clipped >= 0)
        {
            warnings.Add(
                $"Channel {clipped + 1} of the recording is clipped, which spoils its paths. Lower the level or the gain, and record again."
            );
        }

        if (recordedRate != rate)
        {
            // The sweep and the pauses must be whole samples, so it is the recording that is resampled.
            SampleBlock original = recording;
            recording = Blame(recordingPath, () =>
                SampleBlock.Over(
                    [
                        .. Enumerable
                            .Range(0, original.Channels)
                            .SelectMany(channel => Resampler.Signal(original[channel], rate / recordedRate)),
                    ],
                    original.Channels
                )
            );
        }

        Identified found = Blame(recordingPath, () =>
            PathIdentifier.Estimate(sweep, slot, loudspeakers, recording, rate, taps, cancellation)
        );
        var result = new Identification(found, rate, warnings);
        if (found.Quality.All(path => path.ErrorDb > -3))
        {
            throw new InputException(
                recordingPath,
                $"the sweeps of {excitationPath} cannot be found in it. Check that it is a recording of that file, and that the microphones were on."
            );
        }

        if (found.Offset > 0)
        {
            warnings.Add(
                Invariant(
                    $"The first sound comes {found.Offset / rate:0.000} s late, so the recorder probably started early, and that much is left out. The paths are right among themselves, but the latency of the rig is unknown."
                )
            );
        }

        if (result.Each.Where(path => path.Quality.ErrorDb > PoorDb).ToArray() is [var first, ..] poor)
        {
            warnings.Add(
                Invariant(
                    $"{poor.Length} of the paths have an error above {PoorDb} dB, the first from loudspeaker {first.Loudspeaker} to microphone {first.Microphone}. Check the wiring, or use a longer or louder sweep, or a longer pause."
                )
            );
        }

        return result;
    }

    /// <summary>Writes the paths, and returns the summary.</summary>
    public byte[] Write(ResultFolder folder)
    {
        Responses paths = found.Paths;
        for (int l = 0; l < paths.Inputs; l++)
        {
            var heard = Responses.Of(paths.Outputs, 1, (m, _) => paths[m, l].ToArray());
            folder.Write(Pattern.Replace("{loudspeaker}", $"{l + 1}", StringComparison.Ordinal), stream =>
                WavWriter.Write(stream, SampleBlock.Over(heard.Values, paths.Outputs), sampleRate)
            );
        }

        var array = new NumericArray("paths", [paths.Outputs, paths.Inputs, paths.Taps], paths.Values);
        folder.Write("paths.npy", stream => NpyWriter.Write(stream, array));
        folder.Write("paths.mat", stream => MatWriter.Write(stream, array, new("sample_rate", [], [sampleRate])));
        return Summary.Json("identify", json =>
        {
            json.WriteNumber("sample_rate", sampleRate);
            json.WriteNumber("taps", paths.Taps);
            json.WriteNumber("from_hz", found.Low);
            json.WriteNumber("to_hz", found.High);
            json.WriteNumber("skipped_samples", found.Offset);
            Summary.Texts(json, "warnings", Warnings);
            json.WriteStartArray("paths");
            foreach (var (loudspeaker, microphone, quality) in Each)
            {
                json.WriteStartObject();
                json.WriteNumber("loudspeaker", loudspeaker);
                json.WriteNumber("microphone", microphone);
                json.WriteNumber("latency_s", quality.Latency);
                json.WriteNumber("error_db", quality.ErrorDb);
                json.WriteEndObject();
            }

            json.WriteEndArray();
        });
    }

    /// <summary>Whether the peak is ever held for three samples running, at full scale.</summary>
    private static bool IsClipped(ReadOnlySpan<double> samples)
    {
        double peak = System.Numerics.Tensors.TensorPrimitives.MaxMagnitude(samples);
        return Math.Abs(peak) is >= 0.99 and <= 1 && samples.IndexOf([peak, peak, peak]) >= 0;
    }

    private static (SampleBlock Samples, double Rate) Signals(string path, double? rateIfUnstated)
    {
        var file = DataFile.Open(path);
        NumericArray array = file.Read();
        double? rate = file.RateOf(array.Name) ?? rateIfUnstated;
        if (
            array.Axes.Length is not (1 or 2)
            || array.Values.Length == 0
            || array.ImaginaryValues is not null
            || !array.Values.All(value => Math.Abs(value) < 1e30)
            || rate is not (>= 1 and <= 1e7)
        )
        {
            throw new InputException(
                path,
                $"holds {file.Listing}, where real, finite samples of some channels are needed, with their sample rate."
            );
        }

        bool timeFirst = file.Contents.TimeAxis == 0 || array.Axes[0] >= array.Axes[^1];
        int channels = array.Values.Length / array.Axes[timeFirst ? 0 : ^1];
        return channels <= Limits.Microphones
            ? (
                SampleBlock.Over(timeFirst ? NumericArray.Transpose(array.Values, array.Axes) : array.Values, channels),
                rate.Value
            )
            : throw new InputException(path, $"has {channels} channels, and the limit is {Limits.Microphones}.");
    }

    private static T Blame<T>(string path, Func<T> step) => new Toml.Place(path, null).Blame(step);
}

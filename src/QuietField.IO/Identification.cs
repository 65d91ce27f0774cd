using System.Text.Json;
using QuietField.Design;
using QuietField.IO.Formats;
using QuietField.IO.Results;
using QuietField.Numerics;
using QuietField.Signals;

namespace QuietField.IO;

/// <summary>Paths that were estimated from an excitation and a recording of it, and the files that keep them.</summary>
internal sealed class Identification
{
    public const string Pattern = "loudspeaker_{loudspeaker}.wav";

    /// <summary>Where every path's error is half as large as the path, nothing was found.</summary>
    private const double NothingDb = -6;

    private readonly Capture _capture;

    private Identification(Identified found, Excitation excitation, Capture capture, IdentificationInput input)
    {
        Found = found;
        SampleRate = excitation.SampleRate;
        InputName = input.Settings.FromReferences ? "reference" : "loudspeaker";
        _capture = capture;
        var findings = new IdentificationFindings(this, excitation, capture, input);
        Warnings = [.. input.Warnings, .. findings.Warnings()];
        Notes = [.. findings.Notes()];
    }

    public Identified Found { get; }

    public double SampleRate { get; }

    /// <summary>What the paths start from.</summary>
    public string InputName { get; }

    public IReadOnlyList<string> Warnings { get; }

    public IReadOnlyList<string> Notes { get; }

    /// <summary>Every path, with its ends counted from 1.</summary>
    public IEnumerable<(int Loudspeaker, int Microphone, PathQuality Quality)> Each =>
        from l in Enumerable.Range(0, Found.Paths.Inputs)
        from m in Enumerable.Range(0, Found.Paths.Outputs)
        select (l + 1, m + 1, Found.Quality[(m * Found.Paths.Inputs) + l]);

    public static Identification From(IdentificationInput input, Workers workers)
    {
        var played = new Toml.Place(input.ExcitationPath, null);
        var recorded = new Toml.Place(input.RecordingPath, null);
        Excitation excitation = played.Blame(() => new Excitation(input.Excitation, input.SampleRate));
        if (input.Settings.Taps is int taps && (taps < 1 || taps > excitation.MostTaps))
        {
            string limit = excitation.Period == excitation.MostTaps ? "period" : "time for each channel";
            throw new InputException(
                "--taps",
                $"must be from 1 to {excitation.MostTaps}, which the excitation's {limit} allows; got {taps}."
            );
        }

        Capture capture = recorded.Blame(() => new Capture(input.Recording, input.RecordedRate, input.SampleRate));
        Identified found = recorded.Blame(new PathIdentifier(excitation, capture, input.Settings, workers).Estimate);
        if (found.Quality.All(path => path.ErrorDb > NothingDb))
        {
            throw recorded.Error(
                input.Settings.FromReferences
                    ? "the references do not predict the other channels. Check that they hear the same noise, "
                        + "and that it covers a band rather than a few tones."
                    : $"the sound of {input.ExcitationPath} cannot be found in it. Check that it is a recording of "
                        + "that file at the stated sample rate, and that the microphones were on."
            );
        }

        return new(found, excitation, capture, input);
    }

    /// <summary>Writes the paths, and returns the summary.</summary>
    public byte[] Write(ResultSink folder)
    {
        Responses paths = Found.Paths;
        for (int l = 0; l < paths.Inputs; l++)
        {
            var heard = Responses.Of(paths.Outputs, 1, (m, _) => paths[m, l].ToArray());
            folder.Write(Pattern.Replace("{loudspeaker}", $"{l + 1}", StringComparison.Ordinal), stream =>
                WavWriter.Write(stream, SampleBlock.Over(heard.Values, paths.Outputs), SampleRate)
            );
        }

        var array = new NumericArray("paths", [paths.Outputs, paths.Inputs, paths.Taps], paths.Values);
        folder.Write("paths.npy", stream => NpyWriter.Write(stream, array));
        folder.Write("paths.mat", stream => MatWriter.Write(stream, array, new("sample_rate", [], [SampleRate])));
        return Summary.Json("identify", WriteSummary);
    }

    private static void WriteEach<T>(Utf8JsonWriter json, string name, IEnumerable<T> items, Action<T> fields)
    {
        json.WriteStartArray(name);
        foreach (T item in items)
        {
            json.WriteStartObject();
            fields(item);
            json.WriteEndObject();
        }

        json.WriteEndArray();
    }

    private void WriteSummary(Utf8JsonWriter json)
    {
        json.WriteNumber("sample_rate", SampleRate);
        json.WriteNumber("taps", Found.Paths.Taps);
        json.WriteNumber("from_hz", Found.Band.Low);
        json.WriteNumber("to_hz", Found.Band.High);
        json.WriteNumber("skipped_samples", (long)Math.Round(Found.Origin));
        json.WriteBoolean("latency_known", Found.Start is Start.Together or Start.Loopback);
        if (Found.Clock.Doubt is null)
        {
            json.WriteNull("drift_ppm");
        }
        else
        {
            json.WriteNumber("drift_ppm", Found.Clock.Drift / IdentificationInput.PartPerMillion);
        }

        Summary.Texts(json, "notes", Notes);
        Summary.Texts(json, "warnings", Warnings);
        WriteEach(json, "slips", Found.Clock.Slips, slip =>
        {
            json.WriteNumber("from_s", Found.Clock.Place(slip.From) / SampleRate);
            json.WriteNumber("to_s", (Found.Clock.Place(slip.To) - slip.Samples) / SampleRate);
            json.WriteNumber("samples", slip.Samples);
        });
        WriteEach(json, "microphones", Found.Channels, channel =>
        {
            json.WriteNumber("offset", _capture.Offsets[channel]);
            json.WriteNumber("clipped_samples", _capture.Clipping[channel].Sum(run => run.Length));
            json.WriteNumber("blank_samples", _capture.Gaps[channel].Sum(run => run.Length));
        });
        WriteEach(json, "paths", Each, path =>
        {
            json.WriteNumber("loudspeaker", path.Loudspeaker);
            json.WriteNumber("microphone", path.Microphone);
            json.WriteNumber("latency_s", path.Quality.Latency);
            json.WriteNumber("error_db", path.Quality.ErrorDb);
        });
    }
}

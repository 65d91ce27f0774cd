using System.Text.Json;
using QuietField.IO.Formats;
using QuietField.Numerics;
using QuietField.Signals;

namespace QuietField.Tests.Tool;

public sealed class IdentifyTests : IDisposable
{
    private readonly Scratch _scratch = new();

    public void Dispose() => _scratch.Dispose();

    [SkippableFact]
    public void TheOfficePathsAreRecoveredAndBudgetStillReachesItsOptimum()
    {
        Responses truth = Quietfield.Shared("broadband-office").Scene.Rig.Measured!.Secondary.Paths;
        Record(truth, 48000, snrDb: 30, early: 0);
        JsonElement summary = Identify().Summary;
        Assert.Empty(summary.GetProperty("warnings").EnumerateArray());
        Responses found = Found();
        for (int entry = 0; entry < truth.Count; entry++)
        {
            Assert.InRange(ErrorDb(truth, found, entry, 20 / 48000.0, 0.48), -99, -30);
            Assert.InRange(ErrorDb(truth, found, entry, 50 / 48000.0, 2000 / 48000.0), -99, -30);
        }

        var result = Quietfield
            .Shared("broadband-office", $"paths.model.file={_scratch["paths/loudspeaker_{loudspeaker}.wav"]}")
            .Run()
            .Results[1];
        Assert.InRange(result.ResidualDb!.Value, -99, -9.9 + 1);
        Assert.InRange(result.PeakLimitRatio!.Value, 0.9, 1.12);
    }

    [Theory]
    [InlineData(1)]
    [InlineData(3)]
    public void LatencyAndQualityAreReportedTruly(int loudspeakers)
    {
        Responses truth = new Random(1).Reverberant(2, loudspeakers, 900, 200);
        Record(truth, 8000, snrDb: 20, early: 0, "--seconds", "2", "--pause", "0.5");
        foreach (JsonElement path in Identify().Summary.GetProperty("paths").EnumerateArray())
        {
            var (m, l) = (
                path.GetProperty("microphone").GetInt32() - 1,
                path.GetProperty("loudspeaker").GetInt32() - 1
            );
            Assert.Equal(truth[m, l].IndexOf(1) / 8000.0, path.GetProperty("latency_s").GetDouble(), 1e-9);
            Assert.Equal(
                ErrorDb(truth, Found(), (m * loudspeakers) + l, 0.0025, 0.48),
                path.GetProperty("error_db").GetDouble(),
                3.0
            );
        }
    }

    [Fact]
    public void ARecorderThatStartedEarlyDoesNotMixUpTheLoudspeakers()
    {
        Responses truth = new Random(2).Reverberant(2, 3, 900, 200);
        Record(truth, 8000, snrDb: 40, early: 13_000, "--seconds", "1", "--pause", "0.5");
        ToolRun run = Identify();
        int shift = run.Summary.GetProperty("skipped_samples").GetInt32() - 13_000;
        Assert.Contains("started early", run.Error);
        Assert.All(Enumerable.Range(0, 6), entry =>
            Assert.Equal(1, Found()[entry][truth[entry].IndexOf(1) - shift], 0.05)
        );
    }

    [Fact]
    public void ARecordingThatDoesNotFitIsRefused()
    {
        Assert.Equal(
            0,
            Quietfield
                .Run(
                    "identify",
                    "sweep",
                    "--loudspeakers",
                    "2",
                    "--sample-rate",
                    "8000",
                    "--seconds",
                    "1",
                    "--out",
                    _scratch["x.wav"]
                )
                .Exit
        );
        var noise = new GaussianStream(1);
        foreach (
            var (samples, cause) in new[]
            {
                (8000, "lasts 1.00 s, but the sweeps and their pauses take 4.00 s"),
                (40000, "cannot be found in it"),
            }
        )
        {
            _scratch.Wav("y.wav", 8000, [.. Enumerable.Range(0, samples).Select(_ => 0.1 * noise.Next())]);
            Assert.Equal(2, Identify().Exit);
            Assert.Contains(cause, Identify().Error);
        }

        Assert.Contains(
            "not an excitation",
            Quietfield.Run("identify", "paths", _scratch["y.wav"], _scratch["x.wav"]).Error
        );
        Assert.Contains(
            "--loudspeakers: must be from 1",
            Quietfield.Run("identify", "sweep", "--loudspeakers", "0").Error
        );
    }

    private static double ErrorDb(Responses truth, Responses found, int entry, double low, double high)
    {
        var (arena, fft) = (new Arena(), RealFft.AtLeast(Math.Max(truth.Taps, found.Taps)));
        var both = new Spectra(arena, fft.Bins, 2, 1);
        fft.Forward(truth[entry], both, 0);
        fft.Forward(found[entry], both, 1);
        int[] band =
        [
            .. Enumerable
                .Range(0, fft.Bins)
                .Where(bin => Math.Abs(fft.Frequency(bin)) >= low && Math.Abs(fft.Frequency(bin)) <= high),
        ];
        double error =
            10
            * Math.Log10(
                band.Sum(bin => (both[bin, 0, 0] - both[bin, 1, 0]).Power()) / band.Sum(bin => both[bin, 0, 0].Power())
            );
        GC.KeepAlive(arena);
        return error;
    }

    private ToolRun Identify() =>
        Quietfield.Run("identify", "paths", _scratch["x.wav"], _scratch["y.wav"], "--json", "--out", _scratch["paths"]);

    private Responses Found() =>
        Responses.From(DataFile.Open(_scratch["paths/paths.mat"]).Read("paths").To3D(), "paths");

    /// <summary>Plays the tool's excitation through some paths, and adds white noise to each microphone.</summary>
    private void Record(Responses paths, int rate, double snrDb, int early, params string[] options)
    {
        Assert.Equal(
            0,
            Quietfield
                .Run([
                    "identify",
                    "sweep",
                    "--loudspeakers",
                    $"{paths.Inputs}",
                    "--sample-rate",
                    $"{rate}",
                    "--out",
                    _scratch["x.wav"],
                    .. options,
                ])
                .Exit
        );
        NumericArray excitation = DataFile.Open(_scratch["x.wav"]).Read();
        var heard = new SampleBlock(paths.Outputs, early + excitation.Shape[0]);
        new Convolver(paths).Process(
            SampleBlock.Over(NumericArray.Transpose(excitation.Values, excitation.Axes), paths.Inputs),
            heard.Slice(early, excitation.Shape[0])
        );
        var noise = new GaussianStream(5);
        for (int m = 0; m < heard.Channels; m++)
        {
            noise.AddTo(heard[m], Math.Sqrt(heard.Rows(m, 1).Energy() / heard.Count) * Decibels.ToAmplitude(-snrDb));
        }

        _scratch.Save("y.wav", stream => WavWriter.Write(stream, heard, rate));
    }
}

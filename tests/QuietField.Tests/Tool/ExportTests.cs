using System.Globalization;
using System.Text.Json;

namespace QuietField.Tests.Tool;

public sealed class ExportTests : IDisposable
{
    private static readonly string[] Small = ["broadband.taps=48", "broadband.duration=2", "changes="];

    private readonly Scratch _scratch = new();

    public void Dispose() => _scratch.Dispose();

    [SkippableTheory]
    [InlineData(48_000)]
    [InlineData(44_100)]
    public void FconvolverPlaysTheDesignedResponseWithNoDelay(int rate)
    {
        string fconvolver = Programs.Find("fconvolver");
        Design("broadband", Small);
        JsonElement summary = Support
            .Quietfield.Run("export", _scratch["results"], "--rate", $"{rate}", "--out", _scratch["out"], "--json")
            .Summary;
        string printed = Programs.Python(
            _scratch.Root,
            $$"""
            import subprocess, numpy as np, soundfile as sf
            w = np.load("results/filters/budget.npy")
            def response(taps, rate):
                return np.fft.rfft(taps, rate)[:, 80:801]
            errors = []
            # Without -T, fconvolver plays a short input again in the tail.
            for reference in range(w.shape[1]):
                pulse = np.zeros((4096, w.shape[1]))
                pulse[0, reference] = 0.5
                sf.write("in.wav", pulse, {{rate}}, "FLOAT")
                subprocess.run(["{{fconvolver}}", "-T", "out/budget.conf", "in.wav", "played.wav"], check=True)
                wanted = response(w[:, reference], 4000)
                played = response(2 * sf.read("played.wav")[0].T, {{rate}})
                errors.append(np.max(np.sum(abs(played - wanted) ** 2, 1) / np.sum(abs(wanted) ** 2, 1)))
            print(10 * np.log10(max(errors)))
            """
        );

        Assert.InRange(double.Parse(printed, CultureInfo.InvariantCulture), -90, -45);
        Assert.InRange(summary.GetProperty("filters")[1].GetProperty("error_db").GetDouble(), -90, -45);
    }

    [Fact]
    public void ADelayCostsWhatItsPhaseSays()
    {
        // A tone that is cancelled whole comes back as |1 − exp(−jωτ)|².
        const double Delay = 0.0004;
        Design(
            "broadband",
            [.. Small, "sources=[{ position = [-4, 0.5, 0.5], frequency = 200 }]", "sensors.snr_db=60"]
        );
        JsonElement delays = Support
            .Quietfield.Run("export", _scratch["results"], "--delay", "0.0004", "--json")
            .Summary.GetProperty("filters")[0]
            .GetProperty("delays");

        Assert.InRange(delays[0].GetProperty("residual_db").GetDouble(), -200, -40);
        Assert.Equal(
            20 * Math.Log10(2 * Math.Sin(Math.PI * 200 * Delay)),
            delays[1].GetProperty("residual_db").GetDouble(),
            0.05
        );
    }

    [SkippableFact]
    public void AToneFiltersHeaderCompilesAndHoldsItsGains()
    {
        string gcc = Programs.Find("gcc");
        Design("starter", ["narrowband.frequencies=[200, 500]"]);
        Assert.Equal(0, Support.Quietfield.Run("export", _scratch["results"], "--out", _scratch["out"]).Exit);
        _scratch.Write(
            "main.c",
            """
            #include <stdio.h>
            #include "out/budget.h"
            int main(void) {
                const float *gain = quietfield_budget_filter[1][QUIETFIELD_BUDGET_LOUDSPEAKERS - 1][0];
                printf("%g %.9g %.9g", quietfield_budget_frequencies[1], gain[0], gain[1]);
            }
            """
        );
        Programs.Run(gcc, _scratch.Root, "-Wall", "-Werror", "main.c", "-o", "main");
        double[] printed =
        [
            .. Programs
                .Run(_scratch["main"], _scratch.Root)
                .Split(' ')
                .Select(word => double.Parse(word, CultureInfo.InvariantCulture)),
        ];

        var filter = Support
            .Quietfield.Example("starter", "narrowband.frequencies=500")
            .Design()
            .Results.Single(result => result.Controller == "budget")
            .GetFilter()!;
        var gain = filter[filter.GetLength(0) - 1, 0];
        Assert.Equal([500, gain.Real, gain.Imaginary], printed, (a, b) => Math.Abs(a - b) < 1e-6 * gain.Magnitude);
        Assert.Equal(
            File.ReadAllText(_scratch["results/filters/budget.h"]),
            File.ReadAllText(_scratch["out/budget.h"])
        );
    }

    [Fact]
    public void BadInputIsNamedAndWritesNothing()
    {
        Design("starter", ["narrowband.frequencies=500"]);
        string results = _scratch["results"];
        void Refused(string words, params string[] args)
        {
            ToolRun run = Support.Quietfield.Run(["export", .. args]);
            Assert.Equal(2, run.Exit);
            Assert.Contains(words, run.Error, StringComparison.Ordinal);
        }

        Refused("is not a folder of results", _scratch.Root);
        Refused("--rate 0", results, "--rate", "0");
        Refused("in seconds", results, "--delay", "5");
        Refused("holds the results themselves", results, "--out", results + "/");
        _scratch.Write("results/summary.json", "{}");
        Refused("summary.json: is damaged", results);
        Assert.False(Directory.Exists(_scratch["results/export"]));
    }

    private void Design(string example, string[] settings)
    {
        Support.Quietfield.Example(example, settings).Design().Save(_scratch["results"]);
    }
}

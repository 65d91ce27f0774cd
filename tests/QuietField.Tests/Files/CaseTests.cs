using System.Numerics;
using QuietField.IO;

namespace QuietField.Tests.Files;

/// <summary>In each folder, saved.toml has paths as some program saves them, and clean.toml the same as NPZ.</summary>
public class CaseTests
{
    private static readonly string[] Broadband = ["narrowband=", "broadband={sample_rate=4000,taps=16,duration=0.5}"];

    [Theory]
    [InlineData("csv-numeric-header", "line 1, \"1,2,3,4\", was taken as a header, above 32 rows of 4 numbers")]
    [InlineData("csv-second-time-column", null)]
    [InlineData("csv-time-origin", null)]
    [InlineData("files-from-zero", "the files count from 0, so this is loudspeaker 1 of 3")]
    [InlineData("hdf5-maxshape", null)]
    [InlineData("octave-hdf5", null)]
    [InlineData("octave-text", null)]
    [InlineData("rew-text", null)]
    [InlineData("sofa-mren", null)]
    [InlineData("sofa-mrne-delay", null)]
    [InlineData("wav-sox-pipe", null)]
    [InlineData("wav-w64", null)]
    public void TheSavedFileGivesWhatTheCleanOneGives(string name, string? warning)
    {
        foreach (double frequency in PathBench.Frequencies)
        {
            SamePaths(Load(name, "clean"), Load(name, "saved"), frequency, 1e-6);
        }

        ScenarioResults clean = Load(name, "clean", Broadband).Design();
        ScenarioResults saved = Load(name, "saved", Broadband).Design();
        Assert.Equal(clean.Results[0].ResidualDb!.Value, saved.Results[0].ResidualDb!.Value, 1e-3);
        string[] added = [.. saved.Warnings.Except(clean.Warnings)];
        Assert.Equal(warning is null ? 0 : 1, added.Length);
        Assert.All(added, text => Assert.Contains(warning!, text));
    }

    /// <summary>
    /// Some of these cover only part of the band, so they are compared at their scenario's frequency.
    /// </summary>
    [Theory]
    [InlineData("aiff-ffmpeg-pipe", null)]
    [InlineData("bode-reference-channel", "leaving out column 2 (\"Channel 1 Magnitude (dB)\")")]
    [InlineData("comsol-probe-table", null)]
    [InlineData("comsol-time-columns", null)]
    [InlineData("csv-inch-marks", null)]
    [InlineData("files-named-by-angle", null)]
    [InlineData("hdf5-broken-link", null)]
    [InlineData("hdf5-lzf", null)]
    [InlineData("ita-text-rounded-times", null)]
    [InlineData("mat-libsndfile", null)]
    [InlineData("netcdf-scale-factor", null)]
    [InlineData("rew-timing-offset", "a timing offset of 2 ms, which was added back")]
    [InlineData("sofa-headphone", null, "paths.secondary.measurement=1")]
    [InlineData("table-complex-cells", null)]
    [InlineData("table-other-extension", "rose evenly, as a time or an index does")]
    [InlineData("table-starred-rows", "1 row with a star for a value, first on line 2, was left out")]
    [InlineData("uff-repeated-node", "go by their number in the file: 1 is 1 (direction 3) from 0, 2 is 2")]
    [InlineData("uff-transmissibility", "the responses 1, 2 and the references 101")]
    [InlineData("uff-units-164", "was multiplied by 1000")]
    [InlineData("wav-arecord-s24", "its 24 bits stand in the low end of 4 bytes")]
    [InlineData("wav-block-align", "frames of 4 bytes, but its bits and its bytes per second both give 2")]
    public void WhatTheFileSaysOfItsNumbersIsApplied(string name, string? warning, params string[] settings)
    {
        Scenario clean = Load(name, "clean");
        Scenario saved = Load(name, "saved", settings);

        // The tables print decibels and degrees to three or four decimals, which is 6e-5 of a value.
        SamePaths(clean, saved, 250, 1e-4);
        ScenarioResults cleanDesign = clean.Design();
        ScenarioResults savedDesign = saved.Design();
        Complex[] filter = [.. cleanDesign.Results[0].GetFilter()!.Cast<Complex>()];
        double size = filter.Max(value => value.Magnitude);
        Assert.Equal(filter, savedDesign.Results[0].GetFilter()!.Cast<Complex>(), (a, b) =>
            (a - b).Magnitude < 2e-4 * size
        );
        string[] added = [.. savedDesign.Warnings.Except(cleanDesign.Warnings)];
        Assert.True(
            warning is null ? added.Length == 0 : added.Any(text => text.Contains(warning, StringComparison.Ordinal)),
            string.Join('\n', added)
        );
    }

    [Theory]
    [InlineData("sofa-headphone", "it has 3 measurements of 2 emitters. Pick one with measurement")]
    [InlineData("text-samples-in-db", "the values are decibels")]
    [InlineData("uff-magnitude-only", "frf is magnitudes without their phases")]
    public void AFileThatHoldsNoOnePathIsRefused(string name, string cause) =>
        Assert.Contains(cause, Assert.Throws<InputException>(() => Load(name, "saved")).Message);

    [Fact]
    public void ARateInAHeadingIsUsed() =>
        SamePaths(
            Load("text-samples-in-db", "clean"),
            Load("text-samples-in-db", "clean", "paths.secondary.sample_rate="),
            250,
            1e-12
        );

    private static Scenario Load(string name, string which, params string[] settings) =>
        Scenario.Load(Repository.File($"tests/QuietField.Tests/Data/cases/{name}/{which}.toml"), settings);

    private static void SamePaths(Scenario clean, Scenario saved, double frequency, double tolerance)
    {
        Complex[] Secondary(Scenario scenario) => [.. scenario.Scene.Rig.At(frequency).Secondary.Cast<Complex>()];
        Assert.Equal(Secondary(clean), Secondary(saved), (a, b) => (a - b).Magnitude < tolerance);
    }
}

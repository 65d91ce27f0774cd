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
        Scenario Load(string which, params string[] settings) =>
            Scenario.Load(Repository.File($"tests/QuietField.Tests/Data/cases/{name}/{which}.toml"), settings);
        foreach (double frequency in PathBench.Frequencies)
        {
            Complex[] Secondary(string which) => [.. Load(which).Scene.Rig.At(frequency).Secondary.Cast<Complex>()];
            Assert.Equal(Secondary("clean"), Secondary("saved"), (a, b) => (a - b).Magnitude < 1e-6);
        }

        ScenarioResults clean = Load("clean", Broadband).Design();
        ScenarioResults saved = Load("saved", Broadband).Design();
        Assert.Equal(clean.Results[0].ResidualDb!.Value, saved.Results[0].ResidualDb!.Value, 1e-3);
        string[] added = [.. saved.Warnings.Except(clean.Warnings)];
        Assert.Equal(warning is null ? 0 : 1, added.Length);
        Assert.All(added, text => Assert.Contains(warning!, text));
    }
}

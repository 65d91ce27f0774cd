using QuietField.Simulation;

namespace QuietField.Tests.Broadband;

/// <summary>The figures of a run that tell the noise from other sound, and the causes that it names.</summary>
public class SummaryFigureTests
{
    private const string Heard = "{position=[-4,0.5,0.5],band=[80,800]}";

    /// <summary>The run is as long as its recording, so the test can go through every second itself.</summary>
    [Fact]
    public void TheLoudestSecondIsThatOfTheRecording()
    {
        ControllerResult result = Quietfield
            .Example(
                "broadband",
                "broadband.duration=3",
                "model={reversed=[1,2,3,4,5,6,7,8]}",
                "controllers=[{method='fxlms',step_size=0.005}]"
            )
            .Run()
            .Results[0];
        static double Loudest(Recording recording)
        {
            int second = recording.Audio.Count / 3;
            return Enumerable.Range(0, (2 * second) + 1).Max(start => recording.Audio.Slice(start, second).Energy());
        }

        double expected = 10 * Math.Log10(Loudest(result.Sound!.After) / Loudest(result.Sound.Before));
        Assert.InRange(expected, 1, 200);
        Assert.Equal(expected, result.LoudestSecondDb!.Value, 1e-6);
        Assert.Null(result.NoiseResidualDb);
    }

    /// <summary>A design does not depend on other sound, so the same one without it gives the figure.</summary>
    [Theory]
    [InlineData("broadband", Heard, "{position=[3,3,1],band=[80,800],reference=false}")]
    [InlineData("starter", "{position=[-3,0.5]}", "{position=[3,0],signal='noise',reference=false}")]
    public void TheNoiseResidualLeavesOutOtherSound(string example, string heard, string other)
    {
        const string Controller = "controllers=[{method='budget',radiation_ratio=0.3}]";
        double alone = Quietfield
            .Example(example, $"sources=[{heard}]", "changes=[]", Controller)
            .Design()
            .Results[0]
            .ResidualDb!.Value;
        var both = Quietfield.Example(example, $"sources=[{heard},{other}]", "changes=[]", Controller);
        ControllerResult design = both.Design().Results[0];
        Assert.Equal(alone, design.NoiseResidualDb!.Value, 0.3);
        Assert.InRange(design.ResidualDb!.Value, alone + 2, 0);
        ControllerResult run = both.Run().Results[0];
        Assert.InRange(run.NoiseResidualDb!.Value, alone - 0.5, run.ResidualDb!.Value);
    }

    [SkippableFact]
    public void AShortfallOnOneLoudspeakerIsPutDownToTheNoisesSwings()
    {
        var run = Quietfield
            .Shared("duct-clicks", "sources=[{band=[150,250]}]", "controllers=[{method='budget',radiation_ratio=0.7}]")
            .Run();
        Assert.Contains(run.Warnings, warning => warning.Contains("level swings", StringComparison.Ordinal));
        Assert.DoesNotContain(run.Warnings, warning => warning.Contains("cancel each", StringComparison.Ordinal));
    }
}

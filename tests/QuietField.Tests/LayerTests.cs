using NetArchTest.Rules;
using QuietField.Broadband;

namespace QuietField.Tests;

/// <summary>Which folder may use which, as docs/architecture.md gives it. The compiled code is what is read.</summary>
public class LayerTests
{
    private static readonly string[] Folders =
    [
        "Numerics",
        "Signals",
        "Acoustics",
        "Narrowband",
        "Broadband",
        "Design",
        "Simulation",
    ];

    private static readonly Dictionary<string, string[]> Stages = new()
    {
        ["Common"] = [],
        ["References"] = ["Common"],
        ["Estimation"] = ["Common", "References"],
        ["Optimisation"] = ["Common", "References", "Estimation"],
        ["Playback"] = ["Common"],
        ["Supervision"] = ["Common"],
        ["Engine"] = ["Common", "References", "Estimation", "Optimisation", "Playback", "Supervision"],
        ["Tones"] = ["Common", "References", "Playback", "Supervision"],
        ["Orders"] = ["Common", "References", "Estimation", "Optimisation", "Playback", "Supervision"],
        ["Textbook"] = ["Common", "References", "Playback"],
        ["State"] = ["Common"],
    };

    public static TheoryData<string> AllStages => [.. Stages.Keys];

    public static TheoryData<string> AllFolders => [.. Folders.SkipLast(1)];

    [Theory]
    [MemberData(nameof(AllStages))]
    public void AStageUsesOnlyThoseThatItMay(string stage) =>
        AssertNoUse(
            $"Broadband.{stage}",
            Stages.Keys.Except([stage, .. Stages[stage]]).Select(other => $"Broadband.{other}")
        );

    [Theory]
    [MemberData(nameof(AllFolders))]
    public void AFolderUsesOnlyThoseAboveIt(string folder) =>
        AssertNoUse(folder, Folders.SkipWhile(other => other != folder).Skip(1));

    [Fact]
    public void EachStagesFolderIsItsNamespace()
    {
        string root = Repository.File("src/QuietField/Broadband");
        Assert.Equal(Stages.Keys.Order(), Directory.GetDirectories(root).Select(Path.GetFileName).Order());
        foreach (string stage in Stages.Keys)
        {
            Assert.All(Directory.GetFiles(Path.Combine(root, stage), "*.cs", SearchOption.AllDirectories), file =>
                Assert.Contains($"namespace QuietField.Broadband.{stage};", File.ReadLines(file))
            );
        }
    }

    [Fact]
    public void OptimisationNeverReadsTheMicrophones()
    {
        string folder = Repository.File("src/QuietField/Broadband/Optimisation");
        Assert.All(Directory.GetFiles(folder, "*.cs", SearchOption.AllDirectories), file =>
            Assert.DoesNotMatch(@"\b[sS]treams\b", File.ReadAllText(file))
        );
    }

    private static void AssertNoUse(string user, IEnumerable<string> forbidden)
    {
        PredicateList types = Types
            .InAssembly(typeof(BroadbandController).Assembly)
            .That()
            .ResideInNamespace($"QuietField.{user}");
        Assert.NotEmpty(types.GetTypes());
        TestResult result = types
            .Should()
            .NotHaveDependencyOnAny([.. forbidden.Select(name => $"QuietField.{name}")])
            .GetResult();
        Assert.Empty(result.FailingTypes.Select(type => $"{type.Name}: {type.Explanation}"));
    }
}

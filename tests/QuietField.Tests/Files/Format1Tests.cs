using System.Text.Json;
using QuietField.Broadband;
using QuietField.IO;
using QuietField.IO.Formats;

namespace QuietField.Tests.Files;

/// <summary>
/// Files that release 0.1.0 wrote. They are never regenerated: every later release must go on opening them.
/// </summary>
public class Format1Tests
{
    [Theory]
    [InlineData("narrowband", "riemannian", new[] { 2, 5, 1 })]
    [InlineData("broadband", "budget", new[] { 2, 2, 24 })]
    public void AStoredScenarioGivesItsStoredResult(string name, string controller, int[] shape)
    {
        using var scratch = new Scratch();
        JsonElement stored = JsonDocument.Parse(File.ReadAllText(Stored($"{name}-result/summary.json"))).RootElement;
        JsonElement now = Quietfield
            .Run("run", Stored($"{name}.toml"), "--json", "--no-report", "--out", scratch.Root)
            .Summary;
        Assert.Subset(Fields(now).ToHashSet(), Fields(stored).ToHashSet());
        Assert.Equal(stored.GetProperty("results").GetArrayLength(), now.GetProperty("results").GetArrayLength());
        foreach (
            var (then, today) in stored
                .GetProperty("results")
                .EnumerateArray()
                .Zip(now.GetProperty("results").EnumerateArray())
        )
        {
            Assert.Equal(
                then.GetProperty("residual_db").GetDouble(),
                today.GetProperty("residual_db").GetDouble(),
                0.3
            );

            // The filter for tones then jittered below its limit with the noise beside the tone. Now it rests on it.
            string watts = then.GetProperty("controller").GetString() == "hum" ? "limit_w" : "radiation_w";
            Near(then.GetProperty(watts).GetDouble(), today.GetProperty("radiation_w").GetDouble(), 0.05);
        }

        NumericArray filter = DataFile.Open(Stored($"{name}-result/filters/{controller}.npy")).Read();
        Assert.Equal(shape, filter.Shape);
        Assert.Equal(
            filter.Values,
            DataFile
                .Open(Stored($"{name}-result/filters/{controller}.mat"))
                .Read(name == "narrowband" ? "W" : "w")
                .Values
        );
    }

    /// <summary>The state is that of <see cref="SmallRig"/>'s budget controller after three seconds.</summary>
    [Fact]
    public void AStoredStateGoesOnCancelling()
    {
        var (rig, twin) = (new SmallRig(), new SmallRig());
        BroadbandController restored = rig.Controller(Method.Budget, settings => settings with { Limit = 99 }),
            live = twin.Controller(Method.Budget);
        rig.Run(rig.Controller(Method.Budget), 3);
        twin.Run(live, 3);
        StateFile.Restore(restored, Stored("budget.qfstate"));
        Stretch expected = twin.Run(live, 0.25),
            actual = rig.Run(restored, 0.25);
        Assert.Equal(SmallRig.Limit, restored.Limit);
        Assert.InRange(actual.ResidualDb, expected.ResidualDb - 0.5, Math.Min(-6, expected.ResidualDb + 0.5));
    }

    private static string Stored(string name) => Repository.File($"tests/QuietField.Tests/Data/format1/{name}");

    private static IEnumerable<string> Fields(JsonElement element) =>
        element.ValueKind switch
        {
            JsonValueKind.Object => element
                .EnumerateObject()
                .SelectMany(field => Fields(field.Value).Select(inner => $"{field.Name}.{inner}").Append(field.Name)),
            JsonValueKind.Array => element.EnumerateArray().SelectMany(Fields),
            _ => [],
        };
}

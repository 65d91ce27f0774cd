using QuietField.Broadband;
using QuietField.IO;

namespace QuietField.Tests.Files;

/// <summary>
/// Saved controllers of each format, which are never regenerated. Each is that of a <see cref="SmallRig"/> after some
/// seconds, and its name gives its method.
/// </summary>
public class StoredStateTests
{
    /// <summary>The bounds are what the controller that saved it left over the next tenth of a second.</summary>
    [Theory]
    [InlineData("format1/nlms-unwatched", Method.Nlms, false, 2.0135, -69.48)]
    [InlineData("format1/riemannian", Method.Riemannian, false, 2.0135, -6.95)]
    [InlineData("format2/budget-tracking", Method.Budget, true, 4.0135, -5.93)]
    public void AStoredStateGoesOnAsItsControllerDid(
        string name,
        Method method,
        bool tracks,
        double seconds,
        double expectedDb
    )
    {
        var rig = new SmallRig();
        BroadbandController Create() =>
            rig.Controller(method, settings => settings with { Watch = method != Method.Nlms, TrackPaths = tracks });
        rig.Run(Create(), seconds);
        BroadbandController restored = Create();
        StateFile.Restore(restored, Stored(name));

        // The plant's echoes of the other controller's drives have gone after 32 samples.
        rig.Run(restored, 0.016);
        Assert.Equal(expectedDb, rig.Run(restored, 0.1).ResidualDb, 0.3);
    }

    [Fact]
    public void AControllerThatWasMutedForGoodPausesAndThenTriesAgain()
    {
        var rig = new SmallRig();
        BroadbandController restored = rig.Controller(Method.Nlms);
        StateFile.Restore(restored, Stored("format1/nlms-muted"));
        Assert.Equal((true, 3), (restored.Status.Diverged, restored.Status.Restarts));
        Assert.Equal(0, rig.Run(restored, 4.5).PeakDrive);
        rig.Run(restored, 3);
        Assert.InRange(rig.Run(restored, 1).ResidualDb, -200, -15);
    }

    [Theory]
    [InlineData("format1/budget", Method.Budget)]
    [InlineData("format1/riemannian", Method.Riemannian)]
    [InlineData("format1/nlms-muted", Method.Nlms)]
    public void EveryValueOfFormat1FindsItsField(string name, Method method)
    {
        using FileStream file = File.OpenRead(Stored(name));
        var migrated = StateFormat.Read(file);
        BroadbandController controller = new SmallRig().Controller(method);
        StateFile.Restore(controller, Stored(name));
        var saved = Fields(controller);
        Assert.Equal(["shape.frame_hop"], migrated.Keys.Except(saved.Keys));
        Assert.All(
            migrated.Where(field => saved.ContainsKey(field.Key) && !SavedSignals.HasAnyLength(field.Key)),
            field => Assert.All(field.Value.Zip(saved[field.Key]), pair => Assert.Equal(pair.First, pair.Second, 1e-9))
        );
    }

    [Fact]
    public void FieldsMayComeInAnyOrderAndUnknownOnesAreLeftAlone()
    {
        var rig = new SmallRig();
        BroadbandController controller = rig.Controller(Method.Budget);
        rig.Run(controller, 1);
        using var stream = new MemoryStream();
        StateFormat.Write(stream, Fields(controller).Reverse().Append(new("later.feature", [1, 2])).ToDictionary());
        stream.WriteByte(42);
        stream.Position = 0;
        BroadbandController restored = rig.Controller(Method.Budget);
        restored.RestoreState(stream);
        Assert.Equal(controller.GetFilter(), restored.GetFilter());
        Assert.Equal(42, stream.ReadByte());
    }

    [Theory]
    [InlineData(Method.Budget, true)]
    [InlineData(Method.Fxlms, false)]
    public void ATrackedModelAndTheTextbookFilterAreCarriedOver(Method method, bool tracks)
    {
        SmallRig[] rigs = [new(), new()];
        BroadbandController Create() => rigs[0].Controller(method, settings => settings with { TrackPaths = tracks });
        BroadbandController saved = Create();
        BroadbandController restored = Create();
        rigs[0].Run(saved, 3.0135);
        rigs[1].Run(Create(), 3.0135);
        using var stream = new MemoryStream();
        saved.SaveState(stream);
        stream.Position = 0;
        restored.RestoreState(stream);
        Assert.Equal(saved.GetSecondaryPath(), restored.GetSecondaryPath());
        Assert.Equal(rigs[0].Run(saved, 1).ResidualDb, rigs[1].Run(restored, 1).ResidualDb, 0.01);
    }

    private static string Stored(string name) => Repository.File($"tests/QuietField.Tests/Data/{name}.qfstate");

    private static OrderedDictionary<string, double[]> Fields(BroadbandController controller)
    {
        using var stream = new MemoryStream();
        controller.SaveState(stream);
        stream.Position = 0;
        return StateFormat.Read(stream);
    }
}

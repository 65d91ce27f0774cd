using QuietField.IO;
using QuietField.Simulation;

namespace QuietField.Tests.Files;

/// <summary>Measured paths and recordings of virtual microphones and listeners.</summary>
public sealed class RemotePathTests : IDisposable
{
    private const string Region = "region={center=[0,0,0],radius=0.1}";
    private readonly RemoteBench _bench = new();

    public void Dispose() => _bench.Dispose();

    [Fact]
    public void EachTableGivesItsOwnChannels()
    {
        Scene scene = _bench.Load().Scene;
        MeasuredPaths paths = scene.Rig.Measured!;
        Assert.Equal([0.25], Gains(paths.Virtual!.Secondary));
        Assert.Equal([0.8], Gains(paths.Virtual.Primary));
        Assert.Equal([0.3, 0.1], Gains(paths.Listeners!.Secondary));
        Assert.Equal([-0.6, 0.4], Gains(paths.Listeners.Primary));
        Assert.Equal(["listener 1", "listener 2"], scene.Listeners.Select(one => one.Name));
    }

    [Fact]
    public void MeasuredListenersTakeNames() =>
        Assert.Equal(
            ["door", "desk"],
            _bench.Load("listeners.names=['door','desk']").Scene.Listeners.Select(one => one.Name)
        );

    [Fact]
    public void AChangeReplacesOnlyThePathsThatItNames()
    {
        Scene scene = _bench.Load("changes=[{at=1,paths.listeners.primary={file='p.wav',microphones=[1,2]}}]").Scene;
        MeasuredPaths before = scene.Rig.Measured!;
        MeasuredPaths after = scene.Changes[0].World!.Rig.Measured!;
        Assert.Equal([1, 0.8], Gains(after.Listeners!.Primary));
        Assert.Equal([-0.6, 0.4], Gains(before.Listeners!.Primary));
        Assert.Same(before.Listeners.Secondary, after.Listeners.Secondary);
        Assert.Same(before.Virtual, after.Virtual);
    }

    [Fact]
    public void FasterSoundShortensThesePathsToo()
    {
        MeasuredPaths after = _bench.Load("changes=[{at=1,sound_speed=377.3}]").Scene.Changes[0].World!.Rig.Measured!;
        MeasuredSet[] sets =
        [
            after.Virtual!.Secondary,
            after.Virtual.Primary,
            after.Listeners!.Secondary,
            after.Listeners.Primary,
        ];
        Assert.All(sets, set => Assert.Equal(1.1 * RemoteBench.Rate, set.SampleRate, 1e-6));
    }

    [Fact]
    public void EachRecordedChannelIsASourceThatReachesItsOwnSensor()
    {
        Scene scene = _bench.Load(RemoteBench.Recorded).Scene;
        MeasuredPaths paths = scene.Rig.Measured!;
        Assert.Equal([true, false, false, false, false], scene.Sources.Select(source => source.IsReference));
        Assert.Equal(
            [1, 1, 0.8, 0.6, 0.4],
            scene.Sources.Select(source => Math.Round(source.Amplitude / scene.Sources[0].Amplitude, 2))
        );
        Assert.Equal([1, 0, 0, 0, 0], Gains(paths.Reference!));
        Assert.Equal([0, 1, 0, 0, 0], Gains(paths.Primary));
        Assert.Equal([0, 0, 1, 0, 0], Gains(paths.Virtual!.Primary));
        Assert.Equal([0, 0, 0, 1, 0, 0, 0, 0, 0, 1], Gains(paths.Listeners!.Primary));
    }

    /// <summary>
    /// A drive of −w times the noise leaves 0.8 − 0.25w at the virtual microphone and −0.6 − 0.3w at listener 1. A rise
    /// of 3.52 dB there, 1.5 times, allows w = 1.
    /// </summary>
    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void PathsAndARecordingGiveTheDesignInClosedForm(bool isRecorded)
    {
        string[] settings = ["controllers.1.max_rise_db=3.52", .. isRecorded ? RemoteBench.Recorded : []];
        ControllerResult result = _bench.Load(settings).Design().Results[0];
        Assert.Equal(20 * Math.Log10(0.55 / 0.8), result.VirtualResidualDb!.Value, 0.1);
        Assert.Equal(3.52, result.ListenerChangeDb[0]!.Value, 0.1);
    }

    [Fact]
    public void ARegionTakesTheMicrophonesPositions()
    {
        Scene scene = _bench.Load(Region, "microphones.positions=[[0.2,0,0]]", "controllers.1.target=region").Scene;
        Assert.Equal((0.2, 1e-4), (scene.Region!.Size.X, scene.Controllers[0].KernelRegularization));
    }

    [Theory]
    [InlineData("paths.virtual.primary=", "[paths.virtual] needs primary")]
    [InlineData("paths.listeners.secondary=", "[paths.listeners] needs secondary")]
    [InlineData("paths.virtual=", "the scenario has no [paths.virtual]")]
    [InlineData("paths.listeners=", "controllers.1.max_rise_db=1", "the scenario has no [paths.listeners]")]
    [InlineData("paths.listeners=", "listeners.names=['a']", "Give [paths.listeners.secondary]")]
    [InlineData("paths.listeners.primary.microphones=3", "gives 1 microphone, but the rest of the scenario has 2")]
    [InlineData("listeners.names=['a']", "1 name for 2 listeners")]
    [InlineData("listeners.positions=[[1,1,1],[2,2,2]]", "take only names")]
    [InlineData("virtual_microphones.positions=[[1,1,1]]", "Give [paths.virtual.secondary]")]
    [InlineData(Region, "needs the positions of [microphones]")]
    [InlineData("region={center=[0,0],radius=0.1}", "microphones.positions=[[1,0]]", "Give each its height")]
    [InlineData("changes=[{at=1,paths.virtual.secondary={file='g.wav',microphones=[1,2]}}]", "gives 2 microphones")]
    [InlineData("paths.listeners=", "changes=[{at=1,paths.listeners={}}]", "no [paths.listeners] to change")]
    [InlineData("broadband=", "narrowband.frequencies=300", "paths.virtual.primary={file='slow.wav'}", "rate, 250 Hz")]
    public void PathsThatDoNotFitAreRefused(params string[] settingsAndCause) =>
        Assert.Contains(settingsAndCause[^1], Refusal(settingsAndCause[..^1]));

    [Theory]
    [InlineData("recording.listeners=", "as listeners in [recording]")]
    [InlineData("recording.virtual_microphones=", "as virtual_microphones in [recording]")]
    [InlineData("paths.virtual=", "virtual_microphones needs [paths.virtual.secondary]")]
    [InlineData("paths.listeners=", "listeners needs [paths.listeners.secondary]")]
    [InlineData("paths.virtual.primary={file='p.wav'}", "takes its place")]
    [InlineData("recording.listeners.channels=3", "gives 2 microphones, but the rest of the scenario has 1")]
    [InlineData("recording.virtual_microphones=x.wav", "both a reference and a microphone")]
    [InlineData("changes=[{at=1,paths.virtual.primary={file='p.wav'}}]", "cannot change what [recording] has recorded")]
    public void ARecordingThatDoesNotFitIsRefused(string setting, string cause) =>
        Assert.Contains(cause, Refusal([.. RemoteBench.Recorded, setting]));

    /// <summary>Each path's gain at 0 Hz, row by row.</summary>
    private static double[] Gains(MeasuredSet set) =>
        [.. set.At(0).Cast<System.Numerics.Complex>().Select(gain => Math.Round(gain.Real, 6))];

    private string Refusal(string[] settings) => Assert.Throws<InputException>(() => _bench.Load(settings)).Message;
}

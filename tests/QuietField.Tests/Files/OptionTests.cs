using System.Globalization;
using QuietField.Broadband;
using QuietField.IO;
using QuietField.Options;
using QuietField.Signals;
using QuietField.Simulation;

namespace QuietField.Tests.Files;

/// <summary>The one table of options, against the manual, the wrappers and what the controllers then do.</summary>
public sealed class OptionTests : IDisposable
{
    private const int Rate = 2000;
    private const int Taps = 64;

    /// <summary>Each option with a value that changes something, in a scenario and in C#.</summary>
    private static readonly (string Text, Func<BroadbandSettings, BroadbandSettings> Apply)[] Choices =
    [
        ("ceiling_watts=0.3", given => given with { CeilingWatts = 0.3 }),
        ("limit_window=2", given => given with { LimitWindow = 2 }),
        ("max_rise_db=1", given => given with { MaxRiseDb = 1 }),
        ("max_rise_dba=1", given => given with { MaxRiseDba = 1 }),
        ("max_rebound_db=2", given => given with { MaxReboundDb = 2 }),
        ("target='virtual'", given => given with { Target = Target.Virtual }),
        ("weighting='A'", given => given with { Weighting = Weighting.A }),
        ("step_size=0.05", given => given with { StepSize = 0.05 }),
        ("regularization=0.01", given => given with { Regularization = 0.01 }),
        ("leakage=1e-7", given => given with { Leakage = 1e-7 }),
        ("drive_limit=10", given => given with { DriveLimit = 10 }),
        ("track_paths=true", given => given with { TrackPaths = true }),
        ("tracked_taps=128", given => given with { TrackedTaps = 128 }),
        ("watch=false", given => given with { Watch = false }),
        ("without='decay_prior'", given => given with { Without = Mechanisms.DecayPrior }),
    ];

    private readonly Scratch _scratch = new();

    public static TheoryData<int> Seeds => [.. Enumerable.Range(1, 40)];

    public void Dispose() => _scratch.Dispose();

    [Fact]
    public void TheManualsTablesAreTheDeclarations()
    {
        string[] manual = File.ReadAllLines(Repository.File("docs/scenarios.md"));
        string[] Rows(string heading) =>
            [
                .. manual
                    .SkipWhile(line => !line.StartsWith(heading, StringComparison.Ordinal))
                    .Skip(2)
                    .TakeWhile(line => line != ""),
            ];
        static string Written(object? value) =>
            value switch
            {
                null => "none",
                Enum member => Domain.WordFor(member),
                _ => Convert.ToString(value, CultureInfo.InvariantCulture)!.ToLowerInvariant(),
            };
        Assert.Equal(
            ControllerOptions.All.Select(option => $"| `{option.Key}` | {Written(option.Default)} | {option.Domain} "),
            Rows("| option | default |").Select(row => string.Join('|', row.Split('|').Take(4)))
        );
        Assert.Equal(
            from option in ControllerOptions.All
            from rule in option.Rules
            group $"`{option.Key}`" by rule into keys
            select $"| {string.Join(", ", keys)} | {(keys.Key.Refuses ? "error" : "warning")} | {keys.Key.Reason} |",
            Rows("| options | outcome |")
        );
    }

    [Fact]
    public void EachOptionHasATypeInPythonAndAPropertyInCSharp()
    {
        string python = File.ReadAllText(Repository.File("python/quietfield/_broadband.py"));
        Assert.All(ControllerOptions.By(Ways.Library), option =>
        {
            Assert.Contains($"\n        {option.Key}: ", python, StringComparison.Ordinal);
            Assert.NotNull(
                typeof(BroadbandSettings).GetProperty(option.Name)
                    ?? typeof(QuietField.Narrowband.NarrowbandSettings).GetProperty(option.Name)
            );
        });
    }

    [Fact]
    public void SettingsStillCompareByTheirValues()
    {
        var plain = new BroadbandSettings(Method.Nlms, 8);
        Assert.Equal(plain, plain with { StepSize = 0.1, Watch = true, MaxRiseDb = null });
        Assert.Equal(plain with { Watch = false, Leakage = 0.5 }, plain with { Leakage = 0.5, Watch = false });
        Assert.NotEqual(plain, plain with { Watch = false });
    }

    [Theory]
    [MemberData(nameof(Seeds))]
    public void ARandomCombinationNearsItsDesignOrIsRefusedAlikeInAScenarioAndInCSharp(int seed)
    {
        var random = new Random(seed);
        Method method = Enum.GetValues<Method>()[seed % 5];
        var chosen = Choices.Where(_ => random.NextDouble() < (method == Method.Fxlms ? 0.1 : 0.3)).ToArray();
        bool hasLimit = method is not (Method.Nlms or Method.Fxlms);
        string[] keys =
        [
            $"method='{method}'",
            .. hasLimit ? ["c=1"] : (string[])[],
            .. chosen.Select(choice => choice.Text),
        ];
        var (file, rig) = MakeRig(random);
        BroadbandSettings settings = chosen.Aggregate(
            new BroadbandSettings(method, Taps) { Limit = method is Method.Budget or Method.Riemannian ? 1 : 0 },
            (given, choice) => choice.Apply(given)
        );
        Scenario Load() => Scenario.Load(file, [$"controllers=[{{{string.Join(',', keys)}}}]"]);
        if (Record.Exception(Load) is { } refusal)
        {
            var same = Assert.Throws<ArgumentException>(() => new BroadbandController(rig, settings));
            Assert.EndsWith(
                Reason(same.Message),
                Assert.IsType<InputException>(refusal).Message,
                StringComparison.Ordinal
            );
            return;
        }

        using var controller = new BroadbandController(rig, settings);
        Scenario scenario = Load();
        Assert.Equal(
            controller.Warnings.Select(Reason),
            scenario.Warnings.Select(warning => warning[warning.IndexOf(" has no effect", StringComparison.Ordinal)..])
        );
        ControllerResult run = scenario.Run().Results[0];
        ControllerResult design = Load().Design().Results[0];
        double? Level(ControllerResult result) =>
            settings.Target == Target.Virtual ? result.VirtualResidualDb
            : settings.Weighting == Weighting.A ? result.Sound!.WeightedResidualDb
            : result.ResidualDb;
        Assert.True(Level(run) <= Level(design) + 3, $"{string.Join(' ', keys)}: {Level(run)} against {Level(design)}");
        Assert.Equal(0, run.Status.Restarts);
    }

    /// <summary>A message without the option's name.</summary>
    private static string Reason(string message) => message[message.IndexOf(' ', StringComparison.Ordinal)..];

    private (string File, StreamingRig Rig) MakeRig(Random random)
    {
        Responses secondary = random.Reverberant(2, 3, 60, 6);
        Responses primary = random.Reverberant(2, 1, 60, 24);
        string file = _scratch.MeasuredScenario(secondary, primary, Rate, Taps, "band = [80, 700]");
        RemoteMicrophones Places(string name)
        {
            Responses toPlaces = random.Reverberant(1, 3, 60, 6);
            Responses noise = random.Reverberant(1, 1, 60, 24);
            string Table(string kind, Responses paths, string input) =>
                $"paths.{name}.{kind} = {{ file = '{_scratch.Npy($"{name}-{kind}.npy", paths)}', sample_rate = {Rate}, "
                + $"axes = ['microphone', '{input}', 'tap'] }}";
            File.AppendAllLines(
                file,
                ["", Table("secondary", toPlaces, "loudspeaker"), Table("primary", noise, "source")]
            );
            return RemoteMicrophones.FromPaths(toPlaces.ToArray(), noise.ToArray(), primary.ToArray());
        }

        var rig = new StreamingRig(Rate, secondary.ToArray(), 1)
        {
            VirtualMicrophones = Places("virtual"),
            Listeners = Places("listeners"),
        };
        File.AppendAllLines(file, ["sensors.snr_db = 25"]);
        return (file, rig);
    }
}

using System.Globalization;
using QuietField.IO;
using QuietField.Simulation;

namespace QuietField.Tests.Simulation;

/// <summary>
/// Choices on seeded small problems, against a design for every choice. Each of those is a scenario written with only
/// its own positions, so that it shares neither the search, its sketches nor its cutting down of a scene.
/// </summary>
public sealed class PlacementTests
{
    private const string Tones = "narrowband.frequencies = [180, 330]";
    private const string Noise = "broadband = { sample_rate = 1000, taps = 16, duration = 0.4 }";

    /// <summary>Too little to try every choice, and enough for some restarts.</summary>
    private const string Searching = "placement.effort=0.002";

    [Theory]
    [InlineData(1, "method = 'nlms'", "")]
    [InlineData(2, "method = 'penalty', radiation_watts = 2e-5", "")]
    [InlineData(3, "method = 'budget', radiation_watts = 2e-5, ceiling_watts = 1.5e-5", "")]
    [InlineData(4, "method = 'riemannian', c = 1e-5", "")]
    [InlineData(5, "method = 'nlms', max_rise_db = 0.5", "listeners.rings = [{ count = 5, radius = 4 }]")]
    [InlineData(6, "method = 'nlms', target = 'virtual'", "virtual_microphones.rings = [{ count = 4, radius = 0.2 }]")]
    [InlineData(7, "method = 'nlms', target = 'region'", "region = { center = [0, 0, 0], size = [0.4, 0.4, 0] }")]
    public void NarrowbandLoudspeakersAreThoseOfAnExhaustiveSearch(int seed, string controller, string more)
    {
        var rig = new Places(seed, 8, 4, $"{Tones}\n{more}", controller);
        var scores = Subsets(8, 3).ToDictionary(Key, kept => Score(rig.Scenario(kept, null).Scene));
        Placement found = rig.Scenario(null, null, "placement.loudspeakers=3").Place(1).Placement!;
        Assert.True(found.IsExhaustive);
        Assert.Equal(scores.Values.Min(), scores[Key(found.Loudspeakers)], 0.01);
        Assert.Equal(scores[Key(found.Loudspeakers)], found.ScoreDb, 1e-4);
    }

    [Fact]
    public void ASearchThatCannotTryEveryChoiceEndsNearTheBest()
    {
        double[] gaps =
        [
            .. Enumerable
                .Range(1, 12)
                .Select(seed =>
                {
                    var rig = new Places(seed, 16, 4, Tones, "method = 'penalty', radiation_watts = 4e-5");
                    Placement every = rig.Scenario(null, null, "placement.loudspeakers=4").Place(1).Placement!;
                    Placement some = rig.Scenario(null, null, "placement.loudspeakers=4", Searching)
                        .Place(1)
                        .Placement!;
                    Assert.True(every.IsExhaustive && !some.IsExhaustive);
                    return some.ScoreDb - every.ScoreDb;
                }),
        ];
        Assert.All(gaps, gap => Assert.InRange(gap, -1e-6, 0.2));
    }

    [Fact]
    public void ASearchForLoudspeakersAndMicrophonesTogetherEndsNearTheBest()
    {
        const string Ears = "virtual_microphones.positions = [[0.1, 0.1, 0], [-0.1, 0.1, 0]]";
        var rig = new Places(18, 13, 9, $"{Tones}\n{Ears}", "method = 'nlms'");
        Placement At(string effort) =>
            rig.Scenario(null, null, $"placement={{loudspeakers=3,microphones=3,effort={effort}}}").Place(1).Placement!;
        var (some, every) = (At("0.2"), At("1"));
        Assert.True(every.IsExhaustive && !some.IsExhaustive);
        Assert.InRange(some.ScoreDb - every.ScoreDb, -1e-6, 0.2);
    }

    [Theory]
    [InlineData(8, "method = 'budget', radiation_watts = 2e-5")]
    [InlineData(9, "method = 'nlms'")]
    public void BroadbandLoudspeakersAreThoseOfAnExhaustiveSearch(int seed, string controller)
    {
        var rig = new Places(seed, 5, 2, Noise, controller);
        var scores = Subsets(5, 2).ToDictionary(Key, kept => Score(rig.Scenario(kept, null).Scene));
        Placement found = rig.Scenario(null, null, "placement.loudspeakers=2").Place(1).Placement!;
        Assert.Equal(scores.Values.Min(), scores[Key(found.Loudspeakers)], 0.02);
        Assert.Equal(scores[Key(found.Loudspeakers)], found.ScoreDb, 0.02);
    }

    [Theory]
    [InlineData(10, Tones, "target = 'region'", "region = { center = [0, 0, 0], radius = 0.25 }")]
    [InlineData(11, Tones, "", "virtual_microphones.positions = [[0.1, 0.1, 0], [-0.1, 0.1, 0]]")]
    [InlineData(12, Noise, "", "virtual_microphones.positions = [[0.1, 0.1, 0], [-0.1, 0.1, 0]]")]
    public void MicrophonesAreThoseThatLeaveLeastInTheRegionOrAtTheEars(
        int seed,
        string mode,
        string target,
        string more
    )
    {
        var rig = new Places(seed, 2, 5, $"{mode}\n{more}", $"method = 'nlms', {target}".TrimEnd(' ', ','));
        var scores = Subsets(5, 2).ToDictionary(Key, kept => Score(rig.Scenario(null, kept).Scene));
        Placement found = rig.Scenario(null, null, "placement.microphones=2").Place(1).Placement!;
        Assert.Equal(scores.Values.Min(), scores[Key(found.Microphones)], 0.02);
        Assert.Equal(scores[Key(found.Microphones)], found.ScoreDb, 0.02);

        // A controller that aims at the ears gets the microphones that stand in best for them.
        if (target.Length == 0)
        {
            string[] settings = ["placement.microphones=2", "controllers.1.target=virtual"];
            Assert.Equal(found.Microphones, rig.Scenario(null, null, settings).Place(1).Placement!.Microphones);
        }
    }

    [Fact]
    public void TheReferenceIsTheOneThatHearsTheNoiseInTime()
    {
        // Only the third is upstream of the loudspeakers.
        Scenario scenario = Scenario.Parse(
            $$"""
            {{Noise}}
            loudspeakers.positions = [[-1, 0.3, 0]]
            microphones.positions = [[0, 0, 0]]
            references = { positions = [[1, 0, 0], [0, 2, 0], [-5, 0.2, 0], [-0.5, 1, 0]], feedback = false }
            sources = [{ position = [-6, 0, 0], band = [60, 400] }]
            controllers = [{ method = "nlms" }]
            placement.references = 1
            """,
            "rig"
        );
        ScenarioResults results = scenario.Place(1);
        Assert.Equal([3], results.Placement!.References);
        Assert.Equal(results.Results[0].ResidualDb!.Value, results.Placement.ScoreDb, 0.02);
    }

    [Fact]
    public void FixedPlacesStayAndTheRestAreTheBestBesideThem()
    {
        var rig = new Places(13, 7, 3, Tones, "method = 'nlms'");
        var scores = Subsets(7, 3).ToDictionary(Key, kept => Score(rig.Scenario(kept, null).Scene));
        int unwanted = Enumerable
            .Range(1, 7)
            .First(number => !scores.MinBy(each => each.Value).Key.Contains($"{number}"));
        Placement found = rig.Scenario(
                null,
                null,
                "placement.loudspeakers=3",
                $"placement.fixed.loudspeakers=[{unwanted}]"
            )
            .Place(1)
            .Placement!;
        string[] allFixed = ["placement={loudspeakers=3,fixed.loudspeakers=[5,1,2],effort=1e-6}"];
        Assert.Equal(scores["1 2 5"], rig.Scenario(null, null, allFixed).Place(1).Placement!.ScoreDb, 1e-4);
        Assert.Contains(unwanted, found.Loudspeakers);
        Assert.Equal(
            scores.Where(each => each.Key.Contains($"{unwanted}")).Min(each => each.Value),
            found.ScoreDb,
            1e-4
        );
    }

    [Fact]
    public void TheScoreUnderErrorsIsTheMeanPowerOfADesignsTrials()
    {
        const string Errors = "robustness = { trials = 2000, gain_db = 1.5, phase_degrees = 10 }";
        var rig = new Places(14, 4, 2, $"narrowband.frequencies = 250\n{Errors}", "method = 'nlms'");
        ScenarioResults results = rig.Scenario(null, null, "placement.loudspeakers=2").Place(1);
        double mean = results.Results[0].Trials!.Average(trial => Math.Pow(10, trial.ResidualDb / 10));
        Assert.Equal(10 * Math.Log10(mean), results.Placement!.ScoreDb, 0.1);
        Assert.Null(results.Placement.PerturbedScoreDb);
    }

    [Fact]
    public void TheBroadbandScoreUnderErrorsIsTheExpectedLevel()
    {
        StateRig rig = StateRig.Near(17, 1)[0];
        string[] settings = ["placement.loudspeakers=2", "robustness={trials=1,gain_db=3}", "broadband.duration=0.2"];
        ScenarioResults results = StateRig.Scenario([rig], null, settings).Place(1);

        // The level is a quadratic in the gains, so two values with a log-normal's mean and variance stand for it.
        double spread = Math.Pow(3 * Math.Log(10) / 20, 2);
        double mean = Math.Exp(spread / 2);
        double[] gains = [mean * (1 - Math.Sqrt(Math.Exp(spread) - 1)), mean * (1 + Math.Sqrt(Math.Exp(spread) - 1))];
        IEnumerable<double> levels =
            from first in gains
            from second in gains
            let taps = results.Results[0].Taps!.Values.Select((tap, i) => tap * (i < StateRig.Taps ? first : second))
            select Math.Pow(10, StateRig.ChangeDb(rig.Level(rig.G, rig.P), [.. taps]) / 10);
        Assert.Equal(10 * Math.Log10(levels.Average()), results.Placement!.ScoreDb, 1e-3);
    }

    [Fact]
    public void AChoiceForErrorsSurvivesThemBetterThanOneThatIsCalledFragile()
    {
        const string Errors = "robustness={trials=400,gain_db=0.5,phase_degrees=3,position=0.01,sound_speed=1}";
        var rig = new Places(15, 9, 3, "narrowband.frequencies = 120", "method = 'nlms', regularization = 1e-9");
        ScenarioResults sharp = rig.Scenario(null, null, "placement.loudspeakers=3").Place(1);
        Placement robust = rig.Scenario(null, null, "placement.loudspeakers=3", Errors).Place(1).Placement!;
        double Tried(Placement placement)
        {
            var results = rig.Scenario([.. placement.Loudspeakers], null, Errors).Design(1).Results;
            double After(ControllerResult result) =>
                result.Microphones!.Before * result.Trials!.Average(trial => Math.Pow(10, trial.ResidualDb / 10));
            return 10 * Math.Log10(results.Sum(After) / results.Sum(result => result.Microphones!.Before));
        }

        Assert.Contains(sharp.Warnings, warning =>
            warning.StartsWith("The choice is fragile", StringComparison.Ordinal)
        );
        Assert.Equal(Tried(sharp.Placement!), sharp.Placement!.PerturbedScoreDb!.Value, 0.7);
        Assert.InRange(Tried(robust) - Tried(sharp.Placement), -10, -0.5);
    }

    [Theory]
    [InlineData(null)]
    [InlineData(310.0)]
    public void AMeasuredRigIsScoredOverItsStates(double? frequency)
    {
        StateRig[] states = StateRig.Near(16, 2, loudspeakers: 4);
        double Joint(int[] kept)
        {
            int[] columns = [.. kept.Select(number => number - 1)];
            StateRig[] own =
            [
                .. states.Select(one =>
                    one with
                    {
                        G = one.G.Pick(null, columns),
                        ToListener = one.ToListener.Pick(null, columns),
                    }
                ),
            ];
            var results = StateRig
                .Scenario(own, frequency, frequency is null ? ["broadband.duration=0.2"] : [])
                .Design(1)
                .Results[0]
                .States;
            double[] before =
            [
                .. own.Select(one =>
                    frequency is double hertz
                        ? M(one.P.At(hertz / StateRig.Rate)).Energy()
                        : one.P.Values.Sum(tap => tap * tap)
                ),
            ];
            return 10
                * Math.Log10(
                    before.Zip(results, (noise, state) => noise * Math.Pow(10, state.ResidualDb!.Value / 10)).Sum()
                        / before.Sum()
                );
        }

        Placement found = StateRig.Scenario(states, frequency, "placement.loudspeakers=2").Place(1).Placement!;
        Assert.Equal(Subsets(4, 2).Min(Joint), found.ScoreDb, 0.01);
    }

    [SkippableFact]
    public void EightPlacesInThePapersSceneBeatItsOwnTwelve() =>
        Assert.InRange(
            Quietfield.Shared("paper-placement", "placement.effort=0.2").Place().Placement!.ScoreDb,
            -17,
            -15.4
        );

    [SkippableTheory]
    [InlineData("paper-placement", 12, -45)]
    [InlineData("lab-placement", 3, -13.8)]
    public void TheSharedScenesGiveWhatIsExpected(string name, int count, double mostDb)
    {
        LongTests.OrSkip();
        Assert.InRange(
            Quietfield.Shared(name, $"placement.loudspeakers={count}").Place().Placement!.ScoreDb,
            -70,
            mostDb
        );
    }

    private static string Key(IEnumerable<int> numbers) => string.Join(' ', numbers);

    /// <summary>Every choice of some among the numbers from 1.</summary>
    private static IEnumerable<int[]> Subsets(int count, int kept) =>
        from mask in Enumerable.Range(0, 1 << count)
        where int.PopCount(mask) == kept
        select Enumerable.Range(1, count).Where(number => ((mask >> (number - 1)) & 1) == 1).ToArray();

    /// <summary>The design's change at the ears, or else in the region, or else at the microphones.</summary>
    private static double Score(Scene scene)
    {
        ControllerPlan plan = scene.Controllers[0];
        Rig rig = scene.Rig;
        if (scene.Narrowband is null)
        {
            var job = new BroadbandJob(scene, new(new(1)));
            DesignProblem problem = job.Problem(ProblemKind.Of(plan));
            Heard heard = problem.Field.Hear(problem.Optimum(plan, job.Tune(plan)).Taps, job.Case.Rig.Receivers);
            return (heard.Virtual ?? heard.Microphones)!.Value;
        }

        double before = 0;
        double after = 0;
        foreach (double frequency in scene.Narrowband.Frequencies)
        {
            var at = new FrequencyCase(scene, frequency);
            var filter = M(at.Optimum(plan, at.Tune(plan), at.Initial)!.Filter);
            var places = scene.Region?.Nodes(rig.Space.Medium.Wavenumber(frequency))
                ?? (rig.VirtualMicrophones is [] ? rig.Microphones : rig.VirtualMicrophones).Select(point =>
                    (point, 1.0)
                );
            foreach (var (point, weight) in places)
            {
                var noise = M(rig.Space.Paths(rig.Sources, [point], frequency));
                var left = noise + (M(rig.Space.Paths(rig.Loudspeakers, [point], frequency)) * filter);
                foreach (var (index, source) in scene.Sources.Index())
                {
                    before += weight * Math.Pow(source.Amplitude * noise[0, index].Magnitude, 2);
                    after += weight * Math.Pow(source.Amplitude * left[0, index].Magnitude, 2);
                }
            }
        }

        return 10 * Math.Log10(after / before);
    }

    /// <summary>Random candidates about the origin, between two independent sources.</summary>
    private sealed class Places(int seed, int loudspeakers, int microphones, string more, string controller)
    {
        public Scenario Scenario(int[]? keptLoudspeakers, int[]? keptMicrophones, params string[] settings)
        {
            var random = new Random(seed);
            string Points(int count, double radius, int[]? kept)
            {
                string Point()
                {
                    var (sin, cos) = double.SinCosPi(2 * random.NextDouble());
                    double distance = radius * (1 + random.NextDouble());
                    return string.Create(CultureInfo.InvariantCulture, $"[{distance * cos}, {distance * sin}, 0]");
                }

                string[] all = [.. Enumerable.Range(0, count).Select(_ => Point())];
                return string.Join(", ", kept?.Select(number => all[number - 1]) ?? all);
            }

            string signal = more.StartsWith(Noise, StringComparison.Ordinal) ? "band = [60, 300]" : "signal = 'noise'";
            return IO.Scenario.Parse(
                $$"""
                loudspeakers.positions = [{{Points(loudspeakers, 0.8, keptLoudspeakers)}}]
                microphones.positions = [{{Points(microphones, 0.2, keptMicrophones)}}]
                sources = [{ position = [-3, 0.5, 0], amplitude = 2, {{signal}} }, { position = [1, 3, 0], {{signal}} }]
                controllers = [{ {{controller}} }]
                {{more}}
                """,
                "rig",
                settings
            );
        }
    }
}

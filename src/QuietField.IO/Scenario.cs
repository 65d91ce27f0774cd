using System.Reflection;
using QuietField.IO.Scenarios;
using QuietField.IO.Text;
using QuietField.IO.Toml;
using QuietField.Simulation;

namespace QuietField.IO;

/// <summary>A scenario, read and checked: what the tool's <c>run</c> and <c>design</c> commands work on.</summary>
public sealed class Scenario
{
    internal const string GuessedEncoding =
        "The scenario is not UTF-8 and was read as Windows-1252, which may be the cause.";

    private readonly Table _root;
    private readonly List<string> _warnings;
    private readonly HeldArrays _held;

    private Scenario(
        Table root,
        string file,
        IEnumerable<string>? settings,
        List<string> warnings,
        HeldArrays? held = null
    )
    {
        _warnings = warnings;
        _root = root;
        _held = held ?? new();
        foreach (string setting in settings ?? [])
        {
            Overrides.Apply(_root, setting);
        }

        var context = new ReadContext(Path.GetDirectoryName(file) ?? "", warnings) { Held = _held.Files };
        Scene = new SceneReader(_root, context).Read(Path.GetFileNameWithoutExtension(file));
        Inputs = context.Inputs;
    }

    /// <summary>The scenario's title; by default its file's name.</summary>
    public string Title => Scene.Title;

    internal static string Version { get; } =
        typeof(Scenario)
            .Assembly.GetCustomAttribute<AssemblyInformationalVersionAttribute>()!
            .InformationalVersion.Split('+')[0];

    internal Scene Scene { get; }

    /// <inheritdoc cref="ReadContext.Inputs"/>
    internal IReadOnlyCollection<string> Inputs { get; }

    /// <inheritdoc cref="ScenarioResults.HeldArrays"/>
    internal IReadOnlyDictionary<string, Formats.DataFile> Held => _held.Files;

    /// <summary>What had to be guessed in reading it.</summary>
    internal IReadOnlyList<string> Warnings => _warnings;

    /// <summary>
    /// The scenario as it is run, with settings applied and defaults filled in. It runs again as it stands.
    /// </summary>
    internal string Resolved => Written(_root);

    /// <summary>Reads a scenario and the files that it names.</summary>
    /// <param name="path">The TOML file.</param>
    /// <param name="settings">
    /// Changes to it, each as the tool's <c>--set</c> takes them: <c>narrowband.iterations=2000</c>.
    /// </param>
    /// <exception cref="InputException">A file or a setting is wrong.</exception>
    public static Scenario Load(string path, IEnumerable<string>? settings = null)
    {
        List<string> warnings = [];
        string text = TextFile.Read(path, FileLimits.ScenarioBytes, warnings);
        bool isGuessed = warnings.Count > 0;
        try
        {
            return new(Parsed(text, path), path, settings, warnings);
        }
        catch (InputException refusal) when (isGuessed)
        {
            throw refusal.With(GuessedEncoding);
        }
    }

    /// <summary>Builds a scenario from values in memory, with the tables and keys of a scenario file.</summary>
    /// <param name="tables">
    /// Dictionaries for tables, lists or arrays for lists, and numbers, text and flags. Wherever a <c>file</c> gives
    /// paths or signals, <c>data</c> may give an array instead: paths as [microphone, input, tap] unless <c>axes</c>
    /// says otherwise, and signals as [sample, channel]. A controller's <c>method</c> may be your own
    /// <see cref="Broadband.IAlgorithm"/> or <see cref="Narrowband.INarrowbandAlgorithm"/>. Arrays are copied.
    /// </param>
    /// <param name="folder">The folder that any files are relative to; by default the current one.</param>
    /// <param name="settings">Changes to it, as <see cref="Load"/> takes them.</param>
    /// <exception cref="InputException">A value is wrong. Its place is its path of keys.</exception>
    public static Scenario From(
        IReadOnlyDictionary<string, object?> tables,
        string? folder = null,
        IEnumerable<string>? settings = null
    )
    {
        const string Name = "scenario";
        Table root = new TreeReader(HeldArrays.IsMeasurement).Read(tables, Name);
        var held = new HeldArrays();
        List<string> warnings = held.Take(root);
        return new(root, Path.Combine(folder ?? "", Name), settings, warnings, held);
    }

    /// <summary>Adapts each controller. The results do not depend on the number of threads.</summary>
    /// <param name="threads">How many threads to use; by default one for each core.</param>
    /// <param name="cancellation">Stops the run.</param>
    /// <exception cref="InputException">The scenario asks for something that its rig cannot do.</exception>
    public ScenarioResults Run(int? threads = null, CancellationToken cancellation = default) =>
        Execute(design: false, On(threads, cancellation));

    /// <summary>Finds each controller's best filter, without adapting.</summary>
    /// <param name="threads">How many threads to use; by default one for each core.</param>
    /// <param name="cancellation">Stops the work.</param>
    /// <exception cref="InputException">The scenario asks for something that its rig cannot do.</exception>
    public ScenarioResults Design(int? threads = null, CancellationToken cancellation = default) =>
        Execute(design: true, On(threads, cancellation));

    /// <summary>
    /// Chooses loudspeakers, microphones and references as <c>[placement]</c> asks, and designs for that choice.
    /// </summary>
    /// <param name="threads">How many threads to use; by default one for each core.</param>
    /// <param name="cancellation">Stops the work.</param>
    /// <exception cref="InputException">There is no <c>[placement]</c>, or no choice that works.</exception>
    public ScenarioResults Place(int? threads = null, CancellationToken cancellation = default) =>
        Place(On(threads, cancellation));

    internal static Scenario Parse(string text, string name, IEnumerable<string>? settings = null) =>
        new(Parsed(text, name), name, settings, []);

    internal ScenarioResults Execute(bool design, Execution execution) =>
        Results(design, () => (OutcomeOf(Scene, design, execution), _root));

    internal ScenarioResults Place(Execution execution) => Results(design: true, () =>
        {
            // The design at the end is a small part of the work.
            const double SearchShare = 0.9;
            Placement placement = Scene.Placement is null
                ? throw _root.Place.Error(
                    "the scenario needs [placement], with a number to keep such as loudspeakers = 4."
                )
                : Placer.Run(Scene, execution.Part(0, SearchShare));
            Outcome outcome = OutcomeOf(Placer.SceneOf(placement), design: true, execution.Part(SearchShare, 1));
            return (
                outcome with
                {
                    Placement = placement,
                    Warnings = [.. outcome.Warnings, .. placement.Warnings],
                },
                IO.Results.PlacementFiles.Tables(_root, placement)
            );
        });

    private string Written(Table tables) =>
        $"# Resolved by QuietField {Version}, with seed {Scene.Seed}.\n{TomlWriter.Write(tables)}";

    private Outcome OutcomeOf(Scene scene, bool design, Execution execution)
    {
        Outcome outcome = (scene.Broadband, design) switch
        {
            (null, true) => NarrowbandDesign.Run(scene, execution),
            (null, false) => NarrowbandSimulation.Run(scene, execution),
            _ => StructureGroups.Execute(scene, design, execution),
        };
        return outcome with
        {
            Warnings = [.. _warnings, .. outcome.Warnings],
            Feedback = Feedback.Of(scene),
            DecayNote = Acoustics.RoomDecay.Note(scene.Rig.Space, scene.Rig.Radiators, scene.Rig.Microphones),
        };
    }

    /// <summary>Does a job, which gives its outcome and the tables that lead to it, and places any refusal.</summary>
    private ScenarioResults Results(bool design, Func<(Outcome, Table)> job)
    {
        if (design && Scene.Controllers.FirstOrDefault(plan => plan.Own is not null) is { } own)
        {
            throw _root.Place.Error($"{own.Name} is your own algorithm, which can be run but not designed.");
        }

        try
        {
            var (outcome, tables) = job();
            return new(outcome, Written(tables)) { HeldArrays = _held.Files };
        }
        catch (SceneException refusal)
        {
            throw Overrides.Find(_root, refusal.Part).Error(refusal.Message);
        }
    }

    private static Table Parsed(string text, string file) => new TomlReader(file, hasLines: true).Read(text);

    private static Execution On(int? threads, CancellationToken cancellation) =>
        new(new((int)Require.Positive(threads ?? Environment.ProcessorCount, nameof(threads)), cancellation));
}

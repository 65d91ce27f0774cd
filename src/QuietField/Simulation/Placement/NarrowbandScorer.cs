using QuietField.Numerics;

namespace QuietField.Simulation;

/// <summary>Scores choices for a narrowband scene's first controller, with all frequencies sounding together.</summary>
internal sealed class NarrowbandScorer : IChoiceScorer
{
    /// <summary>The complex products of a usual search, which take a few seconds.</summary>
    private const double UsualProducts = 6e8;

    /// <summary>What a sketch at one frequency costs however small it is, in those products.</summary>
    private const double Overhead = 1500;

    /// <summary>The steps in which a sketch meets a limit on radiation.</summary>
    private const int RadiationSteps = 4;

    /// <summary>One value of a region's kernel, likewise.</summary>
    private const double KernelProducts = 30;

    /// <summary>A design costs about a hundred sketches, and the shortlist may add a usual search's work.</summary>
    private const double SketchesPerDesign = 100;
    private const int ShortestList = 16;
    private const int LongestList = 512;

    private readonly Scene _scene;
    private readonly double _before;

    /// <summary>The loudest first.</summary>
    private readonly CandidateBin[] _bins;

    public NarrowbandScorer(Scene scene, Judge judge, Workers workers)
    {
        double[] frequencies = scene.Narrowband!.Frequencies;
        double radiators = scene.Rig.LoudspeakerCount + scene.Sources.Count;
        double places =
            (scene.Rig.MicrophoneCount + scene.Rig.VirtualMicrophoneCount + scene.Listeners.Count)
            * Math.Max(1, scene.States.Count);
        Require.Memory(
            16 * frequencies.Length * radiators * 3 * (radiators + places),
            $"{scene.Rig.LoudspeakerCount} candidates at {frequencies.Length} frequencies"
        );
        _scene = scene;
        CandidateBin[] bins = workers.Map(frequencies.Length, i => new CandidateBin(scene, frequencies[i], judge));
        _bins = [.. bins.OrderByDescending(bin => bin.Before)];
        _before = Require.Positive(bins.Sum(bin => bin.Before), "The noise's power where the choice is judged");
    }

    private ControllerPlan Plan => _scene.Controllers[0];

    public int Shortlist(Choice choice) =>
        (int)Math.Clamp(1 / (SketchesPerDesign * Work(choice)), ShortestList, LongestList);

    public double Work(Choice choice)
    {
        double size = choice.Loudspeakers.Length;
        int states = Math.Max(1, _scene.States.Count);
        int levels =
            states * ((Plan.ProtectsListeners ? _scene.Listeners.Count : 0) + (Plan.MaxReboundDb is null ? 0 : 1))
            + (Plan.MaxTotalRiseDb is null ? 0 : 1);
        int steps =
            levels > 0 ? DualAscent.MostSteps / 2
            : Plan.LimitKind == LimitKind.None && Plan.CeilingWatts is null ? 1
            : RadiationSteps;
        double step = size * size * ((size / 6) + (choice.References.Length * (3 + levels)));
        double products = Overhead + (steps * step) + (size * size * ((states * choice.Microphones.Length) + levels));
        if (choice.Microphones.Length < _scene.Rig.MicrophoneCount)
        {
            double wavenumber = _scene.Rig.Space.Medium.Wavenumber(_scene.Narrowband!.Frequencies.Average());
            double nodes = Plan.KernelRegularization is null ? 0 : _scene.Region!.NodeCount(wavenumber);
            products += _scene.Rig.LoudspeakerCount * _scene.Rig.MicrophoneCount * states;
            products += Overhead + (KernelProducts * nodes * choice.Microphones.Length);
        }

        return _bins.Length * products / UsualProducts;
    }

    /// <summary>Each frequency only adds to the level, so most choices pass the bound within a few.</summary>
    public Sketch Sketch(Choice choice, double boundDb)
    {
        double bound = _before * Decibels.ToPower(boundDb);
        double level = 0;
        int done = 0;
        while (done < _bins.Length && level <= bound)
        {
            level += _bins[done++].Sketch(choice);
        }

        return new(Decibels.Ratio(level, _before)!.Value, double.IsFinite(level) ? (double)done / _bins.Length : 1);
    }

    public double Score(Choice choice)
    {
        Scene kept = _scene.Keep(choice);
        return Decibels.Ratio(_bins.Sum(bin => bin.Level(choice, kept)), _before)!.Value;
    }
}

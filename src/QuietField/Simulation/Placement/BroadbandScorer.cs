using System.Numerics.Tensors;
using QuietField.Broadband;
using QuietField.Broadband.Optimisation;
using QuietField.Numerics;
using QuietField.Signals;

namespace QuietField.Simulation;

/// <summary>
/// Scores choices for a broadband scene's first controller. Causality decides much of what a place is worth, so even a
/// sketch is a design, which only stops early. The candidates' paths are rendered once.
/// </summary>
internal sealed class BroadbandScorer : IChoiceScorer
{
    /// <summary>Each draw of the geometry renders every path again, and is heard for every choice.</summary>
    private const int MostDraws = 8;

    /// <summary>The bins times the matrices' entries that a usual search gets through, in about ten seconds.</summary>
    private const double UsualEntries = 1.6e7;

    /// <summary>What a design costs however small its grid is, in bins.</summary>
    private const int OverheadBins = 256;

    /// <summary>Hearing a path takes about this share of the work of designing with it.</summary>
    private const double HearingShare = 0.03;

    /// <summary>A sketch is within some tenths of a decibel, so few choices are in doubt.</summary>
    private const int ListLength = 16;

    private readonly BroadbandCase _whole;
    private readonly Choice _all;
    private readonly Judge _judge;
    private readonly Execution _execution;
    private readonly (Rig Rig, TruePaths Paths)[] _rigs;

    public BroadbandScorer(BroadbandCase whole, ControllerPlan plan, Judge judge, Workers workers)
    {
        Scene scene = whole.Scene;
        Rig[] rigs = ScoredRigs.Of(scene, MostDraws);
        Require.Memory(whole.Rig.Initial.Bytes * rigs.Length, $"The candidates' paths in {rigs.Length} trials");
        _whole = whole;
        _all = Choice.All(scene);
        _judge = judge;
        _execution = new(workers with { Threads = 1 });
        TruePaths[] paths = scene.Robustness is null or { Position: 0, SoundSpeed: 0 }
            ? whole.Rig.States
            : workers.Map(rigs.Length, draw => whole.Rig.PathsOf(new(rigs[draw], whole.Plan.Latency)));
        _rigs = [.. rigs.Zip(paths)];

        // A penalty that is tuned to some watts has the optimum of that budget, which takes one design and not two.
        Plan = plan.Method == Method.Penalty ? plan with { Method = Method.Budget } : plan;
    }

    private ControllerPlan Plan { get; }

    public int Shortlist(Choice choice) => ListLength;

    public double Work(Choice choice)
    {
        Receivers receivers = _whole.Rig.Receivers;
        int loudspeakers = choice.Loudspeakers.Length;
        int places =
            choice.Microphones.Length
            + (Plan.Target == Target.Virtual ? receivers.Virtual.Count : 0)
            + (Plan.UsesTotalPower ? loudspeakers + _whole.Scene.Sources.Count : 0)
            + (Plan.ProtectsListeners ? receivers.Listeners.Count : 0);
        double designed =
            (loudspeakers + (places * _whole.Rig.States.Length)) * (loudspeakers + choice.References.Length);
        double heard = _rigs.Length * Judged(receivers).Count * (loudspeakers + _whole.Scene.Sources.Count);
        ProblemKind kind = ProblemKind.Of(Plan);
        double effort = kind.LimitsRise || kind.LimitsRebound || kind.LimitsTotalPower ? 2 : 1;
        return (_whole.Bins(kind.IsBanded) + OverheadBins)
            * ((effort * designed) + (HearingShare * heard))
            / UsualEntries;
    }

    public Sketch Sketch(Choice choice, double boundDb) =>
        new(
            Score(
                choice,
                Plan.Method == Method.Riemannian ? Plan with { Method = Method.Budget } : Plan,
                sketches: true
            ),
            1
        );

    public double Score(Choice choice) => Score(choice, Plan, sketches: false);

    private Rows Judged(Receivers receivers) =>
        _judge switch
        {
            Judge.Region => receivers.Region,
            Judge.Virtual => receivers.Virtual,
            _ => receivers.Microphones,
        };

    private double Score(Choice choice, ControllerPlan plan, bool sketches)
    {
        BroadbandCase kept = _whole.Keep(choice);
        var job = new BroadbandJob(kept.Scene, _execution, joinsStates: true, kept);
        DesignProblem problem = job.Problem(ProblemKind.Of(plan));
        problem.Designer.Sketches = sketches;
        Responses taps = problem.Optimum(plan, job.Tune(plan)).Taps;

        Choice everywhere = choice with { Microphones = _all.Microphones };
        BroadbandCase judged = everywhere == choice ? kept : _whole.Keep(everywhere);
        double before = 0;
        double after = 0;
        foreach (var (rig, all) in _rigs)
        {
            TruePaths paths = _whole.Rig.Keep(all, everywhere);
            if (PlayedFilter.Of(judged, paths, taps, _execution.Workers.Cancellation) is not { } played)
            {
                return double.PositiveInfinity;
            }

            var levels =
                _judge == Judge.TotalPower
                    ? Radiated(judged, new(rig.Keep(everywhere), judged.Plan.Latency), paths, played.Taps)
                    : AtPlaces(judged, paths, played.Taps);
            before += levels.Before;
            after += levels.After;
        }

        return Decibels.Ratio(after, before)
            ?? throw new SceneException("placement", "there is no noise at the places where the choice is judged.");
    }

    /// <summary>The total radiated power, with no weighting.</summary>
    private PowerChange Radiated(BroadbandCase at, World world, TruePaths paths, Responses taps)
    {
        var total = new TotalPower(at, world);
        NoiseField field = at.Field(total.Paths(paths), isBanded: false, total.Room(taps.Taps));
        var (before, after) = Expected(field, taps, total.Rows, total.Split(field.Fft));
        return new(before[0], after[0]);
    }

    /// <summary>The level at the judged places, with the controller's weighting.</summary>
    private PowerChange AtPlaces(BroadbandCase at, TruePaths paths, Responses taps)
    {
        bool isFlat = Plan.Weighting == Weighting.Flat;
        Rows rows = Judged(at.Rig.Receivers);
        NoiseField field = at.Field(paths, isBanded: !isFlat, taps.Taps);
        ISplit split = isFlat ? new PlaceSplit(rows.Count) : new BandSplit(field.Fft, at.Plan.SampleRate);
        var (before, after) = Expected(field, taps, rows, split);
        double[] weights = CostTerm.BandWeights(Plan.Weighting, before);
        return new(TensorPrimitives.Dot<double>(weights, before), TensorPrimitives.Dot<double>(weights, after));
    }

    /// <summary>
    /// Each part's level under errors of gain: that with their mean, and their variance times what each loudspeaker
    /// brings alone.
    /// </summary>
    private (double[] Before, double[] After) Expected(NoiseField field, Responses taps, Rows rows, ISplit split)
    {
        var (mean, variance) = ScoredRigs.Gain(_whole.Scene.Robustness);
        Responses scaled = taps.Resized(taps.Taps);
        TensorPrimitives.Multiply<double>(scaled.Values, mean, scaled.Values);
        var (before, after) = field.Hear(scaled, rows, split);
        TruePaths quiet = field.Paths with
        {
            Primary = new(field.Paths.Primary.Outputs, field.Paths.Primary.Inputs, 1),
        };
        for (int l = 0; l < taps.Outputs && variance > 0; l++)
        {
            NoiseField alone = field.On(quiet with { Secondary = quiet.Secondary.Pick(null, [l]) });
            TensorPrimitives.MultiplyAdd(alone.Hear(taps.Pick([l], null), rows, split).After, variance, after, after);
        }

        return (before, after);
    }
}

using QuietField.Numerics;
using QuietField.Options;

namespace QuietField.Simulation;

/// <summary>Chooses a scene's channels as its <see cref="PlacementPlan"/> asks.</summary>
internal sealed class Placer
{
    private readonly Scene _scene;
    private readonly PlacementPlan _plan;
    private readonly Execution _execution;
    private readonly BroadbandCase? _whole;

    private Placer(Scene scene, Execution execution)
    {
        _scene = scene;
        _plan = scene.Placement!;
        _whole = scene.Broadband is null ? null : new(scene with { Changes = [], Model = new() });
        _execution = _whole is null
            ? execution
            : execution with
            {
                Workers = Footprint.Fit(execution.Workers, _whole.Bytes),
            };
    }

    private bool ChoosesMicrophones => _plan.Counts.ContainsKey(ChannelKind.Microphones);

    public static Placement Run(Scene scene, Execution execution) =>
        SceneException.Blame("placement", "", () => new Placer(scene, execution).Run());

    /// <summary>The scene that a placement leaves.</summary>
    public static Scene SceneOf(Placement placement) =>
        placement.Candidates.Keep(placement.Kept) with
        {
            Controllers =
            [
                .. placement.Candidates.Controllers.Select(
                    (plan, index) => index == placement.Plan.Controller ? placement.Controller : plan
                ),
            ],
        };

    private Placement Run()
    {
        ControllerPlan controller = AtEqualWatts(_scene.Controllers[_plan.Controller]);
        Judge judge = JudgeFor(controller);
        IChoiceScorer own = Scorer(_scene, _whole, controller, judge);
        Choice all = Choice.All(_scene);
        Choice best = all;
        List<PlacementSearch> searches = [];
        List<(ChannelKind, (int, double)[])> curves = [];

        // The best filter for virtual microphones is the same with any error microphones. These are chosen afterwards,
        // as those that stand in best for the virtual ones.
        bool StandsIn(ChannelKind kind) => kind == ChannelKind.Microphones && controller.Target == Target.Virtual;
        var stages = _plan.Counts.GroupBy(entry => StandsIn(entry.Key)).OrderBy(stage => stage.Key).ToArray();
        foreach (var (index, stage) in stages.Index())
        {
            OptionValues plain = controller.Options.With(ControllerOptions.Target, Target.Microphones);
            IChoiceScorer scorer = stage.Key ? Scorer(_scene, _whole, controller with { Options = plain }, judge) : own;
            Execution part = _execution.Part((double)index / stages.Length, (index + 1.0) / stages.Length);
            var search = new PlacementSearch(scorer, _plan with { Counts = stage.ToDictionary() }, all, best, part);
            best = search.Find((ulong)_scene.Seed);
            if (double.IsPositiveInfinity(search.Book.ScoreDb(best)))
            {
                throw Require.Bad($"no choice that was tried works. {search.Book.Refusal ?? "The feedback howls."}");
            }

            curves.AddRange(stage.Select(entry => (entry.Key, search.Curve(best, entry.Key))));
            searches.Add(search);
        }

        return new(_scene, best, controller, judge)
        {
            ScoreDb = own.Score(best),
            PerturbedScoreDb = _scene is { Robustness: null, States.Count: 0 }
                ? Perturbed(best, controller, judge)
                : null,
            IsExhaustive = searches.All(search => search.IsExhaustive),
            IsCutShort = searches.Any(search => search.IsCutShort),
            Tried = searches.Sum(search => search.Book.Count),
            Curves = curves,
        };
    }

    private IChoiceScorer Scorer(Scene scene, BroadbandCase? whole, ControllerPlan controller, Judge judge) =>
        whole is null
            ? new NarrowbandScorer(scene with { Controllers = [controller] }, judge, _execution.Workers)
            : new BroadbandScorer(whole, controller, judge, _execution.Workers);

    /// <summary>
    /// At the controller's target. Microphones cannot be judged by their own level, so they are chosen for the virtual
    /// ones, or else for the region, or else for all their candidates.
    /// </summary>
    private Judge JudgeFor(ControllerPlan controller)
    {
        bool aimsAtRegion = controller.KernelRegularization is not null;
        bool hasEars = _scene.Rig.VirtualMicrophoneCount > 0;
        return controller.AimsAtTotalPower ? Judge.TotalPower
            : controller.Target == Target.Virtual || (ChoosesMicrophones && hasEars && !aimsAtRegion) ? Judge.Virtual
            : (aimsAtRegion || ChoosesMicrophones) && Observers.KnowsRegion(_scene) ? Judge.Region
            : Judge.Microphones;
    }

    /// <summary>
    /// A ratio or a λ stands for other watts on each choice, and so does C with other references. They are turned into
    /// the watts that they stand for with all the candidates.
    /// </summary>
    private ControllerPlan AtEqualWatts(ControllerPlan controller)
    {
        bool isEqual = controller.LimitKind switch
        {
            LimitKind.None or LimitKind.Watts => true,
            LimitKind.PerReferencePower => !_plan.Counts.ContainsKey(ChannelKind.References),
            _ => false,
        };
        if (isEqual)
        {
            return controller;
        }

        ControllerPlan budget = controller with { Method = Method.Budget };
        double[] Watts()
        {
            if (_scene.Narrowband?.Frequencies is { } frequencies)
            {
                return Footprint
                    .Fit(_scene, _execution)
                    .Workers.Map(frequencies.Length, i =>
                        NarrowbandStates.JointOf(_scene, frequencies[i]).Tune(budget).Watts
                    );
            }

            var job = new BroadbandJob(_whole!.Scene, _execution, joinsStates: true, _whole);
            return [job.Helped(1, () => job.Tune(budget)).Watts];
        }

        double[] watts = SceneException.Blame(
            $"controllers.{_plan.Controller + 1}",
            "choices are compared at equal watts, and with all candidates this limit gives none. "
                + "Give radiation_watts. ",
            Watts
        );
        return controller with
        {
            LimitKind = LimitKind.Watts,
            Limit = watts[0],
            LimitSpectrum = watts.Length > 1 ? watts : null,
        };
    }

    /// <summary>
    /// The score of a choice under small errors. Of the other candidates, only the microphones matter.
    /// </summary>
    private double Perturbed(Choice best, ControllerPlan controller, Judge judge)
    {
        Scene scene = _scene.Keep(best with { Microphones = Choice.All(_scene).Microphones }) with
        {
            Robustness = Placement.SmallErrors(_scene.Rig),
            Changes = [],
        };
        Choice kept = Choice.All(scene) with { Microphones = best.Microphones };
        return Scorer(scene, _whole is null ? null : new(scene), controller, judge).Score(kept);
    }
}

using System.Collections.Concurrent;
using System.Numerics;
using MathNet.Numerics.LinearAlgebra;
using QuietField.Design;
using QuietField.Numerics;

namespace QuietField.Simulation;

/// <summary>
/// A scene's candidates at one frequency, as the levels that one controller's cost and limits are on.
/// </summary>
internal sealed class CandidateBin
{
    /// <summary>Enough draws of the geometry to give its mean effect to about a decibel.</summary>
    private const int MostDraws = 32;

    /// <summary>A search stays with some microphones for a while, and seldom returns to them.</summary>
    private const int MostRemembered = 16;

    private readonly FrequencyCase _at;
    private readonly ControllerPlan _plan;
    private readonly Matrix<Complex> _parts;
    private readonly LevelForm _radiation;
    private readonly LevelForm _judged;
    private readonly LevelForm? _target;
    private readonly LevelForm? _total;
    private readonly (LevelForm Level, double Growth)[] _listeners;
    private readonly ConcurrentDictionary<Choice, LevelForm[]> _microphones = new();
    private readonly ConcurrentDictionary<Choice, (Complex[,] Mixes, double[] Powers)> _references = new();

    /// <summary>Sets up a frequency of a scene, for its first controller.</summary>
    public CandidateBin(Scene scene, double frequency, Judge judge)
    {
        _at = NarrowbandStates.JointOf(scene, frequency);
        _plan = _at.Scene.Controllers[0];
        _parts = Dense.From(_at.Scene.Parts(_at.Initial));
        int sources = _parts.RowCount;
        _radiation = LevelForm.Of(Dense.Zero(sources, sources).DiagonalStack(Dense.From(_at.Plant.Radiation)), _parts);
        _judged = LevelForm.Of(Expected(scene, frequency, judge), _parts);
        _total = _plan.UsesTotalPower ? LevelForm.Of(Dense.From(scene.Rig.TotalRadiation(frequency)), _parts) : null;
        _target =
            _plan.AimsAtTotalPower ? _total
            : _plan.Target == Target.Virtual
                ? LevelForm.OfField(RemotePlant.OfVirtualMicrophones(_at.Scene.Rig, frequency)!.Field, _parts)
            : null;
        _listeners = _plan.MaxRiseOfATone is not double rise
            ? []
            :
            [
                .. RemotePlant
                    .OfListeners(_at.Scene, frequency)!
                    .Field.EnumerateRows()
                    .Select(row => (LevelForm.OfField(row.ToRowMatrix(), _parts), Decibels.ToPower(rise))),
            ];
    }

    /// <summary>The judged level without control.</summary>
    public double Before => _judged.Before;

    /// <summary>About the judged level under the best filter; infinite if the references hear nothing.</summary>
    public double Sketch(Choice choice)
    {
        var (mixes, powers) = _references.GetOrAdd(new([], [], choice.References), Whitened);
        if (powers.Length == 0)
        {
            return double.PositiveInfinity;
        }

        if (_microphones.Count > MostRemembered)
        {
            _microphones.Clear();
        }

        LevelForm[] heard = _microphones.GetOrAdd(new([], choice.Microphones, []), AtMicrophones);
        DriveForm On(LevelForm level) => level.On(choice.Loudspeakers, mixes);
        LevelCap Within(LevelForm level, double growth) => new(On(level), growth * level.Before);
        List<LevelCap> caps = OnRadiation(() => On(_radiation), powers);
        caps.AddRange(_listeners.Select(each => Within(each.Level, each.Growth)));
        caps.AddRange(heard.Skip(1).Select(level => Within(level, Decibels.ToPower(_plan.MaxReboundDb!.Value))));
        caps.AddRange(_plan.MaxTotalRiseDb is double rise ? [Within(_total!, Decibels.ToPower(rise))] : []);
        caps.RemoveAll(cap => !(cap.Most > 0));
        DriveForm cost = On(heard[0]);
        var best = new DualAscent(cost, _plan.Regularization, [.. caps]);
        double level = On(_judged).At(best.Drives);
        return Math.Max(level / 2, level + (cost.Before > 0 ? best.Debt * Before / cost.Before : 0));
    }

    /// <summary>The judged level under the filter of a design on the scene that a choice leaves.</summary>
    public double Level(Choice choice, Scene kept)
    {
        FrequencyCase at = NarrowbandStates.JointOf(kept, _at.Frequency);
        ControllerPlan plan = at.Scene.Controllers[0];
        NarrowbandOptimum best = at.Optimum(plan, at.Tune(plan), at.Initial)!;
        Matrix<Complex> drives = Dense.From(best.Filter) * FrequencyCase.References(at.Scene, _parts);
        return _judged
            .On(choice.Loudspeakers, Dense.Identity(_parts.ColumnCount).ToArray())
            .At(drives.ToColumnMajorArray());
    }

    /// <summary>The mean of the judged level's form over the states and the errors of a scene.</summary>
    private static Matrix<Complex> Expected(Scene scene, double frequency, Judge judge)
    {
        static Matrix<Complex> Gram(Matrix<Complex> field) => field.AdjointTimes(field);
        Matrix<Complex> Form(Rig rig) =>
            judge switch
            {
                Judge.Region => new Observers(scene with { Rig = rig }, frequency).RegionForm!,
                Judge.TotalPower => Dense.From(rig.TotalRadiation(frequency)),
                Judge.Virtual => Gram(RemotePlant.OfVirtualMicrophones(rig, frequency)!.Field),
                _ => Gram(RemotePlant.OfMicrophones(rig, frequency).Field),
            };
        Matrix<Complex> sum = ScoredRigs.Of(scene, MostDraws).Select(Form).Aggregate((a, b) => a + b);
        var (mean, variance) = ScoredRigs.Gain(scene.Robustness);
        double Mean(int radiator) => radiator < scene.Sources.Count ? 1 : mean;
        return sum.MapIndexed(
            (i, j, entry) => entry * ((Mean(i) * Mean(j)) + (i == j && i >= scene.Sources.Count ? variance : 0))
        );
    }

    /// <summary>
    /// A penalty limits the sum over the mixes. The other methods limit every mix, of which the sketch takes only the
    /// references' principal ones.
    /// </summary>
    private List<LevelCap> OnRadiation(Func<DriveForm> radiation, double[] powers)
    {
        double? watts = _plan.LimitKind switch
        {
            LimitKind.Watts => _plan.Limit,
            LimitKind.PerReferencePower => _plan.Limit * powers.Sum(),
            _ => null,
        };
        if (_plan.UnderCeiling(watts) is not double total)
        {
            return [];
        }

        DriveForm form = radiation();
        return watts is not double limit || _plan.Method == Method.Penalty || powers.Length == 1
            ? [new(form, total)]
            :
            [
                .. powers.Select((power, mix) => new LevelCap(form, limit * power / powers.Sum(), mix)),
                .. total < limit ? [new LevelCap(form, total)] : Array.Empty<LevelCap>(),
            ];
    }

    /// <summary>The orthonormal mixes of the noise's parts that some references hear, and the power of each.</summary>
    private (Complex[,], double[]) Whitened(Choice choice)
    {
        Complex[,] all = FrequencyCase.References(_at.Scene, _parts).ToArray();
        Matrix<Complex> heard = Dense.From(KeptScene.Pick(all, choice.References, null));
        var (values, vectors) = Dense.Eigen(heard.AdjointTimes(heard));
        double[] powers = [.. values.TakeWhile(power => power > NarrowbandDesigner.SilentShare * values[0])];
        return (powers.Length == 0 ? all : vectors.SubMatrix(0, vectors.RowCount, 0, powers.Length).ToArray(), powers);
    }

    /// <summary>The cost with some microphones, and then their level in each state if that is limited.</summary>
    private LevelForm[] AtMicrophones(Choice choice)
    {
        Scene scene = _at.Scene;
        int each = scene.Rig.MicrophoneCount / scene.StackedStates;
        Complex[,] all = Dense.From(_at.Plant.Primary).Append(Dense.From(_at.Plant.Secondary)).ToArray();
        Matrix<Complex> Field(IEnumerable<int> states) =>
            Dense.From(
                KeptScene.Pick(all, [.. states.SelectMany(s => choice.Microphones.Select(m => (s * each) + m))], null)
            );
        Complex[,]? weight = _plan.KernelRegularization is double delta
            ? RigState.Repeat(
                scene.Region!.ErrorWeight(
                    scene.Rig.Space,
                    [.. choice.Microphones.Select(m => scene.Rig.Microphones[m])],
                    _at.Frequency,
                    delta
                ),
                scene.StackedStates
            )
            : null;
        IEnumerable<int> states = Enumerable.Range(0, scene.StackedStates);
        return
        [
            _target ?? LevelForm.OfField(Field(states), _parts, weight),
            .. _plan.MaxReboundDb is null ? [] : states.Select(state => LevelForm.OfField(Field([state]), _parts)),
        ];
    }
}

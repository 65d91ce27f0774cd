using System.Numerics;
using MathNet.Numerics.LinearAlgebra;
using QuietField.Design;
using QuietField.Narrowband;
using QuietField.Numerics;

namespace QuietField.Simulation;

/// <summary>
/// A scene at one frequency: the true plant, each controller's model and limit, and the optima. Controllers share what
/// they can.
/// </summary>
internal sealed class FrequencyCase
{
    private readonly Scene _scene;
    private readonly Dictionary<(Aim Aim, bool Believed), BinModel> _models = [];
    private readonly Dictionary<(Aim Aim, double Regularization), CostModes> _modes = [];
    private readonly Dictionary<
        (Aim Aim, double Regularization, IReadOnlyList<double> Amplitudes),
        NarrowbandDesigner
    > _designers = [];
    private readonly Lazy<Observers> _observers;
    private readonly Lazy<RemotePlant> _total;
    private readonly Lock _caches = new();

    public FrequencyCase(Scene scene, double frequency)
    {
        _scene = scene.At(frequency);
        Frequency = frequency;
        Plant = scene.Rig.At(frequency);
        Initial = _scene.InitialAmplitudes;
        _total = new(() => RemotePlant.OfTotalPower(scene.Rig, frequency));
        _observers = new(() => SceneException.Blame("region", "", () => new Observers(scene, frequency)));
    }

    /// <summary>The scene with this frequency's amplitudes.</summary>
    public Scene Scene => _scene;

    public double Frequency { get; }

    public Plant Plant { get; }

    public IReadOnlyList<double> Initial { get; }

    public Observers Observers => _observers.Value;

    /// <summary>
    /// On a large rig, progress counts each frequency's three diagonalisations: A, and the cost's two.
    /// </summary>
    public static Execution WithSetUp(Scene scene, Execution execution) =>
        scene.Rig.LoudspeakerCount < SplitMatrix.Large
            ? execution
            : execution.WithSetUp(3 * scene.Narrowband!.Frequencies.Length);

    /// <summary>Runs a step for one controller, and blames that controller for a refusal.</summary>
    public T For<T>(int controller, Func<ControllerPlan, T> step) =>
        SceneException.Blame(
            $"controllers.{controller + 1}",
            FormattableString.Invariant($"at {Frequency:G6} Hz: "),
            () => step(_scene.Controllers[controller])
        );

    /// <summary>The rig as a controller believes it to be, with its limit.</summary>
    public TunedBin Bin(ControllerPlan plan, Tuning tuning)
    {
        BinModel model = Model(plan, believed: _scene.ModelDiffers);
        NarrowbandSettings settings = plan.SettingsIn(_scene);
        settings.Check();
        model.RequireFor(settings);
        if (plan.Method == Method.Riemannian)
        {
            model.RequireManifold(_scene.Heard.Length);
        }

        return new(model, tuning.Limit, tuning.PenaltyWeight);
    }

    public bool IsIllConditioned(ControllerPlan plan) =>
        plan.Method == Method.Riemannian && TrueModel(plan).IsIllConditioned;

    public BinModel TrueModel(ControllerPlan plan) => Model(plan, believed: false);

    /// <summary>A ratio is to the free optimum at the plan's target, without the plan's further limits.</summary>
    public Tuning Tune(ControllerPlan plan)
    {
        NarrowbandDesigner designer = Designer(plan, Initial);
        return plan.Tune(
            designer.ReferencePower,
            weight => designer.Penalty(weight).Radiation,
            designer.PenaltyWeightFor
        );
    }

    /// <summary>The best filter on the true plant; null if the references are silent.</summary>
    public NarrowbandOptimum? Optimum(ControllerPlan plan, Tuning tuning, IReadOnlyList<double> amplitudes) =>
        _scene.Heard.All(source => amplitudes[source] == 0) ? null : Optimum(Designer(plan, amplitudes), plan, tuning);

    public NarrowbandOptimum Optimum(NarrowbandDesigner designer, ControllerPlan plan, Tuning tuning) =>
        designer.Optimum(plan.SettingsIn(_scene), tuning.Limit, tuning.PenaltyWeight);

    public NarrowbandDesigner Designer(ControllerPlan plan, IReadOnlyList<double> amplitudes) =>
        Cached(_designers, (Aim.Of(plan), plan.Regularization, amplitudes), () =>
        {
            Matrix<Complex> parts = Dense.From(_scene.Parts(amplitudes));
            return Designer(plan, parts, References(_scene, parts));
        });

    /// <summary>For references with noise of these amplitudes: further parts, which no microphone hears.</summary>
    public NarrowbandDesigner NoisyDesigner(ControllerPlan plan, IReadOnlyList<double> amplitudes, double[] levels)
    {
        Matrix<Complex> parts = Dense.From(_scene.Parts(amplitudes));
        return Designer(
            plan,
            parts.Append(Dense.Zero(parts.RowCount, levels.Length)),
            References(_scene, parts).Append(Dense.Identity(levels.Length).ScaleColumns(r => levels[r]))
        );
    }

    /// <summary>[sources; drives] for each independent part of the noise, under a fixed filter.</summary>
    public static Matrix<Complex> Signals(Scene scene, Complex[,] filter, IReadOnlyList<double> amplitudes)
    {
        Matrix<Complex> parts = Dense.From(scene.Parts(amplitudes));
        return parts.Stack(Dense.From(filter) * References(scene, parts));
    }

    /// <summary>The covariance of [sources; drives] under a fixed filter.</summary>
    public Matrix<Complex> Covariance(Complex[,] filter)
    {
        Matrix<Complex> signals = Signals(_scene, filter, Initial);
        return signals.TimesAdjoint(signals);
    }

    /// <summary>The residual at the microphones, from the covariance of [sources; drives].</summary>
    public double? ResidualDb(Matrix<Complex> covariance) =>
        new RemotePlant(Dense.From(Plant.Primary), Dense.From(Plant.Secondary)).ResidualDb(covariance);

    /// <summary>An optimum's residual. One for several states gives theirs together, and this the first's.</summary>
    public double ResidualDb(NarrowbandOptimum best) =>
        _scene.States.Count == 0 ? best.ResidualDb : ResidualDb(Covariance(best.Filter)) ?? 0;

    /// <summary>
    /// The residual without the sources that no reference hears, from the covariance of [sources; drives]. Null if
    /// there are none.
    /// </summary>
    public double? NoiseResidualDb(Matrix<Complex> covariance)
    {
        if (!HasOtherSound(_scene))
        {
            return null;
        }

        Matrix<Complex> heard = Dense.From(Plant.Primary).ScaleColumns(s => _scene.Sources[s].IsReference ? 1.0 : 0);
        Matrix<Complex> secondary = Dense.From(Plant.Secondary);
        double Power(Matrix<Complex> paths) => paths.Dot(paths * covariance);
        return Decibels.Ratio(
            Power(heard.Append(secondary)),
            Power(heard.Append(Dense.Zero(secondary.RowCount, secondary.ColumnCount)))
        );
    }

    /// <summary>A result with all that follows from the mean covariance of [sources; drives].</summary>
    public ControllerResult Observed(ControllerResult result, Matrix<Complex> covariance)
    {
        int sources = _scene.Sources.Count;
        Matrix<Complex> primary = Dense.From(Plant.Primary);
        double noise = primary.Dot(primary * covariance.SubMatrix(0, sources, 0, sources));
        DriveLevel Drive(int row) =>
            DriveLevel.OfTone(_scene.Rig, Frequency, Math.Sqrt(Math.Max(0, covariance[row, row].Real)));
        return result with
        {
            NoiseResidualDb = NoiseResidualDb(covariance),
            TotalPower = Observers.TotalPower(covariance),
            TotalPowerDb = Observers.TotalPower(covariance)?.Db,
            RegionResidualDb = Observers.RegionResidualDb(covariance),
            VirtualResidualDb = Observers.VirtualResidualDb(covariance),
            ListenerChangeDb = Observers.ListenerChangeDb(covariance),
            Listeners = Observers.Listeners?.Levels(covariance, Frequency) ?? [],
            Microphones = ListenerLevel.OfTone(Frequency, noise, noise * Decibels.ToPower(result.ResidualDb ?? 0)),
            Drives = [.. Enumerable.Range(sources, _scene.Rig.LoudspeakerCount).Select(Drive)],
        };
    }

    public static bool HasOtherSound(Scene scene) => scene.Sources.Any(source => !source.IsReference);

    public static Matrix<Complex> References(Scene scene, Matrix<Complex> parts)
    {
        int[] heard = scene.Heard;
        return Dense.Of(heard.Length, parts.ColumnCount, (r, k) => parts[heard[r], k]);
    }

    private NarrowbandDesigner Designer(ControllerPlan plan, Matrix<Complex> sources, Matrix<Complex> references)
    {
        CostModes modes = Cached(_modes, (Aim.Of(plan), plan.Regularization), () =>
            new(TrueModel(plan), plan.Regularization)
        );
        var parts = new NoiseParts(
            Dense.From(Plant.Primary) * sources,
            references,
            VirtualMicrophones(plan)?.Primary.Multiply(sources),
            Listeners(plan)?.Primary.Multiply(sources)
        )
        {
            States = _scene.StackedStates,
            TotalPower = TotalPower(plan)?.Primary.Multiply(sources),
        };
        return new(modes, parts);
    }

    /// <summary>The virtual microphones, if the plan uses them.</summary>
    private RemotePlant? VirtualMicrophones(ControllerPlan plan) =>
        plan.Target == Target.Virtual ? Observers.VirtualMicrophones : null;

    /// <summary>The listeners, if the plan protects them.</summary>
    private RemotePlant? Listeners(ControllerPlan plan) => plan.ProtectsListeners ? Observers.Listeners : null;

    /// <summary>The places that stand for the total power, if the plan uses that.</summary>
    private RemotePlant? TotalPower(ControllerPlan plan) => plan.UsesTotalPower ? _total.Value : null;

    /// <summary>Has each source play alone at unit power, so that it holds for any amplitudes.</summary>
    private NarrowbandCalibration? Calibration(RemotePlant? places) =>
        places is null
            ? null
            : new(
                places.Secondary.ToArray(),
                places.Primary.ToArray(),
                Plant.Primary,
                References(_scene, Dense.Identity(_scene.Sources.Count)).ToArray()
            );

    private BinModel Model(ControllerPlan plan, bool believed) => Cached(_models, (Aim.Of(plan), believed), () =>
        {
            Complex late = Complex.FromPolarCoordinates(1, -2 * Math.PI * Frequency * _scene.Model.Delay);
            Complex[,] path = believed
                ? Dense
                    .From(_scene.Rig.Measured?.Model?.At(Frequency) ?? Plant.Secondary)
                    .ScaleColumns(l => late * _scene.Model.GainOf(l))
                    .ToArray()
                : Plant.Secondary;
            return new(
                new(path, Plant.Radiation)
                {
                    ErrorWeight = plan.KernelRegularization is double delta
                        ? RigState.Repeat(
                            _scene.Region!.ErrorWeight(_scene.Rig.Space, _scene.Rig.Microphones, Frequency, delta),
                            _scene.StackedStates
                        )
                        : null,
                    VirtualMicrophones = Calibration(VirtualMicrophones(plan)),
                    Listeners = Calibration(Listeners(plan)),
                    TotalPower = Calibration(TotalPower(plan)),
                },
                plan.ControllerTarget
            );
        });

    private TValue Cached<TKey, TValue>(Dictionary<TKey, TValue> cache, TKey key, Func<TValue> create)
        where TKey : notnull
    {
        lock (_caches)
        {
            return cache.TryGetValue(key, out TValue? value) ? value : cache[key] = create();
        }
    }

    /// <summary>What a plan's model of the rig depends on.</summary>
    private readonly record struct Aim(Target Target, double? Kernel, bool Protects, bool AimsAtTotal, bool UsesTotal)
    {
        public static Aim Of(ControllerPlan plan) =>
            new(
                plan.Target,
                plan.KernelRegularization,
                plan.ProtectsListeners,
                plan.AimsAtTotalPower,
                plan.UsesTotalPower
            );
    }
}

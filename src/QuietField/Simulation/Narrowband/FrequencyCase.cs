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
    private readonly Dictionary<(double? Kernel, bool Believed), BinModel> _models = [];
    private readonly Dictionary<(double? Kernel, double Regularization), CostModes> _modes = [];
    private readonly Dictionary<
        (double? Kernel, double Regularization, IReadOnlyList<double> Amplitudes),
        NarrowbandDesigner
    > _designers = [];
    private readonly Lazy<Observers> _observers;
    private readonly Lock _caches = new();

    public FrequencyCase(Scene scene, double frequency)
    {
        _scene = scene;
        Frequency = frequency;
        Plant = scene.Rig.At(frequency);
        Initial = scene.InitialAmplitudes;
        _observers = new(() => SceneException.Blame("region", "", () => new Observers(scene, frequency)));
    }

    public double Frequency { get; }

    public Plant Plant { get; }

    public IReadOnlyList<double> Initial { get; }

    public Observers Observers => _observers.Value;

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
        if (plan.Method == Method.Riemannian)
        {
            model.RequireManifold(_scene.Heard.Length);
        }

        return new(model, tuning.Limit, tuning.PenaltyWeight);
    }

    public bool IsIllConditioned(ControllerPlan plan) =>
        plan.Method == Method.Riemannian && TrueModel(plan).IsIllConditioned;

    public BinModel TrueModel(ControllerPlan plan) => Model(plan, believed: false);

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
        _scene.Heard.All(source => amplitudes[source] == 0)
            ? null
            : Optimum(Designer(plan, amplitudes), plan.Method, tuning);

    public static NarrowbandOptimum Optimum(NarrowbandDesigner designer, Method method, Tuning tuning) =>
        method switch
        {
            Method.Riemannian => designer.Riemannian(tuning.Limit),
            Method.Budget => designer.Budget(tuning.Limit),
            _ => designer.Penalty(tuning.PenaltyWeight),
        };

    public NarrowbandDesigner Designer(ControllerPlan plan, IReadOnlyList<double> amplitudes) =>
        Cached(_designers, (plan.KernelRegularization, plan.Regularization, amplitudes), () =>
        {
            Matrix<Complex> parts = Dense.From(_scene.Parts(amplitudes));
            return Designer(plan, Dense.From(Plant.Primary) * parts, References(_scene, parts));
        });

    /// <summary>For references with noise of these amplitudes: further parts, which no microphone hears.</summary>
    public NarrowbandDesigner NoisyDesigner(ControllerPlan plan, IReadOnlyList<double> amplitudes, double[] levels)
    {
        Matrix<Complex> parts = Dense.From(_scene.Parts(amplitudes));
        Matrix<Complex> noise = Dense.From(Plant.Primary) * parts;
        return Designer(
            plan,
            noise.Append(Dense.Zero(noise.RowCount, levels.Length)),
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

    public static Matrix<Complex> References(Scene scene, Matrix<Complex> parts)
    {
        int[] heard = scene.Heard;
        return Dense.Of(heard.Length, parts.ColumnCount, (r, k) => parts[heard[r], k]);
    }

    private NarrowbandDesigner Designer(ControllerPlan plan, Matrix<Complex> noise, Matrix<Complex> references)
    {
        CostModes modes = Cached(_modes, (plan.KernelRegularization, plan.Regularization), () =>
            new(TrueModel(plan), plan.Regularization)
        );
        return new(modes, Plant.Secondary, noise.ToArray(), references.ToArray());
    }

    private BinModel Model(ControllerPlan plan, bool believed) =>
        Cached(_models, (plan.KernelRegularization, believed), () =>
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
                        ? _scene.Region!.ErrorWeight(_scene.Rig.Space, _scene.Rig.Microphones, Frequency, delta)
                        : null,
                }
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
}

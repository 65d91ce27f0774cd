using System.Runtime.CompilerServices;
using QuietField.Numerics;

namespace QuietField.Narrowband;

/// <summary>
/// One narrowband controller in each lane: the frame that the public controller, the simulator and the benchmarks all
/// run. Fill <see cref="Reference"/>, call <see cref="Respond()"/>, fill <see cref="Error"/>, call
/// <see cref="Adapt()"/>.
/// </summary>
internal sealed unsafe partial class ControllerLanes<TV>
    where TV : unmanaged, ILanes<TV>
{
    // Powers outside this range would overflow or vanish when multiplied or inverted. They are no measure of loudness.
    private const double LargestPower = 1e140;
    private const double SmallestPower = 1e-140;

    /// <summary>
    /// A filter whose WᴴAW has an eigenvalue below this share of the largest is singular to rounding.
    /// </summary>
    private const double SingularShare = 1e-12;

    private readonly Arena _arena = new();
    private readonly TunedBin[] _bins;
    private readonly NarrowbandSettings _settings;
    private readonly double _driveLimit;
    private readonly int _loudspeakers;
    private readonly int _microphones;
    private readonly int _targets;
    private readonly int _references;
    private readonly TallLanes<TV> _filter;
    private readonly MatrixLanes<TV> _path;
    private readonly MatrixLanes<TV> _basis;
    private readonly MatrixLanes<TV>? _errorRoot;
    private readonly Update<TV> _update;
    private readonly MutingRule<TV>? _muting;
    private readonly GuardLanes<TV>? _guard;
    private readonly NoiseEstimate<TV>? _estimate;
    private readonly LimitLanes<TV>? _limits;
    private readonly CeilingLanes<TV>? _ceiling;
    private readonly ControllerStatus[] _status = new ControllerStatus[TV.Count];
    private readonly TV* _leak;
    private readonly ComplexLanes<TV>* _drive;
    private readonly ComplexLanes<TV>* _weightedError;
    private readonly ComplexLanes<TV>* _direction;
    private readonly Frame<TV>* _frame;
    private long _frames;

    /// <summary>
    /// Sets up one lane for each bin. Spare lanes repeat the last bin, so that they never hold NaN. A bin that is alone
    /// has its loudspeakers in the lanes, unless it has a ceiling, a limit on a level or a virtual target.
    /// </summary>
    public ControllerLanes(TunedBin[] bins, NarrowbandSettings settings, bool isAlone = false)
    {
        List<LevelLimit> limits = LimitLanes<TV>.For(settings, bins[0].Model);
        bool estimates = limits.Count > 0 || settings.Target == Target.Virtual;
        Layout = new(bins[0].Model.Loudspeakers, isFolded: isAlone && !estimates && settings.CeilingWatts is null);
        _bins = bins;
        _settings = settings;
        _driveLimit = settings.DriveLimit ?? 0;
        _loudspeakers = bins[0].Model.Loudspeakers;
        _microphones = bins[0].Model.Microphones;
        _references = settings.References;
        _targets = bins[0].Model.Path.RowCount;
        int paddedTargets = MatrixLanes<TV>.Padded(_targets);
        _frame = _arena.Take<Frame<TV>>(1);
        _leak = _arena.Take<TV>(_loudspeakers);
        Reference = _arena.Take<ComplexLanes<TV>>(_references);
        Output = _arena.Take<ComplexLanes<TV>>(_loudspeakers);
        AntiNoise = _arena.Take<ComplexLanes<TV>>(paddedTargets);
        Error = _weightedError = _arena.Take<ComplexLanes<TV>>(paddedTargets);
        _direction = _arena.Take<ComplexLanes<TV>>(_loudspeakers);
        _filter = new(_arena, Layout, _references);
        _path = new(_arena, _targets, Layout, isTopRowReal: true);
        _update = settings.Method switch
        {
            Method.Riemannian => new StiefelUpdate<TV>(_arena, _filter),
            Method.Budget => new BudgetUpdate<TV>(_arena, _filter),
            _ => new Update<TV>(_filter),
        };
        _muting = settings is { Method: Method.Riemannian, Muting: true } ? new(_arena, _targets, _references) : null;
        _guard = settings.Watch ? new(_arena, _filter, new(Reference, _weightedError, AntiNoise), _targets) : null;
        _drive = _arena.Take<ComplexLanes<TV>>(MatrixLanes<TV>.Padded(_loudspeakers));
        _basis = new(_arena, _loudspeakers, Layout);
        _errorRoot = bins.Any(bin => bin.Model.ErrorRoot is not null) ? new(_arena, _microphones, _microphones) : null;
        if (!bins.All(bin => bin.Model.AimsAtMicrophones))
        {
            Error = _arena.Take<ComplexLanes<TV>>(MatrixLanes<TV>.Padded(_microphones));
        }

        _limits = limits.Count > 0 ? new(_arena, _filter, limits, settings.StepSize) : null;
        _ceiling = settings.CeilingWatts is double watts ? new(_arena, _loudspeakers, watts) : null;
        _estimate = estimates ? new(_arena, bins[0].Model, _references) : null;
        for (int lane = 0; lane < TV.Count; lane++)
        {
            Tune(lane, bins[Math.Min(lane, bins.Length - 1)]);
        }

        Reset();
    }

    /// <summary>Where the loudspeakers lie in <see cref="Output"/>.</summary>
    public RowLayout<TV> Layout { get; }

    /// <summary>x.</summary>
    public ComplexLanes<TV>* Reference { get; }

    /// <summary>e = d + G·W·x, as the microphones give it: equation (1) of Kojima et al.</summary>
    public ComplexLanes<TV>* Error { get; }

    /// <summary>W·x in the eigenbasis of A. The loudspeakers get <see cref="Gate"/> times this.</summary>
    public ComplexLanes<TV>* Output { get; }

    /// <summary>What the model says <see cref="Output"/> brings to the target.</summary>
    public ComplexLanes<TV>* AntiNoise { get; }

    /// <summary>1 as a rule, 0 while muted, and between them at the drive limit or the ceiling.</summary>
    public TV* Gate => &_frame->Gate;

    /// <summary>Turns the references into the output.</summary>
    [MethodImpl(Compile.Kernel)]
    public void Respond()
    {
        Frame<TV>* frame = _frame;
        Screen(Reference, _references, &frame->ReferencePower);
        frame->Usable = TV.Above(frame->ReferencePower, TV.Of(SmallestPower));
        _filter.Multiply(Reference, Output);
        _path.Multiply(Output, AntiNoise, &frame->AntiNoisePower);
        if (TV.Any(~TV.Above(TV.Of(LargestPower * LargestPower), frame->AntiNoisePower)))
        {
            Recover();
        }

        frame->Gate = _guard is null ? TV.Of(1) : TV.Of(1) & _guard.Sounding;
        if (_ceiling is not null)
        {
            HoldCeiling(_ceiling);
        }

        _muting?.Apply(Reference, AntiNoise, frame);
        if (_driveLimit > 0)
        {
            LimitDrive();
        }
    }

    /// <summary>Updates the filter from the errors that the latest output left.</summary>
    [MethodImpl(Compile.Kernel)]
    public void Adapt()
    {
        Frame<TV>* frame = _frame;
        Screen(Error, _microphones, &frame->ErrorPower);
        _errorRoot?.Multiply(Error, _weightedError, &frame->ErrorPower);
        if (_estimate is not null)
        {
            _estimate.Hear(Reference, Output, Error, frame);
            _estimate.HearTarget(AntiNoise, _weightedError, frame);
        }

        _guard?.Admit(frame);

        // The filter adapts on the error that its whole output would have left, so neither muting nor a drive limit
        // winds it up.
        TV gate = frame->Gate;
        if (TV.Any(TV.Above(TV.Of(1), gate)))
        {
            for (nint m = 0; m < _targets; m++)
            {
                _weightedError[m] = _weightedError[m].Plus(AntiNoise[m], TV.Of(1) - gate);
            }
        }

        frame->InversePower = (TV.Of(1) / frame->ReferencePower) & frame->Usable;
        frame->Step = frame->Rate * frame->InversePower;
        _muting?.Learn(Reference, AntiNoise, _weightedError, &frame->InversePower);

        // The gradient is u·xᴴ, with u = Gᴴe + (γI + λA)·y: equations (4) and (10).
        _path.MultiplyAdjoint(_weightedError, _leak, Output, _direction);
        if (_limits is null)
        {
            _update.Step(_direction, Reference, &frame->Step, &frame->ReferencePower);
        }
        else
        {
            StepWithin(_limits);
        }

        _frames++;
        if (_guard is not null && (_guard.Restarts | _guard.Reverts) != 0)
        {
            Obey(_guard);
        }
    }

    /// <summary>The latest output at the loudspeakers' own terminals, before the gate.</summary>
    public ComplexLanes<TV>* UngatedDrive()
    {
        _basis.Multiply(Output, _drive, &_frame->DrivePower);
        return _drive;
    }

    private void Tune(int lane, TunedBin bin)
    {
        BinModel model = bin.Model;
        double weight =
            _settings.Method == Method.Penalty ? Require.NotNegative(bin.PenaltyWeight, "PenaltyWeight") : 0;
        _path.Set(lane, model.Path);
        _basis.Set(lane, model.Basis);
        _errorRoot?.Set(lane, model.ErrorRoot ?? Dense.Identity(_microphones));
        if (_settings.Method == Method.Riemannian)
        {
            model.RequireManifold(_references);
        }

        _update.Tune(lane, bin);
        _estimate?.Tune(lane, model);
        _limits?.Tune(lane, LimitLanes<TV>.For(_settings, model));
        _ceiling?.Tune(lane, model);
        for (int l = Layout.First(lane), row = 0; l < _loudspeakers; l += Layout.Stride, row++)
        {
            _leak[row].Lane(lane) = (_settings.Regularization * model.LargestGain) + (weight * model.Radiation[l]);
        }

        bool repeatsLast = lane > 0 && bin == _bins[Math.Min(lane, _bins.Length) - 1];
        _frame->Rate.Lane(lane) = repeatsLast
            ? _frame->Rate.Lane(lane - 1)
            : _settings.StepSize / LargestCurvature(model, weight);
    }

    /// <summary>‖GᴴG + γI + λA‖, as in equations (5), (11) and (19).</summary>
    private double LargestCurvature(BinModel model, double weight) =>
        weight > 0
            ? Dense.Eigen(model.Curvature(_settings.Regularization, weight)).Values[0]
            : (1 + _settings.Regularization) * model.LargestGain;

    /// <summary>Finds a signal's power, and zeroes and counts the lanes where it is not finite.</summary>
    [MethodImpl(Compile.Inline)]
    private void Screen(ComplexLanes<TV>* signal, nint count, TV* power)
    {
        TV sum = signal->Power();
        for (nint i = 1; i < count; i++)
        {
            sum += signal[i].Power();
        }

        *power = sum;
        if (TV.Any(~TV.Above(TV.Of(LargestPower), sum)))
        {
            Discard(signal, count, power);
        }
    }

    [MethodImpl(Compile.Kernel)]
    private void Discard(ComplexLanes<TV>* signal, nint count, TV* power)
    {
        TV keep = TV.Above(TV.Of(LargestPower), *power);
        *power &= keep;
        _frame->Usable &= keep;
        for (nint i = 0; i < count; i++)
        {
            signal[i] &= keep;
        }

        for (int lane = 0; lane < TV.Count; lane++)
        {
            _status[lane] = _status[lane] with
            {
                NonFiniteInputs = _status[lane].NonFiniteInputs + (keep.IsSet(lane) ? 0 : 1),
            };
        }
    }

    /// <summary>
    /// The last defence, for a filter that has overflowed with the watch off: start again before anything is output.
    /// </summary>
    [MethodImpl(Compile.Kernel)]
    private void Recover()
    {
        TV overflow = ~TV.Above(TV.Of(LargestPower * LargestPower), _frame->AntiNoisePower);
        for (int lane = 0; lane < TV.Count; lane++)
        {
            RestartLanes(overflow.IsSet(lane) ? 1 << lane : 0);
        }

        _filter.Multiply(Reference, Output);
        _path.Multiply(Output, AntiNoise, &_frame->AntiNoisePower);
    }

    private void Obey(GuardLanes<TV> guard)
    {
        for (int lane = 0; lane < TV.Count; lane++)
        {
            if ((guard.Reverts & (1 << lane)) != 0)
            {
                guard.Revert(lane);
                _limits?.Restart(lane);
                if (guard.WasMisled(lane))
                {
                    _muting?.Restart(lane);
                }
            }
        }

        _update.Refresh();
        RestartLanes(guard.Restarts);
        guard.Done();
    }

    private void RestartLanes(int lanes)
    {
        for (int lane = 0; lane < TV.Count; lane++)
        {
            if ((lanes & (1 << lane)) != 0)
            {
                _update.Restart(lane);
                _guard?.Begin(lane);
                _muting?.Restart(lane);
                _limits?.Restart(lane);
                _ceiling?.Restart(lane);
                _status[lane] = _status[lane] with
                {
                    Restarts = _status[lane].Restarts + 1,
                    FirstRestart = _status[lane].FirstRestart ?? _frames,
                };
            }
        }
    }
}

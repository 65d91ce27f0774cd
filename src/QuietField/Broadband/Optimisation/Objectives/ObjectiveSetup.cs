using QuietField.Broadband.Common;
using QuietField.Numerics;

namespace QuietField.Broadband.Optimisation;

/// <summary>
/// Gives a running controller its <see cref="Objective"/>, and the means to tell the noise at that objective's places.
/// </summary>
internal sealed class ObjectiveSetup
{
    /// <summary>The estimate of a place's noise is late by this share of the filter that makes it.</summary>
    private const int TapsPerDelay = 4;

    /// <summary>
    /// In a shorter frame, loud bands would leak into the low third octaves, which are a few hertz wide.
    /// </summary>
    private const double BandSeconds = 0.25;

    private readonly StreamingRig _rig;
    private readonly BroadbandSettings _settings;
    private readonly RemoteMicrophones? _target;
    private readonly RemoteMicrophones? _listeners;

    /// <summary>Null unless the total radiated power is limited.</summary>
    private readonly Emission? _total;

    public ObjectiveSetup(StreamingRig rig, BroadbandSettings settings)
    {
        _rig = rig;
        _settings = settings;
        _target = settings.Target == Target.Virtual ? rig.VirtualTarget : null;
        _total = settings.MaxTotalRiseDb is null ? null : rig.Emission;
        _listeners = settings.ProtectsListeners ? rig.Listeners : null;
        _target?.RequireFit(rig, nameof(rig.VirtualMicrophones));
        _listeners?.RequireFit(rig, nameof(rig.Listeners));
    }

    /// <summary>The length of path that the frames must have room for.</summary>
    public int PathTaps =>
        new[] { _target, _listeners, _total?.Radiators }.Max(places => places?.Taps) is int taps
            ? Delay + taps + (_rig.Emission?.Reach ?? 0)
            : 0;

    /// <summary>The seconds of error that a frame must hold.</summary>
    public double CleanSeconds =>
        (_settings.MaxReboundDb ?? _settings.MaxRiseDba) is null && _settings.Weighting == Weighting.Flat
            ? 0
            : BandSeconds;

    private int Delay => _settings.Taps / TapsPerDelay;

    public Objective CreateObjective(SpectralModel model, int responseLength)
    {
        var plan = new ObjectivePlan(_rig.SampleRate, _settings.Weighting)
        {
            ErrorWeight = _rig.Emission is { IsTarget: true } aim ? aim.Weight : _rig.ErrorWeight,
            TotalPower = _total is null ? null : (_total.Radiators.SecondaryPath, _total.Weight),
            TargetPath = _target?.SecondaryPath,
            ListenerPath = _listeners?.SecondaryPath,
            WeighsListeners = _settings.MaxRiseDba is not null,
            LimitsBands = _settings.MaxReboundDb is not null,
            Doubt = _settings.HasLoop
                ? PathDoubt.Of(_settings.Uncertainty, model.Secondary.Taps, _rig.OtherPaths())
                : null,
        };
        Objective objective = plan.Build(model, Delay);
        ListenerSplit.Limit(objective.Rise, _settings.MaxRiseDb, _settings.MaxRiseDba);
        objective.Rebound?.Factor = Decibels.ToPower(_settings.MaxReboundDb!.Value);
        objective.Cost.Places.Estimator = _target is null ? null : new(model, _target, Delay, responseLength);
        objective.Rise?.Places.Estimator = new(model, _listeners!, Delay, responseLength);
        objective.Total?.Factor = Decibels.ToPower(_settings.MaxTotalRiseDb!.Value);
        objective.Total?.Places.Estimator = new(model, _total!.Radiators, Delay, responseLength);
        return objective;
    }
}

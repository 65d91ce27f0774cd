using System.Numerics;
using QuietField.Broadband.Common;
using QuietField.Numerics;
using QuietField.Signals;

namespace QuietField.Broadband.Orders;

/// <summary>The cost and the limits that some settings ask of the orders.</summary>
internal sealed class OrderObjective
{
    private readonly SpectralModel _model;
    private readonly StreamingRig _rig;

    public OrderObjective(SpectralModel model, StreamingRig rig, BroadbandSettings settings)
    {
        _model = model;
        _rig = rig;
        rig.Listeners?.RequireFit(rig, nameof(rig.Listeners));
        RemoteMicrophones? target = settings.Target == Target.Virtual ? rig.VirtualTarget : null;
        target?.RequireFit(rig, nameof(rig.VirtualMicrophones));
        int places = target?.Count ?? model.Microphones;
        Microphones = new(model.Arena, model.Microphones, model.Loudspeakers, model.Microphones)
        {
            Paths = model.Secondary.Taps,
        };
        Cost = new(model.Arena, places, model.Loudspeakers, model.Microphones)
        {
            Paths = target?.SecondaryPath ?? model.Secondary.Taps,
            Estimator = target is null ? null : (MatrixTable.Estimating(target, model.Fft.Size), 0),
            Weight = Table(rig.Emission is { IsTarget: true } aim ? aim.Weight : rig.ErrorWeight, places),
            IsAWeighted = settings.Weighting == Weighting.A,
            Multiplier = 1,
        };
        Radiation = new(model.Arena, model.Loudspeakers, model.Loudspeakers, model.Microphones)
        {
            Weight = MatrixTable.Of(model.Fft, model.Radiation),
        };
        IsPlain = target is null && Cost.Weight is null;
        Levels = [.. Listeners(settings), .. TotalPower(settings.MaxTotalRiseDb)];
        All = IsPlain ? [Cost, Radiation, .. Levels] : [Cost, Radiation, .. Levels, Microphones];
    }

    public OrderTerm Cost { get; }

    /// <summary>Whether that is the microphones' power at each order.</summary>
    public bool IsPlain { get; }

    /// <summary>That power, for a cost that is another.</summary>
    public OrderTerm Microphones { get; }

    public OrderTerm Radiation { get; }

    /// <summary>The limits on a rise.</summary>
    public OrderTerm[] Levels { get; }

    public OrderTerm[] All { get; }

    private IEnumerable<OrderTerm> Listeners(BroadbandSettings settings)
    {
        if (!settings.ProtectsListeners)
        {
            return [];
        }

        RemoteMicrophones listeners = _rig.Listeners!;
        var estimator = MatrixTable.Estimating(listeners, _model.Fft.Size);
        (double? Decibels, bool IsAWeighted)[] limits = [(settings.MaxRiseDb, false), (settings.MaxRiseDba, true)];
        return from limit in limits
            where limit.Decibels is not null
            from place in Enumerable.Range(0, listeners.Count)
            select new OrderTerm(_model.Arena, 1, _model.Loudspeakers, _model.Microphones)
            {
                Paths = listeners.SecondaryPath.Rows(place, 1),
                Estimator = (estimator, place),
                IsAWeighted = limit.IsAWeighted,
                Rise = Decibels.ToPower(limit.Decibels!.Value),
            };
    }

    private IEnumerable<OrderTerm> TotalPower(double? riseDb) =>
        riseDb is double decibels && _rig.Emission is { Radiators: var radiators } emission
            ?
            [
                new(_model.Arena, radiators.Count, _model.Loudspeakers, _model.Microphones)
                {
                    Paths = radiators.SecondaryPath,
                    Estimator = (MatrixTable.Estimating(radiators, _model.Fft.Size), 0),
                    Weight = Table(emission.Weight, radiators.Count),
                    Rise = Decibels.ToPower(decibels),
                },
            ]
            : [];

    private MatrixTable? Table(Func<double, Complex[,]>? weight, int size) =>
        weight is null
            ? null
            : MatrixTable.Of(_model.Fft, new(_model.Fft, weight, _rig.SampleRate, size, nameof(_rig.ErrorWeight)));
}

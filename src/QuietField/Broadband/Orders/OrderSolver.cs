using QuietField.Broadband.Common;
using QuietField.Broadband.References;
using QuietField.Numerics;
using QuietField.Signals;

namespace QuietField.Broadband.Orders;

/// <summary>
/// The stage of optimisation for orders. At one frequency the best filter is known: W = −(Σ λ·HᴴBH + β)⁻¹·Σ λ·HᴴBO,
/// over the cost and the limits. Each call solves that at every order's frequency, and takes a Newton step of each
/// limit's λ on 1/√level, which is nearly straight in it (Moré and Sorensen, SIAM J. Sci. Stat. Comput. 4, 1983).
/// </summary>
internal sealed class OrderSolver
{
    /// <summary>
    /// The share of the steps that is taken. Whole ones would follow the tracker's noise, and modulate W.
    /// </summary>
    private const double Damping = 0.3;

    /// <summary>With a relative weighting, an order counts as at most 60 dB below all of them.</summary>
    private const double RelativeFloor = 1e-6;

    /// <summary>A λ stays where its products are finite.</summary>
    private const double MostMultiplier = 1e40;

    private readonly OrderObjective _objective;
    private readonly OrderMargin _margin;
    private readonly Tachometer _tachometer;
    private readonly OrderTracker _tracker;
    private readonly BroadbandSettings _settings;
    private readonly double _sampleRate;
    private readonly ToneResponse _response;
    private readonly Spectra _noise;
    private readonly Spectra _drives;
    private readonly Spectra _curvature;
    private readonly Spectra _ridges;
    private readonly Spectra _powers;
    private readonly Spectra _gradient;
    private readonly Spectra _direction;

    public OrderSolver(
        SpectralModel model,
        StreamingRig rig,
        BroadbandSettings settings,
        OrderMargin margin,
        Tachometer tachometer,
        OrderTracker tracker
    )
    {
        _objective = new(model, rig, settings);
        _margin = margin;
        _tachometer = tachometer;
        _tracker = tracker;
        _settings = settings;
        _sampleRate = rig.SampleRate;
        _response = new(_objective.All.Max(term => term.Paths?.Taps ?? 0));
        _noise = model.TakeTile(model.Microphones, 1);
        _drives = model.TakeTile(model.Loudspeakers, 1);
        _curvature = model.TakeTile(model.Loudspeakers, model.Loudspeakers);
        _ridges = Spectra.IdentityTile(model.Arena, 1);
        _powers = model.TakeTile(1, 1);
        _gradient = model.TakeTile(1, model.Loudspeakers);
        _direction = model.TakeTile(1, model.Loudspeakers);
        Filters = model.TakeTile(model.Microphones, model.Loudspeakers);
    }

    /// <summary>Each order's −Wᴴ.</summary>
    public Spectra Filters { get; }

    /// <summary>The share by which those mean to raise the orders at the microphones, for some other aim.</summary>
    public double Rise { get; private set; }

    private double PenaltyWeight => _settings.Method == Method.Penalty ? _settings.PenaltyWeight : 0;

    /// <summary>Finds the filters for some seconds from now.</summary>
    /// <param name="ahead">Those seconds.</param>
    /// <param name="watts">The most that they may radiate; infinite for no limit.</param>
    /// <param name="restraint">What to add to γ.</param>
    public void Solve(double ahead, double watts, double restraint)
    {
        for (int k = 0; k < _tachometer.Count; k++)
        {
            Tune(k, Math.Min(0.5, _tachometer.Hertz(k, ahead) / _sampleRate), restraint);
        }

        WeighOrders();
        _curvature.Clear();
        Filters.Clear();
        _objective.Cost.AddTo(_curvature, Filters);
        AddRidges();
        _objective.Radiation.AddTo(_curvature, Filters);
        foreach (OrderTerm limit in _objective.Levels)
        {
            limit.AddTo(_curvature, Filters);
        }

        _curvature.Factor();
        Filters.DivideBy(_curvature);
        _drives.SetProduct(Filters, _noise, Adjoint.First);
        _drives.Set(_drives, -1);
        MeetLimits(watts);
        Rise = _objective.IsPlain ? 0 : Math.Max(0, Excess(_objective.Microphones));
    }

    public void Clear()
    {
        _objective.Radiation.Multiplier = PenaltyWeight;
        Array.ForEach(_objective.Levels, static limit => limit.Multiplier = 0);
        Rise = 0;
    }

    public void SaveOrRestore(SavedState state)
    {
        foreach (var (index, term) in _objective.All.Index())
        {
            term.Multiplier = state.SaveOrRestore($"multiplier_{index}", term.Multiplier);
        }

        Rise = state.SaveOrRestore("rise", Rise);
    }

    private void Tune(int order, double cycles, double restraint)
    {
        _response.Tune(cycles);
        foreach (OrderTerm term in _objective.All)
        {
            term.Tune(order, cycles, _sampleRate, _response);
        }

        _ridges[order, 0, 0] = _margin.Ridge(cycles, _settings.Regularization + restraint) + FrequencyAxis.Tiny;
        ReadOnlySpan<System.Numerics.Complex> amplitudes = _tracker.Of(order);
        for (int m = 0; m < amplitudes.Length; m++)
        {
            _noise[order, m, 0] = _tracker.Presence[order] * amplitudes[m];
        }
    }

    private void WeighOrders()
    {
        if (_settings.Weighting != Weighting.Relative)
        {
            return;
        }

        _powers.SetProduct(_noise, _noise, Adjoint.First);
        double total = _powers.Trace() + FrequencyAxis.Tiny;
        for (int k = 0; k < _tachometer.Count; k++)
        {
            _objective.Cost.Weigh(k, 1 / ((_powers[k, 0, 0].Real / total) + RelativeFloor));
        }
    }

    /// <summary>The ridges are for ĜᴴĜ, so they grow with the cost's curvature over that.</summary>
    private void AddRidges()
    {
        for (int k = 0; k < _tachometer.Count; k++)
        {
            double cost = 0;
            for (int l = 0; l < _curvature.Rows; l++)
            {
                cost += _curvature[k, l, l].Real;
            }

            double plain = (_objective.IsPlain ? _objective.Cost : _objective.Microphones).PathPower(k);
            _ridges[k, 0, 0] *= cost > 0 && plain > 0 ? cost / plain : 1;
        }

        _curvature.AddToDiagonal(_ridges, 1);
    }

    private void MeetLimits(double watts)
    {
        int active = 0;
        foreach (OrderTerm term in _objective.All)
        {
            active += term != _objective.Cost && term.Multiplier > 0 ? 1 : 0;
        }

        // Limits that bind together may all answer the same excess.
        double share = Damping / Math.Max(1, Math.Sqrt(active));
        if (double.IsFinite(watts))
        {
            Step(_objective.Radiation, watts, share, least: PenaltyWeight);
        }

        foreach (OrderTerm limit in _objective.Levels)
        {
            Step(limit, limit.Rise * limit.Level(_noise, drives: null), share, least: 0);
        }
    }

    private void Step(OrderTerm limit, double bound, double share, double least)
    {
        double level = limit.Level(_noise, _drives);
        limit.Gradient(_gradient);
        _direction.Set(_gradient);
        _direction.DivideBy(_curvature);
        double step = level / _direction.Dot(_gradient) * (Math.Sqrt(level / bound) - 1);
        if (double.IsFinite(step))
        {
            limit.Multiplier = Math.Clamp(limit.Multiplier + (share * step), least, Math.Max(least, MostMultiplier));
        }
    }

    private double Excess(OrderTerm term) =>
        (term.Level(_noise, _drives) / (term.Level(_noise, drives: null) + FrequencyAxis.Tiny)) - 1;
}

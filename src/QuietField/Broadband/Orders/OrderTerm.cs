using QuietField.Numerics;
using QuietField.Signals;

namespace QuietField.Broadband.Orders;

/// <summary>
/// The cost or one limit of the <see cref="OrderSolver"/>: the level Σ rᴴ·B·r over the orders, with r = O·a + H·u for
/// the noise a at the microphones and the drives u. Each order has a bin of one tile.
/// </summary>
internal sealed class OrderTerm
{
    private readonly Spectra _path;
    private readonly Spectra _estimator;
    private readonly Spectra _weight;
    private readonly Spectra _factors;
    private readonly Spectra _weighted;
    private readonly Spectra _residual;
    private readonly Spectra _weightedResidual;

    /// <summary>Sets up a term whose H, O and B start as the identity, or as 0 if they are not square.</summary>
    public OrderTerm(Arena arena, int places, int loudspeakers, int microphones)
    {
        Spectra Take(int columns) => new(arena, Spectra.TileBins, places, columns);
        Spectra Identity(int columns) => columns == places ? Spectra.IdentityTile(arena, places) : Take(columns);
        _path = Identity(loudspeakers);
        _estimator = Identity(microphones);
        _weight = Identity(places);
        _weighted = Take(loudspeakers);
        _residual = Take(1);
        _weightedResidual = Take(1);
        _factors = Spectra.IdentityTile(arena, 1);
    }

    /// <summary>The paths of H; null where r is the drives, and holds no noise.</summary>
    public Responses? Paths { get; init; }

    /// <summary>O, from some row on; null for the identity.</summary>
    public (MatrixTable Table, int FirstRow)? Estimator { get; init; }

    /// <summary>B; null for the identity.</summary>
    public MatrixTable? Weight { get; init; }

    /// <summary>Whether each order counts by the A-weighting, on top of that.</summary>
    public bool IsAWeighted { get; init; }

    /// <summary>For a limit: the most that the level may be, as a multiple of that in silence.</summary>
    public double Rise { get; init; }

    /// <summary>What the term counts in the cost.</summary>
    public double Multiplier { get; set; }

    /// <summary>Moves an order to the frequency that a response is tuned to.</summary>
    public void Tune(int order, double cycles, double sampleRate, ToneResponse response)
    {
        for (int entry = 0; entry < (Paths?.Count ?? 0); entry++)
        {
            _path[order, entry / Paths!.Inputs, entry % Paths.Inputs] = response.Of(Paths[entry]);
        }

        Estimator?.Table.Read(cycles, Estimator.Value.FirstRow, _estimator, order);
        Weight?.Read(cycles, 0, _weight, order);
        if (IsAWeighted)
        {
            Weigh(order, ThirdOctaves.AWeighting(cycles * sampleRate));
        }
    }

    /// <summary>Sets how much an order counts.</summary>
    public void Weigh(int order, double factor) => _factors[order, 0, 0] = factor;

    /// <summary>‖H‖² at an order.</summary>
    public double PathPower(int order)
    {
        double power = 0;
        for (int entry = 0; entry < _path.Entries; entry++)
        {
            power += _path[order, entry / _path.Columns, entry % _path.Columns].Power();
        }

        return power;
    }

    /// <summary>Adds its part of the normal equations: λ·HᴴBH to the curvature, and λ·OᴴBH to the pull.</summary>
    public void AddTo(Spectra curvature, Spectra pull)
    {
        if (Multiplier == 0)
        {
            return;
        }

        _weighted.SetProduct(_weight, _path);
        _weighted.SetScaled(_weighted, _factors);
        _weighted.Set(_weighted, Multiplier);
        curvature.AddProduct(_path, _weighted, Adjoint.First);
        if (Paths is not null)
        {
            pull.AddProduct(_estimator, _weighted, Adjoint.First);
        }
    }

    /// <summary>The level under some drives; null for silence.</summary>
    public double Level(Spectra noise, Spectra? drives)
    {
        _residual.Clear();
        if (Paths is not null)
        {
            _residual.SetProduct(_estimator, noise);
        }

        if (drives is { } played)
        {
            _residual.AddProduct(_path, played);
        }

        _weightedResidual.SetProduct(_weight, _residual);
        _weightedResidual.SetScaled(_weightedResidual, _factors);
        return _residual.Dot(_weightedResidual);
    }

    /// <summary>Gives rᴴBH for the latest <see cref="Level"/>.</summary>
    public void Gradient(Spectra row) => row.SetProduct(_weightedResidual, _path, Adjoint.First);
}

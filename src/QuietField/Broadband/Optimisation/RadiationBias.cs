using QuietField.Broadband.Common;
using QuietField.Broadband.References;
using QuietField.Numerics;

namespace QuietField.Broadband.Optimisation;

/// <summary>
/// What the filter truly radiates, over what S says. The window smears a tone across bins, and a filter that peaks
/// there would otherwise radiate up to a tenth more than its limit.
/// </summary>
internal sealed class RadiationBias(SpectralModel model, Candidate filter, StreamFrame frame, RunningSpectra spectra)
{
    /// <summary>Smearing cannot explain a larger factor either way.</summary>
    private const double Largest = 2;

    /// <summary>The two windows weigh a frame differently, so one whose levels differ this much says nothing.</summary>
    private const double LevelJump = 4;

    // Once a frame weighs less than the first value, the averages are so long that one frame in so many serves.
    private const double LightWeight = 0.03;
    private const int LightStride = 4;

    /// <summary>A departure from 1 of up to this many standard errors is taken as chance.</summary>
    private const double ChanceErrors = 2;

    private readonly Spectra _drives = model.Take(model.Loudspeakers, 1);
    private readonly Spectra _radiated = model.TakeTile(model.Loudspeakers, 1);
    private double _exact;
    private double _smeared;
    private double _meanExact;
    private double _meanSmeared;

    /// <summary>The variance that chance leaves in the difference of the two means.</summary>
    private double _variance;

    /// <summary>Whether the learner leaves frames out itself, so that none of the rest can be spared.</summary>
    public bool AreFramesSparse { get; set; }

    private int Stride => spectra.Weight < LightWeight && !AreFramesSparse ? LightStride : 1;

    /// <summary>
    /// The ratio. Its two windows see different samples, so on stationary noise it scatters, and is drawn towards 1 by
    /// the share of its departure that chance accounts for, as in the estimator of James and Stein.
    /// </summary>
    public double Factor(bool isStationary)
    {
        double gap = _meanExact - _meanSmeared;
        double proven = isStationary ? 1 - (ChanceErrors * ChanceErrors * _variance / (gap * gap)) : 1;
        return proven > 0 && _meanSmeared > 0 ? Math.Clamp(1 + (proven * gap / _meanSmeared), 1 / Largest, Largest) : 1;
    }

    /// <summary>Whether the frame with some number is to be taken in.</summary>
    public bool IsDue(long number) => number % Stride == 0;

    /// <summary>Takes in the frame, once the running spectra have.</summary>
    public IEnumerable<Stage> Stages()
    {
        int products = model.Loudspeakers * model.References;
        yield return model.EachTile(products, tile =>
            _drives.Tile(tile).SetProduct(filter.Drive.Tile(tile), frame.References.Tile(tile))
        );
        yield return new(model.Loudspeakers, 2 * model.Fft.Cost, channel =>
        {
            model.Fft.Inverse(_drives, channel);
            frame.WindowAsError(_drives, channel);
        });
        yield return Stage.Once(() => _exact = _smeared = 0);
        yield return model.EachTile(3 * products, Measure);
        yield return Stage.Once(Average);
    }

    public void Clear()
    {
        _meanExact = 0;
        _meanSmeared = 0;
        _variance = 0;
    }

    public void SaveOrRestore(SavedState state)
    {
        _meanExact = state.SaveOrRestore("exact", _meanExact);
        _meanSmeared = state.SaveOrRestore("smeared", _meanSmeared);
        _variance = state.SaveOrRestore("variance", _variance);
    }

    private void Measure(int tile)
    {
        Spectra drives = _drives.Tile(tile);
        _radiated.SetProduct(filter.Radiated.Tile(tile), frame.References.Tile(tile));
        _exact += _radiated.Dot(drives);
        _radiated.SetProduct(filter.Radiated.Tile(tile), frame.WindowedReferences.Tile(tile));
        drives.SetProduct(filter.Drive.Tile(tile), frame.WindowedReferences.Tile(tile));
        _smeared += _radiated.Dot(drives);
    }

    private void Average()
    {
        double power = frame.ReferencePower;
        if (frame.LatestPower > power / LevelJump && frame.LatestPower < power * LevelJump)
        {
            double weight = Stride * spectra.Weight;
            double exact = _exact / frame.LatestPower;
            double smeared = _smeared / power;
            double step = weight * (exact - smeared - (_meanExact - _meanSmeared));
            _variance = ((1 - weight) * (1 - weight) * _variance) + (step * step);
            _meanExact = double.Lerp(_meanExact, exact, weight);
            _meanSmeared = double.Lerp(_meanSmeared, smeared, weight);
        }
    }
}

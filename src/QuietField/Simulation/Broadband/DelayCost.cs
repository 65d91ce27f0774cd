using QuietField.Signals;

namespace QuietField.Simulation;

/// <summary>What a fixed filter leaves on a scene's first paths if its player is later than the scene says.</summary>
internal sealed class DelayCost(Scene scene)
{
    private readonly BroadbandCase _at = new(scene);

    /// <inheritdoc cref="BroadbandCase.NoiseSpectrum"/>
    public (double Frequency, double Density)[] NoiseSpectrum => _at.NoiseSpectrum();

    /// <summary>The residual at a controller's target with some more seconds of delay. Infinite if it howls.</summary>
    public double? ResidualDb(ControllerPlan plan, Responses taps, double delay, CancellationToken cancellation)
    {
        TruePaths paths = _at.Rig.PathsOf(new(scene.Rig, _at.Plan.Latency + delay));

        // Zeros at the filter's end make room on the grid for the longer paths.
        int longer = Math.Max(0, paths.Secondary.Taps - _at.Rig.Initial.Secondary.Taps);
        var played = PlayedFilter.Of(_at, paths, taps.Resized(taps.Taps + longer), cancellation);
        return played is null ? double.PositiveInfinity : played.Hear().AtTarget(plan);
    }
}

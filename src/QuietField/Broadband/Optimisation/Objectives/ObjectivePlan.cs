using System.Numerics;
using QuietField.Broadband.Common;
using QuietField.Signals;

namespace QuietField.Broadband.Optimisation;

/// <summary>What a <see cref="Objective"/> is made from, for a design and a controller alike.</summary>
/// <param name="SampleRate">In hertz.</param>
/// <param name="Weighting">That of the cost.</param>
internal sealed record ObjectivePlan(double SampleRate, Weighting Weighting)
{
    /// <summary>B at any frequency; null for the identity.</summary>
    public Func<double, Complex[,]>? ErrorWeight { get; init; }

    /// <summary>The paths to the target; null if that is the microphones.</summary>
    public Responses? TargetPath { get; init; }

    /// <summary>The paths to the listeners; null if their levels are not limited.</summary>
    public Responses? ListenerPath { get; init; }

    /// <summary>Whether their A-weighted levels are limited too.</summary>
    public bool WeighsListeners { get; init; }

    public bool LimitsBands { get; init; }

    /// <summary>The paths to the radiators' signals, and T; null if the total radiated power is not limited.</summary>
    public (Responses Path, Func<double, Complex[,]> Weight)? TotalPower { get; init; }

    /// <summary>How many states of the rig share the microphones, one after the other.</summary>
    public int States { get; init; } = 1;

    /// <summary>What an internal model's loop must stay stable under; null if there is no such loop.</summary>
    public PathDoubt? Doubt { get; init; }

    /// <summary>Builds the objective, with its limits switched off. Paths to other places get some delay.</summary>
    public Objective Build(SpectralModel model, int delay)
    {
        int remote = (TargetPath?.Outputs ?? 0) + (ListenerPath?.Outputs ?? 0) + (TotalPower?.Path.Outputs ?? 0);
        Require.Memory(
            sizeof(double)
                * (double)model.Fft.Size
                * remote
                * (model.Loudspeakers + model.Microphones + (2 * model.References) + 2),
            $"{remote} virtual microphones and listeners"
        );
        var bands = new BandSplit(model.Fft, SampleRate);
        var microphones = Places.Microphones(model, bands);
        Places target = TargetPath is null ? microphones : Places.Remote(model, TargetPath, delay, bands);
        PathModel? targetPath = TargetPath is null ? null : new(model.Arena, model.Fft, TargetPath);
        if (targetPath?.LargestGain is double gain && !(gain > 0 && double.IsFinite(gain)))
        {
            throw Require.Bad($"The paths to the virtual microphones are zero, or too large to square.");
        }

        Places? listeners = ListenerPath is null
            ? null
            : Places.Remote(
                model,
                ListenerPath,
                delay,
                WeighsListeners
                    ? new ListenerSplit(
                        model.Fft,
                        SampleRate,
                        ListenerPath.Outputs,
                        1,
                        model.References,
                        model.Loudspeakers
                    )
                    : new PlaceSplit(ListenerPath.Outputs)
            );
        Places? radiators = TotalPower is var (path, weight)
            ? Places.Remote(
                model,
                path,
                delay,
                new WeightedSplit(model.Fft, weight, SampleRate, path.Outputs, 1, model.References, model.Loudspeakers)
            )
            : null;
        int each = model.Microphones / States;
        Places Own(int state) =>
            States == 1 ? microphones : Places.Remote(model, model.Secondary.Taps.Rows(state * each, each), 0, bands);
        LevelLimit Rebound(int state) => new(Own(state), ThirdOctaves.ReboundFloor);
        var cost = new CostTerm(model, target, Weighting, SampleRate, ErrorWeight);
        return new(
            model,
            cost,
            cost.IsPlain ? cost : new(model, microphones, Weighting.Flat, SampleRate, null),
            targetPath,
            listeners is null ? null : new(listeners, 0),
            LimitsBands ? [.. Enumerable.Range(0, States).Select(Rebound)] : [],
            radiators is null ? null : new(radiators, 0)
        )
        {
            Margin = Doubt is null ? null : new(model, SampleRate, Doubt, States),
        };
    }
}

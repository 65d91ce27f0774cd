namespace QuietField.Simulation;

/// <summary>What one controller does with all frequencies sounding together.</summary>
/// <param name="Plan">The controller.</param>
/// <param name="Parts">Its result at each frequency, or its one broadband result.</param>
internal sealed record SiteTotal(ControllerPlan Plan, ControllerResult[] Parts)
{
    public ListenerLevel[] Listeners { get; } = Sums(Parts.Select(part => part.Listeners));

    public DriveLevel[] Drives =>
        [.. Parts[0].Drives.Select((_, l) => DriveLevel.Sum([.. Parts.Select(part => part.Drives[l])]))];

    /// <summary>The error microphones together, in narrowband.</summary>
    public ListenerLevel Microphones =>
        ListenerLevel.Sum(Parts.Select(part => part.Microphones).OfType<ListenerLevel>());

    /// <summary>In narrowband, the change in total power over all frequencies; null where that is not known.</summary>
    public double? TotalPowerDb =>
        Numerics.Decibels.Ratio(
            Parts.Sum(part => part.TotalPower?.After ?? 0),
            Parts.Sum(part => part.TotalPower?.Before ?? 0)
        );

    public double RadiationW => Parts.Sum(part => part.RadiationW);

    /// <summary>The listeners of each trial, which has the same rig at every frequency; null without trials.</summary>
    public IReadOnlyList<ListenerLevel>[]? Trials =>
        field ??= Parts[0]
            .Trials?.Select((_, trial) => Sums(Parts.Select(part => part.Trials![trial].Listeners)))
            .ToArray();

    /// <summary>One listener's sound by third octave, or in narrowband by frequency.</summary>
    public IEnumerable<BandLevel> Bands(int listener) =>
        Parts.SelectMany(part =>
            part.FrequencyHz is double frequency
                ? [new(frequency, part.Listeners[listener])]
                : part.ListenerBands.ElementAtOrDefault(listener) ?? []
        );

    private static ListenerLevel[] Sums(IEnumerable<IReadOnlyList<ListenerLevel>> parts)
    {
        IReadOnlyList<ListenerLevel>[] each = [.. parts];
        return [.. each[0].Select((_, listener) => ListenerLevel.Sum(each.Select(part => part[listener])))];
    }
}

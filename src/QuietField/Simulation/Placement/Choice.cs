namespace QuietField.Simulation;

/// <summary>What a placement chooses among.</summary>
internal enum ChannelKind
{
    Loudspeakers,
    Microphones,
    References,
}

/// <summary>Some of a rig's channels of each kind, counted from 0 and in rising order. It compares by them.</summary>
internal sealed record Choice(int[] Loudspeakers, int[] Microphones, int[] References)
{
    public static ChannelKind[] Kinds { get; } = Enum.GetValues<ChannelKind>();

    public int[] this[ChannelKind kind] =>
        kind switch
        {
            ChannelKind.Loudspeakers => Loudspeakers,
            ChannelKind.Microphones => Microphones,
            _ => References,
        };

    /// <summary>Every channel of a scene.</summary>
    public static Choice All(Scene scene) =>
        new(
            [.. Enumerable.Range(0, scene.Rig.LoudspeakerCount)],
            [.. Enumerable.Range(0, scene.Rig.MicrophoneCount)],
            [.. Enumerable.Range(0, scene.ReferenceCount)]
        );

    /// <summary>A kind's key in a scenario and in the summary.</summary>
    public static string Key(ChannelKind kind) => Options.Domain.WordFor(kind);

    /// <summary>This, with other channels of one kind.</summary>
    public Choice With(ChannelKind kind, IEnumerable<int> channels) =>
        kind switch
        {
            ChannelKind.Loudspeakers => this with { Loudspeakers = [.. channels.Order()] },
            ChannelKind.Microphones => this with { Microphones = [.. channels.Order()] },
            _ => this with { References = [.. channels.Order()] },
        };

    public bool HasSizesOf(Choice other) => Kinds.All(kind => this[kind].Length == other[kind].Length);

    public bool Equals(Choice? other) =>
        other is not null
        && Loudspeakers.SequenceEqual(other.Loudspeakers)
        && Microphones.SequenceEqual(other.Microphones)
        && References.SequenceEqual(other.References);

    public override int GetHashCode()
    {
        var hash = default(HashCode);
        foreach (ChannelKind kind in Kinds)
        {
            hash.AddBytes(System.Runtime.InteropServices.MemoryMarshal.AsBytes(this[kind].AsSpan()));
        }

        return hash.ToHashCode();
    }
}

/// <summary>What is asked of a placement.</summary>
/// <param name="Counts">How many to keep of each kind that is to be chosen.</param>
/// <param name="Fixed">The channels that must be among them.</param>
/// <param name="Controller">The index of the controller whose target and limits count.</param>
/// <param name="Effort">The work that the search may do, as a multiple of the usual.</param>
internal sealed record PlacementPlan(
    IReadOnlyDictionary<ChannelKind, int> Counts,
    Choice Fixed,
    int Controller,
    double Effort
);

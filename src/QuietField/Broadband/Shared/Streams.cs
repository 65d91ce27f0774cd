using QuietField.Signals;

namespace QuietField.Broadband;

/// <summary>The recent references, drives as played, and errors: the way from playback to learning.</summary>
internal sealed class Streams(int references, int loudspeakers, int microphones, int capacity)
{
    public History References { get; } = new(references, capacity);

    public History Drives { get; } = new(loudspeakers, capacity);

    public History Errors { get; } = new(microphones, capacity);

    public void Clear()
    {
        References.Reset();
        Drives.Reset();
        Errors.Reset();
    }

    public void Sync(SavedState state)
    {
        state.Sync("references", References);
        state.Sync("drives", Drives);
        state.Sync("errors", Errors);
    }
}

using QuietField.Signals;

namespace QuietField.Broadband.Common;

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

    public void SaveOrRestore(SavedState state)
    {
        state.SaveOrRestore("references", References);
        state.SaveOrRestore("drives", Drives);
        state.SaveOrRestore("errors", Errors);
    }
}

namespace QuietField.Broadband.Common;

/// <summary>Counts an engine's restarts, for its status.</summary>
internal sealed class Restarts
{
    private int _count;
    private long _first;

    /// <summary>A status with only those.</summary>
    public ControllerStatus Status => new() { Restarts = _count, FirstRestart = _count > 0 ? _first : null };

    public void Add(long now)
    {
        _first = _count == 0 ? now : _first;
        _count++;
    }

    public void Clear() => (_count, _first) = (0, 0);

    public void SaveOrRestore(SavedState state)
    {
        _count = state.SaveOrRestore("restarts", _count);
        _first = state.SaveOrRestore("first_restart", _first);
    }
}

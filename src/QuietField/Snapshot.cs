namespace QuietField;

/// <summary>
/// A value that one thread publishes and any thread reads whole. The writer never waits: a reader that meets a write
/// in progress reads again (a sequence lock).
/// </summary>
internal sealed class Snapshot<T>
    where T : unmanaged
{
    /// <summary>Odd while a write is in progress.</summary>
    private int _version;
    private T _value;

    public void Publish(in T value)
    {
        Volatile.Write(ref _version, _version + 1);
        Volatile.WriteBarrier();
        _value = value;
        Volatile.Write(ref _version, _version + 1);
    }

    public T Read()
    {
        var spinner = default(SpinWait);
        while (true)
        {
            int before = Volatile.Read(ref _version);
            T value = _value;
            Volatile.ReadBarrier();
            if (before % 2 == 0 && before == Volatile.Read(ref _version))
            {
                return value;
            }

            spinner.SpinOnce();
        }
    }
}

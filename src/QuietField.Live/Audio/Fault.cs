namespace QuietField.Live;

/// <summary>The first reason why a stream cannot go on. Any thread may report one, or read it.</summary>
internal sealed class Fault
{
    private string? _message;

    /// <summary>Null while all is well.</summary>
    public string? Message => Volatile.Read(ref _message);

    public void Report(string message) => Interlocked.CompareExchange(ref _message, message, null);

    public void Report(string part, Exception failure) =>
        Report(
            $"{part} failed, which is worth reporting with the scenario: {failure.GetType().Name}: {failure.Message}"
        );
}

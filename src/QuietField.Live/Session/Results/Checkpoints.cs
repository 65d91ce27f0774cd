using QuietField.IO;
using QuietField.IO.Results;
using QuietField.Simulation;

namespace QuietField.Live;

/// <summary>
/// Saves a running session into its folder of results, each time in place of the last. The disk is left to another
/// thread, so a slow one never holds up the stream.
/// </summary>
internal sealed class Checkpoints(ResultFolder folder) : IDisposable
{
    /// <summary>Gives why the latest could not be written; null if it was.</summary>
    private Task<string?> _writing = Task.FromResult<string?>(null);
    private string? _told;

    /// <summary>Saves all but the report, unless the last is still being written.</summary>
    public void Save(SessionRecord record)
    {
        if (!_writing.IsCompleted)
        {
            return;
        }

        string? failure = _writing.GetAwaiter().GetResult();
        if (failure is not null && failure != _told)
        {
            record.Stream.Journal.Warn($"The results could not be saved, and control goes on. {failure}");
        }

        _told = failure;
        var files = new ResultMemory();
        Outcome? outcome = record.ToOutcome();
        SessionFiles.Write(files, record, record.Paths!, outcome);
        byte[] summary = SessionSummary.Json(record, outcome);
        _writing = Background.Run(() => Write(files, summary));
    }

    /// <summary>Waits for the disk, and leaves the folder ready for the final results.</summary>
    public void Dispose() => _writing.GetAwaiter().GetResult();

    private string? Write(ResultMemory files, byte[] summary)
    {
        try
        {
            folder.Checkpoint(files, summary);
            return null;
        }
        catch (OutputException refusal)
        {
            return refusal.Message;
        }
    }
}

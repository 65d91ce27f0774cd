using System.Collections.Concurrent;

namespace QuietField.IO.Results;

/// <summary>
/// A folder that gets results whole or not at all. Files are written into a hidden folder and moved into place at the
/// end, with summary.json last. Nothing is overwritten: what an earlier run wrote moves to <c>earlier/N</c>.
/// </summary>
internal sealed class ResultFolder : ResultSink, IDisposable
{
    public const string SummaryName = "summary.json";
    private const string ListName = ".quietfield-files";
    private const string PartialName = ".quietfield-partial";
    private const string ReadyName = ".quietfield-ready";
    private const string ArchiveNote = ".archive";

    /// <summary>Marks results that take the place of their own run's checkpoint, which is not kept.</summary>
    private const string ReplacingNote = ".replacing";

    private readonly bool _created;
    private readonly FileStream _lock;
    private readonly ConcurrentBag<string> _written = [];
    private bool _isFinished;
    private bool _hasCheckpoint;

    /// <summary>Whether each file must be on the disk before it is put in place, for fear of a power cut.</summary>
    private bool _isDurable;

    private ResultFolder(string path, bool created, FileStream held)
    {
        Root = path;
        _created = created;
        _lock = held;
    }

    public string Root { get; }

    /// <summary>Where the earlier results went, if there were any.</summary>
    public string? Archive { get; private set; }

    private string Partial => Path.Combine(Root, PartialName);

    private string Ready => Path.Combine(Root, ReadyName);

    /// <summary>Whether the hidden folder holds all of a run's results. The list of them is written last.</summary>
    private bool IsPartialWhole => Listed(Partial) is [.., SummaryName];

    /// <summary>Claims a folder before the work starts, so that a folder that cannot be used costs no time.</summary>
    public static ResultFolder Open(string path)
    {
        ResultFolder? folder = null;
        try
        {
            bool created = !Directory.Exists(path);
            Directory.CreateDirectory(path);
            folder = new(path, created, Lock(path));
            folder.Recover();
            if (File.Exists(Path.Combine(path, SummaryName)) && !File.Exists(Path.Combine(path, ListName)))
            {
                throw new InputException(
                    path,
                    $"holds a {SummaryName} that QuietField did not write. Choose another folder."
                );
            }

            Directory.CreateDirectory(folder.Partial);
            return folder;
        }
        catch (Exception failure)
        {
            folder?.Dispose();
            if (failure is IOException or UnauthorizedAccessException or ArgumentException)
            {
                throw new InputException(path, $"cannot be used for results: {SystemErrors.Cause(failure)}.");
            }

            throw;
        }
    }

    /// <summary>Puts in place any finished results that a killed run left in a folder, before they are read.</summary>
    public static void Settle(string path)
    {
        try
        {
            if (Directory.Exists(Path.Combine(path, ReadyName)))
            {
                Open(path).Dispose();
            }
        }
        catch (InputException)
        {
            // A run is still at work there, or the folder can only be read. Each file in place is whole.
        }
    }

    public override void Write(string name, Action<Stream> write)
    {
        string path = Path.Combine(Partial, name);
        if (!IsInside(name))
        {
            throw new ArgumentException($"{name} is not a path within the folder.", nameof(name));
        }

        Directory.CreateDirectory(Path.GetDirectoryName(path)!);
        using var stream = new OutputFile(path, Path.Combine(Root, name));
        write(stream);
        if (_isDurable)
        {
            stream.FlushToDisk();
        }

        _written.Add(name);
    }

    /// <summary>Puts some results in place while the run goes on. Its next ones replace them.</summary>
    /// <exception cref="OutputException">They could not be written. The folder can be tried again.</exception>
    public void Checkpoint(ResultMemory files, byte[] summary)
    {
        _isDurable = true;
        try
        {
            try
            {
                Renew();
                foreach (var (name, bytes) in files.Files)
                {
                    Write(name, stream => stream.Write(bytes));
                }

                Commit(summary);
            }
            finally
            {
                _hasCheckpoint |= _isFinished;
                Renew();
            }
        }
        catch (Exception failure) when (failure is not OutputException && Renames.IsRefusal(failure))
        {
            throw new OutputException(Root, SystemErrors.Cause(failure));
        }
    }

    /// <summary>Adds the summary and puts everything in place.</summary>
    public void Commit(byte[] summary)
    {
        string[] names = [.. _written.Order(StringComparer.Ordinal), SummaryName];
        Write(SummaryName, stream => stream.Write(summary));
        if (_hasCheckpoint)
        {
            Write(ReplacingNote, _ => { });
        }

        WriteText(ListName, writer => Array.ForEach(names, writer.WriteLine));
        _isFinished = true;
        try
        {
            Renames.MoveFolder(Partial, Ready);
            Finish();
        }
        catch (Exception failure) when (Renames.IsRefusal(failure))
        {
            throw new OutputException(
                Root,
                SystemErrors.Cause(failure),
                $"The results are finished, and those not yet in place are kept in "
                    + $"{(Directory.Exists(Partial) ? Partial : Ready)}. "
                    + $"The next run into {Root} puts them in place first."
            );
        }
    }

    public void Dispose()
    {
        try
        {
            if (Directory.Exists(Partial) && !_isFinished && !IsPartialWhole)
            {
                Directory.Delete(Partial, recursive: true);
            }

            _lock.Dispose();
            if (_created && !Directory.EnumerateFileSystemEntries(Root).Any())
            {
                Directory.Delete(Root);
            }
        }
        catch (Exception failure) when (failure is IOException or UnauthorizedAccessException)
        {
            // What cannot be cleared now is cleared by the next run.
            _lock.Dispose();
        }
    }

    private static FileStream Lock(string path)
    {
        string name = Path.Combine(path, ".quietfield-lock");
        try
        {
            return new(name, FileMode.OpenOrCreate, FileAccess.Write, FileShare.None, 1, FileOptions.DeleteOnClose);
        }
        catch (IOException) when (File.Exists(name))
        {
            throw new InputException(path, "another run is writing its results here. Give each run its own --out.");
        }
    }

    private static bool IsInside(string name) =>
        name.Length > 0 && !Path.IsPathRooted(name) && !name.Split('/', '\\').Contains("..");

    private static string[] Listed(string folder) =>
        File.Exists(Path.Combine(folder, ListName))
            ? [.. File.ReadAllLines(Path.Combine(folder, ListName)).Where(IsInside)]
            : [];

    private static void Move(string name, string from, string to, bool overwrite = false)
    {
        if (File.Exists(Path.Combine(from, name)))
        {
            Directory.CreateDirectory(Path.GetDirectoryName(Path.Combine(to, name))!);
            Renames.MoveFile(Path.Combine(from, name), Path.Combine(to, name), overwrite);
        }
    }

    /// <summary>Makes the folder ready for another set of files.</summary>
    private void Renew()
    {
        _written.Clear();
        _isFinished = false;
        Recover();
        Directory.CreateDirectory(Partial);
    }

    /// <summary>Deals with what a killed run left: unfinished files go, and finished ones are put in place.</summary>
    private void Recover()
    {
        if (Directory.Exists(Ready))
        {
            Finish();
        }

        if (IsPartialWhole)
        {
            Renames.MoveFolder(Partial, Ready);
            Finish();
        }
        else if (Directory.Exists(Partial))
        {
            Directory.Delete(Partial, recursive: true);
        }
    }

    /// <summary>
    /// Moves the earlier results out and the new ones in. It only renames, and can be taken up again at any step.
    /// </summary>
    private void Finish()
    {
        string[] incoming = [.. Listed(Ready).Where(name => File.Exists(Path.Combine(Ready, name)))];
        IEnumerable<string> inTheWay = Listed(Root).Reverse().Concat(incoming).Append(ListName).Distinct();
        string[] outgoing = [.. inTheWay.Where(name => File.Exists(Path.Combine(Root, name)))];
        bool replaces = File.Exists(Path.Combine(Ready, ReplacingNote));
        string[] stale = replaces && incoming.Length > 0 ? [.. Listed(Root).Except(Listed(Ready))] : [];
        Array.ForEach([.. stale.Where(outgoing.Contains)], name => File.Delete(Path.Combine(Root, name)));
        if (!replaces && incoming.Length > 0 && outgoing.Length > 0)
        {
            string note = Path.Combine(Ready, ArchiveNote);
            if (!File.Exists(note) || !int.TryParse(File.ReadAllText(note), out int number))
            {
                number = Enumerable
                    .Range(1, int.MaxValue - 1)
                    .First(n => !Path.Exists(Path.Combine(Root, "earlier", $"{n}")));
                File.WriteAllText(note, $"{number}");
            }

            Archive = Path.Combine(Root, "earlier", $"{number}");
            Array.ForEach(outgoing, name => Move(name, Root, Archive));
        }

        foreach (string name in incoming.Append(ListName))
        {
            Move(name, Ready, Root, overwrite: replaces);
        }

        Renames.Patiently(() => Directory.Delete(Ready, recursive: true));
    }
}

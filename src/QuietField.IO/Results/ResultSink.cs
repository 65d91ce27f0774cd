using System.Collections.Concurrent;
using System.Text;

namespace QuietField.IO.Results;

/// <summary>Where the files of some results go.</summary>
internal abstract class ResultSink
{
    /// <summary>Writes one file, by its path within the results. Several threads may do so at once.</summary>
    public abstract void Write(string name, Action<Stream> write);

    public void WriteText(string name, Action<TextWriter> write) => Write(name, stream =>
        {
            using var writer = new StreamWriter(stream, new UTF8Encoding(false), 1 << 14, leaveOpen: true)
            {
                NewLine = "\n",
            };
            write(writer);
        });
}

/// <summary>Keeps the files in memory, for a caller that wants their content and no folder.</summary>
internal sealed class ResultMemory : ResultSink
{
    public ConcurrentDictionary<string, byte[]> Files { get; } = [];

    public override void Write(string name, Action<Stream> write)
    {
        using var stream = new MemoryStream();
        write(stream);
        Files[name] = stream.ToArray();
    }
}

using QuietField.Cli.Html;
using QuietField.Cli.Reports;
using QuietField.IO;
using QuietField.IO.Formats;
using QuietField.IO.Results;
using QuietField.Numerics;

namespace QuietField.Native;

/// <summary>What a job gave, as the files that the command would write.</summary>
internal sealed class JobResults
{
    private readonly Func<ResultSink, byte[]> _write;
    private readonly Func<Workers, Page> _report;
    private readonly ResultMemory _memory = new();

    private JobResults(Func<ResultSink, byte[]> write, Func<Workers, Page> report)
    {
        _write = write;
        _report = report;
        _memory.Files[ResultFolder.SummaryName] = write(_memory);
    }

    public IEnumerable<string> Names => _memory.Files.Keys.Order(StringComparer.Ordinal);

    public static JobResults Of(ScenarioResults results)
    {
        byte[] Write(ResultSink sink)
        {
            ResultFiles.Write(sink, "", results);
            return results.SummaryJson;
        }

        return new(Write, workers => ScenarioReport.Of(results, workers));
    }

    public static JobResults Of(Identification found) =>
        new(found.Write, _ => IdentifyReport.Of(found, "the recording"));

    public byte[] File(string name) =>
        _memory.Files.GetValueOrDefault(name)
        ?? throw new ArgumentException($"The results have no {name}. They have {string.Join(", ", Names)}.");

    public NumericArray Array(string name) => new DataFile(File(name), name).Read();

    public NumericArray Filter(string controller) => Array($"filters/{SafeText.FileName(controller)}.npy");

    public void Save(string path, bool withReport, Workers workers)
    {
        using var folder = ResultFolder.Open(path);
        byte[] summary = _write(folder);
        if (withReport)
        {
            DrawingLibraries.Load();
            ReportFiles.Write(folder, _report(workers), workers);
        }

        workers.Cancellation.ThrowIfCancellationRequested();
        folder.Commit(summary);
    }
}

/// <summary>What another thread sees of a job, and how it stops it.</summary>
internal sealed class JobMonitor : IDisposable
{
    public CancellationTokenSource Stop { get; } = new();

    public double Progress { get; set; }

    public void Dispose() => Stop.Dispose();
}

using System.Runtime.InteropServices;
using QuietField.Cli;
using QuietField.IO;
using QuietField.IO.Toml;
using QuietField.Numerics;
using QuietField.Simulation;
using static QuietField.Native.Boundary;

namespace QuietField.Native;

/// <summary>The functions of quietfield.h for the library and for whole jobs. That header describes each.</summary>
internal static unsafe class Exports
{
    private const int MostThreads = 1024;

    private static readonly byte[] VersionText = Pinned(Scenario.Version);

    [UnmanagedCallersOnly(EntryPoint = "qf_version")]
    public static byte* Version() => Address(VersionText);

    [UnmanagedCallersOnly(EntryPoint = "qf_vector_bits")]
    public static int VectorBits() => 8 * sizeof(double) * LaneWidth.Widest;

    [UnmanagedCallersOnly(EntryPoint = "qf_last_error")]
    public static byte* LastError() => Boundary.LastError;

    [UnmanagedCallersOnly(EntryPoint = "qf_free")]
    public static void Free(void* memory) => NativeMemory.Free(memory);

    [UnmanagedCallersOnly(EntryPoint = "qf_close")]
    public static Code Close(nint handle) => Run(() => Handles.Close(handle));

    [UnmanagedCallersOnly(EntryPoint = "qf_controller_warnings")]
    public static Code ControllerWarnings(nint handle, nint* warnings) =>
        Run(() =>
            *Given(warnings, "warnings") = (nint)HandOut(Handles.Get<IHeldController>(handle, "controller").Warnings)
        );

    [UnmanagedCallersOnly(EntryPoint = "qf_main")]
    public static int RunCommand(byte** arguments, int count, byte** self, int selfCount)
    {
        int exit = 1;
        Run(() =>
        {
            DrawingLibraries.Load();
            exit = Tool.Run(Texts(arguments, count, "arguments"), Texts(self, selfCount, "words of self"));
        });
        return exit;
    }

    [UnmanagedCallersOnly(EntryPoint = "qf_scenario_load")]
    public static Code LoadScenario(byte* path, byte** settings, int count, nint* scenario) =>
        Run(() =>
            Handles.Create(scenario, () => Scenario.Load(Text(path, "path"), Texts(settings, count, "settings")))
        );

    [UnmanagedCallersOnly(EntryPoint = "qf_scenario_create")]
    public static Code CreateScenario(Options* tables, byte* folder, byte** settings, int count, nint* scenario) =>
        Run(() =>
            Handles.Create(scenario, () =>
                Scenario.From(
                    Given(tables, "tables")->Tree(),
                    folder is null ? null : Text(folder, "folder"),
                    Texts(settings, count, "settings")
                )
            )
        );

    [UnmanagedCallersOnly(EntryPoint = "qf_monitor_create")]
    public static Code CreateMonitor(nint* monitor) => Run(() => Handles.Create(monitor, () => new JobMonitor()));

    [UnmanagedCallersOnly(EntryPoint = "qf_monitor_progress")]
    public static Code Progress(nint monitor, double* share) =>
        Run(() => *Given(share, "share") = Monitor(monitor).Progress);

    [UnmanagedCallersOnly(EntryPoint = "qf_monitor_cancel")]
    public static Code Cancel(nint monitor) => Run(() => Monitor(monitor).Stop.Cancel());

    [UnmanagedCallersOnly(EntryPoint = "qf_run")]
    public static Code RunScenario(nint scenario, int threads, nint monitor, nint* results) =>
        Execute(scenario, design: false, threads, monitor, results);

    [UnmanagedCallersOnly(EntryPoint = "qf_design")]
    public static Code Design(nint scenario, int threads, nint monitor, nint* results) =>
        Execute(scenario, design: true, threads, monitor, results);

    [UnmanagedCallersOnly(EntryPoint = "qf_place")]
    public static Code Place(nint scenario, int threads, nint monitor, nint* results) =>
        Run(() =>
            Handles.Create(results, () =>
                JobResults.Of(Handles.Get<Scenario>(scenario, "scenario").Place(On(threads, monitor)))
            )
        );

    [UnmanagedCallersOnly(EntryPoint = "qf_identify")]
    public static Code Identify(Options* options, nint monitor, nint* results) =>
        Run(() =>
            Handles.Create(results, () =>
                Identified(Given(options, "options")->Table("excitation", "recording"), monitor)
            )
        );

    [UnmanagedCallersOnly(EntryPoint = "qf_results_names")]
    public static Code Names(nint results, nint* names) =>
        Run(() => *Given(names, "names") = (nint)HandOut(Results(results).Names));

    [UnmanagedCallersOnly(EntryPoint = "qf_results_file")]
    public static Code File(nint results, byte* name, nint* bytes, long* length) =>
        Run(() =>
        {
            byte[] content = Results(results).File(Text(name, "name"));
            *Given(bytes, "bytes") = (nint)HandOut(content);
            if (length is not null)
            {
                *length = content.Length;
            }
        });

    [UnmanagedCallersOnly(EntryPoint = "qf_results_array")]
    public static Code Array(nint results, byte* name, FlatArray* array) =>
        Run(() => *Given(array, "array") = FlatArray.Of(Results(results).Array(Text(name, "name"))));

    [UnmanagedCallersOnly(EntryPoint = "qf_results_filter")]
    public static Code Filter(nint results, byte* controller, FlatArray* filter) =>
        Run(() => *Given(filter, "filter") = FlatArray.Of(Results(results).Filter(Text(controller, "controller"))));

    [UnmanagedCallersOnly(EntryPoint = "qf_results_save")]
    public static Code Save(nint results, byte* folder, int withReport, nint monitor) =>
        Run(() => Results(results).Save(Text(folder, "folder"), withReport != 0, On(0, monitor).Workers));

    private static JobMonitor Monitor(nint handle) => Handles.Get<JobMonitor>(handle, "monitor");

    private static JobResults Results(nint handle) => Handles.Get<JobResults>(handle, "result");

    private static Execution On(int threads, nint monitor)
    {
        Require.Within(threads, 0, MostThreads);

        // The job's own workers decide how many threads run, so Math.NET starts none.
        MathNet.Numerics.Control.MaxDegreeOfParallelism = 1;
        JobMonitor? watcher = monitor == 0 ? null : Monitor(monitor);
        return new(
            new(threads > 0 ? threads : Environment.ProcessorCount, watcher?.Stop.Token ?? default),
            watcher is null ? null : share => watcher.Progress = Math.Min(1, share)
        );
    }

    private static Code Execute(nint scenario, bool design, int threads, nint monitor, nint* results) =>
        Run(() =>
            Handles.Create(results, () =>
                JobResults.Of(Handles.Get<Scenario>(scenario, "scenario").Execute(design, On(threads, monitor)))
            )
        );

    private static JobResults Identified(Table table, nint monitor)
    {
        table.Only("excitation", "recording", "sample_rate", "taps", "loopback", "drift_ppm", "from_references");
        var known = new IdentifyOptions
        {
            Taps = (int?)table["taps"]?.Whole(1, Limits.PathTaps),
            Loopback = (int?)table["loopback"]?.Whole(0, Limits.Microphones),
            DriftPpm = table["drift_ppm"]?.Number(),
            FromReferences = table["from_references"]?.Flag() ?? false,
        };
        var input = IdentificationInput.Held(
            table.Required("excitation").Array(),
            table.Required("recording").Array(),
            table.Required("sample_rate").Positive(),
            known
        );
        return JobResults.Of(Identification.From(input, On(0, monitor).Workers));
    }
}

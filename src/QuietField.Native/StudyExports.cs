using System.Runtime.InteropServices;
using System.Text;
using System.Text.Json;
using QuietField.Cli.Reports;
using QuietField.IO;
using QuietField.IO.Studies;
using QuietField.IO.Toml;
using QuietField.Numerics;
using static QuietField.Native.Boundary;

namespace QuietField.Native;

/// <summary>The functions of quietfield.h that keep a study's books, for a caller that does the runs itself.</summary>
internal static unsafe class StudyExports
{
    [UnmanagedCallersOnly(EntryPoint = "qf_study_open")]
    public static Code Open(byte* path, Options* tables, Options* plan, nint* study) =>
        Run(() => Handles.Create(study, () => Opened(Loader(path, tables), Given(plan, "plan")->Table())));

    [UnmanagedCallersOnly(EntryPoint = "qf_study_summary")]
    public static Code Summary(nint study, nint* summary) =>
        Run(() => *Given(summary, "summary") = (nint)HandOut(Get(study).SummaryJson()));

    [UnmanagedCallersOnly(EntryPoint = "qf_study_pending")]
    public static Code Pending(nint study, nint* runs) =>
        Run(() => *Given(runs, "runs") = (nint)HandOut(Get(study).Pending.Select(run => $"{run + 1}")));

    [UnmanagedCallersOnly(EntryPoint = "qf_study_record")]
    public static Code Record(nint handle, int run, byte* summary, byte* failure) =>
        Run(() =>
        {
            Study study = Get(handle);
            if (Array.BinarySearch(study.Pending, run - 1) < 0)
            {
                throw new ArgumentException($"Run {run} is not one of the study's pending runs.");
            }

            if (summary is null)
            {
                study.Fail(run - 1, Text(failure, "failure"));
                return;
            }

            byte[] bytes = Encoding.UTF8.GetBytes(Text(summary, "summary"));
            using JsonDocument whole = RunStore.Parsed(bytes)
                ?? throw new ArgumentException("summary must be the text of a run's summary.json.");
            study.Record(run - 1, bytes);
        });

    [UnmanagedCallersOnly(EntryPoint = "qf_study_finish")]
    public static Code Finish(nint study, int withReport) =>
        Run(() =>
        {
            if (withReport != 0)
            {
                DrawingLibraries.Load();
            }

            StudyReport.Finish(Get(study), withReport != 0, Workers.Single);
        });

    private static Study Get(nint handle) => Handles.Get<Study>(handle, "study");

    private static Func<string[], Scenario> Loader(byte* path, Options* tables)
    {
        if (path is not null)
        {
            string file = Text(path, "path");
            return settings => Scenario.Load(file, settings);
        }

        Dictionary<string, object?> tree = Given(tables, "tables")->Tree();
        return settings => Scenario.From(tree, null, settings);
    }

    private static Study Opened(Func<string[], Scenario> load, Table options)
    {
        options.Only("folder", "vary", "seeds", "design", "settings", "tag");
        string[] Lines(string key) => [.. (options[key]?.List() ?? []).Select(item => item.Text())];
        int seeds = (int)options.Or("seeds", 1L).Whole(1, StudyPlan.MostRuns);
        var plan = new StudyPlan(load, [.. Lines("vary").Select(Variation.Parse)], seeds)
        {
            IsDesign = options["design"]?.Flag() ?? false,
            Settings = Lines("settings"),
            Tag = options["tag"]?.Text() ?? "",
        };
        return new(plan, options.Required("folder").Text(), Workers.Single);
    }
}

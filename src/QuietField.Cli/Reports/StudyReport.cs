using MathNet.Numerics.Statistics;
using QuietField.Cli.Figures;
using QuietField.Cli.Html;
using QuietField.IO;
using QuietField.IO.Studies;
using QuietField.IO.Text;
using QuietField.Numerics;

namespace QuietField.Cli.Reports;

/// <summary>The mean and the spread of a study's main figures, for each combination and controller.</summary>
internal sealed class StudyReport
{
    /// <summary>Numbers that span more than this factor get a logarithmic axis.</summary>
    private const double WidestLinearSpan = 30;

    /// <summary>The room beside the first and the last of some named values, in the spaces between them.</summary>
    private const double EndRoom = 0.5;

    private static readonly Measure[] Measures =
    [
        new("Residual", "dB", column => column == "residual_db"),
        new("Radiation", null, column => column == "radiation_w"),
        new("Region", "dB", column => column == "region_residual_db"),
        new("Virtual microphones", "dB", column => column == "virtual_residual_db"),
        new("Worst A-weighted change at a listener", "dB", column => column.Split('.') is ["listeners", .., "change_dba"]),
    ];

    private readonly Study _study;
    private readonly List<Cell> _cells = [];
    private readonly HashSet<string> _frequencies = [];
    private readonly Measure[] _known;
    private string _powerUnit = "W";

    public StudyReport(Study study)
    {
        _study = study;
        foreach (int[] runs in Enumerable.Range(0, study.Runs).Chunk(study.Plan.Seeds))
        {
            OrderedDictionary<string, Cell> controllers = [];
            foreach (int run in runs)
            {
                foreach (
                    var rows in StudyTable
                        .Rows(study, run)
                        .GroupBy(row => row["controller"])
                        .Where(same => same.Key != "")
                )
                {
                    controllers.TryAdd(rows.Key, new(study.Of(run).Values, rows.Key));
                    Add(controllers[rows.Key], [.. rows]);
                }
            }

            _cells.AddRange(controllers.Values);
        }

        _known = Array.FindAll(Measures, measure => _cells.Any(cell => cell.Over[measure].Count > 0));
    }

    private Variation[] Variations => _study.Plan.Variations;

    /// <summary>Writes a study's table, its summary and perhaps its report, and puts them in place.</summary>
    public static byte[] Finish(Study study, bool withReport, Workers workers)
    {
        study.Folder.WriteText(StudyTable.Name, writer => StudyTable.Write(writer, study));
        if (withReport)
        {
            ReportFiles.Write(study.Folder, new StudyReport(study).Page(), workers);
        }

        byte[] summary = study.SummaryJson();
        study.Folder.Commit(summary);
        return summary;
    }

    public Table Means()
    {
        static string Spread(Measure measure, RunningStatistics values)
        {
            Func<double?, string> format = measure.Unit is null ? Look.Power : Look.Db;
            return format(values.Mean) + (values.Count > 1 ? $" ± {format(values.StandardDeviation)}" : "");
        }

        string[] Row(Cell cell) =>
            [
                .. cell.Values.Select(Variation.Shown),
                cell.Controller,
                .. _known.Select(one => Spread(one, cell.Over[one])),
            ];
        return new([.. Variations.Select(NameOf), "Controller", .. _known.Select(Label)], [.. _cells.Select(Row)])
        {
            TextColumns = Variations.Length + 1,
        };
    }

    private Page Page()
    {
        string frequencies = _frequencies.Count > 1 ? " A run counts with its mean over its frequencies." : "";
        IEnumerable<int> keys = Enumerable.Range(0, _cells.Count == 0 ? 0 : Math.Max(1, Variations.Length));
        return new(
            _study.Title,
            $"QuietField {Scenario.Version}, a study of {Words.Count(_study.Runs, _study.Plan.Job)}.",
            [
                .. _study.Warnings.Select(text => new Notice(text)),
                new Paragraph(
                    $"Each figure is the mean over {Words.Count(_study.Plan.Seeds, "seed")}, "
                        + $"with one standard deviation to each side.{frequencies}"
                ),
                .. keys.Select(key => new Picture(Against(key))),
                new Heading("Every combination"),
                Means(),
            ]
        );
    }

    /// <summary>A key's last parts in words, as far back as tells it from the other keys.</summary>
    private string NameOf(Variation variation)
    {
        static string Ending(Variation one, int parts) => string.Join(' ', one.Key.Split('.').TakeLast(parts));
        int parts = Enumerable
            .Range(1, variation.Key.Split('.').Length)
            .FirstOrDefault(
                count => Variations.Count(other => Ending(other, count) == Ending(variation, count)) == 1,
                int.MaxValue
            );
        return Ending(variation, parts).Replace('_', ' ');
    }

    private string Label(Measure measure) => $"{measure.Title} ({measure.Unit ?? _powerUnit})";

    private void Add(Cell cell, OrderedDictionary<string, string>[] rows)
    {
        _powerUnit = rows[0].GetValueOrDefault("power_unit", _powerUnit);
        _frequencies.UnionWith(rows.Select(row => row.GetValueOrDefault("frequency_hz", "")));
        foreach (Measure measure in Measures)
        {
            double? Largest(OrderedDictionary<string, string> row) =>
                row.Where(field => measure.IsColumn(field.Key)).Max(field => StudyTable.Number(field.Value));
            if (rows.Average(Largest) is double value)
            {
                cell.Over[measure].Push(value);
            }
        }
    }

    /// <summary>The figures against one key, with a line for each controller and value of the other keys.</summary>
    private Figure Against(int key)
    {
        string[] values = Variations.Length == 0 ? [.. _cells.Select(cell => cell.Controller)] : Variations[key].Values;
        var (axis, places) = AxisOf(Variations.Length == 0 ? "Controller" : NameOf(Variations[key]), values);
        double Place(Cell cell) =>
            places[Array.IndexOf(values, cell.Values.ElementAtOrDefault(key) ?? cell.Controller)];
        string Line(Cell cell) =>
            string.Join(
                ", ",
                Variations
                    .Zip(cell.Values, (variation, value) => $"{NameOf(variation)} {Variation.Shown(value)}")
                    .Where((_, index) => index != key)
                    .Prepend(cell.Controller)
            );
        bool isPooled = Variations.Length > 1 && _cells.DistinctBy(Line).Count() > Look.Channels;
        var lines = _cells.GroupBy(cell => isPooled ? cell.Controller : Line(cell)).ToArray();
        IEnumerable<Series> Draw(Measure measure, IGrouping<string, Cell> line, int index)
        {
            var points = line.GroupBy(Place, cell => cell.Over[measure]).OrderBy(point => point.Key).ToArray();
            RunningStatistics[] figures = [.. points.Select(point => point.Aggregate(RunningStatistics.Combine))];
            double[] x = [.. points.Select(point => point.Key)];
            yield return new(line.Key, x, [.. figures.Select(one => one.Mean)], Look.Channel(index))
            {
                Marker = Marker.Circle,
                Stroke = axis.Categories is null ? Stroke.Solid : Stroke.None,
            };
            yield return Look.Whiskers(
                x,
                figures.Select(one => (one.Mean - one.StandardDeviation, one.Mean + one.StandardDeviation)),
                Look.Channel(index)
            );
        }

        Panel PanelOf(Measure measure) =>
            new(measure.Title, axis, new(measure.Unit ?? _powerUnit), [.. lines.SelectMany((line, i) => Draw(measure, line, i))]);
        return new(
            $"study-{key + 1}",
            $"The mean and the standard deviation over the seeds{(isPooled ? " and all else that is varied" : "")}.",
            [.. _known.Select(PanelOf)]
        );
    }

    private static (Axis Axis, double[] Places) AxisOf(string label, string[] values)
    {
        double[] numbers = [.. values.Select(StudyTable.Number).OfType<double>()];
        if (numbers.Length == values.Length && values.Length > 1)
        {
            return (new(label, Log: numbers.Min() > 0 && numbers.Max() > WidestLinearSpan * numbers.Min()), numbers);
        }

        var named = new Axis(label, Min: -EndRoom, Max: values.Length - 1 + EndRoom)
        {
            Categories = [.. values.Select(value => value.Length == 0 ? "none" : Variation.Shown(value))],
        };
        return (named, [.. values.Select((_, index) => (double)index)]);
    }

    /// <summary>A figure of a run: the largest of some columns. With no unit it is a power.</summary>
    private sealed record Measure(string Title, string? Unit, Func<string, bool> IsColumn);

    /// <summary>One controller under one combination.</summary>
    private sealed record Cell(string[] Values, string Controller)
    {
        public Dictionary<Measure, RunningStatistics> Over { get; } =
            Measures.ToDictionary(measure => measure, _ => new RunningStatistics());
    }
}

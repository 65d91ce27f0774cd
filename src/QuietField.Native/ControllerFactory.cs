using System.Numerics;
using QuietField.Broadband;
using QuietField.IO.Scenarios;
using QuietField.IO.Toml;
using QuietField.Narrowband;
using QuietField.Options;

namespace QuietField.Native;

/// <summary>Builds controllers from options. docs/c.md lists them.</summary>
internal static class ControllerFactory
{
    public static readonly string[] ArrayKeys =
    [
        "secondary_path",
        "feedback_path",
        "radiation",
        "error_weight",
        "data",
        "primary_path",
        "error_path",
        "reference_path",
        "noise",
        "errors",
        "reference_signals",
    ];

    private static readonly string[] SharedKeys =
    [
        "secondary_path",
        "references",
        "method",
        "limit",
        "penalty_weight",
        "radiation",
        "error_weight",
        "virtual_microphones",
        "listeners",
        .. OptionReader.Keys(Ways.Library),
    ];

    private static readonly string[] StreamKeys = ["sample_rate", "feedback_path", "loudspeakers", "medium", "tones"];

    /// <summary>Builds an FIR controller or one for tones, and adds a warning for each option that is idle.</summary>
    public static StreamingController Streaming(Table table, List<string> warnings)
    {
        if (table["tones"] is { } tones)
        {
            table.Only([.. SharedKeys, .. StreamKeys]);
            double[] frequencies = [.. tones.OneOrMore().Select(tone => tone.Positive())];
            double[] limits = table["limit"].Numbers(frequencies.Length);
            double[] weights = table["penalty_weight"].Numbers(frequencies.Length);
            OptionValues values = Read(table, ControllerKind.Tones, warnings);
            return new ToneController(
                Rig(table),
                [
                    .. frequencies.Select(
                        (frequency, i) => new Tone(frequency) { Limit = limits[i], PenaltyWeight = weights[i] }
                    ),
                ],
                NarrowbandSettings(table, values),
                new() { Options = values }
            );
        }

        table.Only([.. SharedKeys, .. StreamKeys, "taps", "states"]);
        var settings = new BroadbandSettings(MethodOf(table), (int)table.Or("taps", 256L).Whole(1, Limits.FilterTaps))
        {
            Options = Read(table, ControllerKind.Fir, warnings),
            Limit = table["limit"]?.Number() ?? 0,
            PenaltyWeight = table["penalty_weight"]?.Number() ?? 0,
        };
        table.Refuse("has no effect without feedback or orders", settings.HasLoop ? [] : ["states"]);
        StreamingRig rig = Rig(table) with { States = table["states"]?.OneOrMore().Select(State).ToArray() };
        return new BroadbandController(rig, settings, warmsUp: false);
    }

    /// <summary>Builds a narrowband controller, likewise.</summary>
    public static NarrowbandController Narrowband(Table table, List<string> warnings)
    {
        table.Only(SharedKeys);
        NarrowbandSettings settings = NarrowbandSettings(table, Read(table, ControllerKind.Narrowband, warnings));
        if (settings.Target == Target.Virtual && table["error_weight"] is not null)
        {
            warnings.Add("error_weight has no effect, as the target is not the error microphones.");
        }

        Complex[][,] paths = table.Required("secondary_path").Matrices(null);
        int bins = paths.Length;
        Complex[][,]? radiation = table["radiation"]?.Matrices(bins);
        Complex[][,]? errorWeights = table["error_weight"]?.Matrices(bins);
        double[] limits = table["limit"].Numbers(bins);
        double[] weights = table["penalty_weight"].Numbers(bins);
        NarrowbandCalibration[]? ears = Calibrations(table["virtual_microphones"], bins);
        NarrowbandCalibration[]? listeners = Calibrations(table["listeners"], bins);
        NarrowbandBin Bin(Complex[,] path, int bin) =>
            new(path, radiation?[bin])
            {
                Limit = limits[bin],
                PenaltyWeight = weights[bin],
                ErrorWeight = errorWeights?[bin],
                VirtualMicrophones = ears?[bin],
                Listeners = listeners?[bin],
            };
        return new([.. paths.Select(Bin)], settings);
    }

    private static double[,,] State(Node state) =>
        state.Table().Only("secondary_path").Required("secondary_path").Responses("microphone, loudspeaker, tap");

    private static Method MethodOf(Table table) =>
        Enum.Parse<Method>(
            table.Or("method", "budget").Choice("nlms", "penalty", "riemannian", "budget", "fxlms"),
            ignoreCase: true
        );

    private static OptionValues Read(Table table, ControllerKind kind, List<string> warnings)
    {
        Method method = MethodOf(table);
        bool isLimited = method is Method.Budget or Method.Riemannian;
        table.Refuse("has no effect on this method. Use budget to keep to one", isLimited ? [] : ["limit"]);
        table.Refuse("has no effect on any method but penalty", method == Method.Penalty ? [] : ["penalty_weight"]);
        bool needsNone = method == Method.Budget && table["ceiling_watts"] is not null;
        if (isLimited && !needsNone && table["limit"] is null)
        {
            throw table.Place.Error(
                "this method needs a limit: C, in watts for each unit of reference power. A design gives it as c."
            );
        }

        OptionValues values = OptionReader.Read(table, ControllerOptions.By(Ways.Library));
        warnings.AddRange(
            OptionReader
                .Check(table, values, new(kind, method, table["limit"] is not null))
                .Select(idle => idle.Warning)
        );
        return values;
    }

    private static NarrowbandSettings NarrowbandSettings(Table table, OptionValues values)
    {
        Method method = MethodOf(table);
        bool hasOnlyCeiling = method == Method.Budget && table["limit"] is null;
        return new(hasOnlyCeiling ? Method.Nlms : method, (int)table.Or("references", 1L).Whole(1, Limits.References))
        {
            Options = values,

            // At one frequency, a weighting does not change the rise.
            MaxRiseDb = new[]
            {
                values.Get(ControllerOptions.MaxRiseDb),
                values.Get(ControllerOptions.MaxRiseDba),
            }.Min(),
        };
    }

    private static StreamingRig Rig(Table table)
    {
        table.Refuse("needs loudspeakers", table["loudspeakers"] is null ? ["medium"] : []);
        return new(
            table.Required("sample_rate").Positive(),
            table.Required("secondary_path").Responses("microphone, loudspeaker, tap"),
            (int)table.Or("references", table["structure"]?.Value is "feedback" ? 0L : 1L).Whole(0, Limits.References)
        )
        {
            Radiation = table.OneOf("radiation", "loudspeakers") switch
            {
                null => null,
                { Key: "radiation" } node => OverFrequency(node),
                _ => Geometry.Read(table, isBroadband: true).Radiation,
            },
            FeedbackPath = table["feedback_path"]?.Responses("reference, loudspeaker, tap"),
            ErrorWeight = table["error_weight"] is { } weight ? OverFrequency(weight) : null,
            VirtualMicrophones = Remote(table["virtual_microphones"]),
            Listeners = Remote(table["listeners"]),
        };
    }

    /// <summary>
    /// One matrix, or a table of them that is interpolated in straight lines and held beyond its ends.
    /// </summary>
    private static Func<double, Complex[,]> OverFrequency(Node node)
    {
        Table? table = (node.Value as Table)?.Only("frequencies", "data");
        double[] frequencies = table is null
            ? [0]
            : [.. table.Required("frequencies").OneOrMore().Select(item => item.Number(0))];
        Complex[][,] matrices = (table?.Required("data") ?? node).Matrices(frequencies.Length);
        if (frequencies.Zip(frequencies.Skip(1)).Any(pair => pair.Second <= pair.First))
        {
            throw node.Error($"the frequencies of {node.Key} must rise.");
        }

        return new Simulation.SampledMatrices(frequencies, matrices).At;
    }

    private static RemoteMicrophones? Remote(Node? node)
    {
        if (node?.Table() is not { } table)
        {
            return null;
        }

        double[,,] secondary = table.Required("secondary_path").Responses("place, loudspeaker, tap");
        if (table["noise"] is { } noise)
        {
            table.Only("secondary_path", "noise", "errors", "reference_signals");
            return RemoteMicrophones.FromRecording(
                secondary,
                noise.Signals(),
                table.Required("errors").Signals(),
                table.Required("reference_signals").Signals()
            );
        }

        table.Only("secondary_path", "primary_path", "error_path", "reference_path", "noise");
        return RemoteMicrophones.FromPaths(
            secondary,
            table.Required("primary_path").Responses("place, source, tap"),
            table.Required("error_path").Responses("microphone, source, tap"),
            table["reference_path"]?.Responses("reference, source, tap")
        );
    }

    private static NarrowbandCalibration[]? Calibrations(Node? node, int bins)
    {
        string[] keys = ["secondary_path", "primary_path", "error_path", "reference_path"];
        if (node?.Table().Only(keys) is not { } table)
        {
            return null;
        }

        Complex[][][,] each = [.. keys.Select(key => table.Required(key).Matrices(bins))];
        return
        [
            .. Enumerable
                .Range(0, bins)
                .Select(bin => new NarrowbandCalibration(each[0][bin], each[1][bin], each[2][bin], each[3][bin])),
        ];
    }
}

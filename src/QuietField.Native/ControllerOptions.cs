using System.Numerics;
using QuietField.Broadband;
using QuietField.IO.Toml;
using QuietField.Narrowband;
using QuietField.Numerics;

namespace QuietField.Native;

/// <summary>Builds controllers from options. docs/c.md lists them.</summary>
internal static class ControllerOptions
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
        "step_size",
        "regularization",
        "drive_limit",
        "watch",
        "radiation",
    ];

    private static readonly string[] AimKeys =
    [
        "target",
        "max_rise_db",
        "max_rise_dba",
        "max_rebound_db",
        "ceiling_watts",
        "error_weight",
        "virtual_microphones",
        "listeners",
    ];

    private static readonly string[] StreamKeys =
    [
        "sample_rate",
        "feedback_path",
        "loudspeakers",
        "medium",
        "weighting",
        "limit_window",
    ];

    public static StreamingController Streaming(Table table)
    {
        if (table["tones"] is { } tones)
        {
            table.Only([.. SharedKeys, .. StreamKeys, .. AimKeys, "tones", "muting"]);
            double[] frequencies = [.. tones.OneOrMore().Select(tone => tone.Positive())];
            double[] limits = table["limit"].Numbers(frequencies.Length);
            double[] weights = table["penalty_weight"].Numbers(frequencies.Length);
            return new ToneController(
                Rig(table),
                [
                    .. frequencies.Select(
                        (frequency, i) => new Tone(frequency) { Limit = limits[i], PenaltyWeight = weights[i] }
                    ),
                ],
                NarrowbandSettings(table),
                new() { Weighting = WeightingOf(table), LimitWindow = LimitWindow(table) }
            );
        }

        table.Only([
            .. SharedKeys,
            .. StreamKeys,
            .. AimKeys,
            "taps",
            "track_paths",
            "tracked_taps",
            IO.Scenarios.MechanismReader.Key,
            "leakage",
            "learns_on_worker",
            "tones",
        ]);
        NarrowbandSettings shared = NarrowbandSettings(table);
        var settings = new BroadbandSettings(MethodOf(table), (int)table.Or("taps", 256L).Whole(1, Limits.FilterTaps))
        {
            Limit = table["limit"]?.Number() ?? 0,
            LimitWindow = LimitWindow(table),
            PenaltyWeight = table["penalty_weight"]?.Number() ?? 0,
            StepSize = table["step_size"]?.Number() ?? BroadbandSettings.DefaultStepSize,
            Regularization = shared.Regularization,
            DriveLimit = shared.DriveLimit,
            Watch = shared.Watch,
            Target = shared.Target,
            MaxRiseDb = table["max_rise_db"]?.Number(),
            MaxRiseDba = table["max_rise_dba"]?.Number(),
            MaxReboundDb = shared.MaxReboundDb,
            CeilingWatts = shared.CeilingWatts,
            Weighting = WeightingOf(table),
            TrackPaths = table["track_paths"]?.Flag() ?? false,
            TrackedTaps = (int?)table["tracked_taps"]?.Whole(1, Limits.PathTaps),
            Without = IO.Scenarios.MechanismReader.Read(table),
            Leakage = table["leakage"]?.Number() ?? 0,
            LearnsOnWorker = table["learns_on_worker"]?.Flag() ?? false,
        };
        return new BroadbandController(Rig(table), settings, warmsUp: false);
    }

    public static NarrowbandController Narrowband(Table table)
    {
        table.Only([.. SharedKeys, .. AimKeys, "muting"]);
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
        return new([.. paths.Select(Bin)], NarrowbandSettings(table));
    }

    private static Weighting WeightingOf(Table table) =>
        Enum.Parse<Weighting>(table.Or("weighting", "flat").Choice("flat", "A", "relative"), ignoreCase: true);

    private static double LimitWindow(Table table) => table["limit_window"]?.Number(1, Limits.LimitWindowSeconds) ?? 1;

    private static Method MethodOf(Table table) =>
        Enum.Parse<Method>(
            table.Or("method", "budget").Choice("nlms", "penalty", "riemannian", "budget", "fxlms"),
            ignoreCase: true
        );

    private static NarrowbandSettings NarrowbandSettings(Table table)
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

        return new(
            isLimited && table["limit"] is null ? Method.Nlms : method,
            (int)table.Or("references", 1L).Whole(1, Limits.References)
        )
        {
            StepSize = table["step_size"]?.Number() ?? 1,
            Regularization = table
                .Or("regularization", QuietField.Narrowband.NarrowbandSettings.DefaultRegularization)
                .Number(),
            DriveLimit = table["drive_limit"]?.Positive(),
            Watch = table["watch"]?.Flag() ?? true,
            Muting = table["muting"]?.Flag() ?? true,
            Target = Enum.Parse<Target>(
                table.Or("target", "microphones").Choice("microphones", "virtual"),
                ignoreCase: true
            ),

            // At one frequency, a weighting does not change the rise.
            MaxRiseDb = new[] { table["max_rise_db"]?.Number(), table["max_rise_dba"]?.Number() }.Min(),
            MaxReboundDb = table["max_rebound_db"]?.Number(),
            CeilingWatts = table["ceiling_watts"]?.Positive(),
        };
    }

    private static StreamingRig Rig(Table table)
    {
        table.Refuse("needs loudspeakers", table["loudspeakers"] is null ? ["medium"] : []);
        return new(
            table.Required("sample_rate").Positive(),
            table.Required("secondary_path").Responses("microphone, loudspeaker, tap"),
            (int)table.Or("references", 1L).Whole(1, Limits.References)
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

        return frequency =>
        {
            int found = Array.BinarySearch(frequencies, frequency);
            int above = found < 0 ? ~found : found;
            if (above == 0 || above == frequencies.Length)
            {
                return matrices[Math.Max(0, above - 1)];
            }

            double share = (frequency - frequencies[above - 1]) / (frequencies[above] - frequencies[above - 1]);
            return (((1 - share) * Dense.From(matrices[above - 1])) + (share * Dense.From(matrices[above]))).ToArray();
        };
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

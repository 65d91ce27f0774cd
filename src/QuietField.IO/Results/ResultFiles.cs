using System.Globalization;
using System.Numerics;
using QuietField.IO.Formats;
using QuietField.Simulation;

namespace QuietField.IO.Results;

/// <summary>Writes an outcome's data: the resolved scenario, the tables and the filters.</summary>
internal static class ResultFiles
{
    public const string ScenarioName = "scenario.resolved.toml";

    /// <summary>Writes the files under a prefix, which is empty or a folder's name and a slash.</summary>
    public static void Write(ResultSink folder, string prefix, ScenarioResults results)
    {
        Outcome outcome = results.Outcome;
        string unit = outcome.Scene.Broadband is null ? "frame" : "s";
        folder.WriteText(prefix + ScenarioName, writer => writer.Write(results.ResolvedScenario));
        foreach (var (name, held) in results.HeldArrays)
        {
            folder.Write(prefix + name, stream => NpyWriter.Write(stream, held.ReadAsStored("")));
        }

        Csv(
            folder,
            prefix + "results.csv",
            "controller,frequency_hz,residual_db,radiation_w,limit_w,peak_limit_ratio,penalty_weight,"
                + "region_residual_db,optimum_residual_db,virtual_residual_db,rebound_db,peak_ceiling_ratio,"
                + "total_power_db",
            outcome.Results.Select(r =>
                (
                    r.Controller,
                    new[]
                    {
                        r.FrequencyHz,
                        r.ResidualDb,
                        r.RadiationW,
                        r.LimitW,
                        r.PeakLimitRatio,
                        r.PenaltyWeight,
                        r.RegionResidualDb,
                        r.OptimumResidualDb,
                        r.VirtualResidualDb,
                        r.ReboundDb,
                        r.PeakCeilingRatio,
                        r.TotalPowerDb,
                    }
                )
            )
        );
        bool hasTargets = outcome.Results.Any(r =>
            (r.Curve?.RegionResidualDb ?? r.Curve?.VirtualResidualDb) is not null
        );
        Csv(
            folder,
            prefix + "curves.csv",
            $"controller,frequency_hz,from_{unit},to_{unit},residual_db,radiation_w,limit_w"
                + (hasTargets ? ",region_residual_db,virtual_residual_db" : ""),
            outcome.Results.SelectMany(result => Curve(result, hasTargets))
        );
        SiteSummary.WriteTables(folder, prefix, outcome);
        StateSummary.WriteTable(folder, prefix, outcome);
        Csv(
            folder,
            prefix + "trials.csv",
            "controller,frequency_hz,trial,residual_db,radiation_w,diverged",
            outcome.Results.SelectMany(r =>
                (r.Trials ?? []).Select(
                    (trial, i) =>
                        (
                            r.Controller,
                            new[] { r.FrequencyHz, i + 1, trial.ResidualDb, trial.RadiationW, trial.Diverged ? 1 : 0 }
                        )
                )
            )
        );
        Csv(
            folder,
            prefix + "tradeoff.csv",
            "limit_on,frequency_hz,for_region,radiation_w,residual_db",
            outcome.TradeOffs.SelectMany(curve =>
                curve.Points.Select(point =>
                    (
                        curve.Family.ToString().ToLowerInvariant(),
                        new[]
                        {
                            outcome.Shown[0].FrequencyHz,
                            curve.ForRegion ? 1 : 0,
                            point.Radiation,
                            point.ResidualDb,
                        }
                    )
                )
            )
        );
        Csv(
            folder,
            prefix + "rise-tradeoff.csv",
            "controller,frequency_hz,max_rise_db,residual_db",
            from result in outcome.Results
            from point in result.RiseTradeOff ?? []
            select (result.Controller, new[] { result.FrequencyHz, point.RiseDb, point.ResidualDb })
        );
        string[] files = [.. outcome.Scene.Controllers.Select(plan => SafeText.FileName(plan.Name))];
        string[] identifiers = CHeaderWriter.Identifiers(files);
        foreach (var (index, plan) in outcome.Scene.Controllers.Index())
        {
            ControllerResult[] own = outcome.Of(index);
            if (own[0].Filter is not null || own[0].ToneFilters is not null)
            {
                NarrowbandFilters(
                    folder,
                    $"{prefix}filters/{files[index]}",
                    identifiers[index],
                    own[0].ToneFilters ?? [.. own.Select(result => result.Filter!)],
                    plan.Tones ?? outcome.Scene.Narrowband!.Frequencies
                );
            }
        }

        if (outcome.Placement is { } placement)
        {
            PlacementFiles.WriteTables(folder, prefix, placement);
        }

        if (outcome.Scene.Broadband is not null)
        {
            BroadbandFiles.Write(folder, outcome);
        }
    }

    private static IEnumerable<(string, double?[])> Curve(ControllerResult result, bool hasTargets) =>
        result.Curve is not { } curve
            ? []
            : curve.Radiation.Select(
                (radiation, i) =>
                    (
                        result.Controller,
                        (double?[])
                            [
                                result.FrequencyHz,
                                curve.Edges[i],
                                curve.Edges[i + 1],
                                curve.ResidualDb[i],
                                radiation,
                                result.LimitAt(curve.ReferencePower[i]),
                                .. hasTargets ? new[] { curve.RegionResidualDb?[i], curve.VirtualResidualDb?[i] } : [],
                            ]
                    )
            );

    private static void NarrowbandFilters(
        ResultSink folder,
        string name,
        string identifier,
        Complex[][,] each,
        double[] frequencies
    )
    {
        Complex[] values = [.. each.SelectMany(filter => filter.Cast<Complex>())];
        int[] shape = [each.Length, each[0].GetLength(0), each[0].GetLength(1)];
        var filters = new NumericArray(
            "W",
            shape,
            [.. values.Select(z => z.Real)],
            [.. values.Select(z => z.Imaginary)]
        );
        folder.Write(name + ".npy", stream => NpyWriter.Write(stream, filters));
        folder.WriteText(name + ".h", new ToneHeaderWriter(identifier, filters, frequencies).Write);
        folder.Write(name + ".mat", stream =>
            MatWriter.Write(stream, filters, new("frequency_hz", [frequencies.Length], frequencies))
        );
    }

    /// <summary>
    /// Writes rows of a name and numbers, unless there are none. A number that is missing leaves its cell empty.
    /// </summary>
    public static void Csv(
        ResultSink folder,
        string name,
        string header,
        IEnumerable<(string Name, double?[] Numbers)> rows
    )
    {
        if (!rows.Any())
        {
            return;
        }

        folder.WriteText(name, writer =>
        {
            writer.WriteLine(header);
            Span<char> digits = stackalloc char[32];
            (string Name, string Cell) last = ("", "");
            foreach (var (text, numbers) in rows)
            {
                last = text == last.Name ? last : (text, SafeText.CsvCell(text));
                writer.Write(last.Cell);
                foreach (double? number in numbers)
                {
                    writer.Write(',');
                    if (
                        number is double value
                        && double.IsFinite(value)
                        && value.TryFormat(digits, out int length, default, CultureInfo.InvariantCulture)
                    )
                    {
                        writer.Write(digits[..length]);
                    }
                }

                writer.WriteLine();
            }
        });
    }
}

using QuietField.Broadband.References;
using QuietField.IO.Text;
using QuietField.IO.Toml;
using QuietField.Options;
using QuietField.Simulation;
using static System.FormattableString;

namespace QuietField.IO.Scenarios;

/// <summary>Reads <c>[tachometer]</c>, and holds the controllers' orders to it.</summary>
internal static class TachometerReader
{
    public static readonly string[] KindKeys =
    [
        ControllerOptions.RpmPerUnit.Key,
        ControllerOptions.PulsesPerRevolution.Key,
    ];

    /// <summary>A speed is looked at this many times in a run, to tell whether an order is ever in the band.</summary>
    private const int Looks = 2000;

    /// <summary>
    /// A file may end this many of its readings before the noise, or the next seconds if those are longer.
    /// </summary>
    private const double SpareReadings = 2;
    private const double SpareSeconds = 0.05;

    /// <summary>The key that says what the signal is.</summary>
    public static Node Kind(Table table) =>
        table.OneOf(KindKeys)
        ?? throw table.Place.Error(
            "[tachometer] needs rpm_per_unit if its signal is a speed, or pulses_per_revolution if it is pulses."
        );

    /// <summary>
    /// The speed from a file, or else from the first source that has harmonics; null if there is neither.
    /// </summary>
    public static ShaftSpeed? Read(Table root, Scene scene, ReadContext context)
    {
        Table? table = root["tachometer"]?.Table().Only(["file", "variable", "sample_rate", "channel", .. KindKeys]);
        if (table?["file"] is not null)
        {
            return FromFile(table, scene, context);
        }

        table?.Refuse("has no effect without a file", [.. KindKeys, "channel", "variable", "sample_rate"]);
        RunUp? runUp = scene.Sources.Select(source => source.RunUp).FirstOrDefault(one => one is not null);
        return runUp is not null ? ShaftSpeed.Of(runUp, scene.Broadband!)
            : table is null ? null
            : throw table.Place.Error("[tachometer] needs a file, unless one of the [[sources]] has harmonics.");
    }

    /// <summary>The scene with its controllers' orders, and a warning for each that can never be played.</summary>
    public static Scene WithOrders(Table root, Scene scene, ReadContext context)
    {
        foreach (var (plan, table) in scene.Controllers.Zip(root.Each("controllers", Limits.Controllers)))
        {
            if (plan.Orders is not null)
            {
                CheckBand(plan.Orders, table.Required("orders"), scene, context);
            }
        }

        double[] orders = [.. scene.Controllers.SelectMany(plan => plan.Orders ?? []).Distinct().Order()];
        if (orders.Length == 0 && root["tachometer"] is { } idle)
        {
            context.Warn(idle.Error("[tachometer] has no effect, as no controller has orders.").Message);
        }

        return scene with
        {
            Orders = orders,
        };
    }

    private static void CheckBand(IReadOnlyList<double> orders, Node node, Scene scene, ReadContext context)
    {
        BroadbandPlan plan = scene.Broadband!;
        ShaftSpeed speed = scene.Speed ?? throw node.Error("orders needs a [tachometer], or a source with harmonics.");
        double[] speeds = [.. Enumerable.Range(0, Looks).Select(look => speed.At(look * plan.Samples / Looks))];
        foreach (double order in orders.Where(k => !speeds.Any(one => Tachometer.IsInBand(k * one, plan.SampleRate))))
        {
            string range = Invariant(
                $"{ShaftSpeed.RpmPerUnit * speeds.Min():G4} to {ShaftSpeed.RpmPerUnit * speeds.Max():G4}"
            );
            string cause = Invariant(
                $"order {order} is never in the band that can be played, as the speed is from {range} rpm."
            );
            context.Warn(node.Error($"{cause} Check the [tachometer] and the sample rate.").Message);
        }
    }

    private static ShaftSpeed FromFile(Table table, Scene scene, ReadContext context)
    {
        BroadbandPlan plan = scene.Broadband!;
        Node kind = Kind(table);
        var file = new SignalReader(context, table);
        int channel =
            table["channel"] is { } node ? file.Pick(node)
            : file.Channels == 1 ? 0
            : throw table.Place.Error(
                $"{file.File.Path} has {file.Channels} channels. Say which is the tachometer, with channel."
            );
        double[] readings = file.Samples(channel, plan);
        if (kind.Key == ControllerOptions.RpmPerUnit.Key)
        {
            double factor = kind.Positive() / ShaftSpeed.RpmPerUnit;
            readings = Array.ConvertAll(readings, reading => Math.Abs(factor * reading));
        }
        else
        {
            new PulseDecoder(kind.Positive(), file.SampleRate).Decode(readings);
        }

        // It is looped with the noise that was recorded beside it.
        long samples = Math.Min(
            plan.Samples,
            scene.Sources.Max(source => source.Recording.Length) is > 0 and int loop ? loop : plan.Samples
        );
        double needed = samples / plan.SampleRate;
        return file.Seconds + Math.Max(SpareReadings / file.SampleRate, SpareSeconds) >= needed
            ? ShaftSpeed.Of(readings, file.SampleRate / plan.SampleRate, (int)samples)
            : throw file.Node.Error(
                $"{file.File.Path} lasts {Words.Number(file.Seconds)} s, and the noise {Words.Number(needed)} s. "
                    + "Check its sample rate, or shorten the duration."
            );
    }
}

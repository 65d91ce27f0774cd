using QuietField.Broadband;

namespace QuietField.Tests.Support;

/// <summary>Days and controllers for feedback, hybrid control and orders.</summary>
internal static class LoopDays
{
    public static readonly string[] Kinds = ["feedback", "hybrid", "orders"];

    /// <summary>
    /// A machine whose speed wanders a little about 3,300 rpm, with three orders and a rumble 26 dB below them. It
    /// plays for some seconds after the event.
    /// </summary>
    public static Day Hum(string rig, double seconds, int seed = 1, Func<double, double>? hertz = null)
    {
        var day = new Day(rig, seed, Day.Event + seconds);
        hertz ??= time => 55 * (1 + (0.002 * Math.Sin(0.9 * time)));
        double[] orders = day.Orders(time => 2 * hertz(time), 3);
        day.Gate(_ => 0.05);
        day.Sources[0] = [.. day.Sources[0].Zip(orders, (rumble, hum) => rumble + hum)];
        day.Tachometer = day.Signal(time => 60 * hertz(time));
        return day;
    }

    /// <summary>"feedback", "hybrid" or "orders". The day's tachometer is left only for the last.</summary>
    public static BroadbandController Controller(
        Day day,
        string kind,
        Func<BroadbandSettings, BroadbandSettings>? change = null
    )
    {
        var rig = new StreamingRig(
            Day.Rate,
            day.Secondary.ToArray(),
            kind == "hybrid" ? day.Sources.Length
                : kind == "orders" ? 1
                : 0
        );
        day.Tachometer = kind == "orders" ? day.Tachometer : null;
        BroadbandSettings settings = Settings(kind, day.Taps);
        return new(rig, change?.Invoke(settings) ?? settings);
    }

    public static BroadbandSettings Settings(string kind, int taps) =>
        kind == "orders"
            ? new(Method.Nlms, taps) { Orders = [2, 4, 6], RpmPerUnit = 1 }
            : new(Method.Nlms, taps) { Structure = Enum.Parse<ControlStructure>(kind, ignoreCase: true) };
}

namespace QuietField.Simulation;

/// <summary>What control did to one engine order at the error microphones.</summary>
public sealed record OrderLevel
{
    internal OrderLevel(double order, double? changeDb, IReadOnlyList<OrderPoint> points)
    {
        Order = order;
        ChangeDb = changeDb;
        Points = points;
    }

    /// <summary>Its frequency, as a multiple of the shaft's.</summary>
    public double Order { get; }

    /// <summary>
    /// The change in its level over the last fifth, in Hann windows of half a second that follow the tachometer's
    /// phase; negative is quieter. Null if it was outside the band then.
    /// </summary>
    public double? ChangeDb { get; }

    /// <summary>Its levels over the whole run.</summary>
    internal IReadOnlyList<OrderPoint> Points { get; }
}

/// <summary>An order's mean square at each microphone over a stretch, without control and with it.</summary>
internal readonly record struct OrderPoint(double Seconds, double Rpm, double Before, double After);

using QuietField.Signals;

namespace QuietField.Tests.Support;

/// <summary>Made-up impulse responses.</summary>
internal static class Rooms
{
    /// <summary>A direct sound and a decaying tail for each path.</summary>
    public static Responses Reverberant(this Random random, int outputs, int inputs, int taps, int delay) =>
        Responses.Of(outputs, inputs, (_, _) =>
        {
            int start = delay + random.Next(1 + (taps / 40));
            return
            [
                .. Enumerable
                    .Range(-start, taps)
                    .Select(n =>
                        n < 0 ? 0
                        : n == 0 ? 1
                        : 0.4 * (random.NextDouble() - 0.5) * Math.Exp(-7.0 * n / taps)
                    ),
            ];
        });
}

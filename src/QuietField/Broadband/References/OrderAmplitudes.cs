using System.Numerics;
using QuietField.Signals;

namespace QuietField.Broadband.References;

/// <summary>What stands for the filter of a controller of orders: each w of y = Σ Re(w·e^(jkφ)).</summary>
internal static class OrderAmplitudes
{
    /// <summary>As [loudspeaker, order, real and imaginary part], given w for an order and a loudspeaker.</summary>
    public static Responses Of(int loudspeakers, int orders, Func<int, int, Complex> amplitude) =>
        Responses.Of(loudspeakers, orders, (l, k) => [amplitude(k, l).Real, amplitude(k, l).Imaginary]);
}

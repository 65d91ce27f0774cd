using System.Runtime.CompilerServices;
using QuietField.Numerics;

namespace QuietField.Bench;

/// <summary>
/// The most multiply-adds of doubles that one core does in a second, against which the kernels are set.
/// </summary>
internal static class Peak
{
    private const int Rounds = 2_000_000;
    private const int Chains = 12;

    private static readonly Lazy<double> Measured = new(() =>
        (double)Rounds * Chains * LaneWidth.Widest / Peers.Best(500, () => _ = LaneWidth.Widest switch
            {
                8 => Spin<Lanes512>(),
                4 => Spin<Lanes256>(),
                _ => Spin<Lanes128>(),
            })
    );

    public static double MultiplyAdds => Measured.Value;

    /// <summary>The share of the peak that some multiply-adds in some seconds amount to.</summary>
    public static string Share(double multiplyAdds, double seconds) => $"{multiplyAdds / seconds / MultiplyAdds:0%}";

    /// <summary>Enough independent chains to fill every pipe, and no memory traffic.</summary>
    [MethodImpl(Compile.Kernel)]
    private static double Spin<TV>()
        where TV : unmanaged, ILanes<TV>
    {
        TV x = TV.Of(1e-9);
        TV y = TV.Of(0.5);
        TV a = TV.Of(1);
        TV b = TV.Of(2);
        TV c = TV.Of(3);
        TV d = TV.Of(4);
        TV e = TV.Of(5);
        TV f = TV.Of(6);
        TV g = TV.Of(7);
        TV h = TV.Of(8);
        TV i = TV.Of(9);
        TV j = TV.Of(10);
        TV k = TV.Of(11);
        TV l = TV.Of(12);
        for (int round = 0; round < Rounds; round++)
        {
            a = TV.MulAdd(x, y, a);
            b = TV.MulAdd(x, y, b);
            c = TV.MulAdd(x, y, c);
            d = TV.MulAdd(x, y, d);
            e = TV.MulAdd(x, y, e);
            f = TV.MulAdd(x, y, f);
            g = TV.MulAdd(x, y, g);
            h = TV.MulAdd(x, y, h);
            i = TV.MulAdd(x, y, i);
            j = TV.MulAdd(x, y, j);
            k = TV.MulAdd(x, y, k);
            l = TV.MulAdd(x, y, l);
        }

        TV sum = a + b + c + d + e + f + g + h + i + j + k + l;
        return sum.Lane(0);
    }
}

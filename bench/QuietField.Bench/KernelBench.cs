using QuietField.Numerics;
using QuietField.Signals;
using static QuietField.Bench.Peers;

namespace QuietField.Bench;

/// <summary>
/// Each kernel alone, with its count of multiplies and multiply-adds, against the core's peak; and our FFT beside the
/// library's.
/// </summary>
internal static unsafe class KernelBench
{
    private const int L = 12;
    private const int M = 4;
    private const int R = 2;

    public static void Run()
    {
        Console.WriteLine($"Peak: {Peak.MultiplyAdds / 1e9:0.0} G multiply-adds a second.");
        Header("kernel", "multiply-adds", "ns", "share of peak");
        (
            LaneWidth.Widest switch
            {
                8 => Narrowband<Lanes512>,
                4 => Narrowband<Lanes256>,
                _ => (Action)Narrowband<Lanes128>,
            }
        )();

        var arena = new Arena();
        var fft = RealFft.AtLeast(2048);
        Spectra square = new(arena, Spectra.TileBins, L, L);
        Spectra tall = new(arena, Spectra.TileBins, L, R);
        Spectra product = new(arena, Spectra.TileBins, L, R);
        Spectra bins = new(arena, fft.Bins, 1, 1);
        Time("A·W at 32 bins", 4 * L * L * R * Spectra.TileBins, 1, () => product.SetProduct(square, tall));

        // Radix-4 passes take 12 products for four values, the twist 4 for one, and the butterflies across lanes up to
        // 14.
        double ours = Time(
            "FFT of 2048 samples",
            fft.Bins * ((1.5 * Math.Log2(fft.Bins / LaneWidth.Widest)) + (6 * Math.Log2(LaneWidth.Widest))),
            1,
            () => fft.Forward(bins, 0)
        );
        var convolver = new Convolver(Responses.Of(M, L, (_, _) => [.. Enumerable.Repeat(1.0, 512)]));
        SampleBlock input = new(L, 64);
        SampleBlock output = new(M, 64);
        Time("12 × 4 paths of 512 taps, a sample", L * M * (64 + (7 * 4)), 64, () => convolver.Process(input, output));

        var library = new FftFlat.RealFourierTransform(2048);
        double[] samples = new double[2050];
        double theirs = Repeated(() => _ = library.Forward(samples).Length);
        Console.WriteLine(
            $"\nFftFlat takes {theirs * 1e9:0} ns for the same transform ({theirs / ours:0.0}×), "
                + "and leaves its bins interleaved."
        );
        GC.KeepAlive(arena);
    }

    private static void Narrowband<TV>()
        where TV : unmanaged, ILanes<TV>
    {
        var arena = new Arena();
        var (path, filter, noise) = (
            new MatrixLanes<TV>(arena, M, L, isTopRowReal: true),
            new TallLanes<TV>(arena, L, R),
            new NoiseLanes<TV>(arena)
        );
        ComplexLanes<TV>* a = arena.Take<ComplexLanes<TV>>(L);
        ComplexLanes<TV>* b = arena.Take<ComplexLanes<TV>>(L);
        ComplexLanes<TV>* c = arena.Take<ComplexLanes<TV>>(L);
        ComplexLanes<TV>* drawn = arena.Take<ComplexLanes<TV>>(L);
        TV* weights = arena.Take<TV>(L);
        Time("sensor noise", 17 * (M + R), TV.Count, () => noise.Fill(drawn, M + R));
        Time("y = Wx", 4 * L * R, TV.Count, () => filter.Multiply(a, b));
        Time("Gy", (4 * L * M) - (2 * L) + (2 * M), TV.Count, () => path.Multiply(a, b, (TV*)c));
        Time("Gᴴe + γy", 4 * L * M, TV.Count, () => path.MultiplyAdjoint(a, weights, b, c));
        Time("W − μuxᴴ", 4 * L * R, TV.Count, () => filter.SubtractOuter(a, b, weights));
        Time("WᴴAW and WᴴA²W", 16 * L, TV.Count, () => filter.Grams(weights, weights, b, c));
        Time("W − AWH", 16 * L, TV.Count, () => filter.SubtractProduct(weights, a));
        GC.KeepAlive(arena);
    }

    private static double Time(string name, double multiplyAdds, int perCall, Action kernel)
    {
        double seconds = Repeated(kernel) / perCall;
        Row(name, $"{multiplyAdds:0}", $"{seconds * 1e9:0.0}", Peak.Share(multiplyAdds, seconds));
        return seconds;
    }

    private static double Repeated(Action kernel) => Best(15, () =>
        {
            for (int i = 0; i < 10_000; i++)
            {
                kernel();
            }
        }) / 10_000;
}

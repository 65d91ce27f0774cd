using QuietField.Broadband;
using QuietField.Numerics;
using QuietField.Signals;

namespace QuietField.Tests.Support;

/// <summary>A day in the life of a hum. Each function takes the time in seconds.</summary>
internal sealed record HumDay
{
    public double[] Tones { get; init; } = [100, 200, 300];

    /// <summary>The factor on the tones' frequencies.</summary>
    public Func<double, double> Speed { get; init; } = _ => 1;

    public Func<double, double> Noise { get; init; } = _ => 1;

    /// <summary>The factor on the references alone.</summary>
    public Func<double, double> Reference { get; init; } = _ => 1;

    public Func<double, double> Amplifiers { get; init; } = _ => 1;

    /// <summary>The samples by which the loudspeakers are later than their model.</summary>
    public Func<double, int> Late { get; init; } = _ => 0;

    /// <summary>Other sound at the microphones, as a multiple of the noise's RMS.</summary>
    public Func<double, double> Other { get; init; } = _ => 0;

    /// <summary>An offset at every input.</summary>
    public double Offset { get; init; }

    /// <summary>The sensors' noise, likewise.</summary>
    public double Sensors { get; init; } = 0.01;

    public double Seconds { get; init; } = 20;
}

/// <summary>
/// A user's own loop round a hum: three loudspeakers, two microphones and one reference, with plain convolution for the
/// plant. A is the identity.
/// </summary>
internal sealed class HumRig
{
    public const int Rate = 2000;
    private const int Taps = 64;

    private readonly Random _random;
    private readonly Responses _secondary;
    private readonly Responses _primary;

    public HumRig(int seed)
    {
        _random = new(seed);
        double[] Path(int delay, double gain) =>
            [
                .. Enumerable
                    .Range(-delay, Taps)
                    .Select(n =>
                        gain * (n <= 0 ? (n == 0 ? 1 : 0) : 0.3 * (_random.NextDouble() - 0.5) * Math.Exp(-n / 12.0))
                    ),
            ];
        _secondary = Responses.Of(2, 3, (m, l) => Path(_random.Next(5, 9), l == m ? 0.9 : 0.35));
        _primary = Responses.Of(2, 1, (_, _) => Path(_random.Next(28, 32), 0.7));
    }

    /// <summary>The bytes that the audio calls of the latest run allocated.</summary>
    public long Allocated { get; private set; }

    public StreamingRig Known => new(Rate, _secondary.ToArray(), 1);

    /// <summary>A C that every tone would pass if it were free.</summary>
    public double Limit(double[] tones) =>
        0.7 * tones.Min(tone => (M(_secondary.At(tone / Rate)).PseudoInverse() * M(_primary.At(tone / Rate))).Energy());

    public ToneController Controller(Method method, double[] tones) =>
        new(Known, [.. tones.Select(tone => new Tone(tone) { Limit = Limit(tones) })], new(method, 1));

    /// <summary>
    /// Runs a day. Before each sample, a function may put another controller in the first one's place.
    /// </summary>
    public HumRun Run(ToneController controller, HumDay day, Func<int, ToneController?>? swap = null)
    {
        int samples = (int)(day.Seconds * Rate);
        var hiss = new GaussianStream((ulong)_random.Next());
        double usual = day.Tones.Average(tone => M(_primary.At(tone / Rate)).Energy()) / _primary.Outputs;
        double[] hum = new double[Taps + samples];
        double[][] played = [.. Enumerable.Range(0, _secondary.Inputs).Select(_ => new double[(2 * Taps) + samples])];
        var run = new HumRun(new double[samples], new double[samples], new double[samples]);
        double[] x = new double[1];
        double[] y = new double[_secondary.Inputs];
        double[] e = new double[_secondary.Outputs];
        double time = 0;
        long allocated = 0;
        for (int n = 0; n < samples; n++)
        {
            double t = (double)n / Rate;
            time += day.Speed(t) / Rate;
            hum[Taps + n] =
                day.Noise(t)
                * day.Tones.Sum(f => Math.Sin((2 * Math.PI * f * time) + f))
                * Math.Sqrt(2.0 / day.Tones.Length);
            x[0] = (hum[Taps + n] * day.Reference(t)) + day.Offset + (day.Sensors * hiss.Next());
            controller = swap?.Invoke(n) ?? controller;
            long before = GC.GetAllocatedBytesForCurrentThread();
            controller.Respond(x, y);
            for (int l = 0; l < y.Length; l++)
            {
                played[l][(2 * Taps) + n] = day.Amplifiers(t) * y[l];
                run.Drives[n] += y[l] * y[l];
            }

            double other = day.Other(t) + day.Offset;
            for (int m = 0; m < e.Length; m++)
            {
                e[m] = Convolve(_primary[m, 0], hum, Taps + n);
                for (int l = 0; l < y.Length; l++)
                {
                    e[m] += Convolve(_secondary[m, l], played[l], (2 * Taps) + n - day.Late(t));
                }

                run.Levels[n] += e[m] * e[m] / (usual * e.Length);
                e[m] += Math.Sqrt(usual) * (other + (day.Sensors * hiss.Next()));
            }

            controller.Adapt(e);
            allocated += GC.GetAllocatedBytesForCurrentThread() - before;
            run.References[n] = x[0] * x[0];
        }

        Allocated = allocated;
        return run;
    }

    private static double Convolve(ReadOnlySpan<double> taps, double[] signal, int now)
    {
        double sum = 0;
        for (int tap = 0; tap < taps.Length; tap++)
        {
            sum += taps[tap] * signal[now - tap];
        }

        return sum;
    }
}

/// <summary>
/// Each sample's powers: noise plus anti-noise over the usual noise, the drives', and the reference's.
/// </summary>
internal sealed record HumRun(double[] Levels, double[] Drives, double[] References)
{
    private const int Rate = HumRig.Rate;

    public double Db(double from, double to) => 10 * Math.Log10(Levels[(int)(from * Rate)..(int)(to * Rate)].Average());

    /// <summary>The level of the second from each tenth of a second on.</summary>
    public IEnumerable<double> Seconds(int from = 0) =>
        Enumerable
            .Range(10 * from, (10 * ((Levels.Length / Rate) - from - 1)) + 1)
            .Select(n => Db(n / 10.0, (n / 10.0) + 1));

    /// <summary>The worst second's drive energy, over what a C allows it.</summary>
    public double LimitRatio(double limit) => SlidingMeter.WorstSecond(Drives, References, Rate, Rate / 10) / limit;
}

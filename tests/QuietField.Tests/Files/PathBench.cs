using System.Numerics;
using QuietField.IO.Scenarios;
using QuietField.IO.Toml;
using QuietField.Signals;
using QuietField.Simulation;

namespace QuietField.Tests.Files;

/// <summary>Reads one table of paths as a scenario would, and compares it with a response in closed form.</summary>
internal sealed class PathBench : IDisposable
{
    public const double Rate = 4000;

    /// <summary>None is on a grid of the tests, and they span what resampling keeps flat.</summary>
    public static readonly double[] Frequencies = [63.1, 250.7, 611.3, 1203.9, 1700.1];

    public Scratch Scratch { get; } = new();

    public List<string> Warnings { get; } = [];

    public void Dispose() => Scratch.Dispose();

    /// <summary>A direct sound and two echoes, none on a whole sample, which differ from path to path.</summary>
    public static Complex Echoes(int microphone, int loudspeaker, double frequency)
    {
        double direct = 0.00213 + (0.00171 * microphone) + (0.00094 * loudspeaker);
        return Delay(frequency, direct)
            - (0.4 * Delay(frequency, direct + 0.00377))
            + (0.1 * (1 + loudspeaker) * Delay(frequency, 0.01931));
    }

    public static Complex Delay(double frequency, double seconds) =>
        Complex.Exp(new(0, -2 * Math.PI * frequency * seconds));

    public MeasuredSet Narrowband(string table, params double[] frequencies) =>
        Read(table, new(Scratch.Root, Warnings) { Frequencies = frequencies.Length > 0 ? frequencies : Frequencies });

    public MeasuredSet Broadband(string table) => Read(table, new(Scratch.Root, Warnings) { SampleRate = Rate });

    /// <summary>The largest error of the values that narrowband control gets.</summary>
    public double NarrowbandError(string table, Func<int, int, double, Complex> truth) =>
        Error(Narrowband(table).At, truth);

    /// <summary>The largest error of the taps that broadband control gets, apart from their bulk delay.</summary>
    public double BroadbandError(string table, Func<int, int, double, Complex> truth)
    {
        var paths = PathSet.Of(Broadband(table), Rate);
        int bulk = paths.RoomNeeded(0);
        Responses taps = paths.Render(bulk);
        return Error(
            frequency => taps.At(frequency / Rate),
            (m, l, frequency) => truth(m, l, frequency) * Delay(frequency, bulk / Rate)
        );
    }

    private static double Error(Func<double, Complex[,]> read, Func<int, int, double, Complex> truth) =>
        (
            from frequency in Frequencies
            let values = read(frequency)
            from m in Enumerable.Range(0, values.GetLength(0))
            from l in Enumerable.Range(0, values.GetLength(1))
            select (values[m, l] - truth(m, l, frequency)).Magnitude
        ).Max();

    private static MeasuredSet Read(string table, ReadContext context) =>
        new PathsReader(context).ReadSet(
            new TomlReader("a.toml", hasLines: true).Read($"set = {{ {table} }}").Required("set").Table(),
            new("microphone", 2, Limits.Microphones),
            new("loudspeaker", 3, Limits.Loudspeakers)
        );
}

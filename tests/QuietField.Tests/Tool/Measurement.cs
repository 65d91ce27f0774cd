using System.Numerics;
using System.Text.Json;
using MathNet.Numerics;
using QuietField.IO.Formats;
using QuietField.Numerics;
using QuietField.Signals;
using Dft = MathNet.Numerics.IntegralTransforms.Fourier;

namespace QuietField.Tests.Tool;

/// <summary>A rig with known paths, played and recorded with whatever faults a test gives it.</summary>
internal sealed class Measurement(Responses truth, int rate, int seed = 5) : IDisposable
{
    private readonly GaussianStream _noise = new((ulong)seed);
    private ToolRun? _run;
    private Responses? _found;

    public Scratch Scratch { get; } = new();

    public double[][] Played { get; private set; } = [];

    public double[][] Heard { get; set; } = [];

    public JsonElement Summary => _run!.Summary;

    public string[] Warnings => [.. Summary.GetProperty("warnings").EnumerateArray().Select(one => one.GetString()!)];

    public double[] EstimatesDb =>
        [.. Summary.GetProperty("paths").EnumerateArray().Select(path => path.GetProperty("error_db").GetDouble())];

    public void Dispose() => Scratch.Dispose();

    public double Number(string field) => Summary.GetProperty(field).GetDouble();

    /// <summary>Plays the tool's own excitation.</summary>
    public void PlaySweeps(params string[] options)
    {
        string[] sizes = ["--loudspeakers", $"{truth.Inputs}", "--sample-rate", $"{rate}"];
        Assert.Equal(0, Quietfield.Run(["identify", "sweep", .. sizes, "--out", Scratch["own.wav"], .. options]).Exit);
        NumericArray file = DataFile.Open(Scratch["own.wav"]).Read();
        Play([.. NumericArray.Transpose(file.Values, file.Axes).Chunk(file.Shape[0])]);
    }

    /// <summary>Plays one signal through each loudspeaker in turn, with a pause after each.</summary>
    public void PlayInTurn(double[] signal, int pause) =>
        Play([
            .. from l in Enumerable.Range(0, truth.Inputs)
            let slot = signal.Length + pause
            select (double[])
                [.. new double[l * slot], .. signal, .. new double[((truth.Inputs - l - 1) * slot) + pause]],
        ]);

    /// <summary>Plays independent noise through all the loudspeakers at once.</summary>
    public void PlayNoise(double seconds) =>
        Play([.. Enumerable.Range(0, truth.Inputs).Select(_ => Noise((int)(seconds * rate), 0.1))]);

    public void Play(double[][] channels, Func<double, double>? loudspeaker = null)
    {
        Played = channels;
        double[] driven = [.. channels.SelectMany(channel => channel.Select(loudspeaker ?? (sample => sample)))];
        double[] heard = new double[truth.Outputs * channels[0].Length];
        new Convolver(truth).Process(SampleBlock.Over(driven, truth.Inputs), SampleBlock.Over(heard, truth.Outputs));
        Heard = [.. heard.Chunk(channels[0].Length)];
    }

    public double[] Noise(int samples, double level) =>
        [.. Enumerable.Range(0, samples).Select(_ => level * _noise.Next())];

    /// <summary>An exponential sweep as the simplest programs write it, with no fades.</summary>
    public double[] PlainSweep(double low, double high, double seconds)
    {
        double growth = Math.Log(high / low) / seconds;
        double At(int n) => 0.3 * double.SinPi(2 * low / growth * (Math.Exp(growth * n / rate) - 1));
        return [.. Enumerable.Range(0, (int)(seconds * rate)).Select(At)];
    }

    /// <summary>Periods of the maximum-length sequence of 2047 samples.</summary>
    public static double[] Mls(int periods)
    {
        double[] samples = new double[periods * 2047];
        int state = 1;
        for (int n = 0; n < samples.Length; n++)
        {
            samples[n] = (state & 1) == 1 ? 0.2 : -0.2;
            state = (state >> 1) ^ ((state & 1) * 0x500);
        }

        return samples;
    }

    public void Change(Func<double[], IEnumerable<double>> fault) =>
        Heard = [.. Heard.Select(one => fault(one).ToArray())];

    public void AddNoise(double snrDb)
    {
        foreach (double[] channel in Heard)
        {
            _noise.AddTo(channel, Math.Sqrt(channel.Average(x => x * x)) * Math.Pow(10, -snrDb / 20));
        }
    }

    /// <summary>
    /// Records by a clock that is faster by some parts per million, with a Hann-windowed sinc of 400 taps.
    /// </summary>
    public void Drift(double ppm)
    {
        const int Reach = 200;
        double[] window = [.. Window.Hann((2 * Reach) + 1).Select((value, k) => k % 2 == 0 ? value : -value)];
        double At(double[] channel, double time)
        {
            int nearest = (int)Math.Round(time);
            double offset = time - nearest;
            double sum = 0;
            for (int n = Math.Max(0, nearest - Reach); n <= Math.Min(channel.Length - 1, nearest + Reach); n++)
            {
                sum += channel[n] * window[n - nearest + Reach] / (time - n);
            }

            return offset == 0 ? channel[nearest] : sum * double.SinPi(offset) / Math.PI;
        }

        double ratio = 1 + (ppm * 1e-6);
        Change(channel => Enumerable.Range(0, (int)((channel.Length - 1) * ratio)).Select(n => At(channel, n / ratio)));
    }

    public ToolRun Identify(params string[] options) => IdentifyAt(rate, ["--no-report", .. options]);

    public ToolRun IdentifyAt(int recordedRate, params string[] options)
    {
        string[] played = options.Contains("--reference") ? [] : [Scratch.Wav("x.wav", rate, Played)];
        string recording = Scratch.Wav("y.wav", recordedRate, Heard);
        _found = null;
        return _run = Quietfield.Run([
            "identify",
            "paths",
            .. played,
            recording,
            "--json",
            "--out",
            Scratch["paths"],
            .. options,
        ]);
    }

    /// <summary>
    /// Each path's true error in the summary's order, by default over the band that it states. The paths that were
    /// found should be later than the true ones by some samples.
    /// </summary>
    public double[] ErrorsDb(double delay = 0, double? low = null, double? high = null)
    {
        _found ??= Responses.From(DataFile.Open(Scratch["paths/paths.mat"]).Read("paths").To3D(), "paths");
        int size = Euclid.CeilingToPowerOfTwo(2 * Math.Max(truth.Taps, _found.Taps));
        Complex[] Spectrum(Span<double> taps)
        {
            Complex[] bins = [.. taps.ToArray().Select(tap => (Complex)tap), .. new Complex[size - taps.Length]];
            Dft.Forward(bins, MathNet.Numerics.IntegralTransforms.FourierOptions.Matlab);
            return bins;
        }

        int first = (int)Math.Ceiling((low ?? Number("from_hz")) / rate * size);
        int[] band = [.. Enumerable.Range(first, (int)((high ?? Number("to_hz")) / rate * size) - first)];
        double Error(Complex[] wanted, Complex[] found) =>
            band.Sum(k =>
                (found[k] - (wanted[k] * Complex.FromPolarCoordinates(1, -2 * Math.PI * delay * k / size))).Power()
            ) / band.Sum(k => wanted[k].Power());
        return
        [
            .. from l in Enumerable.Range(0, truth.Inputs)
            from m in Enumerable.Range(0, truth.Outputs)
            select 10 * Math.Log10(Error(Spectrum(truth[m, l]), Spectrum(_found[m, l]))),
        ];
    }

    /// <summary>Checks that every path is this good, and that no estimate is more than 6 dB too good.</summary>
    public void AssertRight(double mostDb, double delay = 0)
    {
        foreach (var (error, estimate) in ErrorsDb(delay).Zip(EstimatesDb))
        {
            Assert.True(
                error < mostDb && estimate > error - 6,
                $"Error {error:0.0}, estimate {estimate:0.0}: {Summary}"
            );
        }
    }
}

using System.Globalization;
using System.Numerics;
using QuietField.IO;
using QuietField.IO.Formats;
using QuietField.Signals;

namespace QuietField.Tests.Files;

public sealed class FrequencyResponseTests : IDisposable
{
    private const string Tables = "file='m{microphone}l{loudspeaker}.txt'";
    private const string Rew =
        "* Measurement data measured by REW V5.31\n* Format: 256k Log Swept Sine, 1 sweep\n* Smoothing: None\n*\n";
    private const string Cartesian = "f,re,im";

    private readonly PathBench _bench = new();

    public void Dispose() => _bench.Dispose();

    /// <summary>The fields are hertz, decibels, degrees, real, imaginary, magnitude, radians and kilohertz.</summary>
    [Theory]
    [InlineData(Rew + "* Freq(Hz), SPL(dB), Phase(degrees)", "{0:F6}, {1:F3}, {2:F4}", "", null)]
    [InlineData(Rew + "* Freq(Hz) SPL(dB) Phase(degrees)", "{0:F6} {1:F3} {2:F4}", "", null)]
    [InlineData(Rew + "* Freq(Hz), SPL(dB), Phase(degrees)", "{0:F6}\t{1:F3}\t{2:F4}", "", null)]
    [InlineData(Rew + "* Freq(Hz), SPL(dB), Phase(degrees)", "{0:F6}, {1:F3}, {2:F4}", ",", null)]
    [InlineData("Frequenz [Hz];Betrag [dB];Phase [°]", "{0};{1};{2}", ",", null)]
    [InlineData("Frequency,Level,Phase\nkHz,dB re 1 Pa/V,rad", "{7},{1},{6}", "", null)]
    [InlineData("freq_hz,H_real,H_imag", "{0},{3},{4}", "", null)]
    [InlineData(
        "Frequency (Hz)\tMagnitude (dB)\tPhase (deg)\tCoherence",
        "{0}\t{1}\t{2}\t0.99",
        "",
        "leaving out column 4"
    )]
    [InlineData("f,magnitude,phase", "{0},{5},{6}", "", "names no unit, and was read as")]
    [InlineData("", "{0} {1} {2}", "", "were read as hertz, decibels and degrees")]
    [InlineData("* Smoothing: 1/3 octave\n* Freq(Hz), SPL(dB), Phase(degrees)", "{0}, {1}, {2}", "", "it was smoothed")]
    public void ATableOfFrequenciesServesBothKindsOfControl(string header, string row, string decimalMark, string? note)
    {
        WriteTables(Even(4.8828125, 4.8828125, 512), header, row, decimalMark);
        Assert.InRange(_bench.NarrowbandError(Tables, PathBench.Echoes), 0, 2e-4);
        Assert.InRange(_bench.BroadbandError(Tables, PathBench.Echoes), 0, 3e-3);
        Assert.Equal(note is not null, _bench.Warnings.Count > 0);
        Assert.All(_bench.Warnings, warning => Assert.Contains(note!, warning));
    }

    [Theory]
    [InlineData(0)]
    [InlineData(0.15)]
    public void ALogarithmicGridServesWhereItResolvesTheEchoesWhateverTheDelay(double delay)
    {
        Complex Truth(int m, int l, double frequency) =>
            PathBench.Echoes(m, l, frequency) * PathBench.Delay(frequency, delay);
        WriteTables(Logarithmic(96), truth: Truth);
        Assert.InRange(_bench.NarrowbandError(Tables, Truth), 0, 5e-3);
        Assert.InRange(_bench.BroadbandError(Tables, Truth), 0, 1e-2);
    }

    /// <summary>Rooms of several lengths, on grids from ample to useless.</summary>
    [Fact]
    public void NoGridGivesALargeErrorInSilence()
    {
        var random = new Random(5);
        int accepted = 0;
        for (int trial = 0; trial < 24; trial++)
        {
            Responses room = random.Reverberant(2, 3, 40 << (trial % 4), 12);
            double[] grid =
                trial % 3 == 0
                    ? Logarithmic(12 << random.Next(4))
                    : Even(trial % 2, 2000.0 / random.Next(20, 400), 400);
            grid = [.. grid.Where(frequency => frequency < 1990)];
            var values = grid.Concat(PathBench.Frequencies)
                .Distinct()
                .ToDictionary(f => f, f => room.At(f / PathBench.Rate));
            Complex Truth(int m, int l, double frequency) => values[frequency][m, l];
            WriteTables(grid, truth: Truth);
            double level = Math.Sqrt(room.Values.Sum(tap => tap * tap) / room.Count);
            foreach (var error in new[] { _bench.NarrowbandError, _bench.BroadbandError })
            {
                _bench.Warnings.Clear();
                double found = 0;
                Exception? refusal = Record.Exception(() => found = error(Tables, Truth) / level);
                Assert.True(refusal is null or InputException, $"{refusal}");
                bool isSilent = refusal is null && _bench.Warnings.Count == 0;
                Assert.True(!isSilent || found < 0.05, $"Trial {trial}: {found}");
                accepted += isSilent ? 1 : 0;
            }
        }

        Assert.InRange(accepted, 10, 38);
    }

    [Theory]
    [InlineData(UffForm.Even)]
    [InlineData(UffForm.UnevenDouble)]
    [InlineData(UffForm.Binary)]
    [InlineData(UffForm.BigEndianUnevenDouble)]
    public void AUniversalFileGivesItsFunctionsInTheOrderOfTheirNodes(UffForm form)
    {
        // Text gives a frequency to six digits, and 0.005 Hz turns the phase of a late echo by 0.0006.
        _bench.Scratch.Write("a.unv", UffSample.Write(form, Even(0, 3.125, 801), PathBench.Echoes));
        Assert.InRange(_bench.NarrowbandError("file='a.unv'", PathBench.Echoes), 0, 5e-4);
        Assert.InRange(_bench.BroadbandError("file='a.unv'", PathBench.Echoes), 0, 3e-3);
        Assert.Contains("the responses mic 11, mic 12 and the references 1, 2, 3", Assert.Single(_bench.Warnings));
    }

    [Fact]
    public void AUniversalFilesTimeResponsesKeepTheirRateAndStart()
    {
        byte[] bytes = UffSample.Write(UffForm.Time, Even(-2 / 51200.0, 1 / 51200.0, 7), (m, l, t) =>
            m - (10 * l) + (t * 5120)
        );
        var file = new DataFile(bytes, "a.uff");
        Assert.Equal(51200, file.SampleRate);
        Assert.Equal(-2, file.Read().Start);
        Assert.Equal(-18.6, file.Read().To3D()[6, 1, 2], 1e-9);
    }

    [Theory]
    [InlineData("f", "file='a.mat'", null)]
    [InlineData("bins", "file='a.mat'", "bins was read as frequencies, from 0 to 2495 Hz")]
    [InlineData("w", "file='a.mat',variable='H',frequencies='w',axes=['microphone','frequency','loudspeaker']", null)]
    [InlineData("f", "file='a.npy',frequencies={from=0,to=2495,step=5}", null)]
    public void AComplexArrayNeedsOnlyItsFrequencies(string name, string table, string? note)
    {
        NumericArray array = WriteArray(Even(0, 5, 500), name);
        _bench.Scratch.Save("a.npy", stream => NpyWriter.Write(stream, array));
        Assert.InRange(_bench.NarrowbandError(table, PathBench.Echoes), 0, 1e-6);
        Assert.InRange(_bench.BroadbandError(table, PathBench.Echoes), 0, 3e-3);
        Assert.Equal(note is null ? [] : [$"{_bench.Scratch["a.mat"]}: {note}."], _bench.Warnings);
    }

    [Fact]
    public void NarrowbandTakesAFewMeasuredFrequenciesAsTheyAre()
    {
        foreach (double[] grid in new[] { [250], new[] { 500.0, 125, 250, 1000 } })
        {
            WriteArray(grid, "f");
            var set = _bench.Narrowband("file='a.mat'", 250);
            Assert.Equal(PathBench.Echoes(1, 2, 250), set.At(250)[1, 2]);
            Assert.Equal(set.At(250), (set with { SampleRate = 1.5 * set.SampleRate }).At(375));
            Assert.Contains(
                "too few to make an impulse response",
                Assert.Throws<InputException>(() => _bench.Broadband("file='a.mat'")).Message
            );
        }

        Assert.Empty(_bench.Warnings);
    }

    [Theory]
    [InlineData("f", 100, 5.0, 63.0, "was measured from 100 Hz to 2595 Hz, but the scenario needs 63 Hz")]
    [InlineData("f", 0, 101.0, 250.0, "changes so much between 202 Hz and 303 Hz")]
    [InlineData("f", 20, 49.0, null, "changes too much between its frequencies")]
    [InlineData("w", 0, 5.0, 250.0, "w may be in hertz or in radians")]
    public void AGridThatCannotServeIsRefusedWithTheCause(
        string name,
        double first,
        double step,
        double? frequency,
        string cause
    )
    {
        WriteArray(Even(first, step, 500), name);
        Action read = frequency is double one
            ? () => _bench.Narrowband("file='a.mat'", one)
            : () => _bench.Broadband("file='a.mat'");
        Assert.Contains(cause, Assert.Throws<InputException>(read).Message);
    }

    [Fact]
    public void AResponseThatOutlastsItsGridIsRefusedForBroadband()
    {
        Responses room = new Random(2).Reverberant(2, 3, 800, 2);
        WriteTables(Even(0, 37, 54), truth: (m, l, frequency) => room.At(frequency / PathBench.Rate)[m, l]);
        Assert.Contains(
            "steps of 37 Hz hold an impulse response of 27 ms",
            Assert.Throws<InputException>(() => _bench.Broadband(Tables)).Message
        );
    }

    [Theory]
    [InlineData(
        20,
        1.0,
        "made up, which a design may lean on. Export the whole range if you can. The same goes for 5 more"
    )]
    [InlineData(1, -1.0, "conjugate the response")]
    public void ANarrowBandAndTheOtherSignOfPhaseAreNamed(double first, double sign, string warning)
    {
        WriteTables(Even(first, 2, 1000), truth: (m, l, frequency) => PathBench.Echoes(m, l, sign * frequency));
        _bench.Broadband(Tables);
        Assert.Contains(_bench.Warnings, text => text.Contains(warning, StringComparison.Ordinal));
    }

    [Fact]
    public void ADesignFromATransformIsTheDesignFromItsTaps()
    {
        var random = new Random(7);
        Responses secondary = random.Reverberant(2, 3, 60, 3);
        string path = _bench.Scratch.MeasuredScenario(secondary, random.Reverberant(2, 1, 60, 20), 4000, 32);
        WriteTables(Even(0, 4000 / 128.0, 65), truth: (m, l, frequency) => secondary.At(frequency / 4000)[m, l]);
        string[][] modes =
        [
            ["broadband.duration=1"],
            ["broadband=", "narrowband.frequencies=[250,333]"],
        ];
        foreach (string[] mode in modes)
        {
            ScenarioResults expected = Scenario.Load(path, mode).Design();
            ScenarioResults actual = Scenario.Load(path, [.. mode, $"paths.secondary={{{Tables}}}"]).Design();
            Assert.Equal(expected.Warnings, actual.Warnings);
            Assert.Equal(expected.Results[^1].ResidualDb!.Value, actual.Results[^1].ResidualDb!.Value, 0.01);
        }
    }

    private static double[] Even(double first, double step, int count) =>
        [.. Enumerable.Range(0, count).Select(n => first + (n * step))];

    private static double[] Logarithmic(int perOctave) =>
        [.. Enumerable.Range(0, 11 * perOctave).Select(n => 1.25 * Math.Pow(2, (double)n / perOctave))];

    /// <summary>Writes [microphone, frequency, loudspeaker], with a coherence beside it.</summary>
    private NumericArray WriteArray(double[] grid, string name)
    {
        Complex[] values =
        [
            .. from m in Enumerable.Range(0, 2)
            from f in grid
            from l in Enumerable.Range(0, 3)
            select PathBench.Echoes(m, l, f),
        ];
        var array = new NumericArray(
            "H",
            [2, grid.Length, 3],
            [.. values.Select(z => z.Real)],
            [.. values.Select(z => z.Imaginary)]
        );
        var coherence = new NumericArray("coherence", array.Axes, [.. values.Select(_ => 0.9)]);
        _bench.Scratch.Save("a.mat", stream =>
            MatWriter.Write(stream, array, coherence, new(name, [grid.Length], grid))
        );
        return array;
    }

    private void WriteTables(
        double[] grid,
        string header = Cartesian,
        string row = "{0},{3},{4}",
        string decimalMark = "",
        Func<int, int, double, Complex>? truth = null
    )
    {
        var format = new NumberFormatInfo { NumberDecimalSeparator = decimalMark.Length > 0 ? decimalMark : "." };
        for (int entry = 0; entry < 6; entry++)
        {
            string Row(double f)
            {
                Complex z = (truth ?? PathBench.Echoes)(entry / 3, entry % 3, f);
                object[] fields =
                [
                    f,
                    20 * Math.Log10(z.Magnitude),
                    z.Phase * 180 / Math.PI,
                    z.Real,
                    z.Imaginary,
                    z.Magnitude,
                    z.Phase,
                    f / 1000,
                ];
                return string.Format(format, row, fields);
            }

            _bench.Scratch.Write(
                $"m{1 + (entry / 3)}l{1 + (entry % 3)}.txt",
                string.Join('\n', grid.Select(Row).Prepend(header))
            );
        }
    }
}

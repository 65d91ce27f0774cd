using System.Globalization;
using System.Numerics;
using QuietField.IO;
using QuietField.IO.Formats;
using QuietField.IO.Text;

namespace QuietField.Tests.Files;

/// <summary>Whatever a table says of its numbers is applied, or named.</summary>
public sealed class TableMeaningTests : IDisposable
{
    private const string Samples = "0.5\n-0.25\n0.05\n";

    private readonly Scratch _scratch = new();

    public void Dispose() => _scratch.Dispose();

    [Theory]
    [InlineData("name,x,y\nleft 8\",1,2\nright 8\",3,4\n", "left 8\"|right 8\"", 0)]
    [InlineData("name;x;y\n\"left 8\"\"\";1;2\n\"Big\" one;3;4\n", "left 8\"|\"Big\" one", 0)]
    [InlineData("name,x,y,note\nA,1,2,\"two\nlines\"\nB,3,4\n", "A|B", 0)]
    [InlineData("name x y\n\"left one\" 1 2\n# off 7 7\n8\" 3 4\n", "left one|8\"", 0)]
    [InlineData("name,x,y\n*spare,1,2\nB,3,4\n", "*spare|B", 1)]
    [InlineData("* A\t1\t2\nB\t3\t4\n", "* A|B", 1)]
    [InlineData("name;x;y\n# 1;1;2\n# 2;3;4\n", "# 1|# 2", 2)]
    [InlineData("name,x,y,unit\nA,1000,2000,mm\nB,300,400,cm\n", "A|B", 0)]
    [InlineData("name;x (mm);y (mm)\nA;1 000,0;2\u00A0000\nB;3\u202F000,0;4'000\n", "A|B", 0)]
    public void NoPositionVanishes(string text, string names, int warningCount)
    {
        List<string> warnings = [];
        var rows = PositionTable.Parse(text, "a.csv", warnings);
        Assert.Equal(names.Split('|'), rows.Select(row => row.Name));
        Assert.Equal([1, 2, 3, 4], rows.SelectMany(row => row.Coordinates));
        Assert.Equal(warningCount, warnings.Count);
    }

    [Fact]
    public void AnOpenQuotationNeverSwallowsARow() =>
        Assert.Contains(
            "a.csv:2: a quotation mark is never closed",
            Assert
                .Throws<InputException>(() => PositionTable.Parse("name,x,y\n\"A,1,2\nB\",3,4\n", "a.csv", []))
                .Message
        );

    [Theory]
    [InlineData("Sample Rate: 4000 Hz. Sample values on linear scale.\n", 4000.0, 0, null)]
    [InlineData("# Left loudspeaker, fs = 44,1 kHz, sweep at -12 dBFS\n", 44100.0, 0, null)]
    [InlineData("# Sampling frequency: 48,000 Hz\n", 48000.0, 0, null)]
    [InlineData("# Original sample rate: 48000 Hz\n# Start time: 12:30:05\n# Step: 0.005 m\n", null, 0, null)]
    [InlineData("# dt = 2.26757e-05\n", 44100.0, 0, null)]
    [InlineData("Start time (ms): -2\nSample interval: 250 us\n", 4000.0, -8, "a start at -0.002 s, which was applied")]
    [InlineData("# t0 = 5 ms\n", null, 0, "a start at 0.005 s, which was not applied")]
    [InlineData(
        "# Scale factor: 0.001\n",
        null,
        0,
        "the setting \"Scale factor: 0.001\" above its numbers was not applied"
    )]
    public void AHeadingGivesTheTimeBase(string heading, double? rate, double start, string? note)
    {
        DataFile file = Open(heading + Samples);
        Assert.Equal([0.5, -0.25, 0.05], file.Read().Values);
        Assert.Equal((rate, start), (file.SampleRate, file.Read().Start));
        Assert.Equal(note is null ? 0 : 1, file.Warnings.Count);
        Assert.All(file.Warnings, warning => Assert.Contains(note!, warning));
    }

    [Fact]
    public void AGainInDecibelsDoesNotMakeLevelsOfSamplesWithAnOffset() =>
        Assert.Equal([2.5, 2.25], Open("# Gain (dB): 20\n# Sweep at -12 dBFS\n2.5\n2.25\n").Read().Values);

    [Fact]
    public void AnOscilloscopesStartAndIncrementAreApplied()
    {
        double[] signal = [.. Enumerable.Range(0, 12).Select(n => Math.Sin(n * n))];
        string rows = string.Concat(signal.Select((value, n) => FormattableString.Invariant($"{n},{value},\n")));
        DataFile file = Open("X,CH1,Start,Increment,\nSequence,Volt,-1.500000e-03,2.500000e-04\n" + rows);
        Assert.Equal(signal, file.Read().Values);
        Assert.Equal((4000, -6), (file.SampleRate, file.Read().Start));
    }

    [Theory]
    [InlineData("p (mPa)\n500\n-250\n50\n", "was multiplied by 0.001")]
    [InlineData("p,level (dB)\n0.5,-6\n-0.25,-12\n0.05,-26\n", "holds decibels, and was left out")]
    public void AColumnsUnitIsApplied(string text, string note)
    {
        DataFile file = Open(text);
        Assert.Equal([0.5, -0.25, 0.05], file.Read().Values);
        Assert.Contains(note, Assert.Single(file.Warnings));
    }

    [Theory]
    [InlineData("1 000,5\n999,5\n-12 345,25\n")]
    [InlineData("p;n\n1 000,5;1\n999,5;2\n-12 345,25;3\n")]
    [InlineData("n,p\n1,1 000.5\n2,999.5\n3,-12 345.25\n")]
    [InlineData("n p\n1 1\u00A0000,5\n2 999,5\n3 -12\u00A0345,25\n")]
    public void SpacesMayGroupThousands(string text) =>
        Assert.Equal([1000.5, 999.5, -12345.25], Open(text).Read().Values);

    /// <summary>Each is 1 − 2i at 100 Hz and −0.5i at 200 Hz.</summary>
    [Theory]
    [InlineData("f (Hz),H\n100,1-2i\n200,-0.5i\n")]
    [InlineData("f (Hz);H\n100;1,0 - 2,0i\n200;0-5e-1i\n")]
    [InlineData("f,H\n100,(1-2j)\n200,-0.5j\n")]
    [InlineData(" (1.0e+02+0.0e+00j)  (1.0e+00+-2.0e+00j)\n (2.0e+02+0.0e+00j)  (0.0e+00-5.0e-01j)\n")]
    [InlineData("f (kHz),H (kPa/V)\n0.1,0.001-0.002i\n0.2,0-0.0005i\n")]
    [InlineData("f,real,imag,coherence\n50,*,*,0\n100,1,-2,1\n150,*,*,*\n200,0,-0.5,1\n")]
    [InlineData(
        "% freq (Hz) real(p) (Pa), Point: 1 imag(p) (Pa), Point: 1\n"
            + "100         1                      -2\n200         0                      -0.5\n"
    )]
    [InlineData("% x,y,p (Pa) @ freq=100,p (Pa) @ freq=200\n0.3,0.4,1-2i,-0.5i\n")]
    [InlineData(
        "% x  real(p) @ freq=100  imag(p) @ freq=100  real(p) @ freq=200  imag(p) @ freq=200\n0.3 1 -2 0 -0.5\n"
    )]
    public void AResponseIsReadHoweverItIsLaidOut(string text)
    {
        NumericArray array = Open(text).Read();
        Assert.Equal([100, 200], array.FrequencyValues!);
        Assert.Equal([1, 0], array.Values);
        Assert.Equal([-2, -0.5], array.ImaginaryValues!);
    }

    [Fact]
    public void PhasesGoWithTheChannelsThatTheirHeadingsName()
    {
        NumericArray array = Open(
                "Hz,Ref (dB),Mic 1 (dB),Mic 2 (dB),Mic 2 (deg),Mic 1 (deg)\n100,-6,0,20,90,180\n200,-6,0,20,90,180\n"
            )
            .Read();
        Complex[] expected = [-1, new(0, 10)];
        Assert.Equal(expected, array.Values.Zip(array.ImaginaryValues!, (a, b) => new Complex(a, b)).Take(2), (a, b) =>
            (a - b).Magnitude < 1e-12
        );
    }

    [Theory]
    [InlineData("time (s),level (dB)\n0,-3\n0.001,2\n", "the values are decibels")]
    [InlineData("a,b\n0.5,1\n*,2\n0.1,3\n", "a.csv:3: a star stands for a sample")]
    [InlineData("frequency (rpm),real,imag\n600,1,0\n1200,0,1\n", "counts in \"rpm\"")]
    [InlineData("% x,y,z,h0,h1\n1,2,3,0.5,0.1\n", "each row seems to be a point")]
    [InlineData("% x,p @ t=0, ls=1,p @ t=0, ls=2\n1,0.5,0.1\n", "as in a sweep of a parameter")]
    [InlineData("% x,p @ ls=1, t=0,p @ ls=2, t=0\n1,0.5,0.1\n", "do not give each column one time")]
    public void WhatCannotBeAppliedIsRefused(string text, string cause) =>
        Assert.Contains(cause, Assert.Throws<InputException>(() => Open(text)).Message);

    [Theory]
    [InlineData(16000, 15840, "E4")]
    [InlineData(48000, -480, "F4")]
    [InlineData(44100, 44000, "G5")]
    public void TimesTooShortToTellApartGiveTheRateAndTheStartUnlessRowsAreMissing(
        double rate,
        int first,
        string format
    )
    {
        string[] rows =
        [
            .. Enumerable
                .Range(first, 2000)
                .Select(n => $"{(n / rate).ToString(format, CultureInfo.InvariantCulture)},{n * n % 5}"),
        ];
        DataFile file = Open(string.Join('\n', ["time (s),p", .. rows]));
        Assert.Equal((rate, first), (file.SampleRate, file.Read().Start));
        Assert.Throws<InputException>(() => Open(string.Join('\n', ["time (s),p", .. rows[..900], .. rows[910..]])));
    }

    [Theory]
    [InlineData(4000, false)]
    [InlineData(8000, true)]
    public void TimesWithoutAUnitAreHeldAgainstTheStatedRate(double rate, bool warns)
    {
        _scratch.Write("a.csv", "time,p\n0,0.5\n0.25,-0.25\n0.5,0.05\n0.75,0\n");
        var data = PathData.Load(_scratch["a.csv"], keys: new Dictionary<string, object?> { ["sample_rate"] = rate });
        Assert.Equal(
            warns,
            data.Warnings.Any(warning => warning.Contains("not one sample at", StringComparison.Ordinal))
        );
    }

    [Theory]
    [InlineData("with -0,5000 ms (-172 mm, -(6.8 in)) timing offset", 2)]
    [InlineData("with no timing offset", 4)]
    public void RewsTimingOffsetMovesAnImpulseResponse(string note, double start) =>
        Assert.Equal(
            start,
            Open($"* Note: {note}\n2.5E-4 // Sample interval (seconds)\n0.001 // Start time (seconds)\n{Samples}")
                .Read()
                .Start
        );

    [Theory]
    [InlineData("file=[['a1.csv','a2.csv'],['b1.csv','b2.csv'],['c1.csv','c2.csv']]")]
    [InlineData("file=[\"sub\\..\\a{microphone}.csv\", \"sub\\..\\b{microphone}.csv\", 'c{microphone}.csv']")]
    [InlineData("file=['c{microphone}.csv','b{microphone}.csv','a{microphone}.csv'],loudspeakers=[3,2,1]")]
    public void AListNamesTheFilesOfEachLoudspeaker(string table)
    {
        using var bench = new PathBench();
        Directory.CreateDirectory(bench.Scratch["sub"]);
        for (int entry = 0; entry < 6; entry++)
        {
            bench.Scratch.Write($"{"abc"[entry / 2]}{1 + (entry % 2)}.csv", $"# fs = 4000\n{entry + 1}.5\n0\n");
        }

        Assert.InRange(bench.NarrowbandError(table, (m, l, _) => (2 * l) + m + 1.5), 0, 1e-12);
    }

    [Fact]
    public void ANumberBesideThePathsThatMayMoveThemIsNamed()
    {
        static string Scalar(string name, string value) => $"# name: {name}\n# type: scalar\n{value}\n";
        const string Taps = "# name: h\n# type: matrix\n# rows: 3\n# columns: 1\n";
        string path = _scratch.Write("a.txt", Taps + Samples + Scalar("fs", "4000") + Scalar("t0", "0.002"));
        Assert.Contains("t0 = 0.002 stands beside h, and was not applied", Assert.Single(PathData.Load(path).Warnings));
    }

    [Fact]
    public void RecordingsThatStartAtDifferentTimesAreNamed()
    {
        string Rows(int first) =>
            "t (ms),p\n" + string.Concat(Enumerable.Range(first, 500).Select(n => $"{n},{n * n % 7}\n"));
        _scratch.Write("x.csv", Rows(0));
        _scratch.Write("d.csv", Rows(20));
        _scratch.Write("g.csv", "# fs = 1000\n" + Samples);
        const string Text = """
            recording = { references = "x.csv", microphones = "d.csv" }
            paths.secondary.file = "g.csv"
            broadband = { sample_rate = 1000, taps = 4 }
            controllers = [{ method = "nlms" }]
            """;
        Assert.Contains("d.csv at 0.02 s", Scenario.Parse(Text, _scratch["a.toml"]).Design().Warnings[0]);
    }

    private DataFile Open(string text) => DataFile.Open(_scratch.Write("a.csv", text));
}

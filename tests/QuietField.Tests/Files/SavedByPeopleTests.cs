using System.Globalization;
using System.Text;
using QuietField.IO;
using QuietField.IO.Formats;
using QuietField.IO.Text;

namespace QuietField.Tests.Files;

public sealed class SavedByPeopleTests : IDisposable
{
    private readonly Scratch _scratch = new();

    public void Dispose() => _scratch.Dispose();

    [Theory]
    [InlineData("x,y,z\n0.25,-1.5,1.25\n1,0.125,0\n")]
    [InlineData("0.25,-1.5,1.25\n1,0.125,0")]
    [InlineData("\uFEFFName;X;Y;Z\r\nA;0,25;-1,5;1,25\r\nB;1;0,125;0\r\n")]
    [InlineData("sep=;\rRig 3, room 12;;;\r;;;\r name ; x ; y ; z \r A ; 0,25 ; −1,5 ; 1,25 \r\r B;1;0,125;0\r;;;\r")]
    [InlineData("Z (mm)\tX (mm)\tY [mm]\n1250\t250\t-1500\n0\t1000\t125\n")]
    [InlineData("Nr;X (mm);Y (mm);Z (mm)\n1;250,0;-1.500,0;1.250,0\n2;1.000,0;125,0;0\n")]
    [InlineData("x,y,z\ncm,cm,cm\n25,-150,125\n100,12.5,0\n")]
    [InlineData(
        "\"name\",\"x_m\",\"y_m\",\"z_m\",note\n\"Left, front\",\"0,25\",\"-1,5\",\"1,25\",new\nB,1,\"0,125\",0\n"
    )]
    [InlineData("# x y z\n2.5e-01   -1.5e+00  1.25e+00\n# 7 7 7\n1.0e+00   1.25e-01  0.0e+00\n")]
    [InlineData("Loudspeakers\nLS1 0,25 -1,5 1,25\nLS2 1 0,125 0\n")]
    [InlineData("#,x,y,z\n#1,0.25,-1.5,1.25\n#2,1,0.125,0\n")]
    [InlineData(",x,y,z\n0,0.25,-1.5,1.25\n1,1,0.125,0\n")]
    [InlineData(",0,1,2\n0,0.25,-1.5,1.25\n1,1,0.125,0\n")]
    [InlineData("* Rig 3, 19\" rack, left to right\n0.25 -1.5 1.25\n* moved, twice\n1 0.125 0\n")]
    public void APositionTableGivesTheCleanResult(string text) =>
        Assert.All(new[] { Encoding.UTF8, Encoding.Unicode, Encoding.BigEndianUnicode }, encoding =>
            Assert.Equal(
                [0.25, -1.5, 1.25, 1, 0.125, 0],
                PositionTable
                    .Read(_scratch.Write("a.csv", encoding.GetBytes(text)), [])
                    .SelectMany(row => row.Coordinates)
            )
        );

    [Theory]
    [InlineData("x,y\n0,25,1,5\n", "a.csv:2: this row has 4 cells, but line 1 has 2")]
    [InlineData(
        "x;y\n0,25;1\n0.5;1\n",
        "a.csv:3: \"0.5\" on line 3 has a decimal point, but \"0,25\" on line 2 has a decimal comma"
    )]
    [InlineData("x (mm);y (mm)\n1.200;500\n", "a.csv:2: in \"1.200\" it is unclear which mark is decimal")]
    [InlineData("x (mm),y (mm)\n\"1,200\",500\n", "unclear which mark is decimal")]
    [InlineData("1,0.5,0.5\n2,0.5,0.7\n3,0.1,0.2\n", "the first column counts up")]
    [InlineData("Positions in mm\nx,y\n100,200\n", "a.csv:1: this line speaks of a unit other than metres")]
    [InlineData("x (mm),y\n100,200\n", "only some of the coordinates have a unit")]
    [InlineData("x (furlong),y (furlong)\n1,2\n", "the unit \"furlong\" is not known")]
    [InlineData("x,y,height\n1,2,3\n", "may be the third coordinate")]
    [InlineData("name,x,y\nA,1,2\nTotal,1,2\n", "a.csv:3: this looks like a row of totals")]
    [InlineData("x,y\n\n1,\n", "a.csv:3: a cell is empty")]
    [InlineData("x,y\n1,#N/A\n", "\"#N/A\" is not a finite number")]
    [InlineData("east,north\n1,2\n", "cannot tell which columns are the coordinates")]
    [InlineData("x,y\n\"1,2\n3,4\n", "a.csv:2: a quotation mark is never closed")]
    [InlineData(
        "0,1,2\n0.5,0.5,1.0\n-0.5,0.5,1.0\n",
        "a.csv:1: this row counts up, so it may be a header or a position"
    )]
    public void AnAmbiguousTableIsRefusedWithTheCause(string text, string cause) =>
        Assert.Contains(
            cause,
            Assert.Throws<InputException>(() => PositionTable.Read(_scratch.Write("a.csv", text), [])).Message
        );

    [Theory]
    [InlineData("0.5\n-0.25\n0.05\n", null)]
    [InlineData("0,5\r\n-0,25\r\n0,05\r\n", null)]
    [InlineData("Pressure\n0,5\n-0,25\n0,05\n", null)]
    [InlineData("time (s),p\n0,0.5\n0.001,-0.25\n0.002,0.05\n", 1000.0)]
    [InlineData("p,t (ms)\n0.5,0\n-0.25,1\n0.05,2\n", 1000.0)]
    [InlineData("Sample;p\n1;0,5\n2;-0,25\n3;0,05\n", null)]
    [InlineData("Time(sec),p\n0,0.5\n0.001,-0.25\n0.002,0.05\n", 1000.0)]
    [InlineData("Zeit [µs];p\n0;0,5\n20;-0,25\n40;0,05\n", 50000.0)]
    [InlineData("Time,p\nms,Pa\n0,0.5\n1,-0.25\n2,0.05\n", 1000.0)]
    [InlineData(",n,time_s,p\n0,1,0,0.5\n1,2,0.001,-0.25\n2,3,0.002,0.05\n", 1000.0)]
    [InlineData("* Left, front, 3 m\n* Take 2, 48 kHz\n0.5\n* 1, 2\n-0.25\n0.05\n", null)]
    [InlineData("# fs = 44.1 kHz\n0.5\n-0.25\n0.05\n", 44100.0)]
    [InlineData("Sample rate,2560\n0.5\n-0.25\n0.05\n", 2560.0)]
    public void ASignalTableGivesTheCleanResult(string text, double? rate)
    {
        var file = DataFile.Open(_scratch.Write("a.csv", text));
        Assert.Equal([0.5, -0.25, 0.05], file.Read().Values);
        Assert.Equal(rate, file.SampleRate);
    }

    [Theory]
    [InlineData("1,5\n2,25\n7,1\n", "two columns of whole numbers, or one with decimal commas")]
    [InlineData("0,0.5\n0.1,0.2\n0.2,0.7\n0.3,0.1\n", "the first column rises evenly")]
    [InlineData("t,p\n0,0.5\n0.1,0.2\n0.2,0.7\n0.3,0.1\n0.7,0.1\n", "does not rise evenly")]
    [InlineData("0.5\n#DIV/0!\n0.1\n", "a.csv:2: \"#DIV/0!\" is not a finite number")]
    [InlineData("NaN\n0.5\n", "a.csv:1: \"NaN\" is not a finite number")]
    [InlineData("1,2,3\n40,-7,3\n5,6,-1\n", "a.csv:1: this row counts up, so it may be a header or the first samples")]
    [InlineData("Freq (Hz),SPL (dB)\n20,70.5\n30,71.5\n", "a path needs a phase for each magnitude")]
    [InlineData("t (s),t (ms),p\n0,0,0.5\n1,1,0.2\n2,2,0.1\n", "give different sample rates")]
    [InlineData("1e-3 // Sample interval (seconds)\n3 // Response length\n0.5\n", "promises 3 samples")]
    [InlineData("t,p\nca. 0,0.5\n1,0.2\n2,0.1\n", "a.csv:2: \"ca. 0\" is not a finite number")]
    public void AnAmbiguousSignalIsRefusedWithTheCause(string text, string cause) =>
        Assert.Contains(
            cause,
            Assert.Throws<InputException>(() => DataFile.Open(_scratch.Write("a.csv", text))).Message
        );

    /// <summary>
    /// The columns are an index, times of 4 kHz in seconds and in milliseconds from sample −3, and a signal.
    /// </summary>
    [Theory]
    [InlineData("k,czas,elapsed (ms),mic", "{0},{1},{2},{3}", 4000.0, -3, "rose evenly")]
    [InlineData("mic,stamp,Idx", "{3},{1},{0}", null, -3, "column 2 (\"stamp\") rose evenly")]
    [InlineData("", "{0},{1},{3}", null, -3, "column 1 and column 2 rose evenly")]
    [InlineData("; Sample Rate 4000\n; Channels 1", " {1}  {3}", 4000.0, -3, "column 1 rose evenly")]
    [InlineData("Sample #\tTime [ms]\tMic", "{0}\t{2}\t{3}", 4000.0, -3, null)]
    [InlineData("time （ms）,p,unused", "{2},{3},", 4000.0, -3, "the column headed \"unused\" is empty")]
    [InlineData("take,t (ms),p,state", "first,{2},{3},checked", 4000.0, -3, "column 1 and 4 holds only words")]
    [InlineData("n,t1", "{0},{3}", null, 0, null)]
    [InlineData("30°", "{3}", null, 0, null)]
    [InlineData(",0", "{0},{3}", null, 0, null)]
    [InlineData("0", "{3}", null, 0, "If it is the column's number, remove it")]
    public void TimesAndIndicesAreLeftOutHoweverTheyAreHeaded(
        string header,
        string row,
        double? rate,
        int start,
        string? note
    )
    {
        double[] signal = [.. Enumerable.Range(1, 12).Select(n => Math.Sin(n * n))];
        IEnumerable<string> rows = signal.Select(
            (value, n) => string.Format(CultureInfo.InvariantCulture, row, n, (n - 3) / 4000.0, (n - 3) / 4.0, value)
        );
        var file = DataFile.Open(_scratch.Write("a.dat", string.Join('\n', rows.Prepend(header))));
        Assert.Equal(header == "0" ? [0, .. signal] : signal, file.Read().Values);
        Assert.Equal(rate, file.SampleRate);
        Assert.Equal(start, file.Read().Start);
        Assert.Equal(note is null ? 0 : 1, file.Warnings.Count);
        Assert.All(file.Warnings, warning => Assert.Contains(note!, warning));
    }

    [Theory]
    [InlineData(48000, "F6")]
    [InlineData(44100, "F6")]
    [InlineData(51200, "E4")]
    [InlineData(1638.4, "F8")]
    public void RoundedTimesGiveTheTrueRateAndStart(double rate, string format)
    {
        IEnumerable<string> rows = Enumerable
            .Range(-7, 100)
            .Select(n => $"{(n / rate).ToString(format, CultureInfo.InvariantCulture)},{n * n % 5}");
        var file = DataFile.Open(_scratch.Write("a.csv", string.Join('\n', rows.Prepend("time (s),p"))));
        Assert.Equal(rate, file.SampleRate);
        Assert.Equal(-7, file.Read().Start);
    }

    [Fact]
    public void EachSignalKeepsTheStartOfItsOwnTimes()
    {
        const string Text = "t (ms),a,t (ms),b\n-1,0.5,1,0.25\n0,0.1,2,0.75\n";
        NumericArray array = DataFile.Open(_scratch.Write("a.csv", Text)).Read();
        Assert.Equal(-1, array.Start);
        Assert.Equal([0.5, 0, 0.1, 0, 0, 0.25, 0, 0.75], array.Values);
    }

    [Theory]
    [InlineData("4.0000000e+03\n", "", "4000 was read as a sample, but looks like a sample rate")]
    [InlineData("101,205\n", ",0.5", "line 1, \"101,205\", was taken as a header")]
    [InlineData("1.0,2.0,3.0\n", ",0.5,-2.5", "was taken as a header")]
    public void ANumberAboveTheSamplesIsNamed(string first, string more, string note)
    {
        string text = first + string.Concat(Enumerable.Range(0, 12).Select(n => $"0.{n * n % 7}{more}\n"));
        Assert.Contains(note, Assert.Single(DataFile.Open(_scratch.Write("a.txt", text)).Warnings));
    }

    [Fact]
    public void ANormalisedRewResponseGetsItsGainBack()
    {
        const string Text = """
            * Impulse Response data saved by REW V5.20
            * IR is normalised
            * Excitation: 256k Log Swept Sine, 1 sweep at -12,0 dBFS with no timing reference
            0.25 // Peak value before normalisation
            2.0833333333333333E-5 // Sample interval (seconds)
            -1.0 // Start time (seconds)
            * Data start
            1.0
            -0.5
            """;
        var file = DataFile.Open(_scratch.Write("a.txt", Text));
        Assert.Equal([0.25, -0.125], file.Read().Values);
        Assert.Equal(48000, file.SampleRate);
        Assert.Equal(-48000, file.Read().Start);
        Assert.Contains("no timing reference", Assert.Single(file.Warnings));
    }

    [Theory]
    [InlineData("0,1\n1,0\n0,-1\n", "a.csv:1: this row counts up, and was read as a position")]
    [InlineData("0.0,1.0\n1,0\n0,-1\n", null)]
    public void APositionThatMayBeAHeaderIsNamed(string text, string? doubt)
    {
        List<string> warnings = [];
        Assert.Equal([0, 1], PositionTable.Read(_scratch.Write("a.csv", text), warnings)[0].Coordinates);
        Assert.Equal(
            doubt is null ? 0 : 1,
            warnings.Count(warning => warning.Contains(doubt ?? "", StringComparison.Ordinal))
        );
    }

    [Theory]
    [InlineData(@"gr\U000000fcn\u00e9.csv", "grüné.csv")]
    [InlineData(@"Users\U0001F3A4\new.csv", "Users🎤/new.csv")]
    [InlineData(@"data\Users\u1.csv", "data/Users/u1.csv")]
    public void AFileNameMayHoldCharacterCodesAndBackslashes(string written, string name)
    {
        _scratch.Write(name, "x,y\n0.5,0.25\n");
        var scenario = Scenario.Parse(
            File.ReadAllText(Quietfield.ExamplePath("paper-swap")),
            _scratch["a.toml"],
            [$"microphones={{file=\"{written}\"}}"]
        );
        Assert.Equal(0.25, Assert.Single(scenario.Scene.Rig.Microphones).Y);
    }

    [Theory]
    [InlineData("utf-8", true, "\r\n")]
    [InlineData("utf-8", false, "\r")]
    [InlineData("utf-16", true, "\r\n")]
    [InlineData("utf-16", false, "\n")]
    [InlineData("utf-16BE", true, "\n")]
    [InlineData("utf-32", true, "\n")]
    [InlineData("windows-1252", false, "\r\n")]
    public void AScenarioGivesTheCleanResultInAnyEncodingAndLocale(string name, bool marked, string lineEnd)
    {
        Encoding encoding = CodePagesEncodingProvider.Instance.GetEncoding(name) ?? Encoding.GetEncoding(name);
        _scratch.Write("Größe 1/new/mics.csv", "x,y\n0.5,0.5\n-0.5,0.5\n-0.5,-0.5\n0.5,-0.5\n");
        string text = File.ReadAllText(Quietfield.ExamplePath("paper-swap"))
            .Replace(
                "positions = [[0.5, 0.5], [-0.5, 0.5], [-0.5, -0.5], [0.5, -0.5]]",
                "  File = \"Größe 1\\new\\mics.csv\"  ",
                StringComparison.Ordinal
            )
            .Replace("[narrowband]", "[ Narrowband ]", StringComparison.Ordinal)
            .Replace("\"riemannian\"", "\" RIEMANNIAN\"", StringComparison.Ordinal);
        string path = _scratch.Write(
            "a.toml",
            [.. marked ? encoding.Preamble : [], .. encoding.GetBytes(text.ReplaceLineEndings(lineEnd))]
        );
        ScenarioResults clean = Quietfield.Example("paper-swap").Run();
        clean.Save(_scratch["clean"]);

        CultureInfo usual = CultureInfo.CurrentCulture;
        CultureInfo.CurrentCulture = new("")
        {
            NumberFormat =
            {
                NumberDecimalSeparator = ",",
                NumberGroupSeparator = ".",
                NegativeSign = "−",
            },
        };
        try
        {
            ScenarioResults results = Scenario.Load(path).Run();
            results.Save(_scratch["out"]);
            Assert.Equal(
                name == "windows-1252",
                results.Warnings.Any(warning => warning.Contains("read as Windows-1252", StringComparison.Ordinal))
            );
            Assert.Equal(
                File.ReadAllText(_scratch["clean/results.csv"]),
                File.ReadAllText(_scratch["out/results.csv"])
            );
            Assert.Equal(
                clean.Results[2].ResidualDb,
                Scenario.Load(_scratch["out/scenario.resolved.toml"]).Run().Results[2].ResidualDb
            );
        }
        finally
        {
            CultureInfo.CurrentCulture = usual;
        }
    }
}

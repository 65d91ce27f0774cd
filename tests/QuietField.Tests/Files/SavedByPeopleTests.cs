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
    public void AnAmbiguousSignalIsRefusedWithTheCause(string text, string cause) =>
        Assert.Contains(
            cause,
            Assert.Throws<InputException>(() => DataFile.Open(_scratch.Write("a.csv", text))).Message
        );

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

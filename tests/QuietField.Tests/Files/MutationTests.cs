using System.Text;
using QuietField.IO;
using QuietField.IO.Formats;
using QuietField.IO.Text;

namespace QuietField.Tests.Files;

/// <summary>
/// Damages valid files at random, from fixed seeds. Each outcome must be a value or a refusal, with bounded memory. The
/// time-out only catches a hang.
/// </summary>
public class MutationTests
{
    private const int Hang = 120_000;
    private const long MostBytes = 16 << 20;

    /// <summary>A filter that rings on is followed to the longest path, in a few arrays of that length.</summary>
    private const long LongestPathBytes = 8L * sizeof(double) * Limits.PathTaps;
    private static readonly uint[] Extremes =
    [
        0,
        1,
        0x7FFF,
        0xFFFF,
        0x10000,
        0x07FFFFFF,
        0x7FFFFFFF,
        0x80000000,
        0xFFFFFFFF,
    ];
    private static readonly string[] Fragments =
    [
        "\"",
        "'",
        ",",
        ";",
        "\t",
        "\n",
        "=",
        "[",
        "]",
        "{",
        "}",
        ".",
        "-",
        "e",
        "#",
        "\\",
        "0",
        "99999999999",
        "1e308",
        "nan",
        " ",
        "é",
        "\0",
        "[[",
        "true",
    ];

    public static TheoryData<string> Samples =>
        [
            .. Directory
                .GetFiles(FormatTests.Sample(""))
                .Select(path => Path.GetFileName(path))
                .Where(name =>
                    name is not ("make.py" or "v73.mat") && Path.GetExtension(name) is not (".sofa" or ".h5")
                ),
        ];

    [Theory(Timeout = Hang)]
    [MemberData(nameof(Samples))]
    public Task BinaryFiles(string name) =>
        Survive(File.ReadAllBytes(FormatTests.Sample(name)), 2500, MutateBytes, bytes => ReadAll(bytes, name));

    [Fact(Timeout = Hang)]
    public Task SignalTables() =>
        Survive(
            "Take 1\nTime (s);\"a b\";c\n0;0,5;1\n0,25;-1e-3;2\n0,5;3;1.000,5\n0,75;4;0\n"u8.ToArray(),
            4000,
            MutateText,
            bytes => ReadAll(bytes, "a.csv")
        );

    [Theory(Timeout = Hang)]
    [InlineData("cases/rew-text/ir.txt")]
    [InlineData("cases/csv-numeric-header/ir.csv")]
    [InlineData("cases/csv-second-time-column/ir.csv")]
    public Task SavedText(string name) =>
        Survive(File.ReadAllBytes(FormatTests.Sample($"../{name}")), 1000, MutateText, bytes => ReadAll(bytes, name));

    [Fact(Timeout = Hang)]
    public Task SpectrumTables() =>
        Survive(
            "* Freq(Hz), SPL(dB), Phase(degrees)\n20.5, 70.1, -12\n41, 75, 170.5\n82, -3e1, 0\n"u8.ToArray(),
            2000,
            MutateText,
            bytes => ReadAll(bytes, "a.txt")
        );

    [Theory(Timeout = Hang)]
    [InlineData(UffForm.Even)]
    [InlineData(UffForm.UnevenDouble)]
    [InlineData(UffForm.Binary)]
    [InlineData(UffForm.Time)]
    public Task UniversalFiles(UffForm form) =>
        Survive(UffSample.Write(form, [0, 10, 20], (m, l, x) => new(m + x, l - x)), 1000, MutateText, bytes =>
            ReadAll(bytes, "a.uff")
        );

    /// <summary>Whatever a damaged file's numbers are, the paths made from them are finite or refused.</summary>
    [Theory(Timeout = Hang)]
    [InlineData("frequency (Hz),real,imag\n", "{0},0.{1},-0.0{1}\n")]
    [InlineData("b0,b1,b2,a0,a1,a2\n", "1,0.{1},0,1,-0.{1},0.01\n")]
    public async Task PathsFromDamagedTables(string header, string row)
    {
        using var scratch = new Scratch();
        const string Text = """
            sources = [{}]
            controllers = [{ method = "nlms" }]
            broadband = { sample_rate = 200 }
            paths.secondary = { file = "a.csv", sample_rate = 400 }
            paths.primary = { file = "p.npy", sample_rate = 200 }
            """;
        scratch.Npy("p.npy", [2], [0, 1]);
        IEnumerable<string> rows = Enumerable.Range(0, 12).Select(n => string.Format(null, row, 10 * n, 20 + n));
        await Survive(
            Encoding.UTF8.GetBytes(header + string.Concat(rows)),
            400,
            MutateText,
            bytes =>
            {
                scratch.Write("a.csv", bytes);
                var paths = Scenario.Parse(Text, scratch["a.toml"]).Scene.Rig.Measured!.Secondary.Paths;
                Assert.True(paths.Values.All(double.IsFinite));
            },
            LongestPathBytes
        );
    }

    [Fact]
    public void NewFormatsRefuseHugeClaimsBeforeTheirMemoryIsTaken()
    {
        byte[] flac = File.ReadAllBytes(FormatTests.Sample("pcm24.flac"));
        flac[22] = 0x7F;
        string uff = Encoding.ASCII.GetString(UffSample.Write(UffForm.Binary, [0, 10, 20], (_, _, _) => 0));
        (byte[] Bytes, string Cause)[] claims =
        [
            (flac, "more than the limit of 134217728 values"),
            (Encoding.ASCII.GetBytes(uff.Replace("5         3", "5 100000000", StringComparison.Ordinal)), "cut short"),
            (
                "# name: h\n# type: matrix\n# rows: 10000\n# columns: 10000\n1\n"u8.ToArray(),
                "should have 100000000 numbers"
            ),
            (
                "# name: h\n# type: range\n# base, limit, increment\n0 1e8 1\n"u8.ToArray(),
                "a range of more than 1048576"
            ),
            (
                Encoding.ASCII.GetBytes(
                    string.Concat(Enumerable.Repeat("# name: c\n# type: cell\n# rows: 1\n# columns: 1\n", 99))
                ),
                "more than 16 deep"
            ),
        ];
        long before = GC.GetAllocatedBytesForCurrentThread();
        foreach (var (bytes, cause) in claims)
        {
            Assert.Contains(cause, Assert.Throws<InputException>(() => new DataFile(bytes, "a").Read()).Message);
        }

        Assert.InRange(GC.GetAllocatedBytesForCurrentThread() - before, 0, MostBytes);
    }

    [Fact(Timeout = Hang)]
    public Task PositionTables() =>
        Survive("# Rig\nname,X (mm),Y (mm)\n\"a,b\",1,2.5\n\nc,-3,4e1\n"u8.ToArray(), 4000, MutateText, bytes =>
            PositionTable.Parse(TextFile.Decode(bytes, "a.csv", []), "a.csv", [])
        );

    [Theory(Timeout = Hang)]
    [InlineData("starter")]
    [InlineData("feedback")]
    [InlineData("room")]
    public Task Scenarios(string name) =>
        Survive(File.ReadAllBytes(Quietfield.ExamplePath(name)), 1500, MutateText, bytes =>
            Scenario.Parse(TextFile.Decode(bytes, name, []), name)
        );

    [Theory]
    [InlineData("a = ", "[")]
    [InlineData("a = ", "{b=")]
    [InlineData("", "a.")]
    public void DeepNestingIsRefused(string start, string opening) =>
        Assert.Throws<InputException>(() =>
            Scenario.Parse(start + string.Concat(Enumerable.Repeat(opening, 100_000)) + "a=1", "deep")
        );

    [Fact]
    public void AClaimOfAHugeArrayIsRefusedBeforeItsMemoryIsTaken()
    {
        using var scratch = new Scratch();
        string array = scratch.Npy("a.npy", [2000, 2000, 2000], [1]);
        string shortened = scratch.Npy("b.npy", [100_000_000], [1]);
        string bomb = scratch.Save("c.mat", stream =>
        {
            using var packed = new MemoryStream();
            using (
                var zlib = new System.IO.Compression.ZLibStream(
                    packed,
                    System.IO.Compression.CompressionLevel.Fastest,
                    leaveOpen: true
                )
            )
            {
                zlib.Write([14, 0, 0, 0, 0, 0, 0, 0xF0]);
            }

            stream.Write([
                .. File.ReadAllBytes(FormatTests.Sample("v5.mat"))[..128],
                15,
                0,
                0,
                0,
                .. BitConverter.GetBytes((int)packed.Length),
                .. packed.ToArray(),
            ]);
        });
        using (FileStream sparse = File.Create(scratch["d.wav"]))
        {
            sparse.SetLength(FileLimits.DataBytes + 1);
        }

        long before = GC.GetAllocatedBytesForCurrentThread();
        foreach (
            var (path, cause) in new[]
            {
                (array, "more than the limit of 134217728 values"),
                (shortened, "cut short"),
                (bomb, "limit of 1024 MiB"),
                (scratch["d.wav"], "larger than the limit of 1024 MiB"),
            }
        )
        {
            Assert.Contains(cause, Assert.Throws<InputException>(() => DataFile.Open(path).Read()).Message);
        }

        Assert.InRange(GC.GetAllocatedBytesForCurrentThread() - before, 0, MostBytes);
    }

    private static void ReadAll(byte[] bytes, string name)
    {
        var file = new DataFile(bytes, name);
        foreach (NumericArray array in file.Variables.Select(file.Read))
        {
            Assert.Equal(array.Shape.Aggregate(1.0, (product, length) => product * length), array.Values.Length);
        }

        _ = file.SampleRate;
    }

    private static Task Survive(
        byte[] original,
        int count,
        Func<byte[], Random, byte[]> mutate,
        Action<byte[]> read,
        long mostBytes = MostBytes
    ) =>
        Task.Run(() =>
        {
            int refused = 0;
            for (int seed = 0; seed < count; seed++)
            {
                var random = new Random(seed);
                byte[] bytes = Enumerable
                    .Range(0, random.Next(1, 4))
                    .Aggregate(original, (current, _) => current.Length < 8 ? current : mutate(current, random));
                long before = GC.GetAllocatedBytesForCurrentThread();
                Exception? failure = Record.Exception(() => read(bytes));
                Assert.True(failure is null or InputException, $"Seed {seed}: {failure}");
                Assert.True(
                    GC.GetAllocatedBytesForCurrentThread() - before < mostBytes,
                    $"Seed {seed} took too much memory."
                );
                refused += failure is null ? 0 : 1;
            }

            Assert.InRange(refused, count / 20, count - 1);
        });

    private static byte[] MutateBytes(byte[] bytes, Random random)
    {
        int at = random.Next(bytes.Length - 4);
        int word = at & ~3;
        return random.Next(6) switch
        {
            0 => bytes[..at],
            1 => [.. bytes[..at], .. bytes[random.Next(bytes.Length)..]],
            2 or 3 =>
            [
                .. bytes[..word],
                .. BitConverter.GetBytes(Extremes[random.Next(Extremes.Length)]),
                .. bytes[(word + 4)..],
            ],
            _ => [.. bytes[..at], (byte)random.Next(256), .. bytes[(at + 1)..]],
        };
    }

    private static byte[] MutateText(byte[] bytes, Random random)
    {
        int at = random.Next(bytes.Length - 4);
        return random.Next(8) == 0
            ? MutateBytes(bytes, random)
            :
            [
                .. bytes[..at],
                .. Encoding.UTF8.GetBytes(Fragments[random.Next(Fragments.Length)]),
                .. bytes[(at + random.Next(3))..],
            ];
    }
}

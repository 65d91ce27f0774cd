using System.Text.Json;
using QuietField.IO;
using QuietField.IO.Formats;

namespace QuietField.Tests.Files;

public class FormatTests
{
    private static readonly double[] Counting =
    [
        .. Enumerable.Range(0, 24).Select(n => (100.0 * (n / 12)) + (10 * (n / 4 % 3)) + (n % 4)),
    ];

    public static string Sample(string name) => Repository.File($"tests/QuietField.Tests/Data/formats/{name}");

    [Theory]
    [InlineData("plain.npy", null)]
    [InlineData("fortran-float32.npy", null)]
    [InlineData("big-endian-int16.npy", null)]
    [InlineData("complex64.npy", null)]
    [InlineData("stored.npz", null)]
    [InlineData("compressed.npz", "h")]
    [InlineData("v5.mat", "h")]
    [InlineData("v5.mat", "rig.h")]
    [InlineData("v5-compressed.mat", "runs{2}")]
    [InlineData("v73.mat", "h")]
    [InlineData("v73.mat", "z")]
    [InlineData("v73.mat", "rig.h")]
    [InlineData("v73.mat", "runs{2}")]
    [InlineData("big-endian.h5", "h")]
    [InlineData("big-endian.h5", "z")]
    [InlineData("big-endian.h5", "rig.h")]
    [InlineData("octave.txt", "h")]
    [InlineData("octave.txt", "z")]
    [InlineData("octave.txt", "rig.h")]
    [InlineData("octave.txt", "runs{2}")]
    [InlineData("octave.txt", "rigs(2).h")]
    [InlineData("octave.h5", "h")]
    [InlineData("octave.h5", "z")]
    [InlineData("octave.h5", "rig.h")]
    [InlineData("octave.h5", "runs{2}")]
    [InlineData("octave.h5", "rigs(2).h")]
    public void ArraysKeepTheirOwnProgramsAxisOrder(string name, string? variable)
    {
        var file = DataFile.Open(Sample(name));
        NumericArray array = file.Read(variable);
        Assert.Equal([2, 3, 4], array.Shape);
        Assert.Equal(Counting, array.Real.ToArray());
        Assert.Equal(
            variable == "z" || name == "complex64.npy" ? Counting : [],
            array.Imaginary.ToArray().Select(Math.Abs)
        );
        Assert.Equal(name.EndsWith(".npy", StringComparison.Ordinal) ? null : 8000, file.SampleRate);
    }

    [Theory]
    [InlineData("pcm8.wav", 0)]
    [InlineData("pcm16-big-endian.wav", 0)]
    [InlineData("pcm24-extensible.wav", 0)]
    [InlineData("float-rf64.wav", 0)]
    [InlineData("double.wav", 0)]
    [InlineData("alaw.wav", 0.016)]
    [InlineData("ulaw.wav", 0.016)]
    [InlineData("float.w64", 0)]
    [InlineData("pcm24.aiff", 0)]
    [InlineData("float.aifc", 0)]
    [InlineData("pcm24.flac", 0)]
    [InlineData("piped.wav", 0)]
    [InlineData("piped.aiff", 0)]
    [InlineData("piped.flac", 0)]
    public void SoundFilesAreRead(string name, double tolerance)
    {
        var file = DataFile.Open(Sample(name));
        Assert.Equal(8000, file.SampleRate);
        Assert.Equal([8, 3], file.Read().Shape);
        Assert.All(file.Read().Values.Index(), sample =>
            Assert.Equal(((sample.Index / 3) - (4 * (sample.Index % 3))) / 16.0, sample.Item, tolerance + 1e-4)
        );
    }

    [Theory]
    [InlineData("octave.txt")]
    [InlineData("octave.h5")]
    public void OctavesMatricesAndRangesAreRead(string name)
    {
        var file = DataFile.Open(Sample(name));
        Assert.Equal([2, 3], file.Read("m").Shape);
        Assert.Equal([1, 2, 3, 4, 5, 6], file.Read("m").Values);
        Assert.Equal([0, 0.5, 1, 1.5, 2], file.Read("f").Values);
    }

    [Theory]
    [InlineData("a.dat", "TDSm\u000E\0\0\0", "a National Instruments TDMS file. Load it with Python's npTDMS")]
    [InlineData("a.mat", "Octave-1-L\0", "in Octave's own binary format. Save it from Octave with -v7")]
    [InlineData("a.wav", "OggS\0\u0002", "an Ogg file. Convert it with: ffmpeg")]
    [InlineData("a.m4a", "\0\0\0 ftypM4A ", "an MPEG-4 file")]
    [InlineData("a.mdat", "\u00AC\u00ED\0\u0005", "a Room EQ Wizard project. From REW, export")]
    [InlineData("a.xlsx", "PK\u0003\u0004", "a workbook. Save it as CSV")]
    [InlineData("a.npy", "\u0080\u0004\u0095", "pickled Python objects, which are never loaded")]
    [InlineData("a.xyz", "\u0001\0\0\0\0\u0007", "not WAV, Wave64")]
    public void AFormatThatIsNotReadIsNamedWithTheWayOut(string name, string start, string cause)
    {
        byte[] bytes = System.Text.Encoding.Latin1.GetBytes(start);
        Assert.Contains(
            $"{name}: cannot be read: it is {cause}",
            Assert.Throws<InputException>(() => new DataFile(bytes, name)).Message
        );
    }

    [Fact]
    public void Version4AndSofaDelaysAreRead()
    {
        Assert.Equal(Counting[12..], DataFile.Open(Sample("v4.mat")).Read().Values);
        NumericArray delayed = DataFile.Open(Sample("delayed.sofa")).Read();
        Assert.Equal([2, 3, 6], delayed.Shape);
        Assert.Equal([0, 0, 110, 111, 112, 113, 0, 120, 121, 122, 123, 0], delayed.Values[24..]);
    }

    [Theory]
    [InlineData("pickled.npy", null, "pickled Python objects, which cannot hold a signal")]
    [InlineData("v5.mat", "rig.name", "rig.name is text, which cannot hold a signal")]
    [InlineData("v73.mat", "rig.name", "rig.name is text")]
    [InlineData("v4.mat", "note", "note is text")]
    [InlineData(
        "v5.mat",
        "g",
        "has no variable \"g\". It holds h (2 × 3 × 4), fs (1 × 1), rig.h (2 × 3 × 4), "
            + "rig.name (text), runs{1} (3 × 3), runs{2} (2 × 3 × 4)."
    )]
    [InlineData("v5.mat", null, "has several arrays")]
    [InlineData("make.py", null, "it is not WAV, Wave64, AIFF, FLAC, MAT, NPY, NPZ, SOFA, HDF5, UFF or a table")]
    [InlineData("octave.txt", "rig.name", "rig.name is text")]
    [InlineData("octave.h5", "rig.name", "rig.name is text")]
    public void WhatCannotBeUsedIsRefusedByName(string name, string? variable, string cause) =>
        Assert.Contains(cause, Assert.Throws<InputException>(() => DataFile.Open(Sample(name)).Read(variable)).Message);

    [SkippableFact]
    public void EverySharedSampleReadsAsSciPyOrLibsndfileReadsIt()
    {
        string folder = Repository.Shared("data/formats");
        using var expected = JsonDocument.Parse(
            Programs.Python(
                folder,
                """
                import glob, json, h5py, numpy as np, scipy.io, scipy.io.wavfile, scipy.sparse, soundfile
                def walk(name, a):
                    if scipy.sparse.issparse(a) or a.dtype.kind == 'U': yield name, None
                    elif a.dtype.names:
                        yield from (x for field in a.dtype.names for x in walk(f'{name}.{field}', a[0, 0][field]))
                    elif a.dtype == object:
                        yield from (x for i, cell in enumerate(a.ravel('F')) for x in walk(f'{name}{{{i + 1}}}', cell))
                    else: yield name, [a.shape, a.real.ravel().tolist(),
                                       a.imag.ravel().tolist() if a.dtype.kind == 'c' else []]
                def read(path):
                    if 'hdf5' in path: return {name: a[()].T for name, a in h5py.File(path).items()}
                    if path.endswith('mat'):
                        return {name: a for name, a in scipy.io.loadmat(path).items() if not name.startswith('__')}
                    if 'ulaw' in path or 'rf64' in path or 'byteu' in path or '-5bit' in path:
                        return {'': soundfile.read(path, always_2d=True)[0]}
                    a = scipy.io.wavfile.read(path)[1]
                    return {'': a.reshape(len(a), -1) / (1 if a.dtype.kind == 'f' else 2.0 ** (8 * a.itemsize - 1))}
                print(json.dumps({path: dict(x for item in read(path).items() for x in walk(*item))
                                  for path in glob.glob('*/*')}))
                """
            )
        );
        Assert.Equal(48, expected.RootElement.EnumerateObject().Count());
        foreach (
            var (file, variable) in expected
                .RootElement.EnumerateObject()
                .SelectMany(file => file.Value.EnumerateObject().Select(variable => (file.Name, variable)))
        )
        {
            NumericArray Read() => DataFile.Open(Path.Combine(folder, file)).Read(variable.Name);
            if (variable.Value.ValueKind == JsonValueKind.Null)
            {
                Assert.Contains("which cannot hold a signal", Assert.Throws<InputException>(Read).Message);
                continue;
            }

            double[][] parts = variable.Value.Deserialize<double[][]>()!;
            Assert.True(
                parts[0].SequenceEqual(Read().Shape.Select(length => (double)length))
                    && parts[1].SequenceEqual(Read().Values)
                    && parts[2].SequenceEqual(Read().Imaginary.ToArray()),
                $"{file}: {variable.Name}"
            );
        }
    }

    [SkippableFact]
    public void ARealSofaFileServesAsPaths()
    {
        const string Kemar = "/usr/share/libmysofa/MIT_KEMAR_normal_pinna.sofa";
        Programs.Needed(File.Exists(Kemar) ? Kemar : null, "libmysofa1");
        Scenario scenario = Quietfield.Example(
            "starter",
            "loudspeakers=",
            "microphones=",
            $"paths.secondary={{file='{Kemar}',loudspeakers=[261,270,290]}}",
            $"paths.primary={{file='{Kemar}',sources=[1,400]}}"
        );
        string tap = Programs.Python(".", $"import h5py; print(h5py.File('{Kemar}')['Data.IR'][269, 1, 40])");
        Assert.Equal(
            double.Parse(tap, System.Globalization.CultureInfo.InvariantCulture),
            scenario.Scene.Rig.Measured!.Secondary.Paths[1, 1][40]
        );
        Assert.Equal(44100, scenario.Scene.Rig.Measured.Secondary.SampleRate);
        Assert.All(scenario.Design().Outcome.Of(0), result => Assert.InRange(result.ResidualDb!.Value, -400, -20));
    }
}

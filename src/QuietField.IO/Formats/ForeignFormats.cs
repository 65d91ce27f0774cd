using System.Text;

namespace QuietField.IO.Formats;

/// <summary>Names the formats that are not read, and says how to turn each into one that is.</summary>
internal static class ForeignFormats
{
    public const string Readable = "WAV, Wave64, AIFF, FLAC, MAT, NPY, NPZ, SOFA, HDF5, UFF or a table of text";

    public const string WithFfmpeg = "Convert it with: ffmpeg -i FILE -c:a pcm_f32le out.wav";
    private const string WithPandas = "Load it with pandas, and save it with to_csv";
    private const string FromAnalyser = "Export it from the program that made it, as UFF 58, MAT or WAV";

    /// <summary>Each signature is the first bytes as Latin-1, with ? for any byte.</summary>
    private static readonly Format[] Known =
    [
        new(
            "a National Instruments TDMS file",
            "Load it with Python's npTDMS and save it with numpy.savez, or with MATLAB's tdmsread and save it as MAT",
            ["TDSm", "TDSh"],
            [".tdms", ".tdm", ".tdx"]
        ),
        new("a LabVIEW measurement file", "Export its columns as CSV", ["LabVIEW Measurement"], [".lvm"]),
        new("in Octave's own binary format", "Save it from Octave with -v7", ["Octave-1-"], []),
        new(
            "a Room EQ Wizard project",
            "From REW, export each impulse response as WAV or text, or each measurement as text",
            [],
            [".mdat"]
        ),
        new("an ARTA impulse response", "Export it from ARTA as WAV", ["PIR\0"], [".pir"]),
        new(
            "an ASAM MDF file",
            "Export it as MAT or HDF5, as Python's asammdf can",
            ["MDF     ", "UnFinMF "],
            [".mf4", ".mdf"]
        ),
        new("a HEAD acoustics recording or an HDF4 file", FromAnalyser, ["\u000E\u0003\u0013\u0001"], [".hdf"]),
        new("a Dewesoft recording", FromAnalyser, [], [".dxd", ".dxz", ".d7d", ".d7z"]),
        new("a Simcenter Testlab recording", FromAnalyser, [], [".ldsf", ".lms"]),
        new("a Brüel & Kjær recording", FromAnalyser, [], [".pti", ".bkc"]),
        new("an ASAM ODS file", FromAnalyser, [], [".atfx"]),
        new("an analyser's SDF file", FromAnalyser, [], [".sdf"]),
        new("an Ogg file", WithFfmpeg, ["OggS"], []),
        new("an MP3 file", WithFfmpeg, ["ID3\u0002", "ID3\u0003", "ID3\u0004", "\u00FF\u00FB"], [".mp3"]),
        new("an MPEG-4 file", WithFfmpeg, ["\0???ftyp"], [".aac"]),
        new("a Core Audio (CAF) file", WithFfmpeg, ["caff\0"], []),
        new("a Sun AU file", WithFfmpeg, [".snd\0"], []),
        new("a NIST SPHERE file", WithFfmpeg, ["NIST_1A"], []),
        new("a Creative Voice file", WithFfmpeg, ["Creative Voice"], []),
        new("in SoX's own format", WithFfmpeg, [".SoX", "XoS."], []),
        new("an IRCAM file", WithFfmpeg, ["d\u00A3?\0", "\0?\u00A3d"], []),
        new("a NUT file", WithFfmpeg, ["nut/multimedia"], []),
        new("a WavPack file", WithFfmpeg, ["wvpk"], []),
        new("a Matroska or WebM file", WithFfmpeg, ["\u001AE\u00DF\u00A3"], []),
        new("a Windows Media file", WithFfmpeg, ["0&\u00B2u"], []),
        new(
            "samples without a header",
            "Give them one, as in: sox -t f32 -r RATE -c CHANNELS FILE out.wav",
            [],
            [".raw", ".pcm", ".f32"]
        ),
        new(
            "a classic netCDF file",
            "Convert it with: nccopy -k nc4 FILE out.nc",
            ["CDF\u0001", "CDF\u0002", "CDF\u0005"],
            []
        ),
        new("a Parquet file", WithPandas, ["PAR1\u0015"], []),
        new("an Arrow or Feather file", WithPandas, ["ARROW1"], []),
        new("a workbook", "Save it as CSV", ["\u00D0\u00CF\u0011\u00E0"], [".xlsx", ".xlsm", ".ods"]),
        new("a PyTorch file", "Save the tensor with numpy.save", [], [".pt", ".pth"]),
        new("a JSON file", "Save its arrays with numpy.savez, or as CSV", [], [".json"]),
        new("compressed with gzip", "Unpack it first. From Octave, save with -v7, not -zip", ["\u001F\u008B"], []),
        new("a compressed archive", "Unpack it first", ["7z\u00BC\u00AF", "Rar!\u001A", "\u00FD7zXZ", "BZh?1AY"], []),
        new(
            "pickled Python objects, which are never loaded",
            "Save it with numpy.save",
            ["\u0080\u0002", "\u0080\u0003", "\u0080\u0004", "\u0080\u0005"],
            []
        ),
    ];

    /// <summary>The refusal of a file whose first bytes or name show a format that is not read; else null.</summary>
    public static UnreadableException? Refusal(byte[] bytes, string extension)
    {
        string start = Encoding.Latin1.GetString(bytes, 0, Math.Min(bytes.Length, 32));
        Format? format = Array.Find(Known, one => one.Signatures.Any(signature => Matches(start, signature)))
            ?? Array.Find(Known, one => one.Extensions.Contains(extension));
        return format is null ? null : new($"it is {format.Name}. {format.WayOut}");
    }

    private static bool Matches(string start, string signature) =>
        start.Length >= signature.Length
        && signature.Zip(start).All(pair => pair.First == '?' || pair.First == pair.Second);

    private sealed record Format(string Name, string WayOut, string[] Signatures, string[] Extensions);
}

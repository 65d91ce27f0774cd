using QuietField.IO.Text;

namespace QuietField.IO.Formats;

/// <summary>A file of measurements: WAV, MAT (v4, v5 or v7.3), NPY, NPZ, SOFA, other HDF5, or delimited text. Its content decides the format.</summary>
public sealed class DataFile
{
    private static readonly string[] TextExtensions = [".csv", ".tsv", ".txt", ".dat"];
    private static readonly string[] RateNames =
    [
        "sample_rate",
        "samplerate",
        "sampling_rate",
        "samplingrate",
        "fs",
        "sr",
    ];

    private readonly List<string> _warnings = [];

    internal DataFile(byte[] bytes, string path)
    {
        Path = path;
        string extension = System.IO.Path.GetExtension(path).ToLowerInvariant();
        Contents = Guard(() =>
            bytes switch
            {
                [] => throw new InvalidDataException("it is empty"),
                _ when WavReader.Fits(bytes) => WavReader.Read(bytes),
                _ when NpyReader.Fits(bytes) => NpyReader.Read(bytes),
                [(byte)'P', (byte)'K', 3 or 5, ..] => NpyReader.ReadArchive(bytes),
                _ when Hdf5Reader.Fits(bytes) => Hdf5Reader.Read(bytes),
                _ when Mat5Reader.Fits(bytes) => Mat5Reader.Read(bytes),
                _ when extension == ".mat" && Mat4Reader.Fits(bytes) => Mat4Reader.Read(bytes),
                _ when TextExtensions.Contains(extension) => SignalTable.Read(bytes, path, _warnings),
                [0x80, >= 2 and <= 5, ..] => throw new InvalidDataException(
                    "it holds pickled Python objects, which are never loaded. Save it with numpy.save"
                ),
                _ => throw new InvalidDataException(
                    $"it is not WAV, MAT, NPY, NPZ or SOFA, and its name does not end as a table's does ({string.Join(", ", TextExtensions)}). From Octave, save with -v7"
                ),
            }
        );
    }

    /// <summary>The names of the arrays of numbers in it. Those in a struct or a cell are named as in MATLAB: <c>rig.h</c>, <c>runs{2}</c>.</summary>
    public IReadOnlyList<string> Variables =>
        [.. Contents.Variables.Where(variable => variable.Read is not null).Select(variable => variable.Name)];

    /// <summary>The sample rate in hertz, from the format's own field or a number named <c>fs</c> or <c>sample_rate</c>; null if there is none.</summary>
    /// <exception cref="InputException">The file gives rates that differ.</exception>
    public double? SampleRate => RateOf(null);

    internal string Path { get; }

    internal Contents Contents { get; }

    internal IReadOnlyList<string> Warnings => _warnings;

    /// <summary>What it holds, with shapes, for a message.</summary>
    internal string Listing =>
        Contents.Variables.Count == 0
            ? "nothing"
            : string.Join(", ", Contents.Variables.Take(40).Select(variable => variable.Describe()))
                + (Contents.Variables.Count > 40 ? $" and {Contents.Variables.Count - 40} more" : "");

    /// <summary>Reads a file and lists what it holds.</summary>
    /// <param name="path">The file.</param>
    /// <exception cref="InputException">It is missing, damaged, too large or of another format.</exception>
    public static DataFile Open(string path) => new(InputFile.ReadAllBytes(path, FileLimits.DataBytes), path);

    /// <summary>Decodes an array. A WAV file holds one, as [sample, channel].</summary>
    /// <param name="variable">Its name. It may be left out where the file holds just one array of more than one number.</param>
    /// <exception cref="InputException">There is no such array, or it is damaged. The message lists what the file holds.</exception>
    public NumericArray Read(string? variable = null)
    {
        IReadOnlyList<Variable> all = Contents.Variables;
        Variable[] found =
            variable is not null ? [.. all.Where(one => one.Name == variable.Trim())]
            : all.Count == 1 ? [all[0]]
            : [.. all.Where(one => one.Read is not null && one.Shape.Any(length => length > 1))];
        if (found.Length != 1)
        {
            string cause =
                variable is not null ? $"has no variable {Words.Quote(variable)}"
                : found.Length == 0 ? "has no array of numbers"
                : "has several arrays, so variable must name one";
            throw new InputException(Path, $"{cause}. It holds {Listing}.");
        }

        return Guard(
            found[0].Read
                ?? throw new InputException(
                    Path,
                    $"{(found[0].Name.Length > 0 ? found[0].Name : "its content")} is {found[0].Kind}, which cannot hold a signal. It holds {Listing}."
                )
        );
    }

    internal double? RateOf(string? variable) => Contents.SampleRate ?? Scalar(variable, RateNames);

    /// <summary>A single number with one of some names: the one in the same struct as a variable, or else the one at the top.</summary>
    internal double? Scalar(string? variable, params string[] names)
    {
        foreach (string prefix in new[] { variable?[..(variable.LastIndexOf('.') + 1)] ?? "", "" })
        {
            Variable[] found =
            [
                .. Contents.Variables.Where(one =>
                    one.Read is not null
                    && one.Shape.All(length => length == 1)
                    && names.Any(name => one.Name.Equals(prefix + name, StringComparison.OrdinalIgnoreCase))
                ),
            ];
            double[] values = [.. found.Select(one => Guard(one.Read!).Values[0]).Distinct()];
            if (values.Length > 0)
            {
                return values.Length == 1
                    ? values[0]
                    : throw new InputException(
                        Path,
                        $"{string.Join(" and ", found.Select(one => one.Name))} differ, so it is unclear which is meant."
                    );
            }
        }

        return null;
    }

    /// <summary>Turns a parser's refusal into one that names the file. PureHDF reports damage with exceptions of any type.</summary>
    private T Guard<T>(Func<T> parse)
    {
        try
        {
            return parse();
        }
        catch (Exception failure)
            when (failure is InvalidDataException or IOException
                || (
                    failure is not InputException
                    && failure.StackTrace?.Contains("PureHDF", StringComparison.Ordinal) == true
                )
            )
        {
            throw new InputException(
                Path,
                $"cannot be read: {(failure is EndOfStreamException ? "it is cut short" : failure.Message.TrimEnd('.'))}."
            );
        }
    }
}

using QuietField.IO.Text;

namespace QuietField.IO.Formats;

/// <summary>
/// A file of measurements: WAV, Wave64, AIFF, FLAC, MAT (v4, v5 or v7.3), NPY, NPZ, SOFA, other HDF5, UFF 58, or text.
/// Its content decides the format.
/// </summary>
public sealed class DataFile
{
    /// <summary>The most variables that a message lists.</summary>
    private const int MostListed = 40;

    /// <summary>The names, in lower case, that people give to a sample rate.</summary>
    internal static readonly string[] RateNames =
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
        Contents = Guard(() => Parse(bytes));
        _warnings.AddRange(Contents.Notes.Select(note => $"{path}: {note}"));
    }

    /// <summary>An array in memory, which messages call by some name.</summary>
    internal DataFile(NumericArray array, string name)
    {
        Path = name;
        Contents = new([Variable.Of(array)]);
    }

    /// <summary>
    /// The names of the arrays of numbers in it. Those in a struct or a cell are named as in MATLAB: <c>rig.h</c>,
    /// <c>runs{2}</c>.
    /// </summary>
    public IReadOnlyList<string> Variables =>
        [.. Contents.Variables.Where(variable => variable.Read is not null).Select(variable => variable.Name)];

    /// <summary>
    /// The sample rate in hertz, from the format's own field or a number named <c>fs</c> or <c>sample_rate</c>; null
    /// if there is none.
    /// </summary>
    /// <exception cref="InputException">The file gives rates that differ.</exception>
    public double? SampleRate => RateOf(null);

    /// <summary>What had to be guessed or was left out in reading it, in words.</summary>
    public IReadOnlyList<string> Warnings => _warnings;

    internal string Path { get; }

    internal Contents Contents { get; }

    /// <summary>What it holds, with shapes, for a message.</summary>
    internal string Listing
    {
        get
        {
            IReadOnlyList<Variable> all = Contents.Variables;
            string listed = string.Join(", ", all.Take(MostListed).Select(variable => variable.Describe()));
            return all.Count switch
            {
                0 => "nothing",
                <= MostListed => listed,
                _ => $"{listed} and {all.Count - MostListed} more",
            };
        }
    }

    /// <summary>Reads a file and lists what it holds.</summary>
    /// <param name="path">The file.</param>
    /// <exception cref="InputException">It is missing, damaged, too large or of another format.</exception>
    public static DataFile Open(string path) => new(InputFile.ReadAllBytes(path, FileLimits.DataBytes), path);

    /// <summary>Decodes an array. A sound file holds one, as [sample, channel].</summary>
    /// <param name="variable">
    /// Its name. It may be left out where the file holds just one array of more than one number.
    /// </param>
    /// <exception cref="InputException">
    /// There is no such array, or it is damaged. The message lists what the file holds.
    /// </exception>
    public NumericArray Read(string? variable = null)
    {
        NumericArray stored = ReadAsStored(variable);
        _warnings.AddRange([.. WarningsOn(stored).Except(_warnings)]);
        return Contents.TimeAxis is int time ? Guard(() => stored.Delayed(time)) : stored;
    }

    /// <summary>Decodes an array, and leaves the delays that are stored beside it apart.</summary>
    internal NumericArray ReadAsStored(string? variable)
    {
        Variable found = Find(variable);
        if (found.Read is null)
        {
            string name = found.Name.Length > 0 ? found.Name : "its content";
            throw new InputException(Path, $"{name} is {found.Kind}, which cannot hold a signal. It holds {Listing}.");
        }

        return Guard(found.Read);
    }

    /// <summary>The warnings that matter only if one array is used.</summary>
    internal IEnumerable<string> WarningsOn(NumericArray array) =>
        Named(array.Name).SelectMany(one => one.Notes).Select(note => $"{Path}: {note}");

    internal double? RateOf(string? variable)
    {
        IEnumerable<Variable> meant = variable is null ? Contents.Variables : Named(variable);
        double[] own = [.. meant.Select(one => one.SampleRate).OfType<double>().Distinct()];
        return Contents.SampleRate ?? Scalar(variable, RateNames) ?? (own is [var only] ? only : null);
    }

    /// <summary>The single number with one of some names that stands beside a variable.</summary>
    internal double? Scalar(string? variable, params string[] names)
    {
        Variable[] found = Beside(variable, one => names.Contains(one.OwnName) && one.Shape.All(length => length == 1));
        double[] values = [.. found.Select(one => Guard(one.Read!).Values[0]).Distinct()];
        if (values.Length > 1)
        {
            string listed = string.Join(" and ", found.Select(one => one.Name));
            throw new InputException(Path, $"{listed} differ, so it is unclear which is meant.");
        }

        return values.Length == 1 ? values[0] : null;
    }

    /// <summary>
    /// The arrays that pass a test: those in the same struct as a variable, or else those at the top.
    /// </summary>
    internal Variable[] Beside(string? variable, Func<Variable, bool> test)
    {
        static string Parent(string name) => name[..(name.LastIndexOf('.') + 1)];
        Variable[] Within(string parent) =>
            [.. Contents.Variables.Where(one => one.Read is not null && Parent(one.Name) == parent && test(one))];
        return Within(Parent(variable ?? "")) is [_, ..] siblings ? siblings : Within("");
    }

    private IEnumerable<Variable> Named(string name) => Contents.Variables.Where(one => one.Name == name);

    private Variable Find(string? variable)
    {
        IReadOnlyList<Variable> all = Contents.Variables;
        Variable[] found = variable is null
            ? [.. all.Where(one => one.IsArray || all.Count == 1)]
            : [.. Named(variable.Trim())];
        if (found is [var only])
        {
            return only;
        }

        string cause = (variable, found.Length) switch
        {
            (not null, 0) => $"has no variable {Words.Quote(variable)}",
            (not null, _) => $"has several variables named {Words.Quote(variable)}",
            (null, 0) => "has no array of numbers",
            (null, _) => "has several arrays, so variable must name one",
        };
        throw new InputException(Path, $"{cause}. It holds {Listing}.");
    }

    private Contents Parse(byte[] bytes)
    {
        string extension = System.IO.Path.GetExtension(Path).ToLowerInvariant();
        return bytes switch
        {
            [] => throw new UnreadableException("it is empty"),
            _ when WavReader.Fits(bytes) => WavReader.Read(bytes),
            _ when AiffReader.Fits(bytes) => AiffReader.Read(bytes),
            _ when FlacReader.Fits(bytes) => FlacReader.Read(bytes),
            _ when NpyReader.Fits(bytes) => NpyReader.Read(bytes),
            _ when Hdf5Reader.Fits(bytes) => Hdf5Reader.Read(bytes),
            _ when Mat5Reader.Fits(bytes) => Mat5Reader.Read(bytes),
            _ when UffReader.Fits(bytes) => UffReader.Read(bytes),
            _ when ForeignFormats.Refusal(bytes, extension) is { } refusal => throw refusal,
            [(byte)'P', (byte)'K', 3 or 5, ..] => NpyReader.ReadArchive(bytes),
            _ when extension == ".mat" && Mat4Reader.Fits(bytes) => Mat4Reader.Read(bytes),
            _ => TextFormats.Read(bytes, Path, _warnings),
        };
    }

    /// <summary>Turns a parser's refusal into one that names the file.</summary>
    private T Guard<T>(Func<T> parse)
    {
        try
        {
            return parse();
        }
        catch (Exception failure) when (CauseOf(failure) is { } cause)
        {
            throw new InputException(Path, $"cannot be read: {cause}.");
        }
    }

    /// <summary>
    /// Why a file was not read, in our own words; null if the file is not at fault. PureHDF reports damage with
    /// exceptions of any type.
    /// </summary>
    private static string? CauseOf(Exception failure) =>
        failure switch
        {
            InputException => null,
            UnreadableException => failure.Message,
            EndOfStreamException => "it is cut short",
            _ when (failure.StackTrace ?? "").Contains("PureHDF", StringComparison.Ordinal) =>
                "it is damaged, or uses a part of HDF5 that is not read. If h5py opens it, "
                    + "save the array again with numpy.save",
            InvalidDataException or IOException => "its compressed data is damaged, or is not packed with Deflate",
            _ => null,
        };
}

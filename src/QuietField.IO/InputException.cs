namespace QuietField.IO;

/// <summary>A file that the user gave cannot be used. The message names the file, the place and the cause.</summary>
public sealed class InputException : Exception
{
    private readonly string _cause;

    internal InputException(string file, string cause, int? line = null)
        : base(line is null ? $"{file}: {cause}" : FormattableString.Invariant($"{file}:{line}: {cause}"))
    {
        File = file;
        Line = line;
        _cause = cause;
    }

    /// <summary>The file at fault, as the user named it.</summary>
    public string File { get; }

    /// <summary>The line at fault, counted from 1, where the file has lines.</summary>
    public int? Line { get; }

    internal InputException With(string remark) => new(File, $"{_cause} {remark}", Line);
}

using QuietField.IO.Text;

namespace QuietField.IO.Formats;

/// <summary>Tells apart the kinds of text that hold measurements.</summary>
internal static class TextFormats
{
    /// <summary>
    /// Any text can pass for a table's title, so a table must be named as one. MATLAB's -ascii may end in .mat.
    /// </summary>
    private static readonly string[] TableExtensions = [".csv", ".tsv", ".txt", ".dat", ".frd", ".asc", ".prn", ".mat"];

    public static Contents Read(byte[] bytes, string path, ICollection<string> warnings)
    {
        bool isNamedAsTable = TableExtensions.Contains(Path.GetExtension(path).ToLowerInvariant());
        if (!TextFile.IsText(bytes))
        {
            throw Unknown(isNamedAsTable ? ": it holds zero bytes" : "");
        }

        if (bytes.Length > FileLimits.TableBytes)
        {
            throw new InputException(
                path,
                $"is larger than the limit of {FileLimits.TableBytes >> 20} MiB for text. Save it as WAV, NPY or MAT."
            );
        }

        string text = TextFile.Decode(bytes, path, warnings);
        return text switch
        {
            _ when OctaveTextReader.Fits(text) => new OctaveTextReader(text, path).Read(),
            _ when RewImpulseReader.Fits(text) => RewImpulseReader.Read(text, path),
            _ when isNamedAsTable => SignalTable.Read(new NumberTable(text, path)),
            _ => throw Unknown($". A table's name must end in one of {string.Join(", ", TableExtensions[..^1])}"),
        };
    }

    private static InvalidDataException Unknown(string hint) => new($"it is not {ForeignFormats.Readable}{hint}");
}

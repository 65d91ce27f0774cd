using QuietField.IO.Text;

namespace QuietField.IO.Formats;

/// <summary>Tells apart the kinds of text that hold measurements.</summary>
internal static class TextFormats
{
    /// <summary>
    /// Any text can pass for a table's title, so a file of another name must be mostly numbers. MATLAB's -ascii may end
    /// in .mat.
    /// </summary>
    private static readonly string[] TableExtensions = [".csv", ".tsv", ".txt", ".dat", ".frd", ".asc", ".prn", ".mat"];

    public static Contents Read(byte[] bytes, string path, ICollection<string> warnings)
    {
        bool isNamedAsTable = TableExtensions.Contains(Path.GetExtension(path).ToLowerInvariant());
        if (!TextFile.IsText(bytes))
        {
            throw Unknown(isNamedAsTable ? ": it holds zero bytes" : $". It may be sound. {ForeignFormats.WithFfmpeg}");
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
            _ when isNamedAsTable || IsMostlyNumbers(text) => SignalTable.Read(new NumberTable(text, path)),
            _ => throw Unknown(". If it is a table, let its name end in .txt"),
        };
    }

    private static bool IsMostlyNumbers(string text)
    {
        string[] lines =
        [
            .. text.Split('\n', StringSplitOptions.TrimEntries)
                .Where(line => line is not ("" or ['#' or '%' or '*', ..])),
        ];
        return 2 * lines.Count(line => line is [>= '0' and <= '9' or '-' or '+' or '.' or '(', ..]) > lines.Length;
    }

    private static UnreadableException Unknown(string hint) => new($"it is not {ForeignFormats.Readable}{hint}");
}

using System.Text;
using QuietField.IO.Results;

namespace QuietField.Cli.Terminal;

/// <summary>The tool's output, whose failure must not pass for one of the results' files.</summary>
internal sealed class StandardOutput(TextWriter inner) : TextWriter(System.Globalization.CultureInfo.InvariantCulture)
{
    public override Encoding Encoding => inner.Encoding;

    public override void Write(char value) => Write(value.ToString());

    public override void Write(char[] buffer, int index, int count) => Write(new string(buffer, index, count));

    public override void WriteLine(string? value) => Write(value + inner.NewLine);

    public override void Write(string? value)
    {
        try
        {
            inner.Write(value);
        }
        catch (Exception failure)
            when (OutputFile.Explained(failure, "standard output", "Any results are whole, and in their folder.")
                    is { } refusal
            )
        {
            throw refusal;
        }
    }
}

using QuietField.Cli.Figures;

namespace QuietField.Cli.Html;

/// <summary>What a report says, apart from its markup. Every string is plain text.</summary>
internal sealed record Page(string Title, string Subtitle, IReadOnlyList<Block> Blocks);

internal abstract record Block;

internal sealed record Heading(string Text) : Block;

internal sealed record Paragraph(string Text) : Block;

/// <summary>A warning that stands out from the text.</summary>
internal sealed record Notice(string Text) : Block;

/// <summary>A table. With a <paramref name="Fold"/>, it is folded away under that label.</summary>
internal sealed record Table(
    IReadOnlyList<string> Header,
    IReadOnlyList<IReadOnlyList<string>> Rows,
    string? Fold = null
) : Block
{
    /// <summary>How many columns hold words; those after them hold numbers.</summary>
    public int TextColumns { get; init; } = 1;
}

internal sealed record Picture(Figure Figure) : Block;

/// <summary>A sound to play, as the bytes of a WAV file.</summary>
internal sealed record Audio(string Label, byte[] Wav) : Block;

/// <summary>Preformatted text, folded away under its label.</summary>
internal sealed record Listing(string Label, string Text) : Block;

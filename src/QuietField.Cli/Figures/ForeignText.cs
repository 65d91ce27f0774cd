using System.Globalization;
using System.Security;
using System.Text.RegularExpressions;
using QuietField.IO.Results;
using SkiaSharp;

namespace QuietField.Cli.Figures;

/// <summary>
/// Carries text that the built-in font lacks, such as Chinese, into an SVG, where the viewer's own fonts show it. Skia
/// would drop those letters, so a stand-in of about the same width is drawn, and swapped for the text afterwards.
/// </summary>
internal sealed partial class ForeignText
{
    /// <summary>The letters that fit across the narrowest figure, if each is a square.</summary>
    private const int LongestText = 30;

    private readonly List<string> _texts = [];

    /// <summary>Whether any text was replaced.</summary>
    public bool IsUsed => _texts.Count > 0;

    public Figure WithStandIns(Figure figure)
    {
        using SKFont font = Lettering.Font();
        string StandIn(string text) =>
            font.ContainsGlyphs(SafeText.OneLine(text))
                ? text
                : Marked(Lettering.Fit(SafeText.OneLine(text), LongestText), font);
        Axis Of(Axis axis) =>
            axis with
            {
                Label = StandIn(axis.Label),
                Categories = axis.Categories?.Select(StandIn).ToArray(),
            };
        return figure with
        {
            Panels =
            [
                .. figure.Panels.Select(panel =>
                    panel with
                    {
                        Title = StandIn(panel.Title),
                        X = Of(panel.X),
                        Y = Of(panel.Y),
                        Series =
                        [
                            .. panel.Series.Select(series =>
                                series.Label is null ? series : series with { Label = StandIn(series.Label) }
                            ),
                        ],
                    }
                ),
            ],
        };
    }

    /// <summary>
    /// Puts each text where its stand-in starts, and leaves the placing of its letters to the viewer.
    /// </summary>
    public string Restore(string svg) =>
        DrawnStandIn()
            .Replace(svg, match =>
            {
                int index = int.Parse(match.Groups["index"].Value, CultureInfo.InvariantCulture);
                return index < _texts.Count
                    ? $"x=\"{match.Groups["x"]}\" y=\"{match.Groups["y"]}\">{SecurityElement.Escape(_texts[index])}"
                    : match.Value;
            });

    private string Marked(string text, SKFont font)
    {
        if (!_texts.Contains(text))
        {
            _texts.Add(text);
        }

        float width = text.EnumerateRunes()
            .Sum(letter => font.ContainsGlyph(letter.Value) ? font.MeasureText(letter.ToString()) : font.Size);
        string mark = $"¦{_texts.IndexOf(text)}¦";
        return mark
            + new string('m', (int)Math.Max(0, Math.Round((width - font.MeasureText(mark)) / font.MeasureText("m"))));
    }

    [GeneratedRegex("""x="(?<x>[^",]*)[^"]*" y="(?<y>[^",]*)[^"]*">\s*¦(?<index>[0-9]{1,6})¦[m…]*""")]
    private static partial Regex DrawnStandIn();
}

using System.Globalization;
using ScottPlot;
using SkiaSharp;

namespace QuietField.Cli.Figures;

/// <summary>The figures' font, and how they write numbers.</summary>
internal sealed class Lettering : IFontResolver
{
    public const string Family = "Liberation Sans";
    public const float Size = 13;

    private static readonly SKTypeface Typeface = Install();

    public static SKFont Font() => new(Typeface, Size) { Subpixel = true, Hinting = SKFontHinting.None };

    /// <summary>Cuts text that would not fit.</summary>
    public static string Fit(string text, int length)
    {
        if (text.Length <= length)
        {
            return text;
        }

        int kept = char.IsHighSurrogate(text[length - 2]) ? length - 2 : length - 1;
        return text[..kept] + "…";
    }

    public static string Number(double value) =>
        (
            Math.Abs(value) is 0 or (>= 1e-4 and < 1e7)
                ? (value + 0.0).ToString("0.#######", CultureInfo.InvariantCulture)
                : value.ToString("0.###e0", CultureInfo.InvariantCulture)
        ).Replace('-', '−');

    public SKTypeface? CreateTypeface(string fontName, bool bold, bool italic) => Typeface;

    public SKTypeface? CreateTypeface(string fontName, FontWeight weight, FontSlant slant, FontSpacing spacing) =>
        Typeface;

    private static SKTypeface Install()
    {
        using Stream file = typeof(Lettering).Assembly.GetManifestResourceStream("font.ttf")!;
        using var data = SKData.Create(file);
        Fonts.FontResolvers.Insert(0, new Lettering());
        Fonts.Default = Family;
        return SKTypeface.FromData(data);
    }
}

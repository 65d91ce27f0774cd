using System.Globalization;
using QuietField.Cli.Figures;
using QuietField.Simulation;

namespace QuietField.Cli.Reports;

/// <summary>The colours and number formats that all tables and figures share.</summary>
internal static class Look
{
    public const uint Ink = 0x000000;
    public const uint Grey = 0x777777;

    /// <summary>
    /// Okabe and Ito's palette, then Tol's, both safe for colour-blind readers. The first are the methods' own.
    /// </summary>
    private static readonly uint[] Palette =
    [
        0xD55E00,
        0xE69F00,
        0x0072B2,
        0x009E73,
        0xCC79A7,
        0x56B4E9,
        0x332288,
        0x882255,
        0x999933,
    ];

    /// <summary>A user's own algorithm has the colour after the methods'.</summary>
    private static readonly int Own = Enum.GetValues<Method>().Length;

    /// <summary>
    /// A controller's line. It has its method's colour unless an earlier controller has that method too.
    /// </summary>
    public static Series Line(Scene scene, int controller, IEnumerable<double> x, IEnumerable<double> y)
    {
        int[] kinds =
        [
            .. scene.Controllers.Take(controller + 1).Select(plan => plan.Own is null ? (int)plan.Method : Own),
        ];
        int repeats = kinds.Length - kinds.Distinct().Count();
        int firstSpare = Own + 1;
        uint color =
            Array.IndexOf(kinds, kinds[^1]) == controller
                ? Palette[kinds[^1]]
                : Palette[firstSpare + ((repeats - 1) % (Palette.Length - firstSpare))];

        // Limited methods often end on the same curve, so one of them is dashed to let the other show through.
        return new(scene.Controllers[controller].Name, [.. x], [.. y], color)
        {
            Stroke = kinds[^1] == (int)Method.Riemannian ? Stroke.Dashed : Stroke.Solid,
        };
    }

    /// <summary>How many channels have a colour of their own.</summary>
    public static int Channels => Palette.Length;

    /// <summary>A colour for one of several channels. They repeat after the palette's end.</summary>
    public static uint Channel(int index) => Palette[index % Palette.Length];

    /// <summary>An upright line at each x, from a low value to a high one.</summary>
    public static Series Whiskers(IEnumerable<double> x, IEnumerable<(double Low, double High)> ranges, uint color) =>
        new(
            null,
            [.. x.SelectMany(at => new[] { at, at, double.NaN })],
            [.. ranges.SelectMany(range => new[] { range.Low, range.High, double.NaN })],
            color
        );

    public static Series Limit(IEnumerable<double> x, IEnumerable<double> y) =>
        new("limit or aim", [.. x], [.. y], Ink) { Stroke = Stroke.Dotted };

    /// <summary>
    /// An axis for radiated power, with the prefix that suits the values, and the factor that goes with it.
    /// </summary>
    public static (Axis Axis, double Factor) PowerAxis(Scene scene, IEnumerable<double> values)
    {
        double largest = values.Where(value => value > 0 && double.IsFinite(value)).DefaultIfEmpty(1).Max();
        int thousands = Math.Clamp((int)Math.Floor(Math.Log10(largest) / 3), -4, 3);
        string unit = scene.Rig.PowerUnit;
        return unit[0] == 'W'
            ? (
                new($"Radiated power ε ({"pnµm kMG"[thousands + 4].ToString().Trim()}{unit})", Min: 0),
                Math.Pow(1000, -thousands)
            )
            : (
                new($"Power ε ({(thousands == 0 ? "" : $"1e{3 * thousands} ")}{unit})", Min: 0),
                Math.Pow(1000, -thousands)
            );
    }

    public static string Db(double? value) => Format(value, "0.00;-0.00;0.00");

    public static string Change(double? value) => Format(value, "+0.0;-0.0;0.0");

    public static string Power(double? value) => Format(value, "0.000e+0");

    public static string Hertz(double? value) => Format(value, "0.###");

    public static string Format(double? value, string format) =>
        value is double number && double.IsFinite(number) ? number.ToString(format, CultureInfo.InvariantCulture) : "-";

    /// <summary>" at 500 Hz", or nothing for broadband.</summary>
    public static string At(Outcome outcome) =>
        outcome.Shown[0].FrequencyHz is double frequency ? $" at {Hertz(frequency)} Hz" : "";
}

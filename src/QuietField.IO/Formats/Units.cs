using System.Text.RegularExpressions;
using QuietField.IO.Text;

namespace QuietField.IO.Formats;

/// <summary>The units that files name, for every reader: of time, of frequency, and of the values themselves.</summary>
internal static partial class Units
{
    /// <summary>The pascals or volts in a unit that has no prefix.</summary>
    private static readonly Dictionary<string, double> Bases = new()
    {
        ["Pa"] = 1,
        ["V"] = 1,
        ["bar"] = 1e5,
        ["psi"] = 6894.757293168,
    };

    /// <summary>The seconds in a unit of time; null if it is none.</summary>
    public static double? Seconds(string unit) =>
        Time().Match(unit.Trim()) is { Success: true } match
            ? Prefix(match.Groups["prefix"].Value.ToLowerInvariant())
            : null;

    /// <summary>The hertz in a unit of frequency; null if it is none.</summary>
    public static double? Hertz(string unit) =>
        unit.Trim() switch
        {
            "mHz" => 1e-3,
            "MHz" => 1e6,
            var other => other.ToLowerInvariant() switch
            {
                "hz" or "hertz" or "1/s" or "cps" => 1,
                "khz" or "kilohertz" => 1e3,
                "rad/s" or "rad/sec" => 1 / Math.Tau,
                _ => null,
            },
        };

    /// <summary>
    /// The factor that brings pressures, voltages or their ratio to pascals and volts; null for any other unit.
    /// </summary>
    public static double? Factor(string unit)
    {
        static double? Of(string part) =>
            Quantity().Match(part.Trim()) is { Success: true } match
                ? Prefix(match.Groups["prefix"].Value) * Bases[match.Groups["base"].Value]
                : null;
        return unit.Split('/') switch
        {
            [var only] => Of(only),
            [var above, var below] => Of(above) / (Of(below) ?? 1),
            _ => null,
        };
    }

    public static bool IsDecibels(string unit) => Decibel().IsMatch(unit.Trim());

    /// <summary>The unit in a heading such as "p (mPa)" or "p [mPa], Point 1"; empty if there is none.</summary>
    public static string InHeading(string heading) =>
        Bracketed()
            .Matches(heading)
            .Select(match => match.Groups[1].Value)
            .FirstOrDefault(unit => Factor(unit) is not null || IsDecibels(unit), "");

    /// <summary>The note that values were converted.</summary>
    public static string Converted(string what, string unit, double factor) =>
        $"{what} is in {unit}, and was multiplied by {Words.Number(factor, 6)} to bring it to SI units.";

    private static double Prefix(string prefix) =>
        prefix switch
        {
            "M" => 1e6,
            "k" => 1e3,
            "h" => 1e2,
            "" => 1,
            "m" or "milli" => 1e-3,
            "n" or "nano" => 1e-9,
            _ => 1e-6,
        };

    [GeneratedRegex(@"^((?<prefix>[mµμun]?)s(ecs?)?|(?<prefix>milli|micro|nano|)seconds?)$", Words.AnyCase)]
    private static partial Regex Time();

    [GeneratedRegex(@"^(?<prefix>[Mkhmµμun]?)(?<base>Pa|V|bar|psi)$")]
    private static partial Regex Quantity();

    [GeneratedRegex(@"^(dB|decibel)", Words.AnyCase)]
    private static partial Regex Decibel();

    [GeneratedRegex(@"[(\[]([^()\[\]]*)[)\]]")]
    private static partial Regex Bracketed();
}

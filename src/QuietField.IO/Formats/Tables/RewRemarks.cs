using System.Text.RegularExpressions;
using QuietField.IO.Text;

namespace QuietField.IO.Formats;

/// <summary>What the comments of a Room EQ Wizard export say of it as a path.</summary>
internal static partial class RewRemarks
{
    /// <summary>
    /// The seconds that REW took out of the response as a timing offset, which only its note tells of.
    /// </summary>
    public static double TimingOffset(IReadOnlyList<string> comments, List<string> notes)
    {
        if (comments.Select(line => Offset().Match(line)).FirstOrDefault(match => match.Success) is not { } found)
        {
            return 0;
        }

        string unit = found.Groups["unit"].Value;
        double offset = Words.ToNumber(found.Groups["number"].Value.Replace(',', '.'))!.Value;
        if (offset != 0)
        {
            notes.Add(
                $"its note gives a timing offset of {Words.Number(offset)} {unit}, which was added back as a delay."
            );
        }

        return offset * Units.Seconds(unit)!.Value;
    }

    public static IEnumerable<string> On(IReadOnlyList<string> comments)
    {
        if (comments.Any(Untimed().IsMatch))
        {
            yield return "it was measured with no timing reference, so its delay beside other paths is unknown.";
        }

        if (comments.Any(line => AnyOffset().IsMatch(line) && !Offset().IsMatch(line)))
        {
            yield return "its note speaks of a timing offset, which was not added back. Give it as delay_samples.";
        }

        if (comments.Any(Smoothed().IsMatch))
        {
            yield return "it was smoothed, which changes a path's gain and phase. Export it with no smoothing.";
        }

        if (comments.Any(MinimumPhase().IsMatch))
        {
            yield return "it is the minimum-phase version, which lacks the path's delay. Export the measured one.";
        }
    }

    /// <summary>As in "with 2.0000 ms (686 mm, 2 ft 3 in) timing offset".</summary>
    [GeneratedRegex(
        @"with (?<number>[+-]?[0-9]{1,9}([.,][0-9]+)?) ?(?<unit>[mµμu]?s)\b[^;]{0,60}?timing offset",
        Words.AnyCase
    )]
    private static partial Regex Offset();

    [GeneratedRegex(@"^\*.*(?<!no )timing offset", Words.AnyCase)]
    private static partial Regex AnyOffset();

    [GeneratedRegex("no timing reference", Words.AnyCase)]
    private static partial Regex Untimed();

    [GeneratedRegex(@"^\*\s*Smoothing:\s*(?!\s|None|No )", Words.AnyCase)]
    private static partial Regex Smoothed();

    [GeneratedRegex(@"IR is (the )?min(imum)? phase", Words.AnyCase)]
    private static partial Regex MinimumPhase();
}

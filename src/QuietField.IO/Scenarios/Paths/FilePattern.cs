using QuietField.IO.Text;

namespace QuietField.IO.Scenarios;

/// <summary>
/// A file's name that may hold a placeholder for each end of a path, such as {loudspeaker}. Each counts from 0 or 1,
/// perhaps with leading zeros, for as long as files exist.
/// </summary>
internal sealed class FilePattern : IFileSet
{
    /// <summary>The most digits that leading zeros are looked for in.</summary>
    private const int Widest = 4;

    /// <summary>How far past a missing number later files are looked for.</summary>
    private const int LongestGap = 32;

    /// <summary>More than any role may have, so that a few can be picked from a large set.</summary>
    private const int MostFiles = 4 * Limits.Microphones;

    private readonly string _pattern;
    private readonly Role[] _roles;
    private readonly Numbering[] _numberings;

    public FilePattern(string pattern, Role[] roles)
    {
        _pattern = pattern;
        _roles = roles;
        IEnumerable<Numbering[]> possible =
            from output in Numberings(0)
            from input in Numberings(1)
            select new[] { output, input };
        _numberings = possible.FirstOrDefault(
            both => File.Exists(PathOf(both, 0, 0)),
            [Numbering.Usual, Numbering.Usual]
        );
        Counts = [Count(0), Count(1)];
    }

    public int[] Counts { get; }

    public bool Numbers(int role) => _pattern.Contains(Placeholder(role), StringComparison.OrdinalIgnoreCase);

    public string PathOf(int output, int input) => PathOf(_numberings, output, input);

    /// <summary>What the user might not expect: that the count starts at 0, or stops at a gap.</summary>
    public IEnumerable<string> Warnings()
    {
        foreach (int role in Enumerable.Range(0, 2).Where(Numbers))
        {
            string name = _roles[role].Name;
            string read = Words.Count(Counts[role], name);
            if (_numberings[role].First == 0)
            {
                yield return $"{PathOf(0, 0)}: the files count from 0, so this is {name} 1 of {Counts[role]}.";
            }

            if (
                Enumerable
                    .Range(Counts[role] + 1, LongestGap)
                    .Select(n => Along(role, n))
                    .FirstOrDefault(File.Exists) is
                { } later
            )
            {
                yield return $"{later} was left out, because {Along(role, Counts[role])} is missing. "
                    + $"That leaves {read}.";
            }
        }
    }

    private string Placeholder(int role) => $"{{{_roles[role].Name}}}";

    private IEnumerable<Numbering> Numberings(int role) =>
        Numbers(role)
            ? from width in Enumerable.Range(1, Widest)
            from first in Enumerable.Range(0, 2)
            select new Numbering(first, width)
            : [Numbering.Usual];

    private int Count(int role) =>
        Numbers(role)
            ? Math.Max(1, Enumerable.Range(0, MostFiles).TakeWhile(n => File.Exists(Along(role, n))).Count())
            : 1;

    private string Along(int role, int index) => role == 0 ? PathOf(index, 0) : PathOf(0, index);

    private string PathOf(Numbering[] numberings, int output, int input) =>
        _pattern
            .Replace(Placeholder(0), numberings[0].Of(output), StringComparison.OrdinalIgnoreCase)
            .Replace(Placeholder(1), numberings[1].Of(input), StringComparison.OrdinalIgnoreCase);

    private sealed record Numbering(int First, int Width)
    {
        public static readonly Numbering Usual = new(1, 1);

        public string Of(int index) => $"{First + index}".PadLeft(Width, '0');
    }
}

using QuietField.IO.Text;
using QuietField.IO.Toml;

namespace QuietField.IO.Scenarios;

/// <summary>
/// Files that are named one by one: an entry for each loudspeaker or source. An entry is one file, a name with
/// {microphone}, or a list with a file for each microphone. Where the rig has one input, the entries are microphones.
/// </summary>
internal sealed class FileList : IFileSet
{
    /// <summary>As [input][output].</summary>
    private readonly string[][] _paths;
    private readonly List<string> _warnings = [];

    public FileList(ReadContext context, Node list, Role[] roles)
    {
        string[] Entry(Node entry)
        {
            if (entry.IsList)
            {
                return [.. entry.OneOrMore().Select(context.File)];
            }

            var pattern = new FilePattern(context.File(entry), roles);
            _warnings.AddRange(pattern.Warnings());
            return pattern.Numbers(1)
                ? throw entry.Error(
                    $"a list names the file of each {roles[1].Name}, so none may hold {{{roles[1].Name}}}."
                )
                : [.. Enumerable.Range(0, pattern.Counts[0]).Select(output => pattern.PathOf(output, 0))];
        }

        _paths = [.. list.OneOrMore().Select(Entry)];
        if (Array.Find(_paths, entry => entry.Length != _paths[0].Length) is { } uneven)
        {
            throw list.Error(
                $"one {roles[1].Name} has {Words.Count(_paths[0].Length, "file")} and another {uneven.Length}. "
                    + "Each needs as many."
            );
        }

        if (roles[1].Count == 1 && _paths is [[_], _, ..])
        {
            _paths =
            [
                [.. _paths.Select(entry => entry[0])],
            ];
        }
    }

    public int[] Counts => [_paths[0].Length, _paths.Length];

    public bool Numbers(int role) => Counts[role] > 1;

    public string PathOf(int output, int input) => _paths[input][output];

    public IEnumerable<string> Warnings() => _warnings;
}

using QuietField.IO.Formats;
using QuietField.IO.Text;
using QuietField.IO.Toml;

namespace QuietField.IO.Scenarios;

/// <summary>One end of some paths, such as the microphones, and how many the scenario says there are, if it does.</summary>
internal sealed record Role(string Name, int? Count, int Limit);

/// <summary>Works out which axis of an array is which. It never guesses where two orders fit.</summary>
internal static class AxisOrder
{
    /// <summary>Each role's axis, or −1 where it has just one member and no axis, and then the taps' axis.</summary>
    public static int[] Find(DataFile file, NumericArray array, Role[] roles, Node? axes, Node blame)
    {
        int[] shape = array.Axes,
            present =
            [.. Enumerable.Range(0, shape.Length).Where(axis => shape[axis] != 1 || axis == file.Contents.TimeAxis)];
        string held = $"{file.Path} holds {file.Listing}",
            wanted = string.Join(
                " and ",
                roles.Select(role =>
                    role.Count is int count ? Words.Count(count, role.Name) : $"any number of {role.Name}s"
                )
            );
        int[][] orders =
            axes is not null ? [Stated(axes, shape, present, roles, file.Contents.TimeAxis, held)]
            : file.Contents.IsSofa && shape.Length == 3
                ?
                [
                    [1, 0, 2],
                ]
            : [.. Candidates(shape, present, file.Contents.TimeAxis)];
        int[][] fitting =
        [
            .. orders.Where(order =>
                roles
                    .Index()
                    .All(role =>
                        (role.Item.Count ?? Length(shape, order[role.Index])) == Length(shape, order[role.Index])
                    )
            ),
        ];
        return fitting switch
        {
            [var only] => only,
            [] => throw blame.Error($"{held}, which does not fit: expected {wanted}, and the taps."),
            _ => throw blame.Error(
                $"{held}, and more than one order of its axes fits. Give axes, such as [{string.Join(", ", present.Select(axis => $"\"{NameOf(fitting[0], axis, roles)}\""))}]."
            ),
        };
    }

    public static int Length(int[] shape, int axis) => axis < 0 ? 1 : shape[axis];

    private static string NameOf(int[] order, int axis, Role[] roles) =>
        Array.IndexOf(order, axis) is < 2 and >= 0 and var role ? roles[role].Name : "tap";

    /// <summary>Unless the format says where time runs, the taps are on a longest axis.</summary>
    private static IEnumerable<int[]> Candidates(int[] shape, int[] present, int? timeAxis) =>
        from taps in timeAxis is int known
            ? [known]
            : present.Where(axis => shape[axis] == shape.Max()).DefaultIfEmpty(-1)
        let rest = present.Where(axis => axis != taps).ToArray()
        from order in (int[][])(
            rest switch
            {
                [] =>
                [
                    [-1, -1],
                ],
                [var one] =>
                [
                    [one, -1],
                    [-1, one],
                ],
                [var one, var other] =>
                [
                    [one, other],
                    [other, one],
                ],
                _ => [],
            }
        )
        select (int[])[.. order, taps];

    private static int[] Stated(Node axes, int[] shape, int[] present, Role[] roles, int? timeAxis, string held)
    {
        string[] known = [roles[0].Name, roles[1].Name, "tap"],
            names = [.. axes.OneOrMore().Select(node => node.Choice(known))];
        if (names.Distinct().Count() < names.Length || !names.Contains("tap"))
        {
            throw axes.Error("axes must name \"tap\", and no axis twice.");
        }

        // Axes of length 1 may be missing from the list, or from the array, as MATLAB drops them at the end.
        names =
            names.Length > shape.Length
            && names.Count(name => name == "tap" || roles[Array.IndexOf(known, name)].Count != 1) == present.Length
                ? [.. names.Where(name => name == "tap" || roles[Array.IndexOf(known, name)].Count != 1)]
                : names;
        int[] places =
            names.Length == present.Length ? present
            : names.Length >= shape.Length ? [.. names.Select((_, axis) => axis < shape.Length ? axis : -1)]
            : throw axes.Error($"axes has {Words.Count(names.Length, "name")}, but {held}.");
        int[] order = [.. known.Select(name => Array.IndexOf(names, name) is >= 0 and var index ? places[index] : -1)];
        return timeAxis is int time && order[2] != time
            ? throw axes.Error(
                $"in this format time runs along axis {time + 1}, so \"tap\" must stand there in axes; {held}."
            )
            : order;
    }
}

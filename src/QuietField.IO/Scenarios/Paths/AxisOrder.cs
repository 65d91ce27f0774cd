using QuietField.IO.Formats;
using QuietField.IO.Text;
using QuietField.IO.Toml;

namespace QuietField.IO.Scenarios;

/// <summary>One end of some paths, such as the microphones, and how many the scenario has, if it says.</summary>
internal sealed record Role(string Name, int? Count, int Limit);

/// <summary>
/// Which axes of an array hold the outputs, the inputs and the taps; −1 for one of length 1 that it lacks.
/// </summary>
internal sealed record Layout(int[] Shape, int OutputAxis, int InputAxis, int TapAxis)
{
    public int Outputs => AxisOrder.Length(Shape, OutputAxis);

    public int Inputs => AxisOrder.Length(Shape, InputAxis);

    public int Taps => AxisOrder.Length(Shape, TapAxis);

    /// <summary>The same axes of an array with another number of taps.</summary>
    public Layout Over(int[] shape) => this with { Shape = shape };

    /// <summary>One path's values.</summary>
    public double[] Lane(double[] values, int output, int input)
    {
        int start = (output * Stride(OutputAxis)) + (input * Stride(InputAxis));
        int step = Stride(TapAxis);
        return [.. Enumerable.Range(0, Taps).Select(tap => values[start + (tap * step)])];
    }

    private int Stride(int axis) => Shape.Skip(axis + 1).Aggregate(1, (product, length) => product * length);
}

/// <summary>Works out which axis of an array is which. It never guesses where two orders fit.</summary>
/// <param name="file">The array's file.</param>
/// <param name="shape">The array's shape.</param>
/// <param name="roles">The outputs and the inputs.</param>
/// <param name="tapAxes">The axes that the taps may lie on: null for any, or none if each path is one value.</param>
internal sealed class AxisOrder(DataFile file, int[] shape, Role[] roles, int[]? tapAxes)
{
    private const int None = -1;
    private const string Tap = "tap";

    /// <summary>Other words for the taps' axis, in frequency responses and filters.</summary>
    private static readonly string[] TapWords = [Tap, "frequency", "coefficient", "section"];

    /// <summary>The axes that need a name: those longer than 1, and one that the format gives to the taps.</summary>
    private readonly int[] _present =
    [
        .. Enumerable.Range(0, shape.Length).Where(axis => shape[axis] != 1 || (tapAxes is [var only] && axis == only)),
    ];

    private string Held => $"{file.Path} holds {file.Listing}";

    public static int Length(int[] shape, int axis) => axis < 0 ? 1 : shape[axis];

    public Layout Find(Node? axes, Node blame)
    {
        Layout[] possible = (axes, file.Contents.Ends) switch
        {
            ({ } stated, _) => [Stated(stated)],
            (null, var (output, input)) => [new(shape, output, input < shape.Length ? input : None, tapAxes![0])],
            _ => [.. Candidates()],
        };
        Layout[] fitting =
        [
            .. possible.Where(one =>
                (roles[0].Count ?? one.Outputs) == one.Outputs && (roles[1].Count ?? one.Inputs) == one.Inputs
            ),
        ];
        static string Wanted(Role role) =>
            role.Count is int count ? Words.Count(count, role.Name) : $"any number of {role.Name}s";
        return fitting switch
        {
            [var only] => only,
            [] => throw blame.Error(
                $"{Held}, which does not fit: expected {Wanted(roles[0])} and {Wanted(roles[1])}, and the taps."
            ),
            _ => throw blame.Error(
                $"{Held}, and more than one order of its axes fits. Give axes, such as [{Names(fitting[0])}]."
            ),
        };
    }

    private string Names(Layout layout)
    {
        string[] known = [roles[0].Name, roles[1].Name, Tap];
        int[] order = [layout.OutputAxis, layout.InputAxis, layout.TapAxis];
        return string.Join(", ", _present.Select(axis => $"\"{known[Array.IndexOf(order, axis)]}\""));
    }

    /// <summary>Unless the format says where they may be, the taps are on a longest axis.</summary>
    private IEnumerable<Layout> Candidates()
    {
        IEnumerable<int> longest = _present.Where(axis => shape[axis] == shape.Max());
        foreach (int taps in (tapAxes ?? longest).DefaultIfEmpty(None))
        {
            int[] rest = [.. _present.Where(axis => axis != taps)];
            int first = rest.FirstOrDefault(None);
            int second = rest.Skip(1).FirstOrDefault(None);
            if (rest.Length <= 2)
            {
                yield return new(shape, first, second, taps);
            }

            if (rest.Length is 1 or 2)
            {
                yield return new(shape, second, first, taps);
            }
        }
    }

    private Layout Stated(Node axes)
    {
        string[] names = StatedNames(axes);
        int[] places = _present;
        if (names.Length != _present.Length)
        {
            places =
                names.Length >= shape.Length
                    ? [.. names.Select((_, axis) => axis < shape.Length ? axis : None)]
                    : throw axes.Error($"axes has {Words.Count(names.Length, "name")}, but {Held}.");
        }

        int Place(string name) => Array.IndexOf(names, name) is >= 0 and var index ? places[index] : None;
        var layout = new Layout(shape, Place(roles[0].Name), Place(roles[1].Name), Place(Tap));
        bool fits = tapAxes switch
        {
            null => true,
            [] => layout.Taps == 1,
            _ => tapAxes.Contains(layout.TapAxis),
        };
        string where = tapAxes is [_, ..]
            ? $"along axis {string.Join(" or ", tapAxes.Select(axis => axis + 1))}"
            : "along no axis";
        return fits
            ? layout
            : throw axes.Error($"here time or frequency runs {where}, so \"tap\" must stand there in axes; {Held}.");
    }

    private string[] StatedNames(Node axes)
    {
        string[] words = [.. axes.OneOrMore().Select(node => node.Choice([roles[0].Name, roles[1].Name, .. TapWords]))];

        // Sections and their coefficients are one axis by now.
        bool namesCoefficients = words.Any(word => word is Tap or "coefficient");
        string[] names =
        [
            .. words
                .Where(word => word != "section" || !namesCoefficients)
                .Select(word => TapWords.Contains(word) ? Tap : word),
        ];
        if (names.Distinct().Count() < names.Length || !(names.Contains(Tap) || tapAxes is []))
        {
            throw axes.Error("axes must name \"tap\", and no axis twice.");
        }

        // Axes of length 1 may be missing from the list, or from the array, as MATLAB drops them at the end.
        bool IsLong(string name) =>
            name == Tap ? tapAxes is not [] : Array.Find(roles, role => role.Name == name)!.Count != 1;
        return names.Length > shape.Length && names.Count(IsLong) == _present.Length ? [.. names.Where(IsLong)] : names;
    }
}

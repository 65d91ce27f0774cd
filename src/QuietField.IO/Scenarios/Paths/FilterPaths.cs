using QuietField.IO.Formats;
using QuietField.IO.Text;
using QuietField.Signals;

namespace QuietField.IO.Scenarios;

/// <summary>Reads paths that are given as filters: numerators and denominators, or second-order sections.</summary>
internal static class FilterPaths
{
    /// <summary>A section is b0, b1, b2, a0, a1, a2.</summary>
    private const int SectionLength = 6;
    private const int LeadingDenominator = 3;

    /// <summary>The filters' impulse responses; null if the array does not hold filters.</summary>
    public static PathGrid? Read(PathFile file, NumericArray array)
    {
        if (Denominators(file, array) is { } denominators)
        {
            return Fractions(file, array, denominators);
        }

        return SectionAxis(file, array) is int axis ? Sections(file, array, axis) : null;
    }

    private static NumericArray? Denominators(PathFile file, NumericArray numerators)
    {
        if (file.Table["denominator"] is { } named)
        {
            return file.Array(named, named.Text());
        }

        if (PathVariables.Denominator(file.Data, numerators.Name) is not { } found)
        {
            return null;
        }

        // Arrays named a and b may also be two measurements, of which the scenario names one.
        NumericArray denominators = file.Data.ReadAsStored(found.Name);
        bool isNormalised = denominators.Values is [1, ..];
        if (file.Table["variable"] is not null && !isNormalised)
        {
            file.Warn(
                $"{numerators.Name} was read as taps. If {found.Name} divides it, add denominator = \"{found.Name}\"."
            );
            return null;
        }

        if (file.Table["variable"] is not null || !isNormalised)
        {
            file.Warn(
                $"{numerators.Name} and {found.Name} were read as the numerator and the denominator of a filter."
            );
        }

        return denominators;
    }

    private static PathGrid Fractions(PathFile file, NumericArray numerators, NumericArray denominators)
    {
        PathsReader.CheckReal(file.Table, file.Data, denominators);
        int[] top = numerators.Axes;
        int[] bottom = denominators.Axes;
        bool isShared = bottom.Count(length => length > 1) <= 1;

        // The coefficients need not be on the longest axis, but only theirs may differ between the two arrays.
        bool Pairs(int axis) =>
            bottom.Length == top.Length
            && Enumerable.Range(0, top.Length).All(other => other == axis || top[other] == bottom[other]);
        int[] possible = [.. Enumerable.Range(0, top.Length).Where(axis => isShared ? top[axis] > 1 : Pairs(axis))];
        if (!isShared && possible.Length == 0)
        {
            throw file.Error(
                $"it holds {file.Data.Listing}, where one denominator is needed for all numerators, or one for each."
            );
        }

        int[] normalised = isShared ? [] : [.. possible.Where(axis => IsOneAt(denominators, axis, 0))];
        int[] axes = normalised.Length > 0 && file.Table["axes"] is null ? normalised : possible;
        Layout layout = file.Lay(top, axes.Length > 0 ? axes : null);
        FilterSection[] Filter(int output, int input) =>
            [
                new(
                    layout.Lane(numerators.Values, output, input),
                    isShared ? denominators.Values : layout.Over(bottom).Lane(denominators.Values, output, input)
                ),
            ];
        return Responses(file, numerators, layout, Filter);
    }

    /// <summary>The axis of the six coefficients; null if the array is not named or laid out as sections are.</summary>
    private static int? SectionAxis(PathFile file, NumericArray array)
    {
        if (array.IsSections)
        {
            int axis = file.Data.Contents.TimeAxis!.Value;
            return array.Axes[axis] % SectionLength == 0
                ? axis
                : throw file.Error("Data.SOS does not hold six numbers to a section.");
        }

        int[] sixes = [.. Enumerable.Range(0, array.Axes.Length).Where(axis => array.Axes[axis] == SectionLength)];
        int[] normalised = [.. sixes.Where(axis => IsOneAt(array, axis, LeadingDenominator))];
        if (PathVariables.IsSections(array.Name))
        {
            return sixes.Length > 0
                ? normalised.LastOrDefault(sixes[^1])
                : throw file.Error(
                    $"it holds {file.Data.Listing}, but sections need an axis of 6: b0, b1, b2, a0, a1, a2."
                );
        }

        int last = array.Axes.Length - 1;
        bool looksLikeSections =
            last > 0
            && file.Data.Contents.TimeAxis is null
            && normalised.Contains(last)
            && array.Slice(last, LeadingDenominator + 1).Values.Any(value => value != 0);
        if (looksLikeSections)
        {
            file.Warn("its rows are six numbers of which the fourth is 1, so they were read as second-order sections.");
        }

        return looksLikeSections ? last : null;
    }

    private static PathGrid Sections(PathFile file, NumericArray array, int axis)
    {
        // The sections run along the axis before the coefficients', and the two together make one axis of "taps".
        int[] shape = array.Axes;
        string[] stated =
        [
            .. file.Table["axes"]?.OneOrMore().Select(node => node.Text().Trim().ToLowerInvariant()) ?? [],
        ];
        bool hasOneEach =
            array.IsSections || axis == 0 || (stated.Length == shape.Length && !stated.Contains("section"));
        if (!hasOneEach)
        {
            shape = [.. shape[..(axis - 1)], shape[axis - 1] * SectionLength, .. shape[(axis + 1)..]];
            axis--;
        }

        Layout layout = file.Lay(shape, [axis]);
        if (array.Axes.Length == 3 && !hasOneEach && stated.Length == 0)
        {
            file.Warn(
                $"it was read as {Words.Count(layout.Outputs * layout.Inputs, "path")} of "
                    + $"{Words.Count(layout.Taps / SectionLength, "section")}. "
                    + "For one section to a path, name all three axes."
            );
        }

        double gain = Gain(file, array, layout);
        FilterSection[] Filter(int output, int input) =>
            [
                new([gain], [1]),
                .. layout
                    .Lane(array.Values, output, input)
                    .Chunk(SectionLength)
                    .Select(six => new FilterSection(six[..LeadingDenominator], six[LeadingDenominator..])),
            ];
        return Responses(file, array, layout, Filter);
    }

    /// <summary>MATLAB keeps a factor beside the sections: one for the whole filter, or one for each stage.</summary>
    private static double Gain(PathFile file, NumericArray sections, Layout layout)
    {
        if (PathVariables.Gain(file.Data, sections.Name) is not { } found)
        {
            return 1;
        }

        NumericArray factors = PathsReader.CheckReal(file.Table, file.Data, file.Data.ReadAsStored(found.Name));
        return factors.Values.Length == 1 || (found.IsVector && layout.Outputs * layout.Inputs == 1)
            ? factors.Values.Aggregate((product, factor) => product * factor)
            : throw file.Error(
                $"it is unclear which path each gain in {found.Name} belongs to. Multiply them into the sections."
            );
    }

    private static bool IsOneAt(NumericArray array, int axis, int index) =>
        array.Slice(axis, index).Values.All(value => value == 1);

    private static PathGrid Responses(
        PathFile file,
        NumericArray array,
        Layout layout,
        Func<int, int, FilterSection[]> filter
    )
    {
        double[] Taps(int output, int input)
        {
            FilterSection[] sections = filter(output, input);
            string which = $"the filter to microphone {output + 1} from input {input + 1}";
            if (sections.Sum(one => one.Numerator.Length + one.Denominator.Length) > FileLimits.Coefficients)
            {
                throw file.Error($"{which} has more than the limit of {FileLimits.Coefficients} coefficients.");
            }

            if (sections.Any(one => one.Denominator[0] == 0))
            {
                throw file.Error($"{which} has a denominator that starts with 0.");
            }

            return
                RecursiveFilter.ImpulseResponse(sections) is { } taps
                && taps.All(tap => Math.Abs(tap) < FileLimits.Magnitude)
                ? taps
                : throw file.Error(
                    $"{which} is unstable, or rings for more than {Limits.PathTaps} taps. Coefficients must be of a "
                        + "digital filter, in rising powers of 1/z; a high order is safer as second-order sections."
                );
        }

        return file.Sampled(array, layout, PathsReader.SampleRate(file.Table, file.Data, array.Name), 0, Taps);
    }
}

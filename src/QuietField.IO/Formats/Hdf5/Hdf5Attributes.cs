using PureHDF;
using QuietField.IO.Text;

namespace QuietField.IO.Formats;

/// <summary>
/// Applies what an array's attributes say of its numbers: netCDF's packing and missing values, its unit and its sample
/// rate. Others that may be a scale or a time base are named.
/// </summary>
internal static class Hdf5Attributes
{
    /// <summary>Attributes that have no agreed meaning, each with the value at which it changes nothing.</summary>
    private static readonly Dictionary<string, double> Unapplied = new(StringComparer.OrdinalIgnoreCase)
    {
        ["scale"] = 1,
        ["scaling"] = 1,
        ["scaling_factor"] = 1,
        ["multiplier"] = 1,
        ["calibration_factor"] = 1,
        ["offset"] = 0,
        ["t0"] = 0,
        ["time_offset"] = 0,
        ["delay"] = 0,
        ["delay_samples"] = 0,
    };

    /// <summary>An attribute that holds text, or null.</summary>
    public static string? Text(IH5Object item, string name)
    {
        IH5Attribute? attribute = item.AttributeExists(name) ? item.Attribute(name) : null;
        bool isText =
            attribute is { Type.Class: H5DataTypeClass.String or H5DataTypeClass.VariableLength }
            && attribute.Space.Type != H5DataspaceType.Null;
        return isText ? attribute!.Read<string[]>().FirstOrDefault()?.Trim('\0', ' ') : null;
    }

    public static string Unit(IH5Object item) => Text(item, "units") ?? Text(item, "Units") ?? Text(item, "unit") ?? "";

    /// <summary>The sample rate that an array or a group gives, or null.</summary>
    public static double? Rate(IH5Object item) =>
        item.Attributes()
            .Where(attribute => DataFile.RateNames.Contains(attribute.Name.ToLowerInvariant()))
            .Select(Hdf5Numbers.Values)
            .FirstOrDefault(values => values.Length == 1)
            ?[0];

    /// <summary>Whether its integers are unsigned, whatever their type says, as classic netCDF has no others.</summary>
    public static bool IsUnsigned(IH5Object item) =>
        string.Equals(Text(item, "_Unsigned"), "true", StringComparison.OrdinalIgnoreCase);

    /// <summary>The variable that some stored numbers stand for.</summary>
    public static Variable Apply(IH5Dataset dataset, Variable stored)
    {
        string unit = Unit(dataset);
        if (Units.IsDecibels(unit))
        {
            return Variable.Other(stored.Name, "levels in decibels");
        }

        double[] Numbers(string name) =>
            dataset.AttributeExists(name) ? Hdf5Numbers.Values(dataset.Attribute(name)) : [];
        double One(string name, double usual) =>
            (dataset.AttributeExists(name) ? Numbers(name) : [usual]) is [var only]
                ? only
                : throw new UnreadableException($"the {name} of {stored.Name} is not one number");
        double factor = Units.Factor(unit) ?? Units.Seconds(unit) ?? Units.Hertz(unit) ?? 1;
        NumericArray Read()
        {
            // A fill value of 0 cannot be told from silence.
            double[] missing = [.. Numbers("_FillValue").Concat(Numbers("missing_value")).Where(value => value != 0)];
            NumericArray array = stored.Read!();
            foreach (double mark in missing)
            {
                array.Values.AsSpan().Replace(mark, double.NaN);
            }

            double scale = factor * One("scale_factor", 1);
            double offset = factor * One("add_offset", 0);
            return scale == 1 && offset == 0 ? array : array.Scaled(scale, offset);
        }

        string[] converted = factor == 1 ? [] : [Units.Converted(stored.Name, unit, factor)];
        return stored with
        {
            Read = Read,
            SampleRate = Rate(dataset),
            Notes = [.. converted, .. PassedOver(dataset, stored.Name)],
        };
    }

    private static IEnumerable<string> PassedOver(IH5Dataset dataset, string name) =>
        from attribute in dataset.Attributes()
        where Unapplied.ContainsKey(attribute.Name)
        let values = Hdf5Numbers.Values(attribute)
        where values.Any(value => value != Unapplied[attribute.Name])
        select $"the attribute {attribute.Name} = {Words.Number(values[0])} of {name} was not applied.";
}

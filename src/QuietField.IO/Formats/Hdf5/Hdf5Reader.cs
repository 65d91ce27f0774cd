using PureHDF;
using PureHDF.VOL.Native;

namespace QuietField.IO.Formats;

/// <summary>
/// Lists the arrays of an HDF5 file. MATLAB (v7.3) and Octave store their axes in reverse, and each has its own way
/// with structs and cells.
/// </summary>
internal sealed class Hdf5Reader(NativeFile file, Hdf5Numbers numbers, bool hasMatlabHeader)
{
    private readonly List<Variable> _variables = [];
    private int _visited;

    public static bool Fits(ReadOnlySpan<byte> bytes) => Hdf5Start.Find(bytes) is not null;

    public static Contents Read(byte[] bytes)
    {
        // The file is over memory, and stays open for the arrays that are decoded later.
        NativeFile file = H5File.Open(Hdf5Start.Open(bytes));
        var numbers = new Hdf5Numbers(bytes.Length);
        if (SofaReader.Fits(file))
        {
            return new SofaReader(file, numbers).Read();
        }

        var reader = new Hdf5Reader(file, numbers, bytes.AsSpan().StartsWith("MATLAB"u8));
        reader.Walk(file, "", 0);
        return new(reader._variables);
    }

    private static string? WhatMatlabHolds(IH5Object item, string? type) =>
        type switch
        {
            "char" => "text",
            _ when item.AttributeExists("MATLAB_sparse") => "a sparse matrix",
            _ when item.AttributeExists("MATLAB_empty") => "empty",
            _ when item.AttributeExists("MATLAB_object_decode") => "an object, such as a table or a string",
            _ => null,
        };

    /// <summary>netCDF keeps an array of zeros for each axis that has no coordinates.</summary>
    private static bool IsBareDimension(IH5Dataset dataset) =>
        Hdf5Attributes.Text(dataset, "NAME")?.StartsWith("This is a netCDF dimension", StringComparison.Ordinal)
        == true;

    private static string Within(string parent, string name) => parent.Length == 0 ? name : $"{parent}.{name}";

    private void Walk(IH5Object item, string name, int depth)
    {
        FileLimits.CheckNesting(++_visited, depth);
        if (item is IH5UnresolvedLink)
        {
            _variables.Add(Variable.Other(name, "a link that leads out of the file, or nowhere"));
            return;
        }

        string? matlabType = Hdf5Attributes.Text(item, "MATLAB_class");
        bool isMatlab = hasMatlabHeader || matlabType is not null;
        switch (item)
        {
            case not null when WhatMatlabHolds(item, matlabType) is { } other:
                _variables.Add(Variable.Other(name, other));
                break;
            case IH5Group group when group.AttributeExists("OCTAVE_NEW_FORMAT"):
                WalkOctave(group, name, depth);
                break;
            case IH5Group group:
                WalkChildren(group, name, depth);
                break;
            case IH5Dataset { Type.Class: H5DataTypeClass.Reference } links when isMatlab:
                WalkReferences(links, name, matlabType == "cell", depth);
                break;
            case IH5Dataset dataset when IsBareDimension(dataset):
                _variables.Add(Variable.Other(name, "the name of an axis"));
                break;
            case IH5Dataset dataset:
                _variables.Add(numbers.Describe(dataset, name, reversed: isMatlab));
                break;
        }
    }

    private void WalkChildren(IH5Group group, string name, int depth)
    {
        int first = _variables.Count;
        foreach (IH5Object child in group.Children().Where(child => !child.Name.StartsWith('#')))
        {
            Walk(child, Within(name, child.Name), depth + 1);
        }

        // A group's rate is that of all in it that have none of their own.
        double? rate = Hdf5Attributes.Rate(group);
        for (int i = first; rate is not null && i < _variables.Count; i++)
        {
            _variables[i] = _variables[i] with { SampleRate = _variables[i].SampleRate ?? rate };
        }
    }

    /// <summary>A MATLAB cell holds references, and so does each field of a struct array.</summary>
    private void WalkReferences(IH5Dataset links, string name, bool isCell, int depth)
    {
        numbers.CheckedCount(links);
        foreach (var (index, link) in links.Read<NativeObjectReference1[]>().Index())
        {
            Walk(file.Get(link), MatlabNames.Element(name, index, isCell), depth + 1);
        }
    }

    /// <summary>Octave keeps each variable as a group of its type's name and its value.</summary>
    private void WalkOctave(IH5Group variable, string name, int depth, bool isField = false)
    {
        FileLimits.CheckNesting(++_visited, depth);
        string type = variable.Dataset("type").Read<string>().TrimEnd('\0');
        switch (variable.Get("value"))
        {
            case not null when variable.AttributeExists("OCTAVE_EMPTY_MATRIX"):
                _variables.Add(Variable.Other(name, "empty"));
                break;
            case IH5Group fields when type == "scalar struct":
                WalkChildren(fields, name, depth);
                break;
            case IH5Group fields when type == "struct":
                foreach (IH5Group field in fields.Children().OfType<IH5Group>())
                {
                    WalkOctave(field, Within(name, field.Name), depth + 1, isField: true);
                }

                break;
            case IH5Group cells when type == "cell":
                // The cells are named _0, _1 and so on, padded to one width.
                IEnumerable<IH5Group> inOrder = cells
                    .Children()
                    .OfType<IH5Group>()
                    .OrderBy(cell => cell.Name, StringComparer.Ordinal);
                foreach (var (index, cell) in inOrder.Index())
                {
                    WalkOctave(cell, MatlabNames.Element(name, index, isCell: !isField), depth + 1);
                }

                break;
            case IH5Dataset { Type.Class: H5DataTypeClass.Compound } range when OctaveTypes.IsRange(type):
                _variables.Add(
                    numbers.Members(range, range.Type.Compound.Members) is [[var first], [var last], [var step], ..]
                        ? OctaveTypes.Range(name, first, last, step)
                        : Variable.Other(name, "a damaged range")
                );
                break;
            case IH5Dataset dataset when OctaveTypes.IsDense(type):
                _variables.Add(numbers.Describe(dataset, name, reversed: true));
                break;
            default:
                _variables.Add(OctaveTypes.Other(name, type));
                break;
        }
    }
}

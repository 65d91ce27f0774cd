using PureHDF;
using PureHDF.Selections;
using PureHDF.VOL.Native;

namespace QuietField.IO.Formats;

/// <summary>Decodes HDF5 arrays of numbers. PureHDF finds the bytes, which may be in either order.</summary>
internal sealed class Hdf5Numbers(long fileBytes)
{
    private const ulong Unlimited = ulong.MaxValue;

    /// <summary>With the default cache, a real SOFA file's chunks are unpacked again for every row.</summary>
    private const int CacheSlots = 1 << 16;

    /// <summary>An array, with its axes reversed if it comes from a program that stores columns first.</summary>
    public Variable Describe(IH5Dataset dataset, string name, bool reversed = false)
    {
        if (!IsNumber(dataset.Type) && ComplexParts(dataset.Type) is null)
        {
            return Variable.Other(name, "not numbers");
        }

        if (dataset.Space.Type == H5DataspaceType.Null)
        {
            return Variable.Other(name, "empty");
        }

        IEnumerable<ulong> stored = dataset.Space.Dimensions;
        int[] shape = [.. (reversed ? stored.Reverse() : stored).Select(length => (int)Math.Min(length, int.MaxValue))];
        return new(name, shape, () =>
        {
            double[][] parts = ComplexParts(dataset.Type) is { } members
                ? Members(dataset, members)
                : Members(dataset, [new("", 0, dataset.Type)]);
            double[]? imaginary = parts.ElementAtOrDefault(1);
            return reversed
                ? NumericArray.FromColumns(name, shape, parts[0], imaginary)
                : new(name, shape, parts[0], imaginary);
        });
    }

    /// <summary>The values of some numeric members of each record.</summary>
    public double[][] Members(IH5Dataset dataset, CompoundMember[] members)
    {
        int count = CheckedCount(dataset);
        int size = dataset.Type.Size;
        if (members.Any(one => !IsNumber(one.Type) || one.Offset < 0 || one.Offset + one.Type.Size > size))
        {
            throw new InvalidDataException($"the records of {dataset.Name} are not plain numbers");
        }

        byte[] bytes = Bytes((NativeDataset)dataset, count);
        return Array.ConvertAll(members, one =>
            TypeOf(one.Type).DecodeRecords(bytes.AsSpan(Math.Min(one.Offset, bytes.Length)), count, size)
        );
    }

    /// <summary>An HDF5 array need not be stored to have a size, so a small file could call for a gigabyte.</summary>
    public int CheckedCount(IH5Dataset dataset)
    {
        long[] shape = [.. dataset.Space.Dimensions.Select(length => (long)length)];
        int count = NumberType.Count(shape);
        return count <= NpyReader.BestCompression * fileBytes
            ? count
            : throw new InvalidDataException($"it is too small to hold an array of {string.Join(" × ", shape)}");
    }

    private static bool IsNumber(IH5DataType type) =>
        type.Class switch
        {
            H5DataTypeClass.FloatingPoint => type.Size is 2 or 4 or 8,
            H5DataTypeClass.FixedPoint => type.Size is 1 or 2 or 4 or 8,
            _ => false,
        };

    /// <summary>
    /// The real and the imaginary member of a complex type. Other pairs, such as time and value, are not one.
    /// </summary>
    private static CompoundMember[]? ComplexParts(IH5DataType type)
    {
        if (type.Class != H5DataTypeClass.Compound || type.Compound.Members.Length != 2)
        {
            return null;
        }

        CompoundMember? Named(params string[] names) =>
            Array.Find(type.Compound.Members, one => names.Contains(one.Name.ToLowerInvariant()) && IsNumber(one.Type));
        return Named("r", "re", "real") is { } real && Named("i", "im", "imag", "imaginary") is { } imaginary
            ? [real, imaginary]
            : null;
    }

    private static NumberType TypeOf(IH5DataType type)
    {
        char kind = type switch
        {
            { Class: H5DataTypeClass.FloatingPoint } => 'f',
            { FixedPoint.IsSigned: true } => 'i',
            _ => 'u',
        };
        return new(kind, type.Size, Hdf5Internals.IsBigEndian(type));
    }

    private static byte[] Bytes(NativeDataset dataset, int count)
    {
        if ((long)count * dataset.Type.Size > FileLimits.DataBytes)
        {
            throw new InvalidDataException(
                $"{dataset.Name} would unpack to more than the limit of {FileLimits.DataBytes >> 20} MiB"
            );
        }

        byte[] bytes = new byte[count * dataset.Type.Size];
        if (count == 0)
        {
            return bytes;
        }

        ulong[] shape = dataset.Space.Dimensions;
        ulong[] live = Hdf5Internals.LiveDimensions(dataset);
        var access = new H5DatasetAccess(ChunkCache: new SimpleReadingChunkCache(CacheSlots, FileLimits.DataBytes));
        Selection? filled =
            shape.Length == 0 ? null : new HyperslabSelection(shape.Length, new ulong[shape.Length], shape);
        try
        {
            NumberedShape(dataset).CopyTo(live, 0);
            dataset.Read(access, bytes.AsSpan(), filled);
            return bytes;
        }
        finally
        {
            shape.CopyTo(live, 0);
        }
    }

    /// <summary>
    /// A file numbers the chunks of an array that may grow by its largest shape, but PureHDF by its present one. So the
    /// array is read as a corner of that largest shape. The first axis plays no part in the numbering.
    /// </summary>
    private static ulong[] NumberedShape(NativeDataset dataset)
    {
        ulong[] shape = dataset.Space.Dimensions;
        if (dataset.Layout.Class != H5DataLayoutClass.Chunked)
        {
            return shape;
        }

        ulong[] largest = dataset.Space.MaxDimensions;
        for (int axis = 1; axis < shape.Length; axis++)
        {
            shape[axis] = largest[axis] == Unlimited ? shape[axis] : Math.Max(shape[axis], largest[axis]);
        }

        // The newer index of an array with one endless axis puts that axis first, which PureHDF fails to do.
        bool isTurned =
            largest.Count(length => length == Unlimited) == 1
            && largest[0] != Unlimited
            && Hdf5Internals.HasNewIndex(dataset);
        bool overflows = shape.Aggregate(1.0, (product, length) => product * length) >= long.MaxValue;
        return isTurned || overflows
            ? throw new InvalidDataException(
                $"{dataset.Name} was saved to grow in a way that is not read. "
                    + "Save it without maxshape, or copy the file with: h5repack -l CONTI FILE out.h5"
            )
            : shape;
    }
}

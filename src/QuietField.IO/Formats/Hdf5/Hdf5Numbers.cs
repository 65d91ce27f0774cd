using PureHDF;
using PureHDF.Filters;
using PureHDF.Selections;
using PureHDF.VOL.Native;

namespace QuietField.IO.Formats;

/// <summary>Decodes HDF5 arrays of numbers. PureHDF finds the bytes, which may be in either order.</summary>
internal sealed class Hdf5Numbers(long fileBytes)
{
    private const ulong Unlimited = ulong.MaxValue;
    private const string WithH5py = "Load the array with h5py, and save it with numpy.save";

    /// <summary>With the default cache, a real SOFA file's chunks are unpacked again for every row.</summary>
    private const int CacheSlots = 1 << 16;

    /// <summary>Deflate, shuffle, Fletcher's checksum, scale-offset and LZF.</summary>
    private static readonly int[] KnownFilters = [1, 2, 3, 6, LzfFilter.Id];

    /// <summary>The best known of the others, by their numbers in the HDF Group's register.</summary>
    private static readonly Dictionary<int, string> FilterNames = new()
    {
        [4] = "SZIP",
        [5] = "N-bit",
        [307] = "bzip2",
        [32001] = "Blosc",
        [32004] = "LZ4",
        [32008] = "Bitshuffle",
        [32015] = "Zstandard",
    };

    static Hdf5Numbers() => H5Filter.Register(new LzfFilter());

    /// <summary>An attribute's numbers; none if it holds anything else.</summary>
    public static double[] Values(IH5Attribute attribute)
    {
        if (!IsNumber(attribute.Type) || attribute.Space.Type == H5DataspaceType.Null)
        {
            return [];
        }

        ReadOnlySpan<byte> bytes = Hdf5Internals.Bytes(attribute).Span;
        return TypeOf(attribute.Type, isUnsigned: false).Decode(bytes, bytes.Length / attribute.Type.Size);
    }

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
        return Hdf5Attributes.Apply(dataset, new(name, shape, Read));

        NumericArray Read()
        {
            double[][] parts = ComplexParts(dataset.Type) is { } members
                ? Members(dataset, members)
                : Members(dataset, [new("", 0, dataset.Type)]);
            double[]? imaginary = parts.ElementAtOrDefault(1);
            return reversed
                ? NumericArray.FromColumns(name, shape, parts[0], imaginary)
                : new(name, shape, parts[0], imaginary);
        }
    }

    /// <summary>The values of some numeric members of each record.</summary>
    public double[][] Members(IH5Dataset dataset, CompoundMember[] members)
    {
        int count = CheckedCount(dataset);
        int size = dataset.Type.Size;
        if (members.Any(one => !IsNumber(one.Type) || one.Offset < 0 || one.Offset + one.Type.Size > size))
        {
            throw new UnreadableException($"the records of {dataset.Name} are not plain numbers");
        }

        CheckStorage((NativeDataset)dataset);
        byte[] bytes = Bytes((NativeDataset)dataset, count);
        bool isUnsigned = Hdf5Attributes.IsUnsigned(dataset);
        return Array.ConvertAll(members, one =>
            TypeOf(one.Type, isUnsigned).DecodeRecords(bytes.AsSpan(Math.Min(one.Offset, bytes.Length)), count, size)
        );
    }

    /// <summary>An HDF5 array need not be stored to have a size, so a small file could call for a gigabyte.</summary>
    public int CheckedCount(IH5Dataset dataset)
    {
        long[] shape = [.. dataset.Space.Dimensions.Select(length => (long)length)];
        int count = NumberType.Count(shape);
        return count <= NpyReader.BestCompression * fileBytes
            ? count
            : throw new UnreadableException($"it is too small to hold an array of {string.Join(" × ", shape)}");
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

    private static NumberType TypeOf(IH5DataType type, bool isUnsigned)
    {
        bool bigEndian = Hdf5Internals.IsBigEndian(type);
        if (type.Class == H5DataTypeClass.FloatingPoint)
        {
            bool isIeee =
                (type.Size, Hdf5Internals.FloatLayout(type)) is (2, (10, 15)) or (4, (23, 127)) or (8, (52, 1023));
            return isIeee
                ? new('f', type.Size, bigEndian)
                : throw new UnreadableException($"its floats are not those of IEEE 754. {WithH5py}");
        }

        var (offset, bits) = Hdf5Internals.UsedBits(type);
        char kind = type.FixedPoint.IsSigned && !isUnsigned ? 'i' : 'u';
        return bits > 0 && offset + bits <= 8 * type.Size
            ? new(kind, type.Size, bigEndian) { Bits = bits, BitOffset = offset }
            : throw new UnreadableException($"it is damaged: an integer of {type.Size} bytes has {bits} bits");
    }

    /// <summary>Values that lie in other files would be read as zeros where those are missing.</summary>
    private static void CheckStorage(NativeDataset dataset)
    {
        if (dataset.Layout.Class == H5DataLayoutClass.VirtualStorage || Hdf5Internals.IsExternal(dataset))
        {
            throw new UnreadableException($"the values of {dataset.Name} are stored elsewhere. {WithH5py}");
        }

        foreach (int filter in Hdf5Internals.Filters(dataset).Except(KnownFilters))
        {
            throw new UnreadableException(
                $"{dataset.Name} is packed with {FilterNames.GetValueOrDefault(filter, $"filter {filter}")}. "
                    + "Unpack it with: h5repack -f NONE FILE out.h5"
            );
        }
    }

    private static byte[] Bytes(NativeDataset dataset, int count)
    {
        if ((long)count * dataset.Type.Size > FileLimits.DataBytes)
        {
            throw new UnreadableException(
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
            ? throw new UnreadableException(
                $"{dataset.Name} was saved to grow in a way that is not read. "
                    + "Save it without maxshape, or copy the file with: h5repack -l CONTI FILE out.h5"
            )
            : shape;
    }
}

using System.Reflection;
using PureHDF;
using PureHDF.VOL.Native;

namespace QuietField.IO.Formats;

/// <summary>
/// The things that PureHDF 2.2 knows but does not show. Each member is named by constants, so that trimming keeps
/// it, and the tests of byte orders and of arrays that may grow fail if a release moves one.
/// </summary>
internal static class Hdf5Internals
{
    private const BindingFlags Any = BindingFlags.Instance | BindingFlags.Public | BindingFlags.NonPublic;

    private static readonly FieldInfo TypeMessage = Type.GetType("PureHDF.VOL.Native.NativeDataType, PureHDF")!
        .GetField("_dataType", Any)!;
    private static readonly PropertyInfo BitField = Type.GetType("PureHDF.VOL.Native.DatatypeMessage, PureHDF")!
        .GetProperty("BitField", Any)!;
    private static readonly PropertyInfo ByteOrder = Type.GetType("PureHDF.VOL.Native.IByteOrderAware, PureHDF")!
        .GetProperty("ByteOrder", Any)!;
    private static readonly PropertyInfo SpaceMessage = typeof(NativeDataset).GetProperty("InternalDataspace", Any)!;
    private static readonly PropertyInfo Dimensions = Type.GetType("PureHDF.VOL.Native.DataspaceMessage, PureHDF")!
        .GetProperty("Dimensions", Any)!;

    private static readonly PropertyInfo LayoutMessage = typeof(NativeDataset).GetProperty("InternalDataLayout", Any)!;

    /// <summary>Whether an array's chunks are indexed in one of the ways that came with HDF5 1.10.</summary>
    public static bool HasNewIndex(NativeDataset dataset) =>
        LayoutMessage.GetValue(dataset)!.GetType().Name == "DataLayoutMessage4";

    /// <summary>The byte order of a type of integers or floats.</summary>
    public static bool IsBigEndian(IH5DataType type) =>
        ByteOrder.GetValue(BitField.GetValue(TypeMessage.GetValue(type)))!.ToString() switch
        {
            "LittleEndian" => false,
            "BigEndian" => true,
            _ => throw new InvalidDataException("its numbers are in VAX byte order. Save them again with h5py"),
        };

    /// <summary>The lengths by which PureHDF numbers an array's chunks. Changing them changes that numbering.</summary>
    public static ulong[] LiveDimensions(NativeDataset dataset) =>
        (ulong[])Dimensions.GetValue(SpaceMessage.GetValue(dataset))!;
}

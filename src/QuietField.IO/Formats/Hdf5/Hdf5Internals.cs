using System.Reflection;
using PureHDF;
using PureHDF.VOL.Native;

namespace QuietField.IO.Formats;

/// <summary>
/// The things that PureHDF 2.2 knows but does not show. Each member is named by constants, so that trimming keeps
/// it, and the tests of HDF5 files fail if a release moves one.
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

    private static readonly PropertyInfo ExternalFiles = typeof(NativeDataset).GetProperty(
        "InternalExternalFileList",
        Any
    )!;
    private static readonly PropertyInfo Pipeline = typeof(NativeDataset).GetProperty("InternalFilterPipeline", Any)!;
    private static readonly PropertyInfo FilterList = Type.GetType("PureHDF.VOL.Native.FilterPipelineMessage, PureHDF")!
        .GetProperty("FilterDescriptions", Any)!;
    private static readonly PropertyInfo FilterNumber = Type.GetType("PureHDF.VOL.Native.FilterDescription, PureHDF")!
        .GetProperty("Identifier", Any)!;

    private static readonly PropertyInfo TypeDetails = Type.GetType("PureHDF.VOL.Native.DatatypeMessage, PureHDF")!
        .GetProperty("Properties", Any)!;
    private static readonly PropertyInfo IntegerOffset = Type.GetType(
                "PureHDF.VOL.Native.FixedPointPropertyDescription, PureHDF"
            )!
        .GetProperty("BitOffset", Any)!;
    private static readonly PropertyInfo IntegerBits = Type.GetType(
                "PureHDF.VOL.Native.FixedPointPropertyDescription, PureHDF"
            )!
        .GetProperty("BitPrecision", Any)!;
    private static readonly PropertyInfo Mantissa = Type.GetType(
                "PureHDF.VOL.Native.FloatingPointPropertyDescription, PureHDF"
            )!
        .GetProperty("MantissaSize", Any)!;
    private static readonly PropertyInfo Bias = Type.GetType(
                "PureHDF.VOL.Native.FloatingPointPropertyDescription, PureHDF"
            )!
        .GetProperty("ExponentBias", Any)!;

    private static readonly PropertyInfo AttributeMessage = Type.GetType("PureHDF.VOL.Native.NativeAttribute, PureHDF")!
        .GetProperty("Message", Any)!;
    private static readonly PropertyInfo AttributeData = Type.GetType("PureHDF.VOL.Native.AttributeMessage, PureHDF")!
        .GetProperty("InputData", Any)!;

    /// <summary>Whether an array's values lie in files of raw bytes beside this one.</summary>
    public static bool IsExternal(NativeDataset dataset) => ExternalFiles.GetValue(dataset) is not null;

    /// <summary>The registered numbers of the filters that an array's chunks went through.</summary>
    public static IEnumerable<int> Filters(NativeDataset dataset) =>
        Pipeline.GetValue(dataset) is { } pipeline
            ? ((Array)FilterList.GetValue(pipeline)!)
                .Cast<object>()
                .Select(one => (int)(ushort)FilterNumber.GetValue(one)!)
            : [];

    /// <summary>Which of an integer's bits hold its value.</summary>
    public static (int Offset, int Count) UsedBits(IH5DataType type) =>
        ((ushort)IntegerOffset.GetValue(Details(type))!, (ushort)IntegerBits.GetValue(Details(type))!);

    /// <summary>The bits of a float's mantissa, and the bias of its exponent.</summary>
    public static (int Mantissa, long Bias) FloatLayout(IH5DataType type) =>
        ((byte)Mantissa.GetValue(Details(type))!, (uint)Bias.GetValue(Details(type))!);

    /// <summary>An attribute's values as they are stored.</summary>
    public static ReadOnlyMemory<byte> Bytes(IH5Attribute attribute) =>
        (Memory<byte>)AttributeData.GetValue(AttributeMessage.GetValue(attribute))!;

    /// <summary>Whether an array's chunks are indexed in one of the ways that came with HDF5 1.10.</summary>
    public static bool HasNewIndex(NativeDataset dataset) =>
        LayoutMessage.GetValue(dataset)!.GetType().Name == "DataLayoutMessage4";

    /// <summary>The byte order of a type of integers or floats.</summary>
    public static bool IsBigEndian(IH5DataType type) =>
        ByteOrder.GetValue(BitField.GetValue(TypeMessage.GetValue(type)))!.ToString() switch
        {
            "LittleEndian" => false,
            "BigEndian" => true,
            _ => throw new UnreadableException("its numbers are in VAX byte order. Save them again with h5py"),
        };

    /// <summary>The lengths by which PureHDF numbers an array's chunks. Changing them changes that numbering.</summary>
    public static ulong[] LiveDimensions(NativeDataset dataset) =>
        (ulong[])Dimensions.GetValue(SpaceMessage.GetValue(dataset))!;

    private static object Details(IH5DataType type) =>
        ((Array)TypeDetails.GetValue(TypeMessage.GetValue(type))!).GetValue(0)!;
}

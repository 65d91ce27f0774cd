using System.Numerics;
using PureHDF;
using PureHDF.VOL.Native;
using QuietField.Signals;

namespace QuietField.IO.Formats;

/// <summary>Reads the formats that are HDF5 inside: MAT v7.3, whose axes are stored in reverse, and SOFA (AES69).</summary>
internal sealed class Hdf5Reader(NativeFile file, bool isMatlab, long fileBytes)
{
    private const int MatlabHeader = 512;
    private readonly List<Variable> _variables = [];
    private int _visited;

    public static bool Fits(ReadOnlySpan<byte> bytes) =>
        IsSignature(bytes) || (bytes.Length > MatlabHeader && IsSignature(bytes[MatlabHeader..]));

    public static Contents Read(byte[] bytes)
    {
        // The file is over memory, and stays open for the arrays that are decoded later.
        NativeFile file = H5File.Open(new MemoryStream(bytes, writable: false));
        var reader = new Hdf5Reader(file, isMatlab: !IsSignature(bytes), bytes.Length);
        if (file.LinkExists("Data.IR"))
        {
            return reader.Sofa();
        }

        reader.Walk(file, "", 0);
        return file.LinkExists("Data.Real") || file.LinkExists("Data.SOS")
            ? throw new InvalidDataException(
                "this SOFA file holds transfer functions or filter sections, where impulse responses (Data.IR) are needed"
            )
            : new(reader._variables);
    }

    private static bool IsSignature(ReadOnlySpan<byte> bytes) => bytes is [0x89, (byte)'H', (byte)'D', (byte)'F', ..];

    /// <summary>With the default cache of 1 MiB, a real SOFA file's chunks are unpacked again for every row, which takes ten seconds.</summary>
    private static T[] All<T>(IH5Dataset dataset) =>
        ((NativeDataset)dataset).Read<T[]>(
            new H5DatasetAccess(ChunkCache: new SimpleReadingChunkCache(1 << 16, FileLimits.DataBytes))
        );

    private static double[] As<T>(IH5Dataset dataset)
        where T : unmanaged, INumberBase<T> =>
        Array.ConvertAll(All<T>(dataset), value => double.CreateTruncating(value));

    private static (double[] Real, double[]? Imaginary) Values(IH5Dataset dataset)
    {
        IH5DataType type = dataset.Type;
        if (type.Class == H5DataTypeClass.Compound)
        {
            (double Real, double Imaginary)[] pairs =
                type.Size == 16
                    ? Array.ConvertAll(All<Pair<double>>(dataset), pair => (pair.Real, pair.Imaginary))
                    : Array.ConvertAll(All<Pair<float>>(dataset), pair => ((double)pair.Real, (double)pair.Imaginary));
            return (Array.ConvertAll(pairs, pair => pair.Real), Array.ConvertAll(pairs, pair => pair.Imaginary));
        }

        return (
            type.Class == H5DataTypeClass.FloatingPoint
                ? (type.Size == 8 ? As<double>(dataset) : As<float>(dataset))
                : (type.Size, type.FixedPoint.IsSigned) switch
                {
                    (1, true) => As<sbyte>(dataset),
                    (1, false) => As<byte>(dataset),
                    (2, true) => As<short>(dataset),
                    (2, false) => As<ushort>(dataset),
                    (4, true) => As<int>(dataset),
                    (4, false) => As<uint>(dataset),
                    (_, true) => As<long>(dataset),
                    _ => As<ulong>(dataset),
                },
            null
        );
    }

    private static bool IsNumeric(IH5DataType type) =>
        type.Class switch
        {
            H5DataTypeClass.FloatingPoint => type.Size is 4 or 8,
            H5DataTypeClass.FixedPoint => type.Size is 1 or 2 or 4 or 8,
            H5DataTypeClass.Compound => type.Size is 8 or 16
                && type.Compound.Members is [{ Type.Class: H5DataTypeClass.FloatingPoint }, _],
            _ => false,
        };

    /// <summary>A SOFA file's responses, with the delays that it stores beside them put back in.</summary>
    private Contents Sofa()
    {
        Variable responses = Numeric(file.Dataset("Data.IR"), "Data.IR");
        double[] rates = Numeric(file.Dataset("Data.SamplingRate"), "Data.SamplingRate").Read?.Invoke().Values ?? [];
        double[] delays = file.LinkExists("Data.Delay")
            ? Numeric(file.Dataset("Data.Delay"), "Data.Delay").Read?.Invoke().Values ?? []
            : [];
        if (rates.Distinct().Count() != 1 || responses.Read is not { } read)
        {
            throw new InvalidDataException("this SOFA file must have one sampling rate, and numbers in Data.IR");
        }

        if (delays.Any(delay => delay != 0))
        {
            if (
                responses.Shape is not [var measurements, var receivers, var taps]
                || (delays.Length != receivers && delays.Length != measurements * receivers)
                || !delays.All(delay => delay is >= 0 and < 1e6)
            )
            {
                throw new InvalidDataException("this SOFA file's Data.Delay does not fit its Data.IR");
            }

            int longer = taps + (int)delays.Max() + (delays.All(double.IsInteger) ? 0 : Resampler.Reach + 1);
            int[] shape = [measurements, receivers, longer];
            int count = NumberType.Count([measurements, receivers, longer]);
            responses = new("Data.IR", shape, () =>
            {
                double[] plain = read().Values,
                    delayed = new double[count];
                for (int i = 0; i < plain.Length; i++)
                {
                    Resampler.AddImpulse(
                        delayed.AsSpan(i / taps * longer, longer),
                        (i % taps) + delays[i / taps % delays.Length],
                        plain[i]
                    );
                }

                return new("Data.IR", shape, delayed);
            });
        }

        return new([responses])
        {
            SampleRate = rates[0],
            TimeAxis = 2,
            IsSofa = true,
        };
    }

    private Variable Numeric(IH5Dataset dataset, string name)
    {
        long[] stored = [.. dataset.Space.Dimensions.Select(length => (long)length)];
        int[] shape = [.. (isMatlab ? stored.Reverse() : stored).Select(length => (int)Math.Min(length, int.MaxValue))];
        return !IsNumeric(dataset.Type) ? Variable.Other(name, "not numbers") : new(name, shape, () =>
            {
                int count = CheckedCount(stored);
                var (real, imaginary) = count == 0 ? ([], null) : Values(dataset);
                return isMatlab
                    ? NumericArray.FromColumns(name, shape, real, imaginary)
                    : new(name, shape, real, imaginary);
            });
    }

    /// <summary>An HDF5 array need not be stored to have a size, so a small file could otherwise call for a gigabyte.</summary>
    private int CheckedCount(long[] shape) =>
        NumberType.Count(shape) is var count && count <= NpyReader.BestCompression * fileBytes
            ? count
            : throw new InvalidDataException($"it is too small to hold an array of {string.Join(" × ", shape)}");

    private void Walk(IH5Object item, string name, int depth)
    {
        if (depth > FileLimits.Nesting || ++_visited > FileLimits.Variables)
        {
            throw new InvalidDataException(
                $"it holds more than the limit of {FileLimits.Variables} arrays, or nests them more than {FileLimits.Nesting} deep"
            );
        }

        string? type =
            isMatlab && item.AttributeExists("MATLAB_class") ? item.Attribute("MATLAB_class").Read<string>() : null;
        string? other =
            type == "char" ? "text"
            : !isMatlab ? null
            : item.AttributeExists("MATLAB_sparse") ? "a sparse matrix"
            : item.AttributeExists("MATLAB_empty") ? "empty"
            : item.AttributeExists("MATLAB_object_decode") ? "an object, such as a table or a string"
            : null;
        if (other is not null)
        {
            _variables.Add(Variable.Other(name, other));
        }
        else if (item is IH5Group group)
        {
            foreach (IH5Object child in group.Children().Where(child => !child.Name.StartsWith('#')))
            {
                Walk(child, name.Length == 0 ? child.Name : $"{name}.{child.Name}", depth + 1);
            }
        }
        else if (item is IH5Dataset { Type.Class: H5DataTypeClass.Reference } links && isMatlab)
        {
            // A cell holds references, and so does each field of a struct array.
            CheckedCount([.. links.Space.Dimensions.Select(length => (long)length)]);
            int dot = Math.Max(0, name.LastIndexOf('.'));
            foreach (var (index, link) in links.Read<NativeObjectReference1[]>().Index())
            {
                Walk(
                    file.Get(link),
                    type == "cell" ? $"{name}{{{index + 1}}}" : $"{name[..dot]}({index + 1}){name[dot..]}",
                    depth + 1
                );
            }
        }
        else if (item is IH5Dataset dataset)
        {
            _variables.Add(Numeric(dataset, name));
        }
    }

    private readonly record struct Pair<T>(T Real, T Imaginary);
}

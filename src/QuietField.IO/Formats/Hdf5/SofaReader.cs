using PureHDF;
using PureHDF.VOL.Native;

namespace QuietField.IO.Formats;

/// <summary>
/// Reads SOFA (AES69): impulse responses, transfer functions or second-order sections. Its axes are named M for
/// measurements, R for receivers, E for emitters and N for taps or frequencies; I stands for an axis of length 1.
/// </summary>
internal sealed class SofaReader(NativeFile file, Hdf5Numbers numbers)
{
    private const string Responses = "Data.IR";
    private const string RealParts = "Data.Real";
    private const string Sections = "Data.SOS";
    private const string DelayName = "Data.Delay";
    private static readonly string[] DataNames = [Responses, RealParts, Sections];

    public static bool Fits(NativeFile file) => DataNames.Any(file.LinkExists);

    public Contents Read()
    {
        string name = DataNames.First(file.LinkExists);
        Variable data = Numbers(name);
        string axes = DataAxes(name, data.Shape.Length);
        int Axis(char letter) => axes.IndexOf(letter, StringComparison.Ordinal);
        RefuseHarmonics();
        bool hasEmitters = Axis('E') >= 0 && data.Shape[Axis('E')] > 1;
        Func<NumericArray> read = name == RealParts ? () => Spectra(data, Axis('N')) : () => Sampled(data, axes);
        var contents = new Contents([data with { Read = read }])
        {
            SampleRate = name == RealParts ? null : SampleRate(),
            TimeAxis = Axis('N'),
            Ends = (Axis('R'), Axis(hasEmitters ? 'E' : 'M')),
            MeasurementAxis = Axis('M'),
            MeasurementDoubt =
                Moves("ListenerPosition") && !Moves("SourcePosition") && !Moves("EmitterPosition")
                    ? "its listener moves from one measurement to the next, and its source does not"
                    : null,
            Notes =
                name == RealParts && StoredDelays() is not null
                    ? [$"its {DelayName} was not applied, as frequency responses have no sample rate to count it in."]
                    : [],
        };
        bool isHeadphone = Hdf5Attributes.Text(file, "SOFAConventions") == "SimpleHeadphoneIR" && Axis('E') < 0;
        return isHeadphone ? WithOwnEmitters(contents, Axis('R')) : contents;
    }

    /// <summary>
    /// In a headphone's file, each receiver hears an emitter of its own, and the measurements are repeats. The emitters
    /// get a last axis.
    /// </summary>
    private static Contents WithOwnEmitters(Contents contents, int receiverAxis)
    {
        Variable data = contents.Variables[0];
        int count = data.Shape[receiverAxis];
        NumericArray Spread(NumericArray array)
        {
            double[] values = new double[NumberType.Count([array.Values.Length, count])];
            int stride = array.Stride(receiverAxis);
            foreach (var (at, value) in array.Values.Index())
            {
                values[(at * count) + (at / stride % count)] = value;
            }

            return new(array.Name, [.. array.Axes, count], values)
            {
                Delays = array.Delays is null ? null : Spread(array.Delays),
            };
        }

        return contents with
        {
            Variables = [data with { Shape = [.. data.Shape, count], Read = () => Spread(data.Read!()) }],
            Ends = (receiverAxis, data.Shape.Length),
        };
    }

    /// <summary>
    /// Whether a position differs between measurements. These are its first axis, or the last of three.
    /// </summary>
    private bool Moves(string name)
    {
        if (
            !file.LinkExists(name)
            || numbers.Describe(file.Dataset(name), name).Read?.Invoke()
                is not { Values: [_, ..], Axes: [_, _, ..] } places
        )
        {
            return false;
        }

        int axis = places.Axes.Length == 2 ? 0 : places.Axes.Length - 1;
        int stride = places.Stride(axis);
        return places
            .Values.Where((value, at) => value != places.Values[at - (at / stride % places.Axes[axis] * stride)])
            .Any();
    }

    private Variable Numbers(string name)
    {
        Variable? found = file.LinkExists(name) ? numbers.Describe(file.Dataset(name), name) : null;
        return found?.Read is null ? throw new UnreadableException($"this SOFA file has no numbers in {name}") : found;
    }

    private double SampleRate() =>
        Numbers("Data.SamplingRate").Read!().Values.Distinct().ToArray() is [var rate]
            ? rate
            : throw new UnreadableException("this SOFA file must have one sampling rate");

    /// <summary>
    /// Receivers or emitters may be the terms of a series, which no microphone or loudspeaker stands for.
    /// </summary>
    private void RefuseHarmonics()
    {
        foreach (var (end, standsFor) in new[] { ("Emitter", "loudspeakers"), ("Receiver", "microphones") })
        {
            string name = $"{end}Position";
            string? type = file.LinkExists(name) ? Hdf5Attributes.Text(file.Get(name), "Type") : null;
            if (type?.Contains("harmonics", StringComparison.OrdinalIgnoreCase) == true)
            {
                throw new UnreadableException(
                    $"this SOFA file's {end.ToLowerInvariant()}s are spherical harmonics. "
                        + $"Evaluate them at the {standsFor}' directions first"
                );
            }
        }
    }

    /// <summary>The names that the file gives to an array's axes, one letter to each; null if it gives none.</summary>
    private string? NamedAxes(string name)
    {
        IH5Dataset dataset = file.Dataset(name);
        if (!dataset.AttributeExists("DIMENSION_LIST"))
        {
            return null;
        }

        NativeObjectReference1[]?[] scales = dataset.Attribute("DIMENSION_LIST").Read<NativeObjectReference1[]?[]>();
        string[] names = Array.ConvertAll(scales, links => links is [var link, ..] ? file.Get(link).Name : "");
        return names.All(one => one.Length == 1) ? string.Concat(names).ToUpperInvariant() : null;
    }

    /// <summary>The data's axes, by their own names or else by the file's convention.</summary>
    private string DataAxes(string name, int rank)
    {
        string? type = Hdf5Attributes.Text(file, "DataType");
        string? convention = Hdf5Attributes.Text(file, "SOFAConventions");
        string? usual = (rank, type, convention) switch
        {
            (3, _, _) => "MRN",
            (4, "FIR-E" or "TF-E", _) => "MRNE",
            (4, "FIRE", _) or (4, _, "MultiSpeakerBRIR" or "GeneralFIRE") => "MREN",
            (4, _, "SingleRoomMIMOSRIR" or "GeneralFIR-E" or "GeneralTF-E") => "MRNE",
            _ => null,
        };
        static bool IsWhole(string? axes, int rank) =>
            axes?.Length == rank && string.Concat(axes.Order()) is "MNR" or "EMNR";
        return new[] { NamedAxes(name), usual }.FirstOrDefault(axes => IsWhole(axes, rank))
            ?? throw new UnreadableException(
                $"this SOFA file does not say what the {rank} axes of {name} are, by their names or by its DataType"
            );
    }

    private NumericArray Spectra(Variable real, int frequencyAxis)
    {
        NumericArray imaginary = Numbers("Data.Imag").Read!();
        double[] frequencies = Numbers("N").Read!().Values;
        if (!imaginary.Axes.SequenceEqual(real.Shape) || frequencies.Length != real.Shape[frequencyAxis])
        {
            throw new UnreadableException("this SOFA file's Data.Imag or N does not fit its Data.Real");
        }

        return new(real.Name, real.Shape, real.Read!().Values, imaginary.Values) { FrequencyValues = frequencies };
    }

    private NumericArray Sampled(Variable data, string axes) =>
        new(data.Name, data.Shape, data.Read!().Values)
        {
            IsSections = data.Name == Sections,
            Delays = Delays(data, axes),
        };

    /// <summary>Data.Delay; null if it delays nothing.</summary>
    private NumericArray? StoredDelays() =>
        file.LinkExists(DelayName) && Numbers(DelayName).Read!() is var stored && stored.Values.Any(delay => delay != 0)
            ? stored
            : null;

    /// <summary>Data.Delay, repeated along the axes that it lacks, so that each response has its own.</summary>
    private NumericArray? Delays(Variable data, string axes)
    {
        if (StoredDelays() is not { } stored)
        {
            return null;
        }

        string unit = Hdf5Attributes.Unit(file.Get(DelayName));
        if (unit.Length > 0 && !unit.StartsWith("sample", StringComparison.OrdinalIgnoreCase))
        {
            throw new UnreadableException(
                $"this SOFA file's {DelayName} is in {Text.Words.Quote(unit)}, not in samples"
            );
        }

        string own = NamedAxes(DelayName) ?? (stored.Axes.Length == 1 ? "R" : "MRE");
        int[] shape = [.. data.Shape.Select((length, axis) => axes[axis] == 'N' ? 1 : length)];
        int[] varying = [.. Enumerable.Range(0, stored.Axes.Length).Where(axis => stored.Axes[axis] != 1)];
        int InData(int axis) => axis < own.Length ? axes.IndexOf(own[axis], StringComparison.Ordinal) : -1;
        if (
            varying.Any(axis => InData(axis) < 0 || shape[InData(axis)] != stored.Axes[axis])
            || !stored.Values.All(delay => Math.Abs(delay) <= FileLimits.DelaySamples)
        )
        {
            throw new UnreadableException($"this SOFA file's {DelayName} does not fit its {data.Name}");
        }

        var delays = new NumericArray(
            DelayName,
            shape,
            new double[NumberType.Count([.. shape.Select(length => (long)length)])]
        );
        foreach (int at in Enumerable.Range(0, delays.Values.Length))
        {
            int from = varying.Sum(axis => at / delays.Stride(InData(axis)) % stored.Axes[axis] * stored.Stride(axis));
            delays.Values[at] = stored.Values[from];
        }

        return delays;
    }
}

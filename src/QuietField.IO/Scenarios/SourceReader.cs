using QuietField.Acoustics;
using QuietField.IO.Toml;
using QuietField.Numerics;
using QuietField.Simulation;
using static System.FormattableString;

namespace QuietField.IO.Scenarios;

/// <summary>Reads <c>[[sources]]</c>, for narrowband or, given its plan, for broadband.</summary>
internal sealed class SourceReader(ReadContext context, BroadbandPlan? broadband, Func<Medium> medium)
{
    /// <summary>As a share of half the sample rate. A narrower band-pass would ring for millions of samples.</summary>
    private const double NarrowestBand = 1e-4;

    /// <summary>The reference of a sound power level, in watts.</summary>
    private const double Picowatt = 1e-12;

    /// <summary>In dB re 1 pW: from far below hearing to beyond a rocket.</summary>
    private const double LeastPowerDb = -100;
    private const double MostPowerDb = 250;

    private static readonly string[] RecordingKeys = ["file", "variable", "sample_rate", "channel", "keep_level"];
    private static readonly string[] BroadbandKeys =
    [
        "band",
        "frequency",
        "frequencies",
        "harmonics",
        .. RecordingKeys,
    ];

    public Source Read(Table table)
    {
        table.Only([
            "position",
            "amplitude",
            "sound_power_db",
            "signal",
            "phase_degrees",
            "reference",
            .. BroadbandKeys,
        ]);
        if (broadband is null)
        {
            table.Refuse("applies to [broadband] scenarios only", BroadbandKeys);
        }

        Node? content = table.OneOf("band", "frequency", "frequencies", "file");
        string implied = content?.Key switch
        {
            "file" => "recording",
            "band" => "noise",
            null => broadband is null ? "tone" : "noise",
            _ => "tone",
        };
        Node signalNode = table.Or("signal", implied);
        string word = broadband is null
            ? signalNode.Choice("tone", "noise")
            : signalNode.Choice("tone", "noise", "recording");
        if (broadband is not null && word != implied)
        {
            throw signalNode.Error(
                content is null
                    ? $"a {word} needs its {(word == "tone" ? "frequency" : "file")}."
                    : $"{content.Key} makes this source a {implied}, not a {word}."
            );
        }

        Signal signal = IsRunUp(table) ? Signal.RunUp : Enum.Parse<Signal>(word, ignoreCase: true);
        table.Refuse("applies to tones only", signal is Signal.Tone or Signal.RunUp ? [] : ["phase_degrees"]);
        table.Refuse("applies to recordings only", signal == Signal.Recording ? [] : RecordingKeys);
        bool keepsLevel = table["keep_level"]?.Flag() ?? false;
        table.Refuse("cannot be used with keep_level", keepsLevel ? ["amplitude", "sound_power_db"] : []);
        var (recording, rms) = signal == Signal.Recording ? Recording(table) : ([], 0);
        double[] amplitudes = keepsLevel ? [rms] : Amplitudes(table);
        double largest = amplitudes.Max();
        return new(signal, largest, double.DegreesToRadians(table["phase_degrees"]?.Number() ?? 0))
        {
            Spectrum = amplitudes.Length > 1 && largest > 0 ? [.. amplitudes.Select(one => one / largest)] : null,
            IsReference = table["reference"]?.Flag() ?? true,
            Band = content?.Key == "band" ? Band(content) : null,
            Frequencies = signal == Signal.Tone && content is not null ? Tones(content, broadband!.SampleRate) : [],
            RunUp = signal == Signal.RunUp ? RunUp(table) : null,
            Recording = recording,
        };
    }

    public static double[] Tones(Node node, double sampleRate)
    {
        double[] tones = NarrowbandReader.Frequencies(node);
        return tones.Length > Limits.Tones
                ? throw node.Error($"there are {tones.Length} tones, and the limit is {Limits.Tones}.")
            : tones.Max() < sampleRate / 2 ? tones
            : throw node.Error(
                Invariant($"a tone of {tones.Max()} Hz is not below half the sample rate, {sampleRate / 2} Hz.")
            );
    }

    public static double Amplitude(Node node) => node.Number(0) == 0 ? 0 : node.Positive();

    /// <summary>A frequency with a range and no step, or with harmonics, makes a run-up.</summary>
    private static bool IsRunUp(Table table) =>
        table["harmonics"] is not null || (table["frequency"]?.Value is Table range && range["step"] is null);

    /// <summary>One amplitude, or in narrowband perhaps one for each frequency.</summary>
    private double[] Amplitudes(Table table)
    {
        Node level = table.OneOf("amplitude", "sound_power_db") ?? table.Or("amplitude", 1L);
        List<Node> each = level.IsList && broadband is null ? level.List() : [level];
        if (level.IsList && context.Frequencies is { Length: int count } && each.Count != count)
        {
            throw level.Error(
                $"{level.Key} needs one value, or one for each frequency: there are {count}, and it has {each.Count}."
            );
        }

        // A narrowband amplitude is a peak value.
        double crest = broadband is null ? Math.Sqrt(2) : 1;
        double OfPower(Node node) =>
            crest * medium().AmplitudeOf(Picowatt * Decibels.ToPower(node.Number(LeastPowerDb, MostPowerDb)));
        return [.. each.Select(node => level.Key == "amplitude" ? Amplitude(node) : OfPower(node))];
    }

    private RunUp RunUp(Table table)
    {
        Node frequency = table["frequency"]
            ?? throw table.Required("harmonics").Error("harmonics needs frequency: one, or { from, to }.");
        Table? range = (frequency.Value as Table)?.Only("from", "to");
        double from = (range?.Required("from") ?? frequency).Positive();
        double to = (range?.Required("to") ?? frequency).Positive();
        Node orders = table.Or("harmonics", 1L);
        double[] harmonics = [.. orders.OneOrMore().Select(Amplitude)];
        int highest = Array.FindLastIndex(harmonics, amplitude => amplitude > 0) + 1;
        if (highest == 0 || harmonics.Length > Limits.Tones)
        {
            throw orders.Error($"harmonics must have from 1 to {Limits.Tones} amplitudes, and not only zeros.");
        }

        double top = highest * Math.Max(from, to);
        double half = broadband!.SampleRate / 2;
        return top < half
            ? new(from, to, harmonics)
            : throw frequency.Error(
                Invariant($"order {highest} reaches {top} Hz, which is not below half the sample rate, {half} Hz.")
            );
    }

    private (double, double) Band(Node node)
    {
        double top = broadband!.SampleRate / 2;
        double least = NarrowestBand * top;
        if (node.List() is [var lowNode, var highNode])
        {
            double low = lowNode.Positive();
            double high = highNode.Positive();
            if (low >= least && high - low >= least && high < top)
            {
                return (low, high);
            }
        }

        throw node.Error(
            Invariant($"band must be [low, high] in hertz, rising, and below half the sample rate, {top} Hz. ")
                + Invariant($"The low edge and the width must be at least {least:G3} Hz.")
        );
    }

    private (double[] Signal, double Rms) Recording(Table table)
    {
        var file = new SignalReader(context, table);
        if (file.Channels > 1 && table["channel"] is null)
        {
            throw file.Node.Error(
                $"{file.File.Path} holds {file.File.Listing}, where one signal is needed. "
                    + $"Choose one with channel, from 1 to {file.Channels}."
            );
        }

        return file.Read(table["channel"] is { } pick ? file.Pick(pick) : 0, broadband!);
    }
}

using System.Numerics;
using System.Runtime.InteropServices;
using System.Text.Json;
using System.Text.Json.Serialization;
using QuietField.Broadband;
using QuietField.Broadband.Common;
using QuietField.Broadband.Optimisation;
using QuietField.Signals;

namespace QuietField.Live;

/// <summary>
/// Carries a <see cref="LinkPlan"/> to the audio process, and blocks and what was learnt back. A rig's functions
/// stay in the front, which is asked for their values at each frequency that the controller needs.
/// </summary>
internal static class WireFormat
{
    public static void WritePlan(this Wire wire, LinkPlan plan)
    {
        foreach (string[] ports in new[] { plan.References, plan.Microphones, plan.Loudspeakers })
        {
            wire.Write(ports.Length);
            Array.ForEach(ports, wire.WriteText);
        }

        StreamingRig rig = plan.Rig;
        wire.Write(rig.SampleRate);
        wire.WritePaths(Responses.From(rig.SecondaryPath, nameof(rig.SecondaryPath)));
        wire.Write(rig.FeedbackPath?.GetLength(2) ?? 0);
        wire.Write(rig.Radiation is not null);
        wire.Write(rig.ErrorWeight is not null);
        wire.WritePlaces(rig.VirtualMicrophones);
        wire.WritePlaces(rig.Listeners);
        wire.WriteText(JsonSerializer.Serialize(plan.Settings, SettingsJson.Default.BroadbandSettings));
        wire.WriteText(JsonSerializer.Serialize(plan.Tones, SettingsJson.Default.TonePlan!));
    }

    /// <summary>The rig's feedback path has only its sizes.</summary>
    public static LinkPlan ReadPlan(this Wire wire)
    {
        string[] Ports() => [.. Enumerable.Range(0, wire.Read<int>()).Select(_ => wire.ReadText())];
        string[] references = Ports();
        string[] microphones = Ports();
        string[] loudspeakers = Ports();
        double rate = wire.Read<double>();
        Responses secondary = wire.ReadPaths();
        int feedbackTaps = wire.Read<int>();
        var rig = new StreamingRig(rate, secondary.ToArray(), references.Length)
        {
            FeedbackPath = feedbackTaps == 0 ? null : new double[references.Length, loudspeakers.Length, feedbackTaps],
            Radiation = wire.Read<bool>() ? frequency => wire.Ask(Notice.Radiation, frequency) : null,
            ErrorWeight = wire.Read<bool>() ? frequency => wire.Ask(Notice.ErrorWeight, frequency) : null,
            VirtualMicrophones = wire.ReadPlaces(),
            Listeners = wire.ReadPlaces(),
        };
        BroadbandSettings settings = JsonSerializer.Deserialize(
            wire.ReadText(),
            SettingsJson.Default.BroadbandSettings
        )!;
        return new(references, microphones, loudspeakers, rig, settings)
        {
            Tones = JsonSerializer.Deserialize(wire.ReadText(), SettingsJson.Default.TonePlan),
        };
    }

    /// <summary>For the front: gives the value of a function that has been asked for.</summary>
    public static void Answer(this Wire wire, Func<double, Complex[,]> function)
    {
        Complex[,] matrix = function(wire.Read<double>());
        wire.WriteAll([matrix.GetLength(0), matrix.GetLength(1)]);
        wire.WriteAll<Complex>(Entries(matrix));
        wire.Flush();
    }

    public static void WriteBlock(this Wire wire, BlockRing.Block block, bool[] isConnected, int collections)
    {
        wire.WriteAll<double>(block.Values);
        wire.WriteAll<double>(block.Peaks);
        wire.WriteAll<bool>(isConnected);
        wire.Write(block.Status with { Collections = collections });
    }

    public static LinkBlock ReadBlock(this Wire wire, LinkPlan plan)
    {
        int references = plan.References.Length;
        int inputs = references + plan.Microphones.Length;
        int channels = inputs + plan.Loudspeakers.Length;
        double[] values = new double[channels * BlockRing.SamplesAt(plan.Rig.SampleRate)];
        double[] peaks = new double[channels];
        bool[] isConnected = new bool[channels];
        wire.ReadAll<double>(values);
        wire.ReadAll<double>(peaks);
        wire.ReadAll<bool>(isConnected);
        return new(SampleBlock.Over(values, channels), references, inputs, peaks, isConnected, wire.Read<LinkStatus>());
    }

    public static void WriteLearnt(this Wire wire, Learnt? learnt)
    {
        wire.Write(learnt is not null);
        if (learnt is not null)
        {
            wire.WriteAny(learnt.Filter);
            wire.WriteAny(learnt.SecondaryPath);
            wire.WriteArray<byte>(learnt.State);
        }
    }

    public static Learnt? ReadLearnt(this Wire wire) =>
        wire.Read<bool>() ? new(wire.ReadAny(), wire.ReadAny(), wire.ReadArray<byte>()) : null;

    public static void WriteAny(this Wire wire, Responses? paths)
    {
        wire.Write(paths is not null);
        if (paths is not null)
        {
            wire.WritePaths(paths);
        }
    }

    public static Responses? ReadAny(this Wire wire) => wire.Read<bool>() ? wire.ReadPaths() : null;

    private static Span<Complex> Entries(Complex[,] matrix) =>
        matrix.Length == 0 ? [] : MemoryMarshal.CreateSpan(ref matrix[0, 0], matrix.Length);

    private static Complex[,] Ask(this Wire wire, Notice function, double frequency)
    {
        wire.Write(function);
        wire.Write(frequency);
        wire.Flush();
        var matrix = new Complex[wire.Read<int>(), wire.Read<int>()];
        wire.ReadAll(Entries(matrix));
        return matrix;
    }

    private static void WritePlaces(this Wire wire, RemoteMicrophones? places)
    {
        wire.Write(places is not null);
        if (places is null)
        {
            return;
        }

        Calibration calibration = places.Calibration;
        wire.WritePaths(places.SecondaryPath);
        foreach (SampleSet set in new[] { calibration.References, calibration.Microphones, calibration.Places })
        {
            wire.WriteArray<double>(set.Values);
            wire.WriteAll([set.Channels, set.Parts]);
        }

        wire.Write(calibration.IsRecording);
    }

    private static RemoteMicrophones? ReadPlaces(this Wire wire)
    {
        if (!wire.Read<bool>())
        {
            return null;
        }

        Responses secondary = wire.ReadPaths();
        SampleSet Set() => new(wire.ReadArray<double>(), wire.Read<int>(), wire.Read<int>());
        return new(secondary, new(Set(), Set(), Set(), wire.Read<bool>()));
    }
}

[JsonSourceGenerationOptions(NumberHandling = JsonNumberHandling.AllowNamedFloatingPointLiterals)]
[JsonSerializable(typeof(BroadbandSettings))]
[JsonSerializable(typeof(TonePlan))]
internal sealed partial class SettingsJson : JsonSerializerContext;

using QuietField.Design;
using QuietField.IO.Formats;
using QuietField.Signals;

namespace QuietField.IO;

/// <summary>An excitation and its recording as read from files, or as a program gave them.</summary>
internal sealed class IdentificationInput
{
    public const double PartPerMillion = 1e-6;

    /// <summary>Far beyond any real sample or rate. Below them, squares and sums stay finite.</summary>
    private const double LargestSample = 1e30;
    private const double HighestRate = 1e7;

    public required string ExcitationPath { get; init; }

    public required SampleBlock Excitation { get; init; }

    public required double SampleRate { get; init; }

    public required string RecordingPath { get; init; }

    public required SampleBlock Recording { get; init; }

    public required double RecordedRate { get; init; }

    /// <summary>For each channel of <see cref="Recording"/>, its number in the file, from 1.</summary>
    public required int[] ChannelNumbers { get; init; }

    public required IdentifySettings Settings { get; init; }

    /// <summary>What had to be guessed or was left out in reading the files.</summary>
    public IReadOnlyList<string> Warnings { get; init; } = [];

    /// <summary>Reads the file that was played and the one that was recorded.</summary>
    public static IdentificationInput Played(string excitationPath, string recordingPath, IdentifySettings settings)
    {
        List<string> warnings = [];
        var (excitation, rate) = Signals(excitationPath, null, warnings);
        var (recording, recordedRate) = Signals(recordingPath, rate, warnings);
        if (settings.Loopback is int loopback)
        {
            RequireChannels("--loopback", [loopback + 1], recordingPath, recording.Channels);
        }

        return new()
        {
            ExcitationPath = excitationPath,
            Excitation = excitation,
            SampleRate = rate,
            RecordingPath = recordingPath,
            Recording = recording,
            RecordedRate = recordedRate,
            ChannelNumbers = [.. Enumerable.Range(1, recording.Channels)],
            Settings = settings,
            Warnings = warnings,
        };
    }

    /// <summary>Reads one recording, in which some channels, counted from 1, stand for the excitation.</summary>
    public static IdentificationInput Referenced(string path, int[] references, IdentifySettings settings)
    {
        List<string> warnings = [];
        var (all, rate) = Signals(path, null, warnings);
        RequireChannels("--reference", references, path, all.Channels);
        int[] microphones = [.. Enumerable.Range(1, all.Channels).Except(references)];
        SampleBlock Pick(int[] numbers)
        {
            var picked = new SampleBlock(numbers.Length, all.Count);
            foreach (var (row, number) in numbers.Index())
            {
                all[number - 1].CopyTo(picked[row]);
            }

            return picked;
        }

        foreach (int number in references.Where(number => !all[number - 1].ContainsAnyExcept(all[number - 1][0])))
        {
            throw new InputException(path, $"channel {number} is silent, so it cannot be a reference.");
        }

        return new()
        {
            ExcitationPath = path,
            Excitation = Pick(references),
            SampleRate = rate,
            RecordingPath = path,
            Recording = Pick(microphones),
            RecordedRate = rate,
            ChannelNumbers = microphones,
            Settings = settings with { FromReferences = true },
            Warnings = warnings,
        };
    }

    /// <summary>Takes signals in memory, each as [sample] or [sample, channel].</summary>
    public static IdentificationInput Held(
        NumericArray excitation,
        NumericArray recording,
        double sampleRate,
        IdentifyOptions options
    )
    {
        Require.Within(sampleRate, 1, HighestRate);
        Require.Within(
            options.DriftPpm ?? 0,
            -Clock.LargestDrift / PartPerMillion,
            Clock.LargestDrift / PartPerMillion,
            "The drift in ppm"
        );
        SampleBlock recorded = Channels(recording, nameof(recording));
        Require.Within(options.Loopback ?? 0, 0, recorded.Channels - 1, "The loopback's channel");
        if (options.Loopback is not null && (recorded.Channels == 1 || options.FromReferences))
        {
            throw Require.Bad($"A loopback needs a microphone beside it, and an excitation that was played.");
        }

        return new()
        {
            ExcitationPath = nameof(excitation),
            Excitation = Channels(excitation, nameof(excitation)),
            SampleRate = sampleRate,
            RecordingPath = nameof(recording),
            Recording = recorded,
            RecordedRate = sampleRate,
            ChannelNumbers = [.. Enumerable.Range(1, recorded.Channels)],
            Settings = options.Settings,
        };
    }

    private static SampleBlock Channels(NumericArray array, string name)
    {
        int channels = array.Axes is [_, int count] ? count : 1;
        string? cause = array switch
        {
            { Axes.Length: not (1 or 2) } or { Values: [] } or { ImaginaryValues: not null } =>
                "must be real, as [sample, channel]",
            _ when channels > Math.Min(Limits.Microphones, array.Axes[0]) =>
                $"has {array.Axes[0]} samples of {channels} channels. It must be as [sample, channel]",
            _ when !array.Values.All(value => Math.Abs(value) < LargestSample) => "holds a value that is not finite",
            _ => null,
        };
        return cause is null
            ? SampleBlock.Over([.. NumericArray.Transpose(array.Values, array.Axes)], channels)
            : throw new InputException(name, $"{cause}.");
    }

    private static void RequireChannels(string option, int[] numbers, string path, int channels)
    {
        if (numbers.Any(number => number < 1 || number > channels) || numbers.Distinct().Count() < numbers.Length)
        {
            throw new InputException(
                option,
                $"must name channels of {path}, each once, from 1 to {channels}; got {string.Join(", ", numbers)}."
            );
        }

        if (numbers.Length == channels)
        {
            throw new InputException(option, $"leaves no channel of {path} for a microphone.");
        }
    }

    private static (SampleBlock Samples, double Rate) Signals(
        string path,
        double? rateIfUnstated,
        List<string> warnings
    )
    {
        var file = DataFile.Open(path);
        NumericArray array = file.Read();
        warnings.AddRange(file.Warnings);
        double? rate = file.RateOf(array.Name) ?? rateIfUnstated;
        if (
            array.Axes.Length is not (1 or 2)
            || array.Values.Length == 0
            || array.ImaginaryValues is not null
            || !array.Values.All(value => Math.Abs(value) < LargestSample)
            || rate is not (>= 1 and <= HighestRate)
        )
        {
            throw new InputException(
                path,
                $"holds {file.Listing}, where real, finite samples of some channels are needed, with their sample rate."
            );
        }

        if (array.Start != 0)
        {
            string start = Text.Words.Number(array.Start / rate.Value);
            warnings.Add($"{path}: its times start at {start} s, but its first sample was taken as time 0.");
        }

        bool timeFirst = file.Contents.TimeAxis is int time ? time == 0 : array.Axes[0] >= array.Axes[^1];
        int channels = array.Values.Length / array.Axes[timeFirst ? 0 : ^1];
        if (channels > Limits.Microphones)
        {
            throw new InputException(path, $"has {channels} channels, and the limit is {Limits.Microphones}.");
        }

        double[] values = timeFirst ? NumericArray.Transpose(array.Values, array.Axes) : array.Values;
        return (SampleBlock.Over(values, channels), rate.Value);
    }
}

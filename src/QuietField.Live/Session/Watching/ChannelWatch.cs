using System.Numerics.Tensors;
using QuietField.IO.Live;

namespace QuietField.Live;

/// <summary>Follows each channel's level, and names those that clip, fall dead or lose their port.</summary>
internal sealed class ChannelWatch(LiveScenario scenario, Journal journal)
{
    /// <summary>Converters clip a little below full scale, and filter what they have clipped.</summary>
    public const double ClippedPeak = 0.98;

    /// <summary>−110 dB of full scale: below the hiss of any live microphone and its preamplifier.</summary>
    private const double DeadPower = 1e-11;

    /// <summary>Control may take a faint noise below that, but not 60 dB below its level without control.</summary>
    private const double DeepestNull = 1e-6;

    private const double WindowSeconds = 0.25;

    /// <summary>A shorter silence may be a gap in the stream.</summary>
    private const int WindowsToDie = 3;

    /// <summary>Ten seconds, so that a channel that clips now and then is named once.</summary>
    private const int WindowsToStopClipping = 40;

    /// <summary>
    /// Each window that clips adds this to a count that the others lower by 1. Three in a second fill it.
    /// </summary>
    private const int ClipWeight = 4;
    private const int ClippingCount = 10;

    private readonly Channel[] _channels = [.. scenario.Ports.Labels.Select(_ => new Channel())];
    private int _samples;

    /// <summary>Over the latest quarter of a second, with any offset taken out of the power.</summary>
    public ChannelLevel[] Levels { get; private set; } = new ChannelLevel[scenario.Ports.Labels.Length];

    /// <summary>Counts the times that <see cref="Levels"/> was renewed.</summary>
    public long Windows { get; private set; }

    /// <summary>
    /// Whether control would work blind. A silent reference does no harm, as the noise may simply have stopped.
    /// </summary>
    public bool IsCrippled { get; private set; }

    /// <summary>The channels that are dead or disconnected, in words; null for none.</summary>
    public string? Missing
    {
        get
        {
            string[] missing =
            [
                .. Levels
                    .Index()
                    .Where(each => each.Item.Fault is ChannelFault.Dead or ChannelFault.Disconnected)
                    .Select(each => Describe(each.Index, each.Item.Fault)),
            ];
            return missing.Length > 0 ? string.Join(", and ", missing) : null;
        }
    }

    public void Observe(LinkBlock block)
    {
        int references = block.References.Channels;
        int inputs = scenario.Ports.Inputs;
        for (int index = 0; index < _channels.Length; index++)
        {
            Span<double> samples =
                index < references ? block.References[index]
                : index < inputs ? block.Microphones[index - references]
                : block.Drives[index - inputs];
            Channel channel = _channels[index];
            channel.Sum += TensorPrimitives.Sum<double>(samples);
            channel.Squares += TensorPrimitives.SumOfSquares<double>(samples);
            channel.Peak = Math.Max(channel.Peak, block.Peaks[index]);
            channel.IsConnected = block.IsConnected[index];
        }

        _samples += block.References.Count;
        if (_samples >= scenario.Samples(WindowSeconds))
        {
            bool isPlaying = _channels[inputs..].Any(channel => channel.Squares > 0);
            Levels = [.. _channels.Select((channel, index) => Close(channel, index, isPlaying))];
            IsCrippled = Levels
                .Where(
                    (level, index) =>
                        level.Fault == ChannelFault.Disconnected
                        || (level.Fault == ChannelFault.Dead && index >= references)
                )
                .Any();
            _samples = 0;
            Windows++;
        }
    }

    private ChannelLevel Close(Channel channel, int index, bool isPlaying)
    {
        double mean = channel.Sum / _samples;
        double power = Math.Max(0, (channel.Squares / _samples) - (mean * mean));
        bool isInput = index < scenario.Ports.Inputs;
        bool clips = isInput && channel.Peak >= ClippedPeak;
        channel.Unaided = isPlaying ? channel.Unaided : Math.Max(power, DeadPower);
        double floor = isPlaying ? Math.Min(DeadPower, DeepestNull * channel.Unaided) : DeadPower;
        channel.SilentWindows = isInput && power < floor ? Math.Min(channel.SilentWindows + 1, WindowsToDie) : 0;
        FollowClipping(channel, index, clips);
        ChannelFault fault = channel switch
        {
            { IsConnected: false } => ChannelFault.Disconnected,
            { SilentWindows: WindowsToDie } => ChannelFault.Dead,
            { KeepsClipping: true } => ChannelFault.Clipped,
            _ => ChannelFault.None,
        };
        if (fault != Levels[index].Fault)
        {
            Announce(index, fault);
        }

        var level = new ChannelLevel(power, channel.Peak, fault);
        channel.Sum = 0;
        channel.Squares = 0;
        channel.Peak = 0;
        return level;
    }

    private static string Sentence(string text) => $"{char.ToUpperInvariant(text[0])}{text[1..]}.";

    /// <summary>A bang is only noted. A gain is too high if its input clips again and again.</summary>
    private void FollowClipping(Channel channel, int index, bool clips)
    {
        if (clips && channel.ClippedWindows == 0)
        {
            journal.Say(Sentence($"{scenario.Ports.Labels[index]} clipped for a moment"));
        }

        channel.ClippedWindows = clips ? WindowsToStopClipping : Math.Max(0, channel.ClippedWindows - 1);
        channel.Clips = Math.Clamp(channel.Clips + (clips ? ClipWeight : -1), 0, ClippingCount);
        channel.KeepsClipping = channel.Clips == ClippingCount || (channel.KeepsClipping && channel.ClippedWindows > 0);
    }

    private void Announce(int index, ChannelFault fault)
    {
        string sentence = Sentence(Describe(index, fault));
        switch (fault)
        {
            case ChannelFault.None:
                journal.Say(sentence);
                break;
            case ChannelFault.Clipped:
                journal.Warn($"{sentence} Turn its gain down, and then start again.");
                break;
            default:
                journal.Warn(sentence);
                break;
        }
    }

    private string Describe(int index, ChannelFault fault) =>
        scenario.Ports.Labels[index]
        + fault switch
        {
            ChannelFault.Clipped => " clips",
            ChannelFault.Dead => " is silent",
            ChannelFault.Disconnected => " is disconnected",
            _ => " is in order again",
        };

    private sealed class Channel
    {
        public double Sum { get; set; }

        public double Squares { get; set; }

        public double Peak { get; set; }

        /// <summary>Its power when the loudspeakers were last silent.</summary>
        public double Unaided { get; set; }

        public bool IsConnected { get; set; }

        public int SilentWindows { get; set; }

        /// <summary>For how many more windows it counts as clipping.</summary>
        public int ClippedWindows { get; set; }

        public int Clips { get; set; }

        public bool KeepsClipping { get; set; }
    }
}

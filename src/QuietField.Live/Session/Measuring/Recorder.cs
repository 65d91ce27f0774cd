using QuietField.IO.Live;

namespace QuietField.Live;

/// <summary>Plays the test signal no louder than it must be, and records the rig with it and without.</summary>
internal sealed class Recorder(LiveStream stream)
{
    /// <summary>Long enough to tell a dead input.</summary>
    private const double LevelSeconds = 1;

    /// <summary>How long a missing channel is waited for: time to switch on the noise, or push in a plug.</summary>
    private const double PatienceSeconds = 10;

    /// <summary>The test signal stops rising when the microphones have this many times the noise's power.</summary>
    private const double LoudEnough = 4;

    /// <summary>Or when it brings an input's peaks to this, since they go on growing until the stop is heard.</summary>
    private const double SafePeak = 0.5;

    /// <summary>An input's peaks are the test signal's doing once its power has risen by this factor.</summary>
    private const double Raised = 1.5;

    /// <summary>The time for a fade to end and the room to fall quiet.</summary>
    private const double SettlingSeconds = 0.5;

    /// <summary>A server may report an xrun this long after it tore the stream.</summary>
    private const double LateNewsSeconds = 0.05;

    /// <summary>What is spoilt is made up for, until a take is this many times as long as was asked.</summary>
    private const int LongestTake = 2;

    /// <summary>
    /// With less than this share of what was asked, the spoilt samples are better used than left out.
    /// </summary>
    private const double LeastUsable = 0.4;

    private readonly TestSignal _signal = new(stream.Scenario);

    /// <summary>The largest magnitude at any input during the latest test.</summary>
    private double _peak;

    /// <summary>The RMS of the test signal at each loudspeaker; null before it has been set.</summary>
    public double? Level { get; private set; }

    /// <summary>The size of the interface's buffers during the latest test.</summary>
    public int BufferFrames { get; private set; }

    private LiveScenario Scenario => stream.Scenario;

    /// <exception cref="RigException">A channel stays dead or disconnected.</exception>
    public void CheckLevels()
    {
        stream.Stage = Stage.CheckingLevels;
        stream.Skip(LevelSeconds);
        double deadline = stream.Seconds + PatienceSeconds;
        if (stream.Channels.Missing is not null)
        {
            stream.Journal.Say($"Waiting up to {PatienceSeconds} s for every channel.");
        }

        while (stream.Channels.Missing is { } missing)
        {
            if (stream.Seconds > deadline)
            {
                throw new RigException(
                    $"{missing}. Switch the noise on, and check the cable, the gain, any phantom power, and the port's "
                        + "name in [live]."
                );
            }

            stream.Read();
        }
    }

    /// <summary>
    /// Raises the test signal until it is well heard, an input nears clipping, or it meets the limit.
    /// </summary>
    public void FindLevel()
    {
        int references = Scenario.Ports.References.Length;
        int inputs = Scenario.Ports.Inputs;
        double[] quiet = [.. NextLevels().Zip(NextLevels(), (a, b) => (a.Power + b.Power) / 2)];
        double noise = quiet[references..inputs].Sum();
        bool IsLoudEnough(ChannelLevel[] levels) =>
            levels[references..inputs].Sum(level => level.Power) > LoudEnough * noise
            || levels[..inputs].Where((level, i) => level.Peak > SafePeak && level.Power > Raised * quiet[i]).Any();

        stream.Stage = Stage.RaisingTestSignal;
        stream.Journal.Say("Raising a test signal on every loudspeaker.");
        stream.Link.Play(_signal.Ramp());
        Level = _signal.Loudest;
        for (double end = stream.Seconds + TestSignal.RampSeconds; stream.Seconds < end; )
        {
            ChannelLevel[] levels = NextLevels();
            if (IsLoudEnough(levels))
            {
                double played = Math.Sqrt(levels[inputs..].Average(level => level.Power));
                Level = Math.Clamp(played, _signal.Faintest, _signal.Loudest);
                break;
            }
        }

        stream.Link.Stop();
    }

    /// <summary>Raises the level by a factor, as far as the drive limit and the inputs' headroom allow.</summary>
    /// <returns>Whether there was room for at least half of that.</returns>
    public bool Raise(double factor)
    {
        double room = Math.Min(_signal.Loudest / Level!.Value, ChannelWatch.ClippedPeak / _peak);
        if (room < factor / 2)
        {
            return false;
        }

        Level *= Math.Min(factor, room);
        return true;
    }

    /// <summary>Records the test signal until some seconds of it are free of xruns and clipping.</summary>
    /// <exception cref="RigException">A channel is lost meanwhile, and stays so.</exception>
    public Take Test(Stage stage, double seconds)
    {
        Take? take;
        do
        {
            stream.Stage = stage;
            stream.Skip(SettlingSeconds);
            take = TryTest(Scenario.Samples(seconds));
            stream.Link.Stop();
            if (take is null)
            {
                stream.Journal.Say("The rig changed during the measurement, which starts again.");
                CheckLevels();
            }
        } while (take is null);

        return take;
    }

    /// <summary>Records the noise alone. After an xrun in the first attempt's time, it starts again.</summary>
    public NoiseRecording Listen(double seconds)
    {
        stream.Stage = Stage.Listening;
        stream.Skip(SettlingSeconds);
        double lastStart = stream.Seconds + seconds;
        var take = new Take(Scenario.Ports, Scenario.Samples(seconds));
        while (!take.IsFull)
        {
            take.Append(stream.Read());
            bool isMissing = stream.Channels.Missing is not null;
            if (isMissing)
            {
                CheckLevels();
                stream.Stage = Stage.Listening;
            }

            if (isMissing || (stream.IsTorn && stream.Seconds < lastStart))
            {
                take = new(Scenario.Ports, Scenario.Samples(seconds));
            }
        }

        return new(take.References, take.Microphones);
    }

    private ChannelLevel[] NextLevels()
    {
        for (long window = stream.Channels.Windows; stream.Channels.Windows == window; )
        {
            stream.Read();
        }

        return stream.Channels.Levels;
    }

    /// <summary>Gives null if a channel was lost or the buffers changed, as the take then holds two rigs.</summary>
    private Take? TryTest(int wanted)
    {
        BufferFrames = stream.Status.BufferFrames;
        int ringing = Scenario.PathTaps + Whitener.Order;
        var take = new Take(Scenario.Ports, LongestTake * wanted);
        take.Spoil(0, ringing);
        stream.Link.Play(_signal.Steady(Level!.Value, LongestTake * wanted));
        _peak = 0;
        while (!take.IsFull && take.UsableCount < wanted)
        {
            LinkBlock block = stream.Read();
            if (stream.Channels.Missing is not null || stream.Status.BufferFrames != BufferFrames)
            {
                return null;
            }

            take.Append(block);
            double peak = block.Peaks.Take(Scenario.Ports.Inputs).Max();
            _peak = Math.Max(_peak, peak);
            if (stream.IsTorn)
            {
                take.Spoil(block.Drives.Count + Scenario.Samples(LateNewsSeconds), ringing);
            }
            else if (peak >= ChannelWatch.ClippedPeak)
            {
                take.Spoil(block.Drives.Count, Whitener.Order);
            }
        }

        if (take.UsableCount < LeastUsable * wanted)
        {
            stream.Journal.Say("Too little of the measurement was free of xruns and clipping, so all of it is used.");
            take.UseAllFrom(ringing);
        }

        return take;
    }
}

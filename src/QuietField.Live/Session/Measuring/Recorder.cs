using QuietField.IO.Live;

namespace QuietField.Live;

/// <summary>Plays the test signal no louder than it must be, and records the rig with it and without.</summary>
internal sealed class Recorder(LiveStream stream)
{
    /// <summary>Long enough to tell a dead input.</summary>
    private const double LevelSeconds = 1;

    /// <summary>How long a missing channel is waited for: time to switch on the noise, or push in a plug.</summary>
    private const double PatienceSeconds = 10;

    /// <summary>A burst lasts this long, or for some lengths of the paths if that is longer.</summary>
    private const double BurstSeconds = 0.5;
    private const int BurstPaths = 4;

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

    private TestLevel? _level;

    /// <summary>The RMS of the test signal at each loudspeaker; null before it has been set.</summary>
    public double? Level => _level?.Rms;

    /// <summary>That of the latest noise that was listened to.</summary>
    public NoiseSpectrum? Spectrum { get; private set; }

    /// <summary>Whether the latest test had to be used with its xruns and clipping.</summary>
    public bool WasSpoilt { get; private set; }

    private LiveScenario Scenario => stream.Scenario;

    /// <exception cref="RigException">A channel stays dead or disconnected.</exception>
    public void CheckLevels()
    {
        stream.Stage = Stage.CheckingLevels;
        stream.Skip(LevelSeconds);
        double deadline = Scenario.Waits ? double.PositiveInfinity : stream.Seconds + PatienceSeconds;
        if (stream.Channels.Missing is not null)
        {
            stream.Journal.Say($"Waiting {(Scenario.Waits ? "" : $"up to {PatienceSeconds} s ")}for every channel.");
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

    /// <summary>Raises the test signal until it matches the noise that was just listened to.</summary>
    public void FindLevel(NoiseRecording noise)
    {
        stream.Journal.Say("Raising a test signal on every loudspeaker.");
        _level = new(Scenario, _signal, Spectrum!, noise);
        int length = Math.Max(Scenario.Samples(BurstSeconds), BurstPaths * Scenario.PathTaps);
        for (bool isSet = false; !isSet; )
        {
            stream.Stage = Stage.RaisingTestSignal;
            if (TryBurst(length) is { } burst)
            {
                isSet = _level.Observe(burst.Drives, burst.Inputs);
            }
            else
            {
                Recover();
            }
        }
    }

    /// <inheritdoc cref="TestLevel.Raise"/>
    public bool Raise(double power) => _level!.Raise(power);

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
            if (take is null)
            {
                stream.Journal.Say("The rig changed during the measurement, which starts again.");
                Recover();
            }
        } while (take is null);

        stream.Link.Stop();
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

            if (isMissing || stream.Status.IsSilenced || (stream.IsTorn && stream.Seconds < lastStart))
            {
                take = new(Scenario.Ports, Scenario.Samples(seconds));
            }
        }

        var noise = new NoiseRecording(take.References.Centred(), take.Microphones.Centred()) { Speed = take.Speed };
        Spectrum = new(Scenario, noise);
        return noise;
    }

    private bool IsInterrupted => stream.Channels.Missing is not null || stream.Status.IsSilenced;

    /// <summary>Drops the test signal, and waits until it can be played and heard again.</summary>
    private void Recover()
    {
        stream.Link.Stop();
        do
        {
            CheckLevels();
        } while (stream.Status.IsSilenced);
    }

    private void Play(int samples) =>
        stream.Link.Play(stream.Await(Background.Run(() => _signal.Make(Spectrum!, Level!.Value, samples))));

    /// <summary>Plays a burst, and records from its start to its end. Gives null if it was not heard whole.</summary>
    private Take? TryBurst(int length)
    {
        var take = new Take(Scenario.Ports, length);
        Play(length);
        do
        {
            LinkBlock block = stream.Read();
            if (IsInterrupted)
            {
                return null;
            }

            if (stream.Status.Queued < length)
            {
                take.Append(block);
            }
        } while (stream.Status.Queued > 0);

        return 2 * take.Count > length && take.Drives.Energy() > 0 ? take : null;
    }

    /// <summary>Gives null if a channel was lost or the buffers changed, as the take then holds two rigs.</summary>
    private Take? TryTest(int wanted)
    {
        int ringing = Scenario.PathTaps + Whitener.Order;
        var take = new Take(Scenario.Ports, LongestTake * wanted);
        take.Spoil(0, ringing);
        Play(LongestTake * wanted);
        int bufferFrames = stream.Status.BufferFrames;
        while (!take.IsFull && take.UsableCount < wanted)
        {
            LinkBlock block = stream.Read();
            if (IsInterrupted || stream.Status.BufferFrames != bufferFrames)
            {
                return null;
            }

            take.Append(block);
            double peak = block.Peaks.Take(Scenario.Ports.Inputs).Max();
            if (stream.IsTorn)
            {
                take.Spoil(block.Drives.Count + Scenario.Samples(LateNewsSeconds), ringing);
            }
            else if (peak >= ChannelWatch.ClippedPeak)
            {
                take.Spoil(block.Drives.Count, Whitener.Order);
            }
        }

        WasSpoilt = take.UsableCount < LeastUsable * wanted;
        if (WasSpoilt)
        {
            stream.Journal.Say("Too little of the measurement was free of xruns and clipping, so all of it is used.");
            take.UseAllFrom(ringing);
        }

        return take;
    }
}

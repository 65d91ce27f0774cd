using QuietField.Numerics;
using QuietField.Signals;

namespace QuietField.Simulation;

/// <summary>A scene's sources through its paths, with sensor noise and changes.</summary>
internal sealed class SimulatedPlant : IPlant
{
    /// <summary>The sensors' seeds follow on from any that sources can have.</summary>
    private const int FirstSensorSeed = 1000;

    private readonly BroadbandCase _case;
    private readonly int _block;
    private readonly Queue<Change> _changes;
    private readonly SourceSignal[] _signals;
    private readonly GaussianStream[] _hiss;
    private readonly SampleBlock _sources;
    private readonly SampleBlock _fadingReferences;
    private readonly SampleBlock _fadingReceivers;

    /// <summary>Null if the references hear every source.</summary>
    private readonly SampleBlock? _otherSound;

    // What new paths need, to ring as if they had been there all along. Null if the paths never change.
    private readonly History? _pastSources;
    private readonly History? _pastDrives;
    private Setting _present;

    /// <summary>What the latest change is fading out; null once it has.</summary>
    private Setting? _fading;
    private long _fadeStart;
    private long _fadeEnd;
    private long _now;

    /// <summary>Sets up a plant that starts on some paths, and mostly gets blocks of up to some length.</summary>
    public SimulatedPlant(BroadbandCase at, TruePaths paths, IEnumerable<Change> changes, int block = 1)
    {
        _block = Math.Min(block, StreamRun.LongestBlock);
        _case = at;
        _changes = new(changes.Where(change => change.At < at.Plan.Seconds));
        _signals = at.Signals();
        Receivers = paths.Primary.Outputs;
        IEnumerable<int> sensors = Enumerable.Range(
            FirstSensorSeed,
            paths.Reference.Outputs + at.Scene.Rig.MicrophoneCount
        );
        _hiss = [.. sensors.Select(sensor => new GaussianStream(Seeds.Mix((ulong)at.Scene.Seed, (ulong)sensor)))];
        _sources = new(_signals.Length, StreamRun.LongestBlock);
        _fadingReferences = new(paths.Reference.Outputs, StreamRun.LongestBlock);
        _fadingReceivers = new(Receivers, StreamRun.LongestBlock);
        _otherSound = UnheardPaths(paths) is null ? null : new(Receivers, StreamRun.LongestBlock);
        if (_changes.Any(change => change.World is not null))
        {
            int memory = at.Rig.All.Max(each => each.Taps) + (3 * Convolver.LongestPartition);
            _pastSources = new(_signals.Length, memory);
            _pastDrives = new(paths.Secondary.Inputs, memory);
        }

        _present = SettingOf(new(paths, _block), at.Scene.InitialAmplitudes);
        TakeChanges();
    }

    public int Receivers { get; }

    public long Clearance
    {
        get
        {
            long lead = Math.Min(_present.Paths.Lead, _fading?.Paths.Lead ?? int.MaxValue);
            long nextEvent = _fading is null ? NextChange : Math.Min(_fadeEnd, NextChange);
            return Math.Min(lead, nextEvent - _now);
        }
    }

    public Responses SecondaryPath => _present.Paths.Responses.Secondary;

    public SampleBlock Sources { get; private set; }

    public ShaftSpeed? Speed => _case.Scene.Speed;

    public SampleBlock? OtherSound { get; private set; }

    private long NextChange => _changes.TryPeek(out Change? next) ? SampleAt(next.At) : long.MaxValue;

    /// <summary>The paths that are being faded out; null if there are none, or only the amplitudes change.</summary>
    private RunningPaths? FadingPaths => _fading?.Paths == _present.Paths ? null : _fading?.Paths;

    public void Sense(SampleBlock references, SampleBlock noise)
    {
        SampleBlock sources = _sources.Take(references.Count);
        for (int source = 0; source < _signals.Length; source++)
        {
            Span<double> samples = sources[source];
            _signals[source].Next(samples, _fading is null ? _present.Amplitudes[source] : 1);
            for (int n = 0; _fading is not null && n < samples.Length; n++)
            {
                samples[n] *= double.Lerp(_fading.Amplitudes[source], _present.Amplitudes[source], Done(n));
            }
        }

        Sources = sources;
        _pastSources?.Append(sources);
        _present.Paths.Sense(sources, references, noise);
        if (FadingPaths is { } old)
        {
            old.Sense(sources, _fadingReferences.Take(sources.Count), _fadingReceivers.Take(sources.Count));
            Fade(_fadingReferences, references);
            Fade(_fadingReceivers, noise);
        }

        OtherSound = _otherSound?.Take(sources.Count);
        if (OtherSound is { } other)
        {
            _present.Paths.SenseOther(sources, other);
            if (FadingPaths is { } before)
            {
                before.SenseOther(sources, _fadingReceivers.Take(sources.Count));
                Fade(_fadingReceivers, other);
            }
        }

        AddHiss(references, 0);
    }

    public void Play(SampleBlock drives, SampleBlock antiNoise)
    {
        _pastDrives?.Append(drives);
        _present.Paths.Play(drives, antiNoise);
        if (FadingPaths is { } old)
        {
            old.Play(drives, _fadingReceivers.Take(drives.Count));
            Fade(_fadingReceivers, antiNoise);
        }
    }

    public void AddErrorNoise(SampleBlock errors)
    {
        AddHiss(errors, _fadingReferences.Channels);
        _now += errors.Count;
        TakeChanges();
    }

    /// <summary>The primary paths of just those sources that reach no reference; null if there are none.</summary>
    private static Responses? UnheardPaths(TruePaths paths)
    {
        bool IsUnheard(int source) =>
            Enumerable.Range(0, paths.Reference.Outputs).All(r => !paths.Reference[r, source].ContainsAnyExcept(0.0));
        Responses primary = paths.Primary;
        return Enumerable.Range(0, primary.Inputs).Any(IsUnheard)
            ? Responses.Of(primary.Outputs, primary.Inputs, (m, s) => IsUnheard(s) ? primary[m, s].ToArray() : [0])
            : null;
    }

    private long SampleAt(double seconds) => (long)Math.Round(seconds * _case.Plan.SampleRate);

    /// <summary>How far the fade has come at a sample of the present block.</summary>
    private double Done(int sample) => (_now + sample + 0.5 - _fadeStart) / (_fadeEnd - _fadeStart);

    private Setting SettingOf(RunningPaths paths, double[] amplitudes)
    {
        IEnumerable<double> powers = _case.ReferencePowers(amplitudes).Concat(_case.MicrophonePowers(amplitudes));
        return new(paths, amplitudes, [.. powers.Select(power => _case.Scene.SensorNoise * Math.Sqrt(power))]);
    }

    private void TakeChanges()
    {
        while (NextChange <= _now)
        {
            Change change = _changes.Dequeue();
            RunningPaths paths = _present.Paths;
            if (change.World is { } world)
            {
                paths = new(_case.Rig.PathsOf(world), _block);
                paths.Resume(_pastSources!, _pastDrives!);
            }

            _fading = _present;
            _present = SettingOf(paths, change.Amplitudes);
            _fadeStart = _now;
            _fadeEnd = SampleAt(change.At + change.Over);
        }

        _fading = _now < _fadeEnd ? _fading : null;
    }

    private void Fade(SampleBlock old, SampleBlock signals)
    {
        for (int channel = 0; channel < signals.Channels; channel++)
        {
            for (int n = 0; n < signals.Count; n++)
            {
                signals.At(channel, n) = double.Lerp(old.At(channel, n), signals.At(channel, n), Done(n));
            }
        }
    }

    private void AddHiss(SampleBlock signals, int firstSensor)
    {
        for (int channel = 0; channel < signals.Channels && _case.Scene.SnrDb is not null; channel++)
        {
            int sensor = firstSensor + channel;
            double level = _present.Hiss[sensor];
            _hiss[sensor]
                .AddTo(signals[channel], _fading is null ? level : double.Lerp(_fading.Hiss[sensor], level, Done(0)));
        }
    }

    /// <summary>The paths, the sources' amplitudes, and each sensor's noise, between two changes.</summary>
    private sealed record Setting(RunningPaths Paths, double[] Amplitudes, double[] Hiss);

    /// <summary>One set of paths, with the sound that is on its way through them.</summary>
    private sealed class RunningPaths(TruePaths responses, int block)
    {
        // Feedback cuts the blocks short.
        private readonly Convolver _primary = Convolver.Fixed(
            responses.Primary,
            responses.Feedback is null ? block : 1
        );
        private readonly Convolver _secondary = Convolver.Fixed(
            responses.Secondary,
            responses.Feedback is null ? block : 1
        );
        private readonly Convolver _reference = new(responses.Reference);
        private readonly Convolver? _unheard = UnheardPaths(responses) is { } unheard ? new(unheard) : null;
        private readonly FeedbackLoop? _feedback = responses.Feedback is null
            ? null
            : new(responses.Feedback, StreamRun.LongestBlock);

        public TruePaths Responses => responses;

        public int Lead => _feedback?.Lead ?? int.MaxValue;

        public void Sense(SampleBlock sources, SampleBlock references, SampleBlock noise)
        {
            _primary.Process(sources, noise);
            _reference.Process(sources, references);
            _feedback?.AddTo(references, 1);
        }

        public void SenseOther(SampleBlock sources, SampleBlock other)
        {
            other.Clear();
            _unheard?.Process(sources, other);
        }

        public void Play(SampleBlock drives, SampleBlock antiNoise)
        {
            _feedback?.Feed(drives);
            _secondary.Process(drives, antiNoise);
        }

        public void Resume(History sources, History drives)
        {
            _primary.Resume(sources);
            _reference.Resume(sources);
            _unheard?.Resume(sources);
            _secondary.Resume(drives);
            _feedback?.Resume(drives);
        }
    }
}

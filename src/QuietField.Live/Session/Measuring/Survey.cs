using QuietField.IO.Live;
using QuietField.Signals;

namespace QuietField.Live;

/// <summary>Finds a rig's noise and paths, from an earlier run where that still holds, and else by measuring.</summary>
internal sealed class Survey
{
    private const double ListeningSeconds = 5;

    /// <summary>A later start listens only for as long as it takes to set the limit and the test signal.</summary>
    private const double ShortListeningSeconds = 3;

    /// <summary>The noise is off if it has under this share of its saved power.</summary>
    private const double OffShare = 0.1;

    private readonly LiveScenario _scenario;
    private readonly LiveStream _stream;
    private readonly Recorder _recorder;
    private readonly Calibrator _calibrator;
    private NoiseRecording? _noise;

    public Survey(LiveScenario scenario, LiveStream stream, CancellationToken cancellation)
    {
        _scenario = scenario;
        _stream = stream;
        _recorder = new(stream);
        _calibrator = new(stream, _recorder, cancellation);
    }

    /// <summary>What the filter is designed from.</summary>
    public NoiseRecording? Noise => _noise?.WithMicrophones(_scenario.Ports.Microphones.Length);

    /// <summary>That of the latest noise that was heard.</summary>
    public NoiseSpectrum Spectrum { get; private set; } = null!;

    public double? TestLevel => _recorder.Level;

    public double? ErrorDb => _calibrator.ErrorDb;

    /// <summary>The sample of the stream for which the latest paths hold.</summary>
    public long MeasuredAt => _calibrator.MeasuredAt;

    private Journal Journal => _stream.Journal;

    /// <summary>Whether a scenario's first stream has temporary microphones.</summary>
    public static bool Calibrates(LiveScenario scenario) => scenario.Ports.Places > 0 && scenario.Saved?.Places is null;

    /// <summary>At the start. Gives the paths, and for saved ones that still fit, how they have changed.</summary>
    public (RigPaths Paths, LoopChange? Change) Begin()
    {
        SavedStart? saved = Calibrates(_scenario) ? null : _scenario.Saved;
        if (Calibrates(_scenario))
        {
            Journal.Say("Calibrating. Keep each temporary microphone at its place, and the noise on, until told.");
        }

        _recorder.CheckLevels();
        var log = new NoiseLog(_stream);
        _stream.Log = log;
        NoiseRecording heard = Listen(saved is null ? ListeningSeconds : ShortListeningSeconds);
        _noise = heard;
        _stream.Findings.Hum(heard);
        if (saved is not null && Resume(saved, heard) is { } resumed)
        {
            _stream.Log = null;
            return resumed;
        }

        if (saved?.Places is not null)
        {
            throw new RigException(
                "the paths have changed, so the calibration no longer holds. Plug the temporary microphones in again, "
                    + $"and start from the first scenario, not from {FollowUps.ResumeName} or with --resume."
            );
        }

        if (saved is null)
        {
            _recorder.FindLevel(heard);
        }

        RigPaths paths = _calibrator.Measure().Paths;
        _stream.Log = null;

        // Tones are steady, and their limit is set from a short stretch, which must not be a faded one.
        _noise = (_scenario.Controller.Tones is null ? log.Without(paths, MeasuredAt) : null) ?? heard;
        return (Permanent(paths), null);
    }

    /// <summary>Measures the paths anew, with the test signal matched to the noise as it is now.</summary>
    public RigPaths Repeat()
    {
        _recorder.FindLevel(Listen(ShortListeningSeconds));
        return _calibrator.Measure().Paths;
    }

    /// <inheritdoc cref="Calibrator.Salvage"/>
    public RigPaths? Salvage() => _calibrator.Salvage() is { } paths ? Permanent(paths) : null;

    private static double MeanSquare(SampleBlock block) => block.Energy() / block.Count;

    private RigPaths Permanent(RigPaths paths) => paths.WithMicrophones(_scenario.Ports.Microphones.Length);

    private NoiseRecording Listen(double seconds)
    {
        Journal.Say("Listening to the noise.");
        NoiseRecording heard = _recorder.Listen(seconds);
        Spectrum =
            _stream.Scenario.Ports.Microphones.Length == _scenario.Ports.Microphones.Length
                ? _recorder.Spectrum!
                : Permanent(heard);
        return heard;
    }

    private NoiseSpectrum Permanent(NoiseRecording noise) =>
        new(_scenario.Measuring(calibrates: false), noise.WithMicrophones(_scenario.Ports.Microphones.Length));

    /// <summary>Gives null if the saved paths no longer fit.</summary>
    private (RigPaths Paths, LoopChange? Change)? Resume(SavedStart saved, NoiseRecording heard)
    {
        var paths = new RigPaths(saved.Secondary, saved.Feedback) { Places = saved.Places };
        int references = heard.References.Channels;
        NoiseRecording? earlier = saved.Recording is { } all
            ? new(all.Rows(0, references), all.Rows(references, all.Channels - references))
            : null;

        // After a power cut, the machine may come back later than its controller.
        bool isOff = earlier is not null && MeanSquare(heard.Witnesses) < OffShare * MeanSquare(earlier.Witnesses);
        if (isOff)
        {
            Journal.Say("The noise is off or faint, so the limit is set for the saved recording.");
            Spectrum = Permanent(earlier!);
        }

        _noise = isOff || saved.Places is not null ? earlier : heard;
        if (isOff || _scenario.TestSignal == TestSignalUse.Never)
        {
            Journal.Say("The saved paths are taken as they are, with no test signal.");
            return (paths, LoopChange.None(paths.Secondary.Inputs));
        }

        _recorder.FindLevel(heard);
        return _calibrator.Check(paths) is var (change, drift) ? (paths with { Drift = drift }, change) : null;
    }
}

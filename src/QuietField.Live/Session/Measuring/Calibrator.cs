using QuietField.IO.Live;
using QuietField.Numerics;
using static System.FormattableString;

namespace QuietField.Live;

/// <summary>What a check of the latency found.</summary>
internal enum Verdict
{
    Unchanged,
    Shifted,

    /// <summary>No delay makes the paths fit.</summary>
    Changed,
}

/// <summary>Measures a rig's paths, checks them later, and says what it finds.</summary>
internal sealed class Calibrator(LiveStream stream, Recorder recorder, CancellationToken cancellation)
{
    private const double MeasuringSeconds = 8;
    private const double CheckingSeconds = 2;

    /// <summary>A large rig's test lasts longer, so that there are at least this many samples for each tap.</summary>
    private const double SamplesPerTap = 4;

    /// <summary>Twice this must fit into the link's queue of 20 s.</summary>
    private const double LongestSeconds = 10;

    /// <summary>
    /// Paths with a larger error than this are measured again with a louder signal, if there is room.
    /// </summary>
    private const double PoorDb = -10;

    /// <summary>That signal is 12 dB louder.</summary>
    private const double LouderFactor = 4;

    /// <summary>
    /// A smaller delay, in samples, turns a quarter of the rate by under 10°, and may be the check's error.
    /// </summary>
    private const double LeastShift = 0.1;

    /// <summary>The paths as they were measured or saved. Each shift starts from them, as it loses a little.</summary>
    private RigPaths? _original;
    private double _shift;
    private Task<PathEstimate>? _fit;

    /// <summary>The paths in use; null until some have been measured or have passed a check.</summary>
    public RigPaths? Paths { get; private set; }

    /// <summary>The estimated error of the latest full measurement; null if there was none.</summary>
    public double? ErrorDb { get; private set; }

    private LiveScenario Scenario => stream.Scenario;

    private double LevelDb => Decibels.Ratio(Math.Pow(recorder.Level!.Value, 2), 1)!.Value;

    /// <summary>Records the test signal, and sets the fit going. <see cref="FinishMeasuring"/> waits for it.</summary>
    public void StartMeasuring()
    {
        stream.Journal.Say(Invariant($"Measuring the paths, with the test signal at {LevelDb:0} dB of full scale."));
        _fit = Fit(Stage.MeasuringPaths, MeasuringSeconds);
    }

    /// <exception cref="RigException">No loudspeaker is heard.</exception>
    public void FinishMeasuring()
    {
        PathEstimate estimate = stream.Await(_fit!);
        while (!(estimate.ErrorDb < PoorDb) && recorder.Raise(LouderFactor))
        {
            stream.Journal.Say("The test signal was too faint beside the other sound.");
            StartMeasuring();
            estimate = stream.Await(_fit!);
        }

        _fit = null;
        if (estimate.ErrorDb is null)
        {
            throw new RigException(
                $"no microphone hears any loudspeaker ({string.Join(", ", Scenario.Ports.Loudspeakers)}). Check the "
                    + "amplifiers, their volume and the ports. If those are right, raise drive_limit, or path_taps "
                    + Invariant($"if the latency may be over {Milliseconds(Scenario.PathTaps):0} ms.")
            );
        }

        Adopt(estimate);
        Tell(estimate);
    }

    /// <summary>After the stream has ended, takes the result of a fit that was still running.</summary>
    public void Salvage()
    {
        if (
            _fit is not null
            && Task.WhenAny(_fit).Result is { IsCompletedSuccessfully: true, Result.ErrorDb: not null }
        )
        {
            Adopt(_fit.Result);
        }
    }

    /// <summary>Compares saved paths, or else those in use, with a quick measurement, and takes up any delay.</summary>
    public Verdict Check(RigPaths? saved = null)
    {
        RigPaths original = saved ?? _original!;
        RigPaths quick = stream.Await(Fit(Stage.CheckingLatency, CheckingSeconds)).Paths;
        double shift = original.DelayTo(quick);
        double change = shift - _shift;
        bool isSame = Math.Abs(change) < LeastShift;
        RigPaths paths = original.Delayed(isSame ? _shift : shift);
        if (!paths.Fits(quick))
        {
            stream.Journal.Say("The paths have changed in more than their latency.");
            return Verdict.Changed;
        }

        _original = original;
        _shift = isSame ? _shift : shift;
        Use(paths);
        stream.Journal.Say(
            isSame
                ? "The latency is as it was."
                : Invariant(
                    $"The latency has changed by {Milliseconds(change):+0.00;-0.00} ms, and the paths now follow it."
                )
        );
        return isSame ? Verdict.Unchanged : Verdict.Shifted;
    }

    private double Milliseconds(double samples) => 1000 * samples / Scenario.SampleRate;

    private Task<PathEstimate> Fit(Stage stage, double seconds)
    {
        double unknowns = (Scenario.Ports.Loudspeakers.Length + Scenario.Ports.References.Length) * Scenario.PathTaps;
        double needed = SamplesPerTap * unknowns / Scenario.SampleRate;
        Take take = recorder.Test(stage, Math.Clamp(needed, seconds, LongestSeconds));
        var estimator = new PathEstimator(take, Scenario.SampleRate, Scenario.PathTaps, cancellation);
        int leastLatency = stream.Link.LeastLatency;
        return Background.Run(() =>
        {
            try
            {
                return estimator.Estimate(leastLatency);
            }
            catch (ArgumentException refusal)
            {
                throw new RigException($"the paths cannot be measured. {refusal.Message}");
            }
        });
    }

    private void Adopt(PathEstimate estimate)
    {
        _original = estimate.Paths;
        _shift = 0;
        ErrorDb = estimate.ErrorDb;
        Use(estimate.Paths);
    }

    private void Use(RigPaths paths)
    {
        Paths = paths;
        stream.Meter.Use(paths);
    }

    private void Tell(PathEstimate estimate)
    {
        Journal journal = stream.Journal;
        RigPaths paths = estimate.Paths;
        journal.Say(
            Invariant($"The paths are measured, with an error of about {estimate.ErrorDb:0} dB. The first sound takes ")
                + Invariant($"{Milliseconds(paths.Arrival):0.0} ms to reach a microphone. ")
                + (paths.Feedback is null ? "No feedback is heard." : "The feedback into the references is subtracted.")
        );
        for (int l = 0; l < paths.Secondary.Inputs; l++)
        {
            if (!estimate.IsHeard(l))
            {
                string label = Scenario.Ports.Labels[Scenario.Ports.Inputs + l];
                journal.Warn($"No microphone hears {label}. Check its amplifier and its cable.");
            }
        }

        if (estimate.ErrorDb > PoorDb)
        {
            journal.Warn(
                "The paths are poor. Put right any clipping and xruns, or else raise drive_limit or the "
                    + "amplifiers' volume."
            );
        }

        if (paths.Secondary.EndsAbruptly())
        {
            journal.Warn("The paths still ring where they end. Raise path_taps in [live].");
        }
    }
}

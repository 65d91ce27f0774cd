using QuietField.IO.Live;
using QuietField.Numerics;
using static System.FormattableString;

namespace QuietField.Live;

/// <summary>Measures a rig's paths with the test signal, or checks saved ones, and says what it finds.</summary>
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

    /// <summary>
    /// A smaller delay, in samples, turns a quarter of the rate by under 10°, and may be the check's error.
    /// </summary>
    private const double LeastShift = 0.1;

    /// <summary>Chance leaves out up to about a tenth of a take.</summary>
    private const double NotablyDisturbed = 0.15;

    private Task<PathEstimate>? _fit;

    /// <summary>The estimated error of the latest full measurement; null if there was none.</summary>
    public double? ErrorDb { get; private set; }

    /// <summary>The sample of the stream at which the latest test ended.</summary>
    public long MeasuredAt { get; private set; }

    private LiveScenario Scenario => stream.Scenario;

    private double LevelDb => Decibels.Ratio(Math.Pow(recorder.Level!.Value, 2), 1)!.Value;

    /// <exception cref="RigException">No loudspeaker is heard.</exception>
    public PathEstimate Measure()
    {
        PathEstimate estimate = MeasureOnce();
        while (IsWorthMoreLevel(estimate) && recorder.Raise(estimate.TestPower))
        {
            stream.Journal.Say("The test signal was too faint beside the other sound.");
            estimate = MeasureOnce();
        }

        _fit = null;
        if (estimate.ErrorDb is null)
        {
            throw new RigException(
                $"no microphone hears any loudspeaker ({string.Join(", ", Scenario.Ports.Loudspeakers)}). Check the "
                    + "amplifiers, their volume and the ports. If those are right, raise drive_limit, or path_taps "
                    + Invariant($"if the latency may be over {Scenario.Milliseconds(Scenario.PathTaps):0} ms.")
            );
        }

        ErrorDb = estimate.ErrorDb;
        Tell(estimate);
        return estimate;
    }

    /// <summary>After the stream has ended, the result of a fit that was still running; null for none.</summary>
    public RigPaths? Salvage()
    {
        if (
            _fit is null
            || Task.WhenAny(_fit).Result is not { IsCompletedSuccessfully: true, Result.ErrorDb: not null }
        )
        {
            return null;
        }

        ErrorDb = _fit.Result.ErrorDb;
        return _fit.Result.Paths;
    }

    /// <summary>Compares saved paths with a quick measurement.</summary>
    /// <returns>The delay that makes them fit, which is 0 if they do, and any drift; null if no delay does.</returns>
    public (LoopChange Change, double Drift)? Check(RigPaths saved)
    {
        RigPaths quick = stream.Await(Fit(Stage.CheckingLatency, CheckingSeconds)).Paths;
        LoopChange? change = new PathAlignment(saved.Secondary, recorder.Spectrum!).To(
            quick.Secondary,
            keepsGains: true
        );
        if (change is null || !saved.Changed(change).HasFeedbackOf(quick))
        {
            stream.Journal.Say("The paths have changed in more than their latency.");
            return null;
        }

        if (Math.Abs(change.Delay) < LeastShift)
        {
            stream.Journal.Say("The latency is as it was.");
            return (change with { Delay = 0 }, quick.Drift);
        }

        stream.Findings.Latency(change.Delay);
        return (change, quick.Drift);
    }

    /// <summary>A loudspeaker that already distorts is not driven any harder.</summary>
    private static bool IsWorthMoreLevel(PathEstimate estimate) =>
        !(estimate.ErrorDb < PoorDb) && estimate.Distortion.Max() < Distortion.Notable;

    private PathEstimate MeasureOnce()
    {
        stream.Journal.Say(Invariant($"Measuring the paths, with the test signal at {LevelDb:0} dB of full scale."));
        _fit = Fit(Stage.MeasuringPaths, MeasuringSeconds);
        return stream.Await(_fit);
    }

    private Task<PathEstimate> Fit(Stage stage, double seconds)
    {
        double unknowns = (Scenario.Ports.Loudspeakers.Length + Scenario.Ports.References.Length) * Scenario.PathTaps;
        double needed = SamplesPerTap * unknowns / Scenario.SampleRate;
        Take take = recorder.Test(stage, Math.Clamp(needed, seconds, LongestSeconds));
        MeasuredAt = stream.Now;
        stream.Stage = Stage.Designing;
        var estimator = new PathEstimator(take, Scenario.SampleRate, Scenario.PathTaps, cancellation);

        // No drive comes back sooner than a buffer later.
        int leastLatency = Math.Max(1, Scenario.Samples(stream.Status.BufferFrames / stream.Link.InterfaceRate) - 1);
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

    private void Tell(PathEstimate estimate)
    {
        Journal journal = stream.Journal;
        RigPaths paths = estimate.Paths;
        journal.Say(
            Invariant($"The paths are measured, with an error of about {estimate.ErrorDb:0} dB. The first sound takes ")
                + Invariant($"{Scenario.Milliseconds(paths.Arrival):0.0} ms to reach a microphone.")
                + (
                    Scenario.Ports.References is [] ? ""
                    : paths.Feedback is null ? " No feedback is heard."
                    : " The feedback into the references is subtracted."
                )
        );
        if (estimate.DisturbedShare > NotablyDisturbed)
        {
            journal.Say(Invariant($"Other sound disturbed {estimate.DisturbedShare:0%} of that, which was left out."));
        }

        for (int l = 0; l < paths.Secondary.Inputs; l++)
        {
            if (!estimate.IsHeard(l))
            {
                string label = Scenario.Ports.Labels[Scenario.Ports.Inputs + l];
                journal.Warn($"No microphone hears {label}. Check its amplifier and its cable.");
            }
        }

        stream.Findings.Distortion(estimate.Distortion);
        stream.Findings.Drift(paths.Drift);
        if (estimate.ErrorDb > PoorDb)
        {
            journal.Warn($"The paths are poor. {WhyPoor(estimate)}");
        }

        if (paths.Secondary.EndsAbruptly())
        {
            stream.Findings.ShortPaths();
        }
    }

    private string WhyPoor(PathEstimate estimate) =>
        true switch
        {
            _ when recorder.WasSpoilt => "Xruns or clipping spoilt the measurement. Put those right, and start again.",
            _ when 2 * estimate.TestPower < recorder.Spectrum!.Power =>
                "The test signal could not be made as loud as the noise. Raise drive_limit or the amplifiers' volume.",
            _ => "Sound that the references do not hear drowned the test signal. Start again when the room is quieter.",
        };
}

using QuietField.IO.Live;
using QuietField.IO.Text;
using QuietField.Signals;
using QuietField.Simulation;
using static System.FormattableString;

namespace QuietField.Live;

/// <summary>All that a session had found when it ended. What it did not get as far as is null.</summary>
/// <param name="Scenario">As it was read.</param>
/// <param name="Stream">Its stream, which has ended.</param>
/// <param name="Failure">Why it could not go on; null if it was stopped, or its time was up.</param>
internal sealed record SessionRecord(LiveScenario Scenario, LiveStream Stream, string? Failure)
{
    public const string EstimateNote =
        "The residual is an estimate: the noise without control is taken as the microphones' sound less the "
        + "loudspeakers', by the measured paths. Switch control off and on to hear the true change.";

    /// <summary>A run that ends this far above its forecast has twice the power that it could have.</summary>
    private const double ShortOfForecastDb = 3;

    /// <summary>A run this quiet has done its job, wherever its forecast lies.</summary>
    private const double QuietEnoughDb = -20;

    /// <summary>False for what is saved while the run goes on.</summary>
    public bool IsFinished { get; init; } = true;

    public RigPaths? Paths { get; init; }

    /// <summary>Null for saved paths.</summary>
    public double? PathErrorDb { get; init; }

    /// <summary>The RMS of the test signal.</summary>
    public double? TestLevel { get; init; }

    public NoiseRecording? Noise { get; init; }

    public Forecast? Forecast { get; init; }

    public Learnt? Learnt { get; init; }

    /// <summary>When control first faded in, in seconds.</summary>
    public double? ControlFrom { get; init; }

    /// <summary>How often trouble led to a new measurement.</summary>
    public int LatencyChecks { get; init; }

    /// <summary>What the guards saw in all, with times in samples of the stream.</summary>
    public ControllerStatus Guards { get; init; }

    /// <summary>What only the whole run shows. The journal has the warnings that were given on the way.</summary>
    public IEnumerable<string> ClosingWarnings()
    {
        Second? scored = Stream.Meter.Scored;
        if (scored is null && Failure is null && IsFinished)
        {
            yield return "The run ended before control had been heard for a second, so it has no result.";
        }

        if (Stream.Status.Xruns > 0)
        {
            yield return $"The server counted {Words.Count(Stream.Status.Xruns, "xrun")}. If they go on, use "
                + "larger buffers, and let JACK run at real-time priority.";
        }

        if (Guards.FirstRestart is long first)
        {
            yield return Invariant($"Control made the microphones louder at {first / Scenario.SampleRate:0.0} s, and ")
                + $"was restarted ({Words.Count(Guards.Restarts, "time")} in all).";
        }

        if (Guards.LimitedOutputs > 0)
        {
            yield return "The controller reached drive_limit, and its output was scaled down to respect it.";
        }

        double? residual = scored?.Sums.ResidualDb;
        if (
            residual > QuietEnoughDb
            && residual > Forecast?.MicrophonesDb + ShortOfForecastDb
            && Stream.Switches.LimitFactor >= 1
        )
        {
            yield return Invariant(
                $"Control ended at {residual:0.0} dB, short of the {Forecast!.MicrophonesDb:0.0} dB that "
            )
                + "was forecast. "
                + (
                    Stream.Findings.Causes.Count > 0
                        ? $"See the warnings on {string.Join(", and on ", Stream.Findings.Causes)}."
                        : "No fault of the rig was found, so other sound was heard or the noise has changed."
                );
        }
    }

    /// <summary>The run as a simulation's outcome; null if control was never heard for a second.</summary>
    public Outcome? ToOutcome()
    {
        if (Forecast is null || Stream.Meter.Scored is not { } scored)
        {
            return null;
        }

        // Only the microphones are heard during control.
        Scene heard = RecordedScene.Of(Scenario.Measuring(calibrates: false), Forecast.Noise, Paths!);
        Scene scene = heard with { Broadband = heard.Broadband! with { Seconds = Stream.Seconds } };
        return new(
            scene,
            IsDesign: false,
            [Result(Forecast, scored)],
            [.. Stream.Journal.Warnings, .. ClosingWarnings()]
        );
    }

    private ControllerResult Result(Forecast forecast, Second scored)
    {
        ControllerPlan plan = Scenario.Controller;
        ControlMeter meter = Stream.Meter;
        double limit = Stream.Switches.Limit;
        var (_, errors, noise) = meter.Heard(ControlMeter.ScoredSeconds);
        var sound = new Sound(Analysed(noise), Analysed(errors));
        return new(plan, null, forecast.Tuning.At(limit))
        {
            ResidualDb = scored.Sums.ResidualDb,
            OptimumResidualDb = Stream.Switches.LimitFactor == 1 ? forecast.MicrophonesDb : null,
            RadiationW = scored.Sums.MeanRadiation,
            LimitW = scored.Allowed > 0 ? scored.Allowed / scored.Sums.Count : null,
            PeakLimitRatio = limit > 0 ? meter.PeakLimitRatio : null,
            PeakCeilingRatio = meter.PeakWatts / plan.CeilingWatts,
            ReboundDb = sound.Rebound?.Decibels,
            ReboundHz = sound.Rebound?.Hertz,
            Status = Guards,
            Taps = Learnt?.Filter,
            InternalModel = plan.HasLoop ? Learnt?.SecondaryPath?.WithoutFirstTap() : null,
            Margins =
                plan.HasLoop && Learnt is { Filter: { } filter, SecondaryPath: { } model }
                    ? LoopMargins.Of(filter, model, model, Scenario.SampleRate, CancellationToken.None)
                    : null,
            TrackedPath = plan.TrackPaths ? Learnt?.SecondaryPath : null,
            Curve = Curve(limit),
            Sound = sound,
        };
    }

    private Curve Curve(double limit)
    {
        IReadOnlyList<Second> stretches = Stream.Meter.Trend.Stretches;
        var curve = new Curve([0, .. stretches.Select(stretch => stretch.End)]);
        foreach (var (index, stretch) in stretches.Index())
        {
            // A curve's limit is the final C times its reference power, which must so stand for each earlier C too.
            curve.Record(index, stretch.Sums with { Reference = limit > 0 ? stretch.Limit / limit : 0 });
            if (!stretch.IsControlled)
            {
                curve.ResidualDb[index] = double.NaN;
                curve.ReferencePower[index] = double.NaN;
            }
        }

        return curve;
    }

    /// <summary>
    /// A <see cref="Recording"/> analyses the last fifth of a run, so these samples are made that fifth.
    /// </summary>
    private Recording Analysed(SampleBlock samples)
    {
        const int Fifths = 5;
        BroadbandPlan plan = Scenario.Scene.Broadband! with { Seconds = Fifths * samples.Count / Scenario.SampleRate };
        var recording = new Recording(plan, samples.Channels, samples.Count);
        var silence = new SampleBlock(samples.Channels, samples.Count);
        for (int fifth = 1; fifth <= Fifths; fifth++)
        {
            recording.Append(fifth < Fifths ? silence : samples);
        }

        return recording;
    }
}

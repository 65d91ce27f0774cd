using QuietField.IO.Live;
using QuietField.Numerics;
using QuietField.Signals;
using QuietField.Simulation;
using static System.FormattableString;

namespace QuietField.Live;

/// <summary>
/// What a rig can reach, by a design from its recorded noise and its measured paths. The design sees only p∗x of the
/// microphones' sound, or it would spend its drives, and the limit, on what wind and talk share with x by chance.
/// </summary>
/// <param name="Scene">That rig and noise.</param>
/// <param name="Noise">The recording, with p∗x at the microphones.</param>
/// <param name="Tuning">The limit that the scenario asks for.</param>
/// <param name="ReachDb">The residual of the best filter under that limit.</param>
/// <param name="FreeDb">The same with no limit.</param>
/// <param name="EarlierDb">The same again, if the references came earlier.</param>
/// <param name="HeadStart">By how many seconds.</param>
/// <param name="OtherShare">The share of the microphones' steady sound that the references do not explain.</param>
internal sealed record Forecast(
    Scene Scene,
    NoiseRecording Noise,
    Tuning Tuning,
    double ReachDb,
    double FreeDb,
    double EarlierDb,
    double HeadStart,
    double OtherShare
)
{
    /// <summary>Beyond the latency, the references are tried this much earlier: about a metre of air.</summary>
    private const double SpareSeconds = 0.003;

    /// <summary>Half the power.</summary>
    private const double NotableDb = 3;

    /// <summary>A rig that reaches this has time enough, whatever more would bring.</summary>
    private const double GoodDb = -15;

    /// <summary>A rig that falls short of this is also tried with a longer filter.</summary>
    private const double DeepDb = -20;

    /// <summary>Other sound is judged in stretches that are shorter than the gaps in talk.</summary>
    private const double StretchSeconds = 0.05;

    /// <summary>The longer filter has this many times the taps.</summary>
    private const int LongerFactor = 4;

    public required PrimaryPath Primary { get; init; }

    /// <summary>Its taps, and its residual with no limit; null if it was not tried.</summary>
    public (int Taps, double ResidualDb)? Longer { get; init; }

    public bool IsNoiseTooEarly => FreeDb > GoodDb && EarlierDb < FreeDb - NotableDb;

    /// <exception cref="RigException">No filter can be designed.</exception>
    public static Forecast Of(
        LiveScenario scenario,
        NoiseRecording recorded,
        RigPaths paths,
        CancellationToken cancellation
    )
    {
        var execution = new Execution(new(1, cancellation));
        ControllerPlan plan = scenario.Controller;
        var plain = new ProblemKind(plan.Regularization);
        try
        {
            var primary = new PrimaryPath(recorded, scenario.PathTaps, scenario.SampleRate, cancellation);
            NoiseRecording noise = recorded with { Microphones = primary.Apply(recorded.References) };
            double otherShare = ShareOfOther(recorded.Microphones, noise.Microphones, scenario.Samples(StretchSeconds));
            double Heard(double decibels) =>
                Decibels.Ratio(double.Lerp(Decibels.ToPower(decibels), 1, otherShare), 1)!.Value;
            double Optimum(BroadbandJob job) => job.Problem(plain).Designer.Optimise(Method.Nlms, 0).ResidualDb;
            double Free(BroadbandJob job) => Heard(Optimum(job));
            Scene scene = RecordedScene.Of(scenario, noise, paths.Secondary);
            var job = new BroadbandJob(scene, execution);
            double free = Free(job);
            Tuning tuning = job.Tune(plan);
            double reach = Heard(job.Problem(ProblemKind.Of(plan)).Optimum(plan, tuning).ResidualDb);
            int headStart = paths.Arrival + scenario.Samples(SpareSeconds);
            double earlier = Free(new(RecordedScene.Of(scenario, noise, paths.Secondary, headStart), execution));
            int taps = Math.Min(LongerFactor * scene.Broadband!.Taps, Math.Min(Limits.FilterTaps, MostTaps(noise)));

            // p has no more taps than the paths, so this takes the recording itself.
            Scene longer = RecordedScene.Of(scenario, recorded, paths.Secondary);
            longer = longer with { Broadband = scene.Broadband with { Taps = taps } };
            bool triesLonger = free > DeepDb && taps > scene.Broadband.Taps;
            return new(scene, noise, tuning, reach, free, earlier, headStart / scenario.SampleRate, otherShare)
            {
                Primary = primary,
                Longer = triesLonger ? (taps, Optimum(new(longer, execution))) : null,
            };
        }
        catch (Exception refusal) when (refusal is SceneException or ArgumentException)
        {
            throw new RigException($"no filter can be designed for the noise that was heard. {refusal.Message}");
        }
    }

    public void Tell(Journal journal, Findings findings)
    {
        string free =
            Math.Round(ReachDb, 1) == Math.Round(FreeDb, 1) ? "" : Invariant($", and {FreeDb:0.0} dB with no limit");
        journal.Say(Invariant($"This rig can reach about {ReachDb:0.0} dB{free}."));
        if (OtherShare > Decibels.ToPower(-NotableDb))
        {
            journal.Warn(
                "The references explain less than half of what the microphones hear, so little can be cancelled. "
                    + "Check that the noise is on, move the references closer to its source, and shield the "
                    + "microphones from any wind."
            );
        }
        else if (IsNoiseTooEarly)
        {
            journal.Warn(
                Invariant($"The noise arrives too early: with references {1000 * HeadStart:0} ms earlier, the rig ")
                    + Invariant($"could reach {EarlierDb:0.0} dB in place of {FreeDb:0.0} dB. Use smaller buffers, or ")
                    + "move the loudspeakers closer or the references further upstream."
            );
        }
        else
        {
            journal.Say("The references give enough warning of the noise.");
        }

        if (Longer is var (taps, residualDb) && residualDb < FreeDb - NotableDb)
        {
            findings.ShortFilter(taps, residualDb, FreeDb);
        }
    }

    /// <summary>
    /// The share of the microphones' sound that is not noise. Its lower third leaves out talk and bangs.
    /// </summary>
    private static double ShareOfOther(SampleBlock heard, SampleBlock noise, int stretch)
    {
        SampleBlock other = heard.Copy();
        other.Add(noise, -1);
        double[] powers =
        [
            .. Enumerable
                .Range(0, other.Count / stretch)
                .Select(i => other.Slice(i * stretch, stretch).Energy() / stretch)
                .Order(),
        ];
        double steady = powers[powers.Length / 3];
        return steady / (steady + (noise.Energy() / noise.Count));
    }

    /// <summary>More taps than this would gain over half a decibel by fitting the recording's chance.</summary>
    private static int MostTaps(NoiseRecording noise)
    {
        const int SamplesPerTap = 10;
        return noise.References.Count / (SamplesPerTap * noise.References.Channels);
    }
}

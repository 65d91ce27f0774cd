using System.Numerics.Tensors;
using QuietField.Broadband;
using QuietField.Broadband.References;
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
internal sealed class Forecast
{
    /// <summary>Beyond the latency, the references are tried this much earlier: about a metre of air.</summary>
    private const double SpareSeconds = 0.003;

    /// <summary>Half the power.</summary>
    private const double NotableDb = 3;

    /// <summary>A rig that reaches this has time enough, whatever more would bring.</summary>
    private const double GoodDb = -15;

    /// <summary>A rig that falls short of this is also tried with a longer filter.</summary>
    private const double DeepDb = -20;

    /// <summary>That has this many times the taps.</summary>
    private const int LongerFactor = 4;

    /// <summary>With fewer samples for each tap, it would gain over half a decibel by fitting chance.</summary>
    private const int SamplesPerTap = 10;

    /// <summary>Other sound is judged in stretches that are shorter than the gaps in talk.</summary>
    private const double StretchSeconds = 0.05;

    private readonly LiveScenario _scenario;
    private readonly Execution _execution;

    /// <summary>The share of the microphones' steady sound that the references do not explain.</summary>
    private readonly double _otherShare;

    /// <summary>What the best filter under the limit leaves, without that sound; null for orders.</summary>
    private readonly Heard? _best;

    /// <summary>By how many seconds the references were tried earlier, and the residual with no limit then.</summary>
    private readonly (double Seconds, double ResidualDb)? _earlier;

    /// <summary>Likewise for more taps.</summary>
    private readonly (int Taps, double ResidualDb)? _longer;

    private Forecast(LiveScenario scenario, NoiseRecording recorded, RigPaths paths, CancellationToken cancellation)
    {
        _scenario = scenario;
        _execution = new(new(1, cancellation));
        ControllerPlan plan = scenario.Controller;
        Noise = recorded;
        if (!plan.HasLoop)
        {
            PrimaryPath To(SampleBlock heard) =>
                new(recorded.References, heard, scenario.PathTaps, scenario.SampleRate, cancellation);
            Primary = To(recorded.Microphones);
            Noise = new(recorded.References, Primary.Apply(recorded.References))
            {
                Places = recorded.Places is { } places ? To(places).Apply(recorded.References) : null,
            };
            _otherShare = ShareOfOther(recorded.Microphones, Noise.Microphones, scenario.Samples(StretchSeconds));
        }

        if (plan.Orders is not null)
        {
            // Their limit is stated in watts or as a weight, so it needs no design.
            Tuning = plan.Tune(referencePower: 1, radiationAt: _ => 1, weightFor: _ => 0);
            return;
        }

        var job = new BroadbandJob(RecordedScene.Of(scenario, Noise, paths), _execution);
        if (plan.Tones is not null)
        {
            (Tones, Tuning) = ToneTuning.Of(job.Case, plan);
            _best = ToneTuning.Optimum(job.Case, plan, Tones)!;
            return;
        }

        double free = WithOtherSound(Free(job));
        FreeDb = free;
        Tuning = job.Tune(plan);
        DesignProblem problem = job.Problem(ProblemKind.Of(plan));
        _best = problem.Field.Hear(problem.Optimum(plan, Tuning).Taps, job.Case.Rig.Receivers);

        if (plan.HasLoop)
        {
            return;
        }

        LiveScenario plain = scenario.Measuring(calibrates: false);
        if (free > GoodDb)
        {
            int headStart = paths.Arrival + scenario.Samples(SpareSeconds);
            double earlier = Free(new(RecordedScene.Of(plain, Noise, paths, headStart), _execution));
            _earlier = (headStart / scenario.SampleRate, WithOtherSound(earlier));
        }

        // p is no longer than the paths, so this takes the recording itself.
        Scene scene = RecordedScene.Of(plain, recorded, paths);
        int most = Math.Min(
            Limits.FilterTaps,
            recorded.References.Count / (SamplesPerTap * recorded.References.Channels)
        );
        int taps = Math.Min(LongerFactor * scene.Broadband!.Taps, most);
        if (free > DeepDb && taps > scene.Broadband.Taps)
        {
            _longer = (taps, Free(new(scene with { Broadband = scene.Broadband with { Taps = taps } }, _execution)));
        }
    }

    /// <summary>Null with feedback, which cancels what no reference hears too.</summary>
    public PrimaryPath? Primary { get; }

    /// <summary>The recording, with p∗x at the microphones and the places where there is a p.</summary>
    public NoiseRecording Noise { get; }

    /// <summary>The limit that the scenario asks for.</summary>
    public Tuning Tuning { get; }

    /// <summary>Each tone's share of that; null for an FIR controller.</summary>
    public Tone[]? Tones { get; }

    /// <summary>The residual of the best filter under that limit, at the microphones; null for orders.</summary>
    public double? MicrophonesDb => _best is null ? null : WithOtherSound(_best.Microphones ?? 0);

    /// <summary>The same at the virtual microphones, if those are the target.</summary>
    public double? ReachDb =>
        _scenario.Controller.Target == Target.Virtual && _best is not null ? _best.Virtual ?? 0 : MicrophonesDb;

    /// <summary>The least that any FIR filter leaves at the microphones; null for tones and orders.</summary>
    public double? FreeDb { get; }

    public bool IsNoiseTooEarly => _earlier?.ResidualDb < FreeDb - NotableDb;

    /// <exception cref="RigException">No filter can be designed.</exception>
    public static Forecast Of(
        LiveScenario scenario,
        NoiseRecording noise,
        RigPaths paths,
        CancellationToken cancellation
    )
    {
        try
        {
            return new(scenario, noise, paths, cancellation);
        }
        catch (Exception refusal) when (refusal is SceneException or ArgumentException)
        {
            throw new RigException($"no filter can be designed for the noise that was heard. {refusal.Message}");
        }
    }

    public void Tell(Journal journal, Findings findings)
    {
        if (_best is null)
        {
            TellSpeed(journal);
            return;
        }

        bool isVirtual = _scenario.Controller.Target == Target.Virtual;
        string rest =
            isVirtual ? " at the virtual microphones"
            : FreeDb is double free && Math.Round(ReachDb!.Value, 1) > Math.Round(free, 1)
                ? Invariant($", and {free:0.0} dB with no limit")
            : "";
        journal.Say(Invariant($"This rig can reach about {ReachDb:0.0} dB{rest}."));
        if (_best.Listeners.Length > 0)
        {
            IEnumerable<string> changes = _best.Listeners.Select(change => Invariant($"{change:+0.0;-0.0;0.0}"));
            journal.Say($"The listeners' levels would then change by {string.Join(", ", changes)} dB.");
        }

        if (_otherShare > Decibels.ToPower(-NotableDb))
        {
            journal.Warn(
                "The references explain less than half of what the microphones hear, so little can be cancelled. "
                    + "Check that the noise is on, move the references closer to its source, and shield the "
                    + "microphones from any wind."
            );
        }
        else if (IsNoiseTooEarly)
        {
            var (seconds, residualDb) = _earlier!.Value;
            journal.Warn(
                Invariant($"The noise arrives too early: with references {1000 * seconds:0} ms earlier, the rig ")
                    + Invariant($"could reach {residualDb:0.0} dB in place of {FreeDb:0.0} dB. Use smaller buffers, ")
                    + "or move the loudspeakers closer or the references further upstream."
            );
        }
        else if (Tones is null && Primary is not null)
        {
            journal.Say("The references give enough warning of the noise.");
        }

        if (_longer is var (taps, longerDb) && longerDb < FreeDb - NotableDb)
        {
            findings.ShortFilter(taps, longerDb, FreeDb!.Value);
        }
    }

    private void TellSpeed(Journal journal)
    {
        if (Noise.Speed is not { } speed)
        {
            return;
        }

        double rpm = _scenario.StreamRpmPerUnit * Math.Abs(TensorPrimitives.Average<double>(speed[0]));
        journal.Say(Invariant($"The tachometer gives {rpm:0} rpm."));
        bool IsInBand(double order) =>
            Tachometer.IsInBand(order * rpm / Tachometer.SecondsPerMinute, _scenario.SampleRate);
        if (!_scenario.Controller.Orders!.Any(IsInBand))
        {
            journal.Warn(
                "No order can be played at that speed. If the engine is running, check [tachometer] and its port."
            );
        }
    }

    /// <summary>The share of the microphones' sound that is not noise. Its lower third has no talk or bangs.</summary>
    private static double ShareOfOther(SampleBlock heard, SampleBlock noise, int stretch)
    {
        SampleBlock other = heard.Copy();
        other.Add(noise, -1);
        double Power(int index) => other.Slice(index * stretch, stretch).Energy() / stretch;
        double[] powers = [.. Enumerable.Range(0, other.Count / stretch).Select(Power).Order()];
        double steady = powers[powers.Length / 3];
        return steady / (steady + (noise.Energy() / noise.Count));
    }

    private double Free(BroadbandJob job) =>
        job.Problem(new(_scenario.Controller.Regularization) { Uncertainty = _scenario.Controller.Uncertainty })
            .Designer.Optimise(Method.Nlms, 0)
            .ResidualDb;

    private double WithOtherSound(double decibels) =>
        Decibels.Ratio(double.Lerp(Decibels.ToPower(decibels), 1, _otherShare), 1)!.Value;
}

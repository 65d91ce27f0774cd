using QuietField.Numerics;

namespace QuietField.Simulation;

/// <summary>
/// Scores choices of a scene's channels for one controller: the change, in decibels, that its best filter on those
/// channels brings to some places. That is infinite for a choice on which it cannot work. Any thread may ask.
/// </summary>
internal interface IChoiceScorer
{
    /// <summary>How many exact scores a search can afford.</summary>
    int Shortlist(Choice choice);

    /// <summary>
    /// What a sketch costs, as a share of a usual search. It is reckoned from sizes, and never timed.
    /// </summary>
    double Work(Choice choice);

    /// <summary>A quick estimate of the score, which is seldom much above it. It may stop at a bound.</summary>
    Sketch Sketch(Choice choice, double boundDb);

    /// <summary>The score of the filter that a design gives.</summary>
    double Score(Choice choice);
}

/// <summary>An estimate of a score, and the share of its work that was done.</summary>
internal readonly record struct Sketch(double ScoreDb, double Share)
{
    /// <summary>If not, the whole would have come out higher.</summary>
    public bool IsWhole => Share == 1;
}

/// <summary>Where a choice is judged.</summary>
internal enum Judge
{
    /// <summary>At all the candidates for an error microphone, kept or not.</summary>
    Microphones,
    Region,
    Virtual,
    TotalPower,
}

/// <summary>
/// The rigs over which a score is the mean power. Errors of gain and phase enter by their expected value, as a search
/// would otherwise favour the candidates that happened to draw small ones. Those of geometry are drawn.
/// </summary>
internal static class ScoredRigs
{
    /// <summary>Each state's rig, or some draws of it with moved positions and another speed of sound.</summary>
    public static Rig[] Of(Scene scene, int mostDraws)
    {
        Rig[] states = scene.States.Count == 0 ? [scene.Rig] : [.. scene.States.Select(state => state.In(scene).Rig)];
        return scene.Robustness is not { } errors || errors is { Position: 0, SoundSpeed: 0 }
            ? states
            :
            [
                .. from rig in states
                from trial in Enumerable.Range(0, Math.Min(errors.Trials, mostDraws))
                select rig.Perturbed(errors, NarrowbandSimulation.TrialSeed(scene, trial)).Rig,
            ];
    }

    /// <summary>The mean and the variance of a loudspeaker's factor e^(a + jφ), with a and φ Gaussian.</summary>
    public static (double Mean, double Variance) Gain(Robustness? errors)
    {
        double gain = Math.Pow(Math.Log(Decibels.ToAmplitude(errors?.GainDb ?? 0)), 2);
        double mean = Math.Exp((gain - Math.Pow(errors?.Phase ?? 0, 2)) / 2);
        return (mean, Math.Exp(2 * gain) - (mean * mean));
    }
}

using QuietField.Cli.Html;
using QuietField.IO.Text;
using QuietField.Simulation;

namespace QuietField.Cli.Reports;

/// <summary>The part of a report that gives the trials on imperfect rigs.</summary>
internal static class RobustnessSection
{
    public static IEnumerable<Block> Of(Outcome outcome)
    {
        if (outcome.Scene.Robustness is not { } errors)
        {
            yield break;
        }

        (double Deviation, string Words)[] kinds =
        [
            (errors.SoundSpeed, " m/s in the speed of sound"),
            (errors.GainDb, " dB in each loudspeaker's gain"),
            (double.RadiansToDegrees(errors.Phase), "° in each loudspeaker's phase"),
            (errors.Position, " m in each coordinate of each loudspeaker and microphone"),
        ];
        IEnumerable<string> deviations = kinds
            .Where(kind => kind.Deviation > 0)
            .Select(kind => Look.Format(kind.Deviation, "G4") + kind.Words)
            .DefaultIfEmpty("0");
        yield return new Heading($"Robustness{Look.At(outcome)}");
        yield return new Paragraph(
            $"{Words.Count(errors.Trials, "trial")} on rigs that differ from the model by Gaussian errors, with a "
                + $"standard deviation of {string.Join("; ", deviations)}."
        );
        if (SiteTables.BrokenLimits(outcome) is { Rows.Count: > 0 } limits)
        {
            yield return limits;
            yield return new Paragraph(
                $"A trial breaks a limit if it ends more than {Look.Db(BrokenLimit.ToleranceDb)} dB beyond it. A best "
                    + "filter rests on its limits, so imperfect rigs often pass them by a little."
            );
        }

        yield return Tables.Robustness(outcome);
        yield return new Picture(CurveFigures.Robustness(outcome));
    }
}

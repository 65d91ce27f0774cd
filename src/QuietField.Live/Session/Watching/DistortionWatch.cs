using QuietField.Design;
using QuietField.IO.Live;
using QuietField.Signals;

namespace QuietField.Live;

/// <summary>
/// Looks for distortion while control plays. Whatever the filter does, e = p∗x + g∗y holds on a linear rig, so a fit
/// of both paths leaves only other sound and distortion.
/// </summary>
internal sealed class DistortionWatch(LiveStream stream, CancellationToken cancellation)
{
    /// <summary>It first looks once control has settled.</summary>
    private const double FirstSeconds = 8;

    /// <summary>A fit takes a good part of a second, and a loudspeaker changes slowly.</summary>
    private const double SecondsBetween = 600;

    private const double FittedSeconds = 5;

    private double _nextLook = stream.Seconds + FirstSeconds;
    private Task<double[]>? _looking;

    /// <summary>What the latest look found, if that is still to be confirmed.</summary>
    private double[]? _suspected;

    /// <summary>After each block of control.</summary>
    public void Look(Responses secondary)
    {
        // With feedback the drives follow the other sound, so a fit could not tell that from them.
        if (_looking is null && stream.Seconds >= _nextLook && stream.MayMend && !stream.Scenario.Controller.HasLoop)
        {
            _nextLook = stream.Seconds + SecondsBetween;
            var (references, errors, drives) = stream.Recent(stream.Scenario.Samples(FittedSeconds));
            (references, errors, drives) = (references.Copy(), errors.Copy(), drives.Copy());
            _looking = Background.Run(() => Find(references, errors, drives, secondary));
        }

        if (_looking is not null && (_looking.IsCompleted || stream.Status.IsFreewheeling))
        {
            Judge(stream.Await(_looking));
            _looking = null;
        }
    }

    /// <summary>
    /// A change of the paths within a look can pass for distortion, so the next seconds must show it too.
    /// </summary>
    private void Judge(double[] shares)
    {
        if (_suspected is { } earlier)
        {
            stream.Findings.Distortion([.. earlier.Zip(shares, Math.Min)]);
            _suspected = null;
        }
        else if (shares.Max() >= Distortion.Notable)
        {
            _suspected = shares;
            _nextLook = stream.Seconds + FittedSeconds;
        }
    }

    private double[] Find(SampleBlock references, SampleBlock errors, SampleBlock drives, Responses secondary)
    {
        LiveScenario scenario = stream.Scenario;
        int taps = scenario.PathTaps;

        // With no early taps, the drives get the references' dither, as a silent one cannot be fitted either.
        SampleBlock inputs = Blocks.Stack(PrimaryPath.Inputs(drives, 0), PrimaryPath.Inputs(references, taps));
        var fit = new PathFit(new(inputs, scenario.SampleRate), taps);
        bool[] usable = PrimaryPath.Complete(errors.Count, taps);
        double[] Rest(int m) =>
            new RobustFit(
                fit,
                errors[m].ToArray(),
                (usable, usable),
                scenario.SampleRate,
                WeightedFit.FirstPrecision,
                cancellation
            ).Residual;
        return Distortion.Of(drives, Blocks.Of([.. Enumerable.Range(0, errors.Channels).Select(Rest)]), secondary);
    }
}

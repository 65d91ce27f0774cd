using QuietField.Broadband.Common;
using QuietField.Signals;

namespace QuietField.Broadband;

/// <summary>
/// Places that had a microphone only during calibration. A controller works out the sound there from its own
/// microphones and references, which holds for as long as the paths stay and the sources stay where they were.
/// </summary>
public sealed class RemoteMicrophones
{
    internal RemoteMicrophones(Responses secondaryPath, Calibration calibration)
    {
        Require.Within(secondaryPath.Outputs, 1, Limits.Listeners, "The number of places");
        SecondaryPath = secondaryPath;
        Calibration = calibration;
    }

    /// <summary>The number of places.</summary>
    public int Count => SecondaryPath.Outputs;

    internal Responses SecondaryPath { get; }

    internal Calibration Calibration { get; }

    /// <summary>The length of the longest path that is known.</summary>
    internal int Taps =>
        Calibration.IsRecording
            ? SecondaryPath.Taps
            : Math.Max(SecondaryPath.Taps, Math.Max(Calibration.Places.Length, Calibration.Microphones.Length));

    /// <summary>Calibrates from paths, taking the sources as independent. Their spectra play no part.</summary>
    /// <param name="secondaryPath">As [place, loudspeaker, tap], with the same delays as the rig's.</param>
    /// <param name="primaryPath">From the sources to the places, as [place, source, tap].</param>
    /// <param name="errorPath">From the sources to the error microphones, as [microphone, source, tap].</param>
    /// <param name="referencePath">
    /// As [reference, source, tap]; null if the sources' signals are the references.
    /// </param>
    /// <exception cref="ArgumentException">The sizes do not agree, or a value is not finite.</exception>
    public static RemoteMicrophones FromPaths(
        double[,,] secondaryPath,
        double[,,] primaryPath,
        double[,,] errorPath,
        double[,,]? referencePath = null
    )
    {
        var secondary = Responses.From(secondaryPath, nameof(secondaryPath));
        var primary = Responses.From(primaryPath, nameof(primaryPath), secondary.Outputs);
        int sources = primary.Inputs;
        var errors = Responses.From(errorPath, nameof(errorPath), null, sources);
        Responses references = referencePath is null
            ? Responses.Of(sources, sources, (r, source) => [r == source ? 1 : 0])
            : Responses.From(referencePath, nameof(referencePath), null, sources);
        return new(
            secondary,
            new(SampleSet.Of(references), SampleSet.Of(errors), SampleSet.Of(primary), IsRecording: false)
        );
    }

    /// <summary>
    /// Calibrates from the noise, recorded with control off at the controller's rate. It must cover the frequencies
    /// that are to be controlled, and should last ten seconds or more.
    /// </summary>
    /// <param name="secondaryPath">As [place, loudspeaker, tap], with the same delays as the rig's.</param>
    /// <param name="places">What the temporary microphones heard, as [sample, place].</param>
    /// <param name="errors">What the error microphones heard meanwhile, as [sample, microphone].</param>
    /// <param name="references">And the references, as [sample, reference].</param>
    /// <exception cref="ArgumentException">The sizes do not agree, or a value is not finite.</exception>
    public static RemoteMicrophones FromRecording(
        double[,,] secondaryPath,
        double[,] places,
        double[,] errors,
        double[,] references
    )
    {
        var secondary = Responses.From(secondaryPath, nameof(secondaryPath));
        ArgumentNullException.ThrowIfNull(places);
        int samples = places.GetLength(0);
        Require.Length(places.GetLength(1), secondary.Outputs, "Each sample of places");
        Require.Within(samples, secondary.Taps, int.MaxValue, "The number of samples, which must outlast the path,");
        return new(
            secondary,
            new(
                Channels(references, samples, nameof(references)),
                Channels(errors, samples, nameof(errors)),
                Channels(places, samples, nameof(places)),
                IsRecording: true
            )
        );
    }

    /// <summary>The same places, calibrated against the references that a filter with feedback has.</summary>
    internal RemoteMicrophones SeenBy(ControlStructure structure)
    {
        SampleSet microphones = Calibration.Microphones;
        SampleSet references =
            structure == ControlStructure.Hybrid
                ? SampleSet.Of(Responses.Stack([Calibration.References.ToResponses(), microphones.ToResponses()]))
                : microphones;
        return new(SecondaryPath, Calibration with { References = references });
    }

    /// <summary>Refuses a rig with other numbers of channels.</summary>
    internal void RequireFit(StreamingRig rig, string name)
    {
        var own = (SecondaryPath.Inputs, Calibration.Microphones.Channels, Calibration.References.Channels);
        var rigs = (rig.SecondaryPath.GetLength(1), rig.SecondaryPath.GetLength(0), rig.References);
        if (own != rigs)
        {
            throw Require.Bad(
                $"{name} were calibrated with {own} loudspeakers, microphones and references, ",
                $"but the rig has {rigs}."
            );
        }
    }

    private static SampleSet Channels(double[,] signals, int samples, string name)
    {
        ArgumentNullException.ThrowIfNull(signals, name);
        int channels = signals.GetLength(1);
        if (signals.GetLength(0) != samples || channels == 0)
        {
            throw Require.Bad($"{name} must be {samples} × channels; got {signals.GetLength(0)} × {channels}.");
        }

        double[] values = new double[signals.Length];
        for (int i = 0; i < values.Length; i++)
        {
            var (channel, sample) = Math.DivRem(i, samples);
            values[i] = double.IsFinite(signals[sample, channel])
                ? signals[sample, channel]
                : throw Require.Bad($"{name}[{sample}, {channel}] is not finite.");
        }

        return new(values, channels, 1);
    }
}

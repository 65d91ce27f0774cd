using QuietField.Design;
using QuietField.IO.Formats;
using QuietField.IO.Results;
using QuietField.Signals;

namespace QuietField.IO;

/// <summary>
/// Paths that were identified from signals in memory, as the tool's <c>identify paths</c> does from files.
/// </summary>
public sealed class PathEstimate
{
    internal PathEstimate(Identification identification)
    {
        Identification = identification;
        Responses paths = identification.Found.Paths;
        Paths = paths.ToArray();
        ErrorDb = new double[paths.Outputs, paths.Inputs];
        foreach (var (input, microphone, quality) in identification.Each)
        {
            ErrorDb[microphone - 1, input - 1] = quality.ErrorDb;
        }
    }

    /// <summary>As [microphone, input, tap].</summary>
    public double[,,] Paths { get; }

    /// <summary>Each path's estimated error in the excited band, as [microphone, input].</summary>
    public double[,] ErrorDb { get; }

    /// <summary>What was wrong with the recording, in words.</summary>
    public IReadOnlyList<string> Warnings => Identification.Warnings;

    internal Identification Identification { get; }

    /// <summary>Finds the paths from what was played to what was recorded.</summary>
    /// <param name="excitation">As [sample, loudspeaker].</param>
    /// <param name="recording">As [sample, microphone].</param>
    /// <param name="sampleRate">That of both, in hertz.</param>
    /// <param name="options">What else is known of the measurement.</param>
    /// <param name="cancellation">Stops the work.</param>
    /// <exception cref="InputException">The signals cannot be used; the message says why.</exception>
    public static PathEstimate From(
        double[,] excitation,
        double[,] recording,
        double sampleRate,
        IdentifyOptions? options = null,
        CancellationToken cancellation = default
    )
    {
        ArgumentNullException.ThrowIfNull(excitation);
        ArgumentNullException.ThrowIfNull(recording);
        return From(
            NumericArray.Of(excitation)!,
            NumericArray.Of(recording)!,
            sampleRate,
            options ?? new(),
            cancellation
        );
    }

    /// <summary>Writes the paths and their summary as the tool does.</summary>
    /// <param name="folder">The folder. Earlier results in it move to its <c>earlier</c> folder.</param>
    /// <exception cref="InputException">The folder cannot be used.</exception>
    public void Save(string folder)
    {
        using var output = ResultFolder.Open(folder);
        output.Commit(Identification.Write(output));
    }

    internal static PathEstimate From(
        NumericArray excitation,
        NumericArray recording,
        double sampleRate,
        IdentifyOptions options,
        CancellationToken cancellation
    ) =>
        new(
            Identification.From(
                IdentificationInput.Held(excitation, recording, sampleRate, options),
                new(Environment.ProcessorCount, cancellation)
            )
        );
}

/// <summary>What is known of a measurement, for <see cref="PathEstimate"/>.</summary>
public sealed record IdentifyOptions
{
    /// <summary>The paths' length; by default until they sink into the noise.</summary>
    public int? Taps { get; init; }

    /// <summary>The channel of the recording, from 0, that is wired to an output. It sets the paths' time 0.</summary>
    public int? Loopback { get; init; }

    /// <summary>How much faster the recorder's clock is than the player's; by default it is measured.</summary>
    public double? DriftPpm { get; init; }

    /// <summary>
    /// Whether the excitation is running noise, which reference microphones on the same recorder heard.
    /// </summary>
    public bool FromReferences { get; init; }

    internal IdentifySettings Settings =>
        new()
        {
            Taps = Taps,
            Loopback = Loopback,
            Drift = DriftPpm * IdentificationInput.PartPerMillion,
            FromReferences = FromReferences,
        };
}

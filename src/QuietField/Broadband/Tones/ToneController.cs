using System.Numerics;
using QuietField.Narrowband;

namespace QuietField.Broadband;

/// <summary>A tone of known frequency, with its limit.</summary>
/// <param name="Frequency">In hertz.</param>
public sealed record Tone(double Frequency)
{
    /// <inheritdoc cref="NarrowbandBin.Limit"/>
    public double Limit { get; init; }

    /// <inheritdoc cref="NarrowbandBin.PenaltyWeight"/>
    public double PenaltyWeight { get; init; }
}

/// <summary>
/// The paper's controllers on audio, for fans and transformers: it demodulates the references and errors at known
/// tones, runs a <see cref="NarrowbandController"/> once a frame, and modulates its drives back, fading from each
/// frame's to the next.
/// </summary>
/// <remarks>
/// The path's delay would make plain NLMS unstable, as a frame's error still holds earlier drives. So those are taken
/// out with the model, d̂ = e − ĝ∗y, and the bank adapts on d̂ + G·y, the error that its latest drives will leave once
/// they have arrived.
/// </remarks>
public sealed class ToneController : StreamingController
{
    /// <summary>Creates a controller.</summary>
    /// <param name="rig">The paths and the radiation matrix.</param>
    /// <param name="tones">The tones. The closer they lie, the longer a frame must be.</param>
    /// <param name="settings">As for the narrowband bank. The tones share the drive limit equally.</param>
    /// <exception cref="ArgumentException">A size, value or limit cannot be used; the message says why.</exception>
    public ToneController(StreamingRig rig, IReadOnlyList<Tone> tones, NarrowbandSettings settings)
        : base(rig)
    {
        Require.Members(tones);
        ArgumentNullException.ThrowIfNull(settings);
        Require.Within(settings.References, References, References, "The settings' number of references");
        var engine = new ToneEngine(rig, PathOf(rig), tones, settings);
        Attach(engine);
        Reach = 2 * engine.Frame;
        WarmUp.Run(this, Reach);
    }

    /// <inheritdoc/>
    public override int MaxLead => ToneEngine.MaxLead;

    /// <inheritdoc/>
    public override ControllerStatus Status => PublishedStatus;

    /// <summary>The sum over the tones of C‖x‖² for the present frame, in watts.</summary>
    internal double Allowed => ((ToneEngine)Engine).Allowed;

    internal override int Reach { get; }

    /// <summary>A copy of a tone's filter W, as [loudspeaker, reference].</summary>
    /// <param name="tone">The tone's index.</param>
    public Complex[,] GetFilter(int tone) => ((ToneEngine)Engine).Bank.GetFilter(tone);
}

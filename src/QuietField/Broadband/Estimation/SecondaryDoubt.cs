using System.Numerics.Tensors;
using QuietField.Broadband.Common;

namespace QuietField.Broadband.Estimation;

/// <summary>
/// How far the model of the secondary path is doubted: what raises its variance in the <see cref="KalmanFilter"/>
/// outright, and how that fades. A tracked model always keeps a little, and any other is in the end taken as exact.
/// </summary>
/// <param name="kalman">Holds the variance.</param>
/// <param name="processNoise">Raises and measures it.</param>
/// <param name="isTracked">Whether a probe measures the path.</param>
/// <param name="hopSeconds">The time from one frame to the next.</param>
internal sealed class SecondaryDoubt(KalmanFilter kalman, ProcessNoise processNoise, bool isTracked, double hopSeconds)
{
    /// <summary>
    /// A variance of G of this share of its gain, −15 dB, costs cancellation. A model that was cut short, or has led to
    /// a restart, starts with it.
    /// </summary>
    public const double Large = 0.03;

    /// <summary>
    /// A tracked model is doubted by this share when the room may have changed. Only the probe can raise that later,
    /// and under deep control it is too faint to.
    /// </summary>
    private const double ChangedRoom = 0.3;

    /// <summary>The doubt of a G that is not contradicted falls with this time.</summary>
    private const double FadingSeconds = 10;

    /// <summary>A doubt that waits for the next frame.</summary>
    private double _pending;

    /// <summary>G's variance over the sum of that and its gain, in the noise's band.</summary>
    public double Uncertainty { get; private set; }

    /// <summary>Whether Ĝ has led to a restart, and has not been cleared of that doubt since.</summary>
    public bool HasDiverged { get; private set; }

    public bool IsSlight => Uncertainty < ProcessNoise.LeastDoubt;

    private double Lasting => isTracked ? ProcessNoise.LeastDoubt : 0;

    /// <summary>
    /// How far Ĝ can be relied on in every direction, from 0 to 1. Without a probe, it is corrected only in those in
    /// which the filter has moved.
    /// </summary>
    public double Trust(bool wasCorrected) =>
        wasCorrected && !isTracked ? 0 : 1 / (1 + Math.Pow(Uncertainty / ProcessNoise.LeastDoubt, 2));

    /// <summary>
    /// Whether G is in enough doubt to be blamed for an error of some share of the noise. A tracked model is always in
    /// some, which a faint error must not feed.
    /// </summary>
    public bool Covers(double error) => kalman.DoubtsSecondary && (!isTracked || error > ProcessNoise.LeastDoubt);

    /// <summary>Doubts a model that is to be tried again.</summary>
    public void Retry(bool hasDiverged)
    {
        HasDiverged |= hasDiverged;
        _pending = Large;
    }

    /// <summary>What changed the primary path may have changed the room.</summary>
    public void SuspectRoom() => _pending = isTracked ? ChangedRoom : Large;

    /// <summary>Hands any doubt that was waiting to the Kalman filter, if that may learn G.</summary>
    public void Raise(bool learnsSecondary)
    {
        if (_pending > 0 && learnsSecondary)
        {
            processNoise.DoubtSecondary(_pending);
        }

        _pending = 0;
    }

    /// <summary>Ends a frame, which may have borne the model out.</summary>
    public void Review(bool isBorneOut)
    {
        if (isBorneOut && Uncertainty > Lasting)
        {
            double kept = Math.Exp(-hopSeconds / FadingSeconds);
            TensorPrimitives.Multiply<double>(kalman.SecondaryVariance, kept, kalman.SecondaryVariance);
        }

        Uncertainty = processNoise.ShareOfSecondary(kalman.SecondaryVariance);
        if (!isTracked && Uncertainty < ProcessNoise.LeastDoubt / 2)
        {
            kalman.TrustSecondary();
            Uncertainty = 0;
        }

        HasDiverged &= _pending > 0 || Uncertainty > 2 * ProcessNoise.LeastDoubt;
    }

    /// <summary>Starts on a model that may be suspect already.</summary>
    public void Clear(bool isSuspect)
    {
        _pending = isSuspect ? Large : Lasting;
        HasDiverged = false;
        Uncertainty = 0;
    }

    public void SaveOrRestore(SavedState state)
    {
        HasDiverged = state.SaveOrRestore("has_diverged", HasDiverged);
        _pending = state.SaveOrRestore("pending_doubt", _pending);
        Uncertainty = state.SaveOrRestore("secondary_uncertainty", Uncertainty);
    }
}

namespace QuietField.Simulation;

/// <summary>How hard one loudspeaker works over the final window.</summary>
public sealed class DriveLevel
{
    internal DriveLevel(double rms, double peak, double? volumeVelocity)
    {
        Rms = rms;
        Peak = peak;
        VolumeVelocity = volumeVelocity;
    }

    /// <summary>The drive's RMS value.</summary>
    public double Rms { get; }

    /// <summary>Its largest sample, or in narrowband its amplitude.</summary>
    public double Peak { get; }

    /// <summary>The peak volume velocity in m³/s; null unless the space is simulated in three dimensions.</summary>
    public double? VolumeVelocity { get; }

    /// <summary>That of a tone with a peak amplitude y, whose volume velocity is y/(ρω).</summary>
    internal static DriveLevel OfTone(Rig rig, double frequency, double amplitude) =>
        new(
            amplitude / Math.Sqrt(2),
            amplitude,
            rig.HasVolumeVelocity ? amplitude / (rig.Space.Medium.Density * 2 * Math.PI * frequency) : null
        );

    /// <summary>That of tones together. Their phases are not known, so their peaks are taken to meet.</summary>
    internal static DriveLevel Sum(DriveLevel[] tones) =>
        new(
            Math.Sqrt(tones.Sum(tone => tone.Rms * tone.Rms)),
            tones.Sum(tone => tone.Peak),
            tones[0].VolumeVelocity is null ? null : tones.Sum(tone => tone.VolumeVelocity)
        );
}

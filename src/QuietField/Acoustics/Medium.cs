namespace QuietField.Acoustics;

/// <summary>The fluid that carries the sound.</summary>
/// <param name="SoundSpeed">c, in m/s.</param>
/// <param name="Density">ρ, in kg/m³.</param>
public sealed record Medium(double SoundSpeed = 343, double Density = 1.3)
{
    internal double Wavenumber(double frequency) => 2 * Math.PI * frequency / SoundSpeed;
}

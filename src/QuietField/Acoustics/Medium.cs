namespace QuietField.Acoustics;

/// <summary>The fluid that carries the sound.</summary>
/// <param name="SoundSpeed">c, in m/s.</param>
/// <param name="Density">ρ, in kg/m³.</param>
public sealed record Medium(double SoundSpeed = 343, double Density = 1.3)
{
    private const double ZeroCelsius = 273.15;

    /// <summary>In m/s, in dry air at 0 °C.</summary>
    private const double SpeedAtZero = 331.3;

    /// <summary>The standard atmosphere in pascals, and the gas constant of dry air in J/(kg·K).</summary>
    private const double Pressure = 101_325;
    private const double GasConstant = 287.05;

    /// <summary>Dry air at sea level, as an ideal gas: c = c₀·√(T/T₀) and ρ = p/(R·T).</summary>
    internal static Medium AirAt(double celsius)
    {
        double kelvin = ZeroCelsius + celsius;
        return new(SpeedAtZero * Math.Sqrt(kelvin / ZeroCelsius), Pressure / (GasConstant * kelvin));
    }

    /// <summary>The RMS amplitude a of a monopole that radiates W = a²/(4πρc) in a free field.</summary>
    internal double AmplitudeOf(double watts) => Math.Sqrt(4 * Math.PI * Density * SoundSpeed * watts);

    internal double Wavenumber(double frequency) => 2 * Math.PI * frequency / SoundSpeed;
}

using QuietField.IO.Text;

namespace QuietField.IO.Formats;

/// <summary>
/// The units of a Universal File (dataset 164, or the older 156): how many make a metre, and a newton.
/// </summary>
internal sealed record UffUnits(double Length, double Force)
{
    public static readonly UffUnits Si = new(1, 1);

    public static UffUnits Read(IEnumerable<string> lines) =>
        UffFunction.Numbers(string.Join(' ', lines.Skip(1))) is [> 0 and var length, > 0 and var force, ..]
            ? new(length, force)
            : throw new UnreadableException("its dataset of units is damaged");
}

/// <summary>What a function says of its abscissa, or of the numerator or denominator of its values.</summary>
/// <param name="Quantity">The format's code for what is measured.</param>
/// <param name="Length">The exponent of length in its unit, if the code does not settle that.</param>
/// <param name="Force">Likewise of force.</param>
/// <param name="Unit">Its unit's name; empty if it gives none.</param>
internal sealed record UffAxis(int Quantity, int Length, int Force, string Unit)
{
    // The codes of the quantities.
    private const int General = 1;
    private const int Stress = 2;
    private const int Displacement = 8;
    private const int Reaction = 9;
    private const int Velocity = 11;
    private const int Acceleration = 12;
    private const int Excitation = 13;
    private const int Pressure = 15;
    private const int Mass = 16;
    public const int Time = 17;
    public const int Frequency = 18;
    private const int Rpm = 19;
    private const int Order = 20;

    // Four numbers and a label come before the unit, with a blank before each text.
    private const int NumbersEnd = 25;
    private const int UnitStart = 47;

    /// <summary>Directions from this one on are rotations.</summary>
    private const int FirstRotation = 4;

    public static UffAxis Read(string line)
    {
        string fields = UffText.Aligned(line, text => text[UnitStart - 1] == ' ');
        double[] codes = [.. UffFunction.Numbers(fields[..NumbersEnd]), 0, 0, 0];
        string unit = UffText.Decoded(fields[UnitStart..]).Trim();
        bool isNamed = !unit.Equals("NONE", StringComparison.OrdinalIgnoreCase);
        return new((int)codes[0], (int)codes[1], (int)codes[2], isNamed ? unit : "");
    }

    /// <summary>The factor that brings its values to SI. A unit that it names goes before the file's units.</summary>
    public double ToSi(UffUnits units, int direction)
    {
        var (length, force) = (Quantity, Math.Abs(direction) >= FirstRotation) switch
        {
            (General, _) => (Length, Force),
            (Stress or Pressure, var turns) => (turns ? -1 : -2, 1),
            (Displacement or Velocity or Acceleration, var turns) => (turns ? 0 : 1, 0),
            (Reaction or Excitation, var turns) => (turns ? 1 : 0, 1),
            (Mass, var turns) => (turns ? 1 : -1, 1),
            _ => (0, 0),
        };
        return Units.Factor(Unit) ?? (Math.Pow(units.Length, -length) * Math.Pow(units.Force, -force));
    }

    /// <summary>The seconds or hertz in an abscissa's unit; null if it names one that is not known.</summary>
    public double? Step(bool isTime) =>
        Unit.Length == 0 ? 1
        : isTime ? Units.Seconds(Unit)
        : Units.Hertz(Unit);

    /// <summary>What an abscissa counts, if that is surely not time or frequency; else null.</summary>
    public string? Misfit(bool isTime)
    {
        if (Unit.Length > 0 && Step(isTime) is not null)
        {
            return null;
        }

        bool isSpeed = Quantity is Rpm or Order || Unit.ToLowerInvariant() is "rpm" or "order" or "orders";
        return isSpeed ? "engine speed or order"
            : Unit.Length > 0 && Step(!isTime) is not null ? Words.Quote(Unit)
            : null;
    }
}

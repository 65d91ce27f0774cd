namespace QuietField.Acoustics;

/// <summary>
/// A point loudspeaker or noise source whose far field is (1 − β) + β·cos θ times a monopole's, with θ from its aim.
/// </summary>
/// <param name="Position">Where it stands.</param>
/// <param name="Directivity">β: 0 for a monopole, 0.5 for a cardioid, 1 for a dipole.</param>
/// <param name="Aim">The direction that it faces, of any length but 0. A monopole needs none.</param>
public readonly record struct Radiator(Point Position, double Directivity = 0, Point Aim = default)
{
    internal double Monopole => 1 - Directivity;

    /// <summary>β times the unit aim.</summary>
    internal Point Dipole => Directivity == 0 ? default : Aim.Times(Directivity / Aim.Length);

    /// <summary>The mirror image in the plane z = 0.</summary>
    internal Radiator Mirrored => new(Position with { Z = -Position.Z }, Directivity, Aim with { Z = -Aim.Z });
}

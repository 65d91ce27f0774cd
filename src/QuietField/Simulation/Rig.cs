using System.Numerics;
using QuietField.Acoustics;
using QuietField.Numerics;

namespace QuietField.Simulation;

/// <summary>The loudspeakers, microphones and sources in their space.</summary>
internal sealed record Rig(Space Space, Radiator[] Loudspeakers, Point[] Microphones, Radiator[] Sources)
{
    public int LoudspeakerCount => Loudspeakers.Length;

    public int MicrophoneCount => Microphones.Length;

    /// <summary>The sources, then the loudspeakers.</summary>
    public Radiator[] Radiators => [.. Sources, .. Loudspeakers];

    /// <summary>The unit of ε.</summary>
    public string PowerUnit => Space.Dimensions == 2 ? "W/m" : "W";

    /// <summary>What a reader must know to understand the radiation figures.</summary>
    public IEnumerable<string> Caveats()
    {
        if (Space.Room is not null)
        {
            yield return "In a room, the radiation matrix A is that of the direct field: ε is what these drives would radiate without the walls.";
        }
    }

    public Plant At(double frequency) => new(
        Space.Field(Loudspeakers, Microphones, frequency, quick: false),
        Space.Field(Sources, Microphones, frequency, quick: false),
        RadiationMatrix.Of(Loudspeakers, frequency, Space.Medium, Space.Dimensions, Space.HasGround));

    /// <summary>The plant of one trial. A trial's errors are the same at every frequency.</summary>
    public Plant Perturbed(double frequency, Plant nominal, Robustness errors, ulong seed)
    {
        var random = new GaussianStream(seed);
        Complex[] gains = [.. Enumerable.Range(0, LoudspeakerCount).Select(_ =>
            Complex.FromPolarCoordinates(Decibels.ToAmplitude(errors.GainDb * random.Next()), errors.Phase * random.Next()))];
        Point Move(Point point) => point.Plus(new Point(random.Next(), random.Next(), Space.Dimensions == 3 ? random.Next() : 0).Times(errors.Position));
        Plant moved = errors.Position == 0 ? nominal : (this with
        {
            Loudspeakers = [.. Loudspeakers.Select(loudspeaker => loudspeaker with { Position = Move(loudspeaker.Position) })],
            Microphones = [.. Microphones.Select(Move)],
        }).At(frequency);
        return new(
            Dense.From(moved.Secondary).ScaleColumns(l => gains[l]).ToArray(),
            moved.Primary,
            Dense.From(moved.Radiation).ScaleColumns(l => gains[l]).ScaleRows(l => Complex.Conjugate(gains[l])).ToArray());
    }
}

/// <summary>G, P and A at one frequency.</summary>
internal sealed record Plant(Complex[,] Secondary, Complex[,] Primary, Complex[,] Radiation);

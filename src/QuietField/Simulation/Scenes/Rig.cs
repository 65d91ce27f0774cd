using System.Numerics;
using QuietField.Acoustics;
using QuietField.Numerics;

namespace QuietField.Simulation;

/// <summary>
/// The loudspeakers, microphones and sources in their space. With measured paths, any of the three lists of positions
/// may be empty.
/// </summary>
internal sealed record Rig(Space Space, Radiator[] Loudspeakers, Point[] Microphones, Radiator[] Sources)
{
    /// <summary>Far more than any weather. Beyond it, a measured path's spectrum would leave its band.</summary>
    public const double LargestSpeedRatio = 2;

    public MeasuredPaths? Measured { get; init; }

    /// <summary>A, where it is given as numbers. It then takes the place of what the positions say.</summary>
    public SampledMatrices? GivenRadiation { get; init; }

    public Point[] ReferenceMicrophones { get; init; } = [];

    /// <summary>Places to make quiet that have no microphone during control; empty with measured paths.</summary>
    public Point[] VirtualMicrophones { get; init; } = [];

    public int VirtualMicrophoneCount => Measured?.Virtual?.Count ?? VirtualMicrophones.Length;

    public int LoudspeakerCount => Measured?.Secondary.Paths.Inputs ?? Loudspeakers.Length;

    public int MicrophoneCount => Measured?.Secondary.Paths.Outputs ?? Microphones.Length;

    public int ReferenceMicrophoneCount =>
        Measured is null ? ReferenceMicrophones.Length : Measured.Reference?.Paths.Outputs ?? 0;

    /// <summary>The sources, then the loudspeakers.</summary>
    public Radiator[] Radiators => [.. Sources, .. Loudspeakers];

    /// <summary>Whether nothing says how the loudspeakers radiate, so that A is the identity.</summary>
    public bool LimitsDrive => Loudspeakers.Length == 0 && Measured?.Surface is null && GivenRadiation is null;

    /// <summary>Whether A comes from the loudspeakers' positions.</summary>
    public bool RadiatesByPositions => Loudspeakers.Length > 0 && Measured?.Surface is null && GivenRadiation is null;

    /// <summary>The unit of ε.</summary>
    public string PowerUnit =>
        LimitsDrive ? "drive²"
        : Measured is not null ? "W, relative"
        : Space.Dimensions == 2 ? "W/m"
        : "W";

    /// <summary>Whether a drive y stands for the volume velocity y/(ρω) of a monopole.</summary>
    public bool HasVolumeVelocity => Measured is null && Space.Dimensions == 3;

    /// <summary>What a reader must know to understand the radiation figures.</summary>
    public IEnumerable<string> Caveats()
    {
        if (Space.Room is not null && GivenRadiation is null)
        {
            yield return "In a room, the radiation matrix A is that of the direct field: ε is what these drives "
                + "would radiate without the walls.";
        }

        if (Space.Room?.Shortfall() is { } shortfall)
        {
            yield return shortfall;
        }

        if (LimitsDrive)
        {
            yield return "With measured paths and no loudspeaker positions, A is the identity: the limit, and "
                + "every figure given as radiation, is on drive power.";
        }

        if (Measured is not null && Space.Dimensions == 2 && Loudspeakers.Length > 0 && GivenRadiation is null)
        {
            yield return "The positions have two coordinates, so A is that of line sources in two dimensions. "
                + "For real loudspeakers, give each its height.";
        }

        if (Measured is not null && Sources.Length > 0 && RadiatesByPositions)
        {
            yield return "The total power takes the sources and the loudspeakers as ideal radiators at their "
                + "positions, of equal gain and with no delay of their own. Measured paths cannot confirm that.";
        }

        if (Measured is not null)
        {
            yield return "The paths are measured, so watts and levels are relative to the rig's unknown gain. "
                + "Ratios and changes in decibels are not affected.";
        }
    }

    public Plant At(double frequency) =>
        new(
            Measured?.Secondary.At(frequency) ?? Space.Field(Loudspeakers, Microphones, frequency, quick: false),
            Measured?.Primary.At(frequency) ?? Space.Field(Sources, Microphones, frequency, quick: false),
            Radiation(frequency)
        );

    /// <summary>
    /// A: as given, or from the paths to a surrounding surface, whose intensity is taken as |p|²/2ρc, or from the
    /// positions, or the identity.
    /// </summary>
    public Complex[,] Radiation(double frequency)
    {
        if (GivenRadiation is { } given)
        {
            return given.At(frequency);
        }

        if (Measured?.Surface is { } surface)
        {
            var field = Dense.From(surface.At(frequency));
            return field
                .AdjointTimes(
                    field.ScaleRows(point =>
                        Measured.Areas[point] / (2 * Space.Medium.Density * Space.Medium.SoundSpeed)
                    )
                )
                .ToArray();
        }

        return LimitsDrive
            ? Dense.Identity(LoudspeakerCount).ToArray()
            : RadiationMatrix.Of(Loudspeakers, frequency, Space.Medium, Space.Dimensions, Space.HasGround);
    }

    /// <summary>
    /// T, the A of all <see cref="Radiators"/>: with z = [sources; drives], they radiate zᴴTz together.
    /// </summary>
    public Complex[,] TotalRadiation(double frequency) =>
        RadiationMatrix.Of(Radiators, frequency, Space.Medium, Space.Dimensions, Space.HasGround);

    /// <summary>The same rig at another speed of sound, in m/s.</summary>
    public Rig WithSoundSpeed(double speed) =>
        this with
        {
            Space = Space.With(Space.Medium with { SoundSpeed = speed }),
            Measured = Measured?.Hastened(speed / Space.Medium.SoundSpeed),
        };

    /// <summary>The plant of one trial. A trial's errors are the same at every frequency.</summary>
    public Plant Perturbed(double frequency, Plant nominal, Robustness errors, ulong seed)
    {
        var (rig, loudspeakerErrors) = Perturbed(errors, seed);
        Complex[] gains = [.. loudspeakerErrors.Select(error => Complex.FromPolarCoordinates(error.Gain, error.Phase))];
        Plant moved = errors is { Position: 0, SoundSpeed: 0 } ? nominal : rig.At(frequency);
        return new(
            Dense.From(moved.Secondary).ScaleColumns(l => gains[l]).ToArray(),
            moved.Primary,
            Dense
                .From(moved.Radiation)
                .ScaleColumns(l => gains[l])
                .ScaleRows(l => Complex.Conjugate(gains[l]))
                .ToArray()
        );
    }

    /// <summary>One trial's positions and speed of sound, and each loudspeaker's gain and phase.</summary>
    public (Rig Rig, (double Gain, double Phase)[] Errors) Perturbed(Robustness errors, ulong seed)
    {
        var random = new GaussianStream(seed);
        (double, double) Draw() => (Decibels.ToAmplitude(errors.GainDb * random.Next()), errors.Phase * random.Next());
        Point Move(Point point) =>
            point.Plus(
                new Point(random.Next(), random.Next(), Space.Dimensions == 3 ? random.Next() : 0).Times(
                    errors.Position
                )
            );
        (double, double)[] drawn = [.. Enumerable.Range(0, LoudspeakerCount).Select(_ => Draw())];
        Rig moved = this with
        {
            Loudspeakers =
            [
                .. Loudspeakers.Select(loudspeaker => loudspeaker with { Position = Move(loudspeaker.Position) }),
            ],
            Microphones = [.. Microphones.Select(Move)],
        };
        double usual = Space.Medium.SoundSpeed;
        double speed = Math.Clamp(
            usual + (errors.SoundSpeed * random.Next()),
            usual / LargestSpeedRatio,
            usual * LargestSpeedRatio
        );
        return (errors.SoundSpeed == 0 ? moved : moved.WithSoundSpeed(speed), drawn);
    }
}

/// <summary>G, P and A at one frequency.</summary>
internal sealed record Plant(Complex[,] Secondary, Complex[,] Primary, Complex[,] Radiation);

using System.Numerics;
using MathNet.Numerics.LinearAlgebra;
using QuietField.Acoustics;
using QuietField.Numerics;

namespace QuietField.Simulation;

/// <summary>
/// The mean square pressure on a level, square grid around the rig, without control and with each controller's final
/// filter.
/// </summary>
/// <param name="Low">The grid's corner with the lowest x and y, at the grid's height.</param>
/// <param name="High">The opposite corner.</param>
/// <param name="Before">Without control, as [y, x].</param>
/// <param name="After">With each controller.</param>
internal sealed record FieldMaps(Point Low, Point High, double[,] Before, double[][,] After)
{
    /// <summary>The work of a map whose points are not given, in rays: a second or two.</summary>
    private const double UsualRays = 5e8;

    /// <summary>Enough for a smooth picture.</summary>
    private const double PointsPerWavelength = 12;

    // Fewer points than the first look coarse at any frequency, and more than the second add nothing on a page.
    private const double FewestWanted = 20_000;
    private const double MostWanted = 90_000;

    /// <summary>Below 20 by 20 there is no picture, whatever a point costs.</summary>
    private const double FewestPoints = 400;

    /// <summary>Half a plan's side, over the span of what it shows.</summary>
    private const double HalfSide = 0.65;

    /// <summary>In metres, for a rig that stands on one spot.</summary>
    private const double SmallestSpan = 0.1;

    /// <summary>A broadband map has no fringes to resolve, and many frequencies to pay for.</summary>
    private const double BroadbandPoints = 10_000;
    private const double BroadbandRays = 5e7;

    /// <summary>The controller of each of <see cref="After"/>.</summary>
    public int[] Controllers { get; private init; } = [];

    /// <summary>Whether the pressures are A-weighted.</summary>
    public bool IsWeighted { get; private init; }

    /// <summary>For a narrowband outcome, at the frequency that the report shows.</summary>
    public static FieldMaps Of(Outcome outcome, Workers workers)
    {
        ControllerResult[] shown = outcome.Shown;
        double frequency = shown[0].FrequencyHz!.Value;
        Scene scene = outcome.Scene.At(frequency);
        IReadOnlyList<double> amplitudes = outcome.IsDesign ? scene.InitialAmplitudes : scene.FinalAmplitudes;
        Complex[,] silent = new Complex[scene.Rig.LoudspeakerCount, scene.Heard.Length];
        Matrix<Complex>[] signals =
        [
            FrequencyCase.Signals(scene, silent, amplitudes),
            .. shown.Select(result => Emitted(scene, result, amplitudes)),
        ];
        var (low, high) = Extent(scene);
        Point size = high.Minus(low);
        double density = Math.Pow(PointsPerWavelength * frequency / scene.Rig.Space.Medium.SoundSpeed, 2);
        double wanted = Math.Clamp(density * size.X * size.Y, FewestWanted, MostWanted);
        double points = scene.Map.Points ?? Math.Clamp(UsualRays / Rays(scene.Rig, frequency), FewestPoints, wanted);
        return Draw(scene, [new(frequency, signals)], points, workers) with
        {
            Controllers = [.. Enumerable.Range(0, shown.Length)],
        };
    }

    /// <summary>
    /// For a broadband outcome, A-weighted if it has listeners. Null if there is no filter or no noise to map, or if a
    /// room would take too long and the scene does not ask for it.
    /// </summary>
    public static FieldMaps? OfBroadband(Outcome outcome, Workers workers)
    {
        Scene scene = outcome.Scene;
        bool isWeighted = scene.Listeners.Count > 0;
        var spectrum = new SpectralLines(outcome, isWeighted, workers.Cancellation);
        double rays = spectrum.Lines.Sum(line => Rays(spectrum.Rig, line.Frequency));
        double points = scene.Map.Points ?? Math.Clamp(BroadbandRays / rays, FewestPoints, BroadbandPoints);
        return spectrum.Controllers.Count == 0 || rays == 0 || (scene.Map.Points is null && points * rays > UsualRays)
            ? null
            : Draw(scene with { Rig = spectrum.Rig }, spectrum.Lines, points, workers) with
            {
                Controllers = [.. spectrum.Controllers],
                IsWeighted = isWeighted,
            };
    }

    /// <summary>The corners of the plan: the room, or else a square with a margin around everything.</summary>
    public static (Point Low, Point High) Extent(Scene scene)
    {
        Rig rig = scene.Rig;
        double height = scene.Map.Height
            ?? scene.Region?.Center.Z
            ?? (rig.Microphones.Length > 0 ? rig.Microphones.Average(point => point.Z) : 0);
        if (rig.Space.Room is { } room)
        {
            return (room.Corner with { Z = height }, room.FarCorner with { Z = height });
        }

        Point[] all =
        [
            .. rig.Radiators.Select(radiator => radiator.Position),
            .. rig.Microphones,
            .. rig.ReferenceMicrophones,
            .. rig.VirtualMicrophones,
            .. scene.Listeners.Select(listener => listener.Position),
        ];
        Point least = new(all.Min(p => p.X), all.Min(p => p.Y), height);
        Point most = new(all.Max(p => p.X), all.Max(p => p.Y), height);
        double half = HalfSide * Math.Max(SmallestSpan, Math.Max(most.X - least.X, most.Y - least.Y));
        Point middle = least.Plus(most).Times(0.5);
        return (middle.Minus(new(half, half)), middle.Plus(new(half, half)));
    }

    /// <summary>The work of one point at one frequency.</summary>
    private static double Rays(Rig rig, double frequency) =>
        rig.Radiators.Sum(new GreenFunction(rig.Space, frequency, Accuracy.Picture).Cost);

    private static FieldMaps Draw(Scene scene, FieldLine[] lines, double points, Workers workers)
    {
        Radiator[] radiators = scene.Rig.Radiators;
        var (low, high) = Extent(scene);
        Point size = high.Minus(low);
        double spacing = Math.Sqrt(size.X * size.Y / points);
        int columns = Math.Max(2, (int)(size.X / spacing));
        int rows = Math.Max(2, (int)(size.Y / spacing));
        double[][,] maps = [.. lines[0].Signals.Select(_ => new double[rows, columns])];
        foreach (FieldLine line in lines)
        {
            var green = new GreenFunction(scene.Rig.Space, line.Frequency, Accuracy.Picture);
            Complex[][][] signals = [.. line.Signals.Select(matrix => matrix.ToColumnArrays())];
            workers.For(rows, row => AddRow(green, signals, row));
        }

        return new(low, high, maps[0], maps[1..]);

        void AddRow(GreenFunction green, Complex[][][] signals, int row)
        {
            // A room's field is quickest along a row, for one radiator at a time.
            Complex[][] fields = [.. Enumerable.Range(0, columns).Select(_ => new Complex[radiators.Length])];
            for (int i = 0; i < radiators.Length; i++)
            {
                for (int column = 0; column < columns; column++)
                {
                    // A point source's field is infinite at the source, so a grid point keeps part of a cell away.
                    Point point = low.Plus(new(size.X * (column + 0.5) / columns, size.Y * (row + 0.5) / rows));
                    Point source = radiators[i].Position;
                    double clearance = spacing / 3;
                    Point clear = source.DistanceTo(point) < clearance ? source.Plus(new(clearance, 0)) : point;
                    fields[column][i] = green.At(radiators[i], clear);
                }
            }

            for (int map = 0; map < maps.Length; map++)
            {
                for (int column = 0; column < columns; column++)
                {
                    maps[map][row, column] += MeanSquare(fields[column], signals[map]);
                }
            }
        }
    }

    /// <summary>
    /// The signals under a result's filter, with the drives scaled to what the run radiated, since muting and drive
    /// limits act after the filter.
    /// </summary>
    private static Matrix<Complex> Emitted(Scene scene, ControllerResult result, IReadOnlyList<double> amplitudes)
    {
        if (result.Covariance is { } covariance)
        {
            return Dense.Apply(Dense.From(covariance), power => Math.Sqrt(Math.Max(0, power)));
        }

        Matrix<Complex> signals = FrequencyCase.Signals(scene, result.Filter!, amplitudes);
        if (result.RadiationW > 0 && result.Status.LimitedOutputs == 0)
        {
            return signals;
        }

        Matrix<Complex> drives = signals.SubMatrix(
            scene.Sources.Count,
            scene.Rig.LoudspeakerCount,
            0,
            signals.ColumnCount
        );
        double unlimited = drives.Dot(Dense.From(scene.Rig.Radiation(result.FrequencyHz!.Value)) * drives);
        return signals.ScaleRows(i =>
            i < scene.Sources.Count || unlimited <= result.RadiationW ? 1 : Math.Sqrt(result.RadiationW / unlimited)
        );
    }

    [System.Runtime.CompilerServices.MethodImpl(Compile.Kernel)]
    private static double MeanSquare(Complex[] field, Complex[][] parts)
    {
        double sum = 0;
        foreach (Complex[] part in parts)
        {
            Complex pressure = 0;
            for (int i = 0; i < field.Length; i++)
            {
                pressure += field[i] * part[i];
            }

            sum += pressure.Power() / 2;
        }

        return sum;
    }
}

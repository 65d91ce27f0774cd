using System.Numerics;
using MathNet.Numerics.LinearAlgebra;
using QuietField.Acoustics;
using QuietField.Numerics;

namespace QuietField.Simulation;

/// <summary>The mean square pressure on a level, square grid around the rig, without control and with each controller's final filter.</summary>
/// <param name="Low">The grid's corner with the lowest x and y, at the grid's height.</param>
/// <param name="High">The opposite corner.</param>
/// <param name="Before">Without control, as [y, x].</param>
/// <param name="After">With each controller.</param>
internal sealed record FieldMaps(Point Low, Point High, double[,] Before, double[][,] After)
{
    private const double UsualRays = 5e8;

    public static FieldMaps Of(Outcome outcome, Workers workers)
    {
        Scene scene = outcome.Scene;
        Space space = scene.Rig.Space;
        Radiator[] radiators = scene.Rig.Radiators;
        ControllerResult[] shown = outcome.Shown;
        double k = space.Medium.Wavenumber(shown[0].FrequencyHz!.Value);
        var (low, high) = Extent(scene);
        Point size = high.Minus(low);

        // Twelve points a wavelength make a smooth picture; a room's many images call for fewer.
        double wanted = Math.Clamp(Math.Pow(12 * k / (2 * Math.PI), 2) * size.X * size.Y, 20_000, 90_000);
        double rayCost =
            space.Dimensions == 2 && radiators.Any(radiator => radiator.Directivity > 0) ? 1000 : space.ImageCount;
        double spacing = Math.Sqrt(
            size.X * size.Y / (scene.Map.Points ?? Math.Clamp(UsualRays / (rayCost * radiators.Length), 400, wanted))
        );
        int columns = Math.Max(2, (int)(size.X / spacing)),
            rows = Math.Max(2, (int)(size.Y / spacing));

        IReadOnlyList<double> amplitudes = outcome.IsDesign ? scene.InitialAmplitudes : scene.FinalAmplitudes;
        Complex[,] silent = new Complex[scene.Rig.LoudspeakerCount, scene.Heard.Length];
        Complex[][][] signals =
        [
            .. shown
                .Select(result => Emitted(scene, result, amplitudes))
                .Prepend(FrequencyCase.Signals(scene, silent, amplitudes))
                .Select(matrix => matrix.ToColumnArrays()),
        ];
        double[][,] maps = [.. signals.Select(_ => new double[rows, columns])];
        workers.For(rows, row =>
        {
            var field = new Complex[radiators.Length];
            for (int column = 0; column < columns; column++)
            {
                Point point = low.Plus(new(size.X * (column + 0.5) / columns, size.Y * (row + 0.5) / rows));
                for (int i = 0; i < radiators.Length; i++)
                {
                    // A point source's field is infinite at the source, so a grid point keeps a fraction of a cell away.
                    Point near = radiators[i].Position;
                    field[i] = space.Green(
                        radiators[i],
                        near.DistanceTo(point) < spacing / 3 ? near.Plus(new(spacing / 3, 0)) : point,
                        k,
                        quick: true
                    );
                }

                for (int map = 0; map < maps.Length; map++)
                {
                    maps[map][row, column] = MeanSquare(field, signals[map]);
                }
            }
        });
        return new(low, high, maps[0], maps[1..]);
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
            return (room.Corner with { Z = height }, room.Corner.Plus(room.Size) with { Z = height });
        }

        Point[] all =
        [
            .. rig.Radiators.Select(radiator => radiator.Position),
            .. rig.Microphones,
            .. rig.ReferenceMicrophones,
            .. scene.Listeners.Select(listener => listener.Position),
        ];
        Point least = new(all.Min(p => p.X), all.Min(p => p.Y), height),
            most = new(all.Max(p => p.X), all.Max(p => p.Y), height);
        double half = 0.65 * Math.Max(0.1, Math.Max(most.X - least.X, most.Y - least.Y));
        Point middle = least.Plus(most).Times(0.5);
        return (middle.Minus(new(half, half)), middle.Plus(new(half, half)));
    }

    /// <summary>The signals under a result's filter, with the drives scaled to what the run radiated, since muting and drive limits act after the filter.</summary>
    private static Matrix<Complex> Emitted(Scene scene, ControllerResult result, IReadOnlyList<double> amplitudes)
    {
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

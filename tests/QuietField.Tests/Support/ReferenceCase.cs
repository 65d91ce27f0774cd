using System.Numerics;
using System.Text.Json;
using QuietField.Acoustics;

namespace QuietField.Tests.Support;

/// <summary>One file of values from an independent NumPy statement of the paper.</summary>
internal sealed class ReferenceCase(string name)
{
    public static readonly string[] Names = ["paper-500hz", "2d-one-reference", "3d-three-references"];

    private readonly JsonElement _root = JsonDocument
        .Parse(File.ReadAllText(Repository.File($"tests/QuietField.Tests/Data/reference/{name}.json")))
        .RootElement;

    public double Frequency => Number("frequency_hz");

    public Space Space => Find("sources")[0].GetArrayLength() == 2 ? Space.FreeField2D() : Space.FreeField3D();

    public double[] Amplitudes => [.. Find("amplitudes").EnumerateArray().Select(value => value.GetDouble())];

    /// <summary>
    /// The rows of paper-sweep-optimum.csv: frequency, free radiation, free residual, penalty weight, residual.
    /// </summary>
    public static double[][] Sweep() =>
        [
            .. File.ReadLines(Repository.File("tests/QuietField.Tests/Data/reference/paper-sweep-optimum.csv"))
                .Skip(1)
                .Select(line =>
                    line.Split(',')
                        .Select(cell => double.Parse(cell, System.Globalization.CultureInfo.InvariantCulture))
                        .ToArray()
                ),
        ];

    public double Number(string path) => Find(path).GetDouble();

    public Point[] Points(string path) =>
        [
            .. Find(path)
                .EnumerateArray()
                .Select(p => new Point(
                    p[0].GetDouble(),
                    p[1].GetDouble(),
                    p.GetArrayLength() > 2 ? p[2].GetDouble() : 0
                )),
        ];

    public Radiator[] Radiators(string path) => [.. Points(path).Select(point => new Radiator(point))];

    public Complex[,] Matrix(string path)
    {
        JsonElement value = Find(path);
        bool real = value.ValueKind == JsonValueKind.Array;
        JsonElement re = real ? value : value.GetProperty("re");
        return QuietField
            .Numerics.Dense.Of(re.GetArrayLength(), re[0].GetArrayLength(), (i, j) =>
                new(re[i][j].GetDouble(), real ? 0 : value.GetProperty("im")[i][j].GetDouble())
            )
            .ToArray();
    }

    private JsonElement Find(string path) =>
        path.Split('.').Aggregate(_root, (element, key) => element.GetProperty(key));
}

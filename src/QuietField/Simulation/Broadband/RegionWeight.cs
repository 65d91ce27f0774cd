using System.Collections.Concurrent;
using System.Numerics;
using QuietField.Acoustics;
using QuietField.Numerics;

namespace QuietField.Simulation;

/// <summary>
/// A region's B at any frequency. It is asked for at thousands, so it is worked out on a grid and interpolated, which
/// keeps it positive semidefinite.
/// </summary>
internal sealed class RegionWeight(Scene scene, double regularization)
{
    /// <summary>The grid's frequencies are this factor apart.</summary>
    private const double Spacing = 1.03;

    /// <summary>Below this many hertz B no longer changes: the wavelength dwarfs any region.</summary>
    private const double Lowest = 5;

    /// <summary>
    /// Where a rule of quadrature would need more nodes, the microphones know too little for it to matter.
    /// </summary>
    private const int MostNodes = 3000;

    private readonly ConcurrentDictionary<int, Complex[,]> _grid = new();

    public Complex[,] At(double frequency)
    {
        double place = Math.Log(Math.Max(frequency, Lowest) / Lowest, Spacing);
        int below = (int)place;
        double share = place - below;
        return (
            ((1 - share) * Dense.From(_grid.GetOrAdd(below, Exactly)))
            + (share * Dense.From(_grid.GetOrAdd(below + 1, Exactly)))
        ).ToArray();
    }

    private Complex[,] Exactly(int step)
    {
        Region region = scene.Region!;
        Space space = scene.Rig.Space;
        double k = space.Medium.Wavenumber(Lowest * Math.Pow(Spacing, step));
        IEnumerable<(Point, double)> nodes =
            region.NodeCount(k) <= MostNodes
                ? region.Nodes(k)
                : region.EvenPoints(MostNodes).Select(point => (point, 1.0 / MostNodes));
        return Region.ErrorWeight(space.Dimensions, scene.Rig.Microphones, k, regularization, nodes);
    }
}

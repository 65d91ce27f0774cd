using System.Numerics;
using System.Runtime.CompilerServices;
using QuietField.Numerics;

namespace QuietField.Acoustics;

/// <summary>
/// All the images of a space that matter. The nearest thousand or so are traced one by one. The rest, of which a live
/// room has billions, are summed shell by shell, and each shell fades into the next.
/// </summary>
internal sealed class ImageSources
{
    /// <summary>
    /// The images reach to where the ray that fades most slowly has lost this much. A resonance is cut by what its rays
    /// have left, and the margin over 2% is for points where the resonances nearly cancel.
    /// </summary>
    public const double FullLossDb = 80;

    /// <summary>The radius of the images that are traced singly, over the cube root of the room's volume.</summary>
    private const double NearRooms = 5;

    /// <summary>Up to this many images, it is quicker to trace them all than to make shells.</summary>
    private const double FewImages = 8000;

    /// <summary>
    /// A shell's outer radius over its inner one, at most. Its grid must suit the inner one throughout.
    /// </summary>
    private const double ShellRatio = 2.2;

    private readonly ImageLattice _near;
    private readonly ImageShell[] _shells;

    public ImageSources(ImageLattice all)
        : this(all, []) { }

    private ImageSources(ImageLattice near, ImageShell[] shells)
    {
        _near = near;
        _shells = shells;
    }

    public static ImageSources Of(Room room, double frequency, double lossDb)
    {
        WallPair[] pairs = room.PairsAt(frequency);
        if (room.StatedOrder is int order)
        {
            return new(new([.. pairs.Select(pair => pair.Mirrors(order))], order));
        }

        Mirror[][] axes = [.. pairs.Select(pair => ByDistance(pair, lossDb))];
        if (axes.Aggregate(1.0, (count, axis) => count * axis.Length) <= FewImages)
        {
            return new(new(axes, double.MaxValue));
        }

        // Gains multiply and distances add in squares, so no ray outlasts those along the axes.
        double reach = room.Size.Length + pairs.Max(pair => pair.Reflections(lossDb) * pair.Length);
        double last = reach / ImageShell.Fade;
        double first = Math.Min(last, NearRooms * Math.Cbrt(room.Size.X * room.Size.Y * room.Size.Z));
        int count = Math.Max(1, (int)Math.Ceiling(Math.Log(last / first, ShellRatio)));
        double Edge(int index) => first * Math.Pow(last / first, (double)index / count);
        return new(
            new(axes, Math.Pow(ImageShell.Fade * first, 2)),
            [.. Enumerable.Range(0, count).Select(index => new ImageShell(axes, index, Edge(index), Edge(index + 1)))]
        );
    }

    /// <summary>About what a trace costs, in rays.</summary>
    public double Cost(Radiator radiator, double wavenumber) =>
        _near.Count() + _shells.Sum(shell => shell.Cost(radiator, wavenumber));

    /// <summary>The length of the longest ray.</summary>
    public double Farthest(Radiator radiator, Point point)
    {
        if (_shells.Length > 0)
        {
            return _shells[^1].Reach;
        }

        var longest = default(Longest);
        _near.Trace(radiator, point, ref longest);
        return longest.Distance;
    }

    /// <summary>Gives a sink rays that sum to the field at a point, for all wavenumbers up to one.</summary>
    [MethodImpl(Compile.Kernel)]
    public void Trace<TSink>(Radiator radiator, Point point, double wavenumber, ref TSink sink)
        where TSink : struct, IRaySink
    {
        if (_shells.Length == 0)
        {
            _near.Trace(radiator, point, ref sink);
            return;
        }

        var fading = new Fading<TSink> { Sink = sink, Radius = _shells[0].Inner };
        _near.Trace(radiator, point, ref fading);
        sink = fading.Sink;
        foreach (ImageShell shell in _shells)
        {
            shell.Trace(radiator, point, wavenumber, ref sink);
        }
    }

    /// <summary>An axis's mirrors, with the least square of their distance from the room as their remoteness.</summary>
    private static Mirror[] ByDistance(WallPair pair, double lossDb) =>
        [
            .. from mirror in pair.Mirrors(pair.Reflections(lossDb))
            where mirror.Gain > 0
            let gap = Math.Max(0, mirror.Remoteness - 1) * pair.Length
            select mirror with
            {
                Remoteness = gap * gap,
            },
        ];

    private struct Fading<TSink> : IRaySink
        where TSink : struct, IRaySink
    {
        public TSink Sink;
        public double Radius;

        [MethodImpl(Compile.Inline)]
        public void Add(Vector<double> distance, Vector<double> far, Vector<double> near)
        {
            Vector<double> share = Vector<double>.One - ImageShell.Beyond(Radius, distance);
            Sink.Add(distance, share * far, share * near);
        }
    }

    private struct Longest : IRaySink
    {
        public double Distance;

        public void Add(Vector<double> distance, Vector<double> far, Vector<double> near)
        {
            for (int lane = 0; lane < Vector<double>.Count; lane++)
            {
                if (far[lane] != 0 || near[lane] != 0)
                {
                    Distance = Math.Max(Distance, distance[lane]);
                }
            }
        }
    }
}

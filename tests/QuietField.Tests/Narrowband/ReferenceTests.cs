using System.Numerics;
using QuietField.Narrowband;

namespace QuietField.Tests.Narrowband;

public class ReferenceTests
{
    public static TheoryData<string, Method, int> Cases
    {
        get
        {
            TheoryData<string, Method, int> cases = [];
            foreach (
                var (name, method, width) in from name in ReferenceCase.Names
                from method in Enum.GetValues<Method>()[..3]
                from width in new[] { 1, 2, 4, 8, 16 }
                select (name, method, width)
            )
            {
                cases.Add(name, method, width);
            }

            return cases;
        }
    }

    /// <summary>
    /// Nineteen bins fill one register and part of another at every width, and at 1 each has its loudspeakers in the
    /// lanes. The guards stay on, as in the tool.
    /// </summary>
    [Theory]
    [MemberData(nameof(Cases))]
    public void FiltersMatchAfterOneAndTwentyUpdates(string name, Method method, int width)
    {
        const int Bins = 19;
        var reference = new ReferenceCase(name);
        string key = method.ToString().ToLowerInvariant();
        var (path, x, d) = (M(reference.Matrix("G")), M(reference.Matrix("x")), M(reference.Matrix("d")));
        var bin = new NarrowbandBin(reference.Matrix("G"), reference.Matrix("A"))
        {
            Limit = reference.Number("C"),
            PenaltyWeight = reference.Number("optimum_at_half_radiation.penalty_weight"),
        };
        var controller = new NarrowbandController(
            [.. Enumerable.Repeat(bin, Bins)],
            new(method, x.ColumnCount) { Muting = false },
            width
        );
        for (int i = 0; i < Bins; i++)
        {
            controller.SetFilter(i, reference.Matrix($"{key}.W0"));
        }

        var drives = new Complex[Bins * path.ColumnCount];
        for (int frame = 0; frame < 20; frame++)
        {
            // Each bin hears the signals at another phase, which leaves the filter alone but shows up any mixing of
            // lanes.
            Complex[] turns = [.. Enumerable.Range(0, Bins).Select(i => Complex.FromPolarCoordinates(1, i))];
            controller.Respond([.. turns.SelectMany(turn => x.Row(frame) * turn)], drives);
            controller.Adapt([
                .. drives
                    .Chunk(path.ColumnCount)
                    .SelectMany((y, i) => (d.Row(frame) * turns[i]) + (path * Column(y)).Column(0)),
            ]);
            for (int i = 0; i < Bins && frame is 0 or 19; i++)
            {
                Near(M(reference.Matrix($"{key}.W{frame + 1}")), M(controller.GetFilter(i)), 1e-9);
            }
        }
    }
}

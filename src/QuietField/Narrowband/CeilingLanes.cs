using System.Runtime.CompilerServices;
using QuietField.Numerics;

namespace QuietField.Narrowband;

/// <summary>Measures a frame's radiation against the ceiling, which must hold whatever the filter has learnt.</summary>
internal sealed unsafe class CeilingLanes<TV>(Arena arena, int loudspeakers, double watts)
    where TV : unmanaged, ILanes<TV>
{
    /// <summary>Keeps a scaled frame under the ceiling after rounding.</summary>
    private const double Margin = 1e-12;

    private readonly TV* _weights = arena.Take<TV>(loudspeakers);

    public void Tune(int lane, BinModel model)
    {
        for (int l = 0; l < loudspeakers; l++)
        {
            _weights[l].Lane(lane) = model.RadiationAtMost(l);
        }
    }

    /// <summary>The largest share of an output, up to 1, that may be played.</summary>
    [MethodImpl(Compile.Kernel)]
    public TV Room(ComplexLanes<TV>* output)
    {
        TV radiation = default;
        for (nint l = 0; l < loudspeakers; l++)
        {
            radiation = TV.MulAdd(output[l].Power(), _weights[l], radiation);
        }

        TV allowed = TV.Of(watts * (1 - Margin));
        return TV.Select(TV.Above(radiation, allowed), TV.Sqrt(allowed) / TV.Sqrt(radiation), TV.Of(1));
    }
}

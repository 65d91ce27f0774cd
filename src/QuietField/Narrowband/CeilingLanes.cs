using System.Runtime.CompilerServices;
using QuietField.Numerics;

namespace QuietField.Narrowband;

/// <summary>Measures a frame's radiation against the ceiling, which must hold whatever the filter has learnt.</summary>
internal sealed unsafe class CeilingLanes<TV>(Arena arena, int loudspeakers, double watts)
    where TV : unmanaged, ILanes<TV>
{
    /// <summary>Keeps a scaled frame under the ceiling after rounding.</summary>
    private const double Margin = 1e-12;

    /// <summary>The frames over which radiation is averaged: enough to steady that of noise.</summary>
    private const double MeanFrames = 64;

    private readonly TV* _weights = arena.Take<TV>(loudspeakers);
    private readonly TV* _mean = arena.Take<TV>(1);

    public double Watts { get; set; } = watts;

    public void Tune(int lane, BinModel model)
    {
        for (int l = 0; l < loudspeakers; l++)
        {
            _weights[l].Lane(lane) = model.RadiationAtMost(l);
        }
    }

    public void Restart(int lane) => _mean->Lane(lane) = 0;

    /// <summary>The largest share of an output, up to 1, that may be played.</summary>
    [MethodImpl(Compile.Kernel)]
    public TV Room(ComplexLanes<TV>* output) => Share(Radiation(output));

    /// <summary>Scales an output by what would bring the recent ones to the ceiling on average.</summary>
    [MethodImpl(Compile.Kernel)]
    public void Shrink(ComplexLanes<TV>* output)
    {
        *_mean += (Radiation(output) - *_mean) * TV.Of(1 / MeanFrames);
        TV share = Share(*_mean);
        for (nint l = 0; l < loudspeakers; l++)
        {
            output[l] *= share;
        }
    }

    [MethodImpl(Compile.Inline)]
    private TV Radiation(ComplexLanes<TV>* output)
    {
        TV radiation = default;
        for (nint l = 0; l < loudspeakers; l++)
        {
            radiation = TV.MulAdd(output[l].Power(), _weights[l], radiation);
        }

        return radiation;
    }

    [MethodImpl(Compile.Inline)]
    private TV Share(TV radiation)
    {
        TV allowed = TV.Of(Watts * (1 - Margin));
        return TV.Select(TV.Above(radiation, allowed), TV.Sqrt(allowed) / TV.Sqrt(radiation), TV.Of(1));
    }
}

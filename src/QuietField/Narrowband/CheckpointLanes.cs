using System.Runtime.CompilerServices;
using QuietField.Numerics;

namespace QuietField.Narrowband;

/// <summary>
/// The filter at the last two reviews that found nothing amiss. A fault may have begun just before the later one, so it
/// is the earlier that a lane goes back to.
/// </summary>
internal sealed unsafe class CheckpointLanes<TV>(Arena arena, TallLanes<TV> filter)
    where TV : unmanaged, ILanes<TV>
{
    private readonly int _count = filter.Rows * filter.Columns;
    private readonly ComplexLanes<TV>* _later = arena.Take<ComplexLanes<TV>>(filter.Rows * filter.Columns);
    private readonly ComplexLanes<TV>* _earlier = arena.Take<ComplexLanes<TV>>(filter.Rows * filter.Columns);

    [MethodImpl(Compile.Kernel)]
    public void Keep(TV lanes)
    {
        TV* present = (TV*)filter.Entries;
        TV* later = (TV*)_later;
        TV* earlier = (TV*)_earlier;
        for (nint i = 0, parts = 2 * _count; i < parts; i++)
        {
            earlier[i] = TV.Select(lanes, later[i], earlier[i]);
            later[i] = TV.Select(lanes, present[i], later[i]);
        }
    }

    /// <summary>Takes one lane's present filter as both.</summary>
    public void Begin(int lane)
    {
        for (int i = 0; i < _count; i++)
        {
            _later[i].Set(lane, filter.Entries[i].Get(lane));
            _earlier[i].Set(lane, filter.Entries[i].Get(lane));
        }
    }

    public void Revert(int lane)
    {
        for (int i = 0; i < _count; i++)
        {
            filter.Entries[i].Set(lane, _earlier[i].Get(lane));
        }

        Begin(lane);
    }
}

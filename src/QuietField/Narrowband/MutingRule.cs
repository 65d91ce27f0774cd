using System.Runtime.CompilerServices;
using QuietField.Numerics;

namespace QuietField.Narrowband;

/// <summary>
/// Keeps the loudspeakers silent while they would make the target louder. The paper states the rule but not how
/// the primary noise is predicted; here a model P̂ of the primary path is learnt by NLMS from x and d̂ = e − G·y.
/// </summary>
internal sealed unsafe class MutingRule<TV>(Arena arena, int microphones, int references)
    where TV : unmanaged, ILanes<TV>
{
    private readonly ComplexLanes<TV>* _primaryPath = arena.Take<ComplexLanes<TV>>(microphones * references);
    private readonly ComplexLanes<TV>* _prediction = arena.Take<ComplexLanes<TV>>(microphones);

    public void Restart(int lane)
    {
        for (int i = 0; i < microphones * references; i++)
        {
            _primaryPath[i].Set(lane, default);
        }
    }

    /// <summary>Closes the gate where ‖P̂x + GWx‖ &gt; ‖P̂x‖, which also holds while P̂ is still 0.</summary>
    [MethodImpl(Compile.Kernel)]
    public void Apply(ComplexLanes<TV>* reference, ComplexLanes<TV>* antiNoise, Frame<TV>* frame)
    {
        ComplexLanes<TV>* entry = _primaryPath;
        ComplexLanes<TV>* prediction = _prediction;
        TV overlap = default;
        for (nint m = 0, rows = microphones, columns = references; m < rows; m++)
        {
            ComplexLanes<TV> noise = *entry++ * reference[0];
            for (nint r = 1; r < columns; r++)
            {
                noise = noise.Plus(*entry++, reference[r]);
            }

            prediction[m] = noise;
            overlap += noise.Dot(antiNoise[m]);
        }

        // As a branch that is rarely taken, this lets the rest of the frame go ahead without waiting for the answer.
        TV louder = TV.Above(TV.MulAdd(overlap, TV.Of(2), frame->AntiNoisePower), default);
        if (TV.Any(louder))
        {
            frame->Gate &= ~louder;
        }
    }

    /// <summary>
    /// Learns from the frame that <see cref="Apply"/> saw, given its error as if nothing had been muted.
    /// </summary>
    [MethodImpl(Compile.Kernel)]
    public void Learn(ComplexLanes<TV>* reference, ComplexLanes<TV>* antiNoise, ComplexLanes<TV>* error, TV* step)
    {
        ComplexLanes<TV>* entry = _primaryPath;
        ComplexLanes<TV>* prediction = _prediction;
        for (nint m = 0, rows = microphones, columns = references; m < rows; m++)
        {
            ComplexLanes<TV> miss = (prediction[m] + antiNoise[m] - error[m]) * *step;
            for (nint r = 0; r < columns; r++, entry++)
            {
                *entry = entry->MinusConj(reference[r], miss);
            }
        }
    }
}

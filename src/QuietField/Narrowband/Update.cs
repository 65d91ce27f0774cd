using System.Runtime.CompilerServices;
using QuietField.Numerics;

namespace QuietField.Narrowband;

/// <summary>
/// The NLMS update W ← W − μ·u·xᴴ, with u = Gᴴe + (γI + λA)·y and μ = μ₀/(‖GᴴG + γI + λA‖·‖x‖²). With λ = 0 it is
/// <see cref="Method.Nlms"/>, equations (4) and (5) of Kojima et al. (arXiv 2306.08855), which descend the cost (2) and
/// (3). Otherwise it is <see cref="Method.Penalty"/>, equations (10) and (11) for the cost (9). The constrained methods
/// derive from it.
/// </summary>
internal unsafe class Update<TV>(TallLanes<TV> filter)
    where TV : unmanaged, ILanes<TV>
{
    protected TallLanes<TV> Filter { get; } = filter;

    /// <summary>Takes one lane's rig and limit.</summary>
    public virtual void Tune(int lane, TunedBin bin) { }

    /// <summary>Puts one lane's filter at its starting point.</summary>
    public virtual void Restart(int lane)
    {
        for (int i = 0; i < Filter.Rows * Filter.Columns; i++)
        {
            Filter.Entries[i].Set(lane, default);
        }
    }

    /// <summary>Takes up a filter that has been put back to an earlier one.</summary>
    public virtual void Refresh() { }

    /// <summary>Brings a filter from outside within the method's constraint.</summary>
    public virtual void Constrain() { }

    /// <summary>Takes one step. Lanes where <paramref name="step"/> is 0 keep their filter.</summary>
    /// <param name="direction">u, so that the Euclidean gradient is u·xᴴ.</param>
    /// <param name="reference">x.</param>
    /// <param name="step">μ.</param>
    /// <param name="referencePower">‖x‖².</param>
    [MethodImpl(Compile.Kernel)]
    public virtual void Step(ComplexLanes<TV>* direction, ComplexLanes<TV>* reference, TV* step, TV* referencePower) =>
        Filter.SubtractOuter(direction, reference, step);
}

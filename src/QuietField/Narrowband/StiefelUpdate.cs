using System.Runtime.CompilerServices;
using QuietField.Numerics;

namespace QuietField.Narrowband;

/// <summary>
/// NLMS on the generalized Stiefel manifold {W : WᴴÃW = I}, Ã = A/C, with the Euclidean metric (Kojima et al.,
/// arXiv 2306.08855, section IV-B). That manifold, equation (14), is the constraint of problem (12), and on it the
/// radiation is C‖x‖² by (13). The factors 2 in the gradient (17) and ½ in the step (19) cancel.
/// </summary>
internal sealed unsafe class StiefelUpdate<TV>(Arena arena, TallLanes<TV> filter) : Update<TV>(filter)
    where TV : unmanaged, ILanes<TV>
{
    private readonly HermitianLanes<TV> _small = new(arena, filter.Columns);
    private readonly TV* _weights = arena.Take<TV>(filter.Rows);
    private readonly TV* _squaredWeights = arena.Take<TV>(filter.Rows);
    private readonly ComplexLanes<TV>* _overlap = arena.Take<ComplexLanes<TV>>(filter.Columns);
    private readonly ComplexLanes<TV>* _gram = arena.Take<ComplexLanes<TV>>(filter.Columns * filter.Columns);

    /// <summary>K = WᴴòW for the present filter. The retraction leaves it, as it has the products at hand.</summary>
    private readonly ComplexLanes<TV>* _normals = arena.Take<ComplexLanes<TV>>(filter.Columns * filter.Columns);
    private readonly ComplexLanes<TV>* _multiplier = arena.Take<ComplexLanes<TV>>(filter.Columns * filter.Columns);

    public override void Tune(int lane, TunedBin bin)
    {
        RowLayout<TV> layout = Filter.Layout;
        for (int l = layout.First(lane), row = 0; l < layout.Rows; l += layout.Stride, row++)
        {
            // Raising an eigenvalue overstates the radiation, so the true power can only fall short of the limit.
            double weight =
                Math.Max(bin.Model.Radiation[l], BinModel.SmallestShare * bin.Model.Radiation[0])
                / Require.Positive(bin.Limit, "Limit");
            _weights[row].Lane(lane) = weight;
            _squaredWeights[row].Lane(lane) = weight * weight;
        }
    }

    /// <summary>Starts on the R strongest radiation modes: the point of the manifold with the least drive.</summary>
    public override void Restart(int lane)
    {
        base.Restart(lane);
        for (int r = Filter.Layout.First(lane), row = 0; r < Filter.Columns; r += Filter.Layout.Stride, row++)
        {
            Filter.Set(lane, r, r, 1 / Math.Sqrt(_weights[row].Lane(lane)));
        }

        Refresh();
    }

    public override void Refresh() => Filter.Grams(_weights, _squaredWeights, _gram, _normals);

    public override void Constrain()
    {
        Retract();
        Retract();
    }

    /// <summary>
    /// The paper's update: the gradient u·xᴴ comes in, is projected onto the tangent space, and the step is retracted.
    /// </summary>
    [MethodImpl(Compile.Kernel)]
    public override void Step(ComplexLanes<TV>* direction, ComplexLanes<TV>* reference, TV* step, TV* referencePower)
    {
        MoveAlongProjection(direction, reference, step);
        Retract();
    }

    /// <summary>
    /// W ← W + P(U) for U = −μ·u·xᴴ. P(U) = U − ÃWH is equation (15), and H solves (16): KH + HK = WᴴÃU + UᴴÃW with K =
    /// WᴴòW.
    /// </summary>
    [MethodImpl(Compile.Inline)]
    public void MoveAlongProjection(ComplexLanes<TV>* direction, ComplexLanes<TV>* reference, TV* step)
    {
        Filter.MultiplyAdjoint(_weights, direction, _overlap);
        HermitianLanes<TV>.SymmetricOuter(_overlap, reference, -*step, _multiplier, Filter.Columns);
        _small.SolveSylvester(_normals, _multiplier);
        Filter.SubtractBoth(_weights, _multiplier, direction, reference, step);
    }

    /// <summary>
    /// W ← W·chol(WᴴÃW)⁻¹, which is the QR retraction of equation (18) without √Ã or its inverse. After a tangent step
    /// WᴴÃW ⪰ I, so its trace bounds its condition, and only a step that dwarfs the filter needs a second pass to be
    /// accurate.
    /// </summary>
    [MethodImpl(Compile.Inline)]
    private void Retract()
    {
        for (int pass = 0, needed = 1; pass < needed; pass++)
        {
            Filter.Grams(_weights, _squaredWeights, _gram, _normals);
            needed = HermitianLanes<TV>.Cholesky(_gram, Filter.Columns) ? 4 : needed;
            HermitianLanes<TV>.DivideBothSides(_normals, _gram, Filter.Columns);
            Filter.DivideByTriangle(_gram);
        }
    }
}

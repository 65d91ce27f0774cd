using System.Runtime.CompilerServices;
using QuietField.Numerics;

namespace QuietField.Narrowband;

/// <summary>
/// NLMS within the convex set {W : WᴴÃW ⪯ I}, Ã = A/C. A step that leaves the set is brought back along the set's
/// normal, which spares the directions that radiate little; plain scaling would lose most of the cancellation.
/// </summary>
internal sealed unsafe class BudgetUpdate<TV>(Arena arena, TallLanes<TV> filter) : Update<TV>(filter)
    where TV : unmanaged, ILanes<TV>
{
    /// <summary>Newton's steps converge quadratically, so an excess that three do not remove is a jump.</summary>
    private const int NormalSteps = 3;

    /// <summary>The frames over which the references' power is averaged: enough to steady that of noise.</summary>
    private const double MeanFrames = 32;

    /// <summary>From this many times the limit on, a cut leaves the smaller eigenvalues inexact.</summary>
    private const double DeepExcess = 100;

    /// <summary>Each deep cut gains many digits, so this many span the range of a double.</summary>
    private const int MostCuts = 32;

    /// <summary>An excess this small is left to the scaling, where it costs nothing above −80 dB.</summary>
    private const double NegligibleExcess = 1e-4;

    private readonly HermitianLanes<TV> _small = new(arena, filter.Columns);
    private readonly TV* _weights = arena.Take<TV>(filter.Rows);
    private readonly TV* _squaredWeights = arena.Take<TV>(filter.Rows);
    private readonly TV* _ones = arena.Take<TV>(filter.Rows);
    private readonly TV* _meanPower = arena.Take<TV>(1);
    private readonly TV* _over = arena.Take<TV>(filter.Columns);
    private readonly ComplexLanes<TV>* _spectrum = arena.Take<ComplexLanes<TV>>(filter.Columns * filter.Columns);
    private readonly ComplexLanes<TV>* _basis = arena.Take<ComplexLanes<TV>>(filter.Columns * filter.Columns);
    private readonly ComplexLanes<TV>* _normals = arena.Take<ComplexLanes<TV>>(filter.Columns * filter.Columns);

    public override void Tune(int lane, TunedBin bin)
    {
        RowLayout<TV> layout = Filter.Layout;
        for (int l = layout.First(lane), row = 0; l < layout.Rows; l += layout.Stride, row++)
        {
            double weight = bin.Model.RadiationAtMost(l) / Require.Positive(bin.Limit, "Limit");
            _weights[row].Lane(lane) = weight;
            _squaredWeights[row].Lane(lane) = weight * weight;
            _ones[row].Lane(lane) = 1;
        }
    }

    public override void Restart(int lane)
    {
        base.Restart(lane);
        _meanPower->Lane(lane) = 0;
    }

    [MethodImpl(Compile.Kernel)]
    public override void Step(ComplexLanes<TV>* direction, ComplexLanes<TV>* reference, TV* step, TV* referencePower)
    {
        // A weak frame is mostly sensor noise, so it is normalised by the running mean power instead of its own.
        TV stepping = TV.Above(*step, default);
        TV power = *referencePower;
        *_meanPower += ((power - *_meanPower) * TV.Of(1 / MeanFrames)) & stepping;
        *step = (*step * power / TV.Max(power, *_meanPower)) & stepping;
        Filter.SubtractOuter(direction, reference, step);
        Constrain();
    }

    [MethodImpl(Compile.Kernel)]
    public override void Constrain()
    {
        Measure();
        for (int i = 0; i < NormalSteps && Exceeds(1 + NegligibleExcess); i++)
        {
            StepAlongNormal();
            Measure();
        }

        // Beside a huge eigenvalue the others are inexact, so a deep cut is measured and made again.
        for (int pass = 0; pass < MostCuts && Exceeds(1); pass++)
        {
            bool deep = Exceeds(DeepExcess);
            ScaleExcess();
            if (!deep)
            {
                break;
            }

            Measure();
        }
    }

    /// <summary>Finds WᴴÃW = E·diag(σ)·Eᴴ, and WᴴòW.</summary>
    [MethodImpl(Compile.Inline)]
    private void Measure()
    {
        Filter.Grams(_weights, _squaredWeights, _spectrum, _normals);
        _small.Diagonalize(_spectrum, _basis);
    }

    /// <summary>Whether any σ in any lane is above a bound.</summary>
    [MethodImpl(Compile.Inline)]
    private bool Exceeds(double bound)
    {
        TV over = default;
        for (nint i = 0, n = Filter.Columns; i < n; i++)
        {
            over |= TV.Above(_spectrum[i * (n + 1)].Re, TV.Of(bound));
        }

        return TV.Any(over);
    }

    /// <summary>
    /// W ← W − ÃW·EHEᴴ, where KH + HK = diag(σ − 1) with K = EᴴWᴴòWE, all on the eigenvectors with σ &gt; 1.
    /// </summary>
    [MethodImpl(Compile.Kernel)]
    private void StepAlongNormal()
    {
        nint n = Filter.Columns;
        _small.IntoBasis(_basis, _normals);
        for (nint i = 0; i < n; i++)
        {
            // Lanes differ in which eigenvectors are over. The others get rows of the identity, and so H = 0.
            nint diagonal = i * (n + 1);
            TV excess = _spectrum[diagonal].Re - TV.Of(1);
            TV over = _over[i] = TV.Above(excess, TV.Of(NegligibleExcess));
            _normals[diagonal].Re = TV.Select(over, _normals[diagonal].Re, TV.Of(1));
            _spectrum[diagonal].Re = excess & over;
            for (nint j = 0; j < i; j++)
            {
                _normals[(i * n) + j] &= over & _over[j];
                _normals[(j * n) + i] &= over & _over[j];
                _spectrum[(i * n) + j] = _spectrum[(j * n) + i] = default;
            }
        }

        _small.SolveSylvester(_normals, _spectrum);
        _small.OutOfBasis(_basis, _spectrum);
        Filter.SubtractProduct(_weights, _spectrum);
    }

    /// <summary>W ← W·E·diag(min(1, σ^−½))·Eᴴ.</summary>
    [MethodImpl(Compile.Kernel)]
    private void ScaleExcess()
    {
        for (nint i = 0, n = Filter.Columns; i < n; i++)
        {
            TV one = TV.Of(1);
            _spectrum[i * (n + 1)].Re = one - (one / TV.Sqrt(TV.Max(_spectrum[i * (n + 1)].Re, one)));
            for (nint j = 0; j < i; j++)
            {
                _spectrum[(i * n) + j] = _spectrum[(j * n) + i] = default;
            }
        }

        _small.OutOfBasis(_basis, _spectrum);
        Filter.SubtractProduct(_ones, _spectrum);
    }
}

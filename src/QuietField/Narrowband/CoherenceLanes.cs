using System.Runtime.CompilerServices;
using QuietField.Numerics;

namespace QuietField.Narrowband;

/// <summary>
/// Tests whether the references predict the noise d̂ = e − Ĝ·y. In a pause, or with the references unplugged, they hold
/// only their own noise and do not. The statistic is ‖Σ d̂·xᴴ‖² over the number of frames, with d̂ and x scaled to unit
/// length so that no bang outweighs the rest. Its mean is 1 for unrelated signals, and the count for a steady tone.
/// </summary>
internal sealed unsafe class CoherenceLanes<TV>(Arena arena, int targets, int references)
    where TV : unmanaged, ILanes<TV>
{
    private readonly ComplexLanes<TV>* _cross = arena.Take<ComplexLanes<TV>>(targets * references);
    private readonly ComplexLanes<TV>* _noise = arena.Take<ComplexLanes<TV>>(targets);
    private readonly Sums* _sums = arena.Take<Sums>(1);

    public TV Frames => _sums->Frames;

    /// <summary>Σ‖e‖².</summary>
    public TV Error => _sums->Error;

    /// <summary>Σ‖d̂‖².</summary>
    public TV Noise => _sums->Noise;

    /// <summary>Σ‖e‖², Σ‖d̂‖² and Σ‖x‖² in one lane.</summary>
    public (double Error, double Noise, double Reference) Powers(int lane) =>
        (_sums->Error.Lane(lane), _sums->Noise.Lane(lane), _sums->Reference.Lane(lane));

    /// <summary>Takes a frame in some lanes.</summary>
    [MethodImpl(Compile.Kernel)]
    public void Add(FrameSignals<TV> signals, Frame<TV>* frame, TV lanes)
    {
        TV power = default;
        for (nint m = 0; m < targets; m++)
        {
            _noise[m] = signals.Error[m].Minus(signals.AntiNoise[m], frame->Gate);
            power += _noise[m].Power();
        }

        lanes &= TV.Above(power, default);
        TV weight = (TV.Of(1) / (TV.Sqrt(power) * TV.Sqrt(frame->ReferencePower))) & lanes;
        ComplexLanes<TV>* cross = _cross;
        for (nint m = 0; m < targets; m++)
        {
            ComplexLanes<TV> weighted = _noise[m] * weight;
            for (nint r = 0; r < references; r++, cross++)
            {
                *cross = cross->PlusConj(signals.Reference[r], weighted);
            }
        }

        _sums->Frames += TV.Of(1) & lanes;
        _sums->Error += frame->ErrorPower & lanes;
        _sums->Noise += power & lanes;
        _sums->Reference += frame->ReferencePower & lanes;
    }

    [MethodImpl(Compile.Kernel)]
    public TV Statistic()
    {
        TV power = default;
        for (nint i = 0; i < targets * references; i++)
        {
            power += _cross[i].Power();
        }

        return power / TV.Max(_sums->Frames, TV.Of(1));
    }

    /// <summary>Keeps a share of one lane's evidence, and none of its powers.</summary>
    public void Fade(int lane, double kept)
    {
        for (int i = 0; i < targets * references; i++)
        {
            _cross[i].Set(lane, kept * _cross[i].Get(lane));
        }

        _sums->Frames.Lane(lane) *= kept * kept;
        _sums->Error.Lane(lane) = 0;
        _sums->Noise.Lane(lane) = 0;
        _sums->Reference.Lane(lane) = 0;
    }

    private struct Sums
    {
        public TV Frames;
        public TV Error;
        public TV Noise;
        public TV Reference;
    }
}

/// <summary>Where a controller keeps x, and e and Ĝ·W·x at its target.</summary>
internal readonly unsafe struct FrameSignals<TV>(
    ComplexLanes<TV>* reference,
    ComplexLanes<TV>* error,
    ComplexLanes<TV>* antiNoise
)
    where TV : unmanaged, ILanes<TV>
{
    public ComplexLanes<TV>* Reference { get; } = reference;

    public ComplexLanes<TV>* Error { get; } = error;

    public ComplexLanes<TV>* AntiNoise { get; } = antiNoise;
}

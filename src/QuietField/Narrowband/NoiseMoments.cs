using System.Runtime.CompilerServices;
using QuietField.Numerics;

namespace QuietField.Narrowband;

/// <summary>
/// Running second moments of the references x and of the noise d at some places. They do not depend on the filter, so
/// they give the mean level that any filter leaves there, with no lag behind its moves. A frame counts against the
/// recent level of the references, so that a loud past does not outweigh a quiet present.
/// </summary>
internal sealed unsafe class NoiseMoments<TV>(Arena arena, int places, int references)
    where TV : unmanaged, ILanes<TV>
{
    /// <summary>The frames that the moments span: enough to tell a level under random noise to 0.2 dB.</summary>
    private const double MomentFrames = 256;

    /// <summary>The frames that the references' level spans, which must follow a change sooner.</summary>
    private const double LevelFrames = 64;

    private readonly ComplexLanes<TV>* _covariance = arena.Take<ComplexLanes<TV>>(references * references);
    private readonly ComplexLanes<TV>* _cross = arena.Take<ComplexLanes<TV>>(places * references);
    private readonly TV* _power = arena.Take<TV>(places);
    private readonly State* _state = arena.Take<State>(1);

    /// <summary>What one watt is in the moments' units, at the references' recent level.</summary>
    public TV Watt => _state->Trace / _state->Level;

    /// <summary>The mean of |d|² at a place.</summary>
    public TV Power(nint place) => _power[place];

    /// <summary>The next frame then replaces all that is held.</summary>
    public void Restart(int lane) => _state->Frames.Lane(lane) = 0;

    /// <summary>Takes a frame in its usable lanes.</summary>
    [MethodImpl(Compile.Kernel)]
    public void Add(ComplexLanes<TV>* noise, ComplexLanes<TV>* reference, Frame<TV>* frame)
    {
        State* state = _state;
        TV one = TV.Of(1);
        TV usable = frame->Usable;
        state->Frames += one & usable;
        TV levelShare = (one / TV.Min(state->Frames, TV.Of(LevelFrames))) & usable;
        state->Level = TV.MulAdd(levelShare, frame->ReferencePower, (one - levelShare) * state->Level);

        TV share = (one / TV.Min(state->Frames, TV.Of(MomentFrames))) & usable;
        TV kept = one - share;
        TV weight = (share / state->Level) & usable;
        state->Trace = TV.MulAdd(weight, frame->ReferencePower, kept * state->Trace);
        Blend(_covariance, reference, references, reference, kept, weight);
        Blend(_cross, noise, places, reference, kept, weight);
        for (nint place = 0; place < places; place++)
        {
            _power[place] = TV.MulAdd(weight, noise[place].Power(), kept * _power[place]);
        }
    }

    /// <summary>For e = d + h·x at a place, returns the mean of |e|² − |d|², and gives the mean of e·xᴴ.</summary>
    [MethodImpl(Compile.Inline)]
    public TV Rise(nint place, ComplexLanes<TV>* h, ComplexLanes<TV>* correlation)
    {
        nint n = references;
        ComplexLanes<TV>* cross = _cross + (place * n);
        TV rise = default;
        for (nint j = 0; j < n; j++)
        {
            ComplexLanes<TV> sum = cross[j];
            for (nint i = 0; i < n; i++)
            {
                sum = sum.Plus(h[i], _covariance[(i * n) + j]);
            }

            correlation[j] = sum;
            rise += h[j].Dot(cross[j] + sum);
        }

        return rise;
    }

    /// <summary>mean ← kept·mean + weight·signal·xᴴ.</summary>
    [MethodImpl(Compile.Inline)]
    private void Blend(
        ComplexLanes<TV>* mean,
        ComplexLanes<TV>* signal,
        nint rows,
        ComplexLanes<TV>* reference,
        TV kept,
        TV weight
    )
    {
        for (nint row = 0; row < rows; row++)
        {
            ComplexLanes<TV> weighted = signal[row] * weight;
            for (nint r = 0; r < references; r++, mean++)
            {
                *mean = (*mean * kept).PlusConj(reference[r], weighted);
            }
        }
    }

    private struct State
    {
        public TV Frames;

        /// <summary>The recent mean of ‖x‖².</summary>
        public TV Level;

        /// <summary>The trace of the references' moments, which is near 1.</summary>
        public TV Trace;
    }
}

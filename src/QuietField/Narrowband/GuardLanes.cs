using System.Runtime.CompilerServices;
using QuietField.Numerics;

namespace QuietField.Narrowband;

/// <summary>
/// Screens each frame before it is adapted on, and feeds each lane's <see cref="DivergenceWatch"/>. An error that
/// neither the references nor the loudspeakers can explain (a door slams, the references drop out) would throw the
/// filter far off, so such frames are skipped.
/// </summary>
internal sealed unsafe class GuardLanes<TV>(Arena arena)
    where TV : unmanaged, ILanes<TV>
{
    /// <summary>
    /// The frames between reviews: enough to average noise, and few enough to catch divergence early.
    /// </summary>
    private const int Interval = 32;

    /// <summary>A frame is skipped if its error has this many times the power that can be explained: 12 dB.</summary>
    private const double UsualTolerance = 16;

    /// <summary>With each skipped frame the tolerance grows by 0.2 dB, so a lasting change is let in soon.</summary>
    private const double ToleranceRise = 1.05;

    /// <summary>With each calm review it comes back by 0.5 dB.</summary>
    private const double ToleranceFall = 0.9;

    /// <summary>The level that counts as a dropout follows quieter references only over a thousand reviews.</summary>
    private const double DropoutFall = 0.999;

    /// <summary>
    /// A random reference is nearly 0 in some frames, where other sound would pass for divergence. So an alarm counts
    /// the references as at least this many usual frames.
    /// </summary>
    private const double AlarmFrames = 4;

    private readonly DivergenceWatch[] _watches = new DivergenceWatch[TV.Count];
    private readonly State* _state = arena.Take<State>(1);
    private int _untilReview = Interval;
    private bool _learning;

    /// <summary>The mask of lanes that may sound and adapt.</summary>
    public TV Running
    {
        [MethodImpl(Compile.Inline)]
        get => _state->Running;
    }

    /// <summary>A bit for each lane whose filter must restart. The caller clears it.</summary>
    public int Restarts { get; set; }

    public bool HasTripped(int lane) => _watches[lane].HasTripped;

    public void Reset()
    {
        Array.Clear(_watches);
        *_state = new() { Tolerance = TV.Of(UsualTolerance), Running = ~default(TV) };
        _untilReview = Interval;
        _learning = true;
        Restarts = 0;
    }

    /// <summary>Takes a frame's powers in its usable lanes, and leaves usable only those that may adapt.</summary>
    [MethodImpl(Compile.Inline)]
    public void Admit(Frame<TV>* frame)
    {
        State* state = _state;
        if (_learning)
        {
            Learn(frame);
        }

        TV error = frame->ErrorPower;
        TV antiNoise = frame->AntiNoisePower * frame->Gate * frame->Gate;
        TV reference = frame->ReferencePower;
        TV usable = frame->Usable;
        TV running = state->Running;
        TV unexplained =
            TV.Above(error, state->Tolerance * TV.MulAdd(state->Baseline, reference, antiNoise)) & running & usable;
        if (TV.Any(unexplained))
        {
            // If the references are up and it lasts, the noise field itself has changed, so adaptation resumes by and
            // by.
            state->Tolerance = TV.Select(
                unexplained & TV.Above(reference, state->Dropout),
                state->Tolerance * TV.Of(ToleranceRise),
                state->Tolerance
            );
            state->Skipped |= unexplained;
            usable &= ~unexplained;
        }

        frame->Usable = usable & running;
        state->Error += error & usable;
        state->AntiNoise += antiNoise & usable;
        state->Reference += reference & usable;
        if (--_untilReview == 0 || TV.Any(Alarm(state)))
        {
            Review();
        }
    }

    [MethodImpl(Compile.Inline)]
    private static TV Alarm(State* state)
    {
        TV reference = TV.Max(state->Reference, state->Dropout * TV.Of(AlarmFrames / DivergenceWatch.Dropout));
        return TV.Above(state->Error, reference * state->Baseline * TV.Of(DivergenceWatch.Alarm)) & state->Running;
    }

    [MethodImpl(Compile.Kernel)]
    private void Learn(Frame<TV>* frame)
    {
        TV heard = frame->ErrorPower + (frame->AntiNoisePower * frame->Gate * frame->Gate);
        TV reference = frame->ReferencePower;
        TV usable = frame->Usable;
        _learning = false;
        for (int lane = 0; lane < TV.Count; lane++)
        {
            ref DivergenceWatch watch = ref _watches[lane];
            if (watch.Baseline == 0 && usable.IsSet(lane))
            {
                _state->Baseline.Lane(lane) = watch.Baseline = heard.Lane(lane) / reference.Lane(lane);
                _state->Dropout.Lane(lane) = DivergenceWatch.Dropout * reference.Lane(lane);
            }

            _learning |= watch.Baseline == 0;
        }
    }

    [MethodImpl(Compile.Kernel)]
    private void Review()
    {
        State* state = _state;
        TV due = _untilReview == 0 ? ~default(TV) : Alarm(state);
        _untilReview = _untilReview == 0 ? Interval : _untilReview;
        TV mean = state->Reference * TV.Of(1.0 / Interval);
        TV droppedOut = TV.Above(state->Dropout, mean);
        for (int lane = 0; lane < TV.Count; lane++)
        {
            if (due.IsSet(lane))
            {
                ref DivergenceWatch watch = ref _watches[lane];
                bool restart = watch.Observe(
                    state->Error.Lane(lane),
                    state->AntiNoise.Lane(lane),
                    state->Reference.Lane(lane),
                    droppedOut.IsSet(lane)
                );
                Restarts |= restart ? 1 << lane : 0;
                _learning |= watch.Baseline == 0;
                state->Baseline.Lane(lane) = watch.Baseline;
                state->Running.Lane(lane) = BitConverter.Int64BitsToDouble(watch.IsRunning ? -1 : 0);
            }
        }

        TV calm = due & ~state->Skipped & state->Running & TV.Above(mean, default);
        state->Dropout = TV.Select(
            calm,
            TV.Max(state->Dropout * TV.Of(DropoutFall), mean * TV.Of(DivergenceWatch.Dropout)),
            state->Dropout
        );
        state->Tolerance = TV.Select(
            calm,
            TV.Max(state->Tolerance * TV.Of(ToleranceFall), TV.Of(UsualTolerance)),
            state->Tolerance
        );
        state->Error &= ~due;
        state->AntiNoise &= ~due;
        state->Reference &= ~due;
        state->Skipped &= ~due;
    }

    private struct State
    {
        public TV Running;
        public TV Baseline;
        public TV Tolerance;
        public TV Dropout;
        public TV Skipped;
        public TV Error;
        public TV AntiNoise;
        public TV Reference;
    }
}

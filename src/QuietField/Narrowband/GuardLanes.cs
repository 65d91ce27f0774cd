using System.Runtime.CompilerServices;
using QuietField.Numerics;

namespace QuietField.Narrowband;

/// <summary>
/// Chooses the frames that are adapted on, and never changes an update. It skips a frame whose error neither the
/// references nor the loudspeakers can explain, as when a door slams. It holds a lane whose references do not predict
/// the noise, which it tests at the start and whenever they fall. And it feeds each lane's <see cref="LaneWatch"/>.
/// </summary>
internal sealed unsafe class GuardLanes<TV>(Arena arena, TallLanes<TV> filter, FrameSignals<TV> signals, int targets)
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

    /// <summary>A frame with less than this share of the references' usual power is skipped.</summary>
    private const double Dropout = 0.01;

    /// <summary>
    /// References that drop out while the noise goes on may still pick up a trace of it. That is taken for their new
    /// level only over thousands of reviews.
    /// </summary>
    private const double DropoutFall = 0.999;

    /// <summary>A whole interval with less than this share may be a pause.</summary>
    private const double Fallen = 0.1;

    /// <summary>
    /// A random reference is nearly 0 in some frames, where other sound would pass for divergence. So an alarm counts
    /// the references as at least this many usual frames.
    /// </summary>
    private const double AlarmFrames = 4;

    /// <summary>Unrelated signals pass this value of the coherence statistic in under one review of 100,000.</summary>
    private const double Coherent = 12;

    /// <summary>The share of that evidence that outlasts a review, so that a faint relation shows in the end.</summary>
    private const double EvidenceKept = 0.95;

    /// <summary>An error below this share of the noise also proves the references good.</summary>
    private const double Cancelling = 0.7;

    /// <summary>
    /// A lane adapts from its first frame, before anything is proven. That ends early if, over at least
    /// <see cref="AlarmFrames"/>, its error is this many times the noise and the statistic is below half a tone's.
    /// </summary>
    private const double Misled = 1.5;

    /// <summary>Two measures of the baseline agree if they differ by less than this share.</summary>
    private const double Agreement = 0.1;

    /// <summary>
    /// The noise was alike in every frame, the first included, if the statistic is this share of a tone's.
    /// </summary>
    private const double Steady = 0.97;

    private readonly LaneWatch[] _watches = new LaneWatch[TV.Count];
    private readonly Trust[] _trust = new Trust[TV.Count];
    private readonly CoherenceLanes<TV> _coherence = new(arena, targets, filter.Columns);
    private readonly CheckpointLanes<TV> _checkpoints = new(arena, filter);
    private readonly State* _state = arena.Take<State>(1);
    private int _untilReview = Interval;
    private bool _hasDoubts;

    /// <summary>What is known of whether a lane's references predict the noise.</summary>
    private enum Trust
    {
        /// <summary>Nothing yet, and it adapts.</summary>
        Presumed,

        /// <summary>They never have, and it is held.</summary>
        Lacking,

        Proven,

        /// <summary>They did before they fell, and it is held.</summary>
        Suspended,
    }

    /// <summary>The mask of lanes that may sound.</summary>
    public TV Sounding
    {
        [MethodImpl(Compile.Inline)]
        get => _state->Sounding;
    }

    /// <summary>A bit for each lane whose filter must restart.</summary>
    public int Restarts { get; private set; }

    /// <summary>A bit for each lane whose filter must go back to its checkpoint.</summary>
    public int Reverts { get; private set; }

    public bool IsMuted(int lane) => _watches[lane].IsMuted;

    /// <summary>Whether all that a lane has learnt came from references that did not hear the noise.</summary>
    public bool WasMisled(int lane) => _trust[lane] == Trust.Lacking;

    /// <summary>Takes a lane's present filter as the one to go back to.</summary>
    public void Begin(int lane) => _checkpoints.Begin(lane);

    public void Revert(int lane) => _checkpoints.Revert(lane);

    /// <summary>Says that the restarts and reverts have been carried out.</summary>
    public void Done()
    {
        Restarts = 0;
        Reverts = 0;
    }

    public void Reset()
    {
        Array.Clear(_watches);
        Array.Clear(_trust);
        TV all = ~default(TV);
        *_state = new()
        {
            Tolerance = TV.Of(UsualTolerance),
            Sounding = all,
            Adapting = all,
            Doubted = all,
        };
        for (int lane = 0; lane < TV.Count; lane++)
        {
            _coherence.Fade(lane, kept: 0);
        }

        _untilReview = Interval;
        _hasDoubts = true;
        Done();
    }

    /// <summary>Takes a frame's powers in its usable lanes, and leaves usable only those that may adapt.</summary>
    [MethodImpl(Compile.Inline)]
    public void Admit(Frame<TV>* frame)
    {
        State* state = _state;
        if (_hasDoubts)
        {
            Examine(frame);
        }

        TV error = frame->ErrorPower;
        TV antiNoise = frame->AntiNoisePower * frame->Gate * frame->Gate;
        TV reference = frame->ReferencePower;
        TV usable = frame->Usable & TV.Above(reference, state->Dropout);
        state->Heard += reference;
        TV unexplained =
            TV.Above(error, state->Tolerance * TV.MulAdd(state->Baseline, reference, antiNoise))
            & state->Sounding
            & usable;
        if (TV.Any(unexplained))
        {
            // If it lasts, the noise field itself has changed, so adaptation resumes by and by.
            state->Tolerance = TV.Select(
                unexplained & ~state->Doubted,
                state->Tolerance * TV.Of(ToleranceRise),
                state->Tolerance
            );
            state->Skipped |= unexplained;
            usable &= ~unexplained;
        }

        frame->Usable = usable & state->Adapting;
        state->Error += error & usable;
        state->AntiNoise += antiNoise & usable;
        state->Reference += reference & usable;
        if (--_untilReview == 0 || TV.Any(Alarm(state)))
        {
            Review();
        }
    }

    private static double Mask(bool isSet) => BitConverter.Int64BitsToDouble(isSet ? -1 : 0);

    /// <summary>The error is far above the baseline, or the anti-noise is and some error remains.</summary>
    [MethodImpl(Compile.Inline)]
    private static TV Alarm(State* state)
    {
        TV reference = TV.Max(state->Reference, state->Dropout * TV.Of(AlarmFrames / Dropout));
        TV loudest = TV.Max(state->Error, TV.Min(state->AntiNoise, state->Error * TV.Of(Interval)));
        return TV.Above(loudest, reference * state->AlarmLevel);
    }

    /// <summary>
    /// Gathers evidence in the lanes that are doubted, and takes a first frame's level as the baseline.
    /// </summary>
    [MethodImpl(Compile.Kernel)]
    private void Examine(Frame<TV>* frame)
    {
        TV lanes = frame->Usable & _state->Doubted;
        _coherence.Add(signals, frame, lanes);
        TV isNew = lanes & ~TV.Above(_state->Baseline, default);
        TV isLouder =
            lanes
            & _state->Adapting
            & TV.Above(_coherence.Frames, TV.Of(AlarmFrames))
            & TV.Above(_coherence.Error, _coherence.Noise * TV.Of(Misled));
        if (!TV.Any(isNew | isLouder))
        {
            return;
        }

        TV misled = isLouder & TV.Above(_coherence.Frames, _coherence.Statistic() * TV.Of(2));
        TV heard = frame->ErrorPower + (frame->AntiNoisePower * frame->Gate * frame->Gate);
        for (int lane = 0; lane < TV.Count; lane++)
        {
            if (isNew.IsSet(lane))
            {
                _watches[lane].Baseline = heard.Lane(lane) / frame->ReferencePower.Lane(lane);
                _state->Dropout.Lane(lane) = Dropout * frame->ReferencePower.Lane(lane);
            }
            else if (misled.IsSet(lane))
            {
                Doubt(lane, Trust.Lacking);
            }

            Publish(lane);
        }
    }

    [MethodImpl(Compile.Kernel)]
    private void Review()
    {
        State* state = _state;
        bool isRegular = _untilReview == 0;
        TV due = isRegular ? ~default(TV) : Alarm(state);
        _untilReview = isRegular ? Interval : _untilReview;
        TV statistic = _hasDoubts ? _coherence.Statistic() : default;
        TV kept = default;
        for (int lane = 0; lane < TV.Count; lane++)
        {
            if (!due.IsSet(lane))
            {
                continue;
            }

            ReviewReferences(lane, isRegular, statistic.Lane(lane));
            Verdict verdict = _watches[lane]
                .Review(
                    state->Error.Lane(lane),
                    state->AntiNoise.Lane(lane),
                    _trust[lane] == Trust.Proven ? state->Reference.Lane(lane) : 0
                );
            kept.Lane(lane) = Mask(verdict == Verdict.Keep && isRegular);
            Restarts |= verdict == Verdict.Restart ? 1 << lane : 0;
            Reverts |= verdict == Verdict.Revert ? 1 << lane : 0;
            Publish(lane);
        }

        _checkpoints.Keep(kept);
        _hasDoubts = TV.Any(state->Doubted);
        state->Tolerance = TV.Select(
            due & ~state->Skipped & state->Adapting,
            TV.Max(state->Tolerance * TV.Of(ToleranceFall), TV.Of(UsualTolerance)),
            state->Tolerance
        );
        state->Heard &= isRegular ? default : ~default(TV);
        state->Error &= ~due;
        state->AntiNoise &= ~due;
        state->Reference &= ~due;
        state->Skipped &= ~due;
    }

    /// <summary>Moves a lane's trust on, and with it the references' usual power.</summary>
    [MethodImpl(Compile.Inline)]
    private void ReviewReferences(int lane, bool isRegular, double statistic)
    {
        ref double dropout = ref _state->Dropout.Lane(lane);
        double present = Dropout * _state->Heard.Lane(lane) / Interval;
        bool hasFallen = present < Fallen * dropout;
        if (_trust[lane] != Trust.Proven)
        {
            ReviewDoubt(lane, statistic, isBack: _trust[lane] == Trust.Suspended && !hasFallen);
        }
        else if (isRegular && hasFallen)
        {
            Doubt(lane, Trust.Suspended);
        }
        else if (isRegular)
        {
            dropout = Math.Max(dropout, present);
        }
    }

    [MethodImpl(Compile.Kernel)]
    private void ReviewDoubt(int lane, double statistic, bool isBack)
    {
        ref LaneWatch watch = ref _watches[lane];
        TV frames = _coherence.Frames;
        var (error, noise, reference) = _coherence.Powers(lane);
        bool isPresumed = _trust[lane] == Trust.Presumed;
        bool isCancelling = isPresumed && error < Cancelling * noise;
        if (!(reference > 0))
        {
            return;
        }

        if (!(isBack || isCancelling || statistic > Coherent))
        {
            Doubt(lane, isPresumed ? Trust.Lacking : _trust[lane]);
            _coherence.Fade(lane, EvidenceKept);
            return;
        }

        ref double dropout = ref _state->Dropout.Lane(lane);
        double present = reference / (Interval - (_untilReview % Interval));
        if (_trust[lane] == Trust.Suspended && present < dropout && noise > UsualTolerance * watch.Baseline * reference)
        {
            dropout *= DropoutFall;
            _coherence.Fade(lane, kept: 0);
            return;
        }

        if (_trust[lane] == Trust.Lacking)
        {
            // What was heard so far was not this noise.
            watch.Baseline = noise / reference;
            _state->Reference.Lane(lane) = 0;
        }
        else if (isPresumed)
        {
            watch.IsBaselineSure =
                statistic > Steady * frames.Lane(lane)
                && Math.Abs((noise / reference) - watch.Baseline) < Agreement * watch.Baseline;
        }

        dropout = isBack ? dropout : Dropout * present;
        _trust[lane] = Trust.Proven;
        _coherence.Fade(lane, kept: 0);
    }

    /// <summary>Holds a lane, and undoes what it has just learnt.</summary>
    private void Doubt(int lane, Trust trust)
    {
        Reverts |= _trust[lane] == trust ? 0 : 1 << lane;
        _trust[lane] = trust;
    }

    /// <summary>Copies what is known of a lane into the masks and levels that each frame reads.</summary>
    [MethodImpl(Compile.Inline)]
    private void Publish(int lane)
    {
        ref LaneWatch watch = ref _watches[lane];
        bool adapts = watch.MayAdapt && _trust[lane] is (Trust.Presumed or Trust.Proven);
        _state->Baseline.Lane(lane) = watch.Baseline;
        _state->AlarmLevel.Lane(lane) = adapts ? LaneWatch.Alarm * watch.Baseline : double.PositiveInfinity;
        _state->Sounding.Lane(lane) = Mask(watch.MaySound);
        _state->Adapting.Lane(lane) = Mask(adapts);
        _state->Doubted.Lane(lane) = Mask(_trust[lane] != Trust.Proven);
    }

    private struct State
    {
        public TV Sounding;
        public TV Adapting;
        public TV Doubted;
        public TV Baseline;
        public TV AlarmLevel;
        public TV Tolerance;

        /// <summary>The reference power below which a frame is skipped.</summary>
        public TV Dropout;

        // Since the last review: whether a frame was unexplained, the references' power in all frames, and the powers
        // in the frames that were not skipped.
        public TV Skipped;
        public TV Heard;
        public TV Error;
        public TV AntiNoise;
        public TV Reference;
    }
}

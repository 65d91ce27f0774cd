using QuietField.Broadband.Common;
using QuietField.Broadband.Estimation;
using QuietField.Broadband.References;
using QuietField.Signals;

namespace QuietField.Broadband.Orders;

/// <summary>
/// Runs a <see cref="LoopEstimator"/> for an engine with no other learning. A round takes one frame, and is spread over
/// a period.
/// </summary>
internal sealed class ModelCheck
{
    private readonly Timing _timing;
    private readonly StreamFrame _frame;
    private readonly Schedule _work;
    private long _start;

    public ModelCheck(SpectralModel model, Timing timing, Streams streams, InternalModel internalModel, bool checks)
    {
        _timing = timing;
        _frame = new(model, streams, timing.Hop);
        var axis = new FrequencyAxis(model.Arena, model.Fft);
        Estimator = new(new(model, new(model), _frame, streams, timing, axis, Mechanisms.None), checks);
        _work = new([
            _frame.Transform().When(() => !Estimator.IsReady),
            .. Estimator.Stages(),
            .. model.Secondary.MeasureGain().When(() => Estimator.HasMovedSecondary),
            .. internalModel.Preparation(),
        ]);
    }

    /// <summary>It may be read between rounds.</summary>
    public LoopEstimator Estimator { get; }

    /// <summary>At the start of a period: begins a round if a frame is due.</summary>
    public void Begin(long now, bool isFrozen)
    {
        if (now % _timing.Hop == 0)
        {
            _start = now;
            _frame.Aim(now - _timing.ErrorLag);
            Estimator.Aim(isHop: true, isFrozen);
            _work.Begin();
        }
    }

    public void WorkUntil(long now) => _work.RunTo((double)(now - _start) / _timing.Period);

    public void Clear(Responses given)
    {
        _work.Abandon();
        Estimator.Clear(given, isSuspect: false);
    }

    /// <summary>Work in hand is finished first, which changes nothing: it is read only when its period ends.</summary>
    public void SaveOrRestore(SavedState state)
    {
        _work.RunTo(1);
        Estimator.SaveOrRestore(state);
    }
}

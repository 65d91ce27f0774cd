using QuietField.Numerics;

namespace QuietField.Broadband.Common;

/// <summary>A run of like steps, each of about <paramref name="Cost"/> operations.</summary>
internal readonly record struct Stage(int Steps, double Cost, Action<int> Step)
{
    /// <summary>Asked once, when the stage's turn comes; null for always.</summary>
    public Func<bool>? Condition { get; private init; }

    /// <summary>Whether a <see cref="WorkerPool"/> may do its steps side by side.</summary>
    public bool IsShared { get; private init; }

    /// <summary>A single step that is too small to count.</summary>
    public static Stage Once(Action step) => new(1, 0, _ => step());

    /// <summary>
    /// The same stage, for steps that write only their own results, their worker's scratch and that of a transform. It
    /// is shared if that transform has workers.
    /// </summary>
    public Stage SharedLike(RealFft fft) => this with { IsShared = fft.Workers > 1 };

    /// <summary>The same stage, skipped if a condition is false.</summary>
    public Stage When(Func<bool> condition) =>
        this with
        {
            Condition = Condition is { } earlier ? () => condition() && earlier() : condition,
        };
}

internal static class Stages
{
    /// <summary>The same stages, each skipped if a condition is false.</summary>
    public static IEnumerable<Stage> When(this IEnumerable<Stage> stages, Func<bool> condition) =>
        stages.Select(stage => stage.When(condition));
}

/// <summary>
/// Spreads a fixed list of work over a period, so that no audio call carries it all. The work reads only samples from
/// before the period and takes effect only after it, so when each step runs makes no difference to the result.
/// </summary>
internal sealed class Schedule(IEnumerable<Stage> work)
{
    private readonly Stage[] _stages = [.. work];
    private double _total;
    private double _done;
    private int _stage = int.MaxValue;
    private int _step;

    public void Begin()
    {
        _total = 0;
        _done = 0;
        _stage = 0;
        _step = 0;
        foreach (Stage stage in _stages)
        {
            _total += stage.Steps * stage.Cost;
        }
    }

    /// <summary>Works until a share of the whole is done.</summary>
    public void RunTo(double share)
    {
        while (_stage < _stages.Length && (share >= 1 || _done < share * _total))
        {
            ref readonly Stage stage = ref _stages[_stage];
            if (_step == 0 && stage.Condition?.Invoke() == false)
            {
                // The rest of the work now has the rest of the period.
                _total -= stage.Steps * stage.Cost;
                _stage++;
                continue;
            }

            if (stage.IsShared && _step == 0 && share >= 1)
            {
                WorkerPool.For(stage.Steps, stage.Step);
                _done += stage.Steps * stage.Cost;
                _stage++;
                continue;
            }

            stage.Step(_step);
            _done += stage.Cost;
            if (++_step == stage.Steps)
            {
                _stage++;
                _step = 0;
            }
        }
    }

    public void RunAll()
    {
        Begin();
        RunTo(1);
    }

    public void Abandon() => _stage = int.MaxValue;
}

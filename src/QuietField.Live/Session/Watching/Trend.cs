using QuietField.Simulation;

namespace QuietField.Live;

/// <summary>The sums over a stretch of the stream, which is a second until a <see cref="Trend"/> merges it.</summary>
/// <param name="End">In seconds.</param>
/// <param name="Sums">The noise among them is the estimate e − ĝ∗y.</param>
/// <param name="Allowed">The radiated energy that the limit and any ceiling allowed; 0 for no limit.</param>
internal sealed record Second(double End, Energies Sums, double Allowed)
{
    /// <summary>The references' energy, each sample's times the C of its moment.</summary>
    public double Limit { get; init; }

    /// <summary>Whether the controller ran throughout, heard or not.</summary>
    public bool IsControlled { get; init; }

    /// <summary>Whether it was heard in full throughout.</summary>
    public bool IsAudible { get; init; }

    public bool IsTorn { get; init; }

    /// <summary>The longest callback, as a share of its deadline.</summary>
    public double Load { get; init; }

    /// <summary>The xruns since the start.</summary>
    public int Xruns { get; init; }

    /// <summary>This stretch and the next as one.</summary>
    public Second Then(Second next) =>
        new(next.End, Sums + next.Sums, Allowed + next.Allowed)
        {
            Limit = Limit + next.Limit,
            IsControlled = IsControlled && next.IsControlled,
            IsAudible = IsAudible && next.IsAudible,
            IsTorn = IsTorn || next.IsTorn,
            Load = Math.Max(Load, next.Load),
            Xruns = next.Xruns,
        };
}

/// <summary>A run of any length in a bounded number of stretches, which double in length as it goes on.</summary>
internal sealed class Trend
{
    /// <summary>About the width of a figure, in pixels.</summary>
    public const int MostStretches = 1024;

    private List<Second> _stretches = [];
    private int _secondsInEach = 1;
    private int _secondsInLast = 1;

    public IReadOnlyList<Second> Stretches => _stretches;

    public void Add(Second second)
    {
        if (_secondsInLast < _secondsInEach)
        {
            _stretches[^1] = _stretches[^1].Then(second);
            _secondsInLast++;
            return;
        }

        if (_stretches.Count == MostStretches)
        {
            _stretches = [.. _stretches.Chunk(2).Select(pair => pair[0].Then(pair[1]))];
            _secondsInEach *= 2;
        }

        _stretches.Add(second);
        _secondsInLast = 1;
    }
}

using QuietField.Broadband.Common;
using QuietField.Signals;

namespace QuietField.Broadband.Playback;

/// <summary>What the model says of a filter. Powers are for each unit of reference power.</summary>
/// <param name="AntiNoise">The power that it puts at the microphones.</param>
/// <param name="Multiplier">ν: the penalty weight that its limit amounts to.</param>
/// <param name="Helps">Whether it is to be heard. One that is forced to radiate can make things worse.</param>
internal readonly record struct FilterFigures(double AntiNoise, double Multiplier, bool Helps)
{
    /// <summary>A filter that puts this much at the microphones has blown up, and its square would overflow.</summary>
    public const double AbsurdAntiNoise = 1e100;

    public static FilterFigures Silent => new(0, 0, Helps: true);

    /// <summary>For a filter that the user gave: it makes some sound, of which nothing more is known yet.</summary>
    public static FilterFigures Given => new(1e-100, 0, Helps: true);

    public FilterFigures SaveOrRestore(SavedState state) =>
        new(
            state.SaveOrRestore("anti_noise", AntiNoise),
            state.SaveOrRestore("multiplier", Multiplier),
            state.SaveOrRestore("helps", Helps)
        );
}

/// <summary>What playback asks of the next filters, along with the samples.</summary>
/// <param name="Limit">The C to aim at; 0 for a method that has none.</param>
/// <param name="Restraint">What to add to γ, as a share of the largest eigenvalue of GᴴG.</param>
/// <param name="Generation">
/// Counts playback's fresh starts. A filter that was begun before the latest is dropped.
/// </param>
internal readonly record struct FilterAim(double Limit, double Restraint, int Generation);

/// <summary>
/// The way from learning to playback. Learning fills it in and transforms it into the convolver's idle bank, so that
/// playback has only to swap banks.
/// </summary>
internal sealed class NextFilter(Convolver convolver, int loudspeakers, int references, int taps)
{
    public Responses Taps { get; } = new(loudspeakers, references, taps);

    public FilterFigures Figures { get; set; }

    /// <summary>That of the <see cref="FilterAim"/> that it was made for.</summary>
    public int Generation { get; set; }

    /// <summary>
    /// Whether it is whole and waits to be played. Until then it is learning's, and from then playback's.
    /// </summary>
    public bool IsReady
    {
        get => Volatile.Read(ref field);
        set => Volatile.Write(ref field, value);
    }

    /// <summary>The work that readies <see cref="Taps"/> for playing.</summary>
    public IEnumerable<Stage> Preparation() =>
        [
            new(Taps.Count, convolver.PreparationCost, entry => convolver.Prepare(entry, Taps[entry])),
            Stage.Once(() => IsReady = true),
        ];

    public void SaveOrRestore(SavedState state)
    {
        state.SaveOrRestore("taps", Taps.Values);
        Figures = Figures.SaveOrRestore(state);
        IsReady = state.SaveOrRestore("ready", IsReady);
        if (state.IsRestoring && IsReady)
        {
            new Schedule(Preparation()).RunAll();
        }
    }
}

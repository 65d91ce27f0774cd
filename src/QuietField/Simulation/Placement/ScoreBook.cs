using QuietField.Numerics;

namespace QuietField.Simulation;

/// <summary>The scores of the choices that a search has tried, in that order, and the work that they took.</summary>
/// <param name="scorer">Gives them.</param>
/// <param name="workers">Share each batch. Nothing in the book depends on their number.</param>
/// <param name="advanced">Gets the work of each sketch, from any thread.</param>
internal sealed class ScoreBook(IChoiceScorer scorer, Workers workers, Action<double> advanced)
{
    /// <summary>
    /// The best of each batch lets the next give up early on worse ones. Each is four times the last.
    /// </summary>
    private const int FirstBatch = 16;
    private const int BatchGrowth = 4;

    private readonly OrderedDictionary<Choice, Sketch> _sketches = [];
    private readonly Dictionary<Choice, double> _scores = [];

    /// <summary>As a share of a usual search.</summary>
    public double Work { get; private set; }

    public int Count => _sketches.Count;

    /// <summary>Why the first choice that could not work could not.</summary>
    public string? Refusal { get; private set; }

    /// <summary>Those that were tried and fit a condition.</summary>
    public Choice[] Tried(Func<Choice, bool> fits) => [.. _sketches.Keys.Where(fits)];

    public double SketchDb(Choice choice) => _sketches[BestSketch([choice])].ScoreDb;

    public double ScoreDb(Choice choice) => _scores[BestScore([choice])];

    /// <summary>The first of some choices that has the best sketch.</summary>
    public Choice BestSketch(IEnumerable<Choice> choices)
    {
        Choice[] all = [.. choices];
        double Known(Choice choice) =>
            _sketches.TryGetValue(choice, out Sketch sketch) && sketch.IsWhole
                ? sketch.ScoreDb
                : double.PositiveInfinity;
        for (int done = 0, batch = FirstBatch; done < all.Length; done += batch, batch *= BatchGrowth)
        {
            Sketch(all.Skip(done).Take(batch), all.Min(Known));
        }

        return all.MinBy(Known)!;
    }

    /// <summary>Those of some choices whose sketch is below a bound, the best first.</summary>
    public Choice[] Below(Choice[] choices, double boundDb)
    {
        Sketch(choices, boundDb);
        return
        [
            .. choices
                .Where(choice => _sketches[choice].ScoreDb < boundDb)
                .OrderBy(choice => _sketches[choice].ScoreDb),
        ];
    }

    /// <summary>The first of some choices that has the best exact score.</summary>
    public Choice BestScore(IReadOnlyList<Choice> choices)
    {
        Choice[] fresh = [.. choices.Where(choice => !_scores.ContainsKey(choice)).Distinct()];
        foreach (var (choice, score) in fresh.Zip(Each(fresh, choice => new(scorer.Score(choice), 1))))
        {
            _scores[choice] = score.ScoreDb;
        }

        return choices.MinBy(choice => _scores[choice])!;
    }

    /// <summary>Sketches those choices that are not yet known to lie on one side of a bound.</summary>
    private void Sketch(IEnumerable<Choice> choices, double boundDb)
    {
        Sketch Sketched(Choice choice)
        {
            Sketch sketch = scorer.Sketch(choice, boundDb);
            advanced(sketch.Share * scorer.Work(choice));
            return sketch;
        }

        bool IsOpen(Choice choice) =>
            !_sketches.TryGetValue(choice, out Sketch known) || (!known.IsWhole && known.ScoreDb < boundDb);
        Choice[] open = [.. choices.Where(IsOpen).Distinct()];
        foreach (var (choice, sketch) in open.Zip(Each(open, Sketched)))
        {
            _sketches[choice] = sketch;
            Work += sketch.Share * scorer.Work(choice);
        }
    }

    private Sketch[] Each(Choice[] choices, Func<Choice, Sketch> score)
    {
        var failed = new Sketch(double.PositiveInfinity, 1);
        (Sketch Result, string? Refusal) Try(Choice choice)
        {
            try
            {
                return (score(choice) is var found && double.IsNaN(found.ScoreDb) ? failed : found, null);
            }
            catch (ArgumentException refusal) when (refusal.GetType() == typeof(ArgumentException))
            {
                // A dead loudspeaker or a deaf reference among the candidates is no reason to stop.
                return (failed, refusal.Message);
            }
        }

        var results = workers.Map(choices.Length, index => Try(choices[index]));
        Refusal ??= Array.Find(results, result => result.Refusal is not null).Refusal;
        return [.. results.Select(result => result.Result)];
    }
}

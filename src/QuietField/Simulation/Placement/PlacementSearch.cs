using MathNet.Numerics;
using QuietField.Numerics;

namespace QuietField.Simulation;

/// <summary>
/// Looks for the best choice of some kinds of channel. It sketches every choice if it can afford to. Otherwise it adds
/// channels greedily, swaps single ones until nothing is gained, and starts again from random swaps of the best
/// (iterated local search). The best sketches are then scored exactly.
/// </summary>
internal sealed class PlacementSearch
{
    /// <summary>So few are all tried, however long each takes. A search would try half as many.</summary>
    private const int FewChoices = 128;

    /// <summary>A swap must gain this many decibels.</summary>
    private const double LeastGainDb = 1e-3;

    /// <summary>A choice whose sketch is this far above the best exact score is taken to be no better.</summary>
    private const double SketchErrorDb = 0.2;

    /// <summary>Exact scores are asked for this many at once, whatever the number of threads.</summary>
    private const int Batch = 8;

    /// <summary>The search ends after this many restarts without a gain, for each unit of effort.</summary>
    private const int Patience = 40;

    /// <summary>The curves go on to this many more than are kept, to show what they would bring.</summary>
    private const int Beyond = 2;

    /// <summary>The swaps for all the points of the curves may take this share of the effort.</summary>
    private const double CurveShare = 0.4;

    private readonly IChoiceScorer _scorer;
    private readonly PlacementPlan _plan;
    private readonly Choice _all;
    private readonly Choice _start;
    private readonly ChannelKind[] _kinds;

    /// <summary>Sets up a search.</summary>
    /// <param name="scorer">Scores the choices.</param>
    /// <param name="plan">Gives the kinds to choose, and how many of each.</param>
    /// <param name="all">The candidates.</param>
    /// <param name="start">The channels of the other kinds.</param>
    /// <param name="execution">How it is carried out.</param>
    public PlacementSearch(IChoiceScorer scorer, PlacementPlan plan, Choice all, Choice start, Execution execution)
    {
        const double Steps = 1e9;
        _scorer = scorer;
        _plan = plan;
        _all = all;
        _start = start;

        // Microphones come last, as what they are worth depends most on the rest.
        _kinds = [.. plan.Counts.Keys.OrderBy(kind => kind == ChannelKind.Microphones).ThenBy(kind => kind)];
        double work = scorer.Work(
            _kinds.Aggregate(start, (some, kind) => some.With(kind, all[kind].Take(plan.Counts[kind])))
        );
        double choices = _kinds.Aggregate(1.0, (product, kind) =>
            product * Combinatorics.Combinations(Free(kind).Length, Wanted(kind))
        );
        double pass = work * _kinds.Sum(kind => Wanted(kind) * all[kind].Length);
        IsExhaustive = choices <= FewChoices * plan.Effort || choices * work <= Math.Max(plan.Effort, pass + work);
        double expected = IsExhaustive ? (choices * work) + pass : Math.Max((1 + CurveShare) * plan.Effort, 2 * pass);
        Action<double> advanced = execution.Counter(Steps * Math.Max(expected, work));
        Book = new(scorer, execution.Workers, done => advanced(Steps * done));
    }

    public ScoreBook Book { get; }

    /// <summary>Whether it sketches every choice.</summary>
    public bool IsExhaustive { get; }

    /// <summary>Whether the effort ran out while single swaps were still gaining.</summary>
    public bool IsCutShort { get; private set; }

    public Choice Find(ulong seed)
    {
        Choice best = IsExhaustive ? Book.BestSketch(Every()) : Restarted(seed);
        return Refined(best);
    }

    /// <summary>The best scores that it finds with other numbers of one kind, in rising order of those.</summary>
    public (int Count, double ScoreDb)[] Curve(Choice best, ChannelKind kind)
    {
        double allowed = Book.Work + (CurveShare * _plan.Effort / _kinds.Length);
        Choice Improved(Choice near)
        {
            // The greedy start has been through every smaller number.
            bool IsRival(Choice other) => other.HasSizesOf(near) && other.With(kind, near[kind]) == near;
            Choice start = Book.BestSketch(Book.Tried(IsRival));
            return Book.Work < allowed ? Swapped(start, [kind], allowed) : start;
        }

        List<Choice> points = [best];
        int fewest = Math.Max(1, _plan.Fixed[kind].Length);
        int most = Math.Min(_all[kind].Length, best[kind].Length + Beyond);
        while (points[0][kind].Length > fewest || points[^1][kind].Length < most)
        {
            if (points[^1][kind].Length < most)
            {
                points.Add(Improved(Book.BestSketch(WithOneMore(points[^1], kind))));
            }

            if (points[0][kind].Length > fewest)
            {
                points.Insert(0, Improved(Book.BestSketch(WithOneFewer(points[0], kind))));
            }
        }

        Book.BestScore(points);
        return [.. points.Select(point => (point[kind].Length, Book.ScoreDb(point)))];
    }

    private static IEnumerable<int[]> Subsets(int[] items, int count) =>
        count == 0
            ?
            [
                [],
            ]
            : from first in Enumerable.Range(0, items.Length - count + 1)
            from rest in Subsets(items[(first + 1)..], count - 1)
            select (int[])[items[first], .. rest];

    private int[] Free(ChannelKind kind) => [.. _all[kind].Except(_plan.Fixed[kind])];

    private int Wanted(ChannelKind kind) => _plan.Counts[kind] - _plan.Fixed[kind].Length;

    private int[] Movable(Choice choice, ChannelKind kind) => [.. choice[kind].Except(_plan.Fixed[kind])];

    private IEnumerable<Choice> Every() =>
        _kinds.Aggregate((IEnumerable<Choice>)[_start], (choices, kind) =>
            from choice in choices
            from subset in Subsets(Free(kind), Wanted(kind))
            select choice.With(kind, [.. _plan.Fixed[kind], .. subset])
        );

    private IEnumerable<Choice> WithOneMore(Choice choice, ChannelKind kind) =>
        _all[kind].Except(choice[kind]).Select(added => choice.With(kind, choice[kind].Append(added)));

    private IEnumerable<Choice> WithOneFewer(Choice choice, ChannelKind kind) =>
        Movable(choice, kind).Select(dropped => choice.With(kind, choice[kind].Except([dropped])));

    private Choice Greedy()
    {
        Choice choice = _start;
        foreach (ChannelKind kind in _kinds)
        {
            choice = choice.With(kind, _plan.Fixed[kind]);
            while (choice[kind].Length < _plan.Counts[kind])
            {
                choice = Book.BestSketch(WithOneMore(choice, kind));
            }
        }

        return choice;
    }

    /// <summary>Puts the best candidate in each channel's place, pass after pass, until some work is done.</summary>
    private Choice Swapped(Choice choice, ChannelKind[] kinds, double allowed)
    {
        Choice before;
        do
        {
            before = choice;
            foreach (var (kind, channel) in kinds.SelectMany(kind => Movable(before, kind), (kind, one) => (kind, one)))
            {
                Choice best = Book.BestSketch(WithOneMore(choice.With(kind, choice[kind].Except([channel])), kind));
                choice = Book.SketchDb(best) < Book.SketchDb(choice) - LeastGainDb ? best : choice;
            }
        } while (choice != before && Book.Work < allowed);
        return choice;
    }

    private Choice Restarted(ulong seed)
    {
        Choice best = Swapped(Greedy(), _kinds, _plan.Effort);
        ulong draws = 0;
        int Draw(int count) => (int)(Seeds.Mix(seed, draws++) % (ulong)count);
        for (int idle = 0; idle < Patience * _plan.Effort && Book.Work < _plan.Effort; idle++)
        {
            // Two swaps are the least that leave a choice which no single one improves. More follow if they fail.
            Choice shaken = best;
            for (int swap = 0; swap < 2 + (idle % _kinds.Sum(Wanted)); swap++)
            {
                ChannelKind kind = _kinds[Draw(_kinds.Length)];
                int[] kept = Movable(shaken, kind);
                int[] others = [.. _all[kind].Except(shaken[kind])];
                shaken =
                    kept.Length == 0 || others.Length == 0
                        ? shaken
                        : shaken.With(
                            kind,
                            shaken[kind].Except([kept[Draw(kept.Length)]]).Append(others[Draw(others.Length)])
                        );
            }

            Choice found = Swapped(shaken, _kinds, _plan.Effort);
            if (Book.SketchDb(found) < Book.SketchDb(best) - LeastGainDb)
            {
                best = found;
                idle = -1;
            }
        }

        IsCutShort = Book.Work >= _plan.Effort && draws == 0;
        return best;
    }

    /// <summary>Scores the best sketches exactly, for as long as one of them might win.</summary>
    private Choice Refined(Choice best)
    {
        int length = (int)Math.Ceiling(_scorer.Shortlist(best) * Math.Max(1, _plan.Effort));
        Choice[] tried = Book.Tried(best.HasSizesOf);
        foreach (Choice[] batch in Book.Below(tried, Book.ScoreDb(best) + SketchErrorDb).Take(length).Chunk(Batch))
        {
            best = Book.BestScore([best, .. Book.Below(batch, Book.ScoreDb(best) + SketchErrorDb)]);
        }

        return best;
    }
}

using System.Text.Json;
using static System.FormattableString;

namespace QuietField.Options;

/// <summary>The values that an <see cref="Option"/> may have. Its text completes "It must be …".</summary>
internal abstract record Domain
{
    public abstract bool Contains(object value);

    /// <summary>A name in C# as a scenario spells it. The A of A-weighting stays a capital.</summary>
    public static string WordFor(Enum value) =>
        value.ToString() is { Length: > 1 } name ? JsonNamingPolicy.SnakeCaseLower.ConvertName(name) : value.ToString();

    public sealed record Flag : Domain
    {
        public override bool Contains(object value) => true;

        public override string ToString() => "true or false";
    }

    /// <summary>A finite number, with or without the ends of its range.</summary>
    public sealed record Number(double Low, double High = double.PositiveInfinity, bool HasEnds = true) : Domain
    {
        public override bool Contains(object value) =>
            value is double number
            && double.IsFinite(number)
            && (HasEnds ? number >= Low && number <= High : number > Low && number < High);

        public override string ToString() =>
            (double.IsFinite(High), HasEnds) switch
            {
                (true, true) => Invariant($"from {Low} to {High}"),
                (true, false) => Invariant($"between {Low} and {High}"),
                (false, true) => Invariant($"at least {Low}"),
                (false, false) => Low == 0 ? "positive" : Invariant($"above {Low}"),
            };
    }

    public sealed record Whole(int Low, int High) : Domain
    {
        public override bool Contains(object value) => value is int number && number >= Low && number <= High;

        public override string ToString() => Invariant($"from {Low} to {High}");
    }

    /// <summary>A <see cref="NumberList"/> of positive numbers, each of which comes once.</summary>
    public sealed record Numbers(int Most) : Domain
    {
        public override bool Contains(object value) =>
            value is NumberList { Count: > 0 } list
            && list.Count <= Most
            && list.All(number => number > 0 && double.IsFinite(number))
            && list.Distinct().Count() == list.Count;

        public override string ToString() => Invariant($"from 1 to {Most} different positive numbers");
    }

    /// <summary>One member of an enumeration.</summary>
    public sealed record Choice(Enum[] Members) : Domain
    {
        public override bool Contains(object value) => Members.Contains(value);

        public override string ToString() => $"one of {string.Join(", ", Members.Select(WordFor))}";
    }

    /// <summary>Any number of the members of an enumeration of flags.</summary>
    /// <param name="Members">Each has one bit.</param>
    /// <param name="Combine">Gives the value that has some of them.</param>
    public sealed record Selection(Enum[] Members, Func<IEnumerable<Enum>, Enum> Combine) : Domain
    {
        public override bool Contains(object value) => Combine(Members.Where(((Enum)value).HasFlag)).Equals(value);

        public override string ToString() => $"any of {string.Join(", ", Members.Select(WordFor))}";
    }
}

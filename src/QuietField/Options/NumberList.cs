using System.Collections;

namespace QuietField.Options;

/// <summary>
/// An option's numbers. Lists are equal if their numbers are, so settings still compare by their values.
/// </summary>
internal sealed class NumberList(IEnumerable<double> numbers) : IReadOnlyList<double>
{
    private readonly double[] _numbers = [.. numbers];

    public int Count => _numbers.Length;

    public double this[int index] => _numbers[index];

    public IEnumerator<double> GetEnumerator() => _numbers.AsEnumerable().GetEnumerator();

    IEnumerator IEnumerable.GetEnumerator() => GetEnumerator();

    public override bool Equals(object? obj) => obj is NumberList other && _numbers.SequenceEqual(other._numbers);

    public override int GetHashCode() => _numbers.Aggregate(0, HashCode.Combine);

    public override string ToString() =>
        $"[{string.Join(", ", _numbers.Select(number => FormattableString.Invariant($"{number}")))}]";
}

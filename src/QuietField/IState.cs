namespace QuietField;

/// <summary>Saves or restores numbers, so that one list of calls serves both ways. Their order is the file format.</summary>
internal interface IState
{
    bool IsRestoring { get; }

    /// <summary>Writes the values, or replaces them with the stored ones.</summary>
    void Sync(Span<double> values);

    /// <summary>Writes a value and returns it, or returns the stored one.</summary>
    double Sync(double value)
    {
        Sync(new Span<double>(ref value));
        return value;
    }

    bool Sync(bool value) => Sync(value ? 1.0 : 0.0) != 0;
}

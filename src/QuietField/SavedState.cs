namespace QuietField;

/// <summary>
/// A controller's state as named fields of numbers. One list of <c>SaveOrRestore</c> calls serves both ways: it records
/// each value while saving, and hands back the stored one while restoring. A field that was not stored keeps its value.
/// </summary>
internal sealed class SavedState
{
    private readonly OrderedDictionary<string, double[]> _fields;
    private readonly string _prefix;

    /// <summary>Starts with no fields, for saving.</summary>
    public SavedState()
        : this([], "", isRestoring: false) { }

    /// <summary>Takes stored fields, for restoring.</summary>
    public SavedState(OrderedDictionary<string, double[]> fields)
        : this(fields, "", isRestoring: true) { }

    private SavedState(OrderedDictionary<string, double[]> fields, string prefix, bool isRestoring)
    {
        _fields = fields;
        _prefix = prefix;
        IsRestoring = isRestoring;
    }

    public bool IsRestoring { get; }

    /// <summary>Every field by its full name, in the order of saving.</summary>
    public IReadOnlyDictionary<string, double[]> Fields => _fields;

    /// <summary>The fields whose names start with <c>name.</c>.</summary>
    public SavedState Part(string name) => new(_fields, $"{_prefix}{name}.", IsRestoring);

    /// <summary>A stored field of any length; null if there is none.</summary>
    public double[]? Find(string name) => _fields.GetValueOrDefault(_prefix + name);

    public void SaveOrRestore(string name, Span<double> values)
    {
        if (IsRestoring)
        {
            Find(name)?.CopyTo(values);
        }
        else
        {
            _fields.Add(_prefix + name, values.ToArray());
        }
    }

    public double SaveOrRestore(string name, double value)
    {
        SaveOrRestore(name, new Span<double>(ref value));
        return value;
    }

    public long SaveOrRestore(string name, long value) => (long)SaveOrRestore(name, (double)value);

    public int SaveOrRestore(string name, int value) => (int)SaveOrRestore(name, (double)value);

    public bool SaveOrRestore(string name, bool value) => SaveOrRestore(name, value ? 1.0 : 0.0) != 0;
}

using System.Collections.Concurrent;
using QuietField.Numerics;

namespace QuietField.Broadband.Optimisation;

/// <summary>A tile for each worker, with a row for each of some places and any number of columns.</summary>
internal sealed class ColumnScratch
{
    private readonly Arena _arena = new();
    private readonly int _workers;
    private readonly int _places;
    private readonly ConcurrentDictionary<int, TileScratch> _tiles = new();

    /// <summary>
    /// Takes the memory for some numbers of columns now, and for any other when it is first asked for.
    /// </summary>
    public ColumnScratch(int workers, int places, int[] columns)
    {
        _workers = workers;
        _places = places;
        Array.ForEach(columns, count => With(count));
    }

    /// <summary>The calling thread's tile with as many columns as another.</summary>
    public Spectra Like(Spectra other) => With(other.Columns).Own;

    private TileScratch With(int columns)
    {
        if (_tiles.TryGetValue(columns, out var known))
        {
            return known;
        }

        lock (_tiles)
        {
            return _tiles[columns] = new(_arena, _workers, _places, columns);
        }
    }
}

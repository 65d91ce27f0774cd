namespace QuietField.Numerics;

/// <summary>One tile of room for each worker of a <see cref="WorkerPool"/>.</summary>
internal readonly struct TileScratch(Arena arena, int workers, int rows, int columns)
{
    private readonly Spectra _tiles = new(arena, workers * Spectra.TileBins, rows, columns);

    /// <summary>The calling thread's.</summary>
    public Spectra Own => _tiles.Tiles == 1 ? _tiles : _tiles.Tile(WorkerPool.WorkerIndex);
}

namespace QuietField.Numerics;

/// <summary>One tile of room for each seat of a <see cref="Crew"/>.</summary>
internal readonly struct TileScratch(Arena arena, int seats, int rows, int columns)
{
    private readonly Spectra _tiles = new(arena, seats * Spectra.TileBins, rows, columns);

    /// <summary>The calling thread's.</summary>
    public Spectra Own => _tiles.Tiles == 1 ? _tiles : _tiles.Tile(Crew.Seat);
}

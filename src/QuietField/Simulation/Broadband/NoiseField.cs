using QuietField.Broadband.Optimisation;
using QuietField.Numerics;
using QuietField.Signals;

namespace QuietField.Simulation;

/// <summary>
/// A scene's noise on a grid of frequencies, for some true paths and amplitudes: what a design starts from, and what
/// any fixed filter does to it. The references' sensor noise is part of it, since a filter plays that.
/// </summary>
internal sealed class NoiseField
{
    /// <summary>Receivers are heard a few at a time, so that memory does not grow with their number.</summary>
    private const int RowsAtOnce = 16;

    private readonly Arena _arena = new();
    private readonly TruePaths _paths;
    private readonly SourceSpectra _unitSources;
    private readonly double[,] _products;
    private readonly Spectra _reference;
    private readonly Spectra _sources;
    private readonly Spectra _withReferences;
    private readonly Spectra _hiss;
    private readonly double[] _hissPowers;

    /// <summary>Sets up a field.</summary>
    /// <param name="paths">The truth.</param>
    /// <param name="unitSources">The sources at unit amplitude.</param>
    /// <param name="products">The mean of each pair of amplitudes' product.</param>
    /// <param name="hissPowers">The mean square of each reference's sensor noise.</param>
    public NoiseField(TruePaths paths, SourceSpectra unitSources, double[,] products, double[] hissPowers)
    {
        int sources = paths.Reference.Inputs;
        int references = paths.Reference.Outputs;
        Fft = RealFft.AtLeast(2 * unitSources.Values.Bins);
        _paths = paths;
        _unitSources = unitSources;
        _products = products;
        _reference = paths.Reference.Transform(_arena, Fft);
        _sources = new(_arena, Spectra.TileBins, sources, sources);
        _withReferences = new(_arena, Spectra.TileBins, sources, references);
        _hiss = new(_arena, Spectra.TileBins, references, references);
        _hissPowers = hissPowers;
        for (int i = 0; i < Spectra.TileBins * references; i++)
        {
            var (bin, r) = Math.DivRem(i, references);
            _hiss[bin, r, r] = hissPowers[r];
        }
    }

    public TruePaths Paths => _paths;

    public RealFft Fft { get; }

    /// <summary>The same noise on other paths.</summary>
    public NoiseField On(TruePaths paths) => new(paths, _unitSources, _products, _hissPowers);

    /// <summary>Fills in S, and gives the references' mean square.</summary>
    public double FillReferences(Spectra spectrum)
    {
        double power = _hissPowers.Sum();
        for (int tile = 0; tile < spectrum.Tiles; tile++)
        {
            Load(tile);
            spectrum.Tile(tile).SetProduct(_reference.Tile(tile), _withReferences);
            power += spectrum.Tile(tile).Trace() / Fft.Bins;
            spectrum.Tile(tile).Add(_hiss);
        }

        return power;
    }

    /// <summary>Fills in D for some receivers.</summary>
    /// <param name="rows">The receivers.</param>
    /// <param name="cross">Receives D.</param>
    /// <param name="add">Gets each tile's a and b, for which the noise's mean square is the sum of Re tr(aᴴ·b).</param>
    public void Fill(Rows rows, Spectra cross, Action<int, Spectra, Spectra> add)
    {
        var arena = new Arena();
        Spectra primary = _paths.Primary.Rows(rows.First, rows.Count).Transform(arena, Fft);
        var weighted = new Spectra(arena, Spectra.TileBins, rows.Count, primary.Columns);
        for (int tile = 0; tile < primary.Tiles; tile++)
        {
            Load(tile);
            cross.Tile(tile).SetProduct(primary.Tile(tile), _withReferences);
            weighted.SetProduct(primary.Tile(tile), _sources);
            weighted.Set(weighted, 1.0 / Fft.Bins);
            add(tile, primary.Tile(tile), weighted);
        }

        GC.KeepAlive(arena);
    }

    /// <summary>The mean square of each part of the sound at some receivers, without a filter and with it.</summary>
    public (double[] Before, double[] After) Hear(Responses taps, Rows rows, ISplit split)
    {
        var arena = new Arena();
        int references = taps.Inputs;
        int sources = _reference.Columns;
        Spectra filter = taps.Transform(arena, Fft);
        Spectra primary = _paths.Primary.Rows(rows.First, rows.Count).Transform(arena, Fft);
        Spectra secondary = _paths.Secondary.Rows(rows.First, rows.Count).Transform(arena, Fft);
        var antiNoise = new Spectra(arena, Spectra.TileBins, rows.Count, references);
        var hiss = new Spectra(arena, Spectra.TileBins, rows.Count, references);
        var weighted = new Spectra(arena, Spectra.TileBins, rows.Count, sources);
        double[] before = new double[split.Count];
        double[] after = new double[split.Count];
        for (int tile = 0; tile < primary.Tiles; tile++)
        {
            Load(tile);
            Spectra sound = primary.Tile(tile);
            weighted.SetProduct(sound, _sources);
            split.Add(tile, sound, weighted, before);
            antiNoise.SetProduct(secondary.Tile(tile), filter.Tile(tile));
            sound.AddProduct(antiNoise, _reference.Tile(tile));
            weighted.SetProduct(sound, _sources);
            split.Add(tile, sound, weighted, after);
            hiss.SetProduct(antiNoise, _hiss);
            split.Add(tile, antiNoise, hiss, after);
        }

        GC.KeepAlive(arena);
        return ([.. before.Select(sum => sum / Fft.Bins)], [.. after.Select(sum => sum / Fft.Bins)]);
    }

    /// <summary>What a filter changes at every receiver.</summary>
    public Heard Hear(Responses taps, Receivers receivers)
    {
        var levels = Enumerable
            .Range(0, _paths.Primary.Outputs)
            .Chunk(RowsAtOnce)
            .Select(rows => Hear(taps, new(rows[0], rows.Length), new PlaceSplit(rows.Length)))
            .ToArray();
        return receivers.Compare(
            [.. levels.SelectMany(each => each.Before)],
            [.. levels.SelectMany(each => each.After)]
        );
    }

    /// <summary>The flat and the A-weighted levels at some receivers, without a filter and with it.</summary>
    public ListenerLevel[] Levels(Responses taps, Rows receivers, double sampleRate)
    {
        IEnumerable<ListenerLevel> Of(int[] rows)
        {
            int count = rows.Length;
            var (before, after) = Hear(taps, new(rows[0], count), new ListenerSplit(Fft, sampleRate, count));
            return rows.Select((_, i) => new ListenerLevel(before[i], after[i], before[count + i], after[count + i]));
        }

        return [.. Enumerable.Range(receivers.First, receivers.Count).Chunk(RowsAtOnce).SelectMany(Of)];
    }

    /// <summary>
    /// Brings up one tile of the sources' spectra, and of those between the sources and the references.
    /// </summary>
    private void Load(int tile)
    {
        Spectra unit = _unitSources.Values.Tile(tile);
        _sources.Set(unit);
        _sources.Stacked.ScaleRows(
            System.Runtime.InteropServices.MemoryMarshal.CreateReadOnlySpan(ref _products[0, 0], _products.Length)
        );
        _withReferences.SetProduct(_sources, _reference.Tile(tile), Adjoint.Second);
    }
}

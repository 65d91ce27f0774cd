using QuietField.Numerics;

namespace QuietField.Broadband;

/// <summary>
/// Some places whose sound matters, with all that is needed to tell the level there under any filter W: with a = G·W,
/// it is the level in silence plus 2·⟨a, D⟩ + ⟨a, a·S⟩. Levels are in the units of S.
/// </summary>
internal sealed class Places
{
    private readonly SpectralModel _model;
    private readonly TileScratch _fromEach;
    private readonly TileScratch _scratch;
    private readonly TileScratch[] _antiNoise;

    /// <summary>Sets up some places with paths G and room for D, whose power is cut into some parts.</summary>
    public Places(SpectralModel model, Spectra path, Spectra cross, ISplit split)
    {
        _model = model;
        Path = path;
        Cross = cross;
        Split = split;
        Noise = new double[split.Count];
        Silent = new double[split.Count];
        Probed = new double[split.Count];
        _scratch = model.TakeScratch(path.Rows, model.References);
        _fromEach = model.TakeScratch(path.Rows, model.Loudspeakers);
        _antiNoise =
        [
            .. Enumerable.Range(0, SubspaceProblem.Size).Select(_ => model.TakeScratch(path.Rows, model.References)),
        ];
    }

    /// <summary>G.</summary>
    public Spectra Path { get; }

    /// <summary>D.</summary>
    public Spectra Cross { get; }

    public ISplit Split { get; }

    public int Count => Path.Rows;

    /// <summary>Each part's level without control.</summary>
    public double[] Noise { get; }

    /// <summary>
    /// The same, but off by as much as running spectra are, so that the level of the filter that is playing comes out
    /// as it was measured.
    /// </summary>
    public double[] Silent { get; }

    /// <summary>What a probe adds to each part.</summary>
    public double[] Probed { get; }

    public RealFft Fft => _model.Fft;

    /// <summary>A tile of the shape of G·V, for the calling thread.</summary>
    public Spectra Scratch => _scratch.Own;

    /// <summary>Places away from the error microphones, whose paths are given with some delay.</summary>
    public static Places Remote(SpectralModel model, Signals.Responses path, int delay, ISplit split)
    {
        Spectra spectra = model.Take(path.Outputs, path.Inputs);
        for (int entry = 0; entry < path.Count; entry++)
        {
            model.Fft.Time.Clear();
            path[entry].CopyTo(model.Fft.Time[delay..]);
            model.Fft.Forward(spectra, entry);
        }

        return new(model, spectra, model.Take(path.Outputs, model.References), split);
    }

    /// <summary>One more such tile for each of the solver's candidates.</summary>
    public Spectra AntiNoise(int candidate) => _antiNoise[candidate].Own;

    /// <summary>gradient += Gᴴ·Ω·(D + G·W·S), for the weights Ω of one term.</summary>
    public void AddGradient(int tile, ITerm term, Spectra filter, Spectra gradient)
    {
        AntiNoise(0).SetProduct(Path.Tile(tile), filter);
        Scratch.Set(Cross.Tile(tile));
        Scratch.AddProduct(AntiNoise(0), _model.Reference.Tile(tile));
        term.Weigh(tile, Scratch);
        gradient.AddProduct(Path.Tile(tile), Scratch, Adjoint.First);
    }

    /// <summary>curvature += Gᴴ·Ω·G.</summary>
    public void AddCurvature(int tile, ITerm term, Spectra curvature)
    {
        Spectra fromEach = _fromEach.Own;
        fromEach.Set(Path.Tile(tile));
        term.Weigh(tile, fromEach);
        curvature.AddProduct(Path.Tile(tile), fromEach, Adjoint.First);
    }

    /// <summary>Adds to <see cref="Probed"/> what independent drives of some power at each bin bring.</summary>
    public void AddProbe(int tile, Spectra power)
    {
        Spectra fromEach = _fromEach.Own;
        fromEach.SetScaled(Path.Tile(tile), power);
        Split.Add(tile, Path.Tile(tile), fromEach, Probed);
    }
}

/// <summary>A weighted power of the error at some places.</summary>
internal interface ITerm
{
    Places Places { get; }

    /// <summary>Multiplies one tile of errors by the weights Ω.</summary>
    void Weigh(int tile, Spectra errors);
}

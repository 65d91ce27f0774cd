using QuietField.Broadband.Common;
using QuietField.Numerics;

namespace QuietField.Broadband.Optimisation;

/// <summary>
/// Some places whose sound matters, with all that is needed to tell the level there under any filter W: with a = G·W,
/// it is the level in silence plus 2·⟨a, D⟩ + ⟨a, a·S⟩. Levels are in the units of S.
/// </summary>
internal sealed class Places
{
    private readonly SpectralModel _model;
    private readonly TileScratch _fromEach;
    private readonly TileScratch _scratch;

    /// <summary>G·V for each of the solver's candidates, which keep it themselves for the microphones.</summary>
    private readonly TileScratch[] _antiNoise;

    private Places(SpectralModel model, Spectra path, Spectra cross, ISplit split, bool isRemote)
    {
        _model = model;
        Path = path;
        Cross = cross;
        Split = split;
        IsRemote = isRemote;
        Noise = new double[split.Count];
        Silent = new double[split.Count];
        Probed = new double[split.Count];
        _scratch = model.TakeScratch(path.Rows, model.References);
        _fromEach = model.TakeScratch(path.Rows, model.Loudspeakers);
        _antiNoise =
        [
            .. Enumerable
                .Range(0, isRemote ? SubspaceProblem.Size : 0)
                .Select(_ => model.TakeScratch(path.Rows, model.References)),
        ];
    }

    /// <summary>G.</summary>
    public Spectra Path { get; }

    /// <summary>D.</summary>
    public Spectra Cross { get; }

    public ISplit Split { get; }

    /// <summary>Whether they are other places than the error microphones.</summary>
    public bool IsRemote { get; }

    /// <summary>How a running controller tells the noise at remote places.</summary>
    public NoiseEstimator? Estimator { get; set; }

    /// <summary>For a design over states whose references differ: the S of each one's places.</summary>
    public StateReferences? States { get; set; }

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

    public static Places Microphones(SpectralModel model, ISplit split) =>
        new(model, model.Path, model.Cross, split, isRemote: false);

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

        return new(model, spectra, model.Take(path.Outputs, model.References), split, isRemote: true);
    }

    /// <summary>
    /// One tile of the noise here, from that at the microphones, with some trust in that from 0 to 1.
    /// </summary>
    public void EstimateNoise(int tile, Spectra atMicrophones, Spectra references, double trust, Spectra noise)
    {
        if (Estimator is null)
        {
            noise.Set(atMicrophones);
        }
        else
        {
            Estimator.Apply(tile, atMicrophones, references, trust, noise);
        }
    }

    /// <summary>Works out one tile of G·V for a candidate. It lasts until that number is used again.</summary>
    public Spectra Hear(int tile, Candidate candidate, int number)
    {
        if (IsRemote)
        {
            _antiNoise[number].Own.SetProduct(Path.Tile(tile), candidate.Drive.Tile(tile));
        }

        return Heard(tile, candidate, number);
    }

    /// <summary>What <see cref="Hear"/> gave.</summary>
    public Spectra Heard(int tile, Candidate candidate, int number) =>
        IsRemote ? _antiNoise[number].Own : candidate.AntiNoise.Tile(tile);

    /// <summary>One tile of a·S, for some anti-noise a here. It is left in <see cref="Scratch"/>.</summary>
    public Spectra Correlate(int tile, Spectra antiNoise)
    {
        if (States is null)
        {
            Scratch.SetProduct(antiNoise, _model.Reference.Tile(tile));
        }
        else
        {
            States.Correlate(tile, antiNoise, Scratch);
        }

        return Scratch;
    }

    /// <summary>gradient += Gᴴ·Ω·(D + G·W·S), for the weights Ω of one term.</summary>
    public void AddGradient(int tile, ITerm term, Candidate filter, Spectra gradient)
    {
        Correlate(tile, Hear(tile, filter, 0)).Add(Cross.Tile(tile));
        term.Weigh(tile, Scratch);
        gradient.AddProduct(Path.Tile(tile), Scratch, Adjoint.First);
    }

    /// <summary>Adds Gᴴ·Ω·G to at least the lower triangle of a curvature.</summary>
    public void AddCurvature(int tile, ITerm term, Spectra curvature)
    {
        if (term.IsUnweighted)
        {
            curvature.AddLowerGram(Path.Tile(tile));
            return;
        }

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

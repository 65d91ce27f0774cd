using System.Numerics.Tensors;
using QuietField.Broadband.Common;
using QuietField.Numerics;
using QuietField.Signals;

namespace QuietField.Broadband.Optimisation;

/// <summary>
/// Keeps an internal model's loop stable. If the true path is Ĝ + Δ, then d̂ = d + Δ·W·d̂, which cannot howl while
/// ‖Δ·W‖ &lt; 1 at every frequency (the small-gain theorem; Rafaely and Elliott, IEEE Trans. Control Systems Technology
/// 7, 1999). Here W is the filter on d̂. Δ is each of some other states of the rig, or anything within a share of Ĝ's
/// gain. Each has a multiplier λ at each frequency, which adds λ·‖Δ·W‖² to the cost, and grows until the limit is met.
/// </summary>
internal sealed class LoopMargin
{
    /// <summary>The multipliers aim at this ‖Δ·W‖, which leaves room for the solver's lag behind them.</summary>
    private const double Aim = 0.85;

    /// <summary>A filter that is past this one is not played.</summary>
    private const double Most = 0.98;

    /// <summary>
    /// The cost counts white sound of this share of the residual's power, −19 dB. Without it the filter would amplify
    /// other sound by 30 dB where the noise is faint, to gain 1 dB.
    /// </summary>
    private const double OtherSound = 0.012;

    /// <summary>The residual counts as at least this share of the noise, −25 dB. Each λ is such a share too.</summary>
    private const double LeastResidual = 3e-3;

    /// <summary>
    /// An iteration moves λ by these multiples of its bin's excess over the aim. The solver takes some twenty to
    /// answer, and faster steps would swing.
    /// </summary>
    private const double Rise = 0.3;
    private const double Fall = 0.05;

    /// <summary>λ starts on the safe side, and is kept within a range from whose ends it soon returns.</summary>
    private const double FirstMultiplier = 3e-3;
    private const double LeastMultiplier = 3e-5;
    private const double MostMultiplier = 1e6;

    /// <summary>
    /// A peak of the gain moves to wherever λ is low nearby. So it counts at the other bins too, less by this share
    /// for each step of the filter's resolution.
    /// </summary>
    private const double Skirt = 0.05;

    private readonly SpectralModel _model;
    private readonly FrequencyAxis _axis;
    private readonly int _states;
    private readonly int _microphones;
    private readonly PathDoubt _doubt;
    private readonly double _bandBins;
    private readonly double _skirt;

    /// <summary>Each state's Δ.</summary>
    private readonly Spectra[] _errors;

    /// <summary>Each λ, in order of frequency. The last are for the uncertainty.</summary>
    private readonly double[][] _multipliers;

    /// <summary>What multiplies each ‖Δ·W‖² in the cost. The last multiplies ‖W‖².</summary>
    private readonly Spectra[] _weights;

    /// <summary>The white sound that would weigh the filter about as much as all those do.</summary>
    private readonly Spectra _loading;

    /// <summary>The matrix that keeps the filter on d̂, and clears the rest.</summary>
    private readonly Spectra _selection;
    private readonly Spectra _levels;
    private readonly double[] _gains;
    private readonly double[] _sums;
    private readonly double[] _work;
    private readonly TileScratch _selected;
    private readonly TileScratch _weighted;
    private readonly TileScratch _looped;
    private readonly TileScratch _scaledError;
    private readonly TileScratch _inverse;
    private readonly Spectra _gram;
    private readonly Spectra _square;

    /// <summary>Sets up a margin.</summary>
    /// <param name="model">Its last references are d̂.</param>
    /// <param name="sampleRate">In hertz.</param>
    /// <param name="doubt">What Δ may be.</param>
    /// <param name="states">How many states of the rig share the model's microphones.</param>
    public LoopMargin(SpectralModel model, double sampleRate, PathDoubt doubt, int states)
    {
        _states = states;
        _microphones = model.Microphones / states;
        int l = model.Loudspeakers;
        int r = model.References;
        _model = model;
        _axis = new(model.Arena, model.Fft);
        _doubt = doubt;
        _bandBins = PathDoubt.BandBins(model.Fft, sampleRate);
        _skirt = Math.Exp(-Skirt * model.Taps / model.Fft.Size);
        _errors = [.. doubt.Errors.Select(Transform)];
        _multipliers = [.. Enumerable.Range(0, _errors.Length + 1).Select(_ => _axis.Take())];
        _weights = [.. _multipliers.Select(_ => model.Take(1, 1))];
        _loading = model.Take(1, 1);
        _selection = Spectra.IdentityTile(model.Arena, r);
        _selection.ScaleRows([.. Enumerable.Range(0, r).Select(row => row < r - _microphones ? 0.0 : 1)]);
        _levels = model.Take(1, 1);
        _gains = _axis.Take();
        _sums = _axis.Take();
        _work = _axis.Take();
        _selected = model.TakeScratch(l, r);
        _weighted = model.TakeScratch(l, r);
        _looped = model.TakeScratch(_microphones, r);
        _scaledError = model.TakeScratch(_microphones, l);
        _inverse = model.TakeScratch(1, 1);
        _gram = model.TakeTile(r, r);
        _square = model.TakeTile(r, r);
        Clear();
    }

    /// <summary>The largest ‖Δ·W‖ of the latest filter that was measured.</summary>
    public double LoopGain { get; private set; }

    /// <summary>Whether that filter may be played.</summary>
    public bool IsMet => LoopGain <= Most;

    /// <summary>Brings the weights into line with the model, the noise and the multipliers.</summary>
    /// <param name="change">Gives the change that the filter brings to the microphones' power.</param>
    public IEnumerable<Stage> Weighing(Func<double> change) =>
        [new(1, 32.0 * _model.Fft.Bins * _multipliers.Length, _ => Weigh(change()))];

    /// <summary>Measures a filter, and moves the multipliers.</summary>
    public IEnumerable<Stage> Following(Candidate filter)
    {
        double products = _model.References * _model.References * (_model.Loudspeakers + _model.References);
        yield return Stage.Once(() => LoopGain = 0);
        foreach (int term in Enumerable.Range(0, _multipliers.Length))
        {
            yield return _model.EachTile(products, tile => MeasureLevel(tile, term, filter.Drive.Tile(tile)));
            yield return new(1, 64.0 * _model.Fft.Bins, _ => Step(term));
        }
    }

    /// <summary>
    /// Ω·W for one tile of a filter, with Ω = Σ λ·ΔᴴΔ on its columns for d̂. It lasts until the thread's next call.
    /// </summary>
    public Spectra Weigh(int tile, Spectra filter)
    {
        Spectra selected = _selected.Own;
        Spectra weighted = _weighted.Own;
        Spectra looped = _looped.Own;
        selected.SetProduct(filter, _selection);
        weighted.SetScaled(selected, _weights[^1].Tile(tile));
        for (int state = 0; state < _errors.Length; state++)
        {
            looped.SetProduct(_errors[state].Tile(tile), selected);
            looped.SetScaled(looped, _weights[state].Tile(tile));
            weighted.AddProduct(_errors[state].Tile(tile), looped, Adjoint.First);
        }

        return weighted;
    }

    /// <summary>For the preconditioner: adds the white sound that stands for Ω to one tile of S.</summary>
    public void Load(int tile, Spectra references)
    {
        _square.SetScaled(_selection, _loading.Tile(tile));
        references.Add(_square);
    }

    /// <summary>And adds Ω itself to one tile of the curvature, given that S's trace.</summary>
    public void AddCurvature(int tile, Spectra power, Spectra curvature)
    {
        Spectra inversePower = _inverse.Own;
        for (int bin = 0; bin < Spectra.TileBins; bin++)
        {
            inversePower[bin, 0, 0] = 1 / (power[bin, 0, 0].Real + FrequencyAxis.Tiny);
        }

        Spectra scaled = _scaledError.Own;
        for (int state = 0; state < _errors.Length; state++)
        {
            scaled.SetScaled(_errors[state].Tile(tile), _weights[state].Tile(tile));
            scaled.SetScaled(scaled, inversePower);
            curvature.AddProduct(_errors[state].Tile(tile), scaled, Adjoint.First);
        }

        inversePower.SetScaled(inversePower, _weights[^1].Tile(tile));
        curvature.AddToDiagonal(inversePower, 1);
    }

    public void Clear()
    {
        Array.ForEach(_multipliers, static multipliers => Array.Fill(multipliers, FirstMultiplier));
        LoopGain = 0;
    }

    public void SaveOrRestore(SavedState state)
    {
        foreach (var (term, multipliers) in _multipliers.Index())
        {
            state.SaveOrRestore($"multipliers_{term}", multipliers);
        }

        LoopGain = state.SaveOrRestore("loop_gain", LoopGain);
    }

    /// <summary>A longer path is folded onto the grid, which keeps its response at the grid's frequencies.</summary>
    private Spectra Transform(Responses error)
    {
        Spectra spectra = _model.Take(error.Outputs, error.Inputs);
        for (int entry = 0; entry < error.Count; entry++)
        {
            Span<double> folded = _model.Fft.Time;
            folded.Clear();
            for (int tap = 0; tap < error.Taps; tap++)
            {
                var (turns, place) = Math.DivRem(tap, folded.Length);
                folded[place] += turns % 2 == 0 ? error[entry][tap] : -error[entry][tap];
            }

            _model.Fft.Forward(spectra, entry);
        }

        return spectra;
    }

    private void Weigh(double change)
    {
        _axis.Read(_model.Secondary.Gains, _gains);
        FrequencyAxis.Smooth(_gains, _bandBins, _work);
        TensorPrimitives.Max<double>(_gains, _work, _gains);
        TensorPrimitives.Add<double>(_gains, FrequencyAxis.Tiny, _gains);
        double noise = 0;
        for (int tile = 0; tile < _levels.Tiles; tile++)
        {
            noise += _model.Reference.Tile(tile).Dot(_selection);
        }

        noise /= _model.Fft.Bins;
        double residual = Math.Clamp(1 + (change / ((_states * noise) + FrequencyAxis.Tiny)), LeastResidual, 1);
        double density = noise / _microphones;
        TensorPrimitives.Add<double>(_multipliers[^1], OtherSound * residual, _sums);
        TensorPrimitives.Multiply<double>(_sums, _gains, _work);
        _weights[^1].Set(_axis.AtBins(_work), density);
        for (int state = 0; state < _errors.Length; state++)
        {
            _weights[state].Set(_axis.AtBins(_multipliers[state]), density);
            _axis.Power(_errors[state], 1.0 / _microphones, _work);
            TensorPrimitives.Divide<double>(_work, _gains, _work);
            TensorPrimitives.MultiplyAdd<double>(_work, _multipliers[state], _sums, _sums);
        }

        _loading.Set(_axis.AtBins(_sums), density);
    }

    /// <summary>
    /// ‖(XᴴX)²‖², the eighth power of a norm of X that is never below its largest singular value, and seldom far above.
    /// </summary>
    private void MeasureLevel(int tile, int term, Spectra filter)
    {
        Spectra loop = _selected.Own;
        loop.SetProduct(filter, _selection);
        if (term < _errors.Length)
        {
            _looped.Own.SetProduct(_errors[term].Tile(tile), loop);
            loop = _looped.Own;
        }

        _gram.SetProduct(loop, loop, Adjoint.First);
        _square.SetProduct(_gram, _gram);
        _levels.Tile(tile).SetProduct(_square.Stacked, _square.Stacked, Adjoint.First);
    }

    private void Step(int term)
    {
        double share = _doubt.Widened(_model.MarginFactor);
        double[] gains = _work;
        _axis.Read(_levels, gains);
        for (int k = 0; k < gains.Length; k++)
        {
            double norm = Math.Sqrt(Math.Sqrt(Math.Sqrt(gains[k])));
            double own = term < _errors.Length ? norm : norm * share * Math.Sqrt(_gains[k] / _states);
            gains[k] = Math.Max(own, k > 0 ? _skirt * gains[k - 1] : 0);
            LoopGain = Math.Max(LoopGain, own);
        }

        double[] multipliers = _multipliers[term];
        double gain = 0;
        for (int k = gains.Length - 1; k >= 0; k--)
        {
            gain = Math.Max(gains[k], _skirt * gain);
            double excess = Math.Min(1, (gain / Aim) - 1);
            double step = 1 + ((excess > 0 ? Rise : Fall) * excess);
            multipliers[k] = Math.Clamp(step * multipliers[k], LeastMultiplier, MostMultiplier);
        }
    }
}

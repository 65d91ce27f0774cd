using QuietField.Broadband.Common;
using QuietField.Broadband.References;
using QuietField.Numerics;

namespace QuietField.Broadband.Estimation;

/// <summary>
/// Tells a pause in the noise from noise that has only become quiet. In a pause the references hold their sensors' own
/// noise, which the microphones do not hear, and learning from it would erase the primary path. So references far below
/// their usual level count only while they predict what the microphones hear. No time limit is needed.
/// </summary>
internal sealed class PauseDetector
{
    /// <summary>References below this share of their usual power, −10 dB, must prove themselves.</summary>
    private const double Quiet = 0.1;

    /// <summary>An innovation below this share of the modelled noise does so at once.</summary>
    private const double Explained = 0.25;

    /// <summary>
    /// So does another source, if its path has this share of the gain. What a wrong model of G leaves is fainter.
    /// </summary>
    private const double LeastGain = 0.15;

    /// <summary>While the noise is present, its usual power falls with this time.</summary>
    private const double UsualSeconds = 10;

    /// <summary>It rises by this factor in a frame at most, so that a knock on a reference does not set it.</summary>
    private const double SteepestRise = 2;

    private readonly EstimatorParts _parts;
    private readonly Innovation _innovation;
    private readonly ChangeDetector _source;

    /// <summary>e − ĝ∗y, under the errors' window.</summary>
    private readonly Spectra _heard;
    private readonly double[] _density;
    private double _usualPower;
    private bool _isInQuestion;

    public PauseDetector(EstimatorParts parts, Innovation innovation)
    {
        _parts = parts;
        _innovation = innovation;
        _source = new(parts, parts.Model.References);
        _heard = parts.Model.Take(parts.Model.Microphones, 1);
        _density = parts.Axis.Take();
    }

    public bool IsPaused { get; private set; }

    public IEnumerable<Stage> Stages()
    {
        SpectralModel model = _parts.Model;
        IEnumerable<Stage> questioning =
        [
            _parts.AtOnce(model.Primary.Entries, () => _heard.SetProduct(model.Primary, _parts.Frame.References)),
            new(model.Microphones, 2 * model.Fft.Cost, channel =>
            {
                model.Fft.Inverse(_heard, channel);
                _parts.Frame.WindowAsError(_heard, channel);
            }),
            new(1, _source.Cost, _ => Question()),
        ];
        return [Stage.Once(Compare), .. questioning.When(() => _isInQuestion), Stage.Once(FollowLevel)];
    }

    public void Clear()
    {
        _source.Clear();
        _usualPower = 0;
        IsPaused = false;
    }

    public void SaveOrRestore(SavedState state)
    {
        _usualPower = state.SaveOrRestore("usual_power", _usualPower);
        IsPaused = state.SaveOrRestore("is_paused", IsPaused);
        _source.SaveOrRestore(state.Part("source"));
    }

    private void Compare()
    {
        StreamFrame frame = _parts.Frame;
        _isInQuestion =
            _parts.Has(Mechanisms.PauseDetection)
            && frame.LatestPower < Quiet * _usualPower
            && _innovation.Power
                > Explained * _innovation.NoisePower * Math.Min(1, frame.LatestPower / frame.ReferencePower);
        IsPaused = false;
        if (!_isInQuestion)
        {
            _source.Clear();
        }
    }

    private void Question()
    {
        _heard.Add(_innovation.Spectrum);
        _parts.Axis.Power(_heard, _parts.Frame.ErrorDensityScale / _heard.Rows, _density);
        _source.Observe(_heard, _density, _parts.Frame.WindowedReferences, _innovation.Relevance);
        IsPaused =
            !_source.IsContradicted || FrequencyAxis.Mean(_source.ModelError) < LeastGain * _innovation.NoisePower;
    }

    private void FollowLevel()
    {
        if (!IsPaused)
        {
            double power = _parts.Frame.ReferencePower;
            double risen = _usualPower > 0 ? Math.Min(power, SteepestRise * _usualPower) : power;
            _usualPower = Math.Max(risen, _usualPower * Math.Exp(-_parts.HopSeconds / UsualSeconds));
        }
    }
}

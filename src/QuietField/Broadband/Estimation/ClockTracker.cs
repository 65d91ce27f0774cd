using System.Numerics;
using System.Numerics.Tensors;
using QuietField.Broadband.Common;
using QuietField.Numerics;

namespace QuietField.Broadband.Estimation;

/// <summary>
/// Follows a latency that drifts, as between converters with clocks of their own. The Kalman filter first takes such a
/// drift for a change of P, whose estimate then slides in time as a whole, which no room's does. This is a
/// frequency-locked loop on that slide: it delays ĝ at the rate that brings P̂ to rest.
/// </summary>
internal sealed class ClockTracker
{
    /// <summary>P̂ is compared with an earlier one this often.</summary>
    private const double ReviewSeconds = 0.12;

    /// <summary>A change of this share of its power, −23 dB, is large enough to be judged.</summary>
    private const double Noticeable = 0.005;

    /// <summary>It is a slide if a delay explains this share of it.</summary>
    private const double Pure = 0.7;

    /// <summary>No working clock is off by more than this share.</summary>
    private const double FastestRate = 1e-3;

    /// <summary>
    /// Any other change of P̂ may come of a wrong rate, which keeps this share, until it is below the next.
    /// </summary>
    private const double KeptInDoubt = 0.8;
    private const double SlowestRate = 1e-6;

    /// <summary>A drift that is fast enough to mislead the Kalman filter shows a second slide in this time.</summary>
    private const double SecondSlideSeconds = 4;

    /// <summary>The loop takes up this share of each slide, as P̂ shows it late.</summary>
    private const double LoopGain = 0.7;

    /// <summary>ĝ is delayed in steps of at least this many samples, which leave an error of −40 dB at most.</summary>
    private const double ShortestStep = 0.01;

    /// <summary>References whose power lies in fewer bins than this are tones.</summary>
    private const double MostToneBins = 12;

    private readonly EstimatorParts _parts;
    private readonly PathCorrection _correction;
    private readonly double[] _referenceDensity;
    private readonly Signals.Responses _primary;
    private readonly Spectra _delaying;

    /// <summary>The earlier P̂.</summary>
    private readonly Spectra _earlier;

    /// <summary>−jω, which turns a sound into what a small delay adds to it.</summary>
    private readonly Spectra _derivative;
    private readonly Spectra _noise;
    private readonly Spectra _change;

    // Samples: where the earlier P̂ is from (0 for none), where it was last compared, and where ĝ was last delayed.
    private long _earlierAt;
    private long _reviewedAt;
    private long _delayedAt;

    /// <summary>The centre of the references' spectrum under the earlier P̂, in bins.</summary>
    private double _earlierPitch;

    /// <summary>The delay of the latest change, if that was a slide. One alone may be a source that moved.</summary>
    private double _lastSlide;

    // Delays since the earlier P̂: what the fault finder gave ĝ, what P̂ is to hand to ĝ, and what it has kept so far.
    private double _followed;
    private double _absorbed;
    private double _lastAbsorbed;

    public ClockTracker(
        EstimatorParts parts,
        PathCorrection correction,
        Signals.Responses primary,
        double[] referenceDensity
    )
    {
        SpectralModel model = parts.Model;
        _parts = parts;
        _correction = correction;
        _primary = primary;
        _referenceDensity = referenceDensity;
        _delaying = model.Take(1, 1);
        _earlier = model.Take(model.Microphones, model.References);
        _derivative = model.Take(1, 1);
        _noise = model.Take(model.Microphones, 1);
        _change = model.Take(model.Microphones, 1);
        for (int bin = 0; bin < model.Fft.Bins; bin++)
        {
            _derivative[bin, 0, 0] = new Complex(0, -correction.Frequencies[bin]);
        }
    }

    /// <summary>The samples by which the latency grows in each sample.</summary>
    public double Rate { get; private set; }

    /// <summary>Whether the latest frame has delayed ĝ.</summary>
    public bool HasDelayed { get; set; }

    /// <summary>The earlier P̂.</summary>
    public Spectra Earlier => _earlier;

    /// <summary>Whether P̂ has lately slid, or did when it last changed under a drift that is being followed.</summary>
    public bool IsSliding =>
        _lastSlide != 0 && (Rate != 0 || Now - _earlierAt < SecondSlideSeconds * _parts.Timing.SampleRate);

    private long Now => _parts.Frame.End;

    /// <summary>Takes a frame that the Kalman filter has learnt from.</summary>
    public IEnumerable<Stage> Stages() =>
        [
            _parts
                .AtOnce(3 * _earlier.Entries, Review)
                .When(() => Now - _reviewedAt >= ReviewSeconds * _parts.Timing.SampleRate),
            new Stage(1, 3 * _primary.Count * _parts.Model.Fft.Cost, _ => ReturnAbsorbed()).When(() => _absorbed != 0),
            Stage.Once(Advance),
            .. _correction.Stages().When(() => HasDelayed),
        ];

    /// <summary>Notes a slight delay that the fault finder has given ĝ, which P̂ would otherwise have taken.</summary>
    public void Note(double delay) => _followed += delay;

    /// <summary>Drops the earlier P̂, as something else has changed it or ĝ.</summary>
    public void Interrupt()
    {
        _earlierAt = 0;
        _delayedAt = Now;
        _lastSlide = 0;
        _followed = 0;
    }

    public void Clear()
    {
        Interrupt();
        _reviewedAt = 0;
        _delayedAt = 0;
        Rate = 0;
        HasDelayed = false;
    }

    public void SaveOrRestore(SavedState state)
    {
        state.SaveOrRestoreLags("earlier", _parts.Model.Fft, _earlier);
        _earlierAt = state.SaveOrRestore("earlier_at", _earlierAt);
        _earlierPitch = state.SaveOrRestore("earlier_pitch", _earlierPitch);
        _reviewedAt = state.SaveOrRestore("reviewed_at", _reviewedAt);
        _delayedAt = state.SaveOrRestore("delayed_at", _delayedAt);
        _lastSlide = state.SaveOrRestore("last_slide", _lastSlide);
        _followed = state.SaveOrRestore("followed", _followed);
        _lastAbsorbed = state.SaveOrRestore("last_absorbed", _lastAbsorbed);
        Rate = state.SaveOrRestore("rate", Rate);
    }

    private void Review()
    {
        Spectra primary = _parts.Model.Primary;
        var (pitch, bins) = MeasureSpectrum();
        _reviewedAt = Now;
        if (_earlierAt > 0)
        {
            _noise.SetProduct(_earlier, _parts.Frame.WindowedReferences);
            _change.SetProduct(primary, _parts.Frame.WindowedReferences);
            _change.Add(_noise, -1);
            double power = _noise.Dot(_noise);
            _noise.SetScaled(_noise, _derivative);
            _change.Add(_noise, -_followed);
            double change = _change.Dot(_change);
            if (change < Noticeable * power)
            {
                return;
            }

            // A later G needs an earlier filter, and so passes for an earlier P.
            double overlap = -_noise.Dot(_change);
            double delay = overlap / (_noise.Dot(_noise) + FrequencyAxis.Tiny);

            // Harmonics that rise by some share also seem to slide, by that share of the noise's delay.
            double seeming = bins < MostToneBins ? _parts.Timing.Taps * Math.Abs((pitch / _earlierPitch) - 1) : 0;
            Judge(delay, isPure: delay * overlap > Pure * change && Math.Abs(delay) > seeming);
        }

        _followed = 0;
        _earlier.Set(primary);
        _earlierAt = Now;
        _earlierPitch = pitch;
    }

    /// <summary>The centre of the references' squared density, and how many bins share their power.</summary>
    private (double Pitch, double Bins) MeasureSpectrum()
    {
        double moment = 0;
        for (int k = 0; k < _referenceDensity.Length; k++)
        {
            moment += (k + 0.5) * _referenceDensity[k] * _referenceDensity[k];
        }

        double squares = TensorPrimitives.SumOfSquares<double>(_referenceDensity) + FrequencyAxis.Tiny;
        double power = TensorPrimitives.Sum<double>(_referenceDensity);
        return (moment / squares, power * power / squares);
    }

    private void Judge(double delay, bool isPure)
    {
        double rate = delay / (Now - _earlierAt);
        bool isSlide = isPure && Math.Abs(rate) < FastestRate;
        if (isSlide && (Rate != 0 || delay * _lastSlide > 0))
        {
            Rate += LoopGain * rate;
            _absorbed = delay - _followed + (delay * _lastSlide > 0 ? _lastAbsorbed : 0);
        }
        else if (!isSlide)
        {
            Rate *= Math.Abs(Rate) > SlowestRate ? KeptInDoubt : 0;
        }

        _lastSlide = isSlide ? delay : 0;
        _lastAbsorbed = isSlide && _absorbed == 0 ? delay - _followed : 0;
    }

    /// <summary>Delaying P̂ and ĝ alike leaves the filter as it is, and gives ĝ back the phase that P̂ took.</summary>
    private void ReturnAbsorbed()
    {
        _correction.Respond(_absorbed, _delaying);
        for (int entry = 0; entry < _primary.Count; entry++)
        {
            _correction.Shift(_primary[entry], _delaying);
            _parts.Model.Fft.Forward(_primary[entry], _parts.Model.Primary, entry);
        }

        _earlier.Set(_parts.Model.Primary);
    }

    private void Advance()
    {
        double rate = Rate + _parts.Model.KnownDrift;
        double delay = (rate * (Now - _delayedAt)) + _absorbed;
        _absorbed = 0;
        HasDelayed = Math.Abs(delay) >= ShortestStep;
        _delayedAt = HasDelayed || rate == 0 ? Now : _delayedAt;
        _correction.Set(1, delay);
    }
}

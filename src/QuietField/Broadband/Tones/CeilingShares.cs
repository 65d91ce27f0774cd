using QuietField.Signals;

namespace QuietField.Broadband.Tones;

/// <summary>
/// Shares a ceiling among the tones. At the best shares, one more watt would take the same weighted noise off each
/// tone that can use it. So each update gives a little more to the tones at which a watt is worth more than the mean.
/// </summary>
internal sealed class CeilingShares(IReadOnlyList<Tone> tones, Weighting weighting)
{
    /// <summary>The most that a share moves in one update, as a share of itself.</summary>
    private const double Step = 0.1;

    /// <summary>Kept for the tones that radiate nothing, so that one which begins can show its worth.</summary>
    private const double Spare = 0.003;

    private readonly double[] _shares = new double[tones.Count];
    private readonly double[] _watts = new double[tones.Count];
    private readonly double[] _benefits = new double[tones.Count];

    public double this[int tone] => _shares[tone];

    /// <summary>How much a tone's error counts, given the power of its noise.</summary>
    public static double Weight(Weighting weighting, double frequency, double noise) =>
        weighting switch
        {
            Weighting.A => ThirdOctaves.AWeighting(frequency),
            Weighting.Relative => noise > 0 ? 1 / noise : 0,
            _ => 1,
        };

    /// <summary>Moves the shares after an update of the filters.</summary>
    public void Update(ToneChannel[] channels)
    {
        double watts = 0;
        double benefit = 0;
        for (int k = 0; k < channels.Length; k++)
        {
            (_watts[k], double own) = channels[k].IsActive ? channels[k].Filter.Controller.Worth() : (0, 0);
            _benefits[k] = Math.Max(0, own) * Weight(weighting, tones[k].Frequency, channels[k].NoisePower);
            watts += _watts[k];
            benefit += _benefits[k];
        }

        double total = 0;
        for (int k = 0; k < _shares.Length && watts > 0; k++)
        {
            double worth = _watts[k] > 0 && benefit > 0 ? _benefits[k] / _watts[k] / (benefit / watts) : 1;
            _watts[k] *= 1 + (Step * Math.Min(worth - 1, 1));
            total += _watts[k];
        }

        for (int k = 0; k < _shares.Length && total > 0; k++)
        {
            _shares[k] = ((1 - Spare) * _watts[k] / total) + (Spare / _shares.Length);
        }
    }

    public void Clear() => Array.Fill(_shares, 1.0 / _shares.Length);

    public void SaveOrRestore(SavedState state) => state.SaveOrRestore("ceiling_shares", _shares);
}

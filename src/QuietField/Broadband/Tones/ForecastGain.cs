using System.Numerics.Tensors;
using QuietField.Broadband.Common;
using QuietField.Signals;

namespace QuietField.Broadband.Tones;

/// <summary>
/// Turns the output down when the references are not what was foretold, as when the noise stops in the middle of a
/// frame. The gain follows ρ = ⟨x, x̂⟩/⟨x̂, x̂⟩ over the last few ticks: the share of the forecast that has come true.
/// </summary>
internal sealed class ForecastGain(int references, int tick, double sampleRate)
{
    private const double MemorySeconds = 0.03;

    /// <summary>The gain is 1 down to this ρ, so that an ordinary error of the forecast costs nothing.</summary>
    private const double FullShare = 0.7;

    /// <summary>
    /// Over that memory, other sound in the references moves ρ by up to about this share of its amplitude.
    /// </summary>
    private const double Scatter = 0.15;

    private readonly double _weight = Math.Min(1, tick / (MemorySeconds * sampleRate));
    private double _heard;
    private double _shared;
    private double _foretold;

    /// <summary>x̂.</summary>
    public History Forecast { get; } = new(references, tick);

    /// <summary>Takes the tick that has ended, and gives the gain for the next.</summary>
    public double Decide(History heard)
    {
        double shared = 0;
        for (int r = 0; r < references; r++)
        {
            shared += TensorPrimitives.Dot(heard.Before(heard.End, tick, r), Forecast.Before(Forecast.End, tick, r));
        }

        _heard = double.Lerp(_heard, heard.Energy(heard.End, tick), _weight);
        _shared = double.Lerp(_shared, shared, _weight);
        _foretold = double.Lerp(_foretold, Forecast.Energy(Forecast.End, tick), _weight);
        if (!(_foretold > 0))
        {
            return 1;
        }

        double share = _shared / _foretold;
        double other = Math.Sqrt(Math.Max(0, _heard - (share * _shared)) / _foretold);
        return Math.Clamp((share + (Scatter * other)) / FullShare, 0, 1);
    }

    public void Clear()
    {
        Forecast.Reset();
        _heard = 0;
        _shared = 0;
        _foretold = 0;
    }

    public void SaveOrRestore(SavedState state)
    {
        state.SaveOrRestore("forecast", Forecast);
        _heard = state.SaveOrRestore("heard", _heard);
        _shared = state.SaveOrRestore("shared", _shared);
        _foretold = state.SaveOrRestore("foretold", _foretold);
    }
}

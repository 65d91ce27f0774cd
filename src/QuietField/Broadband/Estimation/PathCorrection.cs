using System.Numerics;
using System.Numerics.Tensors;
using QuietField.Broadband.Common;
using QuietField.Numerics;

namespace QuietField.Broadband.Estimation;

/// <summary>Applies a gain for each loudspeaker, and one delay for all, to the taps of ĝ.</summary>
internal sealed class PathCorrection(SpectralModel model)
{
    private readonly Spectra _delaying = model.Take(1, 1);
    private readonly Spectra _onePath = model.Take(1, 1);

    /// <summary>Each bin's ω, in radians per sample.</summary>
    public double[] Frequencies { get; } =
    [.. Enumerable.Range(0, model.Fft.Bins).Select(bin => 2 * Math.PI * model.Fft.Frequency(bin))];

    public double[] Gains { get; } = new double[model.Loudspeakers];

    /// <summary>In samples, which need not be whole.</summary>
    public double Delay { get; set; }

    /// <summary>Sets one gain for all loudspeakers.</summary>
    public void Set(double gain, double delay)
    {
        Array.Fill(Gains, gain);
        Delay = delay;
    }

    /// <summary>Sets a number at each bin to the response of a delay.</summary>
    public void Respond(double delay, Spectra numbers)
    {
        for (int bin = 0; bin < Frequencies.Length; bin++)
        {
            numbers[bin, 0, 0] = Complex.FromPolarCoordinates(1, -Frequencies[bin] * delay);
        }
    }

    /// <summary>Corrects the model, and brings its spectra into line.</summary>
    public IEnumerable<Stage> Stages() =>
        [
            new(1, 10 * model.Fft.Cost, _ => Respond(Delay, _delaying)),
            new(model.Path.Entries, 2 * model.Fft.Cost, Correct),
            .. model.Secondary.Transform(),
        ];

    /// <summary>Delays one response, once <see cref="Respond"/> has given the delay.</summary>
    public void Shift(Span<double> taps, Spectra delaying)
    {
        model.Fft.Forward(taps, _onePath, 0);
        _onePath.SetScaled(_onePath, delaying);
        model.Fft.Inverse(_onePath, 0)[..taps.Length].CopyTo(taps);
    }

    private void Correct(int entry)
    {
        Span<double> taps = model.Secondary.Taps[entry];
        if (Delay != 0)
        {
            Shift(taps, _delaying);
        }

        TensorPrimitives.Multiply(taps, Gains[entry % Gains.Length], taps);
    }
}

using System.Numerics;

namespace QuietField.Signals;

/// <summary>A second-order section, made from an analogue one by the bilinear transform s = (z − 1)/(z + 1).</summary>
internal struct Biquad
{
    private readonly double _b0;
    private readonly double _b1;
    private readonly double _b2;
    private readonly double _a1;
    private readonly double _a2;
    private double _first;
    private double _second;

    /// <summary>(square·s² + linear·s)/(s² + damping·s + stiffness).</summary>
    public Biquad(double square, double linear, double damping, double stiffness)
    {
        double scale = 1 / (1 + damping + stiffness);
        _b0 = (square + linear) * scale;
        _b1 = -2 * square * scale;
        _b2 = (square - linear) * scale;
        _a1 = 2 * (stiffness - 1) * scale;
        _a2 = (1 - damping + stiffness) * scale;
    }

    /// <summary>
    /// A Butterworth band-pass that falls by 24 dB an octave on each side. The edges are in cycles per sample.
    /// </summary>
    public static Biquad[] BandPass(double low, double high)
    {
        double lower = double.TanPi(low);
        double upper = double.TanPi(high);
        double width = upper - lower;
        return
        [
            .. from section in Enumerable.Range(0, 4)
            let half = Complex.FromPolarCoordinates(width / 2, (section < 2 ? 5 : 7) * Math.PI / 8)
            let pole = half + ((section % 2 == 0 ? 1 : -1) * Complex.Sqrt((half * half) - (lower * upper)))
            select new Biquad(0, width, -2 * pole.Real, pole.Magnitude * pole.Magnitude),
        ];
    }

    /// <summary>The radius of the slower pole.</summary>
    public readonly double PoleRadius =>
        Math.Max(Math.Sqrt(Math.Abs(_a2)), (Math.Abs(_a1) + Math.Sqrt(Math.Max(0, (_a1 * _a1) - (4 * _a2)))) / 2);

    /// <summary>The response at a frequency in cycles per sample.</summary>
    public readonly Complex At(double frequency)
    {
        var z = Complex.FromPolarCoordinates(1, -2 * Math.PI * frequency);
        return (_b0 + (z * (_b1 + (z * _b2)))) / (1 + (z * (_a1 + (z * _a2))));
    }

    [System.Runtime.CompilerServices.MethodImpl(Numerics.Compile.Kernel)]
    public void Filter(Span<double> samples)
    {
        double first = _first;
        double second = _second;
        foreach (ref double sample in samples)
        {
            double input = sample;
            sample = (_b0 * input) + first;
            first = (_b1 * input) + second - (_a1 * sample);
            second = (_b2 * input) - (_a2 * sample);
        }

        _first = first;
        _second = second;
    }
}

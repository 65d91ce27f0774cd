using System.Numerics.Tensors;
using QuietField.Numerics;
using QuietField.Signals;

namespace QuietField.Broadband.Common;

/// <summary>
/// How the noise at the references, at the error microphones and at some other places hangs together. Each signal is a
/// sum of independent parts: sources through their paths, or the frames of a recording.
/// </summary>
/// <param name="References">As [reference, part, tap], or a recording as [reference, 1, sample].</param>
/// <param name="Microphones">The same at the error microphones.</param>
/// <param name="Places">The same at the other places.</param>
/// <param name="IsRecording">Which of the two they are.</param>
internal sealed record Calibration(SampleSet References, SampleSet Microphones, SampleSet Places, bool IsRecording)
{
    /// <summary>
    /// A window takes the tail of a room's response for other sound, so frames are this much longer than the
    /// controller's.
    /// </summary>
    private const int LongerFrames = 4;

    /// <summary>They are shorter where there would be fewer than about twice this many.</summary>
    private const int FewestFrames = 6;

    /// <summary>A frequency with less than this share of the references' mean power is not trusted in full.</summary>
    private const double QuietShare = 1e-4;

    /// <summary>The spectra on a grid for a controller's frame, with the places delayed by some samples.</summary>
    public CalibrationSpectra On(int frame, int delay)
    {
        int longest = Math.Max(References.Length, Math.Max(Microphones.Length, Places.Length + delay));
        int size = IsRecording
            ? Math.Clamp(RealFft.SizeFor(longest / (2.0 * FewestFrames)), frame, LongerFrames * frame)
            : 2 * Math.Max(frame, RealFft.SizeFor(longest));
        var fft = RealFft.AtLeast(size);
        double[] window =
        [
            .. Enumerable.Range(0, size).Select(n => IsRecording ? Math.Pow(double.SinPi((n + 0.5) / size), 2) : 1),
        ];
        int parts = IsRecording ? Math.Max(1, (longest / (size / 2)) - 1) : References.Parts;
        Require.Memory(
            8.0 * size * (parts + Microphones.Channels) * (References.Channels + Microphones.Channels + 1),
            "This calibration"
        );
        void Transform(SampleSet set, int channel, int lateBy, Spectra spectra, int row)
        {
            for (int part = 0; part < parts; part++)
            {
                ReadOnlySpan<double> samples = set.Of(channel, IsRecording ? 0 : part);
                int first = (IsRecording ? part * (size / 2) : 0) - lateBy;
                int from = Math.Clamp(first, 0, samples.Length);
                fft.Time.Clear();
                samples[from..Math.Clamp(first + size, from, samples.Length)]
                    .CopyTo(fft.Time[Math.Clamp(from - first, 0, size)..]);
                TensorPrimitives.Multiply(fft.Time, window, fft.Time);
                fft.Forward(spectra, (row * parts) + part);
            }
        }

        var arena = new Arena();
        Spectra All(SampleSet set)
        {
            var spectra = new Spectra(arena, fft.Bins, set.Channels, parts);
            for (int channel = 0; channel < set.Channels; channel++)
            {
                Transform(set, channel, 0, spectra, channel);
            }

            return spectra;
        }

        Spectra references = All(References);
        Spectra scale = Whitening(arena, references);
        return new(arena, fft, scale, references, All(Microphones), (place, spectra) =>
            Transform(Places, place, delay, spectra, 0)
        );
    }

    /// <summary>Makes every frequency count alike, so that the fit does not depend on the noise's spectrum.</summary>
    private static Spectra Whitening(Arena arena, Spectra references)
    {
        var scale = new Spectra(arena, references.Bins, 1, 1);
        scale.SetProduct(references.Flattened, references.Flattened, Adjoint.Second);
        double least =
            QuietShare * Require.Positive(scale.Trace() / scale.Bins, "The references' power in the calibration");
        for (int bin = 0; bin < scale.Bins; bin++)
        {
            scale[bin, 0, 0] = 1 / Math.Sqrt(scale[bin, 0, 0].Real + least);
        }

        return scale;
    }
}

/// <summary>Values as [channel, part, sample].</summary>
internal sealed record SampleSet(double[] Values, int Channels, int Parts)
{
    public int Length => Values.Length / (Channels * Parts);

    public static SampleSet Of(Responses paths) => new(paths.Values, paths.Outputs, paths.Inputs);

    public Responses ToResponses() => Responses.Of(Channels, Parts, (channel, part) => Of(channel, part).ToArray());

    public ReadOnlySpan<double> Of(int channel, int part) => Values.AsSpan(((channel * Parts) + part) * Length, Length);
}

/// <summary>A <see cref="Calibration"/>'s cross-spectra. Those of the places are made one at a time.</summary>
internal sealed class CalibrationSpectra
{
    private readonly Arena _arena;
    private readonly Spectra _scale;
    private readonly Spectra _references;
    private readonly Spectra _microphones;
    private readonly Spectra _place;
    private readonly Action<int, Spectra> _transformPlace;

    /// <summary>Takes signals as [channel, part], each of which is to be scaled by a number at each bin.</summary>
    public CalibrationSpectra(
        Arena arena,
        RealFft fft,
        Spectra scale,
        Spectra references,
        Spectra microphones,
        Action<int, Spectra> transformPlace
    )
    {
        _arena = arena;
        _scale = scale;
        _references = references;
        _microphones = microphones;
        _transformPlace = transformPlace;
        _place = new(arena, fft.Bins, 1, references.Columns);
        Fft = fft;
        references.SetScaled(references, scale);
        microphones.SetScaled(microphones, scale);
        References = Cross(references, references);
        Microphones = Cross(microphones, microphones);
        MicrophonesWithReferences = Cross(microphones, references);
    }

    public RealFft Fft { get; }

    public Spectra References { get; }

    public Spectra Microphones { get; }

    public Spectra MicrophonesWithReferences { get; }

    public void WithPlace(int place, Spectra withMicrophones, Spectra withReferences)
    {
        _transformPlace(place, _place);
        _place.SetScaled(_place, _scale);
        withMicrophones.SetProduct(_place, _microphones, Adjoint.Second);
        withReferences.SetProduct(_place, _references, Adjoint.Second);
    }

    private Spectra Cross(Spectra a, Spectra b)
    {
        var cross = new Spectra(_arena, a.Bins, a.Rows, b.Rows);
        cross.SetProduct(a, b, Adjoint.Second);
        return cross;
    }
}

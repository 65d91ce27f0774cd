using System.Numerics;
using QuietField.Numerics;

namespace QuietField.Design;

/// <summary>
/// How much later a recording holds the excitation at one time than at an earlier one, all in samples.
/// </summary>
/// <param name="From">The earlier time, in the excitation.</param>
/// <param name="To">The later.</param>
/// <param name="Peak">The change of delay.</param>
/// <param name="Blur">How far to each side of both times the measure reaches.</param>
internal readonly record struct DelayChange(double From, double To, Peak Peak, double Blur);

/// <summary>
/// Measures how a recording's delay changes. Each short piece of the excitation gives a rough response of its own, and
/// two pieces with frequencies in common give the same one, but for a shift in time. No model of the paths is needed.
/// </summary>
internal sealed class DelayMeter
{
    /// <summary>The length of the rough responses. A shift of up to about a third of it can be measured.</summary>
    private const double WindowSeconds = 0.16;

    /// <summary>The share of the window that lies before the strongest sound.</summary>
    private const double Lead = 0.35;

    /// <summary>The share of the window over which each of its ends fades.</summary>
    private const double Taper = 0.1;

    /// <summary>A channel's sound is cut into pieces of this share, which for our sweeps is about an octave.</summary>
    private const int PiecesInSound = 16;

    /// <summary>Over a longer piece of noise, drift would smear the response.</summary>
    private const double LongestSteadySeconds = 1;

    private const int ShortestPiece = 256;
    private const int MostPieces = 48;

    /// <summary>The likeness of their spectra from which two pieces are compared.</summary>
    private const double LeastLikeness = 0.3;

    /// <summary>Chance gives no peak as clear as this among some thousand lags.</summary>
    private const double LeastClearness = 5;

    /// <summary>
    /// Below this share of the top frequency, an interface's coupling capacitors bend a loopback's phase.
    /// </summary>
    private const double LoopbackBand = 0.1;

    /// <summary>A loudspeaker that is this much weaker in the loopback than another reaches it by crosstalk.</summary>
    private const double LoopbackShare = 0.03;

    private readonly Excitation _excitation;
    private readonly double[][] _heard;
    private readonly OrderedFft _window;
    private readonly OrderedFft _fine;
    private readonly double[] _taper;
    private readonly int _firstLag;

    /// <summary>For some channels of a recording, whose strongest sound comes at a lag.</summary>
    public DelayMeter(Excitation excitation, double[][] heard, int lag)
    {
        _excitation = excitation;
        _heard = heard;
        _window = new(WindowSeconds * excitation.SampleRate);
        _fine = new(Peak.Oversampling * _window.Size);
        _firstLag = lag - (int)(Lead * _window.Size);
        double Fade(int n) => Math.Min(1, Math.Min(n + 0.5, _window.Size - n - 0.5) / (Taper * _window.Size));
        _taper = [.. Enumerable.Range(0, _window.Size).Select(n => Math.Pow(double.SinPi(Fade(n) / 2), 2))];
    }

    /// <summary>Compares each piece of one channel with later ones that are like it.</summary>
    public List<DelayChange> BetweenRepeats(int channel)
    {
        Piece[] pieces = Cut(channel);
        List<DelayChange> changes = [];
        foreach (Piece earlier in pieces)
        {
            var alike = pieces.Where(later =>
                later.Start >= earlier.Start + earlier.Length && earlier.Likeness(later) >= LeastLikeness
            );
            foreach (Piece later in NearAndFar(alike))
            {
                var cross = new Complex[_window.Bins];
                foreach (var (first, second) in earlier.Responses.Value.Zip(later.Responses.Value))
                {
                    for (int bin = 0; bin < cross.Length; bin++)
                    {
                        cross[bin] += Complex.Conjugate(first[bin]) * second[bin];
                    }
                }

                var change = new DelayChange(
                    earlier.Time(cross),
                    later.Time(cross),
                    Peak.Of(cross, _fine),
                    earlier.Length
                );
                if (change.Peak.Clearness >= LeastClearness && change.To - change.From >= earlier.Length / 2)
                {
                    changes.Add(change);
                }
            }
        }

        return changes;
    }

    /// <summary>
    /// For a loopback, whose response is a pulse, so that pieces with nothing in common can be compared.
    /// </summary>
    public List<DelayChange> AlongLoopback()
    {
        List<(Piece Piece, Complex[] Response, double Gain)> all = [];
        for (int channel = 0; channel < _excitation.Channels; channel++)
        {
            Piece[] pieces = Cut(channel);
            double gain = pieces.Sum(piece => piece.Responses.Value[0].Sum(bin => bin.Magnitude));
            all.AddRange(pieces.Select(piece => (piece, piece.Responses.Value[0], gain)));
        }

        double strongest = all.Max(one => one.Gain);
        all.RemoveAll(one => one.Gain < LoopbackShare * strongest);
        (double Time, Peak Peak, int Length)[] Arrivals(int polarity) =>
            [
                .. from one in all
                let centred = Centred(one.Response, polarity)
                select (one.Piece.Time(centred), Peak.Of(centred, _fine), one.Piece.Length),
            ];
        var arrivals = new[] { Arrivals(1), Arrivals(-1) }.MaxBy(peaks => peaks.Sum(one => one.Peak.Clearness))!;
        double lowest = LoopbackBand * arrivals.Max(one => one.Peak.Pace);
        arrivals =
        [
            .. arrivals
                .Where(one => one.Peak.Pace >= lowest && one.Peak.Clearness >= LeastClearness)
                .OrderBy(one => one.Time),
        ];
        return
        [
            .. from index in Enumerable.Range(0, arrivals.Length)
            let earlier = arrivals[index]
            from later in NearAndFar(arrivals.Skip(index + 1))
            let peak = earlier.Peak with
            {
                Delay = later.Peak.Delay - earlier.Peak.Delay,
                Deviation = double.Hypot(earlier.Peak.Deviation, later.Peak.Deviation),
                Pace = Math.Min(earlier.Peak.Pace, later.Peak.Pace),
            }
            select new DelayChange(earlier.Time, later.Time, peak, earlier.Length),
        ];
    }

    /// <summary>The first, second, fourth and so on: near ones place a jump, and far ones measure a slope.</summary>
    private static IEnumerable<T> NearAndFar<T>(IEnumerable<T> items) =>
        items.Where((_, index) => BitOperations.IsPow2(index + 1));

    /// <summary>A response with the strongest sound moved to lag 0.</summary>
    private Complex[] Centred(Complex[] response, int polarity) =>
        [
            .. response.Select(
                (value, bin) =>
                    value
                    * Complex.FromPolarCoordinates(polarity, 2 * Math.PI * _window.Frequency(bin) * Lead * _window.Size)
            ),
        ];

    private Piece[] Cut(int channel)
    {
        double wanted = _excitation.Activity.Length(channel) / PiecesInSound;
        if (_excitation.IsSteady)
        {
            // In a piece of noise that is much shorter than the window, chance likenesses outweigh the response.
            wanted = Math.Max(_window.Size / 2, Math.Min(wanted, LongestSteadySeconds * _excitation.SampleRate));
        }

        int length = (int)Math.Max(ShortestPiece, wanted);
        int[] starts =
        [
            .. Enumerable
                .Range(-1, (2 * _excitation.Count / length) + 1)
                .Select(index => index * (length / 2))
                .Where(start => _excitation.Activity.Sounds(channel, start + (length / 4), length / 2)),
        ];
        var fourier = new OrderedFft(length + _window.Size);
        PowerSpectrum spectrum = _excitation.Spectra[channel];
        double[] whitening =
        [
            .. Enumerable.Range(0, fourier.Bins).Select(bin => spectrum.Whitening(fourier.Frequency(bin))),
        ];
        double[] hann = [.. Enumerable.Range(0, length).Select(n => Math.Pow(double.SinPi((n + 0.5) / length), 2))];
        int stride = (starts.Length / MostPieces) + 1;
        return
        [
            .. starts
                .Where((_, index) => index % stride == 0)
                .Select(start => Take(channel, start, hann, whitening, fourier)),
        ];
    }

    private Piece Take(int channel, int start, double[] hann, double[] whitening, OrderedFft fourier)
    {
        double[] samples = new double[hann.Length];
        Frames.Copy(_excitation.Samples[channel], start, samples);
        System.Numerics.Tensors.TensorPrimitives.Multiply(samples, hann, samples);
        Complex[] played = fourier.Forward(samples);
        for (int n = 0; n < samples.Length; n++)
        {
            samples[n] *= n;
        }

        Complex[] timed = fourier.Forward(samples);
        double[] powers = new double[_window.Bins];
        double[] moments = new double[_window.Bins];
        int fold = fourier.Bins / _window.Bins;
        for (int bin = 0; bin < played.Length; bin++)
        {
            Complex inverse = Complex.Conjugate(played[bin]) * whitening[bin];
            powers[bin / fold] += (inverse * played[bin]).Real;
            moments[bin / fold] += (inverse * timed[bin]).Real;
            played[bin] = inverse;
        }

        return new(
            start,
            hann.Length,
            powers,
            moments,
            new(() => [.. _heard.Select(heard => Response(heard, start, played, fourier))])
        );
    }

    private Complex[] Response(double[] heard, int start, Complex[] inverse, OrderedFft fourier)
    {
        double[] samples = new double[fourier.Size];
        Frames.Copy(heard, start + _firstLag, samples);
        Complex[] bins = fourier.Forward(samples);
        for (int bin = 0; bin < bins.Length; bin++)
        {
            bins[bin] *= inverse[bin];
        }

        Span<double> response = fourier.Inverse(bins).AsSpan(0, _window.Size);
        System.Numerics.Tensors.TensorPrimitives.Multiply(response, _taper, response);
        return _window.Forward(response);
    }

    /// <summary>
    /// A piece of one channel. At each frequency, its moment over its power is when that sounds in it.
    /// </summary>
    private sealed record Piece(int Start, int Length, double[] Powers, double[] Moments, Lazy<Complex[][]> Responses)
    {
        public double Likeness(Piece other) =>
            System.Numerics.Tensors.TensorPrimitives.CosineSimilarity<double>(Powers, other.Powers);

        /// <summary>When the frequencies sound that decide a cross-spectrum's delay.</summary>
        public double Time(Complex[] cross)
        {
            double weights = 0;
            double sum = 0;
            for (int bin = 0; bin < cross.Length; bin++)
            {
                if (Powers[bin] > 0)
                {
                    double weight = (bin + 0.5) * (bin + 0.5) * Math.Sqrt(cross[bin].Power());
                    weights += weight;
                    sum += weight * Math.Clamp(Moments[bin] / Powers[bin], 0, Length);
                }
            }

            return Start + (weights > 0 ? sum / weights : 0);
        }
    }
}

using QuietField.Numerics;
using QuietField.Signals;
using static System.FormattableString;

namespace QuietField.Design;

/// <summary>
/// Measures paths from any excitation and a recording of it. It finds the one in the other, takes out what the
/// recorder's clock did, fits the paths to the samples that are sound, and judges them by what they leave unexplained.
/// </summary>
internal sealed class PathIdentifier(Excitation excitation, Capture capture, IdentifySettings settings, Workers workers)
{
    /// <summary>The loudest channels are enough for timing, and with three a faulty one does no harm.</summary>
    private const int TimingChannels = 3;

    /// <summary>
    /// No rig has more latency than this, unless the excitation's pauses were made long to allow for it.
    /// </summary>
    private const double LongestLatencySeconds = 0.25;

    /// <summary>Where time 0 is not known, it is put this long before the first sound, which may rise slowly.</summary>
    private const double LeadSeconds = 0.02;

    /// <summary>
    /// A band-limited pulse has lobes as strong as half its peak up to so many periods of its width away.
    /// </summary>
    private const double BlurPeriods = 2;

    /// <summary>The length that is fitted first. It doubles while the responses reach into its last tenth.</summary>
    private const double FirstSeconds = 0.5;
    private const double FullShare = 0.9;

    /// <summary>How often time 0 is moved back for sound that is found before it.</summary>
    private const int MostMoves = 3;

    /// <summary>The first step on the clock leaves under a hundredth of its error, and the last only checks.</summary>
    private const int MostTunings = 3;

    /// <summary>
    /// A false slip misplaces at least a few pieces of the recording, which leaves more than this share.
    /// </summary>
    private const double DoubtfulShare = 0.02;

    /// <summary>The doubles that are held for each sample of a channel, and of the search for the excitation.</summary>
    private const int CopiesOfInput = 2;
    private const int CopiesOfMicrophone = 4;
    private const int CopiesForSearch = 24;

    private readonly int[] _microphones = [.. Enumerable.Range(0, capture.Channels).Where(m => m != settings.Loopback)];
    private Clock _clock = Clock.Shared;
    private Start _start;
    private double _origin;
    private int _taps;
    private PathFit? _fit;
    private MicrophoneFit[] _fits = [];

    private int LongestFit => Math.Max(excitation.UsualTaps, settings.Taps ?? 1);

    private double Rate => excitation.SampleRate;

    /// <summary>With a short period, there is less room before the first sound.</summary>
    private int Lead => (int)Math.Min(LeadSeconds * Rate, excitation.UsualTaps / 8) + 1;

    public Identified Estimate()
    {
        RequireEnough();
        int[] loudest = capture.Loudest(TimingChannels);
        int lag = CoarseLag.Find(excitation, capture, loudest, workers.Cancellation);
        foreach (List<Stretch> gaps in capture.Gaps)
        {
            // Where nothing sounds, a still signal is only a quiet one.
            gaps.RemoveAll(gap => !excitation.Activity.AnySounds(gap.Start + (gap.Length / 2) - lag, 1));
        }

        if (!settings.FromReferences)
        {
            _clock = Clock.Measure(excitation, capture, loudest, lag, settings, workers);
            lag = _clock.Lag(lag, excitation);
        }

        FitUnder(_clock, lag);
        DropFalseSlips(lag);
        for (int move = 0; move < MostMoves && _fits.Any(one => Judge(one).StartsTooLate()); move++)
        {
            _start = _start == Start.RecorderEarly ? _start : Start.RecorderLate;
            _origin -= Lead;
            Fit();
        }

        TuneClock(lag);
        return Conclude();
    }

    private void FitUnder(Clock clock, int lag)
    {
        _clock = clock;
        ChooseStart(lag);
        _taps = FirstLength(lag);
        Fit();
    }

    /// <summary>Where much is left unexplained, slips must explain more than a recording without them does.</summary>
    private void DropFalseSlips(int lag)
    {
        Clock measured = _clock;
        double unexplained = _fits.Min(fit => fit.UnexplainedShare());
        if (measured.Slips.Length > 0 && unexplained > DoubtfulShare)
        {
            FitUnder(measured with { Slips = [] }, lag);
            if (_fits.Min(fit => fit.UnexplainedShare()) > unexplained)
            {
                FitUnder(measured, lag);
            }
        }
    }

    private Identified Conclude()
    {
        int length = settings.Taps ?? UsefulLength();
        bool mayBeNoisy = settings.FromReferences || (excitation.IsRunning && excitation.Period is null);

        // Microphones with the same usable samples are blind to the same things, so the clearest stands for them all.
        MicrophoneFit[] clearest = [.. _fits.OrderBy(fit => fit.UnexplainedShare())];
        MicrophoneFit[] models =
        [
            .. _fits.Select(fit => clearest.First(one => one.Track.Usable.SequenceEqual(fit.Track.Usable))),
        ];
        MicrophoneFit[] distinct = [.. models.Distinct()];
        double[][] blindness = workers.Map(distinct.Length, i =>
            Judge(distinct[i]).Blindness(length, workers.Cancellation)
        );
        PathQuality[][] qualities = workers.Map(_fits.Length, m =>
            Judge(_fits[m])
                .Judge(
                    length,
                    blindness[Array.IndexOf(distinct, models[m])],
                    _clock,
                    _origin,
                    mayBeNoisy,
                    workers.Cancellation
                )
        );
        return new(
            Responses.Of(_fits.Length, excitation.Channels, (m, l) => _fits[m].Path(l)[..length].ToArray()),
            [.. qualities.SelectMany(each => each)],
            (excitation.Band.Low * Rate, Math.Min(excitation.Band.High, Highest(_fits[0])) * Rate),
            _start,
            _origin,
            _clock,
            _microphones
        );
    }

    /// <summary>With paths at hand, the clock can be told more closely, and the paths then fitted again.</summary>
    private void TuneClock(int lag)
    {
        for (int tuning = 0; tuning < MostTunings; tuning++)
        {
            Clock before = _clock;
            if (_clock.IsFromRepeats)
            {
                MicrophoneFit[] best = [.. _fits.OrderBy(fit => fit.UnexplainedShare()).Take(TimingChannels)];
                _clock = ClockTuner.Improve(_clock, excitation, _fit!, best, _origin, workers);
            }

            if (tuning == 0)
            {
                _clock = new SlipFinder(capture, _microphones, _fits, _origin).Narrow(_clock);
            }

            if (_clock.Drift == before.Drift && _clock.Slips.SequenceEqual(before.Slips))
            {
                return;
            }

            if (_start == Start.Loopback)
            {
                ChooseStart(lag);
            }

            Fit();
        }
    }

    private void RequireEnough()
    {
        double samples = Math.Max(excitation.Count, capture.Count);
        int copies = CopiesForSearch + (CopiesOfInput * excitation.Channels) + (CopiesOfMicrophone * capture.Channels);
        Require.Memory(sizeof(double) * samples * copies, "This recording");
        int sound = excitation.Activity.End - excitation.Activity.Start;
        if (capture.Count < sound / 2)
        {
            throw new ArgumentException(
                Invariant($"The recording lasts {capture.Count / Rate:0.00} s, but the excitation sounds for ")
                    + Invariant($"{sound / Rate:0.00} s. Record until it ends.")
            );
        }
    }

    private void ChooseStart(int lag)
    {
        var onsets = new Onsets(excitation, capture, _clock, lag);
        double zero = settings.Loopback is int loopback ? onsets.Loopback(loopback, workers) : 0;
        double first = onsets.First(_microphones, workers) ?? lag;

        // Between microphones on one recorder, any delay is real.
        double longest = settings.FromReferences
            ? excitation.UsualTaps
            : Math.Min(excitation.UsualTaps, Math.Max(LongestLatencySeconds * Rate, excitation.Rest / 4));
        double blur = BlurPeriods / (excitation.Band.High - excitation.Band.Low);
        (_start, _origin) = (first - zero) switch
        {
            var latency when latency < -blur => (Start.RecorderLate, first - Lead),
            _ when settings.Loopback is not null => (Start.Loopback, zero),
            var latency when latency < longest => (Start.Together, 0),
            _ => (Start.RecorderEarly, first - Lead),
        };
    }

    private int FirstLength(int lag) =>
        (int)Math.Clamp(Math.Max(FirstSeconds * Rate, 2 * (lag - _origin)), settings.Taps ?? 1, LongestFit);

    /// <summary>Fits responses from the origin on, as long as they need to be.</summary>
    private void Fit()
    {
        while (true)
        {
            _fit = _fit?.Taps == _taps ? _fit : new(excitation, _taps);
            _fits = workers.Map(_microphones.Length, m => new MicrophoneFit(
                _fit,
                Read(_microphones[m]),
                workers.Cancellation
            ));
            if (_taps == LongestFit || UsefulLength() < FullShare * _taps)
            {
                return;
            }

            _taps = Math.Min(2 * _taps, LongestFit);
        }
    }

    /// <summary>A channel, with all that cannot be predicted from the excitation marked as not usable.</summary>
    private Track Read(int channel)
    {
        Track track = capture.Read(channel, _clock, _origin, excitation.Count + (excitation.IsRunning ? 0 : 2 * _taps));
        void Exclude(double from, double to)
        {
            int length = track.Usable.Length;
            track.Usable.AsSpan((int)Math.Clamp(from, 0, length)..(int)Math.Clamp(to, 0, length)).Clear();
        }

        Array.ForEach(_clock.Slips, slip => Exclude(slip.From - _origin, slip.To - _origin));

        // The first samples hold the echo of whatever sounded before the file starts.
        Exclude(0, excitation.IsRunning ? Math.Min(_taps, excitation.Count / 2) : 0);
        return track;
    }

    private int UsefulLength() =>
        _fits.Max(fit => Enumerable.Range(0, excitation.Channels).Max(Judge(fit).UsefulLength));

    private double Highest(MicrophoneFit fit) =>
        Math.Min(capture.Band, fit.Track.IsInterpolated ? Capture.InterpolatedBand : 0.5);

    private PathJudge Judge(MicrophoneFit microphone) => new(excitation, _fit!, microphone, Highest(microphone));
}

using System.Numerics;
using QuietField.Numerics;

namespace QuietField.Broadband.Tones;

/// <summary>
/// Follows one tone in all the references: which have it, where it will be, and at what frequency to demodulate it. A
/// tone that none has is awaited where it last was, or at first at its neighbour's speed. That takes turns with a
/// search of its band.
/// </summary>
internal sealed class ToneFollower
{
    /// <summary>A frame this share of its length earlier tells the frequency to within two turns a frame.</summary>
    public const int EarlierShare = 4;

    /// <summary>The search's step, in turns a frame. A tone half way between two stops is heard at −6 dB.</summary>
    private const double SearchStep = 2;

    /// <summary>The frames at each stop: two to find a frequency, and two to confirm it.</summary>
    private const int Dwell = 4;

    private readonly Demodulator _demodulator;
    private readonly int _tone;
    private readonly double _stated;
    private readonly (double Low, double High) _band;
    private readonly PhaseTracker[] _trackers;

    /// <summary>Where the tone last was for certain, in cycles per sample; 0 if it has not been found yet.</summary>
    private double _home;
    private long _absentFrames;

    public ToneFollower(Demodulator demodulator, int tone, int references)
    {
        _demodulator = demodulator;
        _tone = tone;
        _stated = demodulator.Cycles[tone];
        _band = demodulator.Band(_stated);
        _trackers = new PhaseTracker[references];
        Heard = new Complex[references];
        Coming = new Complex[references];
    }

    /// <summary>x at the middle of the latest frame, with 0 for each reference that lacks the tone.</summary>
    public Complex[] Heard { get; }

    /// <summary>x as it will be at the end of the next frame.</summary>
    public Complex[] Coming { get; }

    public bool IsPresent { get; private set; }

    /// <summary>Whether the tone was there throughout the latest frame.</summary>
    public bool IsSteady { get; private set; }

    /// <summary>Its frequency over the stated one.</summary>
    public double Speed => _demodulator.Cycles[_tone] / _stated;

    /// <summary>Radians a frame for each cycle per sample.</summary>
    private double ToRate => 2 * Math.PI * _demodulator.Frame;

    /// <summary>Takes the references' amplitudes in the latest frame, and in one that ended a little earlier.</summary>
    public void Observe(ReadOnlySpan<Complex> latest, ReadOnlySpan<Complex> earlier)
    {
        int frame = _demodulator.Frame;
        int shift = Math.Max(1, frame / EarlierShare);
        double rate = ToRate * _demodulator.Cycles[_tone];
        Complex back = _demodulator.Advance(_tone, -shift);
        IsPresent = false;
        IsSteady = true;
        for (int r = 0; r < _trackers.Length; r++)
        {
            ref PhaseTracker tracker = ref _trackers[r];
            double roughRate = rate + ((latest[r] * back * Complex.Conjugate(earlier[r])).Phase * frame / shift);
            tracker.Observe(latest[r], roughRate, rate, (ToRate * _band.Low, ToRate * _band.High));
            Heard[r] = tracker.IsPresent ? latest[r] : 0;
            Coming[r] = tracker.Foretell(2 - (_demodulator.Middle / frame));
            IsPresent |= tracker.IsPresent;
            IsSteady &= tracker.WasForetold || !tracker.IsPresent;
        }

        IsSteady &= IsPresent;
    }

    /// <summary>Tunes the demodulator for the next frame, given the <see cref="Speed"/> of a neighbour.</summary>
    public void Retune(double likelySpeed)
    {
        double power = 0;
        double moment = 0;
        bool isCertain = false;
        bool isPromising = false;
        for (int r = 0; r < _trackers.Length; r++)
        {
            power += Coming[r].Power();
            moment += Coming[r].Power() * _trackers[r].RateAfter(1);
            isCertain |= _trackers[r].IsCertain;
            isPromising |= _trackers[r].IsPromising;
        }

        _absentFrames = IsPresent ? 0 : _absentFrames + (isPromising ? 0 : 1);
        double cycles = Math.Clamp(
            power > 0 ? moment / power / ToRate : Searched(_home > 0 ? _home : likelySpeed * _stated),
            _band.Low,
            _band.High
        );
        if (_demodulator.IsFree(_tone, cycles))
        {
            _demodulator.Tune(_tone, cycles);
            _home = isCertain ? cycles : _home;
        }
    }

    public void Clear()
    {
        Array.Clear(_trackers);
        _home = 0;
        _absentFrames = 0;
        _demodulator.Tune(_tone, _stated);
    }

    public void SaveOrRestore(SavedState state)
    {
        _demodulator.Tune(_tone, state.SaveOrRestore("cycles", _demodulator.Cycles[_tone]));
        _home = state.SaveOrRestore("home", _home);
        _absentFrames = state.SaveOrRestore("absent_frames", _absentFrames);
        for (int r = 0; r < _trackers.Length; r++)
        {
            _trackers[r].SaveOrRestore(state.Part(FormattableString.Invariant($"reference_{r}")));
        }
    }

    /// <summary>Home at every other stop, and in between ever further to each side of the stated frequency.</summary>
    private double Searched(double home)
    {
        double step = SearchStep / _demodulator.Frame;
        int eachSide = (int)Math.Round(Demodulator.Reach * _stated / step);
        var (visit, isAway) = Math.DivRem(_absentFrames / Dwell, 2);
        long stop = (visit + 1) % ((2 * eachSide) + 1);
        long steps = stop % 2 == 1 ? (stop + 1) / 2 : -stop / 2;
        return isAway == 1 ? _stated + (steps * step) : home;
    }
}

using System.Numerics;
using QuietField.Numerics;

namespace QuietField.Broadband.Tones;

/// <summary>
/// Follows one tone in one reference from frame to frame, and foretells it. It is a fading-memory filter for the phase
/// and the level, with their first two derivatives: the g-h-k filter of radar tracking. A tone is present for as long
/// as it can be foretold, which noise cannot. Times are in frames, and frequencies in radians a frame.
/// </summary>
internal struct PhaseTracker
{
    /// <summary>θ, the share of its past that a filter keeps in each frame, for the quick one.</summary>
    private const double QuickKept = 0.3;

    /// <summary>A memory of n frames has θ = n/(n + this), which is close to a least-squares fit over them.</summary>
    private const double Unknowns = 3;

    /// <summary>No rise or fall of the amplitude is foretold beyond this many nepers.</summary>
    private const double MostGrowth = 0.5;

    /// <summary>
    /// A prediction's miss is 2·|a − â|²/(|a|² + |â|²), which for noise is even from 0 to 4. One below this is
    /// evidence of a tone, and one above it of none.
    /// </summary>
    private const double EvenMiss = 0.25;

    // That evidence is summed in nepers, as in Page's test. Noise reaches the first sum about once in 100,000 frames.
    // The second is the most that is kept, so that a tone which stops is missed within ten.
    private const double PresentEvidence = 12;
    private const double MostEvidence = 20;

    /// <summary>A change of power by this factor from one frame to the next is taken over at once.</summary>
    private const double Jump = 9;

    /// <summary>
    /// A tone that is found is taken to be at the expected frequency, unless that misses this much more.
    /// </summary>
    private const double ClearlyWorse = 4;

    private Estimate _main;
    private Estimate _shorter;
    private Estimate _quick;
    private GrowingMemory _memory;
    private BeatForecast _beat;
    private double _evidence;

    public readonly bool IsPresent => _evidence > PresentEvidence;

    /// <summary>Whether there is some sign of a tone, so that it is worth staying at this frequency.</summary>
    public readonly bool IsPromising => _evidence > PresentEvidence / 4;

    /// <summary>Whether it is beyond doubt.</summary>
    public readonly bool IsCertain => _evidence == MostEvidence;

    /// <summary>Whether the latest frame was as foretold, and so holds no start or stop.</summary>
    public bool WasForetold { get; private set; }

    /// <summary>The amplitude some frames after the middle of the latest one; 0 if the tone is absent.</summary>
    public readonly Complex Foretell(double frames) =>
        !IsPresent ? 0
        : _beat.IsBetter ? _beat.After(frames)
        : _main.After(frames);

    public readonly double RateAfter(double frames) =>
        _beat.IsBetter ? _beat.Rate : (_main.Rate + (_main.Slope * frames)).Imaginary;

    /// <summary>Takes a frame.</summary>
    /// <param name="amplitude">At its middle.</param>
    /// <param name="roughRate">A frequency that is within half a turn a frame of the tone's.</param>
    /// <param name="expectedRate">The frequency at which a tone that is absent is awaited.</param>
    /// <param name="band">The frequencies that the tone may have.</param>
    public void Observe(Complex amplitude, double roughRate, double expectedRate, (double Low, double High) band)
    {
        double miss = Miss(amplitude, _main.After(1));
        double quickMiss = Miss(amplitude, _quick.After(1));
        double least = Math.Min(miss, quickMiss);
        bool wasPresent = IsPresent;
        least = _beat.IsBetter ? Math.Min(least, Miss(amplitude, _beat.After(1))) : least;
        _beat.Observe(amplitude, _main.After(1));
        _evidence = Math.Clamp(_evidence + Math.Log(EvenMiss / least), 0, MostEvidence);
        WasForetold = least < EvenMiss;
        if (!wasPresent)
        {
            Acquire(amplitude, roughRate, expectedRate, quickIsBetter: ClearlyWorse * quickMiss < miss);
        }
        else if (amplitude.Power() / _main.Amplitude.Power() is not (> 1 / Jump and < Jump))
        {
            _main = new(amplitude, new(0, RateAfter(1)), 0);
            _shorter = _main;
            _quick = _main;
        }
        else
        {
            Winner winner = _memory.Judge(miss, Miss(amplitude, _shorter.After(1)), quickMiss);
            _quick = _quick.Corrected(amplitude, QuickKept);
            _shorter = winner == Winner.Quick ? _quick : _shorter.Corrected(amplitude, Kept(_memory.ShorterFrames));
            _main = winner == Winner.Main ? _main.Corrected(amplitude, Kept(_memory.Frames)) : _shorter;
        }

        if (IsPresent && !(RateAfter(0) > band.Low && RateAfter(0) < band.High))
        {
            _evidence = 0;
        }
    }

    public void SaveOrRestore(SavedState state)
    {
        _main = _main.SaveOrRestore(state.Part("main"));
        _shorter = _shorter.SaveOrRestore(state.Part("shorter"));
        _quick = _quick.SaveOrRestore(state.Part("quick"));
        _memory.SaveOrRestore(state.Part("memory"));
        _beat.SaveOrRestore(state.Part("beat"));
        _evidence = state.SaveOrRestore("evidence", _evidence);
    }

    private static double Kept(double frames) => Math.Max(QuickKept, frames / (frames + Unknowns));

    private static double Miss(Complex amplitude, Complex foretold)
    {
        const double NoisesMean = 2;
        double power = amplitude.Power() + foretold.Power();
        return power > 0 ? 2 * (amplitude - foretold).Power() / power : NoisesMean;
    }

    /// <summary>
    /// While a tone is absent, the main filter waits at the expected frequency, and the quick one takes that of the
    /// last two frames. Whichever foretold the tone then goes on.
    /// </summary>
    private void Acquire(Complex amplitude, double roughRate, double expectedRate, bool quickIsBetter)
    {
        double turn = (amplitude * Complex.Conjugate(_quick.Amplitude)).Phase;
        _quick = new(amplitude, new(0, roughRate + Math.IEEERemainder(turn - roughRate, 2 * Math.PI)), 0);
        _main = IsPresent && quickIsBetter ? _quick : new(amplitude, new(0, expectedRate), 0);
        _shorter = _main;
        _memory = default;
        _beat = BeatForecast.From(amplitude, _main.Rate.Imaginary);
    }

    /// <summary>
    /// An amplitude, and the first two derivatives of its logarithm, whose imaginary part is the phase.
    /// </summary>
    private readonly record struct Estimate(Complex Amplitude, Complex Rate, Complex Slope)
    {
        public Complex After(double frames) => Amplitude * Complex.Exp(Bounded(frames * (Rate + (Slope * frames / 2))));

        /// <summary>Moves on a frame, with the gains 1 − θ³, 1.5·(1 − θ)²·(1 + θ) and (1 − θ)³.</summary>
        public Estimate Corrected(Complex measured, double kept)
        {
            Complex foretold = After(1);
            Complex lag = foretold == 0 ? 0 : Bounded(Complex.Log(measured / foretold));
            double lost = 1 - kept;
            return new(
                measured + (kept * kept * kept * (foretold - measured)),
                Bounded(Rate + Slope + (1.5 * lost * lost * (1 + kept) * lag)),
                Slope + (lost * lost * lost * lag)
            );
        }

        public Estimate SaveOrRestore(SavedState state) =>
            new(
                state.SaveOrRestore("amplitude", Amplitude),
                state.SaveOrRestore("rate", Rate),
                state.SaveOrRestore("slope", Slope)
            );

        private static Complex Bounded(Complex logarithm) =>
            new(Math.Clamp(logarithm.Real, -MostGrowth, MostGrowth), logarithm.Imaginary);
    }
}

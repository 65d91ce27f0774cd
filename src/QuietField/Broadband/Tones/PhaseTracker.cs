using System.Numerics;
using QuietField.Numerics;

namespace QuietField.Broadband;

/// <summary>
/// Follows one tone in one reference from frame to frame, and foretells it. It is a fading-memory filter for the phase,
/// the frequency and its slope: the g-h-k filter of radar tracking. A tone is present for as long as it can be
/// foretold, which noise cannot. Times are in frames, and frequencies in radians a frame.
/// </summary>
internal struct PhaseTracker
{
    // θ, the share of its past that a filter keeps in each frame: the shadow's, and the most that the main one reaches.
    private const double ShadowKept = 0.3;
    private const double MostKept = 0.95;

    /// <summary>
    /// The main filter has θ = 1 − this/frames, which is close to a least-squares fit over those frames.
    /// </summary>
    private const double Unknowns = 3;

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
    private const double Jump = 16;

    /// <summary>
    /// A tone that is found is taken to be at the expected frequency, unless that misses this much more.
    /// </summary>
    private const double ClearlyWorse = 4;

    private Estimate _main;
    private Estimate _shadow;
    private GrowingMemory _memory;
    private double _evidence;

    public readonly bool IsPresent => _evidence > PresentEvidence;

    /// <summary>Whether there is some sign of a tone, so that it is worth staying at this frequency.</summary>
    public readonly bool IsPromising => _evidence > PresentEvidence / 4;

    /// <summary>Whether it is beyond doubt.</summary>
    public readonly bool IsCertain => _evidence == MostEvidence;

    /// <summary>Whether the latest frame was as foretold, and so holds no start or stop.</summary>
    public bool WasForetold { get; private set; }

    /// <summary>The amplitude some frames after the middle of the latest one; 0 if the tone is absent.</summary>
    public readonly Complex Foretell(double frames) => IsPresent ? _main.After(frames) : 0;

    public readonly double RateAfter(double frames) => _main.Rate + (_main.Slope * frames);

    /// <summary>Takes a frame.</summary>
    /// <param name="amplitude">At its middle.</param>
    /// <param name="roughRate">A frequency that is within half a turn a frame of the tone's.</param>
    /// <param name="expectedRate">The frequency at which a tone that is absent is awaited.</param>
    /// <param name="band">The frequencies that the tone may have.</param>
    public void Observe(Complex amplitude, double roughRate, double expectedRate, (double Low, double High) band)
    {
        double miss = Miss(amplitude, _main.After(1));
        double shadowMiss = Miss(amplitude, _shadow.After(1));
        double least = Math.Min(miss, shadowMiss);
        bool wasPresent = IsPresent;
        _evidence = Math.Clamp(_evidence + Math.Log(EvenMiss / least), 0, MostEvidence);
        WasForetold = least < EvenMiss;
        if (!wasPresent)
        {
            Acquire(amplitude, roughRate, expectedRate, shadowIsBetter: ClearlyWorse * shadowMiss < miss);
        }
        else if (amplitude.Power() / _main.Amplitude.Power() is not (> 1 / Jump and < Jump))
        {
            _main = _main.Corrected(amplitude, kept: 1) with { Amplitude = amplitude };
            _shadow = _main;
        }
        else
        {
            double kept = Math.Clamp(1 - (Unknowns / (_memory.Age + Unknowns + 1)), ShadowKept, MostKept);
            _shadow = _shadow.Corrected(amplitude, ShadowKept);
            _main = _memory.HasLost(miss, shadowMiss) ? _shadow : _main.Corrected(amplitude, kept);
        }

        if (IsPresent && !(_main.Rate > band.Low && _main.Rate < band.High))
        {
            _evidence = 0;
        }
    }

    public void Sync(SavedState state)
    {
        _main = _main.Sync(state.Part("main"));
        _shadow = _shadow.Sync(state.Part("shadow"));
        _memory.Sync(state.Part("memory"));
        _evidence = state.Sync("evidence", _evidence);
    }

    private static double Miss(Complex amplitude, Complex foretold)
    {
        const double NoisesMean = 2;
        double power = amplitude.Power() + foretold.Power();
        return power > 0 ? 2 * (amplitude - foretold).Power() / power : NoisesMean;
    }

    /// <summary>
    /// While a tone is absent, the main filter waits at the expected frequency, and the shadow takes that of the last
    /// two frames. Whichever foretold the tone then goes on.
    /// </summary>
    private void Acquire(Complex amplitude, double roughRate, double expectedRate, bool shadowIsBetter)
    {
        double turn = (amplitude * Complex.Conjugate(_shadow.Amplitude)).Phase;
        _shadow = new(amplitude, roughRate + Math.IEEERemainder(turn - roughRate, 2 * Math.PI), 0);
        _main = IsPresent && shadowIsBetter ? _shadow : new(amplitude, expectedRate, 0);
        _memory = default;
    }

    private readonly record struct Estimate(Complex Amplitude, double Rate, double Slope)
    {
        public Complex After(double frames) =>
            Amplitude * Complex.FromPolarCoordinates(1, frames * (Rate + (Slope * frames / 2)));

        /// <summary>Moves on a frame, with the gains 1 − θ³, 1.5·(1 − θ)²·(1 + θ) and (1 − θ)³.</summary>
        public Estimate Corrected(Complex measured, double kept)
        {
            Complex foretold = After(1);
            double lag = (measured * Complex.Conjugate(foretold)).Phase;
            double lost = 1 - kept;
            return new(
                measured + (kept * kept * kept * (foretold - measured)),
                Rate + Slope + (1.5 * lost * lost * (1 + kept) * lag),
                Slope + (lost * lost * lost * lag)
            );
        }

        public Estimate Sync(SavedState state) =>
            new(state.Sync("amplitude", Amplitude), state.Sync("rate", Rate), state.Sync("slope", Slope));
    }
}

using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using QuietField.Broadband.Common;
using QuietField.Numerics;
using QuietField.Signals;

namespace QuietField.Broadband.Playback;

/// <summary>
/// The control filter as it is heard. New taps fade in over the old, y = (1 − s)·(w_old∗x) + s·(w∗x), since a sudden
/// change would put a step in the drives. s rises as 3u² − 2u³, which has no corner at either end.
/// </summary>
internal sealed class FadingFilter
{
    /// <summary>A fade then takes 3 to 6 ms. A longer one would lag behind noise that moves quickly.</summary>
    private const int FadesPerHalfPeriod = 4;

    private readonly Convolver _convolver;
    private readonly Responses _outgoing;
    private readonly SampleBlock _outgoingDrives;

    /// <summary>1 − s at each sample of a fade.</summary>
    private readonly double[] _outgoingShares;
    private int _fadeLeft;

    public FadingFilter(int loudspeakers, int references, Timing timing)
    {
        int partition = Math.Min(timing.HalfPeriod, Convolver.LongestPartition);
        _convolver = new(loudspeakers, references, timing.Taps, partition, keepsPrevious: true);
        Taps = new(loudspeakers, references, timing.Taps);
        Next = new(_convolver, loudspeakers, references, timing.Taps);
        _outgoing = new(loudspeakers, references, timing.Taps);

        int fade = Math.Max(1, timing.HalfPeriod / FadesPerHalfPeriod);
        _outgoingDrives = new(loudspeakers, fade);
        _outgoingShares = [.. Enumerable.Range(1, fade).Select(n => 1 - SmoothStep(n / (fade + 1.0)))];
    }

    /// <summary>The filter that is playing, or fading in.</summary>
    public Responses Taps { get; }

    public NextFilter Next { get; }

    /// <summary>Fades to some taps from the next sample on. Learning must not be at work.</summary>
    public void FadeTo(Responses taps)
    {
        BeginFade();
        taps.Values.CopyTo(Taps.Values, 0);
        _convolver.Play(Taps);
        _convolver.SetPrevious(_outgoing);
    }

    /// <summary>
    /// Fades to the taps of <see cref="Next"/>, which must be ready. Call it at the start of a half period.
    /// </summary>
    public void FadeToNext()
    {
        bool interrupts = _fadeLeft > 0;
        BeginFade();
        Next.Taps.Values.CopyTo(Taps.Values, 0);
        _convolver.Swap();
        if (interrupts)
        {
            _convolver.SetPrevious(_outgoing);
        }
    }

    public void FadeToSilence()
    {
        BeginFade();
        Array.Clear(Taps.Values);
        _convolver.Silence();
        _convolver.SetPrevious(_outgoing);
    }

    /// <summary>Plays the new taps alone from the next sample on.</summary>
    public void SkipFade() => _fadeLeft = 0;

    [MethodImpl(Compile.Kernel)]
    public void Process(SampleBlock references, SampleBlock drives)
    {
        int fading = Math.Min(_fadeLeft, drives.Count);
        if (fading > 0)
        {
            SampleBlock incoming = drives.Take(fading);
            SampleBlock outgoing = _outgoingDrives.Take(fading);
            ReadOnlySpan<double> shares = _outgoingShares.AsSpan(_outgoingShares.Length - _fadeLeft, fading);
            _convolver.Process(references.Take(fading), incoming, outgoing);
            for (int l = 0; l < drives.Channels; l++)
            {
                TensorPrimitives.Subtract(outgoing[l], incoming[l], outgoing[l]);
                TensorPrimitives.MultiplyAdd(outgoing[l], shares, incoming[l], incoming[l]);
            }

            _fadeLeft -= fading;
        }

        int rest = drives.Count - fading;
        _convolver.Process(references.Slice(fading, rest), drives.Slice(fading, rest));
    }

    public void Clear()
    {
        Array.Clear(Taps.Values);
        Array.Clear(_outgoing.Values);
        _convolver.Reset();
        _convolver.Silence();
        _fadeLeft = 0;
    }

    /// <summary>The references must have been restored first.</summary>
    public void SaveOrRestore(SavedState state, History references)
    {
        state.SaveOrRestore("taps", Taps.Values);
        state.SaveOrRestore("outgoing_taps", _outgoing.Values);
        _fadeLeft = Math.Clamp(state.SaveOrRestore("fade_left", _fadeLeft), 0, _outgoingShares.Length);
        if (state.IsRestoring)
        {
            _convolver.Play(Taps);
            _convolver.Resume(references);
            _convolver.SetPrevious(_outgoing);
        }
    }

    private static double SmoothStep(double u) => u * u * (3 - (2 * u));

    /// <summary>What is heard now becomes the outgoing filter. In the middle of a fade, that is a mix of two.</summary>
    private void BeginFade()
    {
        if (_fadeLeft == 0)
        {
            Taps.Values.CopyTo(_outgoing.Values, 0);
        }
        else
        {
            double share = _fadeLeft == _outgoingShares.Length ? 1 : _outgoingShares[^(_fadeLeft + 1)];
            TensorPrimitives.Lerp(Taps.Values, _outgoing.Values, share, _outgoing.Values);
        }

        _fadeLeft = _outgoingShares.Length;
    }
}

using System.Numerics;

namespace QuietField.Broadband.Tones;

/// <summary>
/// The primary path P̂ at one tone, for which the noise at the microphones is P̂·x. It is all that the microphones
/// teach, so sound that the references do not predict cannot reach the filter. It is learnt by NLMS, and a frame whose
/// error is far above the usual counts by the inverse of that error. A changed path gives a large error too, but the
/// same one in each frame, which talk does not.
/// </summary>
internal sealed class NoiseModel(int microphones, int references)
{
    /// <summary>
    /// A frame counts in full up to this many times the floor, which is a low quantile of the errors.
    /// </summary>
    private const double FullWeight = 8;

    /// <summary>The floor goes this share of the way down to a lower error, in decibels.</summary>
    private const double FloorFall = 0.3;

    // It rises by 0.3 dB a frame, which pauses in speech undo, and by 6 dB while the error repeats itself.
    private const double FloorRise = 1.07;
    private const double RepeatedFloorRise = 4;

    /// <summary>
    /// An error repeats itself if the noise changed by less than this share of it since the last frame.
    /// </summary>
    private const double Repeated = 0.05;

    /// <summary>The model is first used when its noise is this many times the variance of its estimate.</summary>
    private const double Significant = 30;

    /// <summary>
    /// The floor is never below this share of the noise, −100 dB, from which it can still rise in time.
    /// </summary>
    private const double LeastFloor = 1e-10;

    private readonly Complex[] _path = new Complex[microphones * references];
    private readonly Complex[] _shorter = new Complex[microphones * references];
    private readonly Complex[] _quick = new Complex[microphones * references];
    private readonly Complex[] _lastNoise = new Complex[microphones];
    private readonly Complex[] _lastReferences = new Complex[references];
    private readonly Complex[] _predicted = new Complex[microphones];
    private readonly ReferenceMix _mix = new(references);
    private GrowingMemory _memory;

    /// <summary>Over the references' power; 0 before the first frame.</summary>
    private double _floor;

    /// <summary>P̂, as [microphone, reference].</summary>
    public ReadOnlySpan<Complex> Path => _path;

    public bool IsKnown { get; private set; }

    /// <summary>Whether the latest frame was free of other sound, as far as can be told.</summary>
    public bool WasClean { get; private set; }

    /// <summary>How much the noise changed in the latest frame, beyond what the references did.</summary>
    public double Change { get; private set; }

    /// <summary>Takes a frame's x, which is not 0, and d̂.</summary>
    public void Learn(ReadOnlySpan<Complex> heard, ReadOnlySpan<Complex> noise)
    {
        double power = Amplitudes.Power(heard);
        double quickMiss = Miss(_quick, heard, noise) / power;
        double shorterMiss = Miss(_shorter, heard, noise) / power;
        double miss = Miss(_path, heard, noise) / power;
        double predicted = Amplitudes.Power(_predicted) / power;
        Change = Amplitudes.Distance(noise, _lastNoise, Amplitudes.Turn(_lastReferences, heard));
        noise.CopyTo(_lastNoise);
        heard.CopyTo(_lastReferences);
        _mix.Observe(heard);
        MoveFloor(miss, Change / power < Repeated * miss, predicted);

        double weight = miss > FullWeight * _floor ? FullWeight * _floor / miss : 1;
        WasClean = weight == 1;
        IsKnown |= _memory.Frames * predicted > Significant * miss;
        Step(_quick, heard, noise, weight);
        Step(_shorter, heard, noise, weight / (_memory.ShorterFrames + 1));
        Step(_path, heard, noise, weight / (_memory.Frames + 1));
        Winner winner = _memory.Judge(miss, shorterMiss, quickMiss, weight);
        if (winner == Winner.Quick)
        {
            _quick.CopyTo(_shorter, 0);
        }

        if (winner != Winner.Main)
        {
            _shorter.CopyTo(_path, 0);
        }
    }

    /// <summary>Goes back to an earlier path, corrected to fit the latest frame, and forgets all else.</summary>
    public void Settle(ReadOnlySpan<Complex> earlier)
    {
        earlier.CopyTo(_path);
        Step(_path, _lastReferences, _lastNoise, 1);
        _path.CopyTo(_shorter, 0);
        _path.CopyTo(_quick, 0);
        _memory = default;
    }

    public void Clear()
    {
        Array.Clear(_path);
        Array.Clear(_shorter);
        Array.Clear(_quick);
        Array.Clear(_lastNoise);
        Array.Clear(_lastReferences);
        _mix.Clear();
        _memory = default;
        _floor = 0;
        IsKnown = false;
    }

    public void SaveOrRestore(SavedState state)
    {
        state.SaveOrRestore("path", _path);
        state.SaveOrRestore("shorter", _shorter);
        state.SaveOrRestore("quick", _quick);
        state.SaveOrRestore("last_noise", _lastNoise);
        state.SaveOrRestore("last_references", _lastReferences);
        _mix.SaveOrRestore(state);
        _memory.SaveOrRestore(state.Part("memory"));
        _floor = state.SaveOrRestore("floor", _floor);
        IsKnown = state.SaveOrRestore("known", IsKnown);
    }

    private void MoveFloor(double miss, bool isRepeated, double predicted)
    {
        if (_floor == 0)
        {
            _floor = miss;
        }
        else if (miss > _floor)
        {
            _floor = Math.Min(miss, _floor * (isRepeated ? RepeatedFloorRise : FloorRise));
        }
        else
        {
            _floor = Math.Max(_floor * Math.Pow(miss / _floor, FloorFall), LeastFloor * predicted);
        }
    }

    private double Miss(Complex[] path, ReadOnlySpan<Complex> heard, ReadOnlySpan<Complex> noise)
    {
        Amplitudes.Multiply(path, heard, _predicted);
        return Amplitudes.Distance(noise, _predicted, 1);
    }

    /// <summary>P ← P + μ·(d̂ − P·x)·kᴴ/(kᴴx), with k the whitened x.</summary>
    private void Step(Complex[] path, ReadOnlySpan<Complex> heard, ReadOnlySpan<Complex> noise, double step)
    {
        Amplitudes.Multiply(path, heard, _predicted);
        Complex scale = step / Amplitudes.Inner(_mix.Whitened, heard);
        for (int m = 0; m < microphones; m++)
        {
            for (int r = 0; r < references; r++)
            {
                path[(m * references) + r] += scale * (noise[m] - _predicted[m]) * Complex.Conjugate(_mix.Whitened[r]);
            }
        }
    }
}

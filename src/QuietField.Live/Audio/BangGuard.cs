using System.Numerics.Tensors;
using QuietField.Signals;

namespace QuietField.Live;

/// <summary>
/// Keeps a slammed door from being played back. A bang that reaches the microphones before the references cannot be
/// cancelled, and the filter would only send the references' copy of it into the room. So while it lasts, a
/// <see cref="BangCanceller"/> takes its direct sound out of the references. If echoes leave them loud, they are scaled
/// by the share of their power that is still noise, which is the Wiener gain. The controller hears only the result, so
/// neither its limit nor its learning meets the bang. One that comes from upstream reaches the references first, and is
/// left to the filter.
/// </summary>
internal sealed class BangGuard
{
    /// <summary>A cycle of 100 Hz: the shortest time over which noise has a power.</summary>
    private const double FastSeconds = 0.01;

    /// <summary>The memory of the usual powers and of the offsets.</summary>
    private const double UsualSeconds = 1;

    /// <summary>
    /// The microphones hear a bang at this many times the power that they had without control, 13 dB.
    /// </summary>
    private const double Bang = 20;

    /// <summary>Steady noise hardly ever has this many times its usual power, even over so short a time.</summary>
    private const double Surge = 4;

    /// <summary>This many times will do if the microphones foretell the rise, which saves the bang's start.</summary>
    private const double ForetoldSurge = 2;

    /// <summary>Sound crosses 17 m in this time, within which the references must have heard the bang.</summary>
    private const double TravelSeconds = 0.05;

    /// <summary>The bang has died away once the references are below this many times their usual power.</summary>
    private const double Faded = 1.5;

    /// <summary>What lasts longer is no bang, but a louder noise.</summary>
    private const double LongestSeconds = 0.5;

    /// <summary>The canceller chooses among so many microphones, as the nearest may clip.</summary>
    private const int Witnesses = 2;

    private readonly double _sampleSeconds;
    private readonly double _fast;
    private readonly BangCanceller _canceller;
    private readonly History _heard;
    private readonly int _delays;

    /// <summary>The microphones that heard the bang loudest, and each of those in turn at each delay.</summary>
    private readonly int[] _nearest;
    private readonly double[] _delayed;

    // For each reference.
    private readonly double[] _sample;
    private readonly double[] _bang;
    private readonly double[] _referenceOffsets;
    private readonly double[] _usualPowers;

    // For each microphone.
    private readonly double[] _microphoneOffsets;
    private readonly double[] _microphonePowers;

    /// <summary>The references' summed power, after the canceller.</summary>
    private double _power;
    private double _usualPower;

    /// <summary>The microphones' power over the references', when nothing was played; 0 until known.</summary>
    private double _unaidedRatio;

    /// <summary>How many samples of the references have been taken.</summary>
    private long _now;
    private double _sinceSurge;
    private double _sinceBang = double.PositiveInfinity;

    /// <summary>Whether a bang has reached the references.</summary>
    private bool _hearsBang;
    private bool _isDucking;

    public BangGuard(int references, int microphones, double sampleRate)
    {
        _sampleSeconds = 1 / sampleRate;
        _fast = 1 - Math.Exp(-_sampleSeconds / FastSeconds);
        _delays = 2 + (int)(TravelSeconds * sampleRate);
        _nearest = new int[Math.Min(microphones, Witnesses)];
        _delayed = new double[_nearest.Length * _delays];
        _canceller = new(references, _delayed.Length, sampleRate);
        _heard = new(microphones, _delays + RateConverter.MostFrames);
        _sample = new double[references];
        _bang = new double[references];
        _referenceOffsets = new double[references];
        _usualPowers = new double[references];
        _microphoneOffsets = new double[microphones];
        _microphonePowers = new double[microphones];

        // No rehearsal has a bang, and the audio thread must never wait for the compiler.
        Begin();
        Cancel();
    }

    /// <summary>Whether the controller is heard. Until it is, the microphones show the noise without control.</summary>
    public bool IsPlaying { get; set; }

    /// <summary>Whether the microphones have heard a bang that may yet reach the references.</summary>
    private bool IsAlert => IsPlaying && _sinceBang < TravelSeconds;

    /// <summary>Takes the microphones, before the references of the same time.</summary>
    public void Hear(SampleBlock microphones)
    {
        _now = _heard.End;
        _heard.Append(microphones);
    }

    /// <summary>Takes any bang out of references that are free of feedback. It allocates nothing.</summary>
    public void Clean(SampleBlock references)
    {
        for (int n = 0; n < references.Count; n++)
        {
            _now++;
            for (int r = 0; r < _sample.Length; r++)
            {
                _sample[r] = references.At(r, n) - _referenceOffsets[r];
            }

            if (_hearsBang || IsAlert)
            {
                Cancel();
            }

            Watch();
            if (!_hearsBang)
            {
                FollowNoise();
                continue;
            }

            double gain = _isDucking ? _usualPower / _power : 1;
            for (int r = 0; r < _sample.Length; r++)
            {
                references.At(r, n) = _referenceOffsets[r] + (gain * _sample[r]);
            }
        }
    }

    private double Microphone(int index) => _heard.Before(_now, 1, index)[0] - _microphoneOffsets[index];

    /// <summary>Starts the canceller afresh, on the loudest microphones.</summary>
    private void Begin()
    {
        _canceller.Clear();
        for (int place = 0; place < _nearest.Length; place++)
        {
            int loudest = -1;
            for (int m = 0; m < _microphonePowers.Length; m++)
            {
                bool isLouder = loudest < 0 || _microphonePowers[m] > _microphonePowers[loudest];
                loudest = isLouder && !_nearest.AsSpan(0, place).Contains(m) ? m : loudest;
            }

            _nearest[place] = loudest;
        }
    }

    private void Cancel()
    {
        for (int place = 0; place < _nearest.Length; place++)
        {
            int m = _nearest[place];
            Span<double> delayed = _delayed.AsSpan(place * _delays, _delays);
            TensorPrimitives.Subtract(_heard.Before(_now, _delays, m), _microphoneOffsets[m], delayed);
        }

        _canceller.Foretell(_delayed, _sample, _usualPowers, _bang);
        for (int r = 0; _hearsBang && r < _sample.Length; r++)
        {
            _sample[r] -= _bang[r];
        }
    }

    /// <summary>Decides whether the references hear a bang, and whether they are loud with it.</summary>
    private void Watch()
    {
        _power = double.Lerp(_power, TensorPrimitives.SumOfSquares<double>(_sample), _fast);
        double microphones = 0;
        for (int m = 0; m < _microphonePowers.Length; m++)
        {
            double sound = Microphone(m);
            _microphonePowers[m] = double.Lerp(_microphonePowers[m], sound * sound, _fast);
            microphones += _microphonePowers[m];
        }

        bool surges = _power > Surge * _usualPower;
        _sinceSurge = surges ? 0 : _sinceSurge + _sampleSeconds;
        _sinceBang += _sampleSeconds;
        double unaided = _unaidedRatio * _usualPower;
        if (!_hearsBang && _sinceSurge > TravelSeconds && unaided > 0 && microphones > Bang * unaided)
        {
            if (!IsAlert && IsPlaying)
            {
                Begin();
            }

            _sinceBang = 0;
        }

        if (!IsPlaying || _sinceBang > LongestSeconds)
        {
            _hearsBang = false;
        }
        else if (!_hearsBang && IsAlert && (surges || (_canceller.IsSure && _power > ForetoldSurge * _usualPower)))
        {
            _hearsBang = true;
            if (!_canceller.IsSure)
            {
                // What it has learnt from may be talk that came before the bang.
                Begin();
            }
        }

        _isDucking = _hearsBang && (surges || (_isDucking && _power > Faded * _usualPower));
    }

    private void FollowNoise()
    {
        double slow = Math.Max(1.0 / _now, _sampleSeconds / UsualSeconds);
        _usualPower = 0;
        for (int r = 0; r < _sample.Length; r++)
        {
            _referenceOffsets[r] += slow * _sample[r];
            _usualPowers[r] = double.Lerp(_usualPowers[r], _sample[r] * _sample[r], slow);
            _usualPower += _usualPowers[r];
        }

        for (int m = 0; m < _microphoneOffsets.Length; m++)
        {
            _microphoneOffsets[m] += slow * Microphone(m);
        }

        if (!IsPlaying && _usualPower > 0)
        {
            double ratio = TensorPrimitives.Sum<double>(_microphonePowers) / _usualPower;
            _unaidedRatio = double.Lerp(_unaidedRatio, ratio, slow);
        }
    }
}

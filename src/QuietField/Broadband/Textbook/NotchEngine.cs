using System.Numerics;
using System.Runtime.InteropServices;
using QuietField.Broadband.Common;
using QuietField.Broadband.Playback;
using QuietField.Broadband.References;
using QuietField.Numerics;
using QuietField.Signals;

namespace QuietField.Broadband.Textbook;

/// <summary>
/// The adaptive notch: filtered-x LMS on each order's phase (Kuo and Morgan, Active Noise Control Systems, 1996). Each
/// sample plays y = Σ Re(w·e^(jkφ)), and then w ← (1 − leakage)·w − 2μ·Ĝᴴe·e^(−jkφ)/(‖Ĝ‖² + δ), with Ĝ at the order's
/// frequency. Without <see cref="BroadbandSettings.Normalize"/>, μ is the step size and nothing divides it.
/// </summary>
internal sealed class NotchEngine : IFilterEngine
{
    /// <summary>μ times the sample rate, for each unit of step size. The default gives 0.01 at 2 kHz.</summary>
    private const double BandwidthPerStep = 200;

    /// <summary>Ĝ is looked up this often, in which an engine's order moves by a fraction of a hertz.</summary>
    private const double LookupSeconds = 0.002;

    private readonly BroadbandSettings _settings;
    private readonly Tachometer _tachometer;
    private readonly ToneResponse _response;
    private readonly OutputStage _output;
    private readonly Restarts _restarts = new();
    private readonly double _sampleRate;
    private readonly double _ridge;
    private readonly int _lookup;

    /// <summary>Each w, as [order, loudspeaker].</summary>
    private readonly Complex[] _weights;

    /// <summary>What multiplies e·e^(−jkφ) in the update, as [order, microphone, loudspeaker].</summary>
    private readonly Complex[] _steps;
    private bool _frozen;

    public NotchEngine(StreamingRig rig, Responses path, BroadbandSettings settings)
    {
        _settings = settings;
        _sampleRate = rig.SampleRate;
        _tachometer = new(settings, rig.SampleRate);
        _response = new(path.Taps);
        _output = new(settings.DriveLimit, rig.SampleRate, tick: 1);
        _ridge =
            settings.Regularization
            * Require.Positive(path.Values.Sum(tap => tap * tap), "The secondary path's energy");
        _lookup = (int)Math.Ceiling(LookupSeconds * rig.SampleRate);
        _weights = new Complex[_tachometer.Count * path.Inputs];
        _steps = new Complex[_tachometer.Count * path.Count];
        SecondaryPath = path;
        Streams = new(1, path.Inputs, path.Outputs, 1);
        Clear();
    }

    public int MaxLead => 1;

    public Streams Streams { get; }

    public Responses Filter =>
        OrderAmplitudes.Of(SecondaryPath.Inputs, _tachometer.Count, (k, l) => _weights[(k * SecondaryPath.Inputs) + l]);

    public Responses SecondaryPath { get; }

    public bool IsRestrained => false;

    public double LimiterWaste => 0;

    public IEnumerable<(string Name, double Value)> Shape => [];

    public ControllerStatus Status =>
        _restarts.Status with
        {
            Diverged = _restarts.Status.Restarts > 0,
            LimitedOutputs = _output.LimitedSamples,
        };

    public int BeginStretch(Commands commands)
    {
        _frozen = commands.Frozen;
        return 1;
    }

    public void Drive(SampleBlock references, SampleBlock drives)
    {
        _tachometer.Advance(references.At(0, 0));
        for (int k = 0; k < _tachometer.Count && Streams.Drives.End % _lookup == 0; k++)
        {
            LookUp(k);
        }

        drives.Clear();
        for (int at = 0; at < _weights.Length; at++)
        {
            var (k, l) = Math.DivRem(at, drives.Channels);
            drives.At(l, 0) += (_weights[at] * _tachometer.Phasors[k]).Real;
        }

        if (FxlmsEngine.WouldOverflow(drives))
        {
            _restarts.Add(Streams.Drives.End);
            Array.Clear(_weights);
            drives.Clear();
        }

        _output.Aim(1);
        _output.Apply(drives, 0);
        Streams.Drives.Append(drives);
    }

    public void Hear(SampleBlock errors)
    {
        int loudspeakers = SecondaryPath.Inputs;
        for (int at = 0; at < _weights.Length && !_frozen; at++)
        {
            var (k, l) = Math.DivRem(at, loudspeakers);
            Complex gradient = 0;
            for (int m = 0; m < errors.Channels; m++)
            {
                gradient += _steps[(k * SecondaryPath.Count) + (m * loudspeakers) + l] * errors.At(m, 0);
            }

            _weights[at] *= 1 - _settings.Leakage;
            _weights[at] -= gradient * Complex.Conjugate(_tachometer.Phasors[k]);
        }
    }

    public BackOffBand[] BackOff() => [];

    public void Clear()
    {
        Streams.Clear();
        _tachometer.Clear();
        _output.Clear();
        _restarts.Clear();
        Array.Clear(_weights);
    }

    public void SaveOrRestore(SavedState state)
    {
        Streams.SaveOrRestore(state.Part("streams"));
        _tachometer.SaveOrRestore(state.Part("tachometer"));
        state.SaveOrRestore("notch.weights", MemoryMarshal.Cast<Complex, double>(_weights.AsSpan()));
        state.SaveOrRestore("notch.steps", MemoryMarshal.Cast<Complex, double>(_steps.AsSpan()));
        _output.SaveOrRestore(state.Part("playback.output"));
        _restarts.SaveOrRestore(state);
    }

    /// <summary>An order outside the band is switched off.</summary>
    private void LookUp(int order)
    {
        Span<Complex> steps = _steps.AsSpan(order * SecondaryPath.Count, SecondaryPath.Count);
        if (!_tachometer.IsPlayable(order))
        {
            steps.Clear();
            Array.Clear(_weights, order * SecondaryPath.Inputs, SecondaryPath.Inputs);
            return;
        }

        _response.Tune(_tachometer.Hertz(order) / _sampleRate);
        double power = _ridge + FrequencyAxis.Tiny;
        for (int entry = 0; entry < steps.Length; entry++)
        {
            steps[entry] = Complex.Conjugate(_response.Of(SecondaryPath[entry]));
            power += steps[entry].Power();
        }

        double step = _settings.StepSize * (_settings.Normalize ? BandwidthPerStep / (_sampleRate * power) : 1);
        foreach (ref Complex entry in steps)
        {
            entry *= 2 * step;
        }
    }
}

using System.Numerics;
using QuietField.Broadband.Common;
using QuietField.Broadband.Optimisation;
using QuietField.Narrowband;
using QuietField.Signals;

namespace QuietField.Broadband.Tones;

/// <summary>A streaming rig as narrowband bins, at the frequencies that its tones may move to.</summary>
internal sealed class ToneBins
{
    /// <summary>The path's phase turns by at most 1/this of a cycle from one frequency of a grid to the next.</summary>
    private const double StepsPerTurn = 32;

    private const int MostStepsEachSide = 32;

    /// <summary>
    /// A bin's set-up grows as the cube of its channels. All of them may take about a second together.
    /// </summary>
    private const double MostSetUp = 3e7;

    private readonly StreamingRig _rig;
    private readonly Responses _path;
    private readonly Demodulator _demodulator;
    private readonly Places? _virtual;
    private readonly Places? _listeners;
    private readonly Places? _radiators;

    /// <summary>The demodulator must be at the stated frequencies.</summary>
    public ToneBins(StreamingRig rig, Responses path, Demodulator demodulator, NarrowbandSettings settings)
    {
        _rig = rig;
        _path = path;
        _demodulator = demodulator;
        Places Of(RemoteMicrophones? places, string need, string name)
        {
            (places ?? throw Require.Bad($"{need} needs the rig's {name}.")).RequireFit(rig, name);
            return new(places, demodulator);
        }

        _radiators = rig.Emission is { } emission ? new(emission.Radiators, demodulator) : null;
        _virtual =
            settings.Target == Target.Virtual && rig.Emission is not { IsTarget: true }
                ? Of(rig.VirtualMicrophones, "A virtual target", nameof(rig.VirtualMicrophones))
                : null;
        _listeners = settings.MaxRiseDb is null
            ? null
            : Of(rig.Listeners, nameof(settings.MaxRiseDb), nameof(rig.Listeners));
    }

    /// <summary>Frequencies over a tone's band, in cycles per sample. The middle one is the stated one.</summary>
    public double[] Grid(int tone)
    {
        double stated = _demodulator.Cycles[tone];
        var (low, high) = _demodulator.Band(stated);
        double reach = Demodulator.Reach * stated;
        double affordable = MostSetUp / (2 * _demodulator.Cycles.Length * Math.Pow(_path.Inputs + _path.Outputs, 3));
        double wanted = Math.Ceiling(reach * StepsPerTurn * Delay());
        int steps = (int)Math.Max(1, Math.Min(wanted, Math.Min(affordable, MostStepsEachSide)));
        return
        [
            .. Enumerable
                .Range(-steps, (2 * steps) + 1)
                .Select(n => Math.Clamp(stated + (reach * n / steps), low, high)),
        ];
    }

    public NarrowbandBin At(int tone, double cycles)
    {
        // A function that gives null must not pass for the identity.
        double frequency = cycles * _rig.SampleRate;
        Complex[,]? Sample(Func<double, Complex[,]>? matrix, string name) =>
            matrix is null ? null : matrix(frequency) ?? throw Require.Bad($"{name} gave null at {frequency} Hz.");
        return new(_path.At(cycles), Sample(_rig.Radiation, nameof(_rig.Radiation)))
        {
            ErrorWeight = Sample(_rig.ErrorWeight, nameof(_rig.ErrorWeight)),
            VirtualMicrophones = _virtual?.At(tone, cycles),
            Listeners = _listeners?.At(tone, cycles),
            TotalPower = _radiators is null
                ? null
                : Emission.Radiated(_radiators.At(tone, cycles), _rig.Emission!.Weight(frequency)),
        };
    }

    /// <summary>The root mean square of the time at which the path's energy arrives, in samples.</summary>
    private double Delay()
    {
        double energy = 0;
        double moment = 0;
        for (int i = 0; i < _path.Values.Length; i++)
        {
            double power = _path.Values[i] * _path.Values[i];
            energy += power;
            moment += power * Math.Pow(i % _path.Taps, 2);
        }

        return energy > 0 ? Math.Sqrt(moment / energy) : 0;
    }

    /// <summary>A calibration at single frequencies. A recording holds each tone wherever it was then.</summary>
    private sealed class Places(RemoteMicrophones places, Demodulator demodulator)
    {
        private readonly SampleSet[] _sets =
        [
            places.Calibration.Places,
            places.Calibration.Microphones,
            places.Calibration.References,
        ];

        private Complex[][][,]? _recorded;

        public NarrowbandCalibration At(int tone, double cycles)
        {
            Complex[][,] noise = places.Calibration.IsRecording
                ? [.. (_recorded ??= [.. _sets.Select(Frames)]).Select(set => set[tone])]
                : [.. _sets.Select(set => set.ToResponses().At(cycles))];
            return new(places.SecondaryPath.At(cycles), noise[0], noise[1], noise[2]);
        }

        private Complex[][,] Frames(SampleSet set) =>
            set.Length >= demodulator.Frame
                ? demodulator.Frames(SampleBlock.Over(set.Values, set.Channels))
                : throw Require.Bad(
                    $"A calibration's recording must outlast a frame of these tones, {demodulator.Frame} samples; ",
                    $"got {set.Length}."
                );
    }
}

using System.Numerics;
using System.Numerics.Tensors;
using MathNet.Numerics.LinearAlgebra;
using QuietField.Broadband.Common;
using QuietField.Broadband.Tones;
using QuietField.Design;
using QuietField.Narrowband;
using QuietField.Numerics;
using QuietField.Signals;

namespace QuietField.Simulation;

/// <summary>
/// A scene's noise at one time, as a narrowband problem for each tone that a controller is given. The tones are taken
/// where they truly are, and without sensor noise.
/// </summary>
internal sealed class ToneField
{
    /// <summary>Enough frames to tell the tones from the noise beside them.</summary>
    private const int Frames = 16;

    private readonly BroadbandCase _case;
    private readonly Complex[][,] _noise;
    private readonly Complex[][,] _references;
    private readonly Matrix<Complex>[] _paths;
    private readonly Demodulator _demodulator;

    /// <summary>Each tone at the places that stand for the total power; null unless the plan uses that.</summary>
    private readonly NarrowbandCalibration[]? _radiated;

    /// <summary>The noise at every receiver, and each one's mean square.</summary>
    private readonly SampleBlock _sound;
    private readonly double[] _before;

    /// <summary>Takes the noise from some sample on, on some paths and at some amplitudes.</summary>
    public ToneField(BroadbandCase at, ControllerPlan plan, TruePaths paths, double[] amplitudes, long start)
    {
        _case = at;
        double rate = at.Plan.SampleRate;
        var demodulator = new Demodulator(plan.Tones!, rate);
        var (noise, references) = Listen(paths, amplitudes, start, Frames * demodulator.Frame);
        for (int tone = 0; tone < plan.Tones!.Length; tone++)
        {
            double cycles =
                (SourceTone(at.Scene, plan.Tones, tone) ?? RecordedTone(plan.Tones, tone, references)) / rate;
            if (demodulator.IsFree(tone, cycles))
            {
                demodulator.Tune(tone, cycles);
            }
        }

        double[] found = [.. demodulator.Cycles];
        _noise = demodulator.Frames(noise);
        _references = demodulator.Frames(references);
        _paths = [.. found.Select(cycles => Dense.From(paths.Secondary.At(cycles)))];
        _before = MeanSquares(noise);
        _demodulator = demodulator;
        _sound = noise;
        _radiated = plan.UsesTotalPower ? Radiated(paths, amplitudes, start) : null;
        Designers = [.. found.Select((cycles, tone) => Designer(plan, tone, cycles * rate))];
        Weights =
        [
            .. found.Select(
                (cycles, tone) =>
                    CeilingShares.Weight(
                        plan.Weighting,
                        cycles * rate,
                        RowsOf(Dense.From(_noise[tone]), at.Rig.Receivers.Microphones).Power()
                    )
            ),
        ];
    }

    /// <summary>Null for a tone at which the references or the microphones hear nothing at all.</summary>
    public NarrowbandDesigner?[] Designers { get; }

    /// <summary>How much each tone's error counts.</summary>
    public double[] Weights { get; }

    /// <summary>The frequency of the sources' tone that a stated one stands for; null if there is none.</summary>
    public static double? SourceTone(Scene scene, double[] stated, int tone) =>
        scene
            .Sources.SelectMany(source => source.Frequencies)
            .Where(frequency => StandsFor(stated, tone, frequency))
            .OrderBy(frequency => Math.Abs(frequency - stated[tone]))
            .Cast<double?>()
            .FirstOrDefault();

    /// <summary>
    /// The watts of each tone, up to some of its own, that leave the least weighted noise for a total. One more watt is
    /// then worth the same at each: tone k has the penalty weight λ/ω_k.
    /// </summary>
    public double[] Share(double total, double[] most)
    {
        double[] Under(double weight) =>
            [
                .. Designers.Select(
                    (designer, k) => Math.Min(most[k], designer?.Penalty(weight / Weights[k]).Radiation ?? 0)
                ),
            ];
        double scale = Weights.Max() * _before.Max() / total;
        return Under(Roots.WeightFor(weight => Under(weight).Sum(), total, scale));
    }

    /// <summary>What a fixed filter for each tone does at every receiver.</summary>
    public Heard Hear(Complex[,]?[] filters)
    {
        var left = SampleBlock.Over(_sound.ToArray(), _sound.Channels);
        foreach (var (tone, filter) in filters.Index().Where(each => each.Item is not null))
        {
            AddTone(left, tone, _paths[tone] * Dense.From(filter!) * Dense.From(_references[tone]));
        }

        return _case.Rig.Receivers.Compare(_before, MeanSquares(left));
    }

    /// <summary>The sources as the radiators' receivers have them, in the same frames as all else.</summary>
    private NarrowbandCalibration[] Radiated(TruePaths paths, double[] amplitudes, long start)
    {
        var total = new TotalPower(_case, start == 0 ? null : _case.Scene.FinalWorld);
        TruePaths own = total.Paths(paths);
        Complex[][,] sources = _demodulator.Frames(Listen(paths, amplitudes, start, _sound.Count, own.Primary).Noise);
        NarrowbandCalibration Of(double cycles, int tone)
        {
            Complex[,] microphones = RowsOf(Dense.From(_noise[tone]), _case.Rig.Receivers.Microphones).ToArray();
            return Emission.Radiated(
                new(own.Secondary.At(cycles), sources[tone], microphones, _references[tone]),
                total.Weight(cycles * _case.Plan.SampleRate)
            );
        }

        return [.. _demodulator.Cycles.ToArray().Select(Of)];
    }

    private static bool StandsFor(double[] stated, int tone, double frequency) =>
        Math.Abs(frequency - stated[tone]) <= Demodulator.Reach * stated[tone]
        && stated.All(other => Math.Abs(frequency - other) >= Math.Abs(frequency - stated[tone]));

    private static Matrix<Complex> RowsOf(Matrix<Complex> all, Rows rows) =>
        all.SubMatrix(rows.First, rows.Count, 0, all.ColumnCount);

    private static double[] MeanSquares(SampleBlock signals) =>
        [.. Enumerable.Range(0, signals.Channels).Select(row => signals.Rows(row, 1).Energy() / signals.Count)];

    private void AddTone(SampleBlock signals, int tone, Matrix<Complex> parts)
    {
        foreach (var (row, frame, part) in parts.EnumerateIndexed())
        {
            Span<double> samples = signals[row].Slice(frame * _demodulator.Frame, _demodulator.Frame);
            Complex amplitude = Math.Sqrt(Frames) * part;
            TensorPrimitives.MultiplyAdd(_demodulator.Waves[2 * tone], amplitude.Real, samples, samples);
            TensorPrimitives.MultiplyAdd(_demodulator.Waves[(2 * tone) + 1], amplitude.Imaginary, samples, samples);
        }
    }

    private (SampleBlock Noise, SampleBlock References) Listen(
        TruePaths paths,
        double[] amplitudes,
        long start,
        int count,
        Responses? receivers = null
    )
    {
        int settle = Math.Max(paths.Primary.Taps, paths.Reference.Taps);
        int channels = amplitudes.Length + paths.Primary.Outputs + paths.Reference.Outputs;
        Require.Memory(8.0 * (settle + count) * channels, "Tuning these tones");
        SampleBlock sources = new(amplitudes.Length, settle + count);
        foreach (var (index, signal) in _case.Signals().Index())
        {
            if (signal.Source.Signal == Signal.Noise)
            {
                signal.Next(sources[index], 1);
            }
            else
            {
                signal.Fill(sources[index], start);
            }

            TensorPrimitives.Multiply(sources[index], amplitudes[index], sources[index]);
        }

        SampleBlock Through(Responses responses)
        {
            var heard = new SampleBlock(responses.Outputs, sources.Count);
            new Convolver(responses).Process(sources, heard);
            return heard.Slice(settle, count);
        }

        return (Through(receivers ?? paths.Primary), Through(paths.Reference));
    }

    /// <summary>The peak of the references' spectrum near a stated tone, if they hold a recording.</summary>
    private double RecordedTone(double[] stated, int tone, SampleBlock references)
    {
        // The transform is padded to this many times its length, which puts the peak within a hundredth of a frame's
        // bin.
        const int Padding = 4;
        if (!_case.Scene.Sources.Any(source => source.Signal == Signal.Recording))
        {
            return stated[tone];
        }

        var arena = new Arena();
        var fft = RealFft.AtLeast((double)Padding * references.Count);
        var spectra = new Spectra(arena, fft.Bins, references.Channels, 1);
        for (int r = 0; r < references.Channels; r++)
        {
            fft.Forward(references[r], spectra, r);
        }

        double peak = Enumerable
            .Range(0, fft.Bins)
            .Select(bin => (Bin: bin, Hertz: Math.Abs(fft.Frequency(bin)) * _case.Plan.SampleRate))
            .Where(each => StandsFor(stated, tone, each.Hertz))
            .DefaultIfEmpty((Bin: 0, Hertz: stated[tone]))
            .MaxBy(each => Enumerable.Range(0, references.Channels).Sum(r => spectra[each.Bin, r, 0].Power()))
            .Hertz;
        GC.KeepAlive(arena);
        return peak;
    }

    private NarrowbandDesigner? Designer(ControllerPlan plan, int tone, double frequency)
    {
        Receivers receivers = _case.Rig.Receivers;
        Matrix<Complex> noise = Dense.From(_noise[tone]);
        Matrix<Complex> heard = RowsOf(noise, receivers.Microphones);
        Matrix<Complex> references = Dense.From(_references[tone]);
        if (!(heard.Power() > 0 && references.Power() > 0))
        {
            return null;
        }

        NarrowbandCalibration Places(Rows rows) =>
            new(
                RowsOf(_paths[tone], rows).ToArray(),
                RowsOf(noise, rows).ToArray(),
                heard.ToArray(),
                _references[tone]
            );
        var bin = new NarrowbandBin(
            RowsOf(_paths[tone], receivers.Microphones).ToArray(),
            _case.Rig.Radiation(frequency)
        )
        {
            ErrorWeight = _case.Rig.ErrorWeight(plan.KernelRegularization)?.Invoke(frequency),
            VirtualMicrophones = plan.Target == Target.Virtual ? Places(receivers.Virtual) : null,
            Listeners = plan.ProtectsListeners ? Places(receivers.Listeners) : null,
            TotalPower = _radiated?[tone],
        };
        var parts = new NoiseParts(
            heard,
            references,
            bin.VirtualMicrophones is null ? null : RowsOf(noise, receivers.Virtual),
            bin.Listeners is null ? null : RowsOf(noise, receivers.Listeners)
        )
        {
            TotalPower = _radiated is null ? null : Dense.From(_radiated[tone].Noise),
        };
        return new(new CostModes(new(bin, plan.ControllerTarget), plan.Regularization), parts);
    }
}

using System.Numerics;
using QuietField.Broadband;
using QuietField.Design;
using QuietField.Numerics;
using QuietField.Signals;

namespace QuietField.Simulation;

/// <summary>A broadband scene's plant and the exact spectra of its noise, from which come the sensor noise, the limits and the optima.</summary>
internal sealed class BroadbandCase
{
    private readonly Arena _arena = new();
    private readonly RealFft _fft;
    private readonly Spectra _sources;
    private readonly Spectra _primary;
    private readonly Spectra _reference;
    private readonly double[,,] _microphoneMix;
    private readonly double[,,] _referenceMix;

    public BroadbandCase(Scene scene)
    {
        (Scene, Plant) = (scene, new(scene));

        // Correlations are exact out to half the grid, which is as far as any filter can tell.
        double size =
            2.0
            * (
                Plan.Taps
                + Math.Max(Math.Max(Plant.Secondary.Taps, Plant.Primary.Taps), Plant.RadiationReach + Resampler.Reach)
                + Plant.Reference.Taps
            );
        Require.Memory(Bytes = Footprint.Broadband(scene, size), "These numbers of channels and taps");
        _fft = RealFft.AtLeast(size);
        SourceSignal[] signals = Signals();
        _sources = new(_arena, _fft.Bins, signals.Length, signals.Length);
        for (int entry = 0; entry < _sources.Entries; entry++)
        {
            if (signals[entry / signals.Length].Correlation(signals[entry % signals.Length], _fft.Bins) is { } lags)
            {
                lags.AsSpan(_fft.Bins).CopyTo(_fft.Time);
                System.Numerics.Tensors.TensorPrimitives.Negate(lags.AsSpan(0, _fft.Bins), _fft.Time[_fft.Bins..]);
                _fft.Time[_fft.Bins] = 0;
                _fft.Forward(_sources, entry);
            }
        }

        (_primary, _reference) = (
            Plant.AtMicrophones(Plant.Primary).Transform(_arena, _fft),
            Plant.Reference.Transform(_arena, _fft)
        );
        (_microphoneMix, _referenceMix) = (Mix(_primary), Mix(_reference));
    }

    public Scene Scene { get; }

    /// <summary>About the memory that one design or one controller takes.</summary>
    public double Bytes { get; }

    public BroadbandPlant Plant { get; }

    public BroadbandPlan Plan => Scene.Broadband!;

    /// <summary>Fresh signals from time 0. Every controller hears the same.</summary>
    public SourceSignal[] Signals() =>
        [
            .. Scene.Sources.Select(
                (source, i) => new SourceSignal(source, Plan.SampleRate, Seeds.Mix((ulong)Scene.Seed, (ulong)i))
            ),
        ];

    /// <summary>Each error microphone's mean square without control.</summary>
    public double[] MicrophonePowers(IReadOnlyList<double> amplitudes) => Powers(_microphoneMix, amplitudes);

    public double[] ReferencePowers(IReadOnlyList<double> amplitudes) => Powers(_referenceMix, amplitudes);

    /// <summary>The design problem on the true paths, with the references' sensor noise.</summary>
    public BroadbandDesigner Designer(
        IReadOnlyList<double> amplitudes,
        double regularization,
        bool knowsRadiation = true
    )
    {
        var model = new SpectralModel(
            Plant.AtMicrophones(Plant.Secondary),
            knowsRadiation ? Plant.Radiation : null,
            Plan.SampleRate,
            Scene.ReferenceCount,
            Plan.Taps,
            _fft.Size
        );
        int count = amplitudes.Count;
        Spectra scale = model.TakeTile(count, count),
            half = model.TakeTile(count, count),
            sources = model.TakeTile(count, count);
        Spectra heard = model.TakeTile(count, model.References),
            hiss = model.TakeTile(model.References, model.References);
        double[] powers = ReferencePowers(amplitudes);
        for (int bin = 0; bin < Spectra.TileBins; bin++)
        {
            for (int i = 0; i < count; i++)
            {
                scale[bin, i, i] = amplitudes[i];
            }

            for (int r = 0; r < model.References; r++)
            {
                hiss[bin, r, r] = powers[r] * Scene.SensorNoise * Scene.SensorNoise;
            }
        }

        for (int tile = 0; tile < _sources.Tiles; tile++)
        {
            half.SetProduct(scale, _sources.Tile(tile));
            sources.SetProduct(half, scale);
            heard.SetProduct(sources, _reference.Tile(tile), Adjoint.Second);
            model.Cross.Tile(tile).SetProduct(_primary.Tile(tile), heard);
            model.Reference.Tile(tile).SetProduct(_reference.Tile(tile), heard);
            model.Reference.Tile(tile).SetSum(1, model.Reference.Tile(tile), 1, hiss);
        }

        return new(
            model,
            regularization,
            MicrophonePowers(amplitudes).Sum(),
            powers.Sum() * (1 + (Scene.SensorNoise * Scene.SensorNoise))
        );
    }

    private static double[] Powers(double[,,] mix, IReadOnlyList<double> amplitudes) =>
        [
            .. Enumerable
                .Range(0, mix.GetLength(0))
                .Select(channel =>
                    Math.Max(
                        0,
                        amplitudes
                            .Select(
                                (first, i) =>
                                    amplitudes.Select((second, j) => first * second * mix[channel, i, j]).Sum()
                            )
                            .Sum()
                    )
                ),
        ];

    /// <summary>What each pair of unit sources adds to each channel's mean square, as [channel, source, source].</summary>
    private double[,,] Mix(Spectra paths)
    {
        double[,,] mix = new double[paths.Rows, paths.Columns, paths.Columns];
        for (int bin = 0; bin < paths.Bins; bin++)
        {
            for (int pair = 0; pair < _sources.Entries; pair++)
            {
                int i = pair / paths.Columns,
                    j = pair % paths.Columns;
                Complex cross = _sources[bin, i, j];
                for (int channel = 0; cross != 0 && channel < paths.Rows; channel++)
                {
                    mix[channel, i, j] +=
                        (paths[bin, channel, i] * cross * Complex.Conjugate(paths[bin, channel, j])).Real / paths.Bins;
                }
            }
        }

        return mix;
    }
}

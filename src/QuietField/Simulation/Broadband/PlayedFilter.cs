using System.Numerics;
using QuietField.Broadband.Optimisation;
using QuietField.Numerics;
using QuietField.Signals;

namespace QuietField.Simulation;

/// <summary>
/// A designed filter as it will be played on some true paths: with whatever part of the loudspeakers' feedback is not
/// subtracted from its references. That is all of it without <c>neutralize</c>, and with it, what a trial's rig has
/// more or less than the model.
/// </summary>
internal sealed class PlayedFilter
{
    private readonly BroadbandCase _at;
    private readonly TruePaths _paths;
    private readonly Responses _designed;
    private readonly Responses _played;

    private PlayedFilter(BroadbandCase at, TruePaths paths, Responses designed, Responses played)
    {
        _at = at;
        _paths = paths;
        _designed = designed;
        _played = played;
    }

    /// <summary>Whether any feedback is left, so that what is played is not the filter alone.</summary>
    public bool HasLoop => _played != _designed;

    /// <summary>From the references as they would be with silent loudspeakers, to the drives.</summary>
    public Responses Taps => _played;

    /// <summary>Null if the loop howls. An internal model is by default the first state's path.</summary>
    public static PlayedFilter? Of(
        BroadbandCase at,
        TruePaths paths,
        Responses taps,
        CancellationToken cancellation,
        Responses? internalModel = null
    )
    {
        Responses? left = Difference(paths.Feedback, at.Rig.Subtracted(internalModel));
        Responses? played = left is null ? taps : new ClosedLoop(taps, left).Played(cancellation);
        return played is null ? null : new(at, paths, taps, played);
    }

    /// <summary>What it changes at every receiver. Without a loop, a field that is at hand serves.</summary>
    public Heard Hear(NoiseField? known = null) =>
        (HasLoop || known is null ? Field(isBanded: false) : known).Hear(_played, _at.Rig.Receivers);

    /// <summary>The change in total radiated power in the world of its paths: by default that of the start.</summary>
    public double? TotalPowerDb(World? world = null) => TotalPower.ChangeDb(_at, _paths, _played, world);

    public ListenerLevel[] Listeners() => _at.ListenerLevels(_paths, _played);

    /// <summary>The largest rise of a third octave at the microphones.</summary>
    public (double Decibels, double Hertz)? Rebound()
    {
        NoiseField banded = Field(isBanded: true);
        var (before, after) = banded.Hear(
            _played,
            _at.Rig.Receivers.Microphones,
            new BandSplit(banded.Fft, _at.Plan.SampleRate)
        );
        return ThirdOctaves.Rebound(before, after);
    }

    /// <summary>The factor by which the loop raises the radiated power, given A at each frequency in hertz.</summary>
    public double RadiationFactor(Func<double, Complex[,]> radiation)
    {
        if (!HasLoop)
        {
            return 1;
        }

        NoiseField field = Field(isBanded: false);
        var arena = new Arena();
        var references = new Spectra(arena, field.Fft.Bins, _designed.Inputs, _designed.Inputs);
        field.FillReferences(references);
        Spectra designed = _designed.Transform(arena, field.Fft);
        Spectra played = _played.Transform(arena, field.Fft);
        double open = 0;
        double closed = 0;
        for (int bin = 0; bin < field.Fft.Bins; bin++)
        {
            // The transform holds some bins at their negative frequency, where A is the conjugate.
            double frequency = field.Fft.Frequency(bin) * _at.Plan.SampleRate;
            var a = Dense.From(radiation(Math.Abs(frequency)));
            a = frequency < 0 ? a.Conjugate() : a;
            var s = Dense.Of(references.Rows, references.Columns, (i, j) => references[bin, i, j]);
            double Watts(Spectra filter)
            {
                var w = Dense.Of(filter.Rows, filter.Columns, (i, j) => filter[bin, i, j]);
                return w.Dot(a * w * s);
            }

            open += Watts(designed);
            closed += Watts(played);
        }

        GC.KeepAlive(arena);
        return open > 0 ? closed / open : 1;
    }

    /// <summary>A path less its model; null if nothing is left.</summary>
    private static Responses? Difference(Responses? path, Responses? model)
    {
        if (path is null || model is null)
        {
            return path;
        }

        Responses left = path.Less(model);
        return left.Values.AsSpan().ContainsAnyExcept(0.0) ? left : null;
    }

    private NoiseField Field(bool isBanded) => _at.Field(_paths, isBanded, _played.Taps);
}

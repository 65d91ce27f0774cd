using System.Runtime.CompilerServices;
using QuietField.Numerics;

namespace QuietField.Broadband;

/// <summary>
/// Whether the references have moved to frequencies that were quiet until now, as an engine's do when it runs up. An
/// error there says nothing about the model of the secondary path, since the primary path is unknown there too.
/// </summary>
internal sealed class Novelty(SpectralModel model, StreamFrame frame, Timing timing)
{
    /// <summary>The memory of the spectrum that counts as known.</summary>
    private const double KnownSeconds = 6;

    /// <summary>
    /// A bin's power beyond this many times the known one is new. Steady noise has 2% of its power there.
    /// </summary>
    private const double Surprise = 4;

    /// <summary>The references are new while this share of their power is, which steady noise does not reach.</summary>
    private const double NewShare = 0.1;

    /// <summary>That share is averaged over this long.</summary>
    private const double ShareSeconds = 0.5;

    // The verdict outlasts that share by half as long as it has held, up to a limit. So a run-up stays new throughout,
    // while a sudden change is soon over.
    private const double LingerShare = 0.5;
    private const double LongestLingerSeconds = 3;

    private readonly Spectra _known = model.Take(1, 1);
    private readonly Spectra _powers = model.TakeTile(1, 1);
    private double _frames;
    private double _share;
    private double _excess;
    private double _newFor;

    public bool IsNew => _newFor > 0;

    private double HopSeconds => timing.Hop / timing.SampleRate;

    public IEnumerable<Stage> Stages() =>
        [Stage.Once(Begin), model.EachTile(model.References + 2, Compare), Stage.Once(End)];

    public void Clear()
    {
        _known.Clear();
        _frames = 0;
        _share = 0;
        _newFor = 0;
    }

    public void Sync(SavedState state)
    {
        state.SyncLags("known", model.Fft, _known);
        _frames = state.Sync("frames", _frames);
        _share = state.Sync("share", _share);
        _newFor = state.Sync("new_for", _newFor);
    }

    private void Begin()
    {
        _frames = Math.Min(_frames + 1, Math.Max(Surprise * Surprise, KnownSeconds / HopSeconds));
        _excess = 0;
    }

    /// <summary>Spectra are compared by their shape, with each frame's power as 1.</summary>
    [MethodImpl(Compile.Kernel)]
    private void Compare(int tile)
    {
        Spectra references = frame.WindowedReferences.Tile(tile);
        Spectra known = _known.Tile(tile);
        _powers.SetProduct(references, references, Adjoint.First);
        _powers.Set(_powers, 1 / frame.ReferencePower);
        for (int bin = 0; bin < Spectra.TileBins; bin++)
        {
            _excess += double.MaxNative(0, _powers[bin, 0, 0].Real - (Surprise * known[bin, 0, 0].Real));
        }

        known.SetSum(1 - (1 / _frames), known, 1 / _frames, _powers);
    }

    private void End()
    {
        // Against a mean of only a few frames, anything is a surprise.
        double weight = _frames > Surprise ? Math.Min(1, HopSeconds / ShareSeconds) : 0;
        _share = double.Lerp(_share, _excess / model.Fft.Bins, weight);
        _newFor =
            _share > NewShare
                ? Math.Min(_newFor + (LingerShare * HopSeconds), LongestLingerSeconds)
                : Math.Max(0, _newFor - HopSeconds);
    }
}

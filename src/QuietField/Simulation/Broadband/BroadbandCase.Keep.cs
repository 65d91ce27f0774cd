namespace QuietField.Simulation;

// A case with some of another's channels, which shares that one's grid and the spectra of its sources.
internal sealed partial class BroadbandCase
{
    private BroadbandCase(BroadbandCase whole, Choice kept)
    {
        Scene = whole.Scene.Keep(kept);
        Rig = new(whole.Rig, Scene, kept);
        Bytes = whole.Bytes;
        _enlarged = whole._enlarged;
        _fft = whole._fft;
        _sources = whole._sources;
        _banded = whole._banded;
        _microphoneMix = Channels(whole._microphoneMix, kept.Microphones);
        _referenceMix = Channels(whole._referenceMix, kept.References);
    }

    /// <summary>What a choice leaves of a case whose paths do not change.</summary>
    public BroadbandCase Keep(Choice kept) => new(this, kept);

    /// <summary>The number of frequencies in a design.</summary>
    public int Bins(bool isBanded) => (isBanded ? _banded.Value : _sources).Values.Bins;

    private static double[,,] Channels(double[,,] mix, int[] kept)
    {
        int sources = mix.GetLength(1);
        double[,,] some = new double[kept.Length, sources, sources];
        foreach (var (index, channel) in kept.Index())
        {
            Array.Copy(mix, channel * sources * sources, some, index * sources * sources, sources * sources);
        }

        return some;
    }
}

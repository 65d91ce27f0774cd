using QuietField.Numerics;
using QuietField.Signals;

namespace QuietField.Broadband.Common;

/// <summary>Saves spectra and histories in forms that depend neither on the processor nor on buffer sizes.</summary>
internal static class SavedSignals
{
    private const string Samples = ".samples";

    /// <summary>
    /// Whether a field is a history's samples, of which a controller takes as many as it has room for.
    /// </summary>
    public static bool HasAnyLength(string name) => name.EndsWith(Samples, StringComparison.Ordinal);

    /// <summary>Spectra go as their correlations, [entry, lag], which do not depend on the order of the bins.</summary>
    public static void SaveOrRestoreLags(this SavedState state, string name, RealFft fft, Spectra spectra)
    {
        double[] lags = new double[spectra.Entries * fft.Size];
        for (int entry = 0; entry < spectra.Entries; entry++)
        {
            fft.Inverse(spectra, entry).CopyTo(lags.AsSpan(entry * fft.Size));
        }

        state.SaveOrRestore(name, lags);
        for (int entry = 0; state.IsRestoring && entry < spectra.Entries; entry++)
        {
            fft.Forward(lags.AsSpan(entry * fft.Size, fft.Size), spectra, entry);
        }
    }

    /// <summary>A history goes as the number of its next sample, and its samples as [channel, sample].</summary>
    public static void SaveOrRestore(this SavedState state, string name, History history)
    {
        long end = state.SaveOrRestore(name + ".end", history.End);
        if (!state.IsRestoring)
        {
            state.SaveOrRestore(name + Samples, history.Latest(history.Capacity).ToArray());
            return;
        }

        var stored = SampleBlock.Over(state.Find(name + Samples) ?? [], history.Channels);
        int count = Math.Min(stored.Count, history.Capacity);
        history.Reset(end - count);
        history.Append(stored.Slice(stored.Count - count, count));
    }
}

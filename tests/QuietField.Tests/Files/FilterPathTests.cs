using System.Numerics;
using QuietField.IO;
using QuietField.IO.Formats;

namespace QuietField.Tests.Files;

public sealed class FilterPathTests : IDisposable
{
    private readonly PathBench _bench = new();

    public void Dispose() => _bench.Dispose();

    [SkippableFact]
    public void FiltersAndTransformsFromSciPyHaveTheResponseThatSciPyGives()
    {
        Programs.Python(
            _bench.Scratch.Root,
            """
            import numpy as np, scipy.io, scipy.signal as signal
            bands = [[[40 + 30 * m, 900 + 200 * l] for l in range(3)] for m in range(2)]
            sos = np.array([[signal.butter(2, band, 'bandpass', fs=4000, output='sos') for band in row]
                            for row in bands])
            b, a = np.array([[signal.sos2tf(one) for one in row] for row in sos]).transpose(2, 0, 1, 3)
            wanted = [63.1, 250.7, 611.3, 1203.9, 1700.1]
            np.save('truth.npy', [[signal.sosfreqz(one, wanted, fs=4000)[1] for one in row] for row in sos])
            np.savez('ba.npz', b=b, a=a, fs=4000)
            np.savez('named.npz', top=2 * b.T, bottom=2 * a.T, fs=4000)
            np.savez('sos.npz', sos=sos, fs=4000)
            h = np.array([[signal.sosfilt(one, np.arange(1001) == 0) for one in row] for row in sos])
            np.savez('rfft.npz', H=np.fft.rfft(h, 1024), freqs=np.fft.rfftfreq(1024, 1 / 4000))
            np.savez('odd.npz', H=np.fft.rfft(h), f=np.fft.rfftfreq(1001, 1 / 4000), fs=4000)
            np.savez('fft.npz', H=np.fft.fft(h, 1024), f=np.arange(1024) * 4000 / 1024, fs=4000)
            np.savez('early.npz', h=np.pad(h, [(0, 0), (0, 0), (5, 0)]), t=np.arange(-5, 1001) / 4000, fs=4000)
            for m, l in np.ndindex(2, 3):
                gains = np.append(sos[m, l, :, 0], 1)
                unit = np.hstack([sos[m, l, :, :3] / gains[:-1, None], sos[m, l, :, 3:]])
                scipy.io.savemat(f'{m + 1}{l + 1}.mat', {'SOS': unit, 'G': gains[:, None], 'Fs': 4000})
                np.savetxt(f'{m + 1}{l + 1}.csv', sos[m, l], delimiter=',', header='b0,b1,b2,a0,a1,a2')
            """
        );
        NumericArray values = DataFile.Open(_bench.Scratch["truth.npy"]).Read();
        Complex Truth(int m, int l, double frequency)
        {
            int at = (5 * ((3 * m) + l)) + Array.IndexOf(PathBench.Frequencies, frequency);
            return new(values.Values[at], values.ImaginaryValues![at]);
        }

        string[] tables =
        [
            "file='ba.npz'",
            "file='named.npz',variable='top',denominator='bottom'",
            "file='sos.npz'",
            "file='sos.npz',axes=['microphone','loudspeaker','section','coefficient']",
            "file='{microphone}{loudspeaker}.mat'",
            "file='{microphone}{loudspeaker}.csv',sample_rate=4000",
            "file='rfft.npz'",
            "file='odd.npz'",
            "file='fft.npz'",
            "file='early.npz'",
        ];
        Assert.All(tables, table =>
        {
            Assert.InRange(_bench.NarrowbandError(table, Truth), 0, 1e-7);
            Assert.InRange(_bench.BroadbandError(table, Truth), 0, 1e-7);
        });
        Assert.EndsWith("early.npz: by t, the responses start at sample -5.", Assert.Single(_bench.Warnings));
    }

    [Fact]
    public void OneDenominatorMayServeAllPaths()
    {
        Write([1, 0, -0.81]);
        static Complex Truth(int m, int l, double frequency)
        {
            Complex z = PathBench.Delay(frequency, 1 / PathBench.Rate);
            return (1 + m + (l * z * z * z)) / (1 - (0.81 * z * z));
        }

        Assert.InRange(_bench.NarrowbandError("file='a.mat'", Truth), 0, 1e-7);
    }

    [Theory]
    [InlineData(1, -1.1, "is unstable, or rings for more than 1048576 taps")]
    [InlineData(1, -1, "is unstable, or rings for more than 1048576 taps")]
    [InlineData(0, 1, "has a denominator that starts with 0")]
    public void AFilterThatCannotBeAPathIsRefused(double first, double second, string cause)
    {
        Write([first, second]);
        Assert.Contains(cause, Assert.Throws<InputException>(() => _bench.Narrowband("file='a.mat'")).Message);
    }

    private void Write(double[] denominator)
    {
        double[] numerators =
        [
            .. Enumerable.Range(0, 6).SelectMany(entry => new double[] { 1 + (entry / 3), 0, 0, entry % 3 }),
        ];
        NumericArray[] arrays =
        [
            new("b", [2, 3, 4], numerators),
            new("a", [denominator.Length], denominator),
            new("fs", [], [4000]),
        ];
        _bench.Scratch.Save("a.mat", stream => MatWriter.Write(stream, arrays));
    }
}

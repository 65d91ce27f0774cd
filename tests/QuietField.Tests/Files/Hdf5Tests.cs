using System.Numerics;
using QuietField.IO;
using QuietField.IO.Formats;

namespace QuietField.Tests.Files;

/// <summary>SOFA files of 2 receivers and 3 emitters or measurements, written once by h5py.</summary>
public sealed class SofaFiles : IDisposable
{
    private const string Script = """
        import h5py, numpy as np
        h = np.zeros((2, 2, 3, 8))
        h[1, :, :, 0] = 1 + np.arange(6).reshape(2, 3)
        h[1, :, :, 1] = 0.5
        h[0, ..., 3] = 9
        delays = np.array([[2.5, 0, 7.25], [-3, -1.5, 4]])
        def write(name, axes, data, named=True, kind=None, delay=None, **more):
            with h5py.File(name + '.sofa', 'w') as file:
                def put(key, values, letters):
                    file[key] = values
                    for axis, letter in enumerate(letters if named else ''):
                        if letter not in file:
                            file[letter] = np.zeros(file[key].shape[axis], '>f4')
                        file[key].dims[axis].attach_scale(file[letter])
                file.update(more)
                for key, values in data.items():
                    put(key, values, axes)
                file['Data.SamplingRate'] = [4000.0]
                if kind:
                    file.attrs['DataType'] = kind
                if delay:
                    put('Data.Delay', *delay)
        write('named', 'MRNE', {'Data.IR': h.transpose(0, 1, 3, 2)}, kind='FIRE')
        write('fire', 'MREN', {'Data.IR': h[1:]}, False, 'FIRE')
        write('fir-e', 'MRNE', {'Data.IR': h[1:].transpose(0, 1, 3, 2)}, False, np.bytes_('FIR-E'))
        write('unsaid', 'MREN', {'Data.IR': h[1:]}, False)
        write('same', 'MRN', {'Data.IR': h[1].transpose(1, 0, 2)}, delay=([[2.5, 2.5]], 'IR'))
        write('each', 'MRN', {'Data.IR': h[1].transpose(1, 0, 2)}, False, delay=(delays.T, 'MR'))
        write('each-e', 'MRNE', {'Data.IR': h.transpose(0, 1, 3, 2)}, delay=(delays[None], 'IRE'))
        sos = np.concatenate([h[1, ..., :3], np.tile([1, 0, 0, 2, 0, 0, 2, 0, 0], (2, 3, 1))], axis=2)
        write('sos', 'MRN', {'Data.SOS': sos.transpose(1, 0, 2)}, delay=(delays.T, 'MR'))
        tf = np.fft.rfft(h[1], 256).transpose(1, 0, 2)[..., 1:]
        write('tf', 'MRN', {'Data.Real': tf.real, 'Data.Imag': tf.imag}, N=np.fft.rfftfreq(256, 1 / 4000)[1:])
        """;

    private bool _isWritten;

    internal PathBench Bench { get; } = new();

    public void Dispose() => Bench.Dispose();

    internal PathBench Written()
    {
        if (!_isWritten)
        {
            Programs.Python(Bench.Scratch.Root, Script);
            _isWritten = true;
        }

        return Bench;
    }
}

public class Hdf5Tests(SofaFiles files) : IClassFixture<SofaFiles>
{
    private static readonly double[] Delays = [2.5, 0, 7.25, -3, -1.5, 4];

    /// <summary>A null delay stands for each path's own.</summary>
    [SkippableTheory]
    [InlineData("file='named.sofa',measurement=2", 0.0)]
    [InlineData("file='fire.sofa'", 0.0)]
    [InlineData("file='fir-e.sofa'", 0.0)]
    [InlineData("file='tf.sofa'", 0.0)]
    [InlineData("file='same.sofa'", 2.5)]
    [InlineData("file='same.sofa',delay_samples=-10", -7.5)]
    [InlineData("file='each.sofa'", null)]
    [InlineData("file='each-e.sofa',measurement=2", null)]
    [InlineData("file='sos.sofa'", null)]
    public void SofaAxesAndDelaysGiveTheTrueResponse(string table, double? delay)
    {
        PathBench bench = files.Written();
        Complex Truth(int m, int l, double frequency) => Response(m, l, frequency, delay ?? Delays[(3 * m) + l]);
        Assert.InRange(bench.NarrowbandError(table, Truth), 0, 1e-9);

        // The largest path has a gain of 6.5, so this is 0.3%.
        Assert.InRange(bench.BroadbandError(table, Truth), 0, 0.02);
        Assert.Empty(bench.Warnings);
    }

    [SkippableFact]
    public void ASofaArrayStartsEarlyEnoughToHoldItsDelays()
    {
        NumericArray array = DataFile.Open(files.Written().Scratch["each.sofa"]).Read();
        Complex[,] read = Signals.Responses.From(array.To3D(), "paths").At(0.3);
        for (int entry = 0; entry < 6; entry++)
        {
            Complex truth = Response(entry / 3, entry % 3, 0.3 * PathBench.Rate, Delays[entry] - array.Start);
            Assert.InRange((read[entry % 3, entry / 3] - truth).Magnitude / truth.Magnitude, 0, 1e-3);
        }
    }

    [SkippableTheory]
    [InlineData("file='named.sofa'", "it has 2 measurements of 3 emitters. Pick one with measurement, from 1 to 2")]
    [InlineData("file='named.sofa',measurement=3", "measurement must be from 1 to 2")]
    [InlineData("file='unsaid.sofa'", "does not say what the 4 axes of Data.IR are")]
    public void ASofaFileThatLeavesAChoiceIsRefused(string table, string cause)
    {
        PathBench bench = files.Written();
        Assert.Contains(cause, Assert.Throws<InputException>(() => bench.Narrowband(table)).Message);
    }

    /// <summary>
    /// The library's versions, the largest shapes and the early allocation cover each kind of chunk index.
    /// </summary>
    [SkippableFact]
    public void ArraysOfAnyChunksLargestShapeAndByteOrderAreRightOrRefused()
    {
        using var scratch = new Scratch();
        Programs.Python(
            scratch.Root,
            """
            import h5py, numpy as np
            random = np.random.default_rng(2)
            for version in ['earliest', 'latest']:
                with h5py.File(version + '.h5', 'w', libver=version) as file:
                    for i in range(150):
                        shape = random.integers(1, 9, random.integers(1, 5))
                        largest = [random.choice([n, n + 1, n + 7, n + 19, None]) for n in shape]
                        plist = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
                        if i % 5 == 0:
                            plist.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
                        kind = random.choice(['<', '>']) + random.choice(['f4', 'f8', 'i2', 'u4', 'i8', 'c16'])
                        turned = version == 'latest' and largest.count(None) == 1 and largest[0] is not None
                        file.create_dataset(
                            f'a{i}' + 'turned' * turned, data=np.arange(shape.prod()).reshape(shape).astype(kind),
                            maxshape=largest, dcpl=plist,
                            chunks=tuple(random.integers(1, shape + 1)), compression='gzip' if i % 3 == 0 else None)
            """
        );
        foreach (DataFile file in Directory.GetFiles(scratch.Root).Select(DataFile.Open))
        {
            Assert.Equal(150, file.Variables.Count);
            foreach (string name in file.Variables)
            {
                if (name.EndsWith("turned", StringComparison.Ordinal))
                {
                    Assert.Contains("h5repack -l CONTI", Assert.Throws<InputException>(() => file.Read(name)).Message);
                    continue;
                }

                NumericArray array = file.Read(name);
                Assert.Equal(
                    Enumerable.Range(0, array.Axes.Aggregate((a, b) => a * b)).Select(n => (double)n),
                    array.Values
                );
            }
        }
    }

    private static Complex Response(int m, int l, double frequency, double delay) =>
        (1 + (3 * m) + l + (0.5 * PathBench.Delay(frequency, 1 / PathBench.Rate)))
        * PathBench.Delay(frequency, delay / PathBench.Rate);
}

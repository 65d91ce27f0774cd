using System.Text;
using QuietField.IO;
using QuietField.IO.Formats;

namespace QuietField.Tests.Files;

/// <summary>HDF5 files that each stand for the same three samples, or cannot be read, written once by h5py.</summary>
public sealed class Hdf5Files : IDisposable
{
    private const string Script = """
        import h5py, numpy as np
        h = np.array([0.5, -0.25, 0.125])
        def write(name, data=h, attrs={}, block=None, version='earliest', **options):
            with h5py.File(name, 'w', userblock_size=block, libver=version) as file:
                file.create_dataset('h', data=data, **options).attrs.update(attrs)
                file.attrs['fs'] = np.array(4000, '>i4')
                file['lost'] = h5py.SoftLink('/nowhere')
        write('block1024', block=1024)
        write('block8192', block=8192, version='latest', compression='gzip')
        write('plain')
        open('prefixed', 'wb').write(bytes(2048) + open('plain', 'rb').read())
        write('packed', np.array([3, -3, 0], '>i2'), {'scale_factor': np.float32(0.125), 'add_offset': 0.125})
        write('unsigned', np.array([160, 64, 112], 'u1').view('i1'),
              {'_Unsigned': 'true', 'scale_factor': 1 / 128, 'add_offset': -0.75})
        write('millipascals', 1000 * h, {'units': 'mPa'})
        write('delayed', attrs={'t0': 0.002})
        write('levels', attrs={'units': 'dB'})
        write('scaleoffset', np.array([4, -2, 1]), {'scale_factor': 0.125}, scaleoffset=0)
        write('filled', np.array([4, -32767, 1], 'i2'), {'_FillValue': np.int16(-32767)})
        write('external', external=[('raw.bin', 0, 24)])
        noisy = np.repeat(np.random.default_rng(1).integers(0, 9, 900), 7) / 8
        write('lzf', noisy, compression='lzf', shuffle=True, chunks=1000)
        np.save('lzf.npy', noisy)
        write('lzf-unpacked', compression='lzf')
        def typed(name, kind, data, plist=None):
            with h5py.File(name, 'w') as file:
                h5py.h5d.create(file.id, b'h', kind, h5py.h5s.create_simple((3,)), plist)
                file['h'][:] = data
                file['h'].attrs.update(scale_factor=0.125, fs=4000)
        kind = h5py.h5t.STD_I32LE.copy()
        kind.set_precision(12)
        kind.set_offset(5)
        typed('bits', kind, [4, -2, 1])
        plist = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
        plist.set_chunk((3,))
        plist.set_filter(5)
        typed('nbit', kind, [4, -2, 1], plist)
        kind = h5py.h5t.IEEE_F32LE.copy()
        kind.set_ebias(100)
        typed('float', kind, [4, -2, 1])
        with h5py.File('virtual', 'w', libver='latest') as file:
            layout = h5py.VirtualLayout((3,), 'f8')
            layout[:] = h5py.VirtualSource('gone.h5', 'h', (3,))
            file.create_virtual_dataset('h', layout)
        open('damaged', 'wb').write(open('plain', 'rb').read().replace(b'TREE', b'BUSH'))
        for name, kind in [('harmonics.sofa', 'spherical harmonics'), ('walk.sofa', 'cartesian')]:
            with h5py.File(name, 'w') as file:
                file.update({'Data.IR': np.tile(h, (2, 1, 1)), 'Data.SamplingRate': [4.0]})
                file['Data.SamplingRate'].attrs['Units'] = 'kHz'
                file.update(ReceiverPosition=np.ones((1, 3, 1)), ListenerPosition=np.eye(2, 3))
                file['ReceiverPosition'].attrs['Type'] = kind
        """;

    private readonly Scratch _scratch = new();
    private bool _isWritten;

    public string this[string name]
    {
        get
        {
            if (!_isWritten)
            {
                Programs.Python(_scratch.Root, Script);
                _isWritten = true;
            }

            return _scratch[name];
        }
    }

    public void Dispose() => _scratch.Dispose();
}

/// <summary>Whatever an HDF5 or a Universal File says of its numbers is applied, or named.</summary>
public class BinaryMeaningTests(Hdf5Files files) : IClassFixture<Hdf5Files>
{
    [SkippableTheory]
    [InlineData("block1024", null)]
    [InlineData("block8192", null)]
    [InlineData("prefixed", null)]
    [InlineData("packed", null)]
    [InlineData("unsigned", null)]
    [InlineData("bits", null)]
    [InlineData("scaleoffset", null)]
    [InlineData("lzf-unpacked", null)]
    [InlineData("millipascals", "h is in mPa, and was multiplied by 0.001")]
    [InlineData("delayed", "the attribute t0 = 0.002 of h was not applied")]
    public void AnHdf5ArrayGivesWhatItStandsFor(string name, string? warning)
    {
        var data = PathData.Load(files[name]);
        Assert.Equal([0.5, -0.25, 0.125], data.Paths.Cast<double>());
        Assert.Equal(4000, data.SampleRate);
        Assert.Equal(warning is null ? 0 : 1, data.Warnings.Count);
        Assert.All(data.Warnings, text => Assert.Contains(warning!, text));
    }

    [SkippableFact]
    public void LzfGivesBackEveryValue() =>
        Assert.Equal(DataFile.Open(files["lzf.npy"]).Read().Values, DataFile.Open(files["lzf"]).Read().Values);

    [SkippableTheory]
    [InlineData("levels", "h (levels in decibels)")]
    [InlineData("filled", "holds NaN as its value number 2")]
    [InlineData("external", "the values of h are stored elsewhere")]
    [InlineData("virtual", "the values of h are stored elsewhere")]
    [InlineData("nbit", "h is packed with N-bit. Unpack it with: h5repack")]
    [InlineData("float", "its floats are not those of IEEE 754")]
    [InlineData("damaged", "cannot be read: it is damaged, or uses a part of HDF5 that is not read")]
    [InlineData("harmonics.sofa", "receivers are spherical harmonics")]
    public void AnHdf5ArrayThatCannotBeReadRightlyIsRefusedInOurOwnWords(string name, string cause)
    {
        string path = files[name];
        Assert.Contains(cause, Assert.Throws<InputException>(() => PathData.Load(path)).Message);
    }

    [SkippableFact]
    public void AListenersPlacesDoNotPassForLoudspeakersUnsaid()
    {
        var data = PathData.Load(files["walk.sofa"]);
        Assert.Equal(4000, data.SampleRate);
        Assert.Contains("its listener moves", Assert.Single(data.Warnings));
    }

    [Theory]
    [InlineData("mic       ", "Tür-Süd   ", "Tür-Süd 11")]
    [InlineData("mic       ", "Tür-Süd ", "Tür-Süd 11")]
    [InlineData("mic       ", "麦克风       ", "麦克风 11")]
    [InlineData("mic       ", "麦克风 ", "麦克风 11")]
    public void AUffNameMayBePaddedByLettersOrByBytes(string old, string name, string label)
    {
        DataFile file = Uff(old, name);
        Assert.Equal(Uff(old, old).Read().Values, file.Read().Values);
        Assert.Contains($"the responses {label},", Assert.Single(file.Warnings));
    }

    [Theory]
    [InlineData("kHz", 1000)]
    [InlineData("rad/s", 1 / Math.Tau)]
    public void AUffAxisIsBroughtToHertz(string unit, double hertz) =>
        Assert.Equal([0, 10 * hertz, 20 * hertz], Uff(Abscissa("NONE"), Abscissa(unit)).Read().FrequencyValues!);

    [Fact]
    public void AUffAxisInAnotherUnitIsNamed()
    {
        Assert.Contains(
            "engine speed",
            Assert.Throws<InputException>(() => Uff(Abscissa("NONE"), Abscissa("rpm")).Read()).Message
        );
        DataFile file = Uff(Abscissa("NONE"), Abscissa("Bark"));
        file.Read();
        Assert.Contains("the unit \"Bark\" along frf is not known", file.Warnings[^1]);
    }

    [Fact]
    public void UffFunctionsOnDifferentAxesArePickedByNumber()
    {
        byte[] Times(double step) => UffSample.Write(UffForm.Time, [0, step, 2 * step], (m, l, _) => 1 + m + (2 * l));
        var file = new DataFile([.. Times(0.001), .. Times(0.0005)], "a.uff");
        Assert.Equal([5, 5, 5], file.Read("time{8}").Values);
        Assert.Equal((1000, 2000), (file.RateOf("time{1}"), file.RateOf("time{8}")));
    }

    private static string Abscissa(string unit) => $"18    0    0    0 NONE                 {unit}";

    private static DataFile Uff(string old, string replacement)
    {
        string text = Encoding.ASCII.GetString(
            UffSample.Write(UffForm.Even, [0, 10, 20], (m, l, x) => new(m + x, l - x))
        );
        return new(Encoding.UTF8.GetBytes(text.Replace(old, replacement, StringComparison.Ordinal)), "a.uff");
    }
}

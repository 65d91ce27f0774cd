using QuietField.IO;
using QuietField.IO.Formats;

namespace QuietField.Tests.Files;

public class SoundFileTests
{
    /// <summary>
    /// The files come from the reference encoder, and hold each kind of subframe and of channel pairing.
    /// </summary>
    [Theory]
    [InlineData(16)]
    [InlineData(32)]
    public void FlacGivesBackEveryBit(int bits)
    {
        long[] Frame(long n)
        {
            long tone = (long)Math.Round(Math.Pow(2, bits - 2) * Math.Sin(0.9 * n));
            long noise = ((n * n * n * 7919 % 65521) - 32760) << (bits - 16);
            long small = n * n % 7;
            long[] left = [tone, tone + (noise >> 6), tone, tone + small, noise, 5, n * n / 16, small * 256];
            long[] right = [tone + small, tone, -tone, tone - small, small, 0, n, tone];
            return [left[n / 64], right[n / 64]];
        }

        var file = DataFile.Open(FormatTests.Sample($"tones{bits}.flac"));
        Assert.Equal(12345, file.SampleRate);
        Assert.Equal(
            Enumerable.Range(0, 512).SelectMany(n => Frame(n)).Select(value => value / Math.Pow(2, bits - 1)),
            file.Read().Values
        );
    }

    [Fact]
    public void AFlacFileWithAnyBitOfItsFramesFlippedOrAFrameMissingIsRefused()
    {
        byte[] bytes = File.ReadAllBytes(FormatTests.Sample("tones16.flac"));
        int Frame(byte number) =>
            Enumerable
                .Range(0, bytes.Length)
                .First(at => bytes.AsSpan(at) is [0xFF, 0xF8, _, _, var n, ..] && n == number);
        for (int at = Frame(0); at < bytes.Length; at++)
        {
            byte[] flipped = [.. bytes];
            flipped[at] ^= (byte)(1 << (at % 8));
            Assert.Throws<InputException>(() => new DataFile(flipped, "a.flac"));
        }

        byte[] gapped = [.. bytes[..Frame(2)], .. bytes[Frame(3)..]];
        Assert.Contains(
            "damaged after sample 128",
            Assert.Throws<InputException>(() => new DataFile(gapped, "a.flac")).Message
        );
    }

    [Theory]
    [InlineData(0x7FFFFFFFu, false)]
    [InlineData(0x80000000u, false)]
    [InlineData(0xFFFFFFFFu, false)]
    [InlineData(0u, true)]
    public void AWavFileWhoseLengthWasNeverFilledInIsReadToItsEnd(uint size, bool warns)
    {
        byte[] bytes = File.ReadAllBytes(FormatTests.Sample("double.wav"));
        double[] expected = new DataFile(bytes, "a.wav").Read().Values;
        Assert.Contains("cut short", Assert.Throws<InputException>(() => new DataFile(bytes[..^8], "a.wav")).Message);
        BitConverter.GetBytes(size).CopyTo(bytes, bytes.AsSpan().IndexOf("data"u8) + 4);
        var file = new DataFile(bytes, "a.wav");
        Assert.Equal(expected, file.Read().Values);
        Assert.Equal(warns, file.Warnings.Any(warning => warning.Contains("all 8 samples", StringComparison.Ordinal)));
    }

    [SkippableTheory]
    [InlineData("-b 24 -t wav")]
    [InlineData("-b 8 -t wav")]
    [InlineData("-b 24 -t w64")]
    [InlineData("-b 24 -t aiff")]
    [InlineData("-b 24 -t flac")]
    public void WhatSoxWritesToAPipeIsRead(string format)
    {
        using var scratch = new Scratch();
        string sox = Programs.Find("sox");
        short[] samples = [.. Enumerable.Range(0, 303).Select(n => (short)((n * n * n) << 8))];
        scratch.Write("raw", [.. samples.SelectMany(BitConverter.GetBytes)]);
        Programs.Run(
            Programs.Find("sh"),
            scratch.Root,
            "-c",
            $"cat raw | {sox} -D -t s16 -r 8000 -c 1 - {format} - | cat >piped"
        );
        var file = DataFile.Open(scratch["piped"]);
        Assert.Equal(samples.Select(sample => sample / 32768.0), file.Read().Values);
        Assert.Empty(file.Warnings);
    }

    /// <summary>Two samples of 24 bits, 0.5 and −0.25 with their lowest bit set, each in four bytes.</summary>
    [Theory]
    [InlineData(0x40000100u, 0xE0000100u, 0)]
    [InlineData(0x00400001u, 0xFFE00001u, 1)]
    [InlineData(0x00400001u, 0x00E00001u, 1)]
    public void PaddedIntegersAreReadFromTheEndThatTheyFill(uint first, uint second, int warnings)
    {
        var file = new DataFile(PaddedWav(first, second), "a.wav");
        Assert.Equal([0.5 + Math.ScaleB(1, -23), -0.25 + Math.ScaleB(1, -23)], file.Read().Values);
        Assert.Equal(warnings, file.Warnings.Count);
    }

    [Theory]
    [InlineData(0x00000100u, 0)]
    [InlineData(0x00000001u, 1)]
    public void AnExtensibleHeadersValidBitsAreAtTheTopUnlessTheSamplesSayOtherwise(uint word, int warnings)
    {
        uint[] format = [40, 0x0001FFFE, 4000, 16000, 0x00200004, 0x00180016, 0, 1, 0x00100000, 0xAA000080, 0x719B3800];
        byte[] bytes =
        [
            .. "RIFF    WAVEfmt "u8,
            .. format.SelectMany(BitConverter.GetBytes),
            .. "data"u8,
            4,
            0,
            0,
            0,
            .. BitConverter.GetBytes(word),
        ];
        var file = new DataFile(bytes, "a.wav");
        Assert.Equal([Math.ScaleB(1, -23)], file.Read().Values);
        Assert.Equal(warnings, file.Warnings.Count);
    }

    [Fact]
    public void SamplesThatDoNotBearOutTheirHeaderAreNamed()
    {
        Assert.Contains(
            "24 bits at 4000 Hz, in frames of 4 bytes",
            Assert.Throws<InputException>(() => new DataFile(PaddedWav(0x3F000001, 0xBE800001), "a.wav")).Message
        );
        byte[] longer = [.. PaddedWav(0x40000000, 0), .. Enumerable.Range(0, 400).Select(n => (byte)n)];
        Assert.Contains(
            "the 400 bytes after those were left out",
            Assert.Single(new DataFile(longer, "a.wav").Warnings)
        );
    }

    [SkippableFact]
    public void EveryCodingReadsAsLibsndfileReadsIt()
    {
        using var scratch = new Scratch();
        string names = Programs.Python(
            scratch.Root,
            """
            import numpy as np, scipy.signal, soundfile
            random = np.random.default_rng(1)
            plain = ['PCM_U8', 'PCM_16', 'PCM_24', 'PCM_32', 'FLOAT', 'DOUBLE', 'ULAW', 'ALAW']
            forms = [(kind, coding, 'FILE', 3, 1001) for kind in ['AIFF', 'W64'] for coding in plain]
            forms += [('AIFF', coding, order, 1, 1001) for coding in plain[1:4] for order in ['LITTLE', 'BIG']]
            forms += [('FLAC', coding, 'FILE', n, 9001) for coding in ['PCM_S8', 'PCM_16', 'PCM_24'] for n in [1, 2, 8]]
            forms += [('AIFF', 'PCM_S8', 'FILE', 1, 1001), ('FLAC', 'PCM_16', 'FILE', 1, 600000)]
            forms += [(kind, coding, 'FILE', 1, 1001) for kind in ['MAT4', 'MAT5'] for coding in ['PCM_16', 'FLOAT']]
            for i, (kind, coding, order, channels, length) in enumerate(forms):
                noise = random.normal(size=(length, channels)) + 3 * random.normal(size=(length, 1))
                sound = scipy.signal.lfilter([1], [1, -1.6, 0.8], noise, axis=0)
                name = f'{i}-{coding}-{order}.{kind.rstrip("45") if kind[0] == "M" else kind}'
                soundfile.write(name, sound / abs(sound).max(), 44100, coding, order, kind)
                read = soundfile.read(name, always_2d=True)[0]
                np.save(name + '.npy', read.T if kind[0] == 'M' else read)
                print(name)
            """
        );
        Assert.Equal(37, names.Split('\n').Length);
        Assert.All(names.Split('\n'), name =>
        {
            var file = DataFile.Open(scratch[name]);
            NumericArray expected = DataFile.Open(scratch[name + ".npy"]).Read();
            Assert.Equal(44100, file.SampleRate);
            Assert.Equal(expected.Shape, file.Read().Shape);
            Assert.True(expected.Values.AsSpan().SequenceEqual(file.Read().Values));
        });
    }

    private static byte[] PaddedWav(uint first, uint second)
    {
        byte[] header = File.ReadAllBytes(Repository.File("tests/QuietField.Tests/Data/cases/wav-arecord-s24/ir.wav"));
        return [.. header[..40], .. new[] { 8u, first, second }.SelectMany(BitConverter.GetBytes)];
    }
}

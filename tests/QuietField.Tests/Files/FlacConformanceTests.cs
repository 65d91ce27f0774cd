using QuietField.IO;
using QuietField.IO.Formats;

namespace QuietField.Tests.Files;

public class FlacConformanceTests
{
    /// <summary>
    /// Writes streams bit by bit, each odd in one way, and keeps what the reference decoder makes of them.
    /// </summary>
    private const string Script = """
        import hashlib, subprocess, numpy as np
        x = np.arange(96) ** 2 % 1001
        def crc(data, polynomial, width):
            total = 0
            for byte in data:
                total ^= byte << width - 8
                for _ in range(8):
                    total = (total << 1 ^ (polynomial if total >> width - 1 else 0)) & (1 << width) - 1
            return total.to_bytes(width // 8, 'big')
        def pack(*fields):
            bits = ''.join(format(int(value) & (1 << width) - 1, f'0{width}b') for value, width in fields)
            bits += '0' * (-len(bits) % 8)
            return int(bits, 2).to_bytes(len(bits) // 8, 'big')
        def frame(samples, number, variable=0, rate=4, spare=0, check=0, body=None):
            head = pack((0x7FFC, 15), (variable, 1), (7, 4), (rate, 4), (4, 7), (spare, 1), (number, 8), (31, 16))
            head += bytes([crc(head, 7, 8)[0] ^ check])
            whole = head + pack(*(body or [(2, 8), *((value, 16) for value in samples)]))
            return whole + crc(whole, 0x8005, 16)
        def frames(first=0, step=1, **options):
            return b''.join(frame(x[32 * i:32 * i + 32], first + step * i, **options) for i in range(3))
        def info(total=96, md5=hashlib.md5(x.astype('<i2').tobytes()).digest(), last=1, shortest=32):
            sizes = (shortest, 16), (32, 16), (0, 48)
            return pack((last, 1), (34, 31), *sizes, (8000, 20), (15, 8), (total, 36)) + md5
        def padding(last):
            return pack((last, 1), (1, 7), (4, 24), (0, 32))
        def predicted(precision=15, weight=0, more=[]):
            body = [(64, 8), (1, 16), (precision - 1, 4), (0, 5), (weight, precision), (15, 10), (2, 5)]
            return info(32, unsigned) + frame([], 0, body=body + [(1, 2)] * 31 + more)
        unsigned = bytes(16)
        streams = {name: b'fLaC' + stream for name, stream in {
            'plain': info() + frames(),
            'wrong-signature': info(md5=b'1' * 16) + frames(),
            'wrong-header-checksum': info() + frames(check=1),
            'other-rate': info() + frames(rate=5),
            'forbidden-rate': info() + frames(rate=15),
            'reserved-bit': info() + frames(spare=1),
            'late-start': info() + frames(first=5),
            'early-uneven': info(shortest=16) + frames(step=32),
            'uneven': info(shortest=16) + frames(step=32, variable=1),
            'one-number': info() + frames(step=0),
            'info-second': padding(0) + info() + frames(),
            'info-twice': info(last=0) + info() + frames(),
            'no-info': padding(1) + frames(),
            'promises-fewer': info(70) + frames(),
            'promises-more': info(128) + frames(),
            'junk-first': info() + b'junk' + frames(),
            'joined': info() + frames() + b'fLaC' + info() + frames(),
            'cut': info(0, unsigned) + frames()[:-9],
            'predicted': predicted(),
            'forbidden-precision': predicted(precision=16),
            'overflow': predicted(weight=2),
            'ones-in-padding': predicted(more=[(1, 1)]),
        }.items()}
        streams['frames-only'] = frames()
        for name, stream in streams.items():
            open(name + '.flac', 'wb').write(stream)
            raw = ['--force-raw-format', '--endian=little', '--sign=signed']
            decoded = subprocess.run(['flac', '-dc', *raw, name + '.flac'], capture_output=True)
            if decoded.returncode == 0:
                np.save(name + '.npy', np.frombuffer(decoded.stdout, '<i2') / 32768)
            print(name)
        """;

    [SkippableFact]
    public void OddStreamsAreReadOrRefusedAsByTheReferenceDecoder()
    {
        Programs.Find("flac");
        using var scratch = new Scratch();
        ILookup<bool, string> names = Programs
            .Python(scratch.Root, Script)
            .Split('\n')
            .ToLookup(name => File.Exists(scratch[$"{name}.npy"]));
        Assert.Contains("late-start", names[true]);
        Assert.Contains("wrong-signature", names[false]);
        Assert.All(names[true], name =>
            Assert.Equal(
                DataFile.Open(scratch[$"{name}.npy"]).Read().Values,
                DataFile.Open(scratch[$"{name}.flac"]).Read().Values
            )
        );
        Assert.All(names[false], name => Assert.Throws<InputException>(() => DataFile.Open(scratch[$"{name}.flac"])));
    }
}

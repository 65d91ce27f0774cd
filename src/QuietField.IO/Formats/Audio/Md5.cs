using System.Buffers.Binary;
using System.Numerics;

namespace QuietField.IO.Formats;

/// <summary>
/// MD5 (RFC 1321), as FLAC's checksum. The runtime's own needs OpenSSL, which a machine may lack, or run in a mode that
/// forbids MD5.
/// </summary>
internal sealed class Md5
{
    private const int BlockBytes = 64;
    private const int StepsPerRound = 16;

    /// <summary>The rotations, four to each round.</summary>
    private static readonly int[] Rotations = [7, 12, 17, 22, 5, 9, 14, 20, 4, 11, 16, 23, 6, 10, 15, 21];
    private static readonly uint[] Sines =
    [
        .. Enumerable.Range(1, 4 * StepsPerRound).Select(n => (uint)Math.ScaleB(Math.Abs(Math.Sin(n)), 32)),
    ];

    private readonly uint[] _state = [0x67452301, 0xEFCDAB89, 0x98BADCFE, 0x10325476];
    private readonly byte[] _block = new byte[BlockBytes];
    private long _length;

    public void Append(ReadOnlySpan<byte> bytes)
    {
        foreach (byte value in bytes)
        {
            _block[_length++ % BlockBytes] = value;
            if (_length % BlockBytes == 0)
            {
                Mix();
            }
        }
    }

    public byte[] Finish()
    {
        byte[] bits = new byte[sizeof(long)];
        BinaryPrimitives.WriteInt64LittleEndian(bits, 8 * _length);
        Append([0x80]);
        Append(new byte[(-_length - bits.Length) & (BlockBytes - 1)]);
        Append(bits);
        byte[] digest = new byte[sizeof(uint) * _state.Length];
        for (int i = 0; i < _state.Length; i++)
        {
            BinaryPrimitives.WriteUInt32LittleEndian(digest.AsSpan(sizeof(uint) * i), _state[i]);
        }

        return digest;
    }

    private void Mix()
    {
        var (a, b, c, d) = (_state[0], _state[1], _state[2], _state[3]);
        for (int step = 0; step < Sines.Length; step++)
        {
            int round = step / StepsPerRound;
            var (mixed, word) = round switch
            {
                0 => ((b & c) | (~b & d), step),
                1 => ((d & b) | (~d & c), (5 * step) + 1),
                2 => (b ^ c ^ d, (3 * step) + 5),
                _ => (c ^ (b | ~d), 7 * step),
            };
            uint input = BinaryPrimitives.ReadUInt32LittleEndian(_block.AsSpan(sizeof(uint) * (word % StepsPerRound)));
            uint turned = BitOperations.RotateLeft(
                a + mixed + Sines[step] + input,
                Rotations[(4 * round) + (step % 4)]
            );
            (a, b, c, d) = (d, b + turned, b, c);
        }

        _state[0] += a;
        _state[1] += b;
        _state[2] += c;
        _state[3] += d;
    }
}

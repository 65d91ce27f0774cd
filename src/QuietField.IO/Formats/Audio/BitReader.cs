using System.Numerics;

namespace QuietField.IO.Formats;

/// <summary>Reads fields of up to 57 bits, with the highest bit first.</summary>
internal sealed class BitReader(byte[] bytes, int start)
{
    private ulong _held;
    private int _heldBits;

    /// <summary>The first byte of which no bit has been read.</summary>
    public int Position { get; private set; } = start;

    public long Unsigned(int bits)
    {
        while (_heldBits < bits)
        {
            Load();
        }

        _heldBits -= bits;
        ulong field = _held >> _heldBits;
        _held &= (1UL << _heldBits) - 1;
        return (long)field;
    }

    /// <summary>A field in two's complement.</summary>
    public long Signed(int bits) => bits == 0 ? 0 : Unsigned(bits) << (64 - bits) >> (64 - bits);

    /// <summary>The number of zeros before the next one.</summary>
    public long Unary()
    {
        long zeros = 0;
        while (_held == 0)
        {
            zeros += _heldBits;
            _heldBits = 0;
            Load();
        }

        int highest = BitOperations.Log2(_held);
        zeros += _heldBits - 1 - highest;
        _heldBits = highest;
        _held ^= 1UL << highest;
        return zeros;
    }

    /// <summary>The bits up to the next whole byte.</summary>
    public long RestOfByte() => Unsigned(_heldBits);

    private void Load()
    {
        if (Position >= bytes.Length)
        {
            throw new EndOfStreamException();
        }

        _held = (_held << 8) | bytes[Position++];
        _heldBits += 8;
    }
}

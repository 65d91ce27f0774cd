using System.Runtime.InteropServices;

namespace QuietField;

/// <summary>
/// Keeps an input from the drives that are written over it, as audio code often works in place. It takes memory only
/// when it meets a longer such input than any before.
/// </summary>
internal sealed class InputCopy
{
    private byte[] _bytes = [];

    /// <summary>The input, or a copy of it if it overlaps the drives.</summary>
    public ReadOnlySpan<T> ApartFrom<T>(ReadOnlySpan<T> input, ReadOnlySpan<T> drives)
        where T : unmanaged
    {
        if (!input.Overlaps(drives))
        {
            return input;
        }

        ReadOnlySpan<byte> bytes = MemoryMarshal.AsBytes(input);
        if (_bytes.Length < bytes.Length)
        {
            _bytes = new byte[bytes.Length];
        }

        bytes.CopyTo(_bytes);
        return MemoryMarshal.Cast<byte, T>(_bytes.AsSpan(0, bytes.Length));
    }
}

using System.Runtime.CompilerServices;

namespace QuietField.Numerics;

/// <summary>
/// Hands out zeroed memory that is aligned to a cache line and never moves. The memory lives as long as the arena,
/// so whoever holds a pointer into it must keep the arena reachable.
/// </summary>
internal sealed unsafe class Arena
{
    /// <summary>Rows that are padded by this many doubles stay off each other's cache sets.</summary>
    public const int LineDoubles = CacheLine / sizeof(double);

    private const int CacheLine = 64;
    private const int SmallestChunk = 16 * 1024;

    /// <summary>
    /// Chunks grow with the arena up to this size, so that a large rig's smaller blocks share huge pages.
    /// </summary>
    private const int LargestSharedChunk = 16 << 20;
    private readonly List<double[]> _chunks = [];
    private byte* _next;
    private long _left;
    private long _taken;

    public T* Take<T>(long count)
        where T : unmanaged
    {
        long bytes = ((count * sizeof(T)) + CacheLine - 1) / CacheLine * CacheLine;
        if (bytes > _left)
        {
            long usual = _taken + bytes < HugePages.FewestBytes ? SmallestChunk : Math.Min(_taken, LargestSharedChunk);
            _left = Math.Max(bytes, usual);
            double[] chunk = GC.AllocateArray<double>(
                checked((int)((_left + CacheLine) / sizeof(double))),
                pinned: true
            );
            _chunks.Add(chunk);
            _next = (byte*)(((nuint)Unsafe.AsPointer(ref chunk[0]) + CacheLine - 1) & ~(nuint)(CacheLine - 1));
            if (_left >= HugePages.FewestBytes)
            {
                HugePages.Prefer(_next, _left);
            }
        }

        var taken = (T*)_next;
        _next += bytes;
        _left -= bytes;
        _taken += bytes;
        return taken;
    }
}

using System.Runtime.CompilerServices;

namespace QuietField.Numerics;

/// <summary>
/// Circular Gaussian noise of unit power, with one xoshiro256+ stream in each lane. A stream depends on its seed alone,
/// not on the lane, the register's width or the thread.
/// </summary>
/// <remarks>
/// Box–Muller with short polynomials: they are good to 1e-4, far below what any statistic of the noise can show.
/// </remarks>
internal sealed unsafe class NoiseLanes<TV>(Arena arena)
    where TV : unmanaged, ILanes<TV>
{
    private readonly TV* _state = arena.Take<TV>(4);

    public void Seed(int lane, ulong seed)
    {
        for (int word = 0; word < 4; word++)
        {
            _state[word].Lane(lane) = BitConverter.UInt64BitsToDouble(seed = Seeds.Mix(seed, 0));
        }
    }

    [MethodImpl(Compile.Kernel)]
    public void Fill(ComplexLanes<TV>* noise, int count)
    {
        TV s0 = _state[0];
        TV s1 = _state[1];
        TV s2 = _state[2];
        TV s3 = _state[3];
        for (ComplexLanes<TV>* end = noise + count; noise < end; noise++)
        {
            TV bits = TV.AddBits(s0, s3);
            TV shifted = TV.ShiftLeft(s1, 17);
            s2 ^= s0;
            s3 ^= s1;
            s1 ^= s2;
            s0 ^= s3;
            s2 ^= shifted;
            s3 = TV.ShiftLeft(s3, 45) | TV.ShiftRight(s3, 19);
            *noise = Gaussian(bits);
        }

        _state[0] = s0;
        _state[1] = s1;
        _state[2] = s2;
        _state[3] = s3;
    }

    /// <summary>
    /// The same where all lanes have one seed, for a multiple of their number. The stream's next numbers are then
    /// worked out side by side.
    /// </summary>
    [MethodImpl(Compile.Kernel)]
    public void FillAlike(ComplexLanes<TV>* noise, int count)
    {
        ulong* state = (ulong*)_state;
        ulong* bits = (ulong*)noise;
        var (s0, s1, s2, s3) = (state[0], state[TV.Count], state[2 * TV.Count], state[3 * TV.Count]);
        for (int i = 0; i < count; i++)
        {
            bits[i] = s0 + s3;
            ulong shifted = s1 << 17;
            s2 ^= s0;
            s3 ^= s1;
            s1 ^= s2;
            s0 ^= s3;
            s2 ^= shifted;
            s3 = ulong.RotateLeft(s3, 45);
        }

        (state[0], state[TV.Count], state[2 * TV.Count], state[3 * TV.Count]) = (s0, s1, s2, s3);

        // Each pass goes backwards, as it leaves more than it reads, and in the same place.
        for (int group = (count / TV.Count) - 1; group >= 0; group--)
        {
            noise[group] = Gaussian(((TV*)bits)[group]);
        }

        for (int i = count - 1; i >= 0; i--)
        {
            double* real = (double*)(noise + ((uint)i / (uint)TV.Count)) + ((uint)i % (uint)TV.Count);
            noise[i] = new(TV.Of(real[0]), TV.Of(real[TV.Count]));
        }
    }

    [MethodImpl(Compile.Inline)]
    private static ComplexLanes<TV> Gaussian(TV bits)
    {
        TV one = TV.Of(1);
        TV mantissa = TV.OfBits((1UL << 52) - 1);
        TV integer = TV.Of(1UL << 52);
        TV sign = TV.Of(-0.0);

        // The high bits give u in (0, 1], and −log₂ u comes from its exponent and its mantissa m.
        TV u = TV.Of(2) - (TV.ShiftRight(bits, 12) | one);
        TV m = TV.Select(mantissa, u, one);
        TV exponent = (TV.ShiftRight(u, 52) | integer) - integer;
        TV log = TV.MulAdd(m, TV.Of(-0.04392862784883127), TV.Of(0.4094755857728175));
        log = TV.MulAdd(m, TV.MulAdd(m, log, TV.Of(-1.6101775469149961)), TV.Of(3.5202188381712367));
        log = TV.MulAdd(m, TV.MulAdd(m, log, TV.Of(-5.0697563166512065)), TV.Of(1023 + 2.79417));
        TV radius = TV.Sqrt(log - exponent);

        // The low bits give an angle π·h on a half circle, and which half. Both polynomials carry a factor √(ln 2).
        TV h = TV.Select(mantissa, TV.ShiftLeft(bits, 22), one) - TV.Of(1.5);
        TV hh = h * h;
        TV sine = TV.MulAdd(
            hh,
            TV.MulAdd(hh, TV.Of(1.9142476049208896), TV.Of(-4.276675793126637)),
            TV.Of(2.6147494498794086)
        );
        TV cosine = TV.MulAdd(hh, TV.Of(-1.017408178877361), TV.Of(3.3645597421488733));
        cosine = TV.MulAdd(hh, TV.MulAdd(hh, cosine, TV.Of(-4.1077700590577715)), TV.Of(0.8325489904589147));
        radius = TV.Select(sign, TV.ShiftLeft(bits, 33), radius);
        return new(radius * cosine, radius * h * sine);
    }
}

internal static class Seeds
{
    /// <summary>Derives an unrelated seed from a seed and a label (SplitMix64).</summary>
    public static ulong Mix(ulong seed, ulong label) => Scramble(Scramble(seed) ^ label);

    private static ulong Scramble(ulong z)
    {
        z += 0x9E3779B97F4A7C15;
        z = (z ^ (z >> 30)) * 0xBF58476D1CE4E5B9;
        z = (z ^ (z >> 27)) * 0x94D049BB133111EB;
        return z ^ (z >> 31);
    }
}

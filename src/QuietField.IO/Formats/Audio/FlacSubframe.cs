namespace QuietField.IO.Formats;

/// <summary>Decodes one channel of one FLAC frame (RFC 9639, section 9.2).</summary>
internal static class FlacSubframe
{
    private const int Constant = 0;
    private const int Verbatim = 1;
    private const int FirstFixed = 8;
    private const int LastFixed = 12;
    private const int FirstLinear = 32;
    private const int LastLinear = 63;

    /// <summary>The code for one bit more is forbidden.</summary>
    private const int MostWeightBits = 15;

    /// <summary>The predictors that continue a polynomial, by order, with the latest sample's weight first.</summary>
    private static readonly long[][] FixedPredictors =
    [
        [],
        [1],
        [2, -1],
        [3, -3, 1],
        [4, -6, 4, -1],
    ];

    /// <summary>The samples, or null if the bits cannot be a subframe.</summary>
    public static long[]? Read(BitReader bits, int length, int depth)
    {
        int type = (int)bits.Unsigned(7);
        long wasted = bits.Unsigned(1) == 1 ? bits.Unary() + 1 : 0;
        if (wasted >= depth)
        {
            return null;
        }

        depth -= (int)wasted;
        long[] samples = new long[length];
        if (type == Constant)
        {
            Array.Fill(samples, bits.Signed(depth));
        }
        else if (type == Verbatim)
        {
            ReadPlain(bits, samples, depth);
        }
        else if (!TryPredict(bits, samples, depth, type))
        {
            return null;
        }

        foreach (ref long sample in samples.AsSpan())
        {
            sample <<= (int)wasted;
        }

        return samples;
    }

    private static void ReadPlain(BitReader bits, Span<long> samples, int depth)
    {
        foreach (ref long sample in samples)
        {
            sample = bits.Signed(depth);
        }
    }

    private static bool TryPredict(BitReader bits, long[] samples, int depth, int type)
    {
        int order = type switch
        {
            >= FirstFixed and <= LastFixed => type - FirstFixed,
            >= FirstLinear and <= LastLinear => type - FirstLinear + 1,
            _ => int.MaxValue,
        };
        if (order > samples.Length)
        {
            return false;
        }

        ReadPlain(bits, samples.AsSpan(0, order), depth);
        long[] weights = type <= LastFixed ? FixedPredictors[order] : new long[order];
        int shift = 0;
        int precision = 0;
        if (type >= FirstLinear)
        {
            precision = (int)bits.Unsigned(4) + 1;
            shift = (int)bits.Signed(5);
            ReadPlain(bits, weights, precision);
        }

        if (shift < 0 || precision > MostWeightBits || !TryReadResidual(bits, samples, order))
        {
            return false;
        }

        for (int i = order; i < samples.Length; i++)
        {
            long prediction = 0;
            for (int lag = 0; lag < order; lag++)
            {
                prediction += weights[lag] * samples[i - 1 - lag];
            }

            samples[i] += prediction >> shift;
        }

        return true;
    }

    /// <summary>What the predictor missed, in Rice codes. Each part of the frame has a parameter of its own.</summary>
    private static bool TryReadResidual(BitReader bits, long[] samples, int order)
    {
        int method = (int)bits.Unsigned(2);
        int parts = 1 << (int)bits.Unsigned(4);
        int partLength = samples.Length / parts;
        if (method > 1 || partLength * parts != samples.Length || partLength < order)
        {
            return false;
        }

        int parameterBits = 4 + method;
        int escape = (1 << parameterBits) - 1;
        for (int part = 0; part < parts; part++)
        {
            Span<long> residual = samples.AsSpan(Math.Max(order, part * partLength)..((part + 1) * partLength));
            int parameter = (int)bits.Unsigned(parameterBits);
            if (parameter == escape)
            {
                ReadPlain(bits, residual, (int)bits.Unsigned(5));
                continue;
            }

            foreach (ref long value in residual)
            {
                // The lowest bit is the sign.
                long folded = (bits.Unary() << parameter) | bits.Unsigned(parameter);
                value = (folded >> 1) ^ -(folded & 1);
            }
        }

        return true;
    }
}

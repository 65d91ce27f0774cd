using System.Numerics;
using System.Numerics.Tensors;
using QuietField.Numerics;

namespace QuietField.Signals;

/// <summary>A matrix of impulse responses of one length, stored as [output, input, tap].</summary>
internal sealed class Responses
{
    public Responses(int outputs, int inputs, int taps)
    {
        Require.Within(taps, 1, Limits.PathTaps, "The number of taps in a path");
        Require.Memory(8.0 * 8 * outputs * inputs * taps, $"{outputs} × {inputs} paths of {taps} taps");
        Outputs = outputs;
        Inputs = inputs;
        Taps = taps;
        Values = new double[(long)outputs * inputs * taps];
    }

    public int Outputs { get; }

    public int Inputs { get; }

    public int Taps { get; }

    public int Count => Outputs * Inputs;

    public double[] Values { get; }

    /// <summary>One response, counted row by row.</summary>
    public Span<double> this[int entry] => Values.AsSpan(entry * Taps, Taps);

    public Span<double> this[int output, int input] => this[(output * Inputs) + input];

    /// <summary>Copies a user's array, which must be finite and have the sizes that are given.</summary>
    public static Responses From(double[,,] values, string name, int? outputs = null, int? inputs = null)
    {
        ArgumentNullException.ThrowIfNull(values, name);
        var rows = values.GetLength(0);
        var columns = values.GetLength(1);
        var taps = values.GetLength(2);
        if (values.Length == 0 || rows != (outputs ?? rows) || columns != (inputs ?? columns))
        {
            throw Require.Bad(
                $"{name} must be {outputs ?? Math.Max(rows, 1)} × {inputs ?? Math.Max(columns, 1)} × taps; ",
                $"got {rows} × {columns} × {taps}."
            );
        }

        var responses = new Responses(rows, columns, taps);
        Buffer.BlockCopy(values, 0, responses.Values, 0, sizeof(double) * values.Length);
        int bad = Array.FindIndex(responses.Values, value => !double.IsFinite(value));
        return bad < 0
            ? responses
            : throw Require.Bad($"{name}[{bad / taps / columns}, {bad / taps % columns}, {bad % taps}] is not finite.");
    }

    /// <summary>Gathers responses of any lengths, padding the shorter ones.</summary>
    public static Responses Of(int outputs, int inputs, Func<int, int, double[]> response)
    {
        var each = new double[outputs * inputs][];
        int longest = 1;
        for (int entry = 0; entry < each.Length; entry++)
        {
            each[entry] = response(entry / inputs, entry % inputs);
            if (each[entry].Length > longest)
            {
                longest = each[entry].Length;
                Require.Memory(8.0 * 8 * each.Length * longest, $"{outputs} × {inputs} paths of {longest} taps");
            }
        }

        var responses = new Responses(outputs, inputs, longest);
        for (int entry = 0; entry < each.Length; entry++)
        {
            each[entry].CopyTo(responses[entry]);
        }

        return responses;
    }

    public double[,,] ToArray()
    {
        double[,,] values = new double[Outputs, Inputs, Taps];
        Buffer.BlockCopy(Values, 0, values, 0, sizeof(double) * Values.Length);
        return values;
    }

    /// <summary>A copy that is cut, or padded with zeros, to some length.</summary>
    public Responses Resized(int taps)
    {
        var resized = new Responses(Outputs, Inputs, taps);
        for (int entry = 0; entry < Count; entry++)
        {
            this[entry][..Math.Min(taps, Taps)].CopyTo(resized[entry]);
        }

        return resized;
    }

    /// <summary>Some rows: this itself if there are no others, or else a copy.</summary>
    public Responses Rows(int first, int outputs) =>
        outputs == Outputs ? this : Of(outputs, Inputs, (output, input) => this[first + output, input].ToArray());

    /// <summary>A copy of some rows and columns. Null stands for all.</summary>
    public Responses Pick(int[]? outputs, int[]? inputs)
    {
        var some = new Responses(outputs?.Length ?? Outputs, inputs?.Length ?? Inputs, Taps);
        for (int entry = 0; entry < some.Count; entry++)
        {
            var (output, input) = Math.DivRem(entry, some.Inputs);
            this[outputs?[output] ?? output, inputs?[input] ?? input].CopyTo(some[entry]);
        }

        return some;
    }

    /// <summary>A copy of the responses from some of the inputs.</summary>
    public Responses Columns(int first, int inputs) => Pick(null, [.. Enumerable.Range(first, inputs)]);

    /// <summary>Fills in some others of any length, with silence after these end. It allocates nothing.</summary>
    public void CopyTo(Responses others)
    {
        Array.Clear(others.Values);
        for (int entry = 0; entry < Count; entry++)
        {
            this[entry][..Math.Min(Taps, others.Taps)].CopyTo(others[entry]);
        }
    }

    /// <summary>The mean time at which their energy arrives, in samples; 0 if there is none.</summary>
    public double MeanDelay()
    {
        double energy = TensorPrimitives.SumOfSquares<double>(Values);
        return energy > 0 ? Values.Select((tap, i) => tap * tap * (i % Taps)).Sum() / energy : 0;
    }

    /// <summary>A copy in which tap 0 is 0, as it is in a path that closes a loop.</summary>
    public Responses WithoutFirstTap() => Of(Outputs, Inputs, (output, input) => [0, .. this[output, input][1..]]);

    /// <summary>These less some others of the same shape and any length.</summary>
    public Responses Less(Responses others)
    {
        Responses difference = Resized(Math.Max(Taps, others.Taps));
        TensorPrimitives.Subtract<double>(difference.Values, others.Resized(difference.Taps).Values, difference.Values);
        return difference;
    }

    /// <summary>The rows of several, one after the other.</summary>
    public static Responses Stack(Responses[] parts)
    {
        (Responses Part, int Row)[] rows =
        [
            .. parts.SelectMany(part => Enumerable.Range(0, part.Outputs).Select(row => (part, row))),
        ];
        return parts is [var only]
            ? only
            : Of(rows.Length, parts[0].Inputs, (output, input) => rows[output].Part[rows[output].Row, input].ToArray());
    }

    /// <summary>
    /// Whether they were cut off while still ringing: their last quarter is dense, and far from silent.
    /// </summary>
    public bool EndsAbruptly()
    {
        // A tail 17 dB down is a model error that a deep null would feel. Reverberation fills over an eighth of its
        // taps, where a late pulse fills a few.
        const double NotableShare = 0.02;
        const double DenseShare = 0.125;
        const int FewestDenseTaps = 8;
        int length = Taps / 4;
        double energy = 0;
        double fourthPowers = 0;
        for (int entry = 0; entry < Count; entry++)
        {
            foreach (double tap in this[entry][^length..])
            {
                energy += tap * tap;
                fourthPowers += tap * tap * tap * tap;
            }
        }

        double filled = energy * energy / (fourthPowers * Count);
        return energy > NotableShare * TensorPrimitives.SumOfSquares<double>(Values)
            && filled > Math.Max(FewestDenseTaps, DenseShare * length);
    }

    /// <summary>How many taps at the start are zero in every response.</summary>
    public int LeadingZeros() =>
        Enumerable.Range(0, Count).Min(entry => this[entry].IndexOfAnyExcept(0.0) is >= 0 and var first ? first : Taps);

    /// <summary>
    /// Where one response first reaches half of its peak, moved on to the top of that lobe, in taps; null if it is
    /// silent.
    /// </summary>
    public double? Arrival(int output, int input)
    {
        Span<double> taps = this[output, input];
        double peak = Math.Abs(TensorPrimitives.MaxMagnitude<double>(taps));
        int at = 0;
        while (at + 1 < Taps && (Math.Abs(taps[at]) < peak / 2 || Math.Abs(taps[at + 1]) > Math.Abs(taps[at])))
        {
            at++;
        }

        return peak > 0 ? at : null;
    }

    /// <summary>The frequency response, at a frequency in cycles per sample.</summary>
    public Complex[,] At(double frequency)
    {
        double[] cosines = new double[Taps];
        double[] sines = new double[Taps];
        for (int tap = 0; tap < Taps; tap++)
        {
            cosines[tap] = -2 * frequency * tap;
        }

        TensorPrimitives.SinCosPi<double>(cosines, sines, cosines);
        return Dense
            .Of(Outputs, Inputs, (i, j) =>
                new(TensorPrimitives.Dot<double>(this[i, j], cosines), TensorPrimitives.Dot<double>(this[i, j], sines))
            )
            .ToArray();
    }

    public Spectra Transform(Arena arena, RealFft fft)
    {
        var spectra = new Spectra(arena, fft.Bins, Outputs, Inputs);
        for (int entry = 0; entry < Count; entry++)
        {
            fft.Forward(this[entry], spectra, entry);
        }

        return spectra;
    }
}

using System.Numerics;
using System.Runtime.CompilerServices;

namespace QuietField.Numerics;

/// <summary>
/// A transform of N real samples to N/2 bins, made for convolution. The bins lie at odd multiples of fs/2N, so none is
/// at 0 or at the Nyquist frequency, and they stay in the order that the butterflies leave: see
/// <see cref="Frequency"/>.
/// </summary>
/// <remarks>
/// A product of spectra is a convolution in which whatever wraps around changes sign, so lag −τ of a correlation is
/// found, negated, at N − τ. It evaluates the samples' polynomial at the roots of z^(N/2) = j, which needs no
/// reordering and no untangling of real and imaginary parts, and writes straight into the layout of
/// <see cref="Spectra"/>.
/// </remarks>
internal abstract unsafe class RealFft
{
    public const int SmallestSize = 2 * Spectra.TileBins;

    private readonly double* _samples;

    protected RealFft(int size, int workers)
    {
        Size = size;
        Workers = workers;
        _samples = Memory.Take<double>((long)workers * size);
    }

    public int Size { get; }

    /// <summary>
    /// How many of a <see cref="WorkerPool"/> can use it at once. Each has its own <see cref="Time"/>.
    /// </summary>
    public int Workers { get; }

    public int Bins => Size / 2;

    /// <summary>
    /// What <see cref="Forward(Spectra, int)"/> reads and destroys, and what <see cref="Inverse"/> fills.
    /// </summary>
    public Span<double> Time => new(Samples, Size);

    /// <summary>About how many operations one transform takes.</summary>
    public double Cost => Size * Math.Log2(Size);

    protected Arena Memory { get; } = new();

    protected double* Samples => Workers == 1 ? _samples : _samples + ((long)WorkerPool.WorkerIndex * Size);

    /// <summary>A transform of at least this many samples.</summary>
    public static RealFft AtLeast(double samples, int workers = 1) =>
        SpectralKernels.Instance.CreateFft(SizeFor(samples), workers);

    public static int SizeFor(double samples) =>
        (int)BitOperations.RoundUpToPowerOf2((uint)Math.Max(SmallestSize, Math.Ceiling(samples)));

    /// <summary>
    /// A bin's frequency in cycles per sample, between −½ and ½. Each magnitude comes once, with one sign or the other.
    /// </summary>
    public double Frequency(int bin) => Math.IEEERemainder(-Turns(Bins + bin), 1);

    /// <summary>Transforms <see cref="Time"/> into one entry, counted row by row, of each bin's matrix.</summary>
    public abstract void Forward(Spectra spectra, int entry);

    /// <summary>Transforms some samples, padded with zeros.</summary>
    public void Forward(ReadOnlySpan<double> samples, Spectra spectra, int entry)
    {
        Span<double> time = Time;
        samples.CopyTo(time);
        time[samples.Length..].Clear();
        Forward(spectra, entry);
    }

    public abstract Span<double> Inverse(Spectra spectra, int entry);

    /// <summary>
    /// Node 1 stands for z^n = j. A node z^m = c has the children z^(m/2) = ±√c. This is the angle of a node's c, in
    /// turns.
    /// </summary>
    protected static double Turns(int node) => node == 1 ? 0.25 : (Turns(node / 2) + (node % 2)) / 2;
}

internal sealed unsafe class RealFft<TV> : RealFft
    where TV : unmanaged, ILanes<TV>
{
    private readonly int _groups;
    private readonly Complex* _roots;
    private readonly ComplexLanes<TV>* _twists;
    private readonly Stages* _stages;

    public RealFft(int size, int workers = 1)
        : base(size, workers)
    {
        _groups = Bins / TV.Count;
        _roots = Memory.Take<Complex>(_groups);
        _twists = Memory.Take<ComplexLanes<TV>>(_groups);
        _stages = Memory.Take<Stages>(1);
        for (int group = 0; group < _groups; group++)
        {
            _roots[group] = group == 0 ? 1 : Turn(Turns(group) / 2);
            double turns = Turns(_groups + group);
            for (int lane = 0; lane < TV.Count; lane++)
            {
                _twists[group].Set(lane, Turn(turns * lane / TV.Count));
            }
        }

        for (int lane = 0; lane < TV.Count; lane++)
        {
            _stages->Sign4.Lane(lane) = 1 - ((lane & 4) / 2);
            _stages->Sign2.Lane(lane) = 1 - (lane & 2);
            _stages->Sign1.Lane(lane) = 1 - (2 * (lane & 1));
            _stages->Turn4.Set(lane, (lane & 4) == 0 ? 1 : Turn(lane % 4 / 8.0));
            _stages->Turn2.Set(lane, (lane & 2) == 0 ? 1 : Turn(lane % 2 / 4.0));
        }
    }

    [MethodImpl(Compile.Kernel)]
    public override void Forward(Spectra spectra, int entry)
    {
        System.Diagnostics.Debug.Assert(spectra.Bins == Bins && (uint)entry < (uint)spectra.Entries);
        TV* re = (TV*)Samples;
        TV* im = re + _groups;
        int span = _groups;
        int nodes = 1;
        if (BitOperations.Log2((uint)span) % 2 == 1)
        {
            Halve(re, inverse: false);
            span = span / 2;
            nodes = 2;
        }

        for (; span > 1; span /= 4, nodes *= 4)
        {
            Split(re, nodes, span / 4);
        }

        // What is left in each register is a transform across its lanes.
        ComplexLanes<TV>* target = (ComplexLanes<TV>*)spectra.Data + entry;
        for (nint group = 0, stride = spectra.Entries; group < _groups; group++, target += stride)
        {
            ComplexLanes<TV> v = new ComplexLanes<TV>(re[group], im[group]) * _twists[group];
            if (TV.Count == 8)
            {
                v = Across(v, 4, _stages->Sign4) * _stages->Turn4;
            }

            if (TV.Count >= 4)
            {
                v = Across(v, 2, _stages->Sign2) * _stages->Turn2;
            }

            *target = Across(v, 1, _stages->Sign1);
        }
    }

    [MethodImpl(Compile.Kernel)]
    public override Span<double> Inverse(Spectra spectra, int entry)
    {
        System.Diagnostics.Debug.Assert(spectra.Bins == Bins && (uint)entry < (uint)spectra.Entries);
        TV* re = (TV*)Samples;
        TV* im = re + _groups;
        TV scale = TV.Of(1.0 / Bins);
        ComplexLanes<TV>* source = (ComplexLanes<TV>*)spectra.Data + entry;
        for (nint group = 0, stride = spectra.Entries; group < _groups; group++, source += stride)
        {
            ComplexLanes<TV> v = Across(*source * scale, 1, _stages->Sign1);
            if (TV.Count >= 4)
            {
                v = Across(_stages->Turn2.ConjTimes(v), 2, _stages->Sign2);
            }

            if (TV.Count == 8)
            {
                v = Across(_stages->Turn4.ConjTimes(v), 4, _stages->Sign4);
            }

            v = _twists[group].ConjTimes(v);
            re[group] = v.Re;
            im[group] = v.Im;
        }

        int quarter = 1;
        for (; 4 * quarter <= _groups; quarter *= 4)
        {
            Join(re, _groups / (4 * quarter), quarter);
        }

        if (quarter < _groups)
        {
            Halve(re, inverse: true);
        }

        return Time;
    }

    private static Complex Turn(double turns) => new(double.CosPi(2 * turns), double.SinPi(2 * turns));

    [MethodImpl(Compile.Inline)]
    private static ComplexLanes<TV> Across(ComplexLanes<TV> v, int distance, TV sign) =>
        new ComplexLanes<TV>(TV.Swap(v.Re, distance), TV.Swap(v.Im, distance)).Plus(v, sign);

    [MethodImpl(Compile.Inline)]
    private static void Put(TV* re, TV* im, nint at, ComplexLanes<TV> value)
    {
        re[at] = value.Re;
        im[at] = value.Im;
    }

    [MethodImpl(Compile.Inline)]
    private ComplexLanes<TV> Root(nint node) => new(TV.Of(_roots[node].Real), TV.Of(_roots[node].Imaginary));

    /// <summary>One level at the top, for sizes that are not a power of four.</summary>
    [MethodImpl(Compile.Kernel)]
    private void Halve(TV* re, bool inverse)
    {
        ComplexLanes<TV> root = Root(1);
        nint half = _groups / 2;
        for (TV* im = re + _groups, end = re + half; re < end; re++, im++)
        {
            ComplexLanes<TV> a = new(re[0], im[0]);
            ComplexLanes<TV> b = new(re[half], im[half]);
            if (inverse)
            {
                Put(re, im, 0, a + b);
                Put(re, im, half, root.ConjTimes(a - b));
            }
            else
            {
                b *= root;
                Put(re, im, 0, a + b);
                Put(re, im, half, a - b);
            }
        }
    }

    /// <summary>Two levels down the tree. The second child's root is j times the first's.</summary>
    [MethodImpl(Compile.Kernel)]
    private void Split(TV* re, nint nodes, nint quarter)
    {
        TV* im = re + _groups;
        for (nint node = nodes; node < 2 * nodes; node++, re += 3 * quarter, im += 3 * quarter)
        {
            ComplexLanes<TV> outer = Root(node);
            ComplexLanes<TV> inner = Root(2 * node);
            ComplexLanes<TV> both = outer * inner;
            for (TV* end = re + quarter; re < end; re++, im++)
            {
                ComplexLanes<TV> a = new(re[0], im[0]);
                ComplexLanes<TV> b = new ComplexLanes<TV>(re[quarter], im[quarter]) * inner;
                ComplexLanes<TV> c = new ComplexLanes<TV>(re[2 * quarter], im[2 * quarter]) * outer;
                ComplexLanes<TV> d = new ComplexLanes<TV>(re[3 * quarter], im[3 * quarter]) * both;
                ComplexLanes<TV> evenSum = a + c;
                ComplexLanes<TV> evenGap = a - c;
                ComplexLanes<TV> oddSum = b + d;
                ComplexLanes<TV> oddGap = b - d;
                Put(re, im, 0, evenSum + oddSum);
                Put(re, im, quarter, evenSum - oddSum);
                Put(re, im, 2 * quarter, new(evenGap.Re - oddGap.Im, evenGap.Im + oddGap.Re));
                Put(re, im, 3 * quarter, new(evenGap.Re + oddGap.Im, evenGap.Im - oddGap.Re));
            }
        }
    }

    /// <summary>The inverse of <see cref="Split"/>, times four.</summary>
    [MethodImpl(Compile.Kernel)]
    private void Join(TV* re, nint nodes, nint quarter)
    {
        TV* im = re + _groups;
        for (nint node = nodes; node < 2 * nodes; node++, re += 3 * quarter, im += 3 * quarter)
        {
            ComplexLanes<TV> outer = Root(node);
            ComplexLanes<TV> inner = Root(2 * node);
            ComplexLanes<TV> both = outer * inner;
            for (TV* end = re + quarter; re < end; re++, im++)
            {
                ComplexLanes<TV> a = new(re[0], im[0]);
                ComplexLanes<TV> b = new(re[quarter], im[quarter]);
                ComplexLanes<TV> c = new(re[2 * quarter], im[2 * quarter]);
                ComplexLanes<TV> d = new(re[3 * quarter], im[3 * quarter]);
                ComplexLanes<TV> evenSum = a + b;
                ComplexLanes<TV> oddSum = a - b;
                ComplexLanes<TV> evenGap = c + d;
                ComplexLanes<TV> oddGap = new(c.Im - d.Im, d.Re - c.Re);
                Put(re, im, 0, evenSum + evenGap);
                Put(re, im, quarter, inner.ConjTimes(oddSum + oddGap));
                Put(re, im, 2 * quarter, outer.ConjTimes(evenSum - evenGap));
                Put(re, im, 3 * quarter, both.ConjTimes(oddSum - oddGap));
            }
        }
    }

    /// <summary>The signs and twiddles of the butterflies between lanes 4, 2 and 1 apart.</summary>
    private struct Stages
    {
        public TV Sign4;
        public TV Sign2;
        public TV Sign1;
        public ComplexLanes<TV> Turn4;
        public ComplexLanes<TV> Turn2;
    }
}

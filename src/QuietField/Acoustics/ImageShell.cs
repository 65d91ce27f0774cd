using System.Numerics;
using System.Runtime.CompilerServices;
using QuietField.Numerics;
using QuietField.Signals;

namespace QuietField.Acoustics;

/// <summary>
/// The images between two distances from a point, summed without visiting them. An image's gain is the product of three
/// mirrors' gains, and its squared distance u the sum of their squares. So the gain that lies at each u is the
/// convolution of three short trains of pulses, which an FFT gives on an even grid of u. Each point of that grid then
/// stands for all the images near it, as one ray.
/// </summary>
internal sealed class ImageShell(Mirror[][] axes, int number, double inner, double outer)
{
    /// <summary>A shell fades in from its inner radius to this many times that, and out likewise.</summary>
    public const double Fade = 1.3;

    /// <summary>The bandwidth of a fade, in radians over its width. What lies beyond is 70 dB down.</summary>
    private const double FadeBand = 40;

    /// <summary>
    /// The radians that a wave may turn from one point of the grid to the next, where pulses are flat.
    /// </summary>
    private const double GridTurn = 2 * Math.PI * 0.44;

    /// <summary>Each train starts this late, so that no pulse is cut.</summary>
    private const int Margin = Resampler.Reach;

    // What a pulse, and a sample of a transform, cost in rays, roughly.
    private const double PulseCost = 12;
    private const double SampleCost = 0.5;

    private readonly Mirror[][] _axes =
    [
        .. axes.Select(axis => axis.TakeWhile(mirror => mirror.Remoteness < Math.Pow(Fade * outer, 2)).ToArray()),
    ];

    public double Inner => inner;

    public double Reach => Fade * outer;

    /// <summary>The share of each ray that belongs beyond a radius. It rises with two smooth derivatives.</summary>
    [MethodImpl(Compile.Inline)]
    public static Vector<double> Beyond(double radius, Vector<double> distance)
    {
        Vector<double> way = (distance - Vector.Create(radius)) * (1 / ((Fade - 1) * radius));
        Vector<double> x = Vector.MinNative(Vector.MaxNative(way, Vector<double>.Zero), Vector<double>.One);
        return x * x * x * (Vector.Create(10.0) + (x * ((x * 6) - Vector.Create(15.0))));
    }

    /// <summary>About what a trace costs, in rays.</summary>
    public double Cost(Radiator radiator, double wavenumber)
    {
        double step = Step(wavenumber);
        double span = ((Reach * Reach) - (inner * inner)) / step;
        double transforms = 4 * SampleCost * RealFft.SizeFor(3 * Reach * Reach / step);
        double trains = transforms + (PulseCost * _axes.Sum(axis => axis.Length));
        return span + (radiator.Directivity == 0 ? trains : 2 * trains);
    }

    [MethodImpl(Compile.Kernel)]
    public void Trace<TSink>(Radiator radiator, Point point, double wavenumber, ref TSink sink)
        where TSink : struct, IRaySink
    {
        double step = Step(wavenumber);
        Workspace work = Workspace.For(number, Samples(radiator, point, step));
        int first = (int)(inner * inner / step);
        int count = (int)(Reach * Reach / step) + 1 - first;
        Convolve(radiator, point, step, work);
        work.Fft.Inverse(work.Gains, 0).Slice(first + (3 * Margin), count + Vector<double>.Count).CopyTo(work.Copy);
        bool directional = radiator.Directivity > 0;
        ReadOnlySpan<double> facings = directional ? work.Fft.Inverse(work.Facings, 0)[(first + (3 * Margin))..] : [];
        for (int i = 0; i < count; i += Vector<double>.Count)
        {
            Vector<double> distance = Vector.SquareRoot(Vector.CreateSequence<double>(first + i, 1) * step);
            Vector<double> inverse = Vector<double>.One / distance;
            Vector<double> amplitude = (Beyond(inner, distance) - Beyond(outer, distance)) * inverse / (4 * Math.PI);
            Vector<double> lobe = directional ? new Vector<double>(facings[i..]) * inverse : default;
            Vector<double> monopole = new Vector<double>(work.Copy, i) * radiator.Monopole;
            sink.Add(distance, amplitude * (monopole + lobe), amplitude * lobe * inverse);
        }

        GC.KeepAlive(work);
    }

    /// <summary>The grid's step in u. A wave turns fastest in u at the inner radius, by k/2r.</summary>
    private double Step(double wavenumber) => GridTurn * 2 * inner / (wavenumber + (FadeBand / ((Fade - 1) * inner)));

    /// <summary>A transform's length at which nothing that wraps around comes as far as the shell.</summary>
    private double Samples(Radiator radiator, Point point, double step)
    {
        double longest = 0;
        for (int axis = 0; axis < 3; axis++)
        {
            double farthest = 0;
            foreach (Mirror mirror in _axes[axis])
            {
                farthest = Math.Max(farthest, Math.Abs(mirror.Separation(radiator.Position[axis], point[axis])));
            }

            longest += Math.Pow(Math.Min(farthest, Reach), 2);
        }

        return (Math.Max(Reach * Reach, longest - (inner * inner)) / step) + (4 * Margin);
    }

    /// <summary>The spectra of the gains by u, and of the gains times the dipole's product with the ray.</summary>
    [MethodImpl(Compile.Kernel)]
    private void Convolve(Radiator radiator, Point point, double step, Workspace work)
    {
        // A map goes along x, so the other two axes' part is kept from one point to the next.
        var line = new Line(this, radiator, point.Y, point.Z, step);
        if (work.Line != line)
        {
            work.Line = line;
            Transform(1, radiator, point, step, work, facing: false, work.LineGains);
            if (radiator.Directivity > 0)
            {
                Transform(1, radiator, point, step, work, facing: true, work.LineFacings);
            }

            JoinAxis(2, radiator, point, step, work, isLast: false);
        }

        JoinAxis(0, radiator, point, step, work, isLast: true);
    }

    /// <summary>Convolves the line's spectra with one more axis, into themselves or into the result.</summary>
    private void JoinAxis(int axis, Radiator radiator, Point point, double step, Workspace work, bool isLast)
    {
        Transform(axis, radiator, point, step, work, facing: false, work.Train);
        if (radiator.Directivity > 0)
        {
            // The product rule: one axis at a time gives its part of the dipole.
            Spectra facings = isLast ? work.Facings : work.LineFacings;
            facings.SetProduct(work.LineFacings, work.Train);
            Transform(axis, radiator, point, step, work, facing: true, work.FacingTrain);
            facings.AddProduct(work.LineGains, work.FacingTrain);
        }

        (isLast ? work.Gains : work.LineGains).SetProduct(work.LineGains, work.Train);
    }

    private void Transform(
        int axis,
        Radiator radiator,
        Point point,
        double step,
        Workspace work,
        bool facing,
        Spectra to
    )
    {
        Span<double> train = work.Fft.Time;
        train.Clear();
        double dipole = radiator.Dipole[axis];
        foreach (Mirror mirror in _axes[axis])
        {
            double separation = mirror.Separation(radiator.Position[axis], point[axis]);
            if (Math.Abs(separation) < Reach)
            {
                double weight = facing ? separation * mirror.Sign * dipole : 1;
                Resampler.AddImpulse(train, Margin + (separation * separation / step), mirror.Gain * weight);
            }
        }

        work.Fft.Forward(to, 0);
    }

    /// <summary>What the points of a line along x have in common.</summary>
    private readonly record struct Line(ImageShell Shell, Radiator Radiator, double Y, double Z, double Step);

    /// <summary>
    /// A transform with its spectra. Each thread keeps the small ones, which cost more to make than to use.
    /// </summary>
    private sealed class Workspace
    {
        /// <summary>With all the smaller ones, these take about 40 MB for one room.</summary>
        private const int LargestKept = 1 << 18;

        /// <summary>The doubles that a workspace holds for each sample.</summary>
        private const int Arrays = 9;

        [ThreadStatic]
        private static Dictionary<(int Shell, int Size), Workspace>? _kept;

        private readonly Arena _arena = new();
        private Spectra? _facings;
        private Spectra? _facingTrain;
        private Spectra? _lineFacings;

        private Workspace(int size)
        {
            Fft = RealFft.AtLeast(size);
            Gains = new(_arena, Fft.Bins, 1, 1);
            LineGains = new(_arena, Fft.Bins, 1, 1);
            Train = new(_arena, Fft.Bins, 1, 1);
            Copy = new double[size];
        }

        public RealFft Fft { get; }

        public Spectra Gains { get; }

        /// <summary>Made when first needed, as monopoles do without.</summary>
        public Spectra Facings => _facings ??= new(_arena, Fft.Bins, 1, 1);

        public Spectra Train { get; }

        public Spectra FacingTrain => _facingTrain ??= new(_arena, Fft.Bins, 1, 1);

        /// <summary>The line whose y and z axes are in the next two.</summary>
        public Line Line { get; set; }

        public Spectra LineGains { get; }

        public Spectra LineFacings => _lineFacings ??= new(_arena, Fft.Bins, 1, 1);

        public double[] Copy { get; }

        public static Workspace For(int shell, double samples)
        {
            Require.Memory(2 * samples * Arrays * sizeof(double), "The reflections of this room at this frequency");
            int size = RealFft.SizeFor(samples);
            if (size > LargestKept)
            {
                return new(size);
            }

            _kept ??= [];
            return _kept.TryGetValue((shell, size), out Workspace? work) ? work : _kept[(shell, size)] = new(size);
        }
    }
}

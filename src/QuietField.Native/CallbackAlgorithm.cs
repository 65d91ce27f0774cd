using System.Numerics;
using System.Runtime.InteropServices;
using QuietField.Broadband;
using QuietField.IO.Formats;
using QuietField.Narrowband;

namespace QuietField.Native;

/// <summary>As <c>qf_algorithm</c>.</summary>
[StructLayout(LayoutKind.Sequential)]
internal unsafe struct Callbacks
{
    public void* Context;
    public delegate* unmanaged<void*, FlatArray*, double, int, int, double, int> Start;
    public delegate* unmanaged<void*, double*, double*, int, int> Respond;
    public delegate* unmanaged<void*, double*, int, int> Adapt;
}

/// <summary>A caller's functions as an algorithm.</summary>
internal sealed unsafe class CallbackAlgorithm : IAlgorithm, INarrowbandAlgorithm
{
    private readonly Callbacks _callbacks;
    private int _references;
    private int _microphones;

    public CallbackAlgorithm(Callbacks callbacks) =>
        _callbacks =
            callbacks.Respond is null || callbacks.Adapt is null
                ? throw new ArgumentException("An algorithm needs both respond and adapt.")
                : callbacks;

    public void Start(StreamingRig rig, int taps, double limit)
    {
        _references = rig.References;
        _microphones = rig.SecondaryPath.GetLength(0);
        if (_callbacks.Start is not null)
        {
            var path = FlatArray.Of(rig.SecondaryPath);
            int result = _callbacks.Start(_callbacks.Context, &path, rig.SampleRate, rig.References, taps, limit);
            NativeMemory.Free(path.Values);
            Check(result, "start");
        }
    }

    public void Respond(ReadOnlySpan<double> references, Span<double> drives)
    {
        fixed (double* x = references)
        fixed (double* y = drives)
        {
            Check(_callbacks.Respond(_callbacks.Context, x, y, references.Length / _references), "respond");
        }
    }

    public void Adapt(ReadOnlySpan<double> errors)
    {
        fixed (double* e = errors)
        {
            Check(_callbacks.Adapt(_callbacks.Context, e, errors.Length / _microphones), "adapt");
        }
    }

    public void Start(IReadOnlyList<double> frequencies, IReadOnlyList<NarrowbandBin> bins, int references)
    {
        // A bin takes the place of a sample, and holds two doubles for each channel.
        _references = 2 * references;
        _microphones = 2 * bins[0].SecondaryPath.GetLength(0);
        if (_callbacks.Start is null)
        {
            return;
        }

        FlatArray[] known =
        [
            FlatArray.Of(bins.Select(bin => bin.SecondaryPath)),
            FlatArray.Of(new NumericArray("", [bins.Count], [.. frequencies])),
            FlatArray.Of(new NumericArray("", [bins.Count], [.. bins.Select(bin => bin.Limit)])),
            FlatArray.Of(bins.Select(bin => bin.Radiation!)),
        ];
        fixed (FlatArray* arrays = known)
        {
            int result = _callbacks.Start(_callbacks.Context, arrays, 0, references, 0, bins[0].Limit);
            Array.ForEach(known, array => NativeMemory.Free(array.Values));
            Check(result, "start");
        }
    }

    public void Respond(ReadOnlySpan<Complex> references, Span<Complex> drives) =>
        Respond(MemoryMarshal.Cast<Complex, double>(references), MemoryMarshal.Cast<Complex, double>(drives));

    public void Adapt(ReadOnlySpan<Complex> errors) => Adapt(MemoryMarshal.Cast<Complex, double>(errors));

    private static void Check(int result, string function)
    {
        if (result != 0)
        {
            throw new BoundaryException(Code.Callback, $"The algorithm's {function} returned {result}.");
        }
    }
}

namespace QuietField.Numerics;

/// <summary>Real Gaussian numbers of unit variance. The sequence depends on the seed alone.</summary>
internal sealed unsafe class GaussianStream
{
    private const int Batch = 64;
    private const int Length = Batch * 4;
    private readonly Arena _arena = new();
    private readonly NoiseLanes<Lanes128> _noise;
    private readonly ComplexLanes<Lanes128>* _buffer;
    private int _next = Length;

    public GaussianStream(ulong seed)
    {
        _noise = new(_arena);
        _noise.Seed(0, Seeds.Mix(seed, 0));
        _noise.Seed(1, Seeds.Mix(seed, 1));
        _buffer = _arena.Take<ComplexLanes<Lanes128>>(Batch);
    }

    /// <summary>Adds noise of a standard deviation to some samples.</summary>
    [System.Runtime.CompilerServices.MethodImpl(Compile.Kernel)]
    public void AddTo(Span<double> samples, double deviation)
    {
        foreach (ref double sample in samples)
        {
            sample += deviation * Next();
        }
    }

    [System.Runtime.CompilerServices.MethodImpl(Compile.Inline)]
    public double Next()
    {
        if (_next == Length)
        {
            _noise.Fill(_buffer, Batch);
            _next = 0;
        }

        double value = Math.Sqrt(2) * ((double*)_buffer)[_next++];
        GC.KeepAlive(this);
        return value;
    }
}

namespace QuietField.Live;

/// <summary>The samples of each port in one cycle, wherever the server keeps them.</summary>
internal sealed unsafe class PortBuffers(int inputs, int outputs)
{
    private readonly nint[] _addresses = new nint[inputs + outputs];

    /// <summary>Keeps the memory of <see cref="Allocate"/> alive.</summary>
    private float[] _own = [];

    public int Frames { get; set; }

    /// <summary>Buffers with memory of their own, for a stream that has no server.</summary>
    public static PortBuffers Allocate(int inputs, int outputs, int frames)
    {
        var buffers = new PortBuffers(inputs, outputs) { Frames = frames };
        buffers._own = GC.AllocateArray<float>((inputs + outputs) * frames, pinned: true);
        fixed (float* first = buffers._own)
        {
            for (int port = 0; port < inputs + outputs; port++)
            {
                buffers.Place(port, (nint)(first + (port * frames)));
            }
        }

        return buffers;
    }

    public Span<float> Input(int index) => Samples(index);

    public Span<float> Output(int index) => Samples(inputs + index);

    /// <summary>Sets the address of a port, counted from the first input, and says whether there is one.</summary>
    public bool Place(int port, nint address)
    {
        _addresses[port] = address;
        return address != 0;
    }

    public void Silence()
    {
        for (int index = 0; index < outputs; index++)
        {
            Output(index).Clear();
        }
    }

    private Span<float> Samples(int port) => new((float*)_addresses[port], _addresses[port] == 0 ? 0 : Frames);
}

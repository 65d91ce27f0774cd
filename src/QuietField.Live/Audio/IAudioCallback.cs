namespace QuietField.Live;

/// <summary>What an audio server calls in each cycle.</summary>
internal interface IAudioCallback
{
    /// <summary>Reads the inputs and fills the outputs.</summary>
    void Process(PortBuffers ports, ServerState server);
}

/// <param name="Xruns">How many the server has reported since the stream began.</param>
/// <param name="IsFreewheeling">Whether it runs as fast as its clients can, so that there is no deadline.</param>
internal readonly record struct ServerState(int Xruns, bool IsFreewheeling);

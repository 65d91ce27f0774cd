using System.Runtime.InteropServices;
using System.Text;
using QuietField.IO;
using static QuietField.Live.LibJack;

namespace QuietField.Live;

/// <summary>A client's own ports, inputs first, and their connections to other clients'.</summary>
internal sealed unsafe class JackPorts(nint client)
{
    /// <summary>More names than this would bury the message that lists them.</summary>
    private const int MostListed = 64;

    private readonly List<Port> _ports = [];

    public int Count => _ports.Count;

    public int Inputs { get; private set; }

    /// <summary>Adds ports named KIND_1 and so on, for others to connect to.</summary>
    public void Offer(string kind, int count, bool isInput)
    {
        for (int number = 1; number <= count; number++)
        {
            Add($"{kind}_{number}", isInput, peer: null);
        }
    }

    /// <summary>Adds a port for each of some others, which <see cref="Connect"/> joins it to.</summary>
    /// <exception cref="InputException">One of those is missing, or of the wrong kind.</exception>
    public void Pair(string kind, string[] peers, bool isInput)
    {
        foreach (var (index, name) in peers.Index())
        {
            string peer = Resolve(name, $"{kind} {index + 1}", isInput);
            if (!isInput && _ports.Any(port => port.Peer == peer))
            {
                throw Refusal($"'{name}' is named for two loudspeakers, whose sum could pass the drive limit.");
            }

            Add($"{kind}_{index + 1}", isInput, peer);
        }
    }

    /// <summary>Connects the inputs, or else the outputs. The client must be active.</summary>
    public void Connect(bool inputs)
    {
        foreach (var (index, port) in _ports.Index().Where(each => inputs == (each.Index < Inputs)))
        {
            string own = Text(jack_port_name(port.Handle));
            if (port.Peer is { } peer)
            {
                int result = index < Inputs ? jack_connect(client, peer, own) : jack_connect(client, own, peer);
                if (result != 0 && !IsConnected(index))
                {
                    throw Refusal($"the server would not connect '{own}' with '{peer}'. Check that it is still there.");
                }
            }
        }
    }

    /// <summary>Whether a port is joined to its peer, or to anything if it has none. It allocates nothing.</summary>
    public bool IsConnected(int index)
    {
        Port port = _ports[index];
        return port.Peer is null
            ? jack_port_connected(port.Handle) > 0
            : jack_port_connected_to(port.Handle, port.PeerBytes) > 0;
    }

    /// <summary>For the callback: where a port's samples are in this cycle.</summary>
    public nint Buffer(int index, int frames) => jack_port_get_buffer(_ports[index].Handle, frames);

    private void Add(string name, bool isInput, string? peer)
    {
        nint handle = jack_port_register(client, name, AudioType, new(isInput ? IsInput : IsOutput), default);
        if (handle == 0)
        {
            throw Refusal($"the server has no room for the port '{name}'. Start it with a larger --port-max.");
        }

        _ports.Add(new(handle, peer, Encoding.UTF8.GetBytes(peer + "\0")));
        Inputs += isInput ? 1 : 0;
    }

    /// <summary>The full name of a port that may have been named by an alias.</summary>
    private string Resolve(string name, string role, bool isRecorded)
    {
        uint direction = isRecorded ? IsOutput : IsInput;
        string use = isRecorded ? "recorded" : "played into";
        nint port = name.Length == 0 ? 0 : jack_port_by_name(client, name);
        string? fault = port switch
        {
            0 => "does not exist",
            _ when Text(jack_port_type(port)) != AudioType => "does not carry audio",
            _ when (jack_port_flags(port) & direction) == 0 => $"cannot be {use}, as it goes the other way",
            _ => null,
        };
        return fault is null
            ? Text(jack_port_name(port))
            : throw Refusal($"the port '{name}', for {role}, {fault}. Ports that can be {use}: {List(direction)}.");
    }

    private string List(uint direction)
    {
        nint* found = jack_get_ports(client, null, AudioType, new CULong(direction));
        if (found is null)
        {
            return "none";
        }

        List<string> names = [];
        for (nint* name = found; *name != 0; name++)
        {
            names.Add(Text(*name));
        }

        jack_free(found);
        string[] others = [.. names.Except(_ports.Select(port => Text(jack_port_name(port.Handle))))];
        string rest = others.Length > MostListed ? $" and {others.Length - MostListed} more (see jack_lsp)" : "";
        return others.Length == 0 ? "none" : string.Join(", ", others.Take(MostListed)) + rest;
    }

    private sealed record Port(nint Handle, string? Peer, byte[] PeerBytes);
}

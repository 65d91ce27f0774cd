using System.Runtime.InteropServices;
using QuietField.IO;

namespace QuietField.Live;

/// <summary>JACK's C interface, under its own names. JACK2 and PipeWire both provide it.</summary>
internal static unsafe partial class LibJack
{
    /// <summary>What a refusal names in the place of a file.</summary>
    public const string Source = "JACK";

    public const string AudioType = "32 bit float mono audio";

    // Of jack_options_t.
    public const int NoStartServer = 0x01;
    public const int UseExactName = 0x02;

    // Of jack_status_t.
    public const int NameNotUnique = 0x04;
    public const int ServerFailed = 0x10;

    // Of JackPortFlags.
    public const uint IsInput = 0x1;
    public const uint IsOutput = 0x2;

    private const string Name = "jack";
    private const string PathVariable = "QUIETFIELD_JACK_LIBRARY";

    private static readonly Lazy<nint> Handle = new(Find);

    /// <summary>Homebrew's and the installer's folders are not among those that macOS searches.</summary>
    private static string[] Candidates =>
        Environment.GetEnvironmentVariable(PathVariable) is { Length: > 0 } path ? [path]
        : OperatingSystem.IsWindows() ? ["libjack64.dll"]
        : OperatingSystem.IsMacOS()
            ? ["libjack.0.dylib", "/opt/homebrew/lib/libjack.0.dylib", "/usr/local/lib/libjack.0.dylib"]
        : ["libjack.so.0"];

    /// <summary>Loads the library, and keeps its messages off the terminal.</summary>
    /// <exception cref="InputException">There is none.</exception>
    public static void Load()
    {
        if (Handle.Value == 0)
        {
            throw Refusal(
                $"its library, {Candidates[0]}, could not be loaded. Install JACK (on Debian or Ubuntu, jackd2 or "
                    + $"pipewire-jack; elsewhere, from jackaudio.org), or set {PathVariable} to the library's path."
            );
        }

        jack_set_error_function(&Ignore);
        jack_set_info_function(&Ignore);
    }

    public static InputException Refusal(string cause) => new(Source, cause);

    public static string Text(nint utf8) => Marshal.PtrToStringUTF8(utf8) ?? "";

    [LibraryImport(Name, StringMarshalling = StringMarshalling.Utf8)]
    public static partial nint jack_client_open(string name, int options, int* status);

    [LibraryImport(Name)]
    public static partial int jack_client_close(nint client);

    [LibraryImport(Name)]
    public static partial int jack_activate(nint client);

    [LibraryImport(Name)]
    public static partial int jack_get_sample_rate(nint client);

    [LibraryImport(Name)]
    public static partial int jack_get_buffer_size(nint client);

    [LibraryImport(Name)]
    public static partial int jack_set_process_callback(
        nint client,
        delegate* unmanaged<int, nint, int> call,
        nint state
    );

    [LibraryImport(Name)]
    public static partial int jack_set_sample_rate_callback(
        nint client,
        delegate* unmanaged<int, nint, int> call,
        nint state
    );

    [LibraryImport(Name)]
    public static partial int jack_set_xrun_callback(nint client, delegate* unmanaged<nint, int> call, nint state);

    [LibraryImport(Name)]
    public static partial int jack_set_freewheel_callback(
        nint client,
        delegate* unmanaged<int, nint, void> call,
        nint state
    );

    [LibraryImport(Name)]
    public static partial int jack_set_thread_init_callback(
        nint client,
        delegate* unmanaged<nint, void> call,
        nint state
    );

    [LibraryImport(Name)]
    public static partial void jack_on_shutdown(nint client, delegate* unmanaged<nint, void> call, nint state);

    [LibraryImport(Name, StringMarshalling = StringMarshalling.Utf8)]
    public static partial nint jack_port_register(nint client, string name, string type, CULong flags, CULong size);

    [LibraryImport(Name, StringMarshalling = StringMarshalling.Utf8)]
    public static partial nint jack_port_by_name(nint client, string name);

    [LibraryImport(Name, StringMarshalling = StringMarshalling.Utf8)]
    public static partial nint* jack_get_ports(nint client, string? names, string? types, CULong flags);

    [LibraryImport(Name, StringMarshalling = StringMarshalling.Utf8)]
    public static partial int jack_connect(nint client, string source, string destination);

    [LibraryImport(Name)]
    public static partial nint jack_port_get_buffer(nint port, int frames);

    [LibraryImport(Name)]
    public static partial nint jack_port_name(nint port);

    [LibraryImport(Name)]
    public static partial nint jack_port_type(nint port);

    [LibraryImport(Name)]
    public static partial uint jack_port_flags(nint port);

    [LibraryImport(Name)]
    public static partial int jack_port_connected(nint port);

    [LibraryImport(Name)]
    public static partial int jack_port_connected_to(nint port, ReadOnlySpan<byte> name);

    [LibraryImport(Name)]
    public static partial void jack_free(void* memory);

    [LibraryImport(Name)]
    private static partial void jack_set_error_function(delegate* unmanaged<nint, void> call);

    [LibraryImport(Name)]
    private static partial void jack_set_info_function(delegate* unmanaged<nint, void> call);

    [UnmanagedCallersOnly]
    private static void Ignore(nint message) { }

    private static nint Find()
    {
        foreach (string candidate in Candidates)
        {
            if (NativeLibrary.TryLoad(candidate, out nint handle))
            {
                NativeLibrary.SetDllImportResolver(typeof(LibJack).Assembly, (name, _, _) => name == Name ? handle : 0);
                return handle;
            }
        }

        return 0;
    }
}

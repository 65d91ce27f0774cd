using System.Numerics;
using System.Runtime.InteropServices;
using QuietField.Narrowband;
using static QuietField.Native.Boundary;

namespace QuietField.Native;

/// <summary>The functions of quietfield.h for the narrowband controller.</summary>
internal static unsafe class NarrowbandExports
{
    [UnmanagedCallersOnly(EntryPoint = "qf_narrowband_create")]
    public static Code Create(Options* options, nint* controller) =>
        Run(() =>
            Handles.Create(controller, () => new Held(Given(options, "options")->Table(ControllerFactory.ArrayKeys)))
        );

    [UnmanagedCallersOnly(EntryPoint = "qf_narrowband_sizes")]
    public static Code GetSizes(nint handle, Sizes* sizes) =>
        Alone(handle, own =>
            *Given(sizes, "sizes") = new(own.References, own.Loudspeakers, own.Microphones, 0, own.Bins, 0)
        );

    [UnmanagedCallersOnly(EntryPoint = "qf_narrowband_respond")]
    public static Code Respond(nint handle, Complex* references, Complex* drives)
    {
        try
        {
            Held held = Get(handle);
            var (own, turn) = held;
            using Turn.Taken taken = turn.Take();
            var x = new Span<Complex>(Given(references, "references"), own.Bins * own.References);
            var y = new Span<Complex>(Given(drives, "drives"), own.Bins * own.Loudspeakers);
            own.Respond(x, y);
            return Code.Ok;
        }
        catch (Exception failure)
        {
            return Fail(failure);
        }
    }

    [UnmanagedCallersOnly(EntryPoint = "qf_narrowband_adapt")]
    public static Code Adapt(nint handle, Complex* errors)
    {
        try
        {
            var (own, turn) = Get(handle);
            using Turn.Taken taken = turn.Take();
            own.Adapt(new(Given(errors, "errors"), own.Bins * own.Microphones));
            return Code.Ok;
        }
        catch (Exception failure)
        {
            return Fail(failure);
        }
    }

    [UnmanagedCallersOnly(EntryPoint = "qf_narrowband_get_filter")]
    public static Code GetFilter(nint handle, FlatArray* filter) =>
        Alone(handle, own =>
            *Given(filter, "filter") = FlatArray.Of(Enumerable.Range(0, own.Bins).Select(own.GetFilter))
        );

    [UnmanagedCallersOnly(EntryPoint = "qf_narrowband_set_filter")]
    public static Code SetFilter(nint handle, FlatArray* filter) => Alone(handle, own =>
        {
            foreach (var (bin, matrix) in Given(filter, "filter")->Read("filter").Matrices("filter", own.Bins).Index())
            {
                own.SetFilter(bin, matrix);
            }
        });

    [UnmanagedCallersOnly(EntryPoint = "qf_narrowband_status")]
    public static Code Status(nint handle, int bin, FlatStatus* status) =>
        Alone(handle, own => *Given(status, "status") = FlatStatus.Of(own.GetStatus(bin)));

    [UnmanagedCallersOnly(EntryPoint = "qf_narrowband_reset")]
    public static Code Reset(nint handle) => Alone(handle, own => own.Reset());

    private static Held Get(nint handle) => Handles.Get<Held>(handle, "narrowband controller");

    private static Code Alone(nint handle, Action<NarrowbandController> body) =>
        Run(() =>
        {
            var (own, turn) = Get(handle);
            using Turn.Taken taken = turn.Take();
            body(own);
        });

    private sealed class Held : IHeldController
    {
        public Held(IO.Toml.Table options) => Controller = ControllerFactory.Narrowband(options, Warnings);

        public NarrowbandController Controller { get; }

        public List<string> Warnings { get; } = [];

        public Turn Turn { get; } = new();

        public void Deconstruct(out NarrowbandController controller, out Turn turn) =>
            (controller, turn) = (Controller, Turn);
    }
}

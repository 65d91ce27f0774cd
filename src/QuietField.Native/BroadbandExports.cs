using System.Runtime.InteropServices;
using QuietField.Broadband;
using QuietField.IO;
using QuietField.IO.Toml;
using static QuietField.Native.Boundary;

namespace QuietField.Native;

/// <summary>
/// The functions of quietfield.h for the streaming controller. Those on the stream catch for themselves, since a lambda
/// would allocate.
/// </summary>
internal static unsafe class BroadbandExports
{
    [UnmanagedCallersOnly(EntryPoint = "qf_broadband_create")]
    public static Code Create(Options* options, nint* controller) =>
        Run(() =>
            Handles.Create(controller, () => new Held(Given(options, "options")->Table(ControllerFactory.ArrayKeys)))
        );

    [UnmanagedCallersOnly(EntryPoint = "qf_broadband_sizes")]
    public static Code GetSizes(nint handle, Sizes* sizes) => Run(() => *Given(sizes, "sizes") = Get(handle).Sizes);

    [UnmanagedCallersOnly(EntryPoint = "qf_broadband_process")]
    public static Code Process(nint handle, double* references, double* errors, double* drives, int samples)
    {
        try
        {
            Held held = Get(handle);
            using Turn.Taken turn = held.Playing.Take();
            StreamingController controller = held.Controller;
            Span<double> x = Buffer(references, samples, controller.References, "references");
            Span<double> e = Buffer(errors, samples, controller.Microphones, "errors");
            Span<double> y = Buffer(drives, samples, controller.Loudspeakers, "drives");
            controller.Process(x, e, y);
            return Code.Ok;
        }
        catch (Exception failure)
        {
            return Fail(failure);
        }
    }

    [UnmanagedCallersOnly(EntryPoint = "qf_broadband_process_float")]
    public static Code ProcessSingles(nint handle, float* references, float* errors, float* drives, int samples)
    {
        try
        {
            Held held = Get(handle);
            using Turn.Taken turn = held.Playing.Take();
            StreamingController controller = held.Controller;
            Span<float> x = Buffer(references, samples, controller.References, "references");
            Span<float> e = Buffer(errors, samples, controller.Microphones, "errors");
            Span<float> y = Buffer(drives, samples, controller.Loudspeakers, "drives");
            controller.Process(x, e, y);
            return Code.Ok;
        }
        catch (Exception failure)
        {
            return Fail(failure);
        }
    }

    [UnmanagedCallersOnly(EntryPoint = "qf_broadband_respond")]
    public static Code Respond(nint handle, double* references, double* drives, int samples)
    {
        try
        {
            Held held = Get(handle);
            using Turn.Taken turn = held.Playing.Take();
            StreamingController controller = held.Controller;
            Span<double> x = Buffer(references, samples, controller.References, "references");
            Span<double> y = Buffer(drives, samples, controller.Loudspeakers, "drives");

            // A call that would run too far ahead is refused, so its buffer is never read.
            controller.Respond(x, y);
            return Code.Ok;
        }
        catch (Exception failure)
        {
            return Fail(failure);
        }
    }

    [UnmanagedCallersOnly(EntryPoint = "qf_broadband_adapt")]
    public static Code Adapt(nint handle, double* errors, int samples)
    {
        try
        {
            Held held = Get(handle);
            using Turn.Taken turn = held.Playing.Take();
            held.Controller.Adapt(Buffer(errors, samples, held.Controller.Microphones, "errors"));
            return Code.Ok;
        }
        catch (Exception failure)
        {
            return Fail(failure);
        }
    }

    [UnmanagedCallersOnly(EntryPoint = "qf_broadband_learn")]
    public static Code Learn(nint handle, int* hasLearnt)
    {
        try
        {
            Held held = Get(handle);
            using Turn.Taken turn = held.Learning.Take();
            using Lock.Scope round = held.Round.EnterScope();
            *Given(hasLearnt, "has_learnt") = held.Fir.Learn() ? 1 : 0;
            return Code.Ok;
        }
        catch (Exception failure)
        {
            return Fail(failure);
        }
    }

    [UnmanagedCallersOnly(EntryPoint = "qf_broadband_get_filter")]
    public static Code GetFilter(nint handle, FlatArray* filter) =>
        Alone(handle, held =>
            *Given(filter, "filter") = held.Controller is ToneController tones
                ? FlatArray.Of(Enumerable.Range(0, held.Sizes.Bins).Select(tones.GetFilter))
                : FlatArray.Of(held.Fir.GetFilter())
        );

    [UnmanagedCallersOnly(EntryPoint = "qf_broadband_set_filter")]
    public static Code SetFilter(nint handle, FlatArray* filter) =>
        Alone(handle, held =>
            held.Fir.SetFilter(
                Given(filter, "filter")->Read("filter").Responses("filter", "loudspeaker, reference, tap")
            )
        );

    [UnmanagedCallersOnly(EntryPoint = "qf_broadband_get_secondary_path")]
    public static Code GetSecondaryPath(nint handle, FlatArray* path) =>
        Alone(handle, held => *Given(path, "path") = FlatArray.Of(held.Fir.GetSecondaryPath()));

    [UnmanagedCallersOnly(EntryPoint = "qf_broadband_get_limit")]
    public static Code GetLimit(nint handle, double* limit) =>
        Run(() =>
            *Given(limit, "limit") = Get(handle).Controller is ToneController tones
                ? tones.Limit
                : Get(handle).Fir.Limit
        );

    [UnmanagedCallersOnly(EntryPoint = "qf_broadband_set_limit")]
    public static Code SetLimit(nint handle, double limit) =>
        Run(() =>
            _ = Get(handle).Controller is ToneController tones ? tones.Limit = limit : Get(handle).Fir.Limit = limit
        );

    [UnmanagedCallersOnly(EntryPoint = "qf_broadband_get_frozen")]
    public static Code GetFrozen(nint handle, int* isFrozen) =>
        Run(() => *Given(isFrozen, "is_frozen") = Get(handle).Controller.Frozen ? 1 : 0);

    [UnmanagedCallersOnly(EntryPoint = "qf_broadband_set_frozen")]
    public static Code SetFrozen(nint handle, int isFrozen) => Run(() => Get(handle).Controller.Frozen = isFrozen != 0);

    [UnmanagedCallersOnly(EntryPoint = "qf_broadband_status")]
    public static Code Status(nint handle, FlatStatus* status) =>
        Run(() => *Given(status, "status") = FlatStatus.Of(Get(handle).Controller.Status));

    [UnmanagedCallersOnly(EntryPoint = "qf_broadband_reset")]
    public static Code Reset(nint handle) => Alone(handle, held => held.Controller.Reset());

    [UnmanagedCallersOnly(EntryPoint = "qf_broadband_save_state")]
    public static Code SaveState(nint handle, byte* path) => Alone(handle, held =>
        {
            if (held.Controller is ToneController tones)
            {
                StateFile.Save(tones, Text(path, "path"));
            }
            else
            {
                StateFile.Save(held.Fir, Text(path, "path"));
            }
        });

    [UnmanagedCallersOnly(EntryPoint = "qf_broadband_restore_state")]
    public static Code RestoreState(nint handle, byte* path) => Alone(handle, held =>
        {
            if (held.Controller is ToneController tones)
            {
                StateFile.Restore(tones, Text(path, "path"));
            }
            else
            {
                StateFile.Restore(held.Fir, Text(path, "path"));
            }
        });

    private static Held Get(nint handle) => Handles.Get<Held>(handle, "broadband controller");

    private static Span<T> Buffer<T>(T* values, int samples, int channels, string name)
        where T : unmanaged
    {
        Require.Within(samples, 0, int.MaxValue / Math.Max(1, channels));
        return samples * channels == 0 ? [] : new(Given(values, name), samples * channels);
    }

    /// <summary>Runs something that neither the stream nor a worker may overlap. It waits for the worker.</summary>
    private static Code Alone(nint handle, Action<Held> body) =>
        Run(() =>
        {
            Held held = Get(handle);
            using Lock.Scope round = held.Round.EnterScope();
            using Turn.Taken playing = held.Playing.Take();
            body(held);
        });

    private sealed class Held : IHeldController
    {
        public Held(Table options)
        {
            Controller = ControllerFactory.Streaming(options, Warnings);
            Sizes = new(
                Controller.References,
                Controller.Loudspeakers,
                Controller.Microphones,
                (Controller as BroadbandController)?.Taps ?? 0,
                options["tones"]?.OneOrMore().Count ?? 0,
                Controller.MaxLead
            );
        }

        public StreamingController Controller { get; }

        public List<string> Warnings { get; } = [];

        public Sizes Sizes { get; }

        public Turn Playing { get; } = new();

        public Turn Learning { get; } = new();

        /// <summary>Held for a worker's round. The stream never takes it, so the stream never waits.</summary>
        public Lock Round { get; } = new();

        public BroadbandController Fir =>
            Controller as BroadbandController
            ?? throw new InvalidOperationException("That is for FIR controllers, and this one runs on tones.");
    }
}

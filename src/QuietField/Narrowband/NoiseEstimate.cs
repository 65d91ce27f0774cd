using System.Runtime.CompilerServices;
using QuietField.Numerics;

namespace QuietField.Narrowband;

/// <summary>
/// The noise without control, as a controller can tell it: d̂ = e − Ĝ·y at the microphones, and from that and the
/// references, the noise at the virtual microphones.
/// </summary>
internal sealed unsafe class NoiseEstimate<TV>(Arena arena, BinModel shape, int references)
    where TV : unmanaged, ILanes<TV>
{
    private readonly int _microphones = shape.Microphones;
    private readonly int _targets = shape.Path.RowCount;
    private readonly MatrixLanes<TV> _path = new(arena, shape.Microphones, shape.Loudspeakers);
    private readonly MatrixLanes<TV>? _virtual =
        shape.Target == Target.Virtual ? new(arena, shape.Path.RowCount, shape.Microphones + references) : null;

    /// <summary>[d̂; x].</summary>
    public ComplexLanes<TV>* Sensed { get; } =
        arena.Take<ComplexLanes<TV>>(MatrixLanes<TV>.Padded(shape.Microphones) + references);

    public void Tune(int lane, BinModel model)
    {
        _path.Set(lane, model.MicrophonePath);
        _virtual?.Set(lane, model.VirtualMicrophones!.Estimator);
    }

    /// <summary>Fills <see cref="Sensed"/> from a frame.</summary>
    [MethodImpl(Compile.Kernel)]
    public void Hear(ComplexLanes<TV>* reference, ComplexLanes<TV>* output, ComplexLanes<TV>* error, Frame<TV>* frame)
    {
        TV unused;
        _path.Multiply(output, Sensed, &unused);
        for (nint m = 0; m < _microphones; m++)
        {
            Sensed[m] = error[m].Minus(Sensed[m], frame->Gate);
        }

        for (nint r = 0; r < references; r++)
        {
            Sensed[_microphones + r] = reference[r];
        }
    }

    /// <summary>
    /// Where the target is virtual, gives the error there and its power. The guards then judge that error, and not the
    /// physical microphones, which may rightly get louder.
    /// </summary>
    [MethodImpl(Compile.Kernel)]
    public void HearTarget(ComplexLanes<TV>* antiNoise, ComplexLanes<TV>* error, Frame<TV>* frame)
    {
        if (_virtual is null)
        {
            return;
        }

        _virtual.Multiply(Sensed, error, &frame->ErrorPower);
        TV power = default;
        for (nint v = 0; v < _targets; v++)
        {
            error[v] = error[v].Plus(antiNoise[v], frame->Gate);
            power += error[v].Power();
        }

        frame->ErrorPower = power;
    }
}

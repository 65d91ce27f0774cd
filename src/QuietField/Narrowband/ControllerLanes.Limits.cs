using System.Runtime.CompilerServices;
using QuietField.Numerics;

namespace QuietField.Narrowband;

// The parts of a frame that only a controller with limits beside its method's runs.
internal sealed unsafe partial class ControllerLanes<TV>
{
    /// <summary>Keeps a limited drive under its limit after rounding.</summary>
    private const double DriveMargin = 1e-15;

    /// <summary>
    /// Scales the whole output rather than clip one loudspeaker, which would change how the array radiates.
    /// </summary>
    [MethodImpl(Compile.Kernel)]
    private void LimitDrive()
    {
        ComplexLanes<TV>* drive = UngatedDrive();
        TV peak = default;
        for (nint l = 0; l < _loudspeakers; l++)
        {
            peak = TV.Max(peak, drive[l].Power());
        }

        TV room = TV.Of(_driveLimit * (1 - DriveMargin)) / TV.Sqrt(peak);
        TV limited = TV.Above(_frame->Gate, room);
        _frame->Gate = TV.Select(limited, room, _frame->Gate);
        for (int lane = 0; lane < TV.Count; lane++)
        {
            _status[lane] = _status[lane] with
            {
                LimitedOutputs = _status[lane].LimitedOutputs + (limited.IsSet(lane) ? 1 : 0),
            };
        }
    }

    /// <summary>
    /// Gates a frame that would pass the ceiling. A filter on the manifold cannot learn to radiate less, so its output
    /// is first scaled to the ceiling on average, and it adapts as a point of that smaller manifold.
    /// </summary>
    [MethodImpl(Compile.Kernel)]
    private void HoldCeiling(CeilingLanes<TV> ceiling)
    {
        if (_settings.Method == Method.Riemannian)
        {
            ceiling.Shrink(Output);
            _path.Multiply(Output, AntiNoise, &_frame->AntiNoisePower);
        }

        _frame->Gate *= ceiling.Room(Output);
    }

    [MethodImpl(Compile.Kernel)]
    private void StepWithin(LimitLanes<TV> limits)
    {
        Frame<TV>* frame = _frame;
        limits.Pull(_estimate!.Sensed, Reference, Output, _direction, frame);
        _update.Step(_direction, Reference, &frame->Step, &frame->ReferencePower);
        limits.Correct(frame);

        // The method's limit comes last, as it is promised for every frame.
        _update.Constrain();
    }
}

using QuietField.Acoustics;
using QuietField.Numerics;

namespace QuietField.Simulation;

/// <summary>Which rows of the true paths end where: the error microphones come first.</summary>
internal sealed class Receivers
{
    /// <summary>A region's level is the mean over this many even points, which gives it to a few percent.</summary>
    public const int RegionPoints = 64;

    public Receivers(Scene scene)
    {
        Microphones = new(0, scene.Rig.MicrophoneCount);
        Listeners = new(Microphones.End, scene.Listeners.Count);
        Virtual = new(Listeners.End, scene.Rig.VirtualMicrophoneCount);
        Region = new(Virtual.End, RegionOf(scene).Length);
    }

    public Rows Microphones { get; }

    public Rows Listeners { get; }

    public Rows Virtual { get; }

    public Rows Region { get; }

    /// <summary>Measured paths say nothing of the field between their microphones.</summary>
    public static Point[] RegionOf(Scene scene) =>
        scene.Rig.Measured is null ? scene.Region?.EvenPoints(RegionPoints) ?? [] : [];

    /// <summary>The changes of level, from each receiver's power without control and with it.</summary>
    public Heard Compare(double[] before, double[] after)
    {
        double? Change(Rows rows) =>
            Decibels.Ratio(after[rows.First..rows.End].Sum(), before[rows.First..rows.End].Sum());
        return new(
            Change(Microphones),
            [.. Enumerable.Range(Listeners.First, Listeners.Count).Select(row => Change(new(row, 1)))],
            Change(Virtual),
            Change(Region)
        );
    }
}

internal readonly record struct Rows(int First, int Count)
{
    public int End => First + Count;
}

/// <summary>
/// What control changed at each kind of receiver, in decibels; null where there is none, or no noise.
/// </summary>
internal sealed record Heard(double? Microphones, double?[] Listeners, double? Virtual, double? Region)
{
    /// <summary>The change in total radiated power, where that has been asked for.</summary>
    public double? TotalPower { get; init; }

    /// <summary>At the places that a controller aims at, as far as they can be heard.</summary>
    public double? AtTarget(ControllerPlan plan) =>
        plan.AimsAtTotalPower ? TotalPower
        : plan.Target == Target.Virtual ? Virtual
        : plan.KernelRegularization is null ? Microphones
        : Region ?? Microphones;
}

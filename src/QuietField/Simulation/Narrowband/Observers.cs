using System.Numerics;
using MathNet.Numerics.LinearAlgebra;
using QuietField.Acoustics;
using QuietField.Numerics;

namespace QuietField.Simulation;

/// <summary>
/// The true field away from the microphones, at one frequency. Each measure is a quadratic form in the covariance of
/// z = [source signals; loudspeaker drives], so a run only has to keep that covariance.
/// </summary>
internal sealed class Observers
{
    private readonly int _sources;
    private readonly Matrix<Complex>? _region;
    private readonly Matrix<Complex>? _total;

    public Observers(Scene scene, double frequency)
    {
        Rig rig = scene.Rig;
        Radiator[] radiators = rig.Radiators;
        _sources = rig.Sources.Length;
        Listeners = RemotePlant.OfListeners(scene, frequency);
        VirtualMicrophones = RemotePlant.OfVirtualMicrophones(rig, frequency);
        _total = scene.KnowsTotalPower ? Dense.From(rig.TotalRadiation(frequency)) : null;
        if (scene.Region is { } region && KnowsRegion(scene))
        {
            _region = Dense.Zero(radiators.Length, radiators.Length);
            foreach (var nodes in region.Nodes(rig.Space.Medium.Wavenumber(frequency)).Chunk(Region.NodesAtOnce))
            {
                Matrix<Complex> field = Dense.From(
                    rig.Space.Field(radiators, [.. nodes.Select(node => node.Point)], frequency, quick: true)
                );
                _region += field.AdjointTimes(field.ScaleRows(i => nodes[i].Weight));
            }
        }
    }

    /// <summary>The region's mean square as a form in z; null where that is not known.</summary>
    public Matrix<Complex>? RegionForm => _region;

    public RemotePlant? Listeners { get; }

    public RemotePlant? VirtualMicrophones { get; }

    /// <summary>Whether there is a region or virtual microphones, whose residual has a curve of its own.</summary>
    public bool HasTarget => _region is not null || VirtualMicrophones is not null;

    /// <summary>Measured paths say nothing of the field between their microphones.</summary>
    public static bool KnowsRegion(Scene scene) => scene.Region is not null && scene.Rig.Measured is null;

    public double? RegionResidualDb(Matrix<Complex> covariance) =>
        _region is null ? null : Change(covariance, _region).Db;

    public double? VirtualResidualDb(Matrix<Complex> covariance) => VirtualMicrophones?.ResidualDb(covariance);

    public double?[] ListenerChangeDb(Matrix<Complex> covariance) => Listeners?.ChangeDb(covariance) ?? [];

    /// <summary>
    /// The watts that the sources radiate alone, and with the loudspeakers; null if those are not known.
    /// </summary>
    public PowerChange? TotalPower(Matrix<Complex> covariance) => _total is null ? null : Change(covariance, _total);

    private PowerChange Change(Matrix<Complex> covariance, Matrix<Complex> form)
    {
        double before = 0;
        double after = 0;
        for (int i = 0; i < covariance.RowCount; i++)
        {
            for (int j = 0; j < covariance.RowCount; j++)
            {
                double term = (form[i, j] * covariance[j, i]).Real;
                after += term;
                before += i < _sources && j < _sources ? term : 0;
            }
        }

        return new(before, after);
    }
}

/// <summary>A power without control, and with it.</summary>
internal readonly record struct PowerChange(double Before, double After)
{
    public double? Db => Decibels.Ratio(After, Before);
}

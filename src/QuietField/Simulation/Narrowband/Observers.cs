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

    public Observers(Scene scene, double frequency)
    {
        Rig rig = scene.Rig;
        Radiator[] radiators = rig.Radiators;
        _sources = rig.Sources.Length;
        Listeners = RemotePlant.OfListeners(scene, frequency);
        VirtualMicrophones = RemotePlant.OfVirtualMicrophones(rig, frequency);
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

    public double? RegionResidualDb(Matrix<Complex> covariance) => _region is null ? null : Change(covariance, _region);

    public double? VirtualResidualDb(Matrix<Complex> covariance) => VirtualMicrophones?.ResidualDb(covariance);

    public double?[] ListenerChangeDb(Matrix<Complex> covariance) => Listeners?.ChangeDb(covariance) ?? [];

    private double? Change(Matrix<Complex> covariance, Matrix<Complex> form)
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

        return Decibels.Ratio(after, before);
    }
}

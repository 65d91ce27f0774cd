namespace QuietField.Simulation;

// A rig with some of another's channels, whose paths are cut from that one's and not rendered again.
internal sealed partial class BroadbandRig
{
    /// <summary>Takes a rig whose paths do not change, and the scene that a choice leaves of it.</summary>
    public BroadbandRig(BroadbandRig whole, Scene scene, Choice kept)
    {
        _scene = scene;
        _radiating = WithSurfaceAtRate(scene.Rig, Plan.SampleRate);
        _headStart = whole._headStart;
        Receivers = new(scene);
        BulkDelay = whole.BulkDelay;
        States = [.. whole.States.Select(paths => whole.Keep(paths, kept))];
        Initial = States[0];
        Final = Initial;
        Model = whole.Model.Pick(kept.Microphones, kept.Loudspeakers);
        RadiationReach = whole.RadiationReach;
    }

    /// <summary>What a choice leaves of some of this rig's paths.</summary>
    public TruePaths Keep(TruePaths paths, Choice kept)
    {
        int others = Receivers.Microphones.End;
        int[] rows = [.. kept.Microphones, .. Enumerable.Range(others, paths.Primary.Outputs - others)];
        return paths with
        {
            Secondary = paths.Secondary.Pick(rows, kept.Loudspeakers),
            Primary = paths.Primary.Pick(rows, null),
            Reference = paths.Reference.Pick(kept.References, null),
            Feedback = paths.Feedback?.Pick(kept.References, kept.Loudspeakers),
        };
    }
}

using System.Numerics;
using QuietField.Numerics;

namespace QuietField.Simulation;

/// <summary>Cuts a scene down to some of its channels, with all that refers to them.</summary>
internal static class KeptScene
{
    public static Scene Keep(this Scene scene, Choice kept) =>
        scene with
        {
            Rig = Keep(scene.Rig, kept),
            Sources = Sources(scene, kept),
            States = [.. scene.States.Select(state => state with { Paths = Keep(state.Paths, kept) })],
            Changes =
            [
                .. scene.Changes.Select(change =>
                    change.World is { } world
                        ? change with
                        {
                            World = world with { Rig = Keep(world.Rig, kept) },
                        }
                        : change
                ),
            ],
            Model = scene.Model with
            {
                Reversed =
                [
                    .. scene.Model.Reversed.Select(l => Array.IndexOf(kept.Loudspeakers, l)).Where(l => l >= 0),
                ],
            },
            Placement = null,
        };

    /// <summary>Some rows and columns of a matrix. Null stands for all.</summary>
    public static Complex[,] Pick(Complex[,] matrix, int[]? rows, int[]? columns) =>
        Dense
            .Of(rows?.Length ?? matrix.GetLength(0), columns?.Length ?? matrix.GetLength(1), (i, j) =>
                matrix[rows?[i] ?? i, columns?[j] ?? j]
            )
            .ToArray();

    /// <summary>A list that is empty, as positions may be, stays so.</summary>
    private static T[] Pick<T>(T[] items, int[] kept) => items.Length == 0 ? items : [.. kept.Select(i => items[i])];

    public static Rig Keep(this Rig rig, Choice kept) =>
        rig with
        {
            Loudspeakers = Pick(rig.Loudspeakers, kept.Loudspeakers),
            Microphones = Pick(rig.Microphones, kept.Microphones),
            ReferenceMicrophones = Pick(rig.ReferenceMicrophones, kept.References),
            Measured = rig.Measured is { } paths ? Keep(paths, kept) : null,
            GivenRadiation = rig.GivenRadiation is { } given
                ? given with
                {
                    Matrices = [.. given.Matrices.Select(one => Pick(one, kept.Loudspeakers, kept.Loudspeakers))],
                }
                : null,
        };

    private static MeasuredPaths Keep(MeasuredPaths paths, Choice kept)
    {
        RemotePaths? Remote(RemotePaths? remote) =>
            remote is null ? null : remote with { Secondary = remote.Secondary.Pick(null, kept.Loudspeakers) };
        return paths with
        {
            Secondary = paths.Secondary.Pick(kept.Microphones, kept.Loudspeakers),
            Primary = paths.Primary.Pick(kept.Microphones, null),
            Model = paths.Model?.Pick(kept.Microphones, kept.Loudspeakers),
            Reference = paths.Reference?.Pick(kept.References, null),
            Feedback = paths.Feedback?.Pick(kept.References, kept.Loudspeakers),
            Surface = paths.Surface?.Pick(null, kept.Loudspeakers),
            Virtual = Remote(paths.Virtual),
            Listeners = Remote(paths.Listeners),
        };
    }

    /// <summary>
    /// A source whose own reference is dropped goes on sounding. A recording's channel, of which the references come
    /// first and the microphones next, goes with its sensor.
    /// </summary>
    private static Source[] Sources(Scene scene, Choice kept)
    {
        Source[] sources = [.. scene.Sources];
        IEnumerable<int> Dropped(ChannelKind kind) => Choice.All(scene)[kind].Except(kept[kind]);
        if (scene.IsRecorded)
        {
            IEnumerable<int> microphones = Dropped(ChannelKind.Microphones).Select(m => scene.ReferenceCount + m);
            foreach (int channel in Dropped(ChannelKind.References).Concat(microphones))
            {
                sources[channel] = sources[channel] with { IsReference = false, Amplitude = 0 };
            }
        }
        else if (scene.Rig.ReferenceMicrophoneCount == 0)
        {
            foreach (int source in Dropped(ChannelKind.References).Select(r => scene.Heard[r]))
            {
                sources[source] = sources[source] with { IsReference = false };
            }
        }

        return sources;
    }
}

using System.Runtime.InteropServices;
using QuietField.IO;
using QuietField.IO.Toml;
using QuietField.Simulation;
using static QuietField.Native.Boundary;

namespace QuietField.Native;

/// <summary>The functions of quietfield.h for paths and radiation.</summary>
internal static unsafe class PathExports
{
    [UnmanagedCallersOnly(EntryPoint = "qf_load_paths")]
    public static Code Load(byte* file, Options* keys, double* sampleRate, FlatArray* paths, nint* warnings) =>
        Run(() =>
        {
            double wanted = *Given(sampleRate, "sample_rate");
            var data = PathData.Load(
                Text(file, "file"),
                wanted == 0 ? null : wanted,
                keys is null ? null : keys->Tree()
            );
            *Given(paths, "paths") = FlatArray.Of(data.Paths);
            *sampleRate = data.SampleRate;
            if (warnings is not null)
            {
                *warnings = (nint)HandOut(data.Warnings);
            }
        });

    [UnmanagedCallersOnly(EntryPoint = "qf_simulate_paths")]
    public static Code Simulate(Options* options, FlatArray* paths) =>
        Run(() =>
        {
            Table table = Given(options, "options")
                ->Table()
                .Only("loudspeakers", "microphones", "medium", "room", "frequencies", "sample_rate");
            table.Required("microphones");
            Node how = table.OneOf("frequencies", "sample_rate")
                ?? throw table.Place.Error("give frequencies or sample_rate.");
            var rig = Geometry.Read(table, isBroadband: how.Key == "sample_rate");
            *Given(paths, "paths") =
                how.Key == "frequencies"
                    ? FlatArray.Of(
                        Geometry
                            .Frequencies(how, rig.Microphones.Length * rig.Loudspeakers.Length)
                            .Select(frequency => rig.Space.Paths(rig.Loudspeakers, rig.Microphones, frequency))
                    )
                    : FlatArray.Of(
                        PathSet
                            .Of(
                                rig.Space,
                                rig.Loudspeakers,
                                rig.Microphones,
                                how.Number(Limits.LowestSampleRate, Limits.HighestSampleRate)
                            )
                            .Render(0)
                            .ToArray()
                    );
        });

    [UnmanagedCallersOnly(EntryPoint = "qf_radiation_matrix")]
    public static Code Radiation(Options* options, FlatArray* matrices) =>
        Run(() =>
        {
            Table table = Given(options, "options")->Table().Only("loudspeakers", "medium", "frequencies");
            var rig = Geometry.Read(table, isBroadband: false);
            double[] frequencies = Geometry.Frequencies(
                table.Required("frequencies"),
                rig.Loudspeakers.Length * rig.Loudspeakers.Length
            );
            *Given(matrices, "matrices") = FlatArray.Of(frequencies.Select(rig.Radiation));
        });
}

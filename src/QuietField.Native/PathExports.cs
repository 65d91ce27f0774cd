using System.Runtime.InteropServices;
using QuietField.Acoustics;
using QuietField.IO;
using QuietField.IO.Scenarios;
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
    public static Code Simulate(Options* options, FlatArray* paths) => Run(() => Simulated(options, paths));

    [UnmanagedCallersOnly(EntryPoint = "qf_simulate_paths_checked")]
    public static Code SimulateChecked(Options* options, FlatArray* paths, nint* warnings) =>
        Run(() =>
        {
            Given(warnings, "warnings");
            *warnings = (nint)HandOut(Simulated(options, paths));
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

    [UnmanagedCallersOnly(EntryPoint = "qf_region_weight")]
    public static Code RegionWeight(Options* options, FlatArray* matrices) =>
        Run(() =>
        {
            Table table = Given(options, "options")
                ->Table()
                .Only("region", "microphones", "medium", "frequencies", "regularization");
            var (space, region, microphones) = Geometry.ReadRegion(table);
            double delta = AimReader.KernelRegularization(table, "regularization");
            double[] frequencies = Geometry.Frequencies(
                table.Required("frequencies"),
                microphones.Length * microphones.Length
            );
            *Given(matrices, "matrices") = FlatArray.Of(
                frequencies.Select(frequency => region.ErrorWeight(space, microphones, frequency, delta))
            );
        });

    /// <summary>Fills in the paths, and gives the warnings.</summary>
    private static string[] Simulated(Options* options, FlatArray* paths)
    {
        Table table = Given(options, "options")
            ->Table()
            .Only("loudspeakers", "microphones", "medium", "room", "frequencies", "sample_rate", "delay_samples");
        table.Required("microphones");
        Node how = table.OneOf("frequencies", "sample_rate")
            ?? throw table.Place.Error("give frequencies or sample_rate.");
        var rig = Geometry.Read(table, isBroadband: how.Key == "sample_rate");
        Given(paths, "paths");
        string?[] remarks = [rig.Space.Room?.Shortfall(), RoomDecay.Note(rig.Space, rig.Loudspeakers, rig.Microphones)];
        if (how.Key == "frequencies")
        {
            table.Refuse("needs sample_rate", "delay_samples");
            double[] frequencies = Geometry.Frequencies(how, rig.Microphones.Length * rig.Loudspeakers.Length);
            *paths = FlatArray.Of(
                frequencies.Select(frequency => rig.Space.Paths(rig.Loudspeakers, rig.Microphones, frequency))
            );
            return [.. remarks.OfType<string>()];
        }

        double rate = how.Number(Limits.LowestSampleRate, Limits.HighestSampleRate);
        var (taps, cut) = SimulatedPaths.Of(rig, rate, table["delay_samples"]?.Number(0, Limits.PathTaps) ?? 0);
        *paths = FlatArray.Of(taps.ToArray());
        return [.. remarks.Append(cut).OfType<string>()];
    }
}

using System.Runtime.InteropServices;
using QuietField.Bench;
using QuietField.Numerics;

Dictionary<string, Action> parts = new()
{
    ["kernels"] = KernelBench.Run,
    ["narrowband"] = NarrowbandBench.Run,
    ["hum"] = NarrowbandBench.RunOneFrequency,
    ["setup"] = SetUpBench.Run,
    ["broadband"] = BroadbandBench.Run,
    ["block"] = BlockBench.Run,
    ["live"] = LiveBench.Run,
    ["capacity"] = CapacityBench.Run,
    ["release"] = ReleaseBench.Run,
    ["mechanisms"] = MechanismBench.Run,
    ["rooms"] = RoomBench.Run,
    ["scaling"] = ScalingBench.Run,
    ["placement"] = PlacementBench.Run,
    ["study"] = StudyBench.Run,
};
if (args.Except(parts.Keys).Any())
{
    Console.Error.WriteLine($"The parts are: {string.Join(", ", parts.Keys)}. With none named, all run.");
    return 2;
}

MathNet.Numerics.Control.MaxDegreeOfParallelism = 1;
Console.WriteLine(
    $"{RuntimeInformation.FrameworkDescription}, {RuntimeInformation.ProcessArchitecture}, "
        + $"{Environment.ProcessorCount} cores, {64 * LaneWidth.Widest}-bit vectors"
);
try
{
    foreach (string part in args.Length > 0 ? args : [.. parts.Keys])
    {
        Console.WriteLine($"\n## {part}");
        parts[part]();
    }

    return 0;
}
catch (InvalidOperationException failure)
{
    Console.Error.WriteLine(failure.Message);
    return 1;
}
finally
{
    Directory.Delete(Peers.Scratch, recursive: true);
}

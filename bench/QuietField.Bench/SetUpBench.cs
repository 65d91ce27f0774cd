using System.Numerics;
using QuietField.Cli.Commands;
using QuietField.IO;
using QuietField.Numerics;
using static QuietField.Bench.Peers;

namespace QuietField.Bench;

/// <summary>A whole narrowband design for a large array, beside NumPy's diagonalisation of its A alone.</summary>
internal static class SetUpBench
{
    private const int Loudspeakers = 512;
    private const int Microphones = 32;
    private const int Rounds = 4;

    /// <summary>Two solvers agree on the largest eigenvalue to this share.</summary>
    private const double SameEigenvalue = 1e-12;

    public static void Run()
    {
        Scenario scenario = Scenario.Parse(
            Examples.Text("paper-sweep"),
            "paper-sweep",
            [
                .. NarrowbandJob.Sized(Loudspeakers, Microphones, 2, frequencies: 1, frames: 1),
                "controllers=[{method='budget',radiation_ratio=0.5}]",
            ]
        );
        Complex[,] radiation = scenario.Scene.Rig.At(scenario.Scene.Narrowband!.Frequencies[0]).Radiation;
        string path = Path.Combine(Scratch, "radiation.bin");
        using (var file = new BinaryWriter(File.Create(path)))
        {
            Array.ForEach([.. radiation.Cast<Complex>()], entry => file.Write(entry.Real));
        }

        double[] ours = [.. Enumerable.Range(0, Rounds).Select(_ => Clocks.Seconds(() => scenario.Design(threads: 1)))];
        double[] peer = Python("eigh.py", path, Loudspeakers, Rounds);
        if (Math.Abs((Dense.Eigen(Dense.From(radiation)).Values[0] / peer[1]) - 1) > SameEigenvalue)
        {
            throw new InvalidOperationException("NumPy's largest eigenvalue differs from ours.");
        }

        Header($"L = {Loudspeakers}, M = {Microphones}", "seconds", "beside NumPy");
        Row("NumPy's eigh of A", $"{peer[0]:0.000}", "");
        Row("design", $"{ours.Min():0.000}", $"{ours.Min() / peer[0]:0.0}×");
        Row("the first design in a process", $"{ours[0]:0.000}", $"{ours[0] / peer[0]:0.0}×");
    }
}

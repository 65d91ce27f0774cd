using System.Numerics;
using MathNet.Numerics.LinearAlgebra;
using QuietField.Numerics;

namespace QuietField.Narrowband;

/// <summary>
/// One frequency's rig in the eigenbasis of A. The updates use the Euclidean metric, which a unitary change of
/// loudspeaker coordinates leaves alone, and in this basis every product with A is a scaling.
/// </summary>
internal sealed class BinModel
{
    /// <summary>The manifold takes no eigenvalue of A as smaller than this share of the largest.</summary>
    public const double SmallestShare = 1e-9;

    /// <summary>The rounding error of A's eigenvalues, as a share of the largest.</summary>
    private const double EigenvalueError = 1e-14;

    public BinModel(NarrowbandBin bin, Target target = Target.Microphones)
    {
        ArgumentNullException.ThrowIfNull(bin);
        Require.Matrix(bin.SecondaryPath, null, null, nameof(bin.SecondaryPath));
        Require.Within(bin.SecondaryPath.GetLength(0), 1, Limits.Microphones, "The number of microphones");
        Require.Within(bin.SecondaryPath.GetLength(1), 1, Limits.Loudspeakers, "The number of loudspeakers");
        Target = target;
        SecondaryPath = Dense.From(bin.SecondaryPath);
        TotalPower = RemoteModel.OfTotalPower(bin);
        VirtualMicrophones = RemoteModel.OfVirtualMicrophones(bin) ?? (target == Target.Virtual ? TotalPower : null);
        Listeners = RemoteModel.OfListeners(bin);
        Matrix<Complex> path = (target == Target.Virtual ? VirtualMicrophones?.Path : SecondaryPath)
            ?? throw Require.Bad($"The target is virtual, but the bin has no {nameof(bin.VirtualMicrophones)}.");
        (Radiation, Basis) = bin.Radiation is null
            ? ([.. Enumerable.Repeat(1.0, path.ColumnCount)], Dense.Identity(path.ColumnCount))
            : Semidefinite.Decompose(bin.Radiation, path.ColumnCount, nameof(bin.Radiation));
        if (bin.ErrorWeight is not null && target == Target.Microphones)
        {
            var (values, vectors) = Semidefinite.Decompose(bin.ErrorWeight, path.RowCount, nameof(bin.ErrorWeight));
            ErrorRoot = vectors.ScaleColumns(j => Math.Sqrt(values[j])).ConjugateTranspose();
            path = ErrorRoot * path;
        }

        // Each eigenvector's phase is free, and is spent on making the path's top row real.
        Matrix<Complex> turned = path.Times(Basis);
        Complex Phase(int l) => Complex.FromPolarCoordinates(1, -turned[0, l].Phase);
        Path = turned.ScaleColumns(Phase);
        Basis = Basis.ScaleColumns(Phase);
        LargestGain = Dense.LargestGain(Path);
        if (!(LargestGain > 0 && double.IsFinite(LargestGain)))
        {
            throw Require.Bad(
                $"The secondary path is zero, or too large to square: the largest eigenvalue of GᴴG is {LargestGain}."
            );
        }
    }

    public Target Target { get; }

    /// <summary>G, from the loudspeakers' terminals to the error microphones.</summary>
    public Matrix<Complex> SecondaryPath { get; }

    /// <summary>G·Basis.</summary>
    public Matrix<Complex> MicrophonePath => SecondaryPath.Times(Basis);

    public RemoteModel? VirtualMicrophones { get; }

    public RemoteModel? Listeners { get; }

    public RemoteModel? TotalPower { get; }

    /// <summary>The eigenvalues of A, largest first.</summary>
    public double[] Radiation { get; }

    /// <summary>The eigenvectors of A: loudspeaker drives are Basis times the coordinates used here.</summary>
    public Matrix<Complex> Basis { get; }

    /// <summary>A root S of the error weight, SᴴS = B; null for none.</summary>
    public Matrix<Complex>? ErrorRoot { get; }

    /// <summary>To the target: S·G·Basis, or the virtual microphones' path times Basis. Its top row is real.</summary>
    public Matrix<Complex> Path { get; }

    /// <summary>The largest eigenvalue of PathᴴPath.</summary>
    public double LargestGain { get; }

    public int Loudspeakers => Path.ColumnCount;

    public int Microphones => SecondaryPath.RowCount;

    /// <summary>Whether <see cref="Path"/> leads to the microphones as they are.</summary>
    public bool AimsAtMicrophones => Target == Target.Microphones && ErrorRoot is null;

    /// <summary>Whether the manifold has to raise some eigenvalue of A.</summary>
    public bool IsIllConditioned => Radiation[^1] < SmallestShare * Radiation[0];

    /// <summary>
    /// An eigenvalue of A with a margin for its rounding error, which a drive in A's null space would magnify.
    /// </summary>
    public double RadiationAtMost(int mode) => Radiation[mode] + (EigenvalueError * Radiation[0]);

    /// <summary>PathᴴPath + γI + λA.</summary>
    public Matrix<Complex> Curvature(double regularization, double penaltyWeight)
    {
        Matrix<Complex> curvature = Path.AdjointTimes(Path);
        for (int l = 0; l < Loudspeakers; l++)
        {
            curvature[l, l] += (regularization * LargestGain) + (penaltyWeight * Radiation[l]);
        }

        return curvature;
    }

    /// <summary>Refuses settings that need a calibration which the rig lacks.</summary>
    public void RequireFor(NarrowbandSettings settings)
    {
        RequireReferences(settings.References);
        if (settings.MaxRiseDb is not null && Listeners is null)
        {
            throw Require.Bad($"{nameof(settings.MaxRiseDb)} protects listeners, but the bin has no Listeners.");
        }
    }

    public void RequireReferences(int references)
    {
        foreach (int calibrated in new[] { VirtualMicrophones, Listeners }.Select(one => one?.References ?? references))
        {
            if (calibrated != references)
            {
                throw Require.Bad($"A calibration has {calibrated} references, but the controller has {references}.");
            }
        }
    }

    /// <summary>Refuses a rig on which WᴴAW = C·I has no solution of sensible size.</summary>
    public void RequireManifold(int references)
    {
        RequireLoudspeakers(Loudspeakers, references);
        int rank = Radiation.Count(value => value >= SmallestShare * Radiation[0]);
        if (rank < references)
        {
            throw Require.Bad(
                $"riemannian needs as many independent ways to radiate as references, but these loudspeakers ",
                $"have {rank} for {references}: they coincide, or the wavelength dwarfs the array. Use ",
                $"budget, which needs none."
            );
        }
    }

    public static void RequireLoudspeakers(int loudspeakers, int references)
    {
        if (loudspeakers < references)
        {
            throw Require.Bad(
                $"riemannian needs at least as many loudspeakers as references; got {loudspeakers} and ",
                $"{references}. Use budget, which has no such need."
            );
        }
    }
}

/// <summary>A rig with the limit C and the weight λ that one controller uses on it.</summary>
internal readonly record struct TunedBin(BinModel Model, double Limit, double PenaltyWeight);

using System.Numerics;
using QuietField.Numerics;

namespace QuietField.Narrowband;

/// <summary>
/// An adaptive feedforward controller for one frequency or a bank of them. For each frame, give the references x to
/// <see cref="Respond"/>, play the drives y, and give the errors e to <see cref="Adapt"/>. Neither call allocates.
/// </summary>
/// <remarks>
/// Signals are complex peak amplitudes, laid out bin by bin. An instance is for one thread at a time.
/// </remarks>
public sealed class NarrowbandController : IDisposable
{
    private readonly int _width;
    private readonly InputCopy _referenceCopy = new();
    private IControllerGroup[]? _groups;
    private bool _awaitsErrors;

    /// <summary>Creates a controller.</summary>
    /// <param name="bins">
    /// The rig and the limit at each frequency. All must have the same numbers of loudspeakers and microphones,
    /// and of the virtual microphones and listeners that the settings use.
    /// </param>
    /// <param name="settings">The method and what else the bins share.</param>
    /// <exception cref="ArgumentException">
    /// A size, value or limit cannot be used; the message says which and why.
    /// </exception>
    public NarrowbandController(IReadOnlyList<NarrowbandBin> bins, NarrowbandSettings settings)
        : this(bins, settings, null) { }

    internal NarrowbandController(IReadOnlyList<NarrowbandBin> bins, NarrowbandSettings settings, int? width)
    {
        ArgumentNullException.ThrowIfNull(settings);
        Warnings = settings.Check();
        Require.Members(bins);
        if (settings.Target == Target.Virtual && bins.Any(bin => bin.ErrorWeight is not null))
        {
            Warnings = [.. Warnings, "The error weight has no effect, as the target is not the error microphones."];
        }

        foreach (NarrowbandBin bin in bins)
        {
            ArgumentNullException.ThrowIfNull(bin.SecondaryPath, nameof(bin.SecondaryPath));
        }

        Require.Within(bins.Count, 1, Limits.Frequencies, "The number of bins");
        Require.Memory(bins.Sum(Bytes), $"{bins.Count} bins of this size");
        TunedBin[] tuned =
        [
            .. bins.Select(bin => new TunedBin(new(bin, settings.Target), bin.Limit, bin.PenaltyWeight)),
        ];
        Bins = bins.Count;
        References = settings.References;
        Loudspeakers = tuned[0].Model.Loudspeakers;
        Microphones = tuned[0].Model.Microphones;
        for (int i = 0; i < Bins; i++)
        {
            tuned[i].Model.RequireFor(settings);
            Require.Matrix(bins[i].SecondaryPath, Microphones, Loudspeakers, $"bins[{i}].SecondaryPath");
            if (settings.Target == Target.Virtual && bins[i].TotalPower is null)
            {
                RequireAlike(bins[i].VirtualMicrophones!, bins[0].VirtualMicrophones!, $"bins[{i}].VirtualMicrophones");
            }

            if (settings.MaxRiseDb is not null)
            {
                RequireAlike(bins[i].Listeners!, bins[0].Listeners!, $"bins[{i}].Listeners");
            }
        }

        _width = width ?? LaneWidth.For(Bins, Loudspeakers, Microphones, References);
        _groups =
        [
            .. tuned
                .Chunk(_width)
                .Select(
                    IControllerGroup (group) =>
                        _width switch
                        {
                            16 => new ControllerLanes<Lanes1024>(group, settings),
                            8 => new ControllerLanes<Lanes512>(group, settings),
                            4 => new ControllerLanes<Lanes256>(group, settings),
                            1 when LaneWidth.Widest >= 4 => new ControllerLanes<Lanes256>(group, settings, true),
                            _ => new ControllerLanes<Lanes128>(group, settings, isAlone: _width == 1),
                        }
                ),
        ];
    }

    /// <summary>The number of frequencies.</summary>
    public int Bins { get; }

    /// <summary>R.</summary>
    public int References { get; }

    /// <summary>L.</summary>
    public int Loudspeakers { get; }

    /// <summary>M.</summary>
    public int Microphones { get; }

    /// <summary>They hold all the memory, so a call keeps them reachable until it returns.</summary>
    private IControllerGroup[] Groups => _groups ?? throw new ObjectDisposedException(nameof(NarrowbandController));

    /// <summary>
    /// Gives the drives y = W·x for a frame. Call it without <see cref="Adapt"/> to hold the filter still.
    /// </summary>
    /// <param name="references">x, as [bin, reference].</param>
    /// <param name="drives">Receives y, as [bin, loudspeaker].</param>
    public void Respond(ReadOnlySpan<Complex> references, Span<Complex> drives)
    {
        Require.Length(references.Length, Bins * References, nameof(references));
        Require.Length(drives.Length, Bins * Loudspeakers, nameof(drives));
        references = _referenceCopy.ApartFrom(references, drives);
        IControllerGroup[] groups = Groups;
        for (int i = 0; i < groups.Length; i++)
        {
            groups[i].Respond(references[(i * _width * References)..], drives[(i * _width * Loudspeakers)..]);
        }

        _awaitsErrors = true;
        GC.KeepAlive(groups);
    }

    /// <summary>Updates the filter from what the microphones heard while the latest drives played.</summary>
    /// <param name="errors">e, as [bin, microphone].</param>
    /// <exception cref="InvalidOperationException">No call of <see cref="Respond"/> came before it.</exception>
    public void Adapt(ReadOnlySpan<Complex> errors)
    {
        Require.Length(errors.Length, Bins * Microphones, nameof(errors));
        if (!_awaitsErrors)
        {
            throw new InvalidOperationException("Each call of Adapt needs a call of Respond before it.");
        }

        IControllerGroup[] groups = Groups;
        for (int i = 0; i < groups.Length; i++)
        {
            groups[i].Adapt(errors[(i * _width * Microphones)..]);
        }

        _awaitsErrors = false;
        GC.KeepAlive(groups);
    }

    /// <summary>Returns every bin to its starting filter, and clears its status.</summary>
    public void Reset()
    {
        IControllerGroup[] groups = Groups;
        foreach (IControllerGroup group in groups)
        {
            group.Reset();
        }

        _awaitsErrors = false;
        GC.KeepAlive(groups);
    }

    /// <summary>
    /// Lets go of the controller's memory, after which only its properties can be read. It is safe to leave out: the
    /// garbage collector frees the memory either way.
    /// </summary>
    public void Dispose() => _groups = null;

    /// <summary>A copy of a bin's filter W, as [loudspeaker, reference].</summary>
    /// <param name="bin">The bin's index.</param>
    public Complex[,] GetFilter(int bin)
    {
        IControllerGroup group = Group(bin);
        Complex[,] filter = group.GetFilter(bin % _width).ToArray();
        GC.KeepAlive(group);

        return filter;
    }

    /// <summary>
    /// Sets a bin's filter, such as a designed one to start from. One that breaks the method's limit is brought
    /// onto it. The limits on levels depend on the noise, so they act from the next <see cref="Adapt"/>.
    /// </summary>
    /// <param name="bin">The bin's index.</param>
    /// <param name="filter">W, as [loudspeaker, reference].</param>
    public void SetFilter(int bin, Complex[,] filter)
    {
        Require.Matrix(filter, Loudspeakers, References);
        IControllerGroup group = Group(bin);
        group.SetFilter(bin % _width, Dense.From(filter));
        GC.KeepAlive(group);
        _awaitsErrors = false;
    }

    /// <summary>What was given and has no effect on this controller.</summary>
    public IReadOnlyList<string> Warnings { get; }

    /// <summary>What a bin's guards have seen.</summary>
    /// <param name="bin">The bin's index.</param>
    public ControllerStatus GetStatus(int bin) => Group(bin).GetStatus(bin % _width);

    /// <summary>A few complex matrices, as wide as the rig's channels and as tall as those and its places.</summary>
    private static double Bytes(NarrowbandBin bin)
    {
        static int Places(NarrowbandCalibration? calibration) => calibration?.SecondaryPath?.GetLength(0) ?? 0;
        int channels = bin.SecondaryPath.GetLength(0) + bin.SecondaryPath.GetLength(1);
        return 64.0 * channels * (channels + Places(bin.VirtualMicrophones) + Places(bin.Listeners));
    }

    private static void RequireAlike(NarrowbandCalibration own, NarrowbandCalibration first, string name) =>
        Require.Matrix(own.SecondaryPath, first.SecondaryPath.GetLength(0), null, $"{name}.SecondaryPath");

    private IControllerGroup Group(int bin)
    {
        Require.Within(bin, 0, Bins - 1);
        return Groups[bin / _width];
    }
}

using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using QuietField.Broadband.Common;
using QuietField.Broadband.Playback;
using QuietField.Broadband.References;
using QuietField.Numerics;
using QuietField.Signals;

namespace QuietField.Broadband.Textbook;

/// <summary>
/// The multichannel normalised filtered-x LMS. With r_mlr(n) the last I samples of ĝ_ml∗x_r, each sample gives
/// y_l(n) = Σ_r w_lr·x_r(n), and then w_lr ← (1 − leakage)·w_lr − μ·Σ_m e_m(n)·r_mlr(n) / Σ_mlr ‖r_mlr(n)‖².
/// Without <see cref="BroadbandSettings.Normalize"/>, that last division is left out.
/// </summary>
/// <remarks>
/// Every sample's error changes the next sample's drive, so the drives cannot run ahead of the errors.
/// </remarks>
internal sealed class FxlmsEngine : IFilterEngine
{
    /// <summary>A drive this large is beyond any unit, and still fits in single precision.</summary>
    private const double LargestDrive = 1e30;

    private readonly int _taps;
    private readonly double _step;
    private readonly double _kept;
    private readonly bool _normalizes;
    private readonly Convolver[] _model;
    private readonly SampleBlock _filteredSample;

    /// <summary>r, as [reference, microphone, loudspeaker].</summary>
    private readonly History _filtered;

    /// <summary>Σ r² of each sample.</summary>
    private readonly History _powers;

    /// <summary>w with its taps reversed, to match the histories, which hold the oldest sample first.</summary>
    private readonly Responses _reversed;
    private readonly OutputStage _output;
    private readonly InternalModel? _internalModel;
    private readonly Restarts _restarts = new();
    private bool _frozen;

    /// <summary>Sets up an engine that keeps at least some samples of each stream.</summary>
    public FxlmsEngine(StreamingRig rig, Responses path, BroadbandSettings settings, int memory)
    {
        _taps = settings.Taps;
        _step = settings.StepSize;
        _kept = 1 - settings.Leakage;
        _normalizes = settings.Normalize;
        SecondaryPath = path;
        Require.Memory(
            2.0 * sizeof(double) * path.Count * rig.References * (_taps + (4.0 * path.Taps)),
            "The filtered references"
        );
        if (!path.Values.Any(tap => tap != 0))
        {
            throw Require.Bad($"The secondary path is zero.");
        }

        Responses stacked = Responses.Of(path.Count, 1, (entry, _) => path[entry].ToArray());
        _model = [.. Enumerable.Range(0, rig.References).Select(_ => new Convolver(stacked))];
        _internalModel = settings.HasLoop ? new(path) : null;
        int[] spans = [_taps, _model[0].Memory, memory, _internalModel?.Memory ?? 0];
        Streams = new(rig.References, path.Inputs, path.Outputs, spans.Max());
        _filteredSample = new(rig.References * path.Count, 1);
        _filtered = new(_filteredSample.Channels, _taps);
        _powers = new(1, _taps);
        _reversed = new(path.Inputs, rig.References, _taps);
        _output = new(settings.DriveLimit, rig.SampleRate, tick: 1);
    }

    public int MaxLead => 1;

    public Streams Streams { get; }

    public Responses Filter => Reversed(_reversed);

    public Responses SecondaryPath { get; }

    public bool IsRestrained => false;

    public double LimiterWaste => 0;

    public IEnumerable<(string Name, double Value)> Shape => [];

    public ControllerStatus Status =>
        _restarts.Status with
        {
            Diverged = _restarts.Status.Restarts > 0,
            LimitedOutputs = _output.LimitedSamples,
        };

    public static bool WouldOverflow(SampleBlock drives) => !(drives.Energy() < LargestDrive * LargestDrive);

    public int BeginStretch(Commands commands)
    {
        _frozen = commands.Frozen;
        return 1;
    }

    [MethodImpl(Compile.Kernel)]
    public void Drive(SampleBlock references, SampleBlock drives)
    {
        _internalModel?.Subtract(references);
        Streams.References.Append(references);
        long now = Streams.References.End;
        for (int l = 0; l < drives.Channels; l++)
        {
            double drive = 0;
            for (int r = 0; r < references.Channels; r++)
            {
                drive += TensorPrimitives.Dot(_reversed[l, r], Streams.References.Before(now, _taps, r));
            }

            drives.At(l, 0) = drive;
        }

        StopOverflow(drives);
        _output.Aim(1);
        _output.Apply(drives, 0);
        Streams.Drives.Append(drives);
        _internalModel?.Feed(drives);
        FilterReferences(references);
    }

    [MethodImpl(Compile.Kernel)]
    public void Hear(SampleBlock errors)
    {
        Streams.Errors.Append(errors);
        long now = _filtered.End;
        double power = _normalizes ? TensorPrimitives.Sum(_powers.Before(now, _taps, 0)) : 1;
        if (_frozen || now < Settling || !(power > 0))
        {
            return;
        }

        for (int entry = 0; entry < _reversed.Count; entry++)
        {
            var (l, r) = Math.DivRem(entry, _reversed.Inputs);
            Span<double> filter = _reversed[entry];
            if (_kept < 1)
            {
                TensorPrimitives.Multiply(filter, _kept, filter);
            }

            for (int m = 0; m < errors.Channels; m++)
            {
                int channel = (r * SecondaryPath.Count) + (m * SecondaryPath.Inputs) + l;
                double factor = -_step * errors.At(m, 0) / power;
                TensorPrimitives.MultiplyAddEstimate(_filtered.Before(now, _taps, channel), factor, filter, filter);
            }
        }
    }

    public BackOffBand[] BackOff() => [];

    public void Start(Responses taps) => Reversed(taps).Values.CopyTo(_reversed.Values, 0);

    public void Clear()
    {
        Streams.Clear();
        Array.ForEach(_model, convolver => convolver.Reset());
        Array.Clear(_reversed.Values);
        _filtered.Reset();
        _powers.Reset();
        _output.Clear();
        _internalModel?.Clear();
        _restarts.Clear();
    }

    public void SaveOrRestore(SavedState state)
    {
        Streams.SaveOrRestore(state.Part("streams"));
        state.SaveOrRestore("fxlms.reversed_taps", _reversed.Values);
        state.SaveOrRestore("fxlms.filtered", _filtered);
        state.SaveOrRestore("fxlms.powers", _powers);
        _output.SaveOrRestore(state.Part("playback.output"));
        _restarts.SaveOrRestore(state);
        for (int r = 0; state.IsRestoring && r < _model.Length; r++)
        {
            _model[r].Resume(Streams.References.Latest(_model[r].Memory).Rows(r, 1), Streams.References.End);
        }

        if (state.IsRestoring)
        {
            _internalModel?.Resume(Streams.Drives);
        }
    }

    /// <summary>Until the delay lines have filled, the normaliser is too small, so nothing is learnt.</summary>
    private int Settling => _normalizes ? _taps + SecondaryPath.Taps : 0;

    private static Responses Reversed(Responses taps) =>
        Responses.Of(taps.Outputs, taps.Inputs, (l, r) => [.. Enumerable.Reverse(taps[l, r].ToArray())]);

    private void FilterReferences(SampleBlock references)
    {
        for (int r = 0; r < _model.Length; r++)
        {
            _model[r]
                .Process(references.Rows(r, 1), _filteredSample.Rows(r * SecondaryPath.Count, SecondaryPath.Count));
        }

        _filtered.Append(_filteredSample);
        _powers.Append([_filteredSample.Energy()]);
    }

    /// <summary>
    /// The textbook algorithm diverges freely. It is restarted only before the numbers would overflow.
    /// </summary>
    private void StopOverflow(SampleBlock drives)
    {
        if (!WouldOverflow(drives))
        {
            return;
        }

        _restarts.Add(Streams.Drives.End);
        Array.Clear(_reversed.Values);
        for (int l = 0; l < drives.Channels; l++)
        {
            drives.At(l, 0) = 0;
        }
    }
}

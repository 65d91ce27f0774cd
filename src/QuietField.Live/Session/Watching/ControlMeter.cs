using System.Numerics.Tensors;
using QuietField.IO.Live;
using QuietField.Signals;
using QuietField.Simulation;

namespace QuietField.Live;

/// <summary>What a session was doing when a block ended.</summary>
internal readonly record struct Circumstances(
    double Seconds,
    bool IsControlled,
    bool IsAudible,
    double Limit,
    bool IsTorn
);

/// <summary>
/// Measures control from the stream alone, second by second. The noise without control cannot be heard, so e − ĝ∗y
/// stands for it.
/// </summary>
internal sealed class ControlMeter
{
    /// <summary>The results are those of this many of the latest seconds of control.</summary>
    public const int ScoredSeconds = 10;

    private const int LongestPiece = 256;

    /// <summary>An input's offset is its mean over about this long, which leaves 20 Hz alone.</summary>
    private const double OffsetSeconds = 1;

    private readonly LiveScenario _scenario;
    private readonly RadiationMeter _radiation;
    private readonly WorstSecond _worst;
    private readonly Queue<Second> _scored = new();

    // The radiation's readings come late. These wait for them: what C allows, and 1 where the controller ran.
    private readonly History _pending;
    private readonly SampleBlock _allowance = new(2, LongestPiece);

    // One piece of the stream: the references less the feedback, the microphones, and the noise's estimate.
    private readonly SampleBlock _piece;
    private readonly History _heard;
    private readonly SampleBlock _echo;
    private readonly double[] _offsets;
    private long _samples;
    private double[] _readings = [];
    private readonly Convolver _paths;
    private Second? _open;

    public ControlMeter(LiveScenario scenario)
    {
        _scenario = scenario;
        Rig rig = scenario.Scene.Rig;
        int inputs = scenario.Ports.Inputs;
        _radiation = new(rig.Radiation, Reach(scenario), rig.LoudspeakerCount, scenario.SampleRate, LongestPiece);
        double window = scenario.Controller.LimitWindow;
        _worst = new(scenario.Samples(window), IsInWatts ? 0 : (int)(window * scenario.Scene.Broadband!.Taps));
        _pending = new(2, _radiation.Lag + LongestPiece);
        _piece = new(inputs + rig.MicrophoneCount, LongestPiece);
        _heard = new(_piece.Channels, scenario.Samples(ScoredSeconds));
        _echo = new(inputs, LongestPiece);
        _offsets = new double[_piece.Channels];
        _paths = new(inputs, rig.LoudspeakerCount, scenario.PathTaps);
    }

    public Trend Trend { get; } = new();

    /// <summary>The latest whole second; null before the first.</summary>
    public Second? Latest { get; private set; }

    /// <summary>The latest seconds in which control was heard in full, as one; null if there were none.</summary>
    public Second? Scored => _scored.Count > 0 ? _scored.Aggregate((sum, next) => sum.Then(next)) : null;

    /// <summary>The most that any second of control radiated, over what C allowed it.</summary>
    public double PeakLimitRatio => _worst.Ratio;

    public double PeakWatts => _worst.Watts;

    /// <summary>Whether C is in watts, and not for each unit of reference power.</summary>
    private bool IsInWatts => _scenario.Controller.HasLoop;

    /// <summary>Takes the paths by which the loudspeakers' sound is told from the noise.</summary>
    public void Use(RigPaths paths)
    {
        var silent = new Responses(_scenario.Ports.References.Length, paths.Secondary.Inputs, 1);
        _paths.Play(Responses.Stack([paths.Feedback ?? silent, paths.Secondary]).Resized(_scenario.PathTaps));
    }

    /// <summary>Up to some of the latest seconds in which control was heard in full.</summary>
    public (SampleBlock References, SampleBlock Errors, SampleBlock Noise) Heard(double seconds)
    {
        SampleBlock all = _heard.Latest((int)Math.Min(_heard.End, _scenario.Samples(seconds)));
        int references = _scenario.Ports.References.Length;
        int microphones = _scenario.Ports.Microphones.Length;
        return (
            all.Rows(0, references),
            all.Rows(references, microphones),
            all.Rows(references + microphones, microphones)
        );
    }

    public void Observe(LinkBlock block, Circumstances now)
    {
        bool isAudible = now.IsAudible && block.Status.Gain >= 1;

        // The last blocks of a test signal may be read only after control has started.
        bool isPlaying = now.IsControlled && block.Status.Gain > 0;
        Energies sums = default;
        for (int done = 0; done < block.Drives.Count; done += LongestPiece)
        {
            int count = Math.Min(LongestPiece, block.Drives.Count - done);
            SampleBlock piece = Separate(block, done, count);
            sums += Measure(piece, block.Drives.Slice(done, count), now.Limit, isPlaying);
            if (isAudible)
            {
                _heard.Append(piece);
            }
        }

        double limit = now.IsControlled ? now.Limit * (IsInWatts ? sums.Count : sums.Reference) : 0;
        var part = new Second(now.Seconds, sums, Allowed: 0)
        {
            Limit = limit,
            IsControlled = now.IsControlled,
            IsAudible = isAudible,
            IsTorn = now.IsTorn,
            Load = block.Status.Load,
            Xruns = block.Status.Xruns,
        };
        _open = _open?.Then(part) ?? part;
        if (Math.Floor(now.Seconds) > Math.Floor(Latest?.End ?? 0))
        {
            Close(_open);
            _open = null;
        }
    }

    /// <summary>The longest lag, in samples, at which A couples two drives.</summary>
    private static int Reach(LiveScenario scenario)
    {
        Rig rig = scenario.Scene.Rig;
        IEnumerable<double> distances =
            from a in rig.Loudspeakers
            from b in rig.Loudspeakers
            select a.Position.DistanceTo((rig.Space.HasGround ? b.Mirrored : b).Position);
        double crossing = distances.DefaultIfEmpty(0).Max() / rig.Space.Medium.SoundSpeed;
        return (int)Math.Min(Limits.PathTaps, crossing * scenario.SampleRate);
    }

    private SampleBlock Separate(LinkBlock block, int start, int count)
    {
        int references = block.References.Channels;
        int microphones = block.Microphones.Channels;
        SampleBlock piece = _piece.Take(count);
        SampleBlock noise = piece.Rows(references + microphones, microphones);
        block.References.Slice(start, count).CopyTo(piece.Rows(0, references));
        block.Microphones.Slice(start, count).CopyTo(piece.Rows(references, microphones));
        block.Microphones.Slice(start, count).CopyTo(noise);
        SampleBlock echo = _echo.Take(count);
        _paths.Process(block.Drives.Slice(start, count), echo);
        piece.Rows(0, references).Add(echo.Rows(0, references), -1);
        noise.Add(echo.Rows(references, microphones), -1);
        RemoveOffsets(piece);
        return piece;
    }

    /// <summary>A converter's offset is no sound, and would hide a deep reduction.</summary>
    private void RemoveOffsets(SampleBlock piece)
    {
        _samples += piece.Count;
        double share = (double)piece.Count / Math.Min(_samples, _scenario.Samples(OffsetSeconds));
        for (int channel = 0; channel < piece.Channels; channel++)
        {
            _offsets[channel] = double.Lerp(_offsets[channel], TensorPrimitives.Average<double>(piece[channel]), share);
            TensorPrimitives.Subtract(piece[channel], _offsets[channel], piece[channel]);
        }
    }

    private Energies Measure(SampleBlock piece, SampleBlock drives, double limit, bool isPlaying)
    {
        int references = _scenario.Ports.References.Length;
        int microphones = _scenario.Ports.Microphones.Length;
        SampleBlock allowance = _allowance.Take(piece.Count);
        allowance[0].Fill(IsInWatts ? 1 : 0);
        for (int r = 0; r < references && !IsInWatts; r++)
        {
            TensorPrimitives.MultiplyAdd<double>(piece[r], piece[r], allowance[0], allowance[0]);
        }

        TensorPrimitives.Multiply(allowance[0], limit, allowance[0]);
        allowance[1].Fill(isPlaying ? 1 : 0);
        _pending.Append(allowance);
        _radiation.Append(drives);
        return new(
            piece.Count,
            Residual: piece.Rows(references, microphones).Energy(),
            Noise: piece.Rows(references + microphones, microphones).Energy(),
            Radiation: ReadRadiation(),
            Reference: piece.Rows(0, references).Energy()
        );
    }

    /// <summary>
    /// The energy that the controller has radiated since the last call. The test signal does not count.
    /// </summary>
    private double ReadRadiation()
    {
        double energy = 0;
        for (ReadOnlySpan<double> powers = _radiation.Read(); !powers.IsEmpty; powers = _radiation.Read())
        {
            long end = _radiation.Position;
            _readings = _readings.Length == powers.Length ? _readings : new double[powers.Length];
            TensorPrimitives.Multiply(powers, _pending.Before(end, powers.Length, 1), _readings);
            _worst.Append(_readings, _pending.Before(end, powers.Length, 0));
            energy += TensorPrimitives.Sum<double>(_readings);
        }

        return energy;
    }

    private void Close(Second second)
    {
        double? limit = second.Limit > 0 ? second.Limit / second.Sums.Count : null;
        Latest = second with { Allowed = (_scenario.Controller.UnderCeiling(limit) ?? 0) * second.Sums.Count };
        Trend.Add(Latest);
        if (Latest.IsAudible)
        {
            _scored.Enqueue(Latest);
        }

        if (_scored.Count > ScoredSeconds)
        {
            _scored.Dequeue();
        }
    }
}

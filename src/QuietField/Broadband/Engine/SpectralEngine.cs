using QuietField.Broadband.Common;
using QuietField.Broadband.Optimisation;
using QuietField.Broadband.Playback;
using QuietField.Broadband.References;
using QuietField.Broadband.Supervision;
using QuietField.Options;
using QuietField.Signals;

namespace QuietField.Broadband.Engine;

/// <summary>
/// The FIR controller: it keeps the clock, and joins playback, learning and supervision, none of which calls another.
/// </summary>
internal sealed class SpectralEngine : IFilterEngine
{
    /// <summary>
    /// Room for converters, buffers and a few metres of air, however short the filter and the given path.
    /// </summary>
    private const int FewestTrackedTaps = 256;

    /// <summary>A restraint of the default γ changes the filter as much as that does.</summary>
    private const double NoticeableRestraint = ControllerOptions.DefaultRegularization;

    private readonly BroadbandSettings _settings;

    /// <summary>The rig's model of the secondary path, which a reset goes back to.</summary>
    private readonly Responses _given;

    /// <summary>Whether that model plainly lacks a tail for which there is room.</summary>
    private readonly Restarts _restarts = new();
    private bool _isCutShort;
    private readonly Timing _timing;
    private readonly SpectralModel _model;
    private readonly Player _player;
    private readonly Learner _learner;
    private readonly ISupervisor? _supervisor;
    private readonly InternalModel? _internalModel;
    private readonly LoopProbe? _probe;
    private readonly OffsetRemover? _referenceOffsets;
    private readonly OffsetRemover? _errorOffsets;

    /// <summary>A stretch of the references without their offsets.</summary>
    private readonly SampleBlock _references;
    private ILearning _learning;
    private bool _mustRestart;
    private Intent _intent;

    /// <summary>The mean square gain of the latest whole tick, for the trace.</summary>
    private double _gain;
    private int _corrections;

    /// <summary>Sets up an engine that keeps at least some samples of each stream.</summary>
    public SpectralEngine(StreamingRig rig, Responses path, BroadbandSettings settings, int memory)
    {
        _settings = settings;
        int pathTaps = path.Taps;
        if (settings.TrackPaths)
        {
            pathTaps = settings.TrackedTaps ?? Math.Max(Math.Max(path.Taps, 2 * settings.Taps), FewestTrackedTaps);
        }

        var sensing = new ObjectiveSetup(rig, settings);
        _timing = new(rig.SampleRate, settings.Taps, Math.Max(pathTaps, sensing.PathTaps), sensing.CleanSeconds);
        _isCutShort = _timing.PathTaps > path.Taps && path.EndsAbruptly();
        _given = path.Resized(_timing.PathTaps);

        _model = new(
            path.Resized(_timing.PathTaps),
            rig.Radiation,
            rig.SampleRate,
            rig.References,
            settings.Taps,
            _timing.Frame
        );
        if (!settings.TrackPaths || _model.Secondary.LargestGain != 0)
        {
            _model.RequirePath();
        }

        _internalModel = settings.HasLoop ? new(_model.Secondary) : null;
        int[] spans = [_timing.Memory, memory, _internalModel?.Memory ?? 0];
        Streams = new(rig.References, path.Inputs, path.Outputs, spans.Max());
        RadiationLimiter? limiter = settings.HasLimiter
            ? new(rig, settings, _model.Radiation.Reach(), _timing, Streams)
            : null;
        _probe = settings.HasLoop ? new(path.Inputs, rig.SampleRate) : null;
        _player = new(_timing, Streams, limiter, settings.DriveLimit, _probe);
        Streams heard = settings.LearnsOnWorker
            ? new(rig.References, path.Inputs, path.Outputs, _timing.Memory)
            : Streams;
        _learner = new(
            _model,
            settings,
            _timing,
            heard,
            _player.Next,
            sensing.CreateObjective(_model, _timing.ResponseLength),
            _internalModel
        );
        FrameQueue = settings.LearnsOnWorker ? new(_learner, _timing, Streams, heard) : null;
        _learning = FrameQueue ?? (ILearning)_learner;
        _supervisor =
            !(settings.Watch && settings.Has(Mechanisms.Supervision)) ? null
            : settings.HasLoop ? new LoopSupervisor(Streams, rig.SampleRate, _player.Tick)
            : new Supervisor(
                Streams,
                rig.SampleRate,
                _player.Tick,
                _timing.SupervisedFrame,
                _timing.PathTaps,
                settings.DriveLimit
            );
        bool removesOffsets = settings.Watch && settings.Has(Mechanisms.OffsetRemoval);
        _referenceOffsets = removesOffsets ? new(rig.References, rig.SampleRate, _timing.ErrorLag) : null;
        _errorOffsets = removesOffsets ? new(path.Outputs, rig.SampleRate, _timing.ErrorLag) : null;
        _references = new(rig.References, _player.Tick);
        Clear();
    }

    public int MaxLead => _timing.ErrorLag;

    public Streams Streams { get; }

    /// <summary>The way to a learner on a worker; null if it learns in line.</summary>
    public FrameQueue? FrameQueue { get; }

    public Responses Filter => _player.Playing;

    public Responses SecondaryPath => _model.Secondary.Taps;

    public long PathEdition => _model.Secondary.Edition;

    public bool IsRestrained => _player.AimFor(0).Restraint > NoticeableRestraint;

    /// <inheritdoc cref="Learner.IsResting"/>
    public bool IsResting => _learner.IsResting;

    public double LimiterWaste => _player.LimiterWaste;

    public IEnumerable<(string Name, double Value)> Shape => [.. _settings.Shape, ("frame_size", _timing.Frame)];

    public ControllerStatus Status =>
        _restarts.Status with
        {
            Diverged = _supervisor?.IsPaused ?? false,
            LimitedOutputs = _player.LimitedSamples,
            Corrections = _corrections,
        };

    public ControllerTrace Trace =>
        _learner.Trace with
        {
            Activity = _supervisor is { Gain: 0 } ? Activity.Muted : _learner.Trace.Activity,
            Gain = _gain,
        };

    private long Now => Streams.Drives.End;

    public int BeginStretch(Commands commands)
    {
        int intoTick = (int)(Now % _player.Tick);
        if (intoTick == 0)
        {
            _gain = _player.Applied;
            Supervise(commands.Frozen);
        }

        // The old filter fades out within the tick of a restart, and is not to be heard meanwhile.
        bool isRestarting = _mustRestart;
        if (Now >= _learning.Deadline)
        {
            BeginRound(commands);
        }

        if (intoTick == 0)
        {
            double gain = isRestarting ? 0 : commands.Gain * (_supervisor?.Gain ?? 1);
            _player.BeginTick(commands.Limit, gain, _supervisor?.Peak ?? double.PositiveInfinity);
        }

        return (int)Math.Min(_player.Tick - intoTick, _learning.Deadline - Now);
    }

    public void Drive(SampleBlock references, SampleBlock drives)
    {
        if (_internalModel is null)
        {
            Play(references, drives);
        }
        else
        {
            DriveLoop(_internalModel, references, drives);
        }

        _learning.WorkUntil(Now);
    }

    public void Hear(SampleBlock errors)
    {
        _errorOffsets?.Process(errors, errors);
        Streams.Errors.Append(errors);
    }

    public BackOffBand[] BackOff() => _learner.BackOff();

    /// <summary>
    /// Before the first sample: leaves learning to the calling thread's worker pool. From then on, anything but an
    /// audio call must follow <see cref="FinishRound"/>.
    /// </summary>
    public void LearnWith(Numerics.WorkerPool pool) => _learning = new BackgroundRound(_learner, pool);

    /// <summary>Does the work in hand now, which changes nothing: it takes effect only when its round ends.</summary>
    public void FinishRound() => _learning.WorkUntil(long.MaxValue);

    public void Start(Responses taps)
    {
        FrameQueue?.Drain();
        _learner.Start(taps);
        _player.Play(taps);
        _mustRestart = false;
    }

    public void Give(Responses path)
    {
        path.CopyTo(_given);
        _isCutShort = _timing.PathTaps > path.Taps && path.EndsAbruptly();
        _model.Secondary.Replace(_given);
    }

    /// <summary>
    /// Has the model follow a drift that was measured, in samples for each sample, and find only the rest.
    /// </summary>
    public void ExpectDrift(double rate) => _model.KnownDrift = rate;

    public void Clear()
    {
        Streams.Clear();
        _player.Clear();
        _supervisor?.Clear();
        _learner.Clear(_given, _isCutShort);
        _restarts.Clear();
        _intent = default;
        _corrections = 0;
        _referenceOffsets?.Clear();
        _errorOffsets?.Clear();
        _mustRestart = false;
        _learner.Start(null);
        _internalModel?.Clear();
        FrameQueue?.Resume();
    }

    public void SaveOrRestore(SavedState state)
    {
        // Work in hand is finished first, which changes nothing: it takes effect only when its period ends.
        FrameQueue?.Drain();
        _learner.WorkUntil(long.MaxValue);
        _learner.Postpone(_learning.Deadline);
        _mustRestart = state.SaveOrRestore("must_restart", _mustRestart);
        _intent = new(
            state.SaveOrRestore("intent.anti_noise", _intent.AntiNoise),
            state.SaveOrRestore("intent.rise", _intent.Rise)
        );
        _corrections = state.SaveOrRestore("corrections", _corrections);
        _referenceOffsets?.SaveOrRestore(state.Part("offsets.references"));
        _errorOffsets?.SaveOrRestore(state.Part("offsets.errors"));
        _restarts.SaveOrRestore(state);
        Streams.SaveOrRestore(state.Part("streams"));
        _player.SaveOrRestore(state.Part("playback"));
        _learner.SaveOrRestore(state.Part("learning"));
        _supervisor?.SaveOrRestore(state.Part("supervision"));
        if (state.IsRestoring)
        {
            _internalModel?.Resume(Streams.Drives);
        }

        FrameQueue?.Resume();
    }

    private void Play(SampleBlock references, SampleBlock drives)
    {
        SampleBlock centred = _referenceOffsets is null ? references : _references.Take(references.Count);
        _referenceOffsets?.Process(references, centred);
        _player.Drive(centred, references, drives);
    }

    /// <summary>
    /// Each drive is in the next sample's references. Offsets come off after the anti-noise has, or their removal would
    /// be a part of the true path that the model lacks.
    /// </summary>
    private void DriveLoop(InternalModel model, SampleBlock references, SampleBlock drives)
    {
        for (int n = 0; n < drives.Count; n++)
        {
            SampleBlock heard = references.Slice(n, 1);
            SampleBlock played = drives.Slice(n, 1);
            model.Subtract(heard);
            Play(heard, played);
            model.Feed(played);
        }
    }

    private void Supervise(bool isFrozen)
    {
        // Errors may lag the drives, so everything that reads them looks that far back, whether or not they do.
        if (_supervisor?.Observe(Now, _timing.ErrorLag, _intent) != true)
        {
            return;
        }

        if (isFrozen)
        {
            _restarts.Add(Now);
            _supervisor.Pause();
        }
        else
        {
            _mustRestart = true;
        }
    }

    /// <summary>Plays what learning has finished, and sets it to work again.</summary>
    private void BeginRound(Commands commands)
    {
        if (_mustRestart || _learning.HasBlownUp)
        {
            _restarts.Add(Now);
            _mustRestart = false;
            _learning.Restart();
            _player.Silence();
        }

        _intent = _learning.Intent;
        _corrections = _learning.Corrections;
        _internalModel?.TakeNews();
        _probe?.Aim(commands.Frozen ? null : _learning.Probe);
        _player.TakeNext();
        if (_settings.SolverMethod == Method.Budget && Now % _timing.Period == 0)
        {
            _player.WeighHeadroom(commands.Limit);
        }

        _learning.Begin(Now, commands.Frozen ? Permission.Observe : Permission.Adapt, _player.AimFor(commands.Limit));
    }
}

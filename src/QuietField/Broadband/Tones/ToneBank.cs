using System.Numerics;
using QuietField.Broadband.Common;
using QuietField.Broadband.Playback;
using QuietField.Broadband.Supervision;
using QuietField.Narrowband;
using QuietField.Signals;

namespace QuietField.Broadband.Tones;

/// <summary>All the tones' work at the end of a frame: from the streams to the amplitudes of the next frame.</summary>
internal sealed class ToneBank
{
    /// <summary>Each frame gets several updates, which cost little and add no noise, as they run on a model.</summary>
    private const double UpdatesPerSecond = 128;

    /// <summary>But no more than this, which bounds the work of one audio call.</summary>
    private const int MostUpdates = 64;

    private readonly Demodulator _demodulator;
    private readonly Tone[] _tones;
    private readonly double _ceiling;
    private readonly CeilingShares? _shares;
    private readonly int _updates;
    private readonly Complex[] _amplitudes;
    private readonly Complex[] _drives;

    public ToneBank(
        StreamingRig rig,
        Responses path,
        IReadOnlyList<Tone> tones,
        NarrowbandSettings settings,
        Weighting weighting
    )
    {
        _tones = [.. tones];
        _demodulator = new([.. tones.Select(tone => tone.Frequency)], rig.SampleRate);
        double frameSeconds = Frame / rig.SampleRate;
        _updates = Math.Clamp((int)Math.Round(UpdatesPerSecond * frameSeconds), 1, MostUpdates);
        _ceiling = settings.CeilingWatts ?? 0;
        _shares = settings.CeilingWatts is null ? null : new(_tones, weighting);

        // The filters adapt on a model's noise, in which there is nothing to guard against.
        NarrowbandSettings each = settings with
        {
            DriveLimit = settings.DriveLimit * OutputStage.SingleMargin / tones.Count,
            Watch = false,
        };
        var bins = new ToneBins(rig, path, _demodulator, settings);
        Channels =
        [
            .. tones.Select(
                (tone, k) =>
                    new ToneChannel(
                        new(_demodulator, k, rig.References),
                        new(bins, k, tone, path, each),
                        rig.References,
                        path.Outputs,
                        frameSeconds,
                        settings.Watch
                    )
            ),
        ];
        _amplitudes = new Complex[tones.Count];
        _drives = new Complex[path.Inputs];
        Drives = new(_demodulator, path.Inputs);
        Forecast = new(_demodulator, rig.References);
    }

    public int Frame => _demodulator.Frame;

    /// <summary>How many samples of the references the end of a frame reads.</summary>
    public int Memory => 2 * Frame;

    public ToneChannel[] Channels { get; }

    public ToneSynthesis Drives { get; }

    /// <summary>The references as they are foretold.</summary>
    public ToneSynthesis Forecast { get; }

    /// <inheritdoc cref="PathCheck.HasFailed"/>
    public bool HasFailed => Array.Exists(Channels, static channel => channel.HasFailed);

    /// <summary>The samples in frames that met the drive limit.</summary>
    public long LimitedSamples { get; private set; }

    /// <summary>
    /// Takes the frame that has just ended. The errors may lag, so their frame ends some samples earlier.
    /// </summary>
    public void Observe(Streams streams, History antiNoise, int lag, bool learns)
    {
        long now = streams.References.End;
        Analyse(streams.References, now, 0, static frame => frame.References);
        Analyse(streams.References, now - Math.Max(1, Frame / ToneFollower.EarlierShare), 0, static frame =>
            frame.EarlierReferences
        );
        Analyse(streams.Errors, now - lag, lag, static frame => frame.Errors);
        Analyse(antiNoise, now - lag, lag, static frame => frame.AntiNoise);
        foreach (ToneChannel channel in Channels)
        {
            channel.Observe(learns);
        }
    }

    /// <summary>Updates the filters unless they are frozen, and sets the next frame's amplitudes.</summary>
    /// <param name="isFrozen">Whether the filters are held still.</param>
    /// <param name="limitScale">The factor on each tone's C.</param>
    /// <param name="restraint">What to add to γ.</param>
    public void BeginFrame(bool isFrozen, double limitScale, double restraint)
    {
        for (int k = 0; k < Channels.Length; k++)
        {
            Channels[k].Follower.Retune(Channels[k].Follower.IsPresent ? 1 : SpeedNear(k));
            if (Channels[k].IsActive)
            {
                Channels[k].Filter.Tune(_demodulator.Cycles[k]);
            }
        }

        for (int update = 0; update < (isFrozen ? 0 : _updates); update++)
        {
            Aim(limitScale, restraint);
            foreach (ToneChannel channel in Channels)
            {
                if (channel.IsActive)
                {
                    channel.Adapt();
                }
            }

            _shares?.Update(Channels);
        }

        Aim(limitScale, restraint);
        bool isLimited = false;
        for (int k = 0; k < Channels.Length; k++)
        {
            isLimited |= Channels[k].Respond(_drives, isFrozen);
            Drives.Aim(k, _drives);
            Forecast.Aim(k, Channels[k].Follower.Coming);
        }

        LimitedSamples += isLimited ? Frame : 0;
    }

    /// <summary>What the supervisor is to expect of the tones, given the references' mean square.</summary>
    public Intent IntentFor(double referencePower)
    {
        double noise = 0;
        double rise = 0;
        foreach (ToneChannel channel in Channels)
        {
            noise += channel.IsActive ? channel.NoisePower : 0;
            rise += channel.IsActive ? channel.PlannedRise : 0;
        }

        // A tone's mean square is half the square of its peak.
        return new(noise / (2 * referencePower), Math.Max(0, rise) / (2 * referencePower));
    }

    /// <summary>Forgets all but the tones' frequencies. The drives fade over the next frame.</summary>
    public void Restart()
    {
        _shares?.Clear();
        foreach (ToneChannel channel in Channels)
        {
            channel.Restart();
        }
    }

    public void Clear()
    {
        Restart();
        foreach (ToneChannel channel in Channels)
        {
            channel.Follower.Clear();
        }

        Drives.Clear();
        Forecast.Clear();
        LimitedSamples = 0;
    }

    public void SaveOrRestore(SavedState state)
    {
        for (int k = 0; k < Channels.Length; k++)
        {
            Channels[k].SaveOrRestore(state.Part(FormattableString.Invariant($"tone_{k}")));
        }

        _shares?.SaveOrRestore(state);
        Drives.SaveOrRestore(state.Part("drives"));
        Forecast.SaveOrRestore(state.Part("forecast"));
        LimitedSamples = state.SaveOrRestore("limited_samples", LimitedSamples);
    }

    /// <summary>The speed of the nearest tone that is present, which is often a harmonic of the same machine.</summary>
    private double SpeedNear(int tone)
    {
        double nearest = double.PositiveInfinity;
        double speed = 1;
        for (int k = 0; k < Channels.Length; k++)
        {
            double distance = Math.Abs(_tones[k].Frequency - _tones[tone].Frequency);
            if (Channels[k].Follower.IsPresent && distance < nearest)
            {
                nearest = distance;
                speed = Channels[k].Follower.Speed;
            }
        }

        return speed;
    }

    private void Aim(double limitScale, double restraint)
    {
        for (int k = 0; k < Channels.Length; k++)
        {
            Channels[k].Filter.Controller.Aim(limitScale * _tones[k].Limit, _ceiling * (_shares?[k] ?? 0), restraint);
        }
    }

    /// <summary>Demodulates the frame before some sample, and turns its amplitudes on by some samples.</summary>
    private void Analyse(History signals, long end, int advance, Func<ToneFrame, Complex[]> target)
    {
        for (int channel = 0; channel < signals.Channels; channel++)
        {
            _demodulator.Analyse(signals.Before(end, Frame, channel), _amplitudes);
            for (int k = 0; k < Channels.Length; k++)
            {
                target(Channels[k].Frame)[channel] = _amplitudes[k] * _demodulator.Advance(k, advance);
            }
        }
    }
}

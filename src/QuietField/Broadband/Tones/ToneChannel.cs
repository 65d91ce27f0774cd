using System.Numerics;
using QuietField.Narrowband;
using QuietField.Numerics;

namespace QuietField.Broadband.Tones;

/// <summary>One frame's amplitudes of one tone, all at the frame's middle.</summary>
internal sealed class ToneFrame(int references, int microphones)
{
    public Complex[] References { get; } = new Complex[references];

    /// <summary>The references in a frame that ended a little earlier, at that frame's middle.</summary>
    public Complex[] EarlierReferences { get; } = new Complex[references];

    public Complex[] Errors { get; } = new Complex[microphones];

    /// <summary>ĝ∗y, with y as it was played.</summary>
    public Complex[] AntiNoise { get; } = new Complex[microphones];
}

/// <summary>
/// All that is done for one tone in each frame: follow it, learn its noise, adapt, and give its drives.
/// </summary>
internal sealed class ToneChannel(
    ToneFollower follower,
    ToneFilter filter,
    int references,
    int microphones,
    double frameSeconds,
    bool watches
)
{
    private readonly NoiseModel _model = new(microphones, references);
    private readonly PathCheck _check = new(microphones, references, frameSeconds);
    private readonly Complex[] _noise = new Complex[microphones];

    public ToneFrame Frame { get; } = new(references, microphones);

    public ToneFollower Follower => follower;

    public ToneFilter Filter => filter;

    /// <inheritdoc cref="PathCheck.Factor"/>
    public Complex PathFactor => _check.Factor;

    /// <inheritdoc cref="PathCheck.HasFailed"/>
    public bool HasFailed => _check.HasFailed;

    /// <summary>Whether the tone is there, and its noise is known.</summary>
    public bool IsActive => follower.IsPresent && _model.IsKnown;

    /// <summary>The power of the noise that was last adapted on.</summary>
    public double NoisePower { get; private set; }

    /// <summary>What the filter should then have added to it, which a virtual target may call for.</summary>
    public double PlannedRise { get; private set; }

    /// <summary>What undoes the turn of phase by which the path differs from its model.</summary>
    private Complex Correction => Complex.Conjugate(_check.Factor) / _check.Factor.Magnitude;

    /// <summary>Takes <see cref="Frame"/>.</summary>
    public void Observe(bool learns)
    {
        follower.Observe(Frame.References, Frame.EarlierReferences);
        if (!learns || !follower.IsSteady)
        {
            return;
        }

        Complex factor = _check.IsDead ? 0 : _check.Factor;
        for (int m = 0; m < _noise.Length; m++)
        {
            _noise[m] = Frame.Errors[m] - (factor * Frame.AntiNoise[m]);
        }

        _model.Learn(follower.Heard, _noise);
        if (watches)
        {
            _check.Observe(_model, follower.Heard, Frame.Errors, Frame.AntiNoise);
        }
    }

    /// <summary>One update of the filter, on the model's noise. Weak loudspeakers are met as a louder noise.</summary>
    public void Adapt()
    {
        Amplitudes.Multiply(_model.Path, follower.Coming, _noise);
        NoisePower = Amplitudes.Power(_noise);
        for (int m = 0; m < _noise.Length; m++)
        {
            _noise[m] /= _check.Factor.Magnitude;
        }

        PlannedRise = (_check.Factor.Power() * filter.Adapt(follower.Coming, _noise)) - NoisePower;
    }

    /// <summary>Gives the drives at the end of the next frame, and says whether they met the drive limit.</summary>
    public bool Respond(Span<Complex> drives, bool isFrozen)
    {
        if (!IsActive || (_check.IsListening && !isFrozen))
        {
            drives.Clear();
            return false;
        }

        ControllerLanes<Lanes128> controller = filter.Controller;
        long limited = controller.GetStatus(0).LimitedOutputs;
        controller.Respond(follower.Coming, drives);
        Complex correction = Correction;
        foreach (ref Complex drive in drives)
        {
            drive *= correction;
        }

        return controller.GetStatus(0).LimitedOutputs > limited;
    }

    /// <summary>W as it is played, as [loudspeaker, reference].</summary>
    public Complex[,] GetFilter() => (filter.Controller.GetFilter(0) * Correction).ToArray();

    /// <summary>Forgets the noise, the filter and any correction of the path.</summary>
    public void Restart()
    {
        _model.Clear();
        _check.Reset();
        filter.Clear();
    }

    public void SaveOrRestore(SavedState state)
    {
        follower.SaveOrRestore(state.Part("follower"));
        _model.SaveOrRestore(state.Part("noise"));
        _check.SaveOrRestore(state.Part("check"));
        filter.SaveOrRestore(state);
    }
}

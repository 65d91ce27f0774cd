using QuietField.IO.Live;
using static System.FormattableString;

namespace QuietField.Live;

/// <summary>
/// What the user has asked of the controller, and what faults forbid. Both outlast its stops and starts.
/// </summary>
internal sealed class Switchboard(LiveScenario scenario, IAudioLink link, Journal journal)
{
    /// <summary>Three presses of a key double or halve the limit, so each is about 1 dB.</summary>
    private const double StepsPerDoubling = 3;

    /// <summary>A key that is held down moves the limit by no more than 30 dB.</summary>
    private const int MostSteps = 30;

    private double _tunedLimit;
    private int _steps;
    private bool _isRunning;
    private bool _isReleased;

    public bool IsOn { get; private set; } = true;

    public bool IsFrozen { get; private set; }

    /// <summary>Whether a fault keeps the controller silent and still.</summary>
    public bool IsHeld { get; private set; }

    /// <summary>Whether it is silent and still for a moment, to tell a howl from a louder noise.</summary>
    public bool IsMuted { get; private set; }

    /// <summary>Whether the controller is meant to be heard.</summary>
    public bool IsAudible => _isReleased && IsOn && !IsHeld && !IsMuted;

    public double LimitFactor => Math.Pow(2, _steps / StepsPerDoubling);

    /// <summary>C; 0 for none, and until the noise has been heard.</summary>
    public double Limit => scenario.HasLimit ? _tunedLimit * LimitFactor : 0;

    /// <summary>Takes a controller that has just started, and is still unheard.</summary>
    public void Started(double tunedLimit)
    {
        _tunedLimit = tunedLimit;
        _isRunning = true;
        Apply();
    }

    /// <summary>Lets it be heard.</summary>
    public void Release()
    {
        _isReleased = true;
        Apply();
    }

    public void Stop()
    {
        _isRunning = false;
        _isReleased = false;
        IsMuted = false;
        link.Stop();
    }

    public void Hold(bool isHeld)
    {
        if (isHeld != IsHeld && _isRunning)
        {
            journal.Say(isHeld ? "Control is silent until that is put right." : "Control goes on.");
            IsHeld = isHeld;
            Apply();
        }
    }

    public void Mute(bool isMuted)
    {
        IsMuted = isMuted;
        Apply();
    }

    public void Obey(UserCommand command)
    {
        switch (command)
        {
            case UserCommand.ToggleControl:
                IsOn = !IsOn;
                journal.Say(IsOn ? "Control is switched on." : "Control is switched off.");
                break;
            case UserCommand.ToggleFreeze:
                IsFrozen = !IsFrozen;
                journal.Say(IsFrozen ? "The filter is frozen." : "The filter adapts again.");
                break;
            case UserCommand.RaiseLimit or UserCommand.LowerLimit when scenario.HasLimit:
                _steps = Math.Clamp(_steps + (command == UserCommand.RaiseLimit ? 1 : -1), -MostSteps, MostSteps);
                journal.Say(Invariant($"The limit is now {LimitFactor:0.###} times the scenario's."));
                break;
            default:
                journal.Say("This controller has no limit that could be changed.");
                return;
        }

        Apply();
    }

    private void Apply()
    {
        if (!_isRunning)
        {
            return;
        }

        if (Limit > 0)
        {
            link.SetLimit(Limit);
        }

        link.SetFrozen(IsFrozen || IsHeld || IsMuted);
        link.SetAudible(IsAudible);
    }
}

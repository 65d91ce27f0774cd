using System.Diagnostics;
using QuietField.IO.Live;
using QuietField.Live;
using Spectre.Console;

namespace QuietField.Cli.Terminal;

/// <summary>Shows a live session on a terminal: its events scroll by, above meters that are drawn in place.</summary>
internal sealed class LiveDashboard : ISessionView, IDisposable
{
    // A line that wrapped would leave the cursor's way back too short, so wrapping is off while the meters are drawn.
    private const string WrapOff = "\e[?7l";
    private const string WrapOn = "\e[?7h";
    private const string ClearBelow = "\e[J";
    private const string ClearRight = "\e[K";

    /// <summary>A freewheeling stream has far more readings than anyone could see.</summary>
    private static readonly TimeSpan ShortestFrame = TimeSpan.FromMilliseconds(100);

    private readonly LiveScenario _scenario;
    private readonly TextWriter _writer;
    private readonly Profile _terminal;
    private readonly bool _hasKeys = !Console.IsInputRedirected;
    private long _drawnAt;
    private int _drawnLines;

    private LiveDashboard(LiveScenario scenario, TextWriter writer, Profile terminal)
    {
        _scenario = scenario;
        _writer = writer;
        _terminal = terminal;
    }

    private string BackToTop => _drawnLines > 0 ? $"\r\e[{_drawnLines}A" : "";

    /// <summary>Gives null where there is no terminal that can move its cursor.</summary>
    public static LiveDashboard? Open(LiveScenario scenario, Screen screen)
    {
        if (!screen.IsWatched)
        {
            return null;
        }

        Profile terminal = AnsiConsole.Create(new() { Out = new AnsiConsoleOutput(screen.Error) }).Profile;
        return terminal.Capabilities.Ansi ? new(scenario, screen.Error, terminal) : null;
    }

    public static UserCommand? CommandOf(char key) =>
        char.ToLowerInvariant(key) switch
        {
            ' ' or 'c' => UserCommand.ToggleControl,
            'f' => UserCommand.ToggleFreeze,
            '+' or '=' => UserCommand.RaiseLimit,
            '-' or '_' => UserCommand.LowerLimit,
            'q' => UserCommand.Quit,
            _ => null,
        };

    public void Tell(SessionEvent news)
    {
        Erase();
        _writer.WriteLine(LiveWords.Line(news));
    }

    public void Show(Reading reading)
    {
        if (Stopwatch.GetElapsedTime(_drawnAt) < ShortestFrame)
        {
            return;
        }

        string[] lines = LivePanel.Lines(_scenario, reading, _terminal.Width, _terminal.Height, _hasKeys);
        string text = string.Concat(lines.Select(line => line + ClearRight + _writer.NewLine));
        _writer.Write(BackToTop + WrapOff + text + WrapOn + ClearBelow);
        _drawnLines = lines.Length;
        _drawnAt = Stopwatch.GetTimestamp();
    }

    public UserCommand? NextCommand()
    {
        while (_hasKeys && Console.KeyAvailable)
        {
            if (CommandOf(Console.ReadKey(intercept: true).KeyChar) is { } command)
            {
                return command;
            }
        }

        return null;
    }

    public void Dispose() => Erase();

    private void Erase()
    {
        _writer.Write(BackToTop + ClearBelow);
        _drawnLines = 0;
    }
}

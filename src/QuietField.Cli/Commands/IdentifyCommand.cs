using System.CommandLine;
using QuietField.Cli.Terminal;
using QuietField.IO;
using static System.FormattableString;

namespace QuietField.Cli.Commands;

/// <summary><c>quietfield identify</c>, and what its two commands share.</summary>
internal static class IdentifyCommand
{
    public static Command Create(Screen screen, CancellationToken cancellation) =>
        new("identify", "Measure a rig's paths: write sweeps to play, then estimate the paths from a recording.")
        {
            new IdentifySweepCommand(screen).Create(),
            new IdentifyPathsCommand(screen, cancellation).Create(),
        };

    public static double Within(Option option, double value, double low, double high) =>
        value >= low && value <= high
            ? value
            : throw new InputException(option.Name, Invariant($"must be from {low:G6} to {high:G6}; got {value}."));
}

using System.CommandLine;
using System.CommandLine.Help;
using System.CommandLine.Invocation;
using System.CommandLine.Parsing;
using System.Text.RegularExpressions;
using QuietField.Cli.Commands;
using QuietField.Cli.Terminal;
using QuietField.IO;
using QuietField.Live;

namespace QuietField.Cli;

/// <summary>Parses the command line, runs a command, and turns every failure into a message and an exit code.</summary>
internal static partial class App
{
    private const int Failed = 1;
    private const int BadInput = 2;

    public static int Run(string[] args, Screen screen, CancellationToken cancellation)
    {
        var root = new Command(
            "quietfield",
            "Multichannel active noise control that does not make the surroundings louder.\n\n"
                + "Start with 'quietfield paper', or with 'quietfield init' and then 'quietfield run scenario.toml'.\n"
                + "The exit code is 0 on success, 2 on bad input and 1 otherwise."
        )
        {
            new HelpOption(),
            new VersionOption { Action = new PrintVersion(screen) },
            PaperCommand.Create(screen, cancellation),
            ScenarioCommand.Create(design: false, screen, cancellation),
            ScenarioCommand.Create(design: true, screen, cancellation),
            ScenarioCommand.CreatePlace(screen, cancellation),
            StudyCommand.Create(screen, cancellation),
            ExportCommand.Create(screen, cancellation),
            LiveCommand.Create(screen, cancellation),
            IdentifyCommand.Create(screen, cancellation),
            RigCommand.Create(screen, cancellation),
            InitCommand.Create(screen),
        };
        try
        {
            ParseResult parsed = root.Parse(
                args.Length == 0 ? ["--help"] : args,
                new() { ResponseFileTokenReplacer = null }
            );
            if (parsed.Errors.Count > 0)
            {
                foreach (ParseError error in parsed.Errors)
                {
                    screen.Tell("error", Plain(error.Message));
                }

                Command meant = parsed.CommandResult.Command;
                screen.Error.WriteLine($"See 'quietfield {(meant == root ? "" : meant.Name + " ")}--help'.");
                return BadInput;
            }

            return parsed.Invoke(
                new()
                {
                    Output = screen.Output,
                    Error = screen.Error,
                    EnableDefaultExceptionHandler = false,
                    ProcessTerminationTimeout = null,
                }
            );
        }
        catch (Exception failure)
        {
            screen.Tell(
                failure is OperationCanceledException ? "stopped" : "error",
                failure switch
                {
                    InputException or LinkException or OutputException => failure.Message,
                    OperationCanceledException => "nothing was written, and earlier results are as they were.",
                    IOException or UnauthorizedAccessException =>
                        $"the results could not be written, and earlier ones are kept: {SystemErrors.Cause(failure)}.",
                    OutOfMemoryException =>
                        "this machine has too little memory for the job. Make it smaller, or use fewer --threads.",
                    _ => $"an internal fault, which is worth reporting with the scenario: {Describe(failure)}",
                }
            );
            return failure is InputException ? BadInput : Failed;
        }
    }

    /// <summary>The parser names the .NET type that it could not make of a value.</summary>
    private static string Plain(string message)
    {
        Match match = WrongType().Match(message);
        string kind = match.Groups["type"].Value == "Int" ? "a whole number" : "a number";
        return match.Success ? $"{match.Groups["option"]} must be {kind}; got \"{match.Groups["value"]}\"." : message;
    }

    [GeneratedRegex(
        @"^Cannot parse argument '(?<value>.*)' for \w+ '(?<option>.*)' as expected type .*(?<type>Int|Double)"
    )]
    private static partial Regex WrongType();

    private static string Describe(Exception failure) =>
        Environment.GetEnvironmentVariable("QUIETFIELD_DEBUG") is null
            ? $"{failure.GetType().Name}: {failure.Message}"
            : failure.ToString();

    /// <summary>The default reads the entry assembly, and a tool that another program has loaded has none.</summary>
    private sealed class PrintVersion(Screen screen) : SynchronousCommandLineAction
    {
        public override int Invoke(ParseResult parseResult)
        {
            screen.Output.WriteLine(Scenario.Version);
            return 0;
        }
    }
}

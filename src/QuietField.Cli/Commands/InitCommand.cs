using System.CommandLine;
using System.Text;
using QuietField.Cli.Terminal;
using QuietField.IO;
using QuietField.IO.Results;
using QuietField.IO.Text;

namespace QuietField.Cli.Commands;

/// <summary><c>quietfield init</c>.</summary>
internal static class InitCommand
{
    private const string Starter = "starter";

    public static Command Create(Screen screen)
    {
        var example = new Argument<string?>("EXAMPLE")
        {
            Arity = ArgumentArity.ZeroOrOne,
            Description = $"One of {string.Join(", ", Examples.Names)} [default: {Starter}].",
        };
        var target = new Option<string>("--out")
        {
            HelpName = "FILE",
            Description =
                "The file to write [default: scenario.toml, or EXAMPLE.toml]. An existing file is never replaced.",
        };
        var list = new Option<bool>("--list") { Description = "Say what each example is for, and write nothing." };
        var command = new Command("init", "Write a commented scenario to start from.") { example, target, list };
        command.SetAction(parsed =>
        {
            if (parsed.GetValue(list))
            {
                Array.ForEach(Examples.Names, name => screen.Say($"{name, -20}{Examples.Purpose(name)}"));
                return;
            }

            string? given = parsed.GetValue(example)?.ToLowerInvariant().Replace(".toml", "", StringComparison.Ordinal);
            if (given is not null && !Examples.Names.Contains(given))
            {
                throw new InputException(
                    given,
                    $"there is no such example. Did you mean \"{Words.Nearest(given, Examples.Names)}\"? "
                        + $"The examples are {string.Join(", ", Examples.Names)}."
                );
            }

            string path = parsed.GetValue(target) ?? $"{given ?? "scenario"}.toml";
            NewFiles.Write([
                (path, stream => stream.Write(Encoding.UTF8.GetBytes(Examples.Text(given ?? Starter)))),
                .. given == MeasuredExample.Name ? MeasuredExample.Files(path) : [],
            ]);
            string next = given is "live" or "rig" ? given : "run";
            screen.Say($"Wrote {path}. Next: quietfield {next} {path}");
        });
        return command;
    }
}

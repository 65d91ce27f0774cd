using System.CommandLine;
using QuietField.Cli.Terminal;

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

            string? given = parsed.GetValue(example) is { } typed ? Examples.Find(typed) : null;
            string path = parsed.GetValue(target) ?? $"{given ?? "scenario"}.toml";
            Examples.Write(given ?? Starter, path);
            string next = given is "live" or "rig" ? given : "run";
            screen.Say($"Wrote {path}. Next: quietfield {next} {path}");
        });
        return command;
    }
}

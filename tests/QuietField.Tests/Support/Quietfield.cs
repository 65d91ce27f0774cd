using System.Text.Json;
using QuietField.Cli;
using QuietField.IO;

namespace QuietField.Tests.Support;

/// <summary>What a run of the tool gave.</summary>
internal sealed record ToolRun(int Exit, string Output, string Error)
{
    public JsonElement Summary =>
        Exit == 0
            ? JsonDocument.Parse(Output).RootElement
            : throw new Xunit.Sdk.XunitException($"Exit {Exit}: {Error}");
}

/// <summary>Runs the tool in this process, and loads its examples.</summary>
internal static class Quietfield
{
    public static ToolRun Run(params string[] args) => Run(args, CancellationToken.None);

    public static ToolRun Run(string[] args, CancellationToken cancellation)
    {
        using StringWriter output = new(),
            error = new();
        int exit = App.Run(args, new(output, error, showsProgress: false), cancellation);
        return new(exit, output.ToString(), error.ToString());
    }

    public static string ExamplePath(string name) => Repository.File($"examples/{name}.toml");

    public static Scenario Example(string name, params string[] settings) => Scenario.Load(ExamplePath(name), settings);

    /// <summary>A scenario of ../shared; the test skips where that is absent.</summary>
    public static Scenario Shared(string name, params string[] settings) =>
        Scenario.Load(Repository.Shared($"scenarios/{name}.toml"), settings);

    /// <summary>The message with which an example is refused under some settings.</summary>
    public static string Refusal(string name, params string[] settings) =>
        Assert.Throws<InputException>(() => Example(name, settings).Run()).Message;
}

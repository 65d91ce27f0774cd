using System.CommandLine;
using System.Text;
using QuietField.Cli.Reports;
using QuietField.Cli.Terminal;
using QuietField.Design;
using QuietField.IO;
using QuietField.IO.Results;
using QuietField.Numerics;

namespace QuietField.Cli.Commands;

/// <summary><c>quietfield identify paths</c>.</summary>
internal sealed class IdentifyPathsCommand(Screen screen, CancellationToken cancellation)
{
    private readonly Argument<string> _excitation = new("EXCITATION")
    {
        Description = "The file that was played: sweeps, noise or an MLS, with a channel for each loudspeaker.",
    };
    private readonly Argument<string?> _recording = new("RECORDING")
    {
        Arity = ArgumentArity.ZeroOrOne,
        Description = "The microphones' recording of it, a channel for each. With --reference, give this file alone.",
    };
    private readonly Option<int[]> _references = new("--reference")
    {
        HelpName = "CHANNEL",
        Description = "A channel of the recording that takes the place of the excitation, from 1. May be repeated.",
    };
    private readonly Option<int?> _loopback = new("--loopback")
    {
        HelpName = "CHANNEL",
        Description = "The channel of the recording that is wired to an output, from 1. It sets the paths' time 0.",
    };
    private readonly Option<double?> _drift = new("--drift")
    {
        HelpName = "PPM",
        Description =
            "How much faster the recorder's clock is than the player's: 0 on one interface [default: measured].",
    };
    private readonly Option<int?> _taps = new("--taps")
    {
        HelpName = "N",
        Description = "The paths' length [default: until they sink into the noise].",
    };
    private readonly Option<string> _out = new("--out")
    {
        HelpName = "DIR",
        DefaultValueFactory = _ => "paths",
        Description = "The folder for the paths. Earlier ones in it move to DIR/earlier.",
    };
    private readonly Option<bool> _json = new("--json")
    {
        Description = "Print the summary as JSON, and nothing else, on standard output.",
    };
    private readonly Option<bool> _noReport = new("--no-report") { Description = "Make no figures and no HTML." };

    public Command Create()
    {
        var command = new Command("paths", "Estimate the paths, with each one's latency and error, for a scenario.")
        {
            _excitation,
            _recording,
            _references,
            _loopback,
            _drift,
            _taps,
            _out,
            _json,
            _noReport,
        };
        command.SetAction(Run);
        return command;
    }

    private void Run(ParseResult parsed)
    {
        var workers = new Workers(Environment.ProcessorCount, cancellation);
        IdentificationInput input = Read(parsed);
        using var folder = ResultFolder.Open(parsed.GetRequiredValue(_out));
        var found = Identification.From(input, workers);
        byte[] summary = found.Write(folder);
        bool wantsReport = !parsed.GetValue(_noReport);
        if (wantsReport)
        {
            ReportFiles.Write(folder, IdentifyReport.Of(found, Path.GetFileName(input.RecordingPath)), workers);
        }

        cancellation.ThrowIfCancellationRequested();
        folder.Commit(summary);
        found.Warnings.ToList().ForEach(warning => screen.Tell("warning", warning));
        found.Notes.ToList().ForEach(note => screen.Tell("note", note));
        if (parsed.GetValue(_json))
        {
            screen.Output.Write(Encoding.UTF8.GetString(summary));
            return;
        }

        screen.Show(IdentifyReport.Table(found));
        string pattern = Path.Combine(folder.Root, Identification.Pattern).Replace('\\', '/');
        screen.Say(
            input.Settings.FromReferences
                ? $"In a scenario, give [paths.primary] file = \"{pattern.Replace("{loudspeaker}", "{source}")}\""
                : $"In a scenario, give [paths.secondary] file = \"{pattern}\""
        );
        if (wantsReport)
        {
            screen.Say($"Report: {Path.Combine(folder.Root, ReportFiles.Name)}");
        }
    }

    private IdentificationInput Read(ParseResult parsed)
    {
        const double MostPpm = Clock.LargestDrift / IdentificationInput.PartPerMillion;
        var settings = new IdentifySettings
        {
            Taps = parsed.GetValue(_taps),
            Loopback = parsed.GetValue(_loopback) - 1,
            Drift = parsed.GetValue(_drift) is double ppm
                ? IdentifyCommand.Within(_drift, ppm, -MostPpm, MostPpm) * IdentificationInput.PartPerMillion
                : null,
        };
        string first = parsed.GetRequiredValue(_excitation);
        string? second = parsed.GetValue(_recording);
        if (parsed.GetValue(_references) is not { Length: > 0 } references)
        {
            return second is not null
                ? IdentificationInput.Played(first, second, settings)
                : throw new InputException(first, "needs a RECORDING after it, or --reference if it is one itself.");
        }

        return second is null && settings is { Loopback: null, Drift: null }
            ? IdentificationInput.Referenced(first, references, settings)
            : throw new InputException(
                _references.Name,
                "takes one recording that holds references and microphones alike, without --loopback or --drift."
            );
    }
}

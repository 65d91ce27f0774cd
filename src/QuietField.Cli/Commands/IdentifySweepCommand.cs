using System.CommandLine;
using QuietField.Cli.Terminal;
using QuietField.Design;
using QuietField.IO;
using QuietField.IO.Formats;
using QuietField.IO.Results;
using static System.FormattableString;
using static QuietField.Cli.Commands.IdentifyCommand;

namespace QuietField.Cli.Commands;

/// <summary><c>quietfield identify sweep</c>.</summary>
internal sealed class IdentifySweepCommand(Screen screen)
{
    private const double LowestRate = 1000;

    /// <summary>In seconds, for a sweep and for a pause alike.</summary>
    private const double Shortest = 0.1;
    private const double LongestSweeps = 600;
    private const double LowestLevelDb = -80;

    /// <summary>The least ratio of the band's edges.</summary>
    private const double NarrowestBand = 1.5;

    private readonly Option<int> _loudspeakers = new("--loudspeakers")
    {
        HelpName = "L",
        Required = true,
        Description = "How many loudspeakers to measure, one on each channel.",
    };
    private readonly Option<int> _rate = new("--sample-rate")
    {
        HelpName = "HZ",
        DefaultValueFactory = _ => 48_000,
        Description = "The rate at which you play and record.",
    };
    private readonly Option<double> _from = new("--from")
    {
        HelpName = "HZ",
        DefaultValueFactory = _ => 20,
        Description = "The lowest frequency.",
    };
    private readonly Option<double?> _to = new("--to")
    {
        HelpName = "HZ",
        Description = "The highest frequency [default: 0.48 of the sample rate].",
    };
    private readonly Option<double> _seconds = new("--seconds")
    {
        HelpName = "S",
        DefaultValueFactory = _ => 6,
        Description = "How long each loudspeaker sweeps, in both rounds together. Twice as long gives 3 dB less error.",
    };
    private readonly Option<double> _pause = new("--pause")
    {
        HelpName = "S",
        DefaultValueFactory = _ => 1,
        Description = "The silence after each sweep. It should outlast the latency and the reverberation.",
    };
    private readonly Option<double> _level = new("--level")
    {
        HelpName = "DB",
        DefaultValueFactory = _ => -12,
        Description = "The peak level, in dB re full scale.",
    };
    private readonly Option<string> _out = new("--out")
    {
        HelpName = "FILE",
        DefaultValueFactory = _ => "excitation.wav",
        Description = "The file to write. An existing file is never replaced.",
    };

    public Command Create()
    {
        var command = new Command(
            "sweep",
            "Write the excitation: a sweep through each loudspeaker in turn, twice over."
        )
        {
            _loudspeakers,
            _rate,
            _from,
            _to,
            _seconds,
            _pause,
            _level,
            _out,
        };
        command.SetAction(Run);
        return command;
    }

    private void Run(ParseResult parsed)
    {
        int count = (int)Within(_loudspeakers, parsed.GetValue(_loudspeakers), 1, Limits.Loudspeakers);
        double rate = Within(_rate, parsed.GetValue(_rate), LowestRate, Limits.HighestSampleRate);
        double low = Within(_from, parsed.GetValue(_from), 1, rate / 5);
        var sweeps = new Sweeps(
            low,
            Within(_to, parsed.GetValue(_to) ?? (Capture.InterpolatedBand * rate), NarrowestBand * low, rate / 2),
            Within(_seconds, parsed.GetValue(_seconds), Shortest, LongestSweeps),
            Within(_pause, parsed.GetValue(_pause), Shortest, Limits.PathTaps / rate),
            Numerics.Decibels.ToAmplitude(Within(_level, parsed.GetValue(_level), LowestLevelDb, 0))
        );
        double total = sweeps.Duration(count);
        if (count * total * rate > FileLimits.Values)
        {
            throw new InputException(
                _loudspeakers.Name,
                Invariant($"{count} channels of {total:G6} s hold more than the limit of {FileLimits.Values} values. ")
                    + "Use a lower --sample-rate or fewer --seconds, or measure the loudspeakers in groups."
            );
        }

        string path = parsed.GetRequiredValue(_out);
        NewFiles.Write((path, stream => WavWriter.Write(stream, sweeps.Render(count, rate), rate)));
        screen.Say(
            Invariant($"Wrote {path} ({total:G6} s). ")
                + "Play it, a channel to each loudspeaker, while you record the microphones on the same interface."
        );
        screen.Say($"Next: quietfield identify paths {path} recording.wav");
    }
}

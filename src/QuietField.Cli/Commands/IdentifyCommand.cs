using System.CommandLine;
using System.Text;
using QuietField.Cli.Reports;
using QuietField.Cli.Terminal;
using QuietField.Design;
using QuietField.IO;
using QuietField.IO.Formats;
using QuietField.IO.Results;
using static System.FormattableString;

namespace QuietField.Cli.Commands;

/// <summary><c>quietfield identify sweep</c> and <c>quietfield identify paths</c>.</summary>
internal static class IdentifyCommand
{
    public static Command Create(Screen screen, CancellationToken cancellation) =>
        new(
            "identify",
            "Measure a rig's paths: write sweeps to play, then estimate the paths from a recording of them."
        )
        {
            Sweep(screen),
            Paths(screen, cancellation),
        };

    private static Command Sweep(Screen screen)
    {
        var loudspeakers = new Option<int>("--loudspeakers")
        {
            HelpName = "L",
            Required = true,
            Description = "How many loudspeakers to measure, one on each channel.",
        };
        var rate = new Option<int>("--sample-rate")
        {
            HelpName = "HZ",
            DefaultValueFactory = _ => 48_000,
            Description = "The rate at which you play and record.",
        };
        var from = new Option<double>("--from")
        {
            HelpName = "HZ",
            DefaultValueFactory = _ => 20,
            Description = "The lowest frequency.",
        };
        var to = new Option<double?>("--to")
        {
            HelpName = "HZ",
            Description = "The highest frequency [default: 0.48 of the sample rate].",
        };
        var seconds = new Option<double>("--seconds")
        {
            HelpName = "S",
            DefaultValueFactory = _ => 6,
            Description = "Each sweep's length. Twice as long gives 3 dB less error.",
        };
        var pause = new Option<double>("--pause")
        {
            HelpName = "S",
            DefaultValueFactory = _ => 1,
            Description = "The silence after each sweep. It must outlast the latency and the reverberation.",
        };
        var level = new Option<double>("--level")
        {
            HelpName = "DB",
            DefaultValueFactory = _ => -12,
            Description = "The peak level, in dB re full scale.",
        };
        var target = new Option<string>("--out")
        {
            HelpName = "FILE",
            DefaultValueFactory = _ => "excitation.wav",
            Description = "The file to write. An existing file is never replaced.",
        };
        var command = new Command("sweep", "Write the excitation: a sweep through each loudspeaker in turn.")
        {
            loudspeakers,
            rate,
            from,
            to,
            seconds,
            pause,
            level,
            target,
        };
        command.SetAction(parsed =>
        {
            static double Within(Option option, double value, double low, double high) =>
                value >= low && value <= high
                    ? value
                    : throw new InputException(
                        option.Name,
                        Invariant($"must be from {low:G6} to {high:G6}; got {value}.")
                    );
            int count = (int)Within(loudspeakers, parsed.GetValue(loudspeakers), 1, Limits.Loudspeakers);
            double sampleRate = Within(rate, parsed.GetValue(rate), 1000, Limits.HighestSampleRate),
                low = Within(from, parsed.GetValue(from), 1, sampleRate / 5);
            double high = Within(to, parsed.GetValue(to) ?? (0.48 * sampleRate), 1.5 * low, sampleRate / 2);
            double length = Within(seconds, parsed.GetValue(seconds), 0.1, 600),
                gap = Within(pause, parsed.GetValue(pause), 0.1, Limits.PathTaps / sampleRate);
            double total = (count * (length + gap)) + gap,
                peak = Numerics.Decibels.ToAmplitude(Within(level, parsed.GetValue(level), -80, 0));
            if (count * total * sampleRate > FileLimits.Values)
            {
                throw new InputException(
                    loudspeakers.Name,
                    Invariant(
                        $"{count} channels of {total} s hold more than the limit of {FileLimits.Values} values. Use a lower --sample-rate or fewer --seconds, or measure the loudspeakers in groups."
                    )
                );
            }

            string path = parsed.GetRequiredValue(target);
            NewFiles.Write(
                (path, stream =>
                    WavWriter.Write(
                        stream,
                        PathIdentifier.Sweeps(count, sampleRate, low, high, length, gap, peak),
                        sampleRate
                    )
                )
            );
            screen.Say(
                Invariant(
                    $"Wrote {path} ({total} s). Play it, a channel to each loudspeaker, while you record the microphones on the same interface."
                )
            );
            screen.Say($"Next: quietfield identify paths {path} recording.wav");
        });
        return command;
    }

    private static Command Paths(Screen screen, CancellationToken cancellation)
    {
        var excitation = new Argument<string>("EXCITATION") { Description = "The file that 'identify sweep' wrote." };
        var recording = new Argument<string>("RECORDING")
        {
            Description = "The microphones' recording of it, a channel for each.",
        };
        var taps = new Option<int?>("--taps")
        {
            HelpName = "N",
            Description = "The paths' length [default: until they sink into the noise].",
        };
        var target = new Option<string>("--out")
        {
            HelpName = "DIR",
            DefaultValueFactory = _ => "paths",
            Description = "The folder for the paths. Earlier ones in it move to DIR/earlier.",
        };
        var json = new Option<bool>("--json")
        {
            Description = "Print the summary as JSON, and nothing else, on standard output.",
        };
        var command = new Command(
            "paths",
            "Estimate the paths, with each one's latency and quality, and save them for a scenario."
        )
        {
            excitation,
            recording,
            taps,
            target,
            json,
        };
        command.SetAction(parsed =>
        {
            var found = Identification.From(
                parsed.GetRequiredValue(excitation),
                parsed.GetRequiredValue(recording),
                parsed.GetValue(taps),
                cancellation
            );
            using var folder = ResultFolder.Open(parsed.GetRequiredValue(target));
            byte[] summary = found.Write(folder);
            cancellation.ThrowIfCancellationRequested();
            folder.Commit(summary);
            found.Warnings.ForEach(warning => screen.Tell("warning", warning));
            if (parsed.GetValue(json))
            {
                screen.Output.Write(Encoding.UTF8.GetString(summary));
                return;
            }

            screen.Show(
                new(
                    ["Loudspeaker", "Microphone", "Latency (ms)", "Estimated error (dB)"],
                    [
                        .. found.Each.Select(path =>
                            new[]
                            {
                                $"{path.Loudspeaker}",
                                $"{path.Microphone}",
                                Look.Db(1000 * path.Quality.Latency),
                                Look.Format(path.Quality.ErrorDb, "0.0"),
                            }
                        ),
                    ]
                )
            );
            screen.Say(
                $"In a scenario, give [paths.secondary] file = \"{Path.Combine(folder.Root, Identification.Pattern).Replace('\\', '/')}\""
            );
        });
        return command;
    }
}

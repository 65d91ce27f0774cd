using QuietField.IO.Formats;
using QuietField.IO.Live;
using QuietField.IO.Results;
using QuietField.Signals;
using QuietField.Simulation;

namespace QuietField.Live;

/// <summary>
/// Writes a session's data: the usual files of a run, what was measured, and the scenarios that use it.
/// </summary>
internal static class SessionFiles
{
    public static void Write(ResultSink folder, SessionRecord record, RigPaths paths, Outcome? outcome)
    {
        LiveScenario scenario = record.Scenario;
        double rate = scenario.SampleRate;
        if (outcome is null)
        {
            folder.WriteText("scenario.resolved.toml", writer => writer.Write(scenario.Resolved));
        }
        else
        {
            Feedback? subtracted = paths.Feedback is null ? null : new(paths.Feedback, isSubtracted: true);
            ResultFiles.Write(folder, "", new(outcome with { Feedback = subtracted }, scenario.Resolved));
        }

        WritePaths(folder, FollowUps.SecondaryFile, paths.Secondary, rate);
        if (paths.Feedback is { } feedback)
        {
            WritePaths(folder, FollowUps.FeedbackFile, feedback, rate);
        }

        if (paths.Places is { } places)
        {
            WritePlaces(folder, scenario, places, record.Noise!.Places!.Value);
        }

        var followUps = new FollowUps(
            scenario,
            paths.Feedback is not null,
            paths.Places is not null,
            record.Stream.Switches.LimitFactor
        );
        folder.WriteText(FollowUps.ResumeName, writer =>
            writer.Write(followUps.Resume(record.Learnt is not null, record.Noise is not null))
        );
        if (record.Learnt is { } learnt)
        {
            folder.Write(FollowUps.StateFile, stream => stream.Write(learnt.State));
        }

        if (record.Noise is { } noise)
        {
            void WriteSound(string file, SampleBlock? signals)
            {
                if (signals is { Channels: > 0 } sound)
                {
                    folder.Write(file, stream => WavWriter.Write(stream, sound, rate));
                }
            }

            WriteSound(FollowUps.ReferencesFile, noise.References);
            WriteSound(FollowUps.MicrophonesFile, noise.Microphones);
            WriteSound(FollowUps.TachometerFile, noise.Speed);

            // A recording that was taken from an earlier run has no speed to design orders by.
            if (scenario.Ports.Tachometer is null || noise.Speed is not null)
            {
                folder.WriteText(FollowUps.DesignName, writer => writer.Write(followUps.Design()));
            }
        }

        ResultFiles.Csv(
            folder,
            "stream.csv",
            "controller,to_s,microphone_power,load,xruns",
            record.Stream.Meter.Trend.Stretches.Select(stretch =>
                (
                    scenario.Controller.Name,
                    new double?[]
                    {
                        stretch.End,
                        stretch.Sums.Residual / stretch.Sums.Count,
                        stretch.Load,
                        stretch.Xruns,
                    }
                )
            )
        );
    }

    private static void WritePlaces(ResultSink folder, LiveScenario scenario, Responses paths, SampleBlock noise)
    {
        void Write(int first, int count, string pathFile, string soundFile)
        {
            if (count > 0)
            {
                WritePaths(folder, pathFile, paths.Rows(first, count), scenario.SampleRate);
                folder.Write(soundFile, stream =>
                    WavWriter.Write(stream, noise.Rows(first, count), scenario.SampleRate)
                );
            }
        }

        int virtuals = scenario.Ports.VirtualMicrophones.Length;
        Write(0, virtuals, FollowUps.VirtualFile, FollowUps.VirtualMicrophonesFile);
        Write(virtuals, scenario.Ports.Listeners.Length, FollowUps.ListenersFile, FollowUps.ListenersRecordingFile);
    }

    private static void WritePaths(ResultSink folder, string file, Responses paths, double rate)
    {
        var array = new NumericArray("paths", [paths.Outputs, paths.Inputs, paths.Taps], paths.Values);
        folder.Write($"{file}.npy", stream => NpyWriter.Write(stream, array));
        folder.Write($"{file}.mat", stream => MatWriter.Write(stream, array, new("sample_rate", [], [rate])));
    }
}

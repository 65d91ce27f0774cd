using QuietField.IO.Toml;

namespace QuietField.IO.Live;

/// <summary>
/// Writes the scenarios that go on from a live run. They name its files relative to their own folder.
/// </summary>
/// <param name="scenario">The run's.</param>
/// <param name="hasFeedback">Whether a feedback path was saved.</param>
/// <param name="hasPlaces">Whether a calibration was.</param>
/// <param name="limitFactor">By how much the user changed the limit during the run.</param>
internal sealed class FollowUps(LiveScenario scenario, bool hasFeedback, bool hasPlaces, double limitFactor)
{
    public const string DesignName = "design.toml";
    public const string ResumeName = "resume.toml";
    public const string SecondaryFile = "measured/secondary";
    public const string FeedbackFile = "measured/feedback";
    public const string VirtualFile = "measured/virtual";
    public const string ListenersFile = "measured/listeners";
    public const string ReferencesFile = "recording/references.wav";
    public const string MicrophonesFile = "recording/microphones.wav";
    public const string VirtualMicrophonesFile = "recording/virtual_microphones.wav";
    public const string ListenersRecordingFile = "recording/listeners.wav";
    public const string TachometerFile = "recording/tachometer.wav";
    public const string StateFile = "state.qfstate";

    private static readonly string[] LimitKeys = ["radiation_ratio", "radiation_watts", "c"];

    /// <summary>For <c>design</c> and <c>run</c>: the measured paths and the recorded noise.</summary>
    public string Design()
    {
        Table root = Copy();
        root.Entries.Remove("live");
        root.Entries.Remove("tachometer");
        root.Section("broadband").Entries.Remove("duration");
        root.Each("controllers", 1)[0].Entries.Remove("drive_limit");
        return "# The rig and its noise as they were measured, for 'quietfield design' and 'quietfield run'.\n"
            + TomlWriter.Write(root)
            + Recording()
            + Tachometer()
            + Paths();
    }

    /// <summary>For a later start of <c>live</c>.</summary>
    public string Resume(bool hasState, bool hasRecording)
    {
        Table root = Copy();
        Table live = root.Section("live");
        live.Entries.Remove("state");
        if (hasState)
        {
            live.Or("state", StateFile);
        }

        return "# A later start for 'quietfield live', which checks these paths and need not measure them.\n"
            + TomlWriter.Write(root)
            + (hasRecording ? Recording() : "")
            + Paths();
    }

    private bool HasVirtual => hasPlaces && scenario.Ports.VirtualMicrophones.Length > 0;

    private bool HasListeners => hasPlaces && scenario.Ports.Listeners.Length > 0;

    private string Recording() =>
        "\n[recording]\n"
        + (scenario.Ports.References is [] ? "" : $"references = \"{ReferencesFile}\"\n")
        + $"microphones = \"{MicrophonesFile}\"\n"
        + (HasVirtual ? $"virtual_microphones = \"{VirtualMicrophonesFile}\"\n" : "")
        + (HasListeners ? $"listeners = \"{ListenersRecordingFile}\"\n" : "");

    private string Tachometer() =>
        scenario.Ports.Tachometer is null
            ? ""
            : FormattableString.Invariant(
                $"\n[tachometer]\nfile = \"{TachometerFile}\"\nrpm_per_unit = {scenario.StreamRpmPerUnit}\n"
            );

    private string Paths() =>
        PathTable("secondary", SecondaryFile)
        + (hasFeedback ? PathTable("feedback", FeedbackFile) : "")
        + (HasVirtual ? PathTable("virtual.secondary", VirtualFile) : "")
        + (HasListeners ? PathTable("listeners.secondary", ListenersFile) : "");

    private string PathTable(string key, string file) =>
        FormattableString.Invariant($"\n[paths.{key}]\nfile = \"{file}.npy\"\nsample_rate = {scenario.SampleRate}\n")
        + "axes = [\"microphone\", \"loudspeaker\", \"tap\"]\n";

    /// <summary>The run's tables without its saved paths, and with the limit that it ended on.</summary>
    private Table Copy()
    {
        Table root = new TomlReader(ResumeName, hasLines: false).Read(TomlWriter.Write(scenario.Root));
        root.Entries.Remove("paths");
        root.Entries.Remove("recording");
        if (root.Each("controllers", 1)[0].OneOf(LimitKeys) is { } limit)
        {
            limit.Value = limit.Number() * limitFactor;
        }

        return root;
    }
}

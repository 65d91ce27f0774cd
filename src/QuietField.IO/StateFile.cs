using QuietField.Broadband;
using QuietField.IO.Text;

namespace QuietField.IO;

/// <summary>Keeps a running controller's state in a file.</summary>
public static class StateFile
{
    /// <summary>Saves the state. An earlier file is replaced only once the new one is whole and on the disk.</summary>
    /// <param name="controller">The controller, which must not be processing meanwhile.</param>
    /// <param name="path">The file.</param>
    public static void Save(BroadbandController controller, string path)
    {
        ArgumentNullException.ThrowIfNull(controller);
        Save(controller.SaveState, path);
    }

    /// <inheritdoc cref="Save(BroadbandController, string)"/>
    public static void Save(ToneController controller, string path)
    {
        ArgumentNullException.ThrowIfNull(controller);
        Save(controller.SaveState, path);
    }

    /// <summary>Restores a state into a controller with the same method and sizes.</summary>
    /// <param name="controller">The controller.</param>
    /// <param name="path">The file.</param>
    /// <exception cref="InputException">
    /// The file is missing or damaged, or does not fit. The controller is then unchanged.
    /// </exception>
    public static void Restore(BroadbandController controller, string path)
    {
        ArgumentNullException.ThrowIfNull(controller);
        Restore(controller.RestoreState, path);
    }

    /// <inheritdoc cref="Restore(BroadbandController, string)"/>
    public static void Restore(ToneController controller, string path)
    {
        ArgumentNullException.ThrowIfNull(controller);
        Restore(controller.RestoreState, path);
    }

    private static void Save(Action<Stream> save, string path)
    {
        string partial = $"{path}.{Guid.NewGuid():N}.partial";
        var stream = new FileStream(partial, FileMode.CreateNew);
        try
        {
            using (stream)
            {
                save(stream);
                stream.Flush(flushToDisk: true);
            }

            Results.Renames.MoveFile(partial, path, overwrite: true);
        }
        finally
        {
            File.Delete(partial);
        }
    }

    private static void Restore(Action<Stream> restore, string path)
    {
        try
        {
            restore(new MemoryStream(InputFile.ReadAllBytes(path, FileLimits.DataBytes)));
        }
        catch (InvalidDataException refusal)
        {
            throw new InputException(path, refusal.Message);
        }
    }
}

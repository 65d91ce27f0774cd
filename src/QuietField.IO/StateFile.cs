using QuietField.Broadband;
using QuietField.IO.Results;
using QuietField.IO.Text;

namespace QuietField.IO;

/// <summary>Keeps a running controller's state in a file.</summary>
public static class StateFile
{
    /// <summary>Saves the state. An earlier file is replaced only once the new one is whole and on the disk.</summary>
    /// <param name="controller">The controller, which must not be processing meanwhile.</param>
    /// <param name="path">The file. If it is a link, the link stays and its target is written.</param>
    /// <exception cref="IOException">It cannot be written. The message gives the cause.</exception>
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
        ArgumentException.ThrowIfNullOrEmpty(path);
        string? partial = null;
        try
        {
            var file = new FileInfo(path);
            string target = file.LinkTarget is null ? path : file.ResolveLinkTarget(returnFinalTarget: true)!.FullName;
            partial = $"{target}.{Guid.NewGuid():N}.partial";
            using (var stream = new OutputFile(partial, path))
            {
                save(stream);
                stream.FlushToDisk();
            }

            Renames.MoveFile(partial, target, overwrite: true);
        }
        catch (Exception failure) when (failure is not OutputException && Renames.IsRefusal(failure))
        {
            throw new OutputException(path, SystemErrors.Cause(failure));
        }
        finally
        {
            if (File.Exists(partial))
            {
                File.Delete(partial);
            }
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

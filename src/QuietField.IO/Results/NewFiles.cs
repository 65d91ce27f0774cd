namespace QuietField.IO.Results;

/// <summary>Writes files that must not exist yet. Each appears whole, and none before all are written.</summary>
internal static class NewFiles
{
    public static void Write(params (string Path, Action<Stream> Write)[] files)
    {
        foreach (var (path, _) in files)
        {
            if (path.Length == 0 || Path.Exists(path))
            {
                throw new InputException(
                    path,
                    path.Length == 0
                        ? "the file's name is empty."
                        : "already exists, and is left as it is. Choose another name."
                );
            }
        }

        string suffix = $".{Guid.NewGuid():N}.partial";
        try
        {
            foreach (var (path, write) in files)
            {
                using OutputFile stream = Create(path, suffix);
                write(stream);
            }
        }
        catch
        {
            Array.ForEach([.. files.Select(file => file.Path + suffix).Where(File.Exists)], File.Delete);
            throw;
        }

        try
        {
            Array.ForEach(files, file => Renames.MoveFile(file.Path + suffix, file.Path));
        }
        catch (Exception failure) when (Renames.IsRefusal(failure))
        {
            string kept = string.Join(" and ", files.Select(file => file.Path + suffix).Where(File.Exists));
            throw new OutputException(
                files[0].Path,
                SystemErrors.Cause(failure),
                $"What was written is whole, and is kept as {kept}."
            );
        }
    }

    private static OutputFile Create(string path, string suffix)
    {
        try
        {
            Directory.CreateDirectory(Path.GetDirectoryName(Path.GetFullPath(path))!);
            return new(path + suffix, path);
        }
        catch (Exception failure) when (failure is IOException or UnauthorizedAccessException or ArgumentException)
        {
            throw new InputException(path, $"cannot be written: {SystemErrors.Cause(failure)}.");
        }
    }
}

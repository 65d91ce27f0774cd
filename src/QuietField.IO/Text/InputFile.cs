namespace QuietField.IO.Text;

/// <summary>Reads the bytes of a user's file, or says why not.</summary>
internal static class InputFile
{
    public static byte[] ReadAllBytes(string path, long limit)
    {
        try
        {
            if (Directory.Exists(path))
            {
                throw new InputException(path, "is a folder, not a file.");
            }

            using FileStream stream = File.OpenRead(path);
            long length = stream.CanSeek ? stream.Length : 0;
            if (length > limit)
            {
                throw TooLarge(path, limit);
            }

            byte[] bytes = new byte[length];
            stream.ReadExactly(bytes);
            return length > 0 ? bytes : ReadToEnd(stream, path, limit);
        }
        catch (Exception failure) when (failure is FileNotFoundException or DirectoryNotFoundException)
        {
            throw new InputException(path, "there is no such file.");
        }
        catch (Exception failure) when (failure is IOException or UnauthorizedAccessException or ArgumentException)
        {
            throw new InputException(path, $"cannot be read: {SystemErrors.Cause(failure)}.");
        }
    }

    /// <summary>For a pipe, whose length is not known beforehand.</summary>
    private static byte[] ReadToEnd(Stream stream, string path, long limit)
    {
        using var memory = new MemoryStream();
        byte[] buffer = new byte[1 << 16];
        for (int count; (count = stream.Read(buffer)) > 0; )
        {
            if (memory.Length + count > limit)
            {
                throw TooLarge(path, limit);
            }

            memory.Write(buffer, 0, count);
        }

        return memory.ToArray();
    }

    private static InputException TooLarge(string path, long limit) =>
        new(path, $"is larger than the limit of {limit >> 20} MiB for this kind of file.");
}

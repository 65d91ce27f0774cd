namespace QuietField.IO.Results;

/// <summary>
/// Renames that wait their turn. Windows refuses one while a virus scanner or an indexer has the file open.
/// </summary>
internal static class Renames
{
    /// <summary>The waits double from the first, and come to 2.5 s, which outlasts the scan of a large file.</summary>
    private const int FirstWaitMilliseconds = 10;
    private const int Retries = 8;

    public static void MoveFile(string from, string to, bool overwrite = false) =>
        Patiently(() => File.Move(from, to, overwrite));

    public static void MoveFolder(string from, string to) => Patiently(() => Directory.Move(from, to));

    public static bool IsRefusal(Exception failure) => failure is IOException or UnauthorizedAccessException;

    /// <summary>Tries a step until the system allows it. The last refusal is thrown.</summary>
    public static void Patiently(Action step)
    {
        for (int retry = 0; ; retry++)
        {
            try
            {
                step();
                return;
            }
            catch (Exception failure) when (retry < Retries && IsRefusal(failure))
            {
                Thread.Sleep(FirstWaitMilliseconds << retry);
            }
        }
    }
}

using System.Runtime.InteropServices;

namespace QuietField.IO;

/// <summary>
/// Says in our own words why the system refused a file. .NET's messages name hidden files and its own types.
/// </summary>
internal static class SystemErrors
{
    /// <summary>
    /// On Windows, an exception's code is the system's with these bits above it. Elsewhere it is errno.
    /// </summary>
    private const int WindowsFacility = unchecked((int)0x80070000);

    /// <summary>The cause, without a full stop.</summary>
    public static string Cause(Exception failure) =>
        failure switch
        {
            OutputException own => own.Cause,
            UnauthorizedAccessException => "permission is denied, or a folder has that name",
            FileNotFoundException => "there is no such file",
            DirectoryNotFoundException => "a folder on its path is missing, or is a file",
            PathTooLongException => "its name is too long",
            EndOfStreamException => "it shrank while it was being read",
            ArgumentException => "its name is empty, or has a character that no file's may have",
            { HResult: > 0 and var errno } => Lowered(Marshal.GetPInvokeErrorMessage(errno)),
            { HResult: var code } when (code & ~ushort.MaxValue) == WindowsFacility => Lowered(
                Marshal.GetPInvokeErrorMessage(code & ushort.MaxValue)
            ),
            _ => "something else has that name, or its links go round in a circle",
        };

    private static string Lowered(string message) =>
        message is [var first, .. var rest]
            ? char.ToLowerInvariant(first) + rest.TrimEnd('.', ' ', '\r', '\n')
            : message;
}

/// <summary>Something could not be written. The message names it as the user knows it, and gives the cause.</summary>
internal sealed class OutputException(string name, string cause, string sequel = "")
    : IOException($"{name} cannot be written: {cause}. {sequel}".TrimEnd())
{
    public string Cause => cause;
}

namespace QuietField.Live;

/// <summary>The rig cannot be controlled as it is. The message says why, and what to do.</summary>
internal sealed class RigException(string message) : Exception(message);

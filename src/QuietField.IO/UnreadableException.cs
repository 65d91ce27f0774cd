namespace QuietField.IO;

/// <summary>
/// A parser's refusal, worded to follow "cannot be read:". It has a type of its own so that no library's message can
/// pass for one.
/// </summary>
internal sealed class UnreadableException(string cause) : Exception(cause);

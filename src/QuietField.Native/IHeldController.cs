namespace QuietField.Native;

/// <summary>What a handle to a controller of either kind leads to.</summary>
internal interface IHeldController
{
    /// <summary>The options that it was given and that have no effect on it.</summary>
    List<string> Warnings { get; }
}

namespace QuietField.Simulation;

/// <summary>
/// A scene that cannot be run. <see cref="Part"/> names the part at fault, as <c>controllers.2</c> or <c>region</c>.
/// </summary>
internal sealed class SceneException(string part, string cause) : Exception(cause)
{
    public string Part { get; } = part;

    /// <summary>Runs a step, and blames a part of the scene for any argument that the library refuses.</summary>
    public static T Blame<T>(string part, string context, Func<T> step)
    {
        try
        {
            return step();
        }
        catch (ArgumentException refusal) when (refusal.GetType() == typeof(ArgumentException))
        {
            throw new SceneException(part, context + refusal.Message);
        }
    }
}

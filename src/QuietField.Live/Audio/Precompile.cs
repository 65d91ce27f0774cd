using System.Diagnostics.CodeAnalysis;
using System.Reflection;
using System.Runtime.CompilerServices;

namespace QuietField.Live;

/// <summary>Compiles code that no rehearsal can reach, so that the audio thread never has to.</summary>
internal static class Precompile
{
    private const DynamicallyAccessedMemberTypes AllMethods =
        DynamicallyAccessedMemberTypes.PublicMethods | DynamicallyAccessedMemberTypes.NonPublicMethods;

    private const BindingFlags Own =
        BindingFlags.DeclaredOnly
        | BindingFlags.Instance
        | BindingFlags.Static
        | BindingFlags.Public
        | BindingFlags.NonPublic;

    public static void Methods<[DynamicallyAccessedMembers(AllMethods)] T>()
    {
        foreach (MethodInfo method in RuntimeFeature.IsDynamicCodeCompiled ? typeof(T).GetMethods(Own) : [])
        {
            RuntimeHelpers.PrepareMethod(method.MethodHandle);
        }
    }
}

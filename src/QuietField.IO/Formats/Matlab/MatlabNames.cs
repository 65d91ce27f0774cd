namespace QuietField.IO.Formats;

/// <summary>Names what lies inside cells and struct arrays as MATLAB does.</summary>
internal static class MatlabNames
{
    /// <summary>An element, counted from 0, of a cell (<c>runs{2}</c>) or a struct's field (<c>rig(2).h</c>).</summary>
    public static string Element(string name, long index, bool isCell)
    {
        int dot = Math.Max(0, name.LastIndexOf('.'));
        return isCell ? $"{name}{{{index + 1}}}" : $"{name[..dot]}({index + 1}){name[dot..]}";
    }
}

namespace QuietField.IO.Scenarios;

/// <summary>The files that hold one set of paths, counted along the outputs (role 0) and the inputs (role 1).</summary>
internal interface IFileSet
{
    /// <summary>How many files there are along the outputs and the inputs.</summary>
    int[] Counts { get; }

    /// <summary>Whether each member of a role has files of its own.</summary>
    bool Numbers(int role);

    string PathOf(int output, int input);

    /// <summary>What the user might not expect.</summary>
    IEnumerable<string> Warnings();
}

namespace QuietField.IO.Formats;

/// <summary>Something that a data file holds. Its numbers are decoded only when they are asked for.</summary>
/// <param name="Name">As its own program would write it: <c>rig.h</c>, <c>runs{2}</c>.</param>
/// <param name="Shape">The lengths of its axes.</param>
/// <param name="Read">Decodes it; null if it is not an array of numbers.</param>
/// <param name="Kind">What it is instead, as in "text".</param>
internal sealed record Variable(string Name, int[] Shape, Func<NumericArray>? Read, string Kind = "")
{
    /// <summary>The sample rate that the file gives for this variable alone.</summary>
    public double? SampleRate { get; init; }

    /// <summary>What must be said if this variable is used, each as a sentence for the user.</summary>
    public IReadOnlyList<string> Notes { get; init; } = [];

    /// <summary>The name without the structs or groups around it, in lower case.</summary>
    public string OwnName => Name[(Name.LastIndexOf('.') + 1)..].ToLowerInvariant();

    /// <summary>Whether it holds more than one number.</summary>
    public bool IsArray => Read is not null && Shape.Any(length => length > 1);

    /// <summary>Whether its numbers lie along one axis at most.</summary>
    public bool IsVector => Read is not null && Shape.Count(length => length != 1) <= 1;

    public static Variable Other(string name, string kind) => new(name, [], null, kind);

    public static Variable Of(NumericArray array) => new(array.Name, array.Axes, () => array);

    public string Describe()
    {
        string size = Shape.Length == 0 ? "one number" : string.Join(" × ", Shape);
        return $"{Name} ({(Read is null ? Kind : size)})".TrimStart();
    }
}

/// <summary>What a parser found in a file.</summary>
internal sealed record Contents(IReadOnlyList<Variable> Variables)
{
    public double? SampleRate { get; init; }

    /// <summary>The samples' times, where the file gives them without a unit.</summary>
    public Ramp? Times { get; init; }

    /// <summary>The axis along which time or frequency runs, where the format fixes it.</summary>
    public int? TimeAxis { get; init; }

    /// <summary>The axes of the microphones and of what they hear, where the format fixes them.</summary>
    public (int Output, int Input)? Ends { get; init; }

    /// <summary>The axis of a SOFA file's measurements.</summary>
    public int? MeasurementAxis { get; init; }

    /// <summary>Why those measurements cannot stand for loudspeakers, if the file shows that they do not.</summary>
    public string? MeasurementDoubt { get; init; }

    /// <summary>What the parser had to guess or left out, each as a sentence for the user.</summary>
    public IReadOnlyList<string> Notes { get; init; } = [];
}

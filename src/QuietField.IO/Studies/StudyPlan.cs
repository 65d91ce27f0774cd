namespace QuietField.IO.Studies;

/// <summary>What a study runs: every combination of some values, each with some seeds.</summary>
/// <param name="Load">Reads the scenario with some settings.</param>
/// <param name="Variations">The last changes fastest.</param>
/// <param name="Seeds">How many, counted up from the scenario's own.</param>
internal sealed record StudyPlan(Func<string[], Scenario> Load, Variation[] Variations, int Seeds)
{
    /// <summary>Each run is a file, and few file systems are happy with more.</summary>
    public const int MostRuns = 1_000_000;

    public bool IsDesign { get; init; }

    /// <summary>Those of every run.</summary>
    public string[] Settings { get; init; } = [];

    /// <summary>Stands for what the results depend on beyond the scenario, such as a user's algorithm.</summary>
    public string Tag { get; init; } = "";

    public string Job => IsDesign ? "design" : "run";

    /// <summary>Each combination, as a value for each key.</summary>
    public string[][] Combinations()
    {
        if (Seeds < 1 || Variations.Aggregate((double)Seeds, (runs, key) => runs * key.Values.Length) > MostRuns)
        {
            throw new InputException("the study", $"it needs at least 1 seed, and at most {MostRuns} runs.");
        }

        var keys = Variations.CountBy(variation => variation.Key, StringComparer.OrdinalIgnoreCase);
        if (keys.FirstOrDefault(each => each.Value > 1).Key is { } twice)
        {
            throw new InputException("the study", $"{twice} is varied twice. Give all its values in one list.");
        }

        string[][] combinations =
        [
            [],
        ];
        foreach (Variation variation in Variations)
        {
            combinations =
            [
                .. combinations.SelectMany(_ => variation.Values, string[] (first, last) => [.. first, last]),
            ];
        }

        return combinations;
    }

    public string[] SettingsOf(string[] values) =>
        [.. Settings, .. Variations.Zip(values, (variation, value) => $"{variation.Key}={value}")];
}

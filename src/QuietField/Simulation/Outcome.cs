namespace QuietField.Simulation;

/// <summary>The results of a run or a design, controller by controller and within that by frequency.</summary>
internal sealed record Outcome(Scene Scene, bool IsDesign, IReadOnlyList<ControllerResult> Results, IReadOnlyList<string> Warnings)
{
    public IReadOnlyList<TradeOff> TradeOffs { get; init; } = [];

    /// <summary>One controller's results.</summary>
    public ControllerResult[] Of(int controller)
    {
        int each = Results.Count / Scene.Controllers.Count;
        return [.. Results.Skip(controller * each).Take(each)];
    }

    /// <summary>Each controller's result at the frequency that the report shows.</summary>
    public ControllerResult[] Shown => [.. Scene.Controllers.Select((_, controller) => Of(controller)[Scene.Narrowband?.Shown ?? 0])];
}

/// <summary>The optima of one family of filters, from the free optimum towards silence.</summary>
internal sealed record TradeOff(TradeOffFamily Family, bool ForRegion, IReadOnlyList<(double Radiation, double ResidualDb)> Points);

internal enum TradeOffFamily
{
    /// <summary>A limit on the mean radiated power.</summary>
    Radiation,

    /// <summary>A limit on the radiation for every mix of references.</summary>
    Budget,

    /// <summary>A limit on drive power.</summary>
    Drive,
}

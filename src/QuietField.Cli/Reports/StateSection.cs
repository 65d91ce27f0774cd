using QuietField.Cli.Figures;
using QuietField.Cli.Html;
using QuietField.Simulation;

namespace QuietField.Cli.Reports;

/// <summary>The part of a report that gives each measured state's result.</summary>
internal static class StateSection
{
    /// <summary>The share of the room between two states that their markers are spread over.</summary>
    private const double Spread = 0.5;

    public static IEnumerable<Block> Of(Outcome outcome)
    {
        if (outcome.Scene.States.Count == 0)
        {
            yield break;
        }

        string method = outcome.IsDesign
            ? "One filter serves every state, with the least noise in all of them together. \"Left out\" is what a "
                + "state gets from the filter for the others alone, as a state that was never measured would."
            : "Each controller adapts afresh in each state, with the model and the calibration of the first.";
        yield return new Heading($"States{Look.At(outcome)}");
        yield return new Paragraph($"{method} The rest of this report is for the first state.");
        yield return Overview(outcome);
        yield return new Picture(Residuals(outcome));
    }

    /// <summary>A row for each controller and state, leaving out the columns in which no row has a value.</summary>
    public static Table Overview(Outcome outcome)
    {
        static string Db(double? value) => value is double.PositiveInfinity ? "howls" : Look.Db(value);
        (string Header, Func<StateResult, string> Cell)[] columns =
        [
            ("State", state => state.Name + (state.Diverged && !outcome.IsDesign ? " (diverged)" : "")),
            ("Residual (dB)", state => Db(state.ResidualDb)),
            ("Left out (dB)", state => Db(state.LeftOutResidualDb)),
            ("Virtual (dB)", state => Db(state.VirtualResidualDb)),
            ("Virtual, left out (dB)", state => Db(state.LeftOutVirtualResidualDb)),
            ("Max rise (dB)", state => Db(state.ListenerChangeDb.Max())),
            ("Rebound (dB)", state => Db(state.ReboundDb)),
            ($"Radiation ({outcome.Scene.Rig.PowerUnit})", state => Look.Power(state.RadiationW)),
        ];
        var rows = outcome.Shown.SelectMany(result => result.States, (result, state) => (result, state)).ToArray();
        var used = columns.Where(column => rows.Any(row => column.Cell(row.state) != "-")).ToArray();
        return new(
            ["Controller", .. used.Select(column => column.Header)],
            [
                .. rows.Select(row =>
                    used.Select(column => column.Cell(row.state)).Prepend(row.result.Controller).ToArray()
                ),
            ]
        )
        {
            TextColumns = 2,
        };
    }

    private static Figure Residuals(Outcome outcome)
    {
        Scene scene = outcome.Scene;
        IEnumerable<Series> Markers(ControllerResult result, int controller)
        {
            bool isVirtual = scene.Controllers[controller].Target == Target.Virtual;
            double offset = Spread * (((controller + 0.5) / scene.Controllers.Count) - 0.5);
            Series Of(Func<StateResult, double?> level, Marker marker) =>
                Look.Line(
                    scene,
                    controller,
                    result.States.Select((_, state) => state + offset),
                    result.States.Select(state => level(state) ?? double.NaN)
                ) with
                {
                    Stroke = Stroke.None,
                    Marker = marker,
                };
            yield return Of(state => isVirtual ? state.VirtualResidualDb : state.ResidualDb, Marker.Circle);
            if (outcome.IsDesign)
            {
                yield return Of(
                    state => isVirtual ? state.LeftOutVirtualResidualDb : state.LeftOutResidualDb,
                    Marker.Ring
                ) with
                {
                    Label = $"{result.Controller}, left out",
                };
            }
        }

        double last = scene.States.Count - 0.5;
        var states = new Axis("State", Min: -0.5, Max: last) { Categories = [.. scene.States.Select(one => one.Name)] };
        var silence = new Series("no control", [-0.5, last], [0, 0], Look.Grey) { Stroke = Stroke.Dotted };
        return new(
            "states",
            "The residual in each measured state, at the error microphones or at a controller's virtual ones.",
            [new("Each state", states, new("Residual (dB)"), [.. outcome.Shown.SelectMany(Markers), silence])],
            Columns: 1
        );
    }
}

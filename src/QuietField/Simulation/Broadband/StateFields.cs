using QuietField.Broadband.Common;
using QuietField.Broadband.Optimisation;
using QuietField.Numerics;
using QuietField.Signals;

namespace QuietField.Simulation;

/// <summary>
/// The noise in one or more states of a rig, as that of one rig which has the receivers of them all, state after
/// state. Its cost is the sum of theirs.
/// </summary>
internal sealed class StateFields(NoiseField[] fields)
{
    private Spectra[]? _references;

    public int Count => fields.Length;

    public NoiseField this[int state] => fields[state];

    private bool ShareReferences =>
        fields.All(one => one.Paths.Reference.Values.SequenceEqual(fields[0].Paths.Reference.Values));

    /// <summary>The paths from the loudspeakers to some receivers of each state.</summary>
    public Responses Secondary(Rows rows) => Stacked(paths => paths.Secondary, rows);

    /// <summary>One state alone. Its references must have been filled in.</summary>
    public StateFields Only(int state) => new([fields[state]]) { _references = _references?[state..(state + 1)] };

    /// <summary>The same noise at other receivers. The references must have been filled in.</summary>
    public StateFields On(Func<TruePaths, TruePaths> paths) =>
        new([.. fields.Select(field => field.On(paths(field.Paths)))]) { _references = _references };

    /// <summary>Fills in the model's S with the states' mean, and gives the references' mean square.</summary>
    public double FillReferences(SpectralModel model)
    {
        if (ShareReferences)
        {
            return fields[0].FillReferences(model.Reference);
        }

        _references = [.. fields.Select(_ => model.Take(model.References, model.References))];
        double power = 0;
        foreach (var (field, spectrum) in fields.Zip(_references))
        {
            power += field.FillReferences(spectrum) / Count;
            model.Reference.Add(spectrum, 1.0 / Count);
        }

        return power;
    }

    /// <summary>Each state's own S for some places; null where the model's serves all.</summary>
    public StateReferences? ReferencesOf(SpectralModel model, Places places) =>
        _references is null ? null : new(model, _references, places.Count);

    /// <inheritdoc cref="NoiseField.Fill"/>
    public void Fill(Rows rows, Spectra cross, Action<int, Spectra, Spectra> add)
    {
        if (Count == 1)
        {
            fields[0].Fill(rows, cross, add);
            return;
        }

        TruePaths stacked = fields[0].Paths with { Primary = Stacked(paths => paths.Primary, rows) };
        fields[0].On(stacked).Fill(new(0, cross.Rows), cross, add);
        for (int state = 1; state < Count && _references is not null; state++)
        {
            FillOwn(state, rows, cross);
        }
    }

    private Responses Stacked(Func<TruePaths, Responses> choose, Rows rows) =>
        Responses.Stack([.. fields.Select(field => choose(field.Paths).Rows(rows.First, rows.Count))]);

    /// <summary>Replaces one state's rows of D with those for its own references.</summary>
    private void FillOwn(int state, Rows rows, Spectra cross)
    {
        var arena = new Arena();
        var own = new Spectra(arena, cross.Bins, rows.Count, cross.Columns);
        fields[state].Fill(rows, own, (_, _, _) => { });
        for (int bin = 0; bin < own.Bins; bin++)
        {
            for (int entry = 0; entry < own.Entries; entry++)
            {
                var (row, column) = Math.DivRem(entry, own.Columns);
                cross[bin, (state * rows.Count) + row, column] = own[bin, row, column];
            }
        }

        GC.KeepAlive(arena);
    }
}

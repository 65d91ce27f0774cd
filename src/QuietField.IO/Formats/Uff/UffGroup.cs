using QuietField.IO.Text;

namespace QuietField.IO.Formats;

/// <summary>Makes arrays of a Universal File's time responses, or of its frequency responses.</summary>
internal sealed class UffGroup(UffFunction[] functions, bool isTime, List<string> notes)
{
    /// <summary>The most nodes that a note lists.</summary>
    private const int MostListed = 12;

    private string Name => isTime ? "time" : "frf";

    /// <summary>One array if the functions share their abscissa, and else one for each, by its number.</summary>
    public IEnumerable<Variable> Variables()
    {
        if (functions.Any(one => !one.Abscissa.AsSpan().SequenceEqual(functions[0].Abscissa)))
        {
            return functions.Select((one, index) => Stack(MatlabNames.Element(Name, index, isCell: true), [one], 1));
        }

        UffNode[] responses = Nodes(functions.Select(one => one.Response));
        UffNode[] references = Nodes(functions.Select(one => one.Reference));
        bool isEachPairOnce = functions.DistinctBy(one => (one.Response, one.Reference)).Count() == functions.Length;
        if (!isEachPairOnce || (long)responses.Length * references.Length != functions.Length)
        {
            notes.Add(
                responses.Length == 1 && references.Length == 1
                    ? $"the {functions.Length} functions of {Name} name the same nodes, "
                        + "so each was read as one response."
                    : $"the {functions.Length} functions of {Name} are not one for each response with each reference, "
                        + "so they go by their number in the file: "
                        + $"{List(functions.Select(Numbered))}."
            );
            return [Stack(Name, functions, 1)];
        }

        if (functions.Length > 1)
        {
            notes.Add(
                $"{Name} has the responses {List(responses.Select(node => node.Label))} "
                    + $"and the references {List(references.Select(node => node.Label))}, in that order."
            );
        }

        var byEnds = functions.ToDictionary(one => (one.Response, one.Reference));
        UffFunction[] ordered =
        [
            .. from response in responses from reference in references select byEnds[(response, reference)],
        ];
        return [Stack(Name, ordered, references.Length)];
    }

    /// <summary>
    /// The different nodes by number and direction. Those that differ only by name keep the file's order.
    /// </summary>
    private static UffNode[] Nodes(IEnumerable<UffNode> all) =>
        [.. all.Distinct().OrderBy(node => (node.Number, Math.Abs(node.Direction)))];

    private static string Numbered(UffFunction function, int index) =>
        $"{index + 1} is {function.Response.Label} from {function.Reference.Label}";

    private static string List(IEnumerable<string> items) =>
        string.Join(", ", items.Take(MostListed)) + (items.Skip(MostListed).Any() ? ", ..." : "");

    /// <summary>What a function holds, if that is not a signal or a response; else null.</summary>
    private string? Misfit(UffFunction one) =>
        one switch
        {
            _ when one.Along.Misfit(isTime) is { } along => $"functions of {along}",
            _ when Units.IsDecibels(one.Numerator.Unit) => "levels in decibels",
            { Imaginary: null } when !isTime => "magnitudes without their phases",
            { Time: null } when isTime => "functions whose times do not rise evenly",
            _ => null,
        };

    private IEnumerable<string> Remarks(string name, UffFunction[] stacked)
    {
        if (Array.Find(stacked, one => one.ToSi != 1) is { } converted)
        {
            yield return Units.Converted(name, "other units", converted.ToSi);
        }

        if (Array.Find(stacked, one => one.Along.Step(isTime) is null) is { } unknown)
        {
            yield return $"the unit {Words.Quote(unknown.Along.Unit)} along {name} is not known, "
                + $"and was taken for {(isTime ? "seconds" : "hertz")}.";
        }

        string[] others =
        [
            .. stacked
                .Select(one => one.Numerator.Unit)
                .Where(unit => unit.Length > 0 && Units.Factor(unit) is null)
                .Distinct(),
        ];
        if (others.Length > 1)
        {
            yield return $"the functions of {name} name the units {List(others)}, which were not converted.";
        }

        if (!isTime && stacked.Any(one => one.Real.Distinct().Skip(1).Any() && one.Imaginary!.All(value => value == 0)))
        {
            yield return $"a phase in {name} is 0 throughout, as if it had not been measured.";
        }
    }

    private Variable Stack(string name, UffFunction[] stacked, int references)
    {
        if (stacked.Select(Misfit).FirstOrDefault(kind => kind is not null) is { } misfit)
        {
            return Variable.Other(name, misfit);
        }

        UffFunction first = stacked[0];
        int points = first.Abscissa.Length;
        int count = NumberType.Count([points, stacked.Length]);
        int[] shape = references == 1 ? [points, stacked.Length] : [points, stacked.Length / references, references];
        double[] Interleave(Func<UffFunction, double[]?> part)
        {
            double[] values = new double[count];
            for (int i = 0; i < count; i++)
            {
                UffFunction one = stacked[i % stacked.Length];
                values[i] = one.ToSi * (part(one)?[i / stacked.Length] ?? 0);
            }

            return values;
        }

        bool isComplex = stacked.Any(one => one.Imaginary is not null);
        NumericArray Read() =>
            new(name, shape, Interleave(one => one.Real), isComplex ? Interleave(one => one.Imaginary) : null)
            {
                FrequencyValues = isTime ? null : first.Abscissa,
                Start = isTime ? first.Time!.Start : 0,
            };
        return new(name, shape, Read)
        {
            SampleRate = isTime ? first.Time!.Rate() : null,
            Notes = [.. Remarks(name, stacked)],
        };
    }
}

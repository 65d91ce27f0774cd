namespace QuietField.Acoustics;

/// <summary>The share of energy that a wall absorbs, by frequency.</summary>
internal sealed class Wall
{
    /// <summary>More than the third octaves of the audible range.</summary>
    private const int MostBands = 64;

    private readonly double[] _shares;

    public Wall(IReadOnlyDictionary<double, double> absorption)
    {
        ArgumentNullException.ThrowIfNull(absorption);
        Require.Within(absorption.Count, 1, MostBands, "The number of a wall's bands");
        Bands = [.. absorption.Keys.Select(band => Require.Positive(band, "A band's centre")).Order()];
        _shares = [.. Bands.Select(band => absorption[band])];
        foreach (double share in _shares)
        {
            Require.Within(share, 0, 1, "A wall's absorption");
        }
    }

    /// <summary>The bands' centres in hertz, in rising order.</summary>
    public double[] Bands { get; }

    /// <summary>Linear in the logarithm of frequency between the centres, and constant beyond them.</summary>
    public double AbsorptionAt(double frequency)
    {
        int above = Array.FindIndex(Bands, band => band > frequency);
        if (above <= 0)
        {
            return above == 0 ? _shares[0] : _shares[^1];
        }

        double way = Math.Log(frequency / Bands[above - 1]) / Math.Log(Bands[above] / Bands[above - 1]);
        return _shares[above - 1] + (way * (_shares[above] - _shares[above - 1]));
    }
}

/// <summary>Two walls that face each other along one axis, with their absorption at one frequency.</summary>
internal readonly record struct WallPair(double Start, double Length, double LowAbsorption, double HighAbsorption)
{
    /// <summary>Where rays end that never fade. Walls that absorb 0.013 take the full loss off a ray by then.</summary>
    public const int MostReflections = 1500;

    /// <summary>What a ray between the two loses at a reflection, on average. It may be infinite.</summary>
    public double LossDb => 5 * Math.Log10(1 / ((1 - LowAbsorption) * (1 - HighAbsorption)));

    /// <summary>
    /// The reflections that take a loss off a ray, and one more, as it may meet the harder wall first.
    /// </summary>
    public int Reflections(double lossDb)
    {
        double most = MostReflections * lossDb / ImageSources.FullLossDb;
        return (int)Math.Min(most, Math.Floor(lossDb / LossDb) + 1);
    }

    /// <summary>The mirrors of up to so many reflections, fewest first. Their remoteness is that number.</summary>
    public Mirror[] Mirrors(int reflections) =>
        [.. Enumerable.Range(-reflections, (2 * reflections) + 1).OrderBy(Math.Abs).Select(MirrorIn)];

    /// <summary>The image in the copy of the room that lies so many lengths along the axis.</summary>
    private Mirror MirrorIn(int cell)
    {
        int reflections = Math.Abs(cell);
        double first = Math.Sqrt(1 - (cell > 0 ? HighAbsorption : LowAbsorption));
        double second = Math.Sqrt(1 - (cell > 0 ? LowAbsorption : HighAbsorption));
        double gain = Math.Pow(first, (reflections + 1) / 2) * Math.Pow(second, reflections / 2);
        return cell % 2 == 0
            ? new(cell * Length, 1, gain, reflections)
            : new(((cell + 1) * Length) + (2 * Start), -1, gain, reflections);
    }
}

/// <summary>Along one axis, a coordinate u has its image at offset + sign·u.</summary>
/// <param name="Offset">In metres.</param>
/// <param name="Sign">1 or −1.</param>
/// <param name="Gain">What the walls leave of the pressure.</param>
/// <param name="Remoteness">What the mirror takes of an <see cref="ImageLattice"/>'s budget.</param>
internal readonly record struct Mirror(double Offset, double Sign, double Gain, double Remoteness)
{
    /// <summary>How far a point lies beyond a source's image.</summary>
    public double Separation(double source, double point) => point - Offset - (Sign * source);
}

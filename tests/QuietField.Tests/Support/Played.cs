using QuietField.Broadband;

namespace QuietField.Tests.Support;

/// <summary>The energies of a <see cref="Day"/>, block by block. Its times are in seconds since the event.</summary>
internal sealed class Played(int blocks, int perSecond)
{
    private readonly double[] _noise = new double[blocks];
    private readonly double[] _residual = new double[blocks];
    private readonly double[] _unaided = new double[blocks];
    private readonly double[] _whole = new double[blocks];

    public Activity[] Activities { get; } = new Activity[blocks];

    /// <summary>The loudest second after the event, over the noise of that second.</summary>
    public double LoudestDb => Seconds.Max();

    /// <summary>
    /// For how long after the event tenths of a second are over 1.5 dB louder than the noise, in all.
    /// </summary>
    public double SecondsLouder => Starts(0.1).Count(start => Db(start, start + 0.1) > 1.5) / 10.0;

    private IEnumerable<double> Seconds => Starts(1).Select(start => Db(start, start + 1));

    private double End => ((double)blocks / perSecond) - Day.Event;

    public void Record(int block, double noise, double residual, Activity activity) =>
        (_noise[block], _residual[block], Activities[block]) = (noise, residual, activity);

    /// <summary>The residual from some time to another, or to the end.</summary>
    public double Db(double from, double? to = null) => Ratio(_residual, _noise, from, to);

    /// <summary>The same with any other sound in both.</summary>
    public double WholeDb(double from, double? to = null) => Ratio(_whole, _unaided, from, to);

    public void RecordWhole(int block, double unaided, double whole) =>
        (_unaided[block], _whole[block]) = (unaided, whole);

    private double Ratio(double[] after, double[] before, double from, double? to)
    {
        Range range = (int)Math.Round((Day.Event + from) * perSecond)..(int)
            Math.Round((Day.Event + (to ?? End)) * perSecond);
        return 10 * Math.Log10(after[range].Sum() / before[range].Sum());
    }

    private IEnumerable<double> Starts(double length) =>
        Enumerable.Range(0, (int)(10 * (End - length)) + 1).Select(tenth => tenth / 10.0);
}

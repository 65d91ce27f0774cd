using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using QuietField.Numerics;

namespace QuietField.Broadband.Playback;

/// <summary>
/// Keeps, sample by sample, what was allowed (C‖x‖²) and what was radiated, and says how much more may be radiated
/// with no second passing <see cref="Ceiling"/> times its allowance, whatever the references do next.
/// </summary>
/// <remarks>
/// A second may claim the allowance of any second that starts up to one filter length earlier. The references may
/// fall silent at any moment, so only what has been heard counts. A young second has then earned everything since one
/// filter length before its start, which for all starts at once is a bucket that holds one filter length. A second
/// that is about to end has earned a whole second, and those are gone through one by one. With a longer
/// <see cref="BroadbandSettings.LimitWindow"/>, both the second and the filter length are that many times as long.
/// </remarks>
internal sealed class EnergyWindow
{
    /// <summary>
    /// The manual promises 1.15. The rest is for the terms of A that couple samples on both sides of a second's edge,
    /// which change after they were booked.
    /// </summary>
    public const double Ceiling = 1.135;

    /// <summary>
    /// Those terms can overdraw the bucket. A debt is kept up to this share of a second's allowance, so that one from
    /// loud noise cannot silence the answer to quiet noise for good.
    /// </summary>
    private const double LargestDebt = 0.02;

    private readonly int _second;
    private readonly int _leadIn;
    private readonly int _reach;
    private readonly int _longestWait;
    private readonly SummedHistory _allowed;
    private readonly SummedHistory _radiated;

    /// <summary>The samples since the last booking, which the histories do not hold yet.</summary>
    private readonly double[] _pending;
    private int _unbooked;

    /// <summary>The bucket's level before the readings that can still change.</summary>
    private double _settledBucket;
    private double _endingRoom;

    /// <summary>Sets up an energy window with silence behind it.</summary>
    /// <param name="second">The samples in a second.</param>
    /// <param name="taps">The filter's length.</param>
    /// <param name="reach">How many of the latest readings each booking replaces.</param>
    /// <param name="longestWait">The most samples between two bookings.</param>
    public EnergyWindow(int second, int taps, int reach, int longestWait)
    {
        _second = second;
        _leadIn = Math.Min(taps, second - longestWait);
        _reach = reach;
        _longestWait = longestWait;
        int capacity = Math.Max(second, reach + longestWait) + _leadIn + longestWait;
        _allowed = new(capacity);
        _radiated = new(capacity);
        _pending = new double[longestWait];
    }

    /// <summary>For how many samples an allowance may be saved up.</summary>
    public int LeadIn => _leadIn;

    /// <summary>
    /// The least energy that any second which began within the latest filter length may still radiate.
    /// </summary>
    public double Bucket { get; private set; }

    /// <summary>The most that the bucket holds: what the latest filter length allowed.</summary>
    public double BucketSize { get; private set; }

    /// <summary>The allowance of the second that ended at the last booking.</summary>
    public double LatestSecond { get; private set; }

    /// <summary>What the next sample may radiate, given its own allowance.</summary>
    [MethodImpl(Compile.Inline)]
    public double Room(double allowance) => Math.Min(Bucket + (Ceiling * allowance), _endingRoom);

    /// <summary>Takes one sample's allowance, and a bound on what it radiated.</summary>
    [MethodImpl(Compile.Inline)]
    public void Spend(double allowance, double radiation)
    {
        int age = _leadIn - _unbooked;
        double leaving = age > 0 ? _allowed.Ago(age) : _pending[-age];
        _pending[_unbooked++] = allowance;
        BucketSize += Ceiling * (allowance - leaving);
        Bucket = Math.Min(Bucket + (Ceiling * allowance) - radiation, BucketSize);
        _endingRoom -= radiation;
    }

    /// <summary>Replaces the bounds with a meter's readings. Returns what they add to the radiated energy.</summary>
    public double Book(ReadOnlySpan<double> readings)
    {
        double before = _radiated.Sum(_reach);
        _radiated.Append(readings, replaced: _reach);
        _allowed.Append(_pending.AsSpan(0, _unbooked));
        LatestSecond = _allowed.Sum(_second);
        RefillBucket(readings);
        _endingRoom = EndingRoom();
        _unbooked = 0;
        return TensorPrimitives.Sum(readings) - before;
    }

    public void Clear()
    {
        _allowed.Reset();
        _radiated.Reset();
        _unbooked = 0;
        _settledBucket = 0;
        _endingRoom = 0;
        Bucket = 0;
        BucketSize = 0;
        LatestSecond = 0;
    }

    public void SaveOrRestore(SavedState state)
    {
        _allowed.SaveOrRestore(state, "allowed");
        _radiated.SaveOrRestore(state, "radiated");
        state.SaveOrRestore("pending", _pending);
        _unbooked = state.SaveOrRestore("unbooked", _unbooked);
        _settledBucket = state.SaveOrRestore("settled_bucket", _settledBucket);
        _endingRoom = state.SaveOrRestore("ending_room", _endingRoom);
        Bucket = state.SaveOrRestore("bucket", Bucket);
        BucketSize = state.SaveOrRestore("bucket_size", BucketSize);
        LatestSecond = state.SaveOrRestore("latest_second", LatestSecond);
    }

    [MethodImpl(Compile.Kernel)]
    private void RefillBucket(ReadOnlySpan<double> readings)
    {
        ReadOnlySpan<double> allowed = _allowed.Latest(_leadIn + readings.Length);
        double size = Ceiling * TensorPrimitives.Sum(allowed[.._leadIn]);
        double level = _settledBucket;
        for (int n = 0; n < readings.Length; n++)
        {
            double income = Ceiling * allowed[n + _leadIn];
            size += income - (Ceiling * allowed[n]);
            level = double.MinNative(level + (income - readings[n]), size);
            if (n + 1 == _unbooked)
            {
                level = Math.Max(level, -LargestDebt * LatestSecond);
                _settledBucket = level;
            }
        }

        Bucket = level;
        BucketSize = size;
    }

    /// <summary>The least that any second has left which will stop being young before the next booking.</summary>
    [MethodImpl(Compile.Kernel)]
    private double EndingRoom()
    {
        ReadOnlySpan<double> allowed = _allowed.Latest(_second + _leadIn);
        ReadOnlySpan<double> radiated = _radiated.Latest(_second);
        double latest = LatestSecond;
        double spent = _radiated.Sum(_second);
        double earliest = _allowed.Sum(_second, age: _leadIn);
        double room = double.PositiveInfinity;
        for (int start = 0; start < _leadIn; start++)
        {
            // This start can claim the second that began a filter length before it, or the one that has just ended.
            room = double.MinNative(room, (Ceiling * double.MaxNative(earliest, latest)) - spent);
            earliest += allowed[_second + start] - allowed[start];
            spent -= radiated[start];
        }

        for (int start = _leadIn; start < _leadIn + _longestWait; start++)
        {
            room = double.MinNative(room, (Ceiling * earliest) - spent);
            earliest -= allowed[start];
            spent -= radiated[start];
        }

        return room;
    }
}

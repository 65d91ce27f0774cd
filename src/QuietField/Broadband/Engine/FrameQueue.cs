using QuietField.Broadband.Common;
using QuietField.Broadband.Playback;
using QuietField.Broadband.Supervision;
using QuietField.Signals;

namespace QuietField.Broadband.Engine;

/// <summary>
/// Carries each beat's samples and orders from the audio thread to a <see cref="Learner"/> on another, through a ring
/// that neither side ever waits for. A learner that falls behind leaves rounds out, and the filter only adapts slower.
/// </summary>
internal sealed class FrameQueue : ILearning
{
    /// <summary>A worker may stall for this long before samples are lost.</summary>
    private const double RingSeconds = 2;

    /// <summary>Rounds that are older than this are left out, as a filter made from them would be stale.</summary>
    private const double StaleSeconds = 0.25;

    /// <summary>However long a beat is, one can be worked on while the next ones arrive.</summary>
    private const int FewestBeats = 4;

    private readonly Learner _learner;
    private readonly Timing _timing;
    private readonly Streams _played;

    /// <summary>The learner's own copy of the streams.</summary>
    private readonly Streams _copy;
    private readonly Parcel[] _ring;
    private readonly int _staleBeats;

    // The audio thread writes the first, and the worker the second.
    private long _sent;
    private long _taken;

    // The restarts that the audio thread has asked for, and how many of them the worker has done.
    private int _restarts;
    private int _restartsDone;

    /// <summary>After samples were lost, no frame is whole before this one.</summary>
    private long _wholeFrom;

    public FrameQueue(Learner learner, Timing timing, Streams played, Streams copy)
    {
        _learner = learner;
        _timing = timing;
        _played = played;
        _copy = copy;
        _staleBeats = Math.Max(FewestBeats, (int)(StaleSeconds * timing.SampleRate / timing.HalfPeriod));
        int beats = Math.Max(2 * FewestBeats, (int)(RingSeconds * timing.SampleRate / timing.HalfPeriod));
        _ring = [.. Enumerable.Range(0, beats).Select(_ => new Parcel(played, timing.HalfPeriod))];
    }

    public long Deadline { get; private set; }

    public bool HasBlownUp => Volatile.Read(ref _restartsDone) == _restarts && _learner.HasBlownUp;

    /// <summary>The samples that wait for the worker. Any thread may read it.</summary>
    public long Backlog => (Volatile.Read(ref _sent) - Volatile.Read(ref _taken)) * _timing.HalfPeriod;

    public int Corrections => _learner.Corrections;

    public ProbeColour? Probe => _learner.Probe;

    public Intent Intent => _learner.Intent;

    public void Restart() => _restarts++;

    public void Begin(long now, Permission permission, FilterAim aim)
    {
        Deadline = now + _timing.HalfPeriod;
        if (_sent - Volatile.Read(ref _taken) == _ring.Length)
        {
            return;
        }

        Parcel parcel = _ring[_sent % _ring.Length];
        parcel.Order = new(now, permission, aim, _restarts);
        _played.References.CopyBefore(now, parcel.References);
        _played.Drives.CopyBefore(now, parcel.Drives);
        _played.Errors.CopyBefore(now - _timing.ErrorLag, parcel.Errors);
        Volatile.Write(ref _sent, _sent + 1);
    }

    public void WorkUntil(long now) { }

    /// <summary>For the worker: learns from the oldest beat, and says whether there was one.</summary>
    public bool Deliver()
    {
        long waiting = Volatile.Read(ref _sent) - _taken;
        if (waiting == 0)
        {
            return false;
        }

        Order order = Unpack(_ring[_taken % _ring.Length]);
        Obey(order.Restarts);
        if (order.Now >= _learner.Deadline && waiting <= _staleBeats)
        {
            _learner.Begin(order.Now, order.Now < _wholeFrom ? Permission.None : order.Permission, order.Aim);
            _learner.WorkUntil(long.MaxValue);
        }

        Volatile.Write(ref _taken, _taken + 1);
        return true;
    }

    /// <summary>While neither thread runs: brings the learner up to date.</summary>
    public void Drain()
    {
        while (Deliver()) { }

        Obey(_restarts);
    }

    /// <summary>While neither thread runs: drops what waits, and takes up the played streams where they end.</summary>
    public void Resume()
    {
        int beat = _timing.HalfPeriod;
        Deadline = (_played.Drives.End + beat - 1) / beat * beat;
        int count = _timing.Frame + _timing.Period;
        _copy.References.CopyFrom(_played.References, Deadline - beat, count);
        _copy.Drives.CopyFrom(_played.Drives, Deadline - beat, count);
        _copy.Errors.CopyFrom(_played.Errors, Deadline - beat - _timing.ErrorLag, count);
        _taken = _sent;
        _restartsDone = _restarts;
        _wholeFrom = 0;
    }

    private Order Unpack(Parcel parcel)
    {
        long start = parcel.Order.Now - _timing.HalfPeriod;
        if (_copy.Drives.End != start)
        {
            _copy.References.Reset(start);
            _copy.Drives.Reset(start);
            _copy.Errors.Reset(start - _timing.ErrorLag);
            _wholeFrom = parcel.Order.Now + _timing.Frame;
        }

        _copy.References.Append(parcel.References);
        _copy.Drives.Append(parcel.Drives);
        _copy.Errors.Append(parcel.Errors);
        return parcel.Order;
    }

    private void Obey(int restarts)
    {
        if (_restartsDone != restarts)
        {
            _learner.Restart();
            Volatile.Write(ref _restartsDone, restarts);
        }
    }

    /// <summary>The count is since the start, so that no restart is lost with a parcel.</summary>
    private readonly record struct Order(long Now, Permission Permission, FilterAim Aim, int Restarts);

    private sealed class Parcel(Streams streams, int samples)
    {
        public Order Order { get; set; }

        public SampleBlock References { get; } = Touched(streams.References.Channels, samples);

        public SampleBlock Drives { get; } = Touched(streams.Drives.Channels, samples);

        public SampleBlock Errors { get; } = Touched(streams.Errors.Channels, samples);

        /// <summary>The system provides memory when it is first written, which must not be in an audio call.</summary>
        private static SampleBlock Touched(int channels, int samples)
        {
            double[] values = new double[channels * samples];
            Array.Fill(values, 1);
            return SampleBlock.Over(values, channels);
        }
    }
}

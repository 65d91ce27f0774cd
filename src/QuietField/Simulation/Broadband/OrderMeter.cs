using System.Numerics;
using QuietField.Broadband.References;
using QuietField.Numerics;
using QuietField.Signals;

namespace QuietField.Simulation;

/// <summary>
/// Measures orders by synchronous demodulation: each signal is multiplied by e^(−jkφ), and summed under Hann windows
/// that overlap by half. It follows the true speed, and asks no controller.
/// </summary>
internal sealed class OrderMeter
{
    /// <summary>The window's length, which takes in 3 Hz about each order.</summary>
    private const double WindowSeconds = 0.5;

    /// <summary>About as many points as a figure can show.</summary>
    private const double MostPoints = 300;

    private readonly BroadbandPlan _plan;
    private readonly ShaftSpeed _speed;
    private readonly Track[] _tracks;
    private readonly int _hop;
    private readonly int _windowsPerPoint;
    private long _position;

    public OrderMeter(BroadbandPlan plan, ShaftSpeed speed, IEnumerable<double> orders, int microphones)
    {
        _plan = plan;
        _speed = speed;
        _tracks = [.. orders.Select(order => new Track(order, microphones))];
        _hop = (int)Math.Max(1, Math.Min(WindowSeconds * plan.SampleRate, plan.Samples - plan.ScoredFrom) / 2);
        _windowsPerPoint = (int)Math.Ceiling(plan.Samples / (MostPoints * _hop));
    }

    public OrderLevel[] Levels =>
        [
            .. _tracks.Select(track => new OrderLevel(
                track.Order,
                Decibels.Ratio(track.After, track.Before),
                track.Points
            )),
        ];

    /// <summary>Takes the microphones' signals without control and with it.</summary>
    public void Append(SampleBlock before, SampleBlock after)
    {
        for (int n = 0; n < before.Count && _position < _plan.Samples; n++)
        {
            // The last window ends with the run.
            long left = _plan.Samples - _position;
            double falling = Math.Pow(double.SinPi((((left - 1) % _hop) + 0.5) / (2 * _hop)), 2);
            double cycles = _speed.At(_position) / _plan.SampleRate;
            foreach (Track track in _tracks)
            {
                track.Add(before.Slice(n, 1), after.Slice(n, 1), cycles, falling);
            }

            _position++;
            if ((left - 1) % _hop == 0)
            {
                Array.ForEach(_tracks, EndWindow);
            }
        }
    }

    private void EndWindow(Track track)
    {
        var (before, after) = track.EndWindow(_hop);
        long start = _position - (2 * _hop);
        long middle = _position - _hop;
        if (start < 0 || !Tachometer.IsInBand(track.Order * _speed.At(middle), _plan.SampleRate))
        {
            return;
        }

        if (start >= _plan.ScoredFrom)
        {
            track.Before += before;
            track.After += after;
        }

        track.Open.Add(new(middle / _plan.SampleRate, ShaftSpeed.RpmPerUnit * _speed.At(middle), before, after));
        if (track.Open.Count == _windowsPerPoint)
        {
            double Mean(Func<OrderPoint, double> part) => track.Open.Average(part);
            track.Points.Add(
                new(Mean(at => at.Seconds), Mean(at => at.Rpm), Mean(at => at.Before), Mean(at => at.After))
            );
            track.Open.Clear();
        }
    }

    private sealed class Track(double order, int microphones)
    {
        // Each microphone's sums without control and then with it, under the window that ends and the one that begins.
        private Complex[] _ending = new Complex[2 * microphones];
        private Complex[] _beginning = new Complex[2 * microphones];
        private double _phase;

        public double Order => order;

        /// <summary>The sum of the scored windows' powers.</summary>
        public double Before { get; set; }

        public double After { get; set; }

        public List<OrderPoint> Points { get; } = [];

        /// <summary>The windows of the next point.</summary>
        public List<OrderPoint> Open { get; } = [];

        public void Add(SampleBlock before, SampleBlock after, double cycles, double falling)
        {
            _phase = (_phase + (order * cycles)) % 1;
            var turn = Complex.FromPolarCoordinates(1, -2 * Math.PI * _phase);
            for (int i = 0; i < _ending.Length; i++)
            {
                Complex value = turn * (i < microphones ? before : after).At(i % microphones, 0);
                _ending[i] += falling * value;
                _beginning[i] += (1 - falling) * value;
            }
        }

        /// <summary>A window's weights add up to its hop, and a tone's sum is half its peak times that.</summary>
        public (double Before, double After) EndWindow(int hop)
        {
            double Power(IEnumerable<Complex> sums) => 2 * sums.Average(sum => sum.Power()) / hop / hop;
            var powers = (Power(_ending.Take(microphones)), Power(_ending.Skip(microphones)));
            Array.Clear(_ending);
            (_ending, _beginning) = (_beginning, _ending);
            return powers;
        }
    }
}

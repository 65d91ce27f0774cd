namespace QuietField.Tests.Live;

/// <summary>
/// A room with one noise, a reference, three loudspeakers and up to two microphones, in which ordinary things go wrong.
/// It shares no code with the product. Times are seconds from its start, and levels are shares of full scale.
/// </summary>
internal sealed record AwkwardRoom
{
    public const int Rate = 4000;
    public const int Loudspeakers = 3;

    public int Seed { get; init; } = 1;

    public int Microphones { get; init; } = 2;

    /// <summary>From the reference to the microphones.</summary>
    public double LeadSeconds { get; init; } = 0.016;

    /// <summary>Each loudspeaker's gain to the reference.</summary>
    public Func<double, double> Feedback { get; init; } = _ => 0;

    /// <summary>The interface's buffer, in samples. A drive sounds one buffer later.</summary>
    public Func<double, int> Buffer { get; init; } = _ => 16;

    /// <summary>More seconds before the loudspeakers, which need not be whole samples.</summary>
    public Func<double, double> Latency { get; init; } = _ => 0;

    /// <summary>A factor on the noise, whose RMS is 0.03 at the reference.</summary>
    public Func<double, double> Noise { get; init; } = _ => 1;

    /// <summary>A factor on each loudspeaker, by its index and the time.</summary>
    public Func<int, double, double> Amplifier { get; init; } = (_, _) => 1;

    /// <summary>The RMS of a voice at the first microphone. A tenth of it reaches the reference, later.</summary>
    public Func<double, double> Talk { get; init; } = _ => 0;

    /// <summary>When a door slams beside the microphones. A third of that reaches the reference, later.</summary>
    public double[] Slams { get; init; } = [];

    /// <summary>An engine's fundamental in hertz, which takes the place of the random noise; null for none.</summary>
    public Func<double, double>? Engine { get; init; }

    /// <summary>Below this many hertz the loudspeakers fall by 12 dB an octave; 0 for ideal ones.</summary>
    public double ConeHz { get; init; }

    /// <summary>The loudspeakers play y − cubic·y³, by the time.</summary>
    public Func<double, double> Cubic { get; init; } = _ => 0;

    /// <summary>The seconds in which the noise's reverberation falls by 60 dB; 0 for none.</summary>
    public double Reverberation { get; init; }

    public double Offset { get; init; }

    /// <summary>The amplitude of 50 Hz in the wiring.</summary>
    public double Hum { get; init; }

    /// <summary>The RMS of gusts below 20 Hz at each microphone.</summary>
    public double Wind { get; init; }

    /// <summary>One value between two times, and another outside them.</summary>
    public static Func<double, double> Between(double from, double to, double inside, double outside) =>
        time => time >= from && time < to ? inside : outside;
}

/// <summary>An <see cref="AwkwardRoom"/> as it sounds, with a meter of its own.</summary>
internal sealed class RoomSound
{
    private const int Rate = AwkwardRoom.Rate;

    /// <summary>The converters' interpolation reaches this many samples either way, and so delays by as many.</summary>
    private const int Reach = 8;

    private static readonly double[] Echoes = [1, -0.28, 0.17];
    private static readonly int[][] PrimaryDelays =
    [
        [0, 21, 64],
        [3, 38, 55],
    ];
    private static readonly int[][] FeedbackDelays =
    [
        [49, 74, 103],
        [53, 80, 111],
        [60, 77, 118],
    ];

    /// <summary>As [microphone][loudspeaker].</summary>
    private static readonly (double Gain, int[] Delays)[][] Secondary =
    [
        [(0.85, [5, 31, 72]), (0.3, [9, 45, 66]), (-0.4, [12, 27, 81])],
        [(0.35, [11, 34, 70]), (0.9, [6, 48, 77]), (0.3, [8, 40, 59])],
    ];

    private readonly AwkwardRoom _room;
    private readonly Random _random;
    private readonly (int Delay, double Gain)[][] _primary;
    private readonly Line _unpaused = new();
    private readonly Line _source = new();
    private readonly Line _other = new();
    private readonly Line[] _drives = [new(), new(), new()];
    private readonly Line[] _sounds = [new(), new(), new()];
    private readonly Resonator[] _band = [new(480, 0.55), new(480, 1.3), new(100, 0.7, isHigh: true)];
    private readonly Resonator[] _cones;
    private readonly Resonator[] _gusts = [new(20, 0.6), new(20, 0.6)];
    private readonly Resonator _formant = new(520, 4);
    private readonly Resonator _thud = new(240, 0.7);
    private readonly double[] _kernel = new double[2 * Reach];
    private readonly List<Tally> _seconds = [];
    private double _fraction = double.NaN;
    private double _crank;
    private double _glottis;
    private long _now;

    public RoomSound(AwkwardRoom room)
    {
        _room = room;
        _random = new(room.Seed);
        _cones = [.. _drives.Select(_ => new Resonator(Math.Max(room.ConeHz, 1), 0.7, isHigh: true))];
        int lead = (int)(room.LeadSeconds * Rate);
        double ringing = room.Reverberation * Rate;
        IEnumerable<(int, double)> Tail() =>
            Enumerable
                .Range(0, (int)ringing)
                .Select(n => (lead + n, 0.7 * Math.Sqrt(13.8 / ringing) * White() * Math.Exp(-6.9 * n / ringing)));
        _primary =
        [
            .. PrimaryDelays.Select(delays =>
                delays.Zip(Echoes, (n, echo) => (lead + n, 0.7 * echo)).Concat(Tail()).ToArray()
            ),
        ];
    }

    public double Seconds => (double)_now / Rate;

    public double PeakDrive { get; private set; }

    /// <summary>The noise with the loudspeakers' sound, over the noise as it is when it is on.</summary>
    public double ResidualDb(int from, int to) =>
        10 * Math.Log10(_seconds[from..to].Sum(each => each.Residual) / _seconds[from..to].Sum(each => each.Noise));

    public double LoudestSecondDb(int from, int to) => Enumerable.Range(from, to - from).Max(n => ResidualDb(n, n + 1));

    /// <summary>The largest mean of the first drive in any second.</summary>
    public double DriveOffset(int from, int to) => _seconds[from..to].Max(each => Math.Abs(each.Drive) / Rate);

    /// <summary>Takes a sample of each drive, and gives one of the reference and of each microphone.</summary>
    public void Step(ReadOnlySpan<double> drives, Span<double> inputs)
    {
        double time = Seconds;
        double noise = Source(time);
        _unpaused.Add(noise);
        _source.Add(_room.Noise(time) * noise);
        _other.Add(Voice(time) + Slam(time));
        Sound(drives, time);

        double hum = _room.Hum * Math.Sin(Math.Tau * 50 * time);
        double echo = 0;
        for (int l = 0; l < _sounds.Length; l++)
        {
            echo += Through(_sounds[l], FeedbackDelays[l]);
        }

        double stray = (_room.Slams.Length > 0 ? 0.3 : 0.1) * _other[50];
        inputs[0] = Convert(_source[0] + (_room.Feedback(time) * echo) + stray + hum + _room.Offset);
        if (_now % Rate == 0)
        {
            _seconds.Add(new());
        }

        for (int m = 0; m < _room.Microphones; m++)
        {
            double gust = 9.3 * _room.Wind * _gusts[m].Next(White()) * (1 + (0.7 * Math.Sin(time + (2 * m))));
            double other = m == 0 ? _other[0] + (0.8 * _room.Offset) : (0.4 * _other[8]) - (0.6 * _room.Offset);
            inputs[1 + m] = Convert(Hear(m) + other + gust + hum);
        }

        _seconds[^1].Drive += drives[0];
        _now++;
    }

    private static double Through(Line line, int[] delays) =>
        (Echoes[0] * line[delays[0]]) + (Echoes[1] * line[delays[1]]) + (Echoes[2] * line[delays[2]]);

    private double White() => Math.Sqrt(12) * (_random.NextDouble() - 0.5);

    private double Convert(double sample) => Math.Clamp(sample + (3e-5 * White()), -1, 1);

    private double Source(double time)
    {
        double rumble = 0.069 * _band[2].Next(_band[1].Next(_band[0].Next(White())));
        if (_room.Engine is null)
        {
            return rumble;
        }

        _crank += Math.Tau * _room.Engine(time) / Rate;
        return (0.03 * rumble) + Enumerable.Range(1, 4).Sum(order => 0.036 * Math.Sin(order * _crank) / order);
    }

    /// <summary>A train of pulses through a formant, in syllables that leave gaps for about half the time.</summary>
    private double Voice(double time)
    {
        double level = _room.Talk(time);
        if (level == 0)
        {
            return 0;
        }

        double step = (120 + (25 * Math.Sin(2.3 * time))) / Rate;
        _glottis += step;
        double pulse = Math.Floor(_glottis);
        _glottis -= pulse;
        double syllable = Math.Max(0, Math.Sin(Math.Tau * 3.3 * time) + (0.5 * Math.Sin(Math.Tau * 0.6 * time)));
        return 8.5 * level * syllable * _formant.Next(pulse - step);
    }

    private double Slam(double time)
    {
        double since = time - _room.Slams.LastOrDefault(at => at <= time, double.NegativeInfinity);
        return since < 1 ? 1.5 * _thud.Next(White()) * Math.Exp(-since / 0.08) : 0;
    }

    private void Sound(ReadOnlySpan<double> drives, double time)
    {
        double late = _room.Latency(time) * Rate;
        int whole = (int)late;
        if (!(Math.Abs(late - whole - _fraction) < 1e-3))
        {
            _fraction = late - whole;
            for (int k = 0; k < _kernel.Length; k++)
            {
                double x = k + 1 - Reach - _fraction;
                _kernel[k] = x == 0 ? 1 : double.SinPi(x) / (Math.PI * x) * Math.Pow(double.CosPi(x / (2 * Reach)), 2);
            }
        }

        for (int l = 0; l < _drives.Length; l++)
        {
            PeakDrive = Math.Max(PeakDrive, Math.Abs(drives[l]));
            _drives[l].Add(drives[l]);
            double y = 0;
            for (int k = 0; k < _kernel.Length; k++)
            {
                y += _kernel[k] * _drives[l][whole + k + 1];
            }

            y *= _room.Amplifier(l, time);
            y -= _room.Cubic(time) * y * y * y;
            _sounds[l].Add(_room.ConeHz > 0 ? _cones[l].Next(y) : y);
        }
    }

    private double Hear(int microphone)
    {
        double noise = 0;
        double heard = 0;
        foreach (var (delay, gain) in _primary[microphone])
        {
            noise += gain * _unpaused[delay];
            heard += gain * _source[delay];
        }

        for (int l = 0; l < _sounds.Length; l++)
        {
            heard += Secondary[microphone][l].Gain * Through(_sounds[l], Secondary[microphone][l].Delays);
        }

        _seconds[^1].Noise += noise * noise;
        _seconds[^1].Residual += heard * heard;
        return heard;
    }

    private sealed class Tally
    {
        public double Noise { get; set; }

        public double Residual { get; set; }

        public double Drive { get; set; }
    }

    /// <summary>A delay line, read by how many samples ago.</summary>
    private sealed class Line
    {
        private readonly double[] _samples = new double[8192];
        private int _latest;

        public double this[int ago] => _samples[(_latest - ago) & (_samples.Length - 1)];

        public void Add(double sample) => _samples[++_latest & (_samples.Length - 1)] = sample;
    }

    /// <summary>A low-pass or high-pass of the second order, as a state-variable filter.</summary>
    private sealed class Resonator(double hertz, double quality, bool isHigh = false)
    {
        private readonly double _step = double.TanPi(hertz / Rate);
        private double _band;
        private double _low;

        public double Next(double sample)
        {
            double damping = (1 / quality) + _step;
            double high = (sample - (damping * _band) - _low) / (1 + (_step * damping));
            double band = _band + (_step * high);
            double low = _low + (_step * band);
            _band = band + (_step * high) + 1e-30;
            _low = low + (_step * band);
            return isHigh ? high : low;
        }
    }
}

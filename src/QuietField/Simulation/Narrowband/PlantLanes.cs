using System.Numerics;
using System.Runtime.CompilerServices;
using MathNet.Numerics.LinearAlgebra;
using QuietField.Narrowband;
using QuietField.Numerics;

namespace QuietField.Simulation;

/// <summary>One lane's task: a controller, the true plant around it, and the seed of its noise.</summary>
/// <param name="Bin">What the controller believes.</param>
/// <param name="Plant">The truth.</param>
/// <param name="Seed">For the sources and the sensors.</param>
/// <param name="PathDiffers">Whether the true G differs from the model's.</param>
/// <param name="RadiationDiffers">Whether the true A differs from the model's.</param>
internal sealed record LaneTask(TunedBin Bin, Plant Plant, ulong Seed, bool PathDiffers, bool RadiationDiffers)
{
    /// <inheritdoc cref="Scene.SharesAt"/>
    public double[]? Shares { get; init; }

    /// <summary>The places whose residual gets a curve; null for none.</summary>
    public Observers? Target { get; init; }
}

/// <summary>
/// The world around a group of controllers: sources, paths, sensors and measures, one frame at a time.
/// </summary>
internal sealed unsafe class PlantLanes<TV> : ILanePlant
    where TV : unmanaged, ILanes<TV>
{
    /// <summary>The frames whose noise is drawn together.</summary>
    private const int NoiseBatch = 8;

    /// <summary>
    /// A peak must rise by more than rounding, or a controller on its limit would divide in every frame.
    /// </summary>
    private const double PeakMargin = 1e-13;

    private readonly Arena _arena = new();
    private readonly Scene _scene;
    private readonly LaneTask[] _tasks;
    private readonly int _sources;
    private readonly int _references;
    private readonly int _microphones;
    private readonly int _loudspeakers;
    private readonly int _draws;

    /// <summary>The registers of output that are metered by the model's own A.</summary>
    private readonly int _modes;
    private readonly bool _hasNoiseSources;
    private readonly int* _heard;
    private readonly NoiseLanes<TV> _random;
    private readonly MatrixLanes<TV> _primaryPath;
    private readonly MatrixLanes<TV>? _secondaryPath;
    private readonly MatrixLanes<TV>? _radiationRoot;
    private readonly TV* _modeRadiation;
    private readonly TV* _sourceNoise;
    private readonly TV* _sensorNoise;
    private readonly ComplexLanes<TV>* _tones;
    private readonly ComplexLanes<TV>* _batchEnd;
    private readonly ComplexLanes<TV>* _signals;
    private readonly ComplexLanes<TV>* _noise;
    private readonly ComplexLanes<TV>* _antiNoise;
    private readonly ComplexLanes<TV>* _radiated;
    private readonly Sums* _sums;
    private ComplexLanes<TV>* _drawn;
    private TallLanes<TV>? _covariance;

    public PlantLanes(Scene scene, NarrowbandSettings settings, LaneTask[] tasks, bool isAlone = false)
    {
        _scene = scene;
        _tasks = tasks;
        Controller = new([.. tasks.Select(task => task.Bin)], settings, isAlone);
        RowLayout<TV> layout = Controller.Layout;
        _sources = scene.Sources.Count;
        _references = settings.References;
        _microphones = scene.Rig.MicrophoneCount;
        _loudspeakers = scene.Rig.LoudspeakerCount;
        _hasNoiseSources = scene.Sources.Any(source => source.Signal != Signal.Tone);
        int sensors = _hasNoiseSources || scene.SnrDb is not null ? _references + _microphones : 0;
        _draws = sensors + (_hasNoiseSources ? _sources : 0);
        _heard = _arena.Take<int>(_references);
        scene.Heard.CopyTo(new Span<int>(_heard, _references));
        _sums = _arena.Take<Sums>(1);
        _random = new(_arena);
        _modeRadiation = _arena.Take<TV>(_loudspeakers);
        _sourceNoise = _arena.Take<TV>(_sources);
        _sensorNoise = _arena.Take<TV>(_references + _microphones);
        _tones = _arena.Take<ComplexLanes<TV>>(_sources);
        _batchEnd =
            _arena.Take<ComplexLanes<TV>>(NoiseBatch * Math.Max(_draws, _references + _microphones))
            + (NoiseBatch * _draws);
        _drawn = _batchEnd - _draws;
        _signals = _arena.Take<ComplexLanes<TV>>(_sources + _loudspeakers);
        _noise = _arena.Take<ComplexLanes<TV>>(MatrixLanes<TV>.Padded(_microphones));
        _primaryPath = new(_arena, _microphones, _sources);

        // Where the model is the truth, the controller has already worked out what its output brings to the
        // microphones.
        _antiNoise = Controller.AntiNoise;
        if (tasks.Any(task => task.PathDiffers || !task.Bin.Model.AimsAtMicrophones))
        {
            _secondaryPath = new(_arena, _microphones, layout);
            _antiNoise = _arena.Take<ComplexLanes<TV>>(MatrixLanes<TV>.Padded(_microphones));
        }

        if (tasks.Any(task => task.RadiationDiffers))
        {
            _radiationRoot = new(_arena, _loudspeakers, layout);
            _radiated = _arena.Take<ComplexLanes<TV>>(MatrixLanes<TV>.Padded(_loudspeakers));
        }

        _modes = _radiationRoot is null ? layout.Registers : 0;
        for (int lane = 0; lane < TV.Count; lane++)
        {
            var (bin, plant, seed, _, _) = Task(lane);
            _random.Seed(lane, seed);
            _primaryPath.Set(lane, Dense.From(plant.Primary));
            _secondaryPath?.Set(lane, Dense.From(plant.Secondary) * bin.Model.Basis);
            _radiationRoot?.Set(
                lane,
                Dense.Apply(Dense.From(plant.Radiation), value => Math.Sqrt(Math.Max(value, 0))).Times(bin.Model.Basis)
            );
            for (int l = layout.First(lane), row = 0; l < _loudspeakers; l += layout.Stride, row++)
            {
                _modeRadiation[row].Lane(lane) = bin.Model.Radiation[l];
            }
        }
    }

    public ControllerLanes<TV> Controller { get; }

    public void SetAmplitudes(IReadOnlyList<double> amplitudes)
    {
        double share = _scene.SensorNoise;
        for (int lane = 0; lane < TV.Count; lane++)
        {
            double[] own = [.. amplitudes.Select((amplitude, s) => amplitude * (Task(lane).Shares?[s] ?? 1))];
            Matrix<Complex> parts = Dense.From(_scene.Parts(own));
            for (int s = 0; s < _sources; s++)
            {
                _tones[s].Set(lane, parts[s, 0]);
                _signals[s] = _tones[s];
                _sourceNoise[s].Lane(lane) = _scene.Sources[s].Signal == Signal.Tone ? 0 : own[s];
            }

            for (int r = 0; r < _references; r++)
            {
                _sensorNoise[r].Lane(lane) = share * own[_heard[r]];
            }

            Matrix<Complex> heard = Dense.From(Task(lane).Plant.Primary) * parts;
            for (int m = 0; m < _microphones; m++)
            {
                _sensorNoise[_references + m].Lane(lane) = share * Math.Sqrt(heard.Row(m).Sum(z => z.Power()));
            }
        }

        _primaryPath.Multiply(_signals, _noise, &_sums->FrameNoise);
    }

    /// <summary>
    /// Runs frames: noise, references, the controller's output, the plant, both measures, the update.
    /// </summary>
    [MethodImpl(Compile.Kernel)]
    public void Advance(long frames)
    {
        ControllerLanes<TV> controller = Controller;
        for (; frames > 0; frames--)
        {
            Emit(controller.Reference);
            controller.Respond();
            Propagate(controller, controller.Gate);
            controller.Adapt();
        }
    }

    /// <summary>Starts a frame for a controller outside, and gives its references as [lane, reference].</summary>
    public void Sense(Span<Complex> references)
    {
        Emit(Controller.Reference);
        for (int i = 0; i < references.Length; i++)
        {
            references[i] = Controller.Reference[i % _references].Get(i / _references);
        }
    }

    /// <summary>Ends that frame with its drives as [lane, loudspeaker], and gives the errors likewise.</summary>
    public void Play(ReadOnlySpan<Complex> drives, Span<Complex> errors)
    {
        for (int i = 0; i < drives.Length; i++)
        {
            var (lane, mode) = Math.DivRem(i, _loudspeakers);
            Matrix<Complex> basis = Task(lane).Bin.Model.Basis;
            Complex output = 0;
            for (int l = 0; l < _loudspeakers; l++)
            {
                output += Complex.Conjugate(basis.At(l, mode)) * drives[(lane * _loudspeakers) + l];
            }

            Controller.Output[mode].Set(lane, output);
        }

        TV whole = TV.Of(1);
        Propagate(Controller, &whole);
        for (int i = 0; i < errors.Length; i++)
        {
            errors[i] = Controller.Error[i % _microphones].Get(i / _microphones);
        }
    }

    public void Observe() => Observe(*Controller.Gate);

    /// <summary>Observes a frame in which some share of the output was played.</summary>
    public void Observe(TV gate)
    {
        _covariance ??= new(_arena, _sources + _loudspeakers, _sources + _loudspeakers);
        ComplexLanes<TV>* drive = Controller.UngatedDrive();
        for (int l = 0; l < _loudspeakers; l++)
        {
            _signals[_sources + l] = drive[l] * gate;
        }

        TV add = TV.Of(-1);
        _covariance.SubtractOuter(_signals, _signals, &add);
    }

    public Matrix<Complex> TakeCovariance(int lane)
    {
        TallLanes<TV> sum = _covariance!;
        Matrix<Complex> covariance = Dense.Of(sum.Rows, sum.Rows, (i, j) => sum.Entries[(i * sum.Rows) + j].Get(lane));
        for (int i = 0; i < sum.Rows * sum.Rows; i++)
        {
            sum.Entries[i].Set(lane, 0);
        }

        return covariance;
    }

    public LaneState State(int lane) =>
        new(
            _sums->Peak.Lane(lane),
            _sums->PeakWatts.Lane(lane),
            Controller.GetFilter(lane).ToArray(),
            Controller.GetStatus(lane)
        );

    public Energies Collect(int lane, double frames)
    {
        var energies = new Energies(
            frames,
            _sums->Residual.Lane(lane),
            _sums->Noise.Lane(lane),
            _sums->Radiation.Lane(lane),
            _sums->Reference.Lane(lane)
        );
        _sums->Residual.Lane(lane) = 0;
        _sums->Noise.Lane(lane) = 0;
        _sums->Radiation.Lane(lane) = 0;
        _sums->Reference.Lane(lane) = 0;
        return energies;
    }

    private LaneTask Task(int lane) => _tasks[Math.Min(lane, _tasks.Length - 1)];

    [MethodImpl(Compile.Kernel)]
    private void Emit(ComplexLanes<TV>* reference)
    {
        // Noise is drawn for several frames at once, since one frame's few draws would each wait for their long chain
        // of steps.
        _drawn += _draws;
        if (_drawn == _batchEnd)
        {
            _drawn -= NoiseBatch * _draws;
            if (Controller.Layout.IsFolded)
            {
                _random.FillAlike(_drawn, NoiseBatch * _draws);
            }
            else
            {
                _random.Fill(_drawn, NoiseBatch * _draws);
            }
        }

        if (_hasNoiseSources)
        {
            ComplexLanes<TV>* drawn = _drawn + _references + _microphones;
            for (nint s = 0; s < _sources; s++)
            {
                _signals[s] = _tones[s].Plus(drawn[s], _sourceNoise[s]);
            }

            _primaryPath.Multiply(_signals, _noise, &_sums->FrameNoise);
        }

        TV power = default;
        for (nint r = 0; r < _references; r++)
        {
            ComplexLanes<TV> heard = _signals[_heard[r]].Plus(_drawn[r], _sensorNoise[r]);
            reference[r] = heard;
            power += heard.Power();
        }

        _sums->FrameReference = power;
    }

    [MethodImpl(Compile.Kernel)]
    private void Propagate(ControllerLanes<TV> controller, TV* played)
    {
        ComplexLanes<TV>* output = controller.Output;
        ComplexLanes<TV>* error = controller.Error;
        ComplexLanes<TV>* drawn = _drawn + _references;
        Sums* sums = _sums;
        _secondaryPath?.Multiply(output, _antiNoise, &sums->FrameAntiNoise);
        _radiationRoot?.Multiply(output, _radiated, &sums->FrameRadiation);
        TV gate = *played;
        TV residual = default;
        TV radiation = sums->FrameRadiation;
        ComplexLanes<TV>* noise = _noise;
        ComplexLanes<TV>* antiNoise = _antiNoise;
        TV* sensorNoise = _sensorNoise + _references;
        TV* modeRadiation = _modeRadiation;
        for (nint m = 0, microphones = _microphones; m < microphones; m++)
        {
            ComplexLanes<TV> left = noise[m].Plus(antiNoise[m], gate);
            error[m] = left.Plus(drawn[m], sensorNoise[m]);
            residual = TV.MulAdd(left.Re, left.Re, TV.MulAdd(left.Im, left.Im, residual));
        }

        for (nint l = 0, modes = _modes; l < modes; l++)
        {
            radiation = TV.MulAdd(output[l].Power(), modeRadiation[l], radiation);
        }

        if (controller.Layout.IsFolded && _modes > 0)
        {
            radiation = RowLayout<TV>.Total(radiation);
        }

        radiation *= gate * gate;
        sums->Residual += residual;
        sums->Noise += sums->FrameNoise;
        sums->Radiation += radiation;
        sums->Reference += sums->FrameReference;
        sums->PeakWatts = TV.Max(sums->PeakWatts, radiation);
        TV higher = TV.Above(radiation, sums->Peak * sums->FrameReference * TV.Of(1 + PeakMargin));
        if (TV.Any(higher))
        {
            sums->Peak = TV.Select(higher, radiation / sums->FrameReference, sums->Peak);
        }
    }

    private struct Sums
    {
        public TV FrameNoise;
        public TV FrameReference;
        public TV FrameAntiNoise;

        /// <summary>0 unless the true A differs from the model's.</summary>
        public TV FrameRadiation;
        public TV Residual;
        public TV Noise;
        public TV Radiation;
        public TV Reference;
        public TV Peak;
        public TV PeakWatts;
    }
}

using System.Numerics;
using MathNet.Numerics.LinearAlgebra;
using QuietField.Narrowband;
using QuietField.Numerics;

namespace QuietField.Simulation;

/// <summary>The plants of all a scene's frequencies, in step around a program's own algorithm.</summary>
internal sealed class OwnPlant : ILanePlant
{
    /// <summary>The lanes of each plant. Beside an algorithm's calls, wider ones would save nothing.</summary>
    public const int Width = 2;

    /// <summary>A drive beyond this has blown up, and the meters' sums would overflow.</summary>
    private const double LargestDrive = 1e30;

    private readonly INarrowbandAlgorithm _algorithm;
    private readonly PlantLanes<Lanes128>[] _plants;
    private readonly Complex[] _references;
    private readonly Complex[] _drives;
    private readonly Complex[] _errors;
    private readonly bool[] _isMuted;

    public OwnPlant(Scene scene, NarrowbandSettings settings, LaneTask[] tasks, INarrowbandAlgorithm algorithm)
    {
        _algorithm = algorithm;

        // Only our own controllers work out for the plant what their output brings to the microphones.
        _plants =
        [
            .. tasks
                .Select(task => task with { PathDiffers = true })
                .Chunk(Width)
                .Select(group => new PlantLanes<Lanes128>(scene, settings, group)),
        ];
        _references = new Complex[tasks.Length * settings.References];
        _drives = new Complex[tasks.Length * scene.Rig.LoudspeakerCount];
        _errors = new Complex[tasks.Length * scene.Rig.MicrophoneCount];
        _isMuted = new bool[tasks.Length];
        static NarrowbandBin Known(LaneTask task) =>
            new(task.Bin.Model.SecondaryPath.ToArray(), (Complex[,])task.Plant.Radiation.Clone())
            {
                Limit = task.Bin.Limit,
            };
        algorithm.Start([.. scene.Narrowband!.Frequencies], [.. tasks.Select(Known)], settings.References);
    }

    private int Bins => _isMuted.Length;

    public void SetAmplitudes(IReadOnlyList<double> amplitudes) =>
        Array.ForEach(_plants, plant => plant.SetAmplitudes(amplitudes));

    public void Advance(long frames)
    {
        for (; frames > 0; frames--)
        {
            for (int group = 0; group < _plants.Length; group++)
            {
                _plants[group].Sense(Part(_references, group));
            }

            Array.Clear(_drives);
            _algorithm.Respond(_references, _drives);
            MuteBlownUp();
            for (int group = 0; group < _plants.Length; group++)
            {
                _plants[group].Play(Part(_drives, group), Part(_errors, group));
            }

            _algorithm.Adapt(_errors);
        }
    }

    public void Observe() => Array.ForEach(_plants, plant => plant.Observe(Lanes128.Of(1)));

    public Matrix<Complex> TakeCovariance(int lane) => _plants[lane / Width].TakeCovariance(lane % Width);

    public Energies Collect(int lane, double frames) => _plants[lane / Width].Collect(lane % Width, frames);

    public LaneState State(int lane)
    {
        LaneState state = _plants[lane / Width].State(lane % Width);
        return state with { Filter = null, Status = state.Status with { Diverged = _isMuted[lane] } };
    }

    private Span<Complex> Part(Complex[] signals, int group)
    {
        int channels = signals.Length / Bins;
        return signals.AsSpan(group * Width * channels, Math.Min(Width, Bins - (group * Width)) * channels);
    }

    /// <summary>Silences each bin for good once it has had an absurd drive, or one that is no number.</summary>
    private void MuteBlownUp()
    {
        int loudspeakers = _drives.Length / Bins;
        for (int bin = 0; bin < Bins; bin++)
        {
            Span<Complex> drives = _drives.AsSpan(bin * loudspeakers, loudspeakers);
            foreach (Complex drive in drives)
            {
                _isMuted[bin] |= !(drive.Power() < LargestDrive * LargestDrive);
            }

            if (_isMuted[bin])
            {
                drives.Clear();
            }
        }
    }
}

using System.Numerics;
using System.Numerics.Tensors;
using QuietField.Narrowband;
using QuietField.Numerics;
using QuietField.Signals;

namespace QuietField.Broadband.Tones;

/// <summary>
/// One tone's filter W, under the paper's update. Setting a narrowband controller up takes memory and time, so there is
/// one for each frequency of a grid over the tone's band, and the filter is handed on to the nearest.
/// </summary>
internal sealed class ToneFilter
{
    /// <summary>The filter moves on when another frequency of the grid is this much nearer than its own.</summary>
    private const double Nearer = 0.7;

    /// <summary>G is found afresh once its last tap has turned by this share of a cycle.</summary>
    private const double StaleTurn = 1e-4;

    private readonly double[] _grid;
    private readonly ControllerLanes<Lanes128>[] _controllers;
    private readonly Complex[][] _gridPaths;
    private readonly Responses _responses;
    private readonly double[] _cosines;
    private readonly double[] _sines;

    /// <summary>G at the tone's own frequency, as [microphone, loudspeaker].</summary>
    private readonly Complex[] _path;
    private readonly Complex[] _filter;
    private readonly Complex[] _drives;
    private readonly Complex[] _errors;
    private double _pathCycles;
    private int _nearest;

    public ToneFilter(ToneBins bins, int index, Tone tone, Responses path, NarrowbandSettings settings)
    {
        _grid = bins.Grid(index);
        _responses = path;
        _controllers = new ControllerLanes<Lanes128>[_grid.Length];
        _gridPaths = new Complex[_grid.Length][];

        // From the middle, so that a refusal is about the stated frequency if it can be.
        foreach (int point in Enumerable.Range(0, _grid.Length).OrderBy(point => Math.Abs(point - Middle)))
        {
            NarrowbandBin bin = bins.At(index, _grid[point]);
            var model = new BinModel(bin, settings.Target);
            model.RequireFor(settings);
            _controllers[point] = new([new(model, tone.Limit, tone.PenaltyWeight)], settings);
            _gridPaths[point] = [.. bin.SecondaryPath.Cast<Complex>()];
        }

        _cosines = new double[path.Taps];
        _sines = new double[path.Taps];
        _path = new Complex[path.Count];
        _filter = new Complex[path.Inputs * settings.References];
        _drives = new Complex[path.Inputs];
        _errors = new Complex[path.Outputs];
        _nearest = Middle;
    }

    /// <summary>The controller that has the filter.</summary>
    public ControllerLanes<Lanes128> Controller => _controllers[_nearest];

    private int Middle => _grid.Length / 2;

    /// <summary>Moves to a frequency, in cycles per sample.</summary>
    public void Tune(double cycles)
    {
        int nearest = _nearest;
        for (int point = 0; point < _grid.Length; point++)
        {
            double distance = Math.Abs(_grid[point] - cycles);
            bool isNearer = distance < Math.Abs(_grid[nearest] - cycles);
            nearest = isNearer && distance < Nearer * Math.Abs(_grid[_nearest] - cycles) ? point : nearest;
        }

        if (nearest != _nearest)
        {
            Controller.ReadFilter(_filter);
            _nearest = nearest;
            Controller.TakeOver(_filter);
        }

        if (Math.Abs(cycles - _pathCycles) * _responses.Taps > StaleTurn)
        {
            FindPath(cycles);
        }
    }

    /// <summary>
    /// One update, on the error d + G·y that the filter would leave. The error is turned by the mean phase between G
    /// here and at the grid's frequency, which changes no level.
    /// </summary>
    /// <returns>The error's power.</returns>
    public double Adapt(ReadOnlySpan<Complex> references, ReadOnlySpan<Complex> noise)
    {
        Controller.Respond(references, _drives);
        Amplitudes.Multiply(_path, _drives, _errors);
        Complex turn = Complex.FromPolarCoordinates(1, Amplitudes.Inner(_path, _gridPaths[_nearest]).Phase);
        for (int m = 0; m < _errors.Length; m++)
        {
            _errors[m] = turn * (noise[m] + _errors[m]);
        }

        Controller.Adapt(_errors);
        return Amplitudes.Power(_errors);
    }

    public void Clear()
    {
        _nearest = Middle;
        _pathCycles = 0;
        Controller.Reset();
    }

    public void SaveOrRestore(SavedState state)
    {
        Controller.ReadFilter(_filter);
        state.SaveOrRestore("filter", _filter);
        _nearest = Math.Clamp(Middle + state.SaveOrRestore("grid_steps", _nearest - Middle), 0, _grid.Length - 1);
        if (state.IsRestoring)
        {
            Controller.TakeOver(_filter);
        }
    }

    private void FindPath(double cycles)
    {
        _pathCycles = cycles;
        Complex step = Complex.FromPolarCoordinates(1, -2 * Math.PI * cycles);
        Complex wave = 1;
        for (int tap = 0; tap < _cosines.Length; tap++)
        {
            _cosines[tap] = wave.Real;
            _sines[tap] = wave.Imaginary;
            wave *= step;
        }

        for (int entry = 0; entry < _path.Length; entry++)
        {
            ReadOnlySpan<double> taps = _responses[entry];
            _path[entry] = new(TensorPrimitives.Dot(taps, _cosines), TensorPrimitives.Dot(taps, _sines));
        }
    }
}

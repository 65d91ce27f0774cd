using System.Numerics;
using System.Runtime.CompilerServices;
using MathNet.Numerics.LinearAlgebra;
using QuietField.Numerics;

namespace QuietField.Narrowband;

/// <summary>
/// Holds a filter within a list of <see cref="LevelLimit"/>s. Before a step, each limit adds its multiplier ν times its
/// own gradient to the cost's. After it, each moves the filter back onto its boundary, and ν takes over a share of that
/// move. So the limits hold while the filter is still learning, and the moves die away at the constrained optimum.
/// </summary>
internal sealed unsafe class LimitLanes<TV>
    where TV : unmanaged, ILanes<TV>
{
    /// <summary>The share of a move that ν takes over: small, so that ν averages the noise of the steps.</summary>
    private const double Takeover = 0.02;

    // A limit's curvature as a share of the cost's. Below the first it is dropped, which spares its work in each frame.
    // The second keeps the step from vanishing under a limit that leaves almost no room.
    private const double LeastStiffness = 1e-12;
    private const double MostStiffness = 1e9;

    private readonly TallLanes<TV> _filter;
    private readonly double _stepSize;
    private readonly int _count;
    private readonly Limit* _limits;
    private readonly NoiseMoments<TV> _moments;

    // The limits' rows, one below the other.
    private readonly MatrixLanes<TV> _estimator;
    private readonly ComplexLanes<TV>* _paths;
    private readonly ComplexLanes<TV>* _noise;
    private readonly ComplexLanes<TV>* _correlations;

    private readonly ComplexLanes<TV>* _response;
    private readonly ComplexLanes<TV>* _normal;

    /// <summary>μ₀ over the largest curvature, with the limits' part in it.</summary>
    private readonly TV* _rate;

    /// <summary>Takes its sizes from one lane's limits.</summary>
    public LimitLanes(Arena arena, TallLanes<TV> filter, List<LevelLimit> shape, double stepSize)
    {
        _filter = filter;
        _stepSize = stepSize;
        _count = shape.Count;
        _limits = arena.Take<Limit>(_count);
        int rows = 0;
        foreach (var (k, limit) in shape.Index())
        {
            _limits[k].First = rows;
            rows += limit.Path.RowCount;
            _limits[k].End = rows;
            _limits[k].AllowedRise = TV.Of(limit.Growth - 1);
            _limits[k].Watts = TV.Of(limit.Watts);
        }

        _moments = new(arena, rows, filter.Columns);
        _estimator = new(arena, rows, shape[0].Noise.ColumnCount);
        _paths = arena.Take<ComplexLanes<TV>>((long)rows * filter.Rows);
        _noise = arena.Take<ComplexLanes<TV>>(MatrixLanes<TV>.Padded(rows));
        _correlations = arena.Take<ComplexLanes<TV>>(rows * filter.Columns);
        _response = arena.Take<ComplexLanes<TV>>(filter.Columns);
        _normal = arena.Take<ComplexLanes<TV>>(filter.Rows * filter.Columns);
        _rate = arena.Take<TV>(1);
    }

    /// <summary>The limits of a controller, whose noise comes from <see cref="NoiseEstimate{TV}.Sensed"/>.</summary>
    public static List<LevelLimit> For(NarrowbandSettings settings, BinModel model)
    {
        if (!settings.HasFurtherLimits)
        {
            return [];
        }

        Matrix<Complex> microphones = Dense
            .Identity(model.Microphones)
            .Append(Dense.Zero(model.Microphones, settings.References));
        return LevelLimit.Of(settings, model, microphones, model.Listeners?.Estimator, model.TotalPower?.Estimator);
    }

    public void Tune(int lane, List<LevelLimit> limits)
    {
        Matrix<Complex> estimator = Dense.Zero((int)_limits[_count - 1].End, limits[0].Noise.ColumnCount);
        foreach (var (k, limit) in limits.Index())
        {
            estimator.SetSubMatrix((int)_limits[k].First, 0, limit.Noise);
            _limits[k].Gain.Lane(lane) = Dense.LargestGain(limit.Path);
            foreach (var (row, l, value) in limit.Path.EnumerateIndexed())
            {
                _paths[((_limits[k].First + row) * _filter.Rows) + l].Set(lane, value);
            }
        }

        _estimator.Set(lane, estimator);
    }

    /// <summary>The ceiling is the last of the limits.</summary>
    public void SetCeiling(double watts) => _limits[_count - 1].Watts = TV.Of(watts);

    public void Restart(int lane)
    {
        _moments.Restart(lane);
        for (int k = 0; k < _count; k++)
        {
            _limits[k].Multiplier.Lane(lane) = 0;
        }
    }

    /// <summary>Adds Σ ν·Fᴴ(d + F·y) to the gradient's u, and shortens the step for the curvature that adds.</summary>
    [MethodImpl(Compile.Kernel)]
    public void Pull(
        ComplexLanes<TV>* sensed,
        ComplexLanes<TV>* reference,
        ComplexLanes<TV>* output,
        ComplexLanes<TV>* direction,
        Frame<TV>* frame
    )
    {
        TV unused;
        _estimator.Multiply(sensed, _noise, &unused);
        _moments.Add(_noise, reference, frame);
        nint loudspeakers = _filter.Rows;
        TV curvature = TV.Of(_stepSize) / frame->Rate;
        for (Limit* limit = _limits; limit < _limits + _count; limit++)
        {
            if (!TV.Any(TV.Above(limit->Multiplier, default)))
            {
                continue;
            }

            curvature = TV.MulAdd(limit->Multiplier, limit->Gain, curvature);
            for (nint row = limit->First; row < limit->End; row++)
            {
                ComplexLanes<TV>* path = _paths + (row * loudspeakers);
                ComplexLanes<TV> total = _noise[row];
                for (nint l = 0; l < loudspeakers; l++)
                {
                    total = total.Plus(path[l], output[l]);
                }

                total *= limit->Multiplier;
                for (nint l = 0; l < loudspeakers; l++)
                {
                    direction[l] = direction[l].PlusConj(path[l], total);
                }
            }
        }

        *_rate = TV.Of(_stepSize) / curvature;
        frame->Step = *_rate * frame->InversePower;
    }

    /// <summary>
    /// Takes the limits in turn. One that is passed moves the filter along its normal, to where its tangent says that
    /// it is met. One that has room gives back what its multiplier pulled, up to the same place.
    /// </summary>
    [MethodImpl(Compile.Kernel)]
    public void Correct(Frame<TV>* frame)
    {
        TV rate = *_rate;
        TV curvature = TV.Of(_stepSize) / rate;
        TV costCurvature = TV.Of(_stepSize) / frame->Rate;
        TV watt = _moments.Watt;
        for (Limit* limit = _limits; limit < _limits + _count; limit++)
        {
            TV excess = Excess(limit, watt);
            TV active = (TV.Above(excess, default) | TV.Above(limit->Multiplier, default)) & frame->Usable;
            if (!TV.Any(active))
            {
                continue;
            }

            TV steepness = FindNormal(limit);
            active &= TV.Above(steepness, default);
            TV move = TV.Max(excess / (steepness + steepness), -limit->Multiplier * rate) & active;
            for (nint i = 0, entries = _filter.Rows * _filter.Columns; i < entries; i++)
            {
                _filter.Entries[i] = _filter.Entries[i].Minus(_normal[i] & active, move);
            }

            // One frame's ν may add only a share to the curvature, however far off the filter was thrown.
            TV wanted = TV.Min(move / rate, curvature / limit->Gain);
            TV multiplier = TV.MulAdd(wanted, TV.Of(Takeover), limit->Multiplier);
            TV even = costCurvature / limit->Gain;
            multiplier =
                TV.Min(multiplier, even * TV.Of(MostStiffness)) & TV.Above(multiplier, even * TV.Of(LeastStiffness));
            limit->Multiplier = TV.Select(active, multiplier, limit->Multiplier);
        }
    }

    /// <summary>How far the present filter's mean level lies above a limit. It leaves each row's mean e·xᴴ.</summary>
    [MethodImpl(Compile.Inline)]
    private TV Excess(Limit* limit, TV watt)
    {
        nint loudspeakers = _filter.Rows;
        nint references = _filter.Columns;
        TV excess = -limit->Watts * watt;
        for (nint row = limit->First; row < limit->End; row++)
        {
            ComplexLanes<TV>* path = _paths + (row * loudspeakers);
            for (nint r = 0; r < references; r++)
            {
                ComplexLanes<TV> sum = default;
                ComplexLanes<TV>* entry = _filter.Entries + r;
                for (nint l = 0; l < loudspeakers; l++, entry += references)
                {
                    sum = sum.Plus(path[l], *entry);
                }

                _response[r] = sum;
            }

            excess += _moments.Rise(row, _response, _correlations + (row * references));
            excess = TV.MulSub(limit->AllowedRise, _moments.Power(row), excess);
        }

        return excess;
    }

    /// <summary>Finds N = Fᴴ·mean(e·xᴴ), which is half the level's gradient, and returns ‖N‖².</summary>
    [MethodImpl(Compile.Inline)]
    private TV FindNormal(Limit* limit)
    {
        nint loudspeakers = _filter.Rows;
        nint references = _filter.Columns;
        TV power = default;
        for (nint l = 0; l < loudspeakers; l++)
        {
            for (nint r = 0; r < references; r++)
            {
                ComplexLanes<TV> sum = default;
                for (nint row = limit->First; row < limit->End; row++)
                {
                    sum = sum.PlusConj(_paths[(row * loudspeakers) + l], _correlations[(row * references) + r]);
                }

                _normal[(l * references) + r] = sum;
                power += sum.Power();
            }
        }

        return power;
    }

    private struct Limit
    {
        /// <summary>ν.</summary>
        public TV Multiplier;

        /// <summary>The largest eigenvalue of FᴴF.</summary>
        public TV Gain;

        /// <summary>As a share of the noise's power.</summary>
        public TV AllowedRise;
        public TV Watts;

        // Its rows.
        public nint First;
        public nint End;
    }
}

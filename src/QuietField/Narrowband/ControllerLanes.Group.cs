using System.Numerics;
using MathNet.Numerics.LinearAlgebra;
using QuietField.Numerics;

namespace QuietField.Narrowband;

// Moves ordinary complex numbers in and out of the lanes.
internal sealed unsafe partial class ControllerLanes<TV> : IControllerGroup
{
    public void Respond(ReadOnlySpan<Complex> references, Span<Complex> drives)
    {
        Scatter(references, Reference, _references);
        Respond();
        ComplexLanes<TV>* drive = UngatedDrive();
        for (int lane = 0; lane < _bins.Length; lane++)
        {
            for (int l = 0; l < _loudspeakers; l++)
            {
                drives[(lane * _loudspeakers) + l] = drive[l].Get(lane) * _frame->Gate.Lane(lane);
            }
        }
    }

    public void Adapt(ReadOnlySpan<Complex> errors)
    {
        Scatter(errors, Error, _microphones);
        Adapt();
    }

    public void Reset()
    {
        RestartLanes(~0);
        _guard?.Reset();
        Array.Clear(_status);
        _frames = 0;
    }

    public Matrix<Complex> GetFilter(int lane) =>
        _bins[lane].Model.Basis * Dense.Of(_loudspeakers, _references, (l, r) => _filter.Get(lane, l, r));

    public void SetFilter(int lane, Matrix<Complex> filter)
    {
        BinModel model = _bins[lane].Model;
        Matrix<Complex> rotated = model.Basis.AdjointTimes(filter);
        if (_settings.Method == Method.Riemannian)
        {
            double[] powers = Dense.Eigen(rotated.AdjointTimes(rotated.ScaleRows(l => model.Radiation[l]))).Values;
            if (!(powers[^1] > SingularShare * powers[0]))
            {
                throw new ArgumentException(
                    "A riemannian filter must radiate for every mix of references, but WᴴAW is singular. "
                        + "Use budget to start from such a filter."
                );
            }
        }

        for (int i = 0; i < _loudspeakers * _references; i++)
        {
            var (l, r) = Math.DivRem(i, _references);
            _filter.Set(lane, l, r, rotated[l, r]);
        }

        _update.Constrain();
        for (int row = 0; row < Layout.Stride; row++)
        {
            _guard?.Begin(Layout.LaneOf(row, lane));
        }
    }

    public ControllerStatus GetStatus(int lane) => _status[lane] with { Diverged = _guard?.IsMuted(lane) ?? false };

    private void Scatter(ReadOnlySpan<Complex> values, ComplexLanes<TV>* target, int count)
    {
        for (int lane = 0; lane < TV.Count; lane++)
        {
            ReadOnlySpan<Complex> own = values.Slice(Math.Min(lane, _bins.Length - 1) * count, count);
            for (int i = 0; i < count; i++)
            {
                target[i].Set(lane, own[i]);
            }
        }
    }
}

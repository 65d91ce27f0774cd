using QuietField.Broadband.Common;
using QuietField.Numerics;

namespace QuietField.Broadband.References;

/// <summary>
/// Λ: what the window's leakage takes from the gradient. S shows a tone as a narrow band, and a filter made for that
/// band has a shallower null and more gain elsewhere. With H = P̂ + Ĝ·W, Λ is the running mean of E′·Xᴴ − H·S, where
/// e′ = h∗x is worked out on the samples. Added to D, it makes the gradient at the present filter exact.
/// </summary>
/// <param name="model">Holds P̂.</param>
/// <param name="filter">The solver's filter.</param>
/// <param name="frame">The latest frame of the references.</param>
/// <param name="isWanted">Gives whether the frame is to be taken in. Otherwise Λ only fades.</param>
internal sealed class LeakageCorrection(SpectralModel model, Candidate filter, StreamFrame frame, Func<bool> isWanted)
{
    /// <summary>
    /// Λ is in proportion to H, so it is scaled down when the residual falls by more than this factor.
    /// </summary>
    private const double Fall = 2;

    /// <summary>Once its frames' weights add up to less than this, it is dropped and costs nothing.</summary>
    private const double Negligible = 1e-3;

    private readonly Spectra _mean = model.Take(model.Microphones, model.References);
    private readonly Spectra _errors = model.Take(model.Microphones, 1);
    private readonly Spectra _response = model.TakeTile(model.Microphones, model.References);
    private readonly Spectra _smeared = model.TakeTile(model.Microphones, 1);
    private readonly Spectra _difference = model.TakeTile(model.Microphones, model.References);

    // The sum of the weights of the frames in it, and of their residuals.
    private double _weights;
    private double _residual;

    // For the latest frame: the share of it that is kept, and what multiplies the frame's own.
    private double _kept;
    private double _taken;

    /// <summary>Takes in the frame.</summary>
    /// <param name="weight">Gives the frame's share of the averages.</param>
    /// <param name="level">Gives the reference power that it is measured against.</param>
    /// <param name="residual">Gives the recent residual, for each unit of that.</param>
    public IEnumerable<Stage> Stages(Func<double> weight, Func<double> level, Func<double> residual)
    {
        int products = model.Microphones * model.References;
        IEnumerable<Stage> measuring =
        [
            model.EachTile(3 * products, tile =>
                _errors.Tile(tile).SetProduct(Response(tile), frame.References.Tile(tile))
            ),
            new(model.Microphones, 2 * model.Fft.Cost, channel =>
            {
                model.Fft.Inverse(_errors, channel);
                frame.WindowAsError(_errors, channel);
            }),
        ];
        return
        [
            Stage.Once(() => Weigh(weight(), level(), residual())),
            .. measuring.When(() => _taken > 0),
            model.EachTile(6 * products, Accumulate).When(() => _weights > 0),
        ];
    }

    public void AddTo(int tile, Spectra cross)
    {
        if (_weights > 0)
        {
            cross.Add(_mean.Tile(tile));
        }
    }

    public void Clear()
    {
        _mean.Clear();
        _weights = 0;
        _residual = 0;
    }

    public void SaveOrRestore(SavedState state)
    {
        state.SaveOrRestoreLags("mean", model.Fft, _mean);
        _weights = state.SaveOrRestore("weights", _weights);
        _residual = state.SaveOrRestore("residual", _residual);
    }

    private void Weigh(double weight, double level, double residual)
    {
        double faded = _residual > Fall * residual ? Math.Sqrt(Fall * residual / _residual) : 1;
        double own = isWanted() ? weight : 0;
        _kept = (1 - weight) * faded;
        _taken = own > 0 ? own / level : 0;
        _weights = (_kept * _weights) + own;
        _residual = (_kept * faded * _residual) + (own * residual);
        if (own == 0 && _weights is > 0 and < Negligible)
        {
            Clear();
        }
    }

    /// <summary>H, for the averaged P̂.</summary>
    private Spectra Response(int tile)
    {
        _response.SetSum(1, model.Primary.Tile(tile), 1, model.PrimaryLag.Tile(tile));
        _response.Add(filter.AntiNoise.Tile(tile));
        return _response;
    }

    private void Accumulate(int tile)
    {
        Spectra mean = _mean.Tile(tile);
        mean.Set(mean, _kept);
        if (_taken > 0)
        {
            Spectra windowed = frame.WindowedReferences.Tile(tile);
            _smeared.SetProduct(Response(tile), windowed);
            _smeared.Set(_smeared, -1);
            _difference.SetProduct(_errors.Tile(tile), frame.References.Tile(tile), Adjoint.Second);
            _difference.AddProduct(_smeared, windowed, Adjoint.Second);
            mean.Add(_difference, _taken);
        }
    }
}

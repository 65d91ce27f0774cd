using System.Numerics;
using QuietField.Numerics;

namespace QuietField.Narrowband;

// What the controller for tones does to a group of one bin while it runs. None of it allocates.
internal sealed unsafe partial class ControllerLanes<TV>
{
    private (double Limit, double Ceiling, double Restraint) _aim = (double.NaN, 0, 0);

    /// <summary>Changes C, the ceiling and what is added to γ. A limit that the settings lack is left alone.</summary>
    public void Aim(double limit, double ceiling, double restraint)
    {
        if (_aim == (limit, ceiling, restraint))
        {
            return;
        }

        BinModel model = _bins[0].Model;
        double added = (restraint - _aim.Restraint) * model.LargestGain;
        for (int l = 0; l < _loudspeakers; l++)
        {
            _leak[l] += TV.Of(added);
        }

        _frame->Rate = TV.Of(1) / ((TV.Of(1) / _frame->Rate) + TV.Of(added / _settings.StepSize));
        if (_ceiling is not null)
        {
            _ceiling.Watts = ceiling;
            _limits?.SetCeiling(ceiling);
        }

        for (int lane = 0; lane < TV.Count && limit != _aim.Limit; lane++)
        {
            _update.Tune(lane, _bins[0] with { Limit = limit });
        }

        _update.Constrain();
        _aim = (limit, ceiling, restraint);
    }

    /// <summary>
    /// For the frame that was last adapted on: what the output radiated, and −Re⟨G·y, e⟩, which is that times the fall
    /// in error for one more watt.
    /// </summary>
    public (double Watts, double Benefit) Worth()
    {
        double watts = 0;
        for (int l = 0; l < _loudspeakers; l++)
        {
            watts += _bins[0].Model.Radiation[l] * Output[l].Get(0).Power();
        }

        TV overlap = default;
        for (int m = 0; m < _targets; m++)
        {
            overlap += AntiNoise[m].Dot(_weightedError[m]);
        }

        return (watts, -overlap.Lane(0));
    }

    /// <summary>Gives W, as [loudspeaker, reference].</summary>
    public void ReadFilter(Span<Complex> filter)
    {
        filter.Clear();
        for (int i = 0; i < filter.Length; i++)
        {
            var (l, r) = Math.DivRem(i, _references);
            for (int mode = 0; mode < _loudspeakers; mode++)
            {
                filter[i] += _bins[0].Model.Basis.At(l, mode) * _filter.Entries[(mode * _references) + r].Get(0);
            }
        }
    }

    /// <summary>Starts afresh from the filter of a controller with the same settings at a nearby frequency.</summary>
    public void TakeOver(ReadOnlySpan<Complex> filter)
    {
        Reset();
        for (int i = 0; i < filter.Length; i++)
        {
            var (mode, r) = Math.DivRem(i, _references);
            Complex entry = 0;
            for (int l = 0; l < _loudspeakers; l++)
            {
                entry += Complex.Conjugate(_bins[0].Model.Basis.At(l, mode)) * filter[(l * _references) + r];
            }

            _filter.Entries[i] = new(TV.Of(entry.Real), TV.Of(entry.Imaginary));
        }

        // The next aim brings it within the limit of that moment.
        _aim = _aim with { Limit = double.NaN };
    }
}

using System.Numerics.Tensors;
using QuietField.Broadband.Common;
using QuietField.Broadband.Estimation;
using QuietField.Broadband.References;
using QuietField.Numerics;

namespace QuietField.Broadband.Optimisation;

/// <summary>
/// Keeps a <see cref="Objective"/>'s spectra and levels up to date from the frames, as <see cref="RunningSpectra"/>
/// does for the microphones. The noise at a place with no microphone is estimated from that at the microphones, p̂∗x,
/// and from the references.
/// </summary>
internal sealed class PlaceSpectra
{
    /// <summary>A probe may take this share of the rise that a limit allows.</summary>
    private const double ProbeShare = 0.25;

    /// <summary>Or this share of the cap, 0.04 dB, so that a limit of 0 dB does not end tracking.</summary>
    private const double LeastProbeShare = 0.01;

    private readonly SpectralModel _model;
    private readonly Objective _objective;
    private readonly Candidate _filter;
    private readonly StreamFrame _frame;
    private readonly Spectra? _played;

    /// <summary>The target's come first.</summary>
    private readonly Watched[] _watched;

    /// <summary>The noise at the microphones, with no window.</summary>
    private readonly Spectra _noise;
    private readonly Spectra _drives;
    private readonly Spectra _reference;
    private readonly Spectra _power;
    private readonly Spectra _identity;

    /// <summary>Sets up the spectra.</summary>
    /// <param name="parts">Give the model, the solver's filter and the frame.</param>
    /// <param name="objective">Each of its remote places must have an estimator.</param>
    /// <param name="played">The frame's drives as they were played; null if only the solver's filter plays.</param>
    public PlaceSpectra(EstimatorParts parts, Objective objective, Spectra? played)
    {
        _model = parts.Model;
        _objective = objective;
        _filter = parts.Filter;
        _frame = parts.Frame;
        _played = played;
        _watched = objective.NeedsLevels ? [.. objective.Places.Select(places => new Watched(_model, places))] : [];
        _noise = _model.TakeTile(_model.Microphones, 1);
        _drives = _model.TakeTile(_model.Loudspeakers, 1);
        _reference = _model.TakeTile(_model.References, _model.References);
        _power = _model.TakeTile(1, 1);
        _identity = Spectra.IdentityTile(_model.Arena, _model.References);
    }

    /// <summary>Takes in the frame.</summary>
    /// <param name="weight">Gives the frame's share of the averages.</param>
    /// <param name="level">Gives the reference power that it is measured against.</param>
    /// <param name="trust">Gives how far the model of the secondary path is trusted, from 0 to 1.</param>
    /// <param name="playsAnother">Gives whether another filter than the solver's was played.</param>
    public IEnumerable<Stage> Stages(
        Func<double> weight,
        Func<double> level,
        Func<double> trust,
        Func<bool> playsAnother
    )
    {
        RealFft fft = _model.Fft;
        int m = _model.Microphones;
        int l = _model.Loudspeakers;
        int r = _model.References;
        foreach (Watched each in _watched)
        {
            // A listener's level is that under the drives as they were played. Bands would then also get what each
            // change of the filter spreads into them, which no multiplier can take off.
            bool TakesPlayed() =>
                (each.Places == _objective.Rise?.Places || each.Places == _objective.Total?.Places) && playsAnother();
            int rows = each.Places.Count;
            yield return _model.EachTile(((m + l) * r) + (rows * (m + l + (2 * r))), tile =>
                Estimate(tile, each, trust())
            );
            IEnumerable<Stage> playing =
            [
                _model.EachTile(rows * l, tile => Play(tile, each, _played!.Value.Tile(tile), each.Played)),
                new(rows, 2 * fft.Cost, channel => Window(each.Played, channel)),
            ];
            foreach (Stage stage in playing.When(TakesPlayed))
            {
                yield return stage;
            }

            yield return new(rows, 4 * fft.Cost, channel =>
            {
                Window(each.Noise, channel);
                Window(each.Errors, channel);
            });
            yield return _model.EachTile(rows * r * (l + r + 6), tile =>
                Accumulate(tile, each, TakesPlayed() ? each.Played : each.Errors, weight(), level())
            );
            yield return Stage.Once(() => each.Average(weight(), 1 / (level() * fft.Bins), _frame.ErrorDensityScale));
        }
    }

    /// <summary>Works out what a probe would add at each of the objective's places.</summary>
    /// <param name="amplitudes">Sets one tile to the probe's amplitude at each bin.</param>
    public IEnumerable<Stage> Probing(Action<int, Spectra> amplitudes)
    {
        if (_watched.Length == 0)
        {
            yield break;
        }

        Spectra shape = _model.TakeTile(1, 1);
        yield return Stage.Once(() => Array.ForEach(_objective.Places, static places => Array.Clear(places.Probed)));
        yield return _model.EachTile(2 * _objective.Rows * _model.Loudspeakers, tile =>
        {
            amplitudes(tile, shape);
            _power.SetProduct(_model.Reference.Tile(tile).Flattened, _identity.Stacked);
            _power.SetScaled(_power, shape);
            _power.SetScaled(_power, shape);
            _power.Set(_power, 1.0 / _model.Fft.Bins);
            foreach (Places places in _objective.Places)
            {
                places.AddProbe(tile, _power);
            }
        });
    }

    /// <summary>The share of that probe's power that the limits have room for, which is then held for it.</summary>
    /// <param name="residualShare">
    /// The most that it may add to the residual at a target away from the microphones.
    /// </param>
    public double AdmitProbe(double residualShare)
    {
        double heard = TensorPrimitives.Sum<double>(_objective.Cost.Places.Probed);
        double share =
            _objective.Cost.Places.IsRemote && heard > 0
                ? Math.Min(1, residualShare * _watched[0].Residual / heard)
                : 1;
        foreach (LevelLimit limit in _objective.Limits)
        {
            for (int part = 0; part < limit.Places.Probed.Length; part++)
            {
                double wanted = limit.Places.Probed[part];
                share =
                    wanted > 0
                        ? Math.Min(share, limit.RoomForProbe(part, ProbeShare, LeastProbeShare) / wanted)
                        : share;
            }
        }

        foreach (Places places in _objective.Places)
        {
            TensorPrimitives.Multiply<double>(places.Probed, share, places.Probed);
        }

        return share;
    }

    public void Clear()
    {
        foreach (Watched each in _watched)
        {
            each.Residual = 0;
            each.Places.Cross.Clear();
            Array.Clear(each.Places.Noise);
            Array.Clear(each.Places.Silent);
            Array.Clear(each.Places.Probed);
        }
    }

    public void SaveOrRestore(SavedState state)
    {
        foreach (var (index, each) in _watched.Index())
        {
            SavedState own = state.Part($"places_{index}");
            each.Residual = own.SaveOrRestore("residual", each.Residual);
            own.SaveOrRestore("noise", each.Places.Noise);
            own.SaveOrRestore("silent", each.Places.Silent);
            own.SaveOrRestore("probed", each.Places.Probed);
            if (each.Places.IsRemote)
            {
                own.SaveOrRestoreLags("cross", _model.Fft, each.Places.Cross);
            }
        }
    }

    /// <summary>The noise at some places, and the error that the solver's filter would have left there.</summary>
    private void Estimate(int tile, Watched each, double trust)
    {
        Spectra references = _frame.References.Tile(tile);
        _noise.SetProduct(_model.Primary.Tile(tile), references);
        each.Places.EstimateNoise(tile, _noise, references, trust, each.Noise.Tile(tile));
        _drives.SetProduct(_filter.Drive.Tile(tile), references);
        Play(tile, each, _drives, each.Errors);
    }

    private static void Play(int tile, Watched each, Spectra drives, Spectra errors)
    {
        errors.Tile(tile).Set(each.Noise.Tile(tile));
        errors.Tile(tile).AddProduct(each.Places.Path.Tile(tile), drives);
    }

    private void Window(Spectra spectra, int channel)
    {
        _model.Fft.Inverse(spectra, channel);
        _frame.WindowAsError(spectra, channel);
    }

    private void Accumulate(int tile, Watched each, Spectra played, double weight, double level)
    {
        Places places = each.Places;
        Spectra windowed = _frame.WindowedReferences.Tile(tile);
        Spectra errors = each.Errors.Tile(tile);
        Spectra antiNoise = places.Hear(tile, _filter, 0);
        Spectra explained = each.Explained;
        Spectra cross = places.Scratch;
        _reference.SetProduct(windowed, windowed, Adjoint.Second);
        explained.SetProduct(antiNoise, _reference);
        cross.SetProduct(errors, _frame.References.Tile(tile), Adjoint.Second);
        cross.Add(explained, -1);
        if (each.Places.IsRemote)
        {
            places.Cross.Tile(tile).SetSum(1 - weight, places.Cross.Tile(tile), weight / level, cross);
        }

        explained.Add(cross, 2);
        places.Split.Add(tile, antiNoise, explained, each.Change);
        places.Split.Add(tile, played.Tile(tile), played.Tile(tile), each.ErrorPower);
        places.Split.Add(tile, each.Noise.Tile(tile), each.Noise.Tile(tile), each.NoisePower);
    }

    /// <summary>Some places, with what the latest frame showed of them.</summary>
    private sealed class Watched(SpectralModel model, Places places)
    {
        public Places Places => places;

        public Spectra Noise { get; } = model.Take(places.Count, 1);

        public Spectra Errors { get; } = model.Take(places.Count, 1);

        /// <summary>The errors under the drives that were played.</summary>
        public Spectra Played { get; } = model.Take(places.Count, 1);

        /// <summary>Room for a tile of G·W·X·Xᴴ.</summary>
        public Spectra Explained { get; } = model.TakeTile(places.Count, model.References);

        public double[] NoisePower { get; } = new double[places.Split.Count];

        public double[] ErrorPower { get; } = new double[places.Split.Count];

        /// <summary>What the frame's own spectra say that the filter changed.</summary>
        public double[] Change { get; } = new double[places.Split.Count];

        /// <summary>The level that the filter leaves at all of them.</summary>
        public double Residual { get; set; }

        public void Average(double weight, double scale, double densityScale)
        {
            Residual = double.Lerp(Residual, scale * densityScale * TensorPrimitives.Sum<double>(ErrorPower), weight);
            for (int part = 0; part < Change.Length; part++)
            {
                double silent = (densityScale * ErrorPower[part]) - Change[part];
                places.Noise[part] = double.Lerp(places.Noise[part], scale * densityScale * NoisePower[part], weight);
                places.Silent[part] = double.Lerp(places.Silent[part], scale * silent, weight);
            }

            Array.Clear(NoisePower);
            Array.Clear(ErrorPower);
            Array.Clear(Change);
        }
    }
}

using System.Text.Json;
using QuietField.IO.Formats;
using QuietField.IO.Results;
using QuietField.IO.Toml;
using QuietField.Numerics;
using QuietField.Signals;
using QuietField.Simulation;
using static System.FormattableString;

namespace QuietField.IO.Export;

/// <summary>One filter as it was exported.</summary>
/// <param name="Controller">Its controller's name.</param>
/// <param name="File">The WAV file, or for tones the C header.</param>
internal sealed record ExportedFilter(string Controller, string File)
{
    public int? Taps { get; init; }

    /// <summary>The error of its response over the noise's spectrum, relative to the response.</summary>
    public double? ErrorDb { get; init; }

    /// <summary>The residual under each of the export's delays; empty if that is not known.</summary>
    public double?[] ResidualDb { get; init; } = [];
}

/// <summary>Writes the filters of some stored results for a player at another sample rate.</summary>
internal sealed class FilterExport
{
    /// <summary>A larger error in the response spoils control that would otherwise reach 30 dB.</summary>
    private const double NotableErrorDb = -30;

    /// <summary>With no scenario to give the noise, the error is judged at this many frequencies.</summary>
    private const int FlatFrequencies = 200;

    private readonly string _results;
    private readonly int _rate;
    private readonly string[] _controllers;
    private readonly Scene? _scene;
    private readonly DelayCost? _cost;

    /// <summary>Opens some results.</summary>
    /// <param name="results">Their folder.</param>
    /// <param name="rate">The player's, in hertz.</param>
    /// <param name="delays">The added delays whose cost is wanted, in seconds.</param>
    public FilterExport(string results, int rate, IEnumerable<double> delays)
    {
        string summary = Path.Combine(results, ResultFolder.SummaryName);
        if (!File.Exists(summary) || !Directory.Exists(Path.Combine(results, "filters")))
        {
            throw new InputException(results, "is not a folder of results with filters, as run and design write.");
        }

        _results = results;
        _rate = rate;
        Delays = [.. delays.Append(0).Distinct().Order()];
        _controllers = StoredSummary.Read(summary, ControllerNames);
        if (_controllers is [] && Warnings.Count > 0)
        {
            throw new InputException(results, $"has no filter that a player could take. {Warnings[0]}");
        }

        try
        {
            _scene = Scenario.Load(Path.Combine(results, ResultFiles.ScenarioName)).Scene;
            _cost = _scene.Broadband is null ? null : new(_scene);
        }
        catch (InputException refusal)
        {
            Warnings.Add($"What a delay costs is not known, as the scenario cannot be read: {refusal.Message}");
        }
    }

    /// <summary>In seconds, rising from 0.</summary>
    public double[] Delays { get; }

    public List<string> Warnings { get; } = [];

    public ExportedFilter[] Write(ResultSink folder, CancellationToken cancellation)
    {
        string[] names = Array.ConvertAll(_controllers, SafeText.FileName);
        List<ExportedFilter> written = [];
        foreach (var (controller, name, identifier) in _controllers.Zip(names, CHeaderWriter.Identifiers(names)))
        {
            cancellation.ThrowIfCancellationRequested();
            var file = DataFile.Open(Path.Combine(_results, "filters", $"{name}.mat"));
            if (file.Variables.Contains("frequency_hz"))
            {
                folder.WriteText($"{name}.h", ToneHeader(file, identifier).Write);
                written.Add(new(controller, $"{name}.h"));
            }
            else
            {
                written.Add(WriteFir(folder, controller, file, cancellation));
            }
        }

        string feedback = Path.Combine(_results, "feedback-path.mat");
        if (File.Exists(feedback) && _scene?.Broadband?.Neutralize != false)
        {
            var (path, rate) = Fir(DataFile.Open(feedback), "feedback");
            WriteWav(folder, "feedback-path.wav", AtRate(path, rate));
            Warnings.Add(
                "The references hear the loudspeakers. The player must subtract the drives through feedback-path.wav "
                    + "from them, which jconvolver does not, or it may howl. The residuals assume that it does."
            );
        }

        return [.. written];
    }

    public byte[] SummaryOf(ExportedFilter[] filters) => Summary.Json("export", json =>
        {
            json.WriteNumber("sample_rate", _rate);
            Summary.Texts(json, "warnings", Warnings);
            json.WriteStartArray("filters");
            Array.ForEach(filters, filter => Entry(json, filter));
            json.WriteEndArray();
        });

    /// <summary>A user's own algorithm has no filter.</summary>
    private string[] ControllerNames(JsonElement summary) =>
        [
            .. summary
                .GetProperty("results")
                .EnumerateArray()
                .Where(entry => entry.GetProperty("method").GetString() != Scenarios.OwnReader.Word)
                .Where(IsPlayable)
                .Select(entry => entry.GetProperty("controller").GetString() ?? "")
                .Distinct(),
        ];

    /// <summary>A player has no internal model and no tachometer, and would howl on a loop's filter.</summary>
    private bool IsPlayable(JsonElement entry)
    {
        string name = entry.GetProperty("controller").GetString() ?? "";
        if (entry.TryGetProperty("structure", out _))
        {
            Warnings.Add(
                $"{name} is left out. It makes its drives from the error microphones, which a convolver cannot."
            );
            return false;
        }

        return true;
    }

    /// <summary>MATLAB drops the last axes of an array where they have one entry.</summary>
    private static NumericArray ThreeAxes(DataFile file, string variable)
    {
        NumericArray array = file.Read(variable);
        int[] shape = [.. array.Axes, 1, 1, 1];
        return array.Axes.Length <= 3 && array.Values.Length > 0
            ? new(variable, shape[..3], array.Values, array.ImaginaryValues)
            : throw new InputException(file.Path, $"holds {file.Listing}, where a filter on three axes is needed.");
    }

    private static ToneHeaderWriter ToneHeader(DataFile file, string identifier)
    {
        NumericArray filters = ThreeAxes(file, "W");
        double[] frequencies = file.Read("frequency_hz").Values;
        return filters.ImaginaryValues is not null && filters.Axes[0] == frequencies.Length
            ? new(identifier, filters, frequencies)
            : throw new InputException(file.Path, "W must be complex, with a filter for each of frequency_hz.");
    }

    private static (Responses Taps, double Rate) Fir(DataFile file, string variable) =>
        (
            new Place(file.Path, null).Blame(() => Responses.From(ThreeAxes(file, variable).To3D(), variable)),
            file.SampleRate ?? throw new InputException(file.Path, "has no sample_rate.")
        );

    private Responses AtRate(Responses taps, double rate) =>
        new Place($"--rate {_rate}", null).Blame(() => CausalResampler.Convert(taps, _rate / rate));

    private void WriteWav(ResultSink folder, string name, Responses taps)
    {
        if (taps.Count > WavWriter.MostChannels)
        {
            throw new InputException(_results, $"{name} would have {taps.Count} channels, which no WAV file can.");
        }

        folder.Write(name, stream => WavWriter.Write(stream, SampleBlock.Over(taps.Values, taps.Count), _rate));
    }

    private ExportedFilter WriteFir(ResultSink folder, string controller, DataFile file, CancellationToken cancellation)
    {
        string name = SafeText.FileName(controller);
        var (taps, rate) = Fir(file, "w");
        Responses played = AtRate(taps, rate);
        WriteWav(folder, $"{name}.wav", played);
        if (JconvolverConfig.CanPlay(played))
        {
            folder.WriteText($"{name}.conf", writer => JconvolverConfig.Write(writer, played, _rate, $"{name}.wav"));
        }
        else
        {
            Warnings.Add($"{controller} has more channels than jconvolver takes, so it gets no configuration.");
        }

        double? error = ErrorDb(taps, rate, played);
        if (error > NotableErrorDb)
        {
            Warnings.Add(
                Invariant($"{controller}: the exported response is off by {error:0.0} dB over the noise's spectrum. ")
                    + Invariant($"It holds up to {CausalResampler.BandEdge * Math.Min(rate, _rate):0} Hz.")
            );
        }

        bool fitsScene = _scene?.Rig.LoudspeakerCount == taps.Outputs && _scene.ReferenceCount == taps.Inputs;
        ControllerPlan? plan = fitsScene ? _scene!.Controllers.FirstOrDefault(one => one.Name == controller) : null;
        double? Residual(double delay) =>
            new Place("--delay", null).Blame(() => _cost!.ResidualDb(plan!, taps, delay, cancellation));
        return new(controller, $"{name}.wav")
        {
            Taps = played.Taps,
            ErrorDb = error,
            ResidualDb = plan is null || _cost is null ? [] : [.. Delays.Select(Residual)],
        };
    }

    private double? ErrorDb(Responses taps, double rate, Responses played)
    {
        // The top of the band is left out: neither interpolation nor any converter is flat there.
        double top = CausalResampler.BandEdge * rate;
        (double Frequency, double Density)[] noise = _cost?.NoiseSpectrum
            ?? [.. Enumerable.Range(1, FlatFrequencies).Select(i => (top * i / FlatFrequencies, 1.0))];
        double error = 0;
        double power = 0;
        foreach (var (frequency, density) in noise.Where(bin => bin.Frequency <= top))
        {
            var wanted = Dense.From(taps.At(frequency / rate));
            var missing = frequency < _rate / 2.0 ? wanted - Dense.From(played.At(frequency / _rate)) : wanted;
            error += Math.Abs(density) * missing.Power();
            power += Math.Abs(density) * wanted.Power();
        }

        return Decibels.Ratio(error, power);
    }

    private void Entry(Utf8JsonWriter json, ExportedFilter filter)
    {
        json.WriteStartObject();
        json.WriteString("controller", filter.Controller);
        json.WriteString("file", filter.File);
        Summary.Number(json, "taps", filter.Taps);
        Summary.Number(json, "error_db", filter.ErrorDb);
        json.WriteStartArray("delays");
        foreach (var (delay, residual) in Delays.Zip(filter.ResidualDb))
        {
            json.WriteStartObject();
            json.WriteNumber("delay_s", delay);
            Summary.Number(json, "residual_db", residual);
            json.WriteEndObject();
        }

        json.WriteEndArray();
        json.WriteEndObject();
    }
}

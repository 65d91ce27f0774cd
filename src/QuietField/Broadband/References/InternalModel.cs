using QuietField.Broadband.Common;
using QuietField.Signals;

namespace QuietField.Broadband.References;

/// <summary>
/// Turns the error microphones into references, by taking the loudspeakers' sound off them: d̂ = e − ĝ∗y (internal
/// model control: Elliott, Signal Processing for Active Control, 2001). They are the last channels of the references.
/// A drive is made from the errors of its own sample, so it cannot be in them, and tap 0 of ĝ is left out.
/// </summary>
internal sealed class InternalModel
{
    /// <summary>Tap 0 may hold this share of a path's energy, −20 dB, as what rings ahead of a pulse does.</summary>
    private const double MostAtOnce = 0.01;

    private readonly FeedbackLoop _loop;
    private readonly Responses _path;
    private readonly PathModel? _model;

    /// <summary>The edition of that model which was last readied.</summary>
    private long _edition;
    private bool _isPreparing;

    /// <summary>Sets up a model that follows the controller's.</summary>
    public InternalModel(PathModel model)
        : this(model.Taps) => _model = model;

    /// <summary>Sets up the model of a path that stays as it is.</summary>
    public InternalModel(Responses path)
    {
        _path = path;

        // A corrected path may begin at any tap, so the loop goes sample by sample.
        _loop = new(path.WithoutFirstTap(), longestLead: 1);
    }

    /// <summary>How many past drives decide the future.</summary>
    public int Memory => _loop.Memory;

    /// <summary>
    /// Whether a changed path waits to be used. Until then the idle taps are learning's, and from then playback's.
    /// </summary>
    private bool HasNews
    {
        get => Volatile.Read(ref field);
        set => Volatile.Write(ref field, value);
    }

    /// <summary>Refuses a path that leaves no time to make a drive in.</summary>
    public static void RequireDelay(Responses path)
    {
        double atOnce = Enumerable.Range(0, path.Count).Sum(entry => path[entry][0] * path[entry][0]);
        if (path.Taps == 1 || atOnce > MostAtOnce * path.Values.Sum(tap => tap * tap))
        {
            throw Require.Bad(
                $"The secondary path sounds at tap 0, but a drive cannot reach the microphone that it is made from ",
                $"in the same sample. Give the path its latency."
            );
        }
    }

    /// <summary>Takes the anti-noise off one sample of the references.</summary>
    public void Subtract(SampleBlock references) =>
        _loop.AddTo(references.Rows(references.Channels - _path.Outputs, _path.Outputs), -1);

    /// <summary>Takes that sample's drives, as they were played.</summary>
    public void Feed(SampleBlock drives) => _loop.Feed(drives);

    /// <summary>For learning: readies the path if it has changed, once playback has taken the last.</summary>
    public IEnumerable<Stage> Preparation() =>
        [
            Stage.Once(() => _isPreparing = _model?.Edition != _edition && !HasNews),
            new Stage(_path.Count, _loop.PreparationCost, entry => _loop.Prepare(entry, _path[entry])).When(() =>
                _isPreparing
            ),
            Stage.Once(Announce).When(() => _isPreparing),
        ];

    /// <summary>For playback: uses the path that waits, if there is one.</summary>
    public void TakeNews()
    {
        if (HasNews)
        {
            _loop.TakePrepared();
            HasNews = false;
        }
    }

    /// <summary>While learning is at rest: uses the path as it is now, with silence behind it.</summary>
    public void Clear()
    {
        HasNews = false;
        _edition = _model?.Edition ?? 0;
        _loop.Replace(_path);
        _loop.Reset();
    }

    /// <summary>The same, but it takes up some drives where they end.</summary>
    public void Resume(History drives)
    {
        Clear();
        _loop.Resume(drives);
    }

    private void Announce()
    {
        _edition = _model!.Edition;
        HasNews = true;
    }
}

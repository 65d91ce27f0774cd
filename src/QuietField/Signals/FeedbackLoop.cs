namespace QuietField.Signals;

/// <summary>
/// Paths that lead from a stream's outputs back to its inputs. Their leading zeros are how far the stream can run in
/// one go.
/// </summary>
internal sealed class FeedbackLoop
{
    private readonly Convolver _convolver;
    private readonly History _ahead;
    private readonly SampleBlock _buffer;

    public FeedbackLoop(Responses paths, int longestLead)
    {
        Lead = Math.Min(paths.LeadingZeros(), longestLead);
        if (Lead == 0)
        {
            throw Require.Bad(
                $"Tap 0 of the feedback path must be 0, since an output cannot reach the reference that it is ",
                $"made from."
            );
        }

        _convolver = new(
            Responses.Of(paths.Outputs, paths.Inputs, (output, input) => paths[output, input][Lead..].ToArray())
        );
        _ahead = new(paths.Outputs, Lead);
        _buffer = new(paths.Outputs, Lead);
        Reset();
    }

    public int Lead { get; }

    /// <summary>How many past outputs decide the future feedback.</summary>
    public int Memory => _convolver.Memory + Lead;

    /// <summary>About the operations that preparing one response takes.</summary>
    public double PreparationCost => _convolver.PreparationCost;

    /// <summary>
    /// Adds a multiple of the feedback that is due in the next samples, at most <see cref="Lead"/> of them.
    /// </summary>
    public void AddTo(SampleBlock inputs, double factor)
    {
        for (int channel = 0; channel < inputs.Channels; channel++)
        {
            System.Numerics.Tensors.TensorPrimitives.MultiplyAdd(
                _ahead.Before(_ahead.End, Lead, channel)[..inputs.Count],
                factor,
                inputs[channel],
                inputs[channel]
            );
        }
    }

    /// <summary>Takes other paths of the same length. What they have before <see cref="Lead"/> is left out.</summary>
    public void Replace(Responses paths)
    {
        Prepare(paths);
        TakePrepared();
    }

    /// <summary>The first half of <see cref="Replace"/>, which another thread may do while the stream runs.</summary>
    public void Prepare(Responses paths)
    {
        for (int entry = 0; entry < paths.Count; entry++)
        {
            Prepare(entry, paths[entry]);
        }
    }

    /// <summary>The same for one response, counted row by row.</summary>
    public void Prepare(int entry, ReadOnlySpan<double> taps) => _convolver.Prepare(entry, taps[Lead..]);

    /// <summary>The second half, for the stream's thread.</summary>
    public void TakePrepared() => _convolver.PlayPrepared();

    /// <summary>Takes the outputs for those samples.</summary>
    public void Feed(SampleBlock outputs)
    {
        _convolver.Process(outputs, _buffer.Take(outputs.Count));
        _ahead.Append(_buffer.Take(outputs.Count));
    }

    public void Reset(long end = 0)
    {
        // A controller's other work falls on the multiples of a partition, so these transforms are kept off them.
        _convolver.Reset(end + (_convolver.Partition / 4));
        _ahead.Reset(end);
    }

    /// <summary>Takes up a stream of outputs where its history ends.</summary>
    public void Resume(History outputs)
    {
        SampleBlock past = outputs.Latest(Memory);
        Reset(outputs.End - Memory);
        for (int done = 0; done < Memory; done += Lead)
        {
            Feed(past.Slice(done, Math.Min(Lead, Memory - done)));
        }
    }
}

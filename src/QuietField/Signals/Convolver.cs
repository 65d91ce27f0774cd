using System.Numerics;
using QuietField.Numerics;

namespace QuietField.Signals;

/// <summary>
/// Applies a matrix of impulse responses to a stream, with no delay. The first partition of taps is applied directly
/// and the rest by partitioned FFT. The result does not depend on how the stream is cut, to the last bit.
/// </summary>
/// <remarks>
/// It holds two sets of taps, so that the next can be prepared a little at a time while the present one plays. For a
/// cross-fade it can also keep the set that played before.
/// </remarks>
internal sealed unsafe class Convolver
{
    /// <summary>Longer partitions save little, and make the call that ends one slow.</summary>
    public const int LongestPartition = 256;

    /// <summary>The kernel works on whole registers, past the end of a row.</summary>
    private const int Spare = 3 * Arena.LineDoubles;
    private readonly Arena _arena = new();
    private readonly RealFft _fft;

    /// <summary>The next set may be prepared on another thread, so that has a transform of its own.</summary>
    private readonly RealFft _preparingFft;
    private readonly History _input;
    private readonly int _outputs;
    private readonly int _head;
    private readonly int _tails;
    private readonly Spectra _past;
    private readonly Spectra _sum;
    private readonly double* _work;

    /// <summary>The sample at which the latest partition that has been transformed ends.</summary>
    private long _transformed = -1;

    /// <summary>The first partition's spectrum, if whole partitions of input are to be taken in one go.</summary>
    private Spectra? _headSpectra;
    private Bank _playing;
    private Bank _next;
    private Bank? _previous;

    /// <summary>Starts with zero taps.</summary>
    /// <param name="outputs">The number of outputs.</param>
    /// <param name="inputs">The number of inputs.</param>
    /// <param name="taps">The responses' length.</param>
    /// <param name="longestPartition">A power of two. The taps can be swapped at its multiples.</param>
    /// <param name="block">The length of most calls, which makes a good partition if it is longer.</param>
    /// <param name="keepsPrevious">Whether the set that played before a swap can still be applied.</param>
    public Convolver(
        int outputs,
        int inputs,
        int taps,
        int longestPartition = LongestPartition,
        int block = 1,
        bool keepsPrevious = false
    )
    {
        Partition = Math.Clamp(
            Math.Max((int)BitOperations.RoundUpToPowerOf2((uint)(2 * Math.Sqrt(taps))), 1 << int.Log2(block)),
            RealFft.SmallestSize / 2,
            longestPartition
        );
        _outputs = outputs;
        _head = Math.Min(taps, Partition);
        _tails = (taps - 1) / Partition;
        _fft = RealFft.AtLeast(2 * Partition);
        _preparingFft = RealFft.AtLeast(2 * Partition);
        _input = new(inputs, (_tails + 3) * Partition);
        _past = new(_arena, _tails * Partition, inputs, 1);
        _sum = new(_arena, Partition, outputs, 1);
        _work = _arena.Take<double>(4 * (Partition + Spare));
        Bank NewBank() =>
            new(
                _arena.Take<double>((outputs + 3L) * inputs * _head),
                _arena.Take<int>((outputs + 3L) * inputs),
                new(_arena, _tails * Partition, outputs, inputs),
                _arena.Take<double>(outputs * Partition)
            );
        _playing = NewBank();
        _next = NewBank();
        _previous = keepsPrevious ? NewBank() : null;
    }

    public Convolver(Responses responses)
        : this(responses.Outputs, responses.Inputs, responses.Taps) => Play(responses);

    public int Partition { get; }

    /// <summary>How many past samples decide the future output.</summary>
    public int Memory => (_tails + 2) * Partition;

    /// <summary>About how many operations <see cref="Prepare"/> takes.</summary>
    public double PreparationCost => (_tails + 1) * _fft.Cost;

    /// <summary>
    /// A convolver for a simulated plant, whose taps never change and whose calls mostly have some length. A call that
    /// holds a whole partition goes by FFT alone, and many taps are read in single precision. So the last digits of its
    /// result do depend on how the stream is cut.
    /// </summary>
    public static Convolver Fixed(Responses responses, int block)
    {
        var convolver = new Convolver(
            responses.Outputs,
            responses.Inputs,
            responses.Taps,
            block: Math.Min(block, responses.Taps / 2)
        );
        convolver.Play(responses);
        convolver.Fix(responses);
        return convolver;
    }

    /// <summary>Sets one response, counted row by row, of the next set.</summary>
    public void Prepare(int entry, ReadOnlySpan<double> taps) => Load(_next, entry, taps, _preparingFft);

    /// <summary>Plays the set that was prepared, from the next partition's start. Call it just there.</summary>
    public void Swap()
    {
        Bank replaced = _playing;
        _playing = _next;
        _next = _previous ?? replaced;
        _previous = _previous is null ? null : replaced;
    }

    /// <summary>Takes some taps as the set that played before, from the next sample on.</summary>
    public void SetPrevious(Responses responses)
    {
        Bank previous = _previous!.Value;
        for (int entry = 0; entry < responses.Count; entry++)
        {
            Load(previous, entry, responses[entry], _fft);
        }

        SumTails(previous);
    }

    /// <summary>Plays new taps from the next sample on, wherever that is.</summary>
    public void Play(Responses responses)
    {
        for (int entry = 0; entry < responses.Count; entry++)
        {
            Prepare(entry, responses[entry]);
        }

        PlayPrepared();
    }

    /// <summary>Plays the set that was prepared from the next sample on, wherever that is.</summary>
    public void PlayPrepared()
    {
        Swap();
        SumTails(_playing);
    }

    /// <summary>Plays zero taps from the next sample on, and leaves the next set alone.</summary>
    public void Silence()
    {
        new Span<double>(_playing.Head, (_outputs + 3) * _input.Channels * _head).Clear();
        _playing.Tails.Clear();
        SumTails(_playing);
    }

    /// <summary>Forgets the input, and numbers the next sample.</summary>
    public void Reset(long end = 0)
    {
        _input.Reset(end);
        _transformed = -1;
        _past.Clear();
        SumTails(_playing);
    }

    /// <summary>Takes up a stream where its history ends, as if it had been fed all along.</summary>
    public void Resume(History past) => Resume(past.Latest(Memory), past.End);

    /// <summary>The same, from the <see cref="Memory"/> samples before some sample.</summary>
    public void Resume(SampleBlock past, long end)
    {
        Reset(end - Memory);
        Process(past, new(_outputs, Memory));
    }

    /// <summary>Filters some samples. If there is a block for it, the set that played before is applied too.</summary>
    public void Process(SampleBlock input, SampleBlock output, SampleBlock? previousOutput = null)
    {
        for (int done = 0, count; done < input.Count; done += count)
        {
            long start = _input.End;
            int offset = (int)(start & (Partition - 1));
            count = Math.Min(input.Count - done, Partition - offset);
            if (offset == 0 && _tails > 0)
            {
                TransformLatest();
                if (count == Partition && _headSpectra is { } head)
                {
                    ProcessWhole(head, input.Slice(done, count), output.Slice(done, count));
                    continue;
                }

                SumTails(_playing);
                if (previousOutput is not null)
                {
                    SumTails(_previous!.Value);
                }
            }

            _input.Append(input.Slice(done, count));
            for (int first = 0; first < _outputs; first += 4)
            {
                AddHeads(_playing, first, start, offset, output.Slice(done, count));
                if (previousOutput is { } previous)
                {
                    AddHeads(_previous!.Value, first, start, offset, previous.Slice(done, count));
                }
            }
        }

        GC.KeepAlive(this);
    }

    /// <summary>
    /// The input's spectrum for the partition that ended some partitions before the present one began.
    /// </summary>
    private Spectra Past(int age) => _past.Slice(Slot(age) * Partition, Partition);

    private int Slot(int age)
    {
        long index = (_input.End >> BitOperations.Log2((uint)Partition)) - age;
        return (int)(((index % _tails) + _tails) % _tails);
    }

    private void Load(in Bank bank, int entry, ReadOnlySpan<double> taps, RealFft fft)
    {
        int output = entry / _input.Channels;
        int input = entry % _input.Channels;
        double* head = bank.Head + ((((output / 4) * _input.Channels) + input) * 4L * _head) + (output % 4);
        for (int tap = 0; tap < _head; tap++)
        {
            head[4 * tap] = taps[tap];
        }

        int start = taps[.._head].IndexOfAnyExcept(0.0);
        bank.Starts[entry] = start < 0 ? _head : start;
        for (int part = 0; part < _tails; part++)
        {
            ReadOnlySpan<double> rest = taps[((part + 1) * Partition)..];
            fft.Forward(rest[..Math.Min(rest.Length, Partition)], bank.Tails.Slice(part * Partition, Partition), entry);
        }
    }

    private void Fix(Responses responses)
    {
        Spectra Rounded(Spectra exact)
        {
            Spectra spectra = exact.WithSingles(_arena);
            spectra.Round();
            return spectra;
        }

        _playing = new(_playing.Head, _playing.Starts, Rounded(_playing.Tails), _playing.TailOutput);
        _headSpectra = Rounded(responses.Resized(_head).Transform(_arena, _fft));
    }

    private void TransformLatest()
    {
        for (int channel = 0; channel < _input.Channels && _transformed != _input.End; channel++)
        {
            _fft.Forward(_input.Before(_input.End, 2 * Partition, channel), Past(0), channel);
        }

        _transformed = _input.End;
    }

    private void ProcessWhole(Spectra head, SampleBlock input, SampleBlock output)
    {
        MultiplyTails(_playing);
        _input.Append(input);
        TransformLatest();
        _sum.AddProduct(head, Past(0));
        for (int row = 0; row < _outputs; row++)
        {
            _fft.Inverse(_sum, row)[Partition..].CopyTo(output[row]);
        }
    }

    private void MultiplyTails(in Bank bank)
    {
        // That kernel always works on four rows, and neither reads single precision nor shares its work.
        if (_tails > 1 && _outputs > 2 && !bank.Tails.IsLarge)
        {
            SpectralKernels.Instance.SumPartitions(bank.Tails, _past, Slot(0), _sum);
            return;
        }

        _sum.Clear();
        for (int part = 0; part < _tails; part++)
        {
            _sum.AddProduct(bank.Tails.Slice(part * Partition, Partition), Past(part));
        }
    }

    private void SumTails(in Bank bank)
    {
        MultiplyTails(bank);
        for (int output = 0; output < _outputs; output++)
        {
            _fft.Inverse(_sum, output)[Partition..].CopyTo(new(bank.TailOutput + (output * Partition), Partition));
        }
    }

    private void AddHeads(in Bank bank, int first, long start, int offset, SampleBlock output)
    {
        int rows = Math.Min(4, _outputs - first);
        int stride = Partition + Spare;
        int count = output.Count;
        for (int row = 0; row < rows; row++)
        {
            new ReadOnlySpan<double>(bank.TailOutput + ((first + row) * Partition) + offset, count).CopyTo(
                new(_work + (row * stride), count)
            );
        }

        for (int input = 0; input < _input.Channels; input++)
        {
            int skipped = _head;
            for (int row = 0; row < rows; row++)
            {
                skipped = Math.Min(skipped, bank.Starts[((first + row) * _input.Channels) + input]);
            }

            double* taps = bank.Head + ((((first / 4) * _input.Channels) + input) * 4L * _head);
            SpectralKernels.Instance.ConvolveFour(
                taps + (4 * skipped),
                _head - skipped,
                _input.At(start - _head, input) + _head - skipped,
                _work,
                stride,
                count
            );
        }

        for (int row = 0; row < rows; row++)
        {
            new ReadOnlySpan<double>(_work + (row * stride), count).CopyTo(output[first + row]);
        }
    }

    private readonly struct Bank(double* head, int* starts, Spectra tails, double* tailOutput)
    {
        /// <summary>As [group of four outputs, input, tap, output].</summary>
        public double* Head { get; } = head;

        /// <summary>The zeros with which each response begins, as a path's latency leaves them.</summary>
        public int* Starts { get; } = starts;

        public Spectra Tails { get; } = tails;

        /// <summary>What those partitions add to the present one, as [output, sample].</summary>
        public double* TailOutput { get; } = tailOutput;
    }
}

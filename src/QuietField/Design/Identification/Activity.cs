using System.Numerics.Tensors;
using QuietField.Signals;

namespace QuietField.Design;

/// <summary>When each channel of an excitation sounds.</summary>
internal sealed class Activity
{
    /// <summary>Short beside any sweep or burst, and long enough not to fall into a wave's zero.</summary>
    private const double CellSeconds = 0.01;

    /// <summary>A cell with less than this share of the loudest one's energy holds only dither.</summary>
    private const double SilentShare = 1e-5;

    private readonly int _cell;
    private readonly bool[][] _sounds;

    public Activity(SampleBlock samples, double sampleRate)
    {
        _cell = (int)Math.Clamp(CellSeconds * sampleRate, 1, samples.Count);
        _sounds = new bool[samples.Channels][];
        for (int l = 0; l < samples.Channels; l++)
        {
            double[] energies = new double[samples.Count / _cell];
            for (int cell = 0; cell < energies.Length; cell++)
            {
                energies[cell] = TensorPrimitives.SumOfSquares<double>(samples[l].Slice(cell * _cell, _cell));
            }

            double least = SilentShare * energies.Max();
            _sounds[l] = [.. energies.Select(energy => energy >= least)];
        }
    }

    /// <summary>The sample at which the first channel starts.</summary>
    public int Start => _sounds.Min(cells => Array.IndexOf(cells, true)) * _cell;

    /// <summary>The sample at which the last channel stops.</summary>
    public int End => Enumerable.Range(0, _sounds.Length).Max(EndOf);

    public int EndOf(int channel) => (Array.LastIndexOf(_sounds[channel], true) + 1) * _cell;

    /// <summary>For how many samples a channel sounds.</summary>
    public int Length(int channel) => _sounds[channel].AsSpan().Count(true) * _cell;

    public bool SoundsAtBothEnds(int channel) => _sounds[channel][0] && _sounds[channel][^1];

    /// <summary>Whether a channel sounds in any of some samples.</summary>
    public bool Sounds(int channel, int start, int length)
    {
        bool[] cells = _sounds[channel];
        int first = Math.Clamp(start / _cell, 0, cells.Length);
        int end = Math.Clamp((start + length + _cell - 1) / _cell, first, cells.Length);
        return cells.AsSpan(first..end).Contains(true);
    }

    public bool AnySounds(int start, int length) =>
        Enumerable.Range(0, _sounds.Length).Any(channel => Sounds(channel, start, length));

    /// <summary>A channel's first unbroken sound, without the cells in which it starts and stops.</summary>
    public (int Start, int Length) FirstStretch(int channel)
    {
        bool[] cells = _sounds[channel];
        int first = Array.IndexOf(cells, true);
        int end = Array.IndexOf(cells, false, first) is >= 0 and int silent ? silent : cells.Length;
        int trim = end - first > 2 ? 1 : 0;
        return ((first + trim) * _cell, (end - first - (2 * trim)) * _cell);
    }

    /// <summary>Changes the sign of a signal wherever some channel is in the second half of its sound.</summary>
    public void NegateSecondHalves(Span<double> signal)
    {
        bool[] later = new bool[_sounds[0].Length];
        foreach (bool[] cells in _sounds)
        {
            int[] sounding = [.. Enumerable.Range(0, cells.Length).Where(cell => cells[cell])];
            Array.ForEach(sounding[(sounding.Length / 2)..], cell => later[cell] = true);
        }

        // A pause goes with the sound before it, whose echo it holds.
        bool negate = false;
        for (int cell = 0; cell * _cell < signal.Length; cell++)
        {
            negate = AnySounds(cell * _cell, _cell) ? later[cell] : negate;
            Span<double> part = signal[(cell * _cell)..Math.Min(signal.Length, (cell + 1) * _cell)];
            TensorPrimitives.Multiply(part, negate ? -1 : 1, part);
        }
    }
}

using System.Globalization;
using System.Runtime.InteropServices;
using QuietField.Signals;
using QuietField.Simulation;
using static System.FormattableString;

namespace QuietField.IO.Formats;

/// <summary>Writes an FIR filter as a C header, with all that the filter assumes of whoever plays it.</summary>
/// <param name="identifier">One of <see cref="Identifiers"/>.</param>
/// <param name="taps">The filter.</param>
/// <param name="sampleRate">In hertz.</param>
internal sealed class CHeaderWriter(string identifier, Responses taps, double sampleRate)
{
    private const int TapsPerLine = 6;

    /// <summary>The scenario's latency, in seconds.</summary>
    public double Latency { get; init; }

    public Feedback? Feedback { get; init; }

    public double? LoopGain { get; init; }

    public bool Howls { get; init; }

    /// <summary>ĝ, if the filter's last references are the error microphones less its sound.</summary>
    public Responses? InternalModel { get; init; }

    /// <summary>The number of the filter's references that are not those.</summary>
    private int OwnReferences => taps.Inputs - (InternalModel?.Outputs ?? 0);

    /// <summary>
    /// A different C identifier for each name. Letters beyond ASCII are spelled by their codes. Where names differ only
    /// in punctuation, one that needs no change keeps its spelling, and the others get a number.
    /// </summary>
    public static string[] Identifiers(string[] names)
    {
        static string Spelled(char letter) =>
            char.IsAsciiLetterOrDigit(letter) ? $"{char.ToLowerInvariant(letter)}"
            : char.IsAscii(letter) ? "_"
            : $"u{(int)letter:x4}";
        string[] plain = Array.ConvertAll(names, name => string.Concat(name.Select(Spelled)));
        string[] distinct = [.. plain];
        HashSet<string> taken = [];
        foreach (
            int i in Enumerable
                .Range(0, names.Length)
                .OrderBy(i => !plain[i].Equals(names[i], StringComparison.OrdinalIgnoreCase))
        )
        {
            for (int number = 2; !taken.Add(distinct[i]); number++)
            {
                distinct[i] = $"{plain[i]}_{number}";
            }
        }

        return Array.ConvertAll(distinct, name => $"quietfield_{name}");
    }

    public void Write(TextWriter writer)
    {
        string upper = identifier.ToUpperInvariant();

        // With the taps in the guard, two filters of one name clash in the compiler, and neither silently wins.
        uint checksum = System.IO.Hashing.Crc32.HashToUInt32(MemoryMarshal.AsBytes(taps.Values.AsSpan()));
        Responses? subtracted = Feedback is { IsSubtracted: true } && OwnReferences > 0 ? Feedback.Path : null;
        writer.WriteLine(
            Invariant(
                $$"""
                /* A control filter from QuietField {{Scenario.Version}}.
                 * drive[l][n] = sum over r and k of filter[l][r][k] * reference[r][n - k]
                 *
                 * It holds at a sample rate of {{sampleRate}} Hz only.
                 * It assumes a latency of {{Latency:G6}} s ({{Latency
                    * sampleRate:G6}} samples) from a reference to a drive,
                 * beyond any that measured paths hold already.
                {{string.Join('\n', FeedbackLines().Concat(LoopLines()).Select(line => $" * {line}"))}}
                 */
                #ifndef {{upper}}_H_{{checksum:X8}}
                #define {{upper}}_H_{{checksum:X8}}
                #define {{upper}}_H

                #define {{upper}}_SAMPLE_RATE {{sampleRate}}
                #define {{upper}}_LOUDSPEAKERS {{taps.Outputs}}
                #define {{upper}}_REFERENCES {{taps.Inputs}}
                #define {{upper}}_TAPS {{taps.Taps}}
                #define {{upper}}_LATENCY_SECONDS {{Latency}}
                #define {{upper}}_SUBTRACTS_FEEDBACK {{(subtracted is null ? 0 : 1)}}
                #define {{upper}}_FEEDBACK_LENGTH {{subtracted?.Taps ?? 0}}
                """
            )
        );
        WriteArray(writer, "filter", taps);
        if (subtracted is not null)
        {
            WriteArray(writer, "feedback_path", subtracted);
        }

        if (InternalModel is not null)
        {
            writer.WriteLine($"\n#define {upper}_MICROPHONES {InternalModel.Outputs}");
            writer.WriteLine($"#define {upper}_INTERNAL_MODEL_LENGTH {InternalModel.Taps}");
            WriteArray(writer, "internal_model", InternalModel);
        }

        writer.WriteLine("\n#endif");
    }

    private string[] LoopLines() =>
        InternalModel is null
            ? []
            :
            [
                "It closes a loop. Its last references are the error microphones, less the loudspeakers' sound:",
                $"reference[{OwnReferences} + m][n] = error[m][n] - sum over l and k of internal_model[m][l][k] * "
                    + "drive[l][n - k]",
                "That model has the latency in it, and its tap 0 is 0. Without it, the filter may howl.",
            ];

    private string[] FeedbackLines()
    {
        string gain = Invariant($"the loop gain is up to {LoopGain:0.0#}");
        return Feedback switch
        {
            _ when OwnReferences == 0 => [],
            null => ["It assumes references that do not hear the loudspeakers."],
            { IsSubtracted: true } =>
            [
                "Subtract the loudspeakers' feedback from each reference microphone:",
                "reference[r][n] = microphone[r][n] - sum over l and k of feedback_path[r][l][k] * drive[l][n - k]",
                $"That path has the latency in it, and its tap 0 is 0. Without this, {gain}.",
            ],
            _ =>
            [
                $"The references hear the loudspeakers, and it was played with that left in: {gain}.",
                .. Howls
                    ? (string[])["THAT LOOP IS UNSTABLE, SO THIS FILTER HOWLS. Design it with neutralize = true."]
                    : [],
            ],
        };
    }

    private void WriteArray(TextWriter writer, string name, Responses values)
    {
        writer.WriteLine(
            $"\nstatic const float {identifier}_{name}[{values.Outputs}][{values.Inputs}][{values.Taps}] = {{"
        );
        for (int output = 0; output < values.Outputs; output++)
        {
            writer.WriteLine("  {");
            for (int input = 0; input < values.Inputs; input++)
            {
                writer.WriteLine("    {");
                foreach (double[] line in values[output, input].ToArray().Chunk(TapsPerLine))
                {
                    writer.WriteLine("      " + string.Join(' ', line.Select(Literal)));
                }

                writer.WriteLine("    },");
            }

            writer.WriteLine("  },");
        }

        writer.WriteLine("};");
    }

    /// <summary>
    /// Nine digits name any float exactly. It is printed as a double, since .NET fills a float's digits after the
    /// seventh with zeros in this format.
    /// </summary>
    public static string Literal(double tap)
    {
        double single = (float)Math.Clamp(tap, float.MinValue, float.MaxValue);
        return single.ToString("0.00000000e+00", CultureInfo.InvariantCulture) + "f,";
    }
}

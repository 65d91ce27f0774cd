using System.Runtime.InteropServices;
using static System.FormattableString;

namespace QuietField.IO.Formats;

/// <summary>Writes the complex gains of a controller for tones as a C header.</summary>
/// <param name="identifier">One of <see cref="CHeaderWriter.Identifiers"/>.</param>
/// <param name="filters">W, as [tone, loudspeaker, reference].</param>
/// <param name="frequencies">In hertz.</param>
internal sealed class ToneHeaderWriter(string identifier, NumericArray filters, double[] frequencies)
{
    public void Write(TextWriter writer)
    {
        string upper = identifier.ToUpperInvariant();
        int loudspeakers = filters.Axes[1];
        int references = filters.Axes[2];
        string shape = $"[{frequencies.Length}][{loudspeakers}][{references}][2]";
        double[] imaginary = filters.ImaginaryValues!;
        uint checksum = System.IO.Hashing.Crc32.HashToUInt32(
            MemoryMarshal.AsBytes<double>([.. filters.Values, .. imaginary, .. frequencies])
        );
        writer.WriteLine(
            Invariant(
                $$"""
                /* A control filter for tones from QuietField {{Scenario.Version}}.
                 * Each gain is W[t][l][r] = filter[t][l][r][0] + j * filter[t][l][r][1].
                 * If reference r holds Re(X[t][r] * exp(j * 2 * pi * frequencies[t] * time)), then
                 * drive[l] = sum over t and r of Re(W[t][l][r] * X[t][r] * exp(j * 2 * pi * frequencies[t] * time))
                 *
                 * It holds at any sample rate. For a delay of d seconds beyond the scenario's,
                 * multiply W[t] by exp(j * 2 * pi * frequencies[t] * d).
                 */
                #ifndef {{upper}}_H_{{checksum:X8}}
                #define {{upper}}_H_{{checksum:X8}}
                #define {{upper}}_H

                #define {{upper}}_TONES {{frequencies.Length}}
                #define {{upper}}_LOUDSPEAKERS {{loudspeakers}}
                #define {{upper}}_REFERENCES {{references}}

                static const double {{identifier}}_frequencies[{{frequencies.Length}}] = {
                {{string.Join('\n', frequencies.Select(frequency => Invariant($"  {frequency},")))}}
                };

                static const float {{identifier}}_filter{{shape}} = {
                """
            )
        );
        string Gain(int i) =>
            $"{{ {CHeaderWriter.Literal(filters.Values[i])} {CHeaderWriter.Literal(imaginary[i])} }},";
        foreach (int[] tone in Enumerable.Range(0, imaginary.Length).Chunk(loudspeakers * references))
        {
            writer.WriteLine("  {");
            foreach (int[] row in tone.Chunk(references))
            {
                writer.WriteLine($"    {{ {string.Join(' ', row.Select(Gain))} }},");
            }

            writer.WriteLine("  },");
        }

        writer.WriteLine("};\n\n#endif");
    }
}

using System.Globalization;
using QuietField.Signals;

namespace QuietField.IO.Formats;

/// <summary>Writes an FIR filter as a C header. Of the user's text, only letters and digits reach it.</summary>
internal static class CHeaderWriter
{
    private const int TapsPerLine = 6;

    public static void Write(TextWriter writer, string name, Responses taps, double sampleRate)
    {
        static char Safe(char letter) => char.IsAsciiLetterOrDigit(letter) ? char.ToLowerInvariant(letter) : '_';
        string lower = "quietfield_" + string.Concat(name.Select(Safe));
        string upper = lower.ToUpperInvariant();
        writer.WriteLine(
            FormattableString.Invariant(
                $$"""
                /* A control filter from QuietField {{Scenario.Version}}.
                 * drive[l][n] = sum over r and k of filter[l][r][k] * reference[r][n - k] */
                #ifndef {{upper}}_H
                #define {{upper}}_H

                #define {{upper}}_SAMPLE_RATE {{sampleRate}}
                #define {{upper}}_LOUDSPEAKERS {{taps.Outputs}}
                #define {{upper}}_REFERENCES {{taps.Inputs}}
                #define {{upper}}_TAPS {{taps.Taps}}

                static const float {{lower}}_filter[{{taps.Outputs}}][{{taps.Inputs}}][{{taps.Taps}}] = {
                """
            )
        );
        for (int l = 0; l < taps.Outputs; l++)
        {
            writer.WriteLine("  {");
            for (int r = 0; r < taps.Inputs; r++)
            {
                writer.WriteLine("    {");
                foreach (double[] line in taps[l, r].ToArray().Chunk(TapsPerLine))
                {
                    writer.WriteLine("      " + string.Join(' ', line.Select(Literal)));
                }

                writer.WriteLine("    },");
            }

            writer.WriteLine("  },");
        }

        writer.WriteLine("};\n\n#endif");
    }

    /// <summary>
    /// Nine digits name any float exactly. It is printed as a double, since .NET fills a float's digits after the
    /// seventh with zeros in this format.
    /// </summary>
    private static string Literal(double tap)
    {
        double single = (float)Math.Clamp(tap, float.MinValue, float.MaxValue);
        return single.ToString("0.00000000e+00", CultureInfo.InvariantCulture) + "f,";
    }
}
